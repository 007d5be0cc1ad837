"""The report of a run: the outcome in brief, the inputs, the steps, the decisions."""

from collections.abc import Iterable

from gmcp.common.wording import names_phrase
from gmcp.content import terms
from gmcp.content.changes import history
from gmcp.content.figures import boundary_figures, walkthrough
from gmcp.content.hypotheses import directions, hypothesis_table
from gmcp.content.references import whole_document
from gmcp.content.run import (
    decision_table,
    incomplete,
    interval_table,
    outcome,
    still_open,
    successes,
)
from gmcp.content.steps import interim_sentences, step_tables
from gmcp.content.understood import understood
from gmcp.document.blocks import Block, Document, bullets, paragraph, remarks, section
from gmcp.document.text import AsIs, Text
from gmcp.results.bounds import BoundaryPlot
from gmcp.results.run import Result


def report_document(result: Result, plots: Iterable[BoundaryPlot]) -> Document:
    intervals, lead = interval_table(result), "[@intervals] gives intervals for single effects."
    body = [
        *_summary(result),
        *_inputs(result),
        *section("Interim decision", paragraph(*interim_sentences(result))),
        *_steps(result),
        *section("Futility", paragraph(*map(str, result.futility))),
        *section("Results against the boundaries", boundary_figures(plots)),
        *section(
            "Decisions",
            paragraph("[@decisions] gives the decision on each hypothesis."),
            incomplete(result),
            decision_table(result),
        ),
        *section("Estimates", paragraph(lead if intervals else ""), intervals),
        *still_open(result),
        *history(result),
    ]
    return whole_document(result.strategy, "Results of multiple testing", body)


def _summary(result: Result) -> list[Block]:
    strategy, held = result.strategy, [result.strategy.analyses.index(a) for a in result.analyses]
    title = [" ", terms.quoted(strategy.title)] if strategy.title else ""
    familywise = "" if strategy.separate_trials else "familywise "
    covered = "" if held else "There are no results yet."
    if held and len(strategy.analyses) > 1:
        covered = f"The results cover {terms.analysis(strategy, *held)}."
    applied = (
        f" (fingerprint {strategy.fingerprint}) was applied at a {familywise}significance level of "
        f"{terms.level_stated(strategy)}, {terms.side(strategy)}."
    )
    opening: Text = ["The multiple testing strategy", title, applied]
    return [
        *paragraph(opening, terms.reserves(strategy), covered),
        *(paragraph(*outcome(result), *successes(result)) if held else []),
        *incomplete(result),
        *remarks(result.warnings),
    ]


def _inputs(result: Result) -> list[Block]:
    strategy, tables = result.strategy, understood(result)
    undirected = names_phrase([name for name, h in strategy.hypotheses.items() if not h.benefit])
    unstated = "The strategy does not state whether lower or higher is better for"
    return section(
        "Inputs",
        paragraph("[@hypotheses] lists the hypotheses."),
        hypothesis_table(strategy),
        directions(strategy),
        paragraph(
            undirected and f"{unstated} {undirected}.",
            f"{terms.tables_give(tables)} the results that were tested." if tables else "",
        ),
        tables,
        paragraph("The results were read and used as follows:" if result.notes else ""),
        bullets(map(AsIs, result.notes)),
    )


def _steps(result: Result) -> list[Block]:
    return section(
        "Steps",
        paragraph(
            "[@steps-combined] gives the combination tests." if result.combined else "",
            "[@steps] lists each comparison of a p-value with its boundary, in order."
            if result.steps
            else "No hypothesis has been tested.",
        ),
        step_tables(result, "steps", numbered=True),
        walkthrough(result) or paragraph("The graph has too many hypotheses to be drawn."),
    )
