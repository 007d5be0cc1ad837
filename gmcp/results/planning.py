"""What a design returns: power, sizes and calendar times."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

from gmcp.common.display import Displayable
from gmcp.model.assumptions import Assumptions, Effect
from gmcp.model.prose import DesignTable
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import Level
from gmcp.results.heading import as_json, picked, result_dict
from gmcp.results.simulation import Key, Simulation

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Size:
    """Events or patients at a look, in both arms together."""

    exact: float
    # Rounded up: patients in each arm, events as a whole.
    total: int
    # Treatment and control, for patients.
    arms: tuple[int, int] | None

    @classmethod
    def of(cls, effect: Effect, exact: float) -> "Size":
        if effect.unit == "events":
            return cls(exact, _rounded_up(exact), None)
        control = exact / (1 + effect.allocation)
        arms = _rounded_up(exact - control), _rounded_up(control)
        return cls(exact, sum(arms), arms)


@dataclass(frozen=True)
class LookTime:
    analysis: str
    # Events or patients.
    amount: float
    # None where the trial is not expected to reach the amount.
    months: float | None
    # The patients in the whole trial by then.
    enrolled: float | None


@dataclass(frozen=True)
class Sizing:
    criterion: Key
    target: Fraction
    n: int
    seed: int
    # The chance at the sizes assumed.
    planned_chance: float
    # What the information of the resized hypotheses must be multiplied by, at every look.
    factor: float
    # Each resized hypothesis; None for one whose effect has no size.
    sizes: dict[str, Size | None]
    # When each of them would have its last look, where that is timed and reached.
    months: dict[str, float]
    # Those whose size is more than the accrual can supply.
    beyond_accrual: tuple[str, ...]
    # The chance at those sizes, once rounded up, and its Monte Carlo error.
    chance: float
    standard_error: float
    # The Monte Carlo error of the factor.
    factor_error: float
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return dict(as_json(vars(self)), criterion=self.criterion[-1])


class Stopping(NamedTuple):
    """Where a hypothesis with several looks ends, with its futility bounds obeyed."""

    # By analysis, the chance of first stopping there.
    efficacy: dict[str, float]
    futility: dict[str, float]
    # Of the full information. The other two are None without a size, or without a calendar.
    expected_fraction: float
    expected_size: float | None
    expected_months: float | None


@dataclass(frozen=True)
class LevelPower:
    level: Level
    # The chance of first crossing at each look; None where the effect has no size.
    by_look: tuple[float, ...] | None
    # At each look. Empty where no size gives the target, or the effect is only a power.
    sizes: tuple[Size, ...]
    # What just reaches each boundary, at the planned size or else at that needed.
    estimates: tuple[float | None, ...]
    # Where it has futility bounds that do not bind. The other figures obey them.
    power_futility_ignored: float | None = None
    # With several looks: the information needed, over that of a single look.
    inflation: float | None = None
    # Under the `assumed` effect and under the `null` hypothesis.
    stopping: dict[str, Stopping] = field(default_factory=dict)

    @property
    def needed(self) -> Size | None:
        return self.sizes[-1] if self.sizes else None

    def by_analysis(self, values: Iterable[_Value]) -> dict[str, _Value]:
        return dict(zip((row.analysis for row in self.level.boundaries), values, strict=False))

    @property
    def power(self) -> float | None:
        return None if self.by_look is None else min(1.0, sum(self.by_look))

    @property
    def earlier(self) -> dict[str, float]:
        """The power by each look before the last."""
        return self.by_analysis(accumulate((self.by_look or ())[:-1]))


@dataclass(frozen=True)
class HypothesisDesign:
    effect: Effect
    drift: float | None
    target: Fraction
    levels: tuple[LevelPower, ...]
    # False where it can reach too many levels to list.
    complete: bool
    looks: tuple[LookTime, ...]
    # What timing its looks would take, if they are not timed.
    lacks: str


@dataclass(frozen=True)
class BlockDesign:
    assumptions: Assumptions
    hypotheses: dict[str, HypothesisDesign]
    # For each analysis with a timed look, the one that it waits for, and whose that is.
    analyses: dict[str, tuple[str, LookTime]]
    sizing: Sizing | None = None


@dataclass(frozen=True, repr=False)
class PowerDesign(Displayable):
    """Power, sizes and timing by block of assumptions. Get one from `gmcp.design`."""

    strategy: Strategy
    blocks: tuple[BlockDesign, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp design --json` prints."""
        blocks = {block.assumptions.name: _block_dict(block) for block in self.blocks}
        return result_dict(self, "notes", assumptions=blocks)

    def __repr__(self) -> str:
        return f"<Design under {', '.join(block.assumptions.name for block in self.blocks)}>"


@dataclass(frozen=True, repr=False)
class AdaptiveDesign(Displayable):
    """The design of an adaptive strategy. Get one from `gmcp.design`."""

    strategy: Strategy
    # What follows from the strategy alone, and what from each block of assumptions.
    tables: Sequence[DesignTable]
    blocks: tuple[tuple[Assumptions, Sequence[DesignTable]], ...]
    # Of each block, where integration does not give the power of the whole design.
    simulations: tuple[Simulation, ...] = ()
    # Under the first block.
    sizing: Sizing | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp design --json` prints."""
        simulated = {one.assumptions: one for one in self.simulations}
        blocks = {
            block.name: {
                "label": block.label or None,
                **_as_dicts(tables),
                "simulation": simulated.get(block.name),
                "success": self.sizing,
            }
            for block, tables in self.blocks
        }
        return result_dict(self, **_as_dicts(self.tables), assumptions=blocks)

    def __repr__(self) -> str:
        return f"<Design of {self.strategy.title or self.strategy.file!r}>"


def _as_dicts(tables: Iterable[DesignTable]) -> dict[str, list[dict[str, Any]]]:
    return {
        table.key: [{key: entry.value for key, entry in row.items()} for row in table.rows]
        for table in tables
    }


def _block_dict(block: BlockDesign) -> dict[str, Any]:
    return {
        "label": block.assumptions.label or None,
        "hypotheses": {name: _hypothesis_dict(entry) for name, entry in block.hypotheses.items()},
        "analyses": {
            analysis: {"months": look.months, "enrolled": look.enrolled, "waits_for": name}
            for analysis, (name, look) in block.analyses.items()
        },
        "success": block.sizing,
    }


def _hypothesis_dict(entry: HypothesisDesign) -> dict[str, Any]:
    return {
        "unit": entry.effect.unit,
        "size": entry.effect.size,
        "test": entry.effect.test and entry.effect.test.keyword,
        "mean_z": entry.drift,
        "target_power": entry.target,
        "complete": entry.complete,
        "levels": map(_level_dict, entry.levels),
        "looks": entry.looks,
    }


def _level_dict(row: LevelPower) -> dict[str, Any]:
    return {
        "level": row.level.alpha,
        "level_by_look": row.level.by_look,
        "after": row.level.after,
        **picked(row, "power", "power_futility_ignored", "needed"),
        "power_by_analysis": row.by_look and row.by_analysis(row.by_look),
        "inflation_factor": row.inflation,
        "stopping": row.stopping or None,
        "needed_by_analysis": row.by_analysis(row.sizes) or None,
        "estimate_by_analysis": row.by_analysis(row.estimates),
    }


def _rounded_up(amount: float) -> int:
    return math.ceil(amount * (1 - 1e-9))
