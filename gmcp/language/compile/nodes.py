"""Compiling `hypothesis` statements into nodes, and what each hypothesis is about."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar, cast, get_args

from gmcp.common.wording import exact_number, listed, shortened
from gmcp.language.compile.arithmetic import has_percentage
from gmcp.language.compile.futility import with_thresholds
from gmcp.language.compile.looks import with_looks
from gmcp.language.compile.scope import Range, Scope
from gmcp.language.faults import Abandoned, Syntax, span_of
from gmcp.language.syntax.trees import (
    branch,
    branches,
    expression_in,
    label_of,
    leaf,
    leaves,
    members_of,
    names_in,
    own_settings,
)
from gmcp.model.conditions import Condition
from gmcp.model.endpoints import is_ratio
from gmcp.model.exact import exact_text
from gmcp.model.hypotheses import EffectMeasure, Hypothesis, Look, Lookback, Node, Share

T = TypeVar("T")
_MEASURES: tuple[EffectMeasure, ...] = get_args(EffectMeasure)
# A margin beyond this ratio, or below its inverse, was probably meant on another scale.
_WIDEST_RATIO = Fraction(3)
# For the remedy only. A short form is never accepted: `RR` and `difference` have two meanings.
_OTHER_NAMES = {
    "hr": ["hazard ratio"],
    "or": ["odds ratio"],
    "rr": ["risk ratio", "rate ratio"],
    "irr": ["rate ratio"],
    "relative risk": ["risk ratio"],
    "vaccine efficacy": ["hazard ratio", "rate ratio", "risk ratio"],
    "md": ["mean difference"],
    "difference in means": ["mean difference"],
    "rd": ["risk difference"],
    "rate difference": ["risk difference", "mean difference"],
    "difference in proportions": ["risk difference"],
}


def compile_nodes(scope: Scope, alpha: Fraction | None) -> tuple[Node, ...]:
    """Every node, with the defaults in place of any setting that did not compile."""
    lookback = scope.optional(_lookback, scope.statement("the look-back rule", "lookback"))
    ratio = scope.optional(Scope.ratio, scope.statement("the allocation", "allocation"))
    looks = (Look(len(scope.analyses) - 1),)
    default = Node(
        (), (), Share(Fraction(0)), looks, lookback=lookback or "latest", allocation=ratio
    )
    statements = scope.statements("hypothesis")
    nodes = tuple(_node(scope, statement, default, alpha) for statement in statements)
    over, whole = scope.excess((node.weight, node.span) for node in nodes)
    # Each branch of a 2-in-1 design has a sum of its own, which that design checks.
    has_branches = scope.statements("decide") and scope.statements("statistic")
    if over is not None and (not has_branches or scope.statements("combine")):
        owner = scope.families.get(scope.family_of.get(nodes[over].name, ""), statements[over])
        line = scope.settings(owner, "weight", "level")[0]
        message = f"the initial weights sum to {exact_text(whole)}"
        remedy = "Lower them so that the total is at most 1. Fractions such as 1/3 are exact."
        if line.data == "level" and alpha:
            message = f"the initial levels sum to {exact_text(whole * alpha)}"
            less = " less the reserve" if scope.statements("reserve") else ""
            remedy = f"Lower them so that the total is at most alpha{less}, {exact_text(alpha)}."
        scope.error("weight-sum", expression_in(line), message, remedy)
    return nodes


def _node(scope: Scope, statement: Syntax, default: Node, alpha: Fraction | None) -> Node:
    stages = [branches(stage) for stage in branches(statement, "stage")]
    *others, last = members = [member for stage in stages for member in stage]
    # One label, after the last member, describes them all.
    shared = "" if any(leaf(member, "STRING") for member in others) else label_of(last)
    name = members_of(statement)[0]
    lookback = scope.setting(statement, "the look-back rule", "lookback")
    allocation = scope.setting(statement, "the allocation", "allocation")
    node = replace(
        default,
        members=tuple(Hypothesis(str(leaves(m)[0]), label_of(m) or shared) for m in members),
        stages=tuple(tuple(str(leaves(m)[0]) for m in stage) for stage in reversed(stages)),
        label=shared,
        weight=weight_of(scope, statement, name, alpha),
        lookback=scope.optional(_lookback, lookback) or default.lookback,
        requires=scope.optional(
            Scope.condition, scope.setting(statement, "`requires`", "requires")
        ),
        allocation=scope.optional(Scope.ratio, allocation) or default.allocation,
        span=span_of(name),
        by_cohort=bool(scope.setting(statement, "`stages by cohort`", "by_cohort")),
    )
    if family := scope.family_of.get(name):
        node = _as_member(scope, statement, node, family, alpha)
    errors = scope.faults.errors
    node = with_looks(scope, statement, replace(node, members=_described(scope, statement, node)))
    # Against looks or a measure that did not compile, thresholds would only repeat the fault.
    is_whole = scope.faults.errors == errors and not scope.is_incomplete(statement)
    return with_thresholds(scope, statement, node) if is_whole else node


def _as_member(
    scope: Scope, statement: Syntax, node: Node, name: str, alpha: Fraction | None
) -> Node:
    """With its equal part of the family's weight, and the family's `requires` beside its own."""
    family = scope.families[name]
    for line in scope.settings(statement, "weight", "level") + own_settings(statement, "recycle"):
        message = f"{node.name} is in the family {name}, and has no alpha of its own"
        scope.error("member-alpha", line, message, f"State this in the block of {name}.")
    stated = scope.only(own_settings(family, "requires"), f"`requires` of {name}")
    if common := scope.optional(Scope.condition, stated):
        both = Condition("and", (common, node.requires)) if node.requires else common
        node = replace(node, requires=both)
    share = weight_of(scope, family, name, alpha).value / Fraction(len(names_in(family)))
    return replace(node, weight=Share(share))


def weight_of(scope: Scope, statement: Syntax, name: str, alpha: Fraction | None) -> Share:
    line = scope.only(
        scope.settings(statement, "weight", "level"), f"the weight or level of {name}"
    )
    return scope.optional(_weight, line, name, alpha) or Share(Fraction(0))


def _lookback(scope: Scope, line: Syntax) -> Lookback:
    return cast(Lookback, str(leaves(line)[1]))


def _weight(scope: Scope, line: Syntax, name: str, alpha: Fraction | None) -> Share:
    if line.data == "weight":
        return scope.share(line, f"the weight of {name}")
    if alpha is None:
        raise Abandoned
    less = " less the reserve" if scope.statements("reserve") else ""
    rule = f"between 0 and the familywise alpha{less}, {exact_text(alpha)}"
    level = scope.number(line, f"the level of {name}", Range(lambda a: 0 <= a <= alpha, rule))
    return Share(level / alpha)


def _described(scope: Scope, statement: Syntax, node: Node) -> tuple[Hypothesis, ...]:
    """The members with their measures, directions and margins."""
    measures = _by_member(scope, node, statement, "measure", _measure)
    benefits = _by_member(scope, node, statement, "benefit", lambda _, line: benefit_of(line))
    members = {
        h.name: replace(h, measure=measures.get(h.name), benefit=benefits.get(h.name, 0))
        for h in node.members
    }
    for line in scope.settings(statement, "margin"):
        with scope.faults.part():
            stated = leaf(line, "NAME")
            names = [scope.known(stated, node.names, "member")] if stated else node.stages[0]
            if any(members[name].margin is not None for name in names):
                message = f"{names[0]} has a margin already"
                remedy = f"Say whose each is: margin NUMBER for {names[0]}"
                raise scope.error("repeated-statement", line, message, remedy)
            for name in names:
                members[name] = replace(members[name], margin=_margin(scope, line, members[name]))
    for member in members.values():
        _doubt_direction(scope, statement, member)
    return tuple(members.values())


def _doubt_direction(scope: Scope, statement: Syntax, hypothesis: Hypothesis) -> None:
    """The direction that `every hypothesis` gives for its own measure need not suit another."""
    name, measure = hypothesis.name, hypothesis.measure
    common = [line for line in own_settings(scope.defaults, "measure") if not leaf(line)]
    is_stated = any(leaf(line) in (None, name) for line in own_settings(statement, "benefit"))
    is_stated |= any(leaf(line) == name for line in own_settings(scope.defaults, "benefit"))
    # A hazard or a rate is nearly always of events that are bad.
    is_usual = hypothesis.benefit < 0 and measure in ("hazard ratio", "rate ratio")
    if is_stated or is_usual or not (common and measure and hypothesis.benefit):
        return
    if measure != scope.optional(_measure, common[0]):
        better = "higher" if hypothesis.benefit > 0 else "lower"
        message = (
            f"{name} has a measure of its own, but `{better} is better` from `every hypothesis`"
        )
        remedy = f"Add `higher is better` or `lower is better` to its block, for its {measure}."
        scope.warning("doubtful-direction", members_of(statement)[0], message, remedy)


def benefit_of(line: Syntax) -> int:
    return 1 if leaves(branch(line, "direction") or line)[0] == "higher" else -1


def _margin(scope: Scope, line: Syntax, hypothesis: Hypothesis) -> Fraction:
    """The margin on this line, once it is known to suit what the hypothesis states."""
    expression, measure = expression_in(line), hypothesis.measure
    margin, is_percentage = scope.number(expression, "the margin"), has_percentage(expression)
    if measure and is_ratio(measure):
        if margin > 0 and not is_percentage:
            _doubt_ratio(scope, expression, margin, hypothesis)
            return margin
        remedy = f"Write the {measure} under the null hypothesis itself: above 0, and without %."
        if is_percentage and 0 < margin < 1:
            remedy += f" As a reduction, or a vaccine efficacy, this is {exact_number(1 - margin)}."
            remedy += f" As an increase it is {exact_number(1 + margin)}."
    elif measure == "risk difference" and abs(margin) >= 1:
        remedy = f"If these are percentage points, write {exact_number(margin)}%."
    elif measure == "mean difference" and is_percentage:
        remedy = f"Write it in the endpoint's units, without %: this means {exact_number(margin)}."
    # Where higher is better, -0.1 and 0.1 can only mean the same deficit.
    elif margin < 0 and (hypothesis.benefit < 0 or (measure and not hypothesis.benefit)):
        remedy = "Write the deficit that is allowed, above 0. Superiority by a difference is not "
        remedy += "offered."
    else:
        return margin
    shown = f"{exact_number(100 * margin)}%" if is_percentage else exact_number(margin)
    message = f"the margin {shown} does not suit the {measure or 'direction'} of {hypothesis.name}"
    raise scope.error("out-of-range", expression, message, remedy)


def _doubt_ratio(scope: Scope, place: Syntax, margin: Fraction, hypothesis: Hypothesis) -> None:
    """Where lower is better a margin below 1 is no surprise: vaccine trials test against 0.7."""
    if hypothesis.benefit > 0 and margin > 1:
        doubt = "asks for superiority by a margin, since higher is better"
    elif not 1 / _WIDEST_RATIO <= margin <= _WIDEST_RATIO:
        doubt = "is far from 1"
    else:
        return
    null = {1: "<=", -1: ">="}.get(hypothesis.benefit, "=")
    usual = {1: ": below 1", -1: ": above 1"}.get(hypothesis.benefit, "")
    scope.warning(
        "doubtful-margin",
        place,
        f"the margin {exact_number(margin)} of {hypothesis.name} {doubt}",
        f"The null hypothesis is then: {hypothesis.measure} {null} {exact_number(margin)}. Check "
        "it against the protocol. A non-inferiority margin is the ratio itself, treatment over "
        f"control{usual}.",
    )


def _by_member(
    scope: Scope, node: Node, statement: Syntax, kind: str, value: Callable[[Scope, Syntax], T]
) -> dict[str, T]:
    """A line with `for` comes before one without, and both come before `every hypothesis`."""
    found: dict[str, T] = {}
    what = "the measure" if kind == "measure" else "the direction"
    for block in (statement, scope.defaults):
        lines = own_settings(block, kind)
        members = node.names if block is statement else scope.node_of
        for owner in dict.fromkeys([*filter(None, map(leaf, lines)), None]):
            with scope.faults.part():
                names = [scope.known(owner, members, "member")] if owner else node.names
                own = [line for line in lines if leaf(line) == owner]
                if line := scope.only(own, f"{what} of {owner}" if owner else what):
                    found = dict.fromkeys(names, value(scope, line)) | found
    # A global test has no single effect.
    return {} if scope.settings(statement, "intersection") else found


def _measure(scope: Scope, line: Syntax) -> EffectMeasure:
    words = " ".join(leaves(branches(line)[0]))
    if words in _MEASURES:
        return words
    typed = words[:50].lower().replace("_", " ")
    close = (
        _OTHER_NAMES.get(typed)
        or [measure for measure in _MEASURES if typed in measure.split()]
        or difflib.get_close_matches(typed, _MEASURES, n=1, cutoff=0.85)
    )
    choices = listed((f"`{measure}`" for measure in close or _MEASURES), "or")
    remedy = f"Did you mean {choices}?" if close else f"Write {choices}."
    message = f"there is no measure `{shortened(words)}`"
    raise scope.error("unknown-name", branches(line)[0], message, remedy)
