"""Writing the appendix of a plan and the report of a run, with what must be computed for them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gmcp.api.bounds import own_levels, scales_of
from gmcp.api.design import design
from gmcp.api.load import require_strategy
from gmcp.api.short_form import short_levels
from gmcp.api.show import TITLES, document_of
from gmcp.api.simulate import simulate
from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath
from gmcp.common.wording import grouped, listed
from gmcp.content.appendix.outline import appendix_document
from gmcp.content.references import listed_source
from gmcp.document.formats import SPREADSHEETS, writer_for
from gmcp.document.output import save
from gmcp.engine.bounds import intersection_table, planned_plots
from gmcp.engine.policy import replay_cases
from gmcp.language.compile.strategy import compile_strategy
from gmcp.methods.boundaries.increments import alpha_spent
from gmcp.methods.boundaries.looks import schedules
from gmcp.model.strategy import Strategy
from gmcp.planning.blocks import Sampling
from gmcp.planning.design import adaptive_design
from gmcp.planning.design import design as design_at
from gmcp.results.bounds import LevelTable, PlanFacts, SpentAlpha
from gmcp.results.planning import AdaptiveDesign, PowerDesign
from gmcp.results.run import Replay
from gmcp.results.verification import Verification
from gmcp.verification.run import verify

_GRID = [Fraction(i, 100) for i in range(101)]


def appendix(
    strategy: Strategy,
    path: FilePath,
    *,
    template: FilePath | None = None,
    overwrite: bool = False,
    short: bool = False,
    levels: Iterable[float | Fraction | str] = (),
    n: int | None = None,
    seed: int | None = 1,
) -> tuple[str, ...]:
    """Write the multiplicity section of a statistical analysis plan.

    The extension of `path` picks the format: .docx, .html, .md or .tex. `template` is a Word
    file whose styles and page are to be used. Returns notes that the author should read.

    The `short` form has only each hypothesis's initial and highest level. `levels` gives that
    form with others too: 0.0125, or "OS=0.0125". Each `assume` block is simulated with `n`
    trials, or not at all if `n` is 0: by default 100,000, or 10,000 where patients are simulated.
    """
    require_strategy(strategy)
    write = writer_for(path, template, prose=True)
    _check_source(strategy)
    named = [levels] if isinstance(levels, str | float | Fraction) else list(levels)
    plan = plan_of(strategy)
    planning: PowerDesign | AdaptiveDesign | None = None
    if blocks := strategy.assumptions:
        planning = adaptive_design(strategy, blocks) if strategy.is_adaptive else design(strategy)
    if short or named:
        plan, planning = _shortened(plan, planning, named)
    verification, scenarios = verify(strategy), replay_cases(strategy, strategy.scenarios)
    simulations, notes = [], list(_cautions(verification, scenarios))
    sampling = Sampling.checked(n or (10_000 if strategy.follows_patients else 100_000), seed)
    for block in strategy.assumptions if n != 0 else ():
        try:
            simulations.append(
                simulate(strategy, assume=block.name, n=sampling.n, seed=sampling.seed)
            )
            notes += simulations[-1].notes
        except GmcpError as error:
            notes.append(f"The appendix has no simulated power under {block.name}. {error}")
    document = appendix_document(plan, verification, scenarios, planning, simulations)
    return (*dict.fromkeys(notes), *save(write(document), path, overwrite=overwrite))


def _shortened(
    plan: PlanFacts, planning: PowerDesign | AdaptiveDesign | None, named: Sequence[object]
) -> tuple[PlanFacts, PowerDesign | AdaptiveDesign | None]:
    strategy, tests = plan.strategy, plan.intersections
    if tests and not plan.levels:
        if named:
            raise GmcpError("A closed test has intersections, not levels. Use --short alone.")
        # The whole family has the initial levels, and a hypothesis alone has its highest.
        ends = tuple(test for test in tests.intersections if len(test) in (1, len(strategy.nodes)))
        tests = replace(tests, intersections=ends, complete=len(strategy.nodes) < 3)
    levels = short_levels(plan.levels or own_levels(strategy), named)
    if isinstance(planning, PowerDesign):
        planning = design_at(strategy, levels=levels)
    scales = scales_of(levels) if plan.levels else plan.scales
    plan = replace(plan, levels=plan.levels and levels, intersections=tests, scales=scales)
    return replace(plan, is_short=True), planning


def _cautions(verification: Verification, scenarios: Replay) -> Iterator[str]:
    """What the author must not overlook in a long document."""
    if not verification.passed:
        yield "Familywise error control is not verified, and the appendix says so."
    if names := [item.case.name for item in scenarios.cases if item.differences]:
        yield (
            f"The outcome is not the one expected in scenario {listed(names)}, and the appendix "
            "says so. `gmcp replay` shows the differences."
        )


def report(
    result: Any, path: FilePath, *, template: FilePath | None = None, overwrite: bool = False
) -> tuple[str, ...]:
    """Write what `run`, `bounds`, `design`, `simulate`, `compare`, `optimise` or `diff` returned.

    The formats and options are those of `appendix`, and also .xlsx and .csv for the tables.
    """
    if type(result) not in TITLES:
        raise GmcpError(
            "A report needs the result of a run, or of bounds, design, simulate or compare. Get "
            "one from gmcp.run, for example."
        )
    write = writer_for(path, template)
    _check_source(result.strategy)
    document = document_of(result, tables_only=write in SPREADSHEETS.values())
    return save(write(document), path, overwrite=overwrite)


def _check_source(strategy: Strategy) -> None:
    """A document promises that the source printed in it has the fingerprint printed in it."""
    text = listed_source(strategy)
    changed = set(strategy.source) - set(text) - {"\n"}
    if changed and compile_strategy(text).fingerprint != strategy.fingerprint:
        codes = listed((f"U+{ord(character):04X}" for character in sorted(changed)), "or")
        raise GmcpError(
            f"{strategy.file}: a label holds the control character {codes}, which a document "
            "cannot show. Type the label again."
        )


def plan_of(strategy: Strategy) -> PlanFacts:
    # Beside a closed test's own boundaries, those of Bonferroni tests could only mislead.
    table = intersection_table(strategy) if strategy.tests_intersections else own_levels(strategy)
    levels = table if isinstance(table, LevelTable) else None
    intersections = None if isinstance(table, LevelTable) else table
    if strategy.combination and len(strategy.nodes) > 1:
        # Only the weights are shown.
        intersections = intersection_table(replace(strategy, local_tests=()))
    times = {
        name: tuple(look.spending_time for look in schedule.looks)
        for name, schedule in schedules(strategy).items()
    }
    return PlanFacts(
        strategy,
        levels,
        intersections,
        scales_of(table),
        times,
        spending=list(_spending(strategy, times)),
        principle=list(strategy.design.basis.principle(strategy)),
        sections=list(strategy.design.basis.sections(strategy)),
        plots=planned_plots(levels) if levels else [],
    )


def _spending(
    strategy: Strategy, times: Mapping[str, tuple[Fraction, ...]]
) -> Iterator[SpentAlpha]:
    alpha, sides = strategy.alpha, strategy.sides
    spenders = (node for node in strategy.nodes if node.follows_curve)
    for function, nodes in grouped(spenders, lambda node: node.spending).items():
        if function is None:
            continue
        # Fixed shares have no curve but the line through their own looks.
        is_fixed = not function.uses_time
        for group in grouped(nodes, lambda n: times[n.name]).values() if is_fixed else [nodes]:
            looks = sorted({time for node in group for time in times[node.name]})
            marks, curve = (
                list(zip(map(float, at), alpha_spent(function, at, alpha, sides), strict=True))
                for at in (looks, [] if is_fixed else _GRID)
            )
            yield SpentAlpha(function, group, curve or [(0.0, 0.0), *marks], marks)
