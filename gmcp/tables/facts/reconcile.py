"""Reconciling the facts of one result with each other and with the strategy.

Every interpretation that the headers leave open is tried. The one that fits best is used; if none
fits, the result is refused. Others that fit as well are passed on, so that the run can warn where
they would change a decision.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from gmcp.common.errors import ResultsError
from gmcp.common.wording import exact_number, number
from gmcp.model.endpoints import Endpoint
from gmcp.tables.facts.effects import ReportedEffect, effects_of
from gmcp.tables.facts.figures import Facts
from gmcp.tables.facts.interpretation import FAR, Interpretation
from gmcp.tables.facts.rounded import p_of
from gmcp.tables.words import DOUBTFUL

# In z: a fit within rounding, and a fit that is clearly better than another.
_FITS, _BETTER = 0.02, 0.04
# More than a log-rank test and a Cox interval differ by.
_CLEARLY_BETTER = 0.1
# How much better a null value must fit where the estimate has no standard error of its own.
_ROUGHLY = 1.0
_SAY_SIDES = "Say which it is with --sided 1 or --sided 2."


@dataclass(slots=True)
class Reconciled:
    chosen: Interpretation
    # Each with what is assumed in passing it over.
    rivals: list[tuple[Interpretation, str]] = field(default_factory=list)
    # Whether the sides of the p-value were inferred from the other facts.
    sides_inferred: bool = False


def reconcile(
    facts: Facts, endpoint: Endpoint, strategy_sides: int, column_differs: bool
) -> Reconciled:
    """`column_differs` if a row has shown that its column has not the strategy's sides."""
    stated = facts.stated.sides
    expected = stated if stated > 0 else strategy_sides
    effects: Sequence[ReportedEffect | None] = effects_of(facts, endpoint) or [None]
    bases = [Interpretation(facts, endpoint, strategy_sides, e, expected, "") for e in effects]
    found = [one for base in bases for one in _interpretations(base)]
    if not (found[0].effect or facts.statistic or stated == DOUBTFUL or column_differs):
        # Nothing stands beside the p-value.
        return Reconciled(found[0])
    own = _best(found)
    if facts.p:
        others = (replace(base, sides=3 - expected) for base in bases)
        other = _best([one for base in others for one in _interpretations(base)])
        own = _settle_sides(own, other, column_differs)
        own.rivals += _of_no_difference(own.chosen) if stated <= 0 else ()
    chosen = own.chosen
    _check_agreement(chosen)
    for rival, text in own.rivals if chosen.sides > strategy_sides and not chosen.is_exact else ():
        if rival.ignores_margin != chosen.ignores_margin and not facts.stated.direction:
            raise ResultsError(text)
    return own


def _interpretations(first: Interpretation) -> Iterator[Interpretation]:
    """With the kind of its statistic, and each null value that it could test."""
    facts, effect = first.facts, first.effect
    if facts.statistic and facts.kind != "statistic":
        first = replace(first, kind=facts.kind)
    elif facts.statistic and facts.p:
        # A statistic of unnamed kind is used only where the p-value shows what it is.
        kinds = ["t" if facts.t_df else "z", *(["chisq"] if facts.statistic.value >= 0 else [])]
        tried = (replace(first, kind=kind) for kind in kinds)
        first = next((i for i in tried if i.statistic_gap() <= _FITS), first)
    has_margin = first.endpoint.stated.margin not in (None, int(bool(effect and effect.is_log)))
    if not (has_margin and facts.tests_margin is False):
        yield first
    elif not (effect and effect.null):
        raise ResultsError(
            "has a test of superiority, but the strategy gives it a margin. Give the estimate "
            "with its interval, or the one-sided p-value against the margin."
        )
    if effect and effect.null and first.size and (effect.has_precision or not facts.tests_margin):
        yield replace(first, ignores_margin=True)


def _of_no_difference(chosen: Interpretation) -> Iterator[tuple[Interpretation, str]]:
    """A p-value of unstated sides that fits the margin may yet be a program's usual test."""
    facts, effect = chosen.facts, chosen.effect
    rival = replace(chosen, sides=2, ignores_margin=True)
    if not (effect and effect.null and rival.size) or facts.tests_margin:
        return
    if not chosen.ignores_margin:
        allowed = _allowed(rival, min(rival.size.value, FAR))
        if rival.statistic_gap() <= _FITS and rival.wald_gap(FAR) <= allowed:
            yield rival, _assumed(chosen, rival)
    elif not chosen.is_exact:
        cell = facts.entry.cells["p"]
        yield rival, f"has {cell}, which is read as {chosen.sides}-sided. {_SAY_SIDES}"


def _best(interpretations: list[Interpretation]) -> Reconciled:
    least = min(i.misfit for i in interpretations)
    fitting = [
        i
        for i in interpretations
        if i.misfit <= least + (_BETTER if i.effect and i.effect.has_precision else _ROUGHLY)
    ]
    chosen = fitting[0]
    other_null = next((i for i in fitting if i.effect is chosen.effect and i is not chosen), None)
    # Programs test no difference unless told otherwise: take the reading that claims less.
    if other_null and (chosen.is_exact or chosen.sides == 2):
        chosen = max(chosen, other_null, key=_weakness)
    return Reconciled(chosen, [(i, _assumed(chosen, i)) for i in fitting if i is not chosen])


def _weakness(interpretation: Interpretation) -> float:
    """Its one-sided p-value. Where an estimate allows both null values, the margin is taken."""
    try:
        understood = interpretation.observation.understanding
    except ResultsError:
        return -1.0
    p = understood.one_sided_p if understood and not interpretation.is_exact else None
    return float(p.high) if p else 0.0


def _assumed(chosen: Interpretation, rival: Interpretation) -> str:
    assert chosen.effect and rival.effect
    cell, scales = chosen.effect.figure.cell, (chosen.effect.scale, rival.effect.scale)
    if scales[0] != scales[1]:
        this, that = ("the logarithm of a ratio" if s == "log" else f"a {s}" for s in scales)
        return (
            f"has {cell}, which is read as {this} but could be {that}. Say which in its header: "
            "difference, ratio or log ratio."
        )
    if chosen.ignores_margin == rival.ignores_margin:
        return (
            f"has {cell}, and nothing shows whether its standard error or limits are those of the "
            "ratio or of its logarithm. Give the ratio with its interval alone."
        )
    null = number(chosen.effect.reported(chosen.effect.null or 0))
    remedy = "Give the estimate's confidence interval or standard error too."
    if chosen.is_exact:
        remedy = 'If it does, head it "one-sided p for non-inferiority". If not, remove it.'
    return (
        f"has a test, and nothing shows that it tests the null value {null} and not that of no "
        f"difference. {remedy}"
    )


def _settle_sides(own: Reconciled, other: Reconciled, column_differs: bool) -> Reconciled:
    """`own` takes the p-value to have the sides that are stated, or else the strategy's."""
    first, second = own.chosen, other.chosen
    cell, stated = first.facts.entry.cells["p"], first.facts.stated.sides
    lead = _sides_misfit(first) - _sides_misfit(second)
    is_shown = _sides_misfit(second) <= _FITS and lead > _BETTER
    is_shown &= second.is_exact or bool(second.statistic)
    is_certain = is_shown and _is_one_test(second, lead)
    evidence = second.facts.statistic.cell if second.kind and second.facts.statistic else None
    told = (
        f"has {cell} and {evidence or 'an estimate'}, by which that p-value is "
        f"{'' if is_certain else 'likely to be '}{second.sides}-sided"
    )
    if stated > 0 and is_certain and (second.statistic or second.facts.t_df):
        raise ResultsError(f"{told}, not {stated}-sided as stated. Correct one of them.")
    remedy = _SAY_SIDES
    if stated <= 0 and is_shown:
        doubt = [] if is_certain else [(first, f"{told}, and is read so. {remedy}")]
        return Reconciled(second, other.rivals + doubt, sides_inferred=True)
    is_confirmed = _sides_misfit(first) <= _FITS and -lead > _BETTER and _is_one_test(first, -lead)
    if stated == DOUBTFUL and not is_confirmed:
        raise ResultsError(
            "has a p-value whose header, or a remark in the table, leaves it open whether it is "
            f"one-sided or two-sided. {remedy}"
        )
    if column_differs and stated <= 0 and lead >= -_BETTER:
        like = f"has {cell} in a column that another row shows to be {second.sides}-sided"
        if second.sides > first.sides and not second.direction:
            raise ResultsError(f"{like}. Give its estimate or direction, or else its sides.")
        return Reconciled(second, [*other.rivals, (first, f"{like}, and is read so. {remedy}")])
    if lead > _BETTER and (stated <= 0 or is_certain):
        remedy = remedy if stated <= 0 else "Check which it is."
        own.rivals.append((second, f"{told}, but is read as {first.sides}-sided. {remedy}"))
    return own


def _sides_misfit(interpretation: Interpretation) -> float:
    """A statistic of unnamed kind that fits no reading counts against it."""
    is_unexplained = interpretation.facts.statistic and not interpretation.kind
    return interpretation.test_misfit + (2 * _BETTER if is_unexplained else 0.0)


def _is_one_test(interpretation: Interpretation, lead: float) -> bool:
    """Whether the p-value surely has these sides, which fit by `lead` better than the others."""
    facts, size, wald = interpretation.facts, interpretation.size, interpretation.wald
    effect, interval = interpretation.effect, facts.interval_used
    if interpretation.kind and facts.kind != "statistic":
        return facts.kind != "t" or bool(facts.df)
    other = interpretation.statistic or (wald if interpretation.is_exact else None)
    if not (size and other):
        return False
    # A t on few degrees of freedom, or a log-rank test, can fit the other sides by chance.
    is_precise = max(size.high, abs(other).high) - min(size.low, abs(other).low) < 0.001
    if is_precise or facts.t_df:
        return True
    # Near its own level, even a t interval shows the p-value closely.
    is_normal = effect and (effect.is_log or effect.measure == "risk difference" or size.high < 2.6)
    return bool(is_normal and interval and interval.confidence and lead > _CLEARLY_BETTER)


def _check_agreement(chosen: Interpretation) -> None:
    """A statistic is the test itself and must agree. An estimate may come from another method."""
    facts, size = chosen.facts, chosen.size
    if chosen.kind == "chisq" and (facts.df or 1) > 1 and chosen.endpoint.stated.needs_benefit:
        raise ResultsError(
            f"has a chi-square on {facts.df:g} degrees of freedom, which tests no single "
            "direction. Give the result of the one comparison."
        )
    if size is None:
        return
    z = min(size.value, FAR)
    given = facts.entry.cells["p"] if facts.p else facts.statistic and facts.statistic.cell
    if facts.statistic and chosen.statistic and chosen.statistic_gap(FAR) > 0.05 + 0.02 * z:
        source, implied = str(facts.statistic.cell), chosen.statistic
    elif chosen.wald and chosen.is_exact and chosen.wald_gap(FAR) > _allowed(chosen, z):
        source, implied = "an estimate and its precision", chosen.wald
    else:
        return
    p = p_of(abs(implied), chosen.sides)
    df = f" on {facts.df:g} df" if facts.t_df else ""
    cause = "The p-value may be adjusted for multiplicity already: give the unadjusted one"
    if not facts.p or size.value > abs(implied).value:
        cause = "Check that both are of the same analysis, and the level of any interval"
    margin = chosen.endpoint.stated.margin
    if margin is not None and chosen.effect and not chosen.effect.is_log:
        cause = f"Check that the estimate is in the unit of the margin. {cause}"
    against = "" if margin is None else f", with or without the margin {exact_number(margin)}"
    raise ResultsError(
        f"has {given} and {source}{df}, which disagree{against if chosen.is_exact else ''}: the "
        f"latter gives {chosen.sides}-sided p = {p.text(3)}. {cause}."
    )


def _allowed(chosen: Interpretation, z: float) -> float:
    """With degrees of freedom, the estimate over its standard error is the test."""
    has_se = chosen.effect and chosen.effect.se
    return 0.08 + 0.02 * z if chosen.facts.t_df and has_se else 0.35 + 0.15 * z
