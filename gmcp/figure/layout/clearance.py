"""What it costs for an arrow or its label to come near anything else.

A fault, such as a label on another arrow, costs more than any detour.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from gmcp.figure.diagram import Arrow
from gmcp.figure.layout import curves
from gmcp.figure.layout.curves import STEP, Bend, Bezier, Lengths, Outline, Points

Ends = tuple[Outline, Outline]
FAULT = 1000.0
THROUGH_A_BOX = 3 * FAULT
# Distances in points: the least that is no fault, and the least that costs nothing.
_BOX_GAP, _BOX_AMPLE = 4.0, 13.0
_LABEL_GAP, _LABEL_AMPLE = 2.0, 7.0
_HEAD_GAP, _ARROW_AMPLE = 5.0, 9.0
# The room that an arrowhead takes, and a point of a line.
_HEAD, _LINE = 8 + 8j, 2 + 2j
_BOTH = 1 + 1j  # across and down
_STRIDE, _FEW_POINTS = 8, 60
# Two arrows this close for this long could not be told apart.
_MERGED, _MERGED_LENGTH = 3.0, 36.0


@dataclass(frozen=True, eq=False)
class Route:
    arrow: Arrow
    bend: Bend
    path: Bezier
    # The centre of the label, once it has one.
    label: complex | None = None

    def within_reach(self, others: Iterable["Route"]) -> tuple["Route", ...]:
        """Those that could add to the cost of its path, or of its label anywhere on that."""
        meets = self.path.bounds.meets
        margin = (self.arrow.label_size + _HEAD) / 2 + _LABEL_AMPLE * _BOTH
        return tuple(r for r in others if meets(r.path.bounds, margin + r.arrow.label_size / 2))


class Surroundings:
    """What some other arrows have put on the page."""

    def __init__(self, routes: Sequence[Route]) -> None:
        paths = [route.path for route in routes]
        self._points = np.concatenate([path.points for path in paths])
        self._owners = np.arange(len(paths)).repeat([len(path.points) for path in paths])
        self._heads = np.concatenate([path.heads for path in paths])
        labels = [(r.label, r.arrow.label_size) for r in routes if r.label is not None]
        self._labels, self._sizes = np.array(labels, complex).reshape(-1, 2).T

    def path_cost(self, path: Bezier) -> float:
        """For crossing other arrows, running beside them, and nearing labels or arrowheads."""
        gaps = _gaps(path.points, _LINE, self._labels, self._sizes).min(axis=0)
        cost = _gap_costs(gaps, _LABEL_GAP, _LABEL_AMPLE).sum()
        near = self._near(path.bounds, _ARROW_AMPLE)
        if len(near) > _FEW_POINTS:
            # A few of the path's points rule out most of the others cheaply.
            some = np.append(path.points[::_STRIDE], path.points[-1])
            near = near[_nearest(self._points[near], some) < _ARROW_AMPLE + _STRIDE * STEP / 2]
        if not len(near):
            return float(cost)
        points = self._points[near]
        apart = _nearest(points, path.points)
        cost += np.maximum(0, 1 - apart / _ARROW_AMPLE).sum() * STEP / _ARROW_AMPLE
        merged = np.bincount(self._owners[near][apart < _MERGED], minlength=1) * STEP
        cost += FAULT * np.count_nonzero(merged > _MERGED_LENGTH)
        gaps = np.concatenate([_nearest(path.heads, points), _nearest(self._heads, path.points)])
        return float(cost + _gap_costs(gaps, _HEAD_GAP, _ARROW_AMPLE).sum())

    def label_costs(self, centres: Points, size: complex) -> Lengths:
        """For a label at each of these centres."""
        nearby = self._points[self._near(Outline.around(centres), abs(size) / 2 + _LABEL_AMPLE)]
        return (
            _label_gap_costs(centres, size, nearby, _LINE)
            + _label_gap_costs(centres, size, self._heads, _HEAD)
            + _label_gap_costs(centres, size, self._labels, self._sizes)
        )

    def _near(self, bounds: Outline, margin: float) -> NDArray[np.intp]:
        gaps = _gaps(self._points, 0, np.array([bounds.centre]), bounds.size)
        return np.flatnonzero(gaps < margin)


@lru_cache(16)  # the graphs of one run, and most edits of a strategy, leave the boxes in place
def boxes_of(*outlines: Outline) -> "Boxes":
    return Boxes(sorted(outlines, key=lambda box: (box.corners[0].real, box.corners[0].imag)))


class Boxes:
    def __init__(self, boxes: Sequence[Outline]) -> None:
        self._boxes = boxes
        self.path, self.blocked = lru_cache(2048)(self._path), lru_cache(256)(self._blocked)

    def _blocked(self, ends: Ends, bends: tuple[Bend, ...]) -> set[Bend]:
        """Those that a quick sketch shows to cost THROUGH_A_BOX."""
        others = [box for box in self._boxes if box not in ends]
        # Of an upright rectangle within each.
        sizes = [box.size - 4 * _BOTH if box.form == "rounded" else box.size / 2 for box in others]
        points = curves.sketches(*ends, bends).ravel()
        gaps = _gaps(points, 0, np.array([box.centre for box in others]), np.array(sizes))
        return set(compress(bends, (gaps < 0).reshape(len(bends), -1).sum(axis=1)))

    def _path(self, ends: Ends, bend: Bend, both_ways: bool) -> tuple[Bezier | None, float]:
        """With its cost for nearing a box, or coming back to one of the two that it joins."""
        if (path := curves.path_between(*ends, bend, both_ways)) is None:
            return None, np.inf
        cost, clear_of_ends = 0.0, path.points[4:-4]
        for box in self._near(path.bounds, _BOX_AMPLE * _BOTH):
            if box not in ends:
                gap = float(box.distance(path.points).min())
                cost += THROUGH_A_BOX * (gap < _BOX_GAP) + 0.6 * max(0, min(10, _BOX_AMPLE - gap))
            elif len(clear_of_ends):
                cost += FAULT * (float(box.distance(clear_of_ends).min()) < _BOX_GAP)
        return path, cost

    def label_costs(self, centres: Points, size: complex, own: Bezier) -> Lengths:
        """For nearing a box, or the ends of the label's own arrow."""
        costs = _label_gap_costs(centres, size, np.append(own.heads, own.points[0]), _HEAD)
        for box in self._near(Outline.around(centres), size / 2 + _LABEL_AMPLE * _BOTH):
            # Outlines are convex and upright, so the label's nearest point is easily found.
            offset = box.centre - centres
            x = np.minimum(np.maximum(offset.real, -size.real / 2), size.real / 2)
            y = np.minimum(np.maximum(offset.imag, -size.imag / 2), size.imag / 2)
            costs += _gap_costs(box.distance(centres + x + 1j * y), _LABEL_GAP, _LABEL_AMPLE)
        return costs

    def _near(self, bounds: Outline, margin: complex) -> list[Outline]:
        return [box for box in self._boxes if box.meets(bounds, margin)]


def mirror_label_costs(centres: Points, size: complex, axis: float) -> Lengths:
    """For a label nearing its own mirror image."""
    return _gap_costs(2 * np.abs(centres.real - axis) - size.real, _LABEL_GAP, _LABEL_AMPLE)


def _gaps(centres: Points, size: complex, others: Points, sizes: Points | complex) -> Lengths:
    """Between each of some upright rectangles (rows) and each of some others (columns)."""
    x, y = centres.real[:, None] - others.real, centres.imag[:, None] - others.imag
    both = (size + sizes) / 2
    gaps: Lengths = np.maximum(np.abs(x) - both.real, np.abs(y) - both.imag)
    return gaps


def _nearest(points: Points, others: Points) -> Lengths:
    """How far each point is from the nearest of some others."""
    # Most of a tangled figure's time is spent here, so the arrays are contiguous and reused.
    x, y = points.real.copy() - others.real[:, None], points.imag.copy() - others.imag[:, None]
    x *= x
    x += np.square(y, out=y)
    distances: Lengths = np.sqrt(x.min(axis=0))
    return distances


def _gap_costs(gaps: Lengths, least: float, ample: float) -> Lengths:
    costs: Lengths = FAULT * (gaps < least) + 0.5 * np.maximum(0, ample - gaps)
    return costs


def _label_gap_costs(
    centres: Points, size: complex, others: Points, sizes: Points | complex
) -> Lengths:
    gaps = _gaps(centres, size, others, sizes).min(axis=1, initial=np.inf)
    return _gap_costs(gaps, _LABEL_GAP, _LABEL_AMPLE)
