"""Finding the best version of a strategy."""

import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from gmcp.api.load import require_strategy
from gmcp.api.simulate import save_plot
from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath, check_target
from gmcp.common.wording import counted, listed, number
from gmcp.content.figures import flatness_plot
from gmcp.content.optimum import floors_text
from gmcp.figure.figure import format_of
from gmcp.language.write.sizes import lets_in_sizes, resized
from gmcp.language.write.variants import Variants, holm
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Plan, Progress, Sampling
from gmcp.planning.search.objective import Objective, goal_of, measured, weighted
from gmcp.planning.search.search import Search
from gmcp.planning.search.space import parts_of
from gmcp.planning.simulate import Setting, default_criterion, setting_of
from gmcp.planning.sizing import resized_names, sizes_at
from gmcp.planning.truth import number_or_percentage
from gmcp.results.optimum import Optimum, SmallestTrial

# The trials of a search are kept in memory. So many times as many fresh ones measure its answer.
_MOST_TRIALS, _FRESH = 2_000_000, 10


def optimise(
    strategy: Strategy,
    criterion: str | Iterable[str] | Mapping[str, Any] | None = None,
    free: Any = "graph",
    *,
    floors: Mapping[str, Any] | None = None,
    target: float | str | None = None,
    resize: Iterable[str] = (),
    power: Any = None,
    correlation: Any = None,
    assume: str | Iterable[str] | Mapping[str, Any] | None = None,
    worst: bool = False,
    rounding: float | str = 0.001,
    effort: float | str = 1,
    plot: FilePath | None = None,
    overwrite: bool = False,
    n: int = 100_000,
    seed: int | None = 1,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """Search for the version of the strategy with the highest `criterion`.

    `criterion` is a name as in `compare`, or values for several: {"OS": 3, "PFS": 1}.
    `free` is "graph", for the initial weights and the shares of the arrows that are drawn; ranges
    of `let`s, as {"kappa": (0.1, 0.9), "r": ("IA", "FA")}; or a list of both.
    `floors` are chances to keep: {"OS": 0.85}. With a `target` for the criterion, it finds the
    smallest trial that reaches it, by changing all the sizes or those in `resize`. The answer's
    text has the new sizes.

    `assume` may name several blocks, or give them weights. The criterion is then their average,
    or with `worst` their lowest. `rounding` is the most that round numbers should cost, `effort`
    multiplies the length of the search, and `plot` is a file to show how flat the optimum is.
    The other arguments are those of `simulate`. An interrupt gives the best so far.
    """
    require_strategy(strategy)
    sampling = Sampling.checked(n, seed, jobs, executor, progress)
    if sampling.n > _MOST_TRIALS:
        raise GmcpError(f"A search keeps its trials in memory. Use at most {_MOST_TRIALS:,}.")
    if not 0 <= (tolerance := float(number_or_percentage(rounding, "The cost of rounding"))) < 1:
        raise GmcpError(f"The cost of rounding is {rounding}. Give a loss of power, such as 0.001.")
    if not 0 < (length := number_or_percentage(effort, "The effort")) <= 1000:
        raise GmcpError(f"The effort is {effort}. Give a number above 0 and at most 1,000.")
    if plot is not None:
        format_of(plot)
        check_target(plot, overwrite=overwrite)
    if (resize := [resize] if isinstance(resize, str) else list(resize)) and target is None:
        raise GmcpError("Resizing needs a chance to reach. Give one with --target (target=).")
    setting = partial(setting_of, power=power, correlation=correlation)
    if assume is None:
        assume = setting(strategy, None).assumptions.name
    blocks = weighted(assume, "The weight of")
    settings = [setting(strategy, block or None) for block in blocks]
    criterion = default_criterion(strategy) if criterion is None else criterion
    goal, variants = goal_of(strategy, criterion, blocks, worst, floors, target), Variants(strategy)
    names = [] if target is None else resized_names(strategy, resize)
    objective = Objective(variants, goal, power, correlation, names, sampling.n, sampling.seed)
    search = Search(objective, parts_of(variants, free), sampling, float(length))
    for let in sorted(lets_in_sizes(strategy, names) if names else ()):
        if ("let", let) in search.start:
            raise GmcpError(
                f"{let} sets a size or a power, and so does the search for the smallest trial. "
                f"Leave out the target, or do not free {let}. To find the best time for a look, "
                "write the looks as fractions, and give the size in `assume`."
            )
    conclude = partial(_conclusion, search, variants, tolerance)
    try:
        search.run()
        optimum = conclude(interrupted=False)
    except KeyboardInterrupt:
        optimum = conclude(interrupted=True)
    notes = dict.fromkeys([*optimum.notes, *_notes(strategy, optimum, settings)])
    optimum = replace(optimum, notes=tuple(notes))
    if plot is not None:
        save_plot(flatness_plot, optimum, plot, overwrite)
    return optimum


optimize = optimise


def _conclusion(
    search: Search, variants: Variants, tolerance: float, *, interrupted: bool
) -> Optimum:
    """Round, write the answer, and measure what that text compiles to."""
    objective, sampling = search.objective, search.sampling
    goal, names = objective.goal, objective.resized
    values = search.rounded(tolerance)
    lets = {name: value for name, value in search.best.items() if name[0] == "let"}
    start, found, unrounded = variants.strategy, variants.written(values), variants.written(lets)
    smallest, notes = None, []
    if goal.target is not None:
        factor, error, start_factor = search.smallest(values)
        start, found, unrounded = (resized(own, names, factor) for own in (start, found, unrounded))
        if powers := objective.powers(factor):
            given = listed(f"{name} {number(value, 15)}" for name, value in powers.items())
            notes.append(f"At the new sizes, the powers to give are {given}.")
        setting = objective.setting(found, next(iter(goal.blocks)), factor)
        sizes, _, _, beyond = sizes_at(setting, names, 1)
        counts = {name: round(size.exact) if size else None for name, size in sizes.items()}
        smallest = SmallestTrial(factor, error, start_factor, counts)
        notes += [f"The accrual cannot supply the size of {name}." for name in beyond]
    if left := search.refusals:
        notes.append(f"Left out: {counted(len(left), 'candidate')}. For the first, {left[0]}")
    unrounded = variants.with_graph(unrounded, search.best)
    strategies = {"found": found, "unrounded": unrounded, "start": start, "holm": holm(start)}
    plans = {
        (which, block): Plan(objective.setting(strategy, block, search.factor).generator)
        for which, strategy in strategies.items()
        for block in goal.blocks
        if strategy
    }
    # No search, and no simulation, has a seed that is so large.
    fresh_n, fresh_seed = sampling.n * (1 if interrupted else _FRESH), sampling.seed + 2**65
    optimum = Optimum(
        start,
        found,
        goal,
        {name: (search.start[name], value) for name, value in values.items()},
        variants.stages,
        *measured(goal, plans, Sampling(fresh_n, fresh_seed, sampling.executor)),
        profiles=search.profiles(values, 1 if interrupted else 8),
        smallest=smallest,
        start_is_free=search.start_is_free,
        n=sampling.n,
        fresh_n=fresh_n,
        seed=sampling.seed,
        candidates=search.candidates,
        interrupted=interrupted,
        notes=tuple(notes),
    )
    if optimum.missed_floors("found") and not (interrupted or optimum.keep_plan):
        raise GmcpError(
            f"No strategy was found that meets every floor. The nearest has "
            f"{floors_text(optimum, 'found')}. Lower the floor, free more, or let the trial grow "
            "with --target (target=)."
        )
    return optimum


def _notes(start: Strategy, optimum: Optimum, settings: list[Setting]) -> Iterator[str]:
    answer, criteria = optimum.strategy, optimum.goal.criteria
    for setting in settings:
        yield from setting.notes
        if nulls := [h for h in setting.generator.true_nulls if criteria.get(("power", h))]:
            yield f"The criterion counts the rejection of {listed(nulls)}, where that is an error."
    known = {warning.message for warning in start.warnings}
    yield from (f"In the answer, {w.message}." for w in answer.warnings if w.message not in known)
    before, after = (re.findall(r"\w+", re.sub("#.*", "", s.source)) for s in (start, answer))
    if idle := [let for let, _ in start.parameters if after.count(let) == 1 < before.count(let)]:
        yield f"The answer no longer uses {listed(idle)}."
    if answer is not start and start.scenarios:
        yield "The scenarios are as they were. Check what they expect with `gmcp replay`."
