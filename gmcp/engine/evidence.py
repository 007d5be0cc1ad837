"""The p-values that a run can use, read against a hypothesis or in its favour.

A range or a missing p-value leaves more than one possibility. Smaller p-values never lose a
rejection, so two readings bracket them all: what the cautious one rejects is certain, and what
the hopeful one does not reject is out of reach.

Where only a benefit rejects, a harm is tested as p = 1. That only raises p-values, so it keeps
whatever error control the procedure has. Elsewhere a two-sided test may reject on a harm: the
rejection stands and passes its alpha on, but it is marked, and is no success.

A result that another rule bars is tested as p = 1 too: one that fails `reject only if`, follows a
binding futility bound, or is of an analysis without a claim. If the bar is in doubt, it is a range
up to 1.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from gmcp.common.errors import fault_at
from gmcp.common.numerals import Real
from gmcp.methods.boundaries.looks import schedules
from gmcp.model.boundaries import Schedule
from gmcp.model.design import Absence, Course
from gmcp.model.graph import Graph
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import StopRule, Strategy
from gmcp.results import reasons
from gmcp.results.futility import FutilityCheck
from gmcp.results.run import ObservedLook
from gmcp.results.steps import Bar, Step, ZStep

_ONE = PValue.exactly(Fraction(1))


@dataclass(frozen=True)
class Evidence:
    strategy: Strategy
    course: Course
    schedules: Mapping[str, Schedule]
    # The graph with which testing starts.
    graph: Graph
    # As they were given, and as they are tested.
    given: Observations
    observations: Observations
    # `cautious`: a missing p-value crosses nothing, and a range is at its top.
    # `lowest`: the same, but a range is at its bottom.
    # `hopeful`: a range is at its bottom, and a missing or future p-value is 0, at a look with
    # the count that suits it best.
    reading: Literal["cautious", "lowest", "hopeful"] = "cautious"
    bars: Mapping[tuple[str, str], Bar] = field(default_factory=dict)
    futility: tuple[FutilityCheck, ...] = ()
    # The claims that this reading has found not to be made.
    unclaimed: frozenset[StopRule] = frozenset()

    @classmethod
    def of(cls, strategy: Strategy, observations: Observations) -> Evidence:
        given = strategy.design.weighting.completed(strategy, _carried_on(strategy, observations))
        # Two-sided stages are combined with their signs, and only then is a harm barred.
        signed = strategy.design.combined if strategy.sides == 2 else ()
        course = strategy.design.course(strategy, _harms_barred(strategy, given, signed))
        if course.restated:
            given = {**given, **course.restated}
            course.observations = _harms_barred(strategy, course.observations)
        share = course.level / strategy.alpha
        graph = Graph.of(strategy, {name: w * share for name, w in course.weights.items()})
        looks = schedules(strategy, course.observations, course.boundary)
        evidence = cls(strategy, course, looks, graph, given, course.observations)
        return evidence._with_thresholds() if strategy.has_thresholds else evidence

    def _with_thresholds(self) -> Evidence:
        from gmcp.engine.thresholds import futility_checks, unmet_conditions

        strategy, analyses = self.strategy, self.strategy.analyses
        # A selection computes the z of each arm, and watches only the one that goes on.
        seen = self.observations if strategy.design.selects_arm else self.given
        checks = tuple(
            check
            for check in futility_checks(strategy, seen, self.course.held)
            if check.hypothesis not in self.course.absent_at(analyses.index(check.analysis))
        )
        evidence = replace(self, futility=checks)
        for key, unmet in unmet_conditions(strategy, self.given):
            evidence = evidence._barring([key], unmet)
        for check in checks:
            if (name := check.hypothesis) and check.binding and check.met is not False:
                bar = reasons.Futile(check.analysis, is_certain=bool(check.met))
                since = analyses.index(check.analysis) + 1
                evidence = evidence._barring([(name, at) for at in analyses[since:]], bar)
                if check.met:
                    self.course.absences.setdefault(name, Absence(since, bar))
        return evidence

    def without_claim(self, rule: StopRule) -> Evidence:
        at, known = self.strategy.analyses[rule.analysis], dict(self.observations)
        keys = [(name, at) for name in self.strategy.hypotheses]
        if self.reading == "hopeful":
            known |= {key: Observation(_ONE) for key in keys if not self.p(key[0], rule.analysis)}
        evidence = replace(self, observations=known, unclaimed=self.unclaimed | {rule})
        return evidence._barring(keys, reasons.NoClaim(at, rule.unless))

    def _barring(self, keys: list[tuple[str, str]], bar: Bar) -> Evidence:
        tested, bars = dict(self.observations), dict(self.bars)
        for key in keys:
            if key in tested and (p := tested[key].p) and p.low < 1:
                doubtful = PValue(p.low, Fraction(1), p.strict and p.is_range)
                tested[key] = replace(tested[key], p=_ONE if bar.is_certain else doubtful)
                bars[key] = bar
        return replace(self, observations=tested, bars=bars)

    def observation(self, hypothesis: str, analysis: int) -> Observation | None:
        return self.observations.get((hypothesis, self.strategy.analyses[analysis]))

    def p(self, hypothesis: str, analysis: int) -> PValue | None:
        observation = self.observation(hypothesis, analysis)
        return observation.p if observation else None

    def schedule(self, hypothesis: str) -> Schedule:
        return self.schedules[self.strategy.node(hypothesis).name].of(hypothesis)

    def usable_looks(self, schedule: Schedule, analysis: int) -> range:
        """A look that may yet be skipped would leave an earlier p-value as the latest."""
        looks = schedule.usable_looks(analysis)
        if self.reading != "hopeful" or schedule.node.lookback != "latest":
            return looks
        return range(min(looks.start, max(schedule.settled - 1, 0)), looks.stop)

    def observed_looks(self, hypothesis: str) -> tuple[ObservedLook, ...]:
        """Each p-value as it was given, with the repeated and sequential p-values."""
        schedule, looks = self.schedule(hypothesis), []
        low = high = Fraction(1)
        strict = False
        for k, look in enumerate(schedule.looks):
            seen, at = self.observation(hypothesis, look.analysis), schedule.analyses[look.analysis]
            seen = self.given[hypothesis, at] if (hypothesis, at) in self.bars else seen
            if not seen or not (p := seen.p) or seen.held:
                continue
            readings = (True, False) if p.is_range else (False,)
            ends = [capped(schedule.crossing_level(k, p, hopeful=end)) for end in readings]
            low, high, strict = min(low, ends[0]), min(high, ends[-1]), strict or p.strict
            repeated, sequential = PValue(ends[0], ends[-1], p.strict), PValue(low, high, strict)
            given = self.given[hypothesis, at].p or p
            looks.append(ObservedLook(at, given, look.information, repeated, sequential))
        return tuple(looks)

    def as_given(self, step: Step) -> Step:
        """The step with the p-value that was given, and marked if that is of a harm."""
        given = self.given.get((step.hypothesis, step.look))
        # A combined or adjusted z is not the statistic of one result.
        if given is None or isinstance(step, ZStep):
            return step
        if (bar := self.bars.get((step.hypothesis, step.look))) and given.p:
            bears = given.p.crosses(step.boundary, self.strategy.ties_reject, hopeful=True)
            return replace(step, p=given.p, bar=bar if bears and not step.rejected else None)
        if step.outcome in ("not rejected", "undecided"):
            needs_benefit = self.strategy.hypotheses[step.hypothesis].needs_benefit
            harm = given.direction < 0 and (needs_benefit or step.p != given.p)
        else:
            harm = self._crossed_on_harm(step.hypothesis, step.look)
        return (
            replace(step, p=given.p, harm=harm, held=given.held)
            if harm or given.held or given.p != step.p
            else step
        )

    def _crossed_on_harm(self, hypothesis: str, look: str) -> bool:
        """A step of a closed test can show a later look than the one that crossed. Only a p-value
        within alpha can have crossed, so the latest of those gives the side."""
        for analysis in reversed(range(self.strategy.analyses.index(look) + 1)):
            seen = self.observation(hypothesis, analysis)
            if seen and seen.p and seen.p.high <= self.strategy.alpha:
                return seen.direction < 0
        return False


def capped(level: Real) -> Fraction:
    return Fraction(1 if level >= 1 else level)


def _harms_barred(
    strategy: Strategy, given: Observations, but: Container[str] = ()
) -> Observations:
    return {
        key: replace(o, p=_ONE) if key[0] not in but and _is_barred(strategy, key[0], o) else o
        for key, o in given.items()
    }


def _is_barred(strategy: Strategy, name: str, observation: Observation) -> bool:
    if observation.direction >= 0 or observation.p is None or name not in strategy.hypotheses:
        return False
    if strategy.sides == 1:
        # A one-sided p-value shows the harm itself, and a combination of stages needs its value.
        return observation.p.low < max(Fraction(1, 2), strategy.alpha)
    return not strategy.harm_rejects(name)


def _carried_on(strategy: Strategy, observations: Observations) -> Observations:
    """An arm leaves with its primaries, unless it has a further result. A secondary that is
    dropped says nothing of its arm: the other results may only be missing."""
    carried = _to_later_looks(strategy, observations)
    for arm in strategy.arms:
        own = [name for name in strategy.design.combined if strategy.arm_of(name) == arm]
        nodes = (node for node in strategy.nodes if node.name in own and node.weight.limit)
        primaries = {name for node in nodes for name in node.stages[0]}
        marks = {key: seen for key, seen in carried.items() if seen.dropped and key[0] in primaries}
        whole = (at for at in strategy.analyses if all((h, at) in marks for h in primaries))
        if marks and (since := next(whole, None)):
            later = strategy.analyses[strategy.analyses.index(since) :]
            keys = [(h, at) for h in own for at in analyses_of(strategy, h) if at in later]
            if not any(carried[key].has_result for key in keys if key in carried):
                begun = (key for key in keys if analyses_of(strategy, key[0])[0] not in later)
                carried = dict.fromkeys(begun, marks[min(primaries), since]) | carried
    return carried


def _to_later_looks(
    strategy: Strategy, observations: Observations
) -> dict[tuple[str, str], Observation]:
    """A hypothesis that is dropped at one look is dropped at every later one."""
    carried = dict(observations)
    for (name, analysis), observation in observations.items():
        if not observation.dropped or name not in strategy.hypotheses:
            continue
        for look in strategy.node(name).looks:
            if look.analysis >= strategy.analyses.index(analysis):
                key = name, strategy.analyses[look.analysis]
                if key in observations and observations[key].has_result:
                    raise fault_at(
                        observations[key].place,
                        f"{name} has a result at {key[1]} "
                        f"but is dropped from {analysis} on. Remove one of the two.",
                    )
                carried[key] = Observation(skipped=True, dropped=True, place=observation.place)
    return carried
