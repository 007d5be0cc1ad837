"""From the cells of one result and the options to typed facts. Nothing is assumed here."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmcp.common.errors import ResultsError
from gmcp.model.observations import PValue
from gmcp.tables.cells import (
    RELATION,
    Parts,
    Reading,
    decimal_mark,
    is_missing,
    is_number,
    parts_of,
    read_p,
)
from gmcp.tables.facts.arms import ArmOrder, Contrast
from gmcp.tables.facts.rounded import Rounded
from gmcp.tables.files.grid import Stored, cell_of, quoted
from gmcp.tables.layout.entries import Cell, Entry
from gmcp.tables.names import Names
from gmcp.tables.roles import ESTIMATES, LIMITS, STATISTICS, role_of
from gmcp.tables.words import DOUBTFUL, UNSAID, confidence_in, measure_in, sides_in, words_of

_HIGH = "higher|high|upper|larger|greater|positive|increase"
_LOW = "lower|low|smaller|less|negative|decrease"
_GOOD = "benefit|beneficial|better|favou?rable|(favou?rs )?(treatment|experimental|active)"
_BAD = "harm|harmful|worse|unfavou?rable|no benefit|(favou?rs )?(control|placebo|comparator)"
# The fact that a word states, its value, and the columns in which it can mean nothing else.
_WORDS = (
    ("sides", 1, r"(1|1 0+|one)( ?(side|tail)(ed|d|s)?)?", ("sided",)),
    ("sides", 2, r"(2|2 0+|two|both)( ?(side|tail)(ed|d|s)?)?", ("sided",)),
    ("sides", 2, r"two ?sided|2 ?sided", ("benefit", "alternative")),
    ("sides", 1, r"one ?sided|1 ?sided", ("alternative",)),
    ("benefit", 1, rf"{_HIGH}|\+", ("benefit", "alternative")),
    ("benefit", -1, _LOW, ("benefit", "alternative")),
    ("benefit", 1, rf"({_HIGH}) (is )?(better|benefit)", ("benefit", "direction")),
    ("benefit", -1, rf"({_LOW}) (is )?(better|benefit)", ("benefit", "direction")),
    ("direction", 1, "yes|y|true", ("benefit",)),
    ("direction", -1, "no|n|false", ("benefit",)),
    ("direction", 1, _GOOD, ("direction",)),
    ("direction", -1, _BAD, ("direction",)),
)
_REMEDIES = {
    "sided": "Write 1 or 2.",
    "direction": "Write benefit or harm, for the way that the observed effect points. To say "
    "which values are a benefit, write lower or higher in a column named benefit.",
    "benefit": "Write lower or higher, for the values that are a benefit.",
    "alternative": "Write less, greater or two.sided.",
}

_LARGEST = 10**100
_INFINITE = re.compile(r"[-+]?(inf(inity|ty)?|∞)", re.IGNORECASE)
# The interval of R's one-sided tests runs on to the end of the scale.
_SCALE_ENDS = {"less": r"(-1|0)(\.0+)?", "greater": r"1(\.0+)?"}
_LEVEL_TOLD = re.compile(r"[0-9.,]+ ?% ?(?=CIs?\b|confidence)", re.IGNORECASE)


class Declared(NamedTuple):
    """What is known of one result; 0 where nothing is."""

    # Of its p-value; DOUBTFUL where the header or a remark leaves them open.
    sides: int = 0
    # +1 if the observed effect is a benefit, -1 if not.
    direction: int = 0
    # +1 if larger values are a benefit, -1 if smaller ones are.
    benefit: int = 0
    benefit_source: str = ""


# What the options say, by column and then by hypothesis.
Conventions: TypeAlias = Mapping[str, Mapping[str, str]]


def conventions_of(names: Names, **options: object) -> Conventions:
    """Each option is one word for all hypotheses, or a mapping from some of them to words."""
    conventions = {}
    for role, value in options.items():
        if isinstance(value, Mapping):
            words = {names.hypothesis(cell_of(h)): cell_of(word) for h, word in value.items()}
        else:
            words = dict.fromkeys(names.subjects, cell_of(value))
        for word in filter(None, words.values()):
            if _meaning_of(role, word)[0] in ("", "direction"):
                raise ResultsError(f"The option is {role} = {quoted(word)}. {_REMEDIES[role]}")
        conventions[role] = words
    return conventions


def declared(entry: Entry, conventions: Conventions, strategy_sides: int) -> Declared:
    values, sources = dict[str, int](), dict[str, str]()
    for fact, value, source in _statements(entry, conventions):
        sources.setdefault(fact, source)
        if values.setdefault(fact, value) != value:
            raise ResultsError(f"has {sources[fact]} but {source}. Correct one of them.")
    is_open = "p" in entry.cells and entry.cells["p"].heading.sides == DOUBTFUL
    if is_open or sides_in(entry.remarks) not in (UNSAID, strategy_sides):
        values.setdefault("sides", DOUBTFUL)
    return Declared(**values, benefit_source=sources.get("benefit", ""))


def _statements(entry: Entry, conventions: Conventions) -> Iterator[tuple[str, int, str]]:
    """Each fact that a header, a cell or an option states, with its value and its source."""
    if cell := entry.cells.get("p"):
        if cell.heading.sides > 0:
            yield "sides", cell.heading.sides, f"a header that says {cell.heading.sides}-sided"
        if sides := sides_in(cell.text):
            yield "sides", sides, str(cell)
    for role, remedy in _REMEDIES.items():
        option = conventions[role].get(entry.hypothesis) if role in conventions else None
        for word, source in ((entry[role], f"{role} ="), (option, f"the option --{role}")):
            if not word:
                continue
            # Beside its null value, as rpact prints them, a direction is the alternative's.
            is_tail = role == "direction" and word in ("lower", "upper") and entry["null"]
            meant = "alternative" if is_tail else role
            fact, value = _meaning_of(meant, word)
            if not fact:
                raise ResultsError(f"has {role} = {quoted(word)}. {remedy}")
            yield fact, value, f"{source} {quoted(word)}"
            if meant == "alternative" and fact == "benefit":
                yield "sides", 1, f"{source} {quoted(word)}"


def _meaning_of(role: str, word: str) -> tuple[str, int]:
    spelling = re.sub(r"[ _.-]+", " ", word[:100].casefold())
    for fact, value, pattern, roles in _WORDS:
        if role in roles and re.fullmatch(pattern, spelling):
            return fact, value
    return "", 0


@dataclass(frozen=True)
class NumberCell(Rounded):
    """A number, and the cell that it stands in. A percentage is as printed: 2% is 2."""

    cell: Cell
    is_percent: bool


class Interval(NamedTuple):
    """One limit may be missing."""

    lower: NumberCell | None
    upper: NumberCell | None
    confidence: float | None
    # 1 where the other limit is infinite or the header says so, and 0 where nothing shows it.
    sides: int

    @property
    def limits(self) -> list[NumberCell]:
        return [limit for limit in (self.lower, self.upper) if limit]


class Estimated(NamedTuple):
    """An estimate, with whatever its own cell adds."""

    figure: NumberCell
    interval: Interval | None = None
    se: NumberCell | None = None


@dataclass(slots=True)
class Facts:
    entry: Entry
    stated: Declared
    p: PValue | None = None
    # The first that is given of z, t, a chi-square and a statistic of unnamed kind.
    statistic: NumberCell | None = None
    df: float | None = None
    # By role.
    estimates: dict[str, Estimated] = field(default_factory=dict)
    # That which has columns of its own.
    interval: Interval | None = None
    se: NumberCell | None = None
    log_se: NumberCell | None = None
    null: NumberCell | None = None
    margin: NumberCell | None = None
    # What a column says that the estimate is.
    measure: str = ""
    events: float | None = None
    patients: float | None = None
    comparison: ArmOrder = field(default_factory=ArmOrder)
    contrasts: Sequence[Contrast] = ()

    @property
    def side_of_arms(self) -> int:
        """+1 or -1 if the arms' own results agree in showing a benefit or a harm."""
        sides = {contrast.side for contrast in self.contrasts if not contrast.is_crude} - {0}
        return sides.pop() if len(sides) == 1 else 0

    @property
    def tests_margin(self) -> bool | None:
        """Whether the test is of the margin or of no difference, where the table says so."""
        cell = self.entry.first("p", *STATISTICS)
        return True if self.null else cell.heading.tests_margin if cell else None

    @property
    def kind(self) -> str:
        """Of the statistic."""
        return self.statistic.cell.role if self.statistic else ""

    @property
    def interval_used(self) -> Interval | None:
        own = (estimated.interval for estimated in self.estimates.values())
        return next(filter(None, own), self.interval)

    @property
    def t_df(self) -> float | None:
        """The degrees of freedom of a t distribution. SAS prints those of a chi-square alike."""
        is_t = self.kind == "t" or (self.kind in ("", "statistic") and self.df != 1)
        return self.df if is_t and "chisq" not in self.entry.cells else None


def facts_of(entry: Entry, stated: Declared) -> Facts:
    facts, cells = Facts(entry, stated, _p(entry)), entry.cells
    if cells.keys() == {"p"}:
        return facts
    statistic = entry.first(*STATISTICS)
    if statistic and statistic.role != "statistic":
        # No z is in the thousands, so a comma in it is a decimal comma.
        facts.statistic = _figure(replace(statistic, mark="," if "," in statistic.text else "."))
    elif statistic and is_number(statistic.text):
        facts.statistic = _figure(statistic)
    df = None if _INFINITE.fullmatch(entry["df"]) else _figure(cells.get("df"), positive=True)
    facts.df = df.value if df else None
    labelled = (_with_own_label(cells[role]) for role in ESTIMATES if role in cells)
    facts.estimates = {cell.role: _estimated(cell, entry) for cell in labelled}
    facts.interval, beside = _interval_columns(entry)
    if beside and not facts.estimates:
        facts.estimates["estimate"] = Estimated(beside)
    facts.se, facts.log_se = (_figure(cells.get(role), positive=True) for role in ("se", "log_se"))
    facts.null, facts.margin = _figure(cells.get("null")), _figure(cells.get("margin"))
    facts.measure = measure_in(words_of(entry["measure"][:100]))
    return facts


def _figure(
    cell: Cell | None, text: str | None = None, positive: bool = False
) -> NumberCell | None:
    reading = moderate(cell, text, positive) if cell else None
    if cell is None or reading is None:
        return None
    is_percent = "%" in (cell.text if text is None else text)
    value, rounding = (float(x) * (100 if is_percent else 1) for x in reading)
    return NumberCell(value, value - rounding, value + rounding, cell, is_percent)


def moderate(cell: Cell, text: str | None = None, positive: bool = False) -> Reading | None:
    """A number that floats can work with."""
    if (reading := cell.number(text)) is None:
        return None
    if positive and reading.value <= 0:
        raise ResultsError(f"has {cell}. It must be above 0.")
    size = abs(reading.value) or Fraction(1)
    if reading.rounding > _LARGEST or not Fraction(1, _LARGEST) < size < _LARGEST:
        raise ResultsError(f"has {cell}. It must lie between 1e-100 and 1e100 in size.")
    return reading


def _p(entry: Entry) -> PValue | None:
    text, relation = entry["p"], entry["relation"]
    if not text or relation in ("", "=") or text.startswith(relation):
        return read_p(text)
    if not RELATION.fullmatch(relation):
        raise ResultsError(f"has relation = {quoted(relation)}. Write <, <=, =, >= or >.")
    return read_p(f"{relation}{text}")


def _with_own_label(cell: Cell) -> Cell:
    """`HR 1.33 (1.03, 1.72)` says what it is."""
    parts = parts_of(cell.text)
    if not (parts and parts.label):
        return cell
    own = role_of(parts.label)
    if own.role not in ESTIMATES or cell.heading.measure not in own.measure:
        title = quoted(cell.title)
        raise ResultsError(f"has {cell} under {title}. Name its measure in the header.")
    return replace(cell, heading=cell.heading._replace(role=own.role, measure=own.measure))


def _estimated(cell: Cell, entry: Entry) -> Estimated:
    parts = parts_of(cell.text)
    parts = parts if parts and parts.estimate else Parts(cell.text)
    cell = _with_own_mark(cell, parts)
    figure = _figure(cell, parts.estimate, positive=cell.role == "ratio")
    assert figure is not None
    is_error = "se" in words_of(cell.title + cell.text).split()
    if parts.se and not is_error:
        raise ResultsError(
            f"has {cell}, and nothing says what its second number is. If it is the standard "
            'error, end the header with "(SE)". If not, remove it.'
        )
    interval = _interval((cell, parts.lower), (cell, parts.upper), parts.confidence, entry)
    return Estimated(figure, interval, _figure(cell, parts.se, positive=True))


def _interval_columns(entry: Entry) -> tuple[Interval | None, NumberCell | None]:
    """The limits that have their own columns, and an estimate that is written beside them."""
    cell = entry.first(*LIMITS)
    if cell is None:
        return None, None
    if cell.role != "interval":
        lower, upper = ((entry.cells.get(end, cell), entry[end]) for end in ("lower", "upper"))
        return _interval(lower, upper, "", entry), None
    parts = parts_of(cell.text)
    if parts is None or parts.se:
        raise ResultsError(f"has {cell}. Write both limits, as (0.55, 0.84).")
    cell = _with_own_mark(cell, parts)
    interval = _interval((cell, parts.lower), (cell, parts.upper), parts.confidence, entry)
    return interval, _figure(cell, parts.estimate)


def _with_own_mark(cell: Cell, parts: Parts) -> Cell:
    """The numbers of one cell show each other's decimal mark."""
    mark = decimal_mark([parts.estimate, parts.lower, parts.upper, parts.se])
    return replace(cell, mark=mark) if mark and (parts.lower or parts.se) else cell


def _interval(
    lower: tuple[Cell, str], upper: tuple[Cell, str], level: str, entry: Entry
) -> Interval | None:
    is_infinite = [
        _INFINITE.fullmatch(text) or (entry["alternative"] == tail and re.fullmatch(end, text))
        for (_, text), (tail, end) in zip((lower, upper), _SCALE_ENDS.items(), strict=True)
    ]
    low, high = (
        None if infinite or is_missing(text) else _figure(cell, text)
        for (cell, text), infinite in zip((lower, upper), is_infinite, strict=True)
    )
    limit = low or high
    if limit is None:
        return None
    if low and high and low.value > high.value:
        raise ResultsError(
            f"has the lower limit {quoted(lower[1])} above the upper limit {quoted(upper[1])}. "
            "Correct them."
        )
    if low and high and (low.cell is not high.cell or isinstance(low.cell.text, Stored)):
        # Excel and R drop the last zero of 0.80, but the other limit shows that it was there.
        half = min(low.high - low.value, high.high - high.value)
        low, high = (replace(x, low=x.value - half, high=x.value + half) for x in (low, high))
    heading = limit.cell.heading
    confidence = confidence_in(level) or heading.confidence or _confidence_told(entry)
    sides = 1 if any(is_infinite) else 2 if low and high and heading.sides != 1 else heading.sides
    return Interval(low, high, confidence, sides)


def _confidence_told(entry: Entry) -> float | None:
    """By a column, by the header of the estimate, or by the only level that a footnote names."""
    if given := _figure(entry.cells.get("confidence")):
        level = given.value / 100 if given.value > 1 else given.value
        if not 0.5 <= level < 1:
            raise ResultsError(f"has {given.cell}. Give the level of the interval, as 95%.")
        return level
    estimate = entry.first(*ESTIMATES)
    if estimate and estimate.heading.confidence:
        return estimate.heading.confidence
    told = {confidence_in(level.strip()) for level in _LEVEL_TOLD.findall(entry.footnotes)}
    # A smaller alpha may be the level of a one-sided test, and not that of the interval.
    told = told or {level for level in [level_by_alpha(entry)] if level and level <= 0.95}
    return told.pop() if len(told) == 1 else None


def level_by_alpha(entry: Entry) -> float | None:
    """SAS gives the level of its limits in a column named Alpha."""
    alpha = next((text for title, text in entry.unread if title.casefold() == "alpha"), "")
    return round(1 - float(alpha), 10) if re.fullmatch(r"0?\.[0-4][0-9]*", alpha) else None
