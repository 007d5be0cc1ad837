"""What is assumed or implausible in one result, each with what the result would otherwise be."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gmcp.common.errors import ResultsError
from gmcp.common.wording import exact_number, number
from gmcp.model.observations import Observation, PValue
from gmcp.tables.cells import Parts, is_fractional, is_missing, is_number, parts_of, unmarked
from gmcp.tables.facts.arms import is_of_one_arm
from gmcp.tables.facts.effects import ReportedEffect
from gmcp.tables.facts.figures import level_by_alpha
from gmcp.tables.facts.interpretation import CLEAR, FAR, SAY_BENEFIT, Interpretation
from gmcp.tables.facts.reconcile import Reconciled
from gmcp.tables.facts.rounded import Rounded, p_of, p_range, two_sided, z_of_t
from gmcp.tables.files.grid import quoted
from gmcp.tables.words import (
    NOT_OBSERVED,
    POPULATION,
    SIDE_ANALYSIS,
    SUBGROUP,
    has,
    measure_in,
    without,
    without_size,
    words_of,
)

_ADJUSTED = re.compile(
    r"p.values? adjustment:? (?!none)\w+|(?<!un)(?<!not )adjusted (p\b|for multipl\w*)"
    r"|(?<!no )multiplicity.adjust\w*|p.values? (are|were|is) adjusted",
    re.IGNORECASE,
)
_UNDIRECTED = re.compile(r"\bchi.?sq\w*|χ.?[2²]", re.IGNORECASE)
_LIKE_EFFECT = r"reduc\w*|efficacy|vs|versus|(ls ?|adjusted )means?|mean change"
_LIKE_P = re.compile(r"\b(p|pval\w*|prob\w*|pr|sig\w*)\b")
_EVERYONE = r"all|overall|global|total|full|entire|whole|m? ?itt(fl)?|fas(fl)?|intent\w*|randomi\w*"
# Such a column may hold an arm, a region or a code, so only a marker or a limit is doubted there.
_GROUPING = r"cohort|group ?\d* level|strat(um|a)"
_MARKER = re.compile(r"\b(pos|neg)(itive|ative)?\b|[<>≤≥]=? ?\d|\w[-+−]$|male\b", re.IGNORECASE)
_PER_PROTOCOL = "pp[sp]?|per protocol"
_FILLER = (
    r"patients|subjects|participants|comers|population|analysis|set|primary|efficacy|modified|treat"
    rf"|to|as|with|in|of|the|and|{SUBGROUP}"
)
_SIGNS = {r"\+(?!\w)": " positive", r"(?<=\w)[-−–](?!\w)": " negative", "[<≤]": " below "}
# A margin is seldom outside this range of standard errors, unless its unit is another.
_MARGIN_IN_ERRORS = (0.2, 25)
# No trial is sized to make its margin more standard errors than this.
_LARGEST_MARGIN = 8
_FEW_DF = 10
# A larger z is often printed only as p <.0001.
_PRINTED_Z = 3.7


class Caveat(NamedTuple):
    """A doubt about one result. Its text follows the name of the result."""

    text: str
    otherwise: Observation | None = None
    is_open: bool = False


def caveats_of(reconciled: Reconciled) -> Iterator[Caveat]:
    chosen = reconciled.chosen
    if chosen.observation.p is None:
        return
    for rival, text in reconciled.rivals:
        try:
            is_rough = rival.ignores_margin and not rival.is_exact
            yield Caveat(text, _as_range(rival) if is_rough else rival.observation)
        except ResultsError:
            # A reading that fits better and cannot be completed is still in doubt.
            if rival.misfit < chosen.misfit and rival.sides != chosen.sides:
                yield Caveat(text)
    yield from _of_direction(chosen)
    if chosen.facts.contrasts or chosen.facts.comparison.is_reversed:
        yield from _of_arms(chosen)
    yield from _of_test(chosen)
    yield from _of_margin(chosen)
    if chosen.facts.entry.unread:
        yield from _of_unread_cells(chosen)
        yield from _of_subgroup(chosen)
    if chosen.facts.se and chosen.size and chosen.facts.entry["arm"] and not chosen.effect:
        yield from _of_one_arm(chosen, chosen.size, chosen.facts.se)
    if chosen.effect and chosen.effect.null is not None:
        yield from _of_unit(chosen.effect)
        yield from _of_interval(chosen, chosen.effect)
        yield from _of_precision(chosen, chosen.effect)


def unread_p_values(unread: tuple[tuple[str, str], ...]) -> list[tuple[str, str]]:
    """The headers and cells that are not read, and look like p-values."""
    return [
        (title, text)
        for title, text in unread
        if is_fractional(text) and _LIKE_P.search(words_of(title))
        if not NOT_OBSERVED.search(words_of(title))
    ]


def _as_harm(chosen: Interpretation) -> Observation:
    return replace(chosen.observation, p=PValue.exactly(Fraction(1)), z=None, direction=-1)


def _as_range(chosen: Interpretation) -> Observation:
    """With all the p-values that the rounding of its statistic allows."""
    p = p_range(chosen.signed(chosen.z), chosen.strategy_sides) if chosen.z else None
    return replace(chosen.observation, p=p, z=None, estimate=None)


def _reversed(chosen: Interpretation) -> Observation | None:
    seen = chosen.observation
    if chosen.endpoint.stated.margin is not None and seen.direction <= 0:
        return None
    if seen.direction >= 0 or seen.p is None:
        return _as_harm(chosen)
    p = seen.p if chosen.strategy_sides == 2 else PValue(1 - seen.p.high, 1 - seen.p.low)
    return replace(seen, p=p, z=seen.z and -seen.z, direction=1)


def _of_direction(chosen: Interpretation) -> Iterator[Caveat]:
    facts, effect, stated = chosen.facts, chosen.effect, chosen.endpoint.stated
    if effect and not effect.benefit and not facts.stated.direction:
        is_against = effect.measure == "hazard ratio" or (effect.null or 0) > 0
        is_higher = effect.side(effect.null or 0) * (chosen.direction or 1) > 0
        if effect.is_log and is_against and is_higher:
            text = f"has {effect.figure.cell}, which is usually a harm, and nothing says whether"
            yield Caveat(f"{text} it is. {SAY_BENEFIT}.", _as_harm(chosen))
            return
        # A small p-value shows a benefit only if it is one-sided.
        is_assumed = facts.p and chosen.sides == 1 and facts.stated.sides <= 0
        is_checked = is_assumed and effect.has_precision
        if is_checked and replace(chosen, sides=2).test_misfit <= chosen.test_misfit:
            text = f"has {effect.figure.cell}, which is taken as a benefit only because its p-value"
            text += " is read as one-sided, though it fits a two-sided test as well"
            yield Caveat(f"{text}. {SAY_BENEFIT}.", _as_harm(chosen))
    if stated.needs_benefit and chosen.strategy_sides == 2 and not chosen.direction:
        remedy = SAY_BENEFIT if effect else "Give the estimate, or the one-sided p-value"
        text = "is rejected only by a benefit, and its two-sided result is taken to be one"
        yield Caveat(f"{text}. {remedy}.", _as_harm(chosen))
    is_alone = chosen.kind in ("z", "t") and not (effect or facts.stated.direction)
    if is_alone and stated.benefit < 0 and not facts.stated.benefit and chosen.direction < 0:
        yield Caveat(
            f"has a positive {chosen.kind}, which is read as a harm, since lower is better. "
            "Confirm that with --benefit lower. If your program makes a benefit positive, give "
            "--benefit higher.",
            _reversed(chosen),
        )
    unread = dict(facts.entry.unread)
    is_lone = not (effect or facts.statistic or facts.stated.sides or facts.stated.direction)
    if is_lone and chosen.sides == 1 and (test := _UNDIRECTED.search(" ".join(unread.values()))):
        yield Caveat(
            f"has a p-value that is read as one-sided, but a {test[0]} test has no direction. Give "
            "the estimate too, and say which sides the p-value has with --sided 1 or --sided 2.",
            _as_harm(chosen),
        )
    first = "prop 1" if chosen.direction < 0 and "estimate1" not in unread else "estimate1"
    # Whoever chose the tail of a benefit knew which group came first.
    if first in unread and chosen.direction and facts.stated.sides != 1:
        yield Caveat(
            f"has the first group less the second, and R does not name them. If {first} = "
            f"{unread[first]} is the treatment's, confirm that with --ignore {quoted(first)}. If "
            "not, test again with the treatment first, as in t.test(treated, control).",
            _reversed(chosen),
        )


def _of_arms(chosen: Interpretation) -> Iterator[Caveat]:
    """The order in which the arms were compared, and their own results."""
    facts, effect, size = chosen.facts, chosen.effect, chosen.size
    remedy = "Give the effect of treatment against control."
    # Whether the arms' own results bear out the estimate (+1), or contradict it (-1).
    accord = facts.side_of_arms * effect.benefit * effect.side(0) if effect else 0
    distance = effect and (effect.z(0) or (None if effect.null else size))
    stated = chosen.endpoint.stated
    is_sided = chosen.direction or chosen.strategy_sides == 1 or stated.needs_benefit
    if facts.comparison.is_reversed and accord <= 0 and is_sided:
        yield Caveat(
            f"has {quoted(facts.comparison.text)}, so it seems to compare control with treatment, "
            f"and its direction would be reversed. {remedy}"
        )
    elif effect and accord < 0 and (not distance or abs(distance.value) > CLEAR):
        text = next(c.text for c in facts.contrasts if c.side == facts.side_of_arms)
        told = f"has {effect.figure.cell}, but {text}, which point the other way."
        yield Caveat(f"{told} {remedy}", _reversed(chosen))
    if effect or size is None:
        return
    is_tied = stated.margin is None or facts.tests_margin
    is_directed = facts.stated.sides == 1 or facts.stated.direction or facts.side_of_arms
    z = chosen.signed(size)
    allowed = 0.35 + 0.15 * min(size.value, FAR) if facts.stated.sides > 0 and is_tied else 0.15
    remedy = "Give the estimate with its interval, and the sides of the p-value."
    for arms in facts.contrasts:
        if arms.z is not None:
            if z.gap(own := Rounded(arms.z, arms.z, arms.z)) > allowed:
                p, side = p_of(own, chosen.strategy_sides), own.sign
                other = replace(chosen.observation, p=p, z=None, direction=side)
                told = f"which give p = {p.text(2)} on the strategy's scale"
                yield Caveat(f"has {chosen.basis[1]}, but {arms.text}, {told}. {remedy}", other)
        elif arms.side < 0 and not (facts.tests_margin or facts.side_of_arms > 0):
            yield Caveat(f"has {arms.text}, which looks like a harm. {remedy}", _as_harm(chosen))
        elif not ((is_directed and is_tied and facts.stated.sides > 0) or chosen.statistic):
            text = f"has {arms.text}, and nothing shows that its p-value is the tail for a benefit."
            for other in _other_sides(chosen, may_be_harm=arms.side <= 0):
                yield Caveat(f"{text} {remedy}", other)


def _other_sides(chosen: Interpretation, may_be_harm: bool) -> Iterator[Observation]:
    """The result if its p-value, of which nothing is said, is a program's two-sided one."""
    seen = chosen.observation
    if may_be_harm:
        yield _as_harm(chosen)
    facts, has_margin = chosen.facts, chosen.endpoint.stated.margin is not None
    if has_margin and facts.stated.sides != 1 and not facts.tests_margin:
        yield replace(seen, p=PValue.exactly(Fraction(0)), z=None, direction=1)
    elif seen.p and not facts.stated.sides and chosen.sides == 1:
        yield replace(seen, p=PValue.exactly(seen.p.high / 2), z=None, direction=1)


def _of_margin(chosen: Interpretation) -> Iterator[Caveat]:
    facts, effect, stated = chosen.facts, chosen.effect, chosen.endpoint.stated
    cell = facts.entry.cells.get("p")
    if stated.margin is None:
        if stated.measure and cell and cell.heading.tests_margin:
            text = f"has no margin in the strategy, but {cell} is headed {quoted(cell.title)}."
            yield Caveat(f"{text} Give the test of superiority.", _as_harm(chosen))
        return
    # A bare p-value under a two-sided alpha has its doubt about the direction.
    is_two_sided = cell and chosen.sides == 2 and (cell.heading.sides or chosen.direction or effect)
    is_told = facts.tests_margin or (effect and effect.null)
    if (is_two_sided or chosen.kind == "chisq") and not is_told:
        yield Caveat(
            "has a two-sided test, which is taken to be against the margin "
            f"{exact_number(stated.margin)}, though programs test no difference unless told. Give "
            "the estimate with its interval, or the one-sided p-value against the margin."
        )
    if effect and effect.null and chosen.size and not (chosen.is_exact or chosen.ignores_margin):
        distance = max(abs(end - effect.null) for end in (effect.value.low, effect.value.high))
        if abs(effect.null) * chosen.size.low > _LARGEST_MARGIN * distance:
            yield Caveat(
                f"has {effect.figure.cell}, which is too near the margin for {chosen.basis[1]} to "
                "be a test of it. Give the estimate's confidence interval or standard error too.",
                _as_harm(chosen),
            )


def _of_interval(chosen: Interpretation, effect: ReportedEffect) -> Iterator[Caveat]:
    """A test and an interval that differ on whether the null value is excluded."""
    read, null = chosen.observation.understanding, effect.null or 0.0
    limit = effect.lower if chosen.benefit > 0 else effect.upper
    if not (limit and chosen.benefit and read and read.one_sided_p) or read.basis == "interval":
        return
    p, tail = read.one_sided_p, (1 - effect.confidence) / effect.interval_sides
    beyond = chosen.benefit * ((limit.low > null) - (limit.high < null))
    if beyond * ((p.high < tail) - (p.low > tail)) < 0:
        with suppress(ResultsError):
            yield Caveat(
                f"is decided by {chosen.basis[1]}, but its interval "
                f"{'excludes' if beyond > 0 else 'includes'} the null value "
                f"{number(effect.reported(null))}. Check that the test is the planned one, "
                "against that value, and that both are of the same analysis.",
                chosen.without_test.with_effect(se=None).observation,
            )


def _of_test(chosen: Interpretation) -> Iterator[Caveat]:
    facts, effect = chosen.facts, chosen.effect
    cell = facts.entry.cells.get("p")
    if chosen.is_exact and chosen.size and not chosen.ignores_margin:
        with suppress(ResultsError):
            alone = chosen.without_test.observation
            if alone.p and chosen.wald_gap(FAR) > 0.08 + 0.02 * min(chosen.size.value, FAR):
                yield Caveat(
                    f"is decided by {chosen.basis[1]}, but its estimate and precision give "
                    f"p = {alone.p.text(3)} on the strategy's scale. Check that both are of the "
                    "planned analysis, and that the p-value is not adjusted for multiplicity.",
                    alone,
                )
    if facts.kind == "statistic" and not chosen.kind and facts.statistic and not chosen.is_exact:
        # The p-value may have the other sides.
        seen = chosen.observation
        other = replace(seen, p=two_sided(facts.p)) if chosen.sides == 2 and facts.p else None
        yield Caveat(
            f"has {cell} and {facts.statistic.cell}, which is not its z or chi-square. If it is a "
            "t, give its degrees of freedom. If it is of another kind, leave it out with --ignore "
            "and its header.",
            seen if facts.stated.sides else other or _as_harm(chosen),
        )
    is_confirmed = chosen.statistic and not chosen.statistic_gap()
    if cell and not is_confirmed and (found := _ADJUSTED.search(facts.entry.remarks)):
        yield Caveat(
            f"has {cell} in a table that says {quoted(found[0].strip())}. Give p-values that are "
            "not adjusted for multiplicity, and remove that remark."
        )
    if chosen.z and not facts.t_df and (chosen.kind == "t" or (effect and not effect.is_log)):
        df = facts.patients - 2 if facts.patients else _FEW_DF if chosen.kind == "t" else 0
        if df > 1 and chosen.kind != "z":
            yield Caveat(
                "has no degrees of freedom, so the normal distribution is used. Give them in a "
                "column named df (Inf for a normal test), or give the p-value.",
                replace(chosen, facts=replace(facts, df=df)).with_effect(df=df).observation,
            )


def _of_unread_cells(chosen: Interpretation) -> Iterator[Caveat]:
    unread = chosen.facts.entry.unread
    for title, text in [] if chosen.facts.p else unread_p_values(unread):
        if not re.search(r"adj", title, re.IGNORECASE):
            yield Caveat(
                f"is decided without {quoted(text)} in the column {quoted(title)}. If that is its "
                f"unadjusted p-value, give --column {quoted(f'p={title}', 200)} with --sided 1 or "
                "2. If not, leave it out with --ignore and its header."
            )
    effect = chosen.effect
    for title, text in [] if effect and effect.has_precision else unread:
        words, parts = words_of(title), parts_of(text)
        if not re.search("[0-9]", text) or is_of_one_arm(title, chosen.facts.entry):
            continue
        told = f"has {quoted(text)} in the column {quoted(title)}, which is not read"
        is_planned = NOT_OBSERVED.search(words) and not has("efficacy|final", words)
        is_effect = measure_in(words) or has(_LIKE_EFFECT, words)
        is_effect = is_effect and not has(r"bound\w*|thresh\w*|crit\w*", words)
        has_precision = parts and (parts.lower or has("se", words))
        if not (effect or is_planned) and (is_effect or has_precision):
            remedy = (
                "Give the effect of treatment against control as the strategy measures it, under "
                "a header that names the measure. If this is no effect, leave it out with --ignore."
            )
            for other in _other_sides(chosen, may_be_harm=True):
                yield Caveat(f"{told}, so its direction is not checked. {remedy}", other)
        elif effect and parts and _encloses(parts, effect):
            remedy = "If it is the estimate's interval, head it with its level, as `95% CI`."
            yield Caveat(f"{told}, and includes the null value. {remedy}", _as_harm(chosen))


def _of_subgroup(chosen: Interpretation) -> Iterator[Caveat]:
    """A population or a side analysis of which the hypothesis's name and label do not speak."""
    own = _with_signs(f"{chosen.endpoint.stated.name} {chosen.endpoint.stated.label}")
    for title, text in chosen.facts.entry.unread:
        header = words_of(title)
        if has(POPULATION, header) or (has(_GROUPING, header) and _MARKER.search(text)):
            is_flagged = has(SUBGROUP, header) and text.casefold() in ("y", "yes")
            is_other = not has(SUBGROUP, own) and (is_flagged or _is_other_population(text, own))
        else:
            is_other = bool((side := SIDE_ANALYSIS.match(text)) and side[1].casefold() not in own)
        if is_other:
            yield Caveat(
                f"has {quoted(text)} in the column {quoted(title)}, so it seems to be of a "
                "subgroup or an analysis that is not the planned one. Give the planned result. If "
                f"this is it, confirm that with --ignore {quoted(title, 200)}."
            )


def _with_signs(text: str) -> str:
    """Its words, which tell `PD-L1+` from `PD-L1-`, and `squamous` from `non-squamous`."""
    for sign, word in _SIGNS.items():
        text = re.sub(sign, word, text[:200])
    return re.sub(r"\b(non|pd l) ", r"\1", words_of(text))


def _is_other_population(text: str, own: str) -> bool:
    """One word is enough: `PD-L1 negative` is not `PD-L1 positive`. But `pos` is `positive`."""
    # A number is a code, unless it is a limit such as `<65`.
    is_code = is_number(text) and text[0].isdigit()
    if is_missing(text) or is_code or text.casefold() in ("none", "no", "y", "yes"):
        return False
    # Either analysis set may be the planned one, unless the hypothesis names the other.
    if has(_PER_PROTOCOL, own):
        sets = _PER_PROTOCOL
    elif has("m? ?itt|fas|intent\\w*|all (patients|comers)", own):
        sets = _EVERYONE
    else:
        sets = f"{_EVERYONE}|{_PER_PROTOCOL}|safety|saf|treated|evaluable"
    known = (rf"{w}\w*" if w in ("pos", "neg") else re.escape(w) for w in own.split())
    words = _with_signs(without_size(unmarked(text)))
    return bool(without("|".join([_FILLER, sets, *known]), words))


def _of_one_arm(chosen: Interpretation, size: Rounded, error: Rounded) -> Iterator[Caveat]:
    """A test that is an arm's mean over its standard error compares it with 0, not with control."""
    entry = chosen.facts.entry
    for title, text in entry.unread:
        if has("(ls ?|em)?means?", words_of(title)) and re.fullmatch("-?[0-9]*[.,]?[0-9]+", text):
            t = abs(float(text.replace(",", "."))) / error.value
            z = z_of_t(Rounded(t, t, t), chosen.facts.t_df).value
            if math.isclose(min(z, _PRINTED_Z), min(size.value, _PRINTED_Z), rel_tol=0.15):
                text = f"seems to test the mean {text} of {quoted(entry['arm'])} alone. Give the"
                yield Caveat(f"{text} difference from control, with its test.", _as_harm(chosen))


def _encloses(parts: Parts, effect: ReportedEffect) -> bool:
    """Whether the limits lie on either side of both the estimate and its null value."""
    with suppress(ValueError):
        low, high = (float(x.rstrip("% ").replace(",", ".")) for x in (parts.lower, parts.upper))
        printed = effect.figure.value / (effect.reported(effect.value.value) or 1)
        null = effect.reported(effect.null or 0) * (1 if effect.is_log else printed)
        return low < effect.figure.value < high and low < null < high
    return False


def _of_unit(effect: ReportedEffect) -> Iterator[Caveat]:
    error, ratio = effect.standard_error, effect.reported(effect.value.value)
    if effect.is_log and ratio > 20 and 0 < abs(effect.null or 0) < math.log(2):
        yield Caveat(
            f"has a ratio of {number(ratio)}, which is far from its margin. If it is a percentage, "
            'end its header with "(%)".'
        )
    if effect.null and error and not effect.is_log:
        least, most = _MARGIN_IN_ERRORS
        if not least < abs(effect.null) / error.value < most:
            yield Caveat(
                f"has a standard error of {number(error.value)} and the null value "
                f"{number(effect.null)}, which seem to be in different units. Give the estimate in "
                "the unit of the margin, with % after percentage points."
            )


def _of_precision(chosen: Interpretation, effect: ReportedEffect) -> Iterator[Caveat]:
    """Where the estimate itself decides."""
    if chosen.z is chosen.statistic or chosen.z is None:
        return
    error, usual = effect.standard_error, chosen.error_by_events
    interval = chosen.facts.interval_used
    # Unequal arms widen an interval, but nothing makes it much narrower than its events allow.
    widest = math.inf if effect.se or (interval and interval.confidence) else 1.3
    if error and usual and (error.high < 0.85 * usual.value or error.low > widest * usual.value):
        yield Caveat(
            f"has a standard error of {number(error.value)}, but {chosen.facts.events:g} events "
            f"give about {number(usual.value)}. Check the count, and state the level of any "
            "interval in its header.",
            chosen.with_effect(se=usual).observation,
        )
    if chosen.basis[0] != "interval":
        if effect.misfit > 0.1 and effect.lower and effect.upper:
            text = "has a standard error that does not fit its interval. Check the interval's level"
            yield Caveat(f"{text}.", chosen.with_effect(se=None).observation)
        return
    yield Caveat(
        "has an estimate and limits whose rounding leaves the decision open. Give them with more "
        "digits, or give the p-value.",
        _as_range(chosen),
        is_open=True,
    )
    if effect.skew:
        yield Caveat(
            "has an interval that is not symmetric about its estimate, so it gives the p-value "
            "only roughly. Give the p-value.",
            chosen.with_effect(se=effect.interval_se).observation,
        )
    if interval and not (interval.confidence and interval.sides):
        level = level_by_alpha(chosen.facts.entry)
        level = level if level and not interval.confidence else 2 * effect.confidence - 1
        other = chosen.with_effect(confidence=level)
        rough = chosen.with_effect(lower=None, upper=None).wald
        # The events of a hazard ratio can confirm the level.
        gaps = [abs(i.wald.value - rough.value) for i in (chosen, other) if rough and i.wald]
        if not gaps or gaps[1] < gaps[0]:
            yield Caveat(
                f"has limits that are taken as two-sided at {effect.confidence:.4g}. State their "
                "level and sides in the header, as in `two-sided 95% CI lower`.",
                other.observation,
            )
