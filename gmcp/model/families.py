"""Families: several hypotheses that are one node of the graph, with a test of their own."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

from gmcp.common.errors import Span
from gmcp.model.exact import exact_text
from gmcp.model.hypotheses import Share
from gmcp.model.method import Method

if TYPE_CHECKING:
    from gmcp.model.strategy import Strategy


@dataclass(frozen=True)
class Family(Method):
    """Its members stay nodes of the strategy, each with its own looks and conditions."""

    name: str = ""
    # Of its members' nodes.
    names: tuple[str, ...] = ()
    # From 0, which is Bonferroni's test, to 1, which is none.
    truncation: Fraction = Fraction(1)
    label: str = ""
    weight: Share = field(default=Share(Fraction(0)))
    span: Span = field(default=Span(), compare=False)

    # A member's critical value rises with the rank of its p-value.
    is_step_up: ClassVar[bool] = True
    uses_correlations: ClassVar[bool] = False

    @abstractmethod
    def share(self, rank: int, count: int) -> Fraction:
        """The untruncated share of the level for this smallest of so many p-values. For the very
        smallest it is 1/count."""

    @property
    @abstractmethod
    def formula(self) -> str:
        """`share`, of the rank i among k."""

    @property
    @abstractmethod
    def citation(self) -> str:
        """It follows "the procedure of"."""

    @abstractmethod
    def steps(self, below: str) -> Iterator[str]:
        """Its procedure for a plan, in terms of the critical values c_1 to c_n."""

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        """Sentences on the dependence that it assumes."""
        return iter(())

    def shares(self, count: int) -> tuple[Fraction, ...]:
        """The critical values by rank for an intersection of members, as shares of the level."""
        own = (1 - self.truncation) / len(self.names)
        return tuple(own + self.truncation * self.share(i + 1, count) for i in range(count))

    def error_fraction(self, count: int) -> Fraction:
        """The share of its level that the family keeps while it retains so many members."""
        if not count:
            return Fraction(0)
        return self.truncation + (1 - self.truncation) * count / len(self.names)

    def test_of(self, names: tuple[str, ...], weight: Fraction) -> RankedTest:
        return RankedTest(self, names, tuple(weight * share for share in self.shares(len(names))))

    @property
    def is_truncated(self) -> bool:
        return self.truncation < 1

    @property
    def title(self) -> str:
        return self.keyword.capitalize()

    def __str__(self) -> str:
        return self.title + f", truncated {exact_text(self.truncation)}" * self.is_truncated


@dataclass(frozen=True, eq=False)
class RankedTest:
    """It rejects an intersection if, for some i, the ith smallest p-value of these members is
    within the ith share of alpha."""

    family: Family
    names: tuple[str, ...]
    shares: tuple[Fraction, ...]
