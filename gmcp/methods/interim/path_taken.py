"""One trial whose stages are combined. The rule only recommends a path, and the tests follow the
one that the results show was taken."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from gmcp.common.errors import fault_at
from gmcp.methods.combination.inverse_normal import normal_z
from gmcp.methods.combination.stages import Stages
from gmcp.methods.interim.paths import recommendation
from gmcp.methods.interim.predictive import Forecast, populations_read
from gmcp.model.adaptive import (
    EarlyStop,
    InterimDecision,
    InterimReport,
    every_populations,
    populations_of,
)
from gmcp.model.design import Absence, Course, Ending
from gmcp.model.method import Fact
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import Strategy
from gmcp.results import reasons, remarks

# An ordinary test may miss its fixed size by this share, as recruitment and follow-up do.
_SLACK = 0.1


class PathTaken(Course):
    """The tests are given each stage's own p-value."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        super().__init__(strategy, observations)
        self.analyses = self._looks = [look.analysis for look in strategy.lead.looks]
        self.boundary = strategy.design.boundary(strategy)
        for name in strategy.hypotheses:
            for at in reversed(analyses_of(strategy, name)):
                if observations.get((name, at), Observation()).dropped:
                    self.absences[name] = Absence(strategy.analyses.index(at), reasons.Dropped())
        stages = Stages(strategy, observations)
        self._given, self._stages, self._doubts = observations, stages.of, stages.doubts
        self.observations = self._tested()
        self._reported = self.held = Course(strategy, self.observations).held
        if len(self.absences) == len(strategy.hypotheses):
            self.futile_at = max(
                look.analysis
                for name, absence in self.absences.items()
                for look in (*strategy.node(name).looks, *strategy.lead.looks[:1])
                if look.analysis < absence.since
            )
            self.held = self.futile_at + 1

    def _tested(self) -> Observations:
        rest = {statistic.name for statistic in self.strategy.statistics if statistic.complement}
        return {
            (name, at): Observation(stage.p, arm_sizes=stage.arm_sizes)
            for name, stages in self._stages.items()
            for at, stage in zip(analyses_of(self.strategy, name), stages, strict=True)
            if stage and name not in rest
        }

    def reports(self, ending: Ending) -> tuple[InterimReport, ...]:
        reports = []
        for at, advice in self._advice.items():
            if isinstance(advice, Fact) or at >= ending.held:
                continue
            if ending.stop == EarlyStop(advice.analysis, "efficacy"):
                reports.append(replace(advice, recommended=None, continues=(), size=None))
            else:
                reports.append(replace(advice, taken=self._taken(at, ending)))
        return tuple(reports)

    def warnings(self, ending: Ending) -> Iterator[Fact]:
        yield from self._doubts
        for at, advice in self._advice.items():
            has_won = ending.stop == EarlyStop(self.strategy.analyses[at], "efficacy")
            if isinstance(advice, Fact) and at < ending.held and not has_won:
                yield advice

    def notes(self, ending: Ending) -> Iterator[Fact]:
        strategy = self.strategy
        if any(seen.p for (name, _), seen in self._given.items() if name in self._stages):
            yield remarks.ReadStagewise(() if strategy.combination else strategy.design.combined)
        if any(report.recommended and report.taken is None for report in self.reports(ending)):
            yield remarks.PathNotShown()
        for since in sorted({absence.since for absence in self.absences.values()}):
            if not ending.stop or since < ending.held:
                names = [name for name, absence in self.absences.items() if absence.since == since]
                yield remarks.DroppedFrom(names, strategy.analyses[since])
        arms = {name for test in strategy.local_tests if test.compares_arms for name in test.names}
        uncounted = [
            at for (h, at), o in self.observations.items() if h in arms and not o.arm_sizes
        ]
        if uncounted and strategy.lead.unit != "events":
            yield remarks.PlannedAllocation([*dict.fromkeys(uncounted)])
        if self._reported > ending.held and strategy.design.ends_at_first_rejection:
            yield remarks.EndedAtFirstRejection()

    def _taken(self, decided: int, ending: Ending) -> tuple[str, ...] | None:
        """None while the next look shows neither a result nor a departure for everyone."""
        strategy, following = self.strategy, self._looks[self._looks.index(decided) + 1]
        gone, at = self.absent_at(following), strategy.analyses[following]
        # A population that leaves takes along those of its hypotheses whose looks come later.
        for own in zip(*every_populations(strategy.statistics), strict=True):
            if gone & set(own):
                gone |= {
                    h for h in own if h in strategy.hypotheses and not any(self._stages[h][1:])
                }
        going = tuple(name for name in strategy.hypotheses if name not in gone)
        is_shown = gone != self.absent_at(decided) or all(
            (name, at) in self.observations or ending.rejected.get(name, following) < following
            for name in going
            if name in self._stages and at in analyses_of(strategy, name)
        )
        return going if is_shown else None

    @cached_property
    def _advice(self) -> dict[int, InterimReport | Fact]:
        """By the analysis of each decision so far: what it calls for, or what the results lack."""
        return {
            d.analysis: self._advised(d) for d in self.strategy.decisions if d.analysis < self.held
        }

    def _advised(self, decision: InterimDecision) -> InterimReport | Fact:
        strategy, absent = self.strategy, self.absent_at(decision.analysis)
        held = strategy.analyses[: decision.analysis + 1]
        z, events = dict[str, list[float]](), dict[str, list[float]]()
        for name, stages in self._stages.items():
            # A first cohort's result comes after the decision.
            endpoint = populations_of(strategy.statistics, name) or (name,)
            if any(h in strategy.cohort_hypotheses for h in endpoint):
                continue
            so_far = stages[: sum(at in held for at in analyses_of(strategy, name))]
            exact = [stage for stage in so_far if stage and stage.is_exact]
            if strategy.has_left(name, absent.__contains__):
                z[name], events[name] = [-math.inf], []
            elif so_far and len(exact) == len(so_far):
                z[name] = [stage.lowest_z for stage in exact]
                events[name] = [stage.events for stage in exact if stage.events]
        bayesian = populations_read(strategy, decision)
        needed = {m.subject for m in decision.reads(strategy.hypotheses)}.union(*bayesian)
        if lacking := [name for name in self._stages if name in needed and name not in z]:
            populations = populations_of(strategy.statistics, lacking[0])
            return remarks.RuleLacksResults(lacking, populations)
        parts = (name for names in bayesian for name in (names.part, names.rest))
        if lacking := [name for name in parts if len(events[name]) < len(z[name])]:
            return remarks.RuleLacksEvents(lacking)
        if any(measure.is_predictive for measure in decision.measures):
            forecast = Forecast(strategy, {}, events)
            if min(forecast.further_events, forecast.further_events_restricted) <= 0:
                return remarks.NoEventsToCome()
        return recommendation(strategy, decision, z, events, absent)


class OwnStagesTaken(PathTaken):
    """The graph is given the p-value of each combined z, at the planned information."""

    def _tested(self) -> Observations:
        strategy = self.strategy
        self.analyses = range(len(strategy.analyses))
        self.restated = {
            (name, at): seen
            for name in strategy.design.combined
            for at, seen in zip(analyses_of(strategy, name), self._combined(name), strict=False)
        }
        kept = {k: o for k, o in self._given.items() if k[0] not in strategy.design.combined}
        return {key: seen for key, seen in kept.items() if not seen.dropped} | self.restated

    def _combined(self, name: str) -> Iterator[Observation]:
        strategy, own = self.strategy, self._stages[name]
        stages = [stage for stage in own if stage]
        if None in own[: len(stages)]:
            at = analyses_of(strategy, name)[own.index(None)]
            message = f"{name} has no result at {at}, and every stage enters its test. Give it."
            raise fault_at(stages[-1].place, message)
        ends = np.array([(stage.lowest_z, stage.highest_z) for stage in stages]).reshape(-1, 2)
        combined = normal_z(strategy.node(name), ends).tolist()
        for stage, (low, high) in zip(stages, combined, strict=True):
            least, most = sorted(PValue.of_z(z, strategy.sides).high for z in (low, high))
            p = PValue(least, most)
            if strategy.sides == 2 and low < 0 < high:
                p = replace(p, high=PValue.of_z(0, 2).high)
            z, side = low if low == high else None, (low > 0) - (high < 0)
            yield Observation(p, z=z, direction=side, place=stage.place)

    def warnings(self, ending: Ending) -> Iterator[Fact]:
        yield from super().warnings(ending)
        strategy = self.strategy
        for name in (name for name in strategy.hypotheses if name not in strategy.design.combined):
            node = strategy.node(name)
            at, planned = strategy.analyses[node.looks[-1].analysis], node.looks[-1].information
            count = self._given.get((name, at), Observation()).information
            if node.unit != "fraction" and count and planned and abs(count / planned - 1) > _SLACK:
                yield remarks.OrdinaryOffPlan(name, count, planned)
