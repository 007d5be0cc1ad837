"""Dunnett's test: the parametric test of arms that share a control, whose sizes give the
correlations."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from gmcp.common.errors import Objection
from gmcp.common.wording import listed
from gmcp.methods.local_tests.parametric import XI, Parametric
from gmcp.model.dependence import pair_of
from gmcp.model.local_tests import MOST_CORRELATED, Correlation
from gmcp.model.method import Paper
from gmcp.model.observations import Observation
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array

# fmt: off
_DUNNETT = Paper("Dunnett", 1955, "Dunnett CW",
    "A multiple comparison procedure for comparing several treatments with a control",
    "Journal of the American Statistical Association", "50, 1096–1121")
# fmt: on


class Dunnett(Parametric):
    keyword, title, procedure = "dunnett", "Dunnett", "the step-down Dunnett procedure"
    compares_arms = True
    papers = _DUNNETT, XI

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        nodes, group = [strategy.node(name) for name in self.names], listed(self.names)
        pairs = {node.compares for node in nodes if node.compares}
        if len(pairs) < len(nodes) or len({control for _, control in pairs}) > 1:
            message = f"{group} do not each compare an arm of their own with one control"
            remedy = "Name the `arms`, and write in each block: compares ARM with ARM"
            yield Objection("missing-correlation", self.span, message, remedy)
        elif len({(n.members[0].measure, n.members[0].benefit) for n in nodes}) > 1:
            message = f"{group} differ in their measure or direction"
            remedy = "Dunnett's correlations hold for one endpoint. Give each endpoint a `test`."
            yield Objection("no-error-control", self.span, message, remedy)
        elif not all(node.allocation for node in nodes):
            message = "Dunnett's correlations follow from the allocation, which is not stated"
            remedy = "State it for one arm against the control: allocation TREATMENT:CONTROL"
            yield Objection("missing-correlation", self.span, message, remedy)
        elif len(nodes) > MOST_CORRELATED:
            yield from super().objections(strategy)

    def correlations(self, strategy: Strategy) -> Iterator[Correlation]:
        matrix = self.stage_matrix(strategy, [])
        for (i, a), (j, b) in combinations(enumerate(self.names), 2):
            value = Fraction(matrix[i, j]).limit_denominator(10**6)
            yield Correlation(pair_of(a, b), value, self.span)

    def stage_matrix(self, strategy: Strategy, stage: Sequence[Observation]) -> Array:
        """As planned, unless every result has its sizes. If the counts of controls differ, the
        smaller set is taken to lie within the larger."""
        sizes = [(strategy.node(name).allocation or 1, Fraction(1)) for name in self.names]
        if stage and all(seen.arm_sizes for seen in stage if seen.p):
            sizes = [seen.arm_sizes or plan for seen, plan in zip(stage, sizes, strict=True)]
        treated, controls = np.array(sizes, float).T
        spread = np.sqrt(1 / treated + 1 / controls)
        matrix: Array = 1 / np.maximum.outer(controls, controls) / np.outer(spread, spread)
        np.fill_diagonal(matrix, 1)
        return matrix

    def citation(self, strategy: Strategy) -> str:
        return "the test of Dunnett (1955), with weights (Xi et al. 2017)"

    def description(self, strategy: Strategy) -> str:
        sizes = "are in the ratio of the allocation"
        if strategy.lead.unit != "events":
            sizes = f"are those observed or, if they are not reported, {sizes}"
        return (
            f"{super().description(strategy)} Two arms that have $n_{{1}}$ and $n_{{2}}$ patients "
            "in a stage, against $n_{0}$ controls, have the correlation "
            f"$√(n_{{1}} n_{{2}} / ((n_{{1}} + n_{{0}})(n_{{2}} + n_{{0}})))$. The numbers {sizes}."
        )

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        yield (
            "Dunnett’s test assumes that a group’s statistics are jointly normal, and of one "
            "endpoint with the same variance in every arm."
        )
