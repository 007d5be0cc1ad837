"""The analyses, and the looks that each hypothesis has at them."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from gmcp.common import numerals
from gmcp.common.wording import in_words, listed
from gmcp.content import terms
from gmcp.content.terms import node_name, node_names
from gmcp.document.blocks import Block, Table, paragraph, section
from gmcp.document.text import Text
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy
from gmcp.results.plan import Plan


def schedule(plan: Plan) -> list[Block]:
    strategy = plan.strategy
    if len(strategy.analyses) == 1:
        return []
    return section(
        "Schedule of analyses",
        paragraph(*_looks(strategy)),
        [_table(strategy, plan.spending_times)],
    )


def _looks(strategy: Strategy) -> Iterator[Text]:
    count = in_words(len(strategy.analyses), "", "analyses")
    if strategy.design.branches or strategy.separate_trials:
        yield f"The plan provides for {count}: {listed(strategy.analyses)}."
    else:
        yield f"The trial has {count}, in this order: {listed(strategy.analyses)}."
    yield "An analysis of the data on a hypothesis is called a look at that hypothesis."
    groups = terms.grouped(strategy.nodes, lambda n: tuple(look.analysis for look in n.looks))
    if len(strategy.nodes) <= 2 * terms.NAMES_LISTED or len(groups) == 1:
        for analyses, nodes in groups.items():
            everyone = len(nodes) == len(strategy.nodes) > 1
            verb = "have" if len(nodes) > 1 else "has"
            who = "Every hypothesis has" if everyone else f"{node_names(nodes)} {verb}"
            looks = "a single look," if len(analyses) == 1 else "looks"
            yield f"{who} {looks} at {terms.analysis(strategy, *analyses)}."
    if strategy.design.tests_one:
        picked = "branch" if strategy.design.passes_alpha else "hypothesis"
        yield f"After the interim decision, only the {picked} that it picks has further looks."
    planned = any(look.information for node in strategy.nodes for look in node.looks)
    yield f"[@schedule] lists the looks{' with their planned information' if planned else ''}."


def _table(strategy: Strategy, times: Mapping[str, tuple[Fraction, ...]]) -> Table:
    apart = any(times[node.name] != _fractions(node) for node in strategy.nodes)
    units = {node.unit for node in strategy.nodes} - {"fraction"}
    unit = units.pop() if len(units) == 1 else ""

    def looks(node: Node) -> Iterator[tuple[str, ...]]:
        is_timed = apart and node.follows_curve and node.spending and node.spending.uses_time
        for look, share, time in zip(node.looks, _fractions(node), times[node.name], strict=True):
            count = numerals.count(look.information or 1, "" if unit else node.unit)
            yield (
                strategy.analyses[look.analysis],
                "" if node.unit == "fraction" else count,
                numerals.fraction(share) if any_several else "",
                numerals.fraction(time) if is_timed else "",
            )

    any_several, rows = bool(terms.sequential(strategy)), []
    for own, nodes in terms.grouped(strategy.nodes, lambda node: tuple(looks(node))).items():
        who = "All" if len(nodes) == len(strategy.nodes) > 2 else ", ".join(map(node_name, nodes))
        rows += [(who, *row) for row in own]
    amounts = f"Planned {unit or 'information'}"
    if strategy.design.selects_arm:
        amounts += " per arm"
    header = ["Hypothesis", "Analysis", amounts, "Information fraction", "Spending time"]
    return Table.of("schedule", "Schedule of analyses", header, terms.named_once(rows))


def _fractions(node: Node) -> tuple[Fraction, ...]:
    amounts = [look.information or Fraction(1) for look in node.looks]
    return tuple(amount / amounts[-1] for amount in amounts)
