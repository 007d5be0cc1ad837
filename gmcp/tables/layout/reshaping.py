"""Reshaping a table to one row of titles, and a row for each result."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gmcp.tables import limits
from gmcp.tables.cells import is_missing, omission
from gmcp.tables.files.grid import Grid, Row, Unreadable, check_size, is_figure, quoted
from gmcp.tables.names import Names
from gmcp.tables.roles import KEYS
from gmcp.tables.words import control_rank

# Words that change what stands under them, so they are never left out of its title.
_QUALIFIER = re.compile(
    r"(?<!un)adj|bound|alpha|level|thresh|critical|plan|expect|requir|stage|cumul|sided|tailed",
    re.IGNORECASE,
)
_ESTIMATE = re.compile(r"(point )?est(imate|\.)?|value", re.IGNORECASE)

# As cards, CDISC's analysis results and SAS name them. A formatted value serves where none is raw.
_RAW = re.compile(r"stat|values?|results?|aval|(raw|result|n|stat)[ _.]?value1?", re.IGNORECASE)
_FORMATTED = re.compile(r"avalc|cvalue1?|formatted[ _.]?value|stat_fmt", re.IGNORECASE)
_BOOKKEEPING = re.compile(r"fmt_fu?n|warning|error", re.IGNORECASE)
_COLUMNS_SEARCHED = 30


def with_one_header_row(grid: Grid, names: Names) -> Grid:
    """`IA1` over `p` becomes `IA1 p`."""
    rows = list(grid.rows)
    for index, row in enumerate(rows[1 : limits.TITLE_ROWS], 1):
        following = next((r for r in rows[index + 1 : index + 4] if len(r.filled) > 1), row)
        if _is_words(row) and len(row.filled) > 1 and not _is_words(following):
            break
    else:
        return grid
    # From the end, since a long table repeats its header on each page.
    for last in reversed([i for i, other in enumerate(rows) if other.cells == row.cells]):
        while last and (joined := _joined(rows[last - 1], rows[last], names)):
            rest, header = joined
            rows[last - 1 : last + 1] = [rest, header] if rest.cells else [header]
            last = 0 if rest.cells else last - 1
    return replace(grid, rows=tuple(rows))


def _is_words(row: Row) -> bool:
    return not any(map(_is_value, row.filled))


def _is_value(cell: str) -> bool:
    return bool(cell and (is_figure(cell) or is_missing(cell) or omission(cell)))


def _joined(upper: Row, lower: Row, names: Names) -> tuple[Row, Row] | None:
    """What is left of the upper row, and the two as one header; None if they are not one."""
    if not _is_upper_row(upper, lower, names):
        return None
    width = max(len(upper.cells), len(lower.cells))
    repeats = Counter(cell.casefold() for cell in lower.filled)
    keys = {role for cell in lower.filled if (role := names.role_in(cell)) in KEYS}
    titles, rest, start = [lower[i] for i in range(width)], list(upper.cells), -1
    for column, below in enumerate(titles):
        start = column if upper[column] else start
        spanner = upper[start] if start >= 0 else ""
        is_repeated, role = repeats[below.casefold()] > 1, names.role_in(below)
        both, kind = f"{spanner} {below}".strip(), names.kind_of(spanner)
        if not below or spanner == below:
            titles[column] = below or upper[column]
        elif role in KEYS or names.role_in(spanner) in KEYS or not spanner:
            if is_repeated and role not in KEYS:
                # A centred heading does not show which columns it spans.
                return None
            continue
        elif is_repeated:
            titles[column] = both
        elif kind:
            is_past_the_last = max(repeats.values()) > 1 and column >= len(upper.cells)
            if kind in keys or is_past_the_last:
                continue
            titles[column] = both
        elif names.role_in(spanner) and _ESTIMATE.fullmatch(below):
            titles[column] = spanner
        elif _is_spanned(spanner, below, lower[column - 1] if column > start else None, names):
            titles[column] = both
        else:
            continue
        if below or upper[column]:
            rest[start] = ""
    if rest == list(upper.cells):
        return None
    return upper.holding(rest), lower.holding(titles)


def _is_spanned(spanner: str, below: str, previous: str | None, names: Names) -> bool:
    """`previous` is the title to the left, for a column that is not the spanner's first."""
    role, joint_role = names.role_in(below), names.role_in(f"{spanner} {below}")
    if previous is None:
        is_of_spanner = names.role_in(spanner) and not role
        return bool(joint_role or is_of_spanner or _QUALIFIER.search(spanner) or "%" in spanner)
    is_limit = bool(re.match("low", previous, re.I) and re.match("up|high", below, re.I))
    is_sibling = bool(names.role_in(spanner)) and not role and not names.role_in(previous)
    return is_limit or is_sibling or bool(_QUALIFIER.search(spanner) and role == "p")


def _is_upper_row(upper: Row, lower: Row, names: Names) -> bool:
    """Whether it is neither a title, nor the whole header above a row that has no numbers."""
    if not _is_words(upper) or upper.cells == lower.cells or len(upper.cells) > limits.COLUMNS:
        return False
    first = next(i for i in range(len(lower.cells)) if upper[i] or lower[i])
    top, bottom = upper[first], lower[first]
    pairs = zip(upper.cells, lower.cells, strict=False)
    if any(names.role_in(above) in KEYS and names.kind_of(below) for above, below in pairs):
        return False
    if not bottom:
        return len(upper.filled) > 1 or names.role_in(top) in KEYS
    spans = len(set(upper.filled)) < len(lower.filled)
    if not top or top == bottom:
        return spans and not names.kind_of(bottom)
    has_repeats = len(set(lower.filled)) < len(lower.filled) and len(upper.filled) > 1
    return spans and has_repeats and bool(names.role_in(bottom) or names.kind_of(top))


@dataclass
class _Result:
    number: int
    # By column of the new table: the value, and the row and column that it came from.
    cells: dict[int, tuple[str, tuple[int, int]]] = field(default_factory=dict)

    def add(self, column: int, value: str, origin: tuple[int, int], *, is_text: bool) -> None:
        earlier, first = self.cells.get(column, ("", origin))
        if is_missing(earlier):
            self.cells[column] = value, origin
        elif is_text:
            self.cells[column] = earlier if value in earlier else f"{earlier} {value}"[:1000], first
        elif value != earlier and not (is_missing(value) or isinstance(earlier, Unreadable)):
            both = f"{quoted(earlier)} in row {first[0]} and {quoted(value)} in row {origin[0]}"
            value = Unreadable(f"both {both}. Keep one, or choose with --where.")
            self.cells[column] = value, first

    def row(self, width: int) -> Row:
        origins = {column: origin for column, (_, origin) in self.cells.items()}
        values = [self.cells[c][0] if c in self.cells else "" for c in range(width)]
        return Row(self.number, (), origins).holding(values)


def pivoted(grid: Grid, names: Names) -> Grid:
    """A table with a row for each statistic becomes one with a column for each."""
    layout = _pivot_layout(grid, names)
    if layout is None:
        return grid
    header, side, values = layout
    is_across = not values
    columns = range(max(len(row.cells) for row in grid.rows))
    below = [row for row in grid.rows if row.number > header.number and row.cells != header.cells]
    records = [r for r in below if r[side] and (len(r.filled) > 1 or names.role_in(r[side]))]
    records = dittoed(records, header, until=side)
    if is_across:
        values = [c for c in columns[side + 1 :] if any(is_figure(row[c]) for row in records)]
    others = [c for c in columns if c != side and c not in values]
    keys = [c for c in others if _is_key(c, header, records, side, names)]
    titles = [header[column] for column in others]
    if is_across:
        titles.append(_corner([header[column] for column in values], names))
    # A report heads the statistics of each endpoint with its name, on a line of its own.
    by_number = {row.number: row for row in records}
    sections = {r.number: r for r in below if len(r.filled) == 1 and r.number not in by_number}
    is_sectioned = any(names.find_hypothesis(row.text) for row in sections.values()) and not any(
        names.find_hypothesis(cell) for row in (header, *records) for cell in row.cells
    )
    if is_sectioned:
        titles.append("hypothesis")
    named = len(titles) - 1
    statistics = {s: i for i, s in enumerate(dict.fromkeys(r[side] for r in records), len(titles))}
    results: dict[tuple[object, ...], _Result] = {}
    kept, heading = [], 0
    for line in below:
        if (row := by_number.get(line.number)) is None:
            kept.append(line)
            heading = line.number
            continue
        filled = [c for c in values if not is_missing(row[c])] or values[:1]
        for column in values if is_across else filled[:1]:
            key = (heading, column if is_across else 0, *(row[c] for c in keys))
            result = results.setdefault(key, _Result(row.number))
            for index, other in enumerate(others):
                result.add(index, row[other], row.origin(other), is_text=True)
            if is_across:
                result.add(len(others), header[column], header.origin(column), is_text=True)
            if is_sectioned and heading in sections:
                result.add(named, sections[heading].text, (heading, side), is_text=True)
            result.add(statistics[row[side]], row[column], row.origin(column), is_text=False)
    titles += statistics
    headings = {key[0] for key in results if is_sectioned} & set(sections)
    kept = [row for row in kept if row.number not in headings]
    check_size(grid.name, columns=len(titles), cells=len(titles) * len(results))
    rows = [row for row in grid.rows if row.number < header.number] + kept
    rows += [header.holding(titles), *(result.row(len(titles)) for result in results.values())]
    ordered = sorted((row for row in rows if row.cells), key=lambda row: row.number)
    return replace(grid, rows=tuple(ordered), labels=())


def _pivot_layout(grid: Grid, names: Names) -> tuple[Row, int, list[int]] | None:
    """The header, the column that names the statistics, and any that is headed as their values."""
    rows = grid.rows[: 3 * limits.TITLE_ROWS]
    naming: dict[int, list[Row]] = {}
    for row in (row for row in rows if any(map(is_figure, row.cells[:100]))):
        for column, cell in enumerate(row.cells[:_COLUMNS_SEARCHED]):
            if names.role_in(cell) not in ("", *KEYS):
                naming.setdefault(column, []).append(row)
    roles = {c: {names.role_in(row[c]) for row in found} for c, found in naming.items()}
    sides = [column for column in roles if roles[column] & set(names.results)]
    if not sides:
        return None
    side = max(sides, key=lambda column: len(roles[column]))
    first = naming[side][0]
    above = [r for r in rows if r.number < first.number and not any(map(is_figure, r.cells))]
    header = next((r for r in above if len(r.filled) > 1 and _values(r, side)), None)
    header = header or next((r for r in above if len(r.cells) >= len(first.cells) > side + 1), None)
    if header is None or names.role_in(header[side]) == "case":
        return None
    values = _values(header, side)
    others = (title for c, title in enumerate(header.cells) if c not in (side, *values))
    if any(names.role_in(title) in names.results for title in others):
        return None
    labels = {row[side] for row in rows if row.number > header.number and len(row.filled) > 1}
    # Among many cases, a few may be named like a statistic.
    return (header, side, values) if values or 4 * len(roles[side]) >= len(labels) else None


def _values(header: Row, side: int) -> list[int]:
    raw, formatted = (
        [c for c, title in enumerate(header.cells) if c != side and kind.fullmatch(title)]
        for kind in (_RAW, _FORMATTED)
    )
    return raw[-1:] + formatted[:1]


def dittoed(rows: Sequence[Row], header: Row, until: int | None = None) -> list[Row]:
    """The blanks with which a row starts repeat the row above, up to a column or its results."""
    first, filled, above = header.cells.index(header.filled[0]), [], None
    for row in rows:
        is_heading = until is None and len(row.filled) == 1
        if above and not is_heading and not row[first]:
            values = (c for c, cell in enumerate(above.cells) if _is_value(cell))
            last = next(values, len(above.cells)) if until is None else until
            blank = range(first, next((c for c in range(first, last) if row[c]), last))
            cells = [above[c] if c in blank else cell for c, cell in enumerate(row.cells)]
            origins = {**row.origins, **{c: above.origin(c) for c in blank}}
            row = replace(row, origins=origins).holding(cells)
        above = None if is_heading else row
        filled.append(row)
    return filled


def _is_key(column: int, header: Row, records: list[Row], side: int, names: Names) -> bool:
    """Whether it tells results apart, unlike the label of a statistic or the number of a row."""
    pairs = {(row[column], row[side]) for row in records}
    cells = {cell for cell, _ in pairs}
    if any(map(names.kind_of, cells)):
        return True
    is_shared = len(pairs) > len(cells) or len({name for _, name in pairs}) == 1
    return is_shared and not _BOOKKEEPING.fullmatch(header[column])


def _corner(titles: list[str], names: Names) -> str:
    """What the titles across the top are of."""
    kinds = sorted(filter(None, map(names.kind_of, titles)))
    return kinds[-1] if kinds else "arm" if any(map(control_rank, titles)) else "column"
