"""The 2-in-1 design (Chen et al. 2018): an interim statistic picks the one branch to test.

The rule is binding. Each branch is a graph, of one hypothesis or more.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

from scipy.special import ndtr, ndtri

from gmcp.common import numerals
from gmcp.common.errors import Objection
from gmcp.common.wording import exact_number, listed, told_apart
from gmcp.methods.interim.branching import (
    Branching,
    BranchTaken,
    as_one_test,
    correlation_between,
    expected_z,
    patients_on,
    regions,
    sharing,
    true_correlations,
)
from gmcp.methods.interim.conditional import on_trend
from gmcp.methods.power import SequentialTest, size_for_drift
from gmcp.model import limits, papers
from gmcp.model.adaptive import LARGEST_SHARE_OF_FIRST_LOOK, InterimDecision, Measure
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions
from gmcp.model.design import Course, InterimRule, SoFar, Values
from gmcp.model.futility import POWER
from gmcp.model.method import Paper, citing
from gmcp.model.observations import Observations
from gmcp.model.prose import DesignCell, DesignRow, DesignTable, Paths, Section, Sentences
from gmcp.model.strategy import Strategy
from gmcp.numerics.branching import partial_correlation
from gmcp.results.planning import Size

_CASES = {"worst": "whatever is worst", "no effect": "0 (for comparison only)"}


class TwoInOne(InterimRule):
    keyword = "branch"
    title = "a branch on an interim statistic"
    scope = "These boundaries apply to the hypotheses of the branch that is taken."
    papers = (
        Paper(
            "Chen et al.",
            2018,
            "Chen C, Anderson K, Mehrotra DV, Rubin EH, Tse A",
            "A 2-in-1 adaptive phase 2/3 design for expedited oncology drug development",
            "Contemporary Clinical Trials",
            "64, 238–242",
        ),
    )
    branches = True

    def course(self, strategy: Strategy, observations: Observations) -> Course:
        return BranchTaken(strategy, observations)

    def level(self, strategy: Strategy) -> Fraction:
        return Branching(strategy).exact_level if strategy.alpha else strategy.alpha

    def measures(self, strategy: Strategy, decision: InterimDecision, seen: SoFar) -> Values:
        statistic = Measure("z", strategy.statistics[0].name)
        values = {statistic: seen.z[statistic.subject][-1]}
        for measure in (measure for measure in decision.measures if measure.kind == POWER):
            test = as_one_test(strategy, measure.subject, Branching(strategy).level)
            values[measure] = on_trend(test, 0, values[statistic])
        return values

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        decision = strategy.decisions[0]
        if objection := _to_paths(strategy, strategy.alpha) or next(_to_graphs(strategy), None):
            yield objection
        else:
            yield from (_to_order if decision.order else _to_values)(strategy, decision)

    def inflation(self, strategy: Strategy) -> Objection | None:
        branching = Branching(strategy)
        if branching.decision.adjustment != "none" or not branching.needs_adjustment:
            # A lower level moves any cutpoint on conditional power.
            return _to_paths(strategy, branching.exact_level)
        cutpoint, error = branching.worst(branching.alpha)
        mean = branching.cutpoint - cutpoint
        return Objection(
            "no-error-control",
            branching.decision.span,
            f"this branch can raise the familywise error to {told_apart(error, strategy.alpha)[0]}",
            f"That is when {branching.statistic} has a mean of {mean:.4f}, "
            "which the null hypotheses leave free. Add the line `adjust critical value`: each "
            f"branch is then tested at level {branching.level:.4g} "
            f"(z = {-ndtri(branching.level):.4f} for a single look).",
        )

    def tables(self, strategy: Strategy) -> list[DesignTable]:
        """The error unadjusted: at its worst, and with no effect on the statistic."""
        branching = Branching(strategy)
        alpha, cutpoint = branching.alpha, branching.cutpoint
        distance, worst = branching.worst(alpha)
        no_effect = branching.error_at(alpha, cutpoint), branching.level_at(cutpoint)
        cases = [
            ("worst", distance if branching.needs_adjustment else None, worst, branching.level),
            ("no effect", cutpoint, *no_effect),
        ]
        rows = [
            {
                "case": DesignCell("Mean of the statistic", case, _CASES.__getitem__),
                "cutpoint_above_mean": DesignCell("Cutpoint above mean", above, numerals.z),
                "unadjusted_error": DesignCell("Error unadjusted", error, numerals.p_value),
                "level": DesignCell("Level", level, numerals.level),
                "critical_value": DesignCell("Critical z", -float(ndtri(level)), numerals.z),
            }
            for case, above, error, level in cases
        ]
        note = (
            "The null hypotheses leave the interim statistic's mean free, so the first row is "
            "used. The critical value is that of a single look at the level."
        )
        return [DesignTable("branch_error", "Familywise error of the branch", rows, note)]

    def tables_under(
        self, strategy: Strategy, truth: Assumptions, target: Fraction | None
    ) -> list[DesignTable]:
        assert isinstance(truth, AdaptiveAssumptions)
        return _power_tables(strategy, truth, target)

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        choices = f"one of {listed(strategy.hypotheses)}"
        if strategy.design.passes_alpha:
            choices = "of two branches"
        yield Sentences.of(
            citing("The trial has an adaptive 2-in-1 design (Chen et al. 2018).", *self.papers),
            f"A statistic observed at an interim analysis decides which {choices} is tested; the "
            "other is not tested and cannot be rejected.",
        )
        if strategy.design.passes_alpha:
            yield Sentences.of(
                citing(
                    "Each branch has a graph of its own (Bretz et al. 2009), whose weights are "
                    "shares of the level of the branch.",
                    papers.BRETZ_2009,
                ),
                "When a hypothesis is rejected, its level passes along the transitions.",
            )

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        branching = Branching(strategy)
        untested = ", a $z$ statistic that is not itself tested and spends no alpha."
        yield Section.of(
            "Interim decision",
            Sentences.of(("The decision rests on ", strategy.statistics[0], untested)),
            Paths(),
            Sentences([*_rule(branching)]),
            Sentences([*_dependence(strategy, branching), *_level(strategy, branching)]),
        )

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        branching = Branching(strategy)
        yield from _rule(branching)
        yield from _dependence(strategy, branching)


def _to_paths(strategy: Strategy, level: Fraction) -> Objection | None:
    decision = strategy.decisions[0]
    powers = {measure.subject for measure in decision.measures if measure.kind == POWER}
    if unshared := sorted(powers - set(decision.nested)):
        message = f"the conditional power of {listed(unshared)} cannot be computed"
        remedy = "It needs a statistic that is the same test on a part of the data, as a `shared` "
        remedy += "line states. Otherwise there is no trend to go by: state the rule on z."
        return Objection("decision", decision.span, message, remedy)
    statistics = {Measure("z", s.name) for s in strategy.statistics if not s.complement}
    paths = [path for _, path in regions(strategy, float(level))]
    tested = sorted(name for path in paths for name in path.continues)
    if (
        tested == sorted(node.name for node in strategy.nodes)
        and [bool(path.continues) for path in paths] in ([True, True], [False, True, True])
        and len(paths) == len(decision.paths)
        and len(statistics) == len(strategy.statistics) == 1
        and all(measure in statistics or measure.kind == POWER for measure in decision.measures)
        and not any(path.looks for path in paths)
    ):
        return None
    remedy = (
        "Either branch two ways on the z of one `statistic`, with each hypothesis on one path and "
        "any `stop` below both; or `continue with best`; or add `combine stages by "
        "inverse_normal`, which allows any rule for dropping hypotheses."
    )
    return Objection("not-offered", decision.span, "a decision of this form is not offered", remedy)


def _to_graphs(strategy: Strategy) -> Iterator[Objection]:
    decision = strategy.decisions[0]
    for node in strategy.nodes:
        if node.looks[0].analysis <= decision.analysis:
            message = f"{node.name} has a look before its branch is taken"
            yield Objection("decision", node.span, message, "Test it only after the decision.")
    for path in decision.paths if strategy.design.passes_alpha else ():
        names = path.continues
        for edge in (e for e in strategy.transitions if e.source in names):
            if edge.target not in names:
                message = f"{edge.source} and {edge.target} are never tested in the same trial"
                yield Objection("decision", edge.span, message, "Keep each arrow in its branch.")
        total = sum(strategy.node(name).weight.limit for name in names)
        if names and not 0 < total <= 1:
            message = f"the initial weights of {listed(names)} sum to {total}"
            remedy = "Give each branch weights that sum to 1."
            yield Objection("weight-sum", path.span, message, remedy)
        if names[limits.BRANCH_HYPOTHESES :] or sharing(strategy, names)[limits.BRANCH_SETS :]:
            message = "this branch has too many hypotheses for its level to be calibrated"
            remedy = (
                f"It may have {limits.BRANCH_HYPOTHESES}, with {limits.BRANCH_SETS} different "
                "sets of them holding alpha together. Test some in a fixed sequence."
            )
            yield Objection("limit", path.span, message, remedy)


def _to_values(strategy: Strategy, decision: InterimDecision) -> Iterator[Objection]:
    rho, statistic = dict(decision.correlations), strategy.statistics[0].name
    for node in strategy.nodes:
        share = node.sizes[0] / node.sizes[-1]
        if node.name not in rho:
            message = f"the error depends on the correlation of {statistic} with {node.name}"
            remedy = f"State it, like this: correlation {statistic}, {node.name} = NUMBER"
            yield Objection("missing-correlation", node.span, message, remedy)
        elif rho[node.name] ** 2 > share * LARGEST_SHARE_OF_FIRST_LOOK:
            yield Objection(
                "out-of-range",
                node.span,
                f"a correlation of {exact_number(rho[node.name])} with the end "
                f"of {node.name} is more than its first look can carry",
                f"The patients behind {statistic} are all in that look, so it is below "
                f"the root of its information fraction, {float(share) ** 0.5:.3f}.",
            )
    for known in (known for known in strategy.correlations if rho.keys() >= set(known.pair)):
        both, own = (
            correlation_between(strategy, *known.pair),
            (float(rho[name]) for name in known.pair),
        )
        if abs(partial_correlation(both, *own)) > 0.99:
            message = f"the correlations of {listed((statistic, *known.pair))} do not fit together"
            remedy = "No trial has them, or only just. Correct one, or remove this line."
            yield Objection("correlation-matrix", known.span, message, remedy)


def _to_order(strategy: Strategy, decision: InterimDecision) -> Iterator[Objection]:
    """The paper's theorem is for one test on each side, which fixed sequences come down to."""
    branching = Branching(strategy)
    statistic, below, above = branching.statistic, branching.below, branching.above
    remedy = f"State the value of each, like this: correlation {statistic}, {below[0]} = NUMBER"
    is_shared = any(len(own) > 1 for side in (below, above) for own in sharing(strategy, side))
    if is_shared or any(len(node.looks) > 1 for node in strategy.nodes):
        message = "with several looks or a divided level, the order alone does not hold the error"
        yield Objection("no-error-control", decision.span, message, remedy)
    elif set(decision.order) != set(product(below, above)):
        message = (
            f"the order holds the error only if {statistic} is at least as correlated with "
            f"{listed(below)}, below the cutpoint, as with {listed(above)}"
        )
        yield Objection("no-error-control", decision.span, message, remedy)


def _power_tables(
    strategy: Strategy, truth: AdaptiveAssumptions, target: Fraction | None
) -> list[DesignTable]:
    """By integration. What a graph rejects is left to the simulation."""
    branching, means = Branching(strategy), expected_z(strategy, truth)
    rho, centre = true_correlations(strategy, truth), means[branching.statistic]
    starts = {path: start - centre for start, path in regions(strategy, branching.level)}
    edges = [-math.inf, *list(starts.values())[1:], math.inf]
    stretches = dict(zip(starts, pairwise(edges), strict=True))
    rows, successes, sizes, note = list[DesignRow](), [], [], ""
    for path in branching.decision.paths:
        low, high = stretches[path]
        chance, patients = float(ndtr(high) - ndtr(low)), patients_on(strategy, truth, path)
        alone = success = size = goal = effect = None
        if len(path.continues) == 1:
            name, effect = path.continues[0], truth.effect(path.continues[0])
            test = branching.test(name, branching.level * strategy.node(name).weight.limit)
            test = replace(test, correlation=rho[name], drift=means[name])
            alone, success = test.success(), test.success_below(high) - test.success_below(low)
            if effect and effect.test and (goal := target or effect.target_power):
                mean = SequentialTest(test.information, test.bounds, False).drift_needed(goal)
                needed = size_for_drift(effect, strategy, mean)
                size = Size.of(effect, needed).total if needed else None
            note = "Power alone, and the size needed for the target, are those of the path's own "
            note += "test, were it always taken."
        successes.append(success if path.continues else 0.0)
        sizes.append(chance * patients if patients else None)
        rows.append(
            {
                "path": DesignCell("Path", path.name),
                "hypothesis": DesignCell("Hypothesis", ", ".join(path.continues) or None, str),
                "chance": DesignCell("Chance", chance, numerals.probability),
                "power_if_always_taken": DesignCell("Power alone", alone, numerals.probability),
                "taken_and_rejected": DesignCell(
                    "Taken and rejected", success, numerals.probability
                ),
                "patients": DesignCell("Patients", patients or None, numerals.count),
                "target_power": DesignCell(
                    "Target power", size and float(goal or 0), numerals.percent
                ),
                "needed": DesignCell("Size needed", size, numerals.count),
                "unit": DesignCell("Unit", effect.unit if effect and size else None, str),
            }
        )
    power, expected = (None if None in x else sum(filter(None, x)) for x in (successes, sizes))
    overall = {
        "power": DesignCell("Power", power, numerals.probability),
        "expected_patients": DesignCell("Expected patients", expected, numerals.expected),
    }
    return [
        DesignTable("paths", "Paths", rows, note),
        DesignTable("overall", "The whole design", [overall]),
    ]


def _rule(branching: Branching) -> Iterator[str]:
    statistic, decision = branching.statistic, branching.decision
    yield f"The rule is binding: the error is controlled only if {statistic} picks the branch."
    if not all(path.continues for path in decision.paths):
        yield (
            "The stop for futility alone is not binding: the level takes no credit for it, and a "
            f"trial that goes on in spite of it tests {listed(branching.below)}."
        )
    if any(measure.kind == POWER for measure in decision.measures):
        yield (
            "Conditional power is the chance that a hypothesis crosses a boundary at its initial "
            f"level, or else at that of its branch, if the true effect is the one in {statistic}."
        )
    yield f"The patients behind {statistic} are all in the first look of each hypothesis."


def _dependence(strategy: Strategy, branching: Branching) -> Iterator[str]:
    statistic, decision = branching.statistic, branching.decision
    opening = f"The statistics are taken to be jointly normal, and {statistic} to"
    if decision.order:
        yield f"{opening} be {_order(branching)}."
        return
    stated = [f"{exact_number(r)} with the statistic of {h}" for h, r in decision.correlations]
    when = ", each at its last look" if any(node.looks[1:] for node in strategy.nodes) else ""
    yield f"{opening} have a correlation of {listed(stated)}{when}."
    if decision.nested:
        yield (
            f"For {listed(decision.nested)} that is the root of the ratio of the sizes, as "
            f"{statistic} is the same test on the shared part of the data, and on nothing else."
        )
    for known in strategy.correlations:
        yield f"The correlation of {listed(known.pair)} is taken as {exact_number(known.value)}."
    if strategy.design.passes_alpha:
        yield "Nothing else is assumed of the dependence between hypotheses."


def _order(branching: Branching) -> str:
    return (
        f"at least as strongly correlated with the statistic of {listed(branching.below)} as with "
        f"that of {listed(branching.above)}"
    )


def _level(strategy: Strategy, branching: Branching) -> Iterator[str]:
    statistic, is_graph = branching.statistic, strategy.design.passes_alpha
    each = "branch" if is_graph else "hypothesis"
    holds = f"at or below α whatever the mean of {statistic}, which the null hypotheses leave free"
    needs = "the stated order" if branching.decision.order else "the stated correlations"
    if branching.needs_adjustment:
        worst = numerals.p_value(branching.worst(branching.alpha)[1], strategy.alpha)
        yield (
            f"With these correlations, tests at the full α could raise the error rate to {worst}. "
            f"Each {each} is therefore tested at the level {numerals.level(branching.level)}, "
            f"the largest that keeps the error rate {holds}."
        )
    else:
        yield (
            f"With these correlations each {each} can be tested at the full α: the error rate "
            f"stays {holds}."
        )
        if not is_graph and not any(node.looks[1:] for node in strategy.nodes):
            needs = f"the assumption that {statistic} is {_order(branching)}"
    yield f"Error control rests on {needs}."
