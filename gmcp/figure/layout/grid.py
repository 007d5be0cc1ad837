"""Arranging the boxes as a statistician would: primaries on top, and doses by endpoints as a table.

The search goes through the boxes by name, so that the order of statements cannot steer it. That
order only chooses between arrangements that are equally good.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, permutations, product

import numpy as np

from gmcp.figure.diagram import Box, Diagram, Places, Rows
from gmcp.figure.layout.curves import Outline
from gmcp.figure.layout.grid_search import GridCost, cheapest, in_declared_order, unnumbered

_LONGEST_COLUMN = 4
_Grid = list[list[str]]
_Tiers = dict[str, int]
# Boxes that share a word or an index.
_Group = frozenset[str]
_MOST_GROUPS = 30
_MOST_PERMUTED = 4
_MOST_TRIED_APART = 12


def arrangement(diagram: Diagram, comfortable: int, most: int) -> Places:
    """Places for the boxes. The page holds so many columns in comfort, and so many at most."""
    if not diagram.footer:
        return _centred(diagram.rows) if diagram.rows else _found(_bare(diagram), comfortable, most)
    below = _centred([part for row in diagram.footer for part in _wrapped([row], most)])
    body = replace(
        diagram,
        boxes=tuple(box for box in diagram.boxes if box.key not in below),
        arrows=tuple(a for a in diagram.arrows if not {a.source, a.target} & below.keys()),
        footer=(),
    )
    places = arrangement(body, comfortable, most)
    bounds = Outline.around(list(places.values()))
    under = bounds.centre + (bounds.size.imag / 2 + 1) * 1j
    return places | {key: place + under for key, place in below.items()}


def _bare(diagram: Diagram) -> Diagram:
    """Without its words, so that an edit of those needs no new search."""
    boxes = (Box(box.key, (), (), weight=box.weight, topic=box.topic) for box in diagram.boxes)
    return Diagram(tuple(boxes), tuple(replace(arrow, label=()) for arrow in diagram.arrows))


@lru_cache(16)
def _found(diagram: Diagram, comfortable: int, most: int) -> Places:
    declared = [box.key for box in diagram.boxes]
    boxes = sorted(diagram.boxes, key=lambda box: _natural(box.key))
    keys, tiers = [box.key for box in boxes], diagram.tiers
    if chain := _chain(diagram, tiers):
        return _folded(chain, comfortable)
    if table := _table(diagram, boxes, tiers, comfortable, most):
        return table
    if not diagram.arrows:
        rows = [[key for key in declared if tiers[key] == tier] for tier in (0, 1)]
        return _centred(_wrapped(rows, comfortable))
    primaries = sum(tier == 0 for tier in tiers.values())
    if primaries > most or primaries == len(keys):
        tiers, most = dict.fromkeys(keys, 0), max(comfortable, min(most, len(keys) // 3))
    cost = GridCost(boxes, diagram.arrows, [tiers[key] for key in keys], most)
    starts = [np.array([p[key] for key in keys]) for p in _starts(diagram, keys, tiers, most)]
    best = in_declared_order(cheapest(starts, cost), cost, [declared.index(key) for key in keys])
    return dict(zip(keys, map(complex, best), strict=True))


def ring(diagram: Diagram) -> Places:
    """Clockwise from the primaries at the top, with neighbours one column apart."""
    boxes, joins = list(diagram.boxes), sum(1 + arrow.both_ways for arrow in diagram.arrows)
    if joins < len(boxes) * (len(boxes) - 1) or len({a.label for a in diagram.arrows}) > 1:
        boxes.sort(key=lambda box: _natural(box.key))
    keys = [box.key for box in sorted(boxes, key=lambda box: not box.weight)]
    count = len(keys)
    on_top = sum(box.weight > 0 for box in boxes) % count or 2 - count % 2
    angles = (np.arange(count) - (on_top - 1) / 2) * 2 * np.pi / count
    places = -1j * np.exp(1j * angles) / (2 * np.sin(np.pi / count))
    return dict(zip(keys, map(complex, places.round(9)), strict=True))


def _centred(rows: Sequence[Sequence[str | None]]) -> Places:
    return {
        key: complex(column - (len(row) - 1) / 2, number)
        for number, row in enumerate(rows)
        for column, key in enumerate(row)
        if key is not None
    }


def _wrapped(rows: Sequence[Sequence[str | None]], columns: int) -> Rows:
    """Rows that are too long, split evenly."""
    result: list[tuple[str | None, ...]] = []
    for row in filter(None, rows):
        length = -(-len(row) // -(-len(row) // columns))
        result += [tuple(row[k : k + length]) for k in range(0, len(row), length)]
    return tuple(result)


def _chain(diagram: Diagram, tiers: _Tiers) -> list[str]:
    """The boxes in order, if they form a fixed sequence or a fallback chain."""
    if len(set(tiers.values())) == len(tiers):
        return sorted(tiers, key=tiers.__getitem__)
    following = {arrow.source: arrow.target for arrow in diagram.arrows if not arrow.both_ways}
    chain = list(tiers.keys() - following.values())
    if len(chain) != 1 or not len(following) == len(diagram.arrows) == len(tiers) - 1:
        return []
    while chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    return chain if len(set(chain)) == len(chain) == len(tiers) else []


def _folded(chain: list[str], columns: int) -> Places:
    """One row, or else one column, or else rows that turn at each end."""
    if columns < len(chain) <= _LONGEST_COLUMN:
        columns = 1
    rows = _wrapped([chain], columns)
    last = len(rows[0]) - 1
    return {
        key: complex(last - column if number % 2 else column, number)
        for number, row in enumerate(rows)
        for column, key in enumerate(row)
        if key
    }


def _starts(diagram: Diagram, keys: list[str], tiers: _Tiers, columns: int) -> Iterator[Places]:
    """Tier by tier, in order of name or under the boxes that feed them, at several widths."""
    by_name = [[key for key in keys if tiers[key] == t] for t in range(max(tiers.values()) + 1)]
    pulls: dict[str, dict[str, float]] = {key: {} for key in keys}
    for arrow in diagram.arrows:
        pulls[arrow.target][arrow.source] = 0.1 + arrow.strength
        pulls[arrow.source].setdefault(arrow.target, 0.01)
    top = [by_name[0][0]]
    while rest := [key for key in by_name[0] if key not in top]:
        top.append(max(rest, key=lambda key: pulls[key].get(top[-1], 0)))
    layouts = []
    for first in (by_name[0], top):
        rows = [first]
        for tier in by_name[1:]:
            above = _centred(rows)
            rows.append(sorted(tier, key=lambda key: _barycentre(pulls[key], above)))
        layouts += [_wrapped(rows, width) for width in range(columns, 1, -1)]
    primaries = len(by_name[0])
    layouts += [
        _wrapped([keys], width) for width in range(2, columns + 1) if width % primaries == 0
    ]
    yield from map(_centred, dict.fromkeys([*layouts, _wrapped(by_name, columns)]))


def _barycentre(pulls: dict[str, float], above: Places) -> float:
    known = sorted(key for key in pulls if key in above)
    weight = sum(pulls[key] for key in known) or 1
    return round(sum(pulls[key] * above[key].real for key in known) / weight, 6)


def _natural(key: str) -> tuple[list[tuple[str, int]], str]:
    """Sorts H2 before H10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,9})", key)], key


def _table(
    diagram: Diagram, boxes: list[Box], tiers: _Tiers, comfortable: int, columns: int
) -> Places:
    """The best table that the names, labels or numbers spell out; empty if there is none."""
    keys = [box.key for box in boxes]
    numbered = len(set(map(unnumbered, keys))) == 1
    options = [
        cells
        for cells in _options(boxes, tiers, fixed=numbered)
        if max(cell.real for cell in cells.values()) < columns
    ]
    leading = [cells for cells in options if _primaries_lead(cells, tiers)]
    on_top = [cells for cells in leading if all(tiers[k] or not cells[k].imag for k in keys)]
    many = sum(tier == 0 for tier in tiers.values()) > columns
    options = on_top or leading or (options if many else [])
    if not options:
        return _cells(_numbered_table(diagram, keys, columns)) if numbered else {}
    declared = [box.key for box in diagram.boxes]
    options.sort(key=lambda cells: [(cells[key].imag, cells[key].real) for key in declared])
    cost = GridCost(boxes, diagram.arrows, [0] * len(boxes), comfortable)
    return options[int(cost(np.array([[one[key] for key in keys] for one in options])).argmin())]


def _options(boxes: list[Box], tiers: _Tiers, *, fixed: bool) -> list[Places]:
    """A primary that fits no table, such as a response rate, gets a column beside the others."""
    primaries = [box for box in boxes if box.weight][:_MOST_TRIED_APART]
    for apart in ([], *([box] for box in primaries)):
        found = []
        for table in _named_tables([box for box in boxes if box not in apart]):
            for option in _orders(table, tiers, fixed=fixed):
                extra = {box.key: complex(len(option[0])) for box in apart}
                if not (apart and any(tiers[key] for key in option[0])):
                    found.append(_cells(option) | extra)
        if found:
            return found
    return []


def _cells(table: _Grid) -> Places:
    return {key: complex(x, y) for y, row in enumerate(table) for x, key in enumerate(row)}


def _named_tables(boxes: Sequence[Box]) -> Iterator[_Grid]:
    """Tables, both ways round, in which each row and each column shares a word or an index."""
    order = [box.key for box in boxes]
    groups = _groups(boxes)
    for size in range(2, len(boxes) // 2 + 1):
        for rows in _partitions(groups, size, order):
            for columns in _partitions(groups, len(rows), order):
                if all(len(row & column) == 1 for row in rows for column in columns):
                    yield [[min(row & column) for column in columns] for row in rows]
                    break


def _orders(table: _Grid, tiers: _Tiers, *, fixed: bool) -> Iterator[_Grid]:
    """The table with its rows by tier, in each order of columns and of rows that tie."""

    def orders(count: int) -> list[tuple[int, ...]]:
        free = not fixed and count <= _MOST_PERMUTED
        return list(permutations(range(count))) if free else [tuple(range(count))]

    def depth(row: list[str]) -> list[int]:
        return sorted(tiers[key] for key in row)

    table = sorted(table, key=depth)
    for rows, columns in product(orders(len(table)), orders(len(table[0]))):
        if [depth(table[y]) for y in rows] == list(map(depth, table)):
            yield [[table[y][x] for x in columns] for y in rows]


def _primaries_lead(cells: Places, tiers: _Tiers) -> bool:
    """Whether no primary lies under a secondary."""
    primaries = {cell for key, cell in cells.items() if tiers[key] == 0}
    return all(not cell.imag or cell - 1j in primaries for cell in primaries)


def _numbered_table(diagram: Diagram, keys: Sequence[str], columns: int) -> _Grid:
    """The boxes row by row in the order of their numbers, if each then feeds the one below."""
    joins = {(arrow.source, arrow.target) for arrow in diagram.arrows if arrow.strength}
    primaries = {box.key for box in diagram.boxes if box.weight}
    for width in range(2, min(columns, len(keys) // 2) + 1):
        top = keys[:width]
        # A square fed from one corner is symmetric about its diagonal, and is drawn so.
        in_turn = len(keys) != width**2 and joins >= set(pairwise(top))
        on_top = primaries == set(top) or (primaries == {top[0]} and in_turn)
        if on_top and not len(keys) % width and joins >= set(zip(keys, keys[width:], strict=False)):
            return [list(keys[k : k + width]) for k in range(0, len(keys), width)]
    return []


def _groups(boxes: Sequence[Box]) -> set[_Group]:
    having: dict[object, set[str]] = defaultdict(set)
    for box in boxes:
        words = re.findall(r"[^\W_]+(?:\.[0-9]+)?", box.topic.casefold())
        pieces = re.findall(r"[^\W\d_]+|\d", box.key)
        for mark in (*words, *pairwise(words), *enumerate(pieces)):
            having[mark].add(box.key)
    return {frozenset(keys) for keys in having.values()}


def _partitions(groups: set[_Group], size: int, order: list[str]) -> Iterator[list[_Group]]:
    """Ways to divide all the boxes into groups of one size."""
    fitting = sorted(
        (group for group in groups if len(group) == size),
        key=lambda group: sorted(map(order.index, group)),
    )[:_MOST_GROUPS]
    for first in [group for group in fitting if order[0] in group][:2]:
        chosen = [first]
        for group in fitting:
            if not any(group & other for other in chosen):
                chosen.append(group)
        if len(chosen) * size == len(order):
            yield chosen
