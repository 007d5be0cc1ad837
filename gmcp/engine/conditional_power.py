"""The conditional power of the hypotheses that a run leaves open."""

import math
from contextlib import suppress
from dataclasses import replace

from gmcp.common.errors import GmcpError
from gmcp.engine.thresholds import z_range
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.futility import bounds_of, least_z
from gmcp.methods.power import drift
from gmcp.model.boundaries import Schedule
from gmcp.model.graph import Graph
from gmcp.results.futility import ConditionalPower
from gmcp.results.run import Result


def with_conditional_power(result: Result) -> Result:
    strategy, decisions = result.strategy, dict(result.decisions)
    if strategy.design.interim is None:
        observed = schedules(strategy, result.observations)
        for name, decision in result.decisions.items():
            if decision.status == "pending" and decision.looks:
                power = _conditional_power(
                    result, name, observed[strategy.node(name).name].of(name)
                )
                decisions[name] = replace(decision, conditional_power=power)
    return replace(result, decisions=decisions)


def _conditional_power(result: Result, name: str, schedule: Schedule) -> ConditionalPower | None:
    """At the level that it holds, or at the full alpha while it holds none. None unless its
    latest look gives z, and a later one is still to come."""
    strategy, node = result.strategy, schedule.node
    k = schedule.held_by(strategy.analyses.index(result.analyses[-1])) - 1
    at = strategy.analyses[schedule.looks[k].analysis]
    seen = result.observations.get((name, at))
    z, highest = z_range(seen, strategy.sides) if seen else (0, 1)
    if z != highest or not math.isfinite(z) or not 0 <= k < len(schedule.information) - 1:
        return None
    graph = result.steps[-1].graph if result.steps else Graph.of(strategy)
    levels = [weight * strategy.alpha for weight in graph.weights_by_look(node.name)]
    if not levels[-1]:
        levels = [strategy.alpha] * len(levels)
    bounds = bounds_of(schedule, levels)
    efficacy = tuple(
        max(bound, least_z(strategy, name, look.analysis, look.information))
        for bound, look in zip(bounds.efficacy, schedule.looks, strict=False)
    )
    drifts = {"trend": z / math.sqrt(bounds.fractions[k]), "design": schedule.design_drift}
    if strategy.assumptions and (effect := strategy.assumptions[0].effect(name)):
        with suppress(GmcpError):  # a fault in the assumptions must not stop a run
            drifts["assumed"] = drift(effect, strategy, levels[-1])
    known = {effect: mean for effect, mean in drifts.items() if mean is not None} | {"null": 0.0}
    obeying = bounds._replace(efficacy=efficacy)
    obeying = obeying if name in node.stages[0] else obeying.ignoring_futility
    ignored, obeyed = (
        {effect: test.conditional_power(k, z, mean) for effect, mean in known.items()}
        for test in (obeying.ignoring_futility, obeying)
    )
    return ConditionalPower(at, levels[-1], ignored, obeyed)
