"""Accrual, expected events and the time of each look, in months from the first patient's entry."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gmcp.methods.power import fractions
from gmcp.model.assumptions import Accrual, Effect
from gmcp.model.strategy import Strategy
from gmcp.numerics.roots import rising_root
from gmcp.results.planning import LookTime


@dataclass(frozen=True)
class Arm:
    # Of all the patients accrued.
    share: float
    # Per month.
    hazard: float
    dropout: float = 0.0
    # The longest that one patient is followed.
    follow_up: float = math.inf


def cohorts(accrual: Accrual) -> Iterator[tuple[float, float, float]]:
    """(first entry, last entry, patients) of each group that enters at a steady pace or at once."""
    start = 0.0
    for period in accrual.periods:
        months, patients = float(period.months), float(period.patients)
        if accrual.batches:
            for month in range(int(months)):
                yield start + month, start + month, patients / months
        else:
            yield start, start + months, patients
        start += months


def enrolled(accrual: Accrual, time: float) -> float:
    """The patients who have entered by this time."""
    return sum(
        patients if time >= last else patients * (time - first) / (last - first)
        for first, last, patients in cohorts(accrual)
        if time >= first
    )


def enrolment_time(accrual: Accrual, patients: float) -> float | None:
    """When this many patients have entered; None if they never do."""
    entered = 0.0
    for first, last, size in cohorts(accrual):
        if size and entered + size >= patients * (1 - 1e-12):
            return first + (last - first) * min(1.0, (patients - entered) / size)
        entered += size
    return None


def expected_events(accrual: Accrual, arms: Sequence[Arm], time: float) -> float:
    """The events expected in these arms together by a calendar time, which may be infinite."""
    return sum(
        arm.share * patients * _event_chance(arm, time - last, time - first)
        for first, last, patients in cohorts(accrual)
        for arm in arms
    )


def cutoff(accrual: Accrual, arms: Sequence[Arm], events: float) -> float | None:
    """When these arms are expected to reach this many events; None if they never are."""
    if events >= expected_events(accrual, arms, math.inf) * (1 - 1e-12):
        return None
    late = float(accrual.months)
    while expected_events(accrual, arms, late) < events:
        late *= 2
    return rising_root(
        lambda time: expected_events(accrual, arms, time) / events - 1,
        0.0,
        late,
        slope=1 / late,
        tolerance=1e-12 * late,
    )


def _event_chance(arm: Arm, shortest: float, longest: float) -> float:
    """The chance of an observed event, with time since entry uniform over this range."""
    leaving = arm.hazard + arm.dropout

    def left_by(time: float) -> float:
        return -math.expm1(-leaving * min(max(time, 0.0), arm.follow_up))

    def area(time: float) -> float:
        followed = min(max(time, 0.0), arm.follow_up)
        return max(time - followed, 0.0) * left_by(time) + followed - left_by(time) / leaving

    if shortest == longest:
        return arm.hazard / leaving * left_by(longest)
    return arm.hazard / leaving * (area(longest) - area(shortest)) / (longest - shortest)


def timing_lacks(effect: Effect) -> str:
    """What must be stated before the looks can be timed; empty if nothing."""
    if effect.size is None:
        return "a size"
    if effect.unit == "patients":
        return "" if effect.follow_up else "the time until its outcome is read (`followed for`)"
    if effect.kind == "power":
        return "a hazard ratio"
    return "" if effect.control_hazard else "a control median or hazard"


def look_times(strategy: Strategy, effect: Effect, accrual: Accrual) -> tuple[LookTime, ...]:
    """Nothing if the effect lacks what it takes."""
    if timing_lacks(effect):
        return ()
    times = []
    looks = strategy.node(effect.hypothesis).looks
    for look, fraction in zip(looks, fractions(strategy, effect.hypothesis), strict=True):
        amount = round(float(effect.size or 0) * fraction, 9)
        if effect.unit == "events":
            months = cutoff(accrual, _arms(effect), amount)
        elif (months := enrolment_time(accrual, amount / effect.prevalence)) is not None:
            months += float(effect.follow_up or 0)
        entered = None if months is None else enrolled(accrual, months)
        times.append(LookTime(strategy.analyses[look.analysis], amount, months, entered))
    return tuple(times)


def _arms(effect: Effect) -> list[Arm]:
    ratio = effect.values[0] if effect.kind == "hazard ratio" else effect.margin or 1
    hazard, control = effect.control_hazard or 0.0, effect.prevalence / (1 + effect.allocation)
    rest = effect.dropout_hazard, float(effect.follow_up or math.inf)
    return [
        Arm(float(effect.prevalence - control), hazard * ratio, *rest),
        Arm(float(control), hazard, *rest),
    ]


def can_supply(strategy: Strategy, effect: Effect, accrual: Accrual) -> bool:
    """Whether the patients accrued can give the effect its size, as far as can be told."""
    enough = (effect.size or 0) <= accrual.patients * effect.prevalence
    return enough and all(t.months is not None for t in look_times(strategy, effect, accrual))
