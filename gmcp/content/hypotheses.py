"""What a strategy tests: its hypotheses, their directions, and the verdict of `check`."""

from collections.abc import Iterator
from itertools import pairwise

from gmcp.common import numerals
from gmcp.common.wording import counted, listed
from gmcp.content import terms
from gmcp.document.blocks import Block, Details, Table, bullets, paragraph
from gmcp.document.text import Span, Text
from gmcp.model.assumptions import null_value
from gmcp.model.endpoints import is_ratio
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy

_BETTER = {-1: "lower", 1: "higher"}


def check_blocks(strategy: Strategy) -> list[Block]:
    parts = [
        counted(len(strategy.hypotheses), "hypothesis", "hypotheses"),
        *[counted(len(strategy.families), "family", "families")] * bool(strategy.families),
        counted(len(strategy.outline.transitions), "transition"),
        counted(len(strategy.analyses), "analysis", "analyses"),
    ]
    warnings = counted(len(strategy.warnings), "warning") if strategy.warnings else "no warnings"
    return [
        *terms.heading(strategy),
        *paragraph(f"It has {listed(parts)}. No errors, {warnings}."),
        Details([hypothesis_table(strategy)]),
    ]


def hypothesis_table(strategy: Strategy) -> Table:
    caption = "Null hypotheses" if len(strategy.hypotheses) > 1 else "Null hypothesis"
    header = ["Hypothesis", "Description", "Compares", "Margin", "Tested"]
    rows = [row for node in strategy.nodes for row in _rows(strategy, node)]
    if not terms.has_weights(strategy):
        return Table.of("hypotheses", caption, header, rows)
    header += ["Initial weight", "Initial level"]
    whole = "the level of the branch" if strategy.design.branches else "α"
    note = f"The level is the weight multiplied by {whole}."
    if strategy.families:
        note += " The members of a family share its weight and level, which are given once."
    if any(len(node.members) > 1 for node in strategy.nodes):
        note += " A shared weight and level are those of the row above, and count only once."
    return Table.of("hypotheses", f"{caption} and initial allocation of α", header, rows, note)


def _rows(strategy: Strategy, node: Node) -> Iterator[list[Text]]:
    family = strategy.family(node.name)
    weight = (family or node).weight.limit
    own = [terms.share_text(weight), numerals.level(weight * strategy.design.level(strategy))]
    if family and node is not next(n for n in strategy.nodes if n.name in family.names):
        own = ["shared", "shared"]
    for before, stage in pairwise([(), *node.stages]):
        for name in stage:
            hypothesis = strategy.hypotheses[name]
            partners = [other for other in stage if other != name]
            order = [f"in {family.name}"] if family else []
            order += [f"after {listed(before)}"] if before else []
            order += [f"with {listed(partners)}"] if partners else []
            margin = "" if hypothesis.margin is None else numerals.stated(hypothesis.margin)
            arms = " with ".join(node.compares or ())
            yield [name, Span(hypothesis.label), arms, margin, ", ".join(order), *own]
            own = ["shared", "shared"]


def directions(strategy: Strategy) -> list[Block]:
    """What each hypothesis states, and what a result in the wrong direction does to it."""
    if not any(hypothesis.is_described for hypothesis in strategy.hypotheses.values()):
        return paragraph(*_harms(strategy))
    rows = [
        [name, *_alternatives(strategy, name), _BETTER.get(strategy.hypotheses[name].benefit, "")]
        for name in terms.names_in_order(strategy)
    ]
    header = ["Hypothesis", "Null", "Alternative", "Better"]
    order = "the arm named first and the other" if strategy.arms else "treatment and control"
    measured = any(hypothesis.measure for hypothesis in strategy.hypotheses.values())
    note = f"A ratio or a difference is between {order}, in that order." if measured else ""
    return [
        *paragraph("[@alternatives] states what is tested.", *_harms(strategy)),
        Table.of("alternatives", "Null and alternative hypotheses", header, rows, note),
    ]


def directions_in_brief(strategy: Strategy, names: list[str]) -> list[Block]:
    """A line for each of these hypotheses that states its measure or its direction."""
    lines = []
    for name in names:
        if strategy.hypotheses[name].is_described:
            null, alternative = _alternatives(strategy, name)
            better = _BETTER.get(strategy.hypotheses[name].benefit)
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
