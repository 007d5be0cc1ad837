"""From entries, whatever their source, to a case: the results of one trial."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations
from operator import attrgetter

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed
from gmcp.model.observations import Case, Doubt, Expectation, Observation, PValue
from gmcp.tables.cells import is_missing, is_number, omission, read_p
from gmcp.tables.facts.arms import comparison_of, contrasts_of
from gmcp.tables.facts.counts import Counts
from gmcp.tables.facts.doubts import Caveat, caveats_of, unread_p_values
from gmcp.tables.facts.figures import Conventions, Declared, declared, facts_of, moderate
from gmcp.tables.facts.interpretation import SAY_BENEFIT, Interpretation
from gmcp.tables.facts.reconcile import Reconciled, reconcile
from gmcp.tables.facts.stages import (
    Tested,
    check_scope,
    check_stages,
    events_behind,
    for_selection,
    in_design,
    quantities_in,
)
from gmcp.tables.files.grid import is_figure, quoted
from gmcp.tables.layout.entries import Cell, Conflict, Draft, Entry, Findings
from gmcp.tables.names import Key, Names
from gmcp.tables.roles import AMOUNTS, RESULTS, ColumnMeaning
from gmcp.tables.words import POPULATION, has, is_control, words_of

_NOTHING = re.compile(r"none|nothing|-+", re.IGNORECASE)
_EXPECTED = re.compile(r"([^\s,;()@]+)(?: ?\( ?([^()]*?) ?\)|(?: at | ?@ ?)([^\s,;]+))?")
_DATA_SET = f"{POPULATION}|set|a?visit|week|time ?point"
_TESTED = attrgetter("p", "direction", "quantities", "estimated")
_BARE_P = ColumnMeaning("p")
_NO_WORDS = re.compile(r"[<>]?[0-9.,]+([eE]-[0-9]+)?")
_BASES = {"estimate": "the estimate and its standard error", "interval": "the confidence interval"}


def case_of(draft: Draft, names: Names, conventions: Conventions, table: Findings) -> Case:
    """`table` holds what was found in the whole table, and takes the faults."""
    reader = _CaseReader(names, conventions, Findings(table))
    results = reader.results(draft.entries)
    if reader.differing:
        # What one row shows of its sides holds for those above it.
        reader = _CaseReader(names, conventions, Findings(table), reader.differing)
        results = reader.results(draft.entries)
    findings = reader.findings
    notes, doubts = (*table.notes(), *findings.notes()), (*table.doubts, *findings.doubts)
    return Case(draft.name, results, _expected(draft, names, findings), notes, doubts)


@dataclass
class _CaseReader:
    names: Names
    conventions: Conventions
    findings: Findings
    # The source and title of each column of p-values that has not the strategy's sides.
    differing: set[tuple[str, str]] = field(default_factory=set)
    tested: dict[Key, Tested] = field(default_factory=dict)
    # The place of each result that could not be used, and why.
    unused: list[tuple[str, str]] = field(default_factory=list)

    def results(self, entries: list[Entry]) -> tuple[tuple[Key, Observation], ...]:
        names, findings, results = self.names, self.findings, {}
        for key, given in self._by_look(entries).items():
            place = next((e for e in given if e.first(*names.results)), given[-1]).place
            with findings.at(place, names.phrase(key)):
                results[key] = self._observation(key, given)
        check_stages(self.tested, names, findings)
        for place, text in self.unused:
            if any(seen.has_result or seen.skipped or seen.dropped for seen in results.values()):
                findings.doubt(f"{place}: {text}")
            else:
                findings.fault(place, text)
        return tuple(results.items())

    def _by_look(self, entries: list[Entry]) -> dict[Key, list[Entry]]:
        names, looks, of_arms = self.names, dict[Key, list[Entry]](), []
        for entry in entries:
            name, result = entry.hypothesis, entry.first(*names.results)
            cell = result or entry.first(*AMOUNTS) or next(iter(entry.by_arm), None)
            for title, text in [] if result else unread_p_values(entry.unread)[:1]:
                lack = f"{name} has no result that is read. {_name_it(title, text)}"
                self.unused.append((entry.place, lack))
            with self.findings.at(entry.place, f"{cell}:" if cell else ""):
                if cell:
                    for key in _keys(entry, names):
                        looks.setdefault(key, []).append(entry)
                elif not (is_missing(entry.analysis) or names.could_be_analysis(entry.analysis)):
                    names.analysis(entry.analysis)
            if entry["arm"] and not entry.first(*names.results, *AMOUNTS):
                of_arms.append(entry)
        for entry in of_arms:
            # The row of an arm may hold only its own results.
            with suppress(ResultsError):
                key = entry.hypothesis, names.look(entry.hypothesis, entry.analysis)
                looks.get(key, []).append(entry)
        return looks

    def _observation(self, key: Key, entries: list[Entry]) -> Observation:
        names, entry = self.names, _merged(entries)
        if len(entries) == 1 and self._is_lone_p(entry):
            # There is nothing to reconcile, which saves most of the time in a table of many cases.
            facts, sides = facts_of(entry, Declared()), names.strategy.sides
            return Interpretation(facts, names.endpoint(key[0]), sides, None, sides, "").observation
        word = _omission(entry, names)
        if sum("p" in e.cells for e in entries) > 1:
            self.findings.note("A result that is given twice was counted once", names.phrase(key))
        if word in ("skipped", "dropped"):
            is_skipped = word == "skipped"
            return Observation(skipped=is_skipped, dropped=not is_skipped, place=entry.place)
        check_scope(entry, names, is_first_look=key[1] == names.looks[key[0]][0])
        counts, information = self._information(key, entry, entries)
        if word:
            p = PValue.exactly(Fraction(1))
            seen = Observation(p, information, held=True, place=entry.place)
        else:
            seen = self._result(key, entry, entries, counts, information)
        if entry["spending_time"] and (time := moderate(entry.cells["spending_time"])):
            span = time.value - time.rounding, time.value + time.rounding
            return replace(seen, spending_time=span)
        return seen

    def _is_lone_p(self, entry: Entry) -> bool:
        """Whether it is a bare number under a bare header, about which nothing is in doubt."""
        names, name, cell = self.names, entry.hypothesis, entry.cells.get("p")
        is_bare = cell and cell.heading == _BARE_P and _NO_WORDS.fullmatch(cell.text)
        has_more = len(entry.cells) > 1 or entry.by_arm or entry.unread or entry.footnotes
        is_told = self.differing or any(words.get(name) for words in self.conventions.values())
        is_open = names.strategy.sides == 2 and names.endpoint(name).stated.needs_benefit
        return bool(is_bare) and not (has_more or is_told or is_open or name in names.staged)

    def _information(
        self, key: Key, entry: Entry, entries: list[Entry]
    ) -> tuple[Counts, Fraction | None]:
        names = self.names
        node, planned = names.nodes.get(key[0]), names.planned(key)
        counts, is_by_arm = Counts(entries, node, planned), names.strategy.design.selects_arm
        information = counts.amounts.get(counts.role)
        if information and is_by_arm:
            information = counts.in_treatment_arm(entry)
        if node and planned and information is None and entry.first(*names.results):
            counts.doubt_unread(planned, "its treatment arm" if is_by_arm else "both arms")
            plan = "fractions" if node.unit == "fraction" else node.unit
            for role in counts.amounts:
                note = f"The count of {role} was not used, as the looks are planned in {plan}"
                self.findings.note(note, names.phrase(key))
        for text in counts.doubts:
            self.findings.doubt(f"{entries[0].place}: {names.phrase(key)} {text}")
        return counts, information

    def _result(
        self, key: Key, entry: Entry, rows: list[Entry], counts: Counts, amount: Fraction | None
    ) -> Observation:
        """`entry` is the rows merged, and `amount` their information."""
        names, sides, subject = self.names, self.names.strategy.sides, self.names.phrase(key)
        entry = for_selection(entry, names) if names.quantities else entry
        endpoint, stated = names.endpoint(key[0]), declared(entry, self.conventions, sides)
        quantities = quantities_in(entry, names, stated)
        general = {role: c for role, c in entry.cells.items() if role not in dict(quantities)}
        facts = facts_of(replace(entry, cells=general) if quantities else entry, stated)
        facts.events, facts.patients = counts.number("events"), counts.number("patients")
        if names.strategy.design.combines_stages and names.earlier(key)[1]:
            facts.events = events_behind(entry, facts.events, self.tested.get(names.earlier(key)))
        facts.comparison = comparison_of(rows, endpoint)
        facts.contrasts = contrasts_of(rows, endpoint)
        column = (cell.source, cell.title) if (cell := entry.first("p")) and cell.source else None
        reconciled = reconcile(facts, endpoint, sides, column in self.differing)
        if column and reconciled.sides_inferred:
            self.differing.add(column)
        chosen = reconciled.chosen

        def completed(seen: Observation) -> Observation:
            if amount is not None or quantities:
                seen = replace(seen, information=amount, quantities=quantities)
            return in_design(seen, entry, chosen, names)

        seen = completed(chosen.observation)
        for note in _notes(reconciled):
            self.findings.note(note, subject)
        caveats = list(caveats_of(reconciled))
        if "difference" in dict(quantities) and (facts.se or facts.interval):
            text = "has a standard error or interval that is not used: with an early endpoint, the"
            caveats.append(Caveat(f"{text} interim rests on the strategy's `sd`. Check that."))
        for text, otherwise, is_open in caveats:
            other = otherwise and completed(otherwise)
            if other is None or _TESTED(other) != _TESTED(seen):
                changed = ((key, other),) if other else ()
                doubt = Doubt(f"{entry.place}: {subject} {text}", changed, is_open)
                self.findings.doubts.append(doubt)
        if not seen.has_result and (lack := _lack(chosen)):
            self.unused.append((entry.place, f"{subject} {lack}"))
        self.tested[key] = Tested(seen, chosen, counts.number("events"))
        if seen.understanding and counts.role in ("events", "patients"):
            return replace(seen, understanding=replace(seen.understanding, counted=counts.role))
        return seen


def _keys(entry: Entry, names: Names) -> list[Key]:
    """An arm or a population that is dropped takes its hypotheses from their next looks."""
    name, analysis = entry.hypothesis, names.look(entry.hypothesis, entry.analysis)
    if name not in names.groups:
        return [(name, analysis)]
    members, analyses = names.groups[name], names.strategy.analyses
    if _omission(entry, names) != "dropped":
        raise ResultsError(
            f"{name} can only be `dropped`. For a result, name {listed(members, 'or')}."
        )
    later = analyses[analyses.index(analysis) :]
    keys = [(h, at) for h in members for at in names.looks[h] if at in later]
    firsts = [key for key in keys if names.earlier(key)[1] not in later]
    # One whose stages have not begun has none to leave.
    return [key for key in firsts if names.earlier(key)[1] or key[0] not in names.staged] or firsts


def _omission(entry: Entry, names: Names) -> str:
    cells = [entry.cells[role] for role in names.results if role in entry.cells]
    word = next(filter(None, (omission(cell.text) for cell in cells)), "")
    for cell in cells if word else ():
        # A look that did not cross may well show its estimate.
        if omission(cell.text) != word and (word != "held" or cell.role == "p"):
            raise ResultsError(f"is {word}, but has {cell}. Remove one.")
    return word


def _name_it(title: str, text: str) -> str:
    return (
        f"The column {quoted(title)} holds {quoted(text)}, which looks like a p-value. If it is "
        f"the unadjusted one, give --column {quoted(f'p={title}', 200)} with --sided 1 or 2."
    )


def _lack(chosen: Interpretation) -> str:
    """Why a row that holds something of a result gives none."""
    facts, effect = chosen.facts, chosen.effect
    if effect and effect.lack and effect.has_precision:
        raise ResultsError(f"has an estimate and no p-value, but {effect.lack}.")
    cell = facts.entry.first("estimate", "ratio", "log_ratio", "statistic", "lower", "upper")
    if cell is None:
        return ""
    remedy = "Give its p-value, or an estimate with its confidence interval or standard error."
    if facts.statistic:
        remedy = "Say what kind it is, with --column z=HEADER, t=HEADER or chisq=HEADER."
    remedy = next((_name_it(*pair) for pair in unread_p_values(facts.entry.unread)), remedy)
    return f"has {cell}, which is not enough to test it. {remedy}"


def _notes(reconciled: Reconciled) -> Iterator[str]:
    chosen = reconciled.chosen
    effect, seen = chosen.effect, chosen.observation
    if seen.p is None:
        return
    basis, given = chosen.basis[0], chosen.facts.stated.benefit
    if reconciled.sides_inferred:
        yield f"The rest of the row shows the p-value to be {chosen.sides}-sided"
    if chosen.ignores_margin:
        yield "The test given is of no difference, so the estimate was tested against the margin"
    elif basis != "p":
        kind = "t" if chosen.facts.t_df else "normal"
        yield f"The p-value comes from {_BASES.get(basis, basis)}, by the {kind} distribution"
    elif chosen.sides < chosen.strategy_sides:
        yield "One-sided p-values were made two-sided, as twice the smaller tail"
    elif chosen.sides > chosen.strategy_sides:
        yield (
            "Two-sided p-values were halved, the effect being a benefit"
            if seen.direction > 0
            else "Two-sided p-values became 1 - p/2, the effect not being a benefit"
        )
    if effect and effect.has_precision and not chosen.benefit:
        yield f"The estimate was not used ({effect.lack or SAY_BENEFIT})"
    elif effect and effect.has_precision and not effect.benefit:
        side = "higher" if chosen.benefit > 0 else "lower"
        yield f"The p-value or direction shows {side} estimates to be the benefit"
    elif effect and effect.benefit and not (chosen.endpoint.benefit or given):
        yield "A margin above 1 shows lower hazard ratios to be the benefit"
    elif effect and effect.benefit and not (chosen.endpoint.stated.benefit or given):
        yield "The direction of benefit is that of `assume`, which the fingerprint does not cover"


def _expected(draft: Draft, names: Names, findings: Findings) -> tuple[Expectation, ...] | None:
    expected: dict[str, Expectation] = {}
    for cell, place in draft.expected:
        items = [] if _NOTHING.fullmatch(cell) else _EXPECTED.findall(cell)
        with findings.at(f"{place}, expected"):
            for name, bracketed, at in (item for item in items if item[0] != "and"):
                analysis = names.analysis(bracketed or at) if bracketed or at else None
                item = Expectation(names.hypothesis(name), analysis)
                if item.hypothesis not in names.strategy.hypotheses:
                    raise ResultsError(
                        f"{name} is a statistic, which is never rejected. Remove it."
                    )
                if expected.setdefault(item.hypothesis, item) != item:
                    raise ResultsError(f"{item.hypothesis} is expected twice. Keep one of them.")
    return tuple(expected.values()) if draft.expected else None


def _merged(entries: Sequence[Entry]) -> Entry:
    """Their counts are left to counts.py, as those of two arms add up."""
    if len(entries) == 1:
        return entries[0]
    _check_one_data_set(entries)
    cells: dict[str, Cell] = {}
    owners: dict[str, Entry] = {}
    for entry in entries:
        for role, cell in entry.cells.items():
            first, owner = cells.setdefault(role, cell), owners.setdefault(role, entry)
            is_alike = role in (*AMOUNTS, "arm") or first.text == cell.text
            if not is_alike and _meaning(first) != _meaning(cell):
                told = f"has {_told(cell)} here, but {_told(first)} in {owner.place}."
                raise Conflict(entry.place, f"{told} {_remedy(owner, entry, entries)}")
    main = next((entry for entry in entries if "p" in entry.cells), entries[0])
    unread = tuple(dict.fromkeys(pair for entry in entries for pair in entry.unread))
    footnotes = "\n".join(dict.fromkeys(entry.footnotes for entry in entries))
    return replace(main, cells=cells, unread=unread, footnotes=footnotes)


def _check_one_data_set(entries: Sequence[Entry]) -> None:
    """One sheet or population may repeat another, but its p-value is not of the other's effect."""
    said: dict[tuple[str, str], set[tuple[str, str]]] = {}
    for entry in entries:
        parts = [("", entry.sheet), *(p for p in entry.unread if has(_DATA_SET, words_of(p[0])))]
        for part in (part for part in parts if part[1]):
            said.setdefault(part, set()).update((r, entry[r]) for r in RESULTS if entry[r])
    for ((title, one), first), ((its_title, other), second) in combinations(said.items(), 2):
        if title == its_title and not (first <= second or second <= first):
            values = dict.fromkeys(value for column, value in said if column == title)
            choices = [quoted(f"{title}={value}", 200) for value in values]
            raise ResultsError(
                f"has results for {quoted(one)} and {quoted(other)}, and they differ. Keep those "
                f"that the plan specifies, with --where {listed(choices[:8], 'or')}. Give it once "
                "for each value to keep, those of the other hypotheses too."
                if title
                else f"has results in the sheets {quoted(one)} and {quoted(other)}, and they "
                "differ. Name the sheets to read with --sheet."
            )


def _meaning(cell: Cell) -> object:
    if not is_number(cell.text):
        return cell.text.casefold()
    if cell.role == "p" and (p := read_p(cell.text)):
        return p.low, p.high, p.strict
    reading = cell.number()
    return reading and reading.value


def _told(cell: Cell) -> str:
    if word := omission(cell.text):
        return f"`{word}`"
    return f"{cell.role} = {cell.text}" if is_number(cell.text) else str(cell)


def _remedy(first: Entry, second: Entry, entries: Sequence[Entry]) -> str:
    """Rows that differ in a column such as Test or Population can be told apart by it."""
    earlier, arms = dict(first.unread), (first["arm"], second["arm"])
    if any(map(is_control, arms)):
        return "Give the comparison once, in the row of the treatment; leave the control's empty."
    if all(arms) and len(set(arms)) > 1:
        # To keep one arm would lose the control's count.
        choices = [quoted(f"{first.cells['arm'].title}!={arm}", 200) for arm in arms]
        return f"Leave out the arm that is not tested here, with --where {listed(choices, 'or')}."
    for title, text in second.unread:
        if earlier.get(title, text) != text and not is_figure(text):
            values = dict.fromkeys(dict(entry.unread).get(title) for entry in entries)
            # R gives its row names no header.
            choices = [quoted(f"{title or 'term'}={value}", 200) for value in values if value]
            return (
                "Keep the row that compares the arms as the plan specifies, with --where "
                f"{listed(choices[:8], 'or')}."
            )
    return "Keep one of them: the result of the analysis that the plan specifies."
