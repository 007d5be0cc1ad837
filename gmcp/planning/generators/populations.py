"""A subgroup and the rest, on one or more endpoints: their events at each look of each path, when
those are reached, and the normal statistics of their stages.

Each endpoint has one data cut for a look, which waits for the slowest population that goes on.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.engine.batch.decider import as_tested
from gmcp.engine.batch.trials import Data, Floats, PlannedSize
from gmcp.model.adaptive import Path, Populations, every_populations
from gmcp.model.assumptions import Accrual, AccrualPeriod, AdaptiveAssumptions
from gmcp.model.prose import DesignCell, DesignRow, DesignTable
from gmcp.model.strategy import Strategy
from gmcp.planning.generators import correlated, enlarged, no_gain
from gmcp.planning.generators.normal import hypothesis_size
from gmcp.planning.generators.stages import tested_of
from gmcp.planning.survival import Arm, cutoff, enrolled, expected_events

# The mean of a stage whose events never come.
_NO_EVIDENCE = -1e9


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
                    "path": DesignCell("Path", whose),
                    "analysis": DesignCell("Analysis", strategy.analyses[at], str),
                    "hypothesis": DesignCell("Hypothesis", name, str),
                    "events": DesignCell("Events planned", target, numerals.count),
                    "expected_events": DesignCell("Expected", events, numerals.expected),
                    "months": DesignCell("Month", reached, numerals.months, "never"),
                    "patients": DesignCell("Patients", patients, numerals.expected),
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


@dataclass(frozen=True)
class PopulationStatistics(Enrichment):
    """Arrays by path end with the plan as first made, which no decision has changed."""

    def resized(self, factors: Mapping[str, float]) -> Self:
        """The patients grow with the events, in the same time of accrual."""
        factor, truth = max(factors.values()), self.truth
        if truth.accrual:
            grown = (
                replace(p, patients=p.patients * Fraction(factor)) for p in truth.accrual.periods
            )
            truth = replace(truth, accrual=Accrual(tuple(grown)))
        return type(self)(enlarged(self.strategy, factor), truth)

    @cached_property
    def _stages(self) -> dict[str, tuple[Floats, Floats]]:
        """For each population, the events of each stage and the mean of its z, by [look, path]."""
        stages = {}
        for names in self.endpoints:
            cuts = np.transpose([[*self.cuts(names, path)] for path in (*self.paths, None)])
            inside, outside = np.diff(cuts[1:], axis=1, prepend=0)
            for path, events, months in zip(self.paths, inside.T, cuts[0].T, strict=False):
                if any(events[months < math.inf] <= 0):
                    raise no_gain(path)
            inside, outside = np.maximum([inside, outside], 1e-9)
            a = self._effect(names, names.part) * inside
            b = self._effect(names, names.rest) * outside
            events, scores = (inside + outside, inside, outside), (a + b, a, b)
            for name, n, score in zip(names, events, scores, strict=True):
                stages[name] = n, np.where(cuts[0] < math.inf, score / np.sqrt(n), _NO_EVIDENCE)
        return stages

    def _effect(self, names: Populations, name: str) -> float:
        """The mean of z from one event."""
        ratio = float(self.strategy.node(names.whole).allocation or 1)
        return -math.log(self.truth.number(name, "hazard ratio")) * math.sqrt(ratio) / (1 + ratio)

    def pooled(self, name: str, path: Path) -> tuple[float, float]:
        """The events at the end of a path, and the mean of one test of them all."""
        events, means = (table[:, self.paths.index(path)] for table in self._stages[name])
        total = float(events.sum())
        return round(total, 1 if self.truth.accrual else 9), float(np.sqrt(events / total) @ means)

    @property
    def true_nulls(self) -> tuple[str, ...]:
        """A full population's effect is the average over its events."""
        scores = dict[str, float]()
        for names in self.endpoints:
            a, b = (self._effect(names, h) * self._stages[h][0][:, -1].sum() for h in names[1:])
            scores |= {names.whole: a + b, names.part: a}
        # Effects that cancel leave a rounding error, not a benefit.
        return tuple(name for name in self.strategy.hypotheses if scores[name] <= 1e-11)

    @property
    def draws(self) -> int:
        return sum(len(n) for n, _ in self._stages.values()) + (1 << len(self.strategy.nodes))

    def notes(self) -> Iterator[str]:
        for path in self.paths if self.truth.accrual else ():
            if names := {h: None for _, h, _, _, month in self.looks(path) if month == math.inf}:
                yield (
                    f"On the path {path.name}, the events are never reached for a look of "
                    f"{', '.join(names)}. Nothing is rejected at it."
                )
        if len(self.endpoints) > 1 and not self.truth.correlations:
            yield "No correlation between the endpoints is stated, so 0 is used."

    def draw(self, random: np.random.Generator, trials: int) -> Data:
        index = {name: i for i, names in enumerate(self.endpoints) for name in names}
        matrix = np.eye(len(self.endpoints))
        for stated in self.truth.correlations:
            i, j = (index[name] for name in stated.pair)
            matrix[i, j] = matrix[j, i] = stated.value
        normals = random.standard_normal((len(matrix), 2, len(self.strategy.lead.looks), trials))
        return self._data(correlated(matrix, normals), np.array([-1]))

    def _data(self, errors: Floats, paths: NDArray[np.intp]) -> Data:
        strategy, z = self.strategy, {}
        for names, noise in zip(self.endpoints, errors, strict=True):
            share = (self._stages[names.part][0] / self._stages[names.whole][0])[:, paths]
            inside, outside = noise[:, : len(share)]
            everyone = np.sqrt(share) * inside + np.sqrt(1 - share) * outside
            for name, error in zip(names, (everyone, inside, outside), strict=True):
                z[name] = error + self._stages[name][1][:, paths]
        tested = tested_of(strategy, z)
        if strategy.sides == 2:
            tested[tested < _NO_EVIDENCE / 1e5] = 0
        held = strategy.decision and strategy.lead.look_at(strategy.decision.analysis)
        events = {h: n[: (held or 0) + 1, -1].tolist() for h, (n, _) in self._stages.items()}
        directed = [name for name in strategy.hypotheses if not strategy.harm_rejects(name)]
        sizes = [size._replace(amounts=size.amounts[paths]) for size in self._sizes]
        data = Data(as_tested(strategy, tested, directed), z, events, sizes=sizes)
        return replace(data, along=lambda decision, paths, values: self._data(errors, paths))

    @cached_property
    def _sizes(self) -> list[PlannedSize]:
        strategy, sizes = self.strategy, list[PlannedSize]()
        if strategy.decision or strategy.design.ends_at_first_rejection:
            for name in strategy.hypotheses:
                events = self._stages[name][0].cumsum(axis=0).T
                sizes.append(hypothesis_size(strategy, name, "events", events))
        if self.truth.accrual:
            months = np.zeros((len(self.paths), len(strategy.analyses)))
            for row, path in zip(months, self.paths, strict=True):
                for at, name, _, _, month in self.looks(path):
                    # A trial that stops at the decision does not wait for its first cohort.
                    if not (strategy.node(name).by_cohort and strategy.node(name).look_at(at) == 0):
                        row[at:] = np.maximum(row[at:], month)
            patients = [
                [self.patients(p, t) for t in row]
                for p, row in zip(self.paths, months, strict=True)
            ]
            sizes.append(PlannedSize("Patients", np.array(patients)))
            if months.max() < math.inf:
                sizes.append(PlannedSize("Months", months))
        return sizes
