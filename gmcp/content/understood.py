"""Each result as it was understood, in the same words for the terminal and the report."""

from collections.abc import Iterator

from gmcp.common import numerals
from gmcp.common.wording import shortened
from gmcp.content import terms
from gmcp.document.blocks import Cells, Table, table
from gmcp.document.text import AsIs, Detail, Text, sentences
from gmcp.model.observations import Observation, Understanding
from gmcp.model.quantities import quantities_of
from gmcp.model.strategy import Strategy
from gmcp.results.run import Result

_TITLES = {
    "chisq": "Chi-squared",
    "early_completers": "Early difference, completers",
    "early_all": "Early difference, all",
}
_BASES = {"interval": "the interval", "estimate": "the estimate", "chisq": "chi-square", "z": ""}
_UNITS = {"fraction": "of the information", "information": "of information"}


def understood(result: Result) -> list[Table]:
    effects = table("effects", "Effects as understood", _effects(result), nested=True)
    return [*tests_table(result, "results", "Results as understood"), *effects]


def tests_table(result: Result, key: str, caption: Text) -> list[Table]:
    """The count, the direction and the p-value of each result, and where it was read."""
    strategy, rows = result.strategy, list[Cells]()
    quantities = [quantity.name for quantity in quantities_of(strategy)]
    readings = (seen.understanding for seen in result.observations.values())
    sources = {read.source for read in readings if read and read.cell}
    for name, analysis, seen in _results(result):
        read = seen.understanding or Understanding()
        is_directed = read.measure or read.sides != 1
        has_p = name in strategy.hypotheses or seen.z is None
        cell = f"{read.source}, {read.cell}" if read.cell and len(sources) > 1 else read.cell
        row: Cells = {
            "Hypothesis": name,
            "Analysis": analysis,
            "Count": _count(strategy, name, analysis, seen),
            **{
                _title(q): numerals.optional(numerals.measure, seen.quantity(q)) for q in quantities
            },
            "Read from": _given(seen, read),
            "Direction": ("", "benefit", "harm")[seen.direction] if is_directed else "",
            f"{terms.side(strategy).capitalize()} p": _p_value(seen) if has_p else "",
            "Cell": AsIs(cell),
        }
        rows.append(row)
    has_signs = any(seen.quantity("difference") for seen in result.observations.values())
    signs = "Differences are shown with a benefit positive." if has_signs else ""
    source: Text = ["The cells are those of ", AsIs(min(sources)), "."] if len(sources) == 1 else ""
    return table(key, caption, rows, Detail(sentences(signs, source), signs), nested=True)


def _effects(result: Result) -> Iterator[Cells]:
    for name, analysis, seen in _results(result):
        if (read := seen.understanding) and (read.estimate is not None or read.comparison):
            yield {
                "Hypothesis": name,
                "Analysis": analysis,
                "Comparison": AsIs(shortened(read.comparison)),
                "Measure": read.measure,
                "Estimate": numerals.optional(numerals.effect, read.estimate),
                "Interval": _limits(read),
                "Null value": numerals.optional(numerals.effect, read.null),
            }


def _results(result: Result) -> list[tuple[str, str, Observation]]:
    strategy = result.strategy
    return [
        (name, terms.unless_only(strategy, analysis), result.observations[name, analysis])
        for name in terms.names_in_order(strategy) + [s.name for s in strategy.statistics]
        for analysis in strategy.analyses
        if (name, analysis) in result.observations
    ]


def _limits(read: Understanding) -> str:
    if read.confidence is None:
        return ""
    lower, upper = (numerals.optional(numerals.effect, x) for x in (read.lower, read.upper))
    limits = f"{lower} to {upper}"
    if not (lower and upper):
        limits = f"above {lower}" if lower else f"below {upper}"
    parts = {"lower": lower, "upper": upper, "level": numerals.percent(read.confidence)}
    return numerals.compound(f"{limits} ({parts['level']})", parts)


def _title(quantity: str) -> str:
    """`shared_H2` names a hypothesis, whose case must stay."""
    first, _, rest = quantity.partition("_")
    return _TITLES.get(quantity) or f"{first.capitalize()} {rest}".strip()


def _count(strategy: Strategy, name: str, analysis: str, seen: Observation) -> str:
    count, unit = seen.information, _unit(strategy, name, seen)
    node = strategy.node(name) if name in strategy.hypotheses else None
    look = node.look_at(strategy.analyses.index(analysis)) if node and analysis else None
    planned = node.looks[look].information if node and look is not None else None
    if planned is None or seen.skipped:
        return "" if count is None else numerals.count(count, unit)
    if count is None:
        return numerals.count(planned, f"{unit}, as planned")
    return numerals.count(count, f"{unit} (plan {numerals.count(planned)})")


def _unit(strategy: Strategy, name: str, seen: Observation) -> str:
    """That of the plan, or else of the table. The rest of a population has that of the whole."""
    wholes = (s.complement[0] for s in strategy.statistics if s.name == name and s.complement)
    name = next(wholes, name)
    if name in strategy.hypotheses and (node := strategy.node(name)).looks[-1].information:
        return _UNITS.get(node.unit, node.unit)
    return (seen.understanding and seen.understanding.counted) or "(no unit stated)"


def _given(seen: Observation, read: Understanding) -> str:
    if read.basis == "p" and (p := read.given_p):
        return f"{read.sides}-sided p {'' if p.is_range else '= '}{terms.p_text(p)}"
    z = "" if seen.z is None else f"z = {numerals.measure(seen.z)}"
    return ", ".join(filter(None, (_BASES.get(read.basis, read.basis), z)))


def _p_value(seen: Observation) -> str:
    if seen.skipped or seen.dropped or seen.held:
        return "dropped" if seen.dropped else "skipped" if seen.skipped else "held"
    if seen.p:
        return terms.p_text(seen.p)
    return "" if seen.has_result else "missing"
