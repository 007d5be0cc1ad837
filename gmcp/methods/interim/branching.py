"""The calibrated level of a 2-in-1 design, and the course of one trial.

Both branches start with the largest level that holds the error whatever the interim statistic's
mean, and whichever hypotheses are true.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, pairwise

from scipy.special import ndtr, ndtri

from gmcp.common.errors import GmcpError
from gmcp.common.numerals import Real
from gmcp.common.wording import listed
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.futility import bounds_of
from gmcp.methods.interim.paths import exact_z, recommendation, refuse_held
from gmcp.methods.power import drift, fractions
from gmcp.model.adaptive import LARGEST_SHARE_OF_FIRST_LOOK, InterimReport, Path
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions
from gmcp.model.boundaries import Schedule
from gmcp.model.dependence import Dependence, pair_of
from gmcp.model.design import Absence, Course, Ending
from gmcp.model.futility import POWER, RELATIONS
from gmcp.model.graph import Graph
from gmcp.model.method import Fact
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.strategy import Strategy
from gmcp.numerics.branching import Branch, BranchTest, TrueNulls, error_at, worst_cutpoint
from gmcp.numerics.roots import rising_root
from gmcp.numerics.stopping import Bounds, z_for_power
from gmcp.results import reasons, remarks

# An excess below this share of alpha is within the error of the integration.
_INTEGRATION_ERROR = 1e-7
# Counts never meet their targets exactly. An error within this factor of alpha passes in silence.
_TOLERATED_EXCESS = 1.01


def as_one_test(strategy: Strategy, name: str, level: float) -> Bounds:
    """The interim statistic as a first look of a hypothesis whose data it shares."""
    node, share = strategy.node(name), dict(strategy.decisions[0].correlations)[name] ** 2
    schedule = schedules(strategy)[name]
    times, efficacy, floors = bounds_of(
        schedule, schedule.throughout(level * (node.weight.limit or 1))
    )
    return Bounds((float(share), *times), (math.inf, *efficacy), (-math.inf, *floors))


def regions(strategy: Strategy, level: float) -> list[tuple[float, Path]]:
    """From the lowest z up: where each stretch between two cutpoints starts, and its path. The
    level of the branches matters only to a cutpoint on conditional power."""
    decision, cuts, found = strategy.decisions[0], {}, []
    for c in decision.comparisons:
        cuts[c] = float(c.threshold)
        if c.measure.kind == POWER:
            cuts[c] = z_for_power(as_one_test(strategy, c.measure.subject, level), 0, cuts[c], None)
    for low, high in pairwise([-20, *sorted(set(cuts.values())), 20]):
        true = {str(c) for c, cut in cuts.items() if RELATIONS[c.relation]((low + high) / 2, cut)}
        found.append((low, next(p for p in decision.paths if not p.when or p.when.holds(true))))
    return found


def sharing(strategy: Strategy, branch: tuple[str, ...]) -> list[Mapping[str, Fraction]]:
    """The weights in each intersection of a branch. One with a member that has none repeats a
    smaller one."""
    graph, found = Graph.of(strategy), list[Mapping[str, Fraction]]()
    for true in (c for k in range(len(branch)) for c in combinations(sorted(branch), k + 1)):
        totals = graph.after(name for name in branch if name not in true).totals
        if all(totals[name] for name in true):
            found.append({name: totals[name] for name in true})
    return found


def correlation_between(strategy: Strategy, first: str, second: str) -> float:
    """The stated correlation of two hypotheses, at their last looks."""
    ends = ((name, strategy.node(name).looks[-1].analysis) for name in (first, second))
    return Dependence(strategy).correlation(*ends)


class Branching:
    """A level here is what the graph of each branch starts with."""

    def __init__(self, strategy: Strategy) -> None:
        assert strategy.decision
        self.decision, self.alpha = strategy.decision, float(strategy.alpha)
        self._strategy, self.statistic = strategy, strategy.statistics[0].name
        # The hypotheses that are tested on each side of the cutpoint.
        *_, self.below, self.above = (path.continues for _, path in regions(strategy, self.alpha))
        self._schedules: Mapping[str, Schedule] = schedules(strategy)
        # Where only their order is known, equal ones are the least favourable.
        stated = dict(self.decision.correlations)
        self._correlations = {name: float(stated.get(name, 0)) for name in strategy.hypotheses}

    @property
    def cutpoint(self) -> float:
        return regions(self._strategy, self.level)[-1][0]

    def test(self, name: str, level: float) -> BranchTest:
        schedule = self._schedules[name]
        times = tuple(amount / schedule.information[-1] for amount in schedule.information)
        largest = math.sqrt(times[0] * LARGEST_SHARE_OF_FIRST_LOOK)
        bounds = tuple(schedule.critical_values(schedule.throughout(level)))
        return BranchTest(times, bounds, min(max(self._correlations[name], -largest), largest))

    @cached_property
    def _weights(self) -> list[list[Mapping[str, Fraction]]]:
        return [sharing(self._strategy, side) for side in (self.below, self.above)]

    def _nulls(self, weights: Mapping[str, Fraction], level: float) -> TrueNulls:
        """Each hypothesis is paired with the earlier one with which it is most correlated."""
        tests = {name: self.test(name, level * weight) for name, weight in weights.items()}
        names, stated, pairs = list(tests), Dependence(self._strategy).stated, []
        for i, name in enumerate(names):
            known = [other for other in names[:i] if pair_of(name, other) in stated]
            if known:
                both, other = max((correlation_between(self._strategy, name, h), h) for h in known)
                pairs.append((tests[name], tests[other], both))
        return TrueNulls(tuple(tests.values()), tuple(pairs))

    def _branches(self, level: float) -> Iterator[Branch]:
        for side in self._weights:
            yield tuple(dict.fromkeys(self._nulls(weights, level) for weights in side))

    def error_at(self, level: float, cutpoint: float) -> float:
        """The familywise error with the cutpoint this far above the statistic's mean."""
        below, above = self._branches(level)
        return error_at(below, above, cutpoint)

    def worst(self, level: float) -> tuple[float, float]:
        """That distance where the error is largest, and the error there."""
        return worst_cutpoint(*self._branches(level))

    def worst_as_run(self, observations: Observations) -> float:
        """The largest error of a design that had the looks that were observed.

        The interim statistic's patients stay the same, so its correlation with a hypothesis's
        statistic falls with the root of the information.
        """
        actual, observed = Branching(self._strategy), schedules(self._strategy, observations)
        for name, schedule in observed.items():
            planned, amounts = schedule.node.looks[-1].information, schedule.information
            if len(schedule.node.looks) == 1:
                # A schedule has no use for the information of a single look.
                reported = [o.information for (h, _), o in observations.items() if h == name]
                amounts = [float(amount) for amount in reported if amount]
            if planned and amounts and schedule.looks:
                actual._schedules = {**actual._schedules, name: schedule}
                actual._correlations[name] *= math.sqrt(planned / amounts[-1])
        return actual.worst(self.level)[1]

    @cached_property
    def needs_adjustment(self) -> bool:
        return self.worst(self.alpha)[1] > self.alpha * (1 + _INTEGRATION_ERROR)

    @cached_property
    def level(self) -> float:
        """The largest level that holds the error whatever the interim statistic's mean."""
        if not self.needs_adjustment:
            return self.alpha
        return self._level_for(lambda level: self.worst(level)[1])

    @property
    def exact_level(self) -> Fraction:
        """That level as a fraction, which is alpha as it was typed where there is no penalty."""
        return Fraction(self.level) if self.needs_adjustment else self._strategy.alpha

    def level_at(self, cutpoint: float) -> float:
        """The level that would do if the statistic's mean were known. No run uses it."""
        return min(self.alpha, self._level_for(lambda level: self.error_at(level, cutpoint)))

    def _level_for(self, error: Callable[[float], float]) -> float:
        # Two branches at half of alpha cannot exceed it between them.
        goal, low = float(ndtri(self.alpha)), float(ndtri(self.alpha / 2))
        root = rising_root(lambda x: float(ndtri(error(float(ndtr(x))))) - goal, low, goal)
        return self.alpha if math.isclose(root, goal, abs_tol=1e-10) else float(ndtr(root))


class BranchTaken(Course):
    """The tests are given the results of the branch that the statistic picks."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        self._branching = branching = Branching(strategy)
        at, statistic = branching.decision.analysis, branching.statistic
        self._given, self._analysis = observations, strategy.analyses[at]
        self._interim = observations.get((statistic, self._analysis), Observation())
        refuse_held(statistic, self._interim, "its value picks the branch")
        self._report: InterimReport | None = None
        chosen: tuple[str, ...] = ()
        absence = Absence(0, reasons.StatisticToCome(statistic), is_provisional=True)
        if self._interim.p or self._interim.z is not None:
            z = exact_z(statistic, self._interim, "its z, to compare with the cutpoint")
            advice = recommendation(strategy, branching.decision, {statistic: [z]}, {})
            # A stop may be overruled, which leads where the rule would without it.
            goes_on = any(name in branching.below and o.p for (name, _), o in observations.items())
            chosen = advice.continues or (branching.below if goes_on else ())
            self._report = replace(advice, binding=bool(advice.continues), taken=chosen)
            absence = Absence(0, reasons.BranchNotTaken())
        super().__init__(strategy, {key: o for key, o in observations.items() if key[0] in chosen})
        if self._report and not chosen:
            self.futile_at = at
        if self._report or any(observation.p for observation in observations.values()):
            self.held = max(self.held, at + 1)
        self.analyses = [at, *(look.analysis for h in chosen for look in strategy.node(h).looks)]
        self.absences = {name: absence for name in strategy.hypotheses if name not in chosen}
        self.weights |= dict.fromkeys(self.absences, Fraction(0))
        self.level = branching.exact_level

    def alpha_for(self, level: Real) -> Real:
        if self._branching.needs_adjustment and 1e-200 < level < 1:
            return self._branching.worst(float(level))[1]
        return level

    def reports(self, ending: Ending) -> tuple[InterimReport, ...]:
        return (self._report,) if self._report else ()

    def warnings(self, ending: Ending) -> Iterator[Fact]:
        branching, p = self._branching, self._interim.p
        if self._report is None:
            if ending.held:
                yield remarks.StatisticMissing(branching.statistic, self._analysis)
            return
        chosen = listed(self._report.continues or branching.below)
        if p and abs(p.high - PValue.of_z(branching.cutpoint, 1).high) < p.rounding:
            yield remarks.RoundedAtCutpoint(branching.statistic, branching.cutpoint)
        is_counted = any(o.information or o.skipped for o in self.observations.values())
        if is_counted and not branching.decision.order:
            error = branching.worst_as_run(self.observations)
            if error > branching.alpha * _TOLERATED_EXCESS:
                yield remarks.BranchOffPlan(chosen, branching.statistic, error)
        given = {name for (name, _), o in self._given.items() if o.p and not o.held}
        for other in filter(given.__contains__, self.absences):
            yield remarks.ResultOffBranch(other, chosen)


def expected_z(strategy: Strategy, truth: AdaptiveAssumptions) -> dict[str, float]:
    """Of the interim statistic, and of each hypothesis's final statistic."""
    means = {}
    for name in (strategy.statistics[0].name, *strategy.hypotheses):
        effect = truth.effect(name)
        mean = drift(effect, strategy) if effect else truth.number(name, "expected z")
        if mean is None:
            raise GmcpError(f"The assumptions {truth.name} give {name} no events or patients.")
        means[name] = mean
    return means


def true_correlations(strategy: Strategy, truth: Assumptions) -> dict[str, float]:
    """Of the statistic with each hypothesis: as assumed, or else as the strategy states."""
    assert strategy.decision
    statistic, stated = strategy.statistics[0].name, dict(strategy.decision.correlations)
    assumed, found = {known.pair: known.value for known in truth.correlations}, {}
    for node in strategy.nodes:
        value = assumed.get(pair_of(statistic, node.name), stated.get(node.name))
        largest = math.sqrt(fractions(strategy, node.name)[0] * LARGEST_SHARE_OF_FIRST_LOOK)
        if value is None or abs(value) > largest:
            raise GmcpError(
                f"The assumptions {truth.name} need the correlation of {statistic} with "
                f"{node.name}, at most {largest:.3f}. Add a line like this: correlation "
                f"{statistic}, {node.name} = NUMBER"
            )
        found[node.name] = float(value)
    return found


def patients_on(strategy: Strategy, truth: AdaptiveAssumptions, path: Path) -> float:
    """The most that any of its tests has; 0 if that is not stated."""
    names = path.continues or [strategy.statistics[0].name]
    counts = [truth.fact(name, "patients") for name in names]
    counts += [e.size for e in map(truth.effect, names) if e and e.unit == "patients"]
    return float(max(filter(None, counts), default=0))
