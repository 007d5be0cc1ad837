"""The assumptions of one simulation: a block of the file, or powers and correlations as given."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from gmcp.common.errors import GmcpError
from gmcp.common.punctuation import plain
from gmcp.common.wording import listed, number, shortened, suggestion
from gmcp.model.assumptions import BASE, Assumptions, Effect
from gmcp.model.dependence import pair_of
from gmcp.model.exact import read_number
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import Correlation
from gmcp.model.strategy import Strategy

_ROUNDING = 1e-8


def assumptions_of(
    strategy: Strategy, assume: str | None = None, power: Any = None, correlation: Any = None
) -> Assumptions:
    """`power` stands alone, unless `assume` names a block for it to amend."""
    block = chosen_block(strategy, assume) if power is None or assume else Assumptions("")
    if power is not None:
        block = _with_powers(strategy, block, powers_of(strategy, power), correlation)
    if missing := [name for name in strategy.hypotheses if block.effect(name) is None]:
        raise _no_effect(strategy, block, missing)
    return _with_correlation(strategy, block, correlation)


def _no_effect(strategy: Strategy, block: Assumptions, missing: list[str]) -> GmcpError:
    if block.name:
        return GmcpError(
            f"The assumptions {block.name} state no effect for {listed(missing)}. Add a line such "
            f"as `{missing[0]}: power 80%` or `{missing[0]}: null`."
        )
    remedy = f"Give each its power; {number(strategy.alpha)}, alpha, is a true null."
    if strategy.assumptions:
        name = strategy.assumptions[0].name
        remedy += f" To take the rest from the file, add --assume {name} (assume= in Python)."
    return GmcpError(f"There is no power for {listed(missing)}. {remedy}")


def chosen_block(strategy: Strategy, name: str | None) -> Assumptions:
    blocks = {block.name: block for block in strategy.assumptions}
    if not blocks:
        first = next(iter(strategy.hypotheses))
        raise GmcpError(
            f"{strategy.file} has no assumptions. Add a block such as "
            f"`assume {{ {first}: power 90% }}`. A simulation also takes each hypothesis's "
            f"power directly: --power {first}=0.9, or power= in Python."
        )
    if name is None and len(blocks) > 1 and BASE not in blocks:
        raise GmcpError(
            f"{strategy.file} has the assumptions {listed(blocks)}. Choose one with --assume "
            "(assume= in Python)."
        )
    if name is None:
        return blocks.get(BASE) or strategy.assumptions[0]
    if name not in blocks:
        remedy = suggestion(str(name), blocks)
        raise GmcpError(f"There are no assumptions named {shortened(str(name))}. {remedy}")
    return blocks[name]


def number_or_percentage(value: object, what: str) -> Fraction:
    text = str(value).strip()
    return read_number(text.removesuffix("%"), what) / (100 if text.endswith("%") else 1)


def probability(value: object, what: str) -> Fraction:
    """An argument strictly between 0 and 1, which may be written `90%`."""
    chance = number_or_percentage(value, what)
    if not 0 < float(chance) < 1:
        raise GmcpError(f"{what} is {value}. It must be above 0 and below 1, such as 0.9.")
    return chance


def powers_of(strategy: Strategy, power: Any) -> dict[str, Fraction]:
    names = list(strategy.hypotheses)
    if hasattr(power, "items"):
        given = {_known_name(strategy, name): value for name, value in power.items()}
    elif isinstance(power, str) or not np.iterable(power):
        given = dict.fromkeys(names, power)
    elif len(values := list(power)) == len(names):
        given = dict(zip(names, values, strict=True))
    else:
        raise GmcpError(
            f"There are {len(values)} powers for {len(names)} hypotheses. Give one for each of "
            f"{listed(names)}, or give them by name."
        )
    return {name: probability(value, f"The power of {name}") for name, value in given.items()}


def _with_powers(
    strategy: Strategy, block: Assumptions, powers: dict[str, Fraction], correlation: Any
) -> Assumptions:
    effects = []
    for node in strategy.nodes:
        shared = _is_one_endpoint(node) and not any(
            set(pair) <= set(node.names) for pair in _given_pairs(strategy, correlation)
        )
        for name in node.names:
            effect = block.effect(name)
            if name in powers:
                effect = effect or Effect(name, node.name if shared else name, "power")
                effect = replace(effect, kind="power", values=(powers[name],), test=None)
            if effect:
                effects.append(effect)
    return replace(block, effects=tuple(effects))


def _is_one_endpoint(node: Node) -> bool:
    """A gate with a margin."""
    is_gate = 1 < len(node.stages) == len(node.names)
    return is_gate and any(member.margin is not None for member in node.members)


def _with_correlation(strategy: Strategy, block: Assumptions, correlation: Any) -> Assumptions:
    """One number is for every pair of estimates: members that share one keep the correlation 1."""
    estimate_of = {effect.hypothesis: effect.estimate for effect in block.effects}
    found = {c.pair: c for c in block.correlations}
    given: dict[tuple[str, str], Fraction] = {}
    for (a, b), value in _given_pairs(strategy, correlation).items():
        pair = pair_of(estimate_of[a], estimate_of[b])
        if pair[0] == pair[1]:
            if value != 1 and not _is_one_number(correlation):
                raise GmcpError(
                    f"The correlation of {a} and {b} is {number(value)}, but it must be 1: they "
                    "share one estimate."
                )
        elif given.setdefault(pair, value) != value:
            raise GmcpError(
                f"The correlation of {a} and {b} is {number(value)}, but it must be "
                f"{number(given[pair])}: it is given twice, or a gate's members share one estimate."
            )
        else:
            found[pair] = Correlation(pair, value)
    return replace(block, correlations=tuple(found.values()))


def _given_pairs(strategy: Strategy, correlation: Any) -> dict[tuple[str, str], Fraction]:
    """The correlation of each pair of hypotheses that the argument covers."""
    names = list(strategy.hypotheses)
    if correlation is None:
        return {}
    if _is_one_number(correlation):
        return dict.fromkeys(combinations(names, 2), _coefficient(correlation, "The correlation"))
    if isinstance(correlation, Mapping):
        pairs = {}
        for group, value in correlation.items():
            if not isinstance(group, tuple) or len(set(group)) < 2:
                raise GmcpError(f"The correlation of {group!r} needs a tuple of two or more names.")
            for a, b in combinations([_known_name(strategy, name) for name in group], 2):
                pairs[a, b] = _coefficient(value, f"The correlation of {a} and {b}")
        return pairs
    matrix = _matrix(correlation, names)
    return {
        (names[i], names[j]): Fraction(min(1.0, max(-1.0, round(matrix[i][j], 14))))
        for i, j in combinations(range(len(names)), 2)
    }


def _known_name(strategy: Strategy, given: object) -> str:
    """A hypothesis's name in plain characters; an error if there is no such hypothesis."""
    name = plain(str(given))
    strategy.node(name)
    return name


def _is_one_number(correlation: Any) -> bool:
    return isinstance(correlation, str) or not np.iterable(correlation)


def _coefficient(value: object, what: str) -> Fraction:
    coefficient = read_number(plain(str(value)), what)
    if abs(coefficient) > 1:
        raise GmcpError(f"{what} is {value}. It must be between -1 and 1.")
    return coefficient


def _matrix(correlation: Any, names: list[str]) -> list[list[float]]:
    labels = getattr(correlation, "columns", ())
    if set(labels) == set(names):  # a data frame says its own order
        if set(correlation.index) != set(names):
            correlation = correlation.set_axis(labels)
        correlation = correlation.loc[names, names]
    try:
        matrix = np.asarray(correlation, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (len(names), len(names)):
        raise GmcpError(
            f"The correlation must be a number or a {len(names)} by {len(names)} matrix of "
            f"numbers, in the order {shortened(', '.join(names), 200)}."
        )
    for wrong, rule in (
        (~(np.abs(matrix) <= 1 + _ROUNDING), "It must be between -1 and 1"),
        (np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING), "The diagonal must be 1"),
        (~np.isclose(matrix, matrix.T, rtol=0, atol=_ROUNDING), "The matrix must be symmetric"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise GmcpError(
                f"The correlation of {names[i]} and {names[j]} is {matrix[i, j]}. {rule}."
            )
    rows: list[list[float]] = matrix.tolist()
    return rows
