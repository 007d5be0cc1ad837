"""How each kind of number is printed, in the terminal and in documents alike."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from gmcp.common.wording import exact_number, number

Real: TypeAlias = Fraction | float

_MOST_DIGITS = 20


class Numeral(str):
    """A printed number that keeps its value, for formats that hold numbers as numbers."""

    value: float


class Compound(str):
    """Printed text with several things in it. A spreadsheet gives each a column, whose title is
    that of the whole followed by the part's."""

    parts: dict[str, str]


def compound(text: str, parts: dict[str, str]) -> Compound:
    printed = Compound(text)
    printed.parts = parts
    return printed


def numeral(text: str, value: Real) -> Numeral:
    printed = Numeral(text)
    printed.value = float(value)
    return printed


def optional(style: Callable[[Any], str], value: Real | None) -> str:
    """Nothing for a number that does not exist."""
    return "" if value is None else style(value)


def p_value(p: Real, beside: Real | None = None) -> Numeral:
    """Also a nominal boundary or an error rate. Four figures, or six where that is all of it, or
    as many as it takes to show on which side of another number it lies."""
    digits = 4
    if beside is not None and p != beside:
        while digits < _MOST_DIGITS and number(p, digits) == number(beside, digits):
            digits += 1
    is_short = float(f"{float(p):.6g}") == float(p)
    return numeral(number(p, max(digits, 6) if is_short else digits), p)


def level(alpha: Real) -> Numeral:
    return numeral(number(alpha, 6), alpha)


def z(statistic: Real, beside: float | None = None) -> str:
    """Also another statistic. Four decimals, or as many as tell it from another number. A
    boundary that nothing can cross is `none`."""
    if not math.isfinite(statistic):
        return "none" if statistic > 0 else "-inf"
    value, places = float(statistic), 4
    if beside is not None and value != beside:
        while places < _MOST_DIGITS and round(value, places) == round(beside, places):
            places += 1
    return numeral(f"{value + 0.0:.{places}f}", value)


def probability(chance: float) -> Numeral:
    """Four decimals, never rounded to certainty."""
    if 0 < chance < 0.00005:
        return numeral("<0.0001", chance)
    return numeral(">0.9999" if 0.99995 <= chance < 1 else f"{chance:.4f}", chance)


def percent(share: Real) -> Numeral:
    return numeral(f"{number(share * 100, 6)}%", share)


def fraction(share: Real) -> Numeral:
    """An information fraction, a spending time or a correlation."""
    return numeral(number(share), share)


def effect(value: Real) -> Numeral:
    """An estimate, a limit or a rate, on whatever scale it has."""
    return numeral(number(value), value)


def measure(value: Real) -> Numeral:
    """A figure that an interim decision or a test is computed from."""
    return numeral(number(value, 5), value)


def stated(value: Fraction) -> Numeral:
    """A weight or a parameter, exactly as the strategy has it if that can be written."""
    return numeral(exact_number(value), value)


def allocation(ratio: Fraction) -> str:
    return f"{ratio.numerator}:{ratio.denominator}"


def sided(alpha: Fraction, sides: int, between: str = " ") -> str:
    return f"{stated(alpha)}{between}{'one' if sides == 1 else 'two'}-sided"


def count(amount: Real, unit: str = "") -> Numeral:
    """Events, patients or information, as planned or observed."""
    is_whole = amount == int(amount) and int(amount) < 10**15
    figure = f"{int(amount):,}" if is_whole else number(amount, 6)
    return numeral(f"{figure} {unit}".strip(), amount)


def expected(amount: float) -> Numeral:
    """A count or a time that is a mean, and so is not whole."""
    return numeral(f"{amount:,.1f}", amount)


def months(time: float | None) -> str:
    return "never" if time is None else expected(time)


def error(size: float) -> Numeral:
    """An error of simulation or of integration, on its own."""
    return numeral(number(size, 2), size)


def simulated(mean: float, standard_error: float) -> Compound:
    """With a figure or two of its error in brackets, however small that is."""
    places = 4 if not standard_error or standard_error >= 0.0001 else 6
    if abs(mean) > 10 and standard_error >= 0.01:  # patients and months
        places = 1 if standard_error >= 0.1 else 2
    value, spread = (numeral(f"{x:.{places}f}", x) for x in (mean, standard_error))
    return compound(f"{value} ({spread})", {"": value, "SE": spread})


def within(value: float, bound: float) -> Numeral:
    """To the first figure of a bound on its error, which is rounded up."""
    places = -math.floor(math.log10(bound))
    return numeral(
        f"{value:.{places}f} +/- {math.ceil(bound * 10**places) / 10**places:.{places}f}", value
    )
