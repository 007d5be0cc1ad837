"""What every statistical method says of itself. The implementations are in gmcp/methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from string import Formatter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, dataclass_transform

from gmcp.common import numerals
from gmcp.common.errors import Objection
from gmcp.common.wording import listed

if TYPE_CHECKING:
    from gmcp.model.strategy import Strategy


class Paper(NamedTuple):
    # As the text cites them: `Bretz et al. (2009)` or `(Bretz et al. 2009)`.
    cited_as: str
    year: int
    authors: str
    title: str
    journal: str
    place: str


class Citing(str):
    """A sentence with the papers that it cites. A document lists those of the sentences in it."""

    papers: tuple[Paper, ...]


def citing(sentence: str, *sources: Paper | str) -> Citing:
    """A phrase among the sources is one that the sentence holds, and brings its own papers."""
    cited = Citing(sentence)
    own = ((s,) if isinstance(s, Paper) else getattr(s, "papers", ()) for s in sources)
    cited.papers = tuple(paper for papers in own for paper in papers)
    return cited


class Quantity(NamedTuple):
    """A figure besides p-values: a column of results, or `NAME of H = value` in a scenario."""

    name: str
    # Its sign gives the direction of the effect. Observations hold it positive for a benefit.
    signed: bool = True
    # It has the sign of the estimate. Programs differ in the sign that they give a score.
    is_effect: bool = True


@dataclass(frozen=True)
class Method(ABC):
    """A value that a compiled strategy holds. Its prose may hold `$mathematics$`."""

    # Those of the phrase that names it. Its whole sentences are each `citing` their own.
    papers: ClassVar[tuple[Paper, ...]] = ()

    @property
    @abstractmethod
    def keyword(self) -> str:
        """Its name in a strategy file, in JSON and in the fingerprint."""

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        """Where the strategy does not meet the method's conditions."""
        return iter(())

    def quantities(self, strategy: Strategy) -> tuple[Quantity, ...]:
        """What it can read from results besides p-values."""
        return ()


class _Wording(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec:
            return str(getattr(numerals, format_spec)(value))
        return listed(value) if type(value) in (list, tuple) else str(value)


@dataclass_transform(eq_default=False, field_specifiers=(field,))
class Fact:
    """A reason for a decision, or a remark on a run. Subclasses are dataclasses in gmcp/results,
    and `str` words them."""

    # With a gap for a field: `{names}` lists them, and `{boundary:p_value}` prints a number by that
    # function of `numerals`. A fact whose wording has cases defines `__str__` instead.
    words: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # Only `__init__` is generated: the rest would slow the start of every run.
        dataclass(eq=False, repr=False)(cls)

    def __str__(self) -> str:
        return _Wording().format(self.words, **vars(self))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(str(self))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"
