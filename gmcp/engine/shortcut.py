"""The shortcut for Bonferroni tests: each hypothesis against its own boundary, at the level that
the graph gives it (Bretz et al. 2009; Maurer and Bretz 2013)."""

import math
from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from gmcp.common.numerals import Real
from gmcp.engine.evidence import Evidence
from gmcp.engine.procedure import Procedure, Progress, Stage, notes_on_looks
from gmcp.model.boundaries import Schedule
from gmcp.model.method import Fact
from gmcp.model.observations import PValue
from gmcp.results import remarks
from gmcp.results.steps import Outcome, Step, ZStep


class _Comparison(NamedTuple):
    hypothesis: str
    look: int
    levels: tuple[Fraction, ...]


class Shortcut(Procedure):
    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        # The comparison in which each hypothesis first crossed.
        self._crossings: dict[str, _Comparison] = {}
        # By hypothesis and look, the latest levels at which it did not.
        self._failed: dict[tuple[str, int], tuple[Fraction, ...]] = {}
        self._told: set[_Comparison] = set()

    def on(self, evidence: Evidence) -> Procedure:
        return Shortcut(evidence)

    def crosses(self, at: Progress, name: str) -> bool:
        if name in self._crossings:
            return True
        for comparison in self._comparisons(at, name):
            if self._failed.get(comparison[:2]) != comparison.levels:
                if self._passes(comparison):
                    self._crossings[name] = comparison
                    return True
                self._failed[comparison[:2]] = comparison.levels
        return False

    def alpha_needed(self, at: Progress, name: str) -> Real:
        node, evidence = self.strategy.node(name), self.evidence
        if not (parts := at.graph.parts[node.name]):
            return math.inf
        schedule, weight, shape = evidence.schedule(name), at.graph.totals[node.name], None
        if max(parts) > node.looks[0].analysis:
            shape = tuple(w / weight for w in at.graph.weights_by_look(node.name))
        best: Real = math.inf
        for k in schedule.usable_looks(at.analysis):
            if p := evidence.p(name, schedule.looks[k].analysis):
                level = schedule.crossing_level(k, p, shape, hopeful=evidence.reading == "lowest")
                best = min(best, level)
        # Compared first, since a product of tiny shares can be 0 as a float.
        if best == 0 or best == math.inf:
            return best
        share = float(weight) if isinstance(best, float) else weight
        return best / share if best < share and float(share) else math.inf

    def strongest(self, at: Progress, ready: list[Stage]) -> Stage:
        """By the largest ratio of a member's p-value to its boundary."""
        current = {stage: [self._current(at, name) for name in stage] for stage in ready}
        # Only those that may be the strongest are worth the integration of their boundaries.
        ranges = {stage: self._ratio_range(current[stage]) for stage in ready}
        best = min(most for _, most in ranges.values())
        rivals = [stage for stage in ready if ranges[stage][0] <= best]
        return min(rivals, key=lambda stage: (max(map(self._ratio, current[stage])), min(stage)))

    def rejection(self, at: Progress, name: str) -> Step:
        return self._step(at, self._current(at, name), "rejected")

    def retention(self, at: Progress, names: list[str]) -> Iterator[Step]:
        """Each comparison is told once, at the levels with which the analysis ends."""
        for name in names:
            waits, schedule = name in at.crossed, self.evidence.schedule(name)
            for test in [self._crossings[name]] if waits else self._comparisons(at, name)[::-1]:
                told = test._replace(levels=test.levels[: schedule.looks[test.look].index + 1])
                if told not in self._told and self._is_worth_telling(test):
                    yield self._step(at, test, "waiting" if waits else "not rejected")
                self._told.add(told)

    def warnings(
        self, at: Progress, steps: Sequence[Step], possible: Container[str]
    ) -> Iterator[Fact]:
        found: dict[tuple[str, str], Fact] = {}
        for step in steps:
            name, p, key = step.hypothesis, step.p, (step.hypothesis, step.look)
            if step.outcome == "undecided":
                is_late = at.rejected.get(name) != self.strategy.analyses.index(step.analysis)
                if name in possible and step.bar and not step.bar.is_certain:
                    found[key] = remarks.BarInDoubt(name, step.bar)
                elif name in possible and is_late:
                    missing = remarks.MissingP(*key, rejected_later=name in at.rejected)
                    found[key] = remarks.RangeAcrossBoundary(step) if p else missing
            elif p and not p.is_range and (step.bar or p == self.evidence.observations[key].p):
                look, rules = (
                    self.strategy.analyses.index(step.look),
                    self.strategy.hypotheses[name],
                )
                own = [r.value for r in rules.only_if if (r.quantity, r.analysis) == ("p", look)]
                limit = min([step.boundary, *own])
                if limit and p.high - p.rounding < limit < p.high + p.rounding:
                    found[key] = remarks.RoundedAtBoundary(*key, p, limit)
        return iter(found.values())

    def notes(self, steps: Sequence[Step]) -> Iterator[Fact]:
        if not self.strategy.design.tests_z:
            yield from notes_on_looks(self.evidence, self.evidence.schedules, steps)

    def _comparisons(self, at: Progress, name: str) -> list[_Comparison]:
        """Those open to a hypothesis now, the most recent look first."""
        node = self.strategy.node(name)
        if not (at.graph.parts[node.name] or self.strategy.design.weighting.mixes):
            return []
        schedule, levels = self.evidence.schedule(name), self.levels(at, node)
        return [
            _Comparison(name, k, levels)
            for k in reversed(self.evidence.usable_looks(schedule, at.analysis))
            if levels[schedule.looks[k].index]
        ]

    def _current(self, at: Progress, name: str) -> _Comparison:
        """The look that crossed, at the level that the node holds now, which is never lower."""
        return self._crossings[name]._replace(levels=self.levels(at, self.strategy.node(name)))

    def _read(self, test: _Comparison) -> tuple[Schedule, PValue | None]:
        schedule = self.evidence.schedule(test.hypothesis)
        return schedule, self.evidence.p(test.hypothesis, schedule.looks[test.look].analysis)

    def _passes(self, test: _Comparison) -> bool:
        (schedule, p), hopeful = self._read(test), self.evidence.reading == "hopeful"
        if p is None:
            return hopeful and schedule.could_spend(test.look, test.levels)
        if test.look:
            least, most = schedule.bracket(test.look, test.levels)
            if (is_below := float(p.high) < least) or float(p.low) > most:
                return is_below
        boundary = schedule.boundary(test.look, test.levels)
        return p.crosses(boundary, self.strategy.ties_reject, hopeful=hopeful)

    def _ratio(self, test: _Comparison) -> float:
        schedule, p = self._read(test)
        return float((p.high if p else 0) / schedule.boundary(test.look, test.levels))

    def _ratio_range(self, tests: list[_Comparison]) -> tuple[float, float]:
        least = most = 0.0
        for test in tests:
            schedule, given = self._read(test)
            (low, high), p = (
                schedule.bracket(test.look, test.levels),
                float(given.high if given else 0),
            )
            least, most = max(least, p / high), max(most, p / low if low > 0 else math.inf)
        return least, most

    def _is_worth_telling(self, test: _Comparison) -> bool:
        schedule, p = self._read(test)
        if self.strategy.design.tests_z:  # a z that no boundary awaits serves only the selection
            return p is not None and schedule.boundary(test.look, test.levels) > 0
        return p is not None or schedule.could_spend(test.look, test.levels)

    def _step(self, at: Progress, test: _Comparison, outcome: Outcome) -> Step:
        (name, k, levels), (schedule, p) = test, self._read(test)
        look, analyses = schedule.looks[k], self.strategy.analyses
        boundary = schedule.boundary(k, levels) if k < len(schedule.information) else Fraction(0)
        if outcome == "not rejected" and (
            p is None or p.crosses(boundary, self.strategy.ties_reject, hopeful=True)
        ):
            outcome = "undecided"
        where = analyses[at.analysis], name, analyses[look.analysis]
        what = (*where, p, levels[look.index], boundary, outcome, at.graph)
        if not self.strategy.design.tests_z:
            return Step(*what)
        z = self.evidence.observations[name, analyses[look.analysis]].z
        return ZStep(*what, z=z, boundary_z=schedule.critical_values(levels)[k])
