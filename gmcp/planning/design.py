"""Power, sizes and calendar times under each block of assumptions, without simulation."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from scipy.special import ndtr, ndtri

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.engine.levels.reachable import level_table
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.futility import has_moving_bounds, least_z, unconverted
from gmcp.methods.power import SequentialTest, counts_harm, drift, fractions, size_for_drift
from gmcp.model.adaptive import Path
from gmcp.model.assumptions import USUAL_TARGET, AdaptiveAssumptions, Assumptions, Effect
from gmcp.model.hypotheses import Look
from gmcp.model.prose import DesignCell, DesignRow, DesignTable
from gmcp.model.strategy import Strategy
from gmcp.numerics.roots import rising_root
from gmcp.planning.generators import enlarged
from gmcp.planning.generators.populations import Enrichment, PopulationStatistics
from gmcp.planning.generators.stages import StageStatistics
from gmcp.planning.survival import look_times, timing_lacks
from gmcp.planning.truth import assumptions_of
from gmcp.results.bounds import Level, LevelTable, NodeLevels
from gmcp.results.planning import (
    AdaptiveDesign,
    BlockDesign,
    HypothesisDesign,
    LevelPower,
    LookTime,
    PowerDesign,
    Size,
    Stopping,
)

# The largest mean of z that a size is sought for.
_FAR = 30.0


def design(
    strategy: Strategy,
    blocks: Iterable[Assumptions] | None = None,
    levels: LevelTable | None = None,
    target: Fraction | None = None,
) -> PowerDesign:
    """By default: every block, every reachable level, and each effect's own target power."""
    by_node = {entry.node.name: entry for entry in (levels or level_table(strategy)).nodes}
    designs = []
    for block in strategy.assumptions if blocks is None else blocks:
        hypotheses = {
            effect.hypothesis: _hypothesis(
                strategy, block, effect, by_node[strategy.node(effect.hypothesis).name], target
            )
            for effect in block.effects
        }
        designs.append(BlockDesign(block, hypotheses, _analyses(strategy, hypotheses)))
    return PowerDesign(strategy, tuple(designs), tuple(unconverted(strategy)))


def _hypothesis(
    strategy: Strategy,
    block: Assumptions,
    effect: Effect,
    entry: NodeLevels,
    target: Fraction | None,
) -> HypothesisDesign:
    futility = entry.node.futility
    target = target or effect.target_power or (futility and futility.power) or USUAL_TARGET
    looks = look_times(strategy, effect, block.accrual) if block.accrual else ()
    rows = tuple(_at_level(strategy, effect, level, target, looks) for level in entry.levels)
    mean, lacks = drift(effect, strategy), timing_lacks(effect)
    return HypothesisDesign(effect, mean, target, rows, entry.complete, looks, lacks)


def _at_level(
    strategy: Strategy, effect: Effect, level: Level, target: Fraction, looks: Sequence[LookTime]
) -> LevelPower:
    times = fractions(strategy, effect.hypothesis)
    test, mean = _test(strategy, effect, level), drift(effect, strategy, level.alpha)
    wanted = test.drift_needed(target)
    if mean and mean > 0 and has_moving_bounds(strategy, effect.hypothesis):
        # A threshold on the estimate can put the target out of reach at any size.
        def excess(drift: float) -> float:
            return _test(strategy, effect, level, (drift / mean) ** 2).power(drift) - target

        wanted = rising_root(excess, 0, _FAR, guess=wanted) if excess(_FAR) > 0 else None
    needed = size_for_drift(effect, strategy, wanted, level.alpha)
    size = float(effect.size or needed or 0)
    found = LevelPower(
        level,
        None if mean is None else tuple(test.power_by_look(mean)),
        tuple(Size.of(effect, needed * t) for t in times) if needed else (),
        tuple(
            effect.test.estimate_at(effect, size * t, z)
            if effect.test and effect.names_test and size and math.isfinite(z)
            else None
            for t, z in zip(times, test.bounds, strict=True)
        ),
    )
    if len(times) == 1:
        return found
    may_ignore = test.floors and not strategy.node(effect.hypothesis).is_binding
    ignored = replace(test, floors=()).power(mean) if may_ignore and mean is not None else None
    single = float(ndtri(float(target)) - ndtri(float(level.alpha) / strategy.sides))
    stopping = {"null": _stopping(level, test.stops(0), times, size, ())}
    if (assumed := wanted if mean is None and needed else mean) is not None:
        stopping = {
            "assumed": _stopping(level, test.stops(assumed), times, size, looks),
            **stopping,
        }
    inflation = (wanted / single) ** 2 if wanted and single > 0 else None
    return replace(found, power_futility_ignored=ignored, inflation=inflation, stopping=stopping)


def _test(strategy: Strategy, effect: Effect, level: Level, factor: float = 1) -> SequentialTest:
    """With `factor` times the planned information."""
    name, node = effect.hypothesis, strategy.node(effect.hypothesis)
    rows = level.boundaries
    if node.futility and factor != 1:
        rows = schedules(enlarged(strategy, factor))[node.name].rows(level.by_look)
    bounds = [
        max(row.z, least_z(strategy, name, look.analysis, factor * (look.information or 1)))
        for row, look in zip(rows, node.looks, strict=True)
    ]
    floors = [-math.inf if row.futility_z is None else row.futility_z for row in rows]
    obeyed = floors if name in node.stages[0] and max(floors) > -math.inf else ()
    return SequentialTest(fractions(strategy, name), bounds, counts_harm(effect, strategy), obeyed)


def _stopping(
    level: Level,
    stops: list[tuple[float, float]],
    times: list[float],
    size: float,
    looks: Sequence[LookTime],
) -> Stopping:
    ends, rows = list(map(sum, stops[:-1])), list(zip(level.boundaries, stops, strict=True))
    ends.append(1 - sum(ends))
    fraction = sum(map(operator.mul, ends, times))
    months = [look.months for look in looks if look.months is not None]
    return Stopping(
        {row.analysis: chance for row, (chance, _) in rows},
        {row.analysis: chance for row, (_, chance) in rows if chance or row.futility_z is not None},
        fraction,
        size * fraction or None,
        sum(map(operator.mul, ends, months)) if len(months) == len(ends) else None,
    )


def _analyses(
    strategy: Strategy, hypotheses: dict[str, HypothesisDesign]
) -> dict[str, tuple[str, LookTime]]:
    looks = [(name, look) for name, entry in hypotheses.items() for look in entry.looks]
    return {
        analysis: max(held, key=lambda pair: (pair[1].months is None, pair[1].months or 0))
        for analysis in strategy.analyses
        if (held := [pair for pair in looks if pair[1].analysis == analysis])
    }


def adaptive_design(
    strategy: Strategy, blocks: Iterable[Assumptions], target: Fraction | None = None
) -> AdaptiveDesign:
    """What the design's own method gives by integration, and the sizes that its arms need."""
    from gmcp.planning.arms import arms_tables

    rule = strategy.design.interim
    if not rule and not strategy.arms:
        raise GmcpError(
            "This strategy is designed from its arms. Name the `arms`, and say which ones each "
            "hypothesis `compares`."
        )

    def tables(truth: Assumptions) -> list[DesignTable]:
        if strategy.design.combined:
            found = [_single_tests(strategy, truth)]
            if isinstance(truth, AdaptiveAssumptions) and truth.accrual:
                found.append(Enrichment(strategy, truth).table())
            return found
        if rule:
            return rule.tables_under(strategy, truth, target)
        assert isinstance(truth, AdaptiveAssumptions)
        return arms_tables(strategy, truth, target)

    own = rule.tables(strategy) if rule else []
    return AdaptiveDesign(strategy, own, tuple((block, tables(block)) for block in blocks))


def _single_tests(strategy: Strategy, truth: Assumptions) -> DesignTable:
    names = tuple(strategy.hypotheses)
    stages = (
        PopulationStatistics(strategy, truth)
        if isinstance(truth, AdaptiveAssumptions)
        else StageStatistics.of(strategy, assumptions_of(strategy, truth.name))
    )
    rows: list[DesignRow] = []
    paths = [path for decision in strategy.decisions[-1:] for path in decision.paths]
    for path in paths or [Path("As planned", names)]:
        if path.resize:
            path = replace(
                path,
                name=f"{path.name}, at the largest size allowed",
                looks=(Look(0, path.resize.most),),
            )
        for name in (
            h for h in strategy.design.combined if path.selects_best or h in path.continues
        ):
            information, mean = stages.pooled(name, path)
            power = float(ndtr(mean + ndtri(float(strategy.alpha) / strategy.sides)))
            rows.append(
                {
                    "path": DesignCell("Path", path.name),
                    "hypothesis": DesignCell("Hypothesis", name, str),
                    "information": DesignCell("Size", information, numerals.count),
                    "unit": DesignCell("Unit", strategy.node(name).unit, str),
                    "power": DesignCell("Power", power, numerals.probability),
                }
            )
    note = "Each is at the full alpha with no interim, and is not the power of the whole strategy."
    return DesignTable("single_tests", "Power of a single test at the end of each path", rows, note)
