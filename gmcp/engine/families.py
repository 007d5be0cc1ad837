"""The shortcut with families.

A Holm family needs only its graph. In a step-up family or a mixture a hypothesis is rejected when
every intersection that contains it is, which comes to one critical value for its own p-value,
given the others. That value takes the place of its level.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from gmcp.common.numerals import Real
from gmcp.engine.closed.influence import input_warnings
from gmcp.engine.evidence import Evidence
from gmcp.engine.procedure import Procedure, Progress
from gmcp.engine.shortcut import Shortcut
from gmcp.methods.local_tests.step_up import rank_of
from gmcp.model.families import Family, RankedTest
from gmcp.model.graph import FamilyGraph
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import NominalP
from gmcp.model.method import Fact
from gmcp.model.observations import PValue
from gmcp.results import reasons, remarks
from gmcp.results.steps import Bar, Step


class _Closed(NamedTuple):
    """What the intersections that contain a hypothesis ask of it."""

    critical_value: Fraction
    alpha_needed: Real
    # The one that sets the critical value.
    intersection: tuple[str, ...]


class FamilyShortcut(Shortcut):
    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._weighting = self.strategy.design.weighting
        self._known: dict[object, Mapping[str, _Closed]] = {}

    def on(self, evidence: Evidence) -> Procedure:
        return FamilyShortcut(evidence)

    def levels(self, at: Progress, node: Node) -> tuple[Fraction, ...]:
        closed = self._closed(at, node.name)
        return (closed.critical_value,) * len(node.looks) if closed else super().levels(at, node)

    def alpha_needed(self, at: Progress, name: str) -> Real:
        if closed := self._closed(at, name):
            return closed.alpha_needed
        return super().alpha_needed(at, name)

    def rejection(self, at: Progress, name: str) -> Step:
        return self._in_family(at, super().rejection(at, name))

    def retention(self, at: Progress, names: list[str]) -> Iterator[Step]:
        hopeful = FamilyShortcut(replace(self.evidence, reading="hopeful"))
        for step in super().retention(at, names):
            bar = hopeful._awaited(at, step) if step.outcome == "not rejected" else None
            yield self._in_family(at, replace(step, bar=bar))

    def warnings(
        self, at: Progress, steps: Sequence[Step], possible: Container[str]
    ) -> Iterator[Fact]:
        if self.strategy.joint_tests or self._weighting.mixes:
            return input_warnings(self)
        return super().warnings(at, steps, possible)

    def notes(self, steps: Sequence[Step]) -> Iterator[Fact]:
        yield from super().notes(steps)
        if any(s.intersection or (s.family and s.family.is_step_up) for s in steps):
            yield remarks.BoundariesGivenOthers()

    def _awaited(self, at: Progress, step: Step) -> Bar | None:
        """The results of others that may yet raise the step's boundary far enough."""
        family = self.strategy.family(step.hypothesis)
        others = family.names if family and not self._weighting.mixes else self.strategy.hypotheses
        lacking = [
            name
            for name, result in self._results(at, others).items()
            if not (p := self.evidence.p(name, result.analysis)) or p.is_range
        ]
        closed = lacking and step.hypothesis not in lacking and self._closed(at, step.hypothesis)
        if closed and step.p and step.p.crosses(closed.critical_value, self.strategy.ties_reject):
            return reasons.AwaitsOthers(lacking, is_certain=False)
        return None

    def _in_family(self, at: Progress, step: Step) -> Step:
        if self._weighting.mixes and (closed := self._closed(at, step.hypothesis)):
            return replace(step, intersection=closed.intersection)
        if family := self.strategy.family(step.hypothesis):
            tested, weight = _weight(at, family, self.strategy.analyses.index(step.look))
            return replace(step, family=tested, family_level=weight * self.strategy.alpha)
        return step

    def _closed(self, at: Progress, name: str) -> _Closed | None:
        family = self.strategy.family(name)
        if self._weighting.mixes:
            if at.analysis not in self._known:
                results = self._results(at, self.strategy.hypotheses)
                self._known[at.analysis] = self._closure(self._weighting.mixture(), results)
            return self._known[at.analysis][name]
        if not (family and family.is_step_up):
            return None
        tested, weight = _weight(at, family, self.strategy.node(name).looks[-1].analysis)
        if (key := (at.analysis, family.name, tested.truncation, weight)) not in self._known:
            results = self._results(at, family.names)
            self._known[key] = self._closure(_hardest_tests(tested, weight, results), results)
        return self._known[key][name]

    def _results(self, at: Progress, names: Iterable[str]) -> dict[str, NominalP]:
        """Those that can be used now, the smallest first."""
        evidence, found = self.evidence, []
        for name in names:
            schedule = evidence.schedule(name)
            for k in evidence.usable_looks(schedule, at.analysis):
                p = evidence.p(name, look := schedule.looks[k].analysis)
                is_test = schedule.looks[k].index == len(schedule.node.looks) - 1
                if is_test and (p or evidence.reading == "hopeful"):
                    p = p or PValue.exactly(Fraction(0))
                    found.append(NominalP(name, look, p, evidence.reading != "cautious"))
        return {result.hypothesis: result for result in sorted(found, key=rank_of)}

    def _closure(
        self,
        intersections: Mapping[tuple[str, ...], Sequence[RankedTest]],
        results: Mapping[str, NominalP],
    ) -> dict[str, _Closed]:
        alpha, ties = self.strategy.alpha, self.strategy.ties_reject

        @cache
        def judged(test: RankedTest) -> tuple[Real, bool, dict[str, Fraction]]:
            """Its p-value, whether it rejects, and the critical value of each member without whose
            help it would not. A member with no p-value ranks last."""
            ranked = [results[name] for name in results if name in test.names]
            bounds = [share * alpha for share in test.shares]
            p = min(
                (r.value / s for r, s in zip(ranked, test.shares, strict=False)), default=math.inf
            )
            # Whether each p-value crosses one rank lower, at its own rank, and one rank higher.
            lower, own, higher = (
                {i for i, r in enumerate(ranked) if 0 <= i + shift < len(bounds)
                 and r.crosses(bounds[i + shift], ties)}
                for shift in (-1, 0, 1)
            )  # fmt: skip
            needs, places = {}, {r.hypothesis: i for i, r in enumerate(ranked)}
            for name in test.names:
                j = places.get(name, len(ranked))
                if min(own, default=j) >= j and max(lower, default=j) <= j:
                    ranks = [i + 1 for i in higher if i < j] + [i for i in own if i > j]
                    needs[name] = bounds[max(ranks, default=0)]
            return p, bool(own), needs

        critical: dict[str, tuple[Fraction, Real, tuple[str, ...]]] = {}
        needed: dict[str, Real] = {}
        for members, tests in intersections.items():
            verdicts = list(map(judged, tests))
            p = min((p for p, _, _ in verdicts), default=math.inf)
            needed.update((h, p) for h in members if h not in needed or p > needed[h])
            rejecting = [needs for _, rejects, needs in verdicts if rejects]
            if not rejecting:
                rejecting = [dict.fromkeys(members, Fraction(0))]
                for _, _, needs in verdicts:
                    rejecting[0] |= needs
            for name, value in rejecting[0].items() if len(rejecting) == 1 else ():
                if name not in critical or (value, -p) < critical[name][:2]:
                    critical[name] = value, -p, members
        return {
            h: _Closed(value, needed[h], members) for h, (value, _, members) in critical.items()
        }


def _weight(at: Progress, family: Family, analysis: int) -> tuple[Family, Fraction]:
    assert isinstance(at.graph, FamilyGraph)
    return at.graph.family_weight(family, analysis)


def _hardest_tests(
    family: Family, weight: Fraction, results: Mapping[str, NominalP]
) -> dict[tuple[str, ...], list[RankedTest]]:
    """Of each size, the hardest intersection for a member has the largest of the other p-values."""
    order = (*results, *(name for name in family.names if name not in results))
    tests = {}
    for i in range(len(order)):
        test = family.test_of(order[i:], weight)
        for names in ((name, *order[i + 1 :]) for name in order[: i + 1]):
            tests[names] = [RankedTest(family, names, test.shares)] if weight else []
    return tests
