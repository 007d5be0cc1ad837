"""How much data a result rests on: its counts, and the numbers that may have been one."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from gmcp.common.errors import ResultsError
from gmcp.common.wording import exact_number, listed
from gmcp.model.hypotheses import Node
from gmcp.tables.cells import counts_of
from gmcp.tables.files.grid import quoted
from gmcp.tables.layout.entries import Cell, Entry
from gmcp.tables.roles import AMOUNTS, role_of
from gmcp.tables.words import NOT_OBSERVED, compared, control_rank, has, words_of

_ALL_ARMS = re.compile(r"total|overall|all|both|combined|pooled", re.IGNORECASE)
# An unread number within this factor of the plan may be the count.
_LIKE_THE_PLAN = 3
_WHOLE = r"(?<![0-9.,])([0-9]{1,3}(?:,[0-9]{3}){1,2}|[0-9]{1,9})(?:\.0)?(?![.,]?[0-9]| ?%)"
_UNITS = {
    "events": r"events?|deaths?|died|cases|failures",
    "patients": r"patients|subjects|participants|n",
}


class Counts:
    """Those of one result, for both arms together."""

    def __init__(self, entries: list[Entry], node: Node | None, planned: Fraction | None) -> None:
        """`planned` is None where the information bears on nothing, and then no cell is a fault."""
        self._node, self._planned, self._unit = node, planned, node.unit if node else ""
        self._entries, self.doubts = entries, list[str]()
        # By role: the amount, its cell, and how many arms were added up to give it.
        self.amounts, self._cells = dict[str, Fraction](), dict[str, Cell]()
        self._arms: dict[str, int] = {}
        if any(entry.by_arm or entry.first(*AMOUNTS) for entry in entries):
            entries = [_in_unit(entry, node.unit) for entry in entries] if node else entries
            for role in AMOUNTS:
                try:
                    self._read(role, entries, planned if role == self._unit else None)
                except ResultsError:
                    if planned and role == self._unit:
                        raise
        # The role that gives the information, if one does.
        self.role = self._role() if node and self.amounts else ""

    def number(self, role: str) -> float | None:
        amount = self.amounts.get(role, 0)
        return float(amount) if 1 <= amount < 10**9 else None

    def in_treatment_arm(self, entry: Entry) -> Fraction:
        """A selection counts each arm. One that no header singles out has its planned share."""
        if sizes := arm_sizes(entry):
            return sizes[0]
        cell, others = self._cells[self.role], self._arms.get(self._unit, 1) - 1
        is_total = has("total|both|combined|pooled", words_of(cell.title))
        if not others and (is_total or _ALL_ARMS.match(entry["arm"])):
            raise ResultsError(
                f"has the total {quoted(cell.text)} under {quoted(cell.title)}, but a selection "
                "counts each arm. Give cumulative_patients_treatment and "
                "cumulative_patients_control."
            )
        allocation = (self._node and self._node.allocation) or Fraction(1)
        return self.amounts[self.role] / (1 + others / allocation)

    def doubt_unread(self, planned: Fraction, whose: str) -> None:
        """Where the plan stands in, the numbers that may have been the observed information."""
        unit, cells = self._unit, dict(pair for entry in self._entries for pair in entry.unread)
        cells |= {c.title: c.text for c in self._cells.values() if unit != "fraction"}
        titles = [title for title in cells if _may_be_count(title, cells[title], unit, planned)]
        told = [f"{quoted(cells[title])} in the column {quoted(title)}" for title in titles]
        role = "information" if unit == "fraction" else unit
        remedy = f"Give the observed {role} of {whose}, with --information or in a column"
        for title in titles if len(titles) == 1 else ():
            is_one_arm = control_rank(title) or role_of(title).arm
            # Of two numbers in a cell, the first would be read.
            is_other = re.search("(plan|target|expect).*(obs|actual)", title, re.IGNORECASE)
            if not (is_one_arm or is_other or "%" in title + cells[title]):
                remedy += f". If it is that, give --column {quoted(f'{unit}={title}', 200)}"
        if words := _UNITS.get(unit):
            sentence = rf"{_WHOLE}(?: [\w-]+){{0,2}} (?:{words})\b"
            sentence += rf"|\b(?:{words})\b[^0-9\n.]{{0,20}}{_WHOLE}"
            remarks = "\n".join([self._entries[0].footnotes, *cells.values()])
            for match in re.finditer(sentence, remarks, re.IGNORECASE):
                count = int((match[1] or match[2]).replace(",", ""))
                if count != planned and _is_near(match[0], planned):
                    told.append(quoted(match[0]))
        if told:
            self.doubts.append(
                f"is tested at its planned information, {exact_number(planned)}, and nothing is "
                f"read from {listed(told[:4], 'or')}. {remedy}."
            )

    def _read(self, role: str, entries: Sequence[Entry], planned: Fraction | None) -> None:
        """`planned` is given for the role that is the plan's unit."""
        by_arm: dict[str, tuple[Fraction, Cell]] = {}
        arms = {e["arm"] for e in entries if e["arm"] and not _ALL_ARMS.match(e["arm"])}
        for entry in entries:
            (parts, cell), arm = _parts(entry, role), entry["arm"]
            if cell and arm in arms and len(parts) == 1:
                if by_arm.setdefault(arm, (parts[0], cell))[0] != parts[0]:
                    raise ResultsError(f"has two counts for {quoted(arm)}. Keep one of them.")
            elif cell:
                self._add(role, parts, cell)
                self.doubts += _of_pair(cell, planned) if planned else ()
        parts, total = [part for part, _ in by_arm.values()], self.amounts.get(role)
        if not parts or (total is not None and (len(parts) == 1 or sum(parts) == total)):
            return
        # Some tables repeat the total in the row of each arm.
        plan = self._planned
        is_repeated = len(set(parts)) == 1 and plan and parts[0] > plan * Fraction(7, 10)
        self._add(role, parts[:1] if is_repeated else parts, next(iter(by_arm.values()))[1])
        is_odd = len(parts) > 2 or len(parts) < len(arms) or (is_repeated and len(parts) > 1)
        # The control's row may have been left out.
        if planned and (is_odd or (len(parts) == 1 and parts[0] < planned * Fraction(17, 20))):
            self.doubts.append(
                f"has counts for {listed(map(quoted, by_arm))}, which are taken to make "
                f"{exact_number(self.amounts[role])}. Give the total of the two arms compared."
            )

    def _add(self, role: str, parts: Sequence[Fraction], cell: Cell) -> None:
        total = sum(parts, Fraction(0))
        if (first := self.amounts.setdefault(role, total)) != total:
            raise ResultsError(
                f"has information {exact_number(total)} here, but information "
                f"{exact_number(first)} in {self._cells[role].place}. Keep one of them."
            )
        self._cells.setdefault(role, cell)
        self._arms.setdefault(role, len(parts))

    def _role(self) -> str:
        amounts, unit = self.amounts, self._unit
        if self._planned is None:
            # With one look it bears on no boundary, so any unit will do.
            whole = (role for role, amount in amounts.items() if amount.denominator == 1)
            role = unit if unit in amounts else next(whole, "")
            return role if amounts.get(role) else ""
        if unit in amounts and amounts[unit] <= 0:
            raise ResultsError(f"has {self._cells[unit]}. Give an amount above 0.")
        other = "events" if unit == "fraction" else "fraction"
        if other in amounts and unit not in amounts:
            plan = "fractions" if unit == "fraction" else unit
            raise ResultsError(
                f"has {self._cells[other]}, but its looks are planned in {plan}. Give the "
                f"information in {plan}, or plan the looks in the table's unit."
            )
        return unit if unit in amounts else ""


def _in_unit(entry: Entry, unit: str) -> Entry:
    """`information` stands for the plan's own unit, where the row does not give that."""
    cells = dict(entry.cells)
    if "information" in cells and not any(c.role == unit for c in entry.by_arm):
        cells.setdefault(unit, cells.pop("information"))
    return replace(entry, cells=cells)


def _parts(entry: Entry, role: str) -> tuple[list[Fraction], Cell | None]:
    """The counts of each arm, or the one count of both."""
    for source, half in ((role, 0), *([("events", 1)] if role == "patients" else [])):
        whole = [entry.cells[source]] if source in entry.cells else []
        arms = [cell for cell in entry.by_arm if cell.role == source]
        if not (whole or arms):
            continue
        given, summed = (list(_amounts(cells, half, role)) for cells in (whole, arms))
        if len(summed) == 1 and not given:
            raise ResultsError(f"has {arms[0]} for one arm alone. Give the count of each arm.")
        if given and len(summed) > 1 and sum(given) != sum(summed):
            told = f"its arms add up to {exact_number(sum(summed, Fraction(0)))}"
            raise ResultsError(f"has {whole[0]}, but {told}. Correct one of them.")
        if given or summed:
            return given or summed, (whole or arms)[0]
    return [], None


def _amounts(cells: list[Cell], half: int, unit: str) -> Iterator[Fraction]:
    """`half` is 0 for the first number of `150/400`, and 1 for the second."""
    is_count = unit in ("events", "patients")
    for cell in cells:
        for pair in _by_arm(cell) if is_count else [(cell.text, "")]:
            if cell.role == "patients" and pair[1]:
                raise ResultsError(f"has {cell}. Give the one number of patients in both arms.")
            reading, text = cell.number(pair[half], is_count=is_count), pair[half]
            if reading is None:
                continue
            if reading.value < 0 or (is_count and "%" in text):
                raise ResultsError(f"has {cell}. Give an amount above 0.")
            if cell.role in ("events", "patients") and reading.value.denominator > 1:
                raise ResultsError(f"has {cell}. Give a whole number, without a separator.")
            is_percent = unit == "fraction" and "%" in cell.title and reading.value > 2
            yield reading.value / 100 if is_percent else reading.value


def _by_arm(cell: Cell) -> list[tuple[str, str]]:
    """Under `Events (Drug/Placebo)`, `65/105` is the count of each arm, and not 65 of 105."""
    pairs = counts_of(cell.text)
    is_each = len(pairs) == 1 and pairs[0][1] and compared(cell.title)[0]
    return [(count, "") for count in pairs[0]] if is_each else pairs


def _of_pair(cell: Cell, planned: Fraction) -> Iterator[str]:
    """`80/120` may be the events of each arm, and not those of 120 patients."""
    pairs = _by_arm(cell)
    if cell.role != "events" or len(pairs) > 1 or not all(map(str.isdecimal, pairs[0])):
        return
    first, second = map(int, pairs[0])
    is_explained = re.search(r"/ ?(N\b|patients|subjects|planned)", cell.title, re.IGNORECASE)
    is_sum_nearer = abs(first + second - planned) < abs(first - planned)
    if first > second or (is_sum_nearer and not is_explained):
        yield f"has {cell}, which is read as {first} events. If it gives each arm, give their sum."


def _may_be_count(title: str, text: str, unit: str, planned: Fraction) -> bool:
    words = words_of(title)
    if not title or (NOT_OBSERVED.search(words) and not has("observed|obs|actual", words)):
        return False
    is_time = unit == "fraction" and has("time", words)
    if is_time or has(r"info\w*|frac\w*|maturity|timing|if", words):
        return bool(re.match(r"[0-9.]", text))
    is_numbers = not re.search(r"[^\W\d]", re.sub("vs?|versus|of|and", "", text))
    return unit != "fraction" and is_numbers and _is_near(text, planned)


def _is_near(text: str, planned: Fraction) -> bool:
    """Whether one of its whole numbers, or twice one arm's, is like the plan."""
    numbers = (int(number.replace(",", "")) for number in re.findall(_WHOLE, text[:250]))
    return any(1 / (2 * _LIKE_THE_PLAN) < n / planned < _LIKE_THE_PLAN for n in numbers)


def arm_sizes(entry: Entry) -> tuple[Fraction, Fraction] | None:
    """The patients on treatment and on control, if the headers tell which is which."""
    cells = [cell for cell in entry.by_arm if cell.role == "patients"]
    ranks = [control_rank(cell.heading.arm) for cell in cells]
    counts = [*_amounts(cells[:: 1 if ranks == sorted(ranks) else -1], 0, "patients")]
    return (counts[0], counts[1]) if len(counts) == len(set(ranks)) == 2 else None
