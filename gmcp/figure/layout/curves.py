"""The outline of a box, and the curves that an arrow could take from one box to another."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmcp.figure.picture import ARROW_LENGTH, CORNER, Form

Points: TypeAlias = NDArray[np.complex128]
Lengths: TypeAlias = NDArray[np.float64]
Controls = tuple[complex, complex, complex, complex]
STEP = 3.0  # between the points at which a curve is checked
_TIP_GAP = 1.0
_OFFSETS = (8, 14, 20, 27, 35, 44, 54, 66, 80, 96, 115, 138, 165, 200)
_UNEVEN_OFFSETS = (27, 54, 96)
_TRACED = np.linspace(0, 1, 129)


class Outline(NamedTuple):
    """Of a box, or the upright rectangle round anything else."""

    centre: complex
    size: complex
    form: Form = "square"

    @classmethod
    def around(cls, points: Points | list[complex]) -> "Outline":
        x, y = np.real(points), np.imag(points)
        first, last = complex(x.min(), y.min()), complex(x.max(), y.max())
        return cls((first + last) / 2, last - first)

    @property
    def corners(self) -> tuple[complex, complex]:
        return self.centre - self.size / 2, self.centre + self.size / 2

    def meets(self, other: "Outline", margin: complex) -> bool:
        """Things whose rectangles do not come this near need no closer look."""
        apart, most = self.centre - other.centre, (self.size + other.size) / 2 + margin
        return abs(apart.real) < most.real and abs(apart.imag) < most.imag

    def distance(self, points: Points) -> Lengths:
        """Negative inside. Beyond the corners of a diamond it is less than the truth."""
        offset, half = points - self.centre, self.size / 2
        if self.form == "ellipse":  # boxes are only ever circles
            return np.abs(offset) - half.real
        x, y = np.abs(offset.real), np.abs(offset.imag)
        if self.form == "diamond":
            return (x * half.imag + y * half.real - half.real * half.imag) / abs(half)
        x, y = x - (half.real - CORNER), y - (half.imag - CORNER)
        outside: Lengths = np.hypot(np.maximum(x, 0), np.maximum(y, 0))
        return outside + np.minimum(np.maximum(x, y), 0) - CORNER

    def reach(self, direction: complex) -> float:
        """How far it extends from its centre along a unit vector."""
        half = self.size / 2
        if self.form == "ellipse":
            return half.real
        x, y = abs(direction.real) / half.real, abs(direction.imag) / half.imag
        return 1 / (x + y if self.form == "diamond" else max(x, y))


class Bend(NamedTuple):
    """How far an arrow strays to its left, near its source and near its target."""

    first: float
    second: float
    # A wide bend leaves steeply and runs flat, to pass a row of boxes.
    wide: bool = False

    def mirrored(self) -> "Bend":
        return Bend(-self.first, -self.second, self.wide)


@dataclass(frozen=True, eq=False)
class Bezier:
    """A cubic Bézier curve between two outlines, stopping short of its arrowheads."""

    controls: Controls
    tip: complex
    back_tip: complex | None = None

    @cached_property
    def points(self) -> Points:
        """Evenly spaced from end to end, arrowheads included."""
        start = self.controls[0] if self.back_tip is None else self.back_tip
        traced = np.concatenate([[start], _at(self.controls, _TRACED[::4]), [self.tip]])
        along = _along(traced)
        count = int(round(along[-1] / STEP, 6)) + 2
        points: Points = np.interp(np.arange(count) * (along[-1] / (count - 1)), along, traced)
        return points

    @cached_property
    def bounds(self) -> Outline:
        return Outline.around(self.points)

    @cached_property
    def heads(self) -> Points:
        """The middle of each arrowhead."""
        ends = [(self.tip, self.controls[3]), (self.back_tip, self.controls[0])]
        return np.array([(tip + base) / 2 for tip, base in ends if tip is not None])

    def at(self, shares: Lengths) -> Points:
        """The points at these shares of the way from one outline to the other."""
        along = _along(self.points) + (0 if self.back_tip is None else _TIP_GAP)
        points: Points = np.interp(shares * (along[-1] + _TIP_GAP), along, self.points)
        return points


def left_of(start: complex, end: complex) -> complex:
    """The unit vector to the left of someone who goes from start to end."""
    return (end - start) / abs(end - start) * -1j


@lru_cache(maxsize=256)
def bends(length: float, usual: int, outward: int) -> list[tuple[float, Bend]]:
    """The bends open to an arrow, cheapest first, with what each costs on an empty page.

    `outward` is positive if the arrow's left faces away from the middle of the picture.
    """
    choices = [(0.0, Bend(usual, usual))]
    for offset in (0, *_OFFSETS, *(-size for size in _OFFSETS)):
        if abs(offset) > 0.8 * length or offset == usual:
            continue
        cost = 1 + abs(offset - usual) / 10 + (offset / 50) ** 2 + 0.3 * (offset * outward < 0)
        choices.append((cost, Bend(offset, offset)))
        if abs(offset) > 40:
            choices.append((cost + 1, Bend(offset, offset, wide=True)))
        if abs(offset) in _UNEVEN_OFFSETS:
            choices += [(cost + 3, Bend(offset, 0)), (cost + 3, Bend(0, offset))]
            choices.append((cost + 5, Bend(offset, -offset)))
    return sorted(choices, key=lambda choice: choice[0])


def path_between(source: Outline, target: Outline, bend: Bend, both_ways: bool) -> Bezier | None:
    """None where the boxes are too close for an arrow."""
    whole = _centre_to_centre(source, target, bend)
    traced = _at(whole, _TRACED)
    along = _along(traced)
    start = _leaving(source.distance(traced) - _TIP_GAP * both_ways, along)
    end = _leaving(target.distance(traced)[::-1] - _TIP_GAP, along[::-1])
    if end - start < ARROW_LENGTH * (2 + both_ways):
        return None
    marks = [start, start + ARROW_LENGTH * both_ways, end - ARROW_LENGTH, end]
    a, b, c, d = np.interp(marks, along, _TRACED).tolist()
    point = partial(_blossom, whole)
    controls = point(b, b, b), point(b, b, c), point(b, c, c), point(c, c, c)
    return Bezier(controls, point(d, d, d), point(a, a, a) if both_ways else None)


def sketches(source: Outline, target: Outline, choices: tuple[Bend, ...]) -> Points:
    """A few points of each curve from centre to centre, by [bend, point]."""
    controls = np.array([_centre_to_centre(source, target, bend) for bend in choices])
    return _at(controls.T[:, :, None], _TRACED[8:-8:4])


def _centre_to_centre(source: Outline, target: Outline, bend: Bend) -> Controls:
    """Part of a bend is had by leaving a box off its centre, which keeps the curve gentle."""
    chord = target.centre - source.centre
    left, square = left_of(source.centre, target.centre), source.form == target.form == "rounded"
    room = min(source.reach(left), target.reach(left)) * (0.6 if square else 0.25)
    share = 1 if square and bend.first == bend.second and abs(bend.first) <= room else 0.55
    first, second = (max(-room, min(room, share * side)) for side in (bend.first, bend.second))
    lead = chord * (0.1 if bend.wide else 0.3)
    start, end = source.centre + first * left, target.centre + second * left
    return (
        start,
        start + lead + (bend.first - first) * left * 4 / 3,
        end - lead + (bend.second - second) * left * 4 / 3,
        end,
    )


def _at(controls: Controls | Points, t: Lengths) -> Points:
    a, b, c, d = controls
    points: Points = a + t * (3 * (b - a) + t * (3 * (a - 2 * b + c) + t * (d - a + 3 * (b - c))))
    return points


def _along(points: Points) -> Lengths:
    lengths = np.zeros(len(points))
    np.abs(points[1:] - points[:-1]).cumsum(out=lengths[1:])
    return lengths


def _leaving(distances: Lengths, along: Lengths) -> float:
    """Where a curve that starts inside an outline first leaves it."""
    k = max(1, int((distances > 0).argmax()))
    return float(np.interp(0, distances[k - 1 : k + 1], along[k - 1 : k + 1]))


def _blossom(controls: Controls, r: float, s: float, t: float) -> complex:
    """De Casteljau's three steps, each with its own share: a point or control of a part."""
    a, b, c, d = controls
    a, b, c = a + r * (b - a), b + r * (c - b), c + r * (d - c)
    a, b = a + s * (b - a), b + s * (c - b)
    return a + t * (b - a)
