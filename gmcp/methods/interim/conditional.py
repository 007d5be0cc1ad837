"""Conditional power on the current trend, and the size that raises it to a target (Mehta and
Pocock 2011). Both take the stages so far to have had their planned sizes."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.combination.fisher import Fisher
from gmcp.methods.combination.inverse_normal import fractions_of, normal_z
from gmcp.methods.futility import bounds_of
from gmcp.model.adaptive import InterimDecision, Measure, Resize
from gmcp.model.design import Values
from gmcp.model.futility import POWER
from gmcp.model.hypotheses import Node
from gmcp.model.method import Paper, citing
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array
from gmcp.numerics.stopping import Bounds

_Z = np.linspace(-8, 8, 801)

_MEHTA = Paper(
    "Mehta and Pocock",
    2011,
    "Mehta CR, Pocock SJ",
    "Adaptive increase in sample size when interim results are promising: a practical "
    "guide with examples",
    "Statistics in Medicine",
    "30, 3267–3284",
)


def on_trend(bounds: Bounds, look: int, z: Array) -> Array:
    """The chance of crossing a later boundary. It is interpolated if there are many trials."""
    grid = _Z if z.size > 1 else np.clip(z, _Z[0], _Z[-1])
    return np.asarray(ndtr(np.interp(z, grid, _probits(bounds, look, tuple(grid)))))


@lru_cache(maxsize=64)
def _probits(bounds: Bounds, look: int, grid: tuple[float, ...]) -> Array:
    """With one look to come they lie on a line, so interpolation loses nothing."""
    powers = [bounds.conditional_power(look, z) for z in grid]
    return np.asarray(ndtri(np.clip(powers, 1e-300, 1 - 1e-15)))


def conditional_power(strategy: Strategy, analysis: int, name: str, stages: Array) -> Array:
    """Of a hypothesis whose stages are combined, from their z by [look, trial]."""
    node, method = strategy.node(name), strategy.combination
    schedule = schedules(strategy, None, strategy.design.boundary(strategy))[node.name]
    level = strategy.alpha if method else strategy.futility_level(node)
    bounds, z = bounds_of(schedule, schedule.throughout(level)), normal_z(node, stages)[-1]
    if isinstance(method, Fisher):
        needed = method.last_stage_needed(stages, fractions_of(node), bounds.efficacy[-1])
        return np.asarray(ndtr(_last_mean(node, z) - needed))
    return on_trend(bounds, node.look_at(analysis) or 0, z)


def _last_mean(node: Node, z: Array) -> Array:
    """Of the last stage's z at its planned size, on the trend of the z of all the others."""
    done = fractions_of(node)[-2]
    return z * math.sqrt((1 - done) / done)


def last_size(strategy: Strategy, rule: Resize, values: Values) -> Array:
    """Cumulative, in the unit of the plan. It is never below the plan."""
    name, lead = rule.measure.subject, strategy.lead
    trend = _last_mean(strategy.node(name), np.maximum(values[Measure("z", name)], 1e-9))
    needed = trend + np.maximum(ndtri(float(rule.target)) - ndtri(values[rule.measure]), 0)
    before, planned = map(float, lead.sizes[-2:])
    size = before + (planned - before) * (needed / trend) ** 2
    whole = np.ceil(size) if lead.unit in ("events", "patients") else size
    has_left = values[Measure("z", name)] == -np.inf
    return np.where(has_left, planned, np.minimum(whole, float(rule.most)))


def obstacle(strategy: Strategy, decision: InterimDecision, name: str) -> str:
    """Why the conditional power of this cannot be computed; empty if it can."""
    if name not in strategy.design.combined:
        return "It is for one hypothesis whose stages are combined. Name that."
    if analyses_of(strategy, name) != analyses_of(strategy, strategy.lead.name):
        return f"It needs a look wherever {strategy.lead.name} has one."
    is_last = decision.analysis == strategy.lead.looks[-2].analysis
    method = strategy.combination
    if isinstance(method, Fisher) and not is_last:
        return "With `fisher` it is offered only at the last interim look. State the rule on z."
    if method and not (method.is_normal or isinstance(method, Fisher)):
        return f"It is not offered with `{method.keyword}`. State the rule on z."
    earlier = strategy.decisions[: strategy.decisions.index(decision)]
    if any(path.looks for each in earlier for path in each.paths):
        return "It takes the planned sizes, which an earlier decision changes. State the rule on z."
    return ""


def sentences(strategy: Strategy) -> Iterator[str]:
    if any(m.kind == POWER for decision in strategy.decisions for m in decision.measures):
        level = "α" if strategy.combination else "its initial level, or α if that is 0"
        yield (
            "Conditional power is the chance that the hypothesis’s own combined statistic crosses "
            f"a later boundary for {level}, at the planned sizes, if the true effect is the one "
            "estimated so far."
        )
    if any(decision.resizes for decision in strategy.decisions):
        yield (
            citing(
                "A new size is the smallest that gives the stated conditional power, and is never "
                "below the planned size (Mehta and Pocock 2011).",
                _MEHTA,
            )
        )
