"""The effects that the estimate, limits and standard error of one result could describe.

A header often leaves the scale open: R's `estimate` may be a difference, a ratio or its logarithm.
Each possibility is worked out on the scale on which it is normal, with how badly it fits.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from gmcp.common.errors import ResultsError
from gmcp.common.wording import exact_number, number
from gmcp.model.assumptions import null_value
from gmcp.model.endpoints import Endpoint, is_ratio
from gmcp.tables.facts.figures import Estimated, Facts, Interval, NumberCell
from gmcp.tables.facts.rounded import Rounded, across, log_of, quantile, z_of_t

# How the estimate is printed. `log` is the logarithm of a ratio.
Scale: TypeAlias = Literal["difference", "ratio", "log"]
USUAL_CONFIDENCE = 0.95
_TINY = 1e-300


@dataclass(frozen=True)
class ReportedEffect:
    """On the scale on which it is normal: a ratio is held as its logarithm."""

    scale: Scale
    # As precisely as it is known: `hazard ratio`, or only `ratio`.
    measure: str
    value: Rounded
    # The estimate or a limit, for messages.
    figure: NumberCell
    df: float | None = None
    se: Rounded | None = None
    lower: Rounded | None = None
    upper: Rounded | None = None
    confidence: float = USUAL_CONFIDENCE
    interval_sides: int = 2
    # +1 where higher values are a benefit, -1 where lower ones are, 0 if that is not known.
    benefit: int = 0
    # None where it is not settled, and then `lack` says what to do.
    null: float | None = 0.0
    lack: str = ""

    @property
    def is_log(self) -> bool:
        return self.scale != "difference"

    @property
    def has_precision(self) -> bool:
        return bool(self.se or self.lower or self.upper)

    @property
    def is_within_limits(self) -> bool:
        value, lower, upper = self.value, self.lower, self.upper
        return not ((lower and lower.low > value.high) or (upper and upper.high < value.low))

    @property
    def width(self) -> float:
        """The distance from the estimate to a limit, in standard errors."""
        return quantile((1 - self.confidence) / self.interval_sides, self.df)

    @property
    def interval_se(self) -> Rounded | None:
        low, high = self.lower or self.value, self.upper or self.value
        width = self.width * (bool(self.lower) + bool(self.upper))
        return across(lambda a, b: max(b - a, _TINY) / width, low, high) if width else None

    @property
    def standard_error(self) -> Rounded | None:
        return self.se or self.interval_se

    @property
    def skew(self) -> float:
        """How far the estimate lies from the middle of its interval, in standard errors."""
        error = self.standard_error
        if not (self.lower and self.upper and error):
            return 0.0
        return self.value.gap(across(lambda a, b: (a + b) / 2, self.lower, self.upper)) / error.high

    @property
    def misfit(self) -> float:
        """The skew, and the share by which the standard error differs from the interval's."""
        implied = self.interval_se
        if not (implied and self.se):
            return self.skew
        return self.skew + log_of(implied).gap(log_of(self.se))

    def side(self, null: float) -> int:
        """The side of the null on which it lies; 0 if its digits do not show that."""
        known = self.z(null)
        distance = self.value.value - null
        return (distance > 1e-12) - (distance < -1e-12) or (known.sign if known else 0)

    def z(self, null: float) -> Rounded | None:
        """The Wald test, as a normal statistic with the sign of the effect."""
        value, lower, upper, width = self.value, self.lower, self.upper, self.width
        # The limit nearer the null, so that the test agrees with the interval at its level.
        limit = (lower or upper) if value.value > null else (upper or lower)
        if self.se:
            t = across(lambda x, se: (x - null) / se, value, self.se)
        elif lower and upper and not self.skew:
            t = across(lambda a, b: width * ((a + b - 2 * null) / max(b - a, _TINY)), lower, upper)
        elif limit:
            side = 1 if limit is upper else -1
            t = across(lambda x, y: width * (x - null) / max(side * (y - x), 1e-150), value, limit)
        else:
            return None
        return z_of_t(t, self.df)

    def reported(self, value: float) -> float:
        return math.exp(min(value, 700)) if self.is_log else value + 0.0


def effects_of(facts: Facts, endpoint: Endpoint) -> list[ReportedEffect]:
    """The likeliest first. What contradicts the strategy or itself is left out, or refused."""
    if not (facts.estimates or facts.interval):
        return []
    estimated, scales, measure = _main_estimate(facts, endpoint)
    interval = (estimated and estimated.interval) or facts.interval
    if estimated is None and not (interval and interval.lower and interval.upper):
        return []
    effects, faults = [], []
    for scale in scales:
        for effect in _on_scale(facts, endpoint, estimated, interval, scale, measure):
            try:
                if interval and not effect.is_within_limits:
                    raise _outside(effect.figure, interval)
                effects.append(_with_null(_with_benefit(effect, facts, endpoint), facts, endpoint))
            except ResultsError as fault:
                faults.append((effect, fault))
    if faults and not effects:
        raise faults[0][1]
    for effect, reason in faults:
        # An interval that is plainly a ratio's is not read as a difference's for want of better.
        if effect.lower and effect.upper and not effect.misfit and effects[0].skew > 0.1:
            raise reason
    if not effects and interval:
        raise _outside(estimated.figure if estimated else interval.limits[0], interval)
    return effects


def _main_estimate(facts: Facts, endpoint: Endpoint) -> tuple[Estimated | None, list[Scale], str]:
    """The estimate to use, the scales that it could be on, and its measure as the table has it."""
    plain, ratio, logged = map(facts.estimates.get, ("estimate", "ratio", "log_ratio"))
    coefficient = logged or plain
    wants_ratio = is_ratio(endpoint.measure) if endpoint.measure else None
    if ratio and coefficient:
        given, expected = coefficient.figure, log_of(ratio.figure)
        # SAS and R print a ratio beside the coefficient that is its logarithm.
        if given.gap(expected) < 1e-6:
            both = coefficient._replace(interval=coefficient.interval or ratio.interval)
            return both, ["log"], _measure(ratio, facts)
        is_other = "difference" in _measure(coefficient, facts) and wants_ratio is not None
        if logged or not (is_other or (given.sign == expected.sign and not wants_ratio)):
            raise ResultsError(
                f"has {coefficient.figure.cell} and {ratio.figure.cell}, which are not one "
                "effect. Leave out the one that was not tested, with --ignore and its header."
            )
    if logged:
        return logged, ["log"], _measure(logged, facts)
    if ratio and (wants_ratio or not plain):
        return ratio, ["ratio"], _measure(ratio, facts)
    limit = facts.interval.limits[0].cell.heading.measure if facts.interval else ""
    measure = (_measure(plain, facts) if plain else facts.measure) or limit
    if "difference" in measure:
        return plain, ["difference"], measure
    if "ratio" in measure:
        return plain, ["ratio", "log"], measure
    linear: list[Scale] = ["log"] if wants_ratio or facts.log_se else ["difference"]
    if measure == "coefficient":
        return plain, linear, ""
    return plain, ["ratio", *linear] if "log" in linear else [*linear, "ratio"], ""


def _measure(estimated: Estimated, facts: Facts) -> str:
    return max(estimated.figure.cell.heading.measure, facts.measure, key=len)


def _on_scale(
    facts: Facts,
    endpoint: Endpoint,
    estimated: Estimated | None,
    interval: Interval | None,
    scale: Scale,
    measure: str,
) -> Iterator[ReportedEffect]:
    se = (estimated and estimated.se) or facts.se
    lower_cell, upper_cell = (interval.lower, interval.upper) if interval else (None, None)
    figures = list(filter(None, (estimated and estimated.figure, lower_cell, upper_cell)))
    printed = [*figures, se] if se else figures
    unit = _unit(printed, endpoint, measure) if scale == "difference" else 1.0
    first = figures[0]
    is_points = first.is_percent or (first.cell.heading.is_percent and first.value > 10)
    # A ratio of geometric means is often printed as 95.2%.
    whole = 100 if is_points and "ratio" in (measure or endpoint.measure or "") else 1

    def normal(figure: NumberCell | None, as_ratio: bool) -> Rounded | None:
        if figure and as_ratio:
            # A lower limit of 0.00 says nothing; anything less is no ratio.
            ratio = across(lambda x: x / whole, figure)
            return log_of(ratio) if figure.value or figure is first else None
        return across(lambda x: x * unit, figure) if figure else None

    # Beside a coefficient, the limits may be those of the ratio.
    for are_ratios in {"difference": [False], "ratio": [True], "log": [False, True]}[scale]:
        with suppress(ValueError):
            lower, upper = normal(lower_cell, are_ratios), normal(upper_cell, are_ratios)
            value = normal(estimated.figure, scale == "ratio") if estimated else None
            if value is None and lower and upper:
                value = across(lambda a, b: (a + b) / 2, lower, upper)
            if value is None or (are_ratios and scale == "log" and not figures[1:]):
                continue
            effect = ReportedEffect(scale, measure, value, first, facts.t_df, None, lower, upper)
            if interval:
                level = interval.confidence or USUAL_CONFIDENCE
                effect = replace(effect, confidence=level, interval_sides=interval.sides or 2)
            for found in _with_errors(effect, facts, normal(se, False)):
                yield found if interval and interval.confidence else _at_level_shown(found)


def _at_level_shown(effect: ReportedEffect) -> ReportedEffect:
    """A standard error shows the level of limits that state none."""
    if not (effect.se and effect.lower and effect.upper) or effect.misfit < 0.03:
        return effect
    levels = (replace(effect, confidence=level) for level in (0.9, 0.975, 0.99, 0.8))
    return next((other for other in levels if other.misfit < 0.005), effect)


def _with_errors(effect: ReportedEffect, facts: Facts, se: Rounded | None) -> list[ReportedEffect]:
    errors = [facts.log_se if effect.is_log and facts.log_se else se]
    # R gives the standard error of the logarithm; Stata and emmeans give that of the ratio.
    if effect.scale == "ratio" and se and not facts.log_se:
        is_named = effect.measure or effect.figure.cell.role == "ratio"
        if is_named and not (facts.p or facts.statistic or effect.has_precision):
            raise ResultsError(
                "has an estimate and no p-value, but a standard error beside a ratio may be that "
                "of the ratio or of its logarithm. If it is the latter, name its column log_se."
            )
        if effect.has_precision or effect.measure:
            errors.append(across(lambda s, log: s / math.exp(log), se, effect.value))
    return [replace(effect, se=error) for error in errors]


def _unit(figures: list[NumberCell], endpoint: Endpoint, measure: str) -> float:
    """Differences of risks are held as proportions, as their margin is. Others keep their unit."""
    cells = {figure.cell.title: figure for figure in figures if not figure.is_percent}
    marked = {figure.cell.title for figure in figures if figure.is_percent}
    is_points = any(abs(f.value) > 1 for f in figures) or figures[0].cell.heading.is_percent
    if marked and cells.keys() - marked and not is_points:
        raise ResultsError(
            "has a percent sign on only some of its estimate, limits and standard error. Write "
            "them all in one way."
        )
    has_margin = -1 < (endpoint.stated.margin or 1) < 1
    if (has_margin or endpoint.is_judged) and (endpoint.measure or measure) == "risk difference":
        return 0.01 if marked or is_points else 1.0
    return 0.01 if marked and not endpoint.measure else 1.0


def _outside(estimate: NumberCell, interval: Interval) -> ResultsError:
    limits = " and ".join(number(limit.value, 6) for limit in interval.limits)
    return ResultsError(
        f"has {estimate.cell}, which cannot have the confidence limits {limits}. Correct them. "
        "If they belong to something else, leave them out with --ignore and their header."
    )


def _with_benefit(effect: ReportedEffect, facts: Facts, endpoint: Endpoint) -> ReportedEffect:
    """The strategy's direction, where it is about this kind of effect; otherwise the table's."""
    planned, stated = endpoint.measure, endpoint.stated
    told = effect.measure if "ratio" in effect.measure or not effect.is_log else "ratio"
    told = told or "difference"
    is_same = planned is not None and is_ratio(planned) == effect.is_log
    is_same &= told in (planned, "ratio") or not effect.is_log
    if planned and not is_same and (stated.margin is not None or stated.measure):
        what = "its margin is on" if stated.margin is not None else "the strategy tests"
        raise ResultsError(
            f"has {effect.figure.cell}, {_a(told)}, but {what} {_a(planned)}. Give the "
            f"{planned} with its interval, or the one-sided p-value of the planned test alone."
        )
    # Longer survival is a lower hazard ratio, but a higher median.
    applies = effect.is_log or planned != "hazard ratio"
    benefit = stated.benefit or (endpoint.benefit if applies else 0)
    given = facts.stated.benefit
    # Where they differ, the table's word may be about the sign of its z.
    is_of_z = facts.kind in ("z", "t") and not facts.entry["alternative"]
    if benefit and given == -benefit and not is_of_z:
        raise ResultsError(
            f"has {facts.stated.benefit_source}, but the strategy says that "
            f"{'higher' if benefit > 0 else 'lower'} is better. Give the test of treatment "
            "against control, in the direction of the strategy."
        )
    measure = planned if planned and is_same and (stated.measure or told == "ratio") else told
    # The margin of a hazard ratio is the harm that is allowed.
    implied = -1 if measure == "hazard ratio" and (stated.margin or 0) > 1 else 0
    return replace(effect, measure=measure, benefit=benefit or given or implied)


def _a(measure: str) -> str:
    return f"{'an' if measure[0] == 'o' else 'a'} {measure}"


def _with_null(effect: ReportedEffect, facts: Facts, endpoint: Endpoint) -> ReportedEffect:
    margin = endpoint.stated.margin
    if facts.margin:
        listed = Fraction(repr(facts.margin.value)) / (100 if facts.margin.is_percent else 1)
        if margin is not None and abs(listed) not in (abs(margin), 100 * abs(margin)):
            raise _other_margin(facts.margin, endpoint)
        margin = listed if margin is None else margin
    if facts.null:
        return replace(effect, null=_given_null(effect, facts.null, endpoint))
    if margin is None or margin == int(effect.is_log):
        return effect
    if facts.margin and endpoint.stated.margin is None and endpoint.stated.measure:
        raise _other_margin(facts.margin, endpoint)
    is_known = bool(endpoint.measure) or "difference" in effect.figure.cell.heading.measure
    if effect.is_log and margin > 0 and (is_known or effect.benefit * (margin - 1) <= 0):
        return replace(effect, null=math.log(margin))
    if not effect.is_log and is_known and effect.benefit:
        return replace(effect, null=float(null_value(margin, effect.benefit, ratio=False)))
    lack = (
        f"the margin {exact_number(margin)} does not settle the sign or scale of the null value. "
        "State the hypothesis's `measure` and direction in the strategy, or give that value, on "
        "the scale of the estimate, in a column named null"
    )
    return replace(effect, null=None, lack=lack)


def _given_null(effect: ReportedEffect, given: NumberCell, endpoint: Endpoint) -> float:
    null, margin = given.value, endpoint.stated.margin
    if effect.scale == "ratio" and null <= 0:
        raise ResultsError(f"has {given.cell}. It must be above 0.")
    if effect.scale == "log" and abs(null) >= 1:
        raise ResultsError(
            f"has {given.cell}, which looks like a ratio, but the estimate is a logarithm. Give "
            "its logarithm, or give the ratio in a column named margin."
        )
    if effect.scale == "ratio":
        null = math.log(null)
    elif effect.figure.value:
        # In the unit in which the estimate is held.
        unit = effect.value.value / effect.figure.value
        null *= 0.01 if given.is_percent and not endpoint.measure else unit
    if margin is not None and effect.is_log:
        agrees = margin > 0 and abs(null - math.log(margin)) <= 0.005
    elif margin is not None:
        # Without a measure, the estimate may be in percentage points or a logarithm.
        size = abs(float(margin))
        sizes = [size] if endpoint.measure else [size, 100 * size, math.log(size or 1)]
        agrees = any(math.isclose(abs(null), abs(size), rel_tol=0.01) for size in sizes)
        agrees &= effect.benefit * null <= 0 or not endpoint.measure
    else:
        agrees = not null or not endpoint.stated.measure
    if not agrees:
        raise _other_margin(given, endpoint)
    return null


def _other_margin(given: NumberCell, endpoint: Endpoint) -> ResultsError:
    margin = endpoint.stated.margin
    told = "it has no margin in the strategy"
    told = told if margin is None else f"its margin in the strategy is {exact_number(margin)}"
    return ResultsError(f"has {given.cell}, but {told}. Give the result of the planned test.")
