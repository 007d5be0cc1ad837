"""Simulating a strategy, and comparing versions of it."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from gmcp.api.load import loads, require_strategy
from gmcp.common.errors import GmcpError, reason_of
from gmcp.common.files import FilePath, check_target
from gmcp.model.strategy import Strategy
from gmcp.planning import simulate as planning
from gmcp.planning.blocks import Progress, Sampling
from gmcp.planning.compare import grid, simulate_variants
from gmcp.planning.simulate import criterion_of, default_criterion, setting_of
from gmcp.results.simulation import DesignComparison, LeftOut, Simulation, point_text


def simulate(
    strategy: Strategy,
    *,
    power: Any = None,
    correlation: Any = None,
    assume: str | None = None,
    n: int = 100_000,
    seed: int | None = 1,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run the strategy on `n` simulated trials.

    The truth is the file's `assume` block, or else `power`: by name, each hypothesis's power in
    one test at the full alpha and full information, where alpha itself is a true null.
    `correlation` is the true correlation of the statistics: a number, a matrix in the order of
    declaration, or a mapping from tuples of names. It does not change the tests.

    A seed gives the same result for any `jobs` (threads; 0 for one per core) or `executor`.
    `progress` is called with the trials done and the trials in all.
    """
    require_strategy(strategy)
    sampling = Sampling.checked(n, seed, jobs, executor, progress)
    return planning.simulate(setting_of(strategy, assume, power, correlation), sampling)


def compare(
    strategy: Strategy,
    vary: Mapping[str, Any],
    *,
    criterion: str | None = None,
    plot: FilePath | None = None,
    overwrite: bool = False,
    power: Any = None,
    correlation: Any = None,
    assume: str | None = None,
    n: int = 100_000,
    seed: int | None = 1,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> DesignComparison:
    """Simulate the strategy at every combination of some `let` values, on common random numbers.

    `vary` gives each name a sequence of values, or text such as "0.1:0.5:0.05". The best design
    has the highest `criterion`: the name of a `success` or of a hypothesis, "any", "all" or
    "expected_rejections". The default is the only `success`, or else the last of these.
    `plot` is a file for the plot: .svg, .png or .pdf. The other arguments are those of `simulate`.
    """
    require_strategy(strategy)
    sampling = Sampling.checked(n, seed, jobs, executor, progress)
    key = criterion_of(strategy, default_criterion(strategy) if criterion is None else criterion)
    if plot is not None:
        from gmcp.content.figures import comparison_plot
        from gmcp.figure.figure import format_of

        format_of(plot)
        # A file that exists may hold this very plot, which is no fault.
        if not os.path.isfile(plot):  # noqa: PTH113 - Path.is_file can raise
            check_target(plot, overwrite=overwrite)
    points, settings, refused = [], [], []
    for point in grid(strategy, vary):
        try:
            variant = replace(loads(strategy.source, parameters=point), file=strategy.file)
            settings.append(setting_of(variant, assume, power, correlation))
            points.append(point)
        except GmcpError as error:
            refused.append(LeftOut(point, reason_of(error)))
    if not settings:
        first = refused[0]
        raise GmcpError(
            f"None of the designs can be simulated. With {point_text(first.parameters)}: "
            f"{first.reason}"
        )
    designs = simulate_variants(points, settings, key, sampling)
    comparison = DesignComparison(strategy, key, designs, tuple(refused))
    if plot is not None:
        save_plot(comparison_plot, comparison, plot, overwrite)
    return comparison


def save_plot(draw: Callable[[Any], Any], result: object, path: FilePath, overwrite: bool) -> None:
    """A failure does not lose a long run."""
    try:
        draw(result).save(path, overwrite=overwrite)
    except GmcpError as error:
        failure = GmcpError(f"{error} The result is kept, as this error's `result`.")
        vars(failure)["result"] = result
        raise failure from None
