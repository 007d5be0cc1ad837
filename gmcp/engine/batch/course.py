"""Whole trials of any design: the interim decision, the tests along its path, and how they end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gmcp.engine.batch import thresholds
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import (
    EVERY_HYPOTHESIS,
    NEVER,
    Data,
    Flags,
    Floats,
    Trials,
    statistics,
)
from gmcp.methods.interim.paths import Choices, best_of, choices
from gmcp.methods.interim.selection_data import TreatmentSelection
from gmcp.model.adaptive import InterimDecision, populations_of
from gmcp.model.design import SoFar
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import Strategy
from gmcp.results.simulation import EFFICACY_AT_DECISION


def conduct(decider: Decider, data: Data) -> Trials:
    strategy = decider.strategy
    if strategy.decision:
        trials, data, ends = _with_decisions(decider, data)
    else:
        trials = thresholds.decide(decider, data.z)
        ends = trials.rejected_at
        ends = ends if trials.futile_at is None else np.minimum(ends, trials.futile_at)
    last_looks: dict[str | None, NDArray[np.int8]] = {}
    last_looks.update(zip(strategy.hypotheses, ends, strict=True))
    if any(size.hypothesis == EVERY_HYPOTHESIS for size in data.sizes):
        finals = [[strategy.node(name).looks[-1].analysis] for name in strategy.hypotheses]
        last_looks[EVERY_HYPOTHESIS] = np.minimum(ends, np.array(finals, np.int8)).max(axis=0)
    averages = dict(data.averages)
    for label, amounts, name in data.sizes:
        last = np.minimum(trials.stopped_at, last_looks.get(name, NEVER))
        reached = amounts[np.arange(len(amounts)), np.clip(last, 0, len(strategy.analyses) - 1)]
        averages[label] = averages.get(label, 0) + reached
    outcomes = {**trials.outcomes, **dict(_gate_aside(strategy, data.z)), **data.outcomes}
    return replace(trials, outcomes=outcomes, averages=averages)


def _with_decisions(decider: Decider, first: Data) -> tuple[Trials, Data, NDArray[np.int8]]:
    """With the data at the sizes chosen, and the last analysis that each hypothesis stays for."""
    strategy, rule, data = decider.strategy, decider.strategy.design.interim, first
    assert rule
    leaves_at = np.full((len(strategy.hypotheses), data.z.shape[1]), NEVER, np.int8)
    made, outcomes = [], dict[str, Flags]()
    for decision in strategy.decisions:
        at, present = decision.analysis, leaves_at == NEVER
        seen = _so_far(strategy, data, at, present)
        values = rule.measures(strategy, decision, seen)
        made.append(taken := choices(strategy, values, decision, present))
        leaves_at[present & ~taken.goes_on] = at + 1
        for path in (path for path in decision.paths if path.selects_best and not path.among):
            best = best_of(strategy, values, path, present)
            named = (f"{h} is the best{_when(strategy, decision)}" for h in strategy.hypotheses)
            outcomes |= zip(named, best, strict=True)
            if strategy.design.selects_arm:
                # The best arm alone is tested at the interim, even if it then stops for futility.
                leaves_at[~best] = at
        data = data.along(decision, taken.paths, values) if data.along else data
    trials = thresholds.decide(decider, data.z, leaves_at)
    # Only a selection has futility bounds beside its decision, whose stop is then ignored too.
    if trials.ignoring_futility and not TreatmentSelection.of(strategy).futility_binds:
        unstopped = thresholds.decide(decider, data.z, np.where(best, np.int8(NEVER), leaves_at))
        trials = replace(trials, ignoring_futility=unstopped.ignoring_futility)
    for decision, taken in zip(strategy.decisions, made, strict=True):
        outcomes |= _outcomes(strategy, decision, taken, trials)
    if strategy.combination and (populations := populations_of(strategy.statistics)):
        from gmcp.methods.interim.predictive import Forecast  # it is slow to import

        # Simpler designs, on the same trials.
        whole, part, _ = populations
        outcomes |= Forecast(strategy, *seen).whole_alone(first.untested[whole])
        together = np.broadcast_to(leaves_at.max(axis=0), leaves_at.shape)
        rejected = decider.decide(first.z, together).rejected_at != NEVER
        outcomes[f"Power of {whole} or {part} with no restriction"] = np.any(rejected, axis=0)
    return replace(trials, outcomes=outcomes), data, leaves_at - 1


def _so_far(strategy: Strategy, data: Data, at: int, present: Flags) -> SoFar:
    ends = np.cumsum([len(strategy.node(name).looks) for name in strategy.hypotheses])
    tested = dict(zip(strategy.hypotheses, np.split(data.z, ends[:-1]), strict=True))
    absent, found = dict(zip(strategy.hypotheses, ~present, strict=True)), {}
    for name, z in (tested | dict(data.untested)).items():
        if held := sum(look in strategy.analyses[: at + 1] for look in analyses_of(strategy, name)):
            found[name] = np.where(strategy.has_left(name, absent.__getitem__), -np.inf, z[:held])
    return SoFar(found, data.events)


def _outcomes(
    strategy: Strategy, decision: InterimDecision, taken: Choices, trials: Trials
) -> Iterator[tuple[str, Flags]]:
    at, when = decision.analysis, _when(strategy, decision)
    early = trials.stopped_for["efficacy"] & (trials.stopped_at <= at)
    is_made = ~early & (trials.stopped_at >= at)
    for i, path in enumerate(decision.paths):
        # With `drop`, the only path is no news.
        if len(decision.paths) > 1 or not decision.drops:
            yield path.name + when, (taken.paths == i) & is_made
    units: dict[str, Flags] = {}
    for name, row in zip(strategy.hypotheses, taken.goes_on, strict=True):
        unit = strategy.arm_of(name) or name
        units[unit] = units.get(unit, False) | row & is_made
    if decision.drops or decision.among:
        yield from ((f"{unit} goes on{when}", row) for unit, row in units.items())
    held = [look for node in strategy.nodes for look in node.looks if look.analysis <= at]
    if held and not when:
        yield EFFICACY_AT_DECISION, early
    if any(look.fixed != 0 for look in held) and not strategy.design.ends_at_first_rejection:
        yield f"Any rejection up to {strategy.analyses[at]}", trials.rejected_at.min(axis=0) <= at


def _when(strategy: Strategy, decision: InterimDecision) -> str:
    return f" at {strategy.analyses[decision.analysis]}" if strategy.later_decisions else ""


def _gate_aside(strategy: Strategy, z: Floats) -> Iterator[tuple[str, Flags]]:
    """What a global test costs shows beside the power that each pair would have without it."""
    if strategy.intersections:
        bound = -ndtri(float(strategy.alpha) / strategy.sides)
        for row, (name, _) in zip(z, statistics(strategy), strict=True):
            is_gated = any(name in joint.members for joint in strategy.intersections)
            if is_gated and len(strategy.node(name).looks) == 1:
                yield f"{name} crosses, gate aside", np.abs(row) >= bound
