"""The size of each local test within an intersection, restated from its definition.

A test that has no entry here is reported as not checked.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

import numpy as np

from gmcp.common.wording import listed, names_phrase, number, told_apart
from gmcp.engine.bounds import member_test
from gmcp.methods.local_tests.intersections import Intersections
from gmcp.model.graph import Graph
from gmcp.model.local_tests import LocalTest
from gmcp.model.strategy import Strategy
from gmcp.results.verification import Finding
from gmcp.verification.ledger import TOLERANCE, Ledger
from gmcp.verification.routes.sequential import Values

# The points of each sampled integral: the most that the work allows.
_POINTS = (2**17, 2**15, 2**13)
# A test that leaves less than this share of its level unused is not called conservative.
_NEGLIGIBLE = 0.001


def step_up_size(values: Sequence[float]) -> float:
    """The chance that some kth smallest of independent uniforms is below the kth value."""
    # It is so if, for some k, exactly k p-values are below the kth critical value.
    # first[k − 1] is the chance that k given p-values all are, and that no smaller k will do.
    first: list[float] = []

    def rejecting(count: int, ceiling: float) -> float:
        """The chance that `count` p-values are below the ceiling, and a k so far will do."""
        return math.fsum(
            math.comb(count, k) * chance * (ceiling - values[k - 1]) ** (count - k)
            for k, chance in enumerate(first, 1)
        )

    for rank, value in enumerate(values, 1):
        first.append(value**rank - rejecting(rank, value))
    return rejecting(len(values), 1.0)


@dataclass(frozen=True)
class RestatedStepUp:
    """Both functions take the members' levels, in the order of their p-values."""

    critical_values: Callable[[Sequence[float]], list[float]]
    # With independent p-values.
    size: Callable[[Sequence[float]], float]
    remedy: str = ""


def _hochberg(levels: Sequence[float]) -> list[float]:
    return [sum(levels) / (len(levels) - rank) for rank in range(len(levels))]


STEP_UP = {
    # Simes's identity holds with any weights.
    "simes": RestatedStepUp(lambda levels: list(accumulate(levels)), math.fsum),
    "hochberg": RestatedStepUp(
        _hochberg, lambda a: step_up_size(_hochberg(a)), "`simes` would use it all."
    ),
}
# Whatever else it does, a valid test accepts p-values that are all above its group's level.
_ANY_TEST = RestatedStepUp(lambda levels: [sum(levels)] * len(levels), math.fsum)
_INTEGRATED = {"parametric", "dunnett"}


def unchecked_tests(strategy: Strategy) -> Iterator[str]:
    if unknown := {test.keyword for test in strategy.local_tests} - {*STEP_UP, *_INTEGRATED}:
        yield (
            f"There is no second route to the size of {listed(sorted(unknown))}. It is taken to "
            "be the sum of its members' levels."
        )


def corners(
    strategy: Strategy, weights: Mapping[str, Fraction], alpha: float
) -> Iterator[dict[str, float]]:
    """Sets of the smallest p-values that an intersection's step-up and Bonferroni tests accept.

    There is one for each order of the p-values; these are a group's order and its reverse.
    """
    groups = [
        (STEP_UP.get(test.keyword, _ANY_TEST), [name for name in test.names if name in weights])
        for test in strategy.local_tests
        if test.keyword not in _INTEGRATED
    ]
    for direction in (1, -1) if any(len(names) > 1 for _, names in groups) else (1,):
        corner = {name: float(weight) * alpha for name, weight in weights.items()}
        for test, names in groups:
            ordered = names[::direction]
            values = test.critical_values([corner[name] for name in ordered])
            corner.update(zip(ordered, values, strict=True))
        yield corner


class Groups:
    """The groups of a closed test. An intersection is known by its graph."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._strategy = ledger, ledger.strategy
        self._points = _POINTS[-1]
        self._sizes: dict[Hashable, tuple[float, float]] = {}
        self.unused: dict[LocalTest, Finding] = {}
        self.work = 0.0
        methods = {test.keyword for test in self._strategy.local_tests}
        ways = {"parametric": "for a parametric group, by an integral over the stated correlations"}
        ways |= {m: f"for a {m.capitalize()} group, as it is under independence" for m in STEP_UP}
        self.ways = [way for method, way in ways.items() if method in methods]

    @cached_property
    def _family(self) -> Intersections:
        return Intersections(self._strategy)

    def joined(self, graph: Graph) -> Iterator[tuple[LocalTest, list[str]]]:
        """The groups of which several members have alpha, with those members."""
        for group in self._strategy.local_tests:
            if len(names := [name for name in group.names if graph.parts.get(name)]) > 1:
                yield group, names

    def fit_within(self, graphs: Iterable[Graph], work: float) -> bool:
        """Choose the finest integration that the work allows for all of these."""
        problems = {
            self._problem(group, graph, names): names
            for graph in graphs
            for group, names in self.joined(graph)
            if group.keyword == "parametric"
        }
        for points in _POINTS:
            if sum(self._cost(names, points) for names in problems.values()) <= work:
                self._points = points
                return True
        return False

    def size(self, group: LocalTest, graph: Graph, names: list[str]) -> tuple[float, float]:
        """The size, and the error in that figure."""
        key = self._problem(group, graph, names)
        if key not in self._sizes:
            levels = [float(graph.totals[name] * self._strategy.alpha) for name in names]
            if group.keyword == "parametric":
                self._sizes[key] = self._parametric_size(graph, names)
            else:
                step_up = STEP_UP.get(group.keyword)
                self._sizes[key] = (step_up.size if step_up else math.fsum)(levels), 0.0
            self._weigh(group, names, math.fsum(levels), *self._sizes[key])
        return self._sizes[key]

    def accepted(self, graph: Graph) -> Iterator[dict[str, Sequence[float]]]:
        """Corners of the region that the intersection's test accepts: p-values by node and look."""
        family, strategy = self._family, self._strategy
        intersection = family.of(graph.parts)
        own = {
            name: [row.p for row in member_test(family, name, intersection).boundaries]
            for name in graph.parts
        }
        ranked = {n for t in strategy.local_tests if t.keyword not in _INTEGRATED for n in t.names}
        for corner in corners(strategy, graph.totals, float(strategy.alpha)):
            yield own | {name: [corner[name]] * len(own[name]) for name in ranked & own.keys()}

    def _problem(self, group: LocalTest, graph: Graph, names: list[str]) -> Hashable:
        """Equal for groups that differ only in their members' names."""
        weights = tuple(graph.totals[name] for name in names)
        if group.keyword != "parametric":
            return group, weights
        plans = tuple(
            (n.looks, n.boundary, n.spending_time) for n in map(self._strategy.node, names)
        )
        return group, weights, plans, correlations_of(self._strategy, names).tobytes()

    def _parametric_size(self, graph: Graph, names: list[str]) -> tuple[float, float]:
        # It needs scipy.stats, which is slow to import.
        from gmcp.verification.routes.union import union_chance

        intersection = self._family.of(graph.parts)
        tests = [member_test(self._family, name, intersection) for name in names]
        nominal = [row.p for test in tests for row in test.boundaries]
        matrix = correlations_of(self._strategy, names)
        size, error = union_chance(nominal, matrix, self._strategy.sides, self._points)
        self.work += self._cost(names, self._points)
        return size, error + max(test.error for test in tests)

    def _weigh(
        self, group: LocalTest, names: list[str], level: float, size: float, error: float
    ) -> None:
        step_up = STEP_UP.get(group.keyword)
        subject = f"The {group.title} test"
        subject += f" of {names_phrase(names)}"
        if not size - error <= level * (1 + TOLERANCE):
            spent, allowed = told_apart(size, level)
            message = f"{subject} has the size {spent}, where its level is {allowed}."
            self._ledger.fail("overspending", names, message, size)
        unused, known = level - size, self.unused.get(group)
        if unused - error > _NEGLIGIBLE * level and unused > ((known and known.amount) or 0):
            why = "under independence" if step_up else "with the stated correlations"
            message = f"{subject} leaves {number(unused, 2)} of its {number(level)} unused {why}."
            remedy = step_up.remedy if step_up else ""
            self.unused[group] = Finding("conservative", tuple(names), message, unused, remedy)

    def _cost(self, names: list[str], points: int) -> float:
        """Of this integral, and of the engine's search for the boundaries."""
        looks = [len(self._strategy.node(name).looks) for name in names]
        return sum(looks) ** 2 * (0.02 * points + 150 * max(looks) * math.sqrt(sum(looks))) + 2000


def correlations_of(strategy: Strategy, names: list[str]) -> Values:
    """Hypothesis by hypothesis and look by look, from the covariances of sums over patients."""
    variance = {
        (name, look.analysis): float(look.information or 1)
        for name in names
        for look in strategy.node(name).looks
    }
    stated = {frozenset(known.pair): float(known.value) for known in strategy.correlations}
    shared = {frozenset(known.pair): dict(known.counts) for known in strategy.shared}

    def covariance(a: str, i: int, b: str, j: int) -> float:
        pair, first = frozenset((a, b)), min(i, j)
        if a == b:
            return variance[a, first]
        if pair in shared:
            return float(shared[pair][first])
        if (a, first) in variance and (b, first) in variance:
            i = j = first
        return stated[pair] * math.sqrt(variance[a, i] * variance[b, j])

    matrix = np.array([[covariance(*row, *column) for column in variance] for row in variance])
    return np.asarray(matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())))
