"""Phrases and digits for messages. `numerals` says how many digits each kind of result has."""

import difflib
from collections.abc import Callable, Hashable, Iterable, Sequence, Sized
from decimal import Context, Decimal
from fractions import Fraction
from typing import TypeVar

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)

_NAMES_LISTED = 12
_NUMBERS = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"]


def listed(items: Iterable[str], last: str = "and") -> str:
    """`A`, `A and B`, `A, B and C`."""
    words = list(items)
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """Those that have something in common, so that it is said once."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def agreeing(subjects: Sized, singular: str, plural: str) -> str:
    return singular if len(subjects) == 1 else plural


def with_aside(text: str, aside: str) -> str:
    return f"{text} ({aside})" if aside else text


def names_phrase(names: Sequence[str]) -> str:
    """`A, B and C`, cut short where there are many."""
    return listed(names if len(names) <= 8 else [*names[:6], f"{len(names) - 6} others"])


def counted(count: int, singular: str, plural: str = "") -> str:
    """`1 look`, `3 looks`."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def shortened(text: str, width: int = 40) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the names."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    wanted = name[:100].casefold()
    close = difflib.get_close_matches(wanted, folded, n=2, cutoff=0.5)
    likeness = {difflib.SequenceMatcher(None, other, wanted).ratio() for other in close}
    # H3 is as like H1 as H2, and naming one of them would be a guess.
    if close and len(likeness) == len(close):
        return f"Did you mean {folded[close[0]]}?"
    if not names:
        return ""
    if len(names) > _NAMES_LISTED:
        return f"The names are {', '.join(names[:_NAMES_LISTED])} and others."
    return f"Use {listed(names, 'or')}."


def number(value: Fraction | float, digits: int = 4) -> str:
    """A number to `digits` significant figures; a small one is never shown as 0.0000."""
    if isinstance(value, Fraction):
        rounded = Context(prec=digits).divide(Decimal(value.numerator), Decimal(value.denominator))
    else:
        rounded = Context(prec=digits).create_decimal(repr(float(value)))
    if not rounded.is_finite():
        return str(float(rounded))
    if rounded == 0:
        return "0"
    rounded = rounded.normalize(Context(prec=digits))
    return f"{rounded:f}" if -6 <= rounded.adjusted() < 15 else f"{rounded:e}"


def exact_number(value: Fraction) -> str:
    """A short decimal where that is exact, a small fraction such as 1/3, or else six figures."""
    decimal = number(value, 15)
    if Fraction(decimal) == value:
        return decimal
    if value.denominator < 1000 and abs(value) < 1000:
        return str(value)
    return number(value, 6)


def told_apart(a: Fraction | float, b: Fraction | float, digits: int = 4) -> tuple[str, str]:
    """Two numbers with as many figures as it takes to show that they differ."""
    while digits < 20 and a != b and number(a, digits) == number(b, digits):
        digits += 1
    return number(a, digits), number(b, digits)


def in_words(count: int, singular: str, plural: str) -> str:
    """`one look`, `three looks`, `12 looks`."""
    amount = _NUMBERS[count] if count < len(_NUMBERS) else f"{count:,}"
    return f"{amount} {singular if count == 1 else plural}"


def analyses_phrase(*names: str) -> str:
    """`IA1`, or `the final analysis` where the name is a word."""
    words = [n for n in names if len(n) > 3 and n.isascii() and n.isalpha() and n[1:].islower()]
    if len(words) == len(names):
        return f"the {listed(names)} {agreeing(names, 'analysis', 'analyses')}"
    return listed(f"the {name} analysis" if name in words else name for name in names)
