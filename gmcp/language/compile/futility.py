"""Compiling futility rules and `reject only if`."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import get_args

from gmcp.common.wording import exact_number, listed
from gmcp.language.compile.arithmetic import has_percentage
from gmcp.language.compile.looks import compile_rule
from gmcp.language.compile.scope import ANY, POSITIVE, Range, Scope, between
from gmcp.language.faults import Abandoned, Place, Syntax, span_of
from gmcp.language.syntax.dialects import in_our_words
from gmcp.language.syntax.trees import branch, branches, leaf, leaves, names_in
from gmcp.model.adaptive import InterimDecision
from gmcp.model.boundaries import SpendingFunction
from gmcp.model.conditions import Condition
from gmcp.model.effect_scale import effect_scale
from gmcp.model.futility import POWER, Futility, FutilityStop, Threshold
from gmcp.model.graph import Graph
from gmcp.model.hypotheses import EffectMeasure, Hypothesis, Node
from gmcp.model.strategy import Strategy

_RANGES = {
    "z": between(-20, 20),
    "p": between(0, 1),
    POWER: between(0, 1).or_percentage(),
    "mean difference": ANY,
    "risk difference": between(-1, 1).or_percentage(),
}
_POWER = Range(lambda power: Fraction(1, 2) <= power < 1, "from 50% to below 100%")
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def with_thresholds(scope: Scope, statement: Syntax, node: Node) -> Node:
    """The node with its futility rule, and its members with their further conditions."""
    members = {member.name: member for member in node.members}
    for line in scope.settings(statement, "only_if"):
        with scope.faults.part():
            looks = _looks(scope, line, node) or [k.analysis for k in node.looks if k.fixed != 0]
            whose = leaf(line)
            for name in [scope.known(whose, members, "member")] if whose else node.names:
                rule = _threshold(scope, line, members[name], for_benefit=True)
                rules = (*members[name].only_if, *(replace(rule, analysis=at) for at in looks))
                members[name] = replace(members[name], only_if=tuple(dict.fromkeys(rules)))
    node = replace(node, members=tuple(members.values()))
    lines = scope.settings(statement, "futility", "beta_spending")
    for line in lines:
        with scope.faults.part():
            node = _with_line(scope, line, node)
    if binding := scope.setting(statement, "`binding futility`", "binding"):
        if node.futility:
            return replace(node, futility=replace(node.futility, binding=True))
        if not lines:
            remedy = "Add one to this block, like this: futility at ANALYSIS when z < NUMBER"
            scope.error("futility", binding, f"{node.name} has no futility bound", remedy)
    return node


def _with_line(scope: Scope, line: Syntax, node: Node) -> Node:
    if line.data == "futility":
        first = [member for member in node.members if member.name in node.stages[0]]
        rule, *_ = (_threshold(scope, line, member, for_benefit=False) for member in first)
        for analysis in _looks(scope, line, node):
            node = _with_bound(scope, line, node, replace(rule, analysis=analysis))
        return node
    spend, power = branches(line)
    _check_look(scope, line, node, node.looks[0].analysis)
    if node.futility:
        raise _repeated(scope, line, node)
    function = compile_rule(scope, spend, len(node.looks))
    assert isinstance(function, SpendingFunction)
    target = scope.number(power, "the power", _POWER)
    return replace(node, futility=Futility((), function, target, span=span_of(line)))


def _with_bound(scope: Scope, place: Place, node: Node, rule: Threshold) -> Node:
    _check_look(scope, place, node, rule.analysis)
    futility = node.futility or Futility(span=span_of(place))
    if futility.spending or futility.at(rule.analysis):
        raise _repeated(scope, place, node)
    thresholds = sorted((*futility.thresholds, rule), key=lambda each: each.analysis)
    return replace(node, futility=replace(futility, thresholds=tuple(thresholds)))


def _repeated(scope: Scope, place: Place, node: Node) -> Abandoned:
    remedy = "Give each look one bound, or let `futility spend` set them all."
    message = f"{node.name} has a futility bound there already"
    return scope.error("repeated-statement", place, message, remedy)


def _check_look(scope: Scope, place: Place, node: Node, analysis: int) -> None:
    if node.look_at(analysis) in (None, len(node.looks) - 1):
        message = f"{node.name} has no interim look at {scope.analyses[analysis]} for futility"
        remedy = "Name a look before its last. One that spends no alpha is written like this: "
        remedy += "at ANALYSIS (FRACTION, futility only), ANALYSIS (1)"
        raise scope.error("futility", place, message, remedy)
    for member in node.members:
        if member.name in node.stages[0] and scope.sides == 2:
            _check_direction(scope, place, member)


def _check_direction(scope: Scope, place: Place, hypothesis: Hypothesis) -> None:
    if not hypothesis.benefit:
        message = f"this rule needs the direction of a benefit, which {hypothesis.name} lacks"
        remedy = "Add `lower is better` or `higher is better` to its block."
        raise scope.error("missing-direction", place, message, remedy)


def _looks(scope: Scope, line: Syntax, node: Node) -> list[int]:
    names = scope.distinct(names_in(line), "the analysis") if branch(line, "names") else []
    for name in names:
        if node.look_at(scope.analysis(name)) is None and line.data == "only_if":
            remedy = f"It is tested at {listed(scope.analyses[k.analysis] for k in node.looks)}."
            raise scope.error("no-look", name, f"{node.name} has no look at {name}", remedy)
    return list(map(scope.analysis, names))


def _threshold(scope: Scope, line: Syntax, member: Hypothesis, *, for_benefit: bool) -> Threshold:
    """It must hold for good results if `for_benefit`, and otherwise for poor ones."""
    tree = branches(line, "threshold")[0]
    words, expression, *under = branches(tree)
    others = ["z", "p"] if for_benefit else ["z", "p", POWER]
    quantity, value = _amount(scope, words, expression, member, others)
    rule = Threshold(0, quantity, str(leaves(tree)[0]), value)
    if rule.is_estimate or (quantity == "z" and scope.sides == 2):
        _check_direction(scope, tree, member)
    rises = member.benefit > 0 if rule.is_estimate else quantity != "p"
    if (rule.relation[0] == ">") != (rises == for_benefit):
        message = f"`{rule}` holds for the {'worse' if for_benefit else 'better'} results"
        remedy = f"Check the direction. Did you mean `{'>' if rises == for_benefit else '<'}`?"
        raise scope.error("threshold", tree, message, remedy)
    if under and quantity != POWER:
        message = "only conditional power is taken under an effect"
        raise scope.error("threshold", under[0], message, "Remove `under` and what follows it.")
    if under:
        _check_direction(scope, tree, member)
        return replace(rule, under=_amount(scope, under[0], branches(under[0])[0], member, []))
    return rule


def _amount(
    scope: Scope, words: Syntax, expression: Syntax, member: Hypothesis, others: list[str]
) -> tuple[str, Fraction]:
    quantity, known = " ".join(leaves(words)), [*others, *filter(None, [member.measure])]
    if quantity not in known:
        choices = [f"`{name}`" for name in known] + ["the `measure` that it must state"]
        message = f"`{quantity[:40]}` is not a figure of {member.name} that can stand here"
        remedy = f"Write {listed(choices[: len(others) + 1], 'or')}."
        if (ours := in_our_words(quantity[:40])) in known:
            remedy = f"Write `{ours}`."
        elif ours in get_args(EffectMeasure) and not member.measure:
            remedy = f"Write `{ours}`, and add `measure {ours}` and its direction to the block."
        raise scope.error("threshold", words, message, remedy)
    value = scope.number(expression, f"the {quantity}", _RANGES.get(quantity, POSITIVE))
    if has_percentage(expression) and quantity not in ("p", POWER, "risk difference"):
        message = f"the percentage would mean a {quantity} of {exact_number(value)}"
        raise scope.error("out-of-range", expression, message, f"Write the {quantity} itself.")
    return quantity, value


def with_futility_stop(scope: Scope, strategy: Strategy, decision: InterimDecision) -> Strategy:
    """For a decision that can only stop the trial. A comparison that stops it alone is also a
    futility bound of its hypothesis."""
    comparisons = {str(comparison): comparison for comparison in decision.comparisons}

    def negated(text: str) -> Condition | str:
        opposite = replace(comparisons[text], relation=_NEGATED[comparisons[text].relation])  # type: ignore[arg-type]
        comparisons[str(opposite)] = opposite
        return str(opposite)

    def joined(operator: str, terms: list[Condition | str]) -> Condition | str:
        return Condition(operator, tuple(terms)) if terms[1:] else terms[0]  # type: ignore[arg-type]

    # The first path that holds is taken. Those before the last that do as it does are idle.
    rest: list[Condition | str] = []
    for path in reversed(decision.paths[:-1]):
        assert path.when
        words = ("or", "and") if path.continues else ("and", "or")
        own = path.when.fold(
            negated if path.continues else str, *(partial(joined, w) for w in words)
        )
        if rest or bool(path.continues) != bool(decision.paths[-1].continues):
            rest = [joined(words[1], [own, *rest])]
    if not rest or decision.adjustment != "none":
        message = "this decision has no path that stops" if not rest else "nothing is adjusted here"
        remedy = "Write `stop when z of NAME < NUMBER`, with no `adjust critical value`. To relax "
        remedy += "the boundaries, state `futility at` and `binding futility` in the hypothesis."
        raise scope.error("decision", decision.span, message, remedy)
    when = rest[0] if isinstance(rest[0], Condition) else Condition("and", tuple(rest))
    nodes, parts = {node.name: node for node in strategy.nodes}, []
    # With one hypothesis and one comparison, the stop is just that hypothesis's futility bound.
    is_same = len(strategy.hypotheses) == len(when.names) == 1
    for text in when.names:
        measure, relation, value = vars(comparisons[text]).values()
        is_same = is_same and relation[0] == "<"
        if measure.kind not in ("z", POWER) or measure.subject not in strategy.hypotheses:
            message = f"a stop on the {measure} is not offered"
            remedy = "It cannot raise the error. State it on the z or the conditional power of a "
            remedy += "hypothesis."
            raise scope.error("not-offered", decision.span, message, remedy)
        node = nodes[strategy.node(measure.subject).name]
        rule = Threshold(decision.analysis, measure.kind, relation, value)
        _check_look(scope, decision.span, node, decision.analysis)
        if relation[0] == "<" and when.holds({text}) and node.stages[0] == (measure.subject,):
            nodes[node.name] = _with_bound(scope, decision.span, node, rule)
        parts.append((text, measure.subject, rule))
    stop = None if is_same else FutilityStop(decision.analysis, when, tuple(parts))
    return replace(strategy, nodes=tuple(nodes.values()), decision=None, futility_stop=stop)


def check_futility(scope: Scope, strategy: Strategy) -> None:
    for node in strategy.nodes:
        if not (futility := node.futility):
            continue
        is_scaled = all(effect_scale(strategy, name) for name in node.stages[0])
        if any(rule.under for rule in futility.thresholds) and not is_scaled:
            message = f"nothing gives the standard error of the effect on {node.name}"
            remedy = "Plan its looks in events or in `information`, or give it an `assume` line."
            scope.error("threshold", futility.span, message, remedy)
        if futility.binding and (refusal := _to_binding(strategy, node, futility)):
            message = f"the futility of {node.name} cannot be binding, as {refusal[1]}"
            remedy = f"{refusal[2]} Remove `binding futility`: the bound may still be obeyed."
            scope.error(refusal[0], futility.span, message, remedy)


def _to_binding(strategy: Strategy, node: Node, futility: Futility) -> tuple[str, str, str] | None:
    others = Graph.of(strategy).after(n.name for n in strategy.nodes if n is not node)
    if not node.weight.limit or others.totals[node.name] != node.weight.limit:
        why = "It is offered only at one level, for which both bounds are solved together."
        return "not-offered", "its level can change", why
    obstacles = {
        "its node has several members": len(node.members) > 1,
        "the strategy has a closed test": strategy.local_tests,
        "its boundary is a classical one": node.boundary and node.boundary.shape(1),
        "it is not stated by z, p or beta spending": any(
            rule.quantity not in ("z", "p") for rule in futility.thresholds
        ),
    }
    why = "Such a design can be valid, but it is not offered."
    return next((("not-offered", text, why) for text, holds in obstacles.items() if holds), None)
