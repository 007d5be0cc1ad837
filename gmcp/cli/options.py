"""The arguments and options that commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import gmcp
from gmcp.cli.output import show_aside, show_diagnostics, show_remarks
from gmcp.common.errors import GmcpError
from gmcp.common.options import assignments


def repeated_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{help} May be repeated.")


StrategyFile = Annotated[Path, typer.Argument(metavar="FILE", help="The strategy (.gmcp).")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an output file that exists.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a `let`. May be repeated."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of text that is not Unicode, e.g. cp1250."),
]
Template = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A Word file (.docx, .dotx) whose styles to use."),
]
After = Annotated[
    Path | None,
    typer.Option(metavar="EARLIER.json", help="The --json result of the last analysis."),
]
Previous = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The strategy of --after, if that result does not hold it."),
]
Information = Annotated[
    list[str] | None, repeated_option("NAME@ANALYSIS=N", "An observed count, or a table of them.")
]
AddedLooks = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME@ANALYSIS=N", help="An unplanned look, with its count."),
]


def output_option(help: str) -> Any:
    return typer.Option("--output", "-o", metavar="OUT", help=help)


def trials_option(help: str) -> Any:
    def count(text: str) -> int:
        """Also as people write large numbers: 1e6 or 1,000,000."""
        from gmcp.model.exact import read_number

        number = read_number(re.sub(r"[,_](?=\d{3}(?!\d))", "", str(text)), "The number of trials")
        if number.denominator != 1:
            raise GmcpError(f"The number of trials is {text}. Give a whole number.")
        return int(number)

    return typer.Option("--n", "-n", metavar="N", parser=count, help=help)


Report = Annotated[
    Path | None, output_option("Also write it as .xlsx, .csv, .docx, .html, .md or .tex.")
]


def reporter(
    output: Path | None,
    template: Path | None,
    force: bool,
    report: Callable[..., tuple[str, ...]] | None = None,
) -> Callable[[Any], None]:
    """What writes a result to the file of -o. A wrong name is refused before the work is done."""
    if output is None:
        if template:
            raise GmcpError("--template is for a report. Name the report with -o, as report.docx.")
        return lambda result: None
    from gmcp.document.formats import writer_for

    def write(result: Any) -> None:
        notes = (report or gmcp.report)(result, output, template=template, overwrite=force)
        show_aside(f"Wrote {output}")
        show_remarks(notes=notes)

    writer_for(output, template)
    return write


def chain_options(
    after: Path | None, previous: Path | None, looks: list[str] | None, encoding: str | None
) -> dict[str, Any]:
    return {
        "after": after,
        "previous": previous and gmcp.load(previous, encoding=encoding),
        "add_looks": assignments(looks, "--add-look", "OS@IA2=163"),
    }


def load_strategy(
    file: Path, overrides: list[str] | None, encoding: str | None = None
) -> "gmcp.Strategy":
    """Compile the strategy, and show its warnings on standard error."""
    strategy = gmcp.load(file, parameters=assignments(overrides, "--set"), encoding=encoding)
    show_diagnostics(strategy.warnings)
    return strategy
