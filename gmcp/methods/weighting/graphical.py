"""Weights from a graph: those that are left once every other node has been removed (Bretz et al.
2011, Algorithm 1)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from gmcp.model import papers
from gmcp.model.design import Weighting
from gmcp.model.graph import Graph, share_matrix
from gmcp.model.method import citing
from gmcp.model.prose import Sentences
from gmcp.model.strategy import Strategy

if TYPE_CHECKING:
    from gmcp.numerics.quadrature import Array


class Graphical(Weighting):
    keyword = "graph"
    title = "a graph"
    scope = ""
    passes_alpha = True

    def weights(self, strategy: Strategy) -> Array:
        from gmcp.numerics.absorption import absorption_by_subset

        return absorption_by_subset(*share_matrix(strategy))

    def exact_weights(self, strategy: Strategy) -> Callable[[int], Mapping[str, Fraction]]:
        whole = (1 << len(strategy.nodes)) - 1

        @cache
        def graph(intersection: int) -> Graph:
            if intersection == whole:
                return Graph.of(strategy)
            last = (whole ^ intersection).bit_length() - 1
            return graph(intersection | 1 << last).without(strategy.nodes[last].name)

        return lambda intersection: graph(intersection).totals

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        yield Sentences(_procedure(strategy))


def _procedure(strategy: Strategy) -> list[str]:
    looks = any(len(node.looks) > 1 for node in strategy.nodes)
    strategy = strategy.outline
    if len(strategy.nodes) == 1:
        return ["Testing follows a group sequential design with alpha spending." if looks else ""]
    start = "Each hypothesis is assigned a share of α, called its level"
    if strategy.local_tests:
        return [
            citing(
                "The strategy is a closed testing procedure (Marcus et al. 1976) in which a graph "
                "gives the weights of every intersection hypothesis (Bretz et al. 2011).",
                papers.MARCUS,
                papers.BRETZ_2011,
            ),
            "A hypothesis is rejected when every intersection hypothesis that contains it, itself "
            "included, has been rejected at the level α.",
        ]
    if not strategy.transitions:
        return [
            "The strategy is a weighted Bonferroni procedure.",
            f"{start}, and is tested at that level.",
            "A hypothesis with several looks spends its level over them." if looks else "",
            "No alpha passes from one hypothesis to another.",
        ]
    extension = (
        citing(
            ", as extended to group sequential designs by Maurer and Bretz (2013)",
            papers.MAURER_BRETZ,
        )
        if looks
        else ""
    )
    return [
        citing(
            f"The strategy follows the graphical approach of Bretz et al. (2009){extension}.",
            papers.BRETZ_2009,
            extension,
        ),
        f"{start}, and is tested at that level.",
        "When a hypothesis is rejected, its level passes to other hypotheses along prespecified "
        "transitions, and those are tested again at their increased levels.",
        f"{'At each analysis this' if len(strategy.analyses) > 1 else 'This'} is repeated until "
        "no further hypothesis can be rejected.",
        "Where several can be rejected, the order in which they are taken does not affect the "
        "outcome.",
    ]
