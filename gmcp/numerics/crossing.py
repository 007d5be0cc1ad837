"""Group sequential critical values and crossing probabilities.

The recursion of Armitage, McPherson and Rowe (1969) on Gauss-Legendre grids. Each grid is as
fine as the gaps to the neighbouring looks require, and every term is positive, so close looks
and tiny levels keep their relative accuracy. A look's grid depends on no later look than the
one being solved, so later data cannot move an earlier boundary even in the last digit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmcp.numerics.normal.single import ndtr, ndtri
from gmcp.numerics.quadrature import Array, grid

# Spends below this are beyond floating point, and count as nothing.
SMALLEST_SPEND = 1e-290
_ROOT_2PI = math.sqrt(2 * math.pi)
_TAIL = 6.5
_BLOCK = 256
# Up to this size of grid, as with a few looks, scipy is not worth the time that it takes to import.
_FEW_POINTS = 64


class _Earlier(NamedTuple):
    """A look's paths, from which the next look's statistic is rho × point + sigma × noise."""

    points: Array
    masses: Array
    rho: float
    sigma: float


class _Continuing:
    """The paths that have crossed no boundary so far, for a centred statistic."""

    def __init__(self) -> None:
        self._information = self._spent = 0.0
        self._bound = math.inf
        # The look before the latest.
        self._earlier: _Earlier | None = None

    def _towards(self, information: float) -> _Earlier | None:
        """The latest look, as a look with this information follows from it."""
        if not self._information:
            return None
        rho = math.sqrt(self._information / information)
        sigma = math.sqrt((information - self._information) / information)
        widths = [sigma / rho, self._earlier.sigma if self._earlier else 1.0]
        low = min(-_TAIL, self._bound - 3)
        points, weights = grid(low, self._bound, 1 / math.hypot(*(1 / w for w in widths)))
        if self._earlier is None:
            density = np.exp(-0.5 * points * points) / _ROOT_2PI
        else:
            density = propagated(points, *self._earlier)
        return _Earlier(points, weights * density, rho, sigma)

    def solved(self, information: float, spend: float, near: float | None = None) -> float:
        """Add the look that spends so much, and give its z."""
        if spend < SMALLEST_SPEND:
            return math.inf
        self._spent += spend
        if self._spent >= 1 - 1e-13:
            return -math.inf
        earlier = self._towards(information)
        bound = -ndtri(spend) if earlier is None else _solve(earlier, spend, self._spent, near)
        self._information, self._bound, self._earlier = information, bound, earlier
        return bound

    def crossing(self, information: float, bound: float) -> float:
        """Add the look with this z, and give the chance that it is the first to cross."""
        if self._bound < -9 or bound > 37:
            return 0.0
        earlier = self._towards(information)
        self._information, self._bound, self._earlier = information, bound, earlier
        if earlier is None:
            return ndtr(-bound)
        return mixed_ndtr(earlier.masses, (earlier.rho * earlier.points - bound) / earlier.sigma)


def critical_values(information: Sequence[float], spends: Sequence[float]) -> list[float]:
    """The z at each look whose null probability of being the first crossed is that look's spend."""
    paths = _Continuing()
    return [paths.solved(*look) for look in zip(information, spends, strict=True)]


def crossing_probabilities(
    information: Sequence[float], bounds: Sequence[float], means: Sequence[float] | None = None
) -> list[float]:
    """The probability that each look is the first to cross, where `means` are those of z."""
    paths = _Continuing()
    return [
        paths.crossing(amount, bounds[k] - (0.0 if means is None else means[k]))
        for k, amount in enumerate(information)
    ]


def near_critical_value(information: Sequence[float], spends: Sequence[float], z: float) -> float:
    """The critical value of the last of these spends, by one step from z. It is on the right side
    of z, and exact in the limit, which is all that a search for the level needs."""
    paths = _Continuing()
    for look in zip(information, spends[:-1], strict=False):
        paths.solved(*look)
    return paths.solved(information[len(spends) - 1], spends[-1], near=z)


def _solve(earlier: _Earlier, spend: float, spent: float, near: float | None) -> float:
    """Newton's method on the probit of the crossing probability, which is nearly linear."""
    (points, masses, rho, sigma), goal = earlier, ndtri(spend)
    low, high = -ndtri(spent), -goal
    centres = points * (rho / sigma)
    bound = near if near is not None and low < near < high else low
    for _ in range(200):
        if high - low < 1e-12:
            break
        distance = centres - bound / sigma
        chance = mixed_ndtr(masses, distance)
        low, high = (bound, high) if chance > spend else (low, bound)
        density = float(masses @ np.exp(-0.5 * distance * distance)) / sigma
        step = math.inf
        if 0 < chance < 1 and density > 0:
            probit = ndtri(chance)
            step = (probit - goal) * math.exp(-0.5 * probit * probit) / density
        is_inside = low < bound + step < high
        # Convergence is quadratic: the next error is the square of this step.
        if abs(step) < 1e-6 * sigma or (is_inside and bound == near):
            return bound + step
        bound = bound + step if is_inside else (low + high) / 2
    return (low + high) / 2


def mixed_ndtr(masses: Array, z: Array) -> float:
    if len(z) > _FEW_POINTS:
        from scipy import special

        return float(masses @ special.ndtr(z))
    tails = np.fromiter(map(math.erfc, (z / -math.sqrt(2)).tolist()), float, len(z))
    return float(masses @ tails) / 2


def propagated(targets: Array, points: Array, masses: Array, rho: float, sigma: float) -> Array:
    """The density at `targets` of ρ × point + σ × noise."""
    scale = 1 / (sigma * math.sqrt(2))
    scaled, centres = targets * scale, points * (rho * scale)
    density = np.empty_like(targets)
    for start in range(0, len(targets), _BLOCK):
        block = scaled[start : start + _BLOCK]
        near = slice(None)
        if len(points) > _BLOCK:  # the kernel underflows to zero outside this band
            near = slice(*np.searchsorted(centres, (block[0] - 27, block[-1] + 27)))
        kernel = np.subtract.outer(block, centres[near])
        kernel *= kernel
        # Arithmetic on subnormal numbers is many times slower, and they add nothing.
        np.minimum(kernel, 690.0, out=kernel)
        np.exp(np.negative(kernel, out=kernel), out=kernel)
        density[start : start + _BLOCK] = kernel @ masses[near]
    return density / (sigma * _ROOT_2PI)
