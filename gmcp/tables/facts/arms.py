"""What a result's rows show of its arms: which way round they were compared, and how each fared.

None of it decides by itself. It checks the direction of the test, and the null that was tested.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gmcp.model.endpoints import Endpoint
from gmcp.tables.cells import parts_of
from gmcp.tables.files.grid import is_figure, quoted
from gmcp.tables.layout.entries import Entry
from gmcp.tables.roles import ESTIMATES, LIMITS, RESULTS, role_of
from gmcp.tables.words import (
    NOT_OBSERVED,
    compared,
    control_rank,
    has,
    is_control,
    measure_in,
    without,
    without_control,
    words_of,
)

# SAS compares TRT with _TRT.
_SECOND_PLACE = re.compile(r"^_|\b(vs|versus|against|compar\w*|base\w*)\b|(2|[ _.]B)$", re.I)
_TERM = re.compile(r"|term|parameter|variable|contrast|comparison|effect|label|classval0", re.I)
_FAVOURS = re.compile(
    r"(?:(?:(>|above|(?:greater|more|larger|higher) than)|<|below|(?:less|smaller|lower) than)"
    r"=? ?(?:[01](?:\.0+)?|one|zero)\b|\b(?:(positive)|negative)\b)[^.;\n]{0,60}?"
    r"\bfavou?r(?:s|ing)? (?:of |the )*(\w+(?: \w+){0,2})",
    re.IGNORECASE,
)
_SHARE = re.compile(r"([0-9]+) ?(?:(?:/|of) ?([0-9]+)|\( ?([0-9]+[.,]?[0-9]*) ?%? ?\)$)")
_FIRST_NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+")
_OF_A_SIZE = re.compile(r"\b[Nn] ?= ?([0-9]+)")
# More of these is less of what the strategy measures, or may be.
_INVERSE = r"reduc\w*|improv\w*|decreas\w*|loss|free|alive|surviving|without|non|no response"
# The treatment's cell and the control's.
_Pair = tuple[str, str]


class ArmOrder(NamedTuple):
    """The comparison or the model's term, as the table names it."""

    text: str = ""
    is_reversed: bool = False


class Contrast(NamedTuple):
    """The two arms' own results of one kind, such as their deaths or their means."""

    text: str
    # +1 if the treatment fared better, -1 if worse, and 0 if that is not clear.
    side: int = 0
    # False where nothing shows whether more of this kind is better.
    is_understood: bool = False
    # Counts alone, which unequal arms would make misleading.
    is_crude: bool = False
    # Against the null value and positive for a benefit, where the arms' results give it.
    z: float | None = None


def comparison_of(entries: Sequence[Entry], endpoint: Endpoint) -> ArmOrder:
    """By the rows that hold the estimate, which may be the control's."""
    rows = [entry for entry in entries if entry.first(*ESTIMATES, *LIMITS)]
    rows = rows or [entry for entry in entries if entry.first(*RESULTS)]
    if not rows:
        return ArmOrder()
    row = rows[0]
    labels = [(title, text) for title, text in row.unread if not is_figure(text)]
    titles = [cell.title for role, cell in row.cells.items() if role in RESULTS]
    titles += (title for title, text in row.unread if (parts := parts_of(text)) and parts.lower)
    orders = [compared(text) for text in (*(text for _, text in labels), *titles, row.footnotes)]
    if "arm" in row.cells and len({entry["arm"] for entry in rows}) == 1:
        labels.append((row.cells["arm"].title, row["arm"]))
    against = [text for order, text in orders if order < 0]
    against += (
        text
        for title, text in labels
        if is_control(text) and not (control_rank(title) or _SECOND_PLACE.search(title))
    )
    against += _favouring_control(row.footnotes, endpoint)
    terms = [text for title, text in labels if _TERM.fullmatch(title)]
    named = [*against, *(text for _, text in orders if text), " ".join(terms[:2])]
    return ArmOrder(named[0], bool(against))


def _favouring_control(footnotes: str, endpoint: Endpoint) -> list[str]:
    """A remark such as `a hazard ratio > 1 favours Drug`, where the strategy says otherwise."""
    sides = {}
    for match in _FAVOURS.finditer(footnotes):
        measure = measure_in(words_of(footnotes[max(match.start() - 25, 0) : match.end()]))
        if measure in (endpoint.measure or measure):
            side = 1 if match[1] or match[2] else -1
            arm = re.split(" over | vs | versus ", match[3])[0]
            sides[-side if control_rank(arm) else side] = match[0]
    return list(sides.values()) if endpoint.benefit and list(sides) == [-endpoint.benefit] else []


def contrasts_of(entries: Sequence[Entry], endpoint: Endpoint) -> list[Contrast]:
    sizes, results = list[_Pair](), []
    for kind, one, other in _pairs(entries) if endpoint.benefit else ():
        if role_of(kind).role == "patients" and (one + other).isdecimal():
            sizes.append((one, other))
        else:
            results.append((kind, (one, other)))
    return [_contrast(*result, sizes[0] if sizes else ("", ""), endpoint) for result in results]


def is_of_one_arm(title: str, entry: Entry) -> bool:
    """Whether an unread column is the control's own, or the treatment's beside it."""
    if compared(title)[0]:
        return False
    kinds = (without_control(other) for other, _ in entry.unread if _is_controls(other))
    words = words_of(title)
    # A mean with no other beside it may be that of the difference.
    means = sum(has("(ls)?means?", words_of(other)) for other, _ in entry.unread)
    averages = "median|km|(ls)?means?" if means > 1 or entry["arm"] else "median|km"
    is_own = has(averages, words) and not has("diff\\w*|ratio|vs", words)
    return is_own or any(_is_of_kind(title, kind) for kind in kinds)


def _is_controls(title: str) -> bool:
    return bool(control_rank(title)) and not compared(title)[0]


def _is_of_kind(title: str, kind: str) -> bool:
    """Whether the header is the kind's, with the name of an arm."""
    words, wanted = set(words_of(title).split()), set(kind.split())
    return wanted < words and bool(wanted or not (role_of(title) or has("c ?i", words_of(title))))


def _pairs(entries: Sequence[Entry]) -> Iterator[tuple[str, str, str]]:
    """What is compared, with the treatment's cell and the control's."""
    cells: dict[str, str] = {}
    for entry in entries:
        counts = (*entry.by_arm, *filter(None, map(entry.cells.get, ("events", "patients"))))
        for title, text in (*entry.unread, *((cell.title, cell.text) for cell in counts)):
            if not _FIRST_NUMBER.match(text) or NOT_OBSERVED.search(words_of(title)):
                continue
            order, words = compared(title)
            halves = re.split(r" vs?\.? | versus " if " v" in text else r" ?/ ?", text)
            if order and len(halves) == 2:
                treated, other = halves[::order]
                yield title.replace(words, "").strip(" (),"), treated, other
            elif not has("total|overall|all", words_of(entry["arm"])):
                cells[f"{entry['arm']} {title}".strip() if len(entries) > 1 else title] = text
    for control in filter(_is_controls, cells):
        kind = without_control(control)
        for title, text in cells.items():
            is_like = _FIRST_NUMBER.sub("", text) == _FIRST_NUMBER.sub("", cells[control])
            is_arm = not (control_rank(title) or has("total|overall|all", words_of(title)))
            if is_like and is_arm and _is_of_kind(title, kind):
                sizes = (_OF_A_SIZE.search(name) for name in (title, control))
                one, other = (
                    f"{cell}/{size[1]}" if size and cell.isdecimal() else cell
                    for cell, size in zip((text, cells[control]), sizes, strict=True)
                )
                yield kind.replace("n n", "n/N"), one, other


def _contrast(kind: str, texts: _Pair, sizes: _Pair, endpoint: Endpoint) -> Contrast:
    told = f"{quoted(texts[0])} on treatment and {quoted(texts[1])} on control"
    words, measure = words_of(kind), endpoint.measure
    is_average = has("(ls)?means?|lsm|change|median|se|sd", words)
    shares = [None if is_average else _share(*pair) for pair in zip(texts, sizes, strict=True)]
    is_count = all(shares) or (role_of(kind).role == "events" and "".join(texts).isdecimal())
    if measure == "hazard ratio":
        sign = -1 if has("median", words) else int(is_count)
    elif measure == "mean difference":
        sign = int(not is_count and (is_average or not without("%", words)))
    else:
        is_rate = is_count or has("rates?|%|proportion", words) or "%" in texts[0]
        sign = int(is_rate and not (endpoint.benefit > 0 and has(r"deaths?|died|fail\w*", words)))
    if not sign or has(_INVERSE, words):
        return Contrast(told)
    if shares[0] and shares[1]:
        (one, first), (other, second) = _normal(*shares[0], measure), _normal(*shares[1], measure)
    else:
        (one, first), (other, second) = (_with_variance(text, words) for text in texts)
        one /= float(endpoint.allocation) if is_count else 1
    gain, error = sign * endpoint.benefit * (one - other), math.sqrt(first + second)
    side = (gain > error) - (gain < -error)
    if not error or measure in (None, "hazard ratio", "rate ratio"):
        return Contrast(told, side, True, is_crude=is_count and not error)
    margin = float(endpoint.stated.margin or ("ratio" in str(measure)))
    allowed = -endpoint.benefit * math.log(margin) if "ratio" in str(measure) else abs(margin)
    allowed /= 100 if measure == "risk difference" and allowed >= 1 else 1
    return Contrast(told, side, True, z=(gain + allowed) / error)


def _share(text: str, size: str) -> tuple[float, float] | None:
    """The count and the total in `90/300` or `90 (30.0%)`."""
    match = _SHARE.match(f"{text}/{size}" if size and text.isdecimal() else text[:40])
    if match is None:
        return None
    count, percent = float(match[1]), float((match[3] or "0").replace(",", "."))
    total = float(match[2]) if match[2] else 100 * count / (percent or math.inf)
    return (count, total) if 0 < total < 1e9 and count <= total else None


def _normal(count: float, total: float, measure: str | None) -> tuple[float, float]:
    """A rate on the scale on which the measure is a difference, and its variance."""
    rate = min(max(count, min(0.5, total / 4)), total - min(0.5, total / 4)) / total
    if measure == "odds ratio":
        return math.log(rate / (1 - rate)), 1 / (total * rate * (1 - rate))
    if measure == "risk ratio":
        return math.log(rate), (1 - rate) / (total * rate)
    return rate, rate * (1 - rate) / total


def _with_variance(text: str, words: str) -> tuple[float, float]:
    """The first number of a cell. Its variance is 0 unless the cell gives a standard error."""
    value, error, *_ = (
        float(number[:40].replace(",", ".")) for number in (*_FIRST_NUMBER.findall(text), "0", "0")
    )
    return value, error**2 if has("se|sem", words) and parts_of(text) else 0.0
