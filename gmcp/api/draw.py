"""Drawing a strategy, or a run of it."""

from collections.abc import Sequence

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath
from gmcp.common.wording import counted, suggestion
from gmcp.engine.policy import run_case
from gmcp.figure.figure import DPI, Figure, format_of
from gmcp.figure.notation import Notation
from gmcp.figure.strategy import run_figures, strategy_figure, supposed_figure
from gmcp.model.graph import Graph
from gmcp.model.strategy import Strategy
from gmcp.results.run import Result


def draw(
    subject: Strategy | Result,
    path: FilePath | None = None,
    *,
    weights: bool = False,
    symbols: bool = False,
    labels: bool = True,
    legend: bool = True,
    step: int | None = None,
    boundaries: bool | str | Sequence[str] = False,
    dpi: int = DPI,
    overwrite: bool = False,
) -> Figure:
    """The figure of a strategy, or of a result after `step` steps (by default, all of them).

    With a path it is also saved, as SVG, PNG, PDF or DOT according to the extension. `weights`
    shows weights instead of levels, and `symbols` shows expressions instead of their values.
    `boundaries` plots the boundaries instead of the graph, of all hypotheses or of those named.
    """
    if path is not None:
        format_of(path)
    notation = Notation(weights=weights, symbols=symbols, labels=labels, legend=legend)
    if boundaries and isinstance(subject, Strategy | Result):
        if weights or symbols or step is not None:
            raise GmcpError("Boundaries have no weights, symbols or steps. Leave those out.")
        figure = _boundary_figure(subject, () if boundaries is True else boundaries)
    elif isinstance(subject, Result):
        shown = _checked_step(step, len(subject.steps))
        figure = run_figures(subject, notation)[shown]
    elif not isinstance(subject, Strategy):
        raise GmcpError(
            f"gmcp.draw was given a {type(subject).__name__}. Give it a strategy from gmcp.load "
            "or a result from gmcp.run."
        )
    elif step is not None:
        raise GmcpError("A strategy has no steps. Draw a run or a scenario, or leave out the step.")
    else:
        figure = strategy_figure(subject, notation)
    if path is not None:
        figure.save(path, dpi=dpi, overwrite=overwrite)
    return figure


def _boundary_figure(subject: Strategy | Result, names: str | Sequence[str]) -> Figure:
    # A graph is drawn without scipy.
    from gmcp.api.bounds import named_nodes, own_levels
    from gmcp.engine.bounds import planned_plots, run_plots
    from gmcp.figure.plot import boundary_figure

    if isinstance(subject, Strategy):
        return boundary_figure(planned_plots(own_levels(subject, names)))
    nodes = named_nodes(subject.strategy, names) or subject.strategy.nodes
    return boundary_figure(list(run_plots(subject, nodes)))


def supposed(strategy: Strategy, names: Sequence[str]) -> tuple[Figure, list[str]]:
    """The figure if these nodes were rejected in turn, and why that could not happen."""
    known = {node.name: node for node in strategy.nodes}
    members = {family.name: family.names for family in strategy.families}
    each = dict.fromkeys(member for name in names for member in members.get(name, [name]))
    nodes = [known[name] for name in each if name in known]
    if not nodes:
        return strategy_figure(strategy), []
    if not strategy.design.passes_alpha:
        return strategy_figure(strategy), ["This design passes no alpha along arrows."]
    share = strategy.design.level(strategy) / strategy.alpha
    weights = {node.name: node.weight.limit * share for node in strategy.nodes}
    graph, rejected, notes = Graph.of(strategy, weights if share < 1 else None), list[str](), []
    for node in nodes:
        if not graph.totals[node.name]:
            notes.append(f"{node.name} had no alpha at its turn, so it could not be rejected then.")
        elif node.requires and not node.requires.holds(rejected):
            notes.append(f"{node.name} requires {node.requires}, so it could not be rejected then.")
        graph, rejected = graph.without(node.name), [*rejected, *node.names]
    return supposed_figure(strategy, graph.state), notes


def scenario_result(strategy: Strategy, name: str) -> Result:
    cases = {case.name: case for case in strategy.scenarios}
    if name not in cases:
        remedy = suggestion(name, cases) or "Add one with `scenario NAME { ... }`."
        raise GmcpError(f"{strategy.file} has no scenario {name}. {remedy}")
    return run_case(strategy, cases[name])


def _checked_step(step: int | None, steps: int) -> int:
    if step is None:
        return steps
    if not isinstance(step, int) or not 0 <= step <= steps:
        raise GmcpError(
            f"There is no step {step!r}: the run has {counted(steps, 'step')}. "
            f"Give a number from 0, the start, to {steps}."
        )
    return step
