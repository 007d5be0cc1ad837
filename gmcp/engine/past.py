"""The results of analyses that are held, against the record of them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from gmcp.common.errors import ResultsError, fault_at
from gmcp.common.wording import number
from gmcp.engine.run import run
from gmcp.methods.boundaries.looks import schedules
from gmcp.model.observations import Kept, Observation, Observations, PValue
from gmcp.model.strategy import Strategy
from gmcp.numerics.roots import rising_root

Key: TypeAlias = tuple[str, str]
# What `gmcp run --json` printed.
Saved: TypeAlias = Mapping[str, Any]
_NOTHING = Observation()
# Only this note of the first release shows the side of a two-sided result.
_HARMS = "The effect is a harm, which a two-sided test can reject on too: "


class CompletedRecord(NamedTuple):
    # The record with what it lacked, and the keys that gained something.
    past: Observations
    completed: list[Key]
    corrected: Observations
    events: list[str]


def reconciled(
    recorded: Observations, given: Observations, reasons: Mapping[Key, str]
) -> CompletedRecord:
    """`given` are today's results of the held analyses. They need not repeat the record."""
    past, completed, corrected, events, faults = dict(recorded), [], {}, [], []
    for key in {**given, **reasons}:
        was, now, look = recorded.get(key, _NOTHING), given.get(key, _NOTHING), " at ".join(key)
        merged = _merged(was, now)
        is_same = _figures(merged).keys() == _figures(was).keys() and _agrees(now, was)
        is_same = is_same and agree(_figures(merged).get("p"), _figures(was).get("p"), 1e-9)
        if key in reasons and (is_same or (was.p and now.skipped)):
            why = "its alpha is spent" if now.skipped != was.skipped else "no result differs"
            faults.append(fault_at(now.place, f"{look} cannot be corrected so: {why}."))
        elif key in reasons:
            whole = replace(now, information=merged.information, kept=was.kept)
            corrected[key] = whole if now.has_result or now.skipped else merged
            change = f"from {_told(was)} to {_told(corrected[key])}"
            events.append(f"corrected {look} {change}. The reason given: {reasons[key]}")
        elif not _agrees(now, was):
            message = f"{look} is {_told(now)}, but the earlier result has {_told(was)}."
            faults.append(fault_at(now.place, f"{message} {how_to_correct(key)}"))
        else:
            past[key] = merged
            if not is_same:
                completed.append(key)
    if faults:
        raise ResultsError("\n".join(map(str, faults)))
    return CompletedRecord(past, completed, corrected, events)


def how_to_correct(key: Key) -> str:
    option = f'--correct "{"@".join(key)}=the reason"'
    return f"Give it as it was, or declare a correction to the run, with {option}."


def _merged(was: Observation, now: Observation) -> Observation:
    lacking = (f.name for f in fields(now) if getattr(now, f.name) == f.default)
    merged = replace(now, **{name: getattr(was, name) for name in lacking})
    quantities = tuple((dict(was.quantities) | dict(now.quantities)).items())
    understanding = now.understanding if now.has_result else was.understanding
    held = now.held if now.p else was.held
    return replace(merged, held=held, quantities=quantities, understanding=understanding)


def _figures(seen: Observation) -> dict[str, Any]:
    read = seen.understanding
    figures = {
        "p": [seen.p.low, seen.p.high] if seen.p and not seen.held else None,
        "z": seen.z,
        "estimate": read.estimate if read else None,
        "direction": seen.direction or None,
        "count": seen.information,
        "held": seen.held or None,
        **dict(seen.quantities),
    }
    return {name: value for name, value in figures.items() if value is not None}


def _agrees(now: Observation, was: Observation) -> bool:
    """It may say more than the record: a value for a range, for `held` or for a gap."""
    if now.skipped or (was.skipped and now.has_result):
        return (now.skipped, now.dropped) == (was.skipped, was.dropped)
    ours, theirs = _figures(now), _figures(was)
    if now.p and was.p and was.p.is_range and was.p.low <= now.p.low <= now.p.high <= was.p.high:
        del theirs["p"]
    shared = ours.keys() & theirs.keys()
    return not (now.held and "p" in theirs) and all(agree(ours[k], theirs[k], 1e-9) for k in shared)


def _told(seen: Observation) -> str:
    state = "dropped" if seen.dropped else "skipped" if seen.skipped else "held" * seen.held
    told = [state or (f"p {'' if seen.p.is_range else '= '}{seen.p}" if seen.p else "no p-value")]
    told += [("", "a benefit", "a harm")[seen.direction]] if seen.direction else []
    figures = _figures(seen).items()
    rest = [f"{k} {number(v, 10)}" for k, v in figures if k not in ("p", "held", "direction")]
    return told[0] + (f" ({', '.join(told[1:] + rest)})" if told[1:] or rest else "")


def agree(a: Any, b: Any, tolerance: float = 1e-6) -> bool:
    """Two JSON values, to a relative error that another machine's arithmetic stays within."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(agree(a[key], b[key], tolerance) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        if a and isinstance(a[0], dict):
            a, b = (sorted(items, key=str) for items in (a, b))
        return len(a) == len(b) and all(agree(x, y, tolerance) for x, y in zip(a, b, strict=True))
    if isinstance(a, float | Fraction) and isinstance(b, float | Fraction):
        return math.isclose(a, b, rel_tol=tolerance)
    return bool(a == b)


def unrepeated(saved: Saved, now: Saved, *more: str) -> str:
    """The first of the saved comparisons that is not made again in the same way, if any."""
    steps = {(s["analysis"], s["hypothesis"], s["look"]): s for s in now["steps"]}
    for step in (step for step in saved["steps"] if step["p"] is not None):
        again = steps.get((step["analysis"], step["hypothesis"], step["look"]), {})
        if not all(agree(step[k], again.get(k)) for k in ("p", "boundary", "rejected", *more)):
            return f"the test of {step['hypothesis']} at {step['analysis']}"
    is_same = rejections(saved) == rejections(now) and saved["stopped_at"] == now["stopped_at"]
    return "" if is_same else "the decisions"


def rejections(saved: Saved) -> dict[str, str]:
    return {name: saved["hypotheses"][name]["rejected_at"] for name in saved["rejected"]}


def is_upset(saved: Saved, now: Saved) -> bool:
    """Whether what completes a record moves a boundary that was used, or changes a decision that
    was not left open."""
    steps = {(s["hypothesis"], s["look"], s["level"]): s["boundary"] for s in now["steps"]}
    decided = [s for s in saved["steps"] if s["outcome"] != "undecided"]
    for step in (step for step in decided if not step["intersection"]):
        key = step["hypothesis"], step["look"], step["level"]
        if not agree(step["boundary"], steps.get(key, step["boundary"])):
            return True
    if len(decided) < len(saved["steps"]) or saved["undecided"]:
        return not set(saved["rejected"]) <= set(now["rejected"])
    return bool(unrepeated(saved, now))


# A result of the first release holds neither its strategy's text nor all of its observations.


def released_results(saved: Saved, strategy: Strategy, given: Observations) -> Observations:
    """Its p-values and counts. Today's table adds what it had no place for, such as a skip."""
    missing = {(s["hypothesis"], s["look"]) for s in saved["steps"] if s["p"] is None}
    results = {key: o for key, o in given.items() if key not in missing or not (o.p or o.skipped)}
    notes = (note.removeprefix(_HARMS) for note in saved["notes"] if note.startswith(_HARMS))
    harms = {subject for note in notes for subject in re.split(", | and ", note.rstrip("."))}
    for name, decision in saved["hypotheses"].items():
        for look in decision["looks"]:
            low, high = (Fraction(repr(p)) for p in look["p_range"] or [look["p"]] * 2)
            count = look["information"] if strategy.node(name).looks[1:] else None
            was = Observation(PValue(low, high, low < high), count and Fraction(repr(count)))
            if harms & {name, f"{name} at {look['analysis']}"}:
                was = replace(was, direction=-1)
            now = results.get(key := (name, look["analysis"]), _NOTHING)
            results[key] = _merged(was, now) if _agrees(now, was) and not look["p_range"] else was
    return results


def with_released_times(
    saved: Saved, strategy: Strategy, past: Observations
) -> Observations | None:
    """The results with the spending times at which this strategy repeats a saved result of another;
    None unless the saved figures show that it does.

    Each boundary, and each repeated p-value, is a point on a look's boundary as a function of the
    level. A time that is solved from one point needs a second, unless the level cannot change."""
    kept = dict(past)
    for name in saved["hypotheses"]:
        node = strategy.node(name)
        can_gain = any(edge.target == node.name for edge in strategy.transitions)
        for index, analysis in enumerate(saved["analyses"]):
            points = dict(_points(saved, key := (name, analysis)))
            if node.look_at(index) is None:
                # A look without a result leaves no trace, unless it would have been tested.
                if points or key in kept or node.requires or not node.weight.limit:
                    return None
                continue
            is_over = rejections(saved).get(name) in saved["analyses"][:index]
            if kept.get(key, _NOTHING).skipped or is_over:
                continue
            if not points or key not in kept:
                return None
            if not agree(_boundaries(strategy, kept, key, points), list(points.values())):
                kept[key] = replace(kept[key], kept=Kept(_time(strategy, kept, key, points)))
                is_shown = agree(_boundaries(strategy, kept, key, points), list(points.values()))
                if not is_shown or (can_gain and len(points) < 2):
                    return None
    again = run(strategy, kept).to_dict()
    return (
        kept
        if saved["steps"] and not unrepeated(saved, again, "level", "graph", "intersection")
        else None
    )


def _points(saved: Saved, key: Key) -> Iterator[tuple[float, float]]:
    steps = (s for s in saved["steps"] if (s["hypothesis"], s["look"]) == key)
    yield from ((step["level"], step["boundary"]) for step in steps)
    for look in saved["hypotheses"][key[0]]["looks"]:
        if look["analysis"] == key[1] and 0 < look["repeated_p"] < 1:
            yield look["repeated_p"], look["p"]


def _boundaries(
    strategy: Strategy, results: Observations, key: Key, points: Mapping[float, float]
) -> list[float]:
    schedule = schedules(strategy, results)[strategy.node(key[0]).name].of(key[0])
    k = schedule.held_by(strategy.analyses.index(key[1])) - 1
    return [float(schedule.boundary(k, schedule.throughout(level))) for level in points]


def _time(
    strategy: Strategy, results: Observations, key: Key, points: Mapping[float, float]
) -> Fraction:
    level, boundary = next(iter(points.items()))

    def excess(time: float) -> float:
        tried = {**results, key: replace(results[key], kept=Kept(Fraction(time)))}
        return _boundaries(strategy, tried, key, {level: boundary})[0] / (boundary or 1e-300) - 1

    return Fraction(rising_root(excess, 0.0, 1.0, tolerance=1e-13)).limit_denominator(10**7)
