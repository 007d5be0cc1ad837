"""The families, each with its procedure step by step."""

from collections.abc import Iterator

from gmcp.common import numerals
from gmcp.content import terms
from gmcp.document.blocks import Block, Bullets, Table, paragraph, section
from gmcp.document.text import Text
from gmcp.model.families import Family
from gmcp.model.strategy import Strategy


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
        f" consists of {terms.node_names(nodes)}. It is tested by the procedure of "
        f"{family.citation}, with $n$ = {size} and $τ$ = {numerals.stated(family.truncation)}.",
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
    if any(edge.source == family.name for edge in strategy.arrows):
        steps.append(
            "The family passes on $L$ multiplied by 1 less the error fraction of the hypotheses "
            "that it retains: nothing if none is rejected, and all of $L$ if all are."
            if family.is_truncated
            else "The family passes on its level only if all of it is rejected."
        )
    numbered = [f"Step {k}. {step}" for k, step in enumerate(steps, 1)]
    return [*paragraph(opening), Bullets(numbered), _table(strategy, family, key)]


def _table(strategy: Strategy, family: Family, key: str) -> Table:
    size, level = len(family.names), family.weight.limit * strategy.alpha
    passes = family.is_truncated and any(edge.source == family.name for edge in strategy.arrows)
    rows = [
        [
            numerals.count(i),
            terms.share_text(share := family.shares(size - i + 1)[0]),
            numerals.level(share * level) if level else "",
            terms.share_text(1 - family.error_fraction(size - i)) if passes else "",
        ]
        for i in range(1, size + 1)
    ]
    header = ["$i$", "$c_{i}$ as a share of $L$", f"At the initial level, {numerals.level(level)}"]
    header += ["Share of $L$ passed on after $i$ rejections"]
    return Table.of(key, f"Critical values of {family.name}", header, rows)
