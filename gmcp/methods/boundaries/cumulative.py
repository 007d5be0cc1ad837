"""Fixed cumulative shares of the level, one for each look."""

from fractions import Fraction

from gmcp.common.numerals import Real, stated
from gmcp.common.wording import listed
from gmcp.methods.boundaries.spending import ErrorSpending


class Cumulative(ErrorSpending):
    keyword = "cumulative"
    title = "Fixed shares"
    uses_time = False

    @classmethod
    def at_last(cls, looks: int) -> "Cumulative":
        """The rule that leaves all that it can to the last look."""
        return cls((*[Fraction(0)] * (looks - 1), Fraction(1)))

    def spent(self, time: Real, level: Real) -> Real:
        return level * time

    @property
    def description(self) -> str:
        shares = listed(map(stated, self.parameters))
        return (
            f"fixed cumulative shares of the level, {shares} at the successive looks, "
            "whatever the information observed"
        )
