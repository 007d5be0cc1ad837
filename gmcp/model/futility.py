"""Rules for giving up early, and the thresholds that they share with `reject only if`."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from gmcp.common.errors import Span
from gmcp.common.numerals import percent
from gmcp.common.wording import exact_number
from gmcp.model.conditions import Condition
from gmcp.model.method import Method

if TYPE_CHECKING:
    from gmcp.model.boundaries import SpendingFunction

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
POWER = "conditional power"


@dataclass(frozen=True)
class Threshold:
    """A comparison of a hypothesis's result at one analysis with a stated value."""

    analysis: int
    # `z`, `p`, POWER, or the hypothesis's measure for its estimate.
    quantity: str
    relation: str
    value: Fraction
    # For conditional power: the measure and the effect that is assumed. None for the trend.
    under: tuple[str, Fraction] | None = None

    @property
    def is_estimate(self) -> bool:
        return self.quantity not in ("z", "p", POWER)

    def holds(self, value: Any) -> Any:
        """For one value of the quantity, or for an array."""
        return RELATIONS[self.relation](value, float(self.value))

    def __str__(self) -> str:
        value = percent(self.value) if self.quantity == POWER else exact_number(self.value)
        under = f" under {self.under[0]} {exact_number(self.under[1])}" if self.under else ""
        return f"{self.quantity} {self.relation} {value}{under}"


@dataclass(frozen=True)
class Futility(Method):
    """A node's futility bounds, stated look by look or by spending beta. They apply to the
    members that are tested first."""

    thresholds: tuple[Threshold, ...] = ()
    spending: SpendingFunction | None = None
    power: Fraction = Fraction(0)
    binding: bool = False
    span: Span = field(default=Span(), compare=False)

    keyword = "futility"

    def at(self, analysis: int) -> Threshold | None:
        return next((t for t in self.thresholds if t.analysis == analysis), None)

    @property
    def kind(self) -> str:
        return "binding" if self.binding else "non-binding"


class FutilityStop(NamedTuple):
    """A `decide` block that can only stop the whole trial. It is never binding."""

    analysis: int
    # Over the texts of its comparisons, each of which has its hypothesis and its threshold.
    when: Condition
    comparisons: tuple[tuple[str, str, Threshold], ...]
