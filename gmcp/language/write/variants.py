"""A strategy with other values for its `let`s, weights and shares: quickly, or as text."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

from lark import Token, Tree

from gmcp.common.errors import GmcpError
from gmcp.language.compile.families import with_members
from gmcp.language.compile.scope import Scope
from gmcp.language.compile.strategy import compile_strategy, compiled
from gmcp.language.faults import Faults, Syntax
from gmcp.language.syntax.parse import Parsed, statements_of
from gmcp.language.syntax.trees import leaves
from gmcp.language.write.edits import EditedText
from gmcp.language.write.sizes import resized
from gmcp.methods.weighting.graphical import Graphical
from gmcp.model.exact import Exact, literal
from gmcp.model.hypotheses import Share, Transition
from gmcp.model.strategy import Strategy
from gmcp.results.optimum import Values


class Variants:
    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        statements = statements_of(strategy.source)
        self._statements = [line for line in statements if line.data != "scenario"]
        delays = (delay for line in statements for delay in line.find_data("delay"))
        self.stages = frozenset(str(leaves(delay)[0]) for delay in delays)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.strategy,)

    def with_sizes(self, names: Sequence[str], factor: float) -> "Variants":
        return Variants(resized(self.strategy, names, factor))

    def with_lets(self, values: Values) -> Strategy:
        """From the tree that is already parsed, with every check. Its `source` is unchanged."""
        text, file = self.strategy.source, self.strategy.file

        def changed(line: Syntax) -> Syntax:
            if line.data != "let" or (value := values.get(("let", leaves(line)[0]))) is None:
                return line
            top, bottom = (Token("NUMBER", str(x)) for x in Fraction(str(value)).as_integer_ratio())
            ratio = Tree("sum", [top, Token("OVER", "/"), bottom], line.meta)
            return Tree("let", [leaves(line)[0], ratio], line.meta)

        parsed = Parsed(list(map(changed, self._statements)))
        strategy = compiled(Scope(parsed, Faults(text, file)), text, file)
        if strategy.design.interim and (found := strategy.design.interim.inflation(strategy)):
            raise GmcpError(f"{found.message}. {found.remedy}")
        return strategy

    @staticmethod
    def with_graph(strategy: Strategy, values: Values) -> Strategy:
        if not any(name[0] != "let" for name in values):
            return strategy

        def share(old: Share, *name: str) -> Share:
            return Share(values[name]) if name in values else old

        families = [replace(f, weight=share(f.weight, "weight", f.name)) for f in strategy.families]
        own = {h: Share(f.weight.limit / len(f.names)) for f in families for h in f.names}
        weights = (own.get(n.name) or share(n.weight, "weight", n.name) for n in strategy.nodes)
        nodes = (replace(n, weight=w) for n, w in zip(strategy.nodes, weights, strict=True))
        edges = (
            Transition(e.source, e.target, share(e.share, "share", e.source, e.target), e.start)
            for e in strategy.outline.transitions
        )
        arrows = tuple(edge for edge in edges if edge.share.value)
        strategy = replace(strategy, nodes=tuple(nodes), transitions=arrows)
        return with_members(strategy, tuple(families)) if families else strategy

    def written(self, values: Values) -> Strategy:
        """Compiled from the user's text, in which only the values that differ are rewritten."""
        text, file = self.strategy.source, self.strategy.file
        for name, value in self.strategy.parameters:
            if values.get(("let", name), value) != value:
                text = EditedText(text).with_let(name, literal(values["let", name]))
        graph = compile_strategy(text, file).outline
        levels = {s.names[0] for s in EditedText(text).outline() if s.kind == "level"}
        for node in graph.nodes:
            weight: Exact = values.get(("weight", node.name), node.weight.value)
            if weight != node.weight.value:
                amount = weight * graph.alpha if node.name in levels else weight
                text = EditedText(text).with_weight(node.name, literal(amount))
        for edge in graph.transitions:
            share: Exact = values.get(("share", edge.source, edge.target), edge.share.value)
            if share != edge.share.value:
                new = literal(share) if share else ""
                text = EditedText(text).with_share(edge.source, edge.target, new)
        return compile_strategy(text, file)


def holm(strategy: Strategy) -> Strategy | None:
    """Holm's graph for its own, with its looks, gates and conditions, if it can have one."""
    names = [node.name for node in strategy.nodes]
    is_bound = any(node.futility and node.futility.binding for node in strategy.nodes)
    if len(names) < 2 or is_bound or not strategy.design.passes_alpha:
        return None
    weight, share = Share(Fraction(1, len(names))), Share(Fraction(1, len(names) - 1))
    return replace(
        strategy,
        nodes=tuple(replace(node, weight=weight) for node in strategy.nodes),
        transitions=tuple(Transition(a, b, share) for a, b in permutations(names, 2)),
        local_tests=(),
        families=(),
        design=replace(strategy.design, weighting=Graphical()),
    )
