"""Plots of several labelled lines, which can be told apart in greyscale."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from gmcp.common.errors import GmcpError
from gmcp.common.wording import listed, shortened
from gmcp.figure import picture as p
from gmcp.figure.figure import Figure
from gmcp.figure.notation import name_phrase
from gmcp.figure.text import MUTED, SMALL_SIZE, Line, Lines, extent, line, wrapped
from gmcp.results.bounds import BoundaryPlot

_WIDTH, _PANEL_HEIGHT, _MARGIN = 440, 200, 8
_COLOURS = ("#1f4e79", "#c8550a", "#1b7f5c", "#7b3f98", "#444444", "#b8860b", "#2b8cc4")
_DASHES: tuple[p.Dash, ...] = ("solid", "dashed", "dotted")
_MARKERS: tuple[tuple[p.Form, float], ...] = (
    ("ellipse", 5.5),
    ("square", 5),
    ("triangle", 7),
    ("diamond", 7),
)
_AXIS, _GRID, _LEVEL = p.Pen(MUTED, 0.7), p.Pen("#e4e4e4", 0.5), p.Pen("#808080", 0.6, "dashed")
_SAMPLE = 28
_MOST_STEPS, _MOST_PANELS = 6, 12
_BLANK = p.Picture(0j, (), (), ())


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    # The points that get a marker.
    marks: Sequence[tuple[float, float]] = ()
    # Its colour, dashes and marker, where they are not to follow from its place in the list.
    style: int | None = None

    @property
    def points(self) -> list[tuple[float, float]]:
        return list(zip(self.x, self.y, strict=True))


def line_plot(
    series: Sequence[Series],
    *,
    x_label: str,
    y_label: str,
    x_range: Sequence[float] = (),
    levels: Sequence[float] = (),
    above: Figure | None = None,
) -> Figure:
    """`levels` are values of y to mark with a rule. A range grows to hold every point. The plot
    is added below the figure `above`."""
    points = [point for one in series for point in _finite([*one.points, *one.marks])]
    if not points:
        raise GmcpError(f"There is nothing to plot for {y_label}.")
    across = _Axis([x for x, _ in points], x_range)
    up = _Axis([*(y for _, y in points), *levels])
    plot = _Plot(across, up, x_label, y_label, above._picture if above else _BLANK)
    for level in levels:
        plot.rule(level, _LEVEL)
    styled = {k if one.style is None else one.style: one for k, one in enumerate(series)}
    for k, one in styled.items():
        plot.series(one, k, len(series))
    plot.legend(styled)
    names = listed(one.label for one in series if one.label)
    return Figure(plot.picture(f"{y_label} against {x_label}{' for ' if names else ''}{names}."))


def boundary_figure(plots: Sequence[BoundaryPlot]) -> Figure:
    """The boundaries over information, with any results on them, one plot below another."""
    if not 0 < len(plots) <= _MOST_PANELS:
        raise GmcpError(
            f"There are {len(plots) or 'no'} sets of boundaries to draw. Name up to {_MOST_PANELS} "
            "hypotheses that have several looks and boundaries of their own, outside any closed "
            "test or adaptive design. `gmcp bounds` lists all boundaries."
        )
    figure = None
    for plot in plots:
        unit = plot.nodes[0].unit
        figure = line_plot(
            list(_boundary_lines(plot)),
            x_label="Information fraction" if unit == "fraction" else unit.capitalize(),
            y_label=f"z statistic of {', '.join(node.heading for node in plot.nodes)}",
            x_range=(0, 1.04 * max(row.information or 1 for row in plot.levels[0].boundaries)),
            levels=[0],
            above=figure,
        )
    assert figure
    return figure


def _boundary_lines(plot: BoundaryPlot) -> Iterator[Series]:
    """Each kind of line has the same style in every plot."""
    lines = []
    for style, level in zip((0, 1, 4), plot.levels, strict=False):
        points = [(row.information or 1, row.z) for row in level.boundaries if row.p]
        lines.append((style, f"Efficacy at level {level.amount}", points))
    rows = plot.levels[0].boundaries
    futile = [(row.information or 1, row.futility_z) for row in rows if row.futility_z is not None]
    lines += [(2, "Futility", futile), (3, "Observed", list(plot.observed))]
    for style, label, points in lines:
        if points:
            x, y = zip(*points, strict=True)
            yield Series(label, x, y, points, style)


class _Axis:
    def __init__(self, values: list[float], wanted: Sequence[float] = ()) -> None:
        low, high = min([*values, *wanted]), max([*values, *wanted])
        self.ticks = ticks(low, high, widen=not wanted or low == high)
        self.low, self.high = min(low, float(self.ticks[0])), max(high, float(self.ticks[-1]))

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class _Plot:
    def __init__(
        self, across: _Axis, up: _Axis, x_label: str, y_label: str, above: p.Picture
    ) -> None:
        self._across, self._up, self._above = across, up, above.description
        self._curves, self._shapes = list(above.curves), list(above.shapes)
        top = above.size.imag + _MARGIN
        # Graphviz cannot turn text, so the title of the y axis stands above it.
        title = wrapped(line(y_label), _WIDTH - 2 * _MARGIN, even=False)
        self._texts = [*above.texts, p.Text(title, _MARGIN + top * 1j + extent(title) / 2, "left")]
        self._left = _MARGIN + 6 + max(_number(tick).width for tick in up.ticks)
        self._right = _WIDTH - _MARGIN - max(4, _number(across.ticks[-1]).width / 2)
        self._base = top + extent(title).imag + 10 + _PANEL_HEIGHT
        self._axes()
        title = wrapped(line(x_label), self._right - self._left)
        self._bottom = self._base + 20 + extent(title).imag
        centre = complex(self._left + self._right, self._base + 20 + self._bottom) / 2
        self._texts.append(p.Text(title, centre))

    def rule(self, y: float, pen: p.Pen) -> None:
        ends = self._at(self._across.low, y), self._at(self._across.high, y)
        self._curves.append(p.Curve(p.polyline(*ends), pen))

    def series(self, series: Series, k: int, count: int) -> None:
        corners = [self._at(x, y) for x, y in _finite(series.points)]
        # Graphviz cannot read the positions of a much longer curve.
        for start in range(0, len(corners) - 1, 200):
            self._curves.append(p.Curve(p.polyline(*corners[start : start + 201]), _pen(k)))
        marks = [self._at(x, y) for x, y in _finite(series.marks)]
        if not marks and (count > len(_DASHES) or len(corners) == 1):
            # Dashes alone cannot tell so many apart. Staggering shows lines that coincide.
            shares = [(step + (k + 0.5) / count) / 4 for step in range(4)] if corners else []
            marks = [corners[int(share * len(corners))] for share in shares]
        self._shapes += [_marker(k, mark) for mark in dict.fromkeys(marks)]

    def legend(self, series: dict[int, Series]) -> None:
        """Under the plot, where it can hide nothing, in as many columns as fit."""
        room = self._right - self._left
        entries = [(k, _entry(one.label, room)) for k, one in series.items() if one.label]
        if not entries:
            return
        width = max(extent(lines).real for _, lines in entries) + _SAMPLE + 16
        columns = max(1, min(len(entries), int(room / width)))
        left = self._left + max(0, room - columns * width + 10) / 2
        self._bottom += 6
        for start in range(0, len(entries), columns):
            row = entries[start : start + columns]
            for column, (k, lines) in enumerate(row):
                corner = complex(left + column * width, self._bottom)
                sample = corner + 6j
                self._curves.append(p.Curve(p.polyline(sample, sample + _SAMPLE), _pen(k)))
                if series[k].marks or len(series) > len(_DASHES):
                    self._shapes.append(_marker(k, sample + _SAMPLE / 2))
                self._texts.append(p.Text(lines, corner + _SAMPLE + 5 + extent(lines) / 2, "left"))
            self._bottom += max(extent(lines).imag for _, lines in row) + 2

    def picture(self, description: str) -> p.Picture:
        size = complex(_WIDTH, math.ceil(self._bottom + _MARGIN))
        parts = tuple(self._curves), tuple(self._shapes), tuple(self._texts)
        return p.Picture(size, *parts, f"{self._above} {line(description)}".strip())

    def _at(self, x: float, y: float) -> complex:
        return complex(
            self._left + (self._right - self._left) * self._across.share(x),
            self._base - _PANEL_HEIGHT * self._up.share(y),
        )

    def _axes(self) -> None:
        across, up = self._across, self._up
        for tick in up.ticks:
            self.rule(float(tick), _GRID)
            end, text = self._at(across.low, float(tick)), _number(tick)
            self._curves.append(p.Curve(p.polyline(end - 3, end), _AXIS))
            self._texts.append(p.Text((text,), end - 6 - text.width / 2, "right"))
        for tick in across.ticks:
            foot = self._at(float(tick), up.low)
            self._curves.append(p.Curve(p.polyline(foot, foot + 3j), _AXIS))
            self._texts.append(p.Text((_number(tick),), foot + 11j))
        corners = (across.low, up.high), (across.low, up.low), (across.high, up.low)
        self._curves.append(p.Curve(p.polyline(*(self._at(x, y) for x, y in corners)), _AXIS))


def _finite(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(float(x), float(y)) for x, y in points if math.isfinite(x) and math.isfinite(y)]


def _number(tick: Decimal) -> Line:
    return line(tick_text(tick), size=SMALL_SIZE, colour=MUTED)


def _entry(label: str, room: float) -> Lines:
    phrase = name_phrase(label) if label.rstrip("'").isidentifier() else (shortened(label, 300),)
    return wrapped(line(*phrase, size=SMALL_SIZE), room - _SAMPLE - 5, even=False)


def _pen(k: int) -> p.Pen:
    return p.Pen(_COLOURS[k % len(_COLOURS)], 1.4, _DASHES[k % len(_DASHES)])


def _marker(k: int, centre: complex) -> p.Shape:
    form, size = _MARKERS[k % len(_MARKERS)]
    colour = _pen(k).colour
    fill = p.WHITE if k // len(_MARKERS) % 2 else colour
    return p.Shape(form, centre, complex(size, size), p.Pen(colour, 0.9), fill)


def ticks(low: float, high: float, *, widen: bool) -> list[Decimal]:
    """Multiples of 1, 2, 2.5 or 5 times a power of ten: around the range, or within it."""
    start, end = Decimal(f"{low:.12g}"), Decimal(f"{high:.12g}")
    if start == end:
        margin = abs(start) / 10 or Decimal(1)
        start, end = start - margin, end + margin
    rough = (end - start) / _MOST_STEPS
    sizes = (Decimal(size).scaleb(rough.adjusted()) for size in ("1", "2", "2.5", "5", "10"))
    step = next(size for size in sizes if size >= rough).normalize()
    first, last = (math.floor, math.ceil) if widen else (math.ceil, math.floor)
    return [k * step for k in range(first(start / step), last(end / step) + 1)]


def tick_text(tick: Decimal) -> str:
    if not tick:
        return "0"
    return (f"{tick:,f}" if -7 < tick.adjusted() < 9 else f"{tick:e}").replace("-", "−")
