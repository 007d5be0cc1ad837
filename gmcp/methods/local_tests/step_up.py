"""What step-up tests have in common. A new one gives `share` and its words.

Each p-value is compared with a share of alpha that grows with its rank. A hypothesis without a
p-value ranks last, which can only lose rejections.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from gmcp.common.errors import Objection
from gmcp.common.numerals import Real
from gmcp.common.wording import exact_number, listed
from gmcp.methods.local_tests.bonferroni import over
from gmcp.model.boundaries import Schedule
from gmcp.model.local_tests import (
    Correlation,
    GroupResults,
    GroupTest,
    GroupWeights,
    LocalTest,
    MemberBoundaries,
    NominalP,
)
from gmcp.model.method import Paper, citing
from gmcp.model.observations import Observations, PValue
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array

SARKAR_CHANG = Paper(
    "Sarkar and Chang",
    1997,
    "Sarkar SK, Chang CK",
    "The Simes method for multiple hypothesis testing with positively dependent test statistics",
    "Journal of the American Statistical Association",
    "92, 1601–1608",
)


class Smallest:
    """The members with the smallest p-values, among those that have weight in an intersection.

    The figures are exact numbers for one intersection, or arrays by [intersection, case].
    """

    def __init__(self, weights: Any, marked: Any) -> None:
        """By [intersection, member], and by [member, case] with 1 for each of the smallest."""
        self._weights, self._marked = weights, marked

    @cached_property
    def weight(self) -> Any:
        return self._weights @ self._marked

    @cached_property
    def count(self) -> Any:
        return (self._weights > 0).astype(float) @ self._marked

    @cached_property
    def group_weight(self) -> Any:
        return self._weights.sum(axis=-1, keepdims=True)

    @cached_property
    def group_count(self) -> Any:
        return np.count_nonzero(self._weights, axis=-1, keepdims=True)

    @classmethod
    def exactly(cls, weight: Any, count: Any, whole: Any, size: int) -> "Smallest":
        smallest = cls(None, None)
        smallest.weight, smallest.count = weight, count
        smallest.group_weight, smallest.group_count = whole, size
        return smallest


class StepUp(LocalTest):
    is_step_up = True

    @abstractmethod
    def share(self, smallest: Smallest) -> Any:
        """The share of alpha that rejects the intersection if it covers these p-values. It is
        at least the last one's own weight, and at most their weight together."""

    def on(
        self, strategy: Strategy, schedules: Mapping[str, Schedule], observations: Observations
    ) -> GroupTest:
        return StepUpGroup(self, strategy, schedules)

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        several = [name for name in self.names if len(strategy.node(name).looks) > 1]
        if several and not strategy.design.combines_stages:
            yield Objection(
                "no-error-control",
                self.span,
                f"{self.title}'s test cannot be used for {listed(several)}, with several looks",
                "Its error control over repeated looks is not established in general. Use "
                "`parametric` if the correlations are known, or else leave it to Bonferroni.",
            )
        if known := negative_correlation(strategy, self.names):
            yield Objection(
                "no-error-control",
                self.span,
                f"{self.title}'s test assumes positive dependence, but {listed(known.pair)} "
                f"have the correlation {exact_number(known.value)}",
                "Use `parametric`, which allows negative correlations.",
            )

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        return positive_dependence(strategy)


def negative_correlation(strategy: Strategy, names: tuple[str, ...]) -> Correlation | None:
    # The absolute values of two normal statistics are positively dependent whatever their sign.
    stated = strategy.correlations if strategy.sides == 1 or len(names) > 2 else ()
    return next((c for c in stated if c.value < 0 and set(c.pair) <= set(names)), None)


def positive_dependence(strategy: Strategy) -> Iterator[str]:
    """What the strategy's step-up tests assume."""
    titles = [*dict.fromkeys(test.title for test in strategy.joint_tests if test.is_step_up)]
    yield (
        citing(
            f"The {listed(titles)} {'test assumes' if len(titles) == 1 else 'tests assume'} that "
            f"the test statistics within a {'family' if strategy.families else 'group'} are "
            "independent or positively dependent (Sarkar and Chang 1997).",
            SARKAR_CHANG,
        )
    )
    if strategy.sides == 1:
        yield (
            "This holds for one-sided tests whose statistics are jointly normal with no negative "
            "correlation."
        )
    else:
        yield (
            "As the tests are two-sided, this concerns the absolute values of the statistics, for "
            "which it holds in any jointly normal pair."
        )
    yield "Under negative dependence the error rate can exceed α."


class StepUpGroup(GroupTest):
    test: StepUp

    def shares(self, weights: Array, marked: Array) -> Array:
        """By [intersection, case], for a case in which some member that is marked has weight."""
        shares: Array = self.test.share(Smallest(weights, marked))
        return shares

    def p_value(self, weights: GroupWeights, results: GroupResults, known: Real) -> Real:
        alphas = [over(own.value, share) for own, share in self._ranked(weights, results)]
        return min(alphas, default=math.inf)

    def p_values(self, weights: Array, p: Array) -> Array:
        alphas = np.full((len(weights), p.shape[1]), math.inf)
        own_alphas = alphas.copy()
        for i in np.flatnonzero((p <= 1).any(axis=1)):
            shares = self.shares(weights, (p <= p[i]).astype(float))
            # Where this member has no weight, what is left there is an earlier member's.
            np.divide(p[i], shares, out=own_alphas, where=weights[:, i, None] > 0)
            np.minimum(alphas, own_alphas, out=alphas)
        return alphas

    def p_ceilings(self, weights: Array, results: GroupResults) -> Array:
        p = [[float(member[0].value) if member else math.inf] for member in results]
        return self.p_values(weights, np.array(p))[:, 0]

    def crossing(self, weights: GroupWeights, results: GroupResults) -> NominalP | None:
        passed = [own for own, _ in self._passed(weights, results)]
        return passed[-1] if passed else None

    def boundary(self, weights: GroupWeights, results: GroupResults, own: NominalP) -> Real:
        """The largest p-value with which this hypothesis would join in a rejection."""
        if not weights[self.names.index(own.hypothesis)]:
            return Fraction(0)
        first = own._replace(p=PValue.exactly(Fraction(0)))
        ahead = tuple((first,) if own in member else member for member in results)
        return max((boundary for _, boundary in self._passed(weights, ahead)), default=Fraction(0))

    def member_boundaries(self, weights: GroupWeights, name: str) -> MemberBoundaries:
        whole, size = sum(weights, Fraction(0)), sum(weight > 0 for weight in weights)
        lowest, highest = (
            self.test.share(Smallest.exactly(weight, count, whole, size)) * self.strategy.alpha
            for weight, count in ((weights[self.names.index(name)], 1), (whole, size))
        )
        schedule = self.schedules[name]
        return MemberBoundaries(schedule.rows(schedule.throughout(lowest)), highest)

    def _ranked(
        self, weights: GroupWeights, results: GroupResults
    ) -> Iterator[tuple[NominalP, Fraction]]:
        """From the smallest p-value up, each with its share of alpha, exactly."""
        whole, size = sum(weights, Fraction(0)), sum(weight > 0 for weight in weights)
        given = [(member[0], w) for member, w in zip(results, weights, strict=True) if member and w]
        covered = Fraction(0)
        for count, (own, weight) in enumerate(sorted(given, key=lambda x: rank_of(x[0])), 1):
            covered += weight
            yield own, self.test.share(Smallest.exactly(covered, count, whole, size))

    def _passed(
        self, weights: GroupWeights, results: GroupResults
    ) -> list[tuple[NominalP, Fraction]]:
        alpha, ties = self.strategy.alpha, self.strategy.ties_reject
        ranked = ((own, share * alpha) for own, share in self._ranked(weights, results))
        return [(own, boundary) for own, boundary in ranked if own.crosses(boundary, ties)]


def rank_of(own: NominalP) -> tuple[Fraction, int]:
    """`<0.01` comes before 0.01, and `>0.01` after it."""
    open_end = own.p.strict and own.p.is_range
    return own.value, open_end * (1 if own.hopeful else -1)
