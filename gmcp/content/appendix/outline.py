"""The order of the appendix. A section returns nothing where it does not apply."""

from collections.abc import Sequence
from dataclasses import replace

from gmcp.common.wording import agreeing
from gmcp.content import terms
from gmcp.content.appendix import decisions, design, graph, joint_tests, schedule
from gmcp.content.bounds import by_rank, intersection_tables, left_out, level_tables
from gmcp.content.design import design_sections
from gmcp.content.figures import boundary_figures
from gmcp.content.references import whole_document
from gmcp.content.run import outcome, successes
from gmcp.content.simulation import simulated_power
from gmcp.content.steps import interim_sentences, step_tables
from gmcp.content.understood import tests_table
from gmcp.content.verification import statement
from gmcp.document.blocks import Block, Document, Table, paragraph, section
from gmcp.document.text import AsIs, Text
from gmcp.model.observations import Observation
from gmcp.results.bounds import LevelTable, NodeLevels, PlanFacts
from gmcp.results.planning import AdaptiveDesign, PowerDesign
from gmcp.results.run import Replay, ReplayedCase, Result
from gmcp.results.simulation import Simulation
from gmcp.results.verification import Verification

# About a hundred pages. Beyond it, each hypothesis keeps its lowest and its highest level.
_MOST_ROWS = 4000


def appendix_document(
    plan: PlanFacts,
    verification: Verification,
    scenarios: Replay,
    planning: PowerDesign | AdaptiveDesign | None,
    simulations: Sequence[Simulation] = (),
) -> Document:
    strategy = plan.strategy
    body = [
        *graph.opening(strategy),
        *design.principle(plan),
        *graph.hypotheses(strategy),
        *joint_tests.families(strategy),
        *([] if strategy.separate_trials else graph.transitions(strategy)),
        *joint_tests.closed_tests(plan),
        *schedule.schedule(plan),
        *design.own_sections(plan),
        *_rules(plan),
        *section("Verification of error control", statement(verification)),
        *(_power(plan, planning, simulations) if planning else []),
        *_examples(scenarios.cases),
    ]
    return whole_document(strategy, "Control of multiplicity", body)


def _rules(plan: PlanFacts) -> list[Block]:
    rules = [*decisions.futility(plan.strategy), *decisions.decisions(plan.strategy)]
    # A design that tests a z of its own has stated its boundaries by now.
    if plan.strategy.design.tests_z:
        return [] if plan.strategy.design.combines_stages else rules
    bounds = _levels(plan, plan.levels) if plan.levels else _intersections(plan)
    return [*schedule.spending(plan), *rules, *bounds]


def _levels(plan: PlanFacts, levels: LevelTable) -> list[Block]:
    entries = levels.nodes
    if sum(len(entry.levels) * len(entry.node.looks) for entry in entries) > _MOST_ROWS:
        entries = tuple(
            NodeLevels(e.node, (e.levels[0], e.levels[-1]), False) if len(e.levels) > 2 else e
            for e in entries
        )
    blocks = level_tables(replace(levels, nodes=entries), plan.scales)
    if not (tables := [block for block in blocks if isinstance(block, Table)]):
        return []
    what = "the boundaries."
    if plan.is_short and plan.strategy.transitions:
        # The sentence below says what is left out.
        entries = tuple(entry for entry in entries if not entry.levels)
        what = (
            "the boundaries of each hypothesis at selected levels, which include any level that it "
            "starts with and the highest that it can reach, with the fewest rejections that lead "
            "there. The boundaries at any other level follow from the same rules."
        )
    elif plan.strategy.transitions:
        what = (
            f"{'every level' if all(e.complete for e in entries) else 'the levels'} that each "
            "hypothesis can reach, the rejections that lead there and the boundaries at that "
            "level. Each set of rejections shown is a smallest one that yields the level."
        )
    lead = paragraph(
        terms.tables_give(tables),
        what,
        by_rank(plan.strategy),
        *left_out(entries),
        terms.z_scale(plan.strategy),
    )
    return section("Levels and boundaries", lead, blocks, boundary_figures(plan.plots))


def _intersections(plan: PlanFacts) -> list[Block]:
    assert plan.intersections
    return section(
        "Weights and boundaries of the intersections",
        paragraph(
            "[@intersections] gives the weights in each intersection, and [@intersection-bounds] "
            "the boundaries that follow from them.",
            "[@bounds] gives the same boundaries by hypothesis, each with its $z$.",
            terms.z_scale(plan.strategy),
        ),
        intersection_tables(plan.intersections, plan.scales),
    )


def _power(
    plan: PlanFacts, planning: PowerDesign | AdaptiveDesign, simulations: Sequence[Simulation]
) -> list[Block]:
    return section(
        "Power and sample size",
        paragraph(
            "The effects and rates assumed below serve for planning only. They do not enter any "
            "test or decision."
        ),
        # What rests on no assumption is part of the test, and has a section already. The table
        # of a selection stays, since it explains the two critical values of the others.
        design_sections(planning, assumed_only=not plan.strategy.design.selects_arm),
        simulated_power(simulations) if simulations else [],
    )


def _examples(cases: Sequence[ReplayedCase]) -> list[Block]:
    if not cases:
        return []
    return section(
        agreeing(cases, "Worked example", "Worked examples"),
        paragraph(
            "The following scenario shows" if len(cases) == 1 else "The following scenarios show",
            "how the rules apply to given results, with each comparison in the order in which it "
            "is made. The results serve as illustrations and are not part of the strategy.",
        ),
        *(_example(item, f"example-{i}") for i, item in enumerate(cases)),
    )


def _example(item: ReplayedCase, key: str) -> list[Block]:
    title, result = item.case.name, item.result
    # `C1` stands as it is, and words go in quotation marks.
    is_code = title.isalnum() and (title.isupper() or not title.isalpha())
    name = AsIs(title) if is_code else terms.quoted(title)
    difference: list[Text] = []
    if item.differences:
        warning = AsIs("This is not the outcome that the source expects:", bold=True)
        difference = [warning, f" {'; '.join(item.differences)}."]
    tables = step_tables(result, key, [" in scenario ", name])
    steps = f"{terms.tables_give(tables)} the steps." if tables else ""
    inputs = ""
    if not _steps_show_all(result):
        tables[:0] = tests_table(result, f"{key}-results", ["Results in scenario ", name])
        inputs = f"The results are those of [@{key}-results]."
    told = inputs, *interim_sentences(result), *outcome(result), *successes(result), steps
    return section(["Scenario ", name], paragraph(*told, difference), tables, level=3)


def _steps_show_all(result: Result) -> bool:
    """Whether every result is a bare p-value, which the table of steps gives."""
    compared = {(step.hypothesis, step.look) for step in result.steps}
    return all(
        look in compared and given == Observation(p=given.p)
        for look, given in result.observations.items()
    )
