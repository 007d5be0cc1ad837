"""Compiling a hypothesis's looks, spending function and spending time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import cast

from gmcp.common.numerals import Real
from gmcp.common.wording import counted, exact_number, listed, number, shortened
from gmcp.language.compile.arithmetic import expression_text, has_percentage
from gmcp.language.compile.scope import ANY, POSITIVE, Scope, between, from_to
from gmcp.language.faults import Syntax
from gmcp.language.syntax.dialects import in_our_words
from gmcp.language.syntax.errors import report_decimal_comma
from gmcp.language.syntax.repair import respelt
from gmcp.language.syntax.trees import branch, branches, expression_in, leaf, leaves
from gmcp.methods.boundaries import CLASSICAL_BOUNDARIES, SPENDING_FUNCTIONS
from gmcp.methods.boundaries.classical import FixedLevels
from gmcp.model import limits
from gmcp.model.boundaries import BoundaryRule, SpendingFunction
from gmcp.model.effect_scale import stated_scale
from gmcp.model.endpoints import is_ratio
from gmcp.model.hypotheses import InformationUnit, Look, Node, SpendingTime

_SPENDING_TIMES = "fixed_time", "minimum_time", "borrowed_time"
_FIXING = "nominal", "boundary_estimate", "futility_only"
# By statement: its rules, and what one is called.
_RULES: dict[str, tuple[Mapping[str, type[BoundaryRule]], str]] = {
    "spend": (SPENDING_FUNCTIONS, "spending function"),
    "boundary": (CLASSICAL_BOUNDARIES, "classical boundary"),
}
_LARGEST_Z = 20
_LARGEST_LEVEL = Fraction(1, 5)


def with_looks(scope: Scope, statement: Syntax, node: Node) -> Node:
    """The node with its looks and, if it has several, the rule for their boundaries."""
    at = scope.setting(statement, "the looks", "looks")
    line = scope.setting(statement, "the spending", "spend", "boundary")
    time = scope.setting(statement, "the spending time", *_SPENDING_TIMES)
    is_incomplete, errors = scope.is_incomplete(statement), scope.faults.errors
    count = None if at or is_incomplete else 1
    if planned := scope.optional(compile_looks, at):
        node, count = replace(node, looks=planned[0], unit=planned[1]), len(planned[0])
    rule, timing = scope.optional(compile_rule, line, count), scope.optional(_time, time, count)
    interims = branches(at)[:-1] if at else []
    # Fisher's combination has boundaries of its own.
    is_fisher = any(leaves(combine) == ["fisher"] for combine in scope.statements("combine"))
    if not (line or is_incomplete or is_fisher or all(branches(k, *_FIXING) for k in interims)):
        message = f"{node.name} has several looks and no spending function"
        remedy = f"Add `spend` to its block, with {listed(list(SPENDING_FUNCTIONS), 'or')}."
        scope.error("missing-spending", at or statement, message, remedy)
    if line and rule and not at and count == 1 and len(scope.analyses) > 1:
        only = f"{node.name} is tested only at {scope.analyses[-1]}"
        message = f"{only}, so `{line.data}` does nothing"
        scope.warning("unused-spending", line, message, "List its looks with `at`.")
    if len(node.looks) == 1:
        return node
    node = replace(node, boundary=rule or FixedLevels(), spending_time=timing or node.spending_time)
    if scope.faults.errors > errors or is_incomplete:
        return node
    if time and not (node.spending and node.spending.uses_time):
        what = "cumulative shares are" if node.spending else "the boundaries are"
        message = f"{what} fixed by look, so a spending time cannot apply"
        scope.error("spending-time", time, message, "Remove the spending time.")
    looks = list(node.looks)
    for k, tree in enumerate(interims):
        with scope.faults.part():
            looks[k] = _with_nominal(scope, tree, node, k)
    return replace(node, looks=tuple(looks))


def _with_nominal(scope: Scope, tree: Syntax, node: Node, k: int) -> Look:
    """An interim look, with the boundary that its estimate or the node's rule fixes."""
    look, rule = node.looks[k], node.boundary or FixedLevels()
    if look.futility_only:
        shares = (Fraction(0), *rule.parameters)
        if node.spending and not node.spending.uses_time and shares[k + 1] > shares[k]:
            message = "a look for futility only spends no alpha, but its cumulative share rises"
            remedy = f"Give it the share {exact_number(shares[k])}."
            raise scope.error("spending-order", tree, message, remedy)
        return look
    if branches(tree, *_FIXING) and rule.keyword in CLASSICAL_BOUNDARIES and not node.spending:
        message = f"`boundary {rule}` sets every interim boundary, and this look states its own"
        remedy = "The two together are not offered. Remove one, or use `spend`."
        raise scope.error("not-offered", tree, message, remedy)
    z: Real | None = rule.interim_z()
    if line := branch(tree, "boundary_estimate"):
        z = _z_of_estimate(scope, line, node, look)
    if z is None:
        return look
    # Twelve figures are the same on every machine.
    return replace(look, nominal=Fraction(f"{scope.sides * math.erfc(z / math.sqrt(2)) / 2:.11e}"))


def _z_of_estimate(scope: Scope, line: Syntax, node: Node, look: Look) -> float:
    measure, scales = " ".join(leaves(line)), {stated_scale(node, h) for h in node.members}
    if len(scales) > 1:
        message = f"the members of {node.heading} differ in their measures or margins"
        remedy = "They share one boundary. State it as a p-value: nominal NUMBER"
        raise scope.error("boundary-estimate", line, message, remedy)
    if not (scale := scales.pop()) or scale.measure != measure:
        message = f"the block of {node.name} does not give the standard error of a {measure}"
        remedy = (
            "State that `measure` and its direction, with looks in events for a hazard or rate "
            "ratio, or else in `information` (1 / variance). Or write a `nominal` p-value."
        )
        raise scope.error("boundary-estimate", line, message, remedy)
    estimate = scope.number(line, f"the {measure}", POSITIVE if is_ratio(scale.measure) else ANY)
    z = scale.z_at(float(estimate), float(look.information or 1))
    if not 0 < z < _LARGEST_Z:
        message = f"the {measure} {exact_number(estimate)} stands for z = {number(z)}"
        remedy = f"An efficacy boundary is a benefit, with z between 0 and {_LARGEST_Z}."
        raise scope.error("out-of-range", line, message, remedy)
    return z


def compile_looks(scope: Scope, line: Syntax) -> tuple[tuple[Look, ...], InformationUnit]:
    trees = branches(line, "look")
    compiled = scope.faults.all(lambda tree: _look(scope, tree, trees), trees)
    looks, unit = tuple(look for look, _ in compiled), compiled[0][1]
    for tree, ((before, _), (look, own_unit)) in zip(trees[1:], pairwise(compiled), strict=True):
        here, earlier = scope.analyses[look.analysis], scope.analyses[before.analysis]
        if look.analysis <= before.analysis:
            order = ", ".join(scope.analyses)
            remedy = f"List each look once, in the order of the analyses: {order}."
            raise scope.error("look-order", tree, f"{here} is listed after {earlier}", remedy)
        if own_unit != unit:
            message = f"the information at {here} is in another unit than at {earlier}"
            remedy = "Use one unit for all the looks: fractions, events or patients."
            raise scope.error("mixed-units", tree, message, remedy)
        amount, previous = look.information or Fraction(0), before.information or Fraction(0)
        if amount < previous * (1 + limits.INFORMATION_GROWTH):
            message = (
                f"information does not increase from {exact_number(previous)} at {earlier} to "
                f"{exact_number(amount)} at {here}"
            )
            growth = f"{limits.INFORMATION_GROWTH:.3%}"
            remedy = f"Give cumulative amounts, each at least {growth} above the one before."
            raise scope.error("information-order", tree, message, remedy)
    last = looks[-1].information
    if unit == "fraction" and last is not None and last != 1:
        message = f"the last look is at information fraction {exact_number(last)}"
        remedy = "Fractions end at 1. Give each percentage its sign, and each count its unit: "
        remedy += f"({exact_number(last)} events) or ({exact_number(last)} patients)."
        raise scope.error("information-end", trees[-1], message, remedy)
    if (looks[0].information or 1) * 10**9 < (last or 1):
        message = "the first look has less than a billionth of the information"
        raise scope.error("limit", trees[0], message, "Correct the amount, or remove the look.")
    return looks, unit


def information_of(scope: Scope, tree: Syntax) -> tuple[Fraction, InformationUnit]:
    unit = cast(InformationUnit, str(leaf(tree) or "fraction"))
    amount = scope.positive(tree, "the information")
    if unit != "fraction" and has_percentage(tree):
        message = f"this is read as the amount {exact_number(amount)} {unit}, not as a fraction"
        scope.warning("doubtful-information", tree, message, f"For a fraction, remove `{unit}`.")
    return amount, unit


def _look(scope: Scope, tree: Syntax, looks: list[Syntax]) -> tuple[Look, InformationUnit]:
    name = leaves(tree)[0]
    analysis = scope.analysis(name)
    amounts = branches(tree, "information")
    if len(amounts) > 1 and amounts[1].meta.start_pos == amounts[0].meta.end_pos + 1:
        halves = map(expression_in, amounts[:2])
        raise report_decimal_comma(scope.faults, amounts[1], *map(expression_text, halves))
    stated = scope.only(amounts, f"the information at {name}")
    fixed = scope.only(branches(tree, *_FIXING), f"the boundary at {name}")
    if stated is None and len(looks) > 1:
        message = f"the look at {name} has no planned information"
        remedy = f"With several looks each needs it: {name} (FRACTION) or {name} (COUNT events)."
        raise scope.error("missing-information", tree, message, remedy)
    if fixed and tree is looks[-1]:
        message = f"the last look, at {name}, takes all the alpha that is left"
        remedy = "Only a look before it can have a fixed boundary, or be for futility only."
        raise scope.error("misplaced-nominal", fixed, message, remedy)
    if stated is None:
        return Look(analysis), "fraction"
    information, unit = information_of(scope, stated)
    nominal, estimate = branch(tree, "nominal"), branch(tree, "boundary_estimate")
    return Look(
        analysis,
        information,
        scope.number(nominal, "the boundary", between(0, 1)) if nominal else None,
        scope.number(estimate, "the boundary") if estimate else None,
        futility_only=bool(branch(tree, "futility_only")),
    ), unit


def compile_rule(scope: Scope, line: Syntax, looks: int | None) -> BoundaryRule:
    """`looks` is their number, or None where they did not compile."""
    rules, what = _RULES[line.data]
    typed = leaves(line)[0]
    hint = "" if typed in rules else _rule_meant(line) or f"Use {listed(list(rules), 'or')}."
    name = scope.known(typed, rules, what, {typed.lower(): hint})
    rule, shape = rules[name], rules[name].parameter
    if issubclass(rule, SpendingFunction) and not rule.uses_time:
        return rule(_rising_to_one(scope, line, looks, "cumulative share", flat=True))
    if len(branches(line)) != bool(shape):
        message = f"{name} takes {'one parameter' if shape else 'no parameter'}"
        form = f"{line.data} {name}"
        remedy = f"The form is: {form}(NUMBER)" if shape else f"Write: {form}"
        raise scope.error("spending-parameters", line, message, remedy)
    if shape is None:
        return rule()
    return rule((scope.number(line, f"the parameter of {name}", between(shape.least, shape.most)),))


def _rule_meant(line: Syntax) -> str:
    """The line with a rule that we have, under the other statement if only that has it."""
    stated, name = in_our_words(f"{line.data} {leaves(line)[0][:50]}").split(maxsplit=1)
    arguments = shortened(", ".join(map(expression_text, branches(line))), 200)
    for keyword in (stated, *_RULES):
        if close := respelt(name, _RULES[keyword][0]):
            return f"Write: {keyword} {close[0]}" + (f"({arguments})" if arguments else "")
    return ""


def _time(scope: Scope, line: Syntax, looks: int | None) -> SpendingTime:
    if line.data == "minimum_time":
        return SpendingTime("minimum")
    if line.data == "borrowed_time":
        return SpendingTime("of", node=scope.node_of[scope.hypothesis(leaves(line)[0])])
    return SpendingTime("fixed", _rising_to_one(scope, line, looks, "spending time", flat=False))


def _rising_to_one(
    scope: Scope, line: Syntax, looks: int | None, what: str, *, flat: bool
) -> tuple[Fraction, ...]:
    """A value for each look. Two may be equal if `flat`."""
    arguments = branches(line)
    if not arguments or (looks is not None and len(arguments) != looks):
        message = f"{counted(len(arguments), what)} for {counted(looks or 1, 'look')}"
        raise scope.error("spending-parameters", line, message, "Give one for each look.")
    values: list[Fraction] = []
    for argument in arguments:
        value = scope.number(argument, f"the {what}", from_to(0, 1))
        previous = values[-1] if values else Fraction(0)
        if value < previous or (value == previous and not flat):
            message = f"the {what} goes from {exact_number(previous)} to {exact_number(value)}"
            raise scope.error("spending-order", argument, message, "It must rise to 1.")
        values.append(value)
    if values[-1] != 1:
        message = f"the last {what} is {exact_number(values[-1])}"
        remedy = "It must be 1: the last look spends all that is left of the level."
        if flat and 0 < values[-1] <= _LARGEST_LEVEL:
            last = exact_number(values[-1])
            shares = ", ".join(f"{exact_number(value)}/{last}" for value in values[:-1])
            remedy += f" If these are amounts of alpha, divide by the last: cumulative({shares}, 1)"
        raise scope.error("spending-order", arguments[-1], message, remedy)
    return tuple(values)
