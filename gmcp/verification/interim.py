"""The checks of binding interim rules, whose level is calibrated: 2-in-1, and selection."""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from operator import itemgetter

from gmcp.common.wording import number
from gmcp.engine.bounds import one_level_table
from gmcp.engine.evidence import Evidence
from gmcp.engine.run import run
from gmcp.methods.interim.branching import regions
from gmcp.model.adaptive import InterimDecision
from gmcp.model.dependence import Dependence
from gmcp.model.graph import Graph
from gmcp.model.observations import Observation
from gmcp.model.strategy import Strategy
from gmcp.results.verification import Finding, LocalSize
from gmcp.verification.ledger import Ledger
from gmcp.verification.node_tests import NodeTest, NodeTests, planned_information
from gmcp.verification.probe import probe, tempting_results
from gmcp.verification.routes.adaptive import AnyOf, BestArm, Branch, worst_branching

_NO_WORSE = ". No mean beats always taking one branch."


def check_branch(ledger: Ledger) -> None:
    """The first false rejection in a graph is by a true hypothesis, at no more than its level in
    the intersection of the true ones. So each such set is held against each of the other branch."""
    strategy, decision = ledger.strategy, ledger.strategy.decision
    assert decision
    alpha, level = float(strategy.alpha), strategy.design.level(strategy)
    statistic, node_tests = strategy.statistics[0].name, NodeTests(ledger)
    *_, (_, low), (cutpoint, high) = regions(strategy, float(level))
    below, above = (list(_true_sets(node_tests, strategy, p.continues)) for p in (low, high))
    values = [{name: float(value) for name, value in decision.correlations}]
    if decision.order:
        values = [
            dict.fromkeys(low.continues, larger) | dict.fromkeys(high.continues, smaller)
            for smaller, larger in combinations_with_replacement((-0.5, 0, 0.5, 0.9), 2)
        ]
    sides = [
        [[_any_of(strategy, tests, rho) for rho in values] for tests in side]
        for side in (below, above)
    ]
    worst = 0.0, ""
    for (i, first), (j, second) in product(enumerate(below), enumerate(above)):
        error, distance = max(map(worst_branching, sides[0][i], sides[1][j]), key=itemgetter(0))
        where = "" if distance is None else f"{statistic} has a mean of {cutpoint - distance:.4f}"
        names = tuple(name for name in strategy.hypotheses if name in first | second)
        ledger.add_size(LocalSize(names, alpha, error), where and f"That is when {where}.")
        worst = max(worst, (error, where))
    order = list(strategy.hypotheses)
    for tests in sorted([*below, *above], key=lambda own: [order.index(name) for name in own]):
        size = sum(test.size for test in tests.values())
        ledger.add_size(LocalSize(tuple(tests), float(level), size))
        if level < alpha * 0.999 and len(tests) == 1:
            ((name, test),) = tests.items()
            message = (
                f"{name} is tested at {number(test.levels[-1])}, to allow for the worst mean of "
                f"{statistic}. At other means the error is below alpha."
            )
            ledger.waste.append(Finding("conservative", (name,), message, alpha - size))
    ledger.checked.append(
        "The null chance of crossing the boundaries: in each branch alone, "
        f"and in whichever is taken, at every mean of {statistic}"
        + ", for every set of true hypotheses that hold alpha" * strategy.design.passes_alpha
        + f", at {len(values)} pairs of correlations in the stated order" * bool(decision.order)
        + (f". It is largest when {worst[1]}." if worst[1] else _NO_WORSE)
    )
    if strategy.transitions:
        node_tests.check_rising_levels()

    def rejections(tests: dict[str, NodeTest], z: float) -> list[str]:
        results = tempting_results(strategy, {h: test.boundaries for h, test in tests.items()})
        key = statistic, strategy.analyses[decision.analysis]
        return run(strategy, results | {key: Observation(z=z)}).rejected

    # Nothing in the other branch may be rejected either, though its p-values are 0.
    cases = (below, high, cutpoint - 1e-6), (above, low, cutpoint + 1e-6)
    probe(
        ledger,
        (([*t, *other.continues], rejections(t, z)) for own, other, z in cases for t in own),
    )


def _true_sets(
    tests: NodeTests, strategy: Strategy, branch: tuple[str, ...]
) -> Iterator[dict[str, NodeTest]]:
    """Each is reached by rejecting hypotheses that have alpha, and known by those left with it."""
    share, seen = strategy.design.level(strategy) / strategy.alpha, set()
    graphs = [Graph.of(strategy)]
    for graph in graphs:
        funded = tuple(h for h in strategy.hypotheses if h in branch and graph.totals.get(h))
        if funded and funded not in seen:
            seen.add(funded)
            graphs += map(graph.without, funded)
            weights = {h: tuple(w * share for w in graph.weights_by_look(h)) for h in funded}
            yield {name: tests.of(name, own) for name, own in weights.items()}


def _any_of(strategy: Strategy, tests: dict[str, NodeTest], rho: dict[str, float]) -> AnyOf:
    own = {h: Branch(planned_information(t.node), t.boundaries, rho[h]) for h, t in tests.items()}
    known, pairs = Dependence(strategy), []
    last = {name: (name, test.node.looks[-1].analysis) for name, test in tests.items()}
    for name in own:
        # No hypothesis has two partners before it, so the pairs form no cycle.
        earlier = [h for h in own if (h, name) in known.stated]
        if earlier:
            both, other = max((known.correlation(last[h], last[name]), h) for h in earlier)
            pairs.append((own[other], own[name], both))
    return AnyOf(list(own.values()), pairs)


def check_selection(ledger: Ledger) -> None:
    """Arms that work can only take the selection away from those that do not. So with some arms
    true nulls, the error is at most that of selecting among those arms alone."""
    strategy, decision = ledger.strategy, ledger.strategy.decision
    assert decision
    names, alpha = tuple(strategy.hypotheses), float(strategy.alpha)
    entry = one_level_table(strategy).nodes[0]
    (interim, *rows), sizes = entry.levels[0].boundaries, planned_information(entry.node)
    smallest = min(planned_information(node) for node in strategy.nodes)
    best, worst = _correlations(decision, smallest[0], smallest[-1])
    for schedule in map(Evidence.of(strategy, {}).schedule, names):
        used = schedule.critical_values(schedule.throughout(strategy.alpha))
        if any(z < row.z - 1e-9 for z, row in zip(used, (interim, *rows), strict=True)):
            name = schedule.node.name
            ledger.fail("engine", [name], f"A run tests {name} below its critical values.")
    # A stop on conditional power does not bind.
    stops = (float(c.threshold) for c in decision.comparisons if c.measure.kind == "z")
    stop = next(stops, -math.inf)
    free = decision.adjustment == "any choice"

    def chosen(correlation: float, futility: float) -> BestArm:
        return BestArm(futility, interim.z, Branch(sizes[1:], [row.p for row in rows], correlation))

    ratios = {node.name: float(node.allocation or 1) for node in strategy.nodes}
    alike = [[name for name in names if ratios[name] == r] for r in dict.fromkeys(ratios.values())]
    selection = chosen(worst, -math.inf) if free else chosen(best, stop)
    for counts in product(*(range(len(group), -1, -1) for group in alike)):
        if true := [name for group, n in zip(alike, counts, strict=True) for name in group[:n]]:
            size = selection.error([ratios[name] for name in true])
            ledger.add_size(LocalSize(tuple(true), alpha, size))
    rule = "by the rule that raises the error most" if free else "as the best"
    ledger.checked.append(
        f"The chance that an arm without effect is selected {rule} and crosses the boundaries, "
        "for every number of such arms. Arms of one size are alike, so one such set "
        "stands for all."
    )
    if free and (spare := alpha - chosen(best, stop).error([*ratios.values()])) > alpha / 1000:
        message = f"If the best arm is taken, {number(spare)} of alpha goes unused."
        ledger.waste.append(Finding("conservative", names, message, spare))


def _correlations(
    decision: InterimDecision, completers: float, final: float
) -> tuple[float, float]:
    """The correlation of an arm's final mean with its interim estimate, and with the best
    prediction that could be made from the interim data. Each patient has variance 1."""
    explained = float(decision.early.correlation) ** 2 if decision.early else 0.0
    early = float(decision.early.patients) if decision.early else completers
    # What the early endpoint explains is averaged over everyone, the rest over the completers.
    estimate = explained / early + (1 - explained) / completers
    known = explained * early + (1 - explained) * completers
    return math.sqrt(1 / final / estimate), math.sqrt(known / final)
