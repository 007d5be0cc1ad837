"""The closed test on a block of trials at once, with cumulative p-values or combined stages.

Trials are packed 64 to a word, so a table by [intersection, word] is small and quick to combine.
"""

from collections.abc import Mapping
from functools import reduce
from itertools import chain
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from gmcp.engine.batch.trials import Block, Flags, Floats, statistics
from gmcp.methods.boundaries.many_levels import merged
from gmcp.methods.combination.stagewise import CombinationTest
from gmcp.methods.local_tests.intersections import Intersections
from gmcp.methods.local_tests.step_up import StepUpGroup
from gmcp.model.conditions import Condition
from gmcp.model.families import RankedTest
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import GroupTest
from gmcp.model.strategy import Strategy

_Bits: TypeAlias = NDArray[np.uint64]
# The intersections that their own tests reject; and, for each member of a gate or of
# co-primaries, those that it would reject on its own.
_Hits: TypeAlias = tuple[_Bits, dict[str, _Bits]]

_WORD = 64
# Words in a table by [intersection, word], which sets how many trials are taken together.
_TABLE = 1 << 18
# Numbers in one product of matrices, which should stay in the processor's cache.
_CACHED = 32_768


def _packed(flags: Flags) -> _Bits:
    if spare := -flags.shape[-1] % _WORD:
        flags = np.pad(flags, [*[(0, 0)] * (flags.ndim - 1), (0, spare)])
    return np.packbits(flags, axis=-1, bitorder="little").view("<u8")


def _no_trials(trials: int) -> _Bits:
    return _packed(np.zeros(trials, bool))


class _Closure:
    """One block, whose hits at each analysis are `known` beforehand."""

    def __init__(self, strategy: Strategy, trials: int, known: Mapping[int, _Hits]) -> None:
        self._strategy, self._trials, self._known = strategy, trials, known
        self._none = _no_trials(trials)
        self._crossed = dict.fromkeys(strategy.hypotheses, self._none)
        self._rejected = dict(self._crossed)

    def __call__(self, analysis: int) -> Flags:
        # Otherwise one round finds everything, since it tests every intersection.
        conditional = any(node.requires or len(node.names) > 1 for node in self._strategy.nodes)
        while self._round(analysis) and conditional:
            pass
        return self._unpacked(np.array([*self._rejected.values()]))

    def _hits(self, analysis: int) -> _Hits:
        return self._known.get(analysis, (self._none, {}))

    def _unpacked(self, bits: _Bits) -> Flags:
        return np.unpackbits(bits.view(np.uint8), -1, self._trials, "little").view(bool)

    def _holds(self, condition: Condition | None) -> _Bits:
        if condition is None:
            return ~self._none
        return condition.holds_in(self._rejected.__getitem__)

    def _round(self, analysis: int) -> bool:
        """Take every hypothesis whose intersections have all fallen. Whether any did."""
        nodes = self._strategy.nodes
        # Those that hold a rejected node stay rejected.
        fallen = self._none[None]
        for node in nodes:
            fallen = np.concatenate([fallen, fallen | self._rejected[node.stages[-1][0]]])
        hits, own = self._hits(analysis)
        fallen |= hits
        fresh = {}
        for i, node in enumerate(nodes):
            is_open = self._holds(node.requires)
            for stage in node.stages:
                for name in stage:
                    table = fallen | own[name] if name in own else fallen
                    containing = table.reshape(-1, 2, 1 << i, len(self._none))[:, 1]
                    fresh[name] = np.bitwise_and.reduce(containing, axis=(0, 1)) & is_open
                is_open = self._rejected[stage[0]]
        moved = any((bits & ~self._crossed[name]).any() for name, bits in fresh.items())
        for stage in chain.from_iterable(node.stages for node in nodes):
            self._crossed.update((name, self._crossed[name] | fresh[name]) for name in stage)
            together = reduce(np.bitwise_and, (self._crossed[name] for name in stage))
            self._rejected.update(dict.fromkeys(stage, together))
        return moved


class _Threshold:
    """One statistic's critical value in every intersection."""

    def __init__(self, critical: Floats) -> None:
        self._values, self._place = np.unique(critical, return_inverse=True)

    def hits(self, z: Floats) -> _Bits:
        """Each trial is entered at the highest value that it reaches, and passed down."""
        trials, words = np.arange(len(z)), -(-len(z) // _WORD)
        table = np.zeros((len(self._values) + 1, words), np.uint64)
        cells = np.searchsorted(self._values, z, side="right") * words + trials // _WORD
        np.add.at(table.reshape(-1), cells, np.uint64(1) << (trials % _WORD).astype(np.uint64))
        return np.bitwise_or.accumulate(table[:0:-1], axis=0)[::-1][self._place]


def _joint_hits(group: GroupTest, weights: Floats, z: Floats) -> _Bits:
    """A group's test at one look, for each row of weights. `z` is by [member, trial], and minus
    infinity where a member has no result."""
    alpha, p = float(group.strategy.alpha), group.strategy.sides * ndtr(-z)
    if not isinstance(group, StepUpGroup):
        return _packed(group.p_values(weights, np.minimum(p, 1)) <= alpha)
    # A step-up test needs no p-value of an intersection.
    table = np.tile(_no_trials(z.shape[1]), (len(weights), 1))
    for i, needed in enumerate(p / alpha):
        funded = np.flatnonzero(weights[:, i])
        rows, smallest = weights[funded], (z >= z[i]).astype(float)
        hit = np.empty((len(funded), z.shape[1]), bool)
        step = max(_WORD, _CACHED // (len(funded) + 1))
        for part in (slice(start, start + step) for start in range(0, z.shape[1], step)):
            np.less_equal(needed[part], group.shares(rows, smallest[:, part]), out=hit[:, part])
        table[funded] |= _packed(hit)
    return table


class CumulativeTests:
    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self.most_trials = strategy, _WORD * max(1, _TABLE >> len(strategy.nodes))
        family = Intersections(strategy)
        self.schedules = family.schedules
        # By node and analysis, where a group has critical values.
        self.thresholds: dict[tuple[str, int], _Threshold] = {}
        # Each other group, its distinct rows of weights, and the row of each intersection.
        self.joint: list[tuple[GroupTest, Floats, NDArray[np.intp]]] = []
        for group in family.groups:
            weights = merged(family.weights[:, group.columns])
            rows, place = np.unique(weights, axis=0, return_inverse=True)
            place = place.reshape(-1)
            if (critical := group.critical_values(rows)) is None:
                self.joint.append((group, rows, place))
            else:
                self.thresholds |= {key: _Threshold(z[place]) for key, z in critical.items()}

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        return _CumulativeClosure(self, z)


class _CumulativeClosure(_Closure):
    """Its hits depend on what has been rejected."""

    def __init__(self, tests: CumulativeTests, z: Floats) -> None:
        super().__init__(tests.strategy, z.shape[1], {})
        self._tests, self._z = tests, dict(zip(statistics(tests.strategy), z, strict=True))

    def _hits(self, analysis: int) -> _Hits:
        table, own = self._none, dict[str, _Bits]()
        for node in self._strategy.nodes:
            looks = self._usable(node, analysis)
            if not looks or (node.name, looks[0]) not in self._tests.thresholds:
                continue
            hits = {name: self._own_hits(node, name, looks) for name in node.names}
            if len(hits) > 1:
                own |= hits
                left = ~self._rejected[node.stages[-1][0]]
                hits = {name: (bits | self._crossed[name]) & left for name, bits in hits.items()}
            table = table | reduce(np.bitwise_and, hits.values())
        for group, rows, place in self._tests.joint:
            z = np.array([self._usable_z(name, analysis) for name in group.names])
            table = table | _joint_hits(group, rows, z)[place]
        return table, own

    def _usable(self, node: Node, analysis: int) -> list[int]:
        schedule = self._tests.schedules[node.name]
        return [schedule.looks[k].analysis for k in schedule.usable_looks(analysis)]

    def _own_hits(self, node: Node, name: str, looks: list[int]) -> _Bits:
        by_look = (self._tests.thresholds[node.name, at].hits(self._z[name, at]) for at in looks)
        hits: _Bits = reduce(np.bitwise_or, by_look)
        return hits & self._holds(node.requires) if node.requires else hits

    def _usable_z(self, name: str, analysis: int) -> Floats:
        node = self._strategy.node(name)
        free = self._holds(node.requires) if self._usable(node, analysis) else self._none
        return np.where(self._unpacked(free), self._z[name, node.looks[0].analysis], -np.inf)


class MixtureTests:
    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self.most_trials = strategy, _WORD * max(1, _TABLE >> len(strategy.nodes))
        weighting = strategy.design.weighting
        row_of = {node.name: i for i, node in enumerate(strategy.nodes)}
        # The critical z by rank, for each set of members; and each intersection's tests, from 1.
        self._critical: dict[tuple[int, ...], dict[int, Floats]] = {}
        self._tests = np.zeros((len(weighting.chain), 1 << len(row_of)), np.intp)
        places: dict[RankedTest, int] = {}
        for members, tests in weighting.mixture().items():
            own = [places.setdefault(test, len(places) + 1) for test in tests]
            self._tests[: len(own), sum(1 << row_of[name] for name in members)] = own
        for test, place in places.items():
            z = -ndtri(np.array(test.shares, float) * float(strategy.alpha) / strategy.sides)
            self._critical.setdefault(tuple(row_of[h] for h in test.names), {})[place] = z[::-1]

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        hits = np.tile(_no_trials(z.shape[1]), (self._tests.max() + 1, 1))
        for rows, tests in self._critical.items():
            ordered, critical = np.sort(z[[*rows]], axis=0), np.array([*tests.values()])
            hits[[*tests]] = np.bitwise_or.reduce(_packed(ordered >= critical[..., None]), axis=1)
        table = reduce(np.bitwise_or, (hits[places] for places in self._tests))
        (look,) = self._strategy.nodes[0].looks
        return _Closure(self._strategy, z.shape[1], {look.analysis: (table, {})})


class CombinedTests:
    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self._test = strategy, CombinationTest(strategy)
        self.most_trials = max(4, _TABLE // self._test.holds.shape[1])

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        strategy, test, trials = self._strategy, self._test, z.shape[1]
        stages = z.reshape(len(test.names), -1, trials)
        analyses = [look.analysis for look in test.schedule.looks]
        active = np.ones(stages.shape, bool)
        if leaves_at is not None:
            active = np.array(analyses)[:, None] < leaves_at[:, None]
        crossed = test.crossed(test.combined(test.stage_statistics(stages, active)))
        # By [hypothesis, look, word]: whether all its intersections cross.
        own = _packed(active & [crossed[holds].all(axis=0) for holds in test.holds])
        known = {
            analysis: (_no_trials(trials), dict(zip(strategy.hypotheses, own[:, k], strict=True)))
            for k, analysis in enumerate(analyses)
        }
        return _Closure(strategy, trials, known)
