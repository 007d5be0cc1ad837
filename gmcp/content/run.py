"""A run and a replay: where every hypothesis stands, and how it came there."""

from collections.abc import Iterator, Sequence

from gmcp.common import numerals
from gmcp.common.wording import agreeing, counted, grouped, listed
from gmcp.content import terms
from gmcp.content.changes import history
from gmcp.content.steps import combined_tests, interim_sentences, step_sentences, stop_sentence
from gmcp.content.understood import understood
from gmcp.document.blocks import (
    Block,
    Bullets,
    Cells,
    Details,
    Heading,
    Table,
    bullets,
    paragraph,
    remarks,
    section,
    table,
)
from gmcp.document.text import AsIs, Detail, Text, Tone, notes, sentences
from gmcp.model import papers
from gmcp.model.boundaries import Boundary
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy
from gmcp.results.reasons import LookToCome, NoAlpha, NoLook, NotCrossed
from gmcp.results.run import ConfidenceBound, Decision, Replay, ReplayedCase, Result

_LOOKS_LISTED = 6
_TONES: dict[str, Tone] = {"rejected": "good", "pending": "caution"}
_LEVEL = "The level is that at which a hypothesis was rejected, or else the one it holds now."
_SEQUENTIAL = (
    "The sequential p-value is the smallest level at which the hypothesis on its own would have "
    "crossed a boundary at any look so far."
)
_DECIDING = "The deciding intersection of a hypothesis is its hardest to reject."
_REPEATED = citing(
    "The confidence bounds are one-sided and repeated: they hold jointly over hypotheses and "
    "looks, whatever was adapted (Posch et al. 2005). They use the initial weights, so a "
    "hypothesis without one has no bound, and a rejected one's may not exclude the null value.",
    papers.POSCH,
)
_BOUNDS = citing(
    "The confidence bounds are one-sided, hold jointly and agree with the decisions "
    "(Strassburger and Bretz 2008).",
    papers.STRASSBURGER_BRETZ,
)
_POWER = (
    "Conditional power is the chance of crossing a later boundary at that level, whatever the "
    "other hypotheses do. A hypothesis that holds no alpha yet is taken at the full alpha."
)
_EFFECTS = {
    "trend": "On the trend",
    "assumed": "On the assumed effect",
    "design": "On the effect of the beta spending",
}
_INTERVALS = {
    "as tested": Detail(
        "An interval as tested is at the nominal level of the boundary that the hypothesis was "
        "last compared with. It excludes the null value exactly when the estimate's own Wald or t "
        "test crosses that boundary. Its coverage is not guaranteed, alone or jointly, since the "
        "results chose its look and its level.",
        "As tested: at the boundary's nominal level, with no guarantee of coverage.",
    ),
    "repeated": Detail(
        citing(
            "The repeated intervals of a hypothesis (Jennison and Turnbull 1989) use its "
            "boundaries at the full alpha, and cover its effect at all looks at once, whenever the "
            "trial stops. They do not allow for the other hypotheses, and can exclude the null "
            "value of one that is not rejected. No estimate is corrected for early stopping.",
            papers.JENNISON_TURNBULL,
        ),
        "Repeated: they hold over all looks at one hypothesis, but not across hypotheses.",
    ),
}


def run_blocks(result: Result, walkthrough: Sequence[Block] = ()) -> list[Block]:
    """A walkthrough takes the place of the list of steps."""
    return [*terms.heading(result.strategy), *_account(result, walkthrough), *history(result)]


def _account(result: Result, walkthrough: Sequence[Block] = ()) -> list[Block]:
    # A scenario's results stand in the strategy, and need no restating.
    is_read = any(seen.understanding for seen in result.observations.values())
    steps = [block for analysis in result.analyses for block in _analysis(result, analysis)]
    return [
        Details(paragraph(*outcome(result)) if result.analyses else []),
        *remarks(result.warnings),
        *(understood(result) if is_read else []),
        *(walkthrough or steps),
        *(paragraph(*interim_sentences(result), *map(str, result.futility)) if walkthrough else []),
        *paragraph("" if result.analyses else "There are no results yet."),
        *combined_tests(result, "steps"),
        *remarks(notes=result.notes),
        *decision_table(result),
        *interval_table(result),
        *bullets(successes(result)),
        *still_open(result),
        *incomplete(result),
    ]


def _analysis(result: Result, analysis: str) -> list[Block]:
    told = [step_sentences(s, result.strategy) for s in result.steps if s.analysis == analysis]
    told += interim_sentences(result, analysis)
    told += [str(check) for check in result.futility if check.analysis == analysis]
    told = told or ["No hypothesis can be tested here."]
    if analysis == result.stopped_at:
        told.append(stop_sentence(result))
    return [Heading(3, f"Analysis: {analysis}"), Bullets(told)]


def outcome(result: Result) -> Iterator[Text]:
    """What is rejected and when, what is not, and what is still open."""
    strategy = result.strategy
    for index, analysis in enumerate(strategy.analyses):
        names = [h for h in result.rejected if result.decisions[h].rejected_at == analysis]
        when = f" at {terms.analysis(strategy, index)}" if len(strategy.analyses) > 1 else ""
        for harm, group in grouped(names, lambda h: result.decisions[h].harm).items():
            yield f"{_are(group)} rejected{' as a harm' if harm else ''}{when}."
    yield stop_sentence(result)
    yield from (f"{check.verdict}." for check in result.futility if check.met is not False)
    if not result.rejected:
        yield "No hypothesis is rejected."
    endings = {"not rejected": "not rejected", "not tested": "not tested", "pending": "still open"}
    for status, ending in endings.items():
        names = [h for h in terms.names_in_order(strategy) if result.decisions[h].status == status]
        if names and (result.rejected or status != "not rejected"):
            yield f"{_are(names)} {ending}."


def _are(names: list[str]) -> str:
    if len(names) > 2 * terms.NAMES_LISTED:
        return f"In all, {len(names)} hypotheses are"
    return f"{listed(names)} {agreeing(names, 'is', 'are')}"


def successes(result: Result) -> Iterator[Text]:
    for name, verdict in result.success_status.items():
        state = "still open" if verdict == "pending" else verdict
        yield ["The success criterion ", terms.quoted(name), f" is {state}."]


def decision_table(result: Result) -> list[Table]:
    strategy, decided = result.strategy, result.decisions.values()
    # A closed test decides by intersections, so a p-value need not be below any one level.
    has_levels, rows = not terms.is_closed(strategy), list[Cells]()
    simultaneous = f"Simultaneous {numerals.percent(1 - strategy.alpha)} bound"
    for name in terms.names_in_order(strategy):
        decision, adjusted = result.decisions[name], result.decisions[name].adjusted_p
        looks = decision.looks if len(strategy.node(name).looks) > 1 else ()
        row: Cells = {
            "Hypothesis": name,
            "Description": Detail(AsIs(strategy.hypotheses[name].label)),
            "Decision": _status(decision),
            "At": terms.unless_only(strategy, decision.rejected_at),
            "Level": numerals.level(decision.level) if has_levels else "",
            "Sequential p": terms.p_text(looks[-1].sequential_p) if looks else "",
            "Adjusted p": terms.p_text(adjusted, strategy.overall_alpha) if adjusted else "–",
            simultaneous: _limit(decision.confidence),
            "Deciding intersection": ", ".join(decision.intersection),
            "Reason": Detail(decision.reason)
            if decision.cause == NotCrossed()
            else decision.reason,
        }
        rows.append(row)
    bounds = _REPEATED if strategy.design.combined else _BOUNDS
    note = sentences(
        _LEVEL if has_levels else "",
        terms.adjusted_p_value(strategy),
        _SEQUENTIAL if any(row["Sequential p"] for row in rows) else "",
        _DECIDING if any(decision.intersection for decision in decided) else "",
        bounds if any(decision.confidence for decision in decided) else "",
    )
    return table("decisions", ["Decisions", Detail(" and adjusted p-values")], rows, Detail(note))


def interval_table(result: Result) -> list[Table]:
    names = terms.names_in_order(result.strategy)
    found = [(name, own) for name in names for own in result.decisions[name].intervals]
    rows = (
        {
            "Hypothesis": name,
            "Analysis": terms.unless_only(result.strategy, own.analysis),
            "Interval": own.kind,
            "Two-sided level": numerals.percent(own.confidence),
            "Estimate": numerals.effect(own.estimate),
            "Lower": numerals.effect(own.lower),
            "Upper": numerals.effect(own.upper),
        }
        for name, own in found
    )
    note = notes(*(_INTERVALS[kind] for kind in dict.fromkeys(own.kind for _, own in found)))
    return table("intervals", "Confidence intervals", rows, note, nested=True)


def _status(decision: Decision) -> AsIs:
    if decision.harm:
        return AsIs("rejected as a harm", bold=True, tone="bad")
    status = decision.status
    return AsIs(status, bold=status == "rejected", tone=_TONES.get(status, ""))


def _limit(bound: ConfidenceBound | None) -> str:
    if bound is None:
        return ""
    for sign, side, limit in (">", "lower", bound.lower), ("<", "upper", bound.upper):
        if shown := numerals.optional(numerals.effect, limit):
            return numerals.compound(f"{sign} {shown}", {side: shown})
    return "none"


def incomplete(result: Result) -> list[Block]:
    """Where a decision is pending on a p-value that should be at hand. It is in bold, since a
    pending hypothesis is easily read as one that is not rejected."""
    looks = [f"{name} at {look}" for name, look in result.undecided]
    if len(looks) > _LOOKS_LISTED:
        looks[_LOOKS_LISTED:] = [f"{len(looks) - _LOOKS_LISTED} more"]
    what = "result" if any(s.bar and s.outcome == "undecided" for s in result.steps) else "p-value"
    told = (
        f"INCOMPLETE: the {what} is missing or too vague for {listed(looks)}. Until it is given, "
        'a hypothesis that is "pending" must not be read as "not rejected".'
    )
    return paragraph(AsIs(told, bold=True, tone="caution")) if looks else []


def still_open(result: Result) -> list[Block]:
    needs = bullets(
        _needs(name, result.decisions[name], result.strategy)
        for name in terms.names_in_order(result.strategy)
        if result.decisions[name].status == "pending"
    )
    lead = Details(paragraph("These hypotheses can still be rejected:"))
    power = table("conditional-power", "Conditional power", _conditional_power(result), _POWER)
    return section("Still open", [lead], needs, power) if needs else []


def _conditional_power(result: Result) -> Iterator[Cells]:
    def chances(own: dict[str, float]) -> Cells:
        return {t: numerals.optional(numerals.probability, own.get(k)) for k, t in _EFFECTS.items()}

    for name in terms.names_in_order(result.strategy):
        if power := result.decisions[name].conditional_power:
            obeyed, ignored = chances(power.futility_obeyed), chances(power.futility_ignored)
            row = {
                "Hypothesis": name,
                "After": power.analysis,
                "At level": numerals.level(power.level),
            }
            yield {**row, "Later futility": "" if obeyed == ignored else "obeyed", **obeyed}
            if obeyed != ignored:
                yield {"Later futility": "ignored", **ignored}


def _needs(name: str, decision: Decision, strategy: Strategy) -> str:
    row, reason = decision.next_look, decision.cause
    if row is None and isinstance(reason, NoAlpha | NotCrossed | NoLook):
        more = "more alpha" if decision.level else "alpha"
        return f"{name} needs {more} from the rejection of another hypothesis."
    if row is None:
        return f"{name} is open: {reason}."
    remark = "" if isinstance(reason, NotCrossed | LookToCome) else f"; {reason}"
    rules = strategy.hypotheses[name].only_if
    also = "".join(f", and {r}" for r in rules if strategy.analyses[r.analysis] == row.analysis)
    if (family := strategy.family(name)) and family.is_step_up and decision.level:
        also += f"; a larger one may do if others in {family.name} are small too"
    return f"{name} needs {_next_boundary(name, row, strategy)}{also}{remark}."


def _next_boundary(name: str, row: Boundary, strategy: Strategy) -> str:
    if strategy.combination:
        bound = numerals.z(row.z) if strategy.combination.is_normal else numerals.p_value(row.p)
        needed = f"{strategy.combination.statistic} of {bound}"
        return f"a {needed} at {row.analysis} in each open test that holds it"
    node = strategy.node(name)
    amount = f" and {numerals.count(row.information or 0, node.unit)}"
    if node.unit == "fraction":
        amount = f" and information fraction {numerals.fraction(row.information_fraction)}"
    return (
        f"p {'<=' if strategy.ties_reject else '<'} {terms.nominal_p(row)} at {row.analysis}, at "
        f"its present level {numerals.level(row.level)}{amount if len(node.looks) > 1 else ''}"
    )


def replay_blocks(replay: Replay, *, steps: bool = False) -> list[Block]:
    """The table of cases, after each case's own account if `steps`."""
    cases, accounts = replay.cases, list[Block]()
    for item in cases if steps else ():
        accounts += [Heading(2, ["Case ", AsIs(item.case.name)]), *_account(item.result)]
    checked = [item for item in cases if item.case.expected is not None]
    passed, unchecked = sum(not item.differences for item in checked), len(cases) - len(checked)
    return [
        *terms.heading(replay.strategy),
        *remarks(f"{item.case.name}: {text}" for item in cases for text in item.result.warnings),
        *accounts,
        *table("cases", "Cases", map(_case, cases)),
        *bullets(
            [AsIs(c.case.name), f": {'; '.join(c.differences)}."] for c in cases if c.differences
        ),
        *remarks(notes=dict.fromkeys(note for item in cases for note in item.case.notes)),
        *paragraph(
            f"{passed} of {counted(len(checked), 'case')} as expected." if checked else "",
            f"{counted(unchecked, 'case')} with nothing to compare." if unchecked else "",
        ),
    ]


def _case(item: ReplayedCase) -> Cells:
    result, rejected = item.result, []
    for name in result.rejected:
        decision, several = result.decisions[name], len(result.strategy.node(name).looks) > 1
        when = f" ({decision.rejected_at})" if several else ""
        rejected.append(name + when + (" as a harm" if decision.harm else ""))
    check = (
        AsIs("DIFFERS", True, tone="bad") if item.differences else AsIs("as expected", tone="good")
    )
    return {
        "Case": AsIs(item.case.name),
        "Rejected": ", ".join(rejected)
        or ("nothing (stopped)" if result.stopped_at else "nothing"),
        "Pending": ", ".join(name for name, d in result.decisions.items() if d.status == "pending"),
        "Check": "" if item.case.expected is None else check,
    }
