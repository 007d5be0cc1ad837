"""Versions of a strategy over a grid of `let` values, simulated on common random numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from gmcp.common.errors import GmcpError
from gmcp.common.punctuation import plain
from gmcp.common.wording import number, shortened, suggestion
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Paired, Plan, Sampling, run_plans
from gmcp.planning.simulate import Setting, simulation_of
from gmcp.planning.tally import ByTrial
from gmcp.planning.truth import number_or_percentage
from gmcp.results.simulation import Key, Point, Variant

MOST_DESIGNS = 10_000
# The error of a difference is at most the sum of its terms' errors. A design that is this many
# such sums behind is worse however the trials pair up, and is spared the paired run.
_FAR = 3


def simulate_variants(
    points: Sequence[Point], settings: Sequence[Setting], criterion: Key, sampling: Sampling
) -> tuple[Variant, ...]:
    """Every design; then those near the best once more, paired with it trial by trial."""
    # Each plan's tables go with it, so memory does not grow with the grid.
    tallies = run_plans((Plan(setting.generator) for setting in settings), len(settings), sampling)
    values = [tally.mean(criterion) for tally in tallies]
    errors = [tally.standard_error(criterion) for tally in tallies]
    best = values.index(max(values))
    behind = [values[best] - value for value in values]
    near = [i for i, e in enumerate(errors) if i != best and behind[i] <= _FAR * (e + errors[best])]
    first, lead = Plan(settings[best].generator), partial(_lead, criterion)
    pairs = (Paired({"best": first, "other": Plan(settings[i].generator)}, lead) for i in near)
    behind_errors = {best: 0.0}
    for i, tally in zip(near, run_plans(pairs, len(near), sampling), strict=True):
        behind_errors[i] = tally.standard_error(criterion)
    return tuple(
        Variant(point, simulation_of(setting, tally, sampling), behind[i], behind_errors.get(i))
        for i, (point, setting, tally) in enumerate(zip(points, settings, tallies, strict=True))
    )


def _lead(criterion: Key, own: dict[str, ByTrial]) -> ByTrial:
    return {criterion: own["best"][criterion].astype(float) - own["other"][criterion]}


def grid(strategy: Strategy, vary: Any) -> list[Point]:
    """Every combination of the values, the last name changing fastest."""
    if not isinstance(vary, Mapping) or not vary:
        raise GmcpError('Say what to vary, like this: vary={"kappa": [0.1, 0.2, 0.3]}')
    axes = {plain(str(name)): _values(strategy, str(name), given) for name, given in vary.items()}
    lets = dict(strategy.parameters)
    if unknown := [name for name in axes if name not in lets]:
        name = unknown[0]
        remedy = suggestion(name, lets) or f"Name the value first, like this: let {name} = 0.5"
        raise GmcpError(f"Cannot vary {shortened(name)}: the strategy has no such `let`. {remedy}")
    _check_count(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _values(strategy: Strategy, name: str, given: Any) -> list[Fraction]:
    """From a sequence, or from text such as `0.1:0.5:0.05`, `1,2,3` or `interim,final`."""
    if isinstance(given, str):
        given = plain(given).split(",")
    items: Iterable[Any] = given if np.iterable(given) else [given]
    values = []
    for item in items:
        # 0.1 + 0.2 is meant as 0.3, or weights that should sum to 1 would not.
        text = number(item, 14) if isinstance(item, float) else str(item).strip()
        if text in strategy.analyses:
            values.append(Fraction(strategy.analyses.index(text) + 1))
        else:
            values += _range(name, text)
        _check_count(len(values))
    if not values:
        raise GmcpError(f"There are no values of {name} to try. Give at least one.")
    return list(dict.fromkeys(values))


def _range(name: str, text: str) -> list[Fraction]:
    """FROM:TO:STEP, or one value."""
    parts = [number_or_percentage(part, f"A value of {name}") for part in text.split(":")]
    if len(parts) == 1:
        return parts
    if len(parts) == 2 and all(part.denominator == 1 for part in parts):
        parts.append(Fraction(1))
    if len(parts) != 3 or not parts[2] or (parts[1] - parts[0]) / parts[2] < 0:
        raise GmcpError(
            f"Cannot vary {name} over {shortened(text)}. Write FROM:TO:STEP, such as 0.1:0.5:0.05, "
            "with a step that leads from the first to the second."
        )
    start, end, step = parts
    count = (end - start) // step + 1
    _check_count(count)
    return [start + i * step for i in range(count)]


def _check_count(designs: int) -> None:
    if designs > MOST_DESIGNS:
        raise GmcpError(f"That is more than {MOST_DESIGNS:,} designs. Take larger steps.")
