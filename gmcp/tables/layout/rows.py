"""From the rows under a header to entries. A row is read, refused or told to be set aside."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed
from gmcp.model.observations import Doubt
from gmcp.tables import limits
from gmcp.tables.cells import (
    decimal_mark,
    is_fractional,
    is_missing,
    is_number,
    is_p_value,
    omission,
    parts_of,
)
from gmcp.tables.files.grid import Row, Unreadable, address, is_figure, quoted
from gmcp.tables.layout.entries import Cell, Draft, Entry, Findings, by_role, few
from gmcp.tables.layout.header import (
    SHARED,
    Column,
    Header,
    header_at,
    settle_columns,
    unused_columns,
)
from gmcp.tables.names import Names
from gmcp.tables.roles import KEYS, RESULTS
from gmcp.tables.words import POPULATION, SIDE_ANALYSIS, has, is_control, words_of

_RULE = re.compile(r"[-=_:+ ]*[-=_]{3}[-=_:+ ]*")
_AFTER_A_COMMA = re.compile(r"[0-9]+([eE][-+]?[0-9]+)?\**")
_FOOTNOTE = re.compile(r"[*†‡§#\[(]|(foot)?notes?\b|source\b|abbreviations?\b", re.IGNORECASE)
_WITH_POPULATION = ("{0} {1}", "{1} {0}", "{0}, {1}", "{0} ({1})", "{0} in {1}")
_POPULATION = f"{POPULATION}|cohort"
_YES_OR_NO = {"yes": True, "true": True, "rejected": True, "no": False, "false": False}


class Body:
    """The rows of one table, in any layout: the header and the row name a result between them."""

    def __init__(self, header: Header, names: Names, findings: Findings) -> None:
        self._header, self._grid, self._names, self._findings = header, header.grid, names, findings
        for note in header.grid.notes:
            findings.note(note)
            findings.hints[note] = None
        findings.doubts += map(Doubt, header.grid.doubts)
        try:
            columns = settle_columns(header, names, findings)
        except ResultsError as error:
            raise ResultsError(f"{header.place}: {error}") from None
        self._keys = {column.role: column.index for column in columns if column.role in KEYS}
        self._arm = next((column.index for column in columns if column.role == "arm"), None)
        self._unused = unused_columns(header, columns)
        # Each column of populations, with the rows that name one in it.
        self._populations = {
            column: [row for row in header.body if row[column.index]]
            for column in self._unused
            if has(_POPULATION, words_of(column.title))
        }
        values = [column for column in columns if column.role not in KEYS]
        self._results = [column for column in values if column.role in names.results]
        # The columns of each result in a row, by the hypothesis and analysis that they name.
        self._groups: dict[tuple[str, str], list[Column]] = {}
        for column in values:
            self._groups.setdefault((column.hypothesis, column.analysis), []).append(column)
        bare = self._groups.pop(("", ""), []) if len(self._groups) > 1 else []
        for group in self._groups.values():
            group[:0] = (column for column in bare if column.role in SHARED)
        self._source = PurePath(header.grid.name).name
        self._mark = decimal_mark(cell for column in values for cell in header.cells(column))
        self._mark = self._mark or {";": ",", ",": "."}.get(header.grid.delimiter, "")
        self._footnotes = ""
        self._hidden: dict[str, None] = {}

    def drafts(self) -> list[Draft]:
        grid, drafts, rows = self._grid, dict[str, Draft](), self._rows_of_results()
        for row, (named, held) in zip(rows, self._keys_of(rows), strict=True):
            with self._findings.at(grid.place(row)):
                self._check_cells(row)
                self._check_blank_population(row, named)
                name = self._case(row, drafts)
                draft = drafts.setdefault(name, Draft(name))
                draft.entries += [] if self._is_heading(row) else self._entries(row, named, held)
                draft.expected += self._expected(row)
            if len(drafts) > limits.CASES:
                over = f"the table is over the limit of {limits.CASES:,} cases"
                raise ResultsError(f"{grid.name}: {over}. Split it.")
        if self._hidden:
            self._findings.doubt(
                f"{grid.name}: hidden cells were read ({few(self._hidden, 12)}). Unhide them and "
                "clear any filter; then delete any that are not of the planned analysis."
            )
        return list(drafts.values())

    def _rows_of_results(self) -> list[Row]:
        grid, rows, asides = self._grid, [], []
        for row in grid.rows:
            if row is self._header.row or _RULE.fullmatch(row.text[:200]):
                continue
            with self._findings.at(grid.place(row)):
                if "(Intercept)" in row.cells or "Intercept" in row.cells[:2]:
                    self._findings.note("The intercept of a model was set aside")
                elif self._is_heading(row) or not self._is_aside(row):
                    rows.append(row)
                else:
                    told = f"{row.number} {quoted(row.text)}"
                    if not grid.is_printout:
                        self._findings.note("Rows set aside as titles or notes", told)
                    asides.append(row.text[:1000])
                    self._doubt_side_analysis(row)
        self._footnotes = "\n".join(dict.fromkeys(asides))[:10_000]
        return rows

    def _doubt_side_analysis(self, heading: Row) -> None:
        below = (row for row in self._header.body if row.number > heading.number)
        if SIDE_ANALYSIS.match(heading.text) and any(map(self._has_result, below)):
            self._findings.doubt(
                f"{self._grid.place(heading)}: the results under {quoted(heading.text)} were read, "
                "but may not be of the planned analysis. Remove them, or else that heading."
            )

    def _has_result(self, row: Row) -> bool:
        return any(is_figure(row[column.index]) for column in self._results)

    def _is_aside(self, row: Row) -> bool:
        """Whether it is a title or a note. A row in doubt is a result, and gets its error."""
        header = self._header.row
        if row.number > header.number:
            return row.cells == header.cells or self._is_remark(row)
        if self._looks_like_result(row):
            raise ResultsError(
                f"{quoted(row.text)} looks like a result, but is above the header in row "
                f"{header.number}. Move it below, or remove it."
            )
        return True

    def _is_remark(self, row: Row) -> bool:
        header, names = self._header, self._names
        results = [row[column.index] for column in self._results]
        if names.find_hypothesis(row[self._keys.get("hypothesis")]):
            return False
        # A row of totals is no case, nor is one of dashes among cases that have names.
        if not (header.is_long or header.implied):
            is_blank = "case" in self._keys and all(map(is_missing, row.cells))
            if is_blank or row[0].casefold() in ("total", "sum"):
                return True
        if row.text.startswith("#") and not isinstance(row[0], Unreadable):
            return "case" not in self._keys or not any(map(is_p_value, results))
        if any(map(is_number, results)) and not _FOOTNOTE.match(row.text):
            return False
        if any(is_p_value(c) or omission(c) or isinstance(c, Unreadable) for c in results):
            return False
        other = header_at(self._grid, row, names)
        if other and other.rank >= header.rank and other.rank[1] > 1:
            raise ResultsError(
                f"{quoted(row.text)} is a second header, unlike that in row {header.row.number}. "
                "Put all the results under one header."
            )
        if _FOOTNOTE.match(row.text):
            return True
        if any(map(parts_of, results)) or row[self._arm]:
            return False
        if names.find_analysis(row[self._keys.get("analysis")]):
            return False
        if self._looks_like_result(row):
            raise ResultsError(
                f"{quoted(row.text)} looks like a result, but does not fit the columns of the "
                "header. Part its cells as in the other rows."
            )
        # A sentence, which commas may have cut into cells; or a row with nothing to read.
        is_sentence = len(row[0].split()) > 2 and not any(c and is_missing(c) for c in results)
        return is_sentence or not (any(results) or row[self._keys.get("expect")])

    def _looks_like_result(self, row: Row) -> bool:
        words = row.text[:1000].replace(";", " ").replace("|", " ").split()
        if len(row.cells) > 1:
            words = row.filled
        elif len(words) == 1:
            words = words[0].split(",")
        elif len(words) > len(self._header.columns) + 1:
            return False
        return any(map(self._names.find_hypothesis, words[:3])) and any(map(is_fractional, words))

    def _is_heading(self, row: Row) -> bool:
        """A row that only names the analysis of those below it."""
        is_below = row.number > self._header.row.number and self._header.is_long
        return is_below and len(row.filled) == 1 and self._names.kind_of(row.text) == "analysis"

    def _keys_of(self, rows: list[Row]) -> list[tuple[str, str]]:
        """The hypothesis and analysis of each row. A report names each once, for the rows below."""
        hypothesis, analysis = self._keys.get("hypothesis"), self._keys.get("analysis")
        # Only the first of the two groups the rows, and a column that repeats its names does not.
        first = min((c for c in (hypothesis, analysis) if c is not None), default=None)
        is_grouped = not any(a[first] and a[first] == b[first] for a, b in pairwise(rows))
        keys, above, heading, arm = [], ("", ""), "", ""
        for row in rows:
            named, held = row[hypothesis], row[analysis]
            if self._is_heading(row):
                heading, named, held = row.text, "", ""
            elif row[self._arm] not in ("", arm) and named in ("", above[0]):
                named, held = above[0], held or above[1]
            elif is_grouped and not row[first] and (named or held or self._has_population(row)):
                named, held = named or above[0], held or above[1]
            keys.append((named, held or heading))
            above, arm = (named, held), row[self._arm]
        return keys

    def _has_population(self, row: Row) -> bool:
        return any(row[column.index] for column in self._populations)

    def _check_blank_population(self, row: Row, named: str) -> None:
        """Before the endpoint, a blank may mean the population above, or all the patients."""
        for column, filled in self._populations.items():
            if row[column.index] or column.index >= self._keys.get("hypothesis", 0):
                continue
            earlier = bisect_left(filled, row.number, key=lambda other: other.number)
            above = filled[earlier - 1][column.index] if earlier else ""
            if above and self._has_result(row) and self._joined(named, [above]):
                raise ResultsError(
                    f"{quoted(column.title)} is empty, so this may be the result of "
                    f"{quoted(f'{named}, {above}')}. Name the population in every row."
                )

    def _joined(self, named: str, populations: list[str]) -> str:
        """The one hypothesis that an endpoint and a population name together, if there is one."""
        phrases = (form.format(named, text) for text in populations for form in _WITH_POPULATION)
        found = set(filter(None, map(self._names.find_hypothesis, phrases)))
        return found.pop() if named and len(found) == 1 else ""

    def _check_cells(self, row: Row) -> None:
        """A decimal comma among commas shifts the cells, and 0,03 would be read as 0."""
        header = self._header
        is_comma = header.grid.delimiter == ","
        remedy = "If it has a decimal comma, use a point, or semicolons between the cells."
        if len(row.cells) > len(header.columns):
            if cut := next((c for c in row.cells if re.search(r"[(\[][-0-9.,% ]+$", c)), ""):
                raise ResultsError(
                    f"{quoted(cut)} is cut off at the {quoted(header.grid.delimiter)} between its "
                    "limits. Put the whole cell in quotation marks, or write `to` between them."
                )
            extra = next(cell for cell in row.cells[len(header.columns) :] if cell)
            if is_comma or is_number(extra):
                raise ResultsError(
                    f"{quoted(extra)} is beyond the last column of the header. "
                    + (remedy if is_comma else "Give its column a header, or remove it.")
                )
            self._findings.note("Cells beyond the header were not used", f"row {row.number}")
        for column in self._results if is_comma else ():
            whole, following = row[column.index], row[column.index + 1]
            # In a wide table, the next cell may well be a p-value of 0 or 1.
            is_cut = _AFTER_A_COMMA.fullmatch(following) and (header.is_long or len(following) > 1)
            if column.role == "p" and whole == "0" and is_cut:
                raise ResultsError(
                    f"0,{following[:20]} could be one p-value or two cells. {remedy} If p is 0, "
                    "write 0.0."
                )

    def _case(self, row: Row, drafts: Mapping[str, Draft]) -> str:
        is_one_row = not (self._header.is_long or self._header.implied or "analysis" in self._keys)
        name = row[self._keys.get("case")]
        if not name and "case" in self._keys and not is_one_row:
            raise ResultsError(
                "the case is not named. Name it in every row, also where cells are merged."
            )
        if is_one_row and name in drafts:
            raise ResultsError(f"there is already a case {quoted(name)}. Rename one of them.")
        return str(name or (f"row {row.number}" if is_one_row else ""))

    def _entries(self, row: Row, named: str, held: str) -> list[Entry]:
        grid, names, entries = self._grid, self._names, []
        unread = tuple((c.title, row[c.index]) for c in self._unused if row[c.index])
        context = unread, self._footnotes, grid.sheet
        for (hypothesis, analysis), columns in self._groups.items():
            subject, at = (hypothesis, "") if hypothesis else self._subject(named, unread)
            cells = [self._cell(row, column) for column in columns if row[column.index]]
            said = [text for text in (analysis, at, held) if text]
            if len(said) > 1 and cells and len(set(map(names.find_analysis, said))) > 1:
                raise ResultsError(
                    f"{subject} is put at both {said[0]} and {quoted(said[-1])}. Keep one of them."
                )
            by_arm = tuple(c for c in cells if c.heading.arm and not is_missing(c.text))
            cells = [cell for cell in self._of_its_scope(subject, cells) if not cell.heading.arm]
            for name, own in self._by_null(subject, columns, cells).items():
                whole, look = by_role(own), analysis or at or held
                if grid.analysis and (whole or by_arm):
                    look = look or grid.analysis
                    self._check_label(names.look(name, look) if said else look, grid.analysis)
                entries.append(Entry(name, look, whole, grid.place(row), by_arm, *context))
        return entries

    def _of_its_scope(self, subject: str, cells: list[Cell]) -> list[Cell]:
        """With results both of its stage and cumulative, a row has those that its test takes."""
        scopes = (c.heading.scope for c in cells if c.role in RESULTS and not is_missing(c.text))
        if not (self._names.staged and {"stage", "cumulative"} <= set(scopes)):
            return cells
        idle = "cumulative" if subject in self._names.staged else "stage"
        return [cell for cell in cells if cell.role not in RESULTS or cell.heading.scope != idle]

    def _by_null(
        self, name: str, columns: list[Column], cells: list[Cell]
    ) -> dict[str, list[Cell]]:
        """A row with tests of both non-inferiority and superiority is of both hypotheses."""
        names, tests = self._names, [c.role for c in columns if c.heading.tests_margin]
        if not any(c.role in tests and not c.heading.tests_margin for c in columns):
            return {name: cells}
        gate = names.nodes[name].names if name in names.nodes else ()
        margins = {h: names.endpoint(h).stated.margin is not None for h in (name, *gate)}
        others = [h for h in margins if margins[h] != margins[name] and h not in self._with_rows]
        return {
            h: [
                c
                for c in cells
                if c.role not in tests or bool(c.heading.tests_margin) == margins[h]
            ]
            for h in ([name, *others] if len(margins) == 2 else [name])
        }

    @cached_property
    def _with_rows(self) -> set[str | None]:
        """The hypotheses that have a row of their own."""
        key = self._keys.get("hypothesis")
        return {self._names.find_hypothesis(row[key]) for row in self._header.body}

    def _subject(self, named: str, unread: tuple[tuple[str, str], ...]) -> tuple[str, str]:
        header, names = self._header, self._names
        if "hypothesis" not in self._keys:
            if not header.grid.hypothesis:
                note = f"The table names no hypothesis, and is taken to be of {header.implied}."
                self._findings.note(note)
            return header.implied or header.grid.hypothesis, ""
        # OS_POS may be given as an endpoint and a population, even where OS is a hypothesis too.
        is_known = names.find_hypothesis(named)
        parts = [text for title, text in unread if not is_known or _is_population(title, text)]
        if joined := self._joined(named, parts):
            named = joined
        elif named and not is_known:
            # The contrast `Low - Placebo` is the hypothesis Low.
            arm, *rest = re.split(r" (?:-|vs\.?|versus) ", named, maxsplit=1)
            if rest and is_control(rest[0]) and names.find_hypothesis(arm):
                named = arm
            elif not names.kind_of(named.partition("@")[0]) and named not in names.groups:
                self._check_population(named, unread)
        subject = names.subject(named)
        self._check_label(subject[0], header.grid.hypothesis)
        return subject

    def _check_population(self, named: str, unread: tuple[tuple[str, str], ...]) -> None:
        """Where the endpoint is tested in other populations, ignoring it would lose those too."""
        start = re.escape(words_of(named))
        tested = [
            h for h, label in self._names.subjects.items() if has(start, words_of(f"{h} {label}"))
        ]
        for title, text in unread if len(tested) > 1 else ():
            if _is_population(title, text):
                raise ResultsError(
                    f"no hypothesis is named or labelled {quoted(f'{named}, {text}')}. Write "
                    f"{listed(tested, 'or')}. If that population is not tested, leave it out with "
                    f"--where {quoted(f'{title}!={text}', 200)}."
                )

    def _check_label(self, said: str, label: str) -> None:
        grid = self._grid
        if label in ("", said):
            return
        if grid.is_named_by_user:
            raise ResultsError(f"this is a result of {said}, not of {label}. Correct one of them.")
        # A later table often repeats the earlier analyses, and holds further hypotheses.
        analyses = self._names.strategy.analyses
        if said in analyses and label in analyses and analyses.index(said) > analyses.index(label):
            text = f"{grid.name} is named for {label}, but holds results of {said}. Check it."
            self._findings.doubt(text)

    def _cell(self, row: Row, column: Column) -> Cell:
        grid, (number, index) = self._grid, row.origin(column.index)
        reference = address(number, index) if self._header.row.number else column.title
        if number in grid.hidden_rows or index in grid.hidden_columns:
            self._hidden[reference] = None
        text, place = row[column.index], grid.place(row, column.index)
        return Cell(text, column.heading, column.title, place, reference, self._mark, self._source)

    def _expected(self, row: Row) -> list[tuple[str, str]]:
        cell = row[self._keys.get("expect")]
        if "hypothesis" in self._keys and cell.casefold() in _YES_OR_NO:
            name = self._names.subject(row[self._keys["hypothesis"]])[0]
            cell = name if _YES_OR_NO[cell.casefold()] else "none"
        return [(cell, self._grid.place(row))] if cell else []


def _is_population(title: str, text: str) -> bool:
    return has(_POPULATION, words_of(title)) and not text.isdigit()
