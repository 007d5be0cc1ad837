"""Run a strategy on observations, and say where every hypothesis stands."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from gmcp.engine.adjusted import adjusted_p_values
from gmcp.engine.evidence import Evidence, capped
from gmcp.engine.intervals import with_confidence_bounds
from gmcp.engine.own_intervals import with_intervals
from gmcp.engine.procedure import Procedure
from gmcp.engine.shortcut import Shortcut
from gmcp.engine.trial import Trial
from gmcp.model.boundaries import Boundary
from gmcp.model.design import Ending
from gmcp.model.method import Fact
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.strategy import Strategy
from gmcp.results import reasons, remarks
from gmcp.results.futility import FutilityCheck
from gmcp.results.run import Decision, Result, Status
from gmcp.results.steps import ClosedStep, Step, ZStep

_NOTHING = Observation()


def procedure_for(strategy: Strategy, observations: Observations) -> Procedure:
    evidence = Evidence.of(strategy, observations)
    # The closed tests are imported on demand, to keep the start of a plain run short.
    if strategy.design.combines_stages:
        from gmcp.engine.closed.combined import CombinedClosure

        return CombinedClosure(evidence)
    if strategy.local_tests:
        from gmcp.engine.closed.cumulative import CumulativeClosure

        return CumulativeClosure(evidence)
    if strategy.families:
        from gmcp.engine.families import FamilyShortcut

        return FamilyShortcut(evidence)
    return Shortcut(evidence)


def run(strategy: Strategy, observations: Observations) -> Result:
    """Decide every hypothesis that the observations decide."""
    procedure = procedure_for(strategy, observations)
    result = _Run(procedure).result(observations)
    if not strategy.design.combined:
        return with_confidence_bounds(with_intervals(result, procedure.evidence), procedure)
    from gmcp.engine.repeated import with_repeated_bounds

    return with_repeated_bounds(result, procedure.evidence)


class _Run:
    """A cautious pass gives the decisions, and a hopeful one says which are still open."""

    def __init__(self, procedure: Procedure) -> None:
        self._procedure, self._evidence = procedure, procedure.evidence
        self._strategy, self._course = procedure.strategy, procedure.evidence.course
        self._trial = trial = Trial(procedure, explain=True).through(self._course.held)
        hopeful = Trial(procedure.on(replace(self._evidence, reading="hopeful")))
        hopeful.through(trial.held if trial.early_stop else len(self._strategy.analyses))
        self._possible = hopeful.at.rejected
        # A stop that a missing p-value might have averted is not yet a stop.
        is_certain = hopeful.stopped_by is not None and hopeful.held == trial.held
        self._stopped_by = trial.stopped_by if is_certain else None
        unclaimed = {
            self._strategy.analyses[c.analysis] for c in hopeful.procedure.evidence.unclaimed
        }
        self._steps = tuple(
            replace(s, outcome="provisional")
            if s.outcome == "withdrawn" and not (s.analysis in unclaimed if s.bar else is_certain)
            else s
            for s in trial.steps
        )
        # At a larger alpha a stop rule may let the trial go on, but an early end is a fact.
        held = trial.held if trial.early_stop else self._course.held
        self._adjusted = adjusted_p_values(procedure, held)

    def result(self, observations: Observations) -> Result:
        strategy, course, trial, steps = self._strategy, self._course, self._trial, self._steps
        ending = Ending(trial.held, trial.early_stop, trial.at.rejected)
        decisions = {name: self._decision(name) for name in strategy.hypotheses}
        reports = course.reports(ending)
        return Result(
            strategy,
            observations,
            tuple(strategy.analyses[at] for at in range(trial.held) if at in course.analyses),
            steps,
            decisions,
            stopped_by=self._stopped_by,
            cautions=(
                *(
                    remarks.RejectedOnHarm(s.hypothesis, s.analysis)
                    for s in steps
                    if s.rejected and s.harm
                ),
                *self._procedure.warnings(trial.at, steps, self._possible),
                *course.warnings(ending),
            ),
            remarks=(*self._procedure.notes(steps), *course.notes(ending), *self._unused_results()),
            interim=reports[-1] if reports else None,
            interims=reports,
            combined=tuple(self._procedure.combined_looks(trial.held)),
            early_stop=trial.early_stop,
            futility=tuple(filter(self._is_due, self._evidence.futility)),
        )

    def _is_due(self, check: FutilityCheck) -> bool:
        """Not once the trial has ended, or what it is about is rejected."""
        analysis, rejected = self._strategy.analyses.index(check.analysis), self._trial.at.rejected
        names = [check.hypothesis] if check.hypothesis else self._strategy.hypotheses
        is_open = any(rejected.get(name, analysis + 1) > analysis for name in names)
        return is_open and analysis < self._trial.held

    def _decision(self, name: str) -> Decision:
        steps = [step for step in self._steps if step.hypothesis == name]
        is_tested = any(self._evidence.observations.get((name, s.look), _NOTHING).p for s in steps)
        status = self._status(name, is_tested)
        tests_z = self._strategy.design.tests_z
        looks = () if tests_z else self._evidence.observed_looks(name)
        adjusted = self._agreeing(name, status) if looks or (tests_z and is_tested) else None
        last = steps[-1] if steps else None
        deciding = (
            last.deciding if isinstance(last, ClosedStep) else last.intersection if last else ()
        )
        decision = Decision(status, None, adjusted, Fraction(0), looks=looks, intersection=deciding)
        if last and last.rejected:
            return replace(decision, rejected_at=last.analysis, level=last.level, harm=last.harm)
        following = self._next_look(name) if status == "pending" else None
        cause = self._interruption(name, status, steps) or self._cause(
            name, status, steps, following
        )
        return replace(decision, level=self._level(name), cause=cause, next_look=following)

    def _status(self, name: str, is_tested: bool) -> Status:
        if name in self._trial.at.rejected:
            return "rejected"
        absence = self._course.absences.get(name)
        may_go_on = absence and absence.is_provisional and not self._trial.early_stop
        if name in self._possible or may_go_on:
            return "pending"
        return "not rejected" if is_tested else "not tested"

    def _level(self, name: str) -> Fraction:
        absence = self._course.absences.get(name)
        is_out = self._trial.early_stop or (absence and not absence.is_provisional)
        if is_out and self._strategy.design.tests_one:
            return Fraction(0)
        return self._procedure.levels(self._trial.at, self._strategy.node(name))[-1]

    def _next_look(self, name: str) -> Boundary | None:
        """The first look still to come that can reject at the level held now."""
        trial, absence = self._trial, self._course.absences.get(name)
        if trial.early_stop or name in trial.at.crossed:
            return None
        end = absence.since if absence and absence.reason else None
        to_come = self._strategy.analyses[trial.held : end]
        rows = self._procedure.boundaries(trial.at, name)
        return next((row for row in rows if row.analysis in to_come and row.p > 0), None)

    def _interruption(self, name: str, status: Status, steps: list[Step]) -> Fact | None:
        """What kept the hypothesis from a decision by its tests, if anything did."""
        trial, absence = self._trial, self._course.absences.get(name)
        undecided = next((step for step in steps if step.outcome == "undecided"), None)
        if undecided and status == "pending":
            return reasons.Undecided(undecided)
        if trial.early_stop and not (absence and steps and absence.since < trial.held):
            return reasons.Stopped(trial.early_stop.analysis)
        if trial.stopped_by:
            analysis = self._strategy.analyses[trial.stopped_by.analysis]
            if status == "pending":
                return reasons.StopUndecided(analysis)
            if not steps or steps[-1].outcome != "not rejected":
                return reasons.Stopped(analysis)
        return (
            absence.reason if absence and (absence.is_provisional or status != "pending") else None
        )

    def _cause(
        self, name: str, status: Status, steps: list[Step], following: Boundary | None
    ) -> Fact:
        at, node = self._trial.at, self._strategy.node(name)
        stage, levels = node.open_stage(at.rejected), self._procedure.levels(at, node)
        last, standing = steps[-1] if steps else None, None
        if (
            isinstance(last, ClosedStep)
            and last.outcome == "not rejected"
            and last.intersection[1:]
        ):
            standing = reasons.IntersectionStands(last.intersection)
        if last and last.bar:
            return last.bar
        if name not in stage:
            return reasons.Gated(stage)
        # With combined stages it shows only in being out of reach before any result.
        is_unfunded = self._strategy.design.combines_stages and status == "not tested" and not last
        # In a mixture, a requirement that is not met is why it has no alpha.
        design = self._strategy.design
        is_untestable = (design.weighting.mixes or design.combines_stages) and not at.is_free(node)
        if (is_unfunded or not levels[-1]) and not is_untestable:
            return standing or reasons.NoAlpha()
        if node.requires and not at.is_free(node):
            return reasons.Requires(node.requires)
        if name in at.crossed:
            return reasons.CoprimariesToCross([h for h in stage if h not in at.crossed])
        if last is None or (following and isinstance(last, ZStep)):
            has_look = node.looks[-1].analysis >= self._trial.held
            return reasons.LookToCome() if has_look else reasons.NoLook()
        if status == "pending" and not following:
            schedule = self._evidence.schedule(name)
            if any(schedule.spends(levels)[len(schedule.information) :]):
                return reasons.InformationToCome()
            return standing or reasons.NotCrossed()
        if status == "not rejected" and last.harm:
            return reasons.WrongSide(self._strategy.hypotheses[name].margin is not None)
        return reasons.NotCrossed()

    def _agreeing(self, name: str, status: Status) -> PValue:
        """A root found to so many digits can land on the wrong side of alpha; a decision cannot."""
        p, alpha = self._adjusted[name], self._strategy.alpha
        side = -1 if status == "rejected" else 1
        if not p.is_range and -alpha * self._procedure.accuracy < side * (p.high - alpha) < 0:
            p = PValue.exactly(alpha + side * alpha / 10**13)
        # A reserve is the same amount at any familywise alpha.
        reserved = self._strategy.reserved
        return replace(p, low=capped(p.low + reserved), high=capped(p.high + reserved))

    def _unused_results(self) -> Iterator[Fact]:
        """Those that come after a stop, or after a stop rule that is not yet decided."""
        if rule := self._trial.stopped_by:
            analyses = self._strategy.analyses
            given = {at for (_, at), seen in self._evidence.observations.items() if seen.p}
            if unused := [at for at in analyses[rule.analysis + 1 :] if at in given]:
                undecided = None if self._stopped_by else analyses[rule.analysis]
                yield remarks.ResultsAfterStop(unused, undecided)
