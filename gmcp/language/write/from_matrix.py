"""Writing a strategy for a weight vector and a transition matrix that a program has rounded."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from gmcp.common.errors import GmcpError, printable
from gmcp.common.wording import shortened, suggestion
from gmcp.language.compile.arithmetic import Arithmetic, as_let
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.faults import Faults
from gmcp.language.syntax.tokens import as_name
from gmcp.language.write.format import WIDTH, laid_out, string_literal
from gmcp.model import limits
from gmcp.model.exact import Exact, is_negative, literal, read_decimal, read_number, total
from gmcp.model.matrix import Matrix, MatrixCell

# R and Excel users mark the diagonal, which has no meaning, in these ways.
_DIAGONAL = ("", "NA", "NaN", "x", "X")
# Targets with one share go on one line from this many on.
_GROUPED = 3
# A double carries this many decimals; those after them are noise.
_FLOAT_DECIMALS = 15

# A number, or an expression in symbols as it is to be written.
_Share: TypeAlias = Exact | str


@dataclass(frozen=True)
class Imported:
    # In the canonical layout, with the notes as its opening comment.
    text: str
    # Everything in it that is not exactly what was given.
    notes: tuple[str, ...]
    # Those that are not about the reading of files, worded as the message of a warning is.
    messages: tuple[str, ...]


class _Row(NamedTuple):
    values: tuple[Exact, ...]
    notes: tuple[str, ...] = ()


def strategy_draft(
    matrix: Matrix, alpha: str, sides: int, title: str, exact: bool, symbols: Mapping[str, object]
) -> Imported:
    lets, unset = _lets(matrix, symbols)
    given = matrix.names or tuple(f"H{i + 1}" for i in range(len(matrix.weights)))
    names = _names(given)
    subjects = [f"the weight of {name}" for name in names]
    weights = _row(_valued(matrix.weights, lets), subjects, "the weights", exact)
    rows = [
        _transitions(_valued(cells, lets), i, names, exact)
        for i, cells in enumerate(matrix.transitions)
    ]
    renamed = [
        f"{_label(old)} cannot be a name, so it is the label of {new}"
        for old, new in zip(given, names, strict=True)
        if old and old != new
    ]
    read = (note for shares in (weights, *rows) for note in shares.notes)
    messages = tuple(dict.fromkeys([*unset, *renamed, *read]))
    notes = (*dict.fromkeys(matrix.notes), *(f"{message}." for message in messages))
    lines = [
        *(f"# {row}" for note in notes for row in textwrap.wrap(printable(note), WIDTH - 2)),
        "gmcp 1",
        *([f"strategy {_label(title)}"] if title else []),
        "",
        f"alpha {alpha} {'one' if sides == 1 else 'two'}-sided",
        *(f"let {name} = {value}" for name, value in lets.items()),
        "",
        *map(_hypothesis, names, given, _written(matrix.weights, weights)),
        "",
        *_edges(names, list(map(_written, matrix.transitions, rows))),
    ]
    text = "\n".join(lines)
    # Anything past a limit must be refused by the compiler's own words before it is laid out.
    source = compile_strategy(text, "the imported strategy").source
    return Imported(laid_out(source), notes, messages)


def _lets(matrix: Matrix, values: Mapping[str, object]) -> tuple[dict[str, str], list[str]]:
    """The value of each symbol, and a note for each that was given none."""
    cells = (cell for row in (matrix.weights, *matrix.transitions) for cell in row)
    symbols = dict.fromkeys(symbol for cell in cells for symbol in cell.symbols)
    lets = dict.fromkeys(symbols, f"1/{len(symbols) + 1}")
    for name, value in values.items():
        if name not in symbols:
            raise GmcpError(f"The graph has no symbol {name}. {suggestion(name, symbols)}".strip())
        lets[name] = literal(read_number(value, f"The value of {name}"))
    note = "{0} has no value in the graph, and {1} is only a placeholder. Set `let {0}` as planned"
    return lets, [note.format(name, lets[name]) for name in symbols if name not in values]


def _valued(cells: Sequence[MatrixCell], lets: dict[str, str]) -> list[MatrixCell]:
    def value(word: re.Match[str]) -> str:
        return f"({lets[word[0]]})" if word[0] in lets else word[0]

    return [MatrixCell(re.sub(r"\w+", value, c.text), c.place) if c.symbols else c for c in cells]


def _written(cells: Sequence[MatrixCell], row: _Row) -> list[_Share]:
    return [c.text if c.symbols else value for c, value in zip(cells, row.values, strict=True)]


def _transitions(cells: Sequence[MatrixCell], i: int, names: list[str], exact: bool) -> _Row:
    own, cells = cells[i], list(cells)
    if own.text in _DIAGONAL:
        cells[i] = MatrixCell("0", own.place)
    subjects = [f"the share from {names[i]} to {name}" for name in names]
    turned = " A row is what a hypothesis passes on: is the matrix transposed?"
    shares = _row(cells, subjects, f"the shares from {names[i]}", exact, turned)
    if shares.values[i]:
        raise GmcpError(
            f"{own.place}: {names[i]} passes {shortened(own.text)} to itself. The diagonal of a "
            "transition matrix is 0: check that the columns are in the order of the rows."
        )
    return shares


def _row(
    cells: Sequence[MatrixCell], subjects: list[str], what: str, exact: bool, hint: str = ""
) -> _Row:
    """Shares that should sum to 1 at most. `subjects` says what each cell is, for messages."""
    typed = tuple(map(_value, cells, subjects))
    shares = _Row(typed) if exact else _unrounded([cell.text for cell in cells], typed)
    for cell, subject, value in zip(cells, subjects, shares.values, strict=True):
        if is_negative(value) or is_negative(Fraction(1) - value):
            raise GmcpError(
                f"{cell.place}: {subject} is {shortened(cell.text)}. It must be between 0 and 1."
            )
    if is_negative(Fraction(1) - (whole := total(shares.values))):
        raise GmcpError(
            f"{cells[0].place}: {what} sum to {shortened(literal(whole))}. They can sum to 1 at "
            f"most. Write rounded numbers as fractions, such as 2/3.{hint}"
        )
    return shares


def _names(given: Sequence[str]) -> list[str]:
    if len(given) > limits.HYPOTHESES:
        raise GmcpError(f"The matrix has more than {limits.HYPOTHESES} hypotheses.")
    if repeated := next((name for name in given if name and given.count(name) > 1), None):
        raise GmcpError(f"Two hypotheses are named {_label(repeated)}. Rename one of them.")
    names: list[str] = []
    for i, old in enumerate(given):
        word = re.sub(r"[\W_]+", "_", old).strip("_")
        choices = [old, word, f"H{word or i + 1}", *(f"H{i + 1}_{k}" for k in range(len(given)))]
        free = (c for c in choices if c not in names and (c == old or c not in given))
        names.append(next(name for name in free if name and as_name(name) == name))
    return names


def _label(text: str) -> str:
    return string_literal(printable(text))


def _hypothesis(name: str, given: str, weight: _Share) -> str:
    label = f" {_label(given)}" if given and given != name else ""
    return f"hypothesis {name}{label}" + (f" {{ weight {_share(weight)} }}" if weight else "")


def _share(value: _Share) -> str:
    """1/2 reads better than 0.5 beside 1/3, and 0.35 better than 7/20."""
    is_simple = isinstance(value, Fraction) and value.denominator in (2, 4, 8, 16)
    return str(value) if is_simple or isinstance(value, str) else literal(value)


def _edges(names: list[str], rows: list[list[_Share]]) -> Iterator[str]:
    targets = [[k for k, share in enumerate(row) if share] for row in rows]
    for i, (source, row) in enumerate(zip(names, rows, strict=True)):
        groups: dict[_Share, list[str]] = {}
        for k in targets[i]:
            groups.setdefault(row[k], []).append(names[k])
        for share, group in groups.items():
            k = targets[i][0]
            if targets[i] == [k] and targets[k] == [i] and share == rows[k][i] == 1:
                if i < k:
                    yield f"{source} <-> {group[0]}"
            elif share == Fraction(1, len(group)):
                yield f"{source} -> {', '.join(group)}"
            elif len(group) >= _GROUPED:
                yield f"{source} -> {', '.join(group)} : {_share(share)} each"
            else:
                yield from (f"{source} -> {target} : {_share(share)}" for target in group)


def _value(cell: MatrixCell, subject: str) -> Exact:
    with suppress(GmcpError):
        if (value := _evaluated(cell.text)) is not None:
            return value
    shown = f'"{printable(shortened(cell.text))}"' if cell.text else "missing"
    raise GmcpError(
        f"{cell.place}: {subject} is {shown}. Give a number such as 0, 0.5, 1/3 or 1 - eps."
    )


@lru_cache(maxsize=1024)
def _evaluated(text: str) -> Exact | None:
    if (decimal := read_decimal(text)) is not None:
        return decimal
    let = as_let(text)
    return Arithmetic([let], set(), Faults(text, "")).values.get("_") if let else None


def _unrounded(texts: list[str], typed: tuple[Exact, ...]) -> _Row:
    """Fractions where they make the row sum to 1, or are evident and do not spoil its sum."""
    decimals = {text: _decimals(text) for text in dict.fromkeys(texts)}
    near = {text: value for text in decimals if (value := _fraction_near(text, decimals[text]))}
    evident = {t: value for t, value in near.items() if _is_evident(value, decimals[t])}
    before = total(typed)
    for taken in (near, evident, {}):
        values = tuple(taken.get(text, value) for text, value in zip(texts, typed, strict=True))
        after = total(values) if taken else before
        completes = after == 1 != before
        harmless = after == 1 or (before != 1 and is_negative(after - Fraction(1)))
        if completes or (taken == evident and harmless):
            break
    notes = [
        f"{text} was read as {literal(value)}"
        if text in taken
        else f"{text} was kept as it is. Write {literal(value)} if that is meant"
        for text, value in near.items()
    ]
    if max(decimals.values()) >= _FLOAT_DECIMALS and isinstance(after, Fraction) and after != 1:
        return _without_noise(_Row(values, tuple(notes)), after - 1)
    return _Row(values, tuple(notes))


def _decimals(text: str) -> int:
    return 0 if read_decimal(text) is None else -int(Decimal(text).as_tuple().exponent)


def _fraction_near(text: str, decimals: int) -> Fraction | None:
    """A simple fraction within a unit of the last digit. More digits allow a less simple one."""
    if decimals < 3:
        return None
    value, decimals = Fraction(text), min(decimals, _FLOAT_DECIMALS)
    simple = value.limit_denominator(round(10 ** (decimals / 3)))
    if simple == value or simple <= 0 or abs(simple - value) >= Fraction(1, 10**decimals):
        return None
    # 0.999999 beside 0.000001 is a small edge, not a rounded 1.
    has_decimal = "/" not in literal(simple)
    return None if has_decimal and decimals < _FLOAT_DECIMALS else simple


def _is_evident(fraction: Fraction, decimals: int) -> bool:
    """Whether a decimal that was meant would be this near to it under 1% of the time."""
    return decimals >= 4 and fraction.denominator**4 <= 10 ** min(decimals, _FLOAT_DECIMALS)


def _without_noise(shares: _Row, excess: Fraction) -> _Row:
    """A row of doubles that was scaled to sum to 1 misses it in the last digits."""
    values = [value for value in shares.values if isinstance(value, Fraction)]
    if len(values) < len(shares.values) or abs(excess) > Fraction(len(values), 10**_FLOAT_DECIMALS):
        return shares
    values[values.index(max(values))] -= excess
    note = "Where a sum missed 1 by floating-point error, its largest term was adjusted to make 1"
    return _Row(tuple(values), (*shares.notes, note))
