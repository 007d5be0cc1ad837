"""A trial as normal statistics of independent stages, whose later sizes a decision may change."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gmcp.common.errors import GmcpError
from gmcp.engine.batch.decider import as_tested
from gmcp.engine.batch.trials import Data, Floats, PlannedSize
from gmcp.methods.combination.inverse_normal import fractions_of, normal_z
from gmcp.methods.interim.conditional import last_size
from gmcp.methods.interim.paths import changes_size
from gmcp.model.adaptive import InterimDecision, Path
from gmcp.model.assumptions import Assumptions
from gmcp.model.dependence import pair_of
from gmcp.model.design import Values
from gmcp.model.local_tests import Correlation
from gmcp.model.quantities import analyses_of, with_statistics_as_nodes
from gmcp.model.strategy import Strategy
from gmcp.planning.generators import correlated, enlarged, no_gain
from gmcp.planning.generators.normal import NormalStatistics, correlation_matrix, hypothesis_size


@dataclass(frozen=True, eq=False)
class StageStatistics:
    """Information is in the unit of the lead's plan, and the stages end at its looks. Rows are the
    hypotheses, then the statistics."""

    strategy: Strategy
    # The mean of each z from one unit of its own information.
    effects: dict[str, float]
    # Each one's planned information for a unit of the lead's, by look.
    shares: dict[str, Floats]
    # Of one stage's errors.
    correlations: Floats
    # The hypotheses that only a benefit rejects.
    one_tailed: frozenset[str]
    true_nulls: tuple[str, ...]

    @classmethod
    def of(cls, strategy: Strategy, assumptions: Assumptions) -> Self:
        every, lead = with_statistics_as_nodes(strategy), strategy.lead
        assumptions = with_common_control(strategy, assumptions)
        normal, size = NormalStatistics.of(every, assumptions), lead.sizes[-1]
        times, shares, effects = fractions_of(lead), {}, {}
        for name in every.hypotheses:
            node = every.node(name)
            own = [lead.look_at(look.analysis) for look in node.looks]
            if None in own or (name in strategy.design.combined and len(own) < len(times)):
                raise GmcpError(f"To be planned, {name} needs its looks where {lead.name} has its.")
            known = [0, *times[own]], [0, *fractions_of(node)]  # type: ignore[index]
            shares[name] = np.interp(times, *known) / times * float(node.sizes[-1] / size)
            effects[name] = normal.drifts[name] / math.sqrt(node.sizes[-1])
        last = np.cumsum([len(every.node(name).looks) for name in shares]) - 1
        matrix = correlation_matrix(every, assumptions)[np.ix_(last, last)]
        nulls = tuple(name for name in normal.true_nulls if name in strategy.hypotheses)
        return cls(strategy, effects, shares, matrix, normal.one_tailed, nulls)

    def resized(self, factors: Mapping[str, float]) -> Self:
        return replace(self, strategy=enlarged(self.strategy, max(factors.values())))

    @property
    def draws(self) -> int:
        # The table of intersections counts too.
        return len(self.shares) * len(self.amounts()) + (1 << len(self.strategy.nodes))

    def draw(self, random: np.random.Generator, trials: int) -> Data:
        shape, spare = (len(self.shares), len(self.amounts()), trials), None
        errors = correlated(self.correlations, random.standard_normal(shape))
        # A second set is for patients whom a test of fixed size has, and the others have not.
        if any(map(self._is_fixed, self.effects)):
            spare = correlated(self.correlations, random.standard_normal(shape))
        return self._data(errors, spare, self.amounts()[:, None])

    def _is_fixed(self, name: str) -> bool:
        """An ordinary test whose plan states its size keeps it, whatever is decided."""
        strategy = self.strategy
        is_ordinary = name in strategy.hypotheses and name not in strategy.design.combined
        return is_ordinary and strategy.node(name).unit != "fraction"

    def _data(self, errors: Floats, spare: Floats | None, amounts: Floats) -> Data:
        """`amounts` is the lead's cumulative information by [look, trial]."""
        strategy, planned = self.strategy, self.amounts()[:, None]
        growth = np.diff(amounts, axis=0, prepend=0) / np.diff(planned, axis=0, prepend=0)
        looks, z = analyses_of(strategy, strategy.lead.name), {}
        for i, (name, effect) in enumerate(self.effects.items()):
            sizes, noise = (
                np.diff(self.shares[name] * self.amounts(), prepend=0)[:, None],
                errors[i],
            )
            if spare is not None and self._is_fixed(name):
                common = np.minimum(growth, 1 / growth)
                noise = common**0.5 * noise + (1 - common) ** 0.5 * spare[i]
            else:
                sizes = sizes * growth
            z[name] = noise + effect * np.sqrt(sizes)
            if name not in strategy.design.combined:
                pooled = np.cumsum(sizes**0.5 * z[name], 0) / np.cumsum(sizes, 0) ** 0.5
                z[name] = pooled[[looks.index(at) for at in analyses_of(strategy, name)]]

        def along(decision: InterimDecision, paths: NDArray[np.intp], values: Values) -> Data:
            chosen = amounts * np.ones(len(paths))
            for index, path in enumerate(decision.paths):
                taken, later = paths == index, slice(len(chosen) - len(path.looks), None)
                chosen[later, taken] = self.amounts(path)[later, None]
                if path.resize:
                    chosen[-1, taken] = last_size(strategy, path.resize, values)[taken]
                if np.diff(chosen, axis=0).min() <= 0:
                    raise no_gain(path)
            return self._data(errors, spare, chosen)

        resizes = changes_size(strategy)
        tested = as_tested(strategy, tested_of(strategy, z), self.one_tailed)
        return Data(tested, z, sizes=[*self._sizes(amounts)], along=along if resizes else None)

    def _sizes(self, amounts: Floats) -> Iterator[PlannedSize]:
        strategy, lead = self.strategy, self.strategy.lead
        if not (strategy.decision or strategy.design.ends_at_first_rejection):
            return
        arms = _by_arm(strategy) if lead.unit == "patients" else {}
        names = [own[0] for own in arms.values()] or strategy.design.combined
        for name in names if strategy.combination else [lead.name]:
            own = hypothesis_size(strategy, name, lead.unit, amounts.T * self.shares[name])
            if not arms or not strategy.combination:
                yield own
                continue
            # A comparison counts the patients of both its arms. The control stays to the end.
            ratio = float(strategy.node(name).allocation or 1)
            treated = own.amounts * ratio / (1 + ratio)
            yield PlannedSize("Patients", treated, name)
            yield PlannedSize(f"Patients on {strategy.arm_of(name)}", treated, name)
            if name == names[-1]:
                yield PlannedSize("Patients", treated / ratio)

    def amounts(self, path: Path | None = None) -> Floats:
        """The lead's, by look."""
        planned = [*map(float, self.strategy.lead.sizes)]
        if path and path.looks:
            planned[-len(path.looks) :] = [float(k.information or 1) for k in path.looks]
        return np.array(planned)

    def pooled(self, name: str, path: Path) -> tuple[float, float]:
        """The information at the end of a path, and the mean of one test of it all."""
        information = float(self.shares[name][-1] * self.amounts(path)[-1])
        return information, self.effects[name] * math.sqrt(information)


def tested_of(strategy: Strategy, z: Mapping[str, Floats]) -> Floats:
    """The rows that the engine takes. A hypothesis with its own stages has them combined."""
    own = () if strategy.combination else strategy.design.combined
    rows = [normal_z(strategy.node(h), z[h]) if h in own else z[h] for h in strategy.hypotheses]
    return np.concatenate(rows)


def _by_arm(strategy: Strategy) -> dict[str | None, list[str]]:
    """The hypotheses of each arm in the order of testing, then its statistics. Empty unless all
    compare an arm with one control."""
    pairs = [node.compares for node in strategy.nodes] + [s.compares for s in strategy.statistics]
    if len({pair and pair[1] for pair in pairs}) > 1 or not pairs[0]:
        return {}
    arms: dict[str | None, list[str]] = {}
    tested = (name for node in strategy.nodes for stage in node.stages for name in stage)
    for name in (*tested, *(statistic.name for statistic in strategy.statistics)):
        arms.setdefault(strategy.arm_of(name), []).append(name)
    return arms


def endpoints_of(strategy: Strategy) -> list[tuple[str, ...]]:
    """For planning, the results that have the same place in each arm are of one endpoint."""
    arms = _by_arm(strategy).values()
    endpoints = [*zip(*arms, strict=True)] if len(set(map(len, arms))) == 1 else []
    groups = (set(test.names) for test in strategy.local_tests if test.compares_arms)
    agree = all(any(group <= set(same) for same in endpoints) for group in groups)
    return endpoints if agree and len(arms) > 1 else []


def with_common_control(strategy: Strategy, assumptions: Assumptions) -> Assumptions:
    """With the statistics' effects among the others, and the correlations that are not stated:
    two endpoints have the same one in every arm, and a part of it across arms."""
    effects = assumptions.effects + assumptions.untested
    estimate = {effect.hypothesis: effect.estimate for effect in effects}
    if lacking := [s.name for s in strategy.statistics if s.name not in estimate]:
        raise GmcpError(
            f"Nothing is assumed of {lacking[0]}. Add `{lacking[0]}: power PERCENTAGE` to "
            "an `assume` block, and use that block."
        )
    stated = {c.pair: c.value for c in strategy.correlations + assumptions.correlations}
    endpoints, derived = endpoints_of(strategy), {}
    same = {name: endpoint for endpoint in endpoints for name in endpoint}
    for a, b in combinations(same, 2):
        within = [pair_of(estimate[x], estimate[y]) for x, y in zip(same[a], same[b], strict=True)]
        values = (1 if x == y else stated[x, y] for x, y in within if x == y or (x, y) in stated)
        value = float(next(values, 0))
        if (i := same[a].index(a)) != (j := same[b].index(b)):
            ratios = (strategy.node(endpoints[0][k]).allocation or 1 for k in (i, j))
            value *= math.sqrt(math.prod(r / (1 + r) for r in ratios))
        pair = pair_of(estimate[a], estimate[b])
        if value and pair not in stated and pair[0] != pair[1]:
            derived[pair] = Correlation(pair, Fraction(value))
    correlations = (*assumptions.correlations, *derived.values())
    return replace(assumptions, effects=effects, untested=(), correlations=correlations)
