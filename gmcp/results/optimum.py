"""What a search for the best strategy returns."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from gmcp.common.display import Displayable
from gmcp.model.exact import Exact, limit
from gmcp.model.strategy import Strategy
from gmcp.results.heading import picked, result_dict
from gmcp.results.simulation import CLOSE, Key

# What can be free: ("let", "kappa"), ("weight", "H1") or ("share", "H1", "H2").
Name: TypeAlias = tuple[str, ...]
Values: TypeAlias = dict[Name, Exact]

# A value is nearly as good as the one found if the criterion loses no more than this.
FLAT = 0.002


@dataclass(frozen=True)
class Goal:
    """What a search aims at. The values of the criteria sum to 1, as do the blocks' weights."""

    criteria: dict[Key, float]
    # By the name of each `assume` block, which is empty for powers as given.
    blocks: dict[str, float]
    worst: bool
    # The least chance, by block and criterion.
    floors: dict[tuple[str, Key], float]
    target: float | None


@dataclass(frozen=True)
class Simulated:
    value: float
    standard_error: float


# The `values`, `gains` and `chances` of an `Optimum`.
Measured: TypeAlias = tuple[
    dict[str, Simulated], dict[str, Simulated], dict[str, dict[tuple[str, Key], Simulated]]
]


@dataclass(frozen=True)
class Profile:
    """How the criterion changes with one value, the others keeping their proportions."""

    name: Name
    ends: tuple[float, float]
    # Each value that compiles and meets the floors, with its gain over the value found.
    gains: dict[float, float]

    @property
    def flat(self) -> list[float]:
        return [value for value, gain in self.gains.items() if gain >= -FLAT]


@dataclass(frozen=True)
class SmallestTrial:
    """What the information must be multiplied by, at every look, to reach the target."""

    factor: float
    factor_error: float
    # None where no size gets the starting strategy there.
    start_factor: float | None
    # Events or patients at the last look, as the answer's text has them, where it has any.
    sizes: dict[str, int | None]


@dataclass(frozen=True, repr=False)
class Optimum(Displayable):
    """The best strategy that was found. Get one from `gmcp.optimise`."""

    # With a target, both have the new sizes.
    start: Strategy
    found: Strategy
    goal: Goal
    # What was free: its value at the start, and as found.
    changes: dict[Name, tuple[Exact, Exact]]
    # Those `let`s that are recycling stages.
    stages: frozenset[str]
    # On fresh trials, for `found`, `unrounded`, `start` and `holm`: the criterion, what `found`
    # gains over each of the others, and the chances by block and figure.
    values: dict[str, Simulated]
    gains: dict[str, Simulated]
    chances: dict[str, dict[tuple[str, Key], Simulated]]
    profiles: tuple[Profile, ...]
    smallest: SmallestTrial | None
    # Whether the start lies within the ranges, and so is a possible answer.
    start_is_free: bool
    n: int
    fresh_n: int
    seed: int
    candidates: int
    interrupted: bool
    notes: tuple[str, ...]

    def missed_floors(self, which: str) -> list[tuple[str, Key]]:
        """Those that it is shown to miss, beyond the Monte Carlo error."""
        chances, floors = self.chances[which], self.goal.floors
        return [
            k for k in floors if floors[k] - chances[k].value > CLOSE * chances[k].standard_error
        ]

    @property
    def keep_plan(self) -> bool:
        """Whether the start is a possible answer, and the gain over it is within the noise."""
        gain, smallest = self.gains["start"], self.smallest
        if smallest and not (
            smallest.start_factor
            and smallest.start_factor - smallest.factor <= CLOSE * smallest.factor_error
        ):
            return False
        is_possible = self.start_is_free and not self.missed_floors("start")
        return is_possible and gain.value <= CLOSE * gain.standard_error

    @property
    def strategy(self) -> Strategy:
        """The answer: the strategy found, or else the plan that is to be kept."""
        return self.start if self.keep_plan else self.found

    @property
    def value(self) -> float:
        """The criterion of `strategy`, on fresh trials."""
        return self.values["start" if self.keep_plan else "found"].value

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp optimise --json` prints."""
        goal, flat = self.goal, {profile.name: profile.flat for profile in self.profiles}
        content = {
            "source": self.strategy.source,
            **picked(self, "value", "keep_plan"),
            "criterion": {key[-1]: value for key, value in goal.criteria.items()},
            "assumptions": {name: weight for name, weight in goal.blocks.items() if name},
            **picked(goal, "worst", "target"),
            "free": [
                {"kind": name[0], "names": name[1:], "flat": flat.get(name)}
                | {"start": float(limit(start)), "found": float(limit(found))}
                for name, (start, found) in self.changes.items()
            ],
            **picked(self, "values", "gains"),
            "chances": [
                {"assumptions": block or None, "kind": key[0], "name": key[-1]}
                | {"floor": goal.floors.get((block, key))}
                | {which: own[block, key] for which, own in self.chances.items()}
                for block, key in self.chances["found"]
            ],
            **picked(self, "smallest", "n", "fresh_n", "seed", "candidates", "interrupted"),
            "notes": self.notes,
        }
        return result_dict(self, **content)

    def __repr__(self) -> str:
        gain = "keep the plan" if self.keep_plan else f"gain {self.gains['start'].value:.4f}"
        return f"<Optimum of {self.start!r}: {self.value:.4f}, {gain}>"
