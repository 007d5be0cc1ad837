"""What `gmcp diff` returns: each change in words, and the figures of both strategies."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gmcp.common.display import Displayable
from gmcp.common.numerals import percent
from gmcp.common.wording import exact_number, listed, with_aside
from gmcp.model.boundaries import Boundary, SpendingFunction
from gmcp.model.changes import Change
from gmcp.model.exact import EpsRatio, exact_text
from gmcp.model.futility import Threshold
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy
from gmcp.results.heading import result_dict
from gmcp.results.simulation import Simulation

# Each must read well after "the". Any other topic is called by its key.
_TITLES = {
    "alpha": "Familywise alpha",
    "sides": "Sides of the tests",
    "reserves": "Reserved alpha",
    "ties_retain": "Rule for a p-value on its boundary",
    "nodes": "Hypothesis",
    "names": "Name",
    "stages": "Order of testing",
    "labels": "Description",
    "margins": "Margin",
    "measures": "Measure",
    "benefits": "Direction",
    "weight": "Initial weight",
    "unit": "Unit of information",
    "spending": "Boundary rule",
    "by_cohort": "Forming of stages by cohort",
    "lookback": "Look-back",
    "requires": "Condition for testing",
    "only_if": "Further condition for rejection",
    "futility": "Futility rule",
    "compares": "Arms compared",
    "transitions": "Transition",
    "families": "Family",
    "gatekeeping": "Gatekeeping procedure",
    "stops": "Stop rules",
    "claims": "Conditions for a claim",
    "futility_stop": "Futility stop of the trial",
    "successes": "Success criterion",
    "tests": "Local tests",
    "correlations": "Correlation",
    "shared": "Shared information",
    "intersections": "Intersection hypothesis",
    "separate_trials": "Treatment as separate trials",
    "statistics": "Interim statistic",
    "combination": "Combination of stages",
    "combined": "Hypotheses that combine their own stages",
    "treatments": "Arm",
    "decision": "Interim decision",
}
_OF_DECISION = {
    "adjustment": "what the critical value allows for",
    "priors": "each prior's hazard ratio and events",
    "rankings": "how many are kept, and of which",
    "resizes": "each new size's target and cap",
    "sd": "standard deviation",
    "early": "early endpoint's standard deviation, correlation and patients per arm",
}
_NO_MARKUP = str.maketrans("{}", "()", "$")


@dataclass(frozen=True)
class WordedChange:
    # `rule` or `wording`.
    kind: str
    subject: str
    what: str
    old: str
    new: str

    @property
    def heading(self) -> str:
        return with_aside(self.what, self.subject)


@dataclass(frozen=True)
class LookPair:
    """One look of a hypothesis under both strategies, after the same rejections."""

    hypothesis: str
    after: tuple[str, ...]
    analysis: str
    old: Boundary | None
    new: Boundary | None


@dataclass(frozen=True)
class Difference(Displayable):
    """Get one from `gmcp.diff`. `strategy` is the new one."""

    old: Strategy
    strategy: Strategy
    changes: tuple[WordedChange, ...]
    # By node, and by the two ends of a transition: `new`, `removed` or `changed`.
    marks: dict[str | tuple[str, str], str]
    looks: tuple[LookPair, ...]
    power: tuple[Simulation, ...]
    notes: tuple[str, ...]

    @property
    def same_meaning(self) -> bool:
        return self.old.fingerprint == self.strategy.fingerprint

    @property
    def same_rules(self) -> bool:
        return all(change.kind == "wording" for change in self.changes)

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp diff --json` prints."""
        power = dict(zip(("old", "new"), self.power, strict=False))
        figures = {
            "old_fingerprint": self.old.fingerprint,
            "boundaries": self.looks,
            "power": power,
        }
        return result_dict(self, "same_meaning", "same_rules", "changes", "notes", **figures)


def worded(change: Change, old: Strategy, new: Strategy) -> WordedChange:
    topic, part, node = change.topic, change.part, change.node
    owner = new if node in new.hypotheses else old
    subject = owner.node(node).heading if node and part not in owner.hypotheses else ""
    if topic in ("transitions", "correlations", "shared"):
        part = part.replace(" ", " to " if topic == "transitions" else " and ")
    elif topic == "decision":
        part = _OF_DECISION.get(part, part)
    before, after = (_value(topic, v, s, node) for v, s in ((change.old, old), (change.new, new)))
    kind = "wording" if change.is_wording else "rule"
    return WordedChange(kind, f"{subject} {part}".strip(), _title(topic), before, after)


def _title(topic: str) -> str:
    return _TITLES.get(topic) or topic.replace("_", " ").capitalize()


def _value(topic: str, value: Any, strategy: Strategy, node: str) -> str:
    match topic, value:
        case "weight", _:
            level = strategy.node(node).weight.limit * strategy.design.level(strategy)
            return f"{_plain(value or 0)} (level {exact_number(level)})"
        case "ties_retain", _:
            return "does not reject" if value else "rejects"
        case _, None:
            return "none"
        case "nodes", _:
            usual = ("stages", "unit", "lookback", "spending_time")
            told = [key for key in {"weight": 0, **value} if key not in usual]
            return "; ".join(
                f"{_title(key).lower()}: {_value(key, value.get(key), strategy, node)}"
                for key in told
            )
        case _, dict() if node:
            return listed(dict.fromkeys(_value(topic, v, strategy, node) for v in value.values()))
        case "reserves", _:
            return listed(with_aside(_plain(amount), why) for amount, why in value)
        case "sides", _:
            return "one-sided" if value == 1 else "two-sided"
        case "benefits", _:
            return "higher is better" if value > 0 else "lower is better"
        case "stages", _:
            return ", then ".join(map(listed, value))
        case "looks", _:
            return _looks(strategy, strategy.node(node))
        case "spending", _:
            rule = strategy.node(node).boundary
            if isinstance(rule, SpendingFunction):
                return f"{_named(rule)} spending"
            return rule.description.translate(_NO_MARKUP) if rule else "none"
        case "spending_time", [rule, times, lender]:
            return _plain(times) if times else f"{rule} {lender}".strip()
        case "transitions", [share, start]:
            return _plain(share) + (f", from {start}" if start else "")
        case "stops", _:
            return "; ".join(f"stop at {at} unless {_bare(when)} rejected" for at, when in value)
        case "claims", _:
            return "; ".join(
                f"rejections at {at} count only if {_bare(c)} rejected" for at, c in value
            )
        case "requires" | "successes", _:
            return f"{_bare(value)} rejected"
        case "futility_stop", [at, when]:
            return f"at {at} when {_bare(when)}, non-binding"
        case "only_if", _:
            return _thresholds(strategy, value, "and")
        case "futility", [thresholds, _, _] if futility := strategy.node(node).futility:
            if spending := futility.spending:
                told_as = f"{_named(spending)} beta spending for {percent(futility.power)} power"
                return f"{told_as}, {futility.kind}"
            return f"stop when {_thresholds(strategy, thresholds, 'or')}, {futility.kind}"
        case "tests", _:
            return "; ".join(
                f"{listed(names)} with {test}{' and common spending' if common else ''}"
                for names, test, common in value
            )
        case "families", [names, *_]:
            return f"{listed(names)}, tested by {strategy.family(names[0])}"
        case "gatekeeping", _:
            return strategy.design.weighting.title
        case "compares" | "intersections", _:
            return listed(value)
        case "statistics", [label, [whole, part]]:
            return f"{label} (for {whole} without {part})".strip()
        case "shared", _:
            return ", ".join(f"{at} ({_plain(amount)})" for at, amount in value)
        case "combination", [until, *method]:
            ending = " until the first rejection" if until else ""
            return (_plain(method) or "inverse normal") + ending
        case "decision", [[_, _, _], *_] if strategy.decision:
            return "; ".join(_path(*path) for path in value)
    return _plain(value)


def _looks(strategy: Strategy, node: Node) -> str:
    unit, told = "" if node.unit == "fraction" else f" {node.unit}", []
    for look in node.looks:
        facts = [f"{_plain(look.information)}{unit}"] if unit or node.looks[1:] else []
        if look.futility_only:
            facts.append("futility only")
        elif look.estimate is not None:
            ratio = f" with allocation {_plain(node.allocation)}:1" if node.allocation else ""
            facts.append(f"boundary at {node.members[0].measure} {_plain(look.estimate)}{ratio}")
        elif look.nominal and not (node.boundary and node.boundary.interim_z()):
            facts.append(f"nominal {_plain(look.nominal)}")
        told.append(with_aside(strategy.analyses[look.analysis], ", ".join(facts)))
    return ", ".join(told)


def _named(function: SpendingFunction) -> str:
    return with_aside(function.title, "" if function.uses_time else _plain(function.parameters))


def _thresholds(strategy: Strategy, rules: list[Any], joint: str) -> str:
    analyses: dict[str, list[str]] = {}
    for at, *rest in sorted(rules, key=lambda rule: strategy.analyses.index(rule[0])):
        analyses.setdefault(str(Threshold(0, *rest)), []).append(at)
    return f", {joint} ".join(f"{rule} at {listed(at, joint)}" for rule, at in analyses.items())


def _path(names: list[str], when: str | None, looks: list[Any]) -> str:
    action = f"continue with {listed(names)}" if names else "stop"
    sizes = "".join(f", {_plain(amount)} at {at}" for at, amount in looks)
    return action + sizes + (f" when {_bare(when)}" if when else "")


def _bare(condition: str) -> str:
    """As the fingerprint holds it, without its outer brackets."""
    return condition[1:-1] if condition.startswith("(") else condition


def _plain(value: Any) -> str:
    if isinstance(value, Fraction | EpsRatio):
        return exact_text(value)
    if isinstance(value, dict):
        return "; ".join(f"{key} {_plain(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        parts = [text for item in value if item is not None and (text := _plain(item))]
        return ("; " if any(", " in part for part in parts) else ", ").join(parts)
    return ("no", "yes")[value] if isinstance(value, bool) else str(value)
