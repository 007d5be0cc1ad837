"""Boundary rules, and the schedule that a rule makes of one node's looks.

Levels and p-values here are on the strategy's scale. Only `spends` and z are one-sided.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from gmcp.common.numerals import Real
from gmcp.model import limits
from gmcp.model.exact import exact_text
from gmcp.model.method import Method
from gmcp.model.observations import PValue

if TYPE_CHECKING:
    from gmcp.model.hypotheses import Node


@dataclass(frozen=True)
class ScheduledLook:
    # The index of the look in the node, and of its analysis in the strategy.
    index: int
    analysis: int
    # Observed where `observed`, and otherwise planned, in the node's unit.
    information: Fraction | None
    observed: bool
    spending_time: Fraction
    # The most that a count not yet reported could make the spending time.
    latest_time: Fraction = field(compare=False)


@dataclass(frozen=True)
class Looks:
    """The looks of a node that were not skipped, with what a rule must know of the strategy."""

    node: Node
    looks: tuple[ScheduledLook, ...]
    sides: int
    analyses: tuple[str, ...]
    ties_reject: bool
    # The most that any level can become.
    alpha: Fraction
    # How many of the looks there are up to the last with a p-value. The rest may yet be skipped.
    settled: int = field(compare=False)


@dataclass(frozen=True)
class Boundary:
    """One look's boundary at one level."""

    analysis: str
    information: float | None
    information_fraction: float
    spending_time: float
    # The level available at this look.
    level: float
    cumulative_alpha: float
    # Infinite where the look spends nothing.
    z: float
    # The nominal p-value boundary, on the strategy's scale.
    p: float
    futility_z: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "z": self.z if math.isfinite(self.z) else None}


@dataclass(frozen=True)
class Schedule(Looks, ABC):
    """A node's boundaries at any level (Maurer and Bretz 2013). `levels` arguments have one entry
    for each of the node's planned looks: the level available there."""

    rule: BoundaryRule
    # This is the first member's schedule. Those of the members whose counts differ from its:
    partners: Mapping[str, Schedule] = field(default_factory=dict, compare=False, kw_only=True)
    # The futility bounds on z by look and, if they spend beta, the drift at which they do.
    futility: tuple[float | None, ...] = field(default=(), kw_only=True)
    design_drift: float | None = field(default=None, kw_only=True)

    @abstractmethod
    def spends(self, levels: Sequence[Real]) -> list[Real]:
        """The one-sided alpha that each look spends."""

    @abstractmethod
    def critical_values(self, levels: Sequence[Real]) -> list[float]:
        """z at each look whose information is known to rise; infinite where it spends nothing."""

    @abstractmethod
    def boundary(self, k: int, levels: Sequence[Real]) -> Real:
        """The nominal p-value boundary of look k: a Fraction wherever it is rational."""

    @abstractmethod
    def critical_level(self, k: int, p: Fraction, shape: Sequence[Fraction]) -> Real:
        """The smallest level at which look k's boundary reaches p, or infinity if none below 1.

        `shape` is the part of the level that is available at each look, and ends in 1. With
        all of it available throughout, this is the repeated p-value.
        """

    def bracket(self, k: int, levels: Sequence[Real]) -> tuple[float, float]:
        """Limits on a boundary, for a rule that can give them more cheaply than the boundary."""
        boundary = float(self.boundary(k, levels))
        return boundary * (1 - 1e-9), boundary * (1 + 1e-9)

    def spent(self, k: int, level: Real) -> Real:
        """The alpha spent up to and at look k, where the level is held throughout."""
        return self.sides * sum(self.spends(self.throughout(level))[: k + 1])

    def fixed(self, k: int) -> Fraction | None:
        """The boundary of look k, if it stays the same as the level rises."""
        return self.node.looks[self.looks[k].index].fixed

    def futility_at(self, k: int) -> float | None:
        return self.futility[k] if k < len(self.futility) else None

    def shown_z(self, k: int, levels: Sequence[Real]) -> float:
        """The critical value for a reader, who is told even one that no p-value can reach."""
        return self.critical_values(levels)[k]

    def of(self, member: str) -> Schedule:
        return self.partners.get(member, self)

    def throughout(self, level: Real) -> tuple[Real, ...]:
        return (level,) * len(self.node.looks)

    def held_by(self, analysis: int) -> int:
        """The number of looks up to and at an analysis."""
        return sum(look.analysis <= analysis for look in self.looks)

    def usable_looks(self, analysis: int) -> range:
        """The looks whose p-values may be compared with their boundaries at this analysis."""
        held = self.held_by(analysis)
        if not held or self.node.lookback == "all":
            return range(held)
        if self.node.lookback == "none" and self.looks[held - 1].analysis != analysis:
            return range(0)
        return range(held - 1, held)

    @property
    def plan(self) -> Hashable:
        """Equal for schedules that have the same boundaries at every level."""
        return self.rule, self.looks, self.node.looks, self.node.futility, self.futility

    @cached_property
    def information(self) -> list[float]:
        """For the correlations. It stops short where an earlier look has overtaken the plan."""
        amounts: list[float] = []
        for look in self.looks:
            amount = float(look.information or 1)
            if amounts and amount < amounts[-1] * (1 + limits.INFORMATION_GROWTH):
                break
            amounts.append(amount)
        return amounts

    def could_spend(self, k: int, levels: Sequence[Real]) -> bool:
        """Whether look k spends alpha on any count that it may yet have."""
        if self.spends(levels)[k]:
            return True
        kept, look = self.looks[: min(k, self.settled)], self.looks[k]
        time = max([look.latest_time, *(earlier.spending_time for earlier in kept)])
        return (
            replace(self, looks=(*kept, replace(look, spending_time=time))).spends(levels)[-1] > 0
        )

    def crossing_level(
        self, k: int, p: PValue, shape: tuple[Fraction, ...] | None = None, *, hopeful: bool
    ) -> Real:
        """`critical_level` for the top of a p-value's range or, if hopeful, for its bottom."""
        # A fixed boundary never rises, so a tie with it is decided once and for all.
        if (fixed := self.fixed(k)) and not p.crosses(fixed, self.ties_reject, hopeful=hopeful):
            return math.inf
        end, known = p.low if hopeful else p.high, self._critical_levels
        key = k, end.as_integer_ratio(), shape  # a Fraction is slow to hash
        if (level := known.get(key)) is None:
            whole = (Fraction(1),) * len(self.node.looks)
            level = known[key] = self.critical_level(k, end, shape or whole)
        return level

    @cached_property
    def _critical_levels(self) -> dict[Hashable, Real]:
        return {}

    def rows(self, levels: Sequence[Real]) -> tuple[Boundary, ...]:
        spends = self.spends(levels)
        maximum = self.node.looks[-1].information or Fraction(1)
        rows = []
        for k, z in enumerate(self.critical_values(levels)):
            look = self.looks[k]
            rows.append(
                Boundary(
                    analysis=self.analyses[look.analysis],
                    information=None if look.information is None else float(look.information),
                    information_fraction=float((look.information or 1) / maximum),
                    spending_time=float(look.spending_time),
                    level=float(levels[look.index]),
                    cumulative_alpha=float(sum(spends[: k + 1]) * self.sides),
                    z=z if math.isfinite(z) else self.shown_z(k, levels),
                    p=float(self.boundary(k, levels)),
                    futility_z=self.futility_at(k),
                )
            )
        return tuple(rows)


class Parameter(NamedTuple):
    """The one parameter of a boundary rule, which lies strictly between its limits."""

    least: int
    most: int


@dataclass(frozen=True)
class BoundaryRule(Method):
    """How a level becomes a boundary at each look."""

    parameters: tuple[Fraction, ...] = ()

    parameter: ClassVar[Parameter | None] = None
    # Up to this one-sided level no boundary tightens as the level rises, which recycling needs.
    monotone_up_to: ClassVar[float] = 1.0

    @abstractmethod
    def schedule(self, looks: Looks) -> Schedule: ...

    @property
    def delta(self) -> Fraction | None:
        """Its shape, if it is of the family of Wang and Tsiatis."""
        return None

    @property
    @abstractmethod
    def description(self) -> str:
        """Its name, source and formula, to follow "by" or "from"."""

    def interim_z(self) -> Fraction | None:
        """The boundary of every interim look, if it fixes one."""
        return None

    def shape(self, fraction: float) -> float | None:
        """What z is proportional to at a planned information fraction, if the rule says."""
        return None

    def __str__(self) -> str:
        if not self.parameters:
            return self.keyword
        return f"{self.keyword}({', '.join(map(exact_text, self.parameters))})"


@dataclass(frozen=True)
class SpendingFunction(BoundaryRule):
    """A(t, level), the one-sided alpha that is spent by the spending time t."""

    # Whether A(t, level) is level × A(t, 1).
    is_proportional: ClassVar[bool] = True
    # If not, it takes one cumulative share for each look, and these stand in for the times.
    uses_time: ClassVar[bool] = True

    @abstractmethod
    def spent(self, time: Real, level: Real) -> Real:
        """A(t, level), for t and the level between 0 and 1."""

    @property
    @abstractmethod
    def title(self) -> str:
        """For a legend: `Power (3)`."""

    def search_start(self, time: float, spent: float) -> tuple[float, float]:
        """About the level that spends so much by this time, and how steeply the probit of what
        is spent rises with that of the level. They only speed up a search."""
        share = float(self.spent(time, 0.01)) / 0.01 if time < 1 else 1.0
        return spent / share if share else 1.0, 1.0

    def z_beyond_floats(self, time: float, level: float) -> float:
        """The z of a first look that spends too little for floating point."""
        return math.inf
