"""The seam between drawing trials and deciding them. In every array a column is a trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmcp.model.adaptive import InterimDecision
from gmcp.model.design import Values
from gmcp.model.strategy import Strategy
from gmcp.results.simulation import Cause

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

# In place of an analysis's index. It is later than any, so `rejected_at <= k` reads "by k".
NEVER = 127
# In place of a name: the last hypothesis to leave the trial.
EVERY_HYPOTHESIS = "*"
# Above this many multiplications OpenBLAS shares a product among threads. For products as small
# as a block's that gains nothing, and on a busy machine waiting for them costs several times over.
_ONE_THREAD = 262_144


class PlannedSize(NamedTuple):
    """An amount that a trial has reached when it ends, such as its patients."""

    label: str
    # Cumulative, by [trial, analysis] or in one row for all. Amounts with one label are added up.
    amounts: Floats
    # The hypothesis whose leaving ends it too, if any, or EVERY_HYPOTHESIS.
    hypothesis: str | None = None


@dataclass(frozen=True)
class Data:
    """What a block of trials would show, before anything is decided. Deciding never changes it."""

    # As `Decider.decide` takes it, at the sizes first planned.
    z: Floats
    # By [look, trial], what a decision reads that `z` does not show: each `statistic`, and the
    # stages of a hypothesis.
    untested: Mapping[str, Floats] = field(default_factory=dict)
    # For each population, the events of its stages up to the decision.
    events: Mapping[str, list[float]] = field(default_factory=dict)
    sizes: Sequence[PlannedSize] = ()
    # Those of `Trials` that no decision bears on.
    outcomes: Mapping[str, Flags] = field(default_factory=dict)
    averages: Mapping[str, Floats] = field(default_factory=dict)
    # The same trials after a decision, from the index of each one's path and what the rule read.
    along: Callable[[InterimDecision, NDArray[np.intp], Values], "Data"] | None = None


@dataclass(frozen=True)
class Trials:
    """How a block of trials ended."""

    # A row for each hypothesis in the order of declaration: an analysis's index, or NEVER.
    rejected_at: NDArray[np.int8]
    # The analysis at which each trial was stopped, or NEVER.
    stopped_at: NDArray[np.int8]
    # Further events whose chance is reported, and quantities whose mean is, by name.
    outcomes: Mapping[str, Flags] = field(default_factory=dict)
    averages: Mapping[str, Floats] = field(default_factory=dict)
    # For hypotheses in a success criterion that a harm can reject: the trials in which one did.
    harms: Mapping[str, Flags] = field(default_factory=dict)
    # The trials that were stopped for each cause that the strategy has.
    stopped_for: Mapping[Cause, Flags] = field(default_factory=dict)
    # As `rejected_at`, for meeting a futility bound.
    futile_at: NDArray[np.int8] | None = None
    # The same trials, had they not stopped for any futility that does not bind.
    ignoring_futility: "Trials | None" = None


# Given each analysis in turn, it says which hypotheses are rejected so far, by [hypothesis, trial].
Block: TypeAlias = Callable[[int], Flags]


class Tests(Protocol):
    """A procedure for arrays of trials. It may keep tables between blocks."""

    @property
    def most_trials(self) -> int | None:
        """The size of a block, where its tables set a limit."""

    def block(self, z: Floats, leaves_at: NDArray[np.int8] | None) -> Block:
        """With the arguments of `Decider.decide`."""


def statistics(strategy: Strategy) -> list[tuple[str, int]]:
    """(hypothesis, index of the analysis) for every look: hypotheses in the order of
    declaration, and each one's looks together and in order."""
    return [
        (name, look.analysis)
        for node in strategy.nodes
        for name in node.names
        for look in node.looks
    ]


def mark(when: NDArray[np.int8], happened: Flags, analysis: int) -> None:
    """Record this analysis wherever no earlier one is. Arithmetic is quicker than a mask."""
    np.minimum(when, NEVER - happened.view(np.int8) * np.int8(NEVER - analysis), out=when)


def matrix_product(square: Floats, columns: Floats) -> Floats:
    found, step = np.empty_like(columns), max(16, _ONE_THREAD // square.size)
    for part in (slice(start, start + step) for start in range(0, columns.shape[1], step)):
        np.matmul(square, columns[:, part], out=found[:, part])
    return found
