"""Stagewise statistics from what was reported: p-values, z, or cumulative log-rank statistics.

A full population follows from its subgroup and the rest, and the rest from the other two.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from scipy.special import ndtr, ndtri

from gmcp.common.errors import fault_at
from gmcp.common.wording import exact_number, number
from gmcp.methods.combination.stagewise import HIGHEST_Z, LOWEST_Z
from gmcp.methods.interim.paths import refuse_held
from gmcp.model.adaptive import Populations, every_populations
from gmcp.model.method import Fact
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import Strategy
from gmcp.results import remarks

# An unstratified z differs a little from the stratified one; a larger gap suggests a mistake.
_LARGEST_GAP = 0.5


@dataclass(frozen=True)
class Stage:
    """One population's data since the look before."""

    # The same unless the p-value was a range.
    lowest_z: float
    highest_z: float
    # The events of this stage alone, and the log-rank variance, where they are known.
    events: float | None = None
    variance: float | None = None
    place: str = ""
    arm_sizes: tuple[Fraction, Fraction] | None = None

    @property
    def p(self) -> PValue:
        low, high = (Fraction(float(ndtr(-z))) for z in (self.highest_z, self.lowest_z))
        return PValue(low, high)

    @property
    def is_exact(self) -> bool:
        return self.lowest_z == self.highest_z


class Stages:
    """One trial's results, stage by stage, and the doubts that they raise."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        self._strategy, self._observations = strategy, observations
        names = *strategy.design.combined, *(statistic.name for statistic in strategy.statistics)
        # For each hypothesis and statistic, its stage at each look, or None where it has none.
        self.of = {name: self._reported(name) for name in names}
        self.doubts: list[Fact] = []
        left, kept = [], []
        for populations in every_populations(strategy.statistics):
            reports = self._reports(populations.whole)
            for k, report in enumerate(reports):
                self._complete(populations, k, is_restricted=report.dropped)
            if reports[-1].dropped:
                left.append(populations.whole)
            elif any(self.of[populations.whole][1:]):
                kept.append(populations.whole)
        if left and kept:
            self.doubts.append(remarks.PopulationKept(kept, left))

    def _reports(self, name: str) -> list[Observation]:
        looks = analyses_of(self._strategy, name)
        return [self._observations.get((name, at), Observation()) for at in looks]

    def _reported(self, name: str) -> list[Stage | None]:
        strategy, reports = self._strategy, self._reports(name)
        for k, report in enumerate(reports):
            refuse_held(name, report, "every stage enters the combined statistic")
            if report.skipped and not (report.dropped and k):
                raise fault_at(
                    report.place,
                    f"{name} cannot go without this look: the weights of the stages are fixed. "
                    "Give its result, or write `dropped` at the first look after it left.",
                )
        # A statistic that only informs a decision is of all the data so far.
        is_cumulative = any(s.name == name and not s.complement for s in strategy.statistics)
        return [
            _stage(name, report, None if is_cumulative else before, strategy.sides)
            for before, report in zip([None, *reports], reports, strict=False)
        ]

    def _complete(self, populations: Populations, k: int, *, is_restricted: bool) -> None:
        """Work out the third population at look k from two, or check all three."""
        whole, part, rest = populations
        everyone, inside, outside = (self.of[name][k] for name in populations)
        at, implied = analyses_of(self._strategy, whole)[k], _stratified(inside, outside)
        if outside and is_restricted:
            self.doubts.append(remarks.UnusedComplement(rest, whole, at))
        elif inside and everyone:
            _check_events(populations, at, everyone, inside, outside)
            self.of[rest][k] = outside or _remainder(everyone, inside)
            if implied and implied.is_exact and everyone.is_exact:
                z = everyone.lowest_z, implied.lowest_z
                if abs(z[0] - z[1]) > _LARGEST_GAP:
                    self.doubts.append(remarks.PopulationsDisagree(populations, at, *z))
        elif implied:
            self.of[whole][k] = implied
        elif inside and outside:
            raise fault_at(
                outside.place,
                f"to derive {whole} at {at} from {part} and {rest}, give their cumulative events "
                "at this look and the one before. Or give its own result.",
            )


def _stage(name: str, report: Observation, before: Observation | None, sides: int) -> Stage | None:
    if not report.has_result:
        return None
    events, sizes = None, report.arm_sizes
    earlier = before.information if before else Fraction(0)
    if report.information is not None and earlier is not None:
        events = _increment(f"the count of {name}", report, earlier, report.information)
    if sizes and (start := before.arm_sizes if before else (Fraction(0), Fraction(0))):
        for amounts in zip(start, sizes, strict=True):
            _increment(f"the patients in an arm of {name}", report, *amounts)
        sizes = sizes[0] - start[0], sizes[1] - start[1]
    else:
        sizes = None
    if report.quantities:
        return replace(_from_cumulative(name, report, before, events), arm_sizes=sizes)
    lowest, highest = map(_clipped, _signed_z(name, report, sides))
    return Stage(lowest, highest, events, None, report.place, sizes)


def _signed_z(name: str, report: Observation, sides: int) -> list[float]:
    """The ends of its range, positive for a benefit."""
    assert report.p or report.z is not None
    if sides == 2 and not report.direction and not (report.p and report.p.low == 1):
        raise fault_at(
            report.place,
            f"a two-sided result of {name} does not say which arm it favours, and stages add up "
            "with their signs. Give its estimate, its z, or its direction.",
        )
    if report.z is not None or report.p is None:
        return [report.z or 0.0] * 2
    ends = [-float(ndtri(float(p) / sides)) for p in (report.p.high, report.p.low)]
    return [-z for z in reversed(ends)] if sides == 2 and report.direction < 0 else ends


def _from_cumulative(
    name: str, report: Observation, before: Observation | None, events: float | None
) -> Stage:
    now = _log_rank(report)
    earlier = _log_rank(before) if before else (0.0, Fraction(0))
    same_form = before is None or dict(before.quantities).keys() == dict(report.quantities).keys()
    if report.p or now is None or earlier is None or not same_form:
        raise fault_at(
            report.place,
            f"cumulative results of {name} need score and variance, or else cumulative_z and "
            "its count, in the same form at every look so far, and no p-value or z beside them.",
        )
    variance = _increment(f"the information of {name}", report, earlier[1], now[1])
    z = _clipped((now[0] - earlier[0]) / math.sqrt(variance))
    return Stage(z, z, events, variance if report.quantity("variance") else None, report.place)


def _log_rank(report: Observation) -> tuple[float, Fraction] | None:
    """The cumulative score and its variance, up to a common factor."""
    score, variance, z = map(report.quantity, ("score", "variance", "cumulative_z"))
    if score is not None and variance is not None and z is None:
        return float(score), variance
    if z is not None and report.information and score is None and variance is None:
        return float(z) * math.sqrt(report.information), report.information
    return None


def _increment(what: str, report: Observation, start: Fraction, now: Fraction) -> float:
    if float(now - start) <= 0:
        raise fault_at(
            report.place,
            f"{what} would go from {exact_number(start)} to {exact_number(now)}. "
            "Give cumulative amounts, which rise from look to look.",
        )
    return float(now - start)


def _clipped(z: float) -> float:
    return min(max(z, LOWEST_Z), HIGHEST_Z)


def _check_events(
    populations: Populations, at: str, everyone: Stage, inside: Stage, outside: Stage | None
) -> None:
    if everyone.events is None or inside.events is None:
        return
    whole, part, rest = populations
    parts = f"{part} has {number(inside.events, 6)}"
    if outside and outside.events is not None:
        if math.isclose(inside.events + outside.events, everyone.events):
            return
        parts += f" and {rest} has {number(outside.events, 6)}"
    elif inside.events <= everyone.events:
        return
    raise fault_at(
        everyone.place,
        f"in the stage that ends at {at}, {whole} has "
        f"{number(everyone.events, 6)} events, but {parts}. {whole} is made up of {part} and "
        f"{rest}: correct the cumulative events.",
    )


def _information(first: Stage, second: Stage) -> tuple[float, float] | None:
    """The two in one unit: as variances where both have one, or else as events."""
    if first.variance and second.variance:
        return first.variance, second.variance
    if first.events and second.events:
        return first.events, second.events
    return None


def _stratified(inside: Stage | None, outside: Stage | None) -> Stage | None:
    if not (inside and outside and (amounts := _information(inside, outside))):
        return None
    a, b = (math.sqrt(amount / sum(amounts)) for amount in amounts)
    return Stage(
        _clipped(a * inside.lowest_z + b * outside.lowest_z),
        _clipped(a * inside.highest_z + b * outside.highest_z),
        inside.events + outside.events if inside.events and outside.events else None,
    )


def _remainder(everyone: Stage, inside: Stage) -> Stage | None:
    amounts = _information(inside, everyone)
    if amounts is None or amounts[0] >= amounts[1]:
        return None
    share = amounts[0] / amounts[1]
    a, b = math.sqrt(share), math.sqrt(1 - share)
    return Stage(
        (everyone.lowest_z - a * inside.highest_z) / b,
        (everyone.highest_z - a * inside.lowest_z) / b,
        everyone.events - inside.events if everyone.events and inside.events else None,
    )
