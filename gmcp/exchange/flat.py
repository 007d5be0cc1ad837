"""A strategy reduced to what every graphical tool has: weights, a matrix and groups of tests."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count, pairwise

from gmcp.common.errors import GmcpError
from gmcp.model.dependence import Dependence, StatisticAt
from gmcp.model.exact import EpsRatio, Exact, literal
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy

_NO_GRAPH = {
    "intersection": "it tests intersections by hypotheses of their own",
    "separate": "each hypothesis has a trial of its own, at the whole alpha",
    "branch": "an interim statistic chooses what to test",
    "selection": "it selects the best treatment at an interim",
}


@dataclass(frozen=True)
class RowGroup:
    """Hypotheses that share a local test."""

    names: tuple[str, ...]
    method: str
    common_spending: bool = False
    # For a parametric test: its statistics, look by look, and their correlations.
    statistics: tuple[StatisticAt, ...] = ()
    correlation: tuple[tuple[float, ...], ...] = ()


class FlatGraph:
    """A gate becomes a chain with one row for each stage; co-primaries share a row."""

    def __init__(self, strategy: Strategy) -> None:
        if not strategy.design.passes_alpha or strategy.design.branches:
            reason = _NO_GRAPH.get(strategy.design.basis.keyword, "it is not a graph")
            raise GmcpError(
                f"{strategy.file}: weights and a transition matrix cannot express this strategy, "
                f"because {reason}. `gmcp bounds --json` gives its boundaries, and `gmcp "
                "appendix` states it in full."
            )
        self.strategy = strategy
        self.nodes = {name: node for node in strategy.nodes for name in stage_names(node)}
        self.names = tuple(self.nodes)
        index = {name: i for i, name in enumerate(self.names)}
        self.weights = [Fraction(0)] * len(index)
        self.shares: list[list[Exact]] = [[Fraction(0)] * len(index) for _ in index]
        stages = {node.name: [index[s] for s in stage_names(node)] for node in strategy.nodes}
        for node in strategy.nodes:
            self.weights[stages[node.name][0]] = node.weight.limit
            for gate, behind in pairwise(stages[node.name]):
                self.shares[gate][behind] = Fraction(1)
        for edge in strategy.transitions:
            self.shares[stages[edge.source][-1]][stages[edge.target][0]] = edge.share.value

    @cached_property
    def eps(self) -> Fraction | None:
        """The number that stands for `eps`: 1e-6, or less if a share would leave its range."""
        rows = [row for row in self.shares if any(isinstance(s, EpsRatio) for s in row)]
        sizes = (Fraction(1, 10**digits) for digits in count(6))
        return next(e for e in sizes if all(_is_valid(row, e) for row in rows)) if rows else None

    @property
    def numbers(self) -> list[list[float]]:
        return [[float(_at(share, self.eps or Fraction(0))) for share in r] for r in self.shares]

    @property
    def literals(self) -> list[list[str]]:
        return [[literal(share) if share else "0" for share in row] for row in self.shares]

    @cached_property
    def groups(self) -> list[RowGroup]:
        """Every row once, with those in no `test` together under Bonferroni."""
        groups, dependence = [], Dependence(self.strategy)
        for test in self.strategy.local_tests:
            statistics = dependence.statistics(test.names) if test.uses_correlations else []
            matrix = tuple(map(tuple, dependence.matrix(statistics)))
            groups.append(
                RowGroup(test.names, test.keyword, test.common_spending, tuple(statistics), matrix)
            )
        grouped = {name for group in groups for name in group.names}
        rest = tuple(name for name in self.names if name not in grouped)
        return [*groups, RowGroup(rest, "bonferroni")] if rest else groups


def stage_names(node: Node) -> list[str]:
    """A node's rows, in the order of testing."""
    return [" & ".join(stage) for stage in node.stages]


def _at(share: Exact, eps: Fraction) -> Fraction:
    if isinstance(share, Fraction):
        return share
    top, bottom = (
        sum((c * eps**k for k, c in enumerate(polynomial)), Fraction(0))
        for polynomial in (share.numerator, share.denominator)
    )
    return top / bottom


def _is_valid(row: list[Exact], eps: Fraction) -> bool:
    try:
        shares = [_at(share, eps) for share in row if share]
    except ZeroDivisionError:
        return False
    return min(shares) > 0 and sum(shares) <= 1
