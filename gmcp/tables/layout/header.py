"""Finding a table's header, and what each of its columns is about."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gmcp.common.wording import listed
from gmcp.tables import limits
from gmcp.tables.cells import is_missing, is_number, omission, parts_of
from gmcp.tables.files.grid import Grid, Row, Unreadable, is_figure, quoted
from gmcp.tables.names import Names
from gmcp.tables.roles import KEYS, UNREAD, ColumnMeaning, qualifiers_of
from gmcp.tables.words import sides_in

_JOINT = re.compile(r" of |[ _.:(]+")
_REPEATED = re.compile(r"repeated[ _.]?p[ _.-]?values?", re.IGNORECASE)
_LONGEST = 100
# Bounds the search in a file that is wide and has no header.
_CELLS_SEARCHED = 2 * limits.COLUMNS


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    # Its role is empty for a column that is not understood.
    heading: ColumnMeaning = UNREAD
    # Named by the header in a wide table; otherwise each row names them.
    hypothesis: str = ""
    analysis: str = ""
    # The user named this column for its role.
    chosen: bool = False

    @property
    def role(self) -> str:
        return self.heading.role

    def holding(self, role: str) -> "Column":
        return replace(self, heading=ColumnMeaning(role))


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: Row
    columns: tuple[Column, ...]
    # The hypothesis of all its results, where the table names none.
    implied: str = ""

    @cached_property
    def is_long(self) -> bool:
        """Whether each row names its hypothesis."""
        return any(column.role == "hypothesis" for column in self.columns)

    @property
    def rank(self) -> tuple[bool, int, bool]:
        return self.is_long, sum(bool(column.role) for column in self.columns), not self.implied

    @property
    def place(self) -> str:
        return self.grid.place(self.row)

    @cached_property
    def body(self) -> tuple[Row, ...]:
        return tuple(row for row in self.grid.rows if row.number > self.row.number)

    def holding(self, column: Column, role: str) -> "Header":
        columns = (c.holding(role) if c is column else c for c in self.columns)
        return replace(self, columns=tuple(columns))

    def cells(self, column: Column) -> Iterator[str]:
        """Those that are not empty."""
        return filter(None, (row[column.index] for row in self.body))

    @property
    def has_numbers(self) -> bool:
        cells = (cell for c in self.columns if c.role not in ("", *KEYS) for cell in self.cells(c))
        return any(is_number(cell) or omission(cell) or parts_of(cell) for cell in cells)

    def has_results(self, names: Names) -> bool:
        """Unlike a cover sheet, which may name a hypothesis too."""
        cells = (cell for c in self.columns if c.role in names.results for cell in self.cells(c))
        return self.has_numbers or any(is_figure(c) or isinstance(c, Unreadable) for c in cells)


def find_header(grid: Grid, names: Names) -> Header | None:
    """The row that reads best as a header."""
    best: Header | None = None
    searched = 0
    for row in grid.rows[: limits.TITLE_ROWS]:
        header = header_at(grid, row, names)
        if header and (best is None or header.rank > best.rank):
            best = header
        searched += len(row.cells)
        # Row 0 holds the column names of a data frame or a SAS file.
        if (best and (best.is_long or best.row.number == 0)) or searched > _CELLS_SEARCHED:
            break
    return best


def header_at(grid: Grid, row: Row, names: Names) -> Header | None:
    if any(is_number(cell) and not names.role(cell) for cell in row.cells):
        return None
    labels = Row(0, grid.labels)
    long = [_long_column(i, title, labels[i], names) for i, title in enumerate(row.cells)]
    header = _with_degrees_of_freedom(Header(grid, row, tuple(long)))
    wide = [_wide_column(column, labels[column.index], names) for column in header.columns]
    has_results = any(column.role in names.results for column in long)
    if has_results and any(column.role == "hypothesis" for column in wide):
        return header
    if any(column.hypothesis and column.role in names.results for column in wide):
        # Here a column headed Name or Test names the case.
        columns = (c.holding("") if c.role == "hypothesis" else c for c in wide)
        return Header(grid, row, tuple(columns))
    if not has_results:
        return None
    # With no header for them, the hypotheses are in the one column that holds their names.
    rows = header.body[: limits.TITLE_ROWS]
    free = (column for column in header.columns[:100] if column.role in ("", "arm"))
    naming = [c for c in free if any(names.find_hypothesis(row[c.index]) for row in rows)]
    if len(naming) == 1:
        return header.holding(naming[0], "hypothesis")
    implied = grid.hypothesis or (next(iter(names.subjects)) if len(names.subjects) == 1 else "")
    return replace(header, implied=implied) if implied and header.has_numbers else None


def _with_degrees_of_freedom(header: Header) -> Header:
    """R's tests call their degrees of freedom `parameter`."""
    if any(column.role == "statistic" for column in header.columns):
        for column in (c for c in header.columns if c.title == "parameter" and not c.chosen):
            if all(is_number(cell) or is_missing(cell) for cell in header.cells(column)):
                return header.holding(column, "df")
    return header


def no_header(grids: Sequence[Grid], names: Names) -> str:
    """Why no row will do, told of the one that comes nearest."""
    rows = [(grid, row) for grid in grids for row in grid.rows[: limits.TITLE_ROWS]]
    if not rows:
        return f"{grids[0].name}: the table is empty. Is it the right one?"
    for grid, row in rows:
        if title := next(filter(_REPEATED.fullmatch, row.cells), None):
            return (
                f"{grid.place(row)}: {quoted(title)} is adjusted for the looks already, and the "
                "table has no unadjusted result. From rpact, give getStageResults()."
            )
    found = ({names.role(cell).role for cell in row.cells[:100]} - {""} for _, row in rows)
    roles, (grid, row) = max(zip(found, rows, strict=True), key=lambda pair: len(pair[0]))
    has_results, first = roles & set(names.results), next(iter(names.strategy.hypotheses))
    if "hypothesis" in roles or (roles and grid.hypothesis and not has_results):
        lack, role = "of p-values, z statistics or estimates", "p"
    elif has_results and len(names.subjects) > 1 and not grid.hypothesis:
        lack, role = "that names the hypotheses", "hypothesis"
    else:
        return (
            f"{grid.name}: no header was found; the table begins {quoted(grid.rows[0].text, 60)}. "
            "It needs a row with the headers hypothesis, analysis and p, or with a column for "
            f"each hypothesis, such as {first}. `gmcp new --results` writes one."
        )
    remedy = "It must hold p-values that are not adjusted; give their sides with --sided."
    if has_results:
        remedy = f"If the table is of one hypothesis, name that before the file, as {first}=FILE."
    titles = listed(quoted(cell) for cell in row.cells[:12] if cell)
    return (
        f"{grid.place(row)}: there is no column {lack} among {titles}. Head it {role}, or name "
        f"it with --column {role}=HEADER. {remedy}"
    )


def _long_column(index: int, title: str, label: str, names: Names) -> Column:
    """A column named for what it holds, perhaps at one analysis: `p`, `interim`, `events IA1`."""
    by_title, by_label = names.role(title), names.role(label)
    # A SAS name may be cut to eight characters, and its label is not.
    found = by_title if by_title and by_title.is_plain else by_label or by_title
    chosen = [
        meaning for meaning, own in names.chosen.items() if own.casefold() == title.casefold()
    ]
    if chosen:
        found = qualifiers_of(title, chosen[-1].role)
        found = found._replace(scope=chosen[-1].scope or found.scope)
    if not (found and found.is_plain):
        for subject, heading in _readings(title, names):
            if analysis := names.find_analysis(subject):
                return Column(index, title, heading, analysis=analysis)
    if found.role == "p":
        # SAS labels ProbT "Pr > |t|" when it is two-sided.
        sides = sides_in(f"{title[:_LONGEST]} {label}") or by_label.sides or by_title.sides
        found = found._replace(sides=sides)
    return Column(index, title, found, chosen=bool(chosen))


def _wide_column(column: Column, label: str, names: Names) -> Column:
    """A column named for its hypothesis: `H1`, `S interim`, `S interim events`, `p_H1`."""
    # A SAS name cannot hold a prime, and its label can.
    for subject, heading in (*_readings(label, names), *_readings(column.title, names)):
        hypothesis = names.find_hypothesis(subject)
        if found := (hypothesis, "") if hypothesis else names.find_both(subject):
            heading = heading._replace(sides=heading.sides or sides_in(label))
            return Column(column.index, column.title, heading, *found)
    return column


def _readings(title: str, names: Names) -> list[tuple[str, ColumnMeaning]]:
    """The ways to part a header into a subject and a role, which is p if it goes unsaid."""
    if not title or len(title) > _LONGEST:
        return []
    readings = [(title, ColumnMeaning("p"))]
    for joint in _JOINT.finditer(title):
        if len(joint[0]) > 1 and joint[0][0] in "._":
            continue
        left, right = title[: joint.start()], title[joint.end() :]
        right = right.removesuffix(")") if "(" in joint[0] else right
        for subject, words in ((left, right), (right, left)):
            if (found := names.role(words)).role not in ("", *KEYS, "arm"):
                readings.append((subject, found))
    # In `S interim events`, interim is the analysis and not an arm.
    return sorted(readings, key=lambda reading: -len(reading[0]))
