"""From diagrams to geometry: the size and place of each box, and the route of each arrow.

Several diagrams of the same boxes, such as the steps of a run, get the same outlines.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from gmcp.figure.diagram import Arrow, Box, Diagram, Places, leaving_out, simplified
from gmcp.figure.layout.clearance import Route
from gmcp.figure.layout.curves import Outline
from gmcp.figure.layout.grid import arrangement, ring
from gmcp.figure.layout.routing import Router, Routing
from gmcp.figure.text import Line, Lines, extent, wrapped

# The text of an A4 or Letter page. A figure half as wide again is still legible when shrunk to it.
PAGE = 460 + 640j
_COMFORTABLE, _WIDEST = 1.15 * PAGE.real, 1.5 * PAGE.real
# Factors on all the gaps, and further on those between rows.
_SPREADS = ((1.0, 1.0), (1.3, 1.0), (1.0, 1.5), (1.65, 1.15), (2.1, 1.3))
_ROOMIEST = 1.85
_RING_SIZES = range(5, 11)
# What size costs for each arrow, in the units of routing.
_SPREADING, _OVERFLOWING = 1.0, 8.0
# The work of routing, after which the best spread so far has to do, and each diagram's least.
_WORK, _LEAST_WORK = 8000, 600
# So many arrows for each box, or in all, will need the larger spreads.
_DENSE, _NUMEROUS = 3, 36
_PADDING = 10 + 14j
# Round the box of a family's member, and round its text.
_INSET = 5
_SMALLEST_CIRCLE, _LARGEST_CIRCLE = 54, 80
_NARROWEST_TEXT = 50
# The width at which text wraps, by the number of columns.
_WRAP = {1: 220, 2: 170, 3: 118}
_NARROWEST_WRAP, _NAME_WRAP = 96, 130
_GAPS, _GAPS_WITHOUT_ARROWS = 52 + 46j, 18 + 18j
# The arrow that shows on the two sides of a label.
_SHAFT = 34
_WIDEST_LABEL = 160


# The wrapped text of each box, in each diagram.
_Texts = dict[str, list[Lines]]


class Layout(NamedTuple):
    diagram: Diagram
    outlines: Mapping[str, Outline]
    lines: Mapping[str, Lines]
    routes: tuple[Route, ...]


class _Attempt(NamedTuple):
    cost: float
    texts: _Texts
    outlines: dict[str, Outline]
    routings: list[Routing]


def lay_out(diagrams: Sequence[Diagram]) -> list[Layout]:
    """The first diagram settles the arrangement."""
    shown = simplified(diagrams)
    attempts = [_attempt(shown, places) for places in _arrangements(shown[0])]
    _, texts, outlines, routings = min(attempts, key=lambda attempt: attempt.cost)
    for box in shown[0].boxes:
        outer = outlines[box.key]
        bottom = outer.centre + 0.5j * outer.size.imag
        for member in reversed(box.members):
            size = complex(outer.size.real - 2 * _INSET, _inner(texts[member.key]).imag)
            bottom -= (_INSET + size.imag) * 1j
            outlines[member.key] = Outline(bottom + 0.5j * size.imag, size, "rounded")
    layouts = []
    for k, (routes, left_out, *_) in enumerate(routings):
        lines = {key: versions[k] for key, versions in texts.items()}
        layouts.append(Layout(leaving_out(shown[k], left_out), outlines, lines, routes))
    return layouts


def _arrangements(diagram: Diagram) -> Iterator[Places]:
    """A ring if most boxes are joined to most others, and a grid unless the ring is natural."""
    count = len(diagram.boxes)
    joined = len({frozenset((arrow.source, arrow.target)) for arrow in diagram.arrows})
    free = not (diagram.rows or diagram.footer)
    if free and count in _RING_SIZES and joined > 0.7 * count * (count - 1) / 2:
        yield ring(diagram)
        if all(box.weight for box in diagram.boxes):
            return
    narrowest = _outlines(diagram, _texts([diagram], _NARROWEST_WRAP))
    width = max(outline.size.real for outline in narrowest.values())
    gap = _gaps([diagram], {}).real
    columns = (max(2, int((page + gap) / (width + gap))) for page in (_COMFORTABLE, _WIDEST))
    yield arrangement(diagram, *columns)


def _attempt(diagrams: Sequence[Diagram], places: Places) -> _Attempt:
    """Spread the boxes out until the arrows of every diagram have room."""
    columns = Outline.around(list(places.values())).size.real + 1
    texts = _texts(diagrams, _WRAP.get(math.ceil(columns), _NARROWEST_WRAP))
    sizes, gaps = _outlines(diagrams[0], texts), _gaps(diagrams, places)
    room, density = 1.0, len(diagrams[0].arrows) / len(places)
    if density >= 1:
        # Where the page has room to spare, the arrows may as well have it.
        spare = PAGE.real - columns * max(outline.size.real for outline in sizes.values())
        room = max(1, min(spare / max(1, columns - 1) / gaps.real, 1 + 0.3 * density, _ROOMIEST))
    each = tuple(diagram.arrows for diagram in diagrams)
    arrows = sum(map(len, each))
    best = _Attempt(math.inf, texts, sizes, [])
    labelled = sum(bool(arrow.label) for arrow in diagrams[0].arrows)
    cramped = labelled > _DENSE * len(places) or (labelled > _NUMEROUS and density > 1.5)
    work = 0.0
    for spread, taller in _SPREADS[3 * cramped :]:
        outlines = _placed(sizes, places, gaps, room * spread, taller)
        if any(box.members for box in diagrams[0].boxes):  # none is stretched to a family's height
            outlines = {key: o._replace(size=sizes[key].size) for key, o in outlines.items()}
        whole = Outline.around([z for outline in outlines.values() for z in outline.corners]).size
        overflow = max(1, whole.real / PAGE.real, whole.imag / PAGE.imag) - 1
        size = _SPREADING * (spread * taller**0.5 - 1) + _OVERFLOWING * overflow
        is_plain = best.routings and all(routing.is_plain for routing in best.routings)
        if is_plain or work > _WORK or arrows * size >= best.cost:
            continue
        if not (routings := _routings(tuple(outlines.items()), each, best.cost - arrows * size)):
            continue
        work += sum(routing.work for routing in routings)
        cost = round(arrows * size + sum(routing.cost for routing in routings), 4)
        if cost < best.cost:
            best = _Attempt(cost, texts, outlines, routings)
    return best


@lru_cache(32)  # most edits of a strategy leave its boxes and arrows in place
def _routings(
    outlines: tuple[tuple[str, Outline], ...], arrows: tuple[tuple[Arrow, ...], ...], limit: float
) -> list[Routing]:
    """For each diagram's arrows; none if those of the first would cost more than the limit."""
    boxes, share = dict(outlines), _LEAST_WORK + _WORK / len(arrows)
    router = Router(boxes, arrows[0], share, ())
    if limit < math.inf and router.costs_more(limit):
        return []
    routings = [router.routing()]
    for later in arrows[1:]:
        routings.append(Router(boxes, later, share, routings[-1].routes).routing())
    return routings


def _texts(diagrams: Sequence[Diagram], wrap: float) -> _Texts:
    """A name is kept on one line for longer than the rest."""
    texts: _Texts = {}
    for box in (box for diagram in diagrams for box in diagram.every_box):
        width = _NARROWEST_WRAP if box.style == "decision" else wrap
        name = wrapped(box.lines[0], max(width, _NAME_WRAP))
        rest = (part for one in box.lines[1:] for part in wrapped(one, width))
        texts.setdefault(box.key, []).append((*name, *rest))
    for box in (box for box in diagrams[0].boxes if box.members):
        # A blank line keeps the room for a family's members.
        room = sum(_inner(texts[member.key]).imag + _INSET for member in box.members)
        blank = Line((), math.ceil(room) - Line((), 0).height)
        texts[box.key] = [(*lines, blank) for lines in texts[box.key]]
    return texts


def _largest(versions: Sequence[Lines]) -> complex:
    sizes = list(map(extent, versions))
    return complex(max(size.real for size in sizes), max(size.imag for size in sizes))


def _inner(versions: Sequence[Lines]) -> complex:
    """The least size of the box of a family's member."""
    return _largest(versions) + 2 * _INSET * (1 + 1j)


def _outlines(diagram: Diagram, texts: _Texts) -> dict[str, Outline]:
    """Circles of one size if every text is short, and else boxes of one width."""
    plain = [lines for box in diagram.boxes if box.style != "decision" for lines in texts[box.key]]
    members = [_inner(texts[member.key]).real for box in diagram.boxes for member in box.members]
    diameter = max(_SMALLEST_CIRCLE, *map(_diameter, plain))
    width = max(_NARROWEST_TEXT, _largest(plain).real, *members)

    def outline(box: Box) -> Outline:
        if box.style == "decision":
            return Outline(0, _whole(1.8 * extent(texts[box.key][0]) + 12 + 18j), "diamond")
        if diameter <= _LARGEST_CIRCLE and not members:
            return Outline(0, _whole(complex(diameter, diameter)), "ellipse")
        height = _largest(texts[box.key]).imag
        return Outline(0, _whole(complex(width, height) + _PADDING), "rounded")

    return {box.key: outline(box) for box in diagram.boxes}


def _gaps(diagrams: Sequence[Diagram], places: Places) -> complex:
    """Room between columns and between rows for an arrow with its label.

    Without places, any arrow that passes alpha might run along a row.
    """
    arrows = [arrow for diagram in diagrams for arrow in diagram.arrows]
    if not arrows:
        return _GAPS_WITHOUT_ARROWS
    along_a_row = [arrow for arrow in arrows if arrow.style == "share"]
    if places:
        along_a_row = [a for a in arrows if abs((places[a.source] - places[a.target]).imag) < 1]
    width = min(max((arrow.label_size.real for arrow in along_a_row), default=0), _WIDEST_LABEL)
    # The labels of branches stand side by side, and part only further down.
    height = max(arrow.label_size.imag + 14 * (arrow.style == "branch") for arrow in arrows)
    return complex(max(_GAPS.real, width + _SHAFT), max(_GAPS.imag, height + _SHAFT))


def _placed(
    outlines: Mapping[str, Outline], places: Places, gaps: complex, spread: float, taller: float
) -> dict[str, Outline]:
    """Columns are evenly spaced, and the boxes of a row are as tall as its tallest."""
    pitch = max(outline.size.real for outline in outlines.values()) + gaps.real * spread
    tallest = max(outline.size.imag for outline in outlines.values())
    rows = sorted({place.imag for place in places.values()})
    on_grid = all(row.is_integer() for row in rows)
    heights = {
        row: max(o.size.imag for key, o in outlines.items() if places[key].imag == row)
        for row in rows
    }
    if not on_grid or tallest - min(heights.values()) < _PADDING.imag:
        heights = dict.fromkeys(rows, tallest)
    # Slanting arrows need rows in proportion to the columns, but a page is only so long.
    gap = gaps.imag * spread
    if on_grid and len(rows) > 3:
        gap = gaps.imag * spread**0.4
    elif len({place.real for place in places.values()}) > 1:
        circles = all(outline.form == "ellipse" for outline in outlines.values())
        gap = max(gap, pitch - tallest if circles else min(0.62 * pitch - tallest, 1.4 * gap))
    gap *= taller if on_grid else 1

    def put(outline: Outline, place: complex) -> Outline:
        row = place.imag
        above = sum(heights[r] for r in rows if r < row) if on_grid else row * tallest
        centre = complex(place.real * pitch, above + heights[row] / 2 + row * gap)
        height = heights[row] if outline.form == "rounded" else outline.size.imag
        return Outline(centre, complex(outline.size.real, height), outline.form)

    return {key: put(outline, places[key]) for key, outline in outlines.items()}


def _whole(size: complex) -> complex:
    return complex(math.ceil(size.real), math.ceil(size.imag))


def _diameter(lines: Lines) -> float:
    """Of the circle that holds the lines, less the blank above and below their letters."""
    top, corners = -extent(lines).imag / 2, []
    for line in lines:
        corners.append(complex(line.width / 2, max(abs(top), abs(top + line.height)) - 3))
        top += line.height
    return 2 * max(map(abs, corners)) + 2
