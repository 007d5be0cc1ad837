"""What a format cannot express. Whatever is not known here is reported, never dropped."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, dataclass, fields
from typing import Any, Literal, TypeAlias

from gmcp.common.wording import exact_number, listed
from gmcp.exchange.flat import FlatGraph, stage_names
from gmcp.model.boundaries import BoundaryRule
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy

Target: TypeAlias = Literal["json", "csv", "r"]

# The fields that are exported, described below, or of no consequence to a decision.
_KNOWN = {
    Strategy: "alpha sides analyses nodes transitions title ties_reject stops successes "
    "local_tests correlations shared scenarios assumptions layout parameters source file warnings "
    "claims futility_stop reserves families arrows later_decisions",
    Node: "members stages weight looks label unit spending_time lookback requires allocation span "
    "futility",
}
_ADAPTIVE = {
    "arms": "the arms and what follows from their comparisons",
    "combination": "the combination of stages",
    "decision": "the decision at the interim, and the paths that follow it",
    "by_cohort": "stages by cohort",
    "statistics": "the statistics that inform a decision",
}
# By feature, with a gap for what in the strategy has it.
_SENTENCES = {
    "gates": "A matrix cannot express a gate as one node. It is a chain instead, with a row for "
    "each member: {}.",
    "co-primaries": "A matrix cannot express co-primary hypotheses, so they share a row: {}. "
    "Reject it only when all have crossed; at a single look, use their largest p-value.",
    "families": "A matrix cannot express a family as one node. Its members pass alpha among "
    "themselves instead, as in Holm's procedure: {}.",
    "family tests": "A matrix cannot express {}. Other software will then reach other decisions.",
    "delays": "A matrix cannot express delayed recycling: {}. Other software will spend that "
    "alpha at every look, which gives other boundaries.",
    "eps": "A matrix of numbers cannot express the infinitesimal eps. {} stands for it, so levels "
    "differ slightly from those at its limit.",
    "requires": "A matrix cannot express that {}. Other software may reject sooner.",
    "direction": "A matrix cannot express that only a benefit rejects {}. In other software, "
    "enter 1 for the p-value of an estimate on the wrong side.",
    "stop rules": "A matrix cannot express the rule to stop at {}. Other software will go on "
    "testing.",
    "claims": "A matrix cannot express the rule to claim at {}. Other software may reject sooner.",
    "conditions": "A matrix cannot express that {}. In other software, enter 1 for the p-value of "
    "a result that fails this.",
    "futility": "A matrix cannot express {}. That changes no efficacy boundary unless it is "
    "binding, in which case other software gives stricter ones.",
    "ties": "A matrix cannot express {}. Other software may reject a p-value that equals its "
    "boundary.",
    "reserve": "A matrix cannot express a reserve. Its weights are shares of the {} that is left.",
    "success": "A matrix cannot express the success criteria: {}.",
    "planned tests": "A matrix cannot express the tests for which sizes are planned: {}.",
    "look-back": "A matrix cannot express which earlier p-values are tested again when alpha "
    "arrives: {}.",
}
_ITEMS_LISTED = 12


@dataclass(frozen=True)
class Omission:
    """Something in the strategy that the exported graph lacks or only imitates."""

    feature: str
    # It holds names, but never a label: a spreadsheet could take part of one for a formula.
    text: str


def omissions(graph: FlatGraph, target: Target) -> tuple[Omission, ...]:
    found = [*_unknown(graph.strategy), *_of_any_matrix(graph, target), *_tests(graph, target)]
    return tuple(dict.fromkeys(found))


def _some(items: Iterable[str]) -> str:
    words = list(dict.fromkeys(items))
    rest = len(words) - _ITEMS_LISTED
    return listed([*words[:_ITEMS_LISTED], f"{rest} more"] if rest > 1 else words)


def _unknown(strategy: Strategy) -> Iterator[Omission]:
    items: list[Any] = [strategy, *strategy.nodes]
    for item in items:
        known = _KNOWN[Strategy if item is strategy else Node].split()
        for field in fields(item):
            default = None if field.default is MISSING else field.default
            value = getattr(item, field.name)
            # Of a design that passes alpha, only combined stages are more than the graph.
            if field.name == "design":
                value = strategy.design.combined or None
            if field.name not in known and value != default and not isinstance(value, BoundaryRule):
                name = {"compares": "arms", "design": "combination"}.get(field.name, field.name)
                what = _ADAPTIVE.get(name, f"`{name.replace('_', ' ')}`")
                yield Omission(name, f"A matrix cannot express {what}.")


def _of_any_matrix(graph: FlatGraph, target: Target) -> Iterator[Omission]:
    strategy, nodes, analyses = graph.strategy, graph.strategy.nodes, graph.strategy.analyses
    families, weighting = strategy.families, strategy.design.weighting
    unlike = (f for f in families if f.is_step_up or (f.names[2:] and 0 < f.truncation < 1))
    tests = [f"the test of {f.name} ({f})" for f in unlike]
    delayed = filter(strategy.is_delayed, strategy.transitions)
    directed = (name for name, h in strategy.hypotheses.items() if h.needs_benefit)
    only = (f"{h.name} needs {rule}" for h in strategy.hypotheses.values() for rule in h.only_if)
    futile = [f"the {n.futility.kind} futility of {n.name}" for n in nodes if n.futility]
    if strategy.futility_stop:
        futile.append("the rule to stop the trial for futility")
    named = (e for block in strategy.assumptions for e in block.effects if e.names_test)
    planned = (f"the {e.test.keyword} test of {e.hypothesis}" for e in named if e.test)
    subjects = [
        ("gates", _some(" -> ".join(stage_names(node)) for node in nodes if node.stages[1:])),
        ("co-primaries", _some(name for name in graph.names if name not in strategy.hypotheses)),
        ("families", _some(f"{f.name} of {', '.join(f.names)}" for f in families)),
        ("family tests", _some([*tests, weighting.title] if weighting.chain else tests)),
        ("delays", _some(f"{e.source} -> {e.target} from {analyses[e.start]}" for e in delayed)),
        ("eps", exact_number(graph.eps) if graph.eps else ""),
        ("requires", _some(f"{n.name} requires {n.requires}" for n in nodes if n.requires)),
        ("direction", _some(directed) if strategy.sides == 2 else ""),
        *(("stop rules", f"{analyses[r.analysis]} unless {r.unless}") for r in strategy.stops),
        *(("claims", f"{analyses[r.analysis]} only if {r.unless}") for r in strategy.claims),
        ("conditions", _some(only)),
        ("futility", _some(futile)),
        ("ties", "" if strategy.ties_reject else "`ties retain`"),
        ("reserve", exact_number(strategy.alpha) if strategy.reserves else ""),
        ("success", "; ".join(str(success.when) for success in strategy.successes)),
        ("looks", _looks(strategy, target)),
        ("look-back", _lookback_rules(strategy)),
        ("planned tests", _some(planned)),
    ]
    return (Omission(key, _SENTENCES.get(key, "{}").format(what)) for key, what in subjects if what)


def _looks(strategy: Strategy, target: Target) -> str:
    several = _some(node.name for node in strategy.nodes if len(node.looks) > 1)
    if target == "csv" and len(strategy.analyses) > 1:
        spending = f", or the spending functions of {several}" if several else ""
        return (
            f"CSV cannot express the analyses at which each hypothesis is tested{spending}. The "
            "JSON export has them."
        )
    if target == "r" and several:
        return (
            f"A graph from graph_create cannot express the looks of {several}. The script "
            "checks their boundaries with rpact, but makes no group sequential decision."
        )
    return ""


def _lookback_rules(strategy: Strategy) -> str:
    receivers = {edge.target for edge in strategy.transitions}
    rules: dict[str, list[str]] = {}
    for node in strategy.nodes:
        can_wait = node.name in receivers or node.requires or len(node.stages) > 1
        if can_wait and node.looks[0].analysis < len(strategy.analyses) - 1:
            rules.setdefault(node.lookback, []).append(node.name)
    return "; ".join(f"`lookback {rule}` for {_some(names)}" for rule, names in rules.items())


def _tests(graph: FlatGraph, target: Target) -> Iterator[Omission]:
    for group in (group for group in graph.groups if group.method != "bonferroni"):
        test = f"the {group.method} test of {_some(group.names)}"
        if target == "csv":
            known = " or its correlations" if group.correlation else ""
            yield Omission("local tests", f"CSV cannot express {test}{known}. The JSON export can.")
        elif target == "r" and group.method not in ("simes", "hochberg", "parametric"):
            yield Omission("local tests", f"graphicalMCP cannot express {test}.")
        elif target == "r" and any(len(graph.nodes[name].looks) > 1 for name in group.names):
            yield Omission(
                "local tests",
                f"The script cannot express {test} over several looks. The boundaries that it "
                "checks are those of each hypothesis tested on its own.",
            )
        elif target == "r" and group.correlation and min(map(min, group.correlation)) < 0:
            text = f"graphicalMCP refuses the negative correlation in {test}."
            yield Omission("correlations", text)
