"""Compiling transitions, their short forms and their delays."""

from fractions import Fraction
from itertools import dropwhile, product

from lark import Token

from gmcp.common.wording import listed
from gmcp.language.compile.scope import Range, Scope
from gmcp.language.faults import Abandoned, Place, Syntax, span_of
from gmcp.language.syntax.trees import arrows_in, branch, branches, expression_in, leaf, leaves
from gmcp.model.exact import exact_text
from gmcp.model.hypotheses import Node, Share, Transition

_EDGES_QUOTED = 4


def compile_transitions(scope: Scope, nodes: tuple[Node, ...]) -> tuple[Transition, ...]:
    edges = _Edges(scope, nodes)
    scope.faults.each(edges.add, scope.statements("transition"))
    for source, outgoing in edges.by_source.items():
        _check_sum(scope, source, outgoing)
    return tuple(edge for edge in edges.found.values() if edge.share.value)


class _Edges:
    def __init__(self, scope: Scope, nodes: tuple[Node, ...]) -> None:
        self._scope = scope
        # By node of the graph: itself, or a family's members.
        self._nodes: dict[str, list[Node]] = {name: [] for name in scope.families}
        self.found: dict[tuple[str, str], Transition] = {}
        self.by_source: dict[str, list[Transition]] = {}
        self._recycle_from: dict[str, int | None] = {}
        statements = dict(scope.families)
        for node, statement in zip(nodes, scope.statements("hypothesis"), strict=True):
            self._nodes.setdefault(scope.family_of.get(node.name, node.name), []).append(node)
            statements.setdefault(scope.family_of.get(node.name, node.name), statement)
        for name, statement in statements.items():
            line = scope.only(scope.settings(statement, "recycle"), "`recycle from`")
            self._recycle_from[name] = scope.optional(_recycle_from, line, self._nodes[name])

    def add(self, line: Syntax) -> None:
        scope = self._scope
        stated, delay = branch(line, "share"), branch(line, "delay")
        share = scope.optional(Scope.share, stated, "the share")
        start = scope.optional(start_of, delay)
        scope.graph_nodes(name for names in branches(line, "names") for name in leaves(names))
        if (stated and share is None) or (delay and start is None):
            raise Abandoned
        for sources, targets in arrows_in(line):
            if stated and len(targets) > 1 and not leaf(stated, "EACH"):
                message = "with several targets this could be the share of each or of all together"
                remedy = "Add `each` after the share, or leave the share out to divide equally."
                raise scope.error("ambiguous-share", stated, message, remedy)
            own = share or Share(Fraction(1, len(targets)))
            for source, target in product(sources, targets):
                span = span_of(expression_in(stated) if stated else target)
                with scope.faults.part():
                    self._check_new(source, target)
                    first = self._first_analysis(target, start, delay or target)
                    edge = Transition(str(source), str(target), own, first, span)
                    self.found[edge.source, edge.target] = edge
                    self.by_source.setdefault(edge.source, []).append(edge)

    def _check_new(self, source: Token, target: Token) -> None:
        if source == target:
            message = f"{source} passes alpha to itself"
            raise self._scope.error("self-loop", target, message, "Pass it to another hypothesis.")
        if earlier := self.found.get((source, target)):
            message = f"{source} -> {target} is already on line {earlier.span.line}"
            remedy = "State it once, with its whole share."
            raise self._scope.error("repeated-edge", target, message, remedy)

    def _first_analysis(self, target: str, start: int | None, place: Place) -> int:
        """From which the target may spend the alpha: as the arrow says, or else the target."""
        scope, recycle = self._scope, self._recycle_from[target]
        if start is None:
            return recycle or 0
        if recycle is not None and recycle != start:
            message = f"{target} says `recycle from {scope.analyses[recycle]}`"
            raise scope.error("conflicting-delay", place, message, "Keep one of the two delays.")
        for node in self._nodes[target]:
            _check_delay(scope, start, node, place)
        return start


def _recycle_from(scope: Scope, line: Syntax, nodes: list[Node]) -> int:
    start = start_of(scope, delay := branches(line)[0])
    for node in nodes:
        _check_delay(scope, start, node, delay)
    return start


def start_of(scope: Scope, delay: Syntax) -> int:
    stage = leaves(delay)[0]
    if stage.type == "NAME" and not scope.arithmetic.defines(stage):
        return scope.analysis(stage)
    if stage in scope.analyses:
        message = f"{stage} is both an analysis and a `let`"
        raise scope.error("repeated-name", stage, message, "Rename the `let`.")
    if "analyses" in scope.parsed.lost_words:
        raise Abandoned
    stages = range(1, len(scope.analyses) + 1)
    rule = f"a whole number from 1 to {stages[-1]}, or the name of an analysis"
    return int(scope.number(stage, "the stage", Range(stages.__contains__, rule))) - 1


def _check_delay(scope: Scope, start: int, node: Node, place: Place) -> None:
    if start > (last := node.looks[-1].analysis):
        message = f"{node.name} has no look from {scope.analyses[start]} on"
        remedy = f"Its last look is at {scope.analyses[last]}: recycle from there or earlier."
        raise scope.error("late-recycling", place, message, remedy)
    looks = [look for look in node.looks if not look.futility_only]
    # From the first fixed boundary on, the interim looks that return to the spending function.
    since = dropwhile(lambda look: not look.nominal, looks[:-1])
    if any(looks[0].analysis < start <= look.analysis for look in since if not look.nominal):
        raise scope.error(
            "no-error-control",
            place,
            f"{node.name} has a nominal look and alpha that starts at a middle look",
            "More alpha could then tighten one of its boundaries, and the error control rests "
            "on that never happening. Recycle from its first or last look, or drop `nominal`.",
        )


def _check_sum(scope: Scope, source: str, edges: list[Transition]) -> None:
    over, whole = scope.excess((edge.share, edge.span) for edge in edges)
    if over is not None:
        earlier = [f"{e.share} to {e.target} (line {e.span.line})" for e in edges[:over]]
        quoted = listed(earlier if over <= _EDGES_QUOTED else [*earlier[:_EDGES_QUOTED], "more"])
        message = f"{source} passes on {exact_text(whole)} of its alpha"
        remedy = f"It already passes {quoted}. Lower a share so that the total is at most 1."
        scope.error("weight-sum", edges[over].span, message, remedy)
