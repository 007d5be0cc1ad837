"""Choosing each arrow's curve, and the place of its label on it.

Each arrow in turn takes its cheapest curve, given the others. In a symmetric picture an arrow
and its mirror image choose together. Arrows that still touch something in the end are left out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from heapq import heappop, heappush
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from gmcp.figure.diagram import Arrow
from gmcp.figure.layout import clearance
from gmcp.figure.layout.clearance import FAULT, THROUGH_A_BOX, Route, Surroundings
from gmcp.figure.layout.curves import Bend, Bezier, Lengths, Outline, Points, bends, left_of

_LABEL_PLACES = np.array([50, 45, 40, 35, 30, 25, 20, 15, 11, 55, 60, 65, 70, 75, 80, 85]) / 100
# A label nearer its arrow's source is the convention.
_LABEL_COSTS = 6 * np.abs(_LABEL_PLACES - 0.5) + 1.5 * (_LABEL_PLACES > 0.5)
_UNLIKE_ITS_IMAGE, _OFF_THE_MIDDLE = 2.0, 6.0
_ROUNDS = 3
# How much is known of a curve's cost.
_TRACED, _BLOCKED, _UNSEEN = range(3)
# Curves weighed for one choice once a sound one is known, at most, and when the work is used up.
_TRIES, _LAST_TRIES = 10, 4
_MANY = 20  # arrows, which double the work of weighing a curve

_Choices = Sequence[tuple[float, Bend]]
_LEAST_PARTING, _BESIDE_A_LABEL = 12, 5


class Routing(NamedTuple):
    routes: tuple[Route, ...]
    left_out: tuple[Arrow, ...]
    cost: float
    work: float

    @property
    def is_plain(self) -> bool:
        """Whether there are only straight arrows without labels, which more room cannot help."""
        straight = all(not (r.bend.first or r.bend.second or r.arrow.label) for r in self.routes)
        return straight and not self.left_out


class Router:
    """`work` is roughly how many curves may be weighed before the search is cut short. It is a
    count and not a time, so that every machine draws the same figure. Arrows tend to keep the
    routes that they had `before`."""

    def __init__(
        self,
        outlines: Mapping[str, Outline],
        arrows: Sequence[Arrow],
        work: float,
        before: Sequence[Route],
    ) -> None:
        self._allowed, self._work = work, 0.0
        self._before = {(route.arrow.source, route.arrow.target): route.bend for route in before}
        self._boxes = clearance.boxes_of(*outlines.values())
        self._mirror = _Mirror(outlines, arrows)
        self._arrows, self._mirrored = self._mirror.arrows, self._mirror.mirrored
        self._ends = [(outlines[arrow.source], outlines[arrow.target]) for arrow in self._arrows]
        self._bends = [self._choices(k) for k in range(len(arrows))]
        self._routes: dict[int, Route] = {}
        # Each round weighs mostly the same curves among the same neighbours.
        self._route, self._around = cache(self._new_route), lru_cache(8)(Surroundings)
        self._path_cost = cache(self._new_path_cost)
        self._label_costs = cache(self._new_label_costs)

    def costs_more(self, limit: float) -> bool:
        """Whether the arrows would, even if only the boxes were in their way."""
        longest_first = reversed([*enumerate(self._bends)])
        cheapest = (self._by_cost(k, bends, lambda: FAULT) for k, bends in longest_first)
        costs = (next((cost for cost, _ in choices), FAULT) for choices in cheapest)
        return any(total > limit for total in accumulate(costs))

    def routing(self) -> Routing:
        everyone = range(len(self._arrows))
        together = self._mirror.is_symmetric
        leading = [k for k in everyone if not together or k <= self._mirrored.get(k, k)]
        for k in leading * (2 if len(leading) < _MANY else 1):
            self._choose(k, self._bends[k], together=together, labelled=False)
        for k in filter(self._routes.__contains__, leading):
            self._choose(k, self._present(k), together=together)
        for _ in range(_ROUNDS):
            before = dict(self._routes)
            for k in leading:
                if self._work < self._allowed:
                    self._choose(k, self._bends[k], together=together)
            if self._routes == before:
                break
        self._drop_faults()
        left_out = tuple(self._arrows[k] for k in everyone if k not in self._routes)
        cost = sum(map(self._cost, self._routes)) + FAULT * len(left_out)
        routes = tuple(route for _, route in sorted(self._routes.items()))
        return Routing(routes, left_out, cost, self._work)

    def _drop_faults(self) -> None:
        """Take out the worst until none is at fault, then put back any that fit after all."""
        faults = {k: self._cost(k) // FAULT for k in self._routes}
        dropped = []
        for k in sorted(faults, key=lambda k: (-faults[k], self._arrows[k].strength, k)):
            if faults[k] and self._cost(k) >= FAULT and not self._fits(k):
                dropped.append(k)
        for k in reversed(dropped):
            self._fits(k)

    def _fits(self, k: int) -> bool:
        if self._choose(k, self._bends[k]) >= FAULT:
            self._routes.pop(k, None)
        return k in self._routes

    def _choices(self, k: int) -> _Choices:
        arrow, usual = self._arrows[k], self._mirror.usual_offset(k)
        start, end = self._mirror.ends(arrow)
        outward = round(((start + end) / left_of(start, end)).real)
        choices = bends(abs(end - start), usual, outward)
        kept = self._before.get((arrow.source, arrow.target))
        alike = bool(usual) == ((arrow.target, arrow.source) in self._before)
        return [(0, kept), *choices] if kept and alike else choices

    def _present(self, k: int) -> _Choices:
        return [choice for choice in self._bends[k] if choice[1] == self._routes[k].bend]

    def _path(self, k: int, bend: Bend) -> tuple[Bezier | None, float]:
        return self._boxes.path(self._ends[k], bend, self._arrows[k].both_ways)

    def _new_route(self, k: int, bend: Bend, label: complex | None) -> Route | None:
        path = self._path(k, bend)[0]
        return Route(self._arrows[k], bend, path, label) if path else None

    def _new_path_cost(self, path: Bezier, near: tuple[Route, ...]) -> float:
        return self._around(near).path_cost(path) if near else 0

    def _new_label_costs(self, route: Route, near: tuple[Route, ...]) -> tuple[Points, Lengths]:
        """The places open to the route's label, or the one that it has, and their costs."""
        arrow, path = route.arrow, route.path
        if near:
            centres, costs = self._label_costs(route, ())
            return centres, costs + self._around(near).label_costs(centres, arrow.label_size)
        centres = path.at(_LABEL_PLACES) if route.label is None else np.array([route.label])
        costs = self._boxes.label_costs(centres, arrow.label_size, path)
        if self._mirror.belongs_on_the_line(arrow):
            costs += _OFF_THE_MIDDLE * (np.abs(centres.real - self._mirror.middle.real) > 0.5)
        return centres, costs

    def _neighbours(self, route: Route, *without: int | None) -> tuple[Route, ...]:
        return route.within_reach(r for k, r in sorted(self._routes.items()) if k not in without)

    def _cost(self, k: int) -> float:
        route = self._routes[k]
        near = self._neighbours(route, k)
        cost = self._path(k, route.bend)[1] + self._path_cost(route.path, near)
        cost += sum(price for price, _ in self._present(k)[:1])
        return cost if route.label is None else cost + float(self._label_costs(route, near)[1][0])

    def _choose(
        self, k: int, choices: _Choices, *, together: bool = False, labelled: bool = True
    ) -> float:
        """Give arrow k the cheapest of these bends, and return its cost."""
        opposite = self._mirrored.get(k)
        partner = opposite if together else None
        model = self._routes.get(opposite) if opposite is not None and not together else None
        best, tries = np.inf, 0
        # The present bend is weighed first, and is kept unless another is better.
        present = self._routes[k].bend if k in self._routes else None
        (price, usual), *others = sorted(choices, key=lambda choice: choice[1] != present)
        first = round(price + self._path(k, usual)[1], 6), usual
        for cost, bend in chain([first], self._by_cost(k, others, lambda: best)):  # noqa: B023
            cut_short = self._work > self._allowed and tries >= _LAST_TRIES
            if cost >= best or cut_short or (best < FAULT and tries >= _TRIES):
                break
            route = self._route(k, bend, None)
            cost += _UNLIKE_ITS_IMAGE * bool(model and model.bend != bend.mirrored())
            if route is None or cost >= best:
                continue
            tries += 1
            self._work += 1 + len(self._routes) / _MANY
            image = None if partner is None else self._route(partner, bend.mirrored(), None)
            near = self._neighbours(route, k, partner)
            cost += self._path_cost(route.path, near)
            cost += self._path_cost(route.path, (image,)) if image else 0
            label = None
            if labelled and route.arrow.label and cost < best:
                label, label_cost = self._label(route, near, image, model)
                cost += label_cost
            if cost < best - 1e-6:
                best, self._routes[k] = cost, self._route(k, bend, label) or route
                if partner is not None and image:
                    place = None if label is None else self._mirror.image(label)
                    self._routes[partner] = self._route(partner, image.bend, place) or image
        return best

    def _by_cost(
        self, k: int, choices: _Choices, best: Callable[[], float]
    ) -> Iterator[tuple[float, Bend]]:
        """The bends that could beat the best so far, in order of their cost among the boxes.

        Tracing a curve is slow, so each waits in the queue under a lower bound on its cost.
        """
        queue = sorted((price, _UNSEEN, turn) for turn, (price, _) in enumerate(choices))
        every = tuple(bend for _, bend in self._bends[k])
        while queue and queue[0][0] < best():
            cost, stage, turn = heappop(queue)
            price, bend = choices[turn]
            if stage == _TRACED:
                yield cost, bend
            elif stage == _UNSEEN and price and bend in self._boxes.blocked(self._ends[k], every):
                heappush(queue, (price + THROUGH_A_BOX, _BLOCKED, turn))
            else:
                heappush(queue, (round(price + self._path(k, bend)[1], 6), _TRACED, turn))

    def _label(
        self, route: Route, near: tuple[Route, ...], image: Route | None, model: Route | None
    ) -> tuple[complex, float]:
        size, (centres, costs) = route.arrow.label_size, self._label_costs(route, near)
        costs = costs + _LABEL_COSTS
        if image:
            costs += self._around((image,)).label_costs(centres, size)
            costs += clearance.mirror_label_costs(centres, size, self._mirror.middle.real)
        if model and model.label is not None:
            costs += 0.5 * (np.abs(centres - self._mirror.image(model.label)) > 0.1)
        best = costs.round(6).argmin()
        return complex(centres[best]), float(costs[best])


class _Mirror:
    """Which arrows mirror each other about the upright line through their middle."""

    def __init__(self, outlines: Mapping[str, Outline], arrows: Sequence[Arrow]) -> None:
        self._outlines = outlines
        used = [outlines[key].centre for arrow in arrows for key in (arrow.source, arrow.target)]
        self.middle = Outline.around(used or [0j]).centre
        # Short arrows first, and by place, so that the order of statements counts for nothing.
        self.arrows = sorted(arrows, key=self._turn)
        self._by_ends = {self.ends(arrow): k for k, arrow in enumerate(self.arrows)}
        self.is_symmetric = all(map(self._has_image, arrows))
        # The index of an arrow → that of its image.
        self.mirrored = dict(self._mirrored())

    def image(self, point: complex) -> complex:
        return 2 * self.middle.real - point.conjugate()

    def ends(self, arrow: Arrow, mirrored: bool = False) -> tuple[complex, ...]:
        """Measured from the middle."""
        sign = -1 if mirrored else 1
        ends = [self._outlines[key].centre - self.middle for key in (arrow.source, arrow.target)]
        return tuple(complex(round(sign * z.real, 3), round(z.imag, 3)) for z in ends)

    def usual_offset(self, k: int) -> int:
        """How far to its left an arrow must keep to leave room for the one that comes back."""
        start, end = self.ends(self.arrows[k])
        if (end, start) not in self._by_ends:
            return 0
        left = left_of(start, end)
        sizes = (self.arrows[one].label_size for one in (k, self._by_ends[end, start]))
        across = max(abs(size.real * left.real) + abs(size.imag * left.imag) for size in sizes)
        offset = max(_LEAST_PARTING, round(across / 2 + _BESIDE_A_LABEL))
        # Of two pairs that mirror each other, the one to the right turns anticlockwise.
        top = min(start, end, key=lambda z: z.imag)
        return -offset if k in self.mirrored and ((start + end).real or top.real) > 0 else offset

    def belongs_on_the_line(self, arrow: Arrow) -> bool:
        """Whether the picture is symmetric only with this arrow's label in the middle."""
        return self.is_symmetric and self.ends(arrow, mirrored=True) == self.ends(arrow)[::-1]

    def _turn(self, arrow: Arrow) -> tuple[float, ...]:
        a, b = self.ends(arrow)
        return round(abs(b - a), 3), a.imag, b.imag, abs(a.real), abs(b.real), a.real, b.real

    def _has_image(self, arrow: Arrow) -> bool:
        """One that crosses the line squarely has the shape of its own image."""
        image = self.ends(arrow, mirrored=True)
        if image == self.ends(arrow)[::-1]:
            return True
        opposite = self.arrows[self._by_ends[image]] if image in self._by_ends else None
        return opposite is not None and opposite.label_size == arrow.label_size

    def _mirrored(self) -> Iterator[tuple[int, int]]:
        """Two-way pairs all turn clockwise, unless the whole picture is symmetric."""
        for k, arrow in enumerate(self.arrows):
            ends, image = self.ends(arrow), self.ends(arrow, mirrored=True)
            if image not in self._by_ends or image in (ends, ends[::-1]):
                continue
            if self.is_symmetric or not {ends[::-1], image[::-1]} & self._by_ends.keys():
                yield k, self._by_ends[image]
