"""The graph update of Bretz et al. (2009), in exact arithmetic.

A node's outgoing shares are kept as whole numbers in proportion, together with the share that
goes nowhere. Dividing by their sum is then the update's denominator, so nothing is ever
subtracted, and a share that involves `eps` needs only its leading term.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from operator import add
from typing import Any, TypeAlias

from gmcp.model.exact import EPS, Exact, leading_term, total
from gmcp.model.families import Family, RankedTest
from gmcp.model.hypotheses import GraphState, Look, Share, Transition
from gmcp.model.strategy import Strategy


@dataclass(frozen=True, slots=True)
class _Small:
    """size × eps^order, with order above 0. It vanishes when added to anything larger."""

    size: int
    order: int

    def __add__(self, other: _Amount) -> _Amount:
        if isinstance(other, int):
            return other or self
        if other.order == self.order:
            return _Small(self.size + other.size, self.order)
        return self if self.order < other.order else other

    def __mul__(self, other: _Amount) -> _Small:
        if isinstance(other, int):
            return _Small(self.size * other, self.order)
        return _Small(self.size * other.size, self.order + other.order)

    def __radd__(self, other: int) -> _Amount:
        return self + other

    def __rmul__(self, other: int) -> _Small:
        return self * other


_Amount: TypeAlias = int | _Small
# Positive amounts by destination: node index + (nodes + 1) × index of the starting analysis.
# The index after the last node's is "nowhere".
_Row: TypeAlias = dict[int, Any]


class Graph:
    """The graph that is left after some nodes have been rejected. Immutable."""

    def __init__(
        self, strategy: Strategy, weights: _Row, rows: dict[int, _Row], index: dict[str, int]
    ) -> None:
        self._strategy, self._weights, self._rows, self._index = strategy, weights, rows, index
        self._stride = len(index) + 1

    @classmethod
    def of(cls, strategy: Strategy, weights: Mapping[str, Fraction] | None = None) -> Graph:
        """The initial graph, with its own weights or with these."""
        if strategy.families:
            left = frozenset(node.name for node in strategy.nodes)
            return FamilyGraph(strategy, Graph.of(slots(strategy, weights)), left)
        index = {node.name: i for i, node in enumerate(strategy.nodes)}
        nowhere = len(index)
        shares: dict[int, dict[int, Exact]] = {i: {} for i in index.values()}
        for edge in strategy.transitions:
            key = index[edge.target] + (nowhere + 1) * edge.start
            shares[index[edge.source]][key] = edge.share.value
        weights = weights or {node.name: node.weight.limit for node in strategy.nodes}
        first = _row({i: weights[name] for name, i in index.items()}, nowhere)
        return cls(strategy, first, {i: _row(s, nowhere) for i, s in shares.items()}, index)

    def __contains__(self, node: str) -> bool:
        return self._index[node] in self._rows

    def without(self, node: str) -> Graph:
        """The graph after this node is rejected."""
        j = self._index[node]
        onward, size = self._rows[j], _size(self._rows[j])
        starts = range(len(self._strategy.analyses))
        into = [j + self._stride * start for start in starts]

        def rerouted(row: _Row, own: int | None) -> _Row:
            arriving = sum(row[key] for key in into if key in row)
            if not arriving:
                return row
            merged = {key: amount * size for key, amount in row.items()}
            for key in into:
                merged.pop(key, None)
            for key, amount in onward.items():
                if key % self._stride != own:
                    merged[key] = merged.get(key, 0) + arriving * amount
            # Two nodes that pass everything to each other leave nothing to pass on.
            return _normalised(merged) if merged else {self._stride - 1: 1}

        rows = {i: rerouted(row, i) for i, row in self._rows.items() if i != j}
        weights = {k: w for k, w in rerouted(self._weights, None).items() if isinstance(w, int)}
        return Graph(self._strategy, weights, rows, self._index)

    def after(self, nodes: Iterable[str]) -> Graph:
        """The graph after all these nodes are rejected, which is the same in any order."""
        graph = self
        for node in nodes:
            graph = graph.without(node)
        return graph

    @cached_property
    def parts(self) -> Mapping[str, dict[int, Fraction]]:
        """Each remaining node's weight by the index of the analysis from which it counts."""
        nodes, size = self._strategy.nodes, _size(self._weights)
        parts: dict[str, dict[int, Fraction]] = {nodes[i].name: {} for i in self._rows}
        for key, amount in sorted(self._weights.items()):
            start, i = divmod(key, self._stride)
            if i < len(nodes):
                parts[nodes[i].name][start] = Fraction(amount, size)
        return parts

    @cached_property
    def held(self) -> Mapping[str, dict[int, Fraction]]:
        """As `parts`, with each family in place of its members."""
        return self.parts

    @cached_property
    def ranked_tests(self) -> tuple[RankedTest, ...]:
        """The tests by ranks in the intersection of all that remain."""
        return ()

    @cached_property
    def totals(self) -> Mapping[str, Fraction]:
        """Each remaining node's whole weight."""
        return {name: whole(parts) for name, parts in self.parts.items()}

    def weights_by_look(self, node: str) -> tuple[Fraction, ...]:
        """The weight that the node may use at each of its looks."""
        parts, looks = self.parts[node], self._strategy.node(node).looks
        if not any(parts):
            return (parts[0] if parts else Fraction(0),) * len(looks)
        return tuple(
            sum((w for start, w in parts.items() if start <= look.analysis), Fraction(0))
            for look in looks
        )

    @cached_property
    def state(self) -> GraphState:
        """The graph for a reader. A share such as 1 − eps appears as its leading term."""
        nodes = self._strategy.nodes
        edges = []
        for i, row in self._rows.items():
            size = _size(row)
            for key, amount in sorted(row.items(), key=lambda item: item[0] % self._stride):
                start, k = divmod(key, self._stride)
                if k < len(nodes):
                    share = Share(_exact(amount, size))
                    edges.append(Transition(nodes[i].name, nodes[k].name, share, start))
        return GraphState(dict(self.parts), tuple(edges))


def whole(parts: Mapping[int, Fraction]) -> Fraction:
    """The sum of a node's parts. Most have one, and adding fractions is slow."""
    return reduce(add, parts.values()) if parts else Fraction(0)


def slots(strategy: Strategy, weights: Mapping[str, Fraction] | None = None) -> Strategy:
    """The graph update with families is the ordinary update of a graph of slots.

    A family of n has n slots, each with the family's transitions, and every rejection in it removes
    the next. Each slot holds (1 − truncation)/n of what reaches the family, and the last holds the
    truncation besides. So the slots that are left hold the error fraction of the members retained.
    They take the members' names and places, and have a look at every analysis.
    """
    weights = dict(weights or {node.name: node.weight.limit for node in strategy.nodes})
    pieces = {name: {name: Fraction(1)} for name in weights}
    for family in strategy.families:
        weight = sum(weights[name] for name in family.names)
        own = dict.fromkeys(family.names, (1 - family.truncation) / len(family.names))
        own[family.names[-1]] += family.truncation
        weights |= {name: weight * share for name, share in own.items()}
        pieces[family.name] = {name: share for name, share in own.items() if share}
    always = tuple(map(Look, range(len(strategy.analyses))))
    nodes = (replace(n, weight=Share(weights[n.name]), looks=always) for n in strategy.nodes)
    edges = (
        replace(edge, source=source, target=target, share=Share(edge.share.value * share))
        for edge in strategy.outline.transitions
        for source in pieces[edge.source]
        for target, share in pieces[edge.target].items()
    )
    return replace(strategy, nodes=tuple(nodes), transitions=tuple(edges), families=())


class FamilyGraph(Graph):
    """A member's weight is its equal part of what its family holds, as in Holm's procedure. In a
    mixture it is the least that it has in the intersection of all that remain."""

    def __init__(self, strategy: Strategy, slots: Graph, left: frozenset[str]) -> None:
        self._strategy, self._slots, self._left = strategy, slots, left
        self._weighting = strategy.design.weighting

    def __contains__(self, node: str) -> bool:
        return node in self._left

    def without(self, node: str) -> Graph:
        family = self._strategy.family(node)
        slot = family.names[-len(self._retained(family))] if family else node
        return FamilyGraph(self._strategy, self._slots.without(slot), self._left - {node})

    def family_weight(self, family: Family, analysis: int) -> tuple[Family, Fraction]:
        """The family as it is tested now, and the weight that it may use at this analysis."""
        parts = self._arrived(family).items()
        return self._as_tested(family), sum((w for k, w in parts if k <= analysis), Fraction(0))

    @cached_property
    def parts(self) -> Mapping[str, dict[int, Fraction]]:
        names = [node.name for node in self._strategy.nodes if node.name in self._left]
        if self._weighting.mixes:
            least = {name: {0: test.shares[0]} for test in self.ranked_tests for name in test.names}
            return {name: least.get(name, {}) for name in names}
        parts = dict(self._slots.parts)
        for family in self._strategy.families:
            if retained := self._retained(family):
                share = self._as_tested(family).error_fraction(len(retained)) / len(retained)
                each = {start: w * share for start, w in self._arrived(family).items()}
                parts |= dict.fromkeys(retained, each)
        return {name: parts[name] for name in names}

    @cached_property
    def held(self) -> Mapping[str, dict[int, Fraction]]:
        held: dict[str, dict[int, Fraction]] = {}
        for name, parts in self.parts.items():
            family = self._strategy.family(name)
            own = held.setdefault(family.name if family else name, {})
            own.update({start: own.get(start, 0) + weight for start, weight in parts.items()})
        return held

    @cached_property
    def ranked_tests(self) -> tuple[RankedTest, ...]:
        if self._weighting.mixes:
            names = (name for family in self._weighting.chain for name in family.names)
            return self._weighting.mixture()[tuple(filter(self._left.__contains__, names))]
        last = len(self._strategy.analyses) - 1
        left = (f for f in self._strategy.families if f.is_step_up and self._retained(f))
        funded = (self.family_weight(family, last) for family in left)
        return tuple(f.test_of(self._retained(f), weight) for f, weight in funded if weight)

    @property
    def state(self) -> GraphState:
        outline = self._strategy.outline
        gone = (node.name for node in outline.nodes if node.name not in self.held)
        edges = Graph.of(outline).after(gone).state.transitions
        return GraphState({**self.parts, **self.held}, edges)

    def _retained(self, family: Family) -> tuple[str, ...]:
        return tuple(filter(self._left.__contains__, family.names))

    def _arrived(self, family: Family) -> dict[int, Fraction]:
        last = self._slots.parts[family.names[-1]]
        return {start: weight / family.error_fraction(1) for start, weight in last.items()}

    def _as_tested(self, family: Family) -> Family:
        later = self._weighting.retested_after(family)
        is_retested = later and self._left.isdisjoint(later)
        return replace(family, truncation=Fraction(1)) if is_retested else family


def _row(shares: Mapping[int, Exact], nowhere: int) -> _Row:
    complete = {**shares, nowhere: Fraction(1) - total(shares.values())}
    terms = {key: leading_term(value) for key, value in complete.items() if value}
    common = math.lcm(*(c.denominator for c, _ in terms.values()))
    return {
        key: _amount(c.numerator * (common // c.denominator), order)
        for key, (c, order) in terms.items()
    }


def _amount(size: int, order: int) -> _Amount:
    return _Small(size, order) if order else size


def _size(row: _Row) -> int:
    size: int = sum(row.values())
    return size


def _normalised(row: _Row) -> _Row:
    """The same proportions in the smallest numbers, the largest of them free of `eps`."""
    try:
        common = math.gcd(*row.values())
    except TypeError:
        terms = {k: (a, 0) if isinstance(a, int) else (a.size, a.order) for k, a in row.items()}
        common = math.gcd(*(size for size, _ in terms.values()))
        lowest = min(order for _, order in terms.values())
        return {k: _amount(size // common, order - lowest) for k, (size, order) in terms.items()}
    return row if common == 1 else {key: amount // common for key, amount in row.items()}


def _exact(amount: _Amount, size: int) -> Exact:
    if isinstance(amount, int):
        return Fraction(amount, size)
    value: Exact = Fraction(amount.size, size)
    for _ in range(amount.order):
        value = EPS * value
    return value


def share_matrix(strategy: Strategy) -> tuple[list[list[float]], list[list[int]]]:
    """(c, k) for each share c × eps^k. The first row is the initial weights, then comes a row for
    each node; the last column is what goes to no node. Delays are left out."""
    index = {node.name: i for i, node in enumerate(strategy.nodes)}
    rows: list[list[Exact]] = [[node.weight.limit for node in strategy.nodes]]
    rows += [[Fraction(0)] * len(index) for _ in index]
    for edge in strategy.transitions:
        rows[index[edge.source] + 1][index[edge.target]] = edge.share.value
    terms = [[leading_term(share) for share in (*row, Fraction(1) - total(row))] for row in rows]
    # A share too small for a float must not pass for no share at all.
    sizes = [[max(float(c), math.ulp(0)) if c else 0.0 for c, _ in row] for row in terms]
    return sizes, [[k for _, k in row] for row in terms]
