"""What was observed: p-values as they were typed, with the information behind them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from gmcp.common.numerals import Real
from gmcp.common.wording import number


@dataclass(frozen=True)
class PValue:
    """An exact p-value (`low == high`) or a range such as `<.0001`, on the strategy's scale."""

    low: Fraction
    high: Fraction
    # The range leaves out its ends: `<` and `>`, as opposed to `≤` and `≥`.
    strict: bool = False
    # Half a unit in the last digit printed in a table; 0 where the value is taken as exact.
    rounding: Fraction = Fraction(0)

    @classmethod
    def exactly(cls, value: Fraction) -> PValue:
        return cls(value, value)

    @classmethod
    def of_z(cls, z: float, sides: int) -> PValue:
        """From a normal statistic that is positive for a benefit."""
        tail = math.erfc((z if sides == 1 else abs(z)) / math.sqrt(2)) / 2
        return cls.exactly(Fraction(sides * tail))

    @property
    def is_range(self) -> bool:
        return self.low is not self.high and self.low != self.high

    @property
    def is_typed(self) -> bool:
        """Whether it is a short decimal, unlike one that was computed from a statistic."""
        return Fraction(number(self.high, 10)) == self.high

    def crosses(self, boundary: Real, ties_reject: bool, *, hopeful: bool = False) -> bool:
        """Whether all of its range crosses the boundary or, if hopeful, any of it."""
        if boundary <= 0:
            return False
        end = self.low if hopeful else self.high
        if end != boundary:
            return end < boundary
        if self.strict and self.is_range:
            return not hopeful
        return ties_reject

    def text(self, digits: int = 10) -> str:
        low, high = number(self.low, digits), number(self.high, digits)
        if not self.is_range:
            return high
        if self.low == 0:
            return ("<" if self.strict else "<=") + high
        if self.high == 1:
            return (">" if self.strict else ">=") + low
        return f"{low} to {high}"

    def __str__(self) -> str:
        return self.text()


@dataclass(frozen=True)
class Estimate:
    """An effect on the scale on which it is normal, for confidence bounds."""

    value: float
    standard_error: float
    # +1 where larger values are a benefit, -1 where smaller ones are, 0 if either may reject.
    benefit: int
    # The effect under the null hypothesis: 0, or a non-inferiority margin.
    null: float = 0.0
    # The effect is a ratio, and these are figures of its logarithm.
    is_log: bool = False
    # Where the estimate over its standard error has a t distribution.
    df: float | None = None


@dataclass(frozen=True)
class Understanding:
    """A result as the reader understood it, on the scale on which it is reported."""

    # The fact that gave the p-value, as `p`, `z`, `t` or `interval`.
    basis: str = ""
    # Its file and sheet, without the folder, and its cell as a spreadsheet names it: `E2`.
    source: str = ""
    cell: str = ""
    # The p-value as it was given, and the sides that it was taken to have.
    given_p: PValue | None = None
    sides: int = 0
    # For a benefit, against the null value; None where the direction is not known.
    one_sided_p: PValue | None = None
    # `hazard ratio`, or only `ratio` or `difference` where no more is known.
    measure: str = ""
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    confidence: float | None = None
    null: float | None = None
    # The arms compared, or the term of the model, as the table names them.
    comparison: str = ""
    # What its count is of: `events` or `patients`.
    counted: str = ""


@dataclass(frozen=True)
class Kept:
    """What a look had when it was held, in place of what an amended strategy would give it."""

    time: Fraction
    boundary: Fraction | None = None


@dataclass(frozen=True)
class Observation:
    """The result of one hypothesis at one analysis."""

    p: PValue | None = None
    # In the unit of the plan: a count of events or patients, or a fraction.
    information: Fraction | None = None
    # The look did not take place, which differs from a result that is missing.
    skipped: bool = False
    estimate: Estimate | None = None
    # The normal statistic where one was given or implied, positive for a benefit.
    z: float | None = None
    # The hypothesis was dropped at an interim decision before this look.
    dropped: bool = False
    # By name, the further figures that model/quantities.py lists.
    quantities: tuple[tuple[str, Fraction], ...] = ()
    # +1 where the effect is a benefit against its null value, -1 for a harm, 0 if not shown.
    direction: int = 0
    # The look was held, but the hypothesis was not tested or did not cross. Its p is 1.
    held: bool = False
    # The lowest and highest value that round to the spending time in a table. It is only checked.
    spending_time: tuple[Fraction, Fraction] | None = None
    # The same for the estimate on the scale of its measure, where a rule compares it with a value.
    estimated: tuple[float, float] | None = None
    kept: Kept | None = None
    # The patients on treatment and on control, where each was counted.
    arm_sizes: tuple[Fraction, Fraction] | None = field(default=None, kw_only=True)
    understanding: Understanding | None = field(default=None, compare=False)
    # Where it was read, for messages: `results.csv, row 4`.
    place: str = field(default="", compare=False)

    @property
    def has_result(self) -> bool:
        return self.p is not None or self.z is not None or bool(self.quantities or self.estimated)

    def quantity(self, name: str) -> Fraction | None:
        return dict(self.quantities).get(name)


# By (hypothesis or statistic, analysis).
Observations: TypeAlias = Mapping[tuple[str, str], Observation]


@dataclass(frozen=True)
class Doubt:
    """Something assumed or implausible. Its text gives the place, the value and a remedy."""

    text: str
    # What the results would be if the assumption were wrong, by (hypothesis, analysis). Empty
    # where that cannot be known.
    otherwise: tuple[tuple[tuple[str, str], Observation], ...] = ()
    # Those results are ranges, which are to be used where they leave a decision open.
    is_open: bool = False


@dataclass(frozen=True)
class Expectation:
    """A hypothesis that a case should reject, and when, if that is stated."""

    hypothesis: str
    analysis: str | None = None


@dataclass(frozen=True)
class Case:
    """One set of results: a trial, a scenario or a row of a wide table."""

    name: str
    results: tuple[tuple[tuple[str, str], Observation], ...]
    # Exactly what should be rejected; None where the case expects nothing in particular.
    expected: tuple[Expectation, ...] | None = None
    # What the reader wants the user to know: rows set aside, values converted.
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    # The name and the SHA-256 of each file that was read.
    digests: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @property
    def observations(self) -> Observations:
        return dict(self.results)
