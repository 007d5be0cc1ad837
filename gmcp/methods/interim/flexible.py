"""A decision that binds nobody, because the stages are combined with weights fixed in advance.

Either the stages of every intersection are combined, or some hypotheses each combine their own.
"""

import math
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from gmcp.common import numerals
from gmcp.common.errors import Objection
from gmcp.common.wording import listed
from gmcp.methods.combination.inverse_normal import InverseNormal, fractions_of, normal_z
from gmcp.methods.combination.stagewise import CombinationTest
from gmcp.methods.interim import cohorts, conditional, predictive
from gmcp.methods.interim.path_taken import OwnStagesTaken, PathTaken
from gmcp.methods.interim.paths import changes_size, looks_objections, with_best
from gmcp.model.adaptive import InterimDecision, Measure, every_populations
from gmcp.model.boundaries import BoundaryRule
from gmcp.model.design import Course, InterimRule, SoFar, Values
from gmcp.model.futility import POWER
from gmcp.model.local_tests import MOST_NODES
from gmcp.model.method import Paper, Quantity, citing
from gmcp.model.observations import Observations
from gmcp.model.papers import MARCUS, POSCH
from gmcp.model.prose import (
    DesignCell,
    DesignTable,
    Outcomes,
    Passage,
    Paths,
    Section,
    Sentence,
    Sentences,
)
from gmcp.model.quantities import analyses_of
from gmcp.model.strategy import Strategy
from gmcp.numerics.quadrature import Array

# fmt: off
_CUI = Paper("Cui et al.", 1999, "Cui L, Hung HMJ, Wang SJ",
    "Modification of sample size in group sequential clinical trials", "Biometrics", "55, 853–857")
# fmt: on
_BRETZ = Paper(
    "Bretz et al.",
    2006,
    "Bretz F, Schmidli H, König F, Racine A, Maurer W",
    "Confirmatory seamless phase II/III clinical trials with hypotheses selection at "
    "interim: general concepts",
    "Biometrical Journal",
    "48, 623–634",
)
_ESTIMATES = citing(
    "A pooled estimate is biased by a selection or a change of size. Repeated confidence bounds "
    "that allow for both are found by shifting every stage’s test (Posch et al. 2005).",
    POSCH,
)


class Flexible(InterimRule):
    keyword = "combination"
    title = "combined stages"
    scope = "These boundaries apply to the combined statistic of every intersection."

    def course(self, strategy: Strategy, observations: Observations) -> Course:
        return PathTaken(strategy, observations)

    def boundary(self, strategy: Strategy) -> BoundaryRule | None:
        return strategy.combination.boundary(strategy) if strategy.combination else None

    def quantities(self, strategy: Strategy) -> tuple[Quantity, ...]:
        return (
            Quantity("score", is_effect=False),
            Quantity("variance", signed=False),
            Quantity("cumulative_z", is_effect=strategy.lead.unit == "patients"),
        )

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        checks = looks_objections, _to_size, _to_statistics, cohorts.objections
        own = strategy.combination.objections(strategy) if strategy.combination else ()
        if objection := next(chain(*(check(strategy) for check in checks), own), None):
            yield objection
            return
        for decision in strategy.decisions:
            for measure in decision.reads(strategy.hypotheses):
                if problem := _obstacle(strategy, decision, measure):
                    message = f"the {measure} cannot be computed"
                    yield Objection("decision", decision.span, message, problem)

    def tables(self, strategy: Strategy) -> list[DesignTable]:
        if not (method := strategy.combination):
            return []
        test, rows = CombinationTest(strategy), []
        weights = (method.weights(test.fractions) ** 2).tolist()
        for row, weight in zip(test.schedule.rows(test.levels), weights, strict=True):
            spent = DesignCell("Cumulative alpha", row.cumulative_alpha, numerals.p_value)
            critical = DesignCell(f"Critical {method.statistic}", row.p, numerals.p_value)
            if method.is_normal:
                critical = DesignCell(
                    "Critical z", row.z if math.isfinite(row.z) else None, numerals.z
                )
            rows.append(
                {
                    "analysis": DesignCell("Analysis", row.analysis, str),
                    "squared_weight": DesignCell("Squared weight", weight, numerals.fraction),
                    "cumulative_alpha": spent,
                    "critical_value": critical,
                }
            )
        note = "The weights and critical values stay as they are whatever the decision."
        return [DesignTable("stages", "Stages", rows, note)]

    def measures(self, strategy: Strategy, decision: InterimDecision, seen: SoFar) -> Values:
        """The z so far of everything, and then whatever else the rule measures."""
        values = {Measure("z", name): _z_so_far(strategy, name, z) for name, z in seen.z.items()}
        for measure in decision.measures:
            name, at = measure.subject, decision.analysis
            if measure.is_bayesian:
                values[measure] = predictive.Forecast(strategy, *seen, name).measure(measure)
            elif measure.kind == POWER:
                values[measure] = conditional.conditional_power(strategy, at, name, seen.z[name])
            else:
                values[measure] = with_best(strategy, decision, values)[measure]
        return values

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        assert strategy.combination
        closure = citing(
            "The combination tests form a closed testing procedure (Marcus et al. 1976; Bretz et "
            "al. 2006): a hypothesis is rejected once every intersection hypothesis that contains "
            "it, itself included, has been rejected at the level α.",
            MARCUS,
            _BRETZ,
        )
        yield Sentences.of(
            citing(
                "The trial is adaptive. Its stages are combined by "
                f"{strategy.combination.citation}.",
                *strategy.combination.papers,
            ),
            closure if len(strategy.nodes) > 1 else "",
        )

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        assert strategy.combination
        stages, method = Sentences([*_stage_sentences(strategy)]), strategy.combination
        yield Section.of("Combination of the stages", stages, *method.description(strategy))
        yield from _decision_sections(strategy)
        validity = Sentences([*_conditions(strategy), _ESTIMATES])
        yield Section.of("Decision rules", Sentences([*_crossing(strategy)]), validity, Outcomes())

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        yield from _conditions(strategy)
        yield "The weights of the stages stay as planned, whatever the observed information."


class OwnStages(Flexible):
    """`combine stages ... for`: each hypothesis named has its own weights (Cui, Hung and Wang
    1999). The graph then tests those statistics like any others."""

    scope = ""

    def course(self, strategy: Strategy, observations: Observations) -> Course:
        return OwnStagesTaken(strategy, observations)

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        yield from strategy.design.weighting.principle(strategy)
        yield Sentences.of(
            citing(
                f"The trial is adaptive. The stages of {listed(strategy.design.combined)} are "
                f"combined by {InverseNormal.citation}, which gives the statistic of Cui et al. "
                "(1999).",
                _CUI,
                *InverseNormal.papers,
            )
        )

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        method = InverseNormal()
        weights = (
            f"Those of {listed(node.names)} are "
            f"{listed(map(numerals.fraction, method.weights(fractions_of(node)) ** 2))}."
            for node in strategy.nodes
            if node.name in strategy.design.combined
        )
        yield Section.of(
            "Combination of the stages",
            Sentences([*_stage_sentences(strategy)]),
            *method.description(strategy),
            Sentences.of(
                *weights,
                "The p-value of $C_{k}$ is the one that is tested, against the boundaries for the "
                "planned information, whatever is observed. A hypothesis that has been dropped "
                "passes on no alpha.",
            ),
            Sentences([*_conditions(strategy), _ESTIMATES]),
        )
        yield from _decision_sections(strategy)


def _z_so_far(strategy: Strategy, name: str, looks: Array) -> Array:
    """Stages are combined by the inverse normal method whatever the test uses, so that it stays a
    normal z. The rest of a population takes the weights of the whole."""
    owner = next((p.whole for p in every_populations(strategy.statistics) if p.rest == name), name)
    if owner in strategy.design.combined:
        looks = normal_z(strategy.node(owner), looks)
    return np.asarray(looks[-1])


def _to_size(strategy: Strategy) -> Iterator[Objection]:
    count = math.prod(len(node.names) + 1 for node in strategy.nodes) - 1
    if strategy.combination and count >= 1 << MOST_NODES:
        message = f"this closed test has {count:,} intersections"
        remedy = f"The limit is that of {MOST_NODES} hypotheses. Test fewer, or join some in gates."
        yield Objection("limit", strategy.nodes[-1].span, message, remedy)


def _obstacle(strategy: Strategy, decision: InterimDecision, measure: Measure) -> str:
    name = measure.subject
    if measure.kind == POWER:
        return conditional.obstacle(strategy, decision, name)
    if name in strategy.hypotheses and name not in strategy.design.combined:
        return f"A decision reads only combined stages and statistics. Add {name} to `combine`."
    if name in strategy.hypotheses and strategy.node(name).look_at(decision.analysis) is None:
        return f"{name} has no look at {strategy.analyses[decision.analysis]}."
    return predictive.obstacle(strategy, decision, measure) if measure.is_bayesian else ""


def _to_statistics(strategy: Strategy) -> Iterator[Objection]:
    decisions, endpoints = strategy.decisions, every_populations(strategy.statistics)
    used = {m.subject for decision in decisions for m in decision.reads(strategy.hypotheses)}
    is_plain = not decisions[1:] and not any(d.drops or d.among or d.resizes for d in decisions)
    members = [name for names in endpoints for name in (names.whole, names.part)]
    are_pooled = endpoints[1:] and strategy.combination
    for statistic in strategy.statistics:
        code, message, remedy = "not-offered", "", ""
        if not statistic.complement:
            if statistic.name not in used:
                code, message = "decision", "no decision uses this statistic"
                remedy = "Use it in `decide`. For the rest of a population, write it like this: "
                remedy += "statistic R for F without S"
        elif not is_plain or strategy.arms or len(strategy.hypotheses) > len(strategy.nodes):
            message = "a subgroup is offered only with one plain decision among its hypotheses"
            remedy = "It takes no arms, gate, `drop`, `best of` or size by conditional power."
        elif len(set(members)) < len(members):
            message = "only one subgroup is offered"
            remedy = "Write one statistic for each endpoint."
        elif are_pooled or set(members) - set(strategy.design.combined):
            message = "here each population and endpoint must combine its own stages"
            remedy = f"Write: combine stages by inverse_normal for {', '.join(members)}"
        elif len({analyses_of(strategy, name) for name in statistic.complement}) > 1:
            message = "the two populations of an endpoint are offered only at the same analyses"
            remedy = "Each may have its own events and spending, and a look for `futility only`."
        elif any(strategy.node(name).unit != "events" for name in statistic.complement):
            message = "the populations of a combined test are weighted by their events"
            code, remedy = "decision", "Plan the looks in events."
        elif len({strategy.node(name).allocation or 1 for name in members}) > 1:
            code, message = "allocation", "the two populations differ in their allocation"
            remedy = "They share one randomisation: state it once, outside the hypotheses."
        if message:
            yield Objection(code, statistic.span, message, remedy)


def _stage_sentences(strategy: Strategy) -> Iterator[Sentence]:
    yield "Each look ends a stage, and a stage’s p-values use only the data gained in that stage."
    if strategy.lead.unit == "events":
        yield (
            "For a log-rank test, the stage’s statistic is the increase in the cumulative score "
            "divided by the square root of the increase in its variance."
        )
    for statistic in strategy.statistics:
        if statistic.complement:
            whole, part = statistic.complement
            told = (
                f" is for the patients of {whole} outside {part}, and is not tested. Unless it is "
                f"given directly, a stage’s statistic for {whole} is $√f$ times that of {part} "
                f"plus $√(1 − f)$ times that of {statistic.name}, where $f$ is the share of the "
                f"stage’s information that is in {part}."
            )
            yield statistic, told
            if strategy.combination:
                yield f"The planned information is that of {whole}."
            if any(strategy.node(whole).look_at(d.analysis) for d in strategy.decisions):
                yield f"The $z$ of {statistic.name} combines stages with the weights of {whole}."
        else:
            pair = statistic.compares
            arms = f" compares {pair[0]} with {pair[1]}, and" if pair else ""
            yield statistic, f"{arms} is not tested. Its $z$ is of all the data so far."


def _crossing(strategy: Strategy) -> Iterator[Sentence]:
    reaches = "reaches or exceeds" if strategy.ties_reject else "exceeds"
    several = len(strategy.nodes) > 1
    yield (
        f"{'An intersection' if several else 'The hypothesis'} is rejected at the first look at "
        f"which its combined statistic {reaches} the boundary, and stays rejected."
    )
    if several:
        yield (
            "A hypothesis that has been dropped can no longer be rejected, and at later stages "
            "an intersection takes the p-value of the smaller intersection of its remaining "
            "hypotheses, with that one’s weights."
        )
    for node in strategy.nodes:
        for earlier, later in pairwise(node.stages):
            yield f"{listed(later)} can be rejected only once {listed(earlier)} has been."
        for stage in (stage for stage in node.stages if len(stage) > 1):
            yield f"{listed(stage)} are rejected only together."
    if any(node.requires for node in strategy.nodes):
        yield (
            "A hypothesis that requires others has no weight in an intersection unless those "
            "outside it would meet its condition."
        )
    if strategy.combination and strategy.combination.until_first_rejection:
        yield "The trial ends at the first analysis at which a hypothesis is rejected."


def _decision_sections(strategy: Strategy) -> Iterator[Section]:
    if not (decision := strategy.decision):
        return
    told = [*conditional.sentences(strategy)]
    if strategy.combination and not strategy.combination.is_normal:
        told.append(
            "For this purpose a hypothesis’s $z$ statistics are combined by the inverse normal "
            "method, with the planned shares of information."
        )
    if strategy.later_decisions:
        told.append("What has been dropped does not return, and its $z$ counts as below any bound.")
    told.append(
        "The rule is not binding. The boundaries take no credit for it, and the error rate is "
        "controlled whichever hypotheses are continued."
    )
    if any(each.resizes for each in strategy.decisions):
        told.append("That holds for combined stages whatever size is chosen.")
    plans = {strategy.node(name).sizes for name in strategy.design.combined}
    if changes_size(strategy) and len(plans) > 1:
        told.append(f"The sizes are those of {strategy.lead.name}. Others change in proportion.")
    ends = strategy.design.ends_at_first_rejection
    passages: list[Passage] = [
        Paths(", unless a hypothesis has been rejected," if ends else ""),
        Sentences(told),
    ]
    for populations in predictive.populations_read(strategy, decision):
        passages += predictive.passages(strategy, decision, populations)
    yield Section(f"Interim decision{'s' if strategy.later_decisions else ''}", passages)


def _conditions(strategy: Strategy) -> Iterator[str]:
    """What the error control rests on, for the appendix and for `verify`."""
    yield (
        "Error control assumes that, under a null hypothesis, the p-value of each stage is valid "
        "whatever was known when that stage was designed."
    )
    yield from cohorts.conditions(strategy)
    if any(not statistic.complement for statistic in strategy.statistics):
        yield (
            "A patient whose data informed a decision belongs to the stage before it, on every "
            "endpoint and even if the outcome is read later. Such patients are followed up in "
            "dropped arms too."
        )
    if names := [name for name in strategy.hypotheses if name not in strategy.design.combined]:
        yield (
            f"An ordinary test, as of {listed(names)}, is valid only if the amount of its data "
            "does not follow interim results that it is correlated with."
        )
    fixed = [name for name in names if strategy.node(name).unit in ("events", "patients")]
    if changes_size(strategy) and fixed:
        yield (
            f"Only the patients or events first planned enter the tests of {listed(fixed)}, "
            "whatever size is chosen."
        )
