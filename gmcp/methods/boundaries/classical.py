"""Boundaries that are not made by a spending function: each interim has a nominal level, and the
last look takes what is left."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from gmcp.common.numerals import stated
from gmcp.methods.boundaries.cumulative import Cumulative
from gmcp.model.boundaries import BoundaryRule, Looks, Parameter, Schedule
from gmcp.model.method import Paper

# fmt: off
_POCOCK = Paper("Pocock", 1977, "Pocock SJ",
    "Group sequential methods in the design and analysis of clinical trials",
    "Biometrika", "64, 191–199")
_OBRIEN = Paper("O’Brien and Fleming", 1979, "O’Brien PC, Fleming TR",
    "A multiple testing procedure for clinical trials", "Biometrics", "35, 549–556")
_WANG = Paper("Wang and Tsiatis", 1987, "Wang SK, Tsiatis AA",
    "Approximately optimal one-parameter boundaries for group sequential trials",
    "Biometrics", "43, 193–199")
_HAYBITTLE = Paper("Haybittle", 1971, "Haybittle JL",
    "Repeated assessment of results in clinical trials of cancer treatment",
    "British Journal of Radiology", "44, 793–797")
# fmt: on


@dataclass(frozen=True)
class FixedLevels(BoundaryRule):
    """Every interim states its own boundary, or is for futility only."""

    keyword = "nominal"

    @property
    def description(self) -> str:
        return "fixed nominal levels at the interim looks"

    def schedule(self, looks: Looks) -> Schedule:
        from gmcp.methods.boundaries.increments import ShapedSchedule, SpendingSchedule  # scipy

        kind = ShapedSchedule if self.shape(1) else SpendingSchedule
        return kind(**vars(looks), rule=self, function=Cumulative.at_last(len(looks.node.looks)))


class HaybittlePeto(FixedLevels):
    keyword, papers = "haybittle_peto", (_HAYBITTLE,)
    parameter = Parameter(least=0, most=10)

    @property
    def description(self) -> str:
        z = stated(self.parameters[0])
        return f"the Haybittle-Peto rule (Haybittle 1971), $z = {z}$ at every interim look"

    def interim_z(self) -> Fraction:
        return self.parameters[0]


class WangTsiatis(FixedLevels):
    keyword = "wang_tsiatis"
    papers = (_WANG,)
    parameter: ClassVar[Parameter | None] = Parameter(least=-1, most=1)

    @property
    def delta(self) -> Fraction:
        return self.parameters[0]

    @property
    def description(self) -> str:
        return (
            "the boundary of Wang and Tsiatis (1987), $z = C t^{Δ − 1/2}$ with "
            f"$Δ = {stated(self.delta)}$"
        )

    def shape(self, fraction: float) -> float:
        return math.pow(fraction, self.delta - Fraction(1, 2))


class ClassicalPocock(WangTsiatis):
    keyword, papers = "pocock", (_POCOCK,)
    parameter, delta = None, Fraction(1, 2)
    description = "the boundary of Pocock (1977), $z = C$ at every look"


class ClassicalOBrienFleming(WangTsiatis):
    keyword, papers = "obrien_fleming", (_OBRIEN,)
    parameter, delta = None, Fraction(0)
    description = "the boundary of O’Brien and Fleming (1979), $z = C / √t$"
