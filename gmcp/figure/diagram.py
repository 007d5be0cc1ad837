"""A diagram: what the boxes and arrows say, before anything has a place.

What would crowd the picture is said in the legend instead.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

from gmcp.common.wording import counted
from gmcp.figure.notation import joined
from gmcp.figure.text import Line, Lines, Phrase, label_extent

BoxStyle: TypeAlias = Literal["holding", "empty", "rejected", "dropped", "decision", "outcome"]
ArrowStyle: TypeAlias = Literal["share", "infinitesimal", "gate", "branch", "not taken"]
Rows: TypeAlias = tuple[tuple[str | None, ...], ...]
# Key → column + i × row.
Places: TypeAlias = dict[str, complex]

_MOST_ARROWS, _ARROWS_IN_ALL = 80, 600
_CROWDED = 3  # arrows for each box
_MOST_REPEATED = 12  # arrows with the same label
_MOST_IN_A_RING = 8
_LISTED = 8


@dataclass(frozen=True)
class Box:
    key: str
    # What the legend calls it.
    name: Phrase
    # Each is wrapped to the width that the layout can spare.
    lines: tuple[Line, ...]
    style: BoxStyle = "empty"
    # Boxes that have weight belong in the top row.
    weight: float = 0.0
    # Its label, shown or not. Boxes whose topics share a word belong in one row or column.
    topic: str = ""
    # Those of a family, which stand inside it.
    members: tuple["Box", ...] = ()


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    label: Lines
    style: ArrowStyle = "share"
    # From 0 to 1: how much it matters that the arrow is short and straight.
    strength: float = 1.0
    # It stands for the arrow back as well.
    both_ways: bool = False

    @cached_property
    def label_size(self) -> complex:
        return label_extent(self.label)


@dataclass(frozen=True)
class Note:
    """An entry of the legend, with a sample of the arrow that it explains."""

    phrase: Phrase
    arrow: ArrowStyle | None = None
    # It stands for arrows that the picture lacks, so that no reader may miss it.
    prominent: bool = False


@dataclass(frozen=True)
class Diagram:
    # In the order of declaration, which settles ties from left to right.
    boxes: tuple[Box, ...]
    # At most one from each box to each other.
    arrows: tuple[Arrow, ...]
    legend: tuple[Note, ...] = ()
    # Keys of boxes, with None for a gap; empty to have them found.
    rows: Rows = ()
    # Rows of further boxes, which go under the rest.
    footer: Rows = ()
    description: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def every_box(self) -> tuple[Box, ...]:
        return *self.boxes, *(member for box in self.boxes for member in box.members)

    @property
    def tiers(self) -> dict[str, int]:
        """How many arrows each box is from a primary. One that none reaches is a secondary."""
        joins = [(a.source, a.target) for a in self.arrows]
        joins += [(a.target, a.source) for a in self.arrows if a.both_ways]
        keys = [box.key for box in self.boxes]
        reached = {box.key for box in self.boxes if box.weight}
        reached = reached or set(keys) - {target for _, target in joins} or set(keys)
        tiers: dict[str, int] = {}
        tier = 0
        while reached:
            tiers.update((key, tier) for key in reached)
            reached = {target for source, target in joins if source in tiers} - tiers.keys()
            tier += 1
        return {key: tiers.get(key, 1) for key in keys}


def simplified(diagrams: Sequence[Diagram]) -> list[Diagram]:
    """If the first is crowded, all are treated alike. Many diagrams get fewer arrows each."""
    alike = _is_crowded(diagrams[0])
    most = min(_MOST_ARROWS, max(_ARROWS_IN_ALL // len(diagrams), len(diagrams[0].boxes)))
    plainer = (_shares_told_once(d) if alike or _is_crowded(d) else d for d in diagrams)
    return [leaving_out(d, d.arrows) if len(d.arrows) > most else d for d in plainer]


def leaving_out(diagram: Diagram, arrows: Sequence[Arrow]) -> Diagram:
    """The diagram with these arrows in the legend instead of the picture."""
    if not arrows:
        return diagram
    names = {box.key: box.name for box in diagram.boxes}
    missing = sum(1 + arrow.both_ways for arrow in arrows)
    total = sum(1 + arrow.both_ways for arrow in diagram.arrows)
    notice = f"This figure is incomplete: it lacks {missing} of {counted(total, 'transition')}."
    listing: Phrase = ("See the transition matrix.",)
    if len(arrows) <= _LISTED:
        listing = ("Not drawn: ", *joined((_entry(a, names) for a in arrows), "; "), ".")
    warning = (
        f"The figure has no room for {counted(missing, 'transition')}, and says so in its legend. "
        "A `layout` statement, or leaving out the labels, may help."
    )
    return replace(
        diagram,
        arrows=tuple(arrow for arrow in diagram.arrows if arrow not in arrows),
        legend=(Note((notice,), prominent=True), Note(listing), *diagram.legend),
        description=f"{diagram.description} {notice}",
        warnings=(*diagram.warnings, warning),
    )


def _is_crowded(diagram: Diagram) -> bool:
    count = len(diagram.boxes)
    repetitive = count > 4 and _commonest(diagram)[1] >= _MOST_REPEATED
    return repetitive or len(diagram.arrows) > _CROWDED * count


def _commonest(diagram: Diagram) -> tuple[Lines, int]:
    shares = Counter(arrow.label for arrow in diagram.arrows if arrow.style == "share")
    return shares.most_common(1)[0] if shares else ((), 0)


def _shares_told_once(diagram: Diagram) -> Diagram:
    """Where most arrows pass the same share, the legend gives it in place of their labels."""
    label, count = _commonest(diagram)
    if count <= max(2, len(diagram.arrows) / 2):
        return diagram
    plain = {(a.source, a.target) for a in diagram.arrows if (a.label, a.style) == (label, "share")}
    others = [arrow for arrow in diagram.arrows if (arrow.source, arrow.target) not in plain]
    left = sum(box.style != "rejected" for box in diagram.boxes)
    if len(diagram.boxes) > _MOST_IN_A_RING and count == left * (left - 1):
        phrase = ("Not drawn: each passes ", *_phrase(label), " to each of the others.")
        return replace(diagram, arrows=(), legend=(Note(phrase, prominent=True), *diagram.legend))
    bare = [
        replace(arrow, label=(), both_ways=(arrow.target, arrow.source) in plain)
        for arrow in diagram.arrows
        if (arrow.source, arrow.target) in plain
        and ((arrow.target, arrow.source) not in plain or arrow.source < arrow.target)
    ]
    which = "Each arrow without a label" if others else "Each arrow"
    ways = ", in each direction that it points" if any(arrow.both_ways for arrow in bare) else ""
    note = Note((f"{which} passes ", *_phrase(label), f"{ways}."), arrow="share")
    return replace(diagram, arrows=(*others, *bare), legend=(note, *diagram.legend))


def _phrase(label: Lines) -> Phrase:
    return joined((line.runs for line in label), " ")


def _entry(arrow: Arrow, names: dict[str, Phrase]) -> Phrase:
    back = " and back" if arrow.both_ways else ""
    share = (": ", *_phrase(arrow.label)) if arrow.label else ()
    return (*names[arrow.source], "\u00a0→\u00a0", *names[arrow.target], back, *share)
