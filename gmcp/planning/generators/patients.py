"""Survival trials patient by patient, cut at their event targets and given log-rank tests."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtri

from gmcp.common.errors import GmcpError
from gmcp.engine.batch.decider import as_tested
from gmcp.engine.batch.trials import Data, Flags, Floats, PlannedSize, statistics
from gmcp.model.assumptions import AdaptiveAssumptions
from gmcp.model.strategy import Strategy
from gmcp.planning.arms import SurvivalTrial, survival_trials
from gmcp.planning.generators import enlarged
from gmcp.planning.generators.normal import NormalStatistics, hypothesis_size
from gmcp.planning.survival import cohorts

_MOST_PATIENTS = 100_000
# Patients in one array. Larger ones leave the cache, and each costs a call to the system.
_AT_ONCE = 32_000
_Times = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class SurvivalPatients:
    strategy: Strategy
    trials: tuple[SurvivalTrial, ...]
    # Hypotheses on other endpoints, which are drawn independently of the patients.
    secondary: NormalStatistics | None

    @classmethod
    def of(cls, strategy: Strategy, truth: AdaptiveAssumptions) -> Self:
        nodes = tuple(node for node in strategy.nodes if truth.effect(node.name))
        others = replace(strategy, nodes=nodes, correlations=(), shared=())
        secondary = NormalStatistics.of(others, truth) if nodes else None
        return cls(strategy, tuple(survival_trials(strategy, truth)), secondary)

    @property
    def true_nulls(self) -> tuple[str, ...]:
        """The pairs with no benefit. Rejecting an intersection is no claim about a treatment."""
        nulls = list(self.secondary.true_nulls if self.secondary else ())
        for trial in self.trials:
            for node in (node for node in trial.nodes if node.compares):
                treated, control = (trial.arms[arm].hazard for arm in trial.arms_of(node.name))
                is_harm = treated > control and not self.strategy.harm_rejects(node.name)
                if treated == control or is_harm:
                    nulls.append(node.name)
        return tuple(nulls)

    @property
    def draws(self) -> int:
        return sum(len(entry) for entries in self._entries for entry in entries.values())

    def resized(self, factors: Mapping[str, float]) -> Self:
        """The patients grow with the events, in the same time of accrual."""
        factor = max(factors.values())
        strategy = enlarged(self.strategy, factor)
        trials = tuple(
            replace(
                trial,
                arms={a: replace(arm, share=arm.share * factor) for a, arm in trial.arms.items()},
                nodes=tuple(strategy.node(node.name) for node in trial.nodes),
            )
            for trial in self.trials
        )
        factors = dict.fromkeys(strategy.hypotheses, factor)
        secondary = self.secondary and self.secondary.resized(factors)
        return replace(self, strategy=strategy, trials=trials, secondary=secondary)

    def draw(self, random: np.random.Generator, trials: int) -> Data:
        """A hypothesis's z is 0 if its analysis never comes."""
        strategy, z, months = self.strategy, {}, {}
        for trial, entries in zip(self.trials, self._entries, strict=True):
            patients = Patients(trial, entries, random, trials)
            for analysis in trial.analyses:
                cut = patients.cut(analysis)
                nodes = [node for node in trial.nodes if node.look_at(analysis) is not None]
                for node in nodes:
                    z[node.name, analysis] = np.where(cut < np.inf, patients.z(node.name, cut), 0.0)
                if _always_held(trial, entries, analysis):
                    whose = f" of {nodes[0].name}" if strategy.separate_trials else ""
                    months[f"Months to {strategy.analyses[analysis]}{whose}"] = cut.astype(float)
        if self.secondary:
            rows = self.secondary.draw(random, trials).z
            z |= zip(statistics(self.secondary.strategy), rows, strict=True)
        directed = [name for name in strategy.hypotheses if not strategy.harm_rejects(name)]
        tested = np.stack([z[statistic] for statistic in statistics(strategy)])
        # Futility needs the size of a harm, which the engine then sets aside.
        tested = as_tested(strategy, tested, () if strategy.has_futility else directed)
        return Data(tested, sizes=self._sizes, averages=months)

    @cached_property
    def _sizes(self) -> list[PlannedSize]:
        """The events, and the expected month, at which each pair with several looks ends."""
        sizes = []
        for trial in self.trials:
            for node in (node for node in trial.nodes if node.looks[1:]):
                events = [float(look.information or 0) for look in node.looks]
                sizes.append(hypothesis_size(self.strategy, node.name, "events", [events]))
                times = [trial.expected_time(look.analysis)[0] or 0 for look in node.looks]
                if all(times):
                    sizes.append(hypothesis_size(self.strategy, node.name, "months", [times]))
        return sizes

    @cached_property
    def _entries(self) -> list[dict[str, _Times]]:
        return [dict(entry_times(trial)) for trial in self.trials]


def _always_held(trial: SurvivalTrial, entries: dict[str, _Times], analysis: int) -> bool:
    """Whether dropout has no real chance of keeping an analysis from its events."""
    for name, target in trial.targets(analysis).items():
        mean = variance = 0.0
        for arm in trial.arms_of(name):
            hazard, dropout = trial.arms[arm].hazard, trial.arms[arm].dropout
            chance = hazard / (hazard + dropout)
            mean += len(entries[arm]) * chance
            variance += len(entries[arm]) * chance * (1 - chance)
        # Bernstein's inequality, for a chance below e^-25.
        shortfall = math.sqrt(50 * variance) + 17 if variance else 0
        if mean - shortfall < target:
            return False
    return True


def entry_times(trial: SurvivalTrial) -> Iterator[tuple[str, _Times]]:
    """Each arm's patients, evenly spaced over the accrual."""
    times, entered, total = [], [], 0.0
    for first, last, patients in cohorts(trial.accrual):
        times += [first, last]
        entered += [total, total + patients]
        total += patients
    for name, arm in trial.arms.items():
        count = round(arm.share * total)
        if not 1 <= count <= _MOST_PATIENTS:
            raise GmcpError(
                f"Arm {name} has {count:,} patients. A simulation takes 1 to {_MOST_PATIENTS:,}."
            )
        places = (np.arange(count) + 0.5) * total / count
        yield name, np.interp(places, entered, times).astype(np.float32)


class Patients:
    """One block of one trial. Arrays are [trial, patient], by arm."""

    def __init__(
        self, trial: SurvivalTrial, entries: dict[str, _Times], random: np.random.Generator, n: int
    ) -> None:
        self._trial, self._entries = trial, entries
        self._leaves: dict[str, _Times] = {}
        # The calendar time of the event, infinite for one who drops out first.
        self._dates: dict[str, _Times] = {}
        # As one piece, the next block gets the same memory again. Many go back to the system.
        ends = np.cumsum([2 * n * len(entry) for entry in entries.values()])
        pieces = np.split(np.empty(ends[-1], np.float32), ends[:-1])
        for (name, arm), piece in zip(trial.arms.items(), pieces, strict=True):
            leaves, dates = self._leaves[name], self._dates[name] = piece.reshape(2, n, -1)
            leaving = arm.hazard + arm.dropout
            random.standard_exponential(dtype=np.float32, out=leaves)
            leaves /= np.float32(leaving)
            np.add(leaves, entries[name], out=dates)
            if arm.dropout:
                dates[random.random(dates.shape, np.float32) < arm.dropout / leaving] = np.inf

    def cut(self, analysis: int) -> _Times:
        """When the slowest hypothesis of an analysis has its events."""
        times = []
        for name, events in self._trial.targets(analysis).items():
            dates = np.hstack([self._dates[arm] for arm in self._trial.arms_of(name)])
            if events > dates.shape[1]:
                return np.full(len(dates), np.inf, np.float32)
            dates.partition(events - 1, axis=1)
            times.append(dates[:, events - 1])
        return np.asarray(np.max(times, axis=0))

    def z(self, hypothesis: str, cut: _Times) -> Floats:
        """For a global test, the z that has its two-sided p-value."""
        groups = self._trial.groups[hypothesis]
        tests = [self._scores(group, cut[:, None]) for group in groups]
        freedom = sum(len(group) - 1 for group in groups)
        if freedom == 1:
            return pair_z(*tests[0])
        return np.asarray(-ndtri(chdtrc(freedom, sum(chi_squared(*test) for test in tests)) / 2))

    def _scores(self, arms: tuple[str, ...], cut: _Times) -> tuple[Floats, Floats]:
        entries = np.concatenate([self._entries[name] for name in arms])
        sizes = [len(self._entries[name]) for name in arms]
        arm, parts = np.repeat(np.arange(len(arms), dtype=np.uint32), sizes), []
        is_early, step = cut.min() < entries.max(), max(1, _AT_ONCE // len(arm))
        for part in (slice(start, start + step) for start in range(0, len(cut), step)):
            followed = np.concatenate([self._leaves[name][part] for name in arms], axis=1)
            np.minimum(followed, cut[part] - entries, out=followed)
            if is_early:
                np.maximum(followed, 0, out=followed)
            event = np.concatenate([self._dates[name][part] <= cut[part] for name in arms], axis=1)
            parts.append(scores(followed, event, arm, len(arms)))
        score, covariance = map(np.concatenate, zip(*parts, strict=True))
        return score, covariance


def scores(
    followed: _Times, event: Flags, arm: NDArray[np.uint32], arms: int
) -> tuple[Floats, Floats]:
    """Observed minus expected events in each arm but the last, and their covariance, by trial.
    The times followed, none negative, and the events are by [trial, patient].

    Sorting values is several times faster than sorting indices, so each patient's arm and status
    ride in the lowest bits of the time. The bits of a float that is not negative sort as it does.
    """
    bits = (arms - 1).bit_length()
    status, low = np.uint32(1 << bits), np.uint32((2 << bits) - 1)
    # Inverted, the longest times come first, so those at risk are those so far. Among equal
    # times the censored come first, and so count as at risk.
    keys = event * status
    keys ^= ~arm
    keys ^= followed.view(np.uint32) | low
    keys.sort(axis=1)
    events = (keys & status).astype(bool).astype(np.float32)
    keys &= status - np.uint32(1)
    one_over_at_risk = 1 / np.arange(1, keys.shape[1] + 1, dtype=np.float32)

    score, covariance = np.empty((len(keys), arms - 1)), np.empty((len(keys), arms - 1, arms - 1))
    shares = []
    for i in range(arms - 1):
        is_inside = keys == i
        inside = is_inside.astype(np.float32)
        observed = np.vecdot(inside, events)
        shares.append(is_inside.cumsum(axis=1, dtype=np.int32).astype(np.float32))
        shares[i] *= one_over_at_risk
        at_events = np.multiply(shares[i], events, out=inside)
        expected = at_events.sum(axis=1)
        score[:, i] = observed - expected
        for j in range(i + 1):
            covariance[:, i, j] = covariance[:, j, i] = -np.vecdot(at_events, shares[j])
        covariance[:, i, i] += expected
    return score, covariance


def pair_z(score: Floats, covariance: Floats) -> Floats:
    """Positive where the first of two arms has fewer events than expected."""
    return -score[:, 0] / np.sqrt(np.maximum(covariance[:, 0, 0], 1e-12))


def chi_squared(score: Floats, covariance: Floats) -> Floats:
    # The ridge keeps a trial with no events from stopping the whole block.
    solved = np.linalg.solve(covariance + 1e-9 * np.eye(score.shape[1]), score[:, :, None])
    return np.asarray(np.vecdot(score, solved[:, :, 0]))
