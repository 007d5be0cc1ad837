"""Futility, `claim at` and `reject only if` for arrays of trials. As in a run, each of them only
takes the evidence out of some results."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gmcp.engine.batch.decider import Decider, as_tested
from gmcp.engine.batch.trials import NEVER, Flags, Floats, Trials, mark, statistics
from gmcp.methods.futility import least_z, on_z

_CERTAIN = 30.0


def decide(decider: Decider, z: Floats, leaves_at: NDArray[np.int8] | None = None) -> Trials:
    """With every futility rule obeyed, and beside that with those ignored that may be."""
    strategy = decider.strategy
    if not (strategy.has_thresholds or strategy.claims):
        return decider.decide(z, leaves_at)
    obeyed = _Pass(decider, z, leaves_at).through(obey=True)
    if strategy.futility_stop or any(n.futility and not n.is_binding for n in strategy.nodes):
        return replace(obeyed, ignoring_futility=_Pass(decider, z, leaves_at).through(obey=False))
    return obeyed


class _Pass:
    def __init__(self, decider: Decider, z: Floats, leaves_at: NDArray[np.int8] | None) -> None:
        self._leaves_at = leaves_at
        self._decider, self._strategy = decider, (strategy := decider.strategy)
        self._z = dict(zip(statistics(strategy), z, strict=True))
        directed = [name for name, stated in strategy.hypotheses.items() if stated.benefit]
        self._tested = as_tested(strategy, z.copy(), directed)
        # When each hypothesis, and the whole trial, is stopped for futility.
        self._futile_at = np.full((len(strategy.hypotheses), z.shape[1]), NEVER, np.int8)
        self._halted_at = np.full(z.shape[1], NEVER, np.int8)
        self._nothing = 0.0 if strategy.sides == 2 else -1e3
        for row, (name, analysis) in zip(self._tested, self._z, strict=True):
            node = strategy.node(name)
            amount = node.looks[node.look_at(analysis) or 0].information
            size = np.abs(row) if strategy.harm_rejects(name) else row
            row[size < least_z(strategy, name, analysis, amount)] = self._nothing

    def through(self, *, obey: bool) -> Trials:
        strategy, names = self._strategy, list(self._strategy.hypotheses)
        claims = {claim.analysis: claim.unless for claim in strategy.claims}
        for analysis in range(len(strategy.analyses)):
            if analysis in claims:
                rejected = dict(zip(names, self._rejected_by(analysis), strict=True))
                void = ~claims[analysis].holds_in(rejected.__getitem__)
                for row, (_, at) in zip(self._tested, self._z, strict=True):
                    row[void & (at == analysis)] = self._nothing
            if strategy.has_futility:
                self._give_up(analysis, obey)
        trials = self._decider.decide(self._tested, self._leaves_at)
        if not strategy.has_futility:
            return trials
        # A stop rule voids its analysis, and so comes first.
        halted = self._halted_at < trials.stopped_at
        causes = {cause: flags & ~halted for cause, flags in trials.stopped_for.items()}
        stopped_at = np.minimum(trials.stopped_at, self._halted_at)
        futile_at = np.where(self._futile_at <= stopped_at, self._futile_at, np.int8(NEVER))
        causes["futility"] = causes.get("futility", False) | halted
        return replace(trials, stopped_at=stopped_at, stopped_for=causes, futile_at=futile_at)

    def _rejected_by(self, analysis: int) -> Flags:
        return self._decider.decide(self._tested, self._leaves_at).rejected_at <= analysis

    def _give_up(self, analysis: int, obey: bool) -> None:
        strategy, names = self._strategy, list(self._strategy.hypotheses)
        stop = strategy.futility_stop if obey else None
        bounds = [
            (name, schedule.node, bound)
            for name, schedule in self._decider.schedules.items()
            if name in schedule.node.stages[0] and (obey or schedule.node.is_binding)
            for look, bound in zip(schedule.looks, schedule.futility, strict=False)
            if look.analysis == analysis and bound is not None
        ]
        if not bounds and not (stop and stop.analysis == analysis):
            return
        rejected = self._rejected_by(analysis)
        for name, node, bound in bounds:
            met = (self._z[name, analysis] < bound) & ~rejected[names.index(name)]
            if self._leaves_at is not None:
                met &= analysis < self._leaves_at[names.index(name)]
            for member in node.names:
                mark(self._futile_at[names.index(member)], met, analysis)
        if stop and stop.analysis == analysis:
            holds = {
                text: (on_z(strategy, self._decider.schedules[h], rule) or rule).holds(
                    self._z[h, analysis]
                )
                for text, h, rule in stop.comparisons
            }
            halts = stop.when.holds_in(holds.__getitem__) & ~rejected.all(axis=0)
            mark(self._halted_at, halts, analysis)
        best = self._tested.copy()
        for row, hoped, (name, at) in zip(self._tested, best, self._z, strict=True):
            if at > analysis:
                is_over = np.minimum(self._futile_at[names.index(name)], self._halted_at) < NEVER
                row[is_over], hoped[:] = self._nothing, np.where(is_over, self._nothing, _CERTAIN)
        # The trial ends too where futility leaves nothing that any later result could reject.
        is_open = (
            (self._decider.decide(best, self._leaves_at).rejected_at != NEVER) > rejected
        ).any(axis=0)
        mark(self._halted_at, (self._futile_at == analysis).any(axis=0) & ~is_open, analysis)
