"""Hypotheses that are tested together: families, and the tests of intersections."""

from collections.abc import Iterator
from math import comb, prod

from gmcp.common import numerals
from gmcp.common.wording import agreeing, in_words, listed
from gmcp.content import terms
from gmcp.content.bounds import weight_table
from gmcp.content.terms import node_names
from gmcp.document.blocks import (
    Block,
    Bullets,
    Cells,
    Paragraph,
    Table,
    bullets,
    paragraph,
    section,
    table,
)
from gmcp.document.text import Text
from gmcp.model.families import Family
from gmcp.model.local_tests import LocalTest
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import PlanFacts

_PAIRS_IN_PROSE = 3


def closed_tests(plan: PlanFacts) -> list[Block]:
    strategy = plan.strategy
    if not terms.is_closed(strategy) or len(strategy.nodes) == 1:
        return []
    return section(
        "Tests of the intersections",
        paragraph(*_principle(strategy)),
        bullets(_local_test(strategy, test) for test in strategy.local_tests),
        paragraph(*_dependence(strategy)),
        _correlations(strategy),
        _shared_information(strategy),
        _stage_weights(plan),
    )


def _stage_weights(plan: PlanFacts) -> list[Block]:
    """Without combined stages, the weights are given beside the boundaries."""
    if not (plan.strategy.combination and plan.intersections):
        return []
    lead = Paragraph("[@intersections] gives the weights in each intersection.", "lead")
    return [lead, weight_table(plan.intersections)]


def _principle(strategy: Strategy) -> Iterator[Text]:
    ways = (len(node.members) + 1 if strategy.combination else 2 for node in strategy.nodes)
    count = in_words(prod(ways) - 1, "", "intersection hypotheses")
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
        tests = agreeing(strategy.local_tests, "test is", "tests are")
        yield f"The {'other ' if others else ''}{tests} as follows:"


def _has_looks(strategy: Strategy) -> bool:
    return bool(terms.sequential(strategy)) and not strategy.combination


def _local_test(strategy: Strategy, test: LocalTest) -> Text:
    names, rule = listed(test.names), test.description(strategy)
    codes = {warning.code for warning in strategy.warnings if warning.span == test.span}
    if not codes & {"unused-test", "partial-test"}:
        name = test.citation(strategy)
        return citing(f"{names}: {name}. {rule}", name, *test.papers)
    return (
        f"{names}: a joint test. {rule} With this graph it does not amount to the procedure that "
        "the source names; the verification of error control says why."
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


def families(strategy: Strategy) -> list[Block]:
    if not strategy.families:
        return []
    weighting = strategy.design.weighting
    ordered = [f for f in weighting.chain if f in strategy.families] or strategy.families
    order = ", then ".join(family.name for family in weighting.chain)
    return section(
        "Families",
        paragraph(order and f"The order of testing is {order}.", *_notation(strategy)),
        *(_family(strategy, family, f"family-{k}") for k, family in enumerate(ordered)),
        paragraph(*dict.fromkeys(s for f in ordered for s in f.assumptions(strategy))),
    )


def _notation(strategy: Strategy) -> Iterator[str]:
    yield (
        "A family of $n$ hypotheses is tested as a whole at a level $L$, with a truncation $τ$ "
        "from 0, for Bonferroni’s test, to 1, for none (Dmitrienko et al. 2008)."
    )
    yield "The error fraction of $r$ of its hypotheses is $τ + (1 − τ) r/n$, and 0 if $r = 0$."
    if not strategy.design.weighting.mixes and len(strategy.outline.nodes) > 1:
        yield (
            "In the graph a family takes the place of one hypothesis. Whenever its level rises, "
            "it is tested again."
        )


def _family(strategy: Strategy, family: Family, key: str) -> list[Block]:
    size, below = len(family.names), "at most" if strategy.ties_reject else "below"
    nodes = list(map(strategy.node, family.names))
    opening: Text = [
        family.name,
        terms.bracketed(family.label),
        citing(
            f" consists of {terms.node_names(nodes)}. It is tested by the procedure of "
            f"{family.citation}, with $n$ = {size} and $τ$ = {numerals.stated(family.truncation)}.",
            *family.papers,
        ),
    ]
    if strategy.design.weighting.mixes:
        return paragraph(
            opening,
            "Its test rejects $k$ testable members of an intersection if, for some $i$, the $i$th "
            f"smallest of their p-values is {below} $L (τx + (1 − τ)/n)$, where "
            f"$x = {family.formula}$.",
        )
    values = "L (τ/(n − i + 1) + (1 − τ)/n)" if family.is_truncated else "L/(n − i + 1)"
    steps = [f"Its critical values are $c_{{i}} = {values}$, as in [@{key}]."]
    if family.is_step_up or not any(n.looks[1:] or n.names[1:] or n.requires for n in nodes):
        steps += family.steps(below)
    else:
        steps += [
            "Each member is tested at the level $c_{1}$, by its own boundaries and conditions.",
            "Once $i$ members are rejected, each of the others is tested at the level $c_{i+1}$.",
        ]
    if passes := any(edge.source == family.name for edge in strategy.arrows):
        steps.append(
            "The family passes on $L$ multiplied by 1 less the error fraction of the hypotheses "
            "that it retains: nothing if none is rejected, and all of $L$ if all are."
            if family.is_truncated
            else "The family passes on its level only if all of it is rejected."
        )
    numbered = [f"Step {k}. {step}" for k, step in enumerate(steps, 1)]
    rows = _critical_values(strategy, family, passes)
    return [
        *paragraph(opening),
        Bullets(numbered),
        *table(key, f"Critical values of {family.name}", rows),
    ]


def _critical_values(strategy: Strategy, family: Family, passes: bool) -> Iterator[Cells]:
    size, level = len(family.names), family.weight.limit * strategy.alpha
    for i in range(1, size + 1):
        share = family.shares(size - i + 1)[0]
        row: dict[str, Text] = {
            "$i$": numerals.count(i),
            "$c_{i}$ as a share of $L$": terms.share_text(share),
        }
        if level:
            row[f"At the initial level, {numerals.level(level)}"] = numerals.level(share * level)
        if passes and family.is_truncated:
            passed = 1 - family.error_fraction(size - i)
            row["Share of $L$ passed on after $i$ rejections"] = terms.share_text(passed)
        yield row
