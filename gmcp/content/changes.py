"""The changes between two strategies, and the history of a trial's analyses."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath

from gmcp.common import numerals
from gmcp.common.wording import counted, grouped, listed
from gmcp.content import terms
from gmcp.content.simulation import criterion_text, estimate
from gmcp.document.blocks import (
    Block,
    Details,
    Table,
    bullets,
    named_once,
    paragraph,
    remarks,
    section,
    table,
)
from gmcp.document.text import AsIs, Text
from gmcp.model.boundaries import Boundary
from gmcp.results.changes import Difference, WordedChange
from gmcp.results.run import Result
from gmcp.results.simulation import Key, Simulation


def difference_blocks(difference: Difference, figures: Sequence[Block] = ()) -> list[Block]:
    verdict = "The rules have changed."
    if difference.same_meaning:
        verdict = "The meaning is the same."
    elif difference.same_rules:
        verdict = (
            "Only the wording has changed: no level, boundary or decision can. Names and "
            "descriptions say what is tested, so the fingerprint is new."
        )
    both = ("Old", difference.old), ("New", difference.strategy)
    return [
        *bullets(
            AsIs(f"{k}: {PurePath(s.file).name}, fingerprint {s.fingerprint}.") for k, s in both
        ),
        *paragraph(verdict),
        *_change_table("changes", "Changes", difference.changes),
        *figures,
        *_boundaries(difference),
        *_power(difference.power),
        *remarks(notes=difference.notes),
    ]


def _change_table(key: str, caption: str, changes: Iterable[WordedChange]) -> list[Block]:
    rows = [[AsIs(c.heading), AsIs(c.old), AsIs(c.new), AsIs(c.kind)] for c in changes]
    return [Table(key, caption, ["What", "Old", "New", "Kind"], rows)] if rows else []


def _boundaries(difference: Difference) -> list[Block]:
    def cells(row: Boundary | None) -> tuple[str, str]:
        return (numerals.level(row.level), terms.nominal_p(row)) if row else ("–", "–")

    rows: list[list[Text]] = []
    for (name, after), pairs in grouped(
        difference.looks, lambda pair: (pair.hypothesis, pair.after)
    ).items():
        for k, pair in enumerate(pairs):
            figures = (c for two in zip(cells(pair.old), cells(pair.new), strict=True) for c in two)
            rows.append([name, "" if k else listed(after) or "none", pair.analysis, *figures])
    if not rows:
        return paragraph("" if difference.same_rules else "No planned efficacy boundary changes.")
    header = ["Hypothesis", "After rejection of", "Analysis", "Old level", "New level"]
    note = (
        "Boundaries are nominal p-values at the planned information, for up to six levels that "
        "changed. A look that is already held keeps its boundary, and the later ones then differ "
        "from these."
    )
    if any(s.local_tests for s in (difference.old, difference.strategy)):
        note += " In a closed test they are those in the intersection of all that are left."
    header += ["Old boundary", "New boundary"]
    caption = "Levels and boundaries that change"
    return [Table("changed-bounds", caption, header, named_once(rows), note)]


def _power(both: Sequence[Simulation]) -> list[Block]:
    if not both:
        return []
    keys: list[Key] = [(k, name) for k in ("power", "success") for s in both for name in vars(s)[k]]
    keys += [("any",), ("all",)] if len(both[1].power) > 1 else []
    rows: list[list[Text]] = [
        [AsIs(criterion_text(key)), *(estimate(s, key) or "–" for s in both)]
        for key in dict.fromkeys(keys)
    ]
    note = (
        f"From {counted(both[0].n, 'simulated trial')} with the seed {both[0].seed}, each strategy "
        "under its own planning assumptions. Monte Carlo standard errors are in brackets."
    )
    return [Table("changed-power", "Power of the whole strategy", ["", "Old", "New"], rows, note)]


def history(result: Result) -> list[Block]:
    """Nothing for a run that stands alone, but for the digests of its inputs in a document."""
    links = result.history
    rows: list[list[Text]] = [
        [numerals.count(n), AsIs(name), AsIs(digest)]
        for n, link in enumerate(links, 1)
        for name, digest in link.digests
    ]
    header = ["Run", "Input", "SHA-256"]
    digests = Details([Table("digests", "Digests of the inputs", header, named_once(rows))])
    if not any(link.added for link in links) and len(links) < 2:
        return [digests] if rows else []
    runs = (
        {
            "Run": numerals.count(n),
            "Analyses held": ", ".join(link.analyses),
            "Fingerprint": link.fingerprint,
            "Rejected so far": ", ".join(link.rejected) or "nothing",
        }
        for n, link in enumerate(links, 1)
    )
    blocks: list[Block] = [*table("history", "The chain of analyses", runs)]
    for n, link in enumerate(links, 1):
        blocks += _change_table(f"amendment-{n}", f"The amendment before run {n}", link.changes)
    condition = (
        "The error rate is controlled on the condition that every amendment and added look was "
        "decided blind to the treatment effects. No calculation can check that."
    )
    is_amended = len({link.fingerprint for link in links}) > 1 or any(k.added for k in links)
    told = [
        *blocks,
        *bullets(map(AsIs, _events(result))),
        *paragraph(condition if is_amended else ""),
        digests,
    ]
    return section("History", told)


def _events(result: Result) -> Iterator[str]:
    for n, link in enumerate(result.history, 1):
        for look in link.added:
            where = f"{look.hypothesis} at {look.analysis}"
            yield f"Run {n} added an unplanned look, {where} ({numerals.count(look.information)})."
        yield from (f"Run {n} {event}" for event in link.events)
    for (name, at), seen in result.observations.items():
        if kept := seen.kept:
            time = f"the spending time {numerals.fraction(kept.time)}"
            boundary = f" and the boundary {numerals.p_value(p)}" if (p := kept.boundary) else ""
            yield f"{name} at {at} keeps {time}{boundary} with which it was held."
