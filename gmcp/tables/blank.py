"""The empty table of results that a strategy needs."""

from collections.abc import Iterable

from gmcp.common.errors import printable
from gmcp.model.strategy import Strategy
from gmcp.tables.layout.header import LABEL
from gmcp.tables.names import Names

_BY_ARM = {"patients": "cumulative_patients_treatment", "controls": "cumulative_patients_control"}


def blank_rows(strategy: Strategy) -> list[list[str]]:
    """The header, then a row for each look of each hypothesis, in the order of testing.

    The information is left empty too: a planned figure left in would pass for an observed one.
    """
    names = Names(strategy)
    # With a single look, only the correlations of a 2-in-1 design depend on the information.
    is_branch = strategy.design.branches
    units = dict.fromkeys(
        node.unit
        for node in strategy.nodes
        if len(node.looks) > 1 or (is_branch and node.unit != "fraction")
    )
    values = ["p", *units]
    values += (quantity.name for quantity in names.quantities)
    if strategy.statistics or any(quantity.signed for quantity in names.quantities):
        values += ["z", "benefit"]
    if strategy.design.selects_arm:
        values = [_BY_ARM.get(value, value) for value in values]
    if strategy.design.combined:
        values = _by_stage(names, units)
    order = [name for node in strategy.nodes for stage in node.stages for name in stage]
    order += [statistic.name for statistic in strategy.statistics]
    rows = [["hypothesis", "analysis", *values, LABEL]]
    for analysis in strategy.analyses:
        for name in (name for name in order if analysis in names.looks[name]):
            label = printable(names.subjects[name]).strip()
            rows.append([name, analysis, *[""] * len(values), label])
    return rows if any(names.subjects.values()) else [row[:-1] for row in rows]


def _by_stage(names: Names, units: Iterable[str]) -> list[str]:
    """Headers that tell a stage's result from a cumulative one, and an arm's count from a total."""
    strategy, values = names.strategy, ["stage_p", "stage_z"]
    if names.subjects.keys() - names.staged:
        values.append("cumulative_p")
    values += ["cumulative_z", "benefit"]
    values += (f"cumulative_total_{u}" if u in ("events", "patients") else u for u in units)
    if strategy.lead.unit == "events":
        values += ["score", "variance"]
    elif any(test.compares_arms for test in strategy.local_tests):
        values += _BY_ARM.values()
    return [*values, "direction"] if strategy.sides == 2 else values
