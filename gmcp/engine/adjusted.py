"""Adjusted p-values, for every procedure.

Whatever a strategy rejects at one alpha it also rejects, no later, at a larger one. So at each
analysis alpha can be raised from 0, taking each rejection as it becomes possible; this extends
Algorithm 2 of Bretz et al. (2009) to looks, gates, conditions, delays and closed tests.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from gmcp.common.numerals import Real
from gmcp.engine.evidence import Evidence, capped
from gmcp.engine.procedure import Procedure, Progress
from gmcp.model.graph import Graph
from gmcp.model.observations import PValue


def adjusted_p_values(procedure: Procedure, held: int) -> dict[str, PValue]:
    """The smallest alpha that rejects each hypothesis on the first `held` analyses."""
    evidence = procedure.evidence
    ranges = [o.p for o in evidence.observations.values() if o.p and o.p.is_range]
    high = low = _smallest(procedure, evidence, held)
    if ranges:
        low = _smallest(procedure, replace(evidence, reading="lowest"), held)
    strict = all(p.strict for p in ranges)
    return {name: PValue(low[name], high[name], strict) for name in high}


def _smallest(procedure: Procedure, evidence: Evidence, held: int) -> dict[str, Fraction]:
    """A claim is either not made, or alpha is raised until it is, as for a stop rule."""
    readings = [evidence]
    for claim in (claim for claim in procedure.strategy.claims if claim.analysis < held):
        readings += [reading.without_claim(claim) for reading in readings]
    found = [_RisingAlpha(procedure.on(reading)).through(held) for reading in readings]
    return {name: min(each[name] for each in found) for name in found[0]}


class _RisingAlpha:
    def __init__(self, procedure: Procedure) -> None:
        self._procedure, self._strategy = procedure, procedure.strategy
        self._course, graph = procedure.evidence.course, procedure.evidence.graph
        # The search is for the level that the graph shares out, from which alpha follows.
        if self._course.level != self._strategy.alpha:
            graph = Graph.of(self._strategy, self._course.weights)
        self._graphs = {frozenset[str](): graph}
        # The smallest level at which each hypothesis has crossed by the analyses so far.
        self._crossing: dict[str, Real] = dict.fromkeys(self._strategy.hypotheses, math.inf)

    def through(self, held: int) -> dict[str, Fraction]:
        adjusted: dict[str, Real] = dict.fromkeys(self._strategy.hypotheses, math.inf)
        going_on: Real = 0
        for analysis in range(held):
            rejection = self._raise_alpha(analysis)
            claims = set(self._strategy.claims) - self._procedure.evidence.unclaimed
            for rule in (*self._strategy.stops, *claims):
                if rule.analysis == analysis:
                    fold: Callable[..., Real] = rule.unless.fold
                    going_on = max(going_on, fold(rejection.__getitem__, max, min))
            adjusted = {h: min(adjusted[h], max(rejection[h], going_on)) for h in adjusted}
        return {name: capped(self._course.alpha_for(level)) for name, level in adjusted.items()}

    def _raise_alpha(self, analysis: int) -> dict[str, Real]:
        """The alpha at which each hypothesis is rejected by this analysis, stop rules aside."""
        alphas: dict[str, Real] = dict.fromkeys(self._crossing, math.inf)
        gone = frozenset[str]()
        graphs = {gone: self._graphs[gone]}
        at = Progress(
            self._strategy, graphs[gone], analysis, absent=self._course.absent_at(analysis)
        )
        alpha: Real = 0
        while needs := [
            (min(self._crossing[name], self._procedure.alpha_needed(at, name)), name, stage)
            for stage in at.open_stages()
            for name in stage
            if name not in at.crossed
        ]:
            need, name, stage = min(needs, key=lambda item: item[0])
            if need >= 1:
                break
            alpha = self._crossing[name] = max(alpha, need)
            at.crossed.add(name)
            if at.crossed.issuperset(stage):
                alphas.update(dict.fromkeys(stage, alpha))
                if node := at.reject(stage):
                    gone |= {node.name}
                    at.graph = graphs[gone] = self._graphs.get(gone) or at.graph.without(node.name)
        # The next analysis mostly takes the same order.
        self._graphs = graphs
        return alphas
