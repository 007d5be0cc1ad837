"""Hochberg's (1988) test, for one look and equal weights."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import Any

import numpy as np

from gmcp.common.errors import Objection
from gmcp.common.wording import told_apart
from gmcp.methods.local_tests.step_up import Smallest, StepUp
from gmcp.model.method import Paper
from gmcp.model.strategy import Strategy


class Hochberg(StepUp):
    keyword = "hochberg"
    title = "Hochberg"
    procedure = "Hochberg's procedure"
    rejects_together = True
    papers = (
        Paper(
            "Hochberg",
            1988,
            "Hochberg Y",
            "A sharper Bonferroni procedure for multiple tests of significance",
            "Biometrika",
            "75, 800–802",
        ),
    )

    def share(self, smallest: Smallest) -> Any:
        return smallest.group_weight / (smallest.group_count - smallest.count + 1)

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        return islice(chain(super().objections(strategy), self._to_weights(strategy)), 1)

    def _to_weights(self, strategy: Strategy) -> Iterator[Objection]:
        names = [node.name for node in strategy.nodes]
        weights = strategy.design.weighting.weights(strategy)
        sets = np.arange(len(weights))
        for i, j in combinations(map(names.index, self.names), 2):
            both = (sets >> i & sets >> j & 1).astype(bool)
            unequal = both & ~np.isclose(weights[:, i], weights[:, j], rtol=1e-13, atol=0)
            if unequal.any():
                found = np.flatnonzero(unequal)[-1]
                members = ", ".join(name for k, name in enumerate(names) if found >> k & 1)
                first, second = told_apart(weights[found, i], weights[found, j])
                yield Objection(
                    "unequal-weights",
                    self.span,
                    f"Hochberg's test needs equal weights, but in the intersection {{{members}}} "
                    f"{names[i]} has {first} and {names[j]} has {second}",
                    "Make the weights and transitions symmetric, or use `simes`, which takes any "
                    "weights and rejects at least as much.",
                )

    def citation(self, strategy: Strategy) -> str:
        return "the test of Hochberg (1988), for equal weights"

    def description(self, strategy: Strategy) -> str:
        below = "at most" if strategy.ties_reject else "below"
        return (
            "Let $m$ members of the group have weight in the intersection, and $W$ be their total "
            "weight. It rejects if, for some $j$, the $j$th smallest of their p-values is "
            f"{below} $αW / (m − j + 1)$."
        )
