"""Generators of data. They decide nothing: the engine does, on what they draw."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Protocol, Self

import numpy as np

from gmcp.common.errors import GmcpError
from gmcp.engine.batch.trials import Data, Floats
from gmcp.model.adaptive import Path
from gmcp.model.hypotheses import Look
from gmcp.model.strategy import Strategy


class Generator(Protocol):
    """The truth about a trial. Picklable, and the same numbers give the same data."""

    @property
    def strategy(self) -> Strategy:
        """Whose looks it draws."""

    @property
    def true_nulls(self) -> tuple[str, ...]:
        """The hypotheses whose rejection is an error."""

    @property
    def draws(self) -> int:
        """About how many numbers one trial draws, which sets the size of a block."""

    def draw(self, random: np.random.Generator, trials: int) -> Data: ...

    def resized(self, factors: Mapping[str, float]) -> Self:
        """With the information of these hypotheses multiplied. A design whose sizes are tied to
        its decision takes one factor for all."""


def enlarged(strategy: Strategy, factor: float) -> Strategy:
    """With every planned size multiplied: of the looks, the paths and an early endpoint."""
    times = Fraction(factor)

    def scaled(looks: tuple[Look, ...]) -> tuple[Look, ...]:
        return tuple(replace(k, information=k.information and k.information * times) for k in looks)

    def grown(path: Path) -> Path:
        resize = path.resize and path.resize._replace(most=path.resize.most * times)
        own = tuple((name, scaled((look,))[0]) for name, look in path.own_looks)
        return replace(path, looks=scaled(path.looks), resize=resize, own_looks=own)

    decisions = []
    for decision in strategy.decisions:
        early = decision.early and replace(decision.early, patients=decision.early.patients * times)
        decisions.append(replace(decision, paths=tuple(map(grown, decision.paths)), early=early))
    nodes = tuple(replace(node, looks=scaled(node.looks)) for node in strategy.nodes)
    return replace(strategy.deciding(decisions), nodes=nodes)


def correlated(matrix: Floats, normals: Floats) -> Floats:
    """From independent normals, along their first axis."""
    values, vectors = np.linalg.eigh(matrix)
    return np.tensordot(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T, normals, axes=1)


def no_gain(path: Path) -> GmcpError:
    return GmcpError(
        f"The path {path.name} plans no more information than is expected by the decision. Raise "
        "the sizes of its looks."
    )
