"""The commands that study a strategy before there are results."""

from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import gmcp
from gmcp.cli.options import (
    AddedLooks,
    After,
    Encoding,
    Force,
    Information,
    Json,
    Previous,
    Report,
    Seed,
    Set,
    StrategyFile,
    Template,
    chain_options,
    load_strategy,
    output_option,
    repeated_option,
    reporter,
    trials_option,
)
from gmcp.cli.output import CHECK_FAILED, progress_display, show_aside, show_result
from gmcp.common.encoding import encoded_like
from gmcp.common.errors import GmcpError
from gmcp.common.files import read_bytes, write_bytes
from gmcp.common.options import assignments
from gmcp.common.punctuation import plain

Assume = Annotated[str | None, typer.Option(metavar="NAME", help="The `assume` block to use.")]
Trials = Annotated[int, trials_option("Simulated trials.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Cores to use; 0 for all.")]

Alpha = Annotated[str | None, typer.Option(metavar="LEVEL", help="Show this one level instead.")]
Power = Annotated[
    list[str] | None,
    typer.Option(
        metavar="H=P",
        help="A hypothesis's power in one test at the full alpha, in place of `assume`. "
        "May be repeated; a number alone is for all.",
    ),
]
Correlation = Annotated[
    list[str] | None,
    typer.Option(metavar="R", help="The true correlation of every pair, or of some: A,B=0.5."),
]


def bounds(
    file: StrategyFile,
    hypotheses: Annotated[
        list[str] | None, typer.Argument(metavar="[HYPOTHESIS]...", help="Default: all of them.")
    ] = None,
    alpha: Alpha = None,
    information: Information = None,
    after: After = None,
    previous: Previous = None,
    add_look: AddedLooks = None,
    output: Report = None,
    template: Template = None,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """List the boundaries at every level that each hypothesis can reach, or by intersection."""
    from gmcp.api.bounds import scales_of
    from gmcp.content.bounds import bounds_blocks

    write = reporter(output, template, force)
    strategy = load_strategy(file, overrides, encoding)
    options = chain_options(after, previous, add_look, encoding)
    if information:
        from gmcp.api.run import results_of

        options["information"] = results_of(information, strategy)
    table = gmcp.bounds(strategy, hypotheses or (), alpha=alpha, **options)
    show_result(table, lambda table: bounds_blocks(table, scales_of(table)), json)
    write(table)


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The strategy as it was.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The strategy as amended.")],
    assume: Assume = None,
    n: Annotated[int, trials_option("Simulated trials, or 0 for none.")] = 100_000,
    seed: Seed = 1,
    output: Report = None,
    template: Template = None,
    force: Force = False,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Say what changed in meaning, and what follows. Exit 1 if anything did."""
    from gmcp.content.changes import difference_blocks

    write = reporter(output, template, force)
    before, after = (load_strategy(file, None, encoding) for file in (old, new))
    difference = gmcp.diff(before, after, assume=assume, n=n, seed=seed)
    show_result(difference, difference_blocks, json)
    write(difference)
    if not difference.same_meaning:
        raise typer.Exit(CHECK_FAILED)


def verify(
    file: StrategyFile,
    effort: Annotated[
        str, typer.Option(metavar="N", help="Allow N times the work before turning to a sample.")
    ] = "1",
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail if only a sample could be checked.")
    ] = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Check that the strategy controls the familywise error, and show where alpha is wasted."""
    from gmcp.content.verification import verification_blocks

    verification = gmcp.verify(load_strategy(file, overrides, encoding), effort=effort)
    show_result(verification, verification_blocks, json)
    if not verification.passed or (strict and verification.unchecked):
        raise typer.Exit(CHECK_FAILED)


def design(
    file: StrategyFile,
    assume: Assume = None,
    target: Annotated[
        str | None,
        typer.Option(
            metavar="P", help="The power or chance to size for. Default: the file's, or 0.9."
        ),
    ] = None,
    alpha: Alpha = None,
    success: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Also find, by simulation, the sizes for a success, a hypothesis, any or all.",
        ),
    ] = None,
    resize: Annotated[
        list[str] | None,
        repeated_option("H", "With --success: change only this size."),
    ] = None,
    n: Trials = 100_000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    output: Report = None,
    template: Template = None,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Give power, sample sizes and the expected time of each analysis."""
    from gmcp.content.design import design_blocks

    write = reporter(output, template, force)
    strategy = load_strategy(file, overrides, encoding)
    options: dict[str, Any] = {"success": success, "resize": map(plain, resize or ())}
    with _sampling(n, seed, jobs) as sampling:
        result = gmcp.design(
            strategy, assume=assume, target=target, alpha=alpha, **options, **sampling
        )
    show_result(result, design_blocks, json)
    write(result)


def simulate(
    file: StrategyFile,
    assume: Assume = None,
    power: Power = None,
    correlation: Correlation = None,
    vary: Annotated[
        list[str] | None,
        repeated_option("NAME=VALUES", "Compare values of a `let`: kappa=0.1:0.5:0.05 or r=1,2,3."),
    ] = None,
    criterion: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What makes a design best: a success, a hypothesis, any, all or "
            "expected_rejections.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Plot the comparison: .svg, .png or .pdf.")
    ] = None,
    n: Trials = 100_000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    output: Report = None,
    template: Template = None,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Simulate the power of the whole strategy, or compare versions of it."""
    from gmcp.content.simulation import comparison_blocks, simulation_blocks

    if output and not plot and output.suffix.lower() in (".svg", ".png", ".pdf", ".dot", ".gv"):
        plot, output = output, None
    write, write_plot = reporter(output, template, force), _plotter(plot, force)
    varied = assignments(vary, "--vary")
    if not varied and (criterion or plot):
        raise GmcpError("--criterion and --plot compare designs. Add --vary NAME=FROM:TO:STEP.")
    if both := varied.keys() & assignments(overrides, "--set"):
        raise GmcpError(f"{min(both)} is both set and varied. Keep one of them.")
    strategy, truth = load_strategy(file, overrides, encoding), _truth(power, correlation)
    result: Any
    with _sampling(n, seed, jobs) as sampling:
        if varied:
            result = gmcp.compare(
                strategy, varied, criterion=criterion, assume=assume, **truth, **sampling
            )
        else:
            result = gmcp.simulate(strategy, assume=assume, **truth, **sampling)
    # Files come after the results, so that one that cannot be written does not lose a long run.
    show_result(result, comparison_blocks if varied else simulation_blocks, json)
    write(result)
    write_plot(result)


def optimise(
    file: StrategyFile,
    criterion: Annotated[
        list[str] | None,
        repeated_option("NAME", "A success, a hypothesis, any or all; or values, as OS=3,PFS=1."),
    ] = None,
    free: Annotated[
        list[str] | None,
        repeated_option("WHAT", "graph (the default), or a `let`: kappa=0.1:0.9 or r=IA,FA."),
    ] = None,
    floor: Annotated[
        list[str] | None, repeated_option("NAME=P", "A chance to keep: OS=0.85.")
    ] = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="P", help="Find the smallest trial whose criterion reaches this."),
    ] = None,
    resize: Annotated[
        list[str] | None, repeated_option("H", "With --target: change only this.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        repeated_option("NAME", "A block to average over; NAME=2 gives it a weight."),
    ] = None,
    worst: Annotated[
        bool, typer.Option("--worst", help="Take the worst of the blocks, not their average.")
    ] = False,
    power: Power = None,
    correlation: Correlation = None,
    rounding: Annotated[
        str, typer.Option(metavar="LOSS", help="The most that round numbers should cost.")
    ] = "0.001",
    effort: Annotated[str, typer.Option(metavar="N", help="Search N times as long.")] = "1",
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Plot how flat the optimum is: .svg, .png or .pdf."),
    ] = None,
    n: Trials = 100_000,
    seed: Seed = 1,
    jobs: Jobs = 1,
    output: Annotated[
        Path | None, output_option("Write the strategy (.gmcp), or a report as `simulate` does.")
    ] = None,
    template: Template = None,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Search for the best weights, shares or `let` values, or for the smallest trial."""
    from gmcp.content.optimum import optimum_blocks
    from gmcp.model.limits import STRATEGY_BYTES

    copy = output if output and output.suffix.lower() == ".gmcp" else None
    write, write_plot = reporter(None if copy else output, template, force), _plotter(plot, force)
    strategy = load_strategy(file, overrides, encoding)
    if copy and copy.exists() and copy.samefile(file):
        raise GmcpError(f"{copy} is the strategy itself. The answer is a copy: give it a new name.")
    labels = [success.name for success in strategy.successes]
    original = read_bytes(file, STRATEGY_BYTES) if copy else b""
    with _sampling(n, seed, jobs) as sampling:
        optimum = gmcp.optimise(
            strategy,
            _weighted(criterion, "--criterion", labels),
            free or "graph",
            floors=_weighted(floor, "--floor", labels, default=""),
            target=target,
            resize=map(plain, resize or ()),
            assume=_weighted(assume, "--assume"),
            worst=worst,
            rounding=rounding,
            effort=effort,
            **_truth(power, correlation),
            **sampling,
        )
    is_saved = False
    try:
        if copy:
            content = encoded_like(optimum.strategy.source, original, str(copy), encoding)
            write_bytes(copy, content, overwrite=force)
            show_aside(f"Wrote {copy}")
            is_saved = True
    finally:  # a file that cannot be written does not lose a long search
        show_result(optimum, partial(optimum_blocks, listing=not is_saved), json)
    write(optimum)
    write_plot(optimum)


@contextmanager
def _sampling(n: int, seed: int, jobs: int) -> Iterator[dict[str, Any]]:
    """The arguments of a simulation that shows its progress."""
    from gmcp.planning.blocks import worker_processes

    with progress_display() as progress, worker_processes(jobs) as executor:
        yield {"n": n, "seed": seed, "executor": executor, "progress": progress}


def _plotter(plot: Path | None, force: bool) -> Callable[[Any], None]:
    """As `reporter`, for the file of --plot."""
    if plot is None:
        return lambda result: None
    from gmcp.content.figures import comparison_plot, flatness_plot
    from gmcp.figure.figure import format_of
    from gmcp.results.simulation import DesignComparison

    def write(result: Any) -> None:
        draw: Any = comparison_plot if isinstance(result, DesignComparison) else flatness_plot
        draw(result).save(plot, overwrite=force)
        show_aside(f"Wrote {plot}")

    format_of(plot)
    return write


def _weighted(
    items: list[str] | None, option: str, labels: Container[str] = (), default: str = "1"
) -> dict[str, str] | None:
    """From A=3,B=1 or A,B. One of the labels may itself hold a comma or an equals sign."""
    pairs: list[tuple[str, str]] = []
    for item in items or ():
        is_one = item in labels or item.rpartition("=")[0] in labels
        for part in [item] if is_one else item.split(","):
            has_value = "=" in part and part not in labels
            name, _, value = part.rpartition("=") if has_value else (part, "", default)
            if not (name and value) or name.strip() in dict(pairs):
                raise GmcpError(f"{option} {part}: give each name once, as NAME=VALUE.")
            pairs.append((name.strip(), value))
    return dict(pairs) or None


def _truth(power: list[str] | None, correlation: list[str] | None) -> dict[str, Any]:
    return {"power": _powers(power), "correlation": _correlations(correlation)}


def _powers(items: list[str] | None) -> dict[str, str] | list[str] | str | None:
    parts = [part for item in items or () for part in item.split(",")]
    if any("=" in part for part in parts):
        return assignments(parts, "--power")
    return parts[0] if len(parts) == 1 else parts or None


def _correlations(items: list[str] | None) -> dict[tuple[str, ...], str] | str | None:
    if items and len(items) == 1 and "=" not in items[0]:
        return items[0]
    groups = assignments(items, "--correlation")
    return {tuple(map(str.strip, names.split(","))): r for names, r in groups.items()} or None
