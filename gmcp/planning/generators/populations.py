"""A subgroup and the rest as normal statistics of independent stages, on one or more endpoints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gmcp.engine.batch.decider import as_tested
from gmcp.engine.batch.trials import Data, Floats, PlannedSize
from gmcp.model.adaptive import Path, Populations
from gmcp.model.assumptions import Accrual
from gmcp.planning.enrichment import Enrichment
from gmcp.planning.generators import correlated, enlarged, no_gain
from gmcp.planning.generators.normal import hypothesis_size
from gmcp.planning.generators.stages import tested_of

# The mean of a stage whose events never come.
_NO_EVIDENCE = -1e9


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
