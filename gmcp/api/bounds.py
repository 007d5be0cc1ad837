"""Boundaries, at one level or at every level that can be reached."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from gmcp.api.load import require_strategy
from gmcp.common.errors import GmcpError
from gmcp.common.numerals import p_value
from gmcp.common.punctuation import plain
from gmcp.common.wording import listed
from gmcp.engine.bounds import intersection_table, member_test, one_level_table
from gmcp.engine.levels.reachable import level_table, table_at_level
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.weighting.global_tests import chi_squared_bound
from gmcp.model.boundaries import Boundary
from gmcp.model.effect_scale import effect_scale
from gmcp.model.exact import read_number
from gmcp.model.graph import Graph
from gmcp.model.hypotheses import Node
from gmcp.model.observations import Observation, Observations
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.single import ndtri
from gmcp.results.bounds import LevelTable, Scales

if TYPE_CHECKING:
    from gmcp.results.bounds import IntersectionTable


def boundaries(
    strategy: Strategy,
    hypothesis: str,
    alpha: float | Fraction | str | None = None,
    *,
    after: Iterable[str] = (),
    information: Mapping[str, float] | None = None,
) -> list[Boundary]:
    """A row for each look of a hypothesis, with `.z` and the nominal `.p`.

    The level is `alpha` if given; otherwise what the graph gives the hypothesis once those in
    `after` are rejected. `information`, by analysis, replaces the planned information.

    In a closed test these are its boundaries in the intersection of all but `after`; with
    `alpha`, those of the hypothesis tested on its own.
    """
    require_strategy(strategy)
    node, rejected = strategy.node(plain(str(hypothesis))), _names(after)
    if alpha is not None and rejected:
        raise GmcpError("Give either `alpha` or `after`: each of them sets the level.")
    if strategy.design.has_one_level:
        if rejected or information:
            raise GmcpError(
                "`after` and `information` apply to a graph. This strategy has one level for "
                "each hypothesis: leave them out, and give observed information to `run`."
            )
        return list(own_levels(strategy, [node.name], alpha=alpha).nodes[0].levels[0].boundaries)
    observed = _observed(strategy, node.name, information or {})
    # A gate keeps its alpha until the member that is tested last is rejected.
    gone = {strategy.node(h).name for h in rejected if h in strategy.node(h).stages[-1]}
    gone.discard(node.name)
    if alpha is not None:
        levels = (_level(alpha),) * len(node.looks)
    elif strategy.design.weighting.mixes or _is_ranked(strategy, node, gone):
        raise GmcpError(
            f"{node.name} has no one boundary: that depends on the other p-values. `bounds` lists "
            "those that it can have; `alpha` tests it on its own."
        )
    elif strategy.local_tests:
        return _in_intersection(strategy, node, gone, observed)
    else:
        weights = Graph.of(strategy).after(gone).weights_by_look(node.name)
        levels = tuple(weight * strategy.design.level(strategy) for weight in weights)
    return list(schedules(strategy, observed)[node.name].rows(levels))


def bounds(
    strategy: Strategy,
    hypotheses: Iterable[str] = (),
    *,
    alpha: float | Fraction | str | None = None,
    information: object = None,
    after: object = None,
    previous: Strategy | None = None,
    add_looks: Mapping[str, object] | None = None,
) -> LevelTable | IntersectionTable:
    """The boundaries of these hypotheses, or of all, at every level that each can reach. For a
    closed test, the boundaries in every intersection that contains one of them.

    `information` has observed counts: `{"OS@IA": 210}`, or a table as for `run`, whose p-values
    are not used. The other arguments are those of `run`. With `after`, only the levels that can
    still be reached are given.
    """
    require_strategy(strategy)
    if add_looks or previous or information is not None or after is not None:
        # On demand, to keep the start of the plain command short.
        from gmcp.api.chain import chained, counts_of
        from gmcp.engine.committee import open_bounds

        if alpha is not None:
            raise GmcpError("--alpha is for planned boundaries. Leave it out to see every level.")
        read = partial(counts_of, information)
        result = chained(strategy, read, after, previous, add_looks or {}, {})
        nodes = named_nodes(result.strategy, hypotheses) or list(result.strategy.nodes)
        return open_bounds(result, nodes)
    if strategy.tests_intersections and alpha is None:
        return intersection_table(
            strategy, [node.name for node in named_nodes(strategy, hypotheses)]
        )
    return own_levels(strategy, hypotheses, alpha=alpha)


def own_levels(
    strategy: Strategy,
    hypotheses: Iterable[str] = (),
    *,
    alpha: float | Fraction | str | None = None,
) -> LevelTable:
    """As `bounds`, but with each hypothesis tested on its own, whatever its `test`."""
    nodes = named_nodes(strategy, hypotheses) or strategy.nodes
    level = None if alpha is None else _level(alpha)
    if strategy.design.has_one_level:
        return one_level_table(strategy, nodes, level)
    return level_table(strategy, nodes) if level is None else table_at_level(strategy, nodes, level)


def scales_of(table: LevelTable | IntersectionTable) -> Scales:
    """The boundaries of a table as estimates and as values of chi-squared."""
    strategy = table.strategy
    tests = table.intersections if not isinstance(table, LevelTable) else ()
    highest = {
        (row, p): replace(row, p=float(p), z=-ndtri(float(p) / strategy.sides))
        for member in {member for test in tests for member in test.values()}
        if member.weight and (p := member.highest) is not None
        for row in member.boundaries
    }
    effects = {h: scale for h in strategy.hypotheses if (scale := effect_scale(strategy, h))}
    joint = {i.name: chi_squared_bound(strategy, i.name) for i in strategy.intersections}
    critical = {name: bound for name, bound in joint.items() if bound}
    return Scales(effects, critical, highest, is_observed=table.so_far is not None)


def _names(hypotheses: Iterable[str]) -> list[str]:
    return [plain(str(h)) for h in ([hypotheses] if isinstance(hypotheses, str) else hypotheses)]


def named_nodes(strategy: Strategy, hypotheses: Iterable[str]) -> list[Node]:
    return list(dict.fromkeys(map(strategy.node, _names(hypotheses))))


def _observed(strategy: Strategy, name: str, information: Mapping[str, float]) -> Observations:
    looks = [strategy.analyses[look.analysis] for look in strategy.node(name).looks]
    if not hasattr(information, "items"):
        raise GmcpError(f'Give the information by analysis, as in {{"{looks[0]}": 331}}.')
    observed = {}
    for analysis, amount in information.items():
        if analysis not in looks:
            raise GmcpError(f"{name} has no look at {analysis}. It is tested at {listed(looks)}.")
        observed[name, analysis] = Observation(
            information=read_number(amount, f"The information at {analysis}"), place="information"
        )
    return observed


def _is_ranked(strategy: Strategy, node: Node, gone: set[str]) -> bool:
    family = strategy.family(node.name)
    return bool(family and family.is_step_up and len(set(family.names) - gone) > 1)


def _in_intersection(
    strategy: Strategy, node: Node, gone: set[str], observed: Observations
) -> list[Boundary]:
    from gmcp.methods.local_tests.intersections import Intersections

    family = Intersections(strategy, observed)
    member = member_test(family, node.name, family.whole ^ family.of(gone))
    if member.test and member.highest is not None:
        raise GmcpError(
            f"Under {member.test.title}'s test {node.name} has no one boundary: it goes "
            f"from {p_value(member.boundaries[0].p)} to {p_value(member.highest)} with the rank "
            "of its p-value. `bounds` lists every intersection; `alpha` tests it on its own."
        )
    if observed and member.test and member.test.uses_correlations:
        raise GmcpError(
            f"The boundaries of {node.name} depend on the information of its whole group. Give "
            "that to `run`, which reports the boundaries that it used."
        )
    return list(member.boundaries)


def _level(alpha: float | Fraction | str) -> Fraction:
    level = read_number(alpha, "The level")
    if not 0 <= level < 1:
        raise GmcpError(f"The level is {alpha}. It must be at least 0 and below 1.")
    return level
