"""Comparing two versions of a strategy."""

from collections.abc import Iterator
from contextlib import suppress

from gmcp.api.bounds import own_levels
from gmcp.api.load import require_strategy
from gmcp.api.simulate import simulate
from gmcp.common.errors import GmcpError, StrategyError
from gmcp.common.wording import listed
from gmcp.engine.bounds import boundaries_after
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.write.edits import lines_of, renamed
from gmcp.model.boundaries import Boundary
from gmcp.model.changes import Change, changes_between
from gmcp.model.strategy import Strategy
from gmcp.results.changes import Difference, LookPair, worded
from gmcp.results.simulation import Simulation

# Of one hypothesis's levels that changed, the lowest ones and the highest are shown.
_MOST_LEVELS = 6
# By kind of line, what a file says beside its meaning.
_OUTSIDE = {
    "title": "the title",
    "assume": "the planning assumptions",
    "allocation": "the allocation",
    "scenario": "the scenarios",
    "layout": "the layout of the figure",
}


def diff(
    old: Strategy,
    new: Strategy,
    *,
    assume: str | None = None,
    n: int = 100_000,
    seed: int | None = 1,
) -> Difference:
    """What changed in meaning, with the planned levels, boundaries and power of both.

    Each strategy is simulated under its own `assume` block, with `n` trials; not at all if 0.
    """
    require_strategy(old)
    require_strategy(new)
    before, names = _in_new_names(old, new)
    changes, notes = changes_between(before, new), list(_beside_meaning(before, new))
    has_rules = not all(change.is_wording for change in changes)
    power: tuple[Simulation, ...] = ()
    if n and (assume or has_rules or before.assumptions != new.assumptions):
        try:
            power = tuple(simulate(s, assume=assume, n=n, seed=seed) for s in (before, new))
            notes += dict.fromkeys(note for simulation in power for note in simulation.notes)
        except GmcpError as error:
            if assume or n < 0:
                raise
            reason = error if old.assumptions and new.assumptions else "Both files need `assume`."
            notes.append(f"Power is not compared. {reason}")
    renamings = [Change("names", *pair) for pair in names.items()]
    told = tuple(worded(change, before, new) for change in [*renamings, *changes])
    looks = tuple(_looks(before, new)) if has_rules else ()
    return Difference(old, new, told, _marks(changes, names, old, new), looks, power, tuple(notes))


def _in_new_names(old: Strategy, new: Strategy) -> tuple[Strategy, dict[str, str]]:
    """A name counts as a renaming only if all that is said of it stays the same."""
    names: dict[str, str] = {}
    for was, now in (old.analyses, new.analyses), (old.hypotheses, new.hypotheses):
        gone, come = [h for h in was if h not in now], [h for h in now if h not in was]
        with suppress(StrategyError, ValueError):
            tried = dict(zip(gone, come, strict=True))
            other = compile_strategy(renamed(old.source, tried), old.file) if tried else old
            about = {c.node or c.topic for c in changes_between(other, new)}
            looks = {c.topic for c in changes_between(other, new)} & {"analyses", "looks"}
            if tried and not (looks if come[0] in new.analyses else about.intersection(come)):
                old, names = other, names | tried
    return old, names


def _beside_meaning(old: Strategy, new: Strategy) -> Iterator[str]:
    lines = zip(
        _OUTSIDE.values(), *(lines_of(s.source, *_OUTSIDE) for s in (old, new)), strict=True
    )
    differing = [words for words, was, now in lines if was != now]
    if differing:
        yield f"Beside what the fingerprint covers, the files differ in {listed(differing)}."
    elif old.fingerprint == new.fingerprint and old.source != new.source:
        yield "The files differ only in comments, order or how the same thing is written."


def _marks(
    changes: list[Change], names: dict[str, str], old: Strategy, new: Strategy
) -> dict[str | tuple[str, str], str]:
    """In the names of both strategies."""
    marks: dict[str | tuple[str, str], str] = {}
    back = {now: was for was, now in names.items()}
    for change in changes:
        mark = "new" if change.old is None else "removed" if change.new is None else "changed"
        ends = change.part.split() if change.topic in ("transitions", "families") else [change.node]
        for whole, own in (old, [back.get(h, h) for h in ends]), (new, ends):
            strategy = whole if change.node else whole.outline
            if not change.is_wording and set(own) <= strategy.hypotheses.keys():
                first, *second = (strategy.node(h).name for h in own)
                if second:
                    marks[first, second[0]] = mark
                else:
                    marks[first] = mark if change.topic in ("nodes", "families") else "changed"
    return marks


def _looks(old: Strategy, new: Strategy) -> Iterator[LookPair]:
    """Where the boundaries differ, after each set of rejections that gives a level."""
    routes: dict[str, dict[frozenset[str], tuple[str, ...]]] = {}
    for entry in (*own_levels(new).nodes, *own_levels(old).nodes):
        for after in [(), *(level.after[0] for level in entry.levels if level.after)]:
            routes.setdefault(entry.node.name, {}).setdefault(frozenset(after), after)
    under = [boundaries_after(strategy) for strategy in (old, new)]
    for name, sets in routes.items():
        differing = []
        for after in sorted(sets.values(), key=len):
            was, now = ({row.analysis: row for row in rows(name, after)} for rows in under)
            if _figures(was) != _figures(now):
                order = dict.fromkeys([*new.analyses, *old.analyses])
                analyses = [at for at in order if at in was or at in now]
                differing.append(
                    [LookPair(name, after, a, was.get(a), now.get(a)) for a in analyses]
                )
        del differing[_MOST_LEVELS - 1 : -1]
        yield from (pair for pairs in differing for pair in pairs)


def _figures(rows: dict[str, Boundary]) -> dict[str, tuple[float, float]]:
    return {at: (row.level, row.p) for at, row in rows.items() if row.level}
