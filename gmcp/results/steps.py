"""The comparisons that a run makes, which are its explanation."""

from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from gmcp.model.families import Family
from gmcp.model.graph import Graph
from gmcp.model.local_tests import LocalTest
from gmcp.model.method import Fact
from gmcp.model.observations import PValue

# `waiting`: a co-primary that has crossed while its partner has not.
# `withdrawn`: it crossed, at an analysis that a stop rule or `claim at` then made void.
# `provisional`: it crossed, at an analysis where such a rule is undecided.
# `undecided`: the p-value is missing, or is a range that the boundary cuts.
Outcome: TypeAlias = Literal[
    "rejected", "not rejected", "waiting", "withdrawn", "provisional", "undecided"
]


class Bar(Fact):
    """A rule that keeps a result from rejecting, whatever its boundary. It reads as a clause."""

    # Otherwise it awaits a result that is missing or vague.
    is_certain: bool = field(default=True, kw_only=True)


@dataclass(frozen=True)
class Transfer:
    """Alpha that moved to a node, and the analysis from which it may be spent."""

    target: str
    alpha: Fraction
    start: str


@dataclass(frozen=True)
class Step:
    """One comparison of a p-value with a boundary."""

    analysis: str
    hypothesis: str
    # The analysis that gave the p-value: an earlier one when looking back.
    look: str
    p: PValue | None
    level: Fraction
    boundary: Fraction | float
    outcome: Outcome
    # The graph afterwards.
    graph: Graph
    transfers: tuple[Transfer, ...] = ()
    # In a closed test, the intersection that decided the hypothesis.
    intersection: tuple[str, ...] = ()
    _: KW_ONLY
    # The estimate is on the side of harm, which either bars a rejection or is what crossed.
    harm: bool = False
    # The look was held, and the hypothesis is only known not to have crossed there.
    held: bool = False
    # What keeps a p-value that crosses its boundary, or may yet, from rejecting.
    bar: Bar | None = None
    # Outside a mixture, the hypothesis's family as it was tested, and the level of the whole.
    family: Family | None = None
    family_level: Fraction = Fraction(0)

    @property
    def rejected(self) -> bool:
        return self.outcome == "rejected"

    def details(self) -> dict[str, Any]:
        """The further JSON keys of another kind of step."""
        if (family := self.family) is None:
            return {}
        return {
            "family": family.name,
            "truncation": family.truncation,
            "family_level": self.family_level,
        }


@dataclass(frozen=True)
class Crossing:
    """The comparison that rejects an intersection."""

    hypothesis: str
    look: str
    p: PValue
    boundary: Fraction | float


@dataclass(frozen=True)
class ClosedStep(Step):
    """`intersection` is the hardest to reject of those that contain the hypothesis and no rejected
    one. `level` and `boundary` are the hypothesis's own there, and need not be what decides."""

    # The test of the hypothesis's group there; None if no other member has alpha.
    test: LocalTest | None = None
    # The smallest familywise alpha that rejects the intersection, capped at 1.
    local_p: Fraction | float = 1
    crossing: Crossing | None = None
    # As `intersection`, but counting those whose members were rejected at this same analysis.
    deciding: tuple[str, ...] = ()
    # How far integration error could move the boundary.
    error: float = 0.0

    def details(self) -> dict[str, Any]:
        return {
            "test": self.test.keyword if self.test else "bonferroni",
            "local_p": float(self.local_p),
            "rejected_through": self.crossing.hypothesis if self.crossing else None,
        }


@dataclass(frozen=True, kw_only=True)
class ZStep(Step):
    """Its p-value and boundary restate these two, which are what the plan speaks of."""

    # None where a result is missing or a range.
    z: float | None
    # Infinite where the look spends nothing.
    boundary_z: float

    def details(self) -> dict[str, Any]:
        return {"z": self.z, "boundary_z": self.boundary_z}


@dataclass(frozen=True)
class CombinedLook:
    """One intersection, or one hypothesis alone, at one look of a combination test."""

    intersection: tuple[str, ...]
    analysis: str
    stage_p: float
    stage_z: float
    combined_z: float
    boundary_z: float
    # Whether it has crossed at this look or an earlier one.
    crossed: bool
    # Otherwise a result is missing or a range, and the figures are the least favourable ones.
    exact: bool
