"""The inverse normal method, with weights that the planned information fixes (Lehmacher and
Wassmer 1999)."""

from collections.abc import Iterator

import numpy as np

from gmcp.common import numerals
from gmcp.common.wording import listed
from gmcp.model.design import Combination
from gmcp.model.hypotheses import Node
from gmcp.model.method import Paper, citing
from gmcp.model.prose import BoundaryTable, Formula, Passage, Sentences
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array


class InverseNormal(Combination):
    keyword, title = "inverse_normal", "inverse-normal weights"
    is_normal, statistic = True, "combined z"
    citation = (
        "the inverse normal method with weights fixed in advance (Lehmacher and Wassmer 1999)"
    )
    papers = (
        Paper(
            "Lehmacher and Wassmer",
            1999,
            "Lehmacher W, Wassmer G",
            "Adaptive sample size calculations in group sequential trials",
            "Biometrics",
            "55, 1286–1290",
        ),
    )

    def boundary(self, strategy: Strategy) -> None:
        return None

    def weights(self, fractions: Array) -> Array:
        return np.asarray(np.sqrt(np.diff(fractions, prepend=0)))

    def combined(self, stages: Array, fractions: Array) -> Array:
        weights = self.weights(fractions)[:, None]
        return np.asarray(np.cumsum(weights * stages, axis=-2) / np.sqrt(fractions)[:, None])

    def description(self, strategy: Strategy) -> Iterator[Passage]:
        subject = "an intersection" if len(strategy.nodes) > 1 else "the hypothesis"
        subject = subject if strategy.combination else "a hypothesis, one-sided for a benefit,"
        yield Sentences.of(
            f"With $p_{{j}}$ the p-value of {subject} at stage $j$, "
            "$z_{j} = Φ^{−1}(1 − p_{j})$ and $v_{j}$ the weight of the stage, the combined "
            "statistic at look $k$ is:"
        )
        yield Formula("$C_{k} = (v_{1} z_{1} + … + v_{k} z_{k}) / √(v_{1}^{2} + … + v_{k}^{2})$.")
        weights = "A squared weight is the stage’s planned share of the information."
        if strategy.combination:
            yield from boundary_passages(strategy, self, weights, *spending_sentences(strategy))
        else:
            yield Sentences.of(weights)


def boundary_passages(strategy: Strategy, method: Combination, *told: str) -> Iterator[Passage]:
    yield Sentences.of(
        "[@bounds] gives the weights and the boundaries for $C_{k}$.",
        *told,
        "The weights and the boundaries stay as planned, whatever information is observed and "
        "whatever is decided at an interim analysis.",
    )
    node = strategy.nodes[0]
    whose = f" of {node.name}" if any(n.sizes != node.sizes for n in strategy.nodes) else ""
    yield BoundaryTable(
        "Stage weights and boundaries of the combined statistic",
        "Information fraction" if node.unit == "fraction" else f"Planned {node.unit}{whose}",
        method.weights(fractions_of(node)).tolist(),
    )


def fractions_of(node: Node) -> Array:
    amounts = np.array(node.sizes, float)
    return np.asarray(amounts / amounts[-1])


def normal_z(node: Node, stages: Array) -> Array:
    """The node's stages so far, by [look, trial], combined with its own weights."""
    return InverseNormal().combined(stages, fractions_of(node)[: len(stages)])


def spending_sentences(strategy: Strategy) -> Iterator[str]:
    node = strategy.lead
    time = "the planned information fraction"
    if node.spending_time.rule == "fixed":
        time = f"fixed at {listed(map(numerals.stated, node.spending_time.times))}"
    if node.boundary and not node.spending:
        rule = node.boundary
        yield citing(f"The boundaries follow {rule.description}, and spend α in all.", *rule.papers)
    if node.spending:
        yield citing(
            f"The boundaries spend α by {node.spending.description}.", *node.spending.papers
        )
        if node.spending.uses_time:
            yield f"Here $γ = α$, and the spending time $t$ is {time}."
    for look in (look for look in node.looks if look.fixed is not None):
        at, nominal = strategy.analyses[look.analysis], numerals.p_value(look.fixed or 0)
        yield f"The boundary at {at} is fixed at a nominal p-value of {nominal}."
