"""What a search aims at; a candidate's merit on common random numbers; and the answer's on fresh
ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Protocol

from gmcp.common.errors import GmcpError, reason_of
from gmcp.common.wording import shortened
from gmcp.methods.power import resized_power
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Drawn, Paired, Plan, Sampling, run_plans
from gmcp.planning.simulate import Setting, criterion_of, setting_of
from gmcp.planning.tally import ByTrial
from gmcp.planning.truth import number_or_percentage, powers_of, probability
from gmcp.results.optimum import Goal, Measured, Simulated, Values
from gmcp.results.simulation import CLOSE, Key

# What a candidate loses for each unit by which it misses a floor.
_PENALTY = 30


def goal_of(
    strategy: Strategy,
    criterion: Any,
    blocks: dict[str, float],
    worst: bool,
    floors: Any,
    target: Any,
) -> Goal:
    """From a user's arguments."""
    criteria = dict[Key, float]()
    for name, value in weighted(criterion, "The value of").items():
        key = criterion_of(strategy, name)
        criteria[key] = criteria.get(key, 0) + value
    if not isinstance(floors or {}, Mapping):
        raise GmcpError('Give each floor with its name, like this: floors={"OS": 0.85}')
    least = dict[tuple[str, Key], float]()
    for given, floor in (floors or {}).items():
        name, _, block = str(given).rpartition(" under ")
        if not name or given in (success.name for success in strategy.successes):
            name, block = given, ""
        elif block not in blocks:
            raise GmcpError(
                f"The floor of {name} is under {block}, which the search does not use. Name that "
                "block in --assume (assume=). A weight of 0 keeps it out of the average."
            )
        chance = float(probability(floor, f"The floor of {name}"))
        for place in product([block] if block else blocks, [criterion_of(strategy, name)]):
            least[place] = max(chance, least.get(place, 0))
    if worst and len(set(blocks.values())) > 1:
        raise GmcpError("The worst of the assumptions takes no weights. Give their names alone.")
    chances = [*(key for _, key in least), *(criteria if target is not None else ())]
    if ("expected_rejections",) in chances:
        raise GmcpError(
            "expected_rejections is not a chance, so it can have no target or floor. "
            "Choose a hypothesis, a success, any or all, as in --criterion all."
        )
    aim = None if target is None else float(probability(target, "The target"))
    return Goal(criteria, blocks, bool(worst), least, aim)


def weighted(given: Any, what: str) -> dict[str, float]:
    """From a name, several, or a mapping of them to values. The results sum to 1."""
    if not hasattr(given, "items"):
        given = dict.fromkeys(map(str, given if isinstance(given, list | tuple) else [given]), 1)
    values = {str(name): number_or_percentage(x, f"{what} {name}") for name, x in given.items()}
    if not any(values.values()) or min(values.values()) < 0:
        raise GmcpError(
            f"Cannot weigh by {shortened(str(dict(given)))}. Give values of at least 0, not all 0."
        )
    return {name: float(value / sum(values.values())) for name, value in values.items()}


class Candidates(Protocol):
    """What makes candidates, from `strategy`. Picklable."""

    strategy: Strategy
    # Those `let`s that are recycling stages.
    stages: frozenset[str]

    def with_sizes(self, names: Sequence[str], factor: float) -> "Candidates": ...

    def with_lets(self, values: Values) -> Strategy: ...

    def with_graph(self, strategy: Strategy, values: Values) -> Strategy: ...


class Merit(NamedTuple):
    # What is maximised: the criterion, less any penalty; or the least distance above an aim.
    merit: float
    value: float = -math.inf
    meets_floors: bool = False
    # Why it cannot be simulated, if it cannot.
    refusal: str = ""


@dataclass
class Objective:
    """Each worker has a copy, and draws the trials for itself."""

    variants: Candidates
    goal: Goal
    # As the user gave them, in place of assumptions.
    power: Any
    correlation: Any
    # The hypotheses whose information a factor multiplies.
    resized: Sequence[str]
    n: int
    seed: int
    _sized: dict[float, Candidates] = field(default_factory=dict)
    _drawn: dict[object, dict[str, Drawn]] = field(default_factory=dict)

    def powers(self, factor: float) -> Any:
        """Those that were given, with the information times a factor."""
        if self.power is None or not self.resized:
            return self.power
        strategy = self.variants.strategy
        return {
            name: resized_power(power, name, strategy, factor) if name in self.resized else power
            for name, power in powers_of(strategy, self.power).items()
        }

    def setting(self, strategy: Strategy, block: str, factor: float) -> Setting:
        return setting_of(strategy, block or None, self.powers(factor), self.correlation)

    def score(self, task: tuple[float, slice, Values]) -> Merit:
        """With the information times a factor, on a part of the blocks of trials."""
        factor, part, values = task
        try:
            tallies = {
                block: drawn.tally(self._candidate(drawn.generator.strategy, values), part)
                for block, drawn in self._trials(factor, values).items()
            }
        except GmcpError as error:
            return Merit(-math.inf, refusal=reason_of(error))
        goal = self.goal
        value = min(_criterion(goal, lambda block, key: tallies[block].mean(key)))
        # The margin is what keeps a floor on other trials than those of the search.
        spare = [
            tallies[block].mean(key) - floor - CLOSE * math.sqrt(floor * (1 - floor) / self.n)
            for (block, key), floor in goal.floors.items()
        ]
        short = sum(min(amount, 0) for amount in spare)
        if goal.target is None:
            return Merit(value + _PENALTY * short, value, not short)
        return Merit(min([value - goal.target, *spare]), value, not short)

    def _trials(self, factor: float, values: Values) -> dict[str, Drawn]:
        # A `let` may move a look or change the truth. Weights and shares leave the trials alone.
        lets = {name: value for name, value in values.items() if name[0] == "let"}
        if (key := (factor, *lets.items())) not in self._drawn:
            # The text is resized, since a bound that is stated by an effect moves with the size.
            if self.resized and factor not in self._sized:
                self._sized = {factor: self.variants.with_sizes(self.resized, factor)}
            variants = self._sized.get(factor, self.variants)
            strategy = variants.with_lets(lets) if lets else variants.strategy
            drawn = {
                block: Drawn(self.setting(strategy, block, factor).generator, self.n, self.seed)
                for block in self.goal.blocks
            }
            self._drawn = {key: drawn}
        return self._drawn[key]

    def _candidate(self, strategy: Strategy, values: Values) -> Strategy:
        strategy = self.variants.with_graph(strategy, values)
        # Of the checks on a strategy, only these two can turn on its weights.
        for node in strategy.nodes:
            if node.is_binding and not node.weight.limit:
                raise GmcpError(f"{node.name} has binding futility, and so needs a weight.")
        for test in () if strategy.design.combines_stages else strategy.local_tests:
            for found in test.objections(strategy):
                raise GmcpError(f"{found.message}. {found.remedy}")
        return strategy


def _criterion(goal: Goal, figure: Callable[[str, Key], Any]) -> list[Any]:
    """Of chances, or trial by trial: one average over the blocks, or else the value in each."""
    each = {b: sum(v * figure(b, key) for key, v in goal.criteria.items()) for b in goal.blocks}
    return [*each.values()] if goal.worst else [sum(w * each[b] for b, w in goal.blocks.items())]


def measured(goal: Goal, plans: dict[tuple[str, str], Plan], sampling: Sampling) -> Measured:
    """The plans are by (strategy, block), and one of the strategies is "found"."""
    paired = Paired(plans, partial(_contrasts, goal))
    (tally,) = run_plans([paired], 1, sampling)

    def figure(*key: str) -> Simulated:
        return Simulated(tally.mean(key), tally.standard_error(key))

    # Each strategy is judged by its own worst block.
    worst: dict[str, str] = {}
    chances: dict[str, dict[tuple[str, Key], Simulated]] = {which: {} for which, _ in plans}
    for kind, which, block, *key in tally.sums:
        if kind == "chance":
            chances[which][block, tuple(key)] = figure(kind, which, block, *key)
        elif kind == "value":
            rivals = worst.get(which, block), block
            worst[which] = min(rivals, key=lambda own: tally.mean(("value", which, own)))
    values = {which: figure("value", which, block) for which, block in worst.items()}
    best = worst.pop("found")
    return values, {w: figure("gain", w, block, best) for w, block in worst.items()}, chances


def _contrasts(goal: Goal, own: dict[tuple[str, str], ByTrial]) -> ByTrial:
    named = [key for key in next(iter(own.values())) if key[0] in ("power", "success")]
    shown = [*named, *goal.criteria, *(key for _, key in goal.floors)]
    figures = {("chance", *plan, *key): own[plan][key] for plan in own for key in shown}

    def values_of(which: str) -> dict[str, Any]:
        criteria = _criterion(goal, lambda block, key: own[which, block][key])
        return dict(zip(goal.blocks, criteria, strict=False))

    found = values_of("found")
    for which in dict.fromkeys(which for which, _ in own):
        for block, values in values_of(which).items():
            figures["value", which, block] = values
            # Which block is the worst is known only at the end.
            figures |= {("gain", which, block, best): found[best] - values for best in found}
    return figures
