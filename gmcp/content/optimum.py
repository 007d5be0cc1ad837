"""The answer of a search."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from gmcp.common import numerals
from gmcp.common.wording import counted, listed, number
from gmcp.content import terms
from gmcp.content.references import listed_source
from gmcp.content.simulation import criterion_text
from gmcp.document.blocks import Block, Cells, Listing, Table, paragraph, remarks, table
from gmcp.document.text import AsIs, Text, notes
from gmcp.model.exact import Exact, exact_text
from gmcp.results.optimum import FLAT, Name, Optimum, Profile, Simulated
from gmcp.results.simulation import CLOSE

_TITLES = {"found": "Found", "unrounded": "Before rounding", "start": "Start", "holm": "Holm"}
_RIVALS = {"start": "the start", "holm": "Holm's procedure"}


def optimum_blocks(optimum: Optimum, *, listing: bool = True) -> list[Block]:
    """The strategy's text comes first, so that the verdict stays in view below it."""
    is_listed = listing and (optimum.smallest or not optimum.keep_plan)
    warnings = []
    if optimum.interrupted:
        warnings.append("The search was interrupted. This is the best so far.")
    if optimum.missed_floors("found"):
        warnings.append(f"What was found has {floors_text(optimum, 'found')}.")
    return [
        *terms.heading(optimum.strategy),
        *([Listing(listed_source(optimum.strategy))] if is_listed else []),
        *paragraph(AsIs(_basis(optimum))),
        *_values(optimum),
        *table("chances", "Chances", _chances(optimum)),
        _gains(optimum),
        *_sizes(optimum),
        *paragraph(*_verdict(optimum)),
        *remarks(warnings, optimum.notes),
    ]


def name_text(name: Name) -> str:
    return f"Weight of {name[1]}" if name[0] == "weight" else " -> ".join(name[1:])


def floors_text(optimum: Optimum, which: str) -> str:
    return listed(
        f"{numerals.probability(optimum.chances[which][block, key].value)} for {key[-1]}"
        f"{_under(optimum, block)}, below {numerals.percent(optimum.goal.floors[block, key])}"
        for block, key in optimum.missed_floors(which)
    )


def _under(optimum: Optimum, block: str) -> str:
    return f" under {block}" if len(optimum.goal.blocks) > 1 else ""


def _figure(figure: Simulated) -> str:
    return numerals.simulated(figure.value, figure.standard_error)


def _basis(optimum: Optimum) -> str:
    goal = optimum.goal
    what = criterion_text(next(iter(goal.criteria)))
    if len(goal.criteria) > 1:
        what = " + ".join(f"{number(value, 3)} × {key[-1]}" for key, value in goal.criteria.items())
    truth = f"under {listed(goal.blocks)}" if any(goal.blocks) else "with the powers as given"
    if goal.worst and len(goal.blocks) > 1:
        truth = f"at the worst of {listed(goal.blocks)}"
    elif len(goal.blocks) > 1:
        truth = "averaged over " + listed(f"{b} ({number(w, 3)})" for b, w in goal.blocks.items())
    return (
        f"Criterion: {what}, {truth}. {counted(optimum.candidates, 'candidate')} were tried on "
        f"{counted(optimum.n, 'common trial')}, seed {optimum.seed}. The chances below are from "
        f"{counted(optimum.fresh_n, 'fresh trial')}, with Monte Carlo standard errors in brackets."
    )


def _values(optimum: Optimum) -> list[Table]:
    def text(name: Name, value: Exact) -> str:
        if name[0] == "let" and name[1] in optimum.stages:
            return f"{value} ({optimum.start.analyses[int(str(value)) - 1]})"
        return numerals.stated(value) if isinstance(value, Fraction) else exact_text(value)

    flat = {profile.name: _flat(profile) for profile in optimum.profiles}
    rows = [
        {"Free": name_text(name), "Start": text(name, start), "Found": text(name, found)}
        | {"Nearly as good": flat.get(name, "")}
        for name, (start, found) in optimum.changes.items()
        if found or name[0] != "share"
    ]
    dropped = len(optimum.changes) - len(rows)
    note = notes(
        f"The search drops {counted(dropped, 'arrow')}." if dropped else "",
        f"Nearly as good: changed alone, it costs at most {FLAT} and keeps any floors.",
    )
    return table("free", "Values that were free", rows, note)


def _flat(profile: Profile) -> str:
    """Two values may be nearly as good while those between them are not."""
    groups = groupby(profile.gains, profile.flat.__contains__)
    runs = [[number(value, 3) for value in run] for is_flat, run in groups if is_flat]
    ranges = [terms.from_to(*dict.fromkeys([run[0], run[-1]])) for run in runs]
    return ranges[0] if len(ranges) == 1 else ", ".join(ranges)


def _chances(optimum: Optimum) -> Iterator[Cells]:
    shown = {_TITLES[which]: own for which, own in optimum.chances.items() if which != "unrounded"}
    for block, key in optimum.chances["found"]:
        floor = optimum.goal.floors.get((block, key))
        yield {
            "Outcome": AsIs(criterion_text(key) + _under(optimum, block)),
            **{title: _figure(chances[block, key]) for title, chances in shown.items()},
            "Floor": numerals.percent(floor) if floor else "",
        }


def _gains(optimum: Optimum) -> Table:
    gains = {which: _figure(gain) for which, gain in optimum.gains.items()}
    rows = [[_TITLES[w], _figure(value), gains.get(w, "")] for w, value in optimum.values.items()]
    return Table("gains", "The criterion", ["Strategy", "Criterion", "Gain of that found"], rows)


def _sizes(optimum: Optimum) -> Iterator[Table]:
    if not (smallest := optimum.smallest):
        return
    factor, before = numerals.effect(smallest.factor), smallest.start_factor
    rows = [
        [name, numerals.count(size) if size else f"{factor} times its information"]
        for name, size in smallest.sizes.items()
    ]
    note = notes(
        f"It takes {factor} times the information at every look (Monte Carlo error "
        f"{numerals.error(smallest.factor_error)}). The start takes "
        + (f"{numerals.effect(before)} times." if before else "more than any size that was tried."),
        "The answer has these sizes, and so has every strategy whose chances are shown.",
    )
    title = f"The smallest trial that reaches {numerals.percent(optimum.goal.target or 0)}"
    yield Table("sizes", title, ["Hypothesis", "Events or patients at its last look"], rows, note)


def _verdict(optimum: Optimum) -> Iterator[Text]:
    gains = optimum.gains
    if optimum.keep_plan:
        advice = "Keep the plan, at the sizes above." if optimum.smallest else "Keep the plan."
        yield AsIs(advice, bold=True)
        yield f"Nothing that was found gains more than {CLOSE} standard errors over it."
        return
    over = [f"{_figure(gains[w])} over {who}" for w, who in _RIVALS.items() if w in gains]
    cost = gains["unrounded"]
    yield f"The strategy found gains {listed(over)}."
    if cost.value < 0:
        yield f"Rounding cost {numerals.simulated(-cost.value, cost.standard_error)}."
    else:
        yield "Rounding cost nothing."
    if optimum.missed_floors("start"):
        yield AsIs(f"The start has {floors_text(optimum, 'start')}.")
    if not optimum.start_is_free:
        yield "The start lies outside the values that were allowed."
