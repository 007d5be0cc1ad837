"""Finding a table's header, what each of its columns is about, and which of them are read."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gmcp.common.errors import ResultsError
from gmcp.common.wording import grouped, listed
from gmcp.tables import limits
from gmcp.tables.cells import RELATION, is_fractional, is_missing, is_number, omission, parts_of
from gmcp.tables.files.grid import Grid, Row, Unreadable, is_figure, quoted
from gmcp.tables.layout.entries import Findings
from gmcp.tables.names import Names, nearest
from gmcp.tables.roles import (
    AMOUNTS,
    ESTIMATES,
    KEYS,
    LIMITS,
    RESULTS,
    UNREAD,
    ColumnMeaning,
    qualifiers_of,
)
from gmcp.tables.words import control_rank, has, sides_in, words_of

_JOINT = re.compile(r" of |[ _.:(]+")
_REPEATED = re.compile(r"repeated[ _.]?p[ _.-]?values?", re.IGNORECASE)
_LONGEST = 100
# Bounds the search in a file that is wide and has no header.
_CELLS_SEARCHED = 2 * limits.COLUMNS

# Words that show a column of small numbers not to be a misspelt hypothesis or analysis.
_REMARK = re.compile(
    r"level|alpha|bound|adj|weight|note|comment|remark|lower|upper|power", re.IGNORECASE
)
_YES = re.compile("yes|y|true|1|x", re.IGNORECASE)
_SCOPES = ["cumulative", "stage"]
_VISIT = re.compile(r"visit|time", re.IGNORECASE)
_LIKE_ANALYSIS = re.compile(r"interim|final|\b(ia|fa) ?[0-9]?\b|look|analysis", re.IGNORECASE)
_TERM = re.compile(r"parameter|contrast|comparison|test|name", re.IGNORECASE)
# In a wide table, these may be stated once for the whole row.
SHARED = ("sided", "benefit", "alternative", "confidence", "measure")
# `gmcp new --results` writes this column, for the reader alone.
LABEL = "label"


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
    chosen = [role for role, own in names.chosen.items() if own.casefold() == title.casefold()]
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


def settle_columns(header: Header, names: Names, findings: Findings) -> list[Column]:
    """The columns to read: one for each role, hypothesis and analysis, or one for each arm."""
    understood = (column for column in _with_keys_settled(header, names) if column.role)
    rivals = grouped(understood, lambda column: (column.role, column.hypothesis, column.analysis))
    used = [column for columns in rivals.values() for column in _choose(columns, header, names)]
    used = _without_strays(_of_one_scope(used, names), names)
    is_spread = any(column.hypothesis or column.analysis for column in used)
    for column in unused_columns(header, used):
        cells = list(header.cells(column))
        if not column.role and not _REMARK.search(column.title):
            # `Two-sided?` changes what the p-values mean, so it is not passed over.
            if sides_in(column.title) and any(map(_YES.fullmatch, cells)):
                raise ResultsError(
                    f"the column {quoted(column.title)} seems to give the sides of the p-values. "
                    "Head it sided, and write 1 or 2 in it."
                )
            if is_spread and (example := next(filter(is_fractional, cells), None)):
                raise _misspelt(column, example, header, names)
        if column.chosen:
            raise ResultsError(
                f"the column {quoted(column.title)} is named with --column, but cannot be read "
                "beside the others. Leave out that option, or the other columns with --ignore."
            )
        # The names of R's rows are shown as the comparison.
        if cells and (column.title or column.index) and column.title != "term":
            title = quoted(column.title) if column.title else f"column {column.index + 1}"
            findings.note("Columns not used", title)
    return used


def unused_columns(header: Header, used: list[Column]) -> list[Column]:
    indices = {column.index for column in used}
    return [c for c in header.columns if c.index not in indices and c.title != LABEL]


def _with_keys_settled(header: Header, names: Names) -> list[Column]:
    """By their cells, some columns are keys whatever their header, and some are not."""
    columns = [*header.columns, Column(len(header.columns), "none")]
    for index in range(len(header.columns)):
        column, after = columns[index : index + 2]
        cells = list(header.cells(column))
        # One heading may be merged over the columns of both limits.
        is_merged = column.role == "interval" and after.title in ("", column.title)
        if not column.chosen and _is_no_key(column, cells, header, names):
            columns[index] = column.holding("")
        elif not column.role and cells and all(map(RELATION.fullmatch, cells)):
            columns[index] = column.holding("relation" if after.role == "p" else "")
        elif is_merged and any(map(is_number, cells)):
            for end, role in ((column, "lower"), (after, "upper")):
                heading = column.heading._replace(role=role)
                columns[end.index] = replace(end, title=column.title, heading=heading)
    columns.pop()
    if not any(column.role == "analysis" or column.analysis for column in columns):
        for column in columns:
            if not column.role and any(map(names.find_analysis, header.cells(column))):
                columns[column.index] = column.holding("analysis")
    first = columns[0]
    has_key = header.is_long or any(column.role in ("case", "analysis") for column in columns)
    is_read = (first.role and first.heading.is_plain) or first.hypothesis
    if not (has_key or header.implied or is_read or any(map(is_fractional, header.cells(first)))):
        columns[0] = first.holding("case")
    return columns


def _is_no_key(column: Column, cells: list[str], header: Header, names: Names) -> bool:
    """A visit is no analysis, and a term of a model is neither a hypothesis nor an effect."""
    if column.role == "estimate" and not column.heading.measure:
        words = [c for c in cells if re.match("[A-Za-z]{2}", c) and not isinstance(c, Unreadable)]
        has_figure = any(is_number(c) or parts_of(c) or omission(c) for c in cells)
        return not (has_figure or all(map(is_missing, words)))
    if column.role == "analysis" and _VISIT.search(column.title):
        return not any(names.could_be_analysis(c) or _LIKE_ANALYSIS.search(c) for c in cells)
    if column.role == "hypothesis" and header.grid.hypothesis:
        is_named = "hypothesis" in map(names.kind_of, cells)
        return not is_named and (header.grid.is_named_by_user or bool(_TERM.search(column.title)))
    return False


def _choose(columns: list[Column], header: Header, names: Names) -> list[Column]:
    role = columns[0].role
    nulls = [column.heading.tests_margin for column in columns]
    if len(columns) == 2 and nulls.count(True) == 1 and not any(c.chosen for c in columns):
        # One tests the margin and the other superiority. Each row takes its own.
        return columns
    if _is_mixed(names) and role in RESULTS and sorted(c.heading.scope for c in columns) == _SCOPES:
        return columns
    is_stagewise = names.strategy.design.combined and role not in AMOUNTS
    scope = "stage" if is_stagewise else "cumulative"
    preferences: list[Callable[[Column], bool]] = [
        lambda column: column.chosen,
        lambda column: column.heading.scope == scope,
        lambda column: not column.heading.scope,
    ]
    if role == "p":
        preferences.append(lambda column: column.heading.sides == names.strategy.sides)
    if role in ("hypothesis", "analysis"):
        find = names.find_hypothesis if role == "hypothesis" else names.find_analysis
        preferences.append(lambda column: any(map(find, header.cells(column))))
    if role in KEYS:
        preferences.append(lambda column: column.title.casefold() == role)
    if role in LIMITS:
        # Limits follow their estimate.
        estimates = [column.index for column in header.columns if column.role in ESTIMATES]
        following = [c for c in columns if c.index > max(estimates, default=len(header.columns))]
        preferences.append(following[:1].__contains__)
        # `LowerCL` before `ExactLowerCL`.
        common = set.intersection(*(set(words_of(column.title).split()) for column in columns))
        preferences.append(lambda column: set(words_of(column.title).split()) == common)
    for prefers in preferences:
        columns = [column for column in columns if prefers(column)] or columns
    arms = [column for column in columns if column.heading.arm]
    columns = [column for column in columns if not column.heading.arm]
    columns = [column for column in columns if column.heading.is_plain] or columns
    if role in ("hypothesis", "analysis") and len(columns) > 1:
        readings = {tuple(find(row[column.index]) for row in header.body) for column in columns}
        columns = columns[:1] if len(readings) == 1 else columns
    if len(columns) > 1 and (role == "p" or columns[0].heading.is_plain):
        rivals = listed(quoted(column.title) for column in columns[:5])
        raise ResultsError(
            f"the columns {rivals} could each give {role}. Keep one, or choose it with "
            f"--column {role}=HEADER."
        )
    controls = [c for c in arms if control_rank(c.heading.arm) or has("2|0|b|c", c.heading.arm)]
    is_pair = (len(arms), len(controls)) == (2, 1)
    # Among several that only resemble a role, none is read: the run then says if it needs one.
    return (columns if len(columns) == 1 else []) + (arms if is_pair else [])


def _is_mixed(names: Names) -> bool:
    """Some results are of a stage and some are cumulative, so each row takes its own."""
    return 0 < len(names.staged) < len(names.subjects)


def _of_one_scope(used: list[Column], names: Names) -> list[Column]:
    """Beside a cumulative test, the figures of one stage are not read; and the reverse."""
    if _is_mixed(names):
        return used
    scope = next((c.heading.scope for role in RESULTS for c in used if c.role == role), "")
    return [
        column
        for column in used
        if column.role not in RESULTS
        or (column.heading.scope == "cumulative") == (scope == "cumulative")
        or (scope == "cumulative" and not column.heading.scope)
        or (not scope and not names.strategy.design.combined)
    ]


def _without_strays(used: list[Column], names: Names) -> list[Column]:
    """Where headers name the hypotheses or analyses, a bare column belongs to none of them."""
    named = [c for c in used if c.role in names.results and (c.hypothesis or c.analysis)]
    if not named:
        if stray := next((c for c in used if c.analysis and c.heading.is_plain), None):
            raise ResultsError(
                f"the column {quoted(stray.title)} names an analysis, but the results do not. "
                f"Head it {stray.role}, with a row for each analysis."
            )
        return [column for column in used if not column.analysis]
    is_wide = any(column.hypothesis for column in used)
    needed = {*names.results, *AMOUNTS, "null", "margin"} - {"patients"}
    kept = []
    for column in used:
        if column.role in (*KEYS, *SHARED) or (column.hypothesis if is_wide else column.analysis):
            kept.append(column)
        elif column.role in needed and column.heading.is_plain:
            raise ResultsError(
                f"the column {quoted(column.title)} does not say which result it belongs to. "
                f'Head it like "{named[0].title} {column.role}", or give a row to each result.'
            )
    return kept


def _misspelt(column: Column, example: str, header: Header, names: Names) -> ResultsError:
    what, known = "analysis", list(names.strategy.analyses)
    if not header.is_long:
        looks = ((name, look) for name in names.subjects for look in names.looks[name])
        what = "hypothesis"
        known = [name if len(names.looks[name]) == 1 else f"{name} {at}" for name, at in looks]
    return ResultsError(
        f"column {column.index + 1} holds {quoted(example)}, but its header "
        f"{quoted(column.title)} names no {what} of the strategy. "
        f'{nearest(column.title, known)} If it holds no results, start its header with "Note".'
    )
