"""Simulations, alone and side by side."""

from collections.abc import Iterator, Mapping, Sequence

from gmcp.common import numerals
from gmcp.common.wording import counted, shortened
from gmcp.content import terms
from gmcp.document.blocks import Block, Cells, Table, paragraph, remarks, section, table
from gmcp.document.text import AsIs, Detail, Text, prose
from gmcp.results.simulation import (
    CLOSE,
    EFFICACY_AT_DECISION,
    DesignComparison,
    Key,
    Simulation,
    Variant,
    point_text,
)

_ERROR = AsIs("Familywise error")
_HYPOTHESES_COMPARED = 8
_DESIGNS_ACROSS = 6
_REFUSALS_LISTED = 5
# In full, and over a narrow column.
_CRITERIA: dict[Key, tuple[str, str]] = {
    ("any",): ("Any rejection", "Any"),
    ("all",): ("All rejected", "All"),
    ("expected_rejections",): ("Expected rejections", "Rejections"),
}


def criterion_text(criterion: Key) -> str:
    if criterion in _CRITERIA:
        return _CRITERIA[criterion][0]
    return f"Power of {criterion[1]}" if criterion[0] == "power" else criterion[1]


def simulation_blocks(simulation: Simulation) -> list[Block]:
    hypotheses = (
        {
            "Hypothesis": name,
            "Mean z": numerals.optional(numerals.z, simulation.drifts.get(name)),
            **_chances(simulation, "power", name, "Power"),
            "Note": "true null" if name in simulation.true_nulls else "",
        }
        for name in simulation.power
    )
    successes = (
        {"Success": AsIs(name), **_chances(simulation, "success", name, "Chance")}
        for name in simulation.success
    )
    outcomes = _outcomes(simulation)
    outcomes.setdefault(_ERROR, "none: no null is true")
    return [
        *terms.heading(simulation.strategy),
        *paragraph(f"{_basis(simulation)}. Monte Carlo standard errors are in brackets."),
        *table("simulated-power", "Power of each hypothesis", hypotheses),
        *table("simulated-success", "Success criteria", successes),
        Table("simulated-trial", "The whole trial", ["Outcome", "Estimate"], [*outcomes.items()]),
        *remarks(notes=simulation.notes),
    ]


def _basis(simulation: Simulation) -> str:
    truth = f"assumptions {simulation.assumptions}" if simulation.assumptions else "powers as given"
    return f"{counted(simulation.n, 'simulated trial')}, seed {simulation.seed}, {truth}"


def estimate(simulation: Simulation, key: Key) -> str:
    """With its error. Nothing for a figure that this simulation does not have."""
    if key[1:] and key[1] not in getattr(simulation, key[0]):
        return ""
    return numerals.simulated(simulation.of(key), simulation.standard_errors.of(key))


def _chances(simulation: Simulation, kind: str, name: str, title: str) -> Cells:
    """Of a rejection or of a success: in all, with futility ignored, and at each analysis."""
    cells = {title: estimate(simulation, (kind, name))}
    cells["Futility ignored"] = estimate(simulation, (f"{kind}_futility_ignored", name))
    chances, errors = (
        getattr(figures, f"{kind}_by_analysis")[name]
        for figures in (simulation, simulation.standard_errors)
    )
    for at, chance in chances.items() if len(chances) > 1 else ():
        cells[f"At {at}"] = numerals.simulated(chance, errors[at]) if chance else "–"
    return cells


def _outcomes(simulation: Simulation) -> dict[Text, Text]:
    strategy, errors = simulation.strategy, simulation.standard_errors
    overall: list[Key] = [("any",)] if strategy.design.tests_one else list(_CRITERIA)
    cells = {criterion_text(key): estimate(simulation, key) for key in overall}
    planned = {strategy.analyses[rule.analysis] for rule in strategy.stops}
    for at in strategy.analyses:
        for cause, chances in simulation.stopped_for.items():
            if chances[at] or (cause == "stop rule" and at in planned):
                label = f"Stopped at {at}" + ("" if cause == "stop rule" else f" for {cause}")
                cells[label] = numerals.simulated(chances[at], errors.stopped_for[cause][at])
    for name, chances in simulation.futility_by_analysis.items():
        for at in filter(chances.get, chances):
            error = errors.futility_by_analysis[name][at]
            cells[f"{name} futile at {at}"] = numerals.simulated(chances[at], error)
    # The stops say these already. A path that the file does not name is called "Stop".
    repeated = {EFFICACY_AT_DECISION}
    for at, chance in simulation.stopped_for.get("futility", {}).items():
        repeated |= {x for x in ("Stop", f"Stop at {at}") if simulation.outcomes.get(x) == chance}
    for label in simulation.outcomes:
        if label not in repeated:
            cells[label] = estimate(simulation, ("outcomes", label))
    for what in simulation.averages:
        cells[f"Expected {what[0].lower()}{what[1:]}"] = estimate(simulation, ("averages", what))
    if simulation.true_nulls:
        cells[_ERROR.text] = estimate(simulation, ("familywise_error",))
    return {AsIs(label): cell for label, cell in cells.items()}


def simulated_power(simulations: Sequence[Simulation]) -> list[Block]:
    """One table, with a column for each block of assumptions."""
    first, columns = simulations[0], []
    for simulation in simulations:
        cells: dict[Text, Text] = {}
        for kind, remark in ("", ""), ("_futility_ignored", ", futility ignored"):
            for name in getattr(simulation, f"power{kind}"):
                cells[f"{name} is rejected{remark}"] = estimate(simulation, (f"power{kind}", name))
            for name in getattr(simulation, f"success{kind}"):
                label = AsIs(f"Success: {name}{remark}")
                cells[label] = estimate(simulation, (f"success{kind}", name))
        columns.append(cells | _outcomes(simulation))
    names = [AsIs(terms.assumptions_name(first.strategy, s.assumptions)) for s in simulations]
    where = Detail("[@simulated]", "The table")
    each = " under each set of assumptions" if len(names) > 1 else ""
    independent = (
        "Test statistics are taken to be independent unless the assumptions or the design give "
        "their correlation."
    )
    lead = paragraph(
        [where, " gives the chance of each outcome when the whole strategy is applied."],
        f"It was estimated from {counted(first.n, 'simulated trial')} with the seed "
        f"{first.seed}{each}.",
        independent if len(first.power) > 1 and not first.strategy.is_adaptive else "",
    )
    header = ["Outcome", *(names if len(names) > 1 else ["Estimate"])]
    caption = "Simulated power of the whole strategy"
    note = "Monte Carlo standard errors are in brackets."
    power = Table("simulated", caption, header, _side_by_side(columns), note)
    return section("Power of the whole strategy", lead, [power], level=3)


def _side_by_side(columns: Sequence[Mapping[Text, Text]]) -> list[list[Text]]:
    labels = dict.fromkeys(label for cells in columns for label in cells)
    return [[label, *(cells.get(label, "–") for cells in columns)] for label in labels]


def comparison_blocks(comparison: DesignComparison) -> list[Block]:
    designs, simulation = comparison.designs, comparison.best.simulation
    refusals = [f"{point_text(r.parameters)} is left out: {r.reason}" for r in comparison.refused]
    if rest := refusals[_REFUSALS_LISTED:]:
        refusals[_REFUSALS_LISTED:] = [f"{len(rest)} more are left out. --json lists them all."]
    return [
        *terms.heading(comparison.strategy),
        *paragraph(f"{counted(len(designs), 'design')}, each on the same {_basis(simulation)}."),
        _designs(comparison),
        *_outcomes_by_design(comparison),
        *paragraph(*_verdict(comparison)),
        *remarks(refusals, simulation.notes),
    ]


def _verdict(comparison: DesignComparison) -> Iterator[Text]:
    best, criterion = comparison.best, comparison.criterion
    value = estimate(best.simulation, criterion)
    name = terms.quoted(criterion_text(criterion))
    yield ["Best (*) by ", name, f": {point_text(best.parameters)}, with {value}."]
    if close := sum(design.is_close for design in comparison.designs) - 1:
        yield (
            f"Not shown to be worse (=), being within {CLOSE} standard errors of the difference: "
            f"{counted(close, 'other design')}."
        )
    elif len(comparison.designs) > 1:
        yield f"Every other design is more than {CLOSE} standard errors behind."


def _designs(comparison: DesignComparison) -> Table:
    strategy, designs, best = comparison.strategy, comparison.designs, comparison.best
    columns: dict[Key, Text] = {}
    if len(strategy.hypotheses) <= _HYPOTHESES_COMPARED:
        columns = {("power", name): name for name in strategy.hypotheses}
    columns |= {key: title for key, (_, title) in _CRITERIA.items()}
    columns |= {("success", s.name): AsIs(shortened(s.name, 24)) for s in strategy.successes}
    columns.setdefault(comparison.criterion, prose(comparison.criterion[-1]))
    if any(design.simulation.true_nulls for design in designs):
        columns["familywise_error",] = "FWER"
    rows = [
        [
            *map(numerals.stated, design.parameters.values()),
            *(numerals.probability(design.simulation.of(key)) for key in columns),
            "*" if design is best else _behind(design),
        ]
        for design in designs
    ]
    chances = [key for key in columns if key != ("expected_rejections",)]
    largest = max(d.simulation.standard_errors.of(key) for d in designs for key in chances)
    note = (
        f"The Monte Carlo standard error of a chance is at most {numerals.error(largest)}. That of "
        "a difference from the best comes from the paired trials, and is shown where it matters."
    )
    header = [*best.parameters, *columns.values(), "Behind"]
    return Table("designs", "The designs compared", header, rows, note)


def _behind(design: Variant) -> str:
    if design.behind_error is None:
        return numerals.probability(design.behind)
    behind = numerals.simulated(design.behind, design.behind_error)
    return numerals.numeral(f"{behind} =", design.behind) if design.is_close else behind


def _outcomes_by_design(comparison: DesignComparison) -> Iterator[Table]:
    """The further figures of an adaptive design. Their names are long, so designs go across."""
    for start in range(0, len(comparison.designs), _DESIGNS_ACROSS):
        across = comparison.designs[start : start + _DESIGNS_ACROSS]
        figures: list[dict[Text, Text]] = []
        for own in (design.simulation for design in across):
            figures.append({AsIs(k): numerals.probability(x) for k, x in own.outcomes.items()})
            figures[-1].update((AsIs(k), numerals.expected(x)) for k, x in own.averages.items())
        header, *settings = (
            [name, *(numerals.stated(d.parameters[name]) for d in across)]
            for name in across[0].parameters
        )
        if rows := _side_by_side(figures):
            yield Table(f"outcomes-{start}", "Further outcomes", header, [*settings, *rows])
