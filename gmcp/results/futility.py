"""What a run says of futility, and of the chances that are left."""

from fractions import Fraction
from typing import NamedTuple

from gmcp.common import numerals
from gmcp.model.method import Fact


class FutilityCheck(Fact):
    # None for a rule that stops the whole trial.
    hypothesis: str | None
    analysis: str
    rule: str
    # None where the result that it needs is missing or too vague.
    met: bool | None
    binding: bool = False
    # Whether later results are given.
    went_on: bool = False
    # Where they are known.
    z: float | None = None
    futility_z: float | None = None

    @property
    def verdict(self) -> str:
        whose = f"bound of {self.hypothesis}" if self.hypothesis else "rule of the trial"
        state = {True: "is met", False: "is not met", None: "cannot be judged"}[self.met]
        return f"The futility {whose} at {self.analysis} ({self.rule}) {state}"

    def __str__(self) -> str:
        if self.met is None:
            return f"{self.verdict}: what it needs is missing, or lacks its direction or digits."
        told = self.verdict + ("." if self.z is None else f": z = {numerals.z(self.z)}.")
        if not self.met:
            return told
        if self.binding:
            unused = ", and its later results are not used" if self.went_on else ""
            return f"{told} It is binding, so no later look can reject {self.hypothesis}{unused}."
        if self.went_on:
            return f"{told} It is not binding, and the later results are tested as planned."
        return (
            f"{told} It is not binding: later results would be tested as planned. If it is "
            "obeyed, write `skipped` for the later looks."
        )


class ConditionalPower(NamedTuple):
    """The chance of crossing a later boundary at this level, given the result at this analysis."""

    analysis: str
    level: Fraction
    # By effect: `trend`, `null` and, where there is one, `assumed` and `design`.
    futility_ignored: dict[str, float]
    futility_obeyed: dict[str, float]
