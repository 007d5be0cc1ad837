"""What a run says of effects after an adaptation: repeated confidence bounds, and a caution.

A bound is the largest effect that the stages, shifted by it, still reject in the intersection of
all the hypotheses without help from the others (Posch et al. 2005). So the bounds hold jointly,
over hypotheses and looks, whatever was dropped or resized.
"""

from dataclasses import replace

import numpy as np

from gmcp.engine.evidence import Evidence
from gmcp.engine.intervals import as_reported, z_of_estimate
from gmcp.methods.combination.inverse_normal import normal_z
from gmcp.methods.combination.stagewise import LOWEST_Z, CombinationTest
from gmcp.model.method import Fact
from gmcp.model.observations import Estimate, Observation
from gmcp.model.quantities import analyses_of
from gmcp.numerics.roots import rising_root
from gmcp.results import remarks
from gmcp.results.run import ConfidenceBound, Result

# In standard errors: a bound further off than this is no bound.
_REACH = 30


def with_repeated_bounds(result: Result, evidence: Evidence) -> Result:
    strategy, decisions = result.strategy, dict(result.decisions)
    stages = {h: own for h in strategy.design.combined if (own := _stages(result, h))}
    test = (
        CombinationTest(strategy, evidence.observations)
        if stages and strategy.combination
        else None
    )
    for name, own in stages.items():
        bound = _bound(evidence, test, name, own)
        decisions[name] = replace(decisions[name], confidence=bound)
    return replace(result, decisions=decisions, remarks=(*result.remarks, *_bias(result, evidence)))


def _bias(result: Result, evidence: Evidence) -> list[Fact]:
    gone = {
        name for name, absence in evidence.course.absences.items() if not absence.is_provisional
    }
    kept = [h for h, d in result.decisions.items() if h not in gone and d.adjusted_p]
    resized = any(
        d.resizes and d.analysis + 1 < evidence.course.held for d in result.strategy.decisions
    )
    kept = kept if gone else [name for name in kept if name in result.strategy.design.combined]
    return [remarks.BiasedEstimate(kept, selected=bool(gone))] if kept and (gone or resized) else []


def _stages(result: Result, name: str) -> list[Estimate]:
    """Each stage's own estimate, for as many looks as have one."""
    stages: list[Estimate] = []
    for at in (at for at in analyses_of(result.strategy, name) if at in result.analyses):
        seen = result.observations.get((name, at), Observation())
        if not (estimate := seen.estimate):
            break
        if seen.quantities and stages:
            # It is of all the data so far.
            precision = estimate.standard_error**-2 - sum(s.standard_error**-2 for s in stages)
            score = estimate.value / estimate.standard_error**2
            score -= sum(stage.value / stage.standard_error**2 for stage in stages)
            if precision <= 0:
                break
            estimate = replace(estimate, value=score / precision, standard_error=precision**-0.5)
        stages.append(estimate)
    return stages


def _bound(
    evidence: Evidence, test: CombinationTest | None, name: str, stages: list[Estimate]
) -> ConfidenceBound:
    """At the latest look that has a boundary."""
    strategy, node, last = evidence.strategy, evidence.strategy.node(name), stages[-1]
    schedule, level = evidence.schedule(name), strategy.alpha * (1 if test else node.weight.limit)
    bounds = np.array(schedule.critical_values(schedule.throughout(level))[: len(stages)])
    usable = np.flatnonzero(np.isfinite(bounds))
    precisions = [stage.standard_error**-2 for stage in stages]
    pooled = float(np.average([stage.value for stage in stages], weights=precisions))

    def shortfall(distance: float) -> float:
        null = pooled + last.benefit * distance * last.standard_error
        z = np.array([[z_of_estimate(replace(stage, null=null))] for stage in stages])
        if test is None:
            combined = normal_z(node, z)
        else:
            absent = [evidence.course.absent_at(look.analysis) for look in node.looks[: len(z)]]
            active = np.array([[[h not in gone] for gone in absent] for h in test.names])
            alone = np.array([z if h == name else np.full_like(z, LOWEST_Z) for h in test.names])
            combined = test.combined(test.stage_statistics(alone, active, test.whole))[0]
        return float(bounds[usable[-1]] - combined[usable[-1], 0])

    limit = None
    # Co-primaries each use their node's whole level, which does not cover them jointly.
    if usable.size and node.stages[0] == (name,) and node.weight.limit and shortfall(-_REACH) < 0:
        distance = rising_root(shortfall, -_REACH, _REACH, guess=-2, tolerance=1e-9)
        limit = as_reported(pooled + last.benefit * distance * last.standard_error, last)
    lower, upper = (limit, None) if last.benefit > 0 else (None, limit)
    scale = "ratio" if last.is_log else "difference"
    return ConfidenceBound(as_reported(pooled, last), lower, upper, scale)  # type: ignore[arg-type]
