"""The one policy for imperfect input.

Facts that contradict each other or the strategy are refused where they are read. What is assumed
or implausible is a doubt. A doubt is a warning, unless running the strategy again shows that the
other reading would give the same decisions.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from gmcp.common.errors import ResultsError
from gmcp.engine.doubts.counts import Assumed
from gmcp.engine.doubts.looks import doubts_of
from gmcp.engine.run import run
from gmcp.model.observations import Case
from gmcp.model.strategy import Strategy
from gmcp.results.remarks import ReaderRemark
from gmcp.results.run import Replay, ReplayedCase, Result

# Beyond this many, doubts are only tried together.
_TRIED_SINGLY = 20


def run_case(strategy: Strategy, case: Case) -> Result:
    result = run(strategy, case.observations)
    read = [(d.is_open, Assumed(ReaderRemark(d.text), dict(d.otherwise))) for d in case.doubts]
    unsettled = _that_matter([doubt for is_open, doubt in read if is_open], result)
    if unsettled:
        result = _otherwise(unsettled, result) or result
    doubts = [*(doubt for is_open, doubt in read if not is_open), *doubts_of(result)]
    cautions = (doubt.remark for doubt in [*unsettled, *_that_matter(doubts, result)])
    return replace(
        result,
        cautions=tuple(dict.fromkeys([*cautions, *result.cautions])),
        remarks=(*map(ReaderRemark, case.notes), *result.remarks),
    )


def replay_cases(strategy: Strategy, cases: Iterable[Case]) -> Replay:
    return Replay(strategy, tuple(ReplayedCase(case, run_case(strategy, case)) for case in cases))


def _that_matter(doubts: Sequence[Assumed], result: Result) -> list[Assumed]:
    """Alone or, as with co-primaries, only together."""
    is_few = len(doubts) <= _TRIED_SINGLY
    alone = [d for d in doubts if not d.otherwise or (is_few and _differs([d], result))]
    rest = [doubt for doubt in doubts if doubt not in alone]
    together = len(rest) > int(is_few) and _differs(rest, result)
    return list(doubts) if together else alone


def _otherwise(doubts: Sequence[Assumed], result: Result) -> Result | None:
    changed = dict(pair for doubt in doubts for pair in doubt.otherwise.items())
    try:
        return run(result.strategy, {**result.observations, **changed})
    except ResultsError:
        return None


def _differs(doubts: Sequence[Assumed], result: Result) -> bool:
    other = _otherwise(doubts, result)
    return other is None or _outcome(other) != _outcome(result)


def _outcome(result: Result) -> tuple[object, ...]:
    decisions = [(d.status, d.rejected_at, d.harm) for d in result.decisions.values()]
    path = [(report.recommended, report.continues) for report in result.interims]
    return decisions, result.success_status, path, [check.met for check in result.futility]
