"""A strategy's text with other sizes: its counts, and the powers that stand for counts."""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction

from gmcp.common.errors import GmcpError, reason_of
from gmcp.common.wording import listed, number
from gmcp.language.compile.scope import scope_of
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.faults import Syntax
from gmcp.language.syntax.tokens import spliced
from gmcp.language.syntax.trees import (
    branches,
    expression_in,
    leaves,
    members_of,
    names_in,
    own_settings,
)
from gmcp.methods.power import resized_power
from gmcp.model.endpoints import endpoint_of
from gmcp.model.strategy import Strategy

# Patients come in whole blocks of the allocation, if that is no longer than this.
_LONGEST_BLOCK = 12
# Rounding can break a sum of counts, or make two looks equal. The sizes then grow by these steps.
_STEPS = [1 + k / 400 for k in range(41)]


def resized(strategy: Strategy, names: Collection[str], factor: float) -> Strategy:
    """With the information of these hypotheses multiplied, and each count rounded up."""
    for step in _STEPS:
        edits = _Resizer(strategy, names, factor * step).edits()
        text = spliced(strategy.source, ((tree.meta, new) for tree, new in edits))
        try:
            return compile_strategy(text, strategy.file)
        except GmcpError as error:
            reason = reason_of(error)
    raise GmcpError(f"with {number(factor)} times the sizes, {reason}")


def lets_in_sizes(strategy: Strategy, names: Collection[str]) -> set[str]:
    """Those that `resized` replaces with numbers, directly or through another `let`."""
    resizer, used = _Resizer(strategy, names, 1), set[str]()
    lets = {leaves(line)[0]: expression_in(line) for line in resizer.scope.statements("let")}
    trees = [tree for tree, _ in resizer.edits()]
    while trees:
        new = set(trees.pop().scan_values(lets.__contains__)) - used
        trees += (lets[name] for name in new)
        used |= new
    return used


class _Resizer:
    def __init__(self, strategy: Strategy, names: Collection[str], factor: float) -> None:
        self._strategy, self._factor = strategy, factor
        self._fixed = strategy.hypotheses.keys() - names
        self.scope = scope_of(strategy.source)
        effects = [e for block in strategy.assumptions for e in block.effects if e.size]
        ratios = [e.allocation for e in effects if e.unit == "patients"]
        if not strategy.design.selects_arm:  # whose counts are per arm
            counted = (node.name for node in strategy.nodes if node.unit == "patients")
            ratios += (endpoint_of(strategy, name).allocation for name in counted)
        # One block for the whole file, so that counts which must agree still do.
        block = math.lcm(*(ratio.numerator + ratio.denominator for ratio in ratios))
        self._block = block if block <= _LONGEST_BLOCK else 2
        # Their patients are a part of the accrual, which only a design with its own truth enlarges.
        self._accrued = {e.hypothesis for e in effects if e.unit == "events"}

    def edits(self) -> Iterator[tuple[Syntax, str]]:
        for line in self.scope.statements("hypothesis", "defaults", "shared", "decide"):
            stated = *line.find_data("information"), *line.find_data("size")
            counts = [count for count in stated if leaves(count)]  # a fraction has no unit
            owners = set(self._owners(line))
            if counts and owners & self._fixed and owners - self._fixed:
                raise GmcpError(
                    f"Line {line.meta.line} states counts for {listed(sorted(owners))} together, "
                    "so they cannot be resized apart. Name them all in --resize (resize=)."
                )
            if not owners & self._fixed:
                yield from map(self._count, counts)
        for block in self.scope.statements("assume"):
            for line in branches(block, "effect"):
                yield from self._effect(line)
            if self._strategy.has_own_assumptions:
                yield from map(self._count, block.find_data("uniform_period"))
                yield from map(self._count, block.find_data("rate_period"))

    def _owners(self, line: Syntax) -> Collection[str]:
        if line.data == "hypothesis":
            return members_of(line)
        if line.data == "shared":
            return self.scope.with_members(names_in(line))
        served = (h for h in self.scope.statements("hypothesis") if not own_settings(h, "looks"))
        return [name for h in served for name in members_of(h)]

    def _effect(self, line: Syntax) -> Iterator[tuple[Syntax, str]]:
        names, *facts = branches(line)
        owners = self.scope.with_members(leaves(names))
        grown, fixed = [h for h in owners if h not in self._fixed], self._fixed.intersection(owners)
        edits = [edit for fact in facts if grown and (edit := self._fact(fact, grown[0]))]
        if edits and fixed:  # the others keep the line as it was
            stated = self._strategy.source[names.meta.end_pos : line.meta.end_pos]
            yield names, f"{', '.join(sorted(fixed))}{stated}; {', '.join(grown)}"
        yield from edits

    def _fact(self, fact: Syntax, name: str) -> tuple[Syntax, str] | None:
        if fact.data == "size":
            is_accrual = name in self._accrued and "events" not in leaves(fact)
            grows = not is_accrual or self._strategy.has_own_assumptions
            return self._count(fact) if grows else None
        if fact.data == "marginal_power":
            power = resized_power(self._value(fact), name, self._strategy, self._factor)
            return expression_in(fact), f"{number(100 * power, 15)}%"
        if fact.data == "expected_z":
            return expression_in(fact), number(self._value(fact) * math.sqrt(self._factor))
        return None

    def _count(self, count: Syntax) -> tuple[Syntax, str]:
        amount, unit = self._factor * self._value(count), leaves(count)
        if "information" in unit or count.data == "rate_period":
            return expression_in(count), number(amount)
        step = 1 if "events" in unit else self._block
        if "arm" in unit:
            step //= math.gcd(step, 2)
        return expression_in(count), str(step * math.ceil(amount / step))

    def _value(self, tree: Syntax) -> Fraction:
        return self.scope.number(expression_in(tree), "the size")
