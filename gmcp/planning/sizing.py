"""The size at which the whole strategy meets a criterion with a target chance, by simulation."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from functools import cache

from scipy.special import ndtri

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.common.wording import number
from gmcp.engine.batch.decider import Decider
from gmcp.methods.futility import has_moving_bounds
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions
from gmcp.model.prose import DesignCell, DesignTable
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Plan, Sampling, run_plans
from gmcp.planning.simulate import Setting, independence_note
from gmcp.planning.survival import can_supply, look_times
from gmcp.planning.tally import Tally
from gmcp.results.planning import Size, Sizing
from gmcp.results.simulation import Key

# The largest factor that is tried, and how closely one is found: for statistics, and for patients,
# who cost far more.
_SEARCH, _SEARCH_OF_PATIENTS = (1024, 2e-4), (16, 4e-3)
NO_SIZE = "It depends on a true null, or on a hypothesis that is not resized or never has alpha."


def size_for(
    setting: Setting, criterion: Key, target: Fraction, resize: Collection[str], sampling: Sampling
) -> Sizing:
    """Bisection on common random numbers. `resize` names what may grow; nothing means all."""
    generator, assumptions = setting.generator, setting.assumptions
    strategy, decider = generator.strategy, Decider(generator.strategy)
    names = resized_names(strategy, resize)
    # Arms are enlarged with their looks, so their rules follow.
    judged = [name for name in names if has_moving_bounds(strategy, name)]
    if judged and not strategy.arms:
        raise GmcpError(
            f"Resizing {judged[0]} by simulation is not offered, as a rule of it states an effect. "
            "Choose others with --resize, or name its sizes with `let` and use simulate --vary."
        )

    def tally(factors: dict[str, float]) -> Tally:
        resized = generator.resized(factors)
        plan = Plan(resized, decider if resized.strategy is strategy else None)
        return run_plans([plan], 1, sampling)[0]

    @cache
    def chance(factor: float) -> float:
        return tally(dict.fromkeys(names, factor)).mean(criterion)

    high, is_found = smallest_factor(strategy, chance, target)
    if not is_found:
        opening = f"Under the assumptions {assumptions.name}, the chance of {criterion[-1]} is"
        if chance(high) >= target:
            raise GmcpError(
                f"{opening} above {number(target)} however small the sizes. Choose a higher "
                "target, or resize the hypotheses on which it depends."
            )
        raise GmcpError(
            f"{opening} {number(chance(1.0), 3)} as planned, and still {number(chance(high), 3)} "
            f"with sizes {high:,.0f} times as large, so no size gives {number(target)}. {NO_SIZE}"
        )
    sizes, rounded, months, beyond = sizes_at(setting, names, high)
    notes = setting.notes if strategy.is_adaptive else independence_note(strategy, assumptions)
    if strategy.design.combined and strategy.has_own_assumptions and assumptions.accrual:
        patients = numerals.count(math.ceil(high * assumptions.accrual.patients), "patients")
        notes += (f"That takes {patients}, in the same time of accrual.",)
    final = tally(rounded)
    error = final.standard_error(criterion)
    return Sizing(
        criterion,
        target,
        sampling.n,
        sampling.seed,
        planned_chance=chance(1.0),
        factor=high,
        sizes=sizes,
        months=months,
        beyond_accrual=beyond,
        chance=final.mean(criterion),
        standard_error=error,
        factor_error=factor_error(chance, high, error),
        notes=notes,
    )


def resized_names(strategy: Strategy, resize: Collection[str]) -> list[str]:
    """The hypotheses that grow: those of the nodes that are named, or else all."""
    if resize and strategy.is_adaptive:
        raise GmcpError("This design's sizes grow together. Leave out --resize (resize=).")
    nodes = {strategy.node(name).name for name in resize or strategy.hypotheses}
    return [name for name in strategy.hypotheses if strategy.node(name).name in nodes]


def smallest_factor(
    strategy: Strategy, chance: Callable[[float], float], target: Fraction | float
) -> tuple[float, bool]:
    """With whether it was found. If not, it is the last that was tried."""
    widest, tolerance = _SEARCH_OF_PATIENTS if strategy.follows_patients else _SEARCH
    low = high = 1.0
    while chance(high) < target and high < widest:
        low, high = high, 2 * high
    while chance(low) >= target and low > 1 / widest:
        low, high = low / 2, low
    if chance(high) < target or chance(low) >= target:
        return high, False
    while high > low * (1 + tolerance):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if chance(middle) < target else (low, middle)
    return high, True


def factor_error(chance: Callable[[float], float], factor: float, error: float) -> float:
    """From the Monte Carlo error of the chance."""
    slope = (chance(1.1 * factor) - chance(0.9 * factor)) / (0.2 * factor)
    return error / slope if slope > 0 else factor


def sizes_at(
    setting: Setting, names: Collection[str], factor: float
) -> tuple[dict[str, Size | None], dict[str, float], dict[str, float], tuple[str, ...]]:
    """The sizes; the factors that they are once rounded up; the month of each last look; and the
    hypotheses whose size the accrual cannot supply."""
    strategy, accrual = setting.generator.strategy, setting.assumptions.accrual
    # A subgroup's looks are planned in the events of its full population.
    subgroups = [
        s.complement[1] for s in strategy.statistics if s.complement and strategy.combination
    ]
    sizes: dict[str, Size | None] = dict.fromkeys(names)
    rounded, months, beyond = dict.fromkeys(names, factor), {}, []
    for name in names:
        effect, node = setting.assumptions.effect(name), strategy.node(name)
        if effect and effect.size:
            sizes[name] = size = Size.of(effect, factor * effect.size)
            # Sizes that are tied to a decision keep their one factor.
            if not strategy.is_adaptive:
                rounded[name] = float(size.total / effect.size)
            grown = replace(effect, size=Fraction(size.total))
            if accrual and not can_supply(strategy, grown, accrual):
                beyond.append(name)
            elif accrual and (looks := look_times(strategy, grown, accrual)):
                months[name] = looks[-1].months or 0.0
        elif node.unit in ("events", "patients") and name not in subgroups:
            exact = factor * float(node.looks[-1].information or 0)
            sizes[name] = Size(exact, math.ceil(exact), None) if exact else None
    return sizes, rounded, months, tuple(beyond)


def events_for_power(
    strategy: Strategy, truth: Assumptions, name: str, target: Fraction | None, sampling: Sampling
) -> DesignTable:
    """The fewest events at which the whole strategy rejects one pair of arms with this chance,
    with the same patients. On common random numbers the power is nearly smooth in them."""
    from gmcp.planning.arms import events_entries, survival_trials
    from gmcp.planning.generators.patients import SurvivalPatients

    assert isinstance(truth, AdaptiveAssumptions)
    node, key = strategy.node(name), ("power", name)
    if not (target := target or truth.fact(node.name, "target power")):
        raise GmcpError(f"{name} has no target power. Give one with --target (target=).")
    trial = next(t for t in survival_trials(strategy, truth) if node in t.nodes)
    if not node.compares or not (planned := node.looks[-1].information):
        raise GmcpError(f"{name} has no event target of its own to raise. Name a pair of arms.")
    most = math.ceil(trial.events_by(math.inf, name) * (1 - 1e-9))
    tried: dict[int, Tally] = {}
    # Fewer than `low + 1` events fall short, and `high` are enough.
    low, high, events = 0, most + 1, min(math.ceil(planned), most)
    bound = -float(ndtri(float(strategy.alpha) / strategy.sides))
    while high - low > 1:
        looks = (
            replace(k, information=(k.information or 0) * events / planned) for k in node.looks
        )
        resized = replace(node, looks=tuple(looks))
        variant = replace(
            strategy, nodes=tuple(resized if n is node else n for n in strategy.nodes)
        )
        tried[events] = run_plans([Plan(SurvivalPatients.of(variant, truth))], 1, sampling)[0]
        power = tried[events].mean(key)
        low, high = (low, events) if power >= target else (events, high)
        # Schoenfeld's formula gives the next try, and halving takes over if that is slow.
        mean = max(bound + float(ndtri(min(max(power, 1e-3), 1 - 1e-4))), 0.1)
        guess = round(events * ((bound + float(ndtri(float(target)))) / mean) ** 2)
        events = min(max(guess, low + 1), high - 1) if len(tried) < 5 else (low + high) // 2
    if high > most:
        raise GmcpError(
            f"Even all {most} events give {name} a power of only {tried[most].mean(key):.3f}. "
            "Lower the target, add patients, or let its gate wait for more events."
        )
    row = {
        "hypothesis": DesignCell("Hypothesis", name, str),
        **events_entries(trial, name, target, high),
        "power": DesignCell("Power", tried[high].mean(key), numerals.probability),
        "standard_error": DesignCell(
            "Standard error", tried[high].standard_error(key), numerals.error
        ),
        "trials": DesignCell("Trials", sampling.n, numerals.count),
    }
    title = "Events for the target power of the whole strategy"
    note = "By simulation of patients, with the other event targets as planned."
    return DesignTable("simulated", title, [row], note)
