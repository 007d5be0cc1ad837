"""What every kind of table is reduced to: numbered rows of text."""

import numbers
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from gmcp.common.errors import ResultsError, printable
from gmcp.common.punctuation import plain
from gmcp.common.wording import shortened
from gmcp.tables import limits

# Some programs write ="0.0010" so that Excel keeps the digits.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
# East Asian keyboards type letters and digits at full width.
_NARROW = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_FIGURE = re.compile(
    r"(p ?(?=[<>=]))?[-+<>=(\[ ]*[.,]?[0-9]([-+0-9.,;:/%*^()\[\] ex†‡]|to|inf)*", re.IGNORECASE
)
_MISSING_TYPES = ("NAType", "NaTType", "MaskedConstant")


class Stored(str):
    """A number that a program stored, so its point is a decimal point."""


class Exact(Stored):
    """A number that is not taken to have been rounded."""


class Unreadable(str):
    """A cell that is a fault if it is needed. Its text says what it holds, and what to do."""


class TooLarge(ResultsError):
    """A table that is over a limit."""

    def __init__(self, name: str, limit: str) -> None:
        super().__init__(
            f"{name}: the table is over the limit of {limit}. Give the results of the tests "
            "alone, not the patients' data."
        )
        self.limit = limit
        self.first_rows: tuple[Row, ...] = ()


@dataclass(frozen=True)
class Row:
    # As the user's own program numbers it.
    number: int
    # Without the empty ones at its end.
    cells: tuple[str, ...]
    # For a cell that reshaping has moved: the number of its row and its column in the file.
    origins: Mapping[int, tuple[int, int]] = field(default_factory=dict, compare=False)

    def origin(self, column: int) -> tuple[int, int]:
        return self.origins.get(column, (self.number, column))

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(self.filled)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def holding(self, cells: Iterable[str]) -> "Row":
        """The row with other cells."""
        return replace(self, cells=_trimmed(cells))


@dataclass(frozen=True)
class Grid:
    # For messages: `results.xlsx, sheet Final`.
    name: str
    # Without the empty ones.
    rows: tuple[Row, ...]
    # What parted the cells, if they came from text.
    delimiter: str = ""
    # SAS's label for each column, whose name may be cut to eight characters.
    labels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    # What was assumed in reading it that could change a decision.
    doubts: tuple[str, ...] = ()
    # What the user, or the name of a sheet or file, says that all its results are of.
    hypothesis: str = ""
    analysis: str = ""
    # The user gave the hypothesis or the analysis, so a table that says otherwise is refused.
    is_named_by_user: bool = False
    # As the file numbers them: rows from 1, and columns from 0.
    hidden_rows: Container[int] = ()
    hidden_columns: Container[int] = ()
    sheet: str = ""
    # The note on its workbook's hidden sheets, which may hold what is not found here.
    hidden_sheets: tuple[str, ...] = ()
    # The limit that a sheet is over. Then only its first rows are here.
    excess: str = ""
    # R's output, whose other lines are not worth listing.
    is_printout: bool = False

    def place(self, row: Row, column: int | None = None) -> str:
        number = row.number if column is None else row.origin(column)[0]
        return f"{self.name}, row {number}" if number else self.name

    def noting(self, note: str) -> "Grid":
        return replace(self, notes=(*self.notes, note))

    def doubting(self, doubt: str) -> "Grid":
        return replace(self, doubts=(*self.doubts, doubt))


def rows_of(name: str, numbered: Iterable[tuple[int, Iterable[object]]]) -> tuple[Row, ...]:
    """The rows that hold anything, refused as soon as they pass a limit."""
    rows: list[Row] = []
    count = 0
    try:
        for number, values in numbered:
            if cells := _trimmed(map(cell_of, values)):
                rows.append(Row(number, cells))
                count += len(cells)
                check_size(name, rows=len(rows) - 1, columns=len(cells), cells=count)
    except TooLarge as error:
        error.first_rows = tuple(rows[: limits.TITLE_ROWS])
        raise
    return tuple(rows)


def address(row: int, column: int) -> str:
    """A cell as a spreadsheet names it: `E2`."""
    rest, last = divmod(column, 26)
    return f"{address(0, rest - 1)[:-1] if rest else ''}{chr(ord('A') + last)}{row}"


def is_figure(cell: str) -> bool:
    """Whether it is made of numbers, as `<.001`, `150/400` and `0.68 (0.55, 0.84)` are."""
    return len(cell) < 100 and bool(_FIGURE.fullmatch(cell))


def check_size(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, most, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (cells, limits.CELLS, "cells"),
    ):
        if count > most:
            raise TooLarge(name, f"{most:,} {what}")


def cell_of(value: object) -> str:
    """Any value as a cell. A float is the decimal that Python prints for it."""
    if isinstance(value, str):
        return value if isinstance(value, (Stored, Unreadable)) else _tidy(str(value))
    if value is None or type(value).__name__ in _MISSING_TYPES:
        return ""
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return "TRUE" if value else "FALSE"
    if isinstance(value, numbers.Real | Decimal):
        return _stored(value)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        return cell_of(value.item())
    if hasattr(value, "isoformat"):
        return dated(value)
    return Unreadable(f"a {type(value).__name__}. Give a single value.")


def dated(value: object) -> Unreadable:
    return Unreadable(
        f"the date or time {value}. Excel turns entries such as 1.5 into dates: format the "
        "column as text, and type the value again."
    )


def quoted(cell: str, width: int = 40) -> str:
    """A cell as messages show it."""
    return f'"{printable(shortened(cell, width))}"'


def _trimmed(cells: Iterable[str]) -> tuple[str, ...]:
    kept = list(cells)
    while kept and not kept[-1]:
        kept.pop()
    return tuple(kept)


def _stored(value: numbers.Real | Decimal) -> str:
    try:
        text = str(value)
    except ValueError:
        return Unreadable("a number with thousands of digits. Give it with fewer.")
    if text.lower() == "nan":
        return ""
    return Exact(text) if isinstance(value, Fraction) else Stored(text)


def _tidy(text: str) -> str:
    text = " ".join((text if text.isascii() else plain(text).translate(_NARROW)).split())
    kept = _KEPT_AS_TEXT.fullmatch(text) if text.startswith("=") else None
    return kept[1].strip() if kept else text
