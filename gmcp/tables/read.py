"""Results from any source, as cases."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed, suggestion
from gmcp.model.observations import Case
from gmcp.model.strategy import Strategy
from gmcp.tables.facts.cases import case_of
from gmcp.tables.facts.figures import conventions_of
from gmcp.tables.files.grid import Grid, cell_of, quoted
from gmcp.tables.files.sources import Source, check_sheets, is_list, object_grid, open_source
from gmcp.tables.files.text import text_readings
from gmcp.tables.layout.entries import Draft, Entry, Findings, mapping_entries
from gmcp.tables.layout.header import Header
from gmcp.tables.layout.inputs import Tables, counts_apart, inputs_of
from gmcp.tables.layout.selection import RowFilter, texts_of
from gmcp.tables.names import Names
from gmcp.tables.roles import AMOUNTS, role_of

_CONTAINERS = ("results", "data", "rows", "records", "cases")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user says of a table. `gmcp.run` describes each."""

    sided: object = None
    benefit: object = None
    columns: Mapping[str, str] | None = None
    sheet: object = None
    where: object = None
    ignore: object = None
    encoding: str | None = None
    # A table needs no results: it is read for its counts.
    for_counts: bool = False


def read_case(
    strategy: Strategy,
    results: object,
    options: Options,
    *,
    information: object = None,
    case: str | None = None,
) -> Case:
    """The one set of results in a source, or the one that is named."""
    reader = _Reader(strategy, options, Findings())
    draft = reader.select(reader.drafts(results), case)
    entries = draft.entries + reader.information(information)
    return replace(reader.cases([Draft(draft.name, entries)])[0], digests=reader.digests)


def read_cases(strategy: Strategy, table: object, options: Options) -> list[Case]:
    reader = _Reader(strategy, options, Findings())
    return reader.cases([replace(d, name=d.name or "results") for d in reader.drafts(table)])


class _Reader:
    def __init__(self, strategy: Strategy, options: Options, findings: Findings) -> None:
        names = Names(strategy, options.columns)
        self._names = names.with_counts() if options.for_counts else names
        self._conventions = conventions_of(names, sided=options.sided, benefit=options.benefit)
        self._findings, self._encoding = findings, options.encoding
        self._sheets = texts_of(options.sheet)
        selection = RowFilter(options.where or {}, options.ignore, names)
        self._tables = Tables(self._names, selection, findings, bool(self._sheets))
        self._name = "results"
        self.digests: tuple[tuple[str, str], ...] = ()

    def drafts(self, results: object, name: str = "results") -> list[Draft]:
        inputs = inputs_of(results, self._names, name)
        opened = partial(open_source, sheets=self._sheets, encoding=self._encoding)
        sources = [opened(given.content, name=given.name) for given in inputs]
        check_sheets(sources, self._sheets)
        self.digests = tuple((PurePath(s.name).name, s.digest) for s in sources if s.digest)
        self._name = listed(dict.fromkeys(source.name for source in sources))
        headers, typed = list[Header](), list[Entry]()
        for given, source in zip(inputs, sources, strict=True):
            content, information = self._unwrapped(source.content)
            if grids := self._grids(source, content):
                file = "" if source.name == given.name else source.name
                try:
                    headers += self._tables.headers(grids, given, file)
                except ResultsError:
                    beside = self._tables.counts(grids, given, file) if len(inputs) > 1 else None
                    if beside is None:
                        raise
                    typed += self._counts_in(_together(beside, []), source.name)
            else:
                entries = mapping_entries(content, source.name, "p", self._names, self._findings)
                typed += [given.label(entry, self._names) for entry in entries]
            typed += self.information(information)
        self._tables.check_options(headers)
        return _together(self._tables.drafts(headers), typed)

    def information(self, amounts: object) -> list[Entry]:
        """Counts by name, or those in tables."""
        if amounts is None:
            return []
        names, findings, name = self._names, self._findings, "information"
        typed, tables = counts_apart(amounts, names)
        found = [entry for m in typed for entry in mapping_entries(m, name, name, names, findings)]
        if tables is None:
            return found
        options = Options(encoding=self._encoding, for_counts=True)
        reader = _Reader(names.strategy, options, findings)
        drafts = reader.drafts(tables, name)
        self.digests += reader.digests
        return found + self._counts_in(drafts, reader._name)

    def _counts_in(self, drafts: list[Draft], name: str) -> list[Entry]:
        if len(drafts) > 1:
            raise ResultsError(f"{name}: the counts are of several cases. Give those of one.")
        kept, entries = (*AMOUNTS, "arm", "spending_time"), []
        for entry in drafts[0].entries:
            if entry.first(*self._names.results):
                self._findings.note(f"Only the counts in {name} are used, not its results.")
            if entry.first(*AMOUNTS) or entry.by_arm:
                cells = {role: cell for role, cell in entry.cells.items() if role in kept}
                entries.append(replace(entry, cells=cells))
        if not entries:
            self._findings.report()
            raise ResultsError(
                f"{name}: no counts were found. Give the columns hypothesis, analysis, and one "
                f"of {listed(AMOUNTS, 'or')}."
            )
        return entries

    def select(self, drafts: list[Draft], case: str | None) -> Draft:
        named = [draft for draft in drafts if case is None or draft.name == cell_of(case)]
        if len(named) == 1:
            return named[0]
        self._findings.report()
        if case is None:
            first, last = quoted(drafts[0].name), quoted(drafts[-1].name)
            raise ResultsError(
                f"{self._name}: the table holds {len(drafts):,} cases, from {first} to {last}. "
                "Choose one with --case, or run all with gmcp replay."
            )
        remedy = suggestion(str(case), (d.name for d in drafts if d.name)) or "It names no cases."
        raise ResultsError(f"{self._name}: there is no case {quoted(str(case))}. {remedy}")

    def cases(self, drafts: list[Draft]) -> list[Case]:
        cases = [case_of(draft, self._names, self._conventions, self._findings) for draft in drafts]
        self._findings.report()
        return cases

    def _unwrapped(self, content: object) -> tuple[object, object]:
        """JSON often holds its table under one key, beside the information or other matter."""
        if not isinstance(content, Mapping) or "columns" in content:
            return content, None
        keys = (k for k in _CONTAINERS if is_list(v := content.get(k)) or isinstance(v, Mapping))
        key = next(keys, None)
        if key is None or any(self._names.find_hypothesis(cell_of(other)) for other in content):
            return content, None
        for other in (cell_of(other) for other in content if other not in (key, "information")):
            if role_of(other) and other != "name":
                raise ResultsError(
                    f"{self._name}: {quoted(other)} stands outside {key}, where it is not read. "
                    "Give it with each result."
                )
            self._findings.note("Keys not used", quoted(other))
        return content[key], content.get("information")

    def _grids(self, source: Source, content: object) -> list[Grid]:
        if source.text.strip():
            return text_readings(source.text, source.grids)
        return list(source.grids or filter(None, [object_grid(content, source.name, self._names)]))


def _together(tables: list[list[Draft]], typed: list[Entry]) -> list[Draft]:
    """Cases of one name are one case. Results that are of no case belong to every case."""
    cases: dict[str, Draft] = {}
    for drafts in tables:
        for draft in drafts:
            # Beside other tables, the only row of a wide one is no case of its own.
            is_only_row = len(drafts) == 1 < len(tables) and re.fullmatch("row [0-9]+", draft.name)
            name = "" if is_only_row else draft.name
            case = cases.setdefault(name, Draft(name))
            case.entries += draft.entries
            case.expected += draft.expected
    common = cases.pop("", Draft())
    return [
        Draft(case.name, [*common.entries, *case.entries, *typed], common.expected + case.expected)
        for case in list(cases.values()) or [Draft()]
    ]
