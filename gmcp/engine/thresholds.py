"""Futility bounds and `reject only if`, held against results. A verdict is None where the result
is missing, or could lie on either side."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from gmcp.common import numerals
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.futility import on_z, z_of_p
from gmcp.model.futility import POWER, Threshold
from gmcp.model.observations import Observation, Observations
from gmcp.model.strategy import Strategy
from gmcp.results.futility import FutilityCheck
from gmcp.results.reasons import Unmet

_NOTHING = Observation()
_FLIPPED = str.maketrans("<>", "><")


def z_range(seen: Observation, sides: int) -> tuple[float, float]:
    """The lowest and the highest z that the result allows, positive for a benefit."""
    if not (p := seen.p) or seen.held:
        return -math.inf, math.inf
    low, high = z_of_p(p.high, sides), z_of_p(p.low, sides)
    if p.strict and p.is_range:
        low, high = math.nextafter(low, math.inf), math.nextafter(high, -math.inf)
    if sides == 1 or seen.direction > 0:
        return low, high
    return -high, -low if seen.direction else high


def _verdict(rule: Threshold, seen: Observation, sides: int) -> bool | None:
    ends = seen.estimated if rule.is_estimate else z_range(seen, sides)
    if rule.quantity == "p":
        # On the scale of z a two-sided p-value of a harm is beyond any bound for futility.
        z = Fraction(z_of_p(rule.value, sides))
        rule = replace(rule, relation=rule.relation.translate(_FLIPPED), value=z)
    elif rule.quantity == "z" and seen.z is not None:
        ends = seen.z, seen.z
    verdicts = set(map(rule.holds, ends or ()))
    return verdicts.pop() if len(verdicts) == 1 else None


def unmet_conditions(
    strategy: Strategy, observations: Observations
) -> Iterator[tuple[tuple[str, str], Unmet]]:
    """For each result, the conditions that it fails or leaves open."""
    for name, hypothesis in strategy.hypotheses.items():
        for rule in hypothesis.only_if:
            key = name, strategy.analyses[rule.analysis]
            seen = observations.get(key, _NOTHING)
            # A stricter level holds in whichever direction the hypothesis may be rejected.
            either = replace(seen, direction=1) if rule.quantity == "p" else seen
            if not (holds := _verdict(rule, either, strategy.sides)):
                is_given = bool(seen.estimated) or not rule.is_estimate
                yield key, Unmet(rule, key[1], is_given, is_certain=holds is not None)


def futility_checks(
    strategy: Strategy, observations: Observations, held: int
) -> Iterator[FutilityCheck]:
    """Each is on what was known at its own analysis, so that later counts cannot change it."""
    for analysis, at in enumerate(strategy.analyses[:held]):
        known = {k: o for k, o in observations.items() if k[1] in strategy.analyses[: analysis + 1]}
        later = {key[0] for key, seen in observations.items() if seen.p and key not in known}
        planned = schedules(strategy, known)
        for node in strategy.nodes:
            for name in node.stages[0] if node.futility else ():
                own, seen = planned[node.name].of(name), known.get((name, at), _NOTHING)
                k = own.held_by(analysis) - 1
                if not node.futility or k < 0 or own.looks[k].analysis != analysis:
                    continue
                rule, bound = node.futility.at(analysis), own.futility_at(k)
                text = str(rule)
                if bound is not None and (not rule or rule.quantity == POWER):
                    relation = rule.relation if rule else "<"
                    text = f"{text}, which is " * bool(rule) + f"z {relation} {numerals.z(bound)}"
                    rule = Threshold(analysis, "z", relation, Fraction(bound))
                if rule and rule.quantity != POWER:
                    low, high = z_range(seen, strategy.sides)
                    met = _verdict(rule, seen, strategy.sides)
                    z = low if low == high and math.isfinite(low) and not rule.is_estimate else None
                    yield FutilityCheck(
                        name, at, text, met, node.futility.binding, name in later, z, bound
                    )
        if (stop := strategy.futility_stop) and stop.analysis == analysis:
            # As 0, 1/2 and 1, an open verdict passes through `and` and `or` as it should.
            truth = {}
            for text, name, stated in stop.comparisons:
                rule = on_z(strategy, planned[strategy.node(name).name].of(name), stated)
                seen = known.get((name, at), _NOTHING)
                met = _verdict(rule, seen, strategy.sides) if rule else None
                truth[text] = 0.5 if met is None else float(met)
            fold: Callable[..., float] = stop.when.fold
            whole = fold(truth.__getitem__, min, max)
            met = None if whole == 0.5 else bool(whole)
            yield FutilityCheck(None, at, str(stop.when), met, went_on=bool(later))
