"""The tests of intersection hypotheses, and what they assume."""

import math
from collections.abc import Iterator
from math import comb

from gmcp.common import numerals
from gmcp.common.wording import in_words, listed
from gmcp.content import terms
from gmcp.content.bounds import weight_table
from gmcp.content.terms import node_names
from gmcp.document.blocks import Block, Bullets, Paragraph, Table, paragraph, section
from gmcp.document.text import Text
from gmcp.model.local_tests import LocalTest
from gmcp.model.strategy import Strategy
from gmcp.results.plan import Plan

_PAIRS_IN_PROSE = 3


def closed_tests(plan: Plan) -> list[Block]:
    strategy = plan.strategy
    if not terms.is_closed(strategy) or len(strategy.nodes) == 1:
        return []
    tests = [_local_test(strategy, test) for test in strategy.local_tests]
    return section(
        "Tests of the intersections",
        paragraph(*_principle(strategy)),
        [Bullets(tests)] if tests else [],
        paragraph(*_dependence(strategy)),
        _correlations(strategy),
        _shared_information(strategy),
        _stage_weights(plan),
    )


def _stage_weights(plan: Plan) -> list[Block]:
    """Without combined stages, the weights are given beside the boundaries."""
    if not (plan.strategy.combination and plan.intersections):
        return []
    lead = Paragraph("[@intersections] gives the weights in each intersection.", "lead")
    return [lead, weight_table(plan.intersections)]


def _principle(strategy: Strategy) -> Iterator[Text]:
    ways = (len(node.members) + 1 if strategy.combination else 2 for node in strategy.nodes)
    count = in_words(math.prod(ways) - 1, "", "intersection hypotheses")
    yield f"There are {count}, one for each non-empty set of the hypotheses."
    if any(len(node.members) > 1 for node in strategy.nodes):
        yield "A gate or a set of co-primaries counts as one hypothesis here."
        if strategy.combination:
            yield "Each of its members stands for it in turn, with its weight."
    yield (
        "The weights of an intersection are those of the graph once all the hypotheses outside it "
        "have been removed; they are not scaled up to sum to 1."
    )
    tested = {name for test in strategy.local_tests for name in test.names}
    others = [node for node in strategy.nodes if node.name not in tested]
    if strategy.combination:
        yield "An intersection’s p-value at a stage is the smallest α at which its test rejects."
    if others:
        who = f"For {node_names(others)} the test" if tested else "The test"
        yield (
            f"{who} is the weighted Bonferroni test, which compares a p-value with "
            f"{'the boundary for ' if _has_looks(strategy) else ''}its weight multiplied by α."
        )
    if len(strategy.local_tests) + bool(others) > 1:
        yield "An intersection is rejected if the test of any one group within it rejects."
    if len(strategy.analyses) > 1 and not strategy.combination:
        yield (
            "An intersection that contains a rejected hypothesis stays rejected; any other is "
            "tested at each analysis on the p-values that the decision rules below allow."
        )
    if strategy.local_tests:
        other = "other " if others else ""
        one = len(strategy.local_tests) == 1
        yield f"The {other}{'test is' if one else 'tests are'} as follows:"


def _has_looks(strategy: Strategy) -> bool:
    return bool(terms.sequential(strategy)) and not strategy.combination


def _local_test(strategy: Strategy, test: LocalTest) -> str:
    name, rule = test.citation(strategy), test.description(strategy)
    if _is_as_named(strategy, test):
        return f"{listed(test.names)}: {name}. {rule}"
    return (
        f"{listed(test.names)}: a joint test. {rule} With this graph it does not amount to the "
        "procedure that the source names; the verification of error control says why."
    )


def _dependence(strategy: Strategy) -> Iterator[Text]:
    tests = strategy.local_tests
    yield from dict.fromkeys(sentence for test in tests for sentence in test.assumptions(strategy))
    if tests and len(tests[0].names) < len(strategy.nodes):
        yield "Nothing is assumed about the dependence between hypotheses in different groups."


def _correlations(strategy: Strategy) -> list[Block]:
    order = list(strategy.hypotheses)
    stated = sorted(
        (sorted(map(order.index, item.pair)), item.value) for item in strategy.correlations
    )
    rows = [[listed(order[i] for i in pair), numerals.stated(value)] for pair, value in stated]
    names = [name for name in order if any(name in item.pair for item in strategy.correlations)]
    if len(rows) == comb(len(names), 2) > 1 and len({value for _, value in rows}) == 1:
        rows = [[f"any two of {listed(names)}", rows[0][1]]]
    when = " at each analysis" if _has_looks(strategy) else ""
    if len(rows) <= _PAIRS_IN_PROSE:
        told = listed(f"{value} between {pair}" for pair, value in rows)
        return paragraph(f"The correlation of the test statistics{when} is {told}." if rows else "")
    return [
        *paragraph(f"[@correlations] gives the correlations of the test statistics{when}."),
        Table("correlations", "Correlations of the test statistics", ["Pair", "Correlation"], rows),
    ]


def _shared_information(strategy: Strategy) -> list[Block]:
    rows = [
        [listed(item.pair) if k == 0 else "", strategy.analyses[analysis], numerals.count(count)]
        for item in strategy.shared
        for k, (analysis, count) in enumerate(item.counts)
    ]
    if not rows:
        return []
    unit = strategy.node(strategy.shared[0].pair[0]).unit
    return [
        *paragraph(
            f"Correlations are derived from the {unit} that two hypotheses have in common "
            "([@shared]): that of two statistics is the number common to both, at the earlier of "
            "their looks, divided by the square root of the product of their own numbers.",
            "Observed numbers replace the planned ones.",
        ),
        Table("shared", f"Planned {unit} in common", ["Pair", "Analysis", "In common"], rows),
    ]


def _is_as_named(strategy: Strategy, test: LocalTest) -> bool:
    """Whether the group gets the procedure that the name of its test suggests."""
    codes = {warning.code for warning in strategy.warnings if warning.span == test.span}
    return not codes & {"unused-test", "partial-test"}
