"""Exact numbers: rationals, and ratios of polynomials in the infinitesimal `eps`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import TypeAlias

from gmcp.common.errors import GmcpError
from gmcp.common.wording import exact_number, number, shortened
from gmcp.model import limits

_Polynomial: TypeAlias = tuple[Fraction, ...]  # coefficients, constant first, none trailing zero
_ZERO, _ONE = Fraction(0), Fraction(1)
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")


@dataclass(frozen=True)
class EpsRatio:
    """A number that depends on `eps`, in lowest terms. Arithmetic that cancels `eps` gives a
    plain Fraction, so equal numbers are always equal objects."""

    numerator: _Polynomial
    denominator: _Polynomial

    def __add__(self, other: Exact) -> Exact:
        top, bottom = _as_ratio(other)
        return _reduced(
            _sum(_product(self.numerator, bottom), _product(top, self.denominator)),
            _product(self.denominator, bottom),
        )

    def __mul__(self, other: Exact) -> Exact:
        top, bottom = _as_ratio(other)
        return _reduced(_product(self.numerator, top), _product(self.denominator, bottom))

    def __radd__(self, other: Fraction) -> Exact:
        return self + other

    def __rmul__(self, other: Fraction) -> Exact:
        return self * other

    def __neg__(self) -> Exact:
        return self * -_ONE

    def __sub__(self, other: Exact) -> Exact:
        return self + -other

    def __rsub__(self, other: Fraction) -> Exact:
        return -self + other

    def __truediv__(self, other: Exact) -> Exact:
        return self * (_ONE / other)

    def __rtruediv__(self, other: Fraction) -> Exact:
        return _reduced(self.denominator, self.numerator) * other


Exact: TypeAlias = Fraction | EpsRatio
EPS = EpsRatio((_ZERO, _ONE), (_ONE,))


def leading_term(value: Exact) -> tuple[Fraction, int]:
    """(c, k) such that the value behaves as c × eps^k when eps goes to 0."""
    if isinstance(value, Fraction):
        return value, 0
    top, bottom = _order(value.numerator), _order(value.denominator)
    return value.numerator[top] / value.denominator[bottom], top - bottom


def limit(value: Exact) -> Fraction:
    """The limit of a bounded value when eps goes to 0."""
    coefficient, order = leading_term(value)
    return coefficient if order == 0 else _ZERO


def is_negative(value: Exact) -> bool:
    return leading_term(value)[0] < 0


def total(values: Iterable[Exact]) -> Exact:
    result: Exact = _ZERO
    for value in values:
        result = result + value
    return result


def is_too_large(value: Exact) -> bool:
    """Whether further arithmetic on the value could take unbounded time."""
    bits = limits.COMPUTED_DIGITS * 10 // 3
    return any(
        len(polynomial) > limits.EPS_DEGREE + 1
        or any(max(abs(c.numerator), c.denominator).bit_length() > bits for c in polynomial)
        for polynomial in _as_ratio(value)
    )


def exact_text(value: Exact) -> str:
    """The value for a reader: `0.25`, `1/3`, `1 - eps`."""
    if isinstance(value, Fraction):
        return exact_number(value)
    sides = [_polynomial_text(part, exact_number) for part in _as_ratio(value)]
    if value.denominator == (_ONE,):
        return sides[0]
    return "/".join(text if re.fullmatch(r"[\w.]+", text) else f"({text})" for text in sides)


def read_decimal(text: str) -> Fraction | None:
    """The decimal that was typed, exactly, or None if the text is not a decimal."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        return None
    digits, exponent = match[1].replace(".", ""), match[2] or "0"
    if len(digits) > limits.DIGITS:
        raise GmcpError(f"{shortened(text)} has more than {limits.DIGITS} digits")
    if len(exponent) > 6 or abs(int(exponent)) > limits.EXPONENT:
        raise GmcpError(f"{shortened(text)} has an exponent beyond {limits.EXPONENT}")
    return Fraction(text)


def read_number(value: object, what: str) -> Fraction:
    """An argument as an exact number. A float is the decimal that Python prints for it."""
    if isinstance(value, Fraction):
        return value
    top, slash, bottom = str(value).partition("/")
    numerator, denominator = (
        read_decimal(top.strip()),
        read_decimal(bottom.strip() if slash else "1"),
    )
    if numerator is None or not denominator:
        raise GmcpError(f"{what} is {shortened(repr(value))}. Give a number.")
    return numerator / denominator


def _as_ratio(value: Exact) -> tuple[_Polynomial, _Polynomial]:
    if isinstance(value, EpsRatio):
        return value.numerator, value.denominator
    return _trimmed([value]), (_ONE,)


def _trimmed(coefficients: list[Fraction]) -> _Polynomial:
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients)


def _order(polynomial: _Polynomial) -> int:
    return next(power for power, coefficient in enumerate(polynomial) if coefficient)


def _sum(a: _Polynomial, b: _Polynomial) -> _Polynomial:
    return _trimmed([x + y for x, y in zip_longest(a, b, fillvalue=_ZERO)])


def _product(a: _Polynomial, b: _Polynomial) -> _Polynomial:
    result = [_ZERO] * (len(a) + len(b))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            result[i + j] += x * y
    return _trimmed(result)


def _divided(a: _Polynomial, b: _Polynomial) -> tuple[_Polynomial, _Polynomial]:
    quotient: _Polynomial = ()
    while len(a) >= len(b):
        term = (*[_ZERO] * (len(a) - len(b)), a[-1] / b[-1])
        quotient = _sum(quotient, term)
        a = _sum(a, tuple(-c for c in _product(term, b)))
    return quotient, a


def _reduced(top: _Polynomial, bottom: _Polynomial) -> Exact:
    if not top:
        return _ZERO
    if len(bottom) > 1:
        common, rest = top, bottom
        while rest:
            common, rest = rest, _divided(common, rest)[1]
        top, bottom = _divided(top, common)[0], _divided(bottom, common)[0]
    scale = bottom[_order(bottom)]
    if len(top) == len(bottom) == 1:
        return top[0] / scale
    return EpsRatio(tuple(c / scale for c in top), tuple(c / scale for c in bottom))


def _polynomial_text(polynomial: _Polynomial, shown: Callable[[Fraction], str]) -> str:
    terms = []
    for power, coefficient in enumerate(polynomial):
        if coefficient:
            size = [shown(abs(coefficient))] if abs(coefficient) != 1 or not power else []
            sign = "-" if coefficient < 0 else ""
            terms.append(sign + "*".join(size + ["eps"] * power))
    return " + ".join(terms).replace("+ -", "- ")


def literal(value: Exact) -> str:
    """`0.25`, `1/3`, `1 - eps`. Unlike the text for a reader, it is never rounded."""
    if isinstance(value, Fraction):
        decimal = number(value, 25)
        return decimal if Fraction(decimal) == value else str(value)
    top, bottom = (_polynomial_text(part, literal) for part in _as_ratio(value))
    return top if bottom == "1" else f"({top})/({bottom})"
