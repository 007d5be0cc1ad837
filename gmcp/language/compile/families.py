"""Compiling `family` and `gatekeeping`."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import permutations, product

from gmcp.common.wording import listed
from gmcp.language.compile.nodes import weight_of
from gmcp.language.compile.scope import Scope, from_to
from gmcp.language.faults import Abandoned, Syntax, span_of
from gmcp.language.syntax.trees import branches, label_of, leaves, names_in, own_settings
from gmcp.model import limits
from gmcp.model.design import Design
from gmcp.model.exact import EPS
from gmcp.model.families import Family
from gmcp.model.hypotheses import Share, Transition
from gmcp.model.reach import outgoing, reached
from gmcp.model.strategy import Strategy

_OTHER_NAMES = {
    "bonferroni": "Bonferroni's test is `holm truncated 0`.",
    "simes": "The closed Simes procedure is `hommel`.",
}
_WRITE_A_CHAIN = (
    "Give the first family the weight 1, and join them in order, like this: Primary -> Secondary"
)


def with_families(scope: Scope, strategy: Strategy) -> Strategy:
    """`strategy` has the transitions as they are written."""
    if not scope.families:
        return strategy
    families = scope.each(_family, list(scope.families.values()), strategy.alpha)
    if scope.faults.errors:
        return replace(strategy, transitions=())
    return with_members(strategy, families)


def with_members(strategy: Strategy, families: tuple[Family, ...]) -> Strategy:
    """From the transitions as they are written."""
    strategy = replace(strategy, families=families, arrows=strategy.transitions)
    return replace(strategy, transitions=tuple(_between_members(strategy)))


def _family(scope: Scope, statement: Syntax, alpha: Fraction) -> Family:
    from gmcp.methods.family_tests import FAMILY_TESTS  # it needs numpy

    name, members = leaves(statement)[0], scope.nodes(names_in(statement))
    line = scope.only(own_settings(statement, "family_test"), f"the test of {name}")
    if line is None and not scope.is_incomplete(statement):
        remedy = "Add `test holm`, `test hochberg` or `test hommel` to its block."
        scope.error("missing-test", name, f"the family {name} has no test", remedy)
    if line is None:
        raise Abandoned
    test = FAMILY_TESTS[scope.known(leaves(line)[0], FAMILY_TESTS, "test", _OTHER_NAMES)]
    truncation = Fraction(1)
    if branches(line):
        truncation = scope.number(line, "the truncation", from_to(0, 1))
    weight = weight_of(scope, statement, name, alpha)
    return test(str(name), members, truncation, label_of(statement), weight, span_of(name))


def _between_members(strategy: Strategy) -> Iterator[Transition]:
    """The graph of hypotheses that comes nearest. It is Holm's procedure, but for a family of
    more than two that is truncated between 0 and 1."""
    members = {family.name: family.names for family in strategy.families}
    leaving = {}
    for family in (family for family in strategy.families if family.names[1:]):
        is_left = any(edge.source == family.name for edge in strategy.arrows)
        leaving[family.name] = 1 - family.truncation or (EPS if is_left else Fraction(0))
        within = Share((Fraction(1) - leaving[family.name]) / Fraction(len(family.names) - 1))
        for source, target in permutations(family.names, 2) if within.value else ():
            yield Transition(source, target, within, 0, family.span)
    for edge in strategy.arrows:
        sources, targets = (members.get(end, (end,)) for end in (edge.source, edge.target))
        share = edge.share.value * leaving.get(edge.source, Fraction(1)) / Fraction(len(targets))
        for source, target in product(sources, targets):
            yield replace(edge, source=source, target=target, share=Share(share))


def with_gatekeeping(scope: Scope, strategy: Strategy) -> Strategy:
    """Once the rest of the graph has compiled."""
    if scope.faults.errors or scope.parsed.lost_words:
        return strategy
    targets = {
        name: [e.target for e in edges] for name, edges in outgoing(strategy.outline).items()
    }
    for family in strategy.families:
        scope.faults.objections(family.objections(strategy))
        if family.is_truncated and family.name in reached(targets[family.name], targets):
            scope.error(
                "not-offered",
                family.span,
                f"a path leads back to {family.name}, which is truncated",
                "What it passes on is a share of its level, which would then rest on what it "
                "passes on. Remove the way back or the truncation, or use `gatekeeping retesting`.",
            )
        elif family.is_truncated and not targets[family.name] and family.names[1:]:
            message = f"{family.name} is truncated, but passes its alpha to nothing"
            remedy = "Truncation only costs it power. Remove `truncated`, or add a transition."
            scope.warning("unused-alpha", family.span, message, remedy)
    line = scope.statement("the gatekeeping procedure", "gatekeeping")
    return scope.optional(_gatekeeping, line, strategy) or strategy


def _gatekeeping(scope: Scope, line: Syntax, strategy: Strategy) -> Strategy:
    from gmcp.methods.gatekeeping import GATEKEEPING

    words = " ".join(leaves(line))
    if words not in GATEKEEPING:
        choices = listed((f"`gatekeeping {keyword}`" for keyword in GATEKEEPING), "or")
        remedy = f"Write {choices}. Multistage gatekeeping needs no such line."
        raise scope.error("unknown-name", line, "there is no such gatekeeping procedure", remedy)
    nodes, chain = strategy.nodes, _chain(scope, line, strategy)
    requires = {node.name: node.requires for node in nodes if node.requires}
    weighting = GATEKEEPING[words](chain, tuple(requires.items()))
    analyses = {look.analysis for node in nodes for look in node.looks}
    if len(analyses) > 1 or len(strategy.hypotheses) > len(nodes):
        message = f"{weighting.title} is offered for single hypotheses, all tested at one analysis"
        remedy = "Remove this line for multistage gatekeeping, which has no such limit."
        raise scope.error("not-offered", line, message, remedy)
    if weighting.mixes and len(nodes) > limits.MIXED_HYPOTHESES:
        message = f"a mixture of {len(nodes)} hypotheses has 2^{len(nodes)} - 1 intersections"
        remedy = f"The limit is {limits.MIXED_HYPOTHESES}. Multistage gatekeeping has none."
        raise scope.error("limit", line, message, remedy)
    place = {name: k for k, family in enumerate(chain) for name in family.names}
    for name, condition in requires.items() if weighting.mixes else ():
        if late := [other for other in condition.names if place[other] >= place[name]]:
            message = f"{name} requires {listed(late)}, from no earlier family"
            remedy = "In a mixture, `requires` names hypotheses of earlier families."
            scope.error("not-offered", strategy.node(name).span, message, remedy)
    return replace(strategy, design=Design(weighting))


def _chain(scope: Scope, line: Syntax, strategy: Strategy) -> tuple[Family, ...]:
    """A hypothesis on its own counts as a family of one."""
    from gmcp.methods.family_tests import HolmFamily

    outline, families = strategy.outline, {family.name: family for family in strategy.families}
    following = {edge.source: edge.target for edge in outline.transitions if edge.share.value == 1}
    order = [node.name for node in outline.nodes if node.weight.value == 1]
    while order and order[-1] in following:
        order.append(following.pop(order[-1]))
    is_chain = len(set(order)) == len(outline.nodes) == len(outline.transitions) + 1
    if not (families and is_chain):
        raise scope.error("not-offered", line, "this needs a chain of families", _WRITE_A_CHAIN)
    return tuple(families.get(name) or HolmFamily(name, (name,)) for name in order)
