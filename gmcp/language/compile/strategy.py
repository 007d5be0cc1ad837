"""From text to a Strategy: parse, compile each kind of statement, check the whole."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from gmcp.common.errors import GmcpError, Span
from gmcp.language.checks.lint import lint
from gmcp.language.checks.soundness import check_soundness
from gmcp.language.compile.arithmetic import overridden
from gmcp.language.compile.assume.blocks import with_assumptions
from gmcp.language.compile.design import with_design
from gmcp.language.compile.families import with_families, with_gatekeeping
from gmcp.language.compile.futility import check_futility
from gmcp.language.compile.local_tests import with_local_tests
from gmcp.language.compile.nodes import compile_nodes
from gmcp.language.compile.scenarios import compile_scenarios
from gmcp.language.compile.scope import Range, Scope, between
from gmcp.language.compile.transitions import compile_transitions
from gmcp.language.faults import Abandoned, Faults, Syntax, span_of
from gmcp.language.syntax.parse import parse
from gmcp.language.syntax.tokens import with_plain_line_ends
from gmcp.language.syntax.trees import branches, label_of, leaves, name_of, names_in
from gmcp.methods.weighting.graphical import Graphical
from gmcp.model import limits
from gmcp.model.design import Design
from gmcp.model.exact import exact_text
from gmcp.model.strategy import StopRule, Strategy, Success


def compile_strategy(
    text: str,
    file: str = "<string>",
    parameters: Mapping[str, object] | None = None,
    encoding_note: str = "",
) -> Strategy:
    """The strategy, with its warnings; or a StrategyError with every independent fault."""
    if len(text) > limits.STRATEGY_BYTES:
        raise GmcpError(
            f"{file}: the text is over the limit of {limits.STRATEGY_BYTES:,} characters."
        )
    text = with_plain_line_ends(text)
    faults = Faults(text, file)
    parsed = parse(text, faults)
    if parameters and not faults.errors:
        return compile_strategy(overridden(text, parsed, parameters), file, None, encoding_note)
    if encoding_note:
        faults.warning("encoding", Span(), "the file's encoding was assumed", encoding_note)
    strategy = compiled(Scope(parsed, faults), text, file)
    return replace(strategy, warnings=faults.diagnostics)


def compiled(scope: Scope, text: str, file: str) -> Strategy:
    faults, parsed = scope.faults, scope.parsed
    if not scope.node_of and not parsed.lost_words:
        remedy = "Add a line for each: hypothesis NAME { weight SHARE }"
        faults.error("missing-hypothesis", Span(), "the strategy has no hypothesis", remedy)
    alpha, reserves = _alpha(scope), []
    for line in scope.statements("reserve") if alpha else ():
        if alpha and (amount := scope.optional(_reserve, line, alpha)):
            alpha -= amount
            reserves.append((amount, label_of(line)))
    errors_before = faults.errors
    nodes = compile_nodes(scope, alpha)
    # Checks against the nodes' looks would mislead if those had fallen back on defaults.
    sound = faults.errors == errors_before and not parsed.incomplete
    is_declared_once = len(scope.node_of) == sum(len(node.members) for node in nodes)
    sound = sound and is_declared_once and "analyses" not in parsed.lost_words
    stops, successes = scope.statements("stop"), scope.statements("success")
    scope.distinct(map(name_of, stops), "a stop rule at")
    claims = scope.statements("claim")
    scope.distinct(map(name_of, claims), "a claim at")
    for line in claims[limits.CLAIMS :][:1]:
        message = f"there are more than {limits.CLAIMS} `claim at` statements"
        faults.error("limit", line, message, "Each doubles the work of the adjusted p-values.")
    scope.distinct(map(name_of, successes), "the success criterion")
    scope.statement("the language version", "version")
    title = scope.statement("the title", "title")
    ties = scope.statement("the rule for ties", "ties")
    strategy = Strategy(
        alpha=alpha or Fraction(1, 40),
        sides=scope.sides,
        reserves=tuple(sorted(reserves)),
        analyses=scope.analyses,
        nodes=nodes,
        design=Design(Graphical()),
        transitions=compile_transitions(scope, nodes),
        title=label_of(title) if title else "",
        ties_reject=not ties or "reject" in leaves(ties),
        stops=tuple(sorted(scope.each(_stop, stops), key=lambda stop: stop.analysis)),
        claims=tuple(sorted(scope.each(_stop, claims), key=lambda claim: claim.analysis)),
        successes=scope.each(_success, successes),
        layout=scope.optional(_layout, scope.statement("the layout", "layout")) or (),
        parameters=tuple(sorted(scope.arithmetic.values.items())),
        source=text,
        file=file,
    )
    strategy = with_families(scope, strategy)
    if sound:
        check_soundness(strategy, faults)
        errors_before = faults.errors
        strategy = with_design(scope, strategy)
        # Any earlier error may have cost an adaptive design one of its parts, in silence.
        is_adaptive = scope.statements("decide", "statistic", "combine", "arms")
        sound = faults.errors == (0 if is_adaptive else errors_before)
    if sound:
        if strategy.design.passes_alpha and not strategy.design.branches:
            strategy = with_gatekeeping(scope, with_local_tests(scope, strategy))
        strategy = with_assumptions(scope, strategy)
        check_futility(scope, strategy)
    strategy = replace(strategy, scenarios=compile_scenarios(scope, strategy, sound=sound))
    faults.raise_errors()
    lint(strategy, faults, [name for s in scope.statements("analyses") for name in names_in(s)])
    return strategy


def _alpha(scope: Scope) -> Fraction | None:
    """The familywise level, or None if it did not compile."""
    line = scope.statement("alpha", "familywise_alpha")
    if not line and not any(word.lower() == "alpha" for word in scope.parsed.lost_words):
        remedy = "Add the protocol's: alpha LEVEL one-sided, or: alpha LEVEL two-sided"
        scope.error("missing-alpha", Span(), "the strategy states no alpha", remedy)
    return scope.optional(Scope.number, line, "alpha", between(0, 1).or_percentage())


def _reserve(scope: Scope, line: Syntax, left: Fraction) -> Fraction:
    rule = f"above 0 and below the alpha that is left, {exact_text(left)}"
    return scope.number(line, "the reserve", Range(lambda amount: 0 < amount < left, rule))


def _stop(scope: Scope, line: Syntax) -> StopRule:
    unless, analysis = scope.optional(Scope.condition, line), scope.analysis(name_of(line))
    if unless is None:
        raise Abandoned
    return StopRule(analysis, unless, span_of(line))


def _success(scope: Scope, line: Syntax) -> Success:
    return Success(label_of(line), scope.condition(line))


def _layout(scope: Scope, block: Syntax) -> tuple[tuple[str | None, ...], ...]:
    rows = [leaves(row) for row in branches(block)]
    names = scope.distinct((name for row in rows for name in row if name != "_"), "the node")
    placed = scope.graph_nodes(names)
    every = dict.fromkeys(scope.family_of.get(node, node) for node in scope.node_of.values())
    missing = [node for node in every if node not in placed]
    if missing and not scope.is_incomplete(block):
        message = f"the layout leaves out {', '.join(missing)}"
        scope.error("incomplete-layout", block, message, "Put every node in a row.")
    return tuple(tuple(None if name == "_" else str(name) for name in row) for row in rows)
