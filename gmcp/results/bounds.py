"""Boundaries by level and by intersection, and what else is computed for an appendix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import comb, prod
from typing import Any, NamedTuple, TypeAlias

from gmcp.common import numerals
from gmcp.common.display import Displayable
from gmcp.common.wording import counted, listed
from gmcp.model.boundaries import Boundary, SpendingFunction
from gmcp.model.effect_scale import EffectScale, effect_scale
from gmcp.model.families import Family
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import LocalTest
from gmcp.model.prose import Section, Sentences
from gmcp.model.strategy import Strategy
from gmcp.results.heading import picked, result_dict
from gmcp.results.run import Result

# Rejections, as so many out of each pool of interchangeable nodes.
Pattern: TypeAlias = tuple[tuple[int, tuple[str, ...]], ...]


_ROUTES_LISTED = 6
_NAMES_LISTED = 8


@dataclass(frozen=True)
class Level:
    """One level of one node."""

    # The level available at each of the node's looks; they differ only with delayed recycling.
    by_look: tuple[Fraction, ...]
    # The smallest sets of rejected nodes that lead here. One empty set: the initial level.
    # No set: a level that was asked for.
    after: tuple[tuple[str, ...], ...]
    boundaries: tuple[Boundary, ...]
    # Where the sets are too many to spell out, all of them in short. `after` then holds one
    # example of each pattern.
    patterns: tuple[Pattern, ...] = ()

    @property
    def alpha(self) -> Fraction:
        return self.by_look[-1]

    @property
    def amount(self) -> str:
        """`0.0225`, or `0.0225 + 0.0025 from final`."""
        first = self.boundaries[0].level
        parts: list[str] = [numerals.level(first)] if first or not self.alpha else []
        for before, row in pairwise(self.boundaries):
            if row.level != before.level:
                parts.append(f"{numerals.level(row.level - before.level)} from {row.analysis}")
        return numerals.numeral(" + ".join(parts), self.alpha)

    @property
    def route(self) -> str:
        """The rejections in words: `H1 and any 2 of H2, H3, H4`. Empty for the initial level."""
        return self.route_among(0)

    def route_among(self, others: int) -> str:
        """As `route`, but a set of this many nodes is called the others."""
        if not self.after or not self.after[0]:
            return ""
        patterns = self.patterns or _shortest(self.after)
        shown = [_in_words(pattern, others) for pattern in patterns[:_ROUTES_LISTED]]
        if rest := sum(map(set_count, patterns[_ROUTES_LISTED:])):
            shown.append(counted(rest, "other set"))
        return "; or ".join(shown)


@dataclass(frozen=True)
class NodeLevels:
    node: Node
    # From the lowest to the highest. Empty if the node never has alpha.
    levels: tuple[Level, ...]
    # False where there are too many to list: the initial level, if any, and the highest remain.
    # In a huge graph a ceiling stands for the highest, with no set in `after`.
    complete: bool = True


@dataclass(frozen=True)
class LevelTable(Displayable):
    """What `gmcp bounds` shows."""

    strategy: Strategy
    nodes: tuple[NodeLevels, ...]
    # Where it is for observed counts: those, and the analyses that are held.
    so_far: Result | None = None

    def to_dict(self) -> dict[str, Any]:
        hypotheses = {
            name: picked(entry, "complete", levels=[self._entry(name, x) for x in entry.levels])
            for entry in self.nodes
            for name in entry.node.names
        }
        return result_dict(self, **_so_far_dict(self.so_far), hypotheses=hypotheses)

    def _entry(self, name: str, level: Level) -> dict[str, Any]:
        return {
            "level": level.alpha,
            "after": level.after,
            "after_complete": not level.patterns,
            "after_text": level.route,
            "looks": _looks(self.strategy, name, level.boundaries),
        }


@dataclass(frozen=True)
class MemberTest:
    """One node's part in the test of an intersection."""

    weight: Fraction
    # None, for Bonferroni's test, wherever no other member of its group has alpha.
    test: LocalTest | Family | None
    # Under Simes and Hochberg, these hold for the smallest p-value of the group. In a parametric
    # test, `cumulative_alpha` is what the whole group has spent.
    boundaries: tuple[Boundary, ...]
    # Under Simes and Hochberg, the boundary for the largest p-value of the group.
    highest: Fraction | None = None
    # The largest error in a probability that set one of its boundaries.
    error: float = 0.0


@dataclass(frozen=True)
class IntersectionTable(Displayable):
    """What `gmcp bounds` shows for a closed test."""

    strategy: Strategy
    # From the largest intersection to the smallest.
    intersections: tuple[dict[str, MemberTest], ...]
    complete: bool = True
    so_far: Result | None = None

    @property
    def error(self) -> float:
        return max(member.error for test in self.intersections for member in test.values())

    def to_dict(self) -> dict[str, Any]:
        tests = [
            {"hypotheses": {name: self._entry(name, member) for name, member in test.items()}}
            for test in self.intersections
        ]
        return result_dict(self, "complete", **_so_far_dict(self.so_far), intersections=tests)

    def _entry(self, name: str, member: MemberTest) -> dict[str, Any]:
        return {
            "weight": member.weight,
            "test": member.test.keyword if member.test else "bonferroni",
            "looks": _looks(self.strategy, name, member.boundaries),
            "highest_p": member.highest,
            "integration_error": member.error,
        }


def set_count(pattern: Pattern) -> int:
    return prod(comb(len(pool), count) for count, pool in pattern)


def _shortest(sets: tuple[tuple[str, ...], ...]) -> tuple[Pattern, ...]:
    """One pattern if that says all the sets, and otherwise one for each."""
    common = set(sets[0]).intersection(*sets)
    always = tuple(name for name in sets[0] if name in common)
    pool = tuple(dict.fromkeys(name for names in sets for name in names if name not in common))
    count = len(sets[0]) - len(always)
    if all(len(names) == len(sets[0]) for names in sets) and len(sets) == comb(len(pool), count):
        return (((len(always), always), (count, pool)),)
    return tuple(((len(names), names),) for names in sets)


def _in_words(pattern: Pattern, others: int) -> str:
    always = [name for count, pool in pattern if count == len(pool) for name in pool]
    choices = [(count, pool) for count, pool in pattern if count < len(pool)]
    if always and len(always) == others:
        return "all the others"
    if choices and len(choices[0][1]) == others:
        return f"any {choices[0][0]} of the others"
    if not always and len(choices) == 1 and choices[0][0] == 1:
        pool = choices[0][1]
        if len(pool) <= _NAMES_LISTED:
            return listed(pool, "or")
    return listed([*always, *(f"any {count} of {', '.join(pool)}" for count, pool in choices)])


def _so_far_dict(result: Result | None) -> dict[str, Any]:
    return picked(result, "rejected", "warnings", "notes", held=result.analyses) if result else {}


def _looks(strategy: Strategy, name: str, rows: tuple[Boundary, ...]) -> list[dict[str, Any]]:
    scale = effect_scale(strategy, name)
    return [{**row.to_dict(), "estimate": scale and scale.at_boundary(row)} for row in rows]


class BoundaryPlot(NamedTuple):
    """What one plot shows, of nodes that have the same boundaries."""

    nodes: tuple[Node, ...]
    levels: tuple[Level, ...]
    # Information and z.
    observed: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Scales:
    """The boundaries of one table on other scales than p and z, where a hypothesis has any."""

    effects: Mapping[str, EffectScale]
    # The degrees of freedom and the critical value of a test of several arms at once.
    chi_squared: Mapping[str, tuple[int, float]]
    # In a test by ranks: a boundary and its highest p-value, with the boundary at that p-value.
    highest: Mapping[tuple[Boundary, Fraction], Boundary]
    # The table is for observed counts, so the estimates are what its reader wants.
    is_observed: bool = False


@dataclass(frozen=True)
class SpentAlpha:
    """A spending function at the familywise level, as (spending time, cumulative alpha)."""

    function: SpendingFunction
    nodes: Sequence[Node]
    curve: Sequence[tuple[float, float]]
    looks: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class PlanFacts:
    strategy: Strategy
    # Whichever of the two the design has. Combined stages have both.
    levels: LevelTable | None
    intersections: IntersectionTable | None
    scales: Scales
    # By node, at each planned look.
    spending_times: Mapping[str, tuple[Fraction, ...]]
    spending: Sequence[SpentAlpha]
    # What the design's methods say of themselves.
    principle: Sequence[Sentences]
    sections: Sequence[Section]
    plots: Sequence[BoundaryPlot]
    # Whether levels and intersections are left out at the author's wish.
    is_short: bool = False
