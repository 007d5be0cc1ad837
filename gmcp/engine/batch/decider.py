"""The trial loop for arrays of trials. It is tested against the exact one."""

from collections.abc import Container
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gmcp.engine.batch.closure import CombinedTests, CumulativeTests, MixtureTests
from gmcp.engine.batch.families import FamilyTests
from gmcp.engine.batch.shortcut import ShortcutTests
from gmcp.engine.batch.single_look import single_look_tests
from gmcp.engine.batch.trials import NEVER, Block, Flags, Floats, Tests, Trials, mark, statistics
from gmcp.methods.boundaries.looks import schedules
from gmcp.model.boundaries import Schedule
from gmcp.model.strategy import Strategy
from gmcp.results.simulation import Cause

# In place of the z of a look that does not take place.
_NO_EVIDENCE = -1e3


class Decider:
    """Picklable. It keeps tables between calls, so one copy is never used by two threads."""

    def __init__(self, strategy: Strategy, one_of_many: bool = False) -> None:
        """A search over graphs makes it `one_of_many`, which share interpolated boundaries."""
        self.strategy, self._one_of_many = strategy, one_of_many
        self._row_of = {name: i for i, name in enumerate(strategy.hypotheses)}

    def __reduce__(self) -> tuple[object, ...]:
        # A worker builds its own tables.
        return type(self), (self.strategy, self._one_of_many)

    def decide(self, z: Floats, leaves_at: NDArray[np.int8] | None = None) -> Trials:
        """`z` has a row for each of `statistics(strategy)`, and is positive for a benefit. A
        two-sided strategy rejects on its absolute value. With combined stages it is of one stage.

        `leaves_at`, by [hypothesis, trial], is the first analysis at which an interim rule keeps
        the hypothesis from being tested, or NEVER.
        """
        tested = np.abs(z) if self.strategy.sides == 2 else z
        if leaves_at is not None:
            looks = statistics(self.strategy)
            gone = [leaves_at[self._row_of[name]] <= analysis for name, analysis in looks]
            tested = np.where(gone, _NO_EVIDENCE, tested)
        trials = z.shape[1]
        rejected_at = np.full((len(self._row_of), trials), NEVER, np.int8)
        stopped_at = np.full(trials, NEVER, np.int8)
        stopped_for = {cause: np.zeros(trials, bool) for cause in self._causes}
        step = self._tests.most_trials or trials
        for part in (slice(start, start + step) for start in range(0, trials, step)):
            leaving = None if leaves_at is None else leaves_at[:, part]
            block = self._tests.block(tested[:, part], leaving)
            causes = {cause: stopped[part] for cause, stopped in stopped_for.items()}
            self._hold_analyses(block, leaving, rejected_at[:, part], stopped_at[part], causes)
        harms = self._harms(z, rejected_at)
        return Trials(rejected_at, stopped_at, harms=harms, stopped_for=stopped_for)

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        """As planned, by hypothesis."""
        planned = schedules(self.strategy)
        return {h: planned[node.name].of(h) for node in self.strategy.nodes for h in node.names}

    @cached_property
    def _tests(self) -> Tests:
        strategy, design = self.strategy, self.strategy.design
        if strategy.families:
            return MixtureTests(strategy) if design.weighting.mixes else FamilyTests(strategy)
        if quicker := single_look_tests(strategy):
            return quicker
        if design.combines_stages:
            return CombinedTests(strategy)
        if strategy.local_tests:
            return CumulativeTests(strategy)
        return ShortcutTests(strategy, one_of_many=self._one_of_many)

    @cached_property
    def _causes(self) -> list[Cause]:
        """Those for which this strategy can stop a trial."""
        strategy = self.strategy
        possible: dict[Cause, object] = {
            "efficacy": strategy.decision or strategy.design.ends_at_first_rejection,
            "futility": strategy.decision,
            "stop rule": strategy.stops,
        }
        return [cause for cause, is_possible in possible.items() if is_possible]

    def _hold_analyses(
        self,
        block: Block,
        leaves_at: NDArray[np.int8] | None,
        rejected_at: NDArray[np.int8],
        stopped_at: NDArray[np.int8],
        stopped_for: dict[Cause, Flags],
    ) -> None:
        """Fill in the last three."""
        strategy, ends = self.strategy, self.strategy.design.ends_at_first_rejection
        rules = {rule.analysis: rule.unless for rule in strategy.stops}
        looks = sorted({look.analysis for node in strategy.nodes for look in node.looks})
        following = dict(pairwise(looks))

        def stop(happened: Flags, analysis: int, cause: Cause) -> None:
            stopped_for[cause] |= happened & (stopped_at == NEVER)
            mark(stopped_at, happened, analysis)

        for analysis in range(len(strategy.analyses)):
            rejected = block(analysis)
            if leaves_at is not None:
                rejected = rejected & (analysis < leaves_at)
            # A stop rule voids its own analysis. The other ends keep what was rejected at it.
            if analysis in rules:
                by_name = dict(zip(self._row_of, rejected, strict=True))
                stop(~rules[analysis].holds_in(by_name.__getitem__), analysis, "stop rule")
            kept = rejected & (stopped_at == NEVER) if stopped_for else rejected
            mark(rejected_at, kept, analysis)
            if analysis in following and ends:
                stop(np.asarray(rejected.any(axis=0)), analysis, "efficacy")
            if leaves_at is not None and any(d.analysis == analysis for d in strategy.decisions):
                # A decision that leaves nothing to test ends the trial.
                over = np.asarray((rejected | (leaves_at <= analysis + 1)).all(axis=0))
                stop(over & (rejected_at <= analysis).any(axis=0), analysis, "efficacy")
                stop(over, analysis, "futility")

    def _harms(self, z: Floats, rejected_at: NDArray[np.int8]) -> dict[str, Flags]:
        """The side of a rejection is that of the latest look so far with a p-value within alpha."""
        strategy, harms = self.strategy, dict[str, Flags]()
        counted = {name for success in strategy.successes for name in success.when.names}
        bound = -ndtri(float(strategy.alpha) / 2)
        for row, (name, analysis) in zip(z, statistics(strategy), strict=True):
            if name in counted and strategy.harm_rejects(name):
                speaks = (np.abs(row) >= bound) & (analysis <= rejected_at[self._row_of[name]])
                harms[name] = np.where(speaks, row < 0, harms.get(name, False))
        return harms


def as_tested(strategy: Strategy, z: Floats, one_tailed: Container[str]) -> Floats:
    """Where only a benefit rejects, a harm gets the two-sided p-value 1. It changes `z`."""
    if strategy.sides == 2:
        for row, (name, _) in zip(z, statistics(strategy), strict=True):
            if name in one_tailed:
                np.maximum(row, 0, out=row)
    return z
