"""The planned tests as they are really made, with no formula of gmcp's."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import binom

import gmcp
from gmcp.qualification.cases import designed

Z = -ndtri(0.025)
ONE_LOOK = "alpha 0.025 one-sided\nhypothesis H {{ weight 1 }}\nassume {{ H: {} }}"
# A line of `assume`, with the size that is published for it.
REAL_TESTS = {
    "rates 45% vs 30%, higher is better, score test": 434,
    "rates 20% vs 5%, allocation 2:1, higher is better, score test": 231,
    "rates 95% vs 95%, margin 10%, higher is better, score test": 257,
    "rates 98% vs 98%, margin 5%, higher is better, score test": 475,
    "hazard ratio 0.4, margin 0.7, lower is better, binomial test": 150,
}


def score_power(rates: Sequence[float], arms: Sequence[int], margin: float) -> float:
    """Over every pair of counts. The rates under the null are found by bisection."""
    (n1, n0), x1, x0 = arms, np.arange(arms[0] + 1)[:, None], np.arange(arms[1] + 1)
    low, high = np.full((n1 + 1, n0 + 1), float(margin)), np.ones((n1 + 1, n0 + 1))
    for _ in range(30):
        p0 = (low + high) / 2
        p1 = p0 - margin
        rising = x1 / p1 - (n1 - x1) / (1 - p1) + x0 / p0 - (n0 - x0) / (1 - p0) > 0
        low, high = np.where(rising, p0, low), np.where(rising, high, p0)
    z = (x1 / n1 - x0 / n0 + margin) / np.sqrt(p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0)
    return float((binom.pmf(x1, n1, rates[0]) * binom.pmf(x0, n0, rates[1]))[z >= Z].sum())


def binomial_power(
    ratio: float, null: float, events: Sequence[int], bounds: Sequence[float]
) -> list[float]:
    """By look, with equal arms: the chance that so few events are on treatment that z crosses."""
    share, expected = ratio / (1 + ratio), null / (1 + null)
    going, chances = np.ones(1), []
    for count, added, bound in zip(events, np.diff(events, prepend=0), bounds, strict=True):
        going = np.convolve(going, binom.pmf(np.arange(added + 1), added, share))
        z = (count * expected - np.arange(count + 1)) / np.sqrt(count * expected * (1 - expected))
        chances.append(float(going[z >= bound].sum()))
        going[z >= bound] = 0
    return chances


def nominal_and_exact(line: str) -> tuple[float, float]:
    """The power that gmcp gives at the size that it asks for, and the real test's there."""
    text = ONE_LOOK.format(line)
    effect, size = gmcp.loads(text).assumptions[0].effects[0], designed(text)["needed"]
    values, margin = [float(value) for value in effect.values], float(effect.margin or 0)
    nominal = designed(ONE_LOOK.format(f"{line}, {size['total']} {effect.unit}"))["power"]
    if effect.unit == "events":
        return nominal, binomial_power(values[0], margin, [size["total"]], [Z])[0]
    return nominal, score_power(values, size["arms"], margin)
