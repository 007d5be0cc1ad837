"""Arms and a control with an early and a final endpoint, as sums over their patients.

So it owes nothing to the integrals that it checks.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gmcp.engine.batch.trials import Data, Floats, PlannedSize
from gmcp.methods.interim.selection_data import CONTROL, TreatmentSelection
from gmcp.model.strategy import Strategy
from gmcp.planning.generators import enlarged

WORST_CHOICE = "Familywise error, choosing the arm that raises it most"


class Summaries(NamedTuple):
    """Mean differences from control by [arm, trial]. The early endpoint's true effects are taken
    as 0: they cancel in the estimate."""

    difference: Floats
    early_completers: Floats
    early_all: Floats
    # By [later look, arm, trial].
    later: Floats


@dataclass(frozen=True, eq=False)
class TwoEndpoints:
    strategy: Strategy
    # Of each arm from control, positive for a benefit.
    differences: tuple[float, ...]

    @cached_property
    def _design(self) -> TreatmentSelection:
        return TreatmentSelection.of(self.strategy)

    @property
    def true_nulls(self) -> tuple[str, ...]:
        pairs = zip(self.strategy.hypotheses, self.differences, strict=True)
        return tuple(name for name, difference in pairs if difference <= 0)

    @property
    def draws(self) -> int:
        return (3 + len(self._design.schedule.looks)) * (len(self.differences) + 1)

    def resized(self, factors: Mapping[str, float]) -> Self:
        return replace(self, strategy=enlarged(self.strategy, max(factors.values())))

    def draw(self, random: np.random.Generator, trials: int) -> Data:
        design, names = self._design, list(self.strategy.hypotheses)
        sums = self._sums(random, trials)
        seen, slope = self._summaries(sums), design.slope(design.sd)
        estimates = seen.difference + slope * (seen.early_all - seen.early_completers)
        looks = range(len(design.schedule.looks))
        errors = design.sd * np.array([[[design.error(h, k)] for h in names] for k in looks])
        z, outcomes = np.concatenate((estimates[None], seen.later)) / errors, {}
        if not design.stops_for_efficacy and not any(self.differences):
            # What the interim data say of each arm's final mean, and how much they leave open.
            final = self._sizes[-1]
            known = design.sd * (sums[2] + design.correlation * (sums[1] - sums[0])) / final
            left = (final - [[design.predictive_size(arm)] for arm in (CONTROL, *names)]) / final**2
            lead = known[1:] - known[:1] - design.bounds[-1] * errors[-1]
            worst = (lead / np.sqrt(left[1:] + left[:1])).argmax(axis=0)
            outcomes[WORST_CHOICE] = z[-1, worst, np.arange(trials)] >= design.bounds[-1]
        sizes = [self._patients(name) for name in design.sizes]
        return Data(z.swapaxes(0, 1).reshape(-1, trials), sizes=sizes, outcomes=outcomes)

    def _patients(self, arm: str) -> PlannedSize:
        """Those who join it after the selection. The control's also has all who came before."""
        design, is_control = self._design, arm == CONTROL
        looks = (
            max(design.schedule.held_by(at) - 1, 0) for at in range(len(self.strategy.analyses))
        )
        amounts = [design.at_selection * is_control + design.added(arm, k) for k in looks]
        return PlannedSize("Patients", np.array([amounts]), None if is_control else arm)

    @cached_property
    def _sizes(self) -> Floats:
        """By [row of `_sums`, arm, 1], with the control first."""
        *arms, control = self._design.sizes.values()
        return np.array([[s.looks[0], s.early, *s.looks] for s in (control, *arms)]).T[:, :, None]

    def _sums(self, random: np.random.Generator, trials: int) -> Floats:
        """Of standardised outcomes by [row, arm, trial]: the early endpoint over the completers and
        over all who have it, and then the final endpoint at each look."""
        rho, (first, early, _, *later) = self._design.correlation, self._sizes
        # Over the completers, those with the early endpoint alone, and each later stage.
        sizes = [first, early - first, first, early - first, *np.diff([early, *later], axis=0)]
        noise = random.standard_normal((len(sizes), len(first), trials))
        x1, x2, e1, e2, *stages = noise * np.sqrt(sizes)
        y1, y2 = (rho * x + math.sqrt(1 - rho**2) * e for x, e in ((x1, e1), (x2, e2)))
        return np.array([x1, x1 + x2, y1, *(y1 + y2 + np.cumsum(stages, axis=0))])

    def _summaries(self, sums: Floats) -> Summaries:
        means, early = sums / self._sizes, self._design.decision.early
        differences = means[:, 1:] - means[:, :1]
        x = differences[:2] * (float(early.sd) if early else 1.0)
        y = differences[2:] * self._design.sd + np.array(self.differences)[:, None]
        return Summaries(y[0], x[0], x[1], y[1:])

    def summaries(self, random: np.random.Generator, trials: int) -> Summaries:
        return self._summaries(self._sums(random, trials))
