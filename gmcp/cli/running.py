"""The commands that decide hypotheses on results, and the one that qualifies them."""

from functools import partial
from typing import Annotated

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
    Set,
    StrategyFile,
    Template,
    chain_options,
    load_strategy,
    repeated_option,
    reporter,
)
from gmcp.cli.output import CHECK_FAILED, show_aside, show_result
from gmcp.common.files import check_target
from gmcp.common.options import assignments, table_options

Sided = Annotated[
    list[str] | None,
    repeated_option("[NAME=]1|2", "The sides of the p-values, if they are not the strategy's."),
]
Benefit = Annotated[
    list[str] | None,
    repeated_option("[NAME=]lower|higher", "Which estimates or z statistics are a benefit."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=HEADER", help="Name a column, e.g. p=RAW_P."),
]
Sheets = Annotated[list[str] | None, repeated_option("NAME", "A sheet to read.")]
Where = Annotated[
    list[str] | None,
    repeated_option("COLUMN=VALUE", "Keep only the rows with this value, or with != the others."),
]
Ignore = Annotated[
    list[str] | None,
    repeated_option("NAME", "Leave out an endpoint that is not in the strategy, or a column."),
]


Results = Annotated[
    list[str],
    typer.Argument(
        metavar="RESULTS",
        help="Tables (CSV, Excel, ods, SAS, JSON or R's output; - for standard input), perhaps "
        "labelled: IA1=interim.csv OS@FA=cox.txt. Or p-values: H1=0.01 S@interim=0.0015.",
    ),
]
Cases = Annotated[
    str | None,
    typer.Argument(
        metavar="[TABLE]", help="A table of cases, in place of the scenarios; - for standard input."
    ),
]


def run(
    file: StrategyFile,
    results: Results,
    information: Information = None,
    sided: Sided = None,
    benefit: Benefit = None,
    columns: Columns = None,
    sheet: Sheets = None,
    where: Where = None,
    ignore: Ignore = None,
    case: Annotated[str | None, typer.Option(metavar="NAME", help="One of several cases.")] = None,
    after: After = None,
    previous: Previous = None,
    add_look: AddedLooks = None,
    correct: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME@ANALYSIS=REASON", help="Declare a past result corrected."),
    ] = None,
    fingerprint: Annotated[
        str | None, typer.Option(metavar="DIGEST", help="Fail on any other strategy.")
    ] = None,
    output: Report = None,
    template: Template = None,
    force: Force = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings.")] = False,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Decide the hypotheses, step by step, on the results so far."""
    from gmcp.api.run import results_of
    from gmcp.content.run import run_blocks

    write = reporter(output, template, force)
    strategy = load_strategy(file, overrides, encoding)
    given = results_of(results, strategy), information and results_of(information, strategy)
    options = table_options(sided, benefit, columns, sheet, where, ignore)
    options |= chain_options(after, previous, add_look, encoding)
    options["corrections"] = assignments(correct, "--correct", '"OS@IA=the reason"')
    options |= {"case": case, "encoding": encoding, "fingerprint": fingerprint}
    result = gmcp.run(strategy, *given, **options)
    write(result)
    show_result(result, run_blocks, json)
    # What an `assume` block says of sizes and correlations changes no decision.
    codes = {w.code for w in strategy.warnings} - {"size-too-small", "impossible-correlations"}
    if strict and (result.warnings or codes):
        raise typer.Exit(CHECK_FAILED)


def replay(
    file: StrategyFile,
    table: Cases = None,
    steps: Annotated[bool, typer.Option("--steps", help="Tell each case step by step.")] = False,
    sided: Sided = None,
    benefit: Benefit = None,
    columns: Columns = None,
    sheet: Sheets = None,
    where: Where = None,
    ignore: Ignore = None,
    overrides: Set = None,
    encoding: Encoding = None,
    json: Json = False,
) -> None:
    """Run the scenarios, or a table of cases, and compare with what they expect."""
    from gmcp.api.run import table_source
    from gmcp.content.run import replay_blocks

    strategy = load_strategy(file, overrides, encoding)
    cases = None if table is None else table_source(table)
    options = table_options(sided, benefit, columns, sheet, where, ignore)
    replayed = gmcp.replay(strategy, cases, encoding=encoding, **options)
    show_result(replayed, partial(replay_blocks, steps=steps), json)
    if not replayed.passed:
        raise typer.Exit(CHECK_FAILED)


def qualify(
    output: Report = None, template: Template = None, force: Force = False, json: Json = False
) -> None:
    """Recompute the reference sets on this installation, and write the dated evidence."""
    from gmcp.qualification import evidence

    write = reporter(output, template, force, evidence.write_evidence)
    if output:
        # The evidence is dated, so no file that exists can be the same.
        check_target(output, overwrite=force)
    found = evidence.qualify(show_aside)
    show_result(found, evidence.evidence_blocks, json)
    write(found)
    if not found.passed:
        raise typer.Exit(CHECK_FAILED)
