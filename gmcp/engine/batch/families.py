"""Families on a block of trials at once.

In a step-up family let h be the size of the largest set of its largest p-values that stands. The
members rejected are those within the first critical value for h members (Hommel 1988). What each
set needs is worked out once, so a round of the shortcut only compares it with the family's level.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gmcp.engine.batch.shortcut import ShortcutTests
from gmcp.engine.batch.trials import Flags, Floats
from gmcp.engine.batch.weights import BulkGraph
from gmcp.model.families import Family
from gmcp.model.graph import slots
from gmcp.model.strategy import Strategy


class _RankedFamily(NamedTuple):
    # Those of its p-values.
    rows: list[int]
    # For sets from the whole family down to one member: by rank, 1 over the share of the level.
    factors: list[Floats]
    # The hypotheses that must be rejected first, if it is a retest.
    later: list[int]


class FamilyWeights(BulkGraph):
    """As `FamilyGraph`, but each member of a step-up family has the weight of the whole."""

    def __init__(self, strategy: Strategy) -> None:
        super().__init__(slots(strategy))
        self._strategy, self._place = strategy, {n.name: i for i, n in enumerate(strategy.nodes)}

    def weights(self, rejected: Flags) -> list[Floats]:
        strategy, removed, retained = self._strategy, rejected.copy(), {}
        rows = {family: [self._place[h] for h in family.names] for family in strategy.families}
        for family, own in rows.items():
            retained[family] = len(own) - rejected[own].sum(axis=0)
            removed[own] = np.arange(len(own), 0, -1)[:, None] > retained[family]
        weights = super().weights(removed)
        for family, own in rows.items():
            each = weights[own[-1]] / float(family.error_fraction(1))
            if not family.is_step_up:
                truncation = np.full(rejected.shape[1], float(family.truncation))
                if later := strategy.design.weighting.retested_after(family):
                    truncation[rejected[[self._place[h] for h in later]].all(axis=0)] = 1
                each *= truncation / np.maximum(retained[family], 1) + (1 - truncation) / len(own)
            for row in own:
                weights[row] = each
        looks = ([look.analysis for look in node.looks] for node in strategy.nodes)
        return [by_analysis[own] for by_analysis, own in zip(weights, looks, strict=True)]


class FamilyTests(ShortcutTests):
    def __init__(self, strategy: Strategy) -> None:
        ranked = {name for family in strategy.joint_tests for name in family.names}
        nodes = enumerate(strategy.nodes)
        self._ranked = {(i, len(n.looks) - 1): n.name for i, n in nodes if n.name in ranked}
        super().__init__(strategy, FamilyWeights(strategy), self._ranked)
        self._step_ups = [list(self._tests_at(strategy, looks)) for looks in self._looks]

    def _tests_at(
        self, strategy: Strategy, looks: list[tuple[int, int]]
    ) -> Iterator[_RankedFamily]:
        for family in strategy.families:
            if rows := [
                k for k, look in enumerate(looks) if self._ranked.get(look) in family.names
            ]:
                yield _RankedFamily(rows, _factors(family), [])
                if later := strategy.design.weighting.retested_after(family):
                    whole = replace(family, truncation=Fraction(1))
                    yield _RankedFamily(
                        rows, _factors(whole), [self._row_of[name] for name in later]
                    )

    def _settle(self, analysis: int, z: Floats, crossed: Flags) -> None:
        """A member's p-value takes the place of its z. The levels that the sets need go below
        the statistics, so that they are set aside with their trials."""
        tests, start = self._step_ups[analysis], len(z)
        table = np.empty((start + sum(len(test.rows) for test in tests), z.shape[1]))
        for row, (own, look) in enumerate(zip(z, self._looks[analysis], strict=True)):
            table[row] = ndtr(-own) if look in self._ranked else own
        for rows, factors, _ in tests:
            _levels_needed(table[rows], factors, table[start : start + len(rows)])
            start += len(rows)
        super()._settle(analysis, table, crossed)

    def _beyond_bounds(self, analysis: int, z: Floats, bounds: Floats, rejected: Flags) -> Flags:
        start = len(bounds)
        crossing = super()._beyond_bounds(analysis, z[:start], bounds, rejected)
        for rows, factors, later in self._step_ups[analysis]:
            level = bounds[rows[0]]
            fallen = (z[start : start + len(rows)] <= level).sum(axis=0, dtype=np.int8)
            critical = level / np.array([own[0] for own in factors]).take(fallen, mode="clip")
            is_due = rejected[later].all(axis=0) & (level > 0)
            for row in rows:
                crossing[row] = (z[row] <= critical) & is_due | (crossing[row] if later else False)
            start += len(rows)
        return crossing


def _factors(family: Family) -> list[Floats]:
    return [1 / np.array(family.shares(size), float) for size in range(len(family.names), 0, -1)]


def _levels_needed(p: Floats, factors: list[Floats], needed: Floats) -> None:
    """Row i gets the level that rejects every set of the largest p-values that leaves out i or
    fewer. Members without a p-value rank last."""
    ordered = list(p)
    for last in range(1, len(p)):  # an insertion sort of whole rows, which is quicker than numpy's
        for i in range(last, 0, -1):
            pair = ordered[i - 1], ordered[i]
            ordered[i - 1], ordered[i] = np.minimum(*pair), np.maximum(*pair)
    for first in range(len(p)):
        needed[first] = reduce(np.minimum, map(np.multiply, ordered[first:], factors[first]))
        np.maximum(needed[first], needed[max(first - 1, 0)], out=needed[first])
