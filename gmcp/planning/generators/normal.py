"""A trial as jointly normal statistics, one for each hypothesis and look.

Each estimate is a Brownian motion in its information fraction, and the motions of two estimates
have the correlation that is assumed. So statistics at fractions s ≤ t have that correlation
times √(s/t), with 1 for the correlation of an estimate with itself.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmcp.common.errors import GmcpError
from gmcp.common.wording import listed
from gmcp.engine.batch.decider import as_tested
from gmcp.engine.batch.trials import (
    EVERY_HYPOTHESIS,
    Data,
    Floats,
    PlannedSize,
    matrix_product,
    statistics,
)
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.power import counts_harm, drift, fractions
from gmcp.model.adaptive import InterimDecision
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions, Effect
from gmcp.model.dependence import Dependence, pair_of
from gmcp.model.design import Values
from gmcp.model.strategy import Strategy
from gmcp.planning.survival import look_times
from gmcp.results.planning import LookTime

_NEGLIGIBLE = 1e-12

# By row of z, where its mean depends on the level: values of z, and what to add to each.
_Corrections: TypeAlias = dict[int, tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class NormalStatistics:
    strategy: Strategy
    effects: tuple[Effect, ...]
    # The mean at full information of each `statistic`, and then of each hypothesis's z.
    drifts: dict[str, float]
    # Times independent normals, it gives their errors at each look.
    factor: Floats
    # The hypotheses that only a benefit rejects.
    one_tailed: frozenset[str]
    corrections: _Corrections
    sizes: tuple[PlannedSize, ...]
    # With a branch: the patients on each path, if they are stated.
    patients: tuple[float, ...] = ()

    @classmethod
    def of(cls, strategy: Strategy, assumptions: Assumptions) -> Self:
        """The assumptions must give every hypothesis an effect."""
        drifts, effects = {}, assumptions.effects
        for effect in effects:
            if (mean := drift(effect, strategy)) is None:
                raise GmcpError(
                    f"The assumptions {assumptions.name} give {effect.hypothesis} no size. Add "
                    f"`COUNT {effect.unit}` to its line. `gmcp design` shows what it needs."
                )
            drifts[effect.hypothesis] = mean
        one_tailed = frozenset(e.hypothesis for e in effects if not counts_harm(e, strategy))
        factor = _factor(correlation_matrix(strategy, assumptions), strategy)
        corrections = _corrections(strategy, effects, dict.fromkeys(drifts, 1.0))
        sizes = tuple(_sizes(strategy, assumptions))
        return cls(strategy, effects, drifts, factor, one_tailed, corrections, sizes)

    @classmethod
    def of_branches(cls, strategy: Strategy, truth: AdaptiveAssumptions) -> Self:
        """The interim statistic is one more look, ahead of the others, of every branch."""
        from gmcp.methods.interim.branching import expected_z, patients_on, true_correlations

        assert strategy.decision
        rho, rows = true_correlations(strategy, truth), statistics(strategy)
        pairs = tuple(c for c in truth.correlations if rho.keys() >= set(c.pair))
        nulls = tuple(Effect(name, name, "null") for name in strategy.hypotheses)
        matrix = correlation_matrix(strategy, Assumptions("", "", nulls, pairs))
        shared = [rho[h] / t**0.5 for h in strategy.hypotheses for t in fractions(strategy, h)]
        # Hypotheses without a stated correlation have only that statistic in common.
        stated = {known.pair for known in (*strategy.correlations, *pairs)}
        is_known = [[a == b or pair_of(a, b) in stated for a, _ in rows] for b, _ in rows]
        joint = np.outer([1, *shared], [1, *shared])
        np.copyto(joint[1:, 1:], matrix, where=is_known)
        patients = tuple(patients_on(strategy, truth, path) for path in strategy.decision.paths)
        drifts, one_tailed = expected_z(strategy, truth), frozenset(strategy.hypotheses)
        return cls(strategy, (), drifts, _factor(joint, strategy), one_tailed, {}, (), patients)

    def resized(self, factors: Mapping[str, float]) -> Self:
        strategy, effects = self.strategy, [e for e in self.effects if e.hypothesis in factors]
        if not effects:
            # An interim statistic grows with the branches, so their correlations stay.
            root = max(factors.values()) ** 0.5
            return replace(self, drifts={name: d * root for name, d in self.drifts.items()})
        drifts = {
            e.hypothesis: drift(e, strategy, None, factors[e.hypothesis]) or 0.0 for e in effects
        }
        corrections = self.corrections | _corrections(strategy, effects, factors)
        return replace(self, drifts=self.drifts | drifts, corrections=corrections)

    @property
    def true_nulls(self) -> tuple[str, ...]:
        means = ((name, self.drifts[name]) for name in self.strategy.hypotheses)
        return tuple(h for h, d in means if d == 0 or (d < 0 and h in self.one_tailed))

    @property
    def draws(self) -> int:
        return len(self.factor)

    def draw(self, random: np.random.Generator, trials: int) -> Data:
        z = matrix_product(self.factor, random.standard_normal((self.draws, trials)))
        z += self._means
        for row, curve in self.corrections.items():
            z[row] += np.interp(z[row], *curve)
        untested = {s.name: z[i : i + 1] for i, s in enumerate(self.strategy.statistics)}
        # Futility needs the size of a harm. The engine sets it aside where a direction is stated.
        stated = {h for h in self.one_tailed if self.strategy.hypotheses[h].benefit}
        folded = self.one_tailed - stated if self.strategy.has_futility else self.one_tailed
        tested = as_tested(self.strategy, z[len(untested) :], folded)
        data = Data(tested, untested, sizes=self.sizes)

        def along(decision: InterimDecision, paths: NDArray[np.intp], values: Values) -> Data:
            amounts = np.outer(np.take(self.patients, paths), np.ones(len(self.strategy.analyses)))
            return replace(data, sizes=[PlannedSize("Patients", amounts)])

        return replace(data, along=along) if self.patients and all(self.patients) else data

    @cached_property
    def _means(self) -> Floats:
        looks = {name: fractions(self.strategy, name) for name in self.strategy.hypotheses}
        return np.array([[d * t**0.5] for h, d in self.drifts.items() for t in looks.get(h, [1])])


def hypothesis_size(strategy: Strategy, name: str, unit: str, by_look: ArrayLike) -> PlannedSize:
    """From its cumulative amounts by [trial or path, look]."""
    looks = [look.analysis for look in strategy.node(name).looks]
    held = np.searchsorted(looks, range(len(strategy.analyses)), side="right")
    amounts = np.pad(by_look, ((0, 0), (1, 0)))[:, held]
    what = unit.capitalize() if unit in ("events", "patients", "months") else "Information"
    return PlannedSize(f"{what} of {name}", amounts, name)


def _sizes(strategy: Strategy, assumptions: Assumptions) -> Iterator[PlannedSize]:
    """The size and the month at which each hypothesis with several looks ends, and the trial."""
    accrual, calendar = assumptions.accrual, list[LookTime]()
    for effect in assumptions.effects:
        name, times = effect.hypothesis, fractions(strategy, effect.hypothesis)
        calendar += (looks := look_times(strategy, effect, accrual) if accrual else ())
        if effect.size and len(times) > 1:
            yield hypothesis_size(strategy, name, effect.unit, [[effect.size * t for t in times]])
            if len(months := [look.months for look in looks if look.months]) == len(times):
                yield hypothesis_size(strategy, name, "months", [months])
    # An analysis waits for its latest look, and for the analysis before it.
    held = [
        [(k.months, k.enrolled) for k in calendar if k.analysis == a] for a in strategy.analyses
    ]
    if held[1:] and all(held) and all(look.months for look in calendar):
        reached = np.maximum.accumulate([np.array(own, float).max(axis=0) for own in held]).T
        for what, amounts in zip(("Months", "Patients"), reached, strict=True):
            yield PlannedSize(f"{what} of the whole trial", amounts[None], EVERY_HYPOTHESIS)


def _corrections(
    strategy: Strategy, effects: Sequence[Effect], factors: Mapping[str, float]
) -> _Corrections:
    """Near the boundary of each level, z is given the mean that belongs to that level. So one
    draw has the power that `design` gives, whichever level the graph brings."""
    found, rows = {}, statistics(strategy)
    levels = [strategy.alpha / 2**k for k in range(10)]
    for effect in (effect for effect in effects if effect.names_test):
        name, node = effect.hypothesis, strategy.node(effect.hypothesis)
        means = np.array([drift(effect, strategy, level, factors[name]) for level in levels])
        schedule = schedules(strategy, {})[node.name]
        bounds = [[row.z for row in schedule.rows((level,) * len(node.looks))] for level in levels]
        side = -1 if means[0] < 0 and counts_harm(effect, strategy) else 1
        for look, t, own in zip(
            node.looks, fractions(strategy, name), np.transpose(bounds), strict=True
        ):
            # A fixed boundary is the same at several levels, and an idle look has none.
            kept = np.unique(np.where(np.isfinite(own), own, own[0]), return_index=True)[1][::side]
            shifts = (means[kept] - means[0]) * t**0.5
            if len(kept) > 1:
                found[rows.index((name, look.analysis))] = side * own[kept] - shifts, shifts
    return found


def correlation_matrix(strategy: Strategy, assumptions: Assumptions) -> Floats:
    """The true correlation of the statistics. What the assumptions leave unsaid is what the
    strategy states as known, or else 0."""
    estimate_of = {effect.hypothesis: effect.estimate for effect in assumptions.effects}
    place = {estimate: i for i, estimate in enumerate(dict.fromkeys(estimate_of.values()))}
    known, assumed = Dependence(strategy), {c.pair: c.value for c in assumptions.correlations}
    between = np.eye(len(place))
    for (a, b), value in (*known.stated.items(), *assumed.items()):
        i, j = place[estimate_of[a]], place[estimate_of[b]]
        between[i, j] = between[j, i] = 1 if i == j else value
    rows = statistics(strategy)
    owners = np.array([place[estimate_of[name]] for name, _ in rows])
    t = np.array([t for name in strategy.hypotheses for t in fractions(strategy, name)])
    matrix: Floats = between[np.ix_(owners, owners)]
    matrix *= np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))
    # Over looks that they have in common, what the strategy knows is more than one number.
    held = {h: [look.analysis for look in strategy.node(h).looks] for h in strategy.hypotheses}
    together = [(a, b) for a, b in known.stated if held[a] == held[b]]
    for a, b in (*together, *known.counts):
        pair, stated = pair_of(estimate_of[a], estimate_of[b]), known.stated.get((a, b))
        if pair[0] != pair[1] and assumed.get(pair, stated) == stated:
            first, second = (np.flatnonzero(owners == place[estimate_of[h]]) for h in (a, b))
            for i, j in product(first.tolist(), second.tolist()):
                matrix[i, j] = matrix[j, i] = known.correlation((a, rows[i][1]), (b, rows[j][1]))
    return matrix


def independent_pairs(strategy: Strategy, assumptions: Assumptions) -> list[tuple[str, str]]:
    """The pairs of estimates whose correlation is 0 only because none is stated."""
    estimate_of = {effect.hypothesis: effect.estimate for effect in assumptions.effects}
    named = [c.pair for c in strategy.correlations + assumptions.correlations]
    named += [shared.pair for shared in strategy.shared]
    stated = {frozenset(estimate_of[name] for name in pair) for pair in named}
    pairs = combinations(dict.fromkeys(estimate_of.values()), 2)
    return [pair for pair in pairs if frozenset(pair) not in stated]


def pairs_below_premise(strategy: Strategy, assumptions: Assumptions) -> list[tuple[str, str]]:
    """The pairs whose true correlation is below the least that their local test allows for."""
    if not strategy.joint_tests:
        return []
    truth, known = correlation_matrix(strategy, assumptions), Dependence(strategy)
    last_looks = {name: (row, (name, at)) for row, (name, at) in enumerate(statistics(strategy))}
    found = []
    for test in strategy.joint_tests:
        for a, b in combinations(test.names, 2):
            (i, first), (j, second) = last_looks[a], last_looks[b]
            true = abs(truth[i, j]) if strategy.sides == 2 else truth[i, j]
            least = known.correlation(first, second) if test.uses_correlations else 0
            if true < least - _NEGLIGIBLE:
                found.append((a, b))
    return found


def _factor(matrix: Floats, strategy: Strategy) -> Floats:
    """Cholesky's factor, with a column of zeros for each statistic that earlier ones determine."""
    factor, rest = np.zeros_like(matrix), matrix.copy()
    for j in range(len(matrix)):
        pivot = rest[j, j]
        if pivot > _NEGLIGIBLE:
            column = factor[j:, j] = rest[j:, j] / np.sqrt(pivot)
            rest[j:, j:] -= np.outer(column, column)
        elif (wrong := np.flatnonzero(np.abs(rest[j:, j]) > 1e-6)).size:
            rows = statistics(strategy)[: j + int(wrong[0]) + 1]
            raise GmcpError(
                f"No trial can have these correlations of {listed(dict(rows))}: their matrix is "
                "not positive semidefinite. Check them together; one that is not stated is 0."
            )
    return factor
