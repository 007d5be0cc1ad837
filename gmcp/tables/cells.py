"""Numbers and p-values as people write them."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from gmcp.common.errors import GmcpError, ResultsError
from gmcp.model.exact import read_decimal, read_number
from gmcp.model.observations import PValue
from gmcp.tables.files.grid import Exact, Stored, Unreadable, quoted

_LONGEST = 250
# `.A` to `.Z` and `._` are SAS's special missing values.
_MISSING = re.compile(
    r"|\.[a-z_]?|-+|\.{2,3}|…|n[./]? ?[aecdr]\.?|nan|<na>|null|none|missing"
    r"|not (tested|available|applicable|estimable|evaluable|reported|calculated)"
    r"|(1(\.0+)? )?\(?ref(erence|\.)?\)?",
    re.IGNORECASE,
)
# A raised number after 10 is its exponent. A plain letter is a mark only after a number.
_FOOTNOTE_MARK = re.compile(
    r"( ?([*†‡§¶#ᵃᵇᶜᵈᵉᶠᵍʰ]|\[[a-z0-9](, ?[a-z0-9])*\]|\([a-z]\)|\^[a-z]),?)+$"
    r"|(?<![x*] 10)(?<![x*]10)(?<![⁻χXx⁰¹²³⁴-⁹]) ?[¹²³⁴-⁹]([,˒][¹²³⁴-⁹])*⁾?$"
)
_DIGIT = re.compile("[0-9]")
_LETTER_MARK = re.compile(r"(?<=[0-9)%]) ?[a-d]$")
_POWER_OF_TEN = re.compile(r" ?[x*] ?10(?:\^|\*\*|(?=-))\(?([-+]?[0-9]+)\)?")
_RAISED = re.compile(r"([x*] ?10)([⁰¹²³⁴-⁹⁻]+)")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = re.compile(r"[-+]?(?=[.,]?[0-9])[0-9]*(?:[.,]([0-9]*))?(?:[eE]([-+]?[0-9]+))?( ?%)?")
_WITH_RELATION = re.compile(r"(?:p(?:[- ]?value)? ?(?=[<>=]))?(<=|>=|=<|=>|[<>=])? ?(.*)", re.I)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([., '])[0-9]{3}(\1[0-9]{3})*")
_PART = r"[-+]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?: ?%)?"
_LIMIT = rf"{_PART}|[-+]?(?:[Ii]nf(?:inity|ty)?|∞)|N[AERC]"
_LEVEL = r"(?:([0-9.]+ ?%) ?(?:CI|CL|confidence interval)[:,]? ?)?"
_INTERVAL = re.compile(
    rf"(?:({_PART})(?: ?[(\[]|[;,] (?=[0-9.]+ ?% ?[Cc]))|[(\[])? ?{_LEVEL}"
    rf"({_LIMIT})(?: ?[;:] ?| ?, ?| to | ?- ?| )({_LIMIT}) ?[)\]]?"
)
_LABEL = re.compile(r"([A-Za-z][A-Za-z ]{1,24}?) ?[=:, ] ?(?=[-+.0-9])")
_SIDES = re.compile(r",? \(?(one|two|1|2)[ -](sided|tailed)\)?$", re.IGNORECASE)
_WITH_ERROR = re.compile(rf"({_PART}) ?(?:\( ?(?:SE ?=? ?)?({_PART}) ?\)|(?:±|\+/-) ?({_PART}))")
_SHARE = re.compile(r" ?[(\[] ?[0-9.,]+ ?%? ?[)\]]")
_BETWEEN_ARMS = re.compile(r" (?:vs\.?|versus|v|and) | ?(?<![0-9][eE])\+ ?")
RELATION = re.compile(r"[<>]=?|=")
_DECIMAL_MARK = re.compile(r"[<>=pP -]*[0-9]*([.,])[0-9]+([eE][-+]?[0-9]+)?\**")


class Reading(NamedTuple):
    value: Fraction
    # Half a unit in its last digit.
    rounding: Fraction


class Parts(NamedTuple):
    """The numbers of a cell such as `0.68 (0.55, 0.84)` or `2.9 (1.1)`, as they are written."""

    estimate: str = ""
    lower: str = ""
    upper: str = ""
    se: str = ""
    confidence: str = ""
    # The words before an estimate with its interval: `HR`.
    label: str = ""


@lru_cache(maxsize=4096)
def is_missing(cell: str) -> bool:
    return not cell or (len(cell) < 20 and bool(_MISSING.fullmatch(unmarked(cell))))


def omission(cell: str) -> str:
    """`skipped`, `held` or `dropped`, if the cell says why there is no result."""
    word = unmarked(cell).casefold().replace("not crossed", "held")
    return word if word in ("skipped", "held", "dropped") else ""


def is_number(cell: str) -> bool:
    """Whether it is written as a number or a range, of any size."""
    is_possible = len(cell) <= _LONGEST and _DIGIT.search(cell)
    return bool(is_possible and _NUMBER.fullmatch(_relation(cell)[1]))


def is_p_value(cell: str) -> bool:
    try:
        return is_number(cell) and read_p(cell) is not None
    except ResultsError:
        return False


def is_fractional(cell: str) -> bool:
    """Whether it looks like a p-value, and not like the number of a row."""
    return cell not in ("0", "1") and is_p_value(cell)


def unmarked(cell: str) -> str:
    """The cell without the mark of a footnote or of significance."""
    if len(cell) > _LONGEST or _NUMBER.fullmatch(cell):
        return cell
    return _FOOTNOTE_MARK.sub("", cell) or cell


def parts_of(cell: str) -> Parts | None:
    """None unless the cell holds several numbers."""
    if len(cell) > _LONGEST or is_number(cell):
        return None
    text = _LETTER_MARK.sub("", unmarked(cell)).replace("·", ".")
    if match := _WITH_ERROR.fullmatch(text):
        return Parts(match[1], se=match[2] or match[3])
    if match := _INTERVAL.fullmatch(text):
        return Parts(match[1] or "", match[3], match[4], confidence=match[2] or "")
    label = _LABEL.match(text)
    if label and (match := _INTERVAL.fullmatch(text, label.end())) and match[1]:
        return Parts(match[1], match[3], match[4], confidence=match[2] or "", label=label[1])
    return None


def counts_of(cell: str) -> list[tuple[str, str]]:
    """Each arm's count and total in `150/400`, `310 (51.7%)` or `80/200 vs 120/200`."""
    if isinstance(cell, Stored | Unreadable) or len(cell) > _LONGEST:
        return [(cell, "")]
    arms = _BETWEEN_ARMS.split(_SHARE.sub("", unmarked(cell)))
    pairs = (arm.replace(" of ", "/").partition("/") for arm in arms)
    return [(count.strip(), total.strip()) for count, _, total in pairs]


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that a table's own numbers show it to use, or nothing if they do not."""
    marks = set()
    for cell in (cell for cell in cells if not isinstance(cell, Stored)):
        first = cell[:30].partition(" (")[0].partition(" [")[0]
        if _GROUPED.fullmatch(first):
            marks.update(re.findall(r"(?<![0-9.,])0([.,])[0-9]", cell[:_LONGEST]))
        elif match := _DECIMAL_MARK.fullmatch(first):
            marks.add(match[1])
    return marks.pop() if len(marks) == 1 else ""


def read_p(cell: str) -> PValue | None:
    """A p-value or a range; None for no result."""
    if is_missing(cell):
        return None
    relation, text = _relation(cell)
    value, rounding = _reading(cell, text, "p", "a number, a range such as <0.0001, or `held`")
    if not 0 <= value <= 1 or value == {"<": 0, ">": 1}.get(relation):
        raise ResultsError(f"has p = {quoted(cell)}. A p-value lies between 0 and 1.")
    if relation in ("", "="):
        return PValue(value, value, rounding=rounding)
    low, high = (Fraction(0), value) if "<" in relation else (value, Fraction(1))
    return PValue(low, high, strict="=" not in relation)


def read_real(cell: str, what: str, mark: str, *, is_count: bool = False) -> Reading | None:
    """A number; None for no result. `mark` is the table's decimal mark, where it is known."""
    if is_missing(cell):
        return None
    relation, text = _relation(cell)
    if relation:
        raise ResultsError(f"has {what} = {quoted(cell)}. Give the number itself.")
    grouped = None if isinstance(cell, Stored) else _GROUPED.fullmatch(text)
    if grouped and (grouped[2] or grouped[1] != (mark or ".")):
        if not is_count and not grouped[2] and grouped[1] in ".,":
            raise ResultsError(
                f"has {what} = {quoted(cell)}, which could be {text.replace(',', '.')} or "
                f"{text.replace(grouped[1], '')}. Write it without a thousands separator, and "
                "use one decimal mark throughout the table."
            )
        text = text.replace(grouped[1], "")
    return _reading(cell, text, what, "a number")


def _relation(cell: str) -> tuple[str, str]:
    """The sign before a number, if any, and the number in its plainest spelling."""
    if isinstance(cell, Stored) or len(cell) > _LONGEST or _NUMBER.fullmatch(cell):
        return "", cell
    text = _LETTER_MARK.sub("", _SIDES.sub("", unmarked(cell))).removeprefix("'")
    if not text.isascii():
        text = _RAISED.sub(lambda raised: raised[1] + "^" + raised[2].translate(_LOWERED), text)
        text = text.replace("·", ".")
    match = _WITH_RELATION.fullmatch(_POWER_OF_TEN.sub(r"e\1", text))
    return (match[1] or "", match[2]) if match else ("", text)


def _reading(cell: str, text: str, what: str, expected: str) -> Reading:
    if isinstance(cell, Unreadable):
        raise ResultsError(f"has, for {what}, {cell}")
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
    try:
        if isinstance(cell, Exact):
            return Reading(read_number(text, what), Fraction(0))
        value = read_decimal(text.rstrip(" %").replace(",", ".")) if match else None
    except GmcpError as error:
        end = "" if isinstance(cell, Exact) else "."
        raise ResultsError(f"has {what} = {quoted(cell)}: {error}{end}") from None
    if match is None or value is None:
        raise ResultsError(
            f"has {what} = {quoted(cell)}. Write {expected}, or leave it empty for no result."
        )
    places = len(match[1] or "") - int(match[2] or 0)
    half_a_unit = Fraction(10 ** max(-places, 0), 2 * 10 ** max(places, 0))
    return Reading(value / 100, half_a_unit / 100) if match[3] else Reading(value, half_a_unit)
