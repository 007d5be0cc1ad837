"""One result as it was given, in a table or a mapping, and what is gathered while reading."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed
from gmcp.model import limits
from gmcp.model.observations import Doubt
from gmcp.tables.cells import Reading, is_missing, read_real
from gmcp.tables.files.grid import Exact, Stored, cell_of, check_size, quoted
from gmcp.tables.files.sources import is_list
from gmcp.tables.names import Names
from gmcp.tables.roles import KEYS, ColumnMeaning
from gmcp.tables.words import is_control

_SUBJECTS_LISTED = 12
_ROW = re.compile(r", row ([0-9]{1,9})(, expected)?$")


@dataclass(slots=True)
class Cell:
    """A cell's text, with what its header and its table say of it."""

    text: str
    heading: ColumnMeaning
    title: str = ""
    # The file and the row, and the cell as a spreadsheet names it: `E2`.
    place: str = ""
    reference: str = ""
    # The table's decimal mark, where it is known.
    mark: str = "."
    # The file and the sheet, without the folder.
    source: str = ""

    @property
    def role(self) -> str:
        return self.heading.role

    def number(self, text: str | None = None, *, is_count: bool = False) -> Reading | None:
        """The number in the cell, or in a part of it."""
        text = self.text if text is None else text
        return read_real(text, self.heading.role, self.mark, is_count=is_count)

    def __str__(self) -> str:
        return f"{self.heading.role} = {quoted(self.text)}"


@dataclass(slots=True)
class Entry:
    hypothesis: str
    # As written, and empty if it was not.
    analysis: str
    # By role, without those that are empty or missing.
    cells: Mapping[str, Cell]
    place: str
    # Counts that have a column for each arm.
    by_arm: tuple[Cell, ...] = ()
    # The row's other cells by their headers, and the table's titles and footnotes.
    unread: tuple[tuple[str, str], ...] = ()
    footnotes: str = ""
    sheet: str = ""

    def __getitem__(self, role: str) -> str:
        return self.cells[role].text if role in self.cells else ""

    def first(self, *roles: str) -> Cell | None:
        for role in roles:
            if role in self.cells:
                return self.cells[role]
        return None

    @property
    def remarks(self) -> str:
        """All the text beside it that is not read."""
        return " ".join([self.footnotes, *(text for _, text in self.unread)])


def by_role(cells: Iterable[Cell]) -> dict[str, Cell]:
    """`Reference` is no estimate, but it is an arm."""
    return {
        cell.role: cell
        for cell in cells
        if not is_missing(cell.text) or (cell.role == "arm" and is_control(cell.text))
    }


@dataclass
class Draft:
    """The entries of one case, not yet checked."""

    name: str = ""
    entries: list[Entry] = field(default_factory=list)
    # Each cell that says what is expected, with its place.
    expected: list[tuple[str, str]] = field(default_factory=list)


class Conflict(ResultsError):
    """Two entries that disagree. It is told at the place of the second."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(message)
        self.place = place


class Findings:
    """What reading shows: notes, doubts, and independent faults, which are reported together."""

    def __init__(self, whole: "Findings | None" = None) -> None:
        """Those of one case share their faults with those of the `whole` table."""
        self._subjects: dict[str, dict[str, None]] = {}
        self.doubts: list[Doubt] = []
        # The row of each fault, for their order.
        self._faults: dict[str, int] = whole._faults if whole else {}
        # What may lie behind them all, such as a code page that was assumed.
        self.hints: dict[str, None] = whole.hints if whole else {}

    def note(self, remark: str, subject: str = "") -> None:
        self._subjects.setdefault(remark, {})[subject] = None

    def notes(self) -> Iterator[str]:
        """Each remark once, with all that it applies to."""
        for remark, subjects in self._subjects.items():
            yield f"{remark}: {few(subjects, _SUBJECTS_LISTED)}." if any(subjects) else remark

    def doubt(self, text: str) -> None:
        self.doubts.append(Doubt(text))

    @contextmanager
    def at(self, place: str, subject: str = "") -> Iterator[None]:
        """Keep a fault, whose message follows the subject, and go on."""
        try:
            yield
        except ResultsError as error:
            place = error.place if isinstance(error, Conflict) else place
            self.fault(place, f"{subject} {error}".lstrip())

    def fault(self, place: str, message: str) -> None:
        row = _ROW.search(place)
        self._faults[f"{place}: {message}"] = int(row[1]) if row else 0
        if len(self._faults) >= limits.ERRORS_SHOWN:
            self.report("There may be more faults.")

    def report(self, *ending: str) -> None:
        if self._faults:
            messages = sorted(self._faults, key=self._faults.__getitem__)
            raise ResultsError("\n".join([*messages, *ending, *self.hints]))


def few(texts: Collection[str], most: int) -> str:
    """`A, B and 3 more`."""
    more = [f"{len(texts) - most:,} more"] if len(texts) > most else []
    return listed([*list(texts)[:most], *more])


def mapping_entries(
    mapping: Any, name: str, role: str, names: Names, findings: Findings
) -> list[Entry]:
    """`role` is what a bare value gives: `p` or `information`."""
    if not hasattr(mapping, "items"):
        example = '{"S": {"interim": 331}}'
        raise ResultsError(f"{name}: give it by hypothesis and analysis: {example}.")
    entries: list[Entry] = []
    for key, value in _by_hypothesis(mapping, names):
        text = label_of(key)
        place = f"{name}[{quoted(text)}]"
        with findings.at(place):
            hypothesis, analysis = names.subject(text)
            for at, result in [(analysis, value)] if analysis else _looks(hypothesis, value, names):
                where = place if analysis or not at else f"{place}[{quoted(at)}]"
                entries.append(_entry(hypothesis, at, result, role, where, names))
        check_size(name, rows=len(entries))
    return entries


def label_of(key: object) -> str:
    return "@".join(map(cell_of, key)) if isinstance(key, tuple) else cell_of(key)


def _by_hypothesis(mapping: Any, names: Names) -> Iterator[tuple[Any, Any]]:
    """{"IA": {"OS": 0.01}} is {("OS", "IA"): 0.01}."""
    for key, value in mapping.items():
        if hasattr(value, "items") and names.kind_of(cell_of(key)) == "analysis":
            yield from (((hypothesis, key), result) for hypothesis, result in value.items())
        else:
            yield key, value


def _looks(hypothesis: str, value: Any, names: Names) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "items"):
        items = [(cell_of(key), result) for key, result in value.items()]
        is_record = any(names.role(key) and not names.find_analysis(key) for key, _ in items)
        yield from [("", value)] if is_record else items
    elif is_list(value):
        analyses, looks = names.strategy.analyses, names.looks[hypothesis]
        is_in_step = len(looks) == 1 or looks[: len(value)] == analyses[: len(value)]
        if len(value) == len(analyses):
            yield from zip(analyses, value, strict=True)
        elif len(value) <= len(looks) and is_in_step:
            yield from zip(looks, value, strict=False)
        else:
            raise ResultsError(
                f"a list of {len(value)} does not say at which analyses {hypothesis} was tested. "
                f'Name them, as in {{"{looks[0]}": 0.01}}.'
            )
    else:
        yield "", value


def _entry(name: str, analysis: str, result: Any, role: str, place: str, names: Names) -> Entry:
    cells: dict[str, Cell] = {}
    for key, value in result.items() if hasattr(result, "items") else [(role, result)]:
        title, found = cell_of(key), names.role(cell_of(key))
        is_key = found.role in KEYS and (found.role != "analysis" or analysis)
        if not found or found.role in cells or found.arm or is_key:
            raise ResultsError(
                f"{quoted(title)} is not understood here, or is given twice. A result has "
                "keys such as p, events, z, estimate, se, lower, upper, sided and benefit."
            )
        is_pair = found.role == "interval" and is_list(value) and len(value) == 2
        items = zip(("lower", "upper"), value, strict=True) if is_pair else [(found.role, value)]
        for own, item in items:
            cells[own] = Cell(_exact(item), found._replace(role=own), title, place)
    analysis = cells.pop("analysis").text if "analysis" in cells else analysis
    return Entry(name, analysis, by_role(cells.values()), place)


def _exact(value: Any) -> str:
    """A number from Python has not been rounded for print."""
    # R's jsonlite wraps each value in a list.
    cell = cell_of(value[0] if is_list(value) and len(value) == 1 else value)
    return Exact(cell) if type(cell) is Stored else cell
