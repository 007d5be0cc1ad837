"""The warnings and notes of a run, each with the facts behind it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

from gmcp.common.numerals import count, error, p_value, z
from gmcp.common.wording import agreeing, listed, number
from gmcp.model.adaptive import EarlyStop, Populations
from gmcp.model.method import Fact
from gmcp.model.observations import PValue
from gmcp.results.steps import Step

# A hypothesis and an analysis.
_Look: TypeAlias = tuple[str, str]
_NO_PATH = "No path can be recommended: the rule needs"
_NO_BOUNDS = "No simultaneous confidence bounds are given:"


class ReaderRemark(Fact):
    """What the reader of results said, in its own words."""

    text: str
    words = "{text}"


# Results that are missing, vague or rounded


class MissingP(Fact):
    hypothesis: str
    look: str
    # Whose decision needs it, where that may be another's.
    decides: Sequence[str] = ()
    rejected_later: bool = False

    def __str__(self) -> str:
        effect = f"the decision on {listed(self.decides)}" if self.decides else "a decision"
        effect = (
            "it might have been rejected sooner" if self.rejected_later else f"{effect} needs it"
        )
        return (
            f"{self.hypothesis} has no p-value at {self.look}, and {effect}. Give it, or write "
            "`held` if it was not tested there. Write `skipped` only if that analysis did not "
            "take place."
        )


class RangeAcrossBoundary(Fact):
    step: Step
    words = (
        "{step.hypothesis} at {step.look}: the range {step.p} lies on both sides of the boundary "
        "{step.boundary:p_value}. Give the p-value with more digits."
    )


class BarInDoubt(Fact):
    hypothesis: str
    bar: Fact
    words = (
        "The decision on {hypothesis} is open: {bar}. Give that result, with its direction and "
        "enough digits."
    )


class RangeLeavesOpen(Fact):
    hypothesis: str
    look: str
    p: PValue
    decides: Sequence[str]
    words = (
        "{hypothesis} at {look}: the range {p} leaves the decision on {decides} open. Give the "
        "p-value with more digits."
    )


class RoundedAtBoundary(Fact):
    hypothesis: str
    look: str
    p: PValue
    boundary: Fraction | float

    def __str__(self) -> str:
        shown, boundary = p_value(self.p.high, self.boundary), p_value(self.boundary, self.p.high)
        given = f"p = {self.p}" if self.p.is_typed else f"the statistic behind p = {shown}"
        return (
            f"{self.hypothesis} at {self.look}: {given} is decided as typed, but its rounding "
            f"could change the decision against the boundary {boundary}. Give it with more digits."
        )


class RoundingDecides(Fact):
    hypothesis: str
    look: str
    p: PValue
    decides: Sequence[str]
    words = (
        "{hypothesis} at {look}: p = {p} is decided as typed, but its rounding could change the "
        "decision on {decides}. Give it with more digits."
    )


class WithinIntegrationError(Fact):
    step: Step
    error: float

    def __str__(self) -> str:
        step = self.step
        return (
            f"{step.hypothesis} at {step.look}: p = {step.p} is within the error of integration, "
            f"{error(self.error)}, of its boundary {number(step.boundary, 8)}."
        )


class RejectedOnHarm(Fact):
    hypothesis: str
    analysis: str
    words = (
        "{hypothesis} is rejected at {analysis} on a harm: the test is two-sided, and the estimate "
        "is in the wrong direction. It counts as a rejection in the procedure, but meets no "
        "success criterion. A plan in which only a benefit rejects says `lower is better` or "
        "`higher is better` in the hypothesis."
    )


class AdjustedOnResultsGiven(Fact):
    words = "Adjusted p-values are on the results given: a missing p-value could lower them."


class HeldLooks(Fact):
    looks: Sequence[_Look]

    def __str__(self) -> str:
        return (
            f"A look that is `held` spends its alpha and rejects nothing: {_looks(self.looks)}. "
            "Its p-value could lower the adjusted p-values."
        )


class ResultsAfterStop(Fact):
    analyses: Sequence[str]
    # The analysis of the stop rule, while that is undecided.
    undecided: str | None

    def __str__(self) -> str:
        fate = "come after the stop and reject nothing"
        if self.undecided:
            fate = f"are not tested until the stop rule at {self.undecided} is decided"
        return f"The results at {listed(self.analyses)} {fate}."


# Looks and information


class SkippedLooks(Fact):
    hypothesis: str
    analyses: Sequence[str]
    words = "{hypothesis} was skipped at {analyses}, where it spends no alpha."


class SkippedAlone(Fact):
    hypothesis: str
    analysis: str
    words = (
        "{hypothesis} was skipped at {analysis}, but the rest of its group was not. The boundaries "
        "are those with that look as planned."
    )


class SpentEarly(Fact):
    hypothesis: str
    analysis: str
    words = (
        "{hypothesis} reached spending time 1 at {analysis}, so that look spends all its alpha and "
        "later looks have none."
    )


class EstimateOffPlan(Fact):
    hypothesis: str
    analysis: str
    measure: str
    planned: Fraction
    now: float
    words = (
        "The boundary of {hypothesis} at {analysis} keeps the nominal p-value of a {measure} of "
        "{planned:effect} at the planned information. At the information observed, that stands for "
        "{now:effect}."
    )


class PlanOvertaken(Fact):
    hypothesis: str
    analysis: str
    words = (
        "{hypothesis} has overtaken the information planned for {analysis}, so its boundary there "
        "awaits the observed information."
    )


class BoundariesGivenOthers(Fact):
    words = (
        "In a Hochberg or Hommel family, and in a mixture, the boundary and the level of a "
        "hypothesis are the largest p-value that would reject it, given the other p-values."
    )


class PlannedInformation(Fact):
    analyses: Mapping[str, Sequence[str]]

    def __str__(self) -> str:
        looks = listed(f"{name} ({', '.join(at)})" for name, at in self.analyses.items())
        return f"No information was reported for {looks}: the plan's is used."


class UnknownCorrelation(Fact):
    looks: Sequence[_Look]

    def __str__(self) -> str:
        return (
            f"The planned information of {_looks(self.looks)} does not fit what was observed, so "
            "the intersections concerned have no known correlation and their boundaries are "
            "not raised. Give the observed information."
        )


class ScaledSharedCounts(Fact):
    analysis: str
    counts: Mapping[tuple[str, str], Fraction]

    def __str__(self) -> str:
        counts = "; ".join(f"{count(n)} for {listed(pair)}" for pair, n in self.counts.items())
        first, second = next(iter(self.counts))
        return (
            f"Shared counts at {self.analysis} were not reported, so the plan's are scaled to the "
            f"observed information: {counts}. Give them in columns such as shared_{second}, on the "
            f"row of {first}."
        )


# Combined stages


class ReadStagewise(Fact):
    # Where the graph tests each one's combined z.
    names: Sequence[str] = ()

    def __str__(self) -> str:
        whose = f" of {listed(self.names)}" if self.names else ""
        return (
            f"Each p-value and z{whose} is read as that of its stage alone (stage_p, stage_z), "
            "not of all the data so far (cumulative_z)."
        ) + (" What is tested, and shown, is the p-value of the stages combined." if whose else "")


class PlannedAllocation(Fact):
    analyses: Sequence[str]
    words = (
        "Dunnett's correlations at {analyses} are those of the planned allocation. For the "
        "observed ones, give cumulative_patients_treatment and cumulative_patients_control at "
        "every look."
    )


class OrdinaryOffPlan(Fact):
    hypothesis: str
    observed: Fraction
    planned: Fraction
    words = (
        "{hypothesis} has an ordinary test on {observed:count}, where the plan fixes "
        "{planned:count}. The error is not controlled if that size followed interim results: test "
        "it on the data first planned."
    )


class BiasedEstimate(Fact):
    names: Sequence[str]
    selected: bool

    def __str__(self) -> str:
        cause = (
            "selection, which tends to overstate a benefit" if self.selected else "choice of size"
        )
        return (
            f"A naive estimate for {listed(self.names)}, from all the data pooled, is biased by "
            f"the {cause}. Its usual confidence interval does not have its stated coverage."
        )


class StageMissing(Fact):
    hypothesis: str
    analysis: str
    could_be_dropped: bool

    def __str__(self) -> str:
        other = ", or write `dropped` if it had left the trial" if self.could_be_dropped else ""
        return (
            f"{self.hypothesis} has no result at {self.analysis}, and a decision needs it. "
            f"Give it{other}."
        )


class StageIsRange(Fact):
    hypothesis: str
    analysis: str
    words = "{hypothesis} at {analysis} is a range. Give it with more digits."


class DroppedFrom(Fact):
    names: Sequence[str]
    analysis: str

    def __str__(self) -> str:
        return (
            f"{listed(self.names)} {agreeing(self.names, 'is', 'are')} dropped from "
            f"{self.analysis} on. The error is controlled only if that was decided before any "
            "data of that stage were seen."
        )


class EndedAtFirstRejection(Fact):
    words = "The trial ends at its first rejection: later results reject nothing."


class PathNotShown(Fact):
    words = (
        "The results do not yet show the path taken. A hypothesis leaves the trial when its next "
        "result is given as `dropped`."
    )


class RuleLacksResults(Fact):
    names: Sequence[str]
    populations: Populations | None

    def __str__(self) -> str:
        lack = f"an exact result of {listed(self.names)} at every look so far"
        if self.populations and list(self.names) == [self.populations.rest]:
            lack += f", or the events of {self.populations.whole} and {self.populations.part}"
        return f"{_NO_PATH} {lack}."


class RuleLacksEvents(Fact):
    names: Sequence[str]
    words = "No path can be recommended: the rule needs the events of {names}."


class NoEventsToCome(Fact):
    words = (
        "No path can be recommended: the rule needs fewer events at the interim than each path "
        "plans for its last look."
    )


class UnusedComplement(Fact):
    rest: str
    whole: str
    analysis: str
    words = (
        "{rest} has a result at {analysis}, though {whole} is dropped there. It is not used. If it "
        "was known when {whole} was dropped, the error is not controlled."
    )


class PopulationKept(Fact):
    kept: Sequence[str]
    dropped: Sequence[str]
    words = (
        "The full population is dropped for {dropped}, but has later results for {kept}. They test "
        "it only if those outside the subgroup still entered."
    )


class PopulationsDisagree(Fact):
    populations: Populations
    analysis: str
    given: float
    implied: float

    def __str__(self) -> str:
        whole, part, rest = self.populations
        return (
            f"{whole} has a stagewise z of {z(self.given)} at {self.analysis}, which is used, but "
            f"{part} and {rest} together give {z(self.implied)}. Check all three."
        )


# Binding decisions


class StatisticMissing(Fact):
    statistic: str
    analysis: str
    words = "{statistic} has no z at {analysis}, and it decides what is tested. Give it."


class RoundedAtCutpoint(Fact):
    statistic: str
    cutpoint: float
    words = (
        "{statistic} is taken as typed, but its rounding could put it on the other side of the "
        "cutpoint {cutpoint:measure}. Give it with more digits."
    )


class BranchOffPlan(Fact):
    hypothesis: str
    statistic: str
    error: float
    words = (
        "The looks of {hypothesis} left the plan, which changes its correlation with {statistic}. "
        "It is decided at the planned level, but with the information observed the familywise "
        "error can reach {error:p_value}."
    )


class ResultOffBranch(Fact):
    hypothesis: str
    chosen: str
    words = "{hypothesis} has a result, but the branch is binding and leads to {chosen} alone."


class ResultAfterEarlyStop(Fact):
    stop: EarlyStop

    def __str__(self) -> str:
        cause = "a binding futility rule" if self.stop.cause == "futility" else "its rejection"
        return f"The trial was stopped by {cause}: the final result rejects nothing."


class SelectionLacksResults(Fact):
    names: Sequence[str]
    words = "The selection needs the interim result of {names}. Give it."


class SelectedArmLacksResult(Fact):
    hypothesis: str
    analysis: str
    words = (
        "{hypothesis} has no result at {analysis}. Give it, or write `skipped` if that analysis "
        "did not take place."
    )


class ControlSizeAssumed(Fact):
    analysis: str
    column: str
    size: Fraction
    words = (
        "The size of the control arm at {analysis} is not given, so it is taken as {size:count}, "
        "from the other arms. Give it as `{column}`."
    )


class TiedForBest(Fact):
    names: Sequence[str]
    selected: str
    words = (
        "{names} tie for the best estimate, and {selected} stands for them. Give the interim "
        "results with more digits."
    )


class FinalSizeOffPlan(Fact):
    analysis: str
    observed: float
    planned: float
    words = (
        "The critical value is for the {observed:count} patients observed in an arm at {analysis}, "
        "where {planned:count} were planned. The error is controlled only if that size was not "
        "chosen from the interim results."
    )


# Confidence bounds


Obstacle: TypeAlias = Literal[
    "design",
    "analyses",
    "either direction",
    "two-sided",
    "co-primaries",
    "gate",
    "local test",
    "family",
    "stop rule",
    "requires",
    "only if",
]
_OBSTACLES: dict[Obstacle, str] = {
    "design": "they hold for a Bonferroni graph, which this design is not",
    "analyses": "they hold for a single analysis, and this strategy tests at several",
    "either direction": "they are one-sided, and a two-sided p-value can reject in either "
    "direction. State the strategy one-sided, at half the alpha",
    "two-sided": "they are offered only for one-sided strategies. As only a benefit rejects here, "
    "the strategy stated one-sided at half the alpha has the same tests, and gives them",
    "co-primaries": "co-primaries each use their node's whole level, which does not cover them "
    "jointly",
    "gate": "they need each hypothesis to be a node of its own. Write a gate as a transition, "
    "from the hypothesis that is tested first",
    "local test": "they hold for Bonferroni tests, not for `{}`",
    "family": "they are not offered for a strategy with families",
    "stop rule": "a stop rule can retain a hypothesis whose bound would exclude its null value",
    "only if": "`only if` can retain a hypothesis whose bound would exclude its null value",
    "requires": "`requires` can retain a hypothesis whose bound would exclude its null value",
}


class BoundsNotOffered(Fact):
    obstacle: Obstacle
    keyword: str = ""

    def __str__(self) -> str:
        return f"{_NO_BOUNDS} {_OBSTACLES[self.obstacle].format(self.keyword)}."


class BoundsAwaitDecision(Fact):
    names: Sequence[str]
    words = "No simultaneous confidence bounds are given: the decision on {names} is still open."


class EstimateContradictsP(Fact):
    hypothesis: str
    p: PValue | None
    implied: Fraction
    words = (
        "No simultaneous confidence bounds are given: the p-value of {hypothesis} is {p}, but its "
        "estimate and standard error give {implied:p_value}. Check the direction of benefit, the "
        "margin and the scale of the standard error."
    )


class EstimatesDecideOtherwise(Fact):
    names: Sequence[str]
    words = (
        "No simultaneous confidence bounds are given: the estimates and standard errors would "
        "decide {names} otherwise than the p-values do. Give both with more digits, and from the "
        "same analysis."
    )


class BoundLacksEstimate(Fact):
    names: Sequence[str]
    words = "No confidence bound is given for {names}: it needs an estimate and its standard error."


def _looks(looks: Sequence[_Look]) -> str:
    return listed(f"{name} at {analysis}" for name, analysis in looks)
