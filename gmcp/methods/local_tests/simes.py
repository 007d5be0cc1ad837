"""The weighted Simes test (Benjamini and Hochberg 1997), for one look."""

from typing import Any

from gmcp.methods.local_tests.step_up import Smallest, StepUp
from gmcp.model.method import Paper
from gmcp.model.papers import BRETZ_2011
from gmcp.model.strategy import Strategy


class Simes(StepUp):
    keyword = "simes"
    title = "Simes"
    procedure = "the closed Simes procedure"
    papers = (
        Paper(
            "Simes",
            1986,
            "Simes RJ",
            "An improved Bonferroni procedure for multiple tests of significance",
            "Biometrika",
            "73, 751–754",
        ),
        BRETZ_2011,
    )

    def share(self, smallest: Smallest) -> Any:
        return smallest.weight

    def citation(self, strategy: Strategy) -> str:
        return "the weighted Simes test (Simes 1986; Bretz et al. 2011)"

    def description(self, strategy: Strategy) -> str:
        below = "at most" if strategy.ties_reject else "below"
        return (
            f"It rejects if the p-value of some member of the intersection is {below} α "
            "multiplied by the total weight of the group’s members whose p-values are no larger."
        )
