"""The steps of a run and its interim decision, as sentences and as tables."""

import math
from dataclasses import replace

from gmcp.common import numerals
from gmcp.common.wording import listed, with_aside
from gmcp.content import terms
from gmcp.document.blocks import Cells, Table, table
from gmcp.document.text import AsIs, Text, Tone, sentences
from gmcp.model.adaptive import InterimReport
from gmcp.model.design import Combination
from gmcp.model.observations import PValue
from gmcp.model.strategy import Strategy
from gmcp.results.reasons import WrongSide
from gmcp.results.run import Result
from gmcp.results.steps import ClosedStep, CombinedLook, Outcome, Step, ZStep

_TRANSFERS_LISTED = 6
_OUTCOMES: dict[Outcome, tuple[str, Tone]] = {
    "rejected": ("Rejected", "good"),
    "not rejected": ("Not rejected", ""),
    "waiting": ("Crossed, and waits for its co-primary", ""),
    "withdrawn": ("Crossed, but void under the stop rule", ""),
    "provisional": ("Crossed, but counts only if the stop rule lets the trial go on", ""),
    "undecided": ("Undecided", "caution"),
}
_CLOSED = (
    "The level and the boundary are those of the hypothesis in its hardest intersection, the one "
    "with the largest p-value of those that contain it and no rejected hypothesis. Another member "
    "may reject that intersection."
)
_RANKED = (
    "In a Simes or Hochberg test the boundary is the largest p-value with which the hypothesis "
    "would take part in a rejection, given the other p-values."
)


def step_sentences(step: Step, strategy: Strategy) -> Text:
    """A step as a statistician would tell it, with where the alpha went."""
    return sentences([f"{_test(step, strategy)}. ", _outcome(step), "."], _passing(step, strategy))


def _outcome(step: Step) -> AsIs:
    if step.harm and step.rejected:
        return AsIs("Rejected as a harm", tone="bad")
    text, tone = _OUTCOMES[step.outcome]
    if step.bar:
        is_open = step.outcome in ("undecided", "provisional") or not step.bar.is_certain
        verdict = "Undecided" if is_open else "Not rejected"
        text = f"{verdict}, as {step.bar}"
    return AsIs(text, tone=tone)


def _test(step: Step, strategy: Strategy) -> str:
    """Which test decided, and what it compared."""
    name = step.hypothesis
    if isinstance(step, ZStep) and not step.intersection:
        return f"{name}, as the arm selected: {_z_comparison(step, 'z')}"
    if isinstance(step, ZStep) and (method := strategy.combination):
        test = listed(step.intersection) + (" together" if len(step.intersection) > 1 else " alone")
        test += "" if step.look == step.analysis else f" at {step.look}"
        if method.is_normal:
            told = _z_comparison(step, method.statistic)
        elif step.z is None:
            told = _z_comparison(step, method.statistic, numerals.p_value(step.boundary))
        else:
            told = _comparison(step, strategy, f"the {method.statistic}")
        return f"{name}, by its weakest test ({test}): {told}"
    where, comparison = f"at level {numerals.level(step.level)}", _comparison(step, strategy)
    if isinstance(step, ClosedStep) and len(step.intersection) > 1:
        test = f"{step.test.title} test, " if step.test else ""
        where = (
            f"in its hardest intersection, {{{', '.join(step.intersection)}}} "
            f"({test}local p {numerals.p_value(step.local_p, strategy.alpha)})"
        )
        if (by := step.crossing) and by.hypothesis != name:
            theirs = replace(step, p=by.p, boundary=by.boundary, harm=False, held=False)
            comparison = (
                f"{by.hypothesis} rejects that intersection, as its {_comparison(theirs, strategy)}"
                + (f" at {by.look}" if by.look != step.analysis else "")
            )
    elif family := step.family:
        again = "" if family in strategy.families else ", retested without truncation"
        where = f"in {family.name} ({family}{again}) at level {numerals.level(step.family_level)}"
    elif strategy.design.weighting.mixes and step.intersection[1:]:
        where = f"in its hardest intersection, {{{', '.join(step.intersection)}}}"
    elif strategy.local_tests:
        is_last = all(other in step.intersection for other in step.graph.parts)
        where = f"{'' if is_last else 'in its hardest test, '}on its own {where}"
    earlier = f", looking back to {step.look}" if step.look != step.analysis else ""
    return f"{name} {where}{earlier}: {comparison}"


def _compared(step: Step) -> tuple[str, str]:
    """The p-value and the boundary, with enough figures to show which is the smaller."""
    p, boundary = step.p, step.boundary
    ends = [] if p is None or step.held else [p.low, p.high]
    nearest = min(ends, key=lambda end: abs(float(end) - float(boundary)), default=None)
    return (
        "missing" if p is None else terms.p_text(p, boundary),
        numerals.p_value(boundary, nearest) if boundary else "none",
    )


def _comparison(step: Step, strategy: Strategy, subject: str = "p =") -> str:
    """`p = 0.003 is below the boundary 0.005`."""
    if step.held:
        return "the look was held, but it was not tested or did not cross"
    if (p := step.p) is None:
        return "its p-value is missing"
    shown, boundary = _compared(step)
    given = f"p {shown}" if p.is_range else f"{subject} {shown}"
    harm = WrongSide(has_margin=strategy.hypotheses[step.hypothesis].margin is not None)
    if step.harm and step.outcome == "not rejected":
        return f"{given}, but {harm} and only a benefit rejects it"
    if not step.boundary:
        told = f"{given}, but this look has no alpha to spend"
    elif p.is_range:
        relation = {"undecided": "may lie on either side of", "not rejected": "is above"}
        state = ("undecided" if p.high > step.boundary else "") if step.bar else step.outcome
        told = f"{given} {relation.get(state, 'is below')} the boundary {boundary}"
    elif p.high == step.boundary:
        rule = "" if strategy.ties_reject else ", and ties are retained"
        told = f"{given} equals the boundary{rule}"
    else:
        side = "below" if p.high < step.boundary else "above"
        told = f"{given} is {side} the boundary {boundary}"
    return f"{told}, and {harm}" if step.harm else told


def _z_compared(step: ZStep) -> tuple[str, str]:
    z = "" if step.z is None else numerals.z(step.z, step.boundary_z)
    return z, numerals.z(step.boundary_z, step.z)


def _z_comparison(step: ZStep, statistic: str, shown: str = "") -> str:
    if step.boundary_z == math.inf:
        return "this look has no alpha to spend"
    z, boundary = _z_compared(step)
    if step.z is None:
        verdict = {"rejected": "reaches", "waiting": "reaches", "undecided": "may or may not reach"}
        return (
            f"with a result missing or a range, the {statistic} "
            f"{verdict.get(step.outcome, 'cannot reach')} the boundary {shown or boundary}"
        )
    relation = "reaches" if step.outcome in ("rejected", "waiting") else "does not pass"
    return f"{statistic} = {z} {relation} the boundary {boundary}"


def _passing(step: Step, strategy: Strategy) -> str:
    """Where the alpha went; empty if the step did not finish a node of a graph."""
    if moves := _transfers(step, strategy):
        return f"It passes {moves}."
    node = step.family or strategy.node(step.hypothesis)
    is_done = step.rejected and node.name not in step.graph.held
    if not strategy.design.has_one_level and is_done and step.graph.parts and not step.intersection:
        return "It has no transition left to pass its alpha along."
    return ""


def _transfers(step: Step, strategy: Strategy) -> str:
    if not step.rejected or strategy.design.has_one_level:
        return ""
    moves = []
    for transfer in step.transfers[:_TRANSFERS_LISTED]:
        first_look = strategy.outline.node(transfer.target).looks[0].analysis
        delayed = strategy.analyses.index(transfer.start) > first_look
        move = f"{numerals.level(transfer.alpha)} to {transfer.target}"
        moves.append(with_aside(move, f"for use from {transfer.start}" if delayed else ""))
    if rest := step.transfers[_TRANSFERS_LISTED:]:
        moves.append(f"the rest to {len(rest)} others")
    return listed(moves)


def stop_sentence(result: Result) -> str:
    """Empty unless the trial ended before its plan ran out."""
    if rule := result.stopped_by:
        return (
            f"The stop rule at {terms.analysis(result.strategy, rule.analysis)} is not passed, as "
            f"it needs {rule.unless} rejected. So the trial ends there, and that analysis rejects "
            "nothing."
        )
    if (stop := result.early_stop) is None:
        return ""
    if stop.cause == "efficacy":
        return f"The trial stops at {stop.analysis} for efficacy."
    return f"No hypothesis goes on, so the trial stops at {stop.analysis}."


def interim_sentences(result: Result, analysis: str = "") -> list[Text]:
    """Of one decision, or of all."""
    due = [report for report in result.interims if analysis in ("", report.analysis)]
    return [sentence for report in due for sentence in _decision(report, result.strategy)]


def _decision(report: InterimReport, strategy: Strategy) -> list[Text]:
    figures = "; ".join(f"{name} = {numerals.measure(value)}" for name, value in report.figures)
    when = f" at {report.analysis}" if strategy.later_decisions else ""
    told: list[Text] = [f"The decision{when} rests on these values: {figures}."]
    if (path := report.recommended) is None:
        return told
    kept = _going(report.continues, strategy)
    going = f"continuing with {kept}" if kept else "stopping"
    if report.size and report.continues:
        going += f", to {terms.size(strategy, report.size)} in all"
    rule = "The binding rule requires" if report.binding else "The rule recommends"
    told.append([f"{rule} {going}", terms.bracketed(path.name if path.is_named else ""), "."])
    if report.taken is not None and set(report.taken) != set(report.continues):
        done = f"continued with {_going(report.taken, strategy)}" if report.taken else "stopped"
        told.append(f"The trial {done} instead, which the test allows.")
    elif report.taken and not report.binding and not any(d.resizes for d in strategy.decisions):
        told.append("The trial took that path.")
    return told


def _going(names: tuple[str, ...], strategy: Strategy) -> str:
    """By their arms, where those go on whole."""
    arms = dict.fromkeys(filter(None, map(strategy.arm_of, names)))
    is_whole = {h for h in strategy.hypotheses if strategy.arm_of(h) in arms} == set(names)
    return listed(arms if is_whole else names)


def step_tables(
    result: Result, key: str, where: Text = "", *, numbered: bool = False
) -> list[Table]:
    """The steps and, where stages are combined, the tests behind them."""
    strategy, rows = result.strategy, list[Cells]()
    for i, step in enumerate(result.steps):
        opens = numbered or i == 0 or step.analysis != result.steps[i - 1].analysis
        number = numerals.count(i + 1) if numbered else ""
        analysis = terms.unless_only(strategy, step.analysis) if opens else ""
        rows.append({"Step": number, "Analysis": analysis, **_cells(step, strategy)})
    tests = [step.test for step in result.steps if isinstance(step, ClosedStep)]
    is_ranked = any(test and test.is_step_up for test in tests)
    note = sentences(_CLOSED if tests else "", _RANKED if is_ranked else "")
    return [*combined_tests(result, key, where), *table(key, ["Steps", where], rows, note)]


def _cells(step: Step, strategy: Strategy) -> Cells:
    p, boundary = _compared(step)
    if step.held:
        p = "not tested or not crossed"
    elif step.p and step.look != step.analysis:
        p = numerals.compound(f"{p} (from {step.look})", {"": p, "from": step.look})
    # Combined stages have their z in a table of their own.
    z = _z_compared(step) if isinstance(step, ZStep) and not step.intersection else ("", "")
    outcome: list[Text] = [_outcome(step)]
    if step.harm and not step.rejected:
        outcome.append("; the estimate is on the wrong side")
    level: str = numerals.level(step.level)
    local_p = ""
    if isinstance(step, ClosedStep):
        # A joint test can reject a p-value that is above the hypothesis's own share of alpha.
        level = "–" if step.test else level
        local_p = numerals.p_value(step.local_p, strategy.alpha)
        if step.rejected and step.crossing and step.crossing.hypothesis != step.hypothesis:
            outcome.append(f", through {step.crossing.hypothesis}")
    return {
        "Hypothesis": step.hypothesis,
        "Level": level,
        "Combined p" if strategy.combination else "p-value": p,
        "Boundary": boundary,
        "$z$": z[0],
        "Boundary $z$": z[1],
        "Outcome": outcome,
        "Alpha passed on": _transfers(step, strategy),
        "Hardest intersection": ", ".join(step.intersection),
        "Its p-value": local_p,
    }


def combined_tests(result: Result, key: str, where: Text = "") -> list[Table]:
    method = result.strategy.combination
    rows = [_combined_row(look, method) for look in result.combined] if method else []
    return table(f"{key}-combined", ["Combination tests", where], rows, nested=True)


def _combined_row(look: CombinedLook, method: Combination) -> Cells:
    p, z = numerals.p_value(look.stage_p), numerals.z(look.stage_z)
    pair = look.combined_z, look.boundary_z
    combined, boundary, relation = numerals.z(*pair), numerals.z(*pair[::-1]), ">="
    if not method.is_normal:
        a, b = (PValue.of_z(end, 1).high for end in pair)
        combined, boundary, relation = numerals.p_value(a, b), numerals.p_value(b, a), "<="
    return {
        "Test of": listed(look.intersection),
        "Analysis": look.analysis,
        "Stage p": p if look.exact else f"<={p}",
        "Stage z": z if look.exact else f">={z}",
        method.statistic.capitalize(): combined if look.exact else relation + combined,
        "Boundary z" if method.is_normal else "Boundary": boundary,
        "Crossed": "yes" if look.crossed else "no" if look.exact else "undecided",
    }
