"""The shortcut for Bonferroni tests, on a block of trials at once.

Boundaries only relax as nodes are rejected, so each round takes everything that crosses, and
the next round looks only at the trials in which something did.
"""

from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from gmcp.engine.batch.trials import Block, Flags, Floats, statistics
from gmcp.engine.batch.weights import BulkGraph
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.boundaries.many_levels import CriticalValues
from gmcp.model.conditions import Condition
from gmcp.model.strategy import Strategy

# Up to so many nodes every level is solved for, not interpolated: alone, and in a search.
_SOLVED, _SOLVED_IN_A_SEARCH = 7, 2
# Up to so many nodes, all the states of a single-look graph cost less together than one by one.
_EAGER = 12
# The tables start afresh beyond this many numbers, which keeps memory flat.
_MOST_ENTRIES = 3_000_000


class _StateTable:
    """Critical values by the set of rejected nodes, computed when a trial gets there. If there is
    room for every set, its bit mask is its place."""

    def __init__(
        self,
        critical: Sequence[CriticalValues],
        graph: BulkGraph,
        wanted: Sequence[Sequence[tuple[int, int]]],
        as_levels: Container[tuple[int, int]],
    ) -> None:
        """`wanted` has, for each analysis, the (node, look) of each row to be looked up. Those in
        `as_levels` are given as one-sided p-values, and the rest as z."""
        self._graph, self._wanted, self._as_levels = graph, wanted, as_levels
        self._critical, nodes = critical, len(critical)
        self._bits = np.array(
            [1 << i for i in range(nodes)][::-1], np.min_scalar_type(2**nodes - 1)
        )
        self._most_sets = _MOST_ENTRIES // sum(map(len, wanted))
        self._is_missing = np.ones(2**nodes if 2**nodes <= self._most_sets else 0, bool)
        self._tables = [np.empty((len(rows), len(self._is_missing))) for rows in wanted]
        self._place_of: dict[int | bytes, int] = {}
        self._is_eager = nodes <= _EAGER and not any(k for rows in wanted for _, k in rows)

    def bounds(self, analysis: int, rejected: Flags) -> Floats:
        """The critical values by [row, trial], where `rejected` is by [node, trial]."""
        places = self._masked(rejected) if self._is_missing.size else self._hashed(rejected)
        return self._tables[analysis].take(places, axis=1, mode="clip")

    def _masks(self, rejected: Flags) -> NDArray[np.generic]:
        if len(rejected) <= 64:
            return np.asarray(np.einsum("i,ij->j", self._bits, rejected.view(np.uint8)))
        packed = np.packbits(np.ascontiguousarray(rejected.T), axis=1)
        return packed.view(f"V{packed.shape[1]}").ravel()

    def _masked(self, rejected: Flags) -> NDArray[np.intp]:
        masks = self._masks(rejected).astype(np.intp)
        if self._is_missing.any() and (lacking := self._is_missing.take(masks)).any():
            new = np.flatnonzero(self._is_missing) if self._is_eager else np.unique(masks[lacking])
            self._fill(new, new & self._bits[:, None] != 0)
            self._is_missing[new] = False
        return masks

    def _hashed(self, rejected: Flags) -> NDArray[np.intp]:
        if len(self._place_of) > self._most_sets:
            self._place_of = {}
        keys, first, inverse = np.unique(self._masks(rejected), True, True)
        used, place_of = len(self._place_of), self._place_of
        places = np.array([place_of.setdefault(key, len(place_of)) for key in keys.tolist()])
        if len(place_of) > self._tables[0].shape[1]:  # with room to spare, so that copies are rare
            self._tables = [np.pad(table, ((0, 0), (0, len(place_of)))) for table in self._tables]
        if len(place_of) > used:
            self._fill(slice(used, len(place_of)), rejected[:, first[places >= used]])
        return places[inverse]

    def _fill(self, places: NDArray[np.intp] | slice, rejected: Flags) -> None:
        weights = self._graph.weights(rejected)
        z = [values.at(own) for values, own in zip(self._critical, weights, strict=True)]
        for table, wanted in zip(self._tables, self._wanted, strict=True):
            for row, (node, look) in zip(table, wanted, strict=True):
                own = z[node][look]
                row[places] = ndtr(-own) if (node, look) in self._as_levels else own


class ShortcutTests:
    most_trials = None

    def __init__(
        self,
        strategy: Strategy,
        graph: BulkGraph | None = None,
        as_levels: Container[tuple[int, int]] = (),
        one_of_many: bool = False,
    ) -> None:
        row_of = self._row_of = {name: i for i, name in enumerate(strategy.hypotheses)}
        nodes, design = strategy.nodes, strategy.design
        planned, level = (
            schedules(strategy, None, design.boundary(strategy)),
            design.level(strategy),
        )
        # For each analysis, the comparisons open there: (hypothesis, node, look).
        tests = [
            [
                (name, i, k)
                for i, node in enumerate(nodes)
                for name in node.names
                for k in planned[node.name].usable_looks(analysis)
            ]
            for analysis in range(len(strategy.analyses))
        ]
        place = {statistic: row for row, statistic in enumerate(statistics(strategy))}
        self._statistics = [[place[h, nodes[i].looks[k].analysis] for h, i, k in t] for t in tests]
        self._owners = [[row_of[name] for name, _, _ in t] for t in tests]
        self._looks = [[(i, k) for _, i, k in t] for t in tests]
        interpolate = len(nodes) > (_SOLVED_IN_A_SEARCH if one_of_many else _SOLVED)
        shared: dict[object, CriticalValues] = {}
        critical = [
            shared.setdefault(own.plan, CriticalValues(own, level, interpolate=interpolate))
            for own in planned.values()
        ]
        self._table = _StateTable(critical, graph or BulkGraph(strategy), self._looks, as_levels)
        self._heads = [row_of[node.name] for node in nodes]
        self._coprimaries = [
            [row_of[name] for name in stage] for n in nodes for stage in n.stages if len(stage) > 1
        ]
        # A hypothesis cannot cross until its conditions hold: its gate, and `requires`.
        self._conditions = [
            (row_of[name], condition)
            for node in nodes
            for k, stage in enumerate(node.stages)
            for name in stage
            if (condition := Condition("and", node.stages[k - 1]) if k else node.requires)
        ]
        self._beyond = np.greater_equal if strategy.ties_reject else np.greater

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        crossed = np.zeros((len(self._row_of), z.shape[1]), bool)

        def rejected_by(analysis: int) -> Flags:
            if rows := self._statistics[analysis]:
                self._settle(analysis, z if len(rows) == len(z) else z[rows], crossed)
            return self._rejected(crossed)

        return rejected_by

    def _settle(self, analysis: int, z: Floats, crossed: Flags) -> None:
        """Add to `crossed` until nothing more crosses at this analysis."""
        current, trials = crossed, None
        while True:
            # Until something has crossed, all the trials have the same boundaries.
            is_begun = trials is not None or current.any()
            rejected = self._rejected(current if is_begun else current[:, :1])
            new = self._crossing(analysis, z, rejected) > current
            current |= new
            moved = new.any(axis=0)
            count = np.count_nonzero(moved)
            # Setting trials aside costs about as much as a round, so it waits for half of them.
            if 2 * count > z.shape[1]:
                continue
            if trials is not None:
                for row, update in zip(crossed, current, strict=True):
                    row[trials] = update
            if not count:
                return
            kept = np.flatnonzero(moved)
            trials = kept if trials is None else trials[kept]
            z, current = z.take(kept, axis=1, mode="clip"), current.take(kept, axis=1, mode="clip")

    def _crossing(self, analysis: int, z: Floats, rejected: Flags) -> Flags:
        heads = rejected if len(self._heads) == len(rejected) else rejected[self._heads]
        crossing = self._beyond_bounds(analysis, z, self._table.bounds(analysis, heads), rejected)
        if (owners := self._owners[analysis]) != list(range(len(rejected))):
            by_look, crossing = crossing, np.zeros((len(rejected), z.shape[1]), bool)
            for owner, row in zip(owners, by_look, strict=True):
                crossing[owner] |= row
        for owner, condition in self._conditions:
            crossing[owner] &= condition.holds_in(lambda name: rejected[self._row_of[name]])
        return crossing

    def _beyond_bounds(self, analysis: int, z: Floats, bounds: Floats, rejected: Flags) -> Flags:
        return np.asarray(self._beyond(z, bounds))

    def _rejected(self, crossed: Flags) -> Flags:
        if not self._coprimaries:
            return crossed
        rejected = crossed.copy()
        for rows in self._coprimaries:
            rejected[rows] = crossed[rows].all(axis=0)
        return rejected
