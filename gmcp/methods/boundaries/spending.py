"""What spending functions have in common. A new one gives `spent` and its words."""

from gmcp.model.boundaries import Looks, Schedule, SpendingFunction
from gmcp.model.method import Paper

LAN_DEMETS = Paper(
    "Lan and DeMets",
    1983,
    "Lan KKG, DeMets DL",
    "Discrete sequential boundaries for clinical trials",
    "Biometrika",
    "70, 659–663",
)


class ErrorSpending(SpendingFunction):
    def schedule(self, looks: Looks) -> Schedule:
        from gmcp.methods.boundaries.increments import SpendingSchedule  # it needs numpy

        return SpendingSchedule(**vars(looks), rule=self, function=self)
