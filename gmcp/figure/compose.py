"""From geometry to a picture: pens and fills, the legend and the canvas."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gmcp.figure import picture as p
from gmcp.figure.diagram import ArrowStyle, BoxStyle, Diagram, Note
from gmcp.figure.figure import Figure
from gmcp.figure.layout.clearance import Route
from gmcp.figure.layout.curves import Outline
from gmcp.figure.layout.geometry import PAGE, Layout, lay_out
from gmcp.figure.text import MUTED, NAME_SIZE, SMALL_SIZE, extent, line, wrapped

# Each differs from the others in greyscale too: by its tint, its line's weight or its dashes.
_BOXES: dict[BoxStyle, tuple[p.Pen, str]] = {
    "holding": (p.Pen("#1f4e79", 1.4), "#e1ecf7"),
    "empty": (p.Pen("#1f4e79", 0.9), p.WHITE),
    "rejected": (p.Pen("#8c8c8c", 0.9, "dashed"), "#f2f2f2"),
    "dropped": (p.Pen("#8c8c8c", 0.9, "dotted"), p.WHITE),
    "decision": (p.Pen("#8a5a00", 1.1), "#fdf3dc"),
    "outcome": (p.Pen("#8a5a00", 0.9), p.WHITE),
}
_ARROWS: dict[ArrowStyle, p.Pen] = {
    "share": p.Pen("#333333", 0.9),
    "infinitesimal": p.Pen("#333333", 0.9, "dashed"),
    "gate": p.Pen("#1f4e79", 1.3, "dotted"),
    "branch": p.Pen("#8a5a00", 1.5),
    "not taken": p.Pen("#a6a6a6", 0.9, "dotted"),
}
_MARGIN = 8
_ABOVE_RULE, _ABOVE_LEGEND, _BETWEEN_NOTES = 12, 16, 2
_SAMPLE, _SAMPLE_ARROW = 30, 24
_NARROWEST_LEGEND = 440
_SMALLEST_LEGIBLE = 5.5


def figures(diagrams: Sequence[Diagram]) -> list[Figure]:
    """A figure for each diagram, all on the same canvas with the boxes in the same places."""
    layouts = lay_out(diagrams)
    graph = Outline.around([point for layout in layouts for point in _extremes(layout)])
    foot = _MARGIN + graph.size.imag
    room = max(graph.size.real, _NARROWEST_LEGEND)
    legends = [_legend(layout.diagram.legend, room, foot) for layout in layouts]
    width = math.ceil(max(graph.size.real, *(legend.size.real for legend in legends)))
    height = math.ceil(graph.size.imag + max(legend.size.imag for legend in legends))
    size = complex(width + 2 * _MARGIN, height + 2 * _MARGIN)
    shift = complex(size.real, foot + _MARGIN) / 2 - graph.centre
    start = complex(_MARGIN, foot + _ABOVE_RULE)
    rule = [p.Curve(p.polyline(start, start + width), p.Pen("#cccccc", 0.5))]
    drawn = []
    for layout, legend in zip(layouts, legends, strict=True):
        curves = [_curve(route, shift) for route in layout.routes]
        curves += [*rule, *legend.curves] if legend.texts else []
        shapes, diagram = _shapes(layout, shift), layout.diagram
        picture = p.Picture(size, tuple(curves), shapes, legend.texts, diagram.description)
        drawn.append(Figure(picture, diagram.warnings + _size_warnings(size)))
    return drawn


def _extremes(layout: Layout) -> Iterator[complex]:
    for outline in layout.outlines.values():
        yield from outline.corners
    for route in layout.routes:
        yield from route.path.bounds.corners
        if route.label is not None:
            yield from Outline(route.label, route.arrow.label_size).corners


def _size_warnings(size: complex) -> tuple[str, ...]:
    smallest = SMALL_SIZE * min(PAGE.real / size.real, PAGE.imag / size.imag)
    if smallest >= _SMALLEST_LEGIBLE:
        return ()
    return (
        f"On a portrait page the figure's smallest text would be {smallest:.1f} points. Give it a "
        "larger page, leave out the labels, or set other rows with a `layout` statement.",
    )


def _shapes(layout: Layout, shift: complex) -> tuple[p.Shape, ...]:
    """In reading order, and the members of families last."""
    shapes, inner = [], {member.key for box in layout.diagram.boxes for member in box.members}
    for box in layout.diagram.every_box:
        (centre, size, form), lines = layout.outlines[box.key], layout.lines[box.key]
        pen, fill = _BOXES["empty" if box.key in inner and box.style != "rejected" else box.style]
        whole = "; ".join(map(str, box.lines)) if lines != box.lines else ""
        shapes.append(p.Shape(form, centre + shift, size, pen, fill, lines, box.key, whole))
    shapes.sort(key=lambda s: (s.name in inner, round(s.centre.imag, 3), s.centre.real))
    return tuple(shapes)


def _curve(route: Route, shift: complex) -> p.Curve:
    arrow, path = route.arrow, route.path
    return p.Curve(
        tuple(point + shift for point in path.controls),
        _ARROWS[arrow.style],
        tip=path.tip + shift,
        back_tip=None if path.back_tip is None else path.back_tip + shift,
        label=None if route.label is None else p.Text(arrow.label, route.label + shift),
        joins=(arrow.source, arrow.target),
    )


def _legend(notes: Sequence[Note], room: float, top: float) -> p.Picture:
    """Notes one under another."""
    samples, texts = [], []
    width, height = 0.0, _ABOVE_LEGEND if notes else 0.0
    for note in notes:
        whole = line(*note.phrase, size=SMALL_SIZE, colour=MUTED)
        if note.prominent:
            whole = line(*(replace(run, bold=True) for run in whole.runs), size=NAME_SIZE)
        indent, corner = _SAMPLE if note.arrow else 0, complex(_MARGIN, top + height)
        lines = wrapped(whole, room - indent, even=False)
        texts.append(p.Text(lines, corner + indent + extent(lines) / 2, "left"))
        if note.arrow:
            start = corner + lines[0].height * 0.5j
            shaft = p.polyline(start, start + _SAMPLE_ARROW - p.ARROW_LENGTH)
            samples.append(p.Curve(shaft, _ARROWS[note.arrow], start + _SAMPLE_ARROW))
        width = max(width, indent + extent(lines).real)
        height += extent(lines).imag + _BETWEEN_NOTES
    return p.Picture(complex(width, height), tuple(samples), (), tuple(texts))
