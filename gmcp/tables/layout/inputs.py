"""Several sources at once: what their labels and names say, and which of their grids are read."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import PureWindowsPath
from typing import Any

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed, suggestion
from gmcp.tables import limits
from gmcp.tables.cells import is_missing, is_number, omission
from gmcp.tables.files.grid import Grid, TooLarge, cell_of, is_figure, quoted
from gmcp.tables.files.sources import is_frame, is_list
from gmcp.tables.layout.entries import Draft, Entry, Findings, label_of
from gmcp.tables.layout.header import Header, find_header, no_header
from gmcp.tables.layout.reshaping import pivoted, with_one_header_row
from gmcp.tables.layout.rows import Body
from gmcp.tables.layout.selection import RowFilter
from gmcp.tables.names import Names
from gmcp.tables.words import is_control

_FILE_NAME = re.compile(r".*\w\.[A-Za-z][A-Za-z0-9]{1,7}")
_WORDS = 12
_CELLS_SEARCHED = 2000

_NOT_PRIMARY = re.compile(
    r"sensitiv|\bpp(s|p)?\b|protocol|subgroup|support|explor|\b(old|draft|copy|example)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Input:
    content: object
    # For what has no name of its own, such as a data frame.
    name: str = "results"
    # As the user labelled it.
    hypothesis: str = ""
    analysis: str = ""

    def label(self, entry: Entry, names: Names) -> Entry:
        analysis = names.find_analysis(entry.analysis) or entry.analysis or self.analysis
        if self.hypothesis not in ("", entry.hypothesis) or self.analysis not in ("", analysis):
            label = "@".join(filter(None, (self.hypothesis, self.analysis)))
            raise ResultsError(f"{entry.place}: this is no result of {label}. Correct the label.")
        return replace(entry, analysis=analysis) if self.analysis else entry


def inputs_of(results: Any, names: Names, name: str = "results") -> list[Input]:
    """A list of tables, or a mapping from labels such as `OS@IA1` to tables; or else one source."""
    if isinstance(results, list | tuple) and any(
        isinstance(item, str) or _is_table(item) or _is_labelled(item, names) for item in results
    ):
        places = (name if isinstance(r, Mapping) else f"{name}[{i}]" for i, r in enumerate(results))
        return [one for item in results for one in inputs_of(item, names, next(places))]
    if not _is_labelled(results, names):
        return [Input(results, name)]
    inputs, typed = [], {}
    for key, value in _flattened(results):
        if _is_table(value):
            label = label_of(key)
            inputs.append(Input(value, f"{name}[{quoted(label)}]", *_label(label, names)))
        else:
            typed[key] = value
    return inputs + ([Input(typed, name)] if typed else [])


def counts_apart(information: object, names: Names) -> tuple[list[object], object]:
    """The mappings that give counts by name, and any tables or their rows."""
    typed, tables = list[object](), list[object]()
    for source in information if isinstance(information, list) else [information]:
        if hasattr(source, "items"):
            is_table = any(_is_of_table(key, value, names) for key, value in source.items())
        else:
            is_table = isinstance(source, str) or _is_table(source) or is_list(source)
        (tables if is_table else typed).append(source)
    return typed, (tables if isinstance(information, list) else information) if tables else None


def _is_of_table(key: object, value: object, names: Names) -> bool:
    """Whether an item is a labelled table, or else a column or a cell under its header."""
    if not isinstance(key, str) or names.find_hypothesis(key) or names.find_analysis(key):
        return _is_table(value)
    return _is_table(value) or bool(names.role(key)) or hasattr(value, "iloc")


def is_file_name(text: str) -> bool:
    """Whether the value in `OS=...` is a file, and not a result."""
    if is_number(text) or is_missing(text) or omission(text):
        return False
    return bool(_FILE_NAME.fullmatch(text[-300:])) or os.path.isfile(text)  # noqa: PTH113


def labelled(grid: Grid, given: Input, file: str, names: Names) -> Grid:
    """The grid with what the user says that it is of; or else what its name suggests."""
    by_user = bool(given.hypothesis or given.analysis)
    grid = replace(grid, hypothesis=given.hypothesis, analysis=given.analysis)
    grid = replace(grid, is_named_by_user=by_user)
    hints = [(title, _mentions(title, names)) for title in (grid.sheet, PureWindowsPath(file).stem)]
    if not any(any(found) for _, found in hints):
        return grid
    cells = dict.fromkeys(c for row in grid.rows if len(row.filled) > 1 for c in row.filled)
    said = [_mentions(c, names) for c in list(cells)[:_CELLS_SEARCHED] if not is_figure(c)]
    hypotheses, analyses = (set().union(*(pair[side] for pair in said)) for side in (0, 1))
    for title, (subjects, looks) in hints:
        # Beside the user's label, a name may only fill a gap: it could not yield to the table.
        is_settled = grid.hypothesis or subjects & hypotheses or (hypotheses and by_user)
        if len(subjects) == 1 and not is_settled:
            grid = replace(grid, hypothesis=min(subjects))
            note = f"By its name, {grid.name} was taken to hold results of {grid.hypothesis}."
            grid = grid if hypotheses else grid.noting(note)
        tested = hypotheses | {grid.hypothesis} - {""}
        is_settled = grid.analysis or looks & analyses or (analyses and by_user)
        if len(looks) != 1 or is_settled or all(len(names.looks[h]) == 1 for h in tested):
            continue
        if analyses:
            grid = replace(grid, analysis=min(looks))
        elif not any(re.fullmatch("stages?|look|analysis", c, re.IGNORECASE) for c in cells):
            grid = replace(grid, analysis=min(looks))
            told = f"{grid.name} names no analysis, and by its name was taken to be of {min(looks)}"
            label = f"{grid.hypothesis}@" if by_user else ""
            doubt = f"{told}. Name its analysis, as in {label}ANALYSIS={file}, or in a column."
            # The final of results_final.csv may be the file's version.
            grid = grid.noting(f"{told}.") if title == grid.sheet else grid.doubting(doubt)
    return grid


def _mentions(text: str, names: Names) -> tuple[set[str], set[str]]:
    """The hypotheses and the analyses whose names stand as words in a text."""
    words = re.findall(r"[^\s_.,:;@()\[\]-]+", text[:200])[:_WORDS]
    found: tuple[set[str], set[str]] = set(), set()
    start = 0
    while start < len(words):
        for end in range(len(words), start, -1):
            phrase = text if end - start == len(words) else " ".join(words[start:end])
            named = names.find_hypothesis(phrase), names.find_analysis(phrase)
            if any(named):
                break
        # The a of table_a is no hypothesis.
        if len(phrase) > 1 or phrase in named:
            for side, name in zip(found, named, strict=True):
                side.update(filter(None, [name]))
        start = end
    return found


def _may_be_nested(header: Header) -> bool:
    below = (cell for row in header.body[:1] for cell in row.cells)
    return bool(header.implied) or sum(map(is_control, below)) > 1


def _check_not_nested(grid: Grid, names: Names) -> None:
    """With a row for each statistic, the columns can be of hypotheses or of arms, not of both."""
    top = list(takewhile(lambda row: not any(map(is_number, row.cells)), grid.rows[:_WORDS]))
    for row in (row for row in top if sum(map(is_control, row.cells)) > 1):
        cells = (cell for above in top if above.number <= row.number for cell in above.cells[1:])
        if len(set().union(*(_mentions(cell, names)[0] for cell in cells))) > 1:
            raise ResultsError(
                f"{grid.place(row)}: a table with hypotheses across the top and arms beneath each "
                "is not read. Give each hypothesis one column, or one row, with its comparison of "
                "treatment against control."
            )


def _is_table(value: Any) -> bool:
    if isinstance(value, str):
        return is_file_name(value)
    is_stream = callable(getattr(type(value), "read", None))
    return is_stream or is_frame(value) or isinstance(value, os.PathLike)


def _is_labelled(value: object, names: Names) -> bool:
    if not isinstance(value, Mapping):
        return False
    tables = [key for key, item in _flattened(value) if _is_table(item)]
    keys = (cell_of(key[0] if isinstance(key, tuple) else key) for key in tables)
    return 0 < len(tables) == len(value) or any(any(_mentions(key, names)) for key in keys)


def _flattened(mapping: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """{"OS": {"IA1": table}} is {("OS", "IA1"): table}."""
    for key, value in mapping.items():
        if isinstance(value, Mapping) and any(map(_is_table, value.values())):
            yield from (((key, analysis), item) for analysis, item in value.items())
        else:
            yield key, value


def _label(text: str, names: Names) -> tuple[str, str]:
    analysis = names.find_analysis(text.removeprefix("@"))
    if analysis and not names.find_hypothesis(text):
        return "", analysis
    try:
        hypothesis, at = names.subject(text)
        return hypothesis, names.look(hypothesis, at) if at else ""
    except ResultsError as error:
        analyses = listed(names.strategy.analyses, "or")
        raise ResultsError(
            f"{text}: {error} Label a table with a hypothesis, an analysis ({analyses}), or both "
            "as NAME@ANALYSIS."
        ) from None


@dataclass(frozen=True)
class Tables:
    """From grids to drafts."""

    names: Names
    selection: RowFilter
    findings: Findings
    are_sheets_named: bool

    def headers(self, grids: Sequence[Grid], given: Input, file: str) -> list[Header]:
        """One for each sheet that holds results, or for the best way to part a text."""
        shaped = [self._shaped(grid, given, file) for grid in grids]
        headers = [header for _, header in shaped if header]
        filled = [header for header in headers if header.has_results(self.names)]
        for source, (grid, header) in zip(grids, shaped, strict=True):
            if not headers or (header in filled and header and _may_be_nested(header)):
                _check_not_nested(source, self.names)
            if grid.excess and (header in filled or not filled or self.are_sheets_named):
                choice = " If another sheet holds the results, choose it with --sheet."
                error = TooLarge(grid.name, grid.excess)
                raise ResultsError(f"{error}{choice}") if len(grids) > 1 else error
        if not headers:
            reason = no_header([grid for grid, _ in shaped], self.names)
            raise ResultsError("\n".join([reason, *grids[0].hidden_sheets]))
        if not (grids[0].sheet and filled):
            return [max(filled or headers, key=lambda header: header.rank)]
        for grid, header in shaped:
            if header is None and self.are_sheets_named:
                raise ResultsError(no_header([grid], self.names))
            if header not in filled and (grid.excess or grid.rows):
                why = "set aside as too large to be results" if grid.excess else "with no results"
                self.findings.note(f"Sheets {why}", quoted(grid.sheet))
            if doubt := self._doubt_of_sheet(grid, header, filled):
                self.findings.doubt(f"{grid.name} {doubt}. Name the sheets to read with --sheet.")
        return filled

    def counts(self, grids: Sequence[Grid], given: Input, file: str) -> list[list[Draft]] | None:
        """A table with no results may hold the counts for those of another."""
        tables = replace(self, names=self.names.with_counts())
        try:
            headers = tables.headers(grids, given, file)
        except ResultsError:
            return None
        # Numbers that are not understood may be the results, under a header of their own.
        unread = (h.cells(c) for h in headers for c in h.columns if c.title and not c.role)
        is_clear = not any(is_figure(cell) for cells in unread for cell in cells)
        return tables.drafts(headers) if is_clear else None

    def check_options(self, headers: list[Header]) -> None:
        """With several tables, an option need fit only one of them."""
        titles = [title for header in headers for title in header.row.filled]
        self.selection.check(titles)
        found = {(c.role, c.title.casefold()) for h in headers for c in h.columns if c.chosen}
        for meaning, title in self.names.chosen.items():
            if headers and (meaning.role, title.casefold()) not in found:
                lack = f"there is no column {quoted(title)} for {meaning.role}"
                raise ResultsError(f"{headers[0].grid.name}: {lack}. {suggestion(title, titles)}")

    def drafts(self, headers: list[Header]) -> list[list[Draft]]:
        found = [Body(header, self.names, self.findings).drafts() for header in headers]
        empty = [header for header, drafts in zip(headers, found, strict=True) if not drafts]
        if empty and not (self.selection.is_given and any(found)):
            lack = "there are no results under the header. Is it the right table?"
            if empty[0].has_numbers:
                lack = "it is not clear which columns hold the results. Name them with --column, "
                lack += "as in estimate=HEADER or p=HEADER."
            self.findings.report()
            self.findings.fault(empty[0].place, lack)
            self.findings.report()
        return found

    def _shaped(self, grid: Grid, given: Input, file: str) -> tuple[Grid, Header | None]:
        grid = self.selection.where(with_one_header_row(grid, self.names))
        if (turned := pivoted(grid, self.names)) is not grid:
            grid = self.selection.where(turned)
        grid = labelled(grid, given, file, self.names)
        header = find_header(grid, self.names)
        if header and (rest := self.selection.ignore(grid, header.row)) is not grid:
            return rest, find_header(rest, self.names)
        return grid, header

    def _doubt_of_sheet(self, grid: Grid, header: Header | None, read: list[Header]) -> str:
        if self.are_sheets_named or grid.excess:
            return ""
        if header is None and _mentions(grid.sheet, self.names)[1]:
            cells = (cell for row in grid.rows[: limits.TITLE_ROWS] for cell in row.cells)
            if any(is_number(cell) and re.match("<|0?[.,]", cell) for cell in cells):
                return "is named for an analysis, but has no header that is understood"
        if header in read and len(read) > 1 and _NOT_PRIMARY.search(grid.sheet.replace("_", " ")):
            return "was read, but by its name may not be the primary analysis"
        is_final = grid.analysis and "final" in grid.sheet.lower() and not grid.is_named_by_user
        if read == [header] and is_final:
            return f"was taken to be of {grid.analysis}, but may be a final version"
        return ""
