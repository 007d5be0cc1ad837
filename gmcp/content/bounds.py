"""Boundaries: at every level that a hypothesis can reach, or in every intersection."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from gmcp.common import numerals
from gmcp.common.wording import grouped, listed
from gmcp.content import terms
from gmcp.content.changes import history
from gmcp.content.hypotheses import directions_in_brief, further_conditions, futility_rules
from gmcp.document.blocks import (
    Block,
    Cells,
    Details,
    Paragraph,
    Table,
    named_once,
    paragraph,
    remarks,
    table,
)
from gmcp.document.text import Detail, Text, sentences
from gmcp.model import papers
from gmcp.model.boundaries import Boundary
from gmcp.model.hypotheses import Node
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import IntersectionTable, Level, LevelTable, MemberTest, NodeLevels, Scales
from gmcp.results.run import Result

_AFTER = "After rejection of"
_INITIAL, _PRESENT = ((Detail("none "), f"({when} level)") for when in ("initial", "present"))
# Sets of boundaries of one hypothesis. Beyond it, the strictest and the most lenient are shown.
_MOST_SETS = 16
# An error of integration that is too small to show in a boundary.
_NEGLIGIBLE = 5e-9
_ON_ITS_OWN = (
    "These are the boundaries of each hypothesis tested on its own at this level. Leave out "
    "--alpha for those of the closed test."
)


def bounds_blocks(bounds: LevelTable | IntersectionTable, scales: Scales) -> list[Block]:
    strategy = bounds.strategy
    if isinstance(bounds, IntersectionTable):
        names, scope = list(strategy.hypotheses), _groups(strategy)
        tables = intersection_tables(bounds, scales)
    else:
        names = [name for entry in bounds.nodes for name in entry.node.names]
        scope = strategy.design.basis.scope or (_ON_ITS_OWN if strategy.tests_intersections else "")
        scope = scope or by_rank(strategy)
        hint = "" if all(entry.complete for entry in bounds.nodes) else "Use --alpha for another."
        tables = [*level_tables(bounds, scales), *paragraph(*left_out(bounds.nodes), hint)]
    return [
        *terms.heading(strategy),
        *(_so_far(bounds.so_far) if bounds.so_far else ()),
        *paragraph(scope),
        *directions_in_brief(strategy, names),
        *tables,
        *paragraph(*futility_rules(strategy, dict.fromkeys(map(strategy.node, names)))),
        *paragraph(*further_conditions(strategy, names)),
        *(history(bounds.so_far) if bounds.so_far else ()),
    ]


def _so_far(result: Result) -> list[Block]:
    """What boundaries at observed counts rest on."""
    counts = [
        f"{name} at {at}, {numerals.count(seen.information)}"
        for (name, at), seen in result.observations.items()
        if seen.information
    ]
    ended = [
        name for name, d in result.decisions.items() if d.status in ("not rejected", "not tested")
    ]
    told = paragraph(
        f"Observed information: {'; '.join(counts)}. Any other is as planned." if counts else "",
        f"Held so far: {listed(result.analyses)}." if result.analyses else "",
        f"Rejected: {listed(result.rejected)}." if result.rejected else "",
        f"{listed(ended)} can no longer be rejected." if ended else "",
    )
    return [*told, *remarks(result.warnings, result.notes)]


def by_rank(strategy: Strategy) -> str:
    names = terms.step_up_families(strategy)
    return names and (
        f"A member of {names} can also be rejected at one of its higher levels together with "
        "other members, as the step-up test of its family allows."
    )


def left_out(entries: Sequence[NodeLevels]) -> Iterator[str]:
    """What the tables of levels do not hold."""
    if unfunded := [entry.node for entry in entries if not entry.levels]:
        yield f"No alpha can reach {terms.node_names(unfunded)}."
    if partial := [entry.node for entry in entries if not entry.complete]:
        who = terms.node_names(partial) if len(partial) <= terms.NAMES_LISTED else "Many hypotheses"
        yield (
            f"{who} can reach too many levels to list, and only the extremes are shown; the "
            "boundaries at any other level follow from the same rules."
        )


def level_tables(levels: LevelTable, scales: Scales) -> list[Block]:
    """One table for the hypotheses with a single look, and one for each of the others. Those
    whose rows are the same share them."""
    strategy, entries = levels.strategy, [entry for entry in levels.nodes if entry.levels]
    single = [entry for entry in entries if len(entry.node.looks) == 1]
    several = [entry for entry in entries if len(entry.node.looks) > 1]
    start = _PRESENT if levels.so_far and levels.so_far.rejected else _INITIAL
    measure, rows = _measure(scales, (entry.node for entry in single)), list[Cells]()
    for own, nodes in _alike_rows(
        (e.node, _single_look(strategy, scales, e, measure)) for e in single
    ):
        rows += ({"Hypothesis": _who(strategy, nodes, "Each"), **row} for row in own)
    whose = " of the hypotheses with a single look" if several else ""
    tables = _table("bounds", f"Levels and boundaries{whose}", rows, start, nested=True)
    alike = _alike_rows((entry.node, _several_looks(strategy, scales, entry)) for entry in several)
    for i, (own, nodes) in enumerate(alike):
        label = terms.bracketed(nodes[0].label if len(nodes) == 1 else "")
        caption = f"Boundaries of {_who(strategy, nodes, 'each hypothesis')}", label
        (shared,) = _table(f"bounds-{i}", caption, own, start)
        tables.append(replace(shared, subject=("Hypothesis", _who(strategy, nodes, "Each"))))
    return [*_estimate_method(strategy, scales, (e.node for e in entries)), *tables]


def _alike_rows(
    found: Iterable[tuple[Node, Iterable[Cells]]],
) -> Iterator[tuple[list[Cells], list[Node]]]:
    """Each set of rows once, with the nodes that have it."""
    own = {node: list(rows) for node, rows in found}
    for nodes in grouped(own, lambda node: tuple(tuple(row.items()) for row in own[node])).values():
        yield own[nodes[0]], nodes


def _who(strategy: Strategy, nodes: Sequence[Node], everyone: str) -> str:
    return everyone if len(nodes) == len(strategy.nodes) > 2 else terms.node_names(nodes)


def _level_cells(strategy: Strategy, entry: NodeLevels, level: Level) -> tuple[Text, Text]:
    """The level, and the rejections that lead there."""
    if not entry.complete and not level.after and level is entry.levels[-1]:
        return f"at most {level.amount}", "–"
    return level.amount, terms.route(strategy, level) or (_INITIAL if level.after else "–")


def _single_look(
    strategy: Strategy, scales: Scales, entry: NodeLevels, measure: str
) -> Iterator[Cells]:
    node, chi_squared = entry.node, ""
    if node.name in scales.chi_squared:
        freedom, critical = scales.chi_squared[node.name]
        chi_squared = numerals.numeral(f"{numerals.z(critical)} ({freedom} df)", critical)
    # A test of several hypotheses at once need not have a normal statistic.
    joint = any(item.name == node.name for item in strategy.intersections)
    for i, level in enumerate(entry.levels):
        (row,) = level.boundaries
        amount, route = _level_cells(strategy, entry, level)
        yield {
            "Analysis": "" if i else terms.unless_only(strategy, row.analysis),
            _AFTER: route,
            "Level (nominal p)": amount,
            "$z$": "–" if joint else numerals.z(row.z),
            "Chi-squared": chi_squared,
            measure: _estimates_cell(scales, node, row),
        }


def _several_looks(strategy: Strategy, scales: Scales, entry: NodeLevels) -> Iterator[Cells]:
    node, own_time = entry.node, entry.node.spending_time.rule != "information"
    is_product = strategy.combination and not strategy.combination.is_normal
    is_fraction = node.unit == "fraction"
    unit = "Information fraction" if is_fraction else node.unit.capitalize()
    for level in entry.levels:
        for k, row in enumerate(level.boundaries):
            amount, route = ("", "") if k else _level_cells(strategy, entry, level)
            yield {
                "Level": amount,
                _AFTER: route,
                "Analysis": row.analysis,
                unit: (numerals.fraction if is_fraction else numerals.count)(row.information or 1),
                "Spending time": numerals.fraction(row.spending_time) if own_time else "",
                "Cumulative alpha": numerals.p_value(row.cumulative_alpha),
                "Critical product" if is_product else "Nominal p": terms.nominal_p(row),
                "$z$": "" if is_product else numerals.z(row.z),
                **dict(_estimate_columns(scales, node, row)),
                "Futility $z$": numerals.optional(numerals.z, row.futility_z),
            }


def _table(
    key: str, caption: Text, rows: list[Cells], start: Text, *, nested: bool = False
) -> list[Table]:
    """Without the column of rejections if no level needs any. `start` stands for none."""
    if all(row[_AFTER] in ("", "–", _INITIAL) for row in rows):
        rows = [{**row, _AFTER: ""} for row in rows]
    rows = [{**row, _AFTER: start} if row[_AFTER] is _INITIAL else row for row in rows]
    note = "A boundary of “none” means that the look spends no alpha and cannot reject."
    is_idle = any("none" in row.values() for row in rows)
    return table(key, caption, rows, note if is_idle else "", nested=nested)


def _groups(strategy: Strategy) -> str:
    if strategy.families:
        told = (
            f"{family.name} of {listed(family.names)} ({family})" for family in strategy.families
        )
        return f"Closed test by {strategy.design.weighting.title}: {'; '.join(told)}."
    groups = [
        f"{listed(test.names)} with the {test.title} test"
        + (" and common spending" if test.common_spending else "")
        for test in strategy.local_tests
    ]
    if sum(len(test.names) for test in strategy.local_tests) < len(strategy.nodes):
        groups.append("the rest with the Bonferroni test")
    return f"Closed test: {'; '.join(groups)}."


def intersection_tables(tests: IntersectionTable, scales: Scales) -> list[Block]:
    own = {node: found for node in tests.strategy.nodes if (found := _own_tests(tests, node))}
    method, each = _estimate_method(tests.strategy, scales, own), _by_hypothesis(tests, scales, own)
    if scales.is_observed:
        return [*method, _by_intersection(tests), *each]
    return [Details(method), weight_table(tests), _by_intersection(tests), Details(each)]


def weight_table(tests: IntersectionTable) -> Table:
    names = [node.name for node in tests.strategy.nodes]
    rows = [
        [", ".join(test), *(numerals.stated(test[h].weight) if h in test else "–" for h in names)]
        for test in tests.intersections
    ]
    note = "" if tests.complete else "Only the whole family and each hypothesis alone are shown."
    caption = "Weights in each intersection"
    return Table("intersections", caption, ["Intersection", *names], rows, note)


def _by_intersection(tests: IntersectionTable) -> Table:
    strategy, rows = tests.strategy, []
    names, several = [node.name for node in strategy.nodes], len(strategy.analyses) > 1
    for test in tests.intersections:
        for at in strategy.analyses:
            cells = [_boundary(test[h], at) if h in test else "" for h in names]
            if any(cells):
                rows.append([", ".join(test), *([at] if several else []), *cells])
    idle = "A boundary of “none” rejects nothing." if any("none" in row for row in rows) else ""
    caption = "Nominal p-value boundaries in each intersection"
    header = ["Intersection", *(["Analysis"] if several else []), *names]
    note = sentences(*_how_to_read(tests), idle)
    return Table("intersection-bounds", caption, header, named_once(rows), note)


def _boundary(member: MemberTest, analysis: str) -> str:
    ends = [terms.nominal_p(row) for row in member.boundaries if row.analysis == analysis]
    if ends and member.highest is not None:
        ends.append(numerals.p_value(member.highest))
    return terms.from_to(*ends) if ends else ""


def _how_to_read(tests: IntersectionTable) -> Iterator[str]:
    strategy = tests.strategy
    below = "at or below" if strategy.ties_reject else "below"
    yield (
        f"An intersection is rejected when one of its p-values is {below} its boundary, and a "
        "hypothesis when every intersection that contains it is."
    )
    for test in strategy.joint_tests:
        if test.is_step_up and len(test.names) > 1:
            yield (
                f"For {listed(test.names)} ({test.title} test) a boundary rises with "
                "the rank of the p-value: from the first figure for the smallest in the group to "
                "the second for the largest."
            )
    if tests.error > _NEGLIGIBLE:
        error = numerals.error(tests.error)
        yield f"The error of integration in a probability is up to about {error}."
    if not tests.complete:
        yield (
            f"Of the {numerals.count(2 ** len(strategy.nodes) - 1)} intersections, only the whole "
            "family and each hypothesis on its own are shown."
        )


def _own_tests(tests: IntersectionTable, node: Node) -> list[MemberTest]:
    """Its parts in the intersections in which it has weight, the strictest first."""
    parts = (test[node.name] for test in tests.intersections if node.name in test)
    return sorted(
        dict.fromkeys(part for part in parts if part.weight),
        key=lambda part: (part.boundaries[-1].p, part.highest or 0),
    )


def _by_hypothesis(
    tests: IntersectionTable, scales: Scales, own: dict[Node, list[MemberTest]]
) -> list[Table]:
    strategy, measure, cut, found = tests.strategy, _measure(scales, own), False, []
    for node, parts in own.items():
        each = (list(_member(strategy, scales, node, part, measure)) for part in parts)
        sets = list({tuple(tuple(row.values()) for row in rows): rows for rows in each}.values())
        if len(sets) > _MOST_SETS:
            sets, cut = [sets[0], sets[-1]], True
        found.append((node, [row for rows in sets for row in rows]))
    rows = (
        {"Hypothesis": terms.node_names(nodes), **row}
        for shared, nodes in _alike_rows(found)
        for row in shared
    )
    notes = ["The test is Bonferroni’s wherever no other member of the group has weight."]
    if any(len(strategy.node(h).looks) > 1 for test in strategy.local_tests for h in test.names):
        notes.append("In a parametric test the cumulative alpha is that of the whole group.")
    if cut:
        notes.append(f"Of more than {_MOST_SETS} sets of boundaries, only the extremes are shown.")
    return table("bounds", "Boundaries of each hypothesis", rows, sentences(*notes), nested=True)


def _member(
    strategy: Strategy, scales: Scales, node: Node, part: MemberTest, measure: str
) -> Iterator[Cells]:
    test = part.test.title if part.test else "Bonferroni"
    for k, row in enumerate(part.boundaries):
        ends = [row] if part.highest is None else [row, scales.highest[row, part.highest]]
        yield {
            "Weight": "" if k else numerals.stated(part.weight),
            "Test": "" if k else test[0].upper() + test[1:],
            "Analysis": terms.unless_only(strategy, row.analysis),
            "Cumulative alpha": numerals.p_value(row.cumulative_alpha) if node.looks[1:] else "",
            "Nominal p": terms.from_to(*map(terms.nominal_p, ends)),
            "$z$": terms.from_to(*(numerals.z(end.z) for end in ends)),
            measure: _estimates_cell(scales, node, *ends),
            "Futility $z$": numerals.optional(numerals.z, row.futility_z),
        }


def _measure(scales: Scales, nodes: Iterable[Node]) -> str:
    """The title of a column of their estimates."""
    found = {scales.effects[h].measure for n in nodes for h in n.names if h in scales.effects}
    return found.pop().capitalize() if len(found) == 1 else "Estimate"


def _estimate_columns(scales: Scales, node: Node, row: Boundary) -> Iterator[tuple[str, Text]]:
    for names in _alike(scales, node):
        whose = f", {listed(names)}" if len(names) < len(node.names) else ""
        cell = _unless_stated(scales, node, _estimates(scales, names[0], row))
        yield scales.effects[names[0]].measure.capitalize() + whose, cell


def _estimates_cell(scales: Scales, node: Node, *ends: Boundary) -> Text:
    """The estimates of all the node's members, at one boundary or at the two ends of a range."""
    groups = _alike(scales, node)
    if groups == [terms.testing_order(node)]:
        return _unless_stated(scales, node, _estimates(scales, node.name, *ends))
    parts = {listed(names): _estimates(scales, names[0], *ends) for names in groups}
    text = "; ".join(f"{values} ({names})" for names, values in parts.items())
    return _unless_stated(scales, node, numerals.compound(text, parts) if len(ends) == 1 else text)


def _alike(scales: Scales, node: Node) -> list[list[str]]:
    """The members of a gate can differ in their margins."""
    names = (name for name in terms.testing_order(node) if name in scales.effects)
    return list(grouped(names, scales.effects.get).values())


def _estimates(scales: Scales, name: str, *ends: Boundary) -> str:
    values = map(scales.effects[name].at_boundary, ends)
    return terms.from_to(*("none" if value is None else numerals.effect(value) for value in values))


def _unless_stated(scales: Scales, node: Node, cell: str) -> Text:
    """A measure that is only assumed is shown only in a document, which says so."""
    is_stated = all(member.measure and member.benefit for member in node.members)
    return cell if is_stated or scales.is_observed or not cell else Detail(cell)


def _estimate_method(strategy: Strategy, scales: Scales, nodes: Iterable[Node]) -> list[Block]:
    own = scales.effects
    names = [name for node in nodes for name in terms.testing_order(node) if name in own]
    tests = {name: effect.test for name in names if (effect := own[name].assumed) and effect.test}
    fisher = [name for name in names if own[name].allocation is None]
    counted = [name for name in names if name not in tests and name not in fisher]
    told = list(_from_events(strategy, scales, counted)) if counted else []
    if fisher:
        told.append(
            f"The estimate of {listed(fisher)} at a boundary takes the information as one over "
            "its variance, on the log scale for a ratio."
        )
    first = "first " if len(strategy.assumptions) > 1 else ""
    for (test, measure), group in grouped(tests, lambda h: (tests[h], own[h].measure)).items():
        told.append(
            citing(
                f"The estimated {measure} of {listed(group)} at a boundary rests on the {first}"
                f"planning assumptions, with {test.approximation}.",
                *test.papers,
            )
        )
    if told:
        told.append("These estimates are for information only; no decision depends on them.")
    if scales.is_observed:
        return paragraph(*told)
    # The terminal says only what would otherwise be taken for a fact of the plan.
    brief = [name for name in tests if strategy.hypotheses[name].measure]
    note = f"The estimates of {listed(brief)} rest on the first `assume` block." if brief else ""
    return [Paragraph(Detail(sentences(*told), note))] if note else [Details(paragraph(*told))]


def _from_events(strategy: Strategy, scales: Scales, names: list[str]) -> Iterator[str]:
    own = scales.effects
    measure = listed(dict.fromkeys(own[name].measure for name in names), "or")
    margins = _each_value(names, lambda name: numerals.stated(own[name].null))
    ratios = _each_value(names, lambda h: numerals.allocation(own[h].allocation or Fraction(1)))
    arms, better = "treatment to control", "treatment"
    if any(node.compares for node in strategy.nodes):
        arms, better = "the arm named first to the other", "the first"
    yield citing(
        f"Where looks are planned in events, the estimated {measure} ({arms}) that would "
        f"just reach the boundary in favour of {better} is also shown. "
        f"With $d$ the {'' if scales.is_observed else 'planned '}number of events, it is "
        "approximated as $m exp(−z (1 + r) / √(rd))$ (Schoenfeld 1981). "
        f"The allocation $r:1$ is taken as {ratios}, and the {measure} $m$ under the null "
        f"hypothesis as {margins}.",
        papers.SCHOENFELD,
    )
    if rising := [name for name in names if own[name].benefit > 0]:
        yield f"For {listed(rising)} a ratio above $m$ is the benefit, so $z$ replaces $−z$."
    else:
        yield "A ratio below $m$ is taken as the benefit."


def _each_value(names: list[str], value_of: Callable[[str], str]) -> str:
    values = grouped(names, value_of)
    if len(values) == 1:
        return next(iter(values))
    return listed(f"{value} ({', '.join(names)})" for value, names in values.items())
