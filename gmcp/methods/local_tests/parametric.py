"""The weighted parametric test (Xi et al. 2017), over one look or many (Anderson et al. 2022)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations, islice

import numpy as np

from gmcp.common.errors import Objection
from gmcp.common.wording import listed, number
from gmcp.methods.local_tests.joint_boundaries import JointBoundaries
from gmcp.model.boundaries import Schedule
from gmcp.model.dependence import Dependence, pair_of
from gmcp.model.local_tests import MOST_CORRELATED, MOST_STATISTICS, GroupTest, LocalTest
from gmcp.model.method import Paper, citing
from gmcp.model.observations import Observation, Observations
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array
from gmcp.numerics.semidefinite import is_semidefinite

_ANDERSON = Paper(
    "Anderson et al.",
    2022,
    "Anderson KM, Guo Z, Zhao J, Sun LZ",
    "A unified framework for weighted parametric group sequential design",
    "Biometrical Journal",
    "64, 1219–1239",
)
XI = Paper(
    "Xi et al.",
    2017,
    "Xi D, Glimm E, Maurer W, Bretz F",
    "A unified framework for weighted parametric multiple test procedures",
    "Biometrical Journal",
    "59, 918–931",
)


class Parametric(LocalTest):
    keyword = "parametric"
    title = "parametric"
    procedure = "the step-down parametric procedure"
    uses_correlations = True

    def on(
        self, strategy: Strategy, schedules: Mapping[str, Schedule], observations: Observations
    ) -> GroupTest:
        return JointBoundaries(self, strategy, schedules, observations)

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        dependence = Dependence(strategy)
        by_stage = strategy.design.combines_stages
        statistics = self.names if by_stage else dependence.statistics(self.names)
        if len(self.names) > MOST_CORRELATED or len(statistics) > MOST_STATISTICS:
            yield Objection(
                "limit",
                self.span,
                f"the group has {len(self.names)} hypotheses with {len(statistics)} looks in all",
                f"The limits are {MOST_CORRELATED} and {MOST_STATISTICS}. Split the group into "
                "smaller ones.",
            )
            return
        # Each check relies on those before it, and one pair shows what is wrong with all.
        checks = (
            () if by_stage else self._to_spending(strategy),
            self._to_pairs(dependence),
            self._to_matrix(dependence),
        )
        yield from islice(chain(*checks), 1)

    def _to_matrix(self, dependence: Dependence) -> Iterator[Objection]:
        for count in range(2, len(self.names) + 1):
            matrix = dependence.matrix(dependence.statistics(self.names[:count]))
            if not is_semidefinite(matrix):
                yield Objection(
                    "correlation-matrix",
                    self.span,
                    "no statistics can have the correlations given for "
                    + listed(self.names[:count]),
                    "Their matrix is not positive semidefinite: it has the eigenvalue "
                    f"{number(np.linalg.eigvalsh(matrix)[0], 2)}. Check the values together. If "
                    "rounding is the cause, round down, or give the counts with `shared`.",
                )

    def _to_spending(self, strategy: Strategy) -> Iterator[Objection]:
        nodes = [strategy.node(name) for name in self.names]
        for node in nodes:
            is_classical = node.boundary and node.boundary.shape(1)
            if is_classical or any(look.nominal for look in node.looks):
                yield Objection(
                    "fixed-boundary",
                    self.span,
                    f"{node.name} has a fixed boundary, which a parametric test would change",
                    "Use `spend` alone. `spend cumulative(...)` fixes what each look spends.",
                )
        plans = [([look.analysis for look in node.looks], node.boundary) for node in nodes]
        for node, plan in zip(nodes, plans, strict=True):
            if self.common_spending and plan != plans[0]:
                what = "spending functions" if plan[0] == plans[0][0] else "looks"
                message = f"{nodes[0].name} and {node.name} have different {what}"
                remedy = "Make them the same, or remove `and common spending`."
                yield Objection("common-spending", self.span, message, remedy)

    def _to_pairs(self, dependence: Dependence) -> Iterator[Objection]:
        for a, b in combinations(self.names, 2):
            pair = pair_of(a, b)
            if pair not in dependence.stated and pair not in dependence.counts:
                yield Objection(
                    "missing-correlation",
                    self.span,
                    f"the parametric test needs the correlation of {a} and {b}",
                    f"State it with `correlation {a}, {b} = ...` or `shared`, even if it is 0. If "
                    "it is not known, put them in separate groups.",
                )
            first, second = ([at for _, at in dependence.statistics([name])] for name in pair)
            if dependence.stated.get(pair) and first != second and len(first + second) > 2:
                yield Objection(
                    "missing-correlation",
                    self.span,
                    f"{a} and {b} have different looks, so one correlation does not relate them",
                    "Give the events or patients that they have in common, with `shared`.",
                )

    def citation(self, strategy: Strategy) -> str:
        if self._is_sequential(strategy):
            return citing(
                "the weighted parametric group sequential test of Anderson et al. (2022)", _ANDERSON
            )
        return citing("the weighted parametric test (Xi et al. 2017)", XI)

    def description(self, strategy: Strategy) -> str:
        if not self._is_sequential(strategy):
            below = "at most" if strategy.ties_reject else "below"
            return (
                f"It rejects if the p-value of some member of the intersection is {below} $cwα$, "
                "where $w$ is that member’s weight. The constant $c ≥ 1$ is chosen so that the "
                "probability of this under the intersection is α multiplied by the total weight "
                "of the group’s members in it."
            )
        if self.common_spending:
            return (
                "In each intersection the group’s total level is spent by one common spending "
                "function. At each look the members’ nominal boundaries are proportional to their "
                "weights, and are set so that the probability of any crossing so far equals the "
                "alpha spent. The spending time is the smallest of the members’."
            )
        return (
            "In each intersection every member spends its level by its own spending function. At "
            "each look the members’ Bonferroni boundaries are raised by a common factor, so that "
            "the probability of any crossing so far equals the sum of what they have spent."
        )

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        yield (
            "The parametric test assumes that the test statistics within a group are jointly "
            "normal, with known correlations. If the true correlations are smaller, the error "
            "rate can exceed α."
        )
        if strategy.sides == 2:
            yield (
                "It is solved for one side at half the level, and its boundaries are then doubled."
            )

    def _is_sequential(self, strategy: Strategy) -> bool:
        has_looks = any(len(strategy.node(name).looks) > 1 for name in self.names)
        return has_looks and not strategy.design.combines_stages

    def stage_matrix(self, strategy: Strategy, stage: Sequence[Observation]) -> Array:
        """The correlations within one stage, of which these are the members' results."""
        last = strategy.lead.looks[-1].analysis
        return np.array(Dependence(strategy).matrix([(name, last) for name in self.names]))
