"""Quicker ways to the same decisions, for a plain graph that is tested once."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from gmcp.engine.batch.shortcut import ShortcutTests
from gmcp.engine.batch.trials import Block, Flags, Floats, Tests, matrix_product
from gmcp.engine.batch.weights import BulkGraph
from gmcp.methods.local_tests.intersections import Intersections
from gmcp.methods.local_tests.step_up import Smallest, StepUp, StepUpGroup
from gmcp.model.graph import share_matrix
from gmcp.model.strategy import Strategy

# Beyond these numbers of nodes, and of arrows for each, few trials share a set of rejections.
_MANY_NODES, _MANY_ARROWS = 13, 2
_MOST_ROUNDS, _STEPS_IN_A_ROUND, _MARGIN = 24, 6, 1e-10
_SETS_AT_ONCE = 4096


def single_look_tests(strategy: Strategy) -> Tests | None:
    nodes, edges, size = strategy.nodes, strategy.transitions, len(strategy.nodes)
    tests = [test for test in strategy.local_tests if isinstance(test, StepUp)]
    is_plain = all(len(n.names) == 1 and not (n.requires or n.members[0].only_if) for n in nodes)
    is_once = len(strategy.analyses) == 1 and not (strategy.design.has_one_level or strategy.claims)
    if not (is_plain and is_once) or len(tests) < len(strategy.local_tests):
        return None
    is_alike = len({n.weight.limit for n in nodes}) == len({e.share.value for e in edges}) == 1
    if is_alike and len(edges) == size * (size - 1) and all(len(t.names) == size for t in tests):
        return _Exchangeable(strategy, tests)
    is_dense = size > _MANY_NODES and len(edges) > _MANY_ARROWS * size
    bonferroni = _Flowing(strategy) if is_dense else ShortcutTests(strategy)
    return _Screened(strategy, bonferroni) if tests else bonferroni


class _SingleLook(ABC):
    most_trials = None

    def __init__(self, strategy: Strategy) -> None:
        self._level = float(strategy.alpha) / strategy.sides

    @abstractmethod
    def _rejected(self, z: Floats) -> Flags: ...

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        return lambda _: self._rejected(z)


class _Exchangeable(_SingleLook):
    """Hommel's (1988) shortcut, for a graph that treats all its nodes alike. Of each size, either
    every intersection falls with that of the largest p-values, or a node needs the first rank."""

    def __init__(self, strategy: Strategy, tests: list[StepUp]) -> None:
        super().__init__(strategy)
        size, self._critical = len(strategy.nodes), list[Floats]()
        self._beyond = np.greater_equal if strategy.ties_reject else np.greater
        (weights,) = BulkGraph(strategy).weights(~np.tri(size, dtype=bool))[-1]
        for gone, weight in enumerate(weights):
            ranks = np.arange(1, size - gone + 1)
            smallest = Smallest.exactly(ranks * weight, ranks, len(ranks) * weight, len(ranks))
            shares = tests[0].share(smallest) if tests else weight
            self._critical.append(-ndtri(np.reshape(shares, (-1, 1, 1)) * self._level))

    def _rejected(self, z: Floats) -> Flags:
        rejected = np.ones(z.shape, bool)
        for gone, critical in enumerate(self._critical):
            beyond = self._beyond(z, critical)
            counts = beyond.view(np.uint8).sum(axis=1, dtype=np.uint8)
            ranks = np.arange(gone, gone + len(counts), dtype=np.uint8)[:, None]
            rejected &= beyond[0] | (counts > ranks).any(axis=0)
        return rejected


class _Flowing(_SingleLook):
    """Bonferroni tests with no update of the graph. Rejected nodes pass on what reaches them, one
    arrow at a time, until what is still on its way could bring no other node to its boundary."""

    def __init__(self, strategy: Strategy) -> None:
        super().__init__(strategy)
        sizes, orders = map(np.array, share_matrix(strategy))
        shares = (sizes * (orders == 0))[:, :-1].T
        self._initial, self._shares = shares[:, :1], np.ascontiguousarray(shares[:, 1:])
        self._exact = ShortcutTests(strategy)

    def _rejected(self, z: Floats) -> Flags:
        rejected, trials = np.empty(z.shape, bool), np.arange(z.shape[1])
        needed, held = ndtr(-z) / self._level + _MARGIN, self._initial
        for _ in range(_MOST_ROUNDS):
            for _ in range(_STEPS_IN_A_ROUND):
                passed = held * (held > needed)
                held = matrix_product(self._shares, passed) + self._initial
            crossed = rejected[:, trials] = held > needed
            on_its_way = (held * crossed - passed).sum(axis=0) + 2 * _MARGIN
            kept = np.flatnonzero(((held + on_its_way >= needed) > crossed).any(axis=0))
            trials, needed, held = trials[kept], needed.take(kept, 1), held.take(kept, 1)
            if not len(kept):
                return rejected
        # What is left is close to a boundary, or has alpha that circles or waits for `eps`.
        rest = np.where(rejected[:, trials], np.finfo(float).max, z[:, trials])
        rejected[:, trials] = self._exact.block(rest, None)(0)
        return rejected


class _Screened(_SingleLook):
    """Step-up tests reject whatever Bonferroni tests do, and a p-value above alpha only makes an
    intersection harder. So the intersections that matter differ in the few nodes in between."""

    def __init__(self, strategy: Strategy, bonferroni: Tests) -> None:
        super().__init__(strategy)
        family = Intersections(strategy)
        self._groups = [group for group in family.groups if isinstance(group, StepUpGroup)]
        self._weights, self._bonferroni = np.ascontiguousarray(family.weights), bonferroni

    def _rejected(self, z: Floats) -> Flags:
        rejected = self._bonferroni.block(z, None)(0)
        between, bits = (z >= -ndtri(self._level)) > rejected, 1 << np.arange(len(z))
        left = bits @ ~rejected
        weights = self._weights.take(left, axis=0).T
        for _ in range(2):  # No share exceeds what the nodes in between hold together.
            between &= z >= -ndtri((weights * between).sum(axis=0) * self._level)
        counts = between.sum(axis=0, dtype=np.uint8)
        for count in range(2, counts.max() + 1):
            alike, step = np.flatnonzero(counts == count), max(1, _SETS_AT_ONCE >> count)
            subsets = np.arange(1 << count) >> np.arange(count)[:, None] & 1
            for trials in (alike[start : start + step] for start in range(0, len(alike), step)):
                nodes = between[:, trials].T.nonzero()[1].reshape(-1, count)
                sets = left[trials, None] - bits[nodes] @ subsets
                standing = sets * ~self._falls(sets, nodes, z[:, trials].T)
                rejected[:, trials] = np.bitwise_or.reduce(standing, axis=1) & bits[:, None] == 0
        return rejected

    def _falls(self, sets: NDArray[np.intp], nodes: NDArray[np.intp], z: Floats) -> Flags:
        """By [trial, set]: whether one of the trial's `nodes` rejects the intersection."""
        own = np.take_along_axis(z, nodes, axis=1)[:, None]
        needed, weights = ndtr(-own) / self._level, self._weights.take(sets, axis=0)
        own_weights = weights @ (np.arange(z.shape[1])[:, None] == nodes[:, None]).astype(float)
        crossing = needed <= own_weights
        for group in self._groups:
            smallest = (z[:, group.columns, None] >= own).astype(float)
            shares = group.shares(weights.take(group.columns, axis=2), smallest)
            crossing |= np.where(np.isin(nodes, group.columns)[:, None], needed, np.inf) <= shares
        return np.asarray((crossing & (own_weights > 0)).any(axis=2))
