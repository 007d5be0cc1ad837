"""Each result as it was understood, in the same words for the terminal and the report."""

from gmcp.common import numerals
from gmcp.common.wording import shortened
from gmcp.content import terms
from gmcp.document.blocks import Table
from gmcp.document.text import Detail, Span, Text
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
    tables = tests_table(result, "results", "Results as understood"), _effects_table(result)
    return [table for table in tables if table.rows]


def tests_table(result: Result, key: str, caption: Text) -> Table:
    """The count, the direction and the p-value of each result, and where it was read."""
    strategy, results = result.strategy, _results(result)
    quantities = [quantity.name for quantity in quantities_of(strategy)]
    readings = [seen.understanding or Understanding() for _, _, seen in results]
    sources = {read.source for read in readings if read.cell}
    rows: list[list[Text]] = [
        [
            name,
            analysis,
            _count(strategy, name, analysis, seen),
            *("" if q is None else numerals.measure(q) for q in map(seen.quantity, quantities)),
            _given(seen, read),
            ("", "benefit", "harm")[seen.direction] if read.measure or read.sides != 1 else "",
            _p_value(seen) if name in strategy.hypotheses or seen.z is None else "",
            Span(f"{read.source}, {read.cell}" if read.cell and len(sources) > 1 else read.cell),
        ]
        for (name, analysis, seen), read in zip(results, readings, strict=True)
    ]
    header = ["Hypothesis", "Analysis", "Count", *map(_title, quantities)]
    header += [
        "Read from",
        "Direction",
        f"{'One' if strategy.sides == 1 else 'Two'}-sided p",
        "Cell",
    ]
    note = Detail(["The cells are those of ", Span(min(sources)), "."]) if len(sources) == 1 else ""
    if any(seen.quantity("difference") for _, _, seen in results):
        signs = "Differences are shown with a benefit positive."
        note = Detail([signs, " ", note] if note else signs, signs)
    return Table.of(key, caption, header, terms.named_once(rows), note)


def _effects_table(result: Result) -> Table:
    rows: list[list[Text]] = []
    for name, analysis, seen in _results(result):
        read = seen.understanding
        if read and (read.estimate is not None or read.comparison):
            figures = _effect(read.estimate), _limits(read), _effect(read.null)
            rows.append([name, analysis, Span(shortened(read.comparison)), read.measure, *figures])
    header = ["Hypothesis", "Analysis", "Comparison", "Measure", "Estimate", "Interval"]
    header.append("Null value")
    return Table.of("effects", "Effects as understood", header, terms.named_once(rows))


def _results(result: Result) -> list[tuple[str, str, Observation]]:
    strategy = result.strategy
    names = [name for node in strategy.nodes for stage in node.stages for name in stage]
    return [
        (name, analysis if len(strategy.analyses) > 1 else "", result.observations[name, analysis])
        for name in names + [statistic.name for statistic in strategy.statistics]
        for analysis in strategy.analyses
        if (name, analysis) in result.observations
    ]


def _effect(value: float | None) -> str:
    return "" if value is None else numerals.effect(value)


def _limits(read: Understanding) -> str:
    if read.confidence is None:
        return ""
    lower, upper = _effect(read.lower), _effect(read.upper)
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
