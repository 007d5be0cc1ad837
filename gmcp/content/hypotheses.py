"""What a strategy tests: its hypotheses, with their directions and their further conditions."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from gmcp.common import numerals
from gmcp.common.wording import agreeing, counted, grouped, listed
from gmcp.content import terms
from gmcp.document.blocks import Block, Cells, Details, Table, bullets, paragraph, table
from gmcp.document.text import AsIs, Text
from gmcp.model.assumptions import null_value
from gmcp.model.endpoints import is_ratio
from gmcp.model.futility import Threshold
from gmcp.model.hypotheses import Node
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy

_BETTER = {-1: "lower", 0: "", 1: "higher"}


def check_blocks(strategy: Strategy) -> list[Block]:
    parts = [
        counted(len(strategy.hypotheses), "hypothesis", "hypotheses"),
        counted(len(strategy.families), "family", "families") if strategy.families else "",
        counted(len(strategy.outline.transitions), "transition"),
        counted(len(strategy.analyses), "analysis", "analyses"),
    ]
    warnings = counted(len(strategy.warnings), "warning") if strategy.warnings else "no warnings"
    verdict = paragraph(f"It has {listed(filter(None, parts))}. No errors, {warnings}.")
    return [*terms.heading(strategy), *verdict, Details(hypothesis_table(strategy))]


def hypothesis_table(strategy: Strategy) -> list[Table]:
    caption, note = "Null " + agreeing(strategy.hypotheses, "hypothesis", "hypotheses"), ""
    if strategy.design.passes_alpha:
        caption += " and initial allocation of α"
        whole = "the level of the branch" if strategy.design.branches else "α"
        note = f"The level is the weight multiplied by {whole}."
        if strategy.families:
            note += " The members of a family share its weight and level, which are given once."
        if any(len(node.members) > 1 for node in strategy.nodes):
            note += " A shared weight and level are those of the row above, and count only once."
    return table("hypotheses", caption, _rows(strategy), note)


def _rows(strategy: Strategy) -> Iterator[Cells]:
    given = set()
    for node in strategy.nodes:
        family = strategy.family(node.name)
        holder = family or node
        for before, stage in pairwise([(), *node.stages]):
            for name in stage:
                order = {"in": family and family.name, "after": listed(before)}
                order["with"] = listed(other for other in stage if other != name)
                row: dict[str, Text] = {
                    "Hypothesis": name,
                    "Description": AsIs(strategy.hypotheses[name].label),
                    "Compares": " with ".join(node.compares or ()),
                    "Margin": numerals.optional(numerals.stated, strategy.hypotheses[name].margin),
                    "Tested": ", ".join(f"{word} {who}" for word, who in order.items() if who),
                }
                if holder.name in given and strategy.design.passes_alpha:
                    row["Initial weight"] = row["Initial level"] = "shared"
                elif strategy.design.passes_alpha:
                    level = holder.weight.limit * strategy.design.level(strategy)
                    row["Initial weight"] = terms.share_text(holder.weight.limit)
                    row["Initial level"] = numerals.level(level)
                given.add(holder.name)
                yield row


def directions(strategy: Strategy) -> list[Block]:
    """What each hypothesis states, and what a result in the wrong direction does to it."""
    if not any(hypothesis.is_described for hypothesis in strategy.hypotheses.values()):
        return paragraph(*_harms(strategy))
    rows: list[Cells] = []
    for name in terms.names_in_order(strategy):
        null, other = _alternatives(strategy, name)
        better = _BETTER[strategy.hypotheses[name].benefit]
        rows.append({"Hypothesis": name, "Null": null, "Alternative": other, "Better": better})
    order = "the arm named first and the other" if strategy.arms else "treatment and control"
    measured = any(hypothesis.measure for hypothesis in strategy.hypotheses.values())
    note = f"A ratio or a difference is between {order}, in that order." if measured else ""
    lead = paragraph("[@alternatives] states what is tested.", *_harms(strategy))
    return [*lead, *table("alternatives", "Null and alternative hypotheses", rows, note)]


def directions_in_brief(strategy: Strategy, names: list[str]) -> list[Block]:
    """A line for each of these hypotheses that states its measure or its direction."""
    lines = []
    for name in names:
        if strategy.hypotheses[name].is_described:
            null, alternative = _alternatives(strategy, name)
            better = _BETTER[strategy.hypotheses[name].benefit]
            rule = f" Only a benefit rejects it: {better} is better." if better else ""
            lines.append(f"{name} tests {null} against {alternative}.{rule}")
    return bullets(lines)


def _alternatives(strategy: Strategy, name: str) -> tuple[str, str]:
    """The null and the alternative, such as `hazard ratio ≥ 1.3` and `hazard ratio < 1.3`."""
    hypothesis = strategy.hypotheses[name]
    measure, benefit, margin = hypothesis.measure, hypothesis.benefit, hypothesis.margin
    if any(name == intersection.name for intersection in strategy.intersections):
        return "all its members are true", "at least one is false"
    # The closed test of several arms rests on equalities, whichever results may reject them.
    is_equality = strategy.harm_rejects(name) or bool(
        strategy.sides == 2 and strategy.intersections and strategy.node(name).compares
    )
    if measure and (benefit or is_equality):
        value = numerals.stated(null_value(margin, benefit, ratio=is_ratio(measure)))
        null, alternative = "=≠" if is_equality else "≤>" if benefit > 0 else "≥<"
        return f"{measure} {null} {value}", f"{measure} {alternative} {value}"
    if is_equality:
        return "no difference", "a difference"
    scale = f" in the {measure}" if measure else ""
    if margin is None:
        return f"no benefit{scale}", "a benefit"
    return f"no better than the margin {numerals.stated(margin)}{scale}", "better than the margin"


def _harms(strategy: Strategy) -> Iterator[Text]:
    gates = {intersection.name for intersection in strategy.intersections}
    names = [name for name in terms.names_in_order(strategy) if name not in gates]
    either = [name for name in names if strategy.harm_rejects(name)]
    directed = [name for name in names if strategy.hypotheses[name].needs_benefit]

    def who(group: list[str]) -> str:
        return "a hypothesis" if len(group) == len(names) > 1 else listed(group, "or")

    if directed and strategy.sides == 1:
        yield "The tests are one-sided, so only a benefit rejects a hypothesis."
    elif directed:
        margins = any(strategy.hypotheses[name].margin is not None for name in directed)
        value = "the margin or other null value" if margins else "the null value"
        yield (
            f"Only a benefit rejects {who(directed)}: where the estimate is on the wrong side of "
            f"{value}, the procedure takes 1 in place of the two-sided p-value."
        )
    if either:
        yield (
            f"A result in either direction can reject {who(either)}. A rejection on a harm counts "
            "as a rejection throughout the procedure, but is reported as a harm"
            + (" and meets no success criterion." if strategy.successes else ".")
        )


def _at_looks(strategy: Strategy, node: Node, rules: Iterable[Threshold]) -> Iterator[str]:
    """`p <= 0.01 at IA1 and IA2`."""
    for text, alike in grouped(rules, str).items():
        where = terms.analysis(strategy, *(rule.analysis for rule in alike))
        yield f"{text} at {where}" if len(node.looks) > 1 else text


def futility_rules(strategy: Strategy, nodes: Iterable[Node]) -> Iterator[str]:
    for node in nodes:
        if not (futility := node.futility):
            continue
        opening = f"Futility for {listed(node.stages[0])} is {futility.kind}"
        if futility.spending:
            yield citing(
                f"{opening}. Its bounds spend $β = {numerals.stated(1 - futility.power)}$, in "
                f"place of $γ$, by {futility.spending.description}.",
                *futility.spending.papers,
            )
        else:
            rules = listed(_at_looks(strategy, node, futility.thresholds), "or")
            yield f"{opening}. The bound is met when {rules}."
    if stop := strategy.futility_stop:
        when = terms.analysis(strategy, stop.analysis)
        yield f"The whole trial may stop at {when} when {stop.when}. This is non-binding."


def further_conditions(strategy: Strategy, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        rules = _at_looks(strategy, strategy.node(name), strategy.hypotheses[name].only_if)
        if needs := listed(rules):
            yield f"Besides crossing its boundary, {name} needs {needs}."
    for rule in strategy.claims:
        yield (
            f"Rejections at {terms.analysis(strategy, rule.analysis)} count only if "
            f"{terms.rejection_of(rule.unless)} by the end of it."
        )
