"""Any result as blocks and as a report, and how it shows itself in Jupyter and Quarto."""

from typing import Any

from gmcp.api.bounds import scales_of
from gmcp.content import figures
from gmcp.content.bounds import bounds_blocks
from gmcp.content.changes import difference_blocks
from gmcp.content.design import design_blocks
from gmcp.content.hypotheses import check_blocks
from gmcp.content.optimum import optimum_blocks
from gmcp.content.references import document_about, whole_document
from gmcp.content.report import report_document
from gmcp.content.run import replay_blocks, run_blocks
from gmcp.content.simulation import comparison_blocks, simulation_blocks
from gmcp.content.steps import step_tables
from gmcp.content.verification import verification_blocks
from gmcp.document.blocks import Block, Document, Heading
from gmcp.document.html import html_fragment
from gmcp.document.terminal import terminal_text
from gmcp.engine.bounds import planned_plots, run_plots
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import IntersectionTable, LevelTable
from gmcp.results.changes import Difference
from gmcp.results.optimum import Optimum
from gmcp.results.planning import AdaptiveDesign, PowerDesign
from gmcp.results.run import Replay, Result
from gmcp.results.simulation import DesignComparison, Simulation
from gmcp.results.verification import Verification

Shown = (
    Strategy
    | Result
    | Replay
    | LevelTable
    | IntersectionTable
    | Verification
    | PowerDesign
    | AdaptiveDesign
    | Simulation
    | DesignComparison
    | Difference
    | Optimum
)
TITLES: dict[type, str] = {
    Result: "Results of multiple testing",
    LevelTable: "Boundaries",
    IntersectionTable: "Boundaries",
    PowerDesign: "Power and sample size",
    AdaptiveDesign: "Power and sample size",
    Simulation: "Simulated power",
    DesignComparison: "Comparison of designs",
    Difference: "Changes to the testing strategy",
    Optimum: "Search for the best strategy",
}


def blocks_of(item: Shown) -> list[Block]:
    """What its command prints, with the details that a document adds."""
    match item:
        case Strategy():
            return check_blocks(item)
        case Result():
            return run_blocks(item)
        case Replay():
            return replay_blocks(item)
        case LevelTable() | IntersectionTable():
            return bounds_blocks(item, scales_of(item))
        case Verification():
            return verification_blocks(item)
        case PowerDesign() | AdaptiveDesign():
            return design_blocks(item)
        case Simulation():
            return simulation_blocks(item)
        case DesignComparison():
            return comparison_blocks(item)
        case Difference():
            return difference_blocks(item)
        case Optimum():
            return optimum_blocks(item)


def document_of(item: Any, *, tables_only: bool) -> Document:
    """The report of one of the results that have a title."""
    title = TITLES[type(item)]
    if isinstance(item, Result):
        if not tables_only:
            return report_document(item, run_plots(item, item.strategy.nodes))
        steps = step_tables(item, "steps", numbered=True)
        blocks = run_blocks(item, [table for table in steps if table.key == "steps"])
    elif isinstance(item, Difference) and not tables_only:
        blocks = difference_blocks(item, figures.marked_figures(item))
    else:
        blocks = blocks_of(item)
    if tables_only:
        return document_about(item.strategy, title, [Heading(1, title), *blocks])
    return whole_document(item.strategy, title, [*blocks, *_plots(item)])


def _plots(item: Shown) -> list[Block]:
    if isinstance(item, Result):
        return figures.boundary_figures(run_plots(item, item.strategy.nodes))
    if isinstance(item, LevelTable):
        return figures.boundary_figures(planned_plots(item))
    if isinstance(item, Optimum) and item.profiles:
        return [figures.flatness_figure(item)]
    return [figures.comparison_figure(item)] if isinstance(item, DesignComparison) else []


def bundle(item: Shown) -> dict[str, str]:
    """The item by MIME type. Its page also has its figures."""
    blocks = blocks_of(item)
    content = {"text/plain": terminal_text(blocks)}
    if isinstance(item, Result):
        blocks = run_blocks(item, figures.walkthrough(item))
    elif isinstance(item, Strategy):
        for figure in figures.graph_figure(item):
            blocks.insert(-1, figure)
            # Quarto cannot use HTML when it writes Word or PDF.
            content["image/svg+xml"] = figure.picture.svg
    strategy = item if isinstance(item, Strategy) else item.strategy
    # Its text tells this output from others on the page.
    page = html_fragment(document_about(strategy, content["text/plain"], [*blocks, *_plots(item)]))
    return {**content, "text/html": page}
