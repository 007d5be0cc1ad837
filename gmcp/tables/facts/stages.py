"""What adaptive designs ask of a result, and whether it is of one stage or of all the data."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from gmcp.common.errors import ResultsError
from gmcp.model.observations import Doubt, Observation, PValue
from gmcp.tables.facts.counts import arm_sizes
from gmcp.tables.facts.figures import Declared, moderate
from gmcp.tables.facts.interpretation import UNSIGNED, Interpretation
from gmcp.tables.facts.rounded import quantile
from gmcp.tables.layout.entries import Entry, Findings, few
from gmcp.tables.names import Key, Names
from gmcp.tables.roles import AMOUNTS, LIMITS, RESULTS, ColumnMeaning

# Of the logarithm of a standard error: within the first it fits, and beyond the second it does not.
_FITS, _MISSES = 0.08, 0.2
_LIKE_A_STAGE = (
    "has a precision like that of one stage alone, but its boundary is for all the data so far. "
    "Give the cumulative result, under a header that starts with `cumulative`."
)
_LIKE_ALL = (
    "has the precision of all the data so far, but a combination test needs each stage's own "
    "result. If these are cumulative, start their headers with `cumulative`"
)
_UNSAID = (
    "is of its stage alone, as it is read, or of all the data so far. Say which in a table's "
    "header: stage_p or stage_z; or else cumulative_p or cumulative_z, beside the counts."
)


class Tested(NamedTuple):
    """A result, with what the next look needs of it."""

    seen: Observation
    chosen: Interpretation
    events: float | None


def for_selection(entry: Entry, names: Names) -> Entry:
    """A difference that comes with its own precision is an estimate like any other, and without
    stages a cumulative z is a z."""
    cells, decision = dict(entry.cells), names.strategy.decision
    if "cumulative_z" in cells and "z" not in cells and entry.hypothesis not in names.staged:
        cells["z"] = replace(cells.pop("cumulative_z"), heading=ColumnMeaning("z"))
    is_early = decision and decision.early and entry.first("early_all", "early_completers")
    is_observed = decision and decision.observed_errors and entry.first("se")
    if "difference" in cells and entry.first("se", *LIMITS) and not (is_early or is_observed):
        cell = cells.pop("difference")
        cells["estimate"] = replace(cell, heading=ColumnMeaning("estimate", measure="difference"))
    return replace(entry, cells=cells)


def quantities_in(entry: Entry, names: Names, stated: Declared) -> tuple[tuple[str, Fraction], ...]:
    """The design's own quantities, with a benefit positive."""
    better = names.endpoint(entry.hypothesis).stated.benefit
    found = []
    for quantity in names.quantities:
        benefit = stated.benefit or better * quantity.is_effect
        cell = entry.cells.get(quantity.name)
        if cell is None or (reading := moderate(cell)) is None:
            continue
        if quantity.signed and reading.value and not benefit:
            own = (
                "but programs differ in the sign that they give it. Give --benefit lower or higher"
            )
            raise ResultsError(f"has {cell}, {own if better else UNSIGNED}.")
        found.append((quantity.name, reading.value * (benefit if quantity.signed else 1)))
    return tuple(sorted(found))


def check_scope(entry: Entry, names: Names, is_first_look: bool) -> None:
    design, is_staged = names.strategy.design, entry.hypothesis in names.staged
    if (design.combined or design.branches) and entry.hypothesis in names.nodes:
        # An ordinary hypothesis may have its first look in a later stage of the trial.
        is_first_look &= is_staged
    for cell in () if is_first_look else (*entry.cells.values(), *entry.by_arm):
        needs_all = cell.role in AMOUNTS or (cell.role in RESULTS and not is_staged)
        if cell.heading.scope == "stage" and needs_all:
            raise ResultsError(
                f"has {cell} of one stage alone. Give that of all the data so far, under a header "
                "that starts with `cumulative`."
            )


def in_design(seen: Observation, entry: Entry, chosen: Interpretation, names: Names) -> Observation:
    """A combination test derives its stages from results that are cumulative."""
    if names.strategy.design.selects_arm and seen.has_result and (sizes := arm_sizes(entry)):
        if seen.quantity("controls") not in (None, sizes[1]):
            raise ResultsError("has two different counts for the control arm. Keep one of them.")
        quantities = dict(seen.quantities) | {"controls": sizes[1]}
        return replace(seen, quantities=tuple(quantities.items()))
    if entry.hypothesis not in names.staged:
        return seen
    seen = replace(seen, arm_sizes=arm_sizes(entry))
    if seen.p is None or chosen.basis[1].heading.scope != "cumulative":
        return seen
    if seen.p.is_range and seen.z is None:
        raise ResultsError(f"has the cumulative {chosen.basis[1]}. Give its exact p-value.")
    if chosen.strategy_sides == 2 and not seen.direction:
        raise ResultsError(f"has the two-sided {chosen.basis[1]}. Give its direction as well.")
    cumulative = "cumulative_z", Fraction(_z(seen, chosen.strategy_sides))
    return replace(seen, p=None, z=None, quantities=(*seen.quantities, cumulative))


def events_behind(entry: Entry, events: float | None, before: Tested | None) -> float | None:
    """The result of a later stage rests on the events since the last look."""
    if any(entry.cells[role].heading.scope == "cumulative" for role in RESULTS if entry[role]):
        return events
    start = before.events if before else None
    return events - start if events and start and events > start else None


def check_stages(tested: Mapping[Key, Tested], names: Names, findings: Findings) -> None:
    """Where no header says whether a later result is of its stage alone or of all the data."""
    sides, untried, if_cumulative = names.strategy.sides, [], {}
    for key, now in tested.items():
        earlier, is_staged = names.earlier(key), key[0] in names.staged
        if not (earlier[1] and now.seen.p) or now.chosen.basis[1].heading.scope:
            continue
        if (before := tested.get(earlier)) is None and is_staged:
            untried.append(key)
        if not (before and before.seen.p):
            continue
        start = float(before.seen.information or names.planned(earlier) or 0)
        end = float(now.seen.information or names.planned(key) or 0)
        if not start or (added := end - start) <= 0:
            continue
        # How far the standard errors are from those of all the data, and of one stage.
        first, second = _standard_error(before.chosen), _standard_error(now.chosen)
        shrinkage = math.log(first / second) if first and second else math.inf
        as_all, as_stage = (abs(shrinkage - math.log(n / start) / 2) for n in (end, added))
        is_stage = as_stage < _FITS and as_all > _MISSES
        place, subject, effect = now.seen.place, names.phrase(key), now.chosen.effect
        # No log hazard ratio has a standard error much below 2/√events.
        is_small = effect and effect.measure == "hazard ratio" and second < 1.7 / math.sqrt(added)
        if not is_staged:
            if is_stage:
                findings.doubt(f"{place}: {subject} {_LIKE_A_STAGE}")
        elif as_all < _FITS and is_small and names.nodes[key[0]].unit == "events":
            lack = f"no stage of {added:g} events has that standard error"
            findings.fault(place, f"{subject} {_LIKE_ALL}: {lack}.")
        elif as_all < _FITS and as_stage > _MISSES:
            findings.doubt(f"{place}: {subject} {_LIKE_ALL}; if not, with `stage`.")
        elif not is_stage:
            gain = _z(now.seen, sides) * math.sqrt(end) - _z(before.seen, sides) * math.sqrt(start)
            z = gain / math.sqrt(added)
            p, direction = PValue.of_z(z, sides), 1 if z > 0 else -1
            if_cumulative[key] = replace(now.seen, p=p, z=z, direction=direction, estimate=None)
    # A table has one convention, so they are tried together. That cannot be done where an earlier
    # stage is elsewhere, as in a saved result.
    if keys := [*if_cumulative, *untried]:
        place, results = tested[keys[0]].seen.place, few(list(map(names.phrase, keys)), 4)
        text = f"{place}: nothing says whether the result of {results} {_UNSAID}"
        findings.doubts.append(Doubt(text, () if untried else tuple(if_cumulative.items())))


def _z(seen: Observation, sides: int) -> float:
    """Positive for a benefit."""
    assert seen.p
    z = quantile(float(seen.p.high) / sides, None) * (seen.direction if sides == 2 else 1)
    return max(z if seen.z is None else seen.z, -40.0)


def _standard_error(chosen: Interpretation) -> float:
    """As given, or as the estimate and its test imply; or else 0."""
    effect, size = chosen.effect, chosen.size
    if effect is None or chosen.basis[1].heading.scope:
        return 0.0
    if error := effect.standard_error:
        return error.value
    if size and not effect.null and size.low > 1 and size.high < size.low + 0.1:
        return abs(effect.value.value) / size.value
    return 0.0
