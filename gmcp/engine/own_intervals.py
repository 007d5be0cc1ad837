"""Confidence intervals for one hypothesis at a time, from the boundaries of its own test."""

from collections.abc import Iterator
from dataclasses import replace

from gmcp.engine.evidence import Evidence
from gmcp.engine.intervals import as_reported
from gmcp.model.observations import Observation
from gmcp.numerics.normal.single import exceeded
from gmcp.results.run import EffectInterval, Result
from gmcp.results.steps import ClosedStep


def with_intervals(result: Result, evidence: Evidence) -> Result:
    """None after an adaptation, where the estimate is not that of a group sequential test."""
    if result.strategy.design.interim:
        return result
    decisions = {
        name: replace(decision, intervals=tuple(_intervals(result, evidence, name)))
        for name, decision in result.decisions.items()
    }
    return replace(result, decisions=decisions)


def _intervals(result: Result, evidence: Evidence, name: str) -> Iterator[EffectInterval]:
    strategy = result.strategy
    estimates = {
        at: estimate
        for at in result.analyses
        if (estimate := result.observations.get((name, at), Observation()).estimate)
    }
    if not estimates:
        return
    # Each has the nominal p-value of a boundary, and the level that it is named for.
    wanted = []
    steps = [s for s in result.steps if s.hypothesis == name and not isinstance(s, ClosedStep)]
    if tested := [step for step in steps if step.boundary and step.p]:
        # The look that rejected it, or else its latest, at the level that it held last.
        step = max(tested[::-1], key=lambda s: (s.rejected, strategy.analyses.index(s.look)))
        wanted.append((False, step.look, float(step.boundary), step.boundary))
    schedule = evidence.schedule(name)
    # Binding futility relaxes the boundaries in a way that holds under the null value alone.
    if len(schedule.node.looks) > 1 and not schedule.node.is_binding:
        # At a level that no result can change, since coverage rests on that.
        rows = schedule.rows(schedule.throughout(strategy.alpha))
        wanted += [(True, row.analysis, row.p, strategy.alpha) for row in rows if row.p]
    for is_repeated, at, nominal, level in wanted:
        if (estimate := estimates.get(at)) and 0 < (tail := nominal / strategy.sides) < 0.5:
            reach = exceeded(tail, estimate.df) * estimate.standard_error
            ends = (as_reported(estimate.value + side * reach, estimate) for side in (0, -1, 1))
            confidence = 1 - 2 * float(level) / strategy.sides
            yield EffectInterval("repeated" if is_repeated else "as tested", at, confidence, *ends)
