"""What is free in a search: how real numbers stand for its values, and which of those are round."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from gmcp.common.errors import GmcpError
from gmcp.common.punctuation import plain
from gmcp.common.wording import listed, shortened
from gmcp.engine.batch.trials import Floats
from gmcp.methods.local_tests.hochberg import Hochberg
from gmcp.model.exact import Exact, limit, total
from gmcp.model.reach import outgoing
from gmcp.model.strategy import Strategy
from gmcp.planning.compare import grid
from gmcp.planning.search.objective import Candidates
from gmcp.results.optimum import Name, Values

# A search tells values apart to one part in so many.
_PARTS = 10_000
# How awkward it is, in arrows, to divide into so many steps.
_STEPS = {10: 0, 20: 0.5, 100: 10, 1000: 20}
_PROFILE = [Fraction(k, 20) for k in range(21)]


@dataclass(frozen=True)
class Let:
    """A `let` that takes any value between its two ends, or else only those listed."""

    name: Name
    start: Exact
    choices: Sequence[Fraction]
    is_range: bool

    @property
    def starting(self) -> Values:
        return {self.name: self.start}

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self.choices[0], self.choices[-1]

    def allows(self, value: Exact) -> bool:
        return (
            self.ends[0] <= limit(value) <= self.ends[1] if self.is_range else value in self.choices
        )

    def origin(self) -> list[float]:
        return [0.5]

    def at(self, x: Floats) -> Values:
        place = abs((x[0] + 1) % 2 - 1)  # reflected into the range
        if self.is_range:
            return {self.name: self._between(Fraction(round(place * _PARTS), _PARTS))}
        return {self.name: self.choices[min(int(place * len(self.choices)), len(self.choices) - 1)]}

    def simpler(self, values: Values) -> Iterator[tuple[float, Values]]:
        """Alternatives, each with how awkward it is, in arrows."""
        if self.allows(self.start):
            yield 0, self.starting
        near, (low, high) = [(0.5, value) for value in self.choices if not self.is_range], self.ends
        for k in range(8 * self.is_range):
            step = Fraction(10) ** (math.floor(math.log10((high - low) / 2)) - k // 2) / (1 + k % 2)
            below = limit(values[self.name]) // step * step
            near += [(k + 0.5, min(max(x, low), high)) for x in (below, below + step)]
        for cost, value in near:
            yield cost, {self.name: value}

    def around(self, values: Values, name: Name) -> list[Values]:
        spread = map(self._between, _PROFILE) if self.is_range else self.choices
        return [{name: value} for value in spread]

    def profiled(self, values: Values) -> list[Name]:
        return [self.name]

    def _between(self, place: Fraction) -> Fraction:
        return self.ends[0] + place * (self.ends[1] - self.ends[0])


@dataclass(frozen=True)
class Split:
    """The initial weights, or the shares of one node's arrows, which divide `whole`."""

    starting: Values
    whole: Exact
    # The group of each, numbered from 0. A group's members divide its part equally.
    groups: list[int]

    ends = Fraction(0), Fraction(1)

    def origin(self) -> list[float]:
        own = self._proportions(self.starting)
        return list(np.sqrt((own + 1 / len(own)) / 2))

    def at(self, x: Floats) -> Values:
        # With squares, a share of 0 lies at a smooth minimum and not at an edge.
        return self._of(np.ceil(x * x * (_PARTS / (x @ x))).astype(int).tolist())

    def simpler(self, values: Values) -> Iterator[tuple[float, Values]]:
        own = self._proportions(values)
        largest = np.argsort(-own, kind="stable")
        # Where nearly all goes round a cycle, what matters is the proportion of the small shares.
        leaky = np.where(own > 0.8, 2 * (1 - own) + 1e-9, own)
        for count in range(1, len(own) + 1):
            for steps, digits in {**_STEPS, count: 0}.items():
                # Each of the largest may also be rounded up, as a floor can need.
                more = [own + (np.arange(len(own)) == k) / steps for k in largest[:3]]
                for shares in (own, leaky, *more) if count <= steps else ():
                    yield count + digits, self._of(_apportioned(shares, largest[:count], steps))

    def around(self, values: Values, name: Name) -> list[Values]:
        is_own = np.unique(self.groups) == self.groups[list(self.starting).index(name)]
        rest = np.rint(self._proportions(values) * _PARTS).astype(int) * ~is_own
        rest = rest if rest.any() else 1 * ~is_own
        return [self._of((k * rest.sum() * is_own + (20 - k) * rest).tolist()) for k in range(21)]

    def profiled(self, values: Values) -> list[Name]:
        """Not an arrow that is dropped, nor what has nothing to trade with."""
        kept = [name for name in self.starting if name[0] == "weight" or values[name]]
        return kept if any(self.groups) else []

    def _proportions(self, values: Values) -> Floats:
        shares = np.bincount(self.groups, [float(limit(values[name])) for name in self.starting])
        return np.asarray(shares / shares.sum())

    def _of(self, parts: Sequence[int]) -> Values:
        groups, steps = self.groups, sum(parts)
        shares: list[Exact] = [Fraction(parts[g], steps * groups.count(g)) for g in groups]
        shares = shares if self.whole == 1 else [share * self.whole for share in shares]
        return dict(zip(self.starting, shares, strict=True))


Part: TypeAlias = Let | Split


def _apportioned(shares: Floats, kept: Any, steps: int) -> list[int]:
    """Whole steps for those that are kept, at least one each, as nearly in proportion as can be."""
    wanted, parts = shares[kept] * steps / shares[kept].sum(), np.zeros(len(shares), int)
    parts[kept] = np.maximum(np.rint(wanted), 1)
    while excess := np.sign(parts.sum() - steps):
        over = (parts[kept] - wanted) * excess
        parts[kept[np.argmax(np.where(parts[kept] > excess, over, -np.inf))]] -= excess
    return list(map(int, parts))


def parts_of(variants: Candidates, free: Any) -> list[Part]:
    """From "graph", a mapping of `let`s, text such as "kappa=0.1:0.9", or a list of these."""
    lets: dict[str, Any] = {}
    items = free if isinstance(free, list | tuple) else [free]
    for item in items or [free]:
        if isinstance(item, Mapping) and item:
            lets |= {plain(str(name)): given for name, given in item.items()}
        elif isinstance(item, str) and "=" in item:
            lets[plain(item).partition("=")[0].strip()] = item.partition("=")[2]
        elif not isinstance(item, str) or item != "graph":
            raise GmcpError(
                f"Cannot free {shortened(repr(item))}. Give graph, or a `let` with its range: "
                '--free kappa=0.1:0.9, or free={"kappa": (0.1, 0.9)} in Python.'
            )
    parts = [_let(variants.strategy, name, given, variants.stages) for name, given in lets.items()]
    if "graph" not in items:
        return [*parts]
    if twice := [part.name[1] for part in parts if _moves_graph(variants, part)]:
        raise GmcpError(
            f"{twice[0]} sets a weight or a share, and so does a free graph, which would not keep "
            f"to its range. Free either {twice[0]} or the graph."
        )
    return [*parts, *_splits(variants.strategy.outline)]


def _moves_graph(variants: Candidates, let: Let) -> bool:
    graphs = [variants.strategy.outline]
    for values in let.around({}, let.name)[: len(_PROFILE)]:
        with suppress(GmcpError):
            graphs.append(variants.with_lets(values).outline)
    weights = {tuple(node.weight for node in graph.nodes) for graph in graphs}
    shares = {tuple((e.source, e.target, e.share) for e in graph.transitions) for graph in graphs}
    return len(weights) > 1 or len(shares) > 1


def _let(strategy: Strategy, name: str, given: Any, stages: frozenset[str]) -> Let:
    if isinstance(given, str) and given.count(":") == 1 and "," not in given:
        given = given.split(":")
    is_range = isinstance(given, list | tuple) and len(given) == 2
    choices = sorted(point[name] for point in grid(strategy, {name: given}))
    if is_range and name in stages:
        every = map(Fraction, range(1, len(strategy.analyses) + 1))
        choices, is_range = [r for r in every if choices[0] <= r <= choices[-1]], False
    if len(choices) < 2:
        raise GmcpError(
            f"{shortened(str(given))} leaves {name} no choice. Give a range, as 0.1:0.9. "
            "To fix it, use --set (parameters= in Python)."
        )
    return Let(("let", name), dict(strategy.parameters)[name], choices, is_range)


def _splits(strategy: Strategy) -> list[Split]:
    """An `eps` states an order, and stays. So does the sum of the initial weights."""
    if strategy.design.branches:
        raise GmcpError(
            "A search of the graphs of a 2-in-1 design is not offered. Free a `let` instead: "
            "--free kappa=0.1:0.9"
        )
    # Hochberg's test needs equal weights in every intersection. Removing a node keeps them equal
    # if the members start so, and each node gives equal shares to those other than itself.
    tests = [test for test in strategy.local_tests if isinstance(test, Hochberg)]
    leader = {name: test.names[0] for test in tests for name in test.names}

    def split(starting: Values, whole: Exact) -> Split:
        receivers = [leader.get(name[-1], name[-1]) for name in starting]
        return Split(starting, whole, list(map(list(dict.fromkeys(receivers)).index, receivers)))

    weights: Values = {("weight", n.name): n.weight.value for n in strategy.nodes if n.weight.limit}
    splits = [split(weights, total(weights.values()))]
    for source, edges in outgoing(strategy).items():
        shares: Values = {
            ("share", source, e.target): e.share.value for e in edges if e.share.limit
        }
        fixed = total(edge.share.value for edge in edges if not edge.share.limit)
        splits.append(split(shares, Fraction(1) - fixed))
    splits = [s for s in splits if s.starting]
    splits = [s for s in splits if any(s.groups) or total(s.starting.values()) != s.whole]
    if tests and not splits:
        raise GmcpError(
            f"Nothing in the graph is free: Hochberg's test needs {listed(tests[0].names)} to keep "
            "equal weights, and alpha has nowhere else to go. Test them with `simes`, which takes "
            "any weights and rejects at least as much."
        )
    if not splits or not strategy.design.passes_alpha:
        raise GmcpError(
            "Nothing in the graph is free: that takes two hypotheses that start with alpha, or two "
            "arrows from one. Add those that the protocol could accept, or free a `let`: "
            "--free kappa=0.1:0.9. To size the strategy as it is, use design --success."
        )
    return splits
