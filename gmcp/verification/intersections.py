"""The check of hypotheses that are each tested at the full alpha: behind intersections that
must fall first, or in separate trials."""

import math

import numpy as np

from gmcp.common.wording import counted
from gmcp.engine.run import run
from gmcp.model.strategy import Strategy
from gmcp.results.verification import LocalSize
from gmcp.verification.ledger import Ledger
from gmcp.verification.node_tests import NodeTests
from gmcp.verification.probe import affordable, probe, tempting_results

# A sound strategy has a node for each set, so more than this shows a fault many times over.
_MOST_SETS = 5000


def check_intersections(ledger: Ledger) -> None:
    strategy, tests = ledger.strategy, NodeTests(ledger)
    true_sets = _true_sets(strategy)
    ledger.intersections = len(true_sets)
    if len(true_sets) >= _MOST_SETS:
        ledger.unchecked.append("There are more sets of true hypotheses than can be visited.")
    for true in true_sets:
        exposed = _exposed(strategy, true)
        size = min(1.0, math.fsum(tests.at_full_alpha(name).size for name in exposed))
        cause = "More than one of them is tested at the full alpha." if len(exposed) > 1 else ""
        ledger.add_size(LocalSize(true, float(strategy.alpha), size), cause)
    ledger.checked.append(
        f"The {counted(len(true_sets), 'set')} of hypotheses that can be exactly the true ones, "
        "and for each the null chance of crossing the boundaries of those in it that no other "
        "true hypothesis guards."
    )

    def rejections(true: tuple[str, ...]) -> list[str]:
        boundaries = {n: tests.at_full_alpha(n).boundaries for n in _exposed(strategy, true)}
        return run(strategy, tempting_results(strategy, boundaries)).rejected

    tests.check_binding()
    each = 1000 * sum(len(node.looks) ** 2 for node in strategy.nodes)
    probe(ledger, ((true, rejections(true)) for true in affordable(ledger, true_sets, each)))


def check_separate_trials(ledger: Ledger) -> None:
    strategy, tests = ledger.strategy, NodeTests(ledger)
    sizes = {node.name: tests.at_full_alpha(node.name).size for node in strategy.nodes}
    if len(sizes) > 1:
        overall = 1 - math.prod(1 - size for size in sizes.values())
        cause = "Separate trials control the error of each trial, not across them."
        ledger.add_size(LocalSize(tuple(sizes), float(strategy.alpha), overall), cause)
    for name, size in sizes.items():
        ledger.add_size(LocalSize((name,), float(strategy.alpha), size))
    tests.check_binding()
    ledger.checked.append(
        "The null chance of crossing the boundaries in each trial, and in any of them."
    )


def _exposed(strategy: Strategy, true: tuple[str, ...]) -> list[str]:
    """Those that no other true hypothesis guards. A first false rejection is of one of them."""
    guards = {name: strategy.node(name).requires for name in strategy.hypotheses}
    false = set(guards) - set(true)
    # A false hypothesis that waits for a true one opens nothing either.
    while barred := {h for h in false if (guard := guards[h]) and not guard.holds(false)}:
        false -= barred
    return [h for h in true if (guard := guards[h]) is None or guard.holds(false)]


def _true_sets(strategy: Strategy) -> list[tuple[str, ...]]:
    """Every set of nodes that can be exactly the true ones, the largest first.

    Each hypothesis is a linear contrast, and is implied by others if it lies in their span.
    """
    members = {item.name: set(item.members) for item in strategy.intersections}
    names = [node.name for node in strategy.nodes if node.name not in members]
    contrasts = np.zeros((len(names), len(strategy.arms) + len(names)))
    for i, name in enumerate(names):
        pair = strategy.node(name).compares if strategy.sides == 2 else None
        if pair:
            contrasts[i, [strategy.arms.index(arm) for arm in pair]] = 1, -1
        else:  # nothing implies it: an inequality, or an effect of its own
            contrasts[i, len(strategy.arms) + i] = 1

    def implied(true: frozenset[int]) -> frozenset[int]:
        span = contrasts[sorted(true)]
        beyond = contrasts - contrasts @ np.linalg.pinv(span) @ span
        return frozenset(np.flatnonzero(np.abs(beyond).max(axis=1) < 1e-9).tolist())

    queue: list[frozenset[int]] = [frozenset()]
    seen = set(queue)
    for true in queue:
        if len(queue) > _MOST_SETS:
            break
        fresh = {implied(true | {i}) for i in range(len(names)) if i not in true} - seen
        seen |= fresh
        queue += sorted(fresh, key=sorted)
    sets = [{names[i] for i in true} for true in sorted(queue[1:], key=len, reverse=True)]
    return [
        tuple(name for name in strategy.hypotheses if members.get(name, {name}) <= true)
        for true in sets
    ]
