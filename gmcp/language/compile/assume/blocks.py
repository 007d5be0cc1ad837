"""Compiling `assume` blocks. A named block starts from the one without a name."""

from dataclasses import replace

from lark import Token

from gmcp.language.compile.assume.correlations import with_correlations
from gmcp.language.compile.assume.designs import with_design_facts
from gmcp.language.compile.assume.effects import compile_effects
from gmcp.language.compile.assume.facts import (
    About,
    Stated,
    accrual_of,
    dropout_hazard_of,
    duration_of,
    stated_in,
)
from gmcp.language.compile.scope import Scope
from gmcp.language.faults import Abandoned, Syntax, span_of
from gmcp.language.syntax.trees import branches, label_of, leaf, leaves, name_of
from gmcp.model.assumptions import BASE, Assumptions
from gmcp.model.hypotheses import Node
from gmcp.model.quantities import with_statistics_as_nodes
from gmcp.model.strategy import Strategy


def with_assumptions(scope: Scope, strategy: Strategy) -> Strategy:
    statements = scope.statements("assume")
    scope.distinct(map(_name, statements), "the assume block")
    arms = strategy.arms if strategy.has_own_assumptions else ()
    subjects = [*strategy.hypotheses, *arms, *(s.name for s in strategy.statistics)]
    base = next((statement for statement in statements if not leaves(statement)), None)
    inherited = scope.optional(stated_in, base, subjects)
    if base and not inherited:
        return strategy

    def compiled(statement: Syntax) -> Assumptions:
        if inherited and statement is base:
            return _block(scope, strategy, inherited)
        own = stated_in(scope, statement, subjects)
        return _block(scope, strategy, own.over(inherited) if inherited else own)

    return replace(strategy, assumptions=tuple(scope.faults.each(compiled, statements)))


def _name(statement: Syntax) -> Token:
    if leaves(statement):
        return name_of(statement)
    meta, start = statement.meta, statement.meta.start_pos
    return Token("NAME", BASE, start, meta.line, meta.column, end_pos=start + len("assume"))


def _block(scope: Scope, strategy: Strategy, stated: Stated) -> Assumptions:
    # These are checked even where no hypothesis uses them.
    scope.optional(dropout_hazard_of, stated.block.get(About.DROPOUT))
    if follow_up := stated.block.get(About.FOLLOW_UP):
        scope.optional(duration_of, branches(follow_up)[0])
    accrual = scope.optional(accrual_of, stated.block.get(About.ACCRUAL))
    name, errors = _name(stated.statement), scope.faults.errors
    label = label_of(stated.statement) if leaf(stated.statement, "NAME") else ""
    block = Assumptions(str(name), label, accrual=accrual, span=span_of(name))
    if strategy.has_own_assumptions:
        return with_design_facts(scope, strategy, stated, block)
    graph = with_statistics_as_nodes(strategy)
    estimates = ((node, members) for node in graph.nodes for members in _sharing(node, stated))
    found = scope.faults.each(lambda one: compile_effects(scope, *one, stated, accrual), estimates)
    if scope.faults.errors > errors:
        raise Abandoned
    effects = {effect.hypothesis: effect for shared in found for effect in shared}
    ordered = tuple(effects[name] for name in graph.hypotheses if name in effects)
    block = with_correlations(scope, graph, replace(block, effects=ordered), stated)
    tested = tuple(e for e in block.effects if e.hypothesis in strategy.hypotheses)
    return replace(block, effects=tested, untested=block.effects[len(tested) :])


def _sharing(node: Node, stated: Stated) -> list[tuple[str, ...]]:
    """The node's members, grouped by estimate. A gate's effect serves those with none stated."""

    def effect(name: str) -> Syntax | None:
        return stated.hypotheses.get(name, {}).get(About.EFFECT)

    own = effect(node.name)
    if own is None or any(len(stage) > 1 for stage in node.stages):
        return [(name,) for name in node.names]
    shared = tuple(name for name in node.names if (effect(name) or own) is own)
    return [shared, *((name,) for name in node.names if name not in shared)]
