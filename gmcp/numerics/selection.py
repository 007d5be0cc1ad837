"""Selecting the treatment with the largest z against one control, at the first of several looks.

An arm's z is its own noise less the control's, each with its loading. Given both noises the
selected arm's next z is normal, and from there on it is an ordinary sequence of looks.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from gmcp.numerics.crossing import propagated
from gmcp.numerics.quadrature import Array, grid
from gmcp.numerics.roots import rising_root

_REACH = 9.0


class ArmEstimate(NamedTuple):
    """In units of one patient's standard deviation."""

    # Of the estimate of its own mean, at each look.
    variances: tuple[float, ...]
    # Its true difference from control.
    effect: float = 0.0


@dataclass(frozen=True)
class Selection:
    arms: tuple[ArmEstimate, ...]
    control: ArmEstimate
    # By look, the z below which the trial stops.
    futility: tuple[float, ...]

    def chance(self, arm: ArmEstimate, bounds: Sequence[float]) -> float:
        """That this arm is the best, goes on below all but the last of these bounds, and reaches
        the last at its look."""
        if bounds[-1] == math.inf:
            return 0.0
        if len(bounds) == 1:
            low = max(bounds[0] - self.mean(arm, 0), -_REACH)
            return float(self.selected(arm, low, max(low, 0) + _REACH)[2].sum())
        centres, masses, sigma = _arriving(self, arm, tuple(bounds[:-1]))
        return float(masses @ ndtr((centres - bounds[-1]) / sigma))

    def crossing(self, bounds: Sequence[float]) -> float:
        """The same for whichever arm is the best."""
        return sum(n * self.chance(arm, bounds) for arm, n in Counter(self.arms).items())

    def error(self, arm: ArmEstimate, k: int) -> float:
        return math.sqrt(arm.variances[k] + self.control.variances[k])

    def mean(self, arm: ArmEstimate, k: int) -> float:
        return arm.effect / self.error(arm, k)

    def loadings(self, arm: ArmEstimate, k: int) -> tuple[float, float]:
        """Of its z at look k, on its own interim noise and on the control's."""
        own, control = (a.variances[k] / math.sqrt(a.variances[0]) for a in (arm, self.control))
        return own / self.error(arm, k), control / self.error(arm, k)

    def selected(
        self, arm: ArmEstimate, low: float, high: float, width: float = 1
    ) -> tuple[Array, Array, Array]:
        """A grid of its centred z by the noise that is independent of that, and the chance of
        each point with the arm being the best."""
        width = min(width, *(self.loadings(other, 0)[0] / 2 for other in self.arms))
        (z, z_masses), (rest, masses) = _normal(low, high, width), _normal(-_REACH, _REACH, width)
        z, masses, (a, b) = z[:, None], np.outer(z_masses, masses), self.loadings(arm, 0)
        for other, n in (Counter(self.arms) - Counter([arm])).items():
            own, shared = self.loadings(other, 0)
            lead = z + self.mean(arm, 0) - self.mean(other, 0)
            masses *= ndtr((lead + shared * (a * rest - b * z)) / own) ** n
        return z, rest, masses


@lru_cache(maxsize=64)
def _arriving(
    design: Selection, arm: ArmEstimate, efficacy: tuple[float, ...]
) -> tuple[Array, Array, float]:
    """The selected arm's z at the look after these bounds, as a mixture of normals: their rising
    centres, their masses and their standard deviation.

    If its ratio to control changes between later looks, they are no Markov chain. The law of this
    look is then kept exact, and that of the looks between gives way.
    """
    last, (a, b) = len(efficacy), design.loadings(arm, 0)
    p, q = (x * design.error(arm, 1) / design.error(arm, last) for x in design.loadings(arm, last))
    rho, across, sigma = p * a + q * b, p * b - q * a, math.sqrt(max(1 - p * p - q * q, 1e-4))
    for k, bound in enumerate(efficacy):
        mean = design.mean(arm, k)
        low, high = max(design.futility[k] - mean, -_REACH), min(bound - mean, 2 * _REACH)
        if low >= high:
            return np.zeros(1), np.zeros(1), 1.0
        if not k:
            z, rest, masses = design.selected(arm, low, high, sigma / math.hypot(p, q))
            if abs(across) < 1e-12:
                rest, masses = np.zeros(1), masses.sum(axis=1)
            centres = (rho * z + across * rest).ravel()
            centres, masses = np.sort(centres), masses.ravel()[np.argsort(centres)]
            continue
        rho = design.error(arm, k + 1) / design.error(arm, k)
        before, sigma = sigma, math.sqrt(1 - rho**2)
        points, weights = grid(low, high, min(0.5, 1 / math.hypot(1 / before, rho / sigma)))
        centres, masses = rho * points, weights * propagated(points, centres, masses, 1.0, before)
    return centres + design.mean(arm, last), masses, sigma


class FreeChoice(Selection):
    """Arms without effect, and the choice that has the largest conditional error. The first
    variances are those of the best predictions, and only the last look tests."""

    def crossing(self, bounds: Sequence[float]) -> float:
        """That is the chance that any arm crosses, were the later noise the same for all."""
        if bounds[-1] == math.inf:
            return 0.0
        loadings = Counter(self.loadings(arm, -1) for arm in self.arms)
        noise, masses = _normal(-_REACH, 2 * _REACH, min(own for own, _ in loadings) * 0.7)
        below = np.zeros((len(noise), len(noise)))
        for (own, shared), n in loadings.items():
            common = np.add.outer(shared * noise, math.sqrt(1 - own**2 - shared**2) * noise)
            below += n * log_ndtr((bounds[-1] - common) / own)
        return float(masses @ -np.expm1(below) @ masses)


@lru_cache(maxsize=256)
def critical_values(null: Selection, spends: tuple[float, ...]) -> tuple[float, ...]:
    """The z that is first reached at each look with its chance; −∞ if futility leaves less."""
    if not spends:
        return ()
    earlier, spend = critical_values(null, spends[:-1]), spends[-1]
    if spend < 1e-30:
        return *earlier, math.inf
    if earlier and null.crossing((*earlier, -math.inf)) <= spend:
        return *earlier, -math.inf
    goal, high = float(ndtri(spend)), -float(ndtri(spend / len(null.arms))) + 1e-9

    def excess(z: float) -> float:
        return goal - float(ndtri(min(null.crossing((*earlier, z)), 1)))

    return *earlier, rising_root(excess, -20, high, guess=high - 0.1)


def _normal(low: float, high: float, width: float) -> tuple[Array, Array]:
    points, weights = grid(low, high, width)
    return points, weights * np.exp(-0.5 * points * points) / math.sqrt(2 * math.pi)
