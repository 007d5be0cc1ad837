"""How the terminal and the documents name a strategy's parts, and phrases that they share."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import PurePath

from gmcp.common import numerals
from gmcp.common.wording import agreeing, analyses_phrase, listed
from gmcp.document.blocks import Block, Heading, Illustration, Paragraph, Table
from gmcp.document.text import AsIs, Detail, Text, sentences
from gmcp.model.assumptions import BASE
from gmcp.model.boundaries import Boundary
from gmcp.model.conditions import Condition
from gmcp.model.exact import Exact, exact_text
from gmcp.model.hypotheses import Node
from gmcp.model.observations import PValue
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import Level

NAMES_LISTED = 12


def analysis(strategy: Strategy, *indices: int) -> str:
    return analyses_phrase(*(strategy.analyses[index] for index in indices))


def node_name(node: Node) -> str:
    """`Es | Es'`, kept on one line."""
    return node.heading.replace(" ", "\u00a0") if len(node.heading) < 24 else node.heading


def node_names(nodes: Iterable[Node]) -> str:
    return listed(map(node_name, nodes))


def testing_order(node: Node) -> list[str]:
    return [name for stage in node.stages for name in stage]


def names_in_order(strategy: Strategy) -> list[str]:
    return [name for node in strategy.nodes for name in testing_order(node)]


def is_closed(strategy: Strategy) -> bool:
    """Whether its graph gives the weights of intersections, and no level of one hypothesis."""
    return bool(strategy.local_tests or strategy.combination)


def amount(strategy: Strategy) -> str:
    """What moves along the graph."""
    return "weight" if is_closed(strategy) else "level"


def side(strategy: Strategy) -> str:
    return "one-sided" if strategy.sides == 1 else "two-sided"


def unless_only(strategy: Strategy, analysis: str | None) -> str:
    """An analysis goes unnamed where there is no other."""
    return analysis if analysis and len(strategy.analyses) > 1 else ""


def any_of(strategy: Strategy, nodes: Sequence[Node]) -> str:
    is_all = len(nodes) == len(strategy.nodes) > 2
    return "a hypothesis" if is_all else listed(map(node_name, nodes), "or")


def step_up_families(strategy: Strategy) -> str:
    return listed((family.name for family in strategy.families if family.is_step_up), "or")


def z_scale(strategy: Strategy) -> str:
    scale = "applies to the absolute value of a standard normal statistic"
    if strategy.sides == 1:
        scale = "is on the standard normal scale, with large values showing benefit"
    elif any(hypothesis.needs_benefit for hypothesis in strategy.hypotheses.values()):
        scale += ", and where only a benefit rejects, on that side alone"
    return f"The boundary $z$ {scale}."


def assumptions_name(strategy: Strategy, name: str) -> str:
    """A block of assumptions as a document calls it."""
    label = next(block.label for block in strategy.assumptions if block.name == name)
    return label or ("Base case" if name == BASE else name.replace("_", " "))


def share_text(value: Exact) -> str:
    if isinstance(value, Fraction):
        return numerals.numeral(exact_text(value), value)
    return exact_text(value).replace("*eps", "ε").replace("eps", "ε").replace(" - ", " − ")


def p_text(p: PValue, beside: numerals.Real | None = None) -> str:
    """A p-value or a range, with enough figures to show on which side of another number it lies."""
    if not p.is_range:
        return numerals.p_value(p.high, beside)
    low, high = numerals.p_value(p.low, beside), numerals.p_value(p.high, beside)
    if p.low == 0:
        return ("<" if p.strict else "<=") + high
    return (">" if p.strict else ">=") + low if p.high == 1 else f"{low} to {high}"


def nominal_p(row: Boundary) -> str:
    """A boundary too small for floating point is still not 0."""
    if row.p == 0:
        return "<1e-290" if math.isfinite(row.z) else "none"
    return numerals.p_value(row.p)


def from_to(*ends: str) -> str:
    """A range, or one numeral as it is."""
    parts = {"": ends[0], "up to": ends[-1]}
    return ends[0] if len(ends) == 1 else numerals.compound(" to ".join(ends), parts)


def route(strategy: Strategy, level: Level) -> str:
    """The rejections that lead to a level. Two others are few enough to name."""
    return level.route_among(len(strategy.nodes) - 1) if len(strategy.nodes) > 3 else level.route


def all_of(names: Sequence[str]) -> str:
    """`A`, `both A and B`, `all of A, B and C`."""
    return {1: "", 2: "both "}.get(len(names), "all of ") + listed(names)


def rejection_of(condition: Condition) -> str:
    """The condition as a clause: `both A and B have been rejected`."""
    terms = [simplest(term) for term in condition.terms]
    if len(terms) == 1 and isinstance(terms[0], Condition):
        return rejection_of(terms[0])
    names = [term for term in terms if isinstance(term, str)]
    if len(names) < len(terms):
        clauses = [
            f"{term} has been rejected" if isinstance(term, str) else f"({rejection_of(term)})"
            for term in terms
        ]
        return f" {condition.operator} ".join(clauses)
    if condition.operator == "or" and len(names) > 1:
        return f"at least one of {listed(names)} has been rejected"
    return f"{all_of(names)} {agreeing(names, 'has', 'have')} been rejected"


def simplest(term: Condition | str) -> Condition | str:
    while isinstance(term, Condition) and len(term.terms) == 1:
        term = term.terms[0]
    return term


def tables_give(tables: Sequence[Table | Illustration]) -> str:
    """`Table 4 to Table 6 give`."""
    first, last = (f"[@{table.key}]" for table in (tables[0], tables[-1]))
    if len(tables) == 1:
        return f"{first} gives"
    return f"{first} {'and' if len(tables) == 2 else 'to'} {last} give"


def quoted(text: str) -> Text:
    return ["“", AsIs(text), "”"]


def bracketed(label: str) -> AsIs:
    """A user's label, to follow a name."""
    return AsIs(f" ({label})" if label else "")


def sequential(strategy: Strategy) -> list[Node]:
    return [node for node in strategy.nodes if len(node.looks) > 1]


def heading(strategy: Strategy) -> list[Block]:
    """What every result starts with, so that it can be traced to the plan."""
    alpha = numerals.sided(strategy.overall_alpha, strategy.sides)
    level = (
        f"Alpha {alpha} in each trial" if strategy.separate_trials else f"Familywise alpha {alpha}"
    )
    if strategy.reserves:
        level += f", of which {numerals.stated(strategy.reserved)} is reserved"
    # A document is the same wherever the strategy is kept.
    title = (AsIs(strategy.title or file) for file in (PurePath(strategy.file).name, strategy.file))
    return [Heading(3, Detail(*title)), Paragraph(f"{level}. Fingerprint {strategy.fingerprint}")]


def adjusted_p_value(strategy: Strategy) -> str:
    if strategy.separate_trials:
        return "The p-values are not adjusted across the trials."
    so_far = " on the data so far" if len(strategy.analyses) > 1 else ""
    return (
        "The adjusted p-value of a hypothesis is the smallest value of α, up to 1, at which this "
        f"strategy would reject it{so_far}{', plus the reserve' if strategy.reserves else ''}."
    )


def level_stated(strategy: Strategy) -> str:
    """`α = 0.025`. With a reserve, α names what is left."""
    level = numerals.stated(strategy.overall_alpha)
    return level if strategy.reserves else f"α\u00a0=\u00a0{level}"


def reserves(strategy: Strategy) -> Text:
    if not strategy.reserves:
        return ""
    parts: list[Text] = [[numerals.stated(a), bracketed(label)] for a, label in strategy.reserves]
    return [
        "Of the significance level, ",
        sentences(*parts, between=" and "),
        f" {agreeing(strategy.reserves, 'is', 'are')} given up and never passed to the hypotheses. "
        f"They are tested with the remaining α\u00a0=\u00a0{numerals.stated(strategy.alpha)}.",
    ]


def size(strategy: Strategy, amount: Fraction | float) -> str:
    """One that a path states, in the unit of the plan."""
    if (unit := strategy.lead.unit) == "fraction":
        return f"{numerals.fraction(amount)} times the planned information"
    return numerals.count(amount, unit)
