"""A finished picture: shapes, curves and text at fixed places, and its SVG.

A point is a complex number, x + iy, in points from the top left corner.

Graphviz's own SVG pins each subscript by the fonts of the machine that drew it. This one leaves
a line to the viewer's fonts, so it is the same on every machine and centred in every viewer.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any, Literal, TypeAlias

from gmcp.figure.text import FONTS, INK, SUBSCRIPT_SCALE, Line, Lines, extent, label_extent

Form: TypeAlias = Literal["rounded", "ellipse", "diamond", "square", "triangle"]
Dash: TypeAlias = Literal["solid", "dashed", "dotted"]

CORNER = 6.0
ARROW_LENGTH, ARROW_HALF_WIDTH = 8.0, 2.8
WHITE = "#ffffff"
_DASHES = {"dashed": "3 3", "dotted": "1 3"}
_escaped = partial(escape, quote=False)
_ANCHORS = {"left": ("start", -0.5), "center": ("middle", 0.0), "right": ("end", 0.5)}
_CORNERS = {
    "diamond": ((0, -1), (1, 0), (0, 1), (-1, 0)),
    "triangle": ((0, -1), (1, 0.5), (-1, 0.5)),
    "square": ((-1, -1), (1, -1), (1, 1), (-1, 1)),
}


@dataclass(frozen=True)
class Pen:
    colour: str = INK
    width: float = 1.0
    dash: Dash = "solid"

    def svg(self, fill: str) -> dict[str, Any]:
        stroke = {"stroke": self.colour, "stroke_width": self.width}
        return {"fill": fill, **stroke, "stroke_dasharray": _DASHES.get(self.dash, "")}


@dataclass(frozen=True)
class Text:
    """Lines about a centre. Aligned ones start or end at the edge of their measured extent."""

    lines: Lines
    centre: complex
    align: Literal["left", "center", "right"] = "center"

    def svg(self) -> Iterator[str]:
        (anchor, side), size = _ANCHORS[self.align], extent(self.lines)
        x, top = self.centre.real + side * size.real, self.centre.imag - size.imag / 2
        for line in self.lines:
            style: dict[str, Any] = {
                "font_size": line.size,
                "fill": line.colour,
                "text_anchor": anchor,
            }
            style["xml:space"] = "preserve" if "  " in str(line) else ""
            yield _tag("text", "".join(_runs(line)), x=x, y=top + 0.85 * line.size + 1.5, **style)
            top += line.height


@dataclass(frozen=True)
class Shape:
    form: Form
    centre: complex
    size: complex
    pen: Pen
    fill: str = WHITE
    lines: Lines = ()
    # Curves refer to a shape by its name.
    name: str = ""
    # Its text before wrapping, for searches and screen readers.
    description: str = ""

    def svg(self) -> Iterator[str]:
        style, centre, half = self.pen.svg(self.fill), self.centre, self.size / 2
        if self.form == "rounded":
            yield _rectangle(centre, self.size, rx=CORNER, **style)
        elif self.form == "ellipse":
            yield _tag(
                "ellipse", cx=centre.real, cy=centre.imag, rx=half.real, ry=half.imag, **style
            )
        else:
            corners = (complex(x * half.real, y * half.imag) for x, y in _CORNERS[self.form])
            yield _tag("polygon", points=_points(centre + corner for corner in corners), **style)
        yield from Text(self.lines, centre).svg()
        if self.description:
            yield _tag("desc", _escaped(self.description))


@dataclass(frozen=True)
class Curve:
    # A start, then three points for each cubic Bézier piece.
    points: tuple[complex, ...]
    pen: Pen
    # The points of the arrowheads, which begin where the curve ends.
    tip: complex | None = None
    back_tip: complex | None = None
    # Set on a white ground.
    label: Text | None = None
    joins: tuple[str, str] | None = None

    def svg(self) -> Iterator[str]:
        path = f"M{_points(self.points[:1])} C{_points(self.points[1:])}"
        yield _tag("path", d=path, **self.pen.svg("none"))
        for tip, base in ((self.tip, self.points[-1]), (self.back_tip, self.points[0])):
            if tip is not None:
                across = (tip - base) / abs(tip - base) * 1j * ARROW_HALF_WIDTH
                head = _points([tip, base + across, base - across])
                yield _tag("polygon", points=head, fill=self.pen.colour)
        if self.label:
            yield _rectangle(self.label.centre, label_extent(self.label.lines), fill=WHITE)
            yield from self.label.svg()


@dataclass(frozen=True)
class Picture:
    """Curves are painted first, then shapes, then text."""

    size: complex
    curves: tuple[Curve, ...]
    shapes: tuple[Shape, ...]
    texts: tuple[Text, ...]
    description: str = ""

    @property
    def lines(self) -> Lines:
        labels = [curve.label for curve in self.curves if curve.label]
        blocks = [shape.lines for shape in self.shapes] + [t.lines for t in (*labels, *self.texts)]
        return tuple(one for block in blocks for one in block)

    def svg(self) -> str:
        """One `svg` element. It has no ids, so a page can hold any number of them."""
        width, height = decimal(self.size.real), decimal(self.size.imag)
        parts = [_tag("rect", width=width, height=height, fill=WHITE)]
        parts += (_group("edge", "->".join(c.joins or ()), c.svg()) for c in self.curves)
        parts += (_group("node", shape.name, shape.svg()) for shape in self.shapes)
        parts += (part for text in self.texts for part in text.svg())
        return _tag(
            "svg",
            "\n".join(["", *parts, ""]),
            xmlns="http://www.w3.org/2000/svg",
            width=f"{width}pt",
            height=f"{height}pt",
            viewBox=f"0 0 {width} {height}",
            font_family=", ".join(FONTS),
            role="img",
            aria_label=self.description,
        )


def polyline(*corners: complex) -> tuple[complex, ...]:
    """Straight pieces, as the points of a Curve."""
    points = [corners[0]]
    for corner in corners[1:]:
        points += [points[-1], corner, corner]
    return tuple(points)


def decimal(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


def _tag(name: str, content: str = "", **attributes: str | float) -> str:
    """An attribute that is empty is left out."""
    start = name
    for key, value in attributes.items():
        text = _escaped(value).replace('"', "&quot;") if isinstance(value, str) else decimal(value)
        start += f' {key.replace("_", "-")}="{text}"' if text else ""
    return f"<{start}>{content}</{name}>" if content else f"<{start} />"


def _group(kind: str, title: str, parts: Iterable[str]) -> str:
    """Only what has a name is grouped."""
    inner = "\n".join(parts)
    heading = f'<g class="{kind}">\n<title>{_escaped(title)}</title>'
    return f"{heading}\n{inner}\n</g>" if title else inner


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{decimal(point.real)},{decimal(point.imag)}" for point in points)


def _rectangle(centre: complex, size: complex, **style: Any) -> str:
    corner = centre - size / 2
    return _tag("rect", x=corner.real, y=corner.imag, width=size.real, height=size.imag, **style)


def _runs(line: Line) -> Iterator[str]:
    # Subscripts move by `dy`, because Firefox and Word ignore `baseline-shift`.
    lowered = False
    for k, run in enumerate(line.runs):
        style: dict[str, Any] = {
            "dy": (run.subscript - lowered) * 0.2 * line.size or "",
            "font_size": line.size * SUBSCRIPT_SCALE if run.subscript else "",
            "font_weight": "bold" if run.bold else "",
            "font_style": "italic" if run.italic else "",
        }
        text = _escaped(run.text)
        yield _tag("tspan", text, **style) if k or any(style.values()) else text
        lowered = run.subscript
