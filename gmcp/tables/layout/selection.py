"""The rows and columns that the user leaves out, with --where and --ignore."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from gmcp.common.errors import ResultsError
from gmcp.common.wording import counted, listed
from gmcp.tables import limits
from gmcp.tables.files.grid import Grid, Row, cell_of, is_figure, quoted
from gmcp.tables.files.sources import is_list
from gmcp.tables.layout.entries import few
from gmcp.tables.layout.reshaping import dittoed
from gmcp.tables.names import Names
from gmcp.tables.words import compared

_SHOWN = 15


@dataclass
class _Condition:
    column: str
    values: list[str]
    is_negated: bool
    # What the column holds, in all the tables that have it.
    found: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.is_negated else '='}{listed(self.values, 'or')}"


class RowFilter:
    def __init__(self, where: object, ignore: object, names: Names) -> None:
        if not isinstance(where, Mapping):
            raise ResultsError('where: give a value for each column, as in {"Test": "Log-Rank"}.')
        self._names, self._ignored = names, dict.fromkeys(texts_of(ignore), False)
        conditions: dict[str, _Condition] = {}
        for key, value in where.items():
            column = cell_of(key)
            new = _Condition(column.removesuffix("!").strip(), [], column.endswith("!"))
            conditions.setdefault(_folded(column), new).values += texts_of(value) or [""]
        self._conditions = list(conditions.values())
        self.is_given = bool(conditions or self._ignored)
        for name in self._ignored:
            if hypothesis := names.find_hypothesis(name):
                raise ResultsError(
                    f"--ignore {name}: {hypothesis} is in the strategy, so its results bear on the "
                    "others. Only an endpoint outside the strategy, or a column, can be ignored."
                )

    def where(self, grid: Grid) -> Grid:
        for condition in self._conditions:
            if place := _find_column(grid, condition.column):
                grid = self._matching(grid, condition, *place)
        return grid

    def ignore(self, grid: Grid, header: Row) -> Grid:
        for name in self._ignored:
            columns = {c for c, title in enumerate(header.cells) if self._is_of(title, name)}
            titles, body = _parted(grid, header)
            if columns:
                told = listed(quoted(header[column]) for column in sorted(columns))
                rows = [_blanked(row, columns) for row in grid.rows[len(titles) :]]
                cells = enumerate(titles[-1].cells)
                titles[-1] = header.holding("" if c in columns else cell for c, cell in cells)
            elif len(rows := list(self._other_rows(name, body))) < len(body):
                told = counted(len(body) - len(rows), "row")
            else:
                continue
            labels = tuple("" if c in columns else label for c, label in enumerate(grid.labels))
            grid = replace(grid, rows=tuple(r for r in titles + rows if r.cells), labels=labels)
            grid = grid.noting(f"--ignore {name} left out {told} of {grid.name}.")
            self._ignored[name] = True
        return grid

    def check(self, titles: list[str]) -> None:
        """Refuse what matched nothing, since a misspelling would leave the wrong rows in."""
        for condition in self._conditions:
            if not condition.found:
                lack = f"no table has a column {quoted(condition.column)}"
                raise _unmatched(f"--where {condition}: {lack}.", "columns", titles)
            for value in condition.values:
                if _folded(value) not in condition.found:
                    lack = f"--where {condition}: no row has {quoted(value)} there."
                    raise _unmatched(lack, "values", condition.found.values())
        for name in (name for name, is_used in self._ignored.items() if not is_used):
            lack = f"--ignore {name}: no table has such a column or endpoint."
            raise _unmatched(lack, "columns", titles)

    def _matching(self, grid: Grid, condition: _Condition, header: Row, column: int) -> Grid:
        wanted, (rows, body) = set(map(_folded, condition.values)), _parted(grid, header)
        blank = []
        for row in body:
            value = row[column]
            if row.cells == header.cells or self._is_remark(row, header):
                rows.append(row)
                continue
            condition.found.setdefault(_folded(value), value)
            if (_folded(value) in wanted) != condition.is_negated:
                rows.append(row)
            if not value and "" not in wanted:
                blank.append(str(row.number))
        if dropped := len(grid.rows) - len(rows):
            told = counted(dropped, "row")
            lost = sorted(self._named_in(body) - self._named_in(rows))
            whole = f", and with them all of {few(lost, _SHOWN)}" if lost else ""
            grid = grid.noting(f"--where {condition} left out {told} of {grid.name}{whole}.")
        if blank:
            grid = grid.doubting(
                f"{grid.name}: {condition.column} is empty in row {listed(blank[:_SHOWN])}, which "
                f"--where {'kept' if condition.is_negated else 'left out'}. Fill it in."
            )
        return replace(grid, rows=tuple(rows))

    def _named_in(self, rows: list[Row]) -> set[str]:
        cells = {cell for row in rows for cell in row.filled}
        return set(filter(None, map(self._names.find_hypothesis, cells)))

    def _is_remark(self, row: Row, header: Row) -> bool:
        """A title or a footnote, which commas may have cut into cells."""
        start = row.filled[0]
        is_sentence = len(start.split()) > 2 and not self._names.find_hypothesis(start)
        is_short = len(row.cells) < len(header.cells) and not any(map(is_figure, row.cells))
        return len(row.filled) == 1 or (is_sentence and is_short)

    def _other_rows(self, name: str, body: list[Row]) -> Iterator[Row]:
        """Not the rows that name the endpoint, nor those under a heading that does."""
        is_under = False
        for row in body:
            is_tested = any(self._names.kind_of(cell) == "hypothesis" for cell in row.filled)
            is_named = any(self._is_of(cell, name) for cell in row.filled)
            if is_tested or len(row.filled) == 1:
                is_under = is_named and not is_tested
            if is_tested or not (is_named or is_under):
                yield row

    def _is_of(self, cell: str, name: str) -> bool:
        """Whether it is the name, or an endpoint's name with more: `DOR`, `DOR events`, `p_DOR`."""
        if _folded(cell) == _folded(name):
            return True
        if self._names.role(name) or len(cell.split()) > len(name.split()) + 3:
            return False
        within = re.search(rf"(^|[ _.(]){re.escape(name)}($|[ _.:@)])", cell, re.IGNORECASE)
        return bool(within) and self._names.kind_of(cell) != "hypothesis"


def _parted(grid: Grid, header: Row) -> tuple[list[Row], list[Row]]:
    """The rows down to the header, and the rest, each with the names that it leaves unsaid."""
    above = [row for row in grid.rows if row.number <= header.number]
    return above, dittoed(grid.rows[len(above) :], header)


def _blanked(row: Row, columns: set[int]) -> Row:
    """Footnotes stay, and so does a cell which says that the control comes first."""
    idle = {c for c in columns if len(row.filled) > 1 and compared(row[c])[0] >= 0}
    return row.holding("" if c in idle else cell for c, cell in enumerate(row.cells))


def texts_of(value: object) -> list[str]:
    """One value or several, as a list."""
    several = is_list(value) or isinstance(value, set | frozenset)
    items = value if several and isinstance(value, Iterable) else [value]
    return [str(cell_of(item)) for item in items if item is not None]


def _find_column(grid: Grid, title: str) -> tuple[Row, int] | None:
    wanted = _folded(title)
    for row in grid.rows[: limits.TITLE_ROWS]:
        if len(row.cells) < 2 or any(map(is_figure, row.cells)):
            continue
        # R gives its row names no header.
        titles = [_folded(cell) for cell in (row[0] or "term", *row.cells[1:])]
        for known in (titles, list(map(_folded, grid.labels if row.number == 0 else ()))):
            if wanted in known:
                found = [c for c, title in enumerate(known) if title == wanted]
                return row, found[-1 if wanted == "term" else 0]
    return None


def _folded(text: str) -> str:
    return re.sub(r"\s|(?<=[0-9])\.0+$", "", text.casefold())


def _unmatched(lack: str, what: str, texts: Iterable[str]) -> ResultsError:
    choices = few([quoted(text) for text in dict.fromkeys(texts) if text], _SHOWN)
    return ResultsError(f"{lack} The {what} are {choices}." if choices else lack)
