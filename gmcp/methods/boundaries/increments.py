"""Boundaries from what each look spends: a spending function's increment, or the cost of a
nominal level, though never more than is left.

Fractions stay fractions wherever the arithmetic is rational, so that ties can be exact.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from gmcp.common.numerals import Real
from gmcp.model.boundaries import Schedule, SpendingFunction
from gmcp.numerics.crossing import (
    SMALLEST_SPEND,
    critical_values,
    crossing_probabilities,
    near_critical_value,
)
from gmcp.numerics.normal.single import ndtr, ndtri
from gmcp.numerics.roots import rising_root

_SMALL_LEVEL, _NOTHING = Fraction(1, 10), Fraction(0)
# Nodes with the same looks and level, as in Holm's graph, share one integration.
_critical_values = lru_cache(maxsize=4096)(critical_values)


class SpendingCurve(NamedTuple):
    """A spending function, taken at the spending time of each look."""

    function: SpendingFunction
    # A(t, 1) where the function is proportional to the level, and otherwise the times.
    points: tuple[Real, ...]

    @classmethod
    def of(cls, function: SpendingFunction, times: Sequence[Real]) -> "SpendingCurve":
        if function.is_proportional:
            times = [function.spent(t, Fraction(1)) if t < 1 else Fraction(1) for t in times]
        return cls(function, tuple(times))

    def spent(self, look: int, level: Real) -> Real:
        """A(t, level) at a look; 0 before the first."""
        if look < 0 or level <= 0:
            return 0
        point = self.points[look]
        if self.function.is_proportional or point in (0, 1):
            return level * point
        return self.function.spent(point, level)


class _Spending(NamedTuple):
    spends: list[Real]
    # By look, the nominal levels that it could afford.
    kept: dict[int, Real]


@dataclass(frozen=True)
class SpendingSchedule(Schedule):
    # What the looks follow whose boundaries are not fixed.
    function: SpendingFunction

    def spends(self, levels: Sequence[Real]) -> list[Real]:
        return self._spending(levels).spends

    def critical_values(self, levels: Sequence[Real]) -> list[float]:
        return self._critical_values(self._spending(levels))

    def boundary(self, k: int, levels: Sequence[Real]) -> Real:
        if not levels[self.looks[k].index]:
            return Fraction(0)
        spends, kept = self._spending(levels)
        if k in kept:
            return kept[k] * self.sides
        if not any(spends[:k]) or not spends[k]:
            exact = isinstance(spends[k], Fraction)
            return spends[k] * self.sides if exact or spends[k] >= SMALLEST_SPEND else Fraction(0)
        return self.sides * ndtr(-self.critical_values(levels)[k])

    def bracket(self, k: int, levels: Sequence[Real]) -> tuple[float, float]:
        """A boundary is at least what its look spends, and at most what all so far spend."""
        spends = list(map(float, self._walk(list(map(float, levels)), k, self._float_curve).spends))
        # The margins are far beyond any error of rounding or integration.
        margin = 1e-6 * sum(spends) + SMALLEST_SPEND
        return self.sides * (spends[k] - margin), self.sides * (sum(spends) + margin)

    def spent(self, k: int, level: Real) -> Real:
        if not self._is_plain or 0 in self._fixed:
            return super().spent(k, level)
        return self._curve.spent(k, level / self.sides) * self.sides

    def shown_z(self, k: int, levels: Sequence[Real]) -> float:
        level = float(levels[self.looks[k].index]) / self.sides
        is_closed = not level or self.fixed(k) is not None
        if is_closed or float(self._curve.spent(k, level)) >= SMALLEST_SPEND:
            return super().shown_z(k, levels)
        return self.function.z_beyond_floats(float(self._times[k]), level)

    def critical_level(self, k: int, p: Fraction, shape: Sequence[Fraction]) -> Real:
        available, fixed = shape[self.looks[k].index], self.fixed(k)
        if not available or fixed == 0 or (fixed and p > fixed):
            return math.inf
        if fixed and all(self.fixed(j) == 0 for j in range(k)):
            return p / available
        is_first = not any(shape[look.index] for look in self.looks[:k])
        proportional = self.function.is_proportional or (is_first and self._times[k] == 1)
        if self._is_plain and (proportional or p == 0):
            # What each look spends of a level small enough for any spending function.
            spends = self.spends([part * _SMALL_LEVEL for part in shape])
            if p == 0:
                return Fraction(0) if spends[k] else math.inf
            if not any(spends[:k]):
                return p * _SMALL_LEVEL / (spends[k] * self.sides) if spends[k] else math.inf
        return self._searched_level(k, p, [float(part) for part in shape])

    def _searched_level(self, k: int, p: Fraction, shape: list[float]) -> float:
        """Search on the probit of the one-sided level, in which the boundary is nearly linear."""
        if p >= 1:
            return math.inf
        goal = ndtri(max(float(p) / self.sides, SMALLEST_SPEND))

        def excess(probit: float) -> float:
            levels = [self.sides * ndtr(probit) * part for part in shape]
            # A fixed boundary is flat once it is afforded, so it is sought as all that is left.
            spending = self._walk(levels, k, self._float_curve, takes_rest=bool(self.fixed(k)))
            spends = list(map(float, spending.spends))
            return -near_critical_value(self.information, spends, -goal) - goal

        low, top = goal - 1e-6, ndtri((1 - 1e-9) / self.sides)
        # Only up to the strategy's alpha is every rule known to loosen as the level rises.
        if not self._is_plain:
            full = ndtri(float(self.alpha) / self.sides) + 1e-7
            low, top = (low, full) if excess(full - 1e-7) >= 0 else (max(low, full - 1e-7), top)
        # The boundary never exceeds the alpha spent so far, which bounds the level from below.
        least, slope = self.function.search_start(float(self._times[k]), ndtr(goal))
        guess = ndtri(min(least, 0.9)) if least > 0 else goal
        if low >= top:
            return math.inf
        root = rising_root(excess, low, top, guess=guess, slope=slope, tolerance=1e-9)
        return math.inf if root > top - 1e-8 else self.sides * ndtr(root)

    def _spending(self, levels: Sequence[Real]) -> _Spending:
        key = tuple(level.as_integer_ratio() for level in levels)  # a Fraction is slow to hash
        if key not in self._known:
            self._known[key] = self._walk(levels, len(self.looks) - 1, self._curve)
        return self._known[key]

    def _walk(
        self, levels: Sequence[Real], last: int, curve: SpendingCurve, *, takes_rest: bool = False
    ) -> _Spending:
        """Up to a look. To the spending, one for futility only is as if it did not take place."""
        looks = [k for k in range(last + 1) if self._fixed[k] != 0]
        nominals, found = self._nominals(levels), _Spending([_NOTHING] * (last + 1), {})

        def fixed(spends: list[Real], left: Real) -> Real | None:
            k = looks[len(spends)]
            if not (nominal := nominals[k]) or (takes_rest and k == last):
                return left if nominal else nominal
            cost = nominal
            if any(spends) and k < len(self.information):
                information = [self.information[j] for j in looks[: len(spends) + 1]]
                earlier = _critical_values(tuple(information[:-1]), tuple(map(float, spends)))
                cost = crossing_probabilities(information, [*earlier, _z(nominal)])[-1]
            if left and cost <= left:
                found.kept[k] = nominal
            return min(cost, left)

        if looks:
            own = SpendingCurve(curve.function, tuple(map(curve.points.__getitem__, looks)))
            available = [levels[self.looks[k].index] / self.sides for k in looks]
            for k, spend in zip(looks, increments(own, available, fixed), strict=True):
                found.spends[k] = spend
        return found

    def _critical_values(self, spending: _Spending) -> list[float]:
        spends = tuple(map(float, spending.spends[: len(self.information)]))
        solved = _critical_values(tuple(self.information[: len(spends)]), spends)
        return [_z(spending.kept[k]) if k in spending.kept else z for k, z in enumerate(solved)]

    def _nominals(self, levels: Sequence[Real]) -> Sequence[Real | None]:
        """The one-sided boundary that each look is to have, or None where the curve sets it."""
        return self._fixed

    @cached_property
    def _fixed(self) -> list[Fraction | None]:
        return [fixed and fixed / self.sides for fixed in map(self.fixed, range(len(self.looks)))]

    @cached_property
    def _is_plain(self) -> bool:
        """Whether every look that spends follows the curve."""
        return not any(self._fixed) and not self.rule.shape(1)

    @cached_property
    def _known(self) -> dict[tuple[tuple[int, int], ...], _Spending]:
        return {}

    @cached_property
    def _times(self) -> list[Fraction]:
        if self.function.uses_time:
            return [look.spending_time for look in self.looks]
        return [self.function.parameters[look.index] for look in self.looks]

    @cached_property
    def _curve(self) -> SpendingCurve:
        return SpendingCurve.of(self.function, self._times)

    @cached_property
    def _float_curve(self) -> SpendingCurve:
        return SpendingCurve(self.function, tuple(map(float, self._curve.points)))


@dataclass(frozen=True)
class ShapedSchedule(SpendingSchedule):
    """Interim boundaries of a given shape, solved on the planned information."""

    def _nominals(self, levels: Sequence[Real]) -> Sequence[Real | None]:
        planned = {k: look for k, look in enumerate(self.node.looks) if not look.futility_only}
        amounts = [float(look.information or 1) for look in planned.values()]
        fractions = tuple(amount / amounts[-1] for amount in amounts)
        shape = tuple(self.rule.shape(fraction) or 0 for fraction in fractions)
        bounds = _shaped(fractions, shape, tuple(float(levels[k]) / self.sides for k in planned))
        by_look = dict(zip(list(planned)[:-1], bounds, strict=False))
        return [
            ndtr(-by_look[look.index]) if fixed is None and look.index in by_look else fixed
            for look, fixed in zip(self.looks, self._fixed, strict=True)
        ]

    def _walk(
        self, levels: Sequence[Real], last: int, curve: SpendingCurve, *, takes_rest: bool = False
    ) -> _Spending:
        """Far off plan the interims can cost more than a rise in the level brings, and leave a
        later look less. So no boundary may be looser than it would be at the full alpha."""
        own, rise = super()._walk(levels, last, curve), self.alpha - levels[-1]
        planned = [look.information for look in self.node.looks[: last + 1]]
        if rise <= 0 or planned == [look.information for look in self.looks[: last + 1]]:
            return own
        full = super()._walk([level + rise for level in levels], last, curve)
        bounds, limits = self._critical_values(own), self._critical_values(full)
        held = [k for k, z in enumerate(bounds) if z < limits[k] - 1e-9]
        if held:
            chances = crossing_probabilities(
                self.information[: len(bounds)], list(map(max, bounds, limits))
            )
            own.spends[held[0] : len(chances)] = chances[held[0] :]
        return _Spending(own.spends, {k: p for k, p in own.kept.items() if k not in held})


@lru_cache(maxsize=4096)
def _shaped(
    fractions: tuple[float, ...], shape: tuple[float, ...], levels: tuple[float, ...]
) -> list[float]:
    """z at each interim, as a constant times the shape. Where the level rises, earlier looks keep
    their boundaries and the constant is solved again for the rest (Xi and Tamhane 2015)."""
    bounds = [math.inf] * len(levels)

    def excess(k: int, constant: float) -> float:
        bounds[k:] = [constant * part for part in shape[k:]]
        return _z(min(sum(crossing_probabilities(fractions, bounds)), 1)) - _z(levels[k])

    for k, (before, level) in enumerate(pairwise((0, *levels[:-1]))):
        if level != before and level >= SMALLEST_SPEND:
            guess = _z(level) / min(shape[k:])
            excess(k, rising_root(partial(excess, k), -1e3, 1e3, guess=guess, slope=min(shape[k:])))
    return bounds[:-1]


def _z(p: Real) -> float:
    return -ndtri(float(p))


def increments(
    curve: SpendingCurve, levels: Sequence[Real], fixed: Callable[[list[Real], Real], Real | None]
) -> list[Real]:
    """The alpha spent at each look, where `levels[k]` is the level available at look k.

    A level that rises at a look is delayed recycling (Xi and Tamhane 2015): earlier looks keep
    what they spent, and the rest follows the curve that has exactly the remainder left.
    From the spends so far and what is left, `fixed` gives the spend of a look whose boundary is
    fixed. Later looks return to the curve.
    """
    spends: list[Real] = []
    held = level = levels[0]
    scale: Real = 1
    reached: Real = 0
    total: Real = 0
    for k, available in enumerate(levels):
        left = max(available - total, 0)
        if (spend := fixed(spends, left)) is not None:
            reached = level if spend == left else reached + spend / scale
        elif available != held and 1 in (curve.points[k - 1], curve.points[k]):
            spend, held, level, reached = left, available, 0, 0
        else:
            if available != held:
                held, (level, scale) = available, _restart(curve, k, left)
                reached = curve.spent(k - 1, level)
            target = max(reached, curve.spent(k, level))
            spend, reached = scale * (target - reached), target
            left = spend if curve.points[k] == 1 else left
        spends.append(spend)
        # Rounding must leave nothing of a level that is used up.
        total = available if spend == left else total + spend
    return spends


def _restart(curve: SpendingCurve, look: int, left: Real) -> tuple[Real, Real]:
    """The level whose curve has `left` to spend from this look on, and a factor to apply."""
    if curve.function.is_proportional:
        return left / (1 - curve.points[look - 1]), 1

    def unspent(level: float) -> float:
        return level - float(curve.spent(look - 1, level))

    ceiling = curve.function.monotone_up_to
    if unspent(ceiling) <= left:
        return ceiling, left / unspent(ceiling)
    if float(left) <= 0:
        return 0, 1
    goal = math.log(left)
    root = rising_root(
        lambda x: math.log(max(unspent(math.exp(x)), 5e-324)) - goal,
        goal - 1e-9,
        math.log(ceiling),
        guess=goal,
        tolerance=1e-13,
    )
    return math.exp(root), 1


def alpha_spent(
    function: SpendingFunction, times: Sequence[Fraction], alpha: Fraction, sides: int
) -> list[float]:
    """The cumulative alpha at these spending times, on the strategy's scale, for plotting."""
    curve = SpendingCurve.of(function, times if function.uses_time else function.parameters)
    return [sides * float(curve.spent(k, alpha / sides)) for k in range(len(times))]
