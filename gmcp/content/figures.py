"""The figures among the blocks. They are slow to make, so nothing for the terminal needs them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.common.wording import grouped, number
from gmcp.content import terms
from gmcp.content.optimum import name_text
from gmcp.content.simulation import criterion_text
from gmcp.content.steps import step_sentences, stop_sentence
from gmcp.document.blocks import (
    Block,
    Frame,
    Illustration,
    Image,
    Paragraph,
    Walkthrough,
    paragraph,
)
from gmcp.document.text import AsIs, sentences
from gmcp.figure.figure import Figure as Drawing
from gmcp.figure.plot import Series, boundary_figure, line_plot
from gmcp.figure.strategy import marked_figure, run_figures, strategy_figure
from gmcp.model.exact import limit
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import BoundaryPlot
from gmcp.results.changes import Difference
from gmcp.results.optimum import FLAT, Optimum
from gmcp.results.run import Result
from gmcp.results.simulation import DesignComparison, Variant, point_text

# Each has a figure of its own rejection, and a larger graph cannot be read on a page.
_MOST_NODES = 30
_MOST_LINES = 10
_MOST_PLOTS = 6
_DEPTH = 0.02


def graph_figure(strategy: Strategy) -> list[Illustration]:
    """Nothing for a single node, or for more than a figure can hold."""
    if len(strategy.nodes) == 1:
        return []
    try:
        return [Illustration("graph", "The testing strategy", strategy_figure(strategy))]
    except GmcpError:
        return []


def boundary_figures(plots: Iterable[BoundaryPlot]) -> list[Block]:
    """With a sentence that refers to them. Nothing where they would fill pages."""
    shown = list(islice(plots, _MOST_PLOTS + 1))
    if not 0 < len(shown) <= _MOST_PLOTS:
        return []
    figures = []
    for i, plot in enumerate(shown):
        subject = "Boundaries and results" if plot.observed else "Boundaries"
        caption = f"{subject} of {terms.node_names(plot.nodes)}"
        figures.append(Illustration(f"boundaries-{i}", caption, boundary_figure([plot])))
    what = "the boundaries as $z$, at the lowest and the highest level."
    if shown[0].observed:
        what = (
            "the results against the boundaries, at the initial level, the level of the last test "
            "and the highest level. Looks still to come stand at their planned information."
        )
    lead = paragraph(terms.tables_give(figures), what, "The lines only join the looks.")
    return [*lead, *figures]


def marked_figures(difference: Difference) -> list[Block]:
    """The old graph and the new, if a change shows in either."""
    both = {"old": difference.old, "new": difference.strategy}
    if not difference.marks or any(len(s.nodes) > _MOST_NODES for s in both.values()):
        return []
    marks, caption = difference.marks, "The {} strategy, with the changes marked"
    return [
        Illustration(age, caption.format(age), marked_figure(s, marks)) for age, s in both.items()
    ]


def walkthrough(result: Result) -> list[Block]:
    """Each step with the graph before and after it. Nothing where there are too many nodes."""
    if len(result.strategy.nodes) > _MOST_NODES:
        return []
    try:
        pictures = run_figures(result)
    except GmcpError:
        return []
    start = Illustration("step-0", "The graph before any test", pictures[0])
    if not result.steps:
        return [start]
    opening = Paragraph("Testing starts from the graph in [@step-0].", "lead")
    return [Walkthrough([Frame([opening], start), *_frames(result, pictures)])]


def _frames(result: Result, pictures: Sequence[Image]) -> Iterator[Frame]:
    strategy, before = result.strategy, "step-0"
    for n, step in enumerate(result.steps, start=1):
        figure, graphs = None, f"The graph stays as in [@{before}]."
        if pictures[n] is not pictures[n - 1]:
            figure = Illustration(f"step-{n}", f"The graph after step {n}", pictures[n])
            graphs = f"[@{before}] shows the graph before this step and [@{figure.key}] after it."
            before = figure.key
        when = ""
        if len(strategy.analyses) > 1:
            when = f", at {terms.analysis(strategy, strategy.analyses.index(step.analysis))}"
        text = sentences(
            AsIs(f"Step {n}{when}.", bold=True),
            step_sentences(step, strategy),
            stop_sentence(result) if n == len(result.steps) else "",
            graphs,
        )
        yield Frame([Paragraph(text, "lead" if figure else "body")], figure)


def flatness_figure(optimum: Optimum) -> Illustration:
    return Illustration("flatness", "How flat the optimum is", flatness_plot(optimum))


def flatness_plot(optimum: Optimum) -> Drawing:
    """What the criterion loses as each value moves away from the one found, which is marked."""
    import numpy as np  # no other figure needs it

    # Shares are drawn only where nothing else is free, since their lines crowd the top.
    profiles, series = [p for p in optimum.profiles if p.name[0] != "share"], []
    profiles = profiles or list(optimum.profiles)
    if not profiles:
        raise GmcpError("There is nothing to plot: no free value has another to trade with.")
    is_scaled = len({profile.ends for profile in profiles}) > 1
    for profile in profiles:
        label, (low, high) = name_text(profile.name), profile.ends if is_scaled else (0, 1)
        label += "" if (low, high) == (0, 1) else f" ({number(low)} to {number(high)})"
        # A steep line ends at the foot of the plot, so that the top can be read.
        values = np.union1d(np.linspace(*profile.ends, 101), list(profile.gains))
        gains = np.interp(values, [*profile.gains], [*profile.gains.values()], -np.inf, -np.inf)
        shown, found = gains >= -_DEPTH, float(limit(optimum.changes[profile.name][1]))
        x, mark = (values[shown] - low) / (high - low), ((found - low) / (high - low), 0)
        series.append(Series(label, x.tolist(), gains[shown].tolist(), [mark]))
    across = "Place in its range" if is_scaled else "Value"
    return line_plot(
        series,
        x_label=f"{across}, changed alone. A marker is the value found.",
        y_label=f"Change in the criterion (the rule is at −{FLAT})",
        x_range=(0, 1) if is_scaled else profiles[0].ends,
        levels=[-FLAT],
    )


def comparison_figure(comparison: DesignComparison) -> Illustration:
    return Illustration("comparison", "The designs compared", comparison_plot(comparison))


def comparison_plot(comparison: DesignComparison) -> Drawing:
    """The criterion against the parameter with the most values, with a line for each setting of
    the others, and the best design marked."""
    designs, criterion, best = comparison.designs, comparison.criterion, comparison.best
    across = max(best.parameters, key=lambda name: len({d.parameters[name] for d in designs}))

    def line_of(design: Variant) -> str:
        return point_text({name: x for name, x in design.parameters.items() if name != across})

    def point_of(design: Variant) -> tuple[float, float]:
        return float(design.parameters[across]), design.simulation.of(criterion)

    lines = {label: sorted(map(point_of, own)) for label, own in grouped(designs, line_of).items()}
    highest = sorted(lines, key=lambda label: -max(y for _, y in lines[label]))[:_MOST_LINES]
    series = []
    for label in sorted(highest, key=list(lines).index):
        points = lines[label]
        x, y = zip(*points, strict=True)
        if label == line_of(best):
            where = f"{across} = {numerals.stated(best.parameters[across])}"
            label = f"{label or 'Simulated'} (best at {where})"
            series.append(Series(label, x, y, [point_of(best)]))
        else:
            series.append(Series(label, x, y, points if len(points) == 1 else ()))
    title = criterion_text(criterion)
    if criterion[0] == "success":
        title = f"Chance of success: {title}"
    if len(series) < len(lines):
        title += f" (the best {len(series)} of {len(lines)} lines)"
    return line_plot(series, x_label=across, y_label=title)
