"""From entries, whatever their source, to a case: the results of one trial."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed
from gmcp.model.observations import Case, Doubt, Expectation, Observation, PValue
from gmcp.tables.cells import is_number, omission, read_p
from gmcp.tables.facts.arms import comparison_of, contrasts_of
from gmcp.tables.facts.counts import (
    Counts,
    Precision,
    check_scope,
    counts_in,
    for_selection,
    in_design,
    in_treatment_arm,
    information_of,
    quantities_in,
    scope_doubt,
    unread_counts,
)
from gmcp.tables.facts.doubts import Caveat, caveats_of, unread_p_values
from gmcp.tables.facts.figures import Conventions, facts_of, moderate
from gmcp.tables.facts.interpretation import SAY_BENEFIT, Interpretation
from gmcp.tables.facts.reconcile import Reconciled, reconcile
from gmcp.tables.files.grid import is_figure, quoted
from gmcp.tables.layout.entries import Cell, Draft, Entry, Notes, RowFaults
from gmcp.tables.layout.roles import AMOUNTS, RESULTS, has, is_control, words_of
from gmcp.tables.names import Names

_NOTHING = re.compile(r"none|nothing|-+", re.IGNORECASE)
_EXPECTED = re.compile(r"([^\s,;()@]+)(?: ?\( ?([^()]*?) ?\)|(?: at | ?@ ?)([^\s,;]+))?")
_DATA_SET = "population|subgroup|set|a?visit|week|time ?point"
_BASES = {"estimate": "the estimate and its standard error", "interval": "the confidence interval"}

# A hypothesis and an analysis.
Key = tuple[str, str]


class Conflict(ResultsError):
    """Two entries that disagree. It is told at the place of the second."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(message)
        self.place = place


def case_of(draft: Draft, names: Names, conventions: Conventions, faults: RowFaults) -> Case:
    reader = _CaseReader(names, conventions, faults)
    results = reader.results(draft.entries)
    if differing := reader.differing:  # what one row shows of its sides holds for those above it
        reader = _CaseReader(names, conventions, faults)
        reader.differing = differing
        results = reader.results(draft.entries)
    expected = _expected(draft, names, faults)
    return Case(draft.name, results, expected, tuple(reader.notes), tuple(reader.notes.doubts))


class _CaseReader:
    def __init__(self, names: Names, conventions: Conventions, faults: RowFaults) -> None:
        self._names, self._conventions, self._faults = names, conventions, faults
        self.notes = Notes()
        # The source and title of each column of p-values that has not the strategy's sides.
        self.differing: set[tuple[str, str]] = set()
        # By hypothesis, then by the index of the look.
        self._precisions: dict[str, dict[int, Precision]] = {}
        self._events: dict[tuple[str, int], float | None] = {}
        # The place of each result that could not be used, and why.
        self._unused: list[tuple[str, str]] = []

    def results(self, entries: list[Entry]) -> tuple[tuple[Key, Observation], ...]:
        results = {}
        for key, given in self._by_look(entries).items():
            place = next((e for e in given if e.first(*self._names.results)), given[-1]).place
            try:
                results[key] = self._observation(key, given)
            except ResultsError as error:
                place = error.place if isinstance(error, Conflict) else place
                self._faults.add(place, f"{self._subject(key)} {error}")
        self._check_scopes()
        is_read = any(o.has_result or o.skipped or o.dropped for o in results.values())
        for place, text in self._unused:
            if is_read:
                self.notes.doubts.append(Doubt(f"{place}: {text}"))
            else:
                self._faults.add(place, text)
        return tuple(results.items())

    def _by_look(self, entries: list[Entry]) -> dict[Key, list[Entry]]:
        names = self._names
        looks: dict[Key, list[Entry]] = {}
        for entry in entries:
            with self._faults.at(entry.place):
                cell = entry.first(*names.results, *AMOUNTS) or next(iter(entry.by_arm), None)
                if not entry.first(*names.results):
                    self._unused += ((entry.place, text) for text in _like_results(entry))
                if cell is None:
                    names.check_analysis(entry.analysis)
                else:
                    key = entry.hypothesis, _look(entry, cell, names)
                    looks.setdefault(key, []).append(entry)
        for entry in (e for e in entries if e["arm"] and not e.first(*names.results, *AMOUNTS)):
            # The row of an arm may hold only its own results.
            with suppress(ResultsError):
                key = entry.hypothesis, names.look(entry.hypothesis, entry.analysis)
                looks.get(key, []).append(entry)
        return looks

    def _subject(self, key: Key) -> str:
        return key[0] if len(self._names.looks(key[0])) == 1 else " at ".join(key)

    def _observation(self, key: Key, entries: list[Entry]) -> Observation:
        names, subject = self._names, self._subject(key)
        entry = merged(entries)
        if sum("p" in e.cells for e in entries) > 1:
            self.notes.add("A result that is given twice was counted once", subject)
        word = _omission(entry, names)
        if word in ("skipped", "dropped"):
            skipped = word == "skipped"
            return Observation(skipped=skipped, dropped=not skipped, place=entry.place)
        k = names.looks(key[0]).index(key[1])
        check_scope(entry, names, is_first_look=k == 0)
        counts, information = self._information(key, k, entries)
        if word:
            seen = Observation(PValue.exactly(Fraction(1)), held=True, place=entry.place)
        else:
            seen = self._tested(
                key, k, [for_selection(entry, names), *entries], counts, information
            )
        time = moderate(entry.cells["spending_time"]) if entry["spending_time"] else None
        span = (time.value - time.rounding, time.value + time.rounding) if time else None
        return replace(seen, information=information, spending_time=span) if word or span else seen

    def _information(
        self, key: Key, k: int, entries: list[Entry]
    ) -> tuple[Counts, Fraction | None]:
        node = self._names.node(key[0])
        planned = node.looks[k].information if node and len(node.looks) > 1 else None
        counts = counts_in(entries, node, planned)
        if node is None:
            return counts, None
        counts.unit = information_of(counts, node, planned) or ""
        information = counts.amounts.get(counts.unit)
        is_by_arm = self._names.strategy.design.selects_arm
        if information and is_by_arm:
            information = in_treatment_arm(merged(entries), counts, node)
        texts = counts.doubts
        if planned and information is None and any(e.first(*self._names.results) for e in entries):
            whose = "its treatment arm" if is_by_arm else "both arms"
            texts += unread_counts(entries, counts, node, planned, whose)
            plan = "fractions" if node.unit == "fraction" else node.unit
            for role in counts.amounts:
                note = f"The count of {role} was not used, as the looks are planned in {plan}"
                self.notes.add(note, self._subject(key))
        self.notes.doubts += (Doubt(f"{entries[0].place}: {self._subject(key)} {t}") for t in texts)
        return counts, information

    def _tested(
        self, key: Key, k: int, entries: list[Entry], counts: Counts, information: Fraction | None
    ) -> Observation:
        """The first of the entries is the others merged."""
        names, strategy = self._names, self._names.strategy
        (entry, *rows), endpoint = entries, names.endpoint(key[0])
        stated = self._conventions.stated(entry, strategy.sides)
        quantities = quantities_in(entry, names, stated)
        general = {role: c for role, c in entry.cells.items() if role not in dict(quantities)}
        facts = replace(
            facts_of(replace(entry, cells=general) if quantities else entry, stated),
            events=self._events_behind(entry, k, counts.number("events")),
            patients=counts.number("patients"),
            comparison=comparison_of(rows, endpoint),
            contrasts=tuple(contrasts_of(rows, endpoint)),
        )
        column = (cell.source, cell.title) if (cell := entry.first("p")) and cell.source else None
        reconciled = reconcile(facts, endpoint, strategy.sides, column in self.differing)
        if column and reconciled.sides_inferred:
            self.differing.add(column)
        chosen = reconciled.chosen

        def completed(seen: Observation) -> Observation:
            if information is not None or quantities:
                seen = replace(seen, information=information, quantities=quantities)
            return in_design(seen, entry, chosen, names)

        seen = completed(chosen.observation)
        for note in _notes(reconciled):
            self.notes.add(note, self._subject(key))
        caveats = list(caveats_of(reconciled))
        if "difference" in dict(quantities) and (facts.se or facts.interval):
            text = "has a standard error or interval that is not used: with an early endpoint, the"
            caveats.append(Caveat(f"{text} interim rests on the strategy's `sd`. Check that."))
        for caveat in caveats:
            other = caveat.otherwise and completed(caveat.otherwise)
            if (
                other is None
                or (other.p, other.direction) != (seen.p, seen.direction)
                or (other.quantities, other.estimated) != (seen.quantities, seen.estimated)
            ):
                text = f"{entry.place}: {self._subject(key)} {caveat.text}"
                self.notes.doubts.append(
                    Doubt(text, ((key, other),) if other else (), caveat.is_open)
                )
        if not seen.has_result and (lack := _lack(chosen)):
            self._unused.append((entry.place, f"{self._subject(key)} {lack}"))
        self._keep_precision(key[0], k, chosen, information)
        if seen.understanding and counts.unit in ("events", "patients"):
            return replace(seen, understanding=replace(seen.understanding, counted=counts.unit))
        return seen

    def _events_behind(self, entry: Entry, k: int, events: float | None) -> float | None:
        """The result of one stage rests on the events since the last look."""
        self._events[entry.hypothesis, k] = events
        is_cumulative = any(
            entry.cells[r].heading.scope == "cumulative" for r in RESULTS if entry[r]
        )
        if is_cumulative or not (k and self._names.strategy.design.combines_stages):
            return events
        before = self._events.get((entry.hypothesis, k - 1))
        return events - before if events and before and events > before else None

    def _keep_precision(
        self, name: str, k: int, chosen: Interpretation, information: Fraction | None
    ) -> None:
        effect, node = chosen.effect, self._names.node(name)
        if not (effect and node and chosen.observation.p) or chosen.basis[1].heading.scope:
            return
        size = chosen.size
        error = effect.standard_error and effect.standard_error.value
        if not error and size and not effect.null and size.low > 1 and size.high < size.low + 0.1:
            error = abs(effect.value.value) / size.value
        if error and (amount := information or node.looks[k].information):
            is_events = effect.measure == "hazard ratio" and node.unit == "events"
            precision = Precision(error, float(amount), is_events, chosen.facts.entry.place)
            self._precisions.setdefault(name, {})[k] = precision

    def _check_scopes(self) -> None:
        for name, looks in self._precisions.items():
            is_combined = self._names.has_stages(name)
            for k, now in looks.items():
                subject = self._subject((name, self._names.looks(name)[k]))
                try:
                    if k - 1 in looks and (text := scope_doubt(looks[k - 1], now, is_combined)):
                        self.notes.doubts.append(Doubt(f"{now.place}: {subject} {text}"))
                except ResultsError as error:
                    self._faults.add(now.place, f"{subject} {error}")


def _look(entry: Entry, cell: Cell, names: Names) -> str:
    try:
        return names.look(entry.hypothesis, entry.analysis)
    except ResultsError as error:
        raise ResultsError(f"{cell}: {error}") from None


def _omission(entry: Entry, names: Names) -> str:
    cells = [entry.cells[role] for role in names.results if role in entry.cells]
    word = next(filter(None, (omission(cell.text) for cell in cells)), "")
    for cell in cells if word else ():
        # A look that did not cross may well show its estimate.
        if omission(cell.text) != word and (word != "held" or cell.heading.role == "p"):
            raise ResultsError(f"is {word}, but has {cell}. Remove one.")
    return word


def _like_results(entry: Entry) -> Iterator[str]:
    for title, text in unread_p_values(entry.unread)[:1]:
        yield f"{entry.hypothesis} has no result that is read. {_name_it(title, text)}"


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
    basis = chosen.basis[0]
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
    elif effect and effect.benefit and not (chosen.endpoint.benefit or chosen.facts.stated.benefit):
        yield "A margin above 1 shows lower hazard ratios to be the benefit"


def _expected(draft: Draft, names: Names, faults: RowFaults) -> tuple[Expectation, ...] | None:
    expected: dict[str, Expectation] = {}
    for cell, place in draft.expected:
        with faults.at(f"{place}, expected"):
            if _NOTHING.fullmatch(cell):
                continue
            for name, bracketed, at in _EXPECTED.findall(cell):
                if name == "and":
                    continue
                analysis = names.analysis(bracketed or at) if bracketed or at else None
                item = Expectation(names.hypothesis(name), analysis)
                if item.hypothesis not in names.strategy.hypotheses:
                    raise ResultsError(
                        f"{name} is a statistic, which is never rejected. Remove it."
                    )
                if expected.setdefault(item.hypothesis, item) != item:
                    raise ResultsError(f"{item.hypothesis} is expected twice. Keep one of them.")
    return tuple(expected.values()) if draft.expected else None


def merged(entries: Sequence[Entry]) -> Entry:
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
                raise Conflict(
                    entry.place,
                    f"has {_told(cell)} here, but {_told(first)} in {owner.place}. "
                    + _remedy(owner, entry, entries),
                )
    main = next((entry for entry in entries if "p" in entry.cells), entries[0])
    return replace(
        main,
        cells=cells,
        unread=tuple(dict.fromkeys(pair for entry in entries for pair in entry.unread)),
        footnotes="\n".join(dict.fromkeys(entry.footnotes for entry in entries)),
    )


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
                f"that the plan specifies, with --where {listed(choices[:8], 'or')}."
                if title
                else f"has results in the sheets {quoted(one)} and {quoted(other)}, and they "
                "differ. Name the sheets to read with --sheet."
            )


def _meaning(cell: Cell) -> object:
    if not is_number(cell.text):
        return cell.text.casefold()
    if cell.heading.role == "p" and (p := read_p(cell.text)):
        return p.low, p.high, p.strict
    reading = cell.number()
    return reading and reading.value


def _told(cell: Cell) -> str:
    if word := omission(cell.text):
        return f"`{word}`"
    return f"{cell.heading.role} = {cell.text}" if is_number(cell.text) else str(cell)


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
