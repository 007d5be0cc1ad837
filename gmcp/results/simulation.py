"""What a simulation returns, alone or beside others."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from gmcp.common.display import Displayable
from gmcp.common.wording import exact_number
from gmcp.model.strategy import Strategy
from gmcp.results.heading import picked, result_dict

# What is counted, and of what: ("power", "H1").
Key: TypeAlias = tuple[str, ...]
# The value of each varied `let`.
Point: TypeAlias = dict[str, Fraction]
# Why a trial is stopped before its last analysis.
Cause: TypeAlias = Literal["efficacy", "futility", "stop rule"]

EFFICACY_AT_DECISION = "Stop for efficacy at the decision"
# A design within this many standard errors of the best is not shown to be worse.
CLOSE = 2


@dataclass(frozen=True)
class Figures:
    """Operating characteristics, or their Monte Carlo standard errors."""

    power: dict[str, float]
    # Hypothesis → analysis → the chance that it is rejected there. These sum to its power.
    power_by_analysis: dict[str, dict[str, float]]
    any: float
    all: float
    expected_rejections: float
    success: dict[str, float]
    # Criterion → analysis → the chance that it is first met there.
    success_by_analysis: dict[str, dict[str, float]]
    # The chance that the trial is stopped at each analysis.
    stopped: dict[str, float]
    # Cause → analysis → that chance, for the causes that the strategy has.
    stopped_for: dict[str, dict[str, float]]
    # Every other figure obeys the futility rules. These two ignore those that do not bind.
    power_futility_ignored: dict[str, float]
    success_futility_ignored: dict[str, float]
    # Hypothesis → analysis → the chance that it is stopped there by a futility bound.
    futility_by_analysis: dict[str, dict[str, float]]
    # The chance of rejecting a true null; 0 where there is none.
    familywise_error: float
    # The further chances and means of a design: its paths, and its expected sizes.
    outcomes: dict[str, float]
    averages: dict[str, float]

    def of(self, criterion: Key) -> float:
        """The figure that `criterion_of` names."""
        figure = getattr(self, criterion[0])
        return float(figure[criterion[1]] if criterion[1:] else figure)


@dataclass(frozen=True, repr=False)
class Simulation(Figures, Displayable):
    """A strategy's operating characteristics. Get one from `gmcp.simulate`."""

    standard_errors: Figures
    strategy: Strategy
    n: int
    seed: int
    assumptions: str
    drifts: dict[str, float]
    true_nulls: tuple[str, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp simulate --json` prints."""
        figures = *(field.name for field in fields(Figures)), "standard_errors", "notes"
        truth = {"assumptions": self.assumptions or None, "mean_z": self.drifts}
        return result_dict(self, "n", "seed", "true_nulls", *figures, **truth)

    def __repr__(self) -> str:
        powers = ", ".join(f"{name} {power:.3f}" for name, power in self.power.items())
        return f"<Simulation of {self.n:,} trials: power {powers}>"


@dataclass(frozen=True)
class Variant:
    parameters: Point
    simulation: Simulation
    # How far its criterion is below the best design's.
    behind: float = 0.0
    # The Monte Carlo error of that, from the paired trials. None for a design that is far behind.
    behind_error: float | None = None

    @property
    def is_close(self) -> bool:
        return self.behind_error is not None and self.behind <= CLOSE * self.behind_error


@dataclass(frozen=True)
class LeftOut:
    """Values at which the strategy cannot be simulated."""

    parameters: Point
    reason: str


@dataclass(frozen=True, repr=False)
class DesignComparison(Displayable):
    """Designs side by side. Get one from `gmcp.compare`."""

    strategy: Strategy
    criterion: Key
    designs: tuple[Variant, ...]
    refused: tuple[LeftOut, ...]

    @property
    def best(self) -> Variant:
        """The first design with the highest value of the criterion."""
        return min(self.designs, key=lambda design: design.behind)

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp simulate --vary --json` prints."""
        return result_dict(
            self,
            "refused",
            **picked(self.best.simulation, "n", "seed"),
            criterion=self.criterion[-1],
            best=self._entry(self.best),
            designs=map(self._entry, self.designs),
        )

    def _entry(self, design: Variant) -> dict[str, Any]:
        figures = {"value": design.simulation.of(self.criterion), **design.simulation.to_dict()}
        return picked(design, "parameters", "behind", "behind_error", **figures)

    def __repr__(self) -> str:
        best = point_text(self.best.parameters)
        return f"<Comparison of {len(self.designs)} designs: best {best}>"


def point_text(point: Point) -> str:
    return ", ".join(f"{name} = {exact_number(value)}" for name, value in point.items())
