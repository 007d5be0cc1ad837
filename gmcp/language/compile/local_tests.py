"""Compiling `test`, and the `correlation` and `shared` statements that it relies on."""

from collections.abc import Container
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations

from gmcp.common.wording import exact_number, listed
from gmcp.language.checks.soundness import check_local_tests
from gmcp.language.compile.scope import NOT_NEGATIVE, Scope, from_to
from gmcp.language.faults import Syntax, span_of
from gmcp.language.syntax.trees import branch, branches, leaf, leaves, names_in
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import Correlation, LocalTest, SharedInformation
from gmcp.model.strategy import Strategy

# What is stated of each pair of hypotheses.
_Known = dict[tuple[str, str], Correlation | SharedInformation]
_OTHER_NAMES = {
    "hommel": "Hommel's procedure is a family: family F of A, B { weight 1; test hommel }",
    "holm": "Holm's procedure is a family: family F of A, B { weight 1; test holm }",
}


def with_local_tests(scope: Scope, strategy: Strategy) -> Strategy:
    if not scope.statements("local_test", "correlation", "shared"):
        return strategy
    errors_before = scope.faults.errors
    tests = scope.each(_test, scope.statements("local_test"), strategy, dict[str, int]())
    known: _Known = {}
    scope.each(_add_correlation, scope.statements("correlation"), known)
    scope.each(_add_shared, scope.statements("shared"), strategy, known)
    for test in tests:
        if test and test.compares_arms and not any(test.objections(strategy)):
            scope.faults.each(partial(_add, scope, known), [*test.correlations(strategy)])
    pairs = [known[pair] for pair in sorted(known)]
    strategy = replace(
        strategy,
        local_tests=tuple(filter(None, tests)),
        correlations=tuple(pair for pair in pairs if isinstance(pair, Correlation)),
        shared=tuple(pair for pair in pairs if isinstance(pair, SharedInformation)),
    )
    if scope.faults.errors > errors_before or "test" in scope.parsed.lost_words:
        return strategy
    from gmcp.language.checks.local_lint import lint_local_tests  # it needs numpy

    with scope.faults.part():
        if strategy.local_tests:
            check_local_tests(strategy, scope.faults)
    if scope.faults.errors == errors_before:
        lint_local_tests(strategy, scope.faults)
    return strategy


def _test(
    scope: Scope, line: Syntax, strategy: Strategy, line_of: dict[str, int]
) -> LocalTest | None:
    """None for Bonferroni's test. `line_of` gathers the hypotheses that are in a group."""
    if scope.families:
        message = "`test ... with` is not offered in a strategy that has families"
        remedy = "Such a design can be valid. Make this group a family too, or remove the line."
        raise scope.error("not-offered", line, message, remedy)
    names = scope.hypotheses(names_in(line))
    for name in names_in(line):
        if name in line_of:
            message = f"{name} is already in a group on line {line_of[name]}"
            remedy = "List each hypothesis once, in one `test` statement."
            raise scope.error("repeated-name", name, message, remedy)
        line_of[str(name)] = name.line or 1
        if len((node := strategy.node(name)).names) > 1:
            raise scope.error(
                "no-error-control",
                name,
                f"{name} is part of {node.heading}, which cannot be in a group",
                "A joint test takes one statistic from each hypothesis. Leave this one to "
                "Bonferroni, or declare its members as hypotheses of their own.",
            )
    from gmcp.methods.local_tests import LOCAL_TESTS  # it needs numpy

    keyword = scope.known(leaves(line)[0], LOCAL_TESTS, "test", _OTHER_NAMES)
    declared = tuple(name for name in strategy.hypotheses if name in names)
    test = LOCAL_TESTS[keyword](
        declared, branch(line, "common_spending") is not None, span_of(line)
    )
    if test.common_spending and (strategy.design.combines_stages or not test.uses_correlations):
        message = f"common spending is for parametric tests, not for {keyword}"
        if test.uses_correlations:
            message = "with combined stages every intersection has one spending function already"
        raise scope.error("common-spending", line, message, "Remove `and common spending`.")
    if strategy.design.combined and not strategy.design.combines_stages:
        message = "a local test cannot be used with `combine stages ... for`"
        remedy = "Such a design can be valid, but it is not offered. Remove this line. Only "
        remedy += "hypotheses with the same looks, and one endpoint if there is a subgroup, can "
        remedy += "keep it by leaving out `for`."
        raise scope.error("not-offered", line, message, remedy)
    if test.compares_arms and not strategy.design.combines_stages:
        message = f"`{keyword}` is offered only with combined stages"
        remedy = "Without them, Dunnett's test is `parametric`, with the correlations stated."
        raise scope.error("not-offered", line, message, remedy)
    return None if keyword == "bonferroni" else test


def related(scope: Scope, line: Syntax, others: Container[str] = ()) -> list[str]:
    """The hypotheses of a `correlation` or `shared` line, sorted."""
    given = scope.distinct(names_in(line), "the hypothesis")
    scope.hypotheses(name for name in given if name not in others)
    names = sorted(map(str, given))
    if len(names) < 2:
        message = f"`{line.data}` needs at least two hypotheses"
        remedy = "List them with commas. The looks of one hypothesis need no such statement."
        raise scope.error("correlation", line, message, remedy)
    return names


def correlation_of(scope: Scope, line: Syntax) -> Fraction:
    return scope.number(branches(line)[1], "the correlation", from_to(-1, 1))


def _add_correlation(scope: Scope, line: Syntax, known: _Known) -> None:
    names, value = related(scope, line), correlation_of(scope, line)
    if value < (least := Fraction(-1, len(names) - 1)):
        message = f"{len(names)} statistics cannot all have the correlation {exact_number(value)}"
        remedy = f"The least that is possible is {exact_number(least)}."
        raise scope.error("correlation-matrix", branches(line)[1], message, remedy)
    for pair in combinations(names, 2):
        _add(scope, known, Correlation(pair, value, span_of(line)))


def _add_shared(scope: Scope, line: Syntax, strategy: Strategy, known: _Known) -> None:
    nodes = {name: strategy.node(name) for name in related(scope, line)}
    counts = _counts(scope, line, nodes)
    for pair in combinations(nodes, 2):
        first, second = (nodes[name].looks for name in pair)
        needed = sorted({min(a.analysis, b.analysis) for a in first for b in second})
        if lacking := [scope.analyses[a] for a in needed if a not in counts]:
            message = f"what {listed(pair)} share at {listed(lacking)} is not stated"
            remedy = "Their correlation needs it. Give the count there too, even if 0."
            raise scope.error("shared-count", line, message, remedy)
        used = tuple((analysis, counts[analysis]) for analysis in needed)
        _add(scope, known, SharedInformation(pair, used, span_of(line)))


def _add(scope: Scope, known: _Known, new: Correlation | SharedInformation) -> None:
    if (earlier := known.setdefault(new.pair, new)) != new:
        message = (
            f"the correlation of {listed(new.pair)} is already set on line {earlier.span.line}"
        )
        remedy = "Give each pair one `correlation` or one `shared`."
        raise scope.error("repeated-statement", new.span, message, remedy)


def _counts(scope: Scope, statement: Syntax, nodes: dict[str, Node]) -> dict[int, Fraction]:
    counts: dict[int, Fraction] = {}
    for look in branches(statement, "look"):
        analysis, count = scope.analysis(leaves(look)[0]), _count(scope, look, nodes)
        if counts and (analysis <= max(counts) or count < counts[max(counts)]):
            message = f"the shared counts do not accumulate at {scope.analyses[analysis]}"
            remedy = "List each analysis once and in order, with the count up to then."
            raise scope.error("shared-count", look, message, remedy)
        for name, node in nodes.items():
            # What is shared by now is within the hypothesis's next look, or else its last.
            own = next((k for k in node.looks if k.analysis >= analysis), node.looks[-1])
            if count > (own.information or 0):
                raise scope.error(
                    "shared-count",
                    look,
                    f"{exact_number(count)} {node.unit} are shared, but {name} has only "
                    f"{exact_number(own.information or Fraction(0))} at "
                    f"{scope.analyses[own.analysis]}",
                    "Count those that enter both tests: the overlap, or the common control arm.",
                )
        counts[analysis] = count
    return counts


def _count(scope: Scope, look: Syntax, nodes: dict[str, Node]) -> Fraction:
    facts, at = branches(look), leaves(look)[0]
    unit = leaf(facts[0]) if [fact.data for fact in facts] == ["information"] else None
    if unit is None:
        message = f"what is shared at {at} must be one count, with its unit"
        remedy = f"Write it like this: {at} (COUNT events)"
        raise scope.error("shared-count", look, message, remedy)
    for name, node in nodes.items():
        if node.unit != unit:
            message = f"the looks of {name} are not planned in {unit}"
            remedy = f"Give its own count in its block, like this: at {at} (COUNT {unit})"
            raise scope.error("mixed-units", look, message, remedy)
    return scope.number(look, "the shared count", NOT_NEGATIVE)
