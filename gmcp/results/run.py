"""What a run returns: every step taken, and the decision on every hypothesis. And a replay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from gmcp.common.display import Displayable
from gmcp.model.adaptive import EarlyStop, InterimReport
from gmcp.model.boundaries import Boundary
from gmcp.model.graph import whole
from gmcp.model.method import Fact
from gmcp.model.observations import Case, Observation, Observations, PValue, Understanding
from gmcp.model.strategy import StopRule, Strategy
from gmcp.results.futility import ConditionalPower, FutilityCheck
from gmcp.results.heading import picked, result_dict
from gmcp.results.history import Link, Record, saved
from gmcp.results.steps import CombinedLook, Step

Status: TypeAlias = Literal["rejected", "not rejected", "not tested", "pending"]


# With more nodes than this, the transitions after every step would swamp the JSON.
_NODES_WITH_TRANSITIONS = 30


@dataclass(frozen=True)
class ObservedLook:
    """A look that has a p-value, with the levels at which it would just reject."""

    analysis: str
    p: PValue
    information: Fraction | None
    repeated_p: PValue
    sequential_p: PValue


@dataclass(frozen=True)
class ConfidenceBound:
    """Simultaneous limits on an effect; None is an open end."""

    estimate: float
    lower: float | None
    upper: float | None
    scale: Literal["difference", "ratio"] = "difference"


@dataclass(frozen=True)
class EffectInterval:
    """Two-sided limits on one effect, which allow for no other hypothesis."""

    kind: Literal["as tested", "repeated"]
    analysis: str
    confidence: float
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Decision:
    status: Status
    rejected_at: str | None
    # None where the hypothesis has no p-value yet. A range where ranges went in.
    adjusted_p: PValue | None
    # The level at which it was rejected, or that it holds now.
    level: Fraction
    # Why it is not rejected: one of results/reasons.py.
    cause: Fact | None = None
    looks: tuple[ObservedLook, ...] = ()
    # For an open hypothesis, its next look at the level that it holds now.
    next_look: Boundary | None = None
    # In a closed test, the intersection that decided it.
    intersection: tuple[str, ...] = ()
    confidence: ConfidenceBound | None = None
    # A two-sided test rejected it on an estimate in the wrong direction.
    harm: bool = False
    conditional_power: ConditionalPower | None = None
    intervals: tuple[EffectInterval, ...] = ()

    @property
    def reason(self) -> str:
        """The cause as a clause: `it has no alpha`."""
        return str(self.cause or "")


@dataclass(frozen=True, repr=False)
class Result(Displayable):
    """A strategy run on results. Get one from `gmcp.run`."""

    strategy: Strategy
    observations: Observations
    # The analyses that were carried out.
    analyses: tuple[str, ...]
    steps: tuple[Step, ...]
    decisions: Mapping[str, Decision]
    # The rule that ended the trial, if one did.
    stopped_by: StopRule | None = None
    # What could change a decision: missing p-values, ranges, rounding.
    cautions: tuple[Fact, ...] = ()
    # How the input was read and used.
    remarks: tuple[Fact, ...] = ()
    # For an adaptive design: the interim decision, and the tests of combined stages.
    interim: InterimReport | None = None
    combined: tuple[CombinedLook, ...] = ()
    early_stop: EarlyStop | None = None
    # Every decision so far, of which `interim` is the latest.
    interims: tuple[InterimReport, ...] = field(default=(), kw_only=True)
    futility: tuple[FutilityCheck, ...] = ()
    # The runs that it follows, and itself. Empty for a case of a replay.
    history: tuple[Link, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self.cautions))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(str, self.remarks))

    @property
    def stopped_at(self) -> str | None:
        """The analysis at which the trial ended, if that was before its plan ran out."""
        if self.stopped_by:
            return self.strategy.analyses[self.stopped_by.analysis]
        return self.early_stop.analysis if self.early_stop else None

    @property
    def undecided(self) -> list[tuple[str, str]]:
        """The hypothesis and look of each missing or vague p-value that leaves a decision pending.

        That may be another hypothesis's, which an earlier rejection would have passed alpha to.
        """
        if all(decision.status != "pending" for decision in self.decisions.values()):
            return []
        looks = []
        for step in self.steps:
            decision = self.decisions[step.hypothesis]
            is_late = decision.rejected_at not in (None, step.analysis)
            if step.outcome == "undecided" and (decision.status == "pending" or is_late):
                looks.append((step.hypothesis, step.look))
        return list(dict.fromkeys(looks))

    @property
    def rejected(self) -> list[str]:
        """The rejected hypotheses, in order of rejection."""
        return [step.hypothesis for step in self.steps if step.rejected]

    @property
    def success(self) -> dict[str, bool]:
        """Whether each success criterion has been met so far. A harm meets none."""
        benefits = {step.hypothesis for step in self.steps if step.rejected and not step.harm}
        return {s.name: s.when.holds(benefits) for s in self.strategy.successes}

    @property
    def success_status(self) -> dict[str, Literal["met", "not met", "pending"]]:
        possible = set(filter(self._can_be_a_benefit, self.decisions))
        met = self.success
        return {
            s.name: "met" if met[s.name] else "pending" if s.when.holds(possible) else "not met"
            for s in self.strategy.successes
        }

    def _can_be_a_benefit(self, name: str) -> bool:
        decision, strategy = self.decisions[name], self.strategy
        if decision.status != "pending":
            return decision.status == "rejected" and not decision.harm
        if any(s.hypothesis == name and s.harm and s.outcome == "waiting" for s in self.steps):
            return False
        keys = ((name, strategy.analyses[look.analysis]) for look in strategy.node(name).looks)
        return strategy.sides == 1 or any(
            seen is None or not (seen.direction < 0 or seen.skipped or seen.held)
            for seen in map(self.observations.get, keys)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp run --json` prints."""
        observations = {"@".join(key): seen for key, seen in self.observations.items()}
        record = Record(self.strategy.source, observations, self.history)
        return result_dict(
            self,
            *("analyses", "rejected", "success", "success_status", "stopped_at"),
            *("interim", "interims", "combined", "futility", "warnings", "notes"),
            hypotheses={name: _decision_dict(d) for name, d in self.decisions.items()},
            results=[_observation_dict(*key, seen) for key, seen in self.observations.items()],
            steps=[_step_dict(step, self.strategy) for step in self.steps],
            undecided=[{"hypothesis": name, "analysis": at} for name, at in self.undecided],
            **({"record": saved(record)} if self.history else {}),
        )

    def __repr__(self) -> str:
        return f"<Result: rejected {', '.join(self.rejected) or 'nothing'}>"


def _p_dict(**p_values: PValue | None) -> dict[str, Any]:
    """The upper end under the key itself, so that a range is never read as too small."""
    content: dict[str, Any] = {}
    for key, p in p_values.items():
        content[key] = p and p.high
        content[f"{key}_range"] = (p.low, p.high) if p and p.is_range else None
    return content


def _observation_dict(name: str, analysis: str, seen: Observation) -> dict[str, Any]:
    read = seen.understanding or Understanding()
    return {
        "hypothesis": name,
        "analysis": analysis,
        "information": seen.information,
        **_p_dict(p=None if seen.held else seen.p, **picked(read, "given_p", "one_sided_p")),
        "direction": (None, "benefit", "harm")[seen.direction],
        **picked(read, "estimate", "lower", "upper", "confidence", "null"),
        **{key: getattr(read, key) or None for key in ("measure", "basis", "cell", "sides")},
    }


def _decision_dict(decision: Decision) -> dict[str, Any]:
    sequential = decision.looks[-1].sequential_p if decision.looks else None
    return {
        **picked(decision, "status", "rejected_at", "harm", "level"),
        **_p_dict(adjusted_p=decision.adjusted_p, sequential_p=sequential),
        "reason": decision.reason or None,
        "looks": [
            vars(look) | _p_dict(**picked(look, "p", "repeated_p", "sequential_p"))
            for look in decision.looks
        ],
        "intersection": decision.intersection or None,
        **picked(decision, "next_look", "conditional_power", "confidence", "intervals"),
    }


def _step_dict(step: Step, strategy: Strategy) -> dict[str, Any]:
    levels = {h: whole(own) * strategy.alpha for h, own in step.graph.held.items()}
    transitions = None
    if len(strategy.nodes) <= _NODES_WITH_TRANSITIONS:
        transitions = [
            picked(e, "source", "target", share=e.share.limit, start=strategy.analyses[e.start])
            for e in step.graph.state.transitions
        ]
    return {
        **picked(step, "analysis", "hypothesis", "look"),
        **_p_dict(p=None if step.held else step.p),
        **picked(step, "level", "boundary", "rejected", "outcome", "harm", "held", "transfers"),
        "barred": step.bar and str(step.bar),
        "intersection": step.intersection or None,
        **step.details(),
        "graph": {"levels": levels, "transitions": transitions},
    }


@dataclass(frozen=True)
class ReplayedCase:
    case: Case
    result: Result

    @property
    def differences(self) -> tuple[str, ...]:
        """How the decisions differ from those expected, as phrases."""
        if self.case.expected is None:
            return ()
        expected = {item.hypothesis: item.analysis for item in self.case.expected}
        differences = []
        for name, decision in self.result.decisions.items():
            at, due = decision.rejected_at, expected.get(name)
            if name in expected and at is None:
                differences.append(f"{name} was expected but is {decision.status}")
            elif name not in expected and at is not None:
                differences.append(f"{name} was not expected but is rejected")
            elif due not in (None, at):
                differences.append(f"{name} was expected at {due} but is rejected at {at}")
        return tuple(differences)

    def to_dict(self) -> dict[str, Any]:
        expected = self.case.expected
        return {
            "name": self.case.name,
            "expected": None if expected is None else [item.hypothesis for item in expected],
            "rejected": self.result.rejected,
            "passed": not self.differences,
            "differences": list(self.differences),
            "result": self.result.to_dict(),
        }


@dataclass(frozen=True, repr=False)
class Replay(Displayable):
    """Several cases run through one strategy. Get one from `gmcp.replay`."""

    strategy: Strategy
    cases: tuple[ReplayedCase, ...]

    @property
    def passed(self) -> bool:
        """Whether no case differs from what it expects."""
        return not any(case.differences for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp replay --json` prints."""
        return result_dict(self, "passed", "cases")

    def __repr__(self) -> str:
        return f"<Replay of {len(self.cases)} cases: {'passed' if self.passed else 'failed'}>"
