"""Counts over simulated trials. Sums are exact, so the order of adding them cannot matter."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from gmcp.engine.batch.trials import NEVER, Flags, Floats, Trials
from gmcp.model.strategy import Strategy
from gmcp.results.simulation import Key

# In each trial of a block, whether each event happened and what each quantity was.
ByTrial: TypeAlias = dict[Key, Flags | Floats]


class Tally:
    def __init__(self, blocks: Iterable[ByTrial] = ()) -> None:
        self.trials = 0
        # Events that never happened are among the sums. Only quantities need their squares.
        self.sums: dict[Key, int | Fraction] = defaultdict(int)
        self._squares: dict[Key, Fraction] = defaultdict(Fraction)
        for figures in blocks:
            self.trials += len(next(iter(figures.values())))
            for key, values in figures.items():
                if values.dtype.kind == "b":
                    self.sums[key] += int(np.count_nonzero(values))
                else:
                    self.sums[key] += Fraction(values.sum())
                    self._squares[key] += Fraction((values * values).sum())

    def add(self, other: "Tally") -> None:
        self.trials += other.trials
        for key, total in other.sums.items():
            self.sums[key] += total
        for key, total in other._squares.items():
            self._squares[key] += total

    def mean(self, key: Key) -> float:
        return float(self.sums[key] / self.trials)

    def standard_error(self, key: Key) -> float:
        mean = Fraction(self.sums[key], self.trials)
        variance = Fraction(self._squares.get(key, self.sums[key]), self.trials) - mean**2
        return math.sqrt(max(float(variance), 0.0) / self.trials)


def figures_by_trial(strategy: Strategy, trials: Trials, true_nulls: Collection[str]) -> ByTrial:
    """Each key is the figure's place in a `Simulation`, as ("power_by_analysis", "OS", "IA")."""
    row_of = {name: i for i, name in enumerate(strategy.hypotheses)}
    gates = {intersection.name for intersection in strategy.intersections}
    rejected = trials.rejected_at != NEVER
    # An intersection is a gate, not a claim.
    claims = [i for name, i in row_of.items() if name not in gates]
    rejections = (rejected[claims] if gates else rejected).sum(axis=0, dtype=np.uint16)
    benefit_at = dict(zip(row_of, trials.rejected_at, strict=True))
    for name, harm in trials.harms.items():
        benefit_at[name] = np.where(harm, NEVER, benefit_at[name])
    latest, earliest = partial(reduce, np.maximum), partial(reduce, np.minimum)
    met_at = {
        success.name: success.when.fold(benefit_at.__getitem__, latest, earliest)
        for success in strategy.successes
    }
    figures: ByTrial = {
        ("any",): rejections > 0,
        ("all",): rejections == len(claims),
        ("expected_rejections",): rejections.astype(float),
        ("familywise_error",): rejected[[row_of[name] for name in true_nulls]].any(axis=0),
        **{("power", name): rejected[i] for name, i in row_of.items()},
        **{("success", name): at != NEVER for name, at in met_at.items()},
        **{("outcomes", name): happened for name, happened in trials.outcomes.items()},
        **{("averages", name): np.asarray(x, float) for name, x in trials.averages.items()},
    }
    for k, analysis in enumerate(strategy.analyses):
        stopped = figures["stopped", analysis] = trials.stopped_at == k
        for cause, is_cause in trials.stopped_for.items():
            figures["stopped_for", cause, analysis] = stopped & is_cause
        for name, at in met_at.items():
            figures["success_by_analysis", name, analysis] = at == k
        now = trials.rejected_at == k
        for name, i in row_of.items():
            figures["power_by_analysis", name, analysis] = now[i]
            if trials.futile_at is not None and strategy.node(name).futility:
                figures["futility_by_analysis", name, analysis] = trials.futile_at[i] == k
    if trials.ignoring_futility:
        for key, flags in figures_by_trial(strategy, trials.ignoring_futility, true_nulls).items():
            if key[0] in ("power", "success"):
                figures[f"{key[0]}_futility_ignored", key[1]] = flags
            elif key == ("familywise_error",) and true_nulls:
                figures["outcomes", "Familywise error, futility ignored"] = flags
    return figures
