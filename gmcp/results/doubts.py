"""The warnings on looks and counts that are assumed or implausible, with their facts."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from gmcp.common.wording import exact_number, listed, number, told_apart
from gmcp.model.hypotheses import InformationUnit
from gmcp.model.method import Fact
from gmcp.results.steps import Step

# By the ratio of a count to its plan.
TELLING_RATIOS = {
    Fraction(1, 4): "about a quarter of the plan, as Fisher information would be",
    Fraction(1, 2): "about half the plan, as the count of one arm would be",
    Fraction(2): "about twice the plan, as a total would be where the plan is per arm",
    Fraction(4): "about four times the plan, as events would be for Fisher information",
    Fraction(10): "about ten times the plan, as if a digit had been added",
    Fraction(1, 10): "about a tenth of the plan, as if a digit had been lost",
}


class At(Fact):
    """A doubt, led by where its result was read."""

    place: str
    doubt: Fact

    def __str__(self) -> str:
        return f"{self.place}: {self.doubt}" if self.place else str(self.doubt)


class CountsOffPlan(Fact):
    hypothesis: str
    unit: InformationUnit
    # By analysis: the count and its plan.
    counts: Mapping[str, tuple[Fraction, Fraction]]
    # The telling ratios that all the counts are near.
    ratios: Sequence[Fraction]
    looks_stagewise: bool
    is_per_arm: bool
    may_have_stopped: bool

    def __str__(self) -> str:
        unit = "of its information" if self.unit == "fraction" else self.unit
        counts = listed(
            f"{exact_number(count)} {unit} at {at} ({exact_number(plan)} planned)"
            for at, (count, plan) in self.counts.items()
        )
        causes = [TELLING_RATIOS[ratio] for ratio in self.ratios]
        if self.looks_stagewise:
            causes.append("about what the plan has for that stage alone")
        extent = "per arm" if self.is_per_arm else "counted as in the plan"
        stopped = " If the trial stopped at an interim, give the result at that interim."
        return (
            f"{self.hypothesis} has {counts}. That is {', or '.join(causes) or 'far from the plan'}"
            f". Check it: the amount is that of all the data so far, {extent}."
        ) + (stopped if self.may_have_stopped else "")


class CountMissing(Fact):
    hypothesis: str
    unit: InformationUnit
    # By analysis.
    planned: Mapping[str, Fraction]
    # The hypotheses whose spending time it sets.
    borrowers: Sequence[str]
    partner_stands_in: bool

    def __str__(self) -> str:
        unit = "information" if self.unit == "fraction" else self.unit
        lent = (
            f", which sets the spending time of {listed(self.borrowers)}" if self.borrowers else ""
        )
        used = f"The planned {listed(number(count, 6) for count in self.planned.values())}"
        if self.partner_stands_in:
            used = "Its partner's count, or else the plan's,"
        return (
            f"{self.hypothesis} has no count of {unit} at {listed(self.planned)}{lent}. {used} is "
            "used. Give the observed count, with or without a p-value."
        )


class SkippedAmongResults(Fact):
    names: Sequence[str]
    analyses: Sequence[str]
    words = (
        "{names} is `skipped` at {analyses}, where there are other results. That is valid only if "
        "the look was cancelled for reasons unrelated to them. Otherwise give its p-value, or "
        "write `held`, which spends the look. If the trial stopped there, give the result at that "
        "analysis, not as a later one."
    )


class HeldLookTestedAgain(Fact):
    step: Step
    words = (
        "{step.hypothesis} is `held` at {step.look}, and the run looks back at that look from "
        "{step.analysis} with the boundary {step.boundary:p_value}. Without a p-value it rejects "
        "nothing. Give the p-value if there is one."
    )


class OtherSpendingTimes(Fact):
    hypothesis: str
    # By analysis: the table's time and the strategy's.
    times: Mapping[str, tuple[Fraction, Fraction]]
    # The latest look whose boundary they change, with the table's boundary and ours.
    boundary: tuple[str, Fraction | float, Fraction | float] | None

    def __str__(self) -> str:
        theirs, ours = map(listed, zip(*(told_apart(*t) for t in self.times.values()), strict=True))
        effect = ""
        if self.boundary:
            new, old = told_apart(*self.boundary[1:])
            at = self.boundary[0]
            effect = f" The table's times give the boundary {new} at {at}, in place of {old}."
        return (
            f"{self.hypothesis} has the spending time {theirs} at {listed(self.times)}, but the "
            f"strategy gives {ours}, which is used.{effect} Check the counts, and that `spending "
            "time` in the strategy is as in the signed plan."
        )
