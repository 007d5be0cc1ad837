"""Thresholds and beta spending as bounds on z, and the boundaries that binding futility relaxes.

Futility bounds are set at one level, whatever alpha arrives later. They follow the observed
information, but the drift at which beta is spent is solved once, on the plan.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

from gmcp.common.numerals import Real
from gmcp.methods.boundaries.increments import SpendingCurve
from gmcp.model.boundaries import Schedule
from gmcp.model.effect_scale import effect_scale
from gmcp.model.futility import POWER, Futility, Threshold
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.single import ndtr, ndtri
from gmcp.numerics.roots import rising_root
from gmcp.numerics.stopping import Bounds, solved, z_for_power


def z_of_p(p: Real, sides: int) -> float:
    return -ndtri(float(p) / sides)


def z_of(strategy: Strategy, name: str, rule: Threshold, information: Real | None) -> float | None:
    """The z of a threshold on z, p or the estimate. None where no standard error is known."""
    if not rule.is_estimate:
        return z_of_p(rule.value, strategy.sides) if rule.quantity == "p" else float(rule.value)
    scale = effect_scale(strategy, name)
    return scale.z_at(float(rule.value), float(information or 1)) if scale else None


def least_z(strategy: Strategy, name: str, analysis: int, information: Real | None) -> float:
    """What `reject only if` asks of z at a look."""
    rules = (rule for rule in strategy.hypotheses[name].only_if if rule.analysis == analysis)
    needs = (z_of(strategy, name, rule, information) for rule in rules)
    return max((z for z in needs if z is not None), default=-math.inf)


def has_moving_bounds(strategy: Strategy, name: str) -> bool:
    """Whether a rule is stated by an effect, so that its z changes with the size of the trial."""
    futility = strategy.node(name).futility
    rules = *strategy.hypotheses[name].only_if, *(futility.thresholds if futility else ())
    return any(rule.is_estimate or rule.under for rule in rules)


def unconverted(strategy: Strategy) -> Iterator[str]:
    """Notes on the rules that planning must leave out."""
    for name, hypothesis in strategy.hypotheses.items():
        node = strategy.node(name)
        own = node.futility.thresholds if node.futility and name in node.stages[0] else ()
        rules = dict.fromkeys(str(rule) for rule in (*own, *hypothesis.only_if) if rule.is_estimate)
        for rule in () if not rules or effect_scale(strategy, name) else rules:
            yield f"The rule `{rule}` of {name} is left out, as no standard error is known."


def bounds_of(schedule: Schedule, levels: Sequence[Real]) -> Bounds:
    """For the looks whose information is known to rise."""
    efficacy, most = schedule.critical_values(levels), schedule.node.sizes[-1]
    futility = map(schedule.futility_at, range(len(efficacy)))
    return Bounds(
        tuple(amount / most for amount in schedule.information),
        tuple(efficacy),
        tuple(-math.inf if z is None else z for z in futility),
    )


def on_z(strategy: Strategy, schedule: Schedule, rule: Threshold) -> Threshold | None:
    """A comparison in a stop of the whole trial, with conditional power restated as z. None if its
    look was skipped, or the information of no later one is known."""
    if rule.quantity != POWER:
        return rule
    bounds = bounds_of(schedule, schedule.throughout(strategy.futility_level(schedule.node)))
    k = schedule.held_by(rule.analysis) - 1
    if not 0 <= k < len(bounds.fractions) - 1 or schedule.looks[k].analysis != rule.analysis:
        return None
    z = z_for_power(bounds.ignoring_futility, k, float(rule.value), None)
    return replace(rule, quantity="z", value=Fraction(z))


def with_futility(strategy: Strategy, name: str, schedule: Schedule, planned: Schedule) -> Schedule:
    node, rule = schedule.node, schedule.node.futility
    assert rule
    # A gate's rows show the bounds of the member that is tested first.
    name = name if name in node.stages[0] else node.stages[0][0]
    levels = schedule.throughout(strategy.futility_level(node))
    bounds, drift = bounds_of(schedule, levels), None
    if rule.spending:
        drift = _design_drift(*_beta_spending(planned, rule, levels), float(rule.power))
        found: Sequence[float | None] = solved(
            *_beta_spending(schedule, rule, levels), drift
        ).futility
    else:
        found = [_floor(strategy, name, schedule, bounds, k) for k in range(len(bounds.fractions))]
    floors = tuple(None if z == -math.inf else z for z in found)
    schedule = replace(schedule, futility=floors, design_drift=drift)
    if not rule.binding:
        return schedule
    return _Binding(**{f.name: getattr(schedule, f.name) for f in fields(Schedule)}, free=schedule)


def _floor(
    strategy: Strategy, name: str, schedule: Schedule, bounds: Bounds, k: int
) -> float | None:
    look, futility = schedule.looks[k], schedule.node.futility
    if not futility or not (rule := futility.at(look.analysis)):
        return None
    if rule.quantity != POWER:
        return z_of(strategy, name, rule, look.information)
    if min(bounds.efficacy[k + 1 :], default=math.inf) == math.inf:
        return None
    drift = None
    if rule.under:
        effect = replace(rule, quantity=rule.under[0], value=rule.under[1])
        drift = z_of(strategy, name, effect, schedule.node.looks[-1].information)
    return z_for_power(bounds, k, float(rule.value), drift)


def _beta_spending(
    schedule: Schedule, rule: Futility, levels: Sequence[Real]
) -> tuple[Bounds, tuple[float, ...], tuple[float, ...]]:
    """The arguments of `solved`. Beta is spent by the information fraction."""
    assert rule.spending
    bounds, alphas = (
        _to_relax(schedule, levels) if rule.binding else (bounds_of(schedule, levels), ())
    )
    interims = [look for look in schedule.looks if look.index < len(schedule.node.looks) - 1]
    times = [
        Fraction(min(t, 1)) if rule.spending.uses_time else rule.spending.parameters[look.index]
        for look, t in zip(interims, bounds.fractions, strict=False)
    ]
    curve = SpendingCurve.of(rule.spending, times)
    return bounds, alphas, tuple(float(curve.spent(k, 1 - rule.power)) for k in range(len(times)))


@lru_cache(maxsize=256)
def _design_drift(
    bounds: Bounds, alphas: tuple[float, ...], betas: tuple[float, ...], power: float
) -> float:
    """That at which the two bounds meet at the last look (Pampallona et al. 2001)."""
    goal = ndtri(power)

    def excess(drift: float) -> float:
        return ndtri(solved(bounds, alphas, betas, drift).power(drift)) - goal

    return rising_root(excess, 0.0, 100.0, guess=goal + 2.2, tolerance=1e-9)


def _to_relax(schedule: Schedule, levels: Sequence[Real]) -> tuple[Bounds, tuple[float, ...]]:
    """The bounds with NaN for each efficacy bound that is free, and the alpha spent so far."""
    bounds, spends = bounds_of(schedule, levels), schedule.spends(levels)
    efficacy = tuple(
        math.nan if spends[k] and schedule.fixed(k) is None else z
        for k, z in enumerate(bounds.efficacy)
    )
    alphas = tuple(accumulate(map(float, spends)))
    return bounds._replace(efficacy=efficacy), alphas


@dataclass(frozen=True)
class _Binding(Schedule):
    """Each look has spent what it would have without futility, but only on the paths that go on."""

    free: Schedule = field(kw_only=True)

    def spends(self, levels: Sequence[Real]) -> list[Real]:
        return self.free.spends(levels)

    def critical_values(self, levels: Sequence[Real]) -> list[float]:
        if not self.looks:
            return []
        relaxed, free = solved(*_to_relax(self.free, levels)), self.free.critical_values(levels)
        # So few trials may go on that all could be rejected, but a harm never is.
        return [
            max(z, 0) if self._is_relaxed(k) else free[k] for k, z in enumerate(relaxed.efficacy)
        ]

    def boundary(self, k: int, levels: Sequence[Real]) -> Real:
        if not self._is_relaxed(k):
            return self.free.boundary(k, levels)
        # Two-sided, a harm is tested as p = 1, and must not cross.
        return min(self.sides * ndtr(-self.critical_values(levels)[k]), 1 - 1e-12)

    def critical_level(self, k: int, p: Fraction, shape: Sequence[Fraction]) -> Real:
        free = self.free.critical_level(k, p, shape)
        if not self._is_relaxed(k) or p in (0, 1):
            return free
        goal, top = z_of_p(p, self.sides), ndtri(min(float(free), 1) / self.sides * 0.999999)

        def excess(probit: float) -> float:
            return goal - self.critical_values(self.throughout(self.sides * ndtr(probit)))[k]

        if excess(top) < 0:
            return free
        return self.sides * ndtr(rising_root(excess, -37.0, top, guess=top - 0.05))

    def _is_relaxed(self, k: int) -> bool:
        return self.fixed(k) is None and any(z is not None for z in self.futility[:k])
