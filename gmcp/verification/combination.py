"""The checks of tests whose stages are combined with fixed weights.

If each stage's p-value is valid given the stages before, the combined statistics of a true
intersection are at most those of independent uniform p-values, whatever was dropped.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from gmcp.common.wording import listed, names_phrase
from gmcp.engine.evidence import Evidence
from gmcp.methods.combination.stagewise import LOWEST_Z, CombinationTest
from gmcp.model.design import Combination, Design
from gmcp.model.graph import Graph
from gmcp.model.local_tests import LocalTest
from gmcp.model.observations import Observation, PValue
from gmcp.model.quantities import analyses_of
from gmcp.results.verification import LocalSize
from gmcp.verification import walk
from gmcp.verification.graphs import check_graph
from gmcp.verification.groups import corners, correlations_of
from gmcp.verification.ledger import TOLERANCE, Ledger, count_text, intersections_phrase
from gmcp.verification.probe import affordable
from gmcp.verification.routes.adaptive import PRODUCT_ERROR, product_size
from gmcp.verification.routes.sequential import Values, first_crossings
from gmcp.verification.waste import Waste

# The stagewise levels at which each intersection's test is tried.
_LEVELS = (1e-4, 0.025, 0.5)
_POINTS = 2**15


def check_combination(ledger: Ledger) -> None:
    if not (method := ledger.strategy.combination):
        return _check_own_stages(ledger)
    strategy, test = ledger.strategy, CombinationTest(ledger.strategy)
    size, error = _size_of_boundaries(ledger, test, method)
    every = (1 + np.argsort(-test.holds[:, 1:].sum(axis=0), kind="stable")).tolist()
    ledger.intersections, chosen = len(every), affordable(ledger, every, 0.2 * len(every) + 3000)
    graphs: dict[walk.Rejected, Graph] = {}
    tried = {}
    for intersection in chosen:
        members = test.members(intersection)
        nodes = [strategy.node(name).name for name in members]
        rejected = frozenset(node.name for node in strategy.nodes) - set(nodes)
        graph = graphs[rejected] = Graph.of(strategy).after(sorted(rejected))
        tried[intersection] = dict(zip(nodes, members, strict=True)), graph
        if (weight := float(sum(graph.totals.values()))) > 1:
            message = f"The weights of {names_phrase(members)} sum to {weight:g}."
            ledger.fail("overspending", members, message)
        own = LocalSize(members, float(strategy.alpha), size, error)
        ledger.add_size(own if weight else LocalSize(members, 0.0, 0.0))
    _check_stage_tests(ledger, test, tried)
    waste = Waste(strategy)
    for rejected, graph in graphs.items():
        for name in graph.parts if len(graph.parts) > 1 else ():
            if after := graphs.get(rejected | {name}):
                loss = sum(graph.totals.values()) - sum(after.totals.values())
                waste.note_step(rejected, name, graph, float(loss))
    ledger.waste += waste.findings()
    first = f"The null chance that the weighted {method.statistic} of the stages' p-values crosses"
    if method.is_normal:
        first = (
            "Whether the stages' weights give standard normal statistics with independent "
            "increments, and the null chance that these cross"
        )
    titles = dict.fromkeys(["Bonferroni", "Simes", *(t.title for t in strategy.local_tests)])
    ledger.checked += [
        f"{first} the boundaries. That bounds the size of the local test of "
        f"{intersections_phrase(len(every))}.",
        "Whether each intersection's weights sum to at most 1, and whether its stagewise p-value "
        f"is that of the {listed(titles, 'or')} test of the members that are still in the trial.",
    ]
    if len(chosen) < len(every):
        ledger.unchecked.append(
            f"The weights and stagewise p-values were checked in {count_text(len(chosen))} of the "
            "intersections. A larger effort takes more."
        )
    return None


def _check_own_stages(ledger: Ledger) -> None:
    """If each combined z is that of a group sequential test, what is left is a plain graph."""
    strategy = ledger.strategy
    for name in strategy.design.combined:
        looks, columns = [(name, at) for at in analyses_of(strategy, name)], []
        for unit in np.eye(len(looks)).tolist():
            results = {
                look: Observation(PValue.of_z(z, strategy.sides), z=z, direction=1)
                for look, z in zip(looks, unit, strict=True)
            }
            tested = Evidence.of(strategy, results).observations
            columns.append([tested[look].z for look in looks])
        planned = np.array([look.information for look in strategy.node(name).looks], float)
        _check_increments(ledger, [name], np.array(columns).T, planned)
    ledger.checked.append(
        "Whether the stages' weights give standard normal statistics with independent increments, "
        "at the planned information."
    )
    ledger.strategy = replace(strategy.deciding(()), design=Design(strategy.design.weighting))
    check_graph(ledger)
    ledger.strategy = strategy


def _check_increments(
    ledger: Ledger, names: Sequence[str], weights: Values, information: Values
) -> None:
    """`weights` is what the engine makes of one unit in each stage, by [look, stage]."""
    expected = np.sqrt(np.divide.outer(information, information))
    if not np.abs(np.triu(weights @ weights.T - expected)).max() < 1e-9:
        message = "The combined statistics are not standard normal with independent increments."
        ledger.fail("engine", names, message)


def _size_of_boundaries(
    ledger: Ledger, test: CombinationTest, method: Combination
) -> tuple[float, float]:
    """With the error in that figure."""
    units = np.eye(len(test.bounds))
    if method.is_normal:
        _check_increments(ledger, test.names, test.combined(units), test.fractions)
        return sum(first_crossings(test.fractions.tolist(), ndtr(-test.bounds).tolist())), 0.0
    draws = np.random.default_rng(0).standard_normal((len(units), _POINTS))
    if method.keyword != "fisher":
        ledger.unchecked.append(f"The size of `{method.keyword}` is only simulated.")
        size = float(test.crossed(test.combined(draws))[-1].mean())
        return size, 4 * (size / _POINTS) ** 0.5
    # The weights are read off the products of one p-value of 1/e with others of 1.
    stages = np.where(units > 0, -ndtri(np.exp(-1)), LOWEST_Z)
    weights = -log_ndtr(-test.combined(stages)[-1])
    products = np.cumsum(weights[:, None] * log_ndtr(-draws), axis=0)
    if not np.allclose(log_ndtr(-test.combined(draws)), products, rtol=1e-9):
        ledger.fail("engine", test.names, "The combined statistic is not a weighted product.")
    return product_size(weights, -log_ndtr(-test.bounds)), PRODUCT_ERROR


def _check_stage_tests(
    ledger: Ledger, test: CombinationTest, tried: dict[int, tuple[dict[str, str], Graph]]
) -> None:
    """On the edge of a valid test's region at some level, the engine must give that level. Each
    intersection has the member that stands for each of its nodes, and its graph."""
    strategy, sizes = ledger.strategy, dict[object, float]()
    joint = [group for group in strategy.local_tests if group.uses_correlations]
    for intersection, (members, graph) in tried.items():
        idle = {name: 1.0 for group in joint for name in group.names if name in members}
        cases = [(a, c | idle) for a in _LEVELS for c in corners(strategy, graph.totals, a)]
        for group in joint:
            levels = {h: float(w) * _LEVELS[1] for h, w in graph.totals.items() if h in group.names}
            if funded := {name: level for name, level in levels.items() if level}:
                if (key := tuple(funded.items())) not in sizes:
                    sizes[key] = _joint_level(ledger, group, funded)
                cases.append((sizes[key], dict.fromkeys(members, 1.0) | funded))
        # One stage of as many trials. A hypothesis outside the intersection is false.
        p = np.full((len(test.names), 1, len(cases)), 1e-200)
        inside = np.isin(test.names, [*members.values()])[:, None, None] & (p > 0)
        for node, name in members.items():
            p[test.names.index(name), 0] = [max(corner[node], 1e-200) for _, corner in cases]
        everyone = test.stage_statistics(-ndtri(p), p > 0, intersection)
        # With the others dropped, a larger intersection is tested as this one is.
        larger = np.flatnonzero(test.holds[inside[:, 0, 0]].all(axis=0))[-1]
        survivors = test.stage_statistics(-ndtri(p), inside, int(larger))
        for (level, _), z in zip(cases, np.maximum(everyone, survivors).flat, strict=True):
            if (given := ndtr(-z)) < level * (1 - TOLERANCE):
                names = [*members.values()]
                message = (
                    f"The stagewise p-value of {names_phrase(names)} is {given:.4g} on results "
                    f"that a valid test accepts below {level:g}."
                )
                ledger.fail("engine", names, message)


def _joint_level(ledger: Ledger, group: LocalTest, boundaries: dict[str, float]) -> float:
    """The least alpha at which a parametric test may have these boundaries for `_LEVELS[1]`."""
    from gmcp.verification.routes.union import union_chance  # scipy.stats is slow to import

    strategy, names = ledger.strategy, [*boundaries]
    matrix = correlations_of(strategy, names)[
        :: len(strategy.lead.looks), :: len(strategy.lead.looks)
    ]
    if group.compares_arms:
        # Of the differences between arms' means and that of one control patient.
        matrix = 1 + np.diag([1 / float(strategy.node(name).allocation or 1) for name in names])
        matrix /= np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    size, error = union_chance([*boundaries.values()], matrix, 1, _POINTS)
    return (size - error) * _LEVELS[1] / sum(boundaries.values())
