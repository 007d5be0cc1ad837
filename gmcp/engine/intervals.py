"""Simultaneous confidence bounds that agree with the decisions of a Bonferroni graph.

The compatible bounds of Strassburger and Bretz (2008) and Guilbaud (2008), for estimates that
are normal with the standard errors given. Their joint coverage is at least 1 − alpha.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from gmcp.engine.procedure import Procedure
from gmcp.engine.trial import rejections
from gmcp.model.graph import Graph
from gmcp.model.method import Fact
from gmcp.model.observations import Estimate, PValue
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.single import exceeded, ndtri, t_tail
from gmcp.results import remarks
from gmcp.results.run import ConfidenceBound, Result

# A p-value and its estimate can differ this much in z through rounding, or because the p-value
# comes from a t or score test. Beyond _FAR_Z such tests part widely, and decide alike.
_Z_SLACK, _Z_SHARE, _FAR_Z = 0.2, 0.1, 4.0
# Closer than this, the p-value was computed from the estimate or the estimate from it.
_SAME_Z = 1e-9
_LARGEST_LOG = 700


def with_confidence_bounds(result: Result, procedure: Procedure) -> Result:
    """The result with a bound for each estimate, or with a remark that says why it has none."""
    estimates = {h: o.estimate for (h, _), o in result.observations.items() if o.estimate}
    if not estimates:
        return result
    if obstacle := _obstacle(result.strategy) or _doubt(result):
        return _noted(result, obstacle)
    if differing := _decided_otherwise(result, procedure):
        warning = remarks.EstimatesDecideOtherwise(differing)
        return replace(result, cautions=(*result.cautions, warning))
    levels, decisions = _levels(result), dict(result.decisions)
    for name, estimate in estimates.items():
        bound = _bound(estimate, levels.get(name), decisions[name].status == "rejected")
        decisions[name] = replace(decisions[name], confidence=bound)
    result = replace(result, decisions=decisions)
    lacking = [name for name in decisions if name not in estimates]
    return _noted(result, remarks.BoundLacksEstimate(lacking)) if lacking else result


def _noted(result: Result, note: Fact) -> Result:
    return replace(result, remarks=(*result.remarks, note))


def _obstacle(strategy: Strategy) -> Fact | None:
    """What in the strategy puts it outside the method, if anything does."""
    nodes = strategy.nodes
    obstacles: dict[remarks.Obstacle, object] = {
        "design": strategy.design.has_one_level or strategy.design.interim,
        "analyses": len({look.analysis for node in nodes for look in node.looks}) > 1,
        "either direction": any(map(strategy.harm_rejects, strategy.hypotheses)),
        "co-primaries": any(len(stage) > 1 for node in nodes for stage in node.stages),
        "gate": any(len(node.stages) > 1 for node in nodes),
        "local test": strategy.local_tests,
        "family": strategy.families,
        "stop rule": strategy.stops,
        "requires": any(node.requires for node in nodes),
        "only if": strategy.claims or any(h.only_if for h in strategy.hypotheses.values()),
        "two-sided": strategy.sides == 2,
    }
    keyword = next((test.keyword for test in strategy.local_tests), "")
    found = (remarks.BoundsNotOffered(kind, keyword) for kind, holds in obstacles.items() if holds)
    return next(found, None)


def _doubt(result: Result) -> Fact | None:
    """What in the results would make the bounds disagree with the decisions."""
    if pending := [name for name, d in result.decisions.items() if d.status == "pending"]:
        return remarks.BoundsAwaitDecision(pending)
    for (name, _), seen in result.observations.items():
        if seen.estimate:
            z = z_of_estimate(seen.estimate)
            if _gap(seen.p, z, _FAR_Z) > _Z_SLACK + _Z_SHARE * min(abs(z), _FAR_Z):
                return remarks.EstimateContradictsP(name, seen.p, PValue.of_z(z, 1).high)
    return None


def _decided_otherwise(result: Result, procedure: Procedure) -> list[str]:
    """The hypotheses whose decisions change if the estimates give the p-values."""
    implied = dict(result.observations)
    for key, seen in result.observations.items():
        if seen.estimate:
            z = z_of_estimate(seen.estimate)
            if seen.p is None or seen.p.is_range or _gap(seen.p, z) > _SAME_Z:
                implied[key] = replace(seen, p=PValue.of_z(z, 1))
    differing = set(rejections(procedure, implied)) ^ set(result.rejected)
    return [name for name in result.strategy.hypotheses if name in differing]


def z_of_estimate(estimate: Estimate) -> float:
    t = estimate.benefit * (estimate.value - estimate.null) / estimate.standard_error
    return math.copysign(ndtri(t_tail(t, estimate.df)), t) if estimate.df else t


def _gap(p: PValue | None, z: float, far: float = 37.0) -> float:
    """How far z lies from the statistics that would give this p-value, all held within ±far."""
    if p is None:
        return 0.0
    least, most, z = (
        min(max(value, -far), far) for value in (-ndtri(float(p.high)), -ndtri(float(p.low)), z)
    )
    return float(max(least - z, z - most, 0.0))


def _levels(result: Result) -> Mapping[str, Fraction]:
    """The level of each bound. A rejected hypothesis has none while another is retained."""
    strategy, graph = result.strategy, Graph.of(result.strategy)
    if len(result.rejected) < len(strategy.nodes):
        graph = graph.after(result.rejected)
    return {name: weight * strategy.alpha for name, weight in graph.totals.items()}


def _bound(estimate: Estimate, level: Fraction | None, rejected: bool) -> ConfidenceBound:
    # Worked with benefit as positive. Clamping at the null also keeps an exact tie from being
    # rounded to the wrong side.
    null = estimate.benefit * estimate.null
    limit = null if rejected else None
    if level and float(level):
        margin = exceeded(float(level), estimate.df) * estimate.standard_error
        marginal = estimate.benefit * estimate.value - margin
        limit = max(null, marginal) if rejected else min(null, marginal)
    if limit is not None:
        limit = as_reported(estimate.benefit * limit, estimate)
    lower, upper = (limit, None) if estimate.benefit > 0 else (None, limit)
    value = as_reported(estimate.value, estimate)
    return ConfidenceBound(value, lower, upper, "ratio" if estimate.is_log else "difference")


def as_reported(value: float, estimate: Estimate) -> float:
    if estimate.is_log:
        return math.exp(min(value, _LARGEST_LOG))
    return value + 0.0  # never −0.0
