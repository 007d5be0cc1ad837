"""Planned boundaries by intersection, or at the one level that a design has."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from gmcp.methods.boundaries.looks import schedules
from gmcp.model.boundaries import Boundary, Schedule
from gmcp.model.graph import Graph
from gmcp.model.hypotheses import Node
from gmcp.model.observations import Observations
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.single import ndtri
from gmcp.results.bounds import (
    BoundaryPlot,
    IntersectionTable,
    Level,
    LevelTable,
    MemberTest,
    NodeLevels,
)
from gmcp.results.run import Result

if TYPE_CHECKING:
    from gmcp.methods.local_tests.intersections import Intersections

# With more nodes than this, a table lists only the whole family and each node on its own.
MOST_NODES_LISTED = 8


def one_level_table(
    strategy: Strategy,
    nodes: Iterable[Node] | None = None,
    alpha: Fraction | None = None,
    planned: Mapping[str, Schedule] | None = None,
) -> LevelTable:
    """At the strategy's familywise alpha or at another. With combined stages the boundaries are
    for the combined z of every intersection."""
    at_alpha = strategy if alpha is None else replace(strategy, alpha=alpha)
    design = strategy.design
    level = design.level(at_alpha)
    planned = planned or schedules(strategy, None, design.boundary(at_alpha))
    entries = []
    for node in strategy.nodes if nodes is None else nodes:
        by_look = (level,) * len(node.looks)
        gates = tuple(i.name for i in strategy.intersections if node.name in i.members)
        own = Level(by_look, (gates,) if gates else (), planned[node.name].rows(by_look))
        entries.append(NodeLevels(node, (own,)))
    return LevelTable(strategy, tuple(entries))


def intersection_table(
    strategy: Strategy,
    nodes: Iterable[str] = (),
    observations: Observations | None = None,
    rejected: Iterable[str] = (),
) -> IntersectionTable:
    """The tests of the intersections that contain any of these nodes, or of all that are left."""
    from gmcp.methods.local_tests.intersections import Intersections

    family, count = Intersections(strategy, observations), len(strategy.nodes)
    left = family.whole ^ family.of(rejected)
    test_of = _in_mixture if strategy.design.weighting.mixes else member_test
    wanted, complete = family.of(nodes) or family.whole, count <= MOST_NODES_LISTED
    sets = range(1, family.whole + 1) if complete else {left, *(1 << i for i in range(count))}
    ordered = sorted(
        (k for k in sets if k & wanted and not k & ~left),
        key=lambda k: (-k.bit_count(), [i for i in range(count) if k >> i & 1]),
    )
    tests = ({name: test_of(family, name, k) for name in family.names(k)} for k in ordered)
    return IntersectionTable(strategy, tuple(tests), complete)


def boundaries_after(strategy: Strategy) -> Callable[[str, Iterable[str]], Iterable[Boundary]]:
    """From a hypothesis and some that are rejected, to its planned boundaries then. Names that the
    strategy lacks count for nothing."""
    from gmcp.methods.local_tests.intersections import Intersections

    family, graph = Intersections(strategy) if strategy.local_tests else None, Graph.of(strategy)
    planned = schedules(strategy)

    def rows(name: str, rejected: Iterable[str]) -> Iterable[Boundary]:
        if name not in strategy.hypotheses:
            return ()
        node = strategy.node(name)
        gone = {strategy.node(h).name for h in rejected if h in strategy.hypotheses} - {node.name}
        if strategy.design.has_one_level:
            return one_level_table(strategy, [node]).nodes[0].levels[0].boundaries
        if family:
            return member_test(family, node.name, family.whole ^ family.of(gone)).boundaries
        weights = graph.after(gone).weights_by_look(node.name)
        return planned[node.name].rows(
            [weight * strategy.design.level(strategy) for weight in weights]
        )

    return rows


def member_test(family: Intersections, node: str, intersection: int) -> MemberTest:
    """One node's part in the test of an intersection."""
    group, schedule = family.group_of(node), family.schedules[node]
    weights = family.exact_weights(intersection, group.names)
    own = weights[group.names.index(node)]
    if own in (0, sum(weights)):
        return MemberTest(
            own, None, schedule.rows(schedule.throughout(own * family.strategy.alpha))
        )
    return MemberTest(own, group.test, *group.member_boundaries(weights, node))


def planned_plots(table: LevelTable) -> list[BoundaryPlot]:
    """At the lowest and the highest level of the table. Nodes that are alike share a plot."""
    alike: dict[tuple[object, ...], BoundaryPlot] = {}
    for entry in table.nodes:
        if entry.levels and _is_plotted(table.strategy, entry.node):
            ends = tuple(dict.fromkeys((entry.levels[0], entry.levels[-1])))
            key = entry.node.unit, *(level.boundaries for level in ends)
            others = alike[key].nodes if key in alike else ()
            alike[key] = BoundaryPlot((*others, entry.node), ends)
    return list(alike.values())


def run_plots(result: Result, nodes: Sequence[Node]) -> Iterator[BoundaryPlot]:
    """For each hypothesis with a result, on the information observed: at its initial level, the
    level at which it was last tested, and the highest."""
    strategy, start = result.strategy, Graph.of(result.strategy)
    observed = schedules(strategy, result.observations)
    for node in (node for node in nodes if _is_plotted(strategy, node)):
        for member in node.members:
            schedule, points = observed[node.name].of(member.name), []
            for look in schedule.looks:
                seen = result.observations.get((member.name, strategy.analyses[look.analysis]))
                if seen and seen.p and not seen.held and not seen.p.is_range:
                    z = -ndtri(float(seen.p.high) / strategy.sides)
                    z = -z if strategy.sides == 2 and seen.direction < 0 else z
                    points.append((float(look.information or 1), z if seen.z is None else seen.z))
            if not points:
                continue
            others = [other.name for other in strategy.nodes if other is not node]
            # The graph of a step is that which follows it.
            before = zip((start, *(s.graph for s in result.steps)), result.steps, strict=False)
            tested = [graph for graph, step in before if step.hypothesis == member.name]
            graphs = start, *tested[-1:], start.after(others)
            weights = (g.weights_by_look(node.name) for g in graphs if node.name in g.totals)
            by_look = [tuple(w * strategy.alpha for w in ws) for ws in dict.fromkeys(weights)]
            levels = tuple(Level(own, (), schedule.rows(own)) for own in by_look if own[-1])
            if levels:
                alone = replace(node, members=(member,), stages=((member.name,),))
                yield BoundaryPlot((alone,), levels, tuple(points))


def _is_plotted(strategy: Strategy, node: Node) -> bool:
    """Whether its own z meets boundaries of its own at several looks."""
    return len(node.looks) > 1 and not strategy.local_tests and not strategy.design.interim


def _in_mixture(family: Intersections, node: str, intersection: int) -> MemberTest:
    strategy, schedule = family.strategy, family.schedules[node]
    graph = Graph.of(strategy).after(family.names(family.whole ^ intersection))
    rows = schedule.rows((graph.totals[node] * strategy.alpha,))
    for test in graph.ranked_tests:
        if node in test.names and len(set(test.shares)) > 1:
            return MemberTest(test.shares[0], test.family, rows, test.shares[-1] * strategy.alpha)
    return MemberTest(graph.totals[node], None, rows)
