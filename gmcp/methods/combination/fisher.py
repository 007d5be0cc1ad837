"""Fisher's product of the stages' p-values (Bauer and Köhne 1994), with a weight for each stage.

The engine holds a product as the z that has it for a p-value, so a "nominal p" is its bound.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from gmcp.common.errors import Objection
from gmcp.common.numerals import Real
from gmcp.methods.combination.inverse_normal import boundary_passages, spending_sentences
from gmcp.model.boundaries import BoundaryRule, Looks, Schedule
from gmcp.model.design import Combination
from gmcp.model.hypotheses import Look
from gmcp.model.method import Paper
from gmcp.model.prose import Formula, Passage, Sentences
from gmcp.model.strategy import Strategy
from gmcp.numerics.products import crossing_chance, next_limit
from gmcp.numerics.quadrature import Array
from gmcp.numerics.roots import rising_root

# fmt: off
_BAUER = Paper("Bauer and Köhne", 1994, "Bauer P, Köhne K",
    "Evaluation of experiments with adaptive interim analyses", "Biometrics", "50, 1029–1041")
# fmt: on
_SMALLEST = 1e-100
_Values = tuple[float, ...]


class Fisher(Combination):
    keyword, title, statistic, papers = "fisher", "Fisher’s product", "product", (_BAUER,)
    citation = "Fisher’s product of p-values, with weights fixed in advance (Bauer and Köhne 1994)"

    def weights(self, fractions: Array) -> Array:
        return np.asarray(np.sqrt(np.diff(fractions, prepend=0) / fractions[0]))

    def combined(self, stages: Array, fractions: Array) -> Array:
        logs = np.cumsum(self.weights(fractions)[:, None] * log_ndtr(-stages), axis=-2)
        return np.asarray(-ndtri_exp(logs))

    def last_stage_needed(self, stages: Array, fractions: Array, bound: float) -> Array:
        """The z with which it brings the product of all the other stages to this bound."""
        so_far = log_ndtr(-self.combined(stages, fractions[: len(stages)])[-1])
        log_p = (log_ndtr(-bound) - so_far) / self.weights(fractions)[-1]
        return np.asarray(-ndtri_exp(np.minimum(log_p, 0)))

    def boundary(self, strategy: Strategy) -> BoundaryRule:
        return _ProductBounds()

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        node = strategy.lead
        if any(look.nominal for look in node.looks) or (node.boundary and node.boundary.shape(1)):
            message = "a classical or fixed boundary is for a normal z, not for Fisher's product"
            remedy = "Use `spend`, or leave it out for one local level at every stage."
            yield Objection("not-offered", node.span, message, remedy)

    def description(self, strategy: Strategy) -> Iterator[Passage]:
        yield Sentences.of(
            "With $p_{j}$ the p-value of stage $j$ and $v_{j}$ its weight, the combined statistic "
            "at look $k$ is the weighted product $C_{k}$:"
        )
        yield Formula("$ln C_{k} = v_{1} ln p_{1} + … + v_{k} ln p_{k}$.")
        local = "The boundaries spend α in all, and each on its own has the same level."
        yield from boundary_passages(
            strategy,
            self,
            "A squared weight is the stage’s planned information over that of the first. A product "
            "reaches its boundary by falling to the nominal p-value in the table.",
            *(spending_sentences(strategy) if strategy.lead.spending else [local]),
        )


class _ProductBounds(BoundaryRule):
    keyword, description = "product", "bounds on a product of p-values"

    def schedule(self, looks: Looks) -> Schedule:
        return _ProductSchedule(**vars(looks), rule=self)


class _ProductSchedule(Schedule):
    """Its limits are for −log of the product."""

    def spends(self, levels: Sequence[Real]) -> list[Real]:
        limits = self._limits(float(levels[-1]))
        so_far = [self._chance(limits[: k + 1]) for k in range(len(limits))]
        return [*np.diff(so_far, prepend=0).tolist()]

    def critical_values(self, levels: Sequence[Real]) -> list[float]:
        return [-float(ndtri_exp(-limit)) for limit in self._limits(float(levels[-1]))]

    def boundary(self, k: int, levels: Sequence[Real]) -> Real:
        return math.exp(-self._limits(float(levels[-1]))[k])

    def critical_level(self, k: int, p: Fraction, shape: Sequence[Fraction]) -> Real:
        if self.node.looks[k].futility_only:
            return math.inf
        limit = -math.log(max(float(p), _SMALLEST))
        local = self._chance([math.inf] * k + [limit])
        if local > 0.999:
            return math.inf
        if not self.node.spending:
            return self._chance(_at_local_level(self._weights, self.node.looks, local))

        def excess(log_alpha: float) -> float:
            return limit - self._limits(math.exp(log_alpha))[k]

        root = rising_root(excess, math.log(local) - 1e-6, 0, guess=math.log(local) + 0.2)
        return math.exp(root) if root < -1e-6 else math.inf

    def _limits(self, alpha: float) -> _Values:
        if self.node.spending:
            looks = Looks(*(getattr(self, field.name) for field in fields(Looks)))
            spends = self.node.spending.schedule(looks).spends(self.throughout(alpha))
            return _spending_limits(self._weights, tuple(map(float, spends)))
        return _equal_limits(self._weights, self.node.looks, alpha)

    def _chance(self, limits: Sequence[float]) -> float:
        return crossing_chance(self._weights, limits)

    @cached_property
    def _weights(self) -> _Values:
        return tuple(Fisher().weights(np.array(self.information)).tolist())


def _at_local_level(weights: _Values, looks: tuple[Look, ...], level: float) -> _Values:
    return tuple(
        math.inf if look.futility_only else next_limit(weights, [math.inf] * k, level)
        for k, look in enumerate(looks)
    )


@lru_cache(maxsize=256)
def _equal_limits(weights: _Values, looks: tuple[Look, ...], alpha: float) -> _Values:
    def excess(log_level: float) -> float:
        limits = _at_local_level(weights, looks, math.exp(log_level))
        return math.log(crossing_chance(weights, limits) / alpha)

    top = math.log(alpha)
    root = rising_root(excess, top - 5, top + 1e-6, guess=top - 0.5)
    return _at_local_level(weights, looks, math.exp(root))


@lru_cache(maxsize=256)
def _spending_limits(weights: _Values, spends: _Values) -> _Values:
    limits: list[float] = []
    for spend, spent in zip(spends, accumulate(spends), strict=True):
        limits.append(next_limit(weights, limits, spent) if spend > _SMALLEST else math.inf)
    return tuple(limits)
