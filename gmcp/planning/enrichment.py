"""The events in a subgroup and in the rest at each look of each path, and when they are reached.

Each endpoint has one data cut for a look, which waits for the slowest population that goes on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.model.adaptive import Path, Populations, every_populations
from gmcp.model.assumptions import Accrual, AccrualPeriod, AdaptiveAssumptions
from gmcp.model.prose import DesignRow, DesignTable, Entry
from gmcp.model.strategy import Strategy
from gmcp.planning.survival import Arm, cutoff, enrolled, expected_events


class Cut(NamedTuple):
    # Infinite where the events are never reached, and 0 where no accrual is stated.
    months: float
    # The cumulative events in the subgroup and in the rest.
    inside: float
    outside: float


@dataclass(frozen=True)
class Enrichment:
    strategy: Strategy
    truth: AdaptiveAssumptions

    def __post_init__(self) -> None:
        strategy, known = self.strategy, {name for names in self.endpoints for name in names}
        if {*strategy.hypotheses, *(statistic.name for statistic in strategy.statistics)} - known:
            raise GmcpError(
                "A subgroup design can be planned only with its populations alone: every "
                "hypothesis and statistic must be in a line like `statistic R for F without S`."
            )

    @property
    def endpoints(self) -> tuple[Populations, ...]:
        return every_populations(self.strategy.statistics)

    @property
    def paths(self) -> tuple[Path, ...]:
        decision = self.strategy.decision
        return decision.paths if decision else (Path("As planned", (*self.strategy.hypotheses,)),)

    @property
    def prevalence(self) -> float:
        return self.truth.number(self.endpoints[0].part, "prevalence")

    def targets(self, names: Populations, path: Path | None, k: int) -> dict[str, float]:
        """The cumulative events that a look waits for. With no path, as first planned."""
        strategy, (whole, part, _) = self.strategy, names
        at, decision = strategy.node(whole).looks[k].analysis, strategy.decision
        planned = {h: float(strategy.node(h).looks[k].information or 0) for h in (whole, part)}
        if strategy.combination:
            # There the looks of both are planned in the events of the full population.
            planned[part] *= self.prevalence
        going = [whole, part]
        if path and decision and at > decision.analysis:
            going = [h for h in going if h in path.continues or path.selects_best]
            stated = [*path.own_looks, *((h, look) for h in going[:1] for look in path.looks)]
            planned |= {h: float(k.information or 0) for h, k in stated if k.analysis == at}
        return {h: planned[h] for h in going[: 1 if strategy.combination else 2]}

    def cuts(self, names: Populations, path: Path | None = None) -> Iterator[Cut]:
        node, accrual = self.strategy.node(names.whole), self.truth.accrual
        first, later = self._cohorts(path) if accrual else (None, None)
        start, before = Cut(0, 0, 0), dict[str, float]()
        for k in range(len(node.looks)):
            targets = self.targets(names, path, k) or self.targets(names, None, k)
            if node.by_cohort:
                entry = later if k else first
            else:
                entry = first and later and Accrual(first.periods + later.periods[1:])
            cut = self._cut(names, entry, {h: n - before.get(h, 0) for h, n in targets.items()})
            cut = Cut(max(cut[0], start[0]), cut[1] + start[1], cut[2] + start[2])
            if node.by_cohort and not k:
                start, before = cut, targets
            yield cut

    def _cut(self, names: Populations, accrual: Accrual | None, targets: dict[str, float]) -> Cut:
        share = self.prevalence
        if accrual is None:
            total = max(n / (share if h == names.part else 1) for h, n in targets.items())
            return Cut(0, share * total, (1 - share) * total)
        inside = self._arms(names, names.part, share)
        outside = self._arms(names, names.rest, 1 - share)
        arms = {names.whole: inside + outside, names.part: inside}
        months = max(cutoff(accrual, arms[h], n) or math.inf for h, n in targets.items())
        return Cut(months, *(expected_events(accrual, own, months) for own in (inside, outside)))

    def _arms(self, names: Populations, name: str, share: float) -> list[Arm]:
        truth, ratio = self.truth, float(self.strategy.node(names.whole).allocation or 1)
        hazard, control = math.log(2) / truth.number(name, "control median"), share / (1 + ratio)
        arms = (share - control, hazard * truth.number(name, "hazard ratio")), (control, hazard)
        return [Arm(*arm, truth.dropout_hazard) for arm in arms]

    @cached_property
    def decided(self) -> float:
        """The month of the decision."""
        strategy, months = self.strategy, [0.0]
        for names in self.endpoints if strategy.decision else ():
            node = strategy.node(names.whole)
            k = node.look_at(strategy.decisions[0].analysis)
            if k is not None and not node.by_cohort:
                months.append(self._cut(names, self.truth.accrual, self.targets(names, None, k))[0])
        if max(months) == math.inf:
            raise GmcpError(
                f"Under the assumptions {self.truth.name} the events of the decision are never "
                "reached. Enrol more patients, or decide on fewer events."
            )
        return max(months)

    def _share_enrolled(self, path: Path | None) -> float:
        """Of the patients screened after the decision."""
        going = path.continues if path and not path.selects_best else ()
        is_restricted = going and not any(names.whole in going for names in self.endpoints)
        return self.prevalence if is_restricted else 1

    def _cohorts(self, path: Path | None) -> tuple[Accrual, Accrual]:
        """The patients screened before the decision, and after it. Screening keeps its pace, and
        goes on until as many patients have entered as were planned."""
        assert self.truth.accrual
        left, stretch = Fraction(self.decided), Fraction(1 / self._share_enrolled(path))
        first, later = [], [AccrualPeriod(Fraction(0), left)]
        for period in self.truth.accrual.periods:
            done = min(left / period.months, Fraction(1))
            left -= done * period.months
            first.append(period.times(done))
            later.append(period.times((1 - done) * stretch))
        return Accrual(tuple(first)), Accrual(tuple(later))

    def patients(self, path: Path, months: float) -> float:
        first, later = (enrolled(cohort, months) for cohort in self._cohorts(path))
        return first + later * self._share_enrolled(path)

    def looks(self, path: Path) -> Iterator[tuple[int, str, float | None, float, float]]:
        """(analysis, hypothesis, events waited for, events expected, month) along a path."""
        decision = self.strategy.decision
        for names in self.endpoints:
            for k, cut in enumerate(self.cuts(names, path)):
                at = self.strategy.node(names.whole).looks[k].analysis
                is_early = not decision or at <= decision.analysis or path.selects_best
                expected = {names.whole: cut.inside + cut.outside, names.part: cut.inside}
                for name, events in expected.items():
                    if is_early or name in path.continues:
                        yield at, name, self.targets(names, path, k).get(name), events, cut.months

    def table(self) -> DesignTable:
        strategy, rows = self.strategy, dict[object, DesignRow]()
        for path in self.paths:
            for at, name, target, events, months in sorted(self.looks(path), key=lambda r: r[0]):
                is_early = strategy.decision and at <= strategy.decision.analysis
                patients = self.patients(path, min(months, self.decided) if is_early else months)
                whose = "Every path" if is_early else path.name
                reached = months if months < math.inf else None
                rows[whose, at, name] = {
                    "path": Entry("Path", whose),
                    "analysis": Entry("Analysis", strategy.analyses[at], str),
                    "hypothesis": Entry("Hypothesis", name, str),
                    "events": Entry("Events planned", target, numerals.count),
                    "expected_events": Entry("Expected", events, numerals.expected),
                    "months": Entry("Month", reached, numerals.months, "never"),
                    "patients": Entry("Patients", patients, numerals.expected),
                }
        note = (
            "Survival times are exponential. A look waits for the slowest population of its "
            "endpoint; where that is never, the events expected are all that there can be. After a "
            "restriction, screening keeps its pace until as many patients have entered as planned."
        )
        if strategy.cohort_hypotheses:
            note += " A first cohort reaches its events after the decision."
        title = "Events, months and patients on each path"
        return DesignTable("calendar", title, [*rows.values()], note)
