"""One way to understand a result: the scale of its effect, its sides and the null that it tests."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from gmcp.common.errors import ResultsError
from gmcp.model.endpoints import Endpoint
from gmcp.model.observations import Estimate, Observation, PValue, Understanding
from gmcp.tables.facts.effects import ReportedEffect
from gmcp.tables.facts.figures import Facts
from gmcp.tables.facts.rounded import (
    Rounded,
    across,
    one_sided,
    p_of,
    size_of,
    two_sided,
    z_of_chisq,
    z_of_t,
)
from gmcp.tables.layout.entries import Cell

SAY_BENEFIT = (
    "State `lower is better` or `higher is better` in the hypothesis, or say which values are a "
    "benefit with --benefit lower or higher"
)
UNSIGNED = f"but programs differ in the sign that they give a benefit. {SAY_BENEFIT}"
# Within this z of 0, a test and an estimate by different methods can point opposite ways.
_UNCLEAR = 0.675
# Beyond this z, the arms' own results are expected to point the same way.
CLEAR = 1.5
# Beyond this z, tests by different methods part widely, and decide alike.
FAR = 5.0
# A t statistic with no degrees of freedom is taken to have at least these.
FEWEST_DF = 3
_TINY = 1e-150
_HALF = Fraction(1, 2)


@dataclass
class Interpretation:
    facts: Facts
    endpoint: Endpoint
    # The sides of the strategy's alpha.
    strategy_sides: int
    effect: ReportedEffect | None
    # The sides of the p-value.
    sides: int
    # The kind of the statistic: `z`, `t` or `chisq`; empty if it is not used.
    kind: str
    # The p-value and the statistic test no difference, though the hypothesis has a margin.
    ignores_margin: bool = False

    @cached_property
    def statistic(self) -> Rounded | None:
        """As a normal statistic. A t with no degrees of freedom is taken as normal."""
        facts = self.facts
        if not self.kind or facts.statistic is None:
            return None
        if self.kind == "chisq":
            return z_of_chisq(facts.statistic, facts.df or 1)
        return z_of_t(facts.statistic, facts.df if self.kind == "t" else None)

    @cached_property
    def size(self) -> Rounded | None:
        """Of the test that was reported, as a normal statistic."""
        p = self.facts.p
        return size_of(p, self.sides) if p else self.statistic and abs(self.statistic)

    @cached_property
    def wald(self) -> Rounded | None:
        """The estimate's own test of the null that the p-value is taken to test."""
        if (effect := self.effect) is None:
            return None
        effect = effect if effect.has_precision else replace(effect, se=self.error_by_events)
        return effect.z(0.0 if self.ignores_margin else effect.null or 0.0)

    @property
    def error_by_events(self) -> Rounded | None:
        """The events fix the standard error of a log hazard ratio closely (Schoenfeld 1981)."""
        if not (self.effect and self.effect.measure == "hazard ratio" and self.facts.events):
            return None
        ratio = float(self.endpoint.allocation)
        se = (1 + ratio) / math.sqrt(ratio * self.facts.events)
        return Rounded(se, 0.99 * se, 1.04 * se)

    @property
    def is_exact(self) -> bool:
        """Whether the estimate has a standard error or interval of its own to check against."""
        return bool(self.effect and self.effect.has_precision and self.effect.null is not None)

    @property
    def without_test(self) -> "Interpretation":
        """As if the row had only its estimate."""
        return replace(self, facts=replace(self.facts, p=None), kind="", ignores_margin=False)

    def with_effect(self, **changes: Any) -> "Interpretation":
        return replace(self, effect=self.effect and replace(self.effect, **changes))

    def statistic_gap(self, cap: float = math.inf) -> float:
        if not (self.facts.p and self.statistic and self.size):
            return 0.0
        size = abs(self.statistic)
        if self.kind == "t" and self.facts.df is None:
            size = replace(size, low=z_of_t(size, FEWEST_DF).low)
        return size.gap(self.size, cap)

    def wald_gap(self, cap: float = math.inf) -> float:
        p = self.facts.p
        size = abs(self.statistic) if self.statistic and p and p.is_range else self.size
        if not (self.wald and size and self.effect):
            return 0.0
        # Where the null value is not settled, the test may be of one that is not known here.
        return min(abs(self.wald).gap(size, cap), _UNCLEAR if self.effect.null is None else cap)

    @cached_property
    def test_misfit(self) -> float:
        """How badly the p-value fits the rest, in z. A statistic of the same test outranks all."""
        is_own = self.facts.p and self.statistic and (self.kind != "t" or self.facts.df)
        return self.statistic_gap() + (0.0 if is_own else self.wald_gap())

    @cached_property
    def misfit(self) -> float:
        return self.statistic_gap() + self.wald_gap() + (self.effect.misfit if self.effect else 0)

    @cached_property
    def z(self) -> Rounded | None:
        """The statistic that gives the p-value, where a p-value in the table does not."""
        if self.facts.p and not self.ignores_margin:
            return None
        effect, size = self.effect, self.size
        if self.ignores_margin and effect and size and not effect.has_precision:
            # The test of no difference implies a standard error.
            size = across(lambda z: min(max(z, _TINY), 40), size)
            se = across(lambda x, z: max(abs(x), _TINY) / z, effect.value, size)
            effect = replace(effect, se=se)
        is_usable = self.kind != "t" or self.facts.df or not (effect and effect.df)
        if self.statistic and is_usable and not self.ignores_margin:
            return self.statistic
        return effect.z(effect.null) if effect and effect.null is not None else None

    @cached_property
    def direction(self) -> int:
        """+1 for a benefit against the null value and -1 for a harm, by all that shows it."""
        effect, stated, statistic = self.effect, self.facts.stated, self.facts.statistic
        said = {}
        if effect and effect.null is not None:
            said["the estimate"] = effect.benefit * effect.side(effect.null)
        # With a margin, `harm` may only mean worse than control.
        if not (effect and effect.null and stated.direction == effect.benefit * effect.side(0)):
            said["the direction stated"] = stated.direction
        if self.facts.contrasts and not effect and self.endpoint.stated.margin is None:
            is_clear = self.sides == 2 or bool(self.size and self.size.value > CLEAR)
            said["the results of its arms"] = self.facts.side_of_arms * is_clear
        is_named = self.facts.kind in ("z", "t")
        if statistic and self.kind in ("z", "t") and not self.ignores_margin:
            # An `assume` block says nothing of the sign that a program gives its statistic.
            benefit = stated.benefit or self.endpoint.stated.benefit
            if is_named or not (said.get("the estimate") or (self.facts.p and self.sides == 1)):
                said[f"{self.kind} = {statistic.cell.text}"] = benefit * statistic.sign
        sources = {direction: source for source, direction in said.items() if direction}
        if len(sources) > 1 and not (self.size and self.size.high < _UNCLEAR):
            raise ResultsError(
                f"is a benefit by {sources[1]} but a harm by {sources[-1]}. Correct one of them. "
                "If z is positive for a benefit, whatever the estimate, say so with "
                "--benefit higher."
            )
        return self._with_one_sided_p(next(iter(sources), 0))

    def _with_one_sided_p(self, direction: int) -> int:
        p = self.facts.p
        is_set_aside = self.ignores_margin and self.is_exact and self.facts.tests_margin is False
        if p is None or self.sides == 2 or is_set_aside:
            return direction
        shown = (p.high < _HALF) - (p.low > _HALF)
        effect, tested = self.effect, direction
        if self.ignores_margin and effect:
            tested = effect.benefit * effect.side(0)
        if tested * shown < 0 and self.size and self.size.value > _UNCLEAR:
            cell, side = self.facts.entry.cells["p"], "harm" if shown > 0 else "benefit"
            raise ResultsError(
                f"has the one-sided {cell}, but its effect is a {side}. Give the tail for a "
                "benefit, and check which way the arms were compared."
                if self.facts.stated.sides > 0
                else f"has {cell}, which would be one-sided like the strategy, but its effect is a "
                f"{side}. If the p-value is two-sided, say so with --sided 2. Otherwise check "
                "which way the arms were compared and tested."
            )
        return direction if self.ignores_margin else shown or direction

    @cached_property
    def observation(self) -> Observation:
        """It raises ResultsError where the facts do not allow this understanding, or lack one."""
        facts, z = self.facts, self.z
        if z:
            z = self.signed(z)
            p: PValue | None = p_of(z, self.strategy_sides)
        else:
            p = facts.p and self._converted(facts.p)
            z = self.signed(self.statistic) if self.statistic and facts.kind == "z" else None
        estimated = None
        # The middle of an interval does not stand in for the estimate here.
        if self.endpoint.is_judged and (effect := self.effect) and facts.estimates:
            estimated = effect.reported(effect.value.low), effect.reported(effect.value.high)
        return Observation(
            p,
            estimate=self._estimate(),
            z=z.value if z else None,
            direction=self.direction,
            estimated=estimated,
            understanding=self._understanding(p),
            place=facts.entry.place,
        )

    def signed(self, z: Rounded) -> Rounded:
        """Positive for a benefit."""
        if self.strategy_sides == 1 and z.value and not self.direction and self.z:
            lack = UNSIGNED
            if self.kind == "chisq" and not self.effect:
                lack = "which does not show the direction of the effect. Give the estimate too, or "
                lack += "write benefit or harm in a column named direction"
            raise ResultsError(f"has {self.basis[1]}, {lack}.")
        return across(lambda x: -x, z) if z.sign * self.direction < 0 else z

    def _converted(self, p: PValue) -> PValue:
        if self.sides == self.strategy_sides:
            return p
        if self.sides == 1:
            return two_sided(p)
        effect = self.effect
        # An estimate at its null value, and a large p-value: neither direction would reject.
        is_level = effect.benefit if effect else any(c.is_understood for c in self.facts.contrasts)
        if self.direction or p.low == 1 or (is_level and p.low >= (0.5 if effect else 0.2)):
            return one_sided(p, self.direction)
        is_signed = self.kind in ("z", "t") or (effect and not effect.benefit)
        remedy = effect.lack if effect and effect.lack else SAY_BENEFIT if is_signed else ""
        if self.endpoint.stated.margin is None:
            remedy = remedy or "Give the estimate, or benefit or harm in a column named direction"
        remedy = remedy or "Give the estimate with its interval"
        told = f"the two-sided {self.facts.entry.cells['p']}"
        if self.facts.stated.sides <= 0:
            told += " and the rest of its row, by which that p-value is 2-sided"
        raise ResultsError(
            f"has {told}, and the strategy is one-sided, so the direction of the effect is needed. "
            f"{remedy[0].upper()}{remedy[1:]}."
        )

    @property
    def basis(self) -> tuple[str, Cell]:
        """The fact that gives the p-value, and its cell."""
        facts, effect = self.facts, self.effect
        if facts.p and not self.z:
            return "p", facts.entry.cells["p"]
        if facts.statistic and self.z is self.statistic:
            return self.kind, facts.statistic.cell
        assert effect is not None
        is_interval = effect.has_precision and not effect.se
        return "interval" if is_interval else "estimate", effect.figure.cell

    @property
    def benefit(self) -> int:
        """Which estimates are a benefit: as stated, or else as the test shows it."""
        effect = self.effect
        if effect is None or effect.null is None:
            return 0
        return effect.benefit or self.direction * effect.side(effect.null)

    def _estimate(self) -> Estimate | None:
        effect = self.effect
        error = effect.standard_error if effect else None
        # A two-sided interval needs no direction.
        is_oriented = self.benefit or self.strategy_sides == 2
        if not (effect and error and is_oriented) or effect.null is None or effect.skew:
            return None
        value = effect.value.value
        return Estimate(value, error.value, self.benefit, effect.null, effect.is_log, effect.df)

    def _understanding(self, p: PValue | None) -> Understanding:
        given, named = self.facts.p, self.facts.comparison.text
        if not p:
            understood = Understanding(comparison=named)
        else:
            (basis, cell), sides = self.basis, self.sides if given else 0
            if self.strategy_sides == 2:
                p = one_sided(p, self.direction) if self.direction else None
            where = cell.source, cell.reference
            understood = Understanding(basis, *where, given, sides, p, comparison=named)
        if (effect := self.effect) is None:
            return understood
        lower, upper = (end.value if end else None for end in (effect.lower, effect.upper))
        if effect.se and lower is None and upper is None:
            reach = effect.width * effect.se.value
            lower, upper = effect.value.value - reach, effect.value.value + reach
        estimate, lower, upper, null = (
            None if x is None else float(f"{effect.reported(x):.12g}")
            for x in (effect.value.value, lower, upper, effect.null)
        )
        return replace(
            understood,
            measure=effect.measure,
            estimate=estimate,
            lower=lower,
            upper=upper,
            confidence=effect.confidence if effect.has_precision else None,
            null=null,
        )
