"""A design: the methods on which a strategy's error control rests.

Beside these, each node has its boundary rule and each group its local test.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

from gmcp.common.errors import Objection
from gmcp.common.numerals import Real
from gmcp.model.adaptive import EarlyStop, InterimDecision, InterimReport, Measure
from gmcp.model.assumptions import Assumptions
from gmcp.model.boundaries import BoundaryRule
from gmcp.model.families import Family, RankedTest
from gmcp.model.method import Fact, Method
from gmcp.model.observations import Observations
from gmcp.model.prose import DesignTable, Passage, Section, Sentences

if TYPE_CHECKING:
    from gmcp.model.local_tests import Array
    from gmcp.model.strategy import Strategy


class Basis(Method):
    """A method on which the error control of a whole strategy can rest."""

    @property
    @abstractmethod
    def title(self) -> str:
        """It follows "cannot be used with"."""

    @property
    @abstractmethod
    def scope(self) -> str:
        """A sentence on what its boundaries apply to, if that is not plain."""

    @abstractmethod
    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        """The paragraphs with which a plan introduces it, with its sources."""

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        """Sentences on what it assumes beyond valid tests, and no check can show."""
        return iter(())

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        """Those that a plan has for it alone. They may take integration."""
        return iter(())


@dataclass(frozen=True)
class Weighting(Basis):
    """The share of alpha that each node has in each intersection, which is a set of nodes written
    as a number whose bit i stands for node i."""

    # With `gatekeeping`, the families in order. A hypothesis on its own is a family of one.
    chain: tuple[Family, ...] = ()

    # Its families are tested together in each intersection, not one after another.
    mixes: ClassVar[bool] = False
    # Otherwise there are no transitions, and every node has the weight 1.
    passes_alpha: ClassVar[bool] = False
    # Otherwise the error is controlled for each hypothesis alone.
    is_familywise: ClassVar[bool] = True

    @abstractmethod
    def weights(self, strategy: Strategy) -> Array:
        """By [intersection, node], to rounding error. A weight is 0 only where the true one is."""

    @abstractmethod
    def exact_weights(self, strategy: Strategy) -> Callable[[int], Mapping[str, Fraction]]:
        """From an intersection to the weights of its nodes."""

    def completed(self, strategy: Strategy, observations: Observations) -> Observations:
        """With the p-values that its `quantities` give."""
        return observations

    def retested_after(self, family: Family) -> tuple[str, ...]:
        """Those whose rejection, if there are any, lets the family be tested without truncation."""
        return ()

    def mixture(self) -> Mapping[tuple[str, ...], tuple[RankedTest, ...]]:
        """If it mixes: the tests of each intersection, whose members are in the chain's order."""
        return {}


@dataclass(frozen=True)
class Combination(Method):
    """How the stages of a trial are combined."""

    until_first_rejection: bool = False

    # It is the inverse normal method, whose z is that of a group sequential test. Any other holds
    # its statistic as the z that has it for a p-value.
    is_normal: ClassVar[bool] = False
    # What is compared with a boundary.
    statistic: ClassVar[str] = "combined p"

    @property
    @abstractmethod
    def title(self) -> str:
        """It follows "combined by"."""

    @abstractmethod
    def boundary(self, strategy: Strategy) -> BoundaryRule | None:
        """The rule that takes the place of the nodes' own, if one does."""

    @abstractmethod
    def weights(self, fractions: Array) -> Array:
        """Of the stages."""

    @abstractmethod
    def combined(self, stages: Array, fractions: Array) -> Array:
        """The z that meets the boundary at each look, from each stage's own z by [..., look,
        trial] and the planned information fractions of those looks."""

    @property
    @abstractmethod
    def citation(self) -> str:
        """It follows "Its stages are combined by"."""

    @abstractmethod
    def description(self, strategy: Strategy) -> Iterator[Passage]:
        """Its formula and its boundaries."""


class Absence(NamedTuple):
    """A hypothesis is not tested from some analysis on."""

    since: int
    reason: Fact | None
    # It may yet go on, once the results show the decision.
    is_provisional: bool = False


class Ending(NamedTuple):
    """How far a trial came."""

    held: int
    stop: EarlyStop | None
    # The index of the analysis of each rejection.
    rejected: Mapping[str, int]


class Course:
    """What an interim rule makes of one trial's results. As it stands, everything goes on."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        self.strategy = strategy
        # What the tests are given.
        self.observations = observations
        reported = {
            at
            for (_, at), o in observations.items()
            if o.p or o.estimated or (o.skipped and not o.dropped)
        }
        # How many analyses there are up to the last with any result.
        self.held = max(
            (i for i, at in enumerate(strategy.analyses, 1) if at in reported), default=0
        )
        # Those that this course has at all.
        self.analyses: Container[int] = range(len(strategy.analyses))
        self.absences: dict[str, Absence] = {}
        # The analysis after which no hypothesis goes on.
        self.futile_at: int | None = None
        # The initial weights, as shares of `level`.
        self.weights = {node.name: node.weight.limit for node in strategy.nodes}
        self.level = strategy.alpha
        # In place of the nodes' own.
        self.boundary: BoundaryRule | None = None
        # Those of `observations` that stand for the results given, in the steps as well.
        self.restated: Observations = {}

    def absent_at(self, analysis: int) -> set[str]:
        return {name for name, absence in self.absences.items() if absence.since <= analysis}

    def alpha_for(self, level: Real) -> Real:
        """The familywise alpha at which the rule would set this level."""
        return level

    def reports(self, ending: Ending) -> tuple[InterimReport, ...]:
        """One for each decision so far."""
        return ()

    def warnings(self, ending: Ending) -> Iterator[Fact]:
        return iter(())

    def notes(self, ending: Ending) -> Iterator[Fact]:
        return iter(())


class SoFar(NamedTuple):
    """An array of trials at a decision."""

    # By [look, trial], and of one stage where stages are combined. It is −∞ for what has left.
    z: Mapping[str, Array]
    # For a population, the events of each stage.
    events: Mapping[str, list[float]]


# By trial.
Values: TypeAlias = Mapping[Measure, "Array"]


class InterimRule(Basis):
    """Which hypotheses go on from an interim analysis, and at which level."""

    # An untested statistic picks the one branch whose results count.
    branches: ClassVar[bool] = False
    # The hypotheses are arms, each counted on its own, of which the best goes on.
    selects_arm: ClassVar[bool] = False

    @abstractmethod
    def course(self, strategy: Strategy, observations: Observations) -> Course: ...

    def level(self, strategy: Strategy) -> Fraction:
        """What the hypotheses that go on have to share."""
        return strategy.alpha

    def boundary(self, strategy: Strategy) -> BoundaryRule | None:
        """The rule that takes the place of the nodes' own, as planned."""
        return None

    def inflation(self, strategy: Strategy) -> Objection | None:
        """What only integration reveals, in a strategy that meets all other conditions."""
        return None

    def tables(self, strategy: Strategy) -> list[DesignTable]:
        """The figures of its design that hold whatever is assumed."""
        return []

    def tables_under(
        self, strategy: Strategy, truth: Assumptions, target: Fraction | None
    ) -> list[DesignTable]:
        """Those that integration gives under these assumptions."""
        return []

    @abstractmethod
    def measures(self, strategy: Strategy, decision: InterimDecision, seen: SoFar) -> Values:
        """What the decision reads."""


@dataclass(frozen=True)
class Design:
    weighting: Weighting
    # None where every hypothesis goes on to its planned looks.
    interim: InterimRule | None = None
    # How the stages of each intersection are combined. None where the graph tests as usual.
    combination: Combination | None = None
    # The hypotheses whose results are given stage by stage: all, where there is a combination.
    combined: tuple[str, ...] = ()

    def course(self, strategy: Strategy, observations: Observations) -> Course:
        return (self.interim.course if self.interim else Course)(strategy, observations)

    def level(self, strategy: Strategy) -> Fraction:
        return self.interim.level(strategy) if self.interim else strategy.alpha

    def boundary(self, strategy: Strategy) -> BoundaryRule | None:
        return self.interim.boundary(strategy) if self.interim else None

    @property
    def basis(self) -> Basis:
        return self.interim or self.weighting

    @property
    def passes_alpha(self) -> bool:
        """Whether there is a graph of weights and transitions."""
        return self.weighting.passes_alpha

    @property
    def has_one_level(self) -> bool:
        """Whether each hypothesis meets the same boundaries whatever else is rejected."""
        return not self.passes_alpha or self.combines_stages

    @property
    def is_familywise(self) -> bool:
        return self.weighting.is_familywise

    @property
    def combines_stages(self) -> bool:
        return self.combination is not None

    @property
    def branches(self) -> bool:
        return self.interim is not None and self.interim.branches

    @property
    def selects_arm(self) -> bool:
        return self.interim is not None and self.interim.selects_arm

    @property
    def tests_one(self) -> bool:
        """Whether the interim decision leaves one arm or branch, and no other is ever tested."""
        return self.branches or self.selects_arm

    @property
    def tests_z(self) -> bool:
        """Whether boundaries are for a combined or adjusted z, not for one result's p-value."""
        return self.combines_stages or self.selects_arm

    @property
    def ends_at_first_rejection(self) -> bool:
        return self.combination.until_first_rejection if self.combination else self.selects_arm
