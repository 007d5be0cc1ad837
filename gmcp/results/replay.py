"""Several cases run through one strategy, against what each expects."""

from dataclasses import dataclass
from typing import Any

from gmcp.common.display import Displayable
from gmcp.model.observations import Case
from gmcp.model.strategy import Strategy
from gmcp.results.heading import result_dict
from gmcp.results.run import Result


@dataclass(frozen=True)
class ReplayedCase:
    case: Case
    result: Result

    @property
    def differences(self) -> tuple[str, ...]:
        """How the decisions differ from those expected, as phrases."""
        if self.case.expected is None:
            return ()
        expected = {item.hypothesis: item.analysis for item in self.case.expected}
        differences = []
        for name, decision in self.result.decisions.items():
            at, due = decision.rejected_at, expected.get(name)
            if name in expected and at is None:
                differences.append(f"{name} was expected but is {decision.status}")
            elif name not in expected and at is not None:
                differences.append(f"{name} was not expected but is rejected")
            elif due not in (None, at):
                differences.append(f"{name} was expected at {due} but is rejected at {at}")
        return tuple(differences)

    def to_dict(self) -> dict[str, Any]:
        expected = self.case.expected
        return {
            "name": self.case.name,
            "expected": None if expected is None else [item.hypothesis for item in expected],
            "rejected": self.result.rejected,
            "passed": not self.differences,
            "differences": list(self.differences),
            "result": self.result.to_dict(),
        }


@dataclass(frozen=True, repr=False)
class Replay(Displayable):
    """Several cases run through one strategy. Get one from `gmcp.replay`."""

    strategy: Strategy
    cases: tuple[ReplayedCase, ...]

    @property
    def passed(self) -> bool:
        """Whether no case differs from what it expects."""
        return not any(case.differences for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """What `gmcp replay --json` prints."""
        return result_dict(self, "passed", "cases")

    def __repr__(self) -> str:
        return f"<Replay of {len(self.cases)} cases: {'passed' if self.passed else 'failed'}>"
