"""The rules of decision: futility, ties, look-back, stop rules, success and adjusted p-values."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

from gmcp.common.wording import grouped
from gmcp.content import terms
from gmcp.content.hypotheses import further_conditions, futility_rules
from gmcp.content.terms import rejection_of
from gmcp.document.blocks import Block, bullets, paragraph, section
from gmcp.document.text import Text
from gmcp.model import papers
from gmcp.model.futility import POWER, Futility
from gmcp.model.hypotheses import Node
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy

# What a node's look-back rule comes to, given its looks. `current`: it has a look at every
# analysis from its first on, so `latest` and `none` are the same.
_Reuse: TypeAlias = Literal["all", "latest", "none", "current"]


def decisions(strategy: Strategy) -> list[Block]:
    return section(
        "Decision rules",
        paragraph(*_comparison(strategy)),
        paragraph(*_look_back(strategy)),
        paragraph(*_conditions(strategy)),
        paragraph(*_stop_rules(strategy)),
        outcomes(strategy),
    )


def outcomes(strategy: Strategy) -> list[Block]:
    successes: list[Text] = [
        ["The success criterion ", terms.quoted(s.name), f" is met when {rejection_of(s.when)}."]
        for s in strategy.successes
    ]
    return [*paragraph(*successes), *paragraph(terms.adjusted_p_value(strategy))]


def futility(strategy: Strategy) -> list[Block]:
    rules = [node.futility for node in strategy.nodes if node.futility]
    if not strategy.has_futility:
        return []
    return section(
        "Futility",
        paragraph("The rules for futility are as follows:"),
        bullets(futility_rules(strategy, strategy.nodes)),
        paragraph(*_futility_bounds(strategy, rules)),
        paragraph(*_futility_effects(rules)),
    )


def _futility_bounds(strategy: Strategy, rules: list[Futility]) -> Iterator[Text]:
    thresholds = [threshold for rule in rules for threshold in rule.thresholds]
    if stop := strategy.futility_stop:
        thresholds += (threshold for _, _, threshold in stop.comparisons)
    if on_power := any(threshold.quantity == POWER for threshold in thresholds):
        yield citing(
            "Conditional power is the chance of crossing a later efficacy boundary, given the "
            "result so far and ignoring later futility bounds. Unless an effect is named, the "
            "trend is taken to continue (Lan and Wittes 1988).",
            papers.LAN_WITTES,
        )
    if spends := any(rule.spending for rule in rules):
        yield citing(
            "With beta spending, the chance of first falling below a bound is the beta spent "
            "at that information fraction, under the effect at which the two bounds meet at "
            "the last planned look (Pampallona et al. 2001).",
            papers.PAMPALLONA,
        )
    if on_power or spends:
        yield (
            "These bounds are set at the initial level, or at the full α for a hypothesis that "
            "starts with none. They follow the observed information, but not alpha that arrives "
            "later."
        )


def _futility_effects(rules: list[Futility]) -> Iterator[Text]:
    yield (
        "A hypothesis that is stopped for futility is not tested again and passes on no alpha; "
        "the others go on."
    )
    if not rules or not all(rule.binding for rule in rules):
        yield (
            "A non-binding rule changes no efficacy boundary, so the error is controlled whether "
            "or not it is obeyed."
        )
    if any(rule.binding for rule in rules):
        yield (
            "A binding bound must be obeyed: the later efficacy boundaries are relaxed to spend "
            "their alpha on the trials that go on, and no later look can reject a hypothesis that "
            "has met it."
        )


def _conditions(strategy: Strategy) -> Iterator[Text]:
    yield from further_conditions(strategy, terms.names_in_order(strategy))
    if strategy.claims:
        yield (
            "Otherwise that analysis rejects nothing, then or by looking back; its alpha stays "
            "spent, and the trial goes on."
        )
    if any(hypothesis.only_if for hypothesis in strategy.hypotheses.values()):
        yield (
            "A result that fails a condition of its hypothesis is tested as p = 1. Once rejected, "
            "the hypothesis passes on its whole level."
        )


def _comparison(strategy: Strategy) -> Iterator[Text]:
    several = terms.sequential(strategy)
    if strategy.design.selects_arm:
        relation = "reaches or exceeds" if strategy.ties_reject else "exceeds"
        yield f"The selected hypothesis is rejected when its $z$ statistic {relation} the boundary."
    elif strategy.local_tests or strategy.tests_intersections:
        rule = "counts as crossing it" if strategy.ties_reject else "does not cross it"
        yield f"A p-value exactly equal to its boundary {rule}."
    else:
        against = "the nominal boundary of that look at its level" if several else "its level"
        conditional = any(node.requires or len(node.members) > 1 for node in strategy.nodes)
        opening = "Subject to the conditions above, a" if conditional or strategy.decision else "A"
        if any(further_conditions(strategy, strategy.hypotheses)):
            opening = "Subject to the conditions of this appendix, a"
        relation = "less than or equal to" if strategy.ties_reject else "strictly less than"
        tie = "" if strategy.ties_reject else "; a p-value equal to it does not reject"
        p_value = "its p-value at a look" if several else "its p-value"
        yield f"{opening} hypothesis is rejected when {p_value} is {relation} {against}{tie}."
        if 0 < len(several) < len(strategy.nodes):
            yield "With a single look the boundary is the level itself."
        if ranked := terms.step_up_families(strategy):
            yield f"A member of {ranked} is instead decided by its family’s test, described above."
    yield "Boundaries are not rounded for this comparison."
    if len(strategy.analyses) > 1:
        ended = ", once its analysis has passed the stop rule," if strategy.stops else ""
        yield f"A rejection{ended} is final, whatever later data show."
    yield "A missing result is not taken as a failure: a decision that depends on it remains open."


def _influences(strategy: Strategy) -> dict[str, set[str]]:
    """For each node, the others whose results bear directly on whether it can be rejected."""
    sources: dict[str, set[str]] = {}
    for node in strategy.nodes:
        required = node.requires.names if node.requires else ()
        sources[node.name] = {strategy.node(name).name for name in required}
    for edge in strategy.transitions:
        sources[edge.target].add(edge.source)
    for test in strategy.local_tests:
        for name in test.names:
            sources[strategy.node(name).name].update(strategy.node(n).name for n in test.names)
    return sources


def _reuse(strategy: Strategy, node: Node, influences: dict[str, set[str]]) -> _Reuse | None:
    """None where no rule could make a difference: nothing changes after the node's first look."""
    first, upstream, fresh = node.looks[0].analysis, {node.name}, {node.name}
    while fresh := set().union(*(influences[name] for name in fresh)) - upstream:
        upstream |= fresh
    others = (strategy.node(name) for name in upstream - {node.name})
    opens_later = len(node.stages) > 1 and len(node.looks) > 1
    if not opens_later and all(other.looks[-1].analysis <= first for other in others):
        return None
    if len(node.looks) == 1:
        return "none" if node.lookback == "none" else "latest"
    every_time = len(node.looks) == len(strategy.analyses) - first
    return "current" if every_time and node.lookback != "all" else node.lookback


def _look_back(strategy: Strategy) -> Iterator[Text]:
    influences, receivers = _influences(strategy), {edge.target for edge in strategy.transitions}
    groups = grouped(strategy.nodes, lambda node: _reuse(strategy, node, influences))
    for reuse, nodes in groups.items():
        if reuse is None:
            continue
        cause = "gains alpha"
        if any(node.requires or len(node.stages) > 1 for node in nodes):
            receives = any(node.name in receivers for node in nodes)
            cause = "gains alpha or becomes testable" if receives else "becomes testable"
        several = any(len(node.looks) > 1 for node in nodes)
        yield _reuse_sentence(reuse, f"If {terms.any_of(strategy, nodes)} {cause}", several)


def _reuse_sentence(reuse: _Reuse, event: str, several: bool) -> str:
    match reuse:
        case "all":
            return (
                f"{event}, the procedure looks back at all its p-values so far: each is compared "
                "with the boundary of its own look at the level then held, and one crossing "
                "suffices."
            )
        case "latest":
            which = "its most recent p-value" if several else "its p-value"
            older = " Older p-values are not tested again." if several else ""
            return (
                f"{event} at a later analysis at which it has no look, the procedure looks back: "
                f"{which} is compared with the boundary of the look that gave it, at the level "
                f"then held.{older}"
            )
        case "none":
            return (
                f"{event}, the procedure does not look back: it is tested only at its own looks, "
                "on the p-value of that look, and cannot be rejected after the last of them."
            )
        case "current":
            return (
                f"{event}, only its p-value from the current analysis is tested; the procedure "
                "does not look back at earlier ones."
            )


def _stop_rules(strategy: Strategy) -> Iterator[Text]:
    for rule in sorted(strategy.stops, key=lambda rule: rule.analysis):
        when, condition = terms.analysis(strategy, rule.analysis), rejection_of(rule.unless)
        last = rule.analysis == len(strategy.analyses) - 1
        kept = "its rejections stand" if last else "the trial continues"
        yield f"A stop rule applies at {when}: {kept} only if {condition} by the end of it."
        outcome = "no hypothesis is rejected at that analysis"
        if not last:
            outcome = f"the trial stops and {outcome}"
        earlier = "; rejections made at earlier analyses stand" if rule.analysis else ""
        yield f"Otherwise {outcome}, even one that has crossed its boundary{earlier}."
    if strategy.stops:
        yield "No boundary is relaxed on account of a stop rule."
