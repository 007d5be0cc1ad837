"""The commands that start, check and format a strategy, and write it out for others."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gmcp
from gmcp.cli.options import (
    Encoding,
    Force,
    Json,
    Seed,
    Set,
    StrategyFile,
    Template,
    load_strategy,
    output_option,
    repeated_option,
    trials_option,
)
from gmcp.cli.output import (
    BAD_INPUT,
    CHECK_FAILED,
    show_aside,
    show_blocks,
    show_error,
    show_file,
    show_json,
    show_remarks,
)
from gmcp.common.errors import Diagnostic, GmcpError, StrategyError, printable_lines
from gmcp.common.files import write_bytes
from gmcp.common.options import assignments
from gmcp.common.version import RESULT_FORMAT
from gmcp.document.blocks import Table

if TYPE_CHECKING:
    from gmcp.api.fmt import Reformatting

Words = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[TEMPLATE [N | NAMES]]",
        help="A template, then the number of hypotheses or their names; or an example. "
        "`gmcp new` lists them.",
    ),
]
Results = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the empty table of results for this strategy."),
]
Output = Annotated[Path | None, output_option("Write to a file. A table is csv, tsv or xlsx.")]


def edit(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The strategy. It may be a new one.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="The port. 0 is any free one.")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    encoding: Encoding = None,
) -> None:
    """Work on a strategy in the browser, beside its figure."""
    import webbrowser
    from threading import Thread

    from gmcp.page.file import OpenFile
    from gmcp.page.server import Server

    server = Server(OpenFile(file, encoding), port)
    print(f"The page is at {server.address}\nPress Ctrl+C here to stop.", flush=True)
    if not no_browser:
        # Some browsers do not return until they are closed.
        Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    server.run()


def new(
    words: Words = None,
    results: Results = None,
    output: Output = None,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
) -> None:
    """Start a strategy from a template or an example, or write its empty table of results."""
    from gmcp.api import new as starts

    if results and (words or results.suffix.lower() in (".csv", ".tsv", ".xlsx")):
        raise GmcpError(
            "--results takes the strategy, and -o the table to write: "
            "gmcp new --results trial.gmcp -o results.csv"
        )
    if results and output:
        starts.write_blank_table(
            load_strategy(results, overrides, encoding), output, overwrite=force
        )
    elif results:
        show_file(starts.blank_table(load_strategy(results, overrides, encoding)))
    elif words and output:
        text = starts.new_strategy(words[0], words[1:])
        write_bytes(output, text.encode("utf-8"), overwrite=force)
    elif words:
        show_file(starts.new_strategy(words[0], words[1:]))
    elif output:
        raise GmcpError(f"Name a template too, as in: gmcp new holm 4 -o {output}")
    else:
        lists = {"Templates": starts.templates(), "Examples": starts.examples()}
        show_blocks(Table("", kind, ["gmcp new", "Starts"], rows) for kind, rows in lists.items())
    if output:
        show_aside(f"Wrote {output}")


def import_(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE [FILE]",
            help="The weights with a matrix or a list of edges, or a graph that R printed.",
        ),
    ],
    alpha: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="The familywise alpha. Required.")
    ] = None,
    sided: Annotated[
        str | None, typer.Option("--sided", "--sides", metavar="1|2", help="Its sides. Required.")
    ] = None,
    output: Annotated[Path | None, output_option("Write to a file.")] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="The strategy's title.")] = "",
    exact: Annotated[
        bool, typer.Option("--exact", help="Keep 0.333333 as it is, and not as 1/3.")
    ] = False,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A symbol's value. May be repeated."),
    ] = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Turn a weight vector and a transition matrix into a strategy."""
    from gmcp.api.exchange import import_files

    symbols = assignments(values, "--set")
    draft = import_files(files, alpha, sided, title, exact, symbols, sheet, encoding)
    if output:
        write_bytes(output, draft.text.encode("utf-8"), overwrite=force)
    show_remarks((f"{w.message}." for w in gmcp.loads(draft.text).warnings), draft.notes)
    print(f"Wrote {output}") if output else show_file(draft.text)


def check(
    file: StrategyFile,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Compile a strategy and report its errors and warnings."""
    from gmcp.content.hypotheses import check_blocks

    if not json:
        strategy = load_strategy(file, overrides, encoding)
        show_blocks(check_blocks(strategy))
    else:
        try:
            strategy = gmcp.load(
                file, parameters=assignments(overrides, "--set"), encoding=encoding
            )
        except StrategyError as error:
            _show_verdict(None, error.diagnostics)
            raise typer.Exit(BAD_INPUT) from None
        _show_verdict(strategy.fingerprint, strategy.warnings)
    if strict and strategy.warnings:
        raise typer.Exit(CHECK_FAILED)


def _show_verdict(fingerprint: str | None, diagnostics: tuple[Diagnostic, ...]) -> None:
    show_json(
        {
            "format": RESULT_FORMAT,
            "valid": fingerprint is not None,
            "fingerprint": fingerprint,
            "diagnostics": [diagnostic.to_dict() for diagnostic in diagnostics],
        }
    )


def fmt(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Strategies, or - for standard input and output."),
    ],
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; fail if a file would change.")
    ] = False,
    diff: Annotated[bool, typer.Option("--diff", help="As --check, and show the changes.")] = False,
    encoding: Encoding = None,
) -> None:
    """Rewrite strategies in the canonical layout, keeping their comments and their meaning."""
    from gmcp.api.fmt import reformat

    code = 0
    for file in files:
        try:
            result = reformat(file, encoding)
            if check or diff:
                _report(result, diff)
                code = max(code, CHECK_FAILED if result.changes else 0)
            elif str(file) == "-":
                result.confirm_encoding()
                show_file(result.content.decode())
            else:
                result.save()
                print(f"{file} {'was reformatted' if result.changes else 'is already formatted'}.")
        except GmcpError as error:
            show_error(error)
            code = BAD_INPUT
    raise typer.Exit(code)


def _report(result: "Reformatting", diff: bool) -> None:
    if not result.changes:
        print(f"{result.file} is already formatted.")
    elif result.before == result.after:
        print(f"{result.file} would be reformatted: only its encoding or line ends differ.")
    else:
        print(f"{result.file} would be reformatted.")
        if diff:
            show_file(printable_lines(result.difference) + "\n")


def draw(
    file: StrategyFile,
    output: Annotated[Path, output_option("The figure: .svg, .png, .pdf or .dot.")],
    weights: Annotated[
        bool, typer.Option("--weights/--levels", help="What each hypothesis starts with.")
    ] = False,
    symbols: Annotated[
        bool, typer.Option("--symbols/--numbers", help="Expressions as written, or their values.")
    ] = False,
    labels: Annotated[bool, typer.Option(help="Show the hypotheses' labels.")] = True,
    legend: Annotated[bool, typer.Option(help="Explain the notation under the graph.")] = True,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw the graph that this scenario leaves.")
    ] = None,
    step: Annotated[
        int | None, typer.Option(metavar="N", help="With --scenario: the graph after N steps.")
    ] = None,
    boundaries: Annotated[
        bool, typer.Option("--boundaries", help="Plot the boundaries instead of the graph.")
    ] = False,
    only: Annotated[
        list[str] | None,
        repeated_option("HYPOTHESIS", "Plot its boundaries alone."),
    ] = None,
    dpi: Annotated[int, typer.Option(metavar="N", help="The resolution of a PNG.")] = 300,
    overrides: Set = None,
    encoding: Encoding = None,
    force: Force = False,
) -> None:
    """Draw the strategy as a figure for a protocol."""
    from gmcp.api.draw import scenario_result

    strategy = load_strategy(file, overrides, encoding)
    figure = gmcp.draw(
        strategy if scenario is None else scenario_result(strategy, scenario),
        output,
        weights=weights,
        symbols=symbols,
        labels=labels,
        legend=legend,
        step=step,
        boundaries=only or boundaries,
        dpi=dpi,
        overwrite=force,
    )
    show_remarks(figure.warnings)
    print(f"Wrote {output}")


def appendix(
    file: StrategyFile,
    output: Annotated[Path, output_option("A .docx, .html, .md or .tex file.")],
    template: Template = None,
    short: Annotated[
        bool, typer.Option("--short", help="Only the initial and the highest levels.")
    ] = False,
    level: Annotated[
        list[str] | None,
        repeated_option("[H=]LEVEL", "As --short, with this level too."),
    ] = None,
    n: Annotated[int | None, trials_option("Simulated trials; 0 for no simulation.")] = None,
    seed: Seed = 1,
    force: Force = False,
    overrides: Set = None,
    encoding: Encoding = None,
) -> None:
    """Write the multiplicity section of the statistical analysis plan."""
    strategy = load_strategy(file, overrides, encoding)
    options: dict[str, Any] = {"short": short, "levels": level or (), "n": n, "seed": seed}
    show_remarks(
        notes=gmcp.appendix(strategy, output, template=template, overwrite=force, **options)
    )
    print(f"Wrote {output}. Fingerprint {strategy.fingerprint}")


def export(
    file: StrategyFile,
    output: Annotated[Path | None, output_option("The file: .json, .csv or .R.")] = None,
    format: Annotated[
        str | None, typer.Option(metavar="json|csv|R", help="Without -o. Default: json.")
    ] = None,
    overrides: Set = None,
    encoding: Encoding = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write the weights and the matrix, or an R script for graphicalMCP and rpact."""
    strategy = load_strategy(file, overrides, encoding)
    if json and (output or format):
        raise GmcpError("--json prints the JSON. Leave it out with -o or --format.")
    exported = gmcp.export(strategy, output, format=format, overwrite=force)
    show_remarks(exported.not_expressed)
    print(f"Wrote {output}") if output else show_file(exported.text)
