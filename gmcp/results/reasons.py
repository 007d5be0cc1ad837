"""Why a hypothesis is not rejected. Each reason reads as a clause."""

from collections.abc import Sequence

from gmcp.model.conditions import Condition
from gmcp.model.futility import Threshold
from gmcp.model.method import Fact
from gmcp.results.steps import Bar, Step, ZStep


class NotCrossed(Fact):
    words = "it has not crossed its boundary"


class NoAlpha(Fact):
    words = "it has no alpha"


class NoLook(Fact):
    words = "it had no look at which it could be tested"


class LookToCome(Fact):
    words = "its look is still to come"


class InformationToCome(Fact):
    words = "its next boundary awaits the observed information"


class Undecided(Fact):
    step: Step

    def __str__(self) -> str:
        if isinstance(self.step, ZStep):
            return "a result is missing or a range"
        if self.step.bar:
            return str(self.step.bar)
        lack = "needs more digits" if self.step.p else "is missing"
        return f"its p-value at {self.step.look} {lack}"


class StopUndecided(Fact):
    analysis: str
    words = "the stop rule at {analysis} is undecided"


class Stopped(Fact):
    analysis: str
    words = "the trial stopped at {analysis}"


class Unmet(Bar):
    rule: Threshold
    analysis: str
    is_given: bool

    def __str__(self) -> str:
        lack = "is too vague to show that" if self.is_given else "is missing"
        what = "estimate" if self.rule.is_estimate else "result"
        state = "does not meet that" if self.is_certain else lack
        return f"it needs {self.rule}, and its {what} at {self.analysis} {state}"


class Futile(Bar):
    analysis: str

    def __str__(self) -> str:
        state = "is met" if self.is_certain else "cannot be judged"
        return f"its binding futility bound at {self.analysis} {state}"


class NoClaim(Bar):
    analysis: str
    condition: Condition
    words = "a claim at {analysis} needs {condition} rejected by then"


class AwaitsOthers(Bar):
    others: Sequence[str]
    words = "its boundary rests on {others}, where the p-value is missing or too vague"


class Gated(Fact):
    first: Sequence[str]
    words = "{first} must be rejected first"


class Requires(Fact):
    condition: Condition
    words = "it requires {condition}"


class CoprimariesToCross(Fact):
    names: Sequence[str]
    words = "{names} must cross too"


class IntersectionStands(Fact):
    members: Sequence[str]

    def __str__(self) -> str:
        return f"the intersection {{{', '.join(self.members)}}} is not rejected"


class WrongSide(Fact):
    has_margin: bool

    def __str__(self) -> str:
        side = "wrong side of the margin" if self.has_margin else "side of harm"
        return f"its estimate is on the {side}"


class Dropped(Fact):
    words = "it was dropped"


class BranchNotTaken(Fact):
    words = "its branch was not taken"


class StatisticToCome(Fact):
    statistic: str
    words = "{statistic} has no result"


class SelectionToCome(Fact):
    words = "the selection is to come"


class DidNotGoOn(Fact):
    words = "it did not go on"


class NotTheBest(Fact):
    words = "it was not the best"
