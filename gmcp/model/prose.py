"""How a method describes itself for a plan. gmcp/content turns it into blocks."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from gmcp.model.adaptive import Statistic

# A statistic is shown with its label, which is the user's text and never markup.
Sentence: TypeAlias = str | tuple[str | Statistic, ...]


class Sentences(NamedTuple):
    """A paragraph. Empty sentences are left out."""

    items: Sequence[Sentence]

    @classmethod
    def of(cls, *items: Sentence) -> "Sentences":
        return cls(items)


class Formula(NamedTuple):
    text: str


class Paths(NamedTuple):
    """The rule of the interim decision, path by path."""

    # It follows "At the interim analysis".
    proviso: str = ""


class BoundaryTable(NamedTuple):
    """The boundaries that all the hypotheses have, which prose calls `[@bounds]`."""

    caption: str
    # The heading of the planned information.
    amount: str
    stage_weights: Sequence[float] = ()


class Outcomes:
    """What counts as a success, and what a harm does."""


Passage: TypeAlias = Sentences | Formula | Paths | BoundaryTable | Outcomes


class Section(NamedTuple):
    title: str
    passages: Sequence[Passage]

    @classmethod
    def of(cls, title: str, *passages: Passage) -> "Section":
        return cls(title, passages)


class DesignCell(NamedTuple):
    """A figure of a design, under the heading of its column."""

    heading: str
    # None where it does not exist, such as the month of a target that is never reached.
    value: float | str | None
    # How it is printed. Without one it is the user's text.
    style: Callable[[Any], str] | None = None
    absent: str = ""


# By the key that each has in JSON.
DesignRow: TypeAlias = Mapping[str, DesignCell]


class DesignTable(NamedTuple):
    key: str
    title: str
    rows: Sequence[DesignRow]
    note: str = ""
