"""Numbers that are known only to the digits printed, and test statistics as normal deviates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

from gmcp.model.observations import PValue
from gmcp.numerics.normal.single import exceeded, t_tail

_HALF = Fraction(1, 2)
# Floats lose their digits below this.
_SMALLEST = 1e-300


@dataclass(frozen=True)
class Rounded:
    """A number, with the lowest and the highest that would be printed alike."""

    value: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        return (self.value > 0) - (self.value < 0)

    def __abs__(self) -> "Rounded":
        low, high = sorted((abs(self.low), abs(self.high)))
        return Rounded(abs(self.value), 0.0 if self.low < 0 < self.high else low, high)

    def gap(self, other: "Rounded", cap: float = math.inf) -> float:
        """How far apart the two are beyond their rounding, if all above `cap` counts as alike."""
        return max(min(self.low, cap) - other.high, min(other.low, cap) - self.high, 0.0)


def across(function: Callable[..., float], *numbers: Rounded) -> Rounded:
    """A function of rounded numbers. It must be monotone in each."""
    corners = [function(*ends) for ends in product(*((n.low, n.high) for n in numbers))]
    return Rounded(function(*(n.value for n in numbers)), min(corners), max(corners))


def quantile(tail: float, df: float | None) -> float:
    return exceeded(max(tail, _SMALLEST), df)


def z_of_t(t: Rounded, df: float | None) -> Rounded:
    """The normal statistic with the same tail."""
    if df is None:
        return t
    return across(lambda x: math.copysign(quantile(t_tail(x, df), None), x), t)


def z_of_chisq(chisq: Rounded, df: float) -> Rounded:
    if df == 1:
        return across(lambda x: math.sqrt(max(x, 0)), chisq)
    from scipy.special import chdtrc

    return across(lambda x: quantile(chdtrc(df, max(x, 0)) / 2, None), chisq)


def size_of(p: PValue, sides: int) -> Rounded:
    """The size of the normal statistics that give this p-value."""
    ends = PValue(max(p.low - p.rounding, Fraction(0)), min(p.high + p.rounding, Fraction(1)))
    ends, p = (ends, p) if sides == 2 else (two_sided(ends), two_sided(p))
    value, low, high = (quantile(float(x) / 2, None) for x in (p.high, ends.high, ends.low))
    # Programs print 0 once the tail underflows.
    return Rounded(value, low, high if ends.low > _SMALLEST else math.inf)


def one_sided(p: PValue, direction: int) -> PValue:
    """p/2 for a benefit, 1 - p/2 for a harm, and anything between where neither is known."""
    low = p.low / 2 if direction >= 0 else 1 - p.high / 2
    high = p.high / 2 if direction > 0 else 1 - p.low / 2
    return PValue(low, high, p.strict, p.rounding / 2)


def two_sided(p: PValue) -> PValue:
    """Twice the smaller tail."""
    low, high = sorted(2 * min(end, 1 - end) for end in (p.low, p.high))
    return PValue(low, Fraction(1) if p.low < _HALF < p.high else high, p.strict, 2 * p.rounding)


def p_of(z: Rounded, sides: int) -> PValue:
    """The p-value of a statistic that is positive for a benefit."""
    p, ends = PValue.of_z(z.value, sides), p_range(z, sides)
    if p.high < _SMALLEST:
        return PValue(Fraction(0), Fraction(repr(_SMALLEST)), strict=True)
    # The tail is not symmetric about p, but one width must serve both ways: take the larger.
    return replace(p, rounding=max(ends.high - p.high, p.high - ends.low))


def p_range(z: Rounded, sides: int) -> PValue:
    """All the p-values that its rounding allows."""
    z = abs(z) if sides == 2 else z
    return PValue(PValue.of_z(z.high, sides).high, PValue.of_z(z.low, sides).high)


def log_of(number: Rounded) -> Rounded:
    return Rounded(*map(math.log, (number.value, number.low, number.high)))
