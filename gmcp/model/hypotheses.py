"""The nodes of a strategy's graph, and the transitions between them."""

from collections.abc import Container
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

from gmcp.common.errors import Span
from gmcp.model.boundaries import BoundaryRule, SpendingFunction
from gmcp.model.conditions import Condition
from gmcp.model.exact import Exact, exact_text, limit
from gmcp.model.futility import Futility, Threshold

Lookback: TypeAlias = Literal["none", "latest", "all"]
InformationUnit: TypeAlias = Literal["fraction", "events", "patients", "information"]
EffectMeasure: TypeAlias = Literal[
    "hazard ratio", "odds ratio", "risk ratio", "rate ratio", "mean difference", "risk difference"
]


@dataclass(frozen=True)
class Share:
    """A weight or a transition's share: its exact value and the expression that gave it."""

    value: Exact
    # As written, in plain characters (`1 - kappa`); empty where nothing was written.
    symbol: str = field(default="", compare=False)

    @property
    def limit(self) -> Fraction:
        return limit(self.value)

    @property
    def is_infinitesimal(self) -> bool:
        return self.value != 0 and self.limit == 0

    def __str__(self) -> str:
        return exact_text(self.value)


@dataclass(frozen=True)
class Hypothesis:
    name: str
    # Its own label, or else its node's.
    label: str = ""
    # A non-inferiority margin, on the scale of the effect.
    margin: Fraction | None = None
    measure: EffectMeasure | None = None
    # +1 for `higher is better`, -1 for `lower is better`, 0 where it is not stated.
    benefit: int = 0
    # What a result must meet besides its boundary, for each look at which it must.
    only_if: tuple[Threshold, ...] = ()

    @property
    def is_described(self) -> bool:
        return bool(self.measure or self.benefit)

    @property
    def needs_benefit(self) -> bool:
        """Whether only a benefit rejects it, even under a two-sided alpha."""
        return bool(self.benefit) or self.margin is not None


@dataclass(frozen=True)
class Look:
    # An index into Strategy.analyses.
    analysis: int
    # Planned, in the node's unit. None only for a single look that states none.
    information: Fraction | None = None
    # An interim look's fixed boundary, and the estimate that it stands for if it was so stated.
    nominal: Fraction | None = None
    estimate: Fraction | None = None
    futility_only: bool = False

    @property
    def fixed(self) -> Fraction | None:
        """Its nominal boundary, if no rule sets it."""
        return Fraction(0) if self.futility_only else self.nominal


@dataclass(frozen=True)
class SpendingTime:
    rule: Literal["information", "fixed", "minimum", "of"] = "information"
    # For `fixed`, one time per look.
    times: tuple[Fraction, ...] = ()
    # For `of`, the node whose spending time is borrowed.
    node: str = ""


@dataclass(frozen=True)
class Node:
    """One node of the graph: a hypothesis, a gate of several, or co-primaries."""

    # In the order written; the first gives the node its name.
    members: tuple[Hypothesis, ...]
    # Names in the order of testing. Those in one stage are co-primary; each stage is a gate
    # for the next. `H | H'` is (("H'",), ("H",)) and `A & B` is (("A", "B"),).
    stages: tuple[tuple[str, ...], ...]
    weight: Share
    looks: tuple[Look, ...]
    # The label that the members share, if they do.
    label: str = ""
    unit: InformationUnit = "fraction"
    # None with a single look.
    boundary: BoundaryRule | None = None
    spending_time: SpendingTime = field(default_factory=SpendingTime)
    lookback: Lookback = "latest"
    requires: Condition | None = None
    futility: Futility | None = None
    # Patients on treatment per patient on control, where stated. It never changes a decision.
    allocation: Fraction | None = None
    # The two arms whose equality it states, if the strategy names its arms.
    compares: tuple[str, str] | None = None
    span: Span = field(default=Span(), compare=False)
    # Its first stage is of the patients who entered before the decision, with all their follow-up.
    by_cohort: bool = False

    @property
    def name(self) -> str:
        return self.members[0].name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(member.name for member in self.members)

    @property
    def sizes(self) -> tuple[Fraction, ...]:
        """The planned information of each look; 1 for a single look that states none."""
        return tuple(look.information or Fraction(1) for look in self.looks)

    @property
    def spending(self) -> SpendingFunction | None:
        return self.boundary if isinstance(self.boundary, SpendingFunction) else None

    @property
    def follows_curve(self) -> bool:
        """Whether a spending function sets any interim boundary."""
        return bool(self.spending) and any(look.fixed is None for look in self.looks[:-1])

    @property
    def is_binding(self) -> bool:
        return self.futility is not None and self.futility.binding

    @property
    def heading(self) -> str:
        """The members as they are declared: `Es | Es'`."""
        return " | ".join(" & ".join(stage) for stage in reversed(self.stages))

    def open_stage(self, rejected: Container[str]) -> tuple[str, ...]:
        """The members that are next to be tested; none once all are rejected."""
        return next((stage for stage in self.stages if stage[0] not in rejected), ())

    def look_at(self, analysis: int) -> int | None:
        """The index of the node's look at this analysis, if it has one."""
        return next((k for k, look in enumerate(self.looks) if look.analysis == analysis), None)


@dataclass(frozen=True)
class Transition:
    source: str
    target: str
    share: Share
    # The index of the analysis from which the target may spend it; `recycle from` is included.
    start: int = 0
    span: Span = field(default=Span(), compare=False)


@dataclass(frozen=True)
class GraphState:
    """The graph at one moment of a run. It holds only the nodes not yet rejected."""

    # Node name → index of the starting analysis → weight. Parts of 0 are left out.
    weights: dict[str, dict[int, Fraction]]
    # Two nodes can be joined more than once, by parts with different starts.
    transitions: tuple[Transition, ...]
