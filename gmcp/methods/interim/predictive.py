"""Posterior probabilities and predictive powers for the choice of a population.

A subgroup and its complement have independent normal posteriors for θ, the negative log hazard
ratio. The subgroup's predictive power merges the looks that remain into one, at the last boundary.
The full population's takes them stage by stage: its intersection is tested anew in each, which is
less powerful than one test of the merged data. `merged predictive power` merges them all the same,
for a plan that defines its rule so.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from gmcp.common import numerals
from gmcp.methods.combination.stagewise import CombinationTest
from gmcp.model.adaptive import (
    BEST,
    InterimDecision,
    Measure,
    Populations,
    every_populations,
    populations_of,
)
from gmcp.model.prose import Sentences
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.lattice import normal_points
from gmcp.numerics.normal.pair import both_below
from gmcp.numerics.quadrature import Array

_FAR = 40.0
# Points for the integral over the middle stages: for one trial, and for each of a table.
_POINTS, _POINTS_IN_A_TABLE = 4000, 250
# The first-stage z of the subgroup and of the rest at which that table is made.
_LOWEST, _STEP, _STEPS = -4.0, 0.625, 17


@dataclass(frozen=True)
class Forecast:
    """What the data up to the decision foretell, for an array of trials."""

    strategy: Strategy
    # For each population, its stagewise z by [look, trial].
    z: Mapping[str, Array]
    # For the subgroup and its complement, the events of each stage.
    events: Mapping[str, list[float]]
    # A population of the endpoint in question, where there are several.
    subject: str = ""

    @cached_property
    def test(self) -> CombinationTest:
        return CombinationTest(self.strategy)

    @property
    def decision(self) -> InterimDecision:
        return self.strategy.decisions[0]

    @property
    def populations(self) -> Populations:
        populations = populations_of(self.strategy.statistics, self.subject)
        assert populations
        return populations

    def measure(self, measure: Measure) -> Array:
        if measure.hazard_ratio is not None:
            mean, variance = self._effect(measure.subject, future=math.inf)
            return np.asarray(ndtr((-math.log(measure.hazard_ratio) - mean) / math.sqrt(variance)))
        if measure.subject == self.populations.part:
            return self._power_restricted()
        is_last = len(self.z[measure.subject]) + 1 == len(self.test.bounds)
        if is_last or measure.kind == "merged predictive power":
            return self.merged_power()
        return self._power_in_full()

    def whole_alone(self, stages: Array) -> dict[str, NDArray[np.bool_]]:
        """Whether a trial of the full population alone rejects on these stages: with no interim;
        and with these looks, stopping where its own predictive power is as low as the rule's."""
        whole, combined = self.populations.whole, self.test.combined(stages)
        crossed, single = self.test.crossed(combined), -ndtri(float(self.strategy.alpha))
        mean, sd = self._future_z(whole, self.further_events)
        goes_on = ndtr((mean - self._needed(stages[:1])) / sd) >= self._futility_bound
        sequential = crossed[len(self.z[whole]) - 1] | (crossed[-1] & goes_on)
        return {
            f"Power of {whole} alone with no interim": combined[-1] >= single,
            f"Power of {whole} alone with these looks": sequential,
        }

    @property
    def _futility_bound(self) -> float:
        """The predictive power of the full population below which a path stops; 0 if none does."""
        rules = [path.when for path in self.decision.paths if path.when and not path.continues]
        bounds = [
            float(comparison.threshold)
            for comparison in self.decision.comparisons
            if comparison.measure.is_predictive
            and comparison.measure.subject == self.populations.whole
            and "<" in comparison.relation
            and any(str(comparison) in rule.names for rule in rules)
        ]
        return max(bounds, default=0.0)

    @property
    def further_events(self) -> float:
        """Those still to come in the full population, if it goes on."""
        _, part, rest = self.populations
        return self.test.schedule.information[-1] - sum(self.events[part] + self.events[rest])

    @property
    def further_events_restricted(self) -> float:
        """Those still to come in the subgroup, if it goes on alone; infinite if no path says."""
        ends = (path.looks[-1].information for path in self.decision.paths if path.looks)
        return float(next(ends, None) or math.inf) - sum(self.events[self.populations.part])

    @property
    def _unit_variance(self) -> float:
        """Of a log hazard ratio from one event: 4 with equal arms."""
        ratio = float(self.strategy.node(self.populations.whole).allocation or 1)
        return (1 + ratio) ** 2 / ratio

    @property
    def _prevalence(self) -> float:
        _, part, rest = self.populations
        inside, outside = sum(self.events[part]), sum(self.events[rest])
        return float(self.decision.prevalence or inside / (inside + outside))

    def _effect(self, name: str, future: float) -> tuple[Array, float]:
        """The mean and variance of the estimate of θ from `future` further events. With
        infinitely many, they are those of θ itself."""
        whole, part, rest = self.populations
        if name == whole:
            share = self._prevalence
            inside, inside_variance = self._effect(part, future * share)
            outside, outside_variance = self._effect(rest, future * (1 - share))
            variance = share**2 * inside_variance + (1 - share) ** 2 * outside_variance
            return share * inside + (1 - share) * outside, variance
        weight = sum(self.events[name])
        score = np.sqrt(np.array(self.events[name]) * self._unit_variance) @ self.z[name]
        for prior in self.decision.priors:
            if prior.subject == name:
                weight += float(prior.events)
                score = score - float(prior.events) * math.log(prior.hazard_ratio)
        return score / weight, self._unit_variance * (1 / weight + 1 / future)

    def _future_z(self, name: str, events: float) -> tuple[Array, float]:
        mean, variance = self._effect(name, events)
        scale = math.sqrt(events / self._unit_variance)
        return mean * scale, math.sqrt(variance) * scale

    def _needed(self, stages: Array) -> Array:
        """What the rest of the trial must show to lift these stages to the last boundary."""
        done, z = self.test.fractions[len(stages) - 1], self.test.combined(stages)[-1]
        return np.asarray((self.test.bounds[-1] - math.sqrt(done) * z) / math.sqrt(1 - done))

    @cached_property
    def _intersection_z(self) -> Array:
        """The stagewise z of the intersection of all the hypotheses."""
        z = np.stack([self.z[name] for name in self.test.names])
        return np.asarray(self.test.stage_statistics(z, np.ones(z.shape, dtype=bool))[-1])

    def _power_restricted(self) -> Array:
        part = self.populations.part
        mean, sd = self._future_z(part, self.further_events_restricted)
        needed = self._needed(np.minimum(self.z[part], self._intersection_z))
        return np.asarray(ndtr((mean - needed) / sd))

    def _power_in_full(self) -> Array:
        first = np.array([self.z[name][0] for name in self.populations[1:]])
        if first.shape[1] == 1:
            return self.stagewise_power(_POINTS)
        # For many trials, the small and smooth gap to the merged power is interpolated.
        from scipy.ndimage import map_coordinates

        decision = replace(self.decision, paths=(), comparisons=())
        design = replace(
            self.strategy, decision=decision, assumptions=(), scenarios=(), parameters=()
        )
        table = _gaps(design, *(self.events[name][0] for name in self.populations[1:]))
        gap = map_coordinates(table, (first - _LOWEST) / _STEP, mode="nearest")
        return np.asarray(np.clip(self.merged_power() + gap, 0, 1))

    def stagewise_power(self, points: int) -> Array:
        """The middle stages are averaged over, each given those before it."""
        whole, part, rest = self.populations
        done, share, fractions = len(self.z[part]), self._prevalence, self.test.fractions
        stages = np.diff(fractions)[done - 1 : -1] / (1 - fractions[done - 1]) * self.further_events
        normals, trials = normal_points(2 * len(stages), points), self.z[part].shape[1]
        later = replace(self, z={h: z.repeat(normals.shape[1], 1) for h, z in self.z.items()})
        for total, pair in zip(
            stages, np.tile(normals, trials).reshape(len(stages), 2, -1), strict=True
        ):
            events, new = {part: share * total, rest: (1 - share) * total}, {}
            for name, noise in zip(events, pair, strict=True):
                mean, sd = later._future_z(name, events[name])
                new[name] = mean + sd * noise
            new[whole] = math.sqrt(share) * new[part] + math.sqrt(1 - share) * new[rest]
            later = replace(
                later,
                z={name: np.vstack([later.z[name], z]) for name, z in new.items()},
                events={name: [*later.events[name], n] for name, n in events.items()},
            )
        return np.asarray(later.merged_power().reshape(trials, -1).mean(axis=1))

    def _still_needed(self, stages: Array) -> Array:
        """Nothing, once a boundary has been crossed."""
        crossed = self.test.crossed(self.test.combined(stages))[-1]
        return np.where(crossed, -_FAR, self._needed(stages))

    def merged_power(self) -> Array:
        """The chance that the intersection and at least one of the two hypotheses cross, were all
        that remains one stage.

        In the plane of the two future z values that region lies above a falling staircase.
        """
        whole, part, _ = self.populations
        share, events = self._prevalence, self.further_events
        mean_s, sd_s = self._future_z(part, share * events)
        mean_f, sd_f = self._future_z(whole, events)
        correlation = math.sqrt(share) * sd_s / sd_f
        # The intersection crosses if either z reaches its `alone`, or both reach `together`.
        q = ndtr(-self._still_needed(self._intersection_z))
        alone_s, alone_f = (
            np.where(q < 1, np.minimum(-ndtri(q * float(weight)), _FAR), -_FAR)
            for weight in (self.strategy.node(name).weight.limit for name in (part, whole))
        )
        together = np.maximum(-ndtri(q), -_FAR) if self.strategy.local_tests else alone_s
        own_s, own_f = self._still_needed(self.z[part]), self._still_needed(self.z[whole])
        corners = [np.full_like(q, -_FAR), *np.sort([together, alone_s, own_s], axis=0)]
        power = np.zeros_like(q)
        for left, right in pairwise([*corners, np.full_like(q, 2 * _FAR)]):
            for_intersection = np.where(
                left >= alone_s, -_FAR, np.where(left >= together, together, alone_f)
            )
            for_either = np.where(left >= own_s, -_FAR, own_f)
            floor = (np.maximum(for_intersection, for_either) - mean_f) / sd_f
            power += both_below((mean_s - left) / sd_s, -floor, correlation)
            power -= both_below((mean_s - right) / sd_s, -floor, correlation)
        return np.asarray(np.clip(power, 0, 1))


@lru_cache(maxsize=16)
def _gaps(strategy: Strategy, inside: float, outside: float) -> Array:
    """The stagewise less the merged power, by the first z of the subgroup and of the rest."""
    whole, part, rest = every_populations(strategy.statistics)[0]
    s, r = _LOWEST + _STEP * np.indices((_STEPS, _STEPS)).reshape(2, 1, -1)
    f = (math.sqrt(inside) * s + math.sqrt(outside) * r) / math.sqrt(inside + outside)
    z, events = {whole: f, part: s, rest: r}, {part: [inside], rest: [outside]}
    forecast = Forecast(strategy, z, events)
    gaps = forecast.stagewise_power(_POINTS_IN_A_TABLE) - forecast.merged_power()
    return gaps.reshape(_STEPS, _STEPS)


def obstacle(strategy: Strategy, decision: InterimDecision, measure: Measure) -> str:
    """Why a Bayesian measure cannot be computed in this strategy; empty if it can."""
    statistics = strategy.statistics
    populations = populations_of(statistics, measure.subject) or populations_of(statistics)
    if populations is None:
        return "It needs a subgroup and its complement, like this: statistic R for F without S"
    whole, part, rest = populations
    if measure.subject not in populations:
        return f"It is for {whole}, {part} or {rest}, not {measure.subject}."
    if not strategy.combination and strategy.node(whole).look_at(decision.analysis) != 0:
        return f"With stages of their own, it is for a decision at the first look of {whole}."
    if measure.kind == "probability":
        return ""
    if measure.subject == rest:
        return f"Only {whole} and {part} are tested."
    if strategy.nodes[0].looks[0].analysis != decision.analysis:
        return "Predictive power is defined for a decision at the first look."
    is_normal = strategy.combination and strategy.combination.is_normal
    if not is_normal or any(test.keyword != "simes" for test in strategy.local_tests):
        return "It is offered only for `inverse_normal`, with Bonferroni's or Simes's test."
    weights = [node.weight.limit for node in strategy.nodes]
    shares = [edge.share.limit for edge in strategy.transitions]
    if len(weights) != 2 or sum(weights) != 1 or shares != [1, 1]:
        return f"It needs these two alone, with weights that sum to 1, and {whole} <-> {part}."
    if any(path.continues in ((BEST,), (whole,)) for path in decision.paths):
        return f"It needs paths that stop, continue with both, or continue with {part}."
    restricted = {path.looks for path in decision.paths if path.continues == (part,)}
    if measure.subject == part and (len(restricted) != 1 or not all(restricted)):
        return f"It needs the events of the path with {part} alone: at ANALYSIS (COUNT events)"
    if any(path.looks for path in decision.paths if len(path.continues) == 2):
        return "It takes the planned events for the path that continues with both: remove its `at`."
    return ""


def populations_read(strategy: Strategy, decision: InterimDecision) -> list[Populations]:
    """Those of each endpoint of which the decision has a Bayesian measure."""
    subjects = {measure.subject for measure in decision.measures if measure.is_bayesian}
    return [names for names in every_populations(strategy.statistics) if subjects & set(names)]


def passages(
    strategy: Strategy, decision: InterimDecision, populations: Populations
) -> Iterator[Sentences]:
    whole, part, rest = populations
    ratio = strategy.node(whole).allocation or Fraction(1)
    variance = numerals.stated((1 + ratio) ** 2 / ratio)
    priors = {
        prior.subject: "normal, centred on a hazard ratio of "
        f"{numerals.stated(prior.hazard_ratio)} with the information of "
        f"{numerals.count(prior.events, 'events')}"
        for prior in decision.priors
    }
    stated = [f"for {name} it is {priors.get(name, 'flat')}" for name in (part, rest)]
    share = "its share of the events observed so far"
    if decision.prevalence:
        share = numerals.stated(decision.prevalence)
    yield Sentences.of(
        f"The log hazard ratios in {part} and {rest} have independent normal posterior "
        f"distributions, an estimate from $d$ events having the variance ${variance}/d$.",
        f"As for the prior, {', and '.join(stated)}." if priors else "The priors are flat.",
        f"The log hazard ratio in {whole} is their weighted mean, in which the weight of {part}, "
        f"and its share of future events, is {share}.",
    )
    told = []
    for measure in (measure for measure in decision.measures if measure.is_predictive):
        goal = f"at least one of {whole} and {part} if the trial continues with both"
        later = "the remaining stages merged and tested at the last boundary"
        if measure.subject == part:
            goal = f"{part} if the trial continues with it alone"
        elif measure.kind == "predictive power":
            later = "each remaining stage tested as planned"
        told.append(
            f"The {measure} is the chance, averaged over the posterior distribution, of rejecting "
            f"{goal}, with {later}."
        )
    yield Sentences(told)
