"""What a 2-in-1 design knows of its correlations: their values, their order, or nested sizes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

from gmcp.language.compile.decision import correlation_of
from gmcp.language.compile.looks import information_of
from gmcp.language.compile.scope import Scope
from gmcp.language.faults import Syntax, span_of
from gmcp.language.syntax.trees import branches, leaf, leaves
from gmcp.model.dependence import pair_of
from gmcp.model.hypotheses import Share
from gmcp.model.local_tests import Correlation
from gmcp.model.strategy import Strategy


def with_branches(scope: Scope, strategy: Strategy) -> Strategy:
    decision = strategy.decision
    if not decision or len(strategy.statistics) != 1:
        return strategy
    statistic = strategy.statistics[0].name
    nested = scope.statements("shared")
    known = correlations_in(scope, strategy, [*scope.statements("correlation"), *nested])
    own = {h: c.value for c in known if statistic in c.pair for h in c.pair if h != statistic}
    order = set[tuple[str, str]]()
    for line in scope.statements("correlation_order"):
        sides = [_partners(scope, strategy, names) for names in branches(line)]
        if own:
            message = "the correlations are stated both by their order and by their values"
            remedy = "Keep one. Values for planning alone go in `assume`."
            raise scope.error("decision", line, message, remedy)
        larger, smaller = sides if str(leaf(line, "RELATION"))[0] in ">≥" else sides[::-1]
        order.update(product(larger, smaller))
    decision = replace(
        decision,
        correlations=tuple(sorted(own.items())),
        nested=tuple(h for line in nested for h in _partners(scope, strategy, branches(line)[0])),
        order=tuple(sorted(order)),
    )
    # A hypothesis that has a branch to itself needs no weight.
    alone, whole = [path.continues for path in decision.paths], Share(Fraction(1))
    nodes = tuple(
        replace(node, weight=whole) if (node.name,) in alone and not node.weight.limit else node
        for node in strategy.nodes
    )
    between = tuple(c for c in known if statistic not in c.pair)
    return replace(strategy, nodes=nodes, decision=decision, correlations=between)


def correlations_in(scope: Scope, strategy: Strategy, lines: Iterable[Syntax]) -> list[Correlation]:
    found: dict[tuple[str, str], Correlation] = {}
    for line in lines:
        for (a, b), value in (_nested if line.data == "shared" else _stated)(scope, strategy, line):
            pair = pair_of(a, b)
            if pair in found:
                message = f"the correlation of {a} and {b} is stated twice"
                raise scope.error("repeated-name", line, message, "Keep one of them.")
            found[pair] = Correlation(pair, value, span_of(line))
    return [found[pair] for pair in sorted(found)]


_Values = Iterator[tuple[tuple[str, str], Fraction]]


def _stated(scope: Scope, strategy: Strategy, line: Syntax) -> _Values:
    """Hypotheses of different branches never meet, so their pairs are left out."""
    assert strategy.decision
    (names, expression), statistic = branches(line), strategy.statistics[0].name
    together = [{statistic, *path.continues} for path in strategy.decision.paths]
    every = combinations(_names(scope, strategy, names), 2)
    pairs = [pair for pair in every if any(own.issuperset(pair) for own in together)]
    if not pairs:
        message = "only correlations with the statistic, or within one branch, are of use"
        remedy = f"Write one like this: correlation {statistic}, {strategy.nodes[0].name} = NUMBER"
        raise scope.error("decision", names, message, remedy)
    return ((pair, correlation_of(scope, expression)) for pair in pairs)


def _nested(scope: Scope, strategy: Strategy, line: Syntax) -> _Values:
    assert strategy.decision
    names, *looks = branches(line)
    facts, at = branches(looks[0]), strategy.analyses[strategy.decision.analysis]
    if looks[1:] or leaves(looks[0]) != [at] or [fact.data for fact in facts] != ["information"]:
        message = f"what is shared is the size of {strategy.statistics[0].name} at {at}"
        raise scope.error("shared-count", line, message, f"Write: at {at} (COUNT events)")
    count, unit = information_of(scope, facts[0])
    for node in map(strategy.node, _partners(scope, strategy, names)):
        first, last = (node.looks[k].information or 0 for k in (0, -1))
        if node.unit != unit or unit == "fraction" or count >= first:
            message = f"this is not a part of the first look at {node.name}"
            remedy = "Plan both in events or both in patients, with fewer at the decision."
            raise scope.error("shared-count", looks[0], message, remedy)
        yield (strategy.statistics[0].name, node.name), Fraction(math.sqrt(count / last))


def _names(scope: Scope, strategy: Strategy, names: Syntax) -> list[str]:
    known = [strategy.statistics[0].name, *scope.node_of]
    tokens = scope.distinct(leaves(names), "the name")
    return [scope.known(name, known, "hypothesis or statistic") for name in tokens]


def _partners(scope: Scope, strategy: Strategy, names: Syntax) -> list[str]:
    """The hypotheses of a list that must name the statistic too."""
    statistic, found = strategy.statistics[0].name, _names(scope, strategy, names)
    if statistic not in found or len(found) < 2:
        message = f"this must name {statistic} and a hypothesis"
        remedy = f"Write it like this: {statistic}, {strategy.nodes[0].name}"
        raise scope.error("decision", names, message, remedy)
    return [name for name in found if name != statistic]
