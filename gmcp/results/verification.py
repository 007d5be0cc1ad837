"""What a verification returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from gmcp.common.display import Displayable
from gmcp.model.strategy import Strategy
from gmcp.results.heading import result_dict

Verdict: TypeAlias = Literal["verified", "partly verified", "failed"]
# `size`: a local test exceeds alpha. `overspending`: a hypothesis exceeds its own level.
# `tightening`: a boundary falls as alpha arrives. `engine`: a run rejects what it may not.
# `doubt`: the compiler doubts a statement of the file that the sizes rest on.
FailureKind: TypeAlias = Literal["size", "overspending", "tightening", "engine", "doubt"]
# `unassigned`: no hypothesis starts with it. `lost`: no transition carries it on.
# `late`: it arrives for a look that is past. `conservative`: a local test is below its level.
WasteKind: TypeAlias = Literal["unassigned", "lost", "late", "conservative"]


@dataclass(frozen=True)
class LocalSize:
    """The largest chance that the local test of one intersection rejects it when it is true."""

    # The nodes that hold a true hypothesis.
    hypotheses: tuple[str, ...]
    # The alpha that the strategy gives the test.
    level: float
    size: float
    # How far the size may be off, where its integral is sampled.
    error: float = 0.0


@dataclass(frozen=True)
class Finding:
    kind: FailureKind | WasteKind
    hypotheses: tuple[str, ...]
    message: str
    # The alpha at stake, where there is a figure.
    amount: float | None = None
    # Advice to the author, which a document for others leaves out.
    remedy: str = ""


@dataclass(frozen=True, repr=False)
class Verification(Displayable):
    """A checked statement of a strategy's error control. Get one from `gmcp.verify`."""

    strategy: Strategy
    # How many sets of nodes can be the ones that hold the true hypotheses.
    intersections: int
    local_tests: tuple[LocalSize, ...]
    # Sentences: what was checked, what was not, and what the error control rests on.
    checked: tuple[str, ...]
    unchecked: tuple[str, ...]
    assumptions: tuple[str, ...]
    waste: tuple[Finding, ...]
    # The first few of each kind.
    failures: tuple[Finding, ...]
    # Sentences: the compiler's warnings that do not bear on error control.
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def verdict(self) -> Verdict:
        return "failed" if self.failures else "partly verified" if self.unchecked else "verified"

    @cached_property
    def largest(self) -> LocalSize:
        """The local test whose size is largest beyond its error; of those that tie, the first."""
        sure = [test.size - test.error for test in self.local_tests]
        top = max(sure)
        pairs = zip(self.local_tests, sure, strict=True)
        return next(test for test, size in pairs if not size < top - 1e-8 * abs(top))

    @property
    def largest_size(self) -> float:
        return self.largest.size

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp verify --json` prints."""
        verdict = "verdict", "passed", "largest_size", "intersections", "failures", "warnings"
        grounds = "checked", "unchecked", "assumptions", "waste", "local_tests"
        return result_dict(self, *verdict, *grounds, largest_at=self.largest.hypotheses)

    def __repr__(self) -> str:
        return f"<Verification: {self.verdict}, largest size {self.largest_size:.6g}>"
