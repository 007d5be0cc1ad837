"""The record that the checks write in as they go."""

from collections import Counter
from collections.abc import Sequence

from gmcp.common.wording import names_phrase, told_apart
from gmcp.model.strategy import Strategy
from gmcp.results.verification import FailureKind, Finding, LocalSize, Verification
from gmcp.verification.assumptions import assumptions_of

# Two integrations agree to this share of a level, so a smaller excess is no evidence of a fault.
TOLERANCE = 1e-6
# The work allowed at an effort of 1, in rough microseconds. It is counted, never timed, so that
# a strategy gets the same statement on every machine.
_WORK = 5_000_000
_FAILURES_OF_A_KIND = 5
# The compiler's warnings. The sizes are computed from what the file states, so they cannot answer
# the first kind. The second is about how the file was read, or is a finding here too.
_DOUBTS = {"shared-control", "changed-size", "other-endpoint"}
_NOT_REPEATED = {"encoding", "imported", "no-familywise-control", "unused-alpha"}


class Ledger:
    def __init__(self, strategy: Strategy, effort: float) -> None:
        self.strategy, self.work = strategy, effort * _WORK
        self.intersections = 2 ** len(strategy.nodes) - 1
        self.sizes: list[LocalSize] = []
        self.checked: list[str] = []
        self.unchecked: list[str] = []
        self.waste: list[Finding] = []
        self._failures: list[Finding] = []
        self._counts: Counter[str] = Counter()

    def add_size(self, test: LocalSize, cause: str = "") -> None:
        self.sizes.append(test)
        alpha = self.strategy.alpha
        # Written so that a size that is not a number fails too.
        if not test.size - test.error <= float(alpha) * (1 + TOLERANCE):
            size, limit = told_apart(test.size, alpha)
            verb = "is" if len(test.hypotheses) == 1 else "are"
            message = (
                f"If {names_phrase(test.hypotheses)} {verb} true, the chance of a false rejection "
                f"can reach {size}, above alpha = {limit}. {cause}"
            )
            self.fail("size", test.hypotheses, message.strip(), test.size)

    def fail(
        self, kind: FailureKind, names: Sequence[str], message: str, amount: float | None = None
    ) -> None:
        self._counts[kind] += 1
        if self._counts[kind] <= _FAILURES_OF_A_KIND:
            self._failures.append(Finding(kind, tuple(names), message, amount))

    def closed(self) -> Verification:
        # The line is left out, so that a comment in the source does not change the statement.
        told = [(w, f"Note that {w.message}.") for w in self.strategy.warnings]
        doubted = (Finding("doubt", (), t, None, w.remedy) for w, t in told if w.code in _DOUBTS)
        return Verification(
            self.strategy,
            self.intersections,
            tuple(self.sizes),
            tuple(self.checked),
            tuple(self.unchecked),
            assumptions_of(self.strategy),
            tuple(self.waste),
            (*self._failures, *doubted),
            tuple(t for w, t in told if w.code not in _DOUBTS | _NOT_REPEATED),
        )


def intersections_phrase(count: int) -> str:
    """`all 7 intersection hypotheses`."""
    if count == 1:
        return "the one hypothesis"
    return f"all {count_text(count)} intersection hypotheses"


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"2^{count.bit_length()} - 1"
