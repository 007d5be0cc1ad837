"""From an effect to the mean of its statistic and one test's power, and back to a size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from gmcp.common.errors import GmcpError
from gmcp.common.wording import exact_number, number
from gmcp.methods.planned_tests import size_needed
from gmcp.model.assumptions import Effect
from gmcp.model.strategy import Strategy
from gmcp.numerics.crossing import crossing_probabilities
from gmcp.numerics.normal.single import ndtr, ndtri
from gmcp.numerics.roots import rising_root
from gmcp.numerics.stopping import Bounds


def drift(
    effect: Effect, strategy: Strategy, level: Fraction | None = None, factor: float = 1.0
) -> float | None:
    """The mean of z at `factor` times the full information, positive for a benefit; None without
    a size. Under some tests it depends on the level, which is by default the full alpha."""
    if effect.test:
        size = factor * (effect.size or 1)
        mean = effect.test.drift(effect, size, _critical(strategy, level))
        return mean if effect.size or not mean else None
    if effect.kind == "null":
        return 0.0
    return drift_for_power(float(effect.values[0]), effect.hypothesis, strategy) * math.sqrt(factor)


def size_for_drift(
    effect: Effect, strategy: Strategy, mean: float | None, level: Fraction | None = None
) -> float | None:
    """The inverse of `drift`. None where no size gives that mean."""
    if mean and effect.test:
        return size_needed(effect.test, effect, mean, _critical(strategy, level))
    if mean and effect.size and (planned := drift(effect, strategy) or 0) > 0:
        return effect.size * (mean / planned) ** 2
    return None


def _critical(strategy: Strategy, level: Fraction | None = None) -> float:
    return -ndtri(float(level or strategy.alpha) / strategy.sides)


def drift_for_power(power: float, hypothesis: str, strategy: Strategy) -> float:
    """The mean at which one test at the full alpha has this power; 0 where that is alpha."""
    alpha = float(strategy.alpha)
    if math.isclose(power, alpha, rel_tol=1e-9):
        return 0.0
    bound = _critical(strategy)
    one_tail = bound + ndtri(power)
    if strategy.sides == 1 or not strategy.harm_rejects(hypothesis):
        return one_tail
    if power < alpha:
        raise GmcpError(
            f"The power of {hypothesis} is {number(power)}, but a two-sided test has at least "
            f"alpha, {exact_number(strategy.alpha)}. Give that for a true null."
        )
    return rising_root(
        lambda mean: ndtr(mean - bound) + ndtr(-mean - bound) - power,
        0.0,
        one_tail + 1e-6,
        guess=one_tail,
        slope=0.1,
    )


def resized_power(power: Fraction, hypothesis: str, strategy: Strategy, factor: float) -> Fraction:
    """With `factor` times the information, to three figures of its distance from 0 or 1."""
    mean = drift_for_power(float(power), hypothesis, strategy) * math.sqrt(factor)
    if not mean:
        return power
    grown = ndtr(mean - _critical(strategy))
    if strategy.sides == 2 and strategy.harm_rejects(hypothesis):
        grown += ndtr(-mean - _critical(strategy))
    distance = Fraction(number(max(min(grown, 1 - grown), 1e-12), 3))
    return distance if grown < 0.5 else 1 - distance


def counts_harm(effect: Effect, strategy: Strategy) -> bool:
    """As in a run, but a margin that only the assumptions state is taken as the hypothesis's."""
    return effect.margin is None and strategy.harm_rejects(effect.hypothesis)


def fractions(strategy: Strategy, hypothesis: str) -> list[float]:
    """The planned information fraction of each look."""
    sizes = strategy.node(hypothesis).sizes
    return [float(size / sizes[-1]) for size in sizes]


@dataclass(frozen=True)
class SequentialTest:
    fractions: Sequence[float]
    bounds: Sequence[float]
    both_tails: bool
    # The futility bounds that are obeyed, if there are any. Only a benefit rejects then.
    floors: Sequence[float] = ()

    def stops(self, drift: float) -> list[tuple[float, float]]:
        """The chances of first stopping at each look, for efficacy and for futility."""
        if not self.floors:
            return [(chance, 0.0) for chance in self.power_by_look(drift)]
        return Bounds(*map(tuple, (self.fractions, self.bounds, self.floors))).stops(drift)

    def power_by_look(self, drift: float) -> list[float]:
        """The chance of first crossing at each look. Two tails are added, as their levels are."""
        if self.floors:
            return [chance for chance, _ in self.stops(drift)]
        tails = [
            crossing_probabilities(
                self.fractions, self.bounds, [sign * drift * math.sqrt(t) for t in self.fractions]
            )
            for sign in ((1, -1) if self.both_tails else (1,))
        ]
        return [sum(chances) for chances in zip(*tails, strict=True)]

    def power(self, drift: float) -> float:
        return min(1.0, sum(self.power_by_look(drift)))

    def drift_needed(self, target: Fraction) -> float | None:
        """None where no look can reject, or where the test has that power with no effect."""
        goal = ndtri(float(target))
        # The look that gets there alone bounds the answer.
        enough = min(
            (bound + goal) / math.sqrt(t)
            for t, bound in zip(self.fractions, self.bounds, strict=True)
        )
        if not math.isfinite(enough) or self.power(0) >= target:
            return None
        most = 1e3 if self.floors else enough + 1e-6
        return rising_root(lambda drift: ndtri(self.power(drift)) - goal, 0.0, most, guess=enough)
