"""How ill an arrangement of boxes on a grid would read, and improving it one move at a time."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from gmcp.figure.diagram import Arrow, Box
from gmcp.figure.layout.curves import Lengths, Points

# The unit is the cost of an arrow to the next column.
_CROSSING, _THROUGH_A_BOX, _UPWARD = 0.7, 1.6, 0.25
_PRIMARY_BELOW, _SECONDARY_ON_TOP, _OFF_ITS_TIER = 6.0, 6.0, 2.4
_BACKWARD, _HEAVY_BELOW = 0.3, 3.0
_UNMIRRORED_BOX, _UNMIRRORED_ARROW, _OUT_OF_ORDER = 0.2, 0.25, 0.2
_COLUMN, _ROW, _TOO_WIDE = 0.1, 0.3, 6.0
_IMPOSSIBLE = 1e6
# A bound on the arithmetic, not on the time, so that every machine finds the same layout.
_WORK = 25_000_000
_BATCH_WORK = 1_000_000


class GridCost:
    """A place is column + i × row; columns go in halves. The first axis is the arrangement."""

    def __init__(
        self, boxes: Sequence[Box], arrows: Sequence[Arrow], tiers: Sequence[int], columns: int
    ) -> None:
        """With every tier 0 the rows are free, and the heavier boxes merely rise."""
        keys = [box.key for box in boxes]
        self._weights = np.array([box.weight for box in boxes])
        self._strengths = np.zeros((len(keys), len(keys)))
        for arrow in arrows:
            i, j = keys.index(arrow.source), keys.index(arrow.target)
            # A family is what a hypothesis feeds, more than what hands alpha back to it.
            back = _BACKWARD if tiers[j] < tiers[i] else 1
            self._strengths[i, j] = (0.5 + arrow.strength) * back
            if arrow.both_ways:
                self._strengths[j, i] = 0.5 + arrow.strength
        both = self._strengths + self._strengths.T
        self._from, self._to = np.nonzero(np.triu(both))
        self._pull = 0.1 + 0.65 * both[self._from, self._to]
        self._downhill = (self._strengths - self._strengths.T)[self._from, self._to]
        joins = [set(pair) for pair in zip(self._from, self._to, strict=True)]
        kinds = np.array(list(map(unnumbered, keys)))
        self._numbered = np.triu(kinds[:, None] == kinds)
        self._tiers, self._columns = np.array(tiers), columns
        # Roughly the arithmetic that one arrangement takes.
        apart = sum(a.isdisjoint(b) for a, b in combinations(joins, 2))
        self.work = apart + len(keys) * (len(keys) + len(joins)) + 50

    def __call__(self, places: Points, limit: float = _IMPOSSIBLE) -> Lengths:
        """One that costs more than the limit may be called impossible. No part of a cost is
        negative, so the quick parts rule most out before the slow ones are worked out."""
        costs, left = np.zeros(len(places)), np.arange(len(places))
        for part in (self._lengths, self._clashes, self._rows, self._symmetry, self._crossings):
            costs[left] += sum(part(places[left]))
            costs[costs >= limit + 1e-3] = _IMPOSSIBLE
            if not len(left := np.flatnonzero(costs < _IMPOSSIBLE)):
                break
        return np.minimum(costs, _IMPOSSIBLE).round(6)

    def _clashes(self, places: Points) -> Iterator[Lengths]:
        in_reading_order = np.sort(places.imag * _IMPOSSIBLE + places.real, axis=1)
        yield np.where((np.diff(in_reading_order, axis=1) < 1).any(axis=1), _IMPOSSIBLE, 0)

    def _lengths(self, places: Points) -> Iterator[Lengths]:
        chord = places[:, self._to] - places[:, self._from]
        length, slanted = np.abs(chord), (chord.real != 0) & (chord.imag != 0)
        yield (0.75 * length + 0.25 * length**2 + 0.1 * slanted) @ self._pull
        yield _UPWARD * np.maximum(0, -np.sign(chord.imag) * self._downhill).sum(1)

    def _crossings(self, places: Points) -> Iterator[Lengths]:
        start = places[:, self._from]
        chord = places[:, self._to] - start
        length = np.abs(chord)
        # Each box as seen along each arrow, whose ends are then at 0 and at its length.
        offsets = places[:, None, :] - start[:, :, None]
        seen = offsets * (length / chord)[:, :, None]
        between = (seen.real > 0.3) & (seen.real < length[:, :, None] - 0.3)
        yield _THROUGH_A_BOX * (between & (np.abs(seen.imag) < 0.4)).sum((1, 2))
        # Two arrows cross if each has the other's ends on its two sides.
        sides = np.sign((offsets * chord.conj()[:, :, None]).imag)
        parted = sides[:, :, self._from] * sides[:, :, self._to] < 0
        yield _CROSSING * (parted & parted.swapaxes(1, 2)).sum((1, 2)) / 2

    def _rows(self, places: Points) -> Iterator[Lengths]:
        rows = places.imag - places.imag.min(1, keepdims=True)
        width, height = np.ptp(places.real, axis=1) + 1, rows.max(1) + 1
        yield _COLUMN * width + _ROW * height
        yield _TOO_WIDE * np.maximum(0, width - self._columns) * np.sqrt(places.shape[1])
        # H1, H2, H3 should come in reading order.
        step = places[:, None, :] - places[:, :, None]
        backwards = self._numbered & ((step.imag < 0) | ((step.imag == 0) & (step.real < 0)))
        yield _OUT_OF_ORDER * backwards.sum((1, 2)) * min(1, 4 / places.shape[1])
        primary = self._tiers == 0
        if primary.all():
            yield _HEAVY_BELOW * rows @ (self._weights - self._weights.min())
            return
        lowest = rows[:, primary].max(1, keepdims=True)
        yield _PRIMARY_BELOW * rows[:, primary].sum(1)
        yield _SECONDARY_ON_TOP * np.maximum(0, lowest + 1 - rows[:, ~primary]).sum(1)
        yield _OFF_ITS_TIER * np.abs(rows[:, ~primary] - lowest - self._tiers[~primary]).sum(1)

    def _symmetry(self, places: Points) -> Iterator[Lengths]:
        ends = places.real.min(1, keepdims=True) + places.real.max(1, keepdims=True)
        matches = (ends - places.conj())[:, :, None] == places[:, None, :]
        has_image, image = matches.any(2), matches.argmax(2)
        yield _UNMIRRORED_BOX * (~has_image).sum(1)
        mirrored = has_image[:, self._from] & has_image[:, self._to]
        for a, b in (self._from, self._to), (self._to, self._from):
            mirrored &= self._strengths[image[:, a], image[:, b]] == self._strengths[a, b]
        yield _UNMIRRORED_ARROW * (~mirrored).sum(1)


def unnumbered(key: str) -> str:
    """The same for names that differ only in their numbers."""
    return re.sub("[0-9]+", "0", key)


def cheapest(starts: list[Points], cost: GridCost) -> Points:
    """Steepest descent from each start, for as long as the work allowed lasts."""
    left, seen = _WORK, set[bytes]()
    ends: list[tuple[float, Points]] = []
    first_costs = cost(np.array(starts))
    for k in np.argsort(first_costs, kind="stable"):
        places, least = starts[k], first_costs[k]
        while left > 0 and places.tobytes() not in seen:
            seen.add(places.tobytes())
            moves = np.vstack([*_swaps(places), *_shifts(places)])[: _WORK // cost.work]
            left -= len(moves) * cost.work
            batches = np.array_split(moves, 1 + len(moves) * cost.work // _BATCH_WORK)
            costs = np.concatenate([cost(batch, least) for batch in batches])
            if costs.min() >= least:
                break
            least, places = costs.min(), _at_origin(moves[costs.argmin()])
        ends.append((least, places))
    return min(ends, key=lambda end: end[0])[1]


def _at_origin(places: Points) -> Points:
    """Without empty rows, and starting from column 0."""
    rows = np.unique(places.imag, return_inverse=True)[1]
    moved: Points = places.real - places.real.min() + 1j * rows
    return moved


def _swaps(places: Points) -> Iterator[Points]:
    """The mirror image, and each exchange of two columns or of two boxes."""
    yield -places.conj()
    x = places.real
    for a, b in combinations(np.unique(x), 2):
        yield places + (b - a) * (x == a) + (a - b) * (x == b)
    for i, j in combinations(range(len(places)), 2):
        swapped = places.copy()
        swapped[i], swapped[j] = places[j], places[i]
        yield swapped


def _shifts(places: Points) -> Iterator[Points]:
    """Moves of one box, of rows and of everything to one side."""
    x, y = places.real, places.imag
    for row in np.unique(y):
        middle = (x[y == row].min() + x[y == row].max()) / 2
        yield places + (y == row) * 2 * (middle - x)
        for step in (-1, -0.5, 0.5, 1):
            yield places + step * (y == row)
            yield places + step * (y >= row)
            yield places + step * (y == row) * np.sign(x - middle)
    for step in (-0.5, 0.5, -1, 1):
        yield from (places + step * (x > column) for column in np.unique(x)[:-1])
    # By [box, row, column]: each free place in the box's own row and in those next to it.
    columns = np.arange(x.min() - 1, x.max() + 1.1, 0.5)
    targets = columns + 1j * (y[:, None, None] + np.arange(-1, 2)[:, None])
    apart = targets[..., None] - places
    others = ~np.eye(len(places), dtype=bool)[:, None, None, :]
    is_taken = ((apart.imag == 0) & (np.abs(apart.real) < 1) & others).any(axis=-1)
    is_free = ~is_taken & (targets.imag >= 0)
    boxes = np.nonzero(is_free)[0]
    yield np.where(boxes[:, None] == np.arange(len(places)), targets[is_free][:, None], places)


def in_declared_order(places: Points, cost: GridCost, declared: list[int]) -> Points:
    """Of the arrangements that cost the same, one that reads most nearly as declared."""
    earlier = np.less.outer(declared, declared)

    def disorder(option: Points) -> int:
        reading = option.imag * 1000 + option.real
        return int((earlier & np.greater.outer(reading, reading)).sum())

    least = cost(places[None])[0]
    for _ in range(min(len(places), _WORK // (cost.work * len(places) ** 2))):
        present = disorder(places)
        options = sorted((o for o in _swaps(places) if disorder(o) < present), key=disorder)
        if not options or not (equal := cost(np.array(options)) == least).any():
            break
        places = options[equal.argmax()]
    return places
