"""Choosing the design that a file's statements call for, and what it can be combined with."""

from dataclasses import replace
from fractions import Fraction

from gmcp.language.compile.branches import with_branches
from gmcp.language.compile.decision import compile_decisions, with_endpoint_facts
from gmcp.language.compile.futility import with_futility_stop
from gmcp.language.compile.intersections import compared_arms, with_arms, with_intersections
from gmcp.language.compile.scope import Scope
from gmcp.language.faults import Place, Syntax, span_of
from gmcp.language.syntax.tokens import string_value
from gmcp.language.syntax.trees import branch, leaf, leaves, names_in
from gmcp.methods.weighting.full_level import FullLevel, SeparateTrials
from gmcp.methods.weighting.global_tests import GlobalTests
from gmcp.model.adaptive import BEST, InterimDecision, Statistic, populations_of
from gmcp.model.design import Design
from gmcp.model.hypotheses import Node, Share
from gmcp.model.strategy import Strategy

# Why a feature is refused in a design: the code of the error, and the reason.
_LATER = "not-offered", "Such a design can be valid, but it is not offered."
_IDLE = "not-offered", "Every hypothesis there is tested with the full alpha, and passes none on."
_NO_USE = "not-offered", "It has no use there."
_DRIFTS = (
    "no-error-control",
    "It does not control the error: the boundaries would follow sizes that may be chosen from the "
    "interim results.",
)
_SHARES = "not-offered", "The level of a branch may be calibrated, so its shares are weights."
_YES = None

# What each design can be combined with. A graph takes all but a statistic and an adjustment.
# A feature goes by the grammar's name for the line that states it, if one does.
_DESIGNS = "intersection", "separate", "combination", "branch", "selection"
# fmt: off
_FEATURES: dict[str, tuple[str, *tuple[tuple[str, str] | None, ...]]] = {
    #                                                 global   separate combined branch   selection
    "weight":          ("an initial weight",          _IDLE,   _IDLE,   _YES,    _YES,    _IDLE),
    "level":           ("an initial level",           _IDLE,   _IDLE,   _YES,    _SHARES, _IDLE),
    "transition":      ("a transition",               _IDLE,   _IDLE,   _YES,    _YES,    _IDLE),
    "recycle":         ("delayed recycling",          _IDLE,   _IDLE,   _LATER,  _LATER,  _IDLE),
    "local_test":      ("a local test",               _NO_USE, _NO_USE, _YES,    _LATER,  _NO_USE),
    "family":          ("a family",                   _IDLE,   _IDLE,   _LATER,  _LATER,  _IDLE),
    "gatekeeping":     ("a family",                   _IDLE,   _IDLE,   _LATER,  _LATER,  _IDLE),
    "correlation":     ("a correlation",              _NO_USE, _NO_USE, _YES,    _YES,    _NO_USE),
    "shared":          ("shared information",         _NO_USE, _NO_USE, _LATER,  _YES,    _NO_USE),
    "stop":            ("a stop rule",                _YES,    _LATER,  _LATER,  _LATER,  _LATER),
    "requires":        ("`requires`",                 _YES,    _LATER,  _YES,    _LATER,  _LATER),
    "futility":        ("a futility bound",           _YES,    _YES,    _LATER,  _LATER,  _YES),
    "beta_spending":   ("a futility bound",           _YES,    _YES,    _LATER,  _LATER,  _YES),
    "claim":           ("`claim at`",                 _LATER,  _LATER,  _LATER,  _LATER,  _LATER),
    "only_if":         ("`reject only if`",           _LATER,  _LATER,  _LATER,  _LATER,  _LATER),
    "lookback":        ("a look-back rule",           _YES,    _NO_USE, _NO_USE, _YES,    _NO_USE),
    "intersection":    ("an intersection",            _YES,    _LATER,  _LATER,  _LATER,  _LATER),
    "separate_trials": ("`separate trials`",          _LATER,  _YES,    _LATER,  _LATER,  _LATER),
    "arms":            ("a list of arms",             _YES,    _YES,    _YES,    _LATER,  _LATER),
    "statistic":       ("a statistic",                _NO_USE, _NO_USE, _YES,    _YES,    _LATER),
    "adjust":          ("an adjusted critical value", _NO_USE, _NO_USE, _NO_USE, _YES,    _YES),
    "minimum_time":    ("an observed spending time",  _YES,    _YES,    _DRIFTS, _LATER,  _LATER),
    "borrowed_time":   ("an observed spending time",  _YES,    _YES,    _DRIFTS, _LATER,  _LATER),
    "a gate":          ("a gate or co-primary",       _LATER,  _LATER,  _YES,    _LATER,  _LATER),
    "a fixed rule":    ("a classical or fixed rule",  _YES,    _YES,    _YES,    _LATER,  _LATER),
    "an idle look":    ("a look for futility only",   _YES,    _YES,    _YES,    _LATER,  _LATER),
    "an estimate":     ("a boundary as an estimate",  _YES,    _YES,    _LATER,  _LATER,  _LATER),
    "two sides":       ("a two-sided alpha",          _YES,    _YES,    _LATER,  _LATER,  _LATER),
}
# fmt: on


def with_design(scope: Scope, strategy: Strategy) -> Strategy:
    errors = scope.faults.errors
    strategy = with_arms(scope, strategy)
    strategy = replace(strategy, statistics=_statistics(scope, strategy))
    strategy = with_intersections(scope, strategy)
    if line := scope.statement("how stages are combined", "combine"):
        strategy = replace(strategy, design=_combining(scope, strategy, line))
    with scope.faults.part():
        decisions = compile_decisions(scope, strategy)
        if decisions and _only_stops(scope, strategy, decisions[0]):
            with_endpoint_facts(scope, strategy, decisions[0])
            strategy = with_futility_stop(scope, strategy, decisions[0])
        else:
            strategy = strategy.deciding(decisions)
    strategy = replace(strategy, design=_design(scope, strategy))
    with scope.faults.part():
        decisions = [with_endpoint_facts(scope, strategy, each) for each in strategy.decisions]
        strategy = strategy.deciding(decisions)
    with scope.faults.part():
        if strategy.design.branches:
            strategy = with_branches(scope, strategy)
        elif lines := scope.statements("correlation_order"):
            message = "an order of correlations has a use only where a statistic picks a branch"
            scope.error("not-offered", lines[0], message, "State their values, or remove it.")
    if scope.faults.errors == errors and not scope.parsed.lost_words:
        _check(scope, strategy)
    if strategy.design.passes_alpha:
        return strategy
    full = Share(Fraction(1))
    return replace(strategy, nodes=tuple(replace(node, weight=full) for node in strategy.nodes))


def _only_stops(scope: Scope, strategy: Strategy, decision: InterimDecision) -> bool:
    """Whether a graph either goes on as planned, or not at all."""
    adapts = any(path.adapts(strategy.hypotheses) for path in decision.paths)
    return not (adapts or scope.statements("combine", "separate_trials"))


def _combining(scope: Scope, strategy: Strategy, line: Syntax) -> Design:
    """Interim rules are imported on demand, since they need numpy."""
    from gmcp.methods.combination import COMBINATIONS
    from gmcp.methods.interim.flexible import Flexible, OwnStages

    keyword, named = next(iter(COMBINATIONS)), tuple[str, ...]()
    with scope.faults.part():
        keyword = scope.known(leaves(line)[0], COMBINATIONS, "combination")
        named = scope.nodes(names_in(line)) if branch(line, "names") else ()
    combination = COMBINATIONS[keyword](branch(line, "until_first_rejection") is not None)
    if not named:
        return Design(strategy.design.weighting, Flexible(), combination, (*strategy.hypotheses,))
    if combination.until_first_rejection or not combination.is_normal:
        what = "`until first rejection`" if combination.is_normal else f"`{keyword}`"
        remedy = f"{_LATER[1]} Write: combine stages by inverse_normal for {', '.join(named)}"
        scope.error("not-offered", line, f"{what} cannot be used with `for`", remedy)
    combined = tuple(h for h in strategy.hypotheses if scope.node_of[h] in named)
    return Design(strategy.design.weighting, OwnStages(), None, combined)


def _design(scope: Scope, strategy: Strategy) -> Design:
    separate = scope.statement("`separate trials`", "separate_trials")
    if strategy.design.combined:
        return strategy.design
    if strategy.decision:
        from gmcp.methods.interim.selection import BestArmGoesOn
        from gmcp.methods.interim.two_in_one import TwoInOne

        if strategy.decision.selects_best:
            return Design(FullLevel(), BestArmGoesOn())
        is_graph = strategy.transitions or any(0 < n.weight.limit < 1 for n in strategy.nodes)
        is_graph = is_graph or any(path.continues[1:] for path in strategy.decision.paths)
        return Design(strategy.design.weighting if is_graph else FullLevel(), TwoInOne())
    if strategy.intersections:
        return Design(GlobalTests())
    return Design(SeparateTrials()) if separate else strategy.design


def _statistics(scope: Scope, strategy: Strategy) -> tuple[Statistic, ...]:
    statements = scope.statements("statistic")
    scope.distinct((leaves(statement)[0] for statement in statements), "the statistic")
    statistics = []
    for statement in statements:
        name, label = leaves(statement)[0], leaf(statement, "STRING")
        if name in (*scope.node_of, *strategy.arms, BEST):
            message = f"{name} cannot name a statistic, because it has another meaning"
            scope.faults.error("repeated-name", name, message, "Choose another name.")
        complement = compares = None
        with scope.faults.part():
            if populations := branch(statement, "complement"):
                scope.distinct(leaves(populations), "the population")
                whole, part = scope.nodes(leaves(populations))
                complement = whole, part
            if line := branch(statement, "compares"):
                compares = compared_arms(scope, line, strategy.arms)
        text = string_value(label) if label else ""
        statistics.append(Statistic(str(name), text, complement, span_of(statement), compares))
    return tuple(statistics)


def _check(scope: Scope, strategy: Strategy) -> None:
    design = strategy.design
    for name in (name for name in strategy.cohort_hypotheses if name not in design.combined):
        message, remedy = f"{name} has no stages to form by cohort", "Add it to `combine stages`."
        scope.error("stages", strategy.node(name).span, message, remedy)
    if not design.has_one_level and not design.interim:
        for statistic in strategy.statistics:
            message = "no decision uses this statistic"
            scope.error("decision", statistic.span, message, "Add `decide at`, or remove it.")
        return
    _check_features(scope, strategy)
    for node in strategy.nodes:
        if node.members[0].margin is not None and (refusal := _to_margin(strategy, node)):
            message = f"{node.name} cannot have a margin with {design.basis.title}"
            scope.error(refusal[0], node.span, message, f"{refusal[1]} Remove it.")
    scope.faults.objections(design.basis.objections(strategy))
    if design.branches and strategy.decision and strategy.decision.adjustment == "any choice":
        line = scope.statements("adjust")[0]
        remedy = "A branch is binding. Write: adjust critical value"
        scope.error("decision", line, "there is no free choice here", remedy)
    if not design.is_familywise:
        scope.warning(
            "no-familywise-control",
            scope.statements("separate_trials")[0],
            "the error is controlled in each trial, not across them",
            "The chance of a false rejection in any of them can reach "
            f"{SeparateTrials.error(strategy):.3g}.",
        )


def _check_features(scope: Scope, strategy: Strategy) -> None:
    basis = strategy.design.basis

    def check(place: Place, feature: str, remedy: str = "Remove it.") -> None:
        words, *refusals = _FEATURES[feature]
        if refusal := refusals[_DESIGNS.index(basis.keyword)]:
            message = f"{words} cannot be used with {basis.title}"
            scope.error(refusal[0], place, message, f"{refusal[1]} {remedy}")

    for line in scope.statements(*_FEATURES):
        check(line, line.data)
    for node, statement in zip(strategy.nodes, scope.statements("hypothesis"), strict=True):
        for line in (line for kind in _FEATURES for line in scope.settings(statement, kind)):
            check(line, line.data)
        if any(look.futility_only for look in node.looks):
            check(node.span, "an idle look", "Give it the share 0 in `cumulative`.")
        elif any(look.estimate is not None for look in node.looks):
            check(node.span, "an estimate", "State it with `nominal`.")
        elif node.boundary and not node.spending:
            check(node.span, "a fixed rule", "Use `spend`.")
        if len(node.members) > 1:
            check(node.span, "a gate", "Declare each hypothesis on its own.")
    for edge in strategy.transitions if strategy.design.passes_alpha else ():
        if strategy.is_delayed(edge):
            check(edge.span, "recycle", "Remove its `from`.")
    if strategy.sides == 2 and (strategy.combination or not strategy.design.combined):
        line, remedy = scope.statements("familywise_alpha")[0], "Test one-sided, at half of it."
        if strategy.combination:
            names = ", ".join(strategy.hypotheses)
            remedy += f" Or let each combine its own: combine stages by inverse_normal for {names}"
        check(line, "two sides", remedy)


def _to_margin(strategy: Strategy, node: Node) -> tuple[str, str] | None:
    """Why the design takes this hypothesis to be of no effect, if it does."""
    if strategy.design.selects_arm:
        return "not-offered", "Each difference from control is tested against 0."
    if strategy.design.combined and populations_of(strategy.statistics):
        why = "The populations are combined and planned as tests of a hazard ratio of 1."
        return "not-offered", why
    if strategy.intersections and node.compares:
        why = "Two comparisons of arms imply a third only if they are equalities."
        return "no-error-control", why
    return None
