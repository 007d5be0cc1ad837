"""The figures of a strategy and of a run."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gmcp.common.errors import GmcpError
from gmcp.figure.compose import figures
from gmcp.figure.contents import Moment, strategy_diagram
from gmcp.figure.decision import with_decision
from gmcp.figure.figure import Figure
from gmcp.figure.notation import Notation
from gmcp.figure.text import SMALL_SIZE, Lines, Styled, line
from gmcp.model.hypotheses import GraphState
from gmcp.model.strategy import Strategy
from gmcp.results.run import Result

MOST_NODES = 60
_USUAL = Notation()
_MARKED = "#b3261e"


def strategy_figure(strategy: Strategy, notation: Notation = _USUAL) -> Figure:
    """The strategy before any test."""
    return _figures(strategy, [Moment(strategy.initial_state)], notation)[0]


def supposed_figure(strategy: Strategy, state: GraphState) -> Figure:
    """The graph that is left without some nodes, with every node in its first place."""
    gone = (
        name for node in strategy.nodes if node.name not in state.weights for name in node.names
    )
    moment = Moment(_as_written(state, strategy), dict.fromkeys(gone, ""))
    return _figures(strategy, [Moment(strategy.initial_state), moment], _USUAL)[1]


def marked_figure(strategy: Strategy, marks: Mapping[str | tuple[str, str], str]) -> Figure:
    """With a word on some nodes and transitions, which shows without colour too."""

    def mark(key: str | tuple[str, str]) -> Lines:
        word = Styled(marks.get(key, ""), bold=True)
        return (line(word, size=SMALL_SIZE, colour=_MARKED),) if word.text else ()

    moment = Moment(strategy.initial_state)
    diagram = strategy_diagram(strategy, moment, _USUAL)
    boxes = tuple(replace(box, lines=box.lines + mark(box.key)) for box in diagram.boxes)
    arrows = tuple(replace(a, label=a.label + mark((a.source, a.target))) for a in diagram.arrows)
    marked = replace(diagram, boxes=boxes, arrows=arrows)
    return figures([with_decision(marked, strategy, moment)])[0]


def run_figures(result: Result, notation: Notation = _USUAL) -> list[Figure]:
    """The graph at the start and after each step, on one canvas with every node in one place.

    A step that changes nothing has the same Figure object as the one before.
    """
    moments = _moments(result)
    distinct = {id(moment): moment for moment in moments}
    drawn = dict(zip(distinct, _figures(result.strategy, distinct.values(), notation), strict=True))
    return [drawn[id(moment)] for moment in moments]


def _figures(strategy: Strategy, moments: Iterable[Moment], notation: Notation) -> list[Figure]:
    if len(strategy.nodes) > MOST_NODES:
        raise GmcpError(
            f"{strategy.file} has {len(strategy.nodes)} nodes, and a figure of more than "
            f"{MOST_NODES} cannot be read on a page. Show its transitions as a table instead."
        )
    diagrams = ((strategy_diagram(strategy, moment, notation), moment) for moment in moments)
    return figures([with_decision(diagram, strategy, moment) for diagram, moment in diagrams])


def _moments(result: Result) -> list[Moment]:
    """The start, then one for each step. A step that changes nothing repeats the same object."""
    strategy = result.strategy
    moments = [Moment(strategy.initial_state)]
    for step in result.steps:
        moment = _decided(moments[-1], result, strategy.analyses.index(step.analysis))
        if step.rejected:
            moment = replace(
                moment,
                state=_as_written(step.graph.state, strategy),
                rejected={**moment.rejected, step.hypothesis: step.analysis},
                harms=(*moment.harms, step.hypothesis) if step.harm else moment.harms,
            )
        moments.append(moment)
    moments[-1] = _decided(moments[-1], result, len(strategy.analyses))
    return moments


def _as_written(state: GraphState, strategy: Strategy) -> GraphState:
    """Transitions that no rejection has touched get back what the engine does not keep: their
    symbols, and the eps in 1 − eps."""
    strategy = strategy.outline
    touched = {edge.source for edge in strategy.transitions if edge.target not in state.weights}
    kept = (e for e in strategy.transitions if e.source in state.weights.keys() - touched)
    updated = (edge for edge in state.transitions if edge.source in touched)
    return GraphState(state.weights, (*kept, *updated))


def _decided(moment: Moment, result: Result, before: int) -> Moment:
    """A rule that does not bind is only advice, until later results show what was done."""
    strategy, taken, going = result.strategy, dict[int, str | None](), None
    for report in result.interims:
        at = strategy.analyses.index(report.analysis)
        shown = report.continues if report.taken is None and report.binding else report.taken
        if at < before and report.recommended and shown is not None:
            going, decision = shown, next(d for d in strategy.decisions if d.analysis == at)
            paths = [report.recommended] if set(going) == set(report.continues) else []
            paths += [path for path in decision.paths if set(path.continues) == set(going)]
            # The results do not show which size was chosen.
            taken |= {} if decision.resizes else {at: paths[0].name if paths else None}
    is_same = (going, taken) == (moment.continuing, moment.paths)
    return moment if is_same else replace(moment, continuing=going, paths=taken)
