"""Simulations, alone and side by side."""

from collections.abc import Iterator, Sequence

from gmcp.common import numerals
from gmcp.common.wording import counted, shortened
from gmcp.content import terms
from gmcp.document.blocks import Block, Table, paragraph, remarks, section
from gmcp.document.text import Detail, Span, Text, prose
from gmcp.results.simulation import (
    CLOSE,
    EFFICACY_AT_DECISION,
    Comparison,
    Figures,
    Key,
    Simulation,
    Variant,
    point_text,
)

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
    return [
        *terms.heading(simulation.strategy),
        *paragraph(f"{_basis(simulation)}. Monte Carlo standard errors are in brackets."),
        _hypotheses(simulation),
        *([_successes(simulation)] if simulation.success else []),
        Table("simulated-trial", "The whole trial", ["Outcome", "Estimate"], _outcomes(simulation)),
        *remarks(notes=simulation.notes),
    ]


def _basis(simulation: Simulation) -> str:
    truth = f"assumptions {simulation.assumptions}" if simulation.assumptions else "powers as given"
    return f"{counted(simulation.n, 'simulated trial')}, seed {simulation.seed}, {truth}"


def _estimate(simulation: Simulation, key: Key) -> str:
    return numerals.simulated(simulation.of(key), simulation.standard_errors.of(key))


def _ignoring(simulation: Simulation, kind: str, name: str) -> str:
    key = f"{kind}_futility_ignored", name
    return _estimate(simulation, key) if simulation.power_futility_ignored else ""


def _by_analysis(chances: dict[str, float], errors: dict[str, float]) -> list[str]:
    if len(chances) == 1:
        return [""]
    return [numerals.simulated(p, errors[at]) if p else "–" for at, p in chances.items()]


def _hypotheses(simulation: Simulation) -> Table:
    errors = simulation.standard_errors
    rows = [
        [
            name,
            numerals.z(simulation.drifts[name]) if name in simulation.drifts else "",
            numerals.simulated(power, errors.power[name]),
            _ignoring(simulation, "power", name),
            *_by_analysis(simulation.power_by_analysis[name], errors.power_by_analysis[name]),
            "true null" if name in simulation.true_nulls else "",
        ]
        for name, power in simulation.power.items()
    ]
    analyses = (f"At {at}" for at in simulation.strategy.analyses)
    header = ["Hypothesis", "Mean z", "Power", "Futility ignored", *analyses, "Note"]
    return Table.of("simulated-power", "Power of each hypothesis", header, rows)


def _successes(simulation: Simulation) -> Table:
    errors = simulation.standard_errors
    rows: list[list[Text]] = [
        [
            Span(name),
            numerals.simulated(chance, errors.success[name]),
            _ignoring(simulation, "success", name),
            *_by_analysis(simulation.success_by_analysis[name], errors.success_by_analysis[name]),
        ]
        for name, chance in simulation.success.items()
    ]
    header = [
        "Success",
        "Chance",
        "Futility ignored",
        *(f"At {at}" for at in simulation.strategy.analyses),
    ]
    return Table.of("simulated-success", "Success criteria", header, rows)


def _outcomes(simulation: Simulation) -> list[list[Text]]:
    strategy = simulation.strategy
    planned = {strategy.analyses[rule.analysis] for rule in strategy.stops}
    stops = [
        (cause, at)
        for at in strategy.analyses
        for cause, chances in simulation.stopped_for.items()
        if chances[at] or (cause == "stop rule" and at in planned)
    ]
    tests_one = strategy.design.tests_one
    overall: list[Key] = [("any",)] if tests_one else list(_CRITERIA)
    # The stops say these already. A path that the file does not name is called "Stop".
    repeated = {EFFICACY_AT_DECISION}
    for at, chance in simulation.stopped_for.get("futility", {}).items():
        repeated |= {x for x in ("Stop", f"Stop at {at}") if simulation.outcomes.get(x) == chance}

    def column(figures: Figures) -> list[tuple[str, float]]:
        return [
            *((criterion_text(key), figures.of(key)) for key in overall),
            *((_stop_text(cause, at), figures.stopped_for[cause][at]) for cause, at in stops),
            *(
                (f"{name} futile at {at}", figures.futility_by_analysis[name][at])
                for name, chances in simulation.futility_by_analysis.items()
                for at in filter(chances.get, chances)
            ),
            *(item for item in figures.outcomes.items() if item[0] not in repeated),
            *((f"Expected {what[0].lower()}{what[1:]}", x) for what, x in figures.averages.items()),
            ("Familywise error", figures.familywise_error),
        ]

    pairs = zip(column(simulation), column(simulation.standard_errors), strict=True)
    rows: list[list[Text]] = [
        [Span(label), numerals.simulated(value, error)] for (label, value), (_, error) in pairs
    ]
    if not simulation.true_nulls:
        rows[-1][1] = "none: no null is true"
    return rows


def _stop_text(cause: str, analysis: str) -> str:
    return f"Stopped at {analysis}" + ("" if cause == "stop rule" else f" for {cause}")


def simulated_power(simulations: Sequence[Simulation]) -> list[Block]:
    """One table, with a column for each block of assumptions."""
    first, cells = simulations[0], dict[Text, dict[int, Text]]()
    for i, simulation in enumerate(simulations):
        chances: dict[Text, Key] = {f"{h} is rejected": ("power", h) for h in simulation.power}
        chances |= {Span(f"Success: {name}"): ("success", name) for name in simulation.success}
        for name in simulation.power_futility_ignored:
            chances[f"{name} is rejected, futility ignored"] = "power_futility_ignored", name
        for name in simulation.success_futility_ignored:
            chances[Span(f"Success: {name}, futility ignored")] = "success_futility_ignored", name
        rows: list[list[Text]] = [
            [label, _estimate(simulation, key)] for label, key in chances.items()
        ]
        # Without a true null, the last of these has no figure.
        rows += _outcomes(simulation)[: None if simulation.true_nulls else -1]
        for label, cell in rows:
            cells.setdefault(label, {})[i] = cell
    names = [Span(terms.assumptions_name(first.strategy, s.assumptions)) for s in simulations]
    body = [[label, *(own.get(i, "–") for i in range(len(names)))] for label, own in cells.items()]
    lead = paragraph(
        [
            Detail("[@simulated]", "The table"),
            " gives the chance of each outcome when the whole strategy is applied.",
        ],
        f"It was estimated from {counted(first.n, 'simulated trial')} with the seed {first.seed}"
        + (" under each set of assumptions." if len(names) > 1 else "."),
        "Test statistics are taken to be independent unless the assumptions or the design give "
        "their correlation." * (len(first.power) > 1 and not first.strategy.is_adaptive),
    )
    header = ["Outcome", *(names if len(names) > 1 else ["Estimate"])]
    note = "Monte Carlo standard errors are in brackets."
    table = Table("simulated", "Simulated power of the whole strategy", header, body, note)
    return section("Power of the whole strategy", lead, [table], level=3)


def comparison_blocks(comparison: Comparison) -> list[Block]:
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


def _verdict(comparison: Comparison) -> Iterator[Text]:
    best, criterion = comparison.best, comparison.criterion
    value = _estimate(best.simulation, criterion)
    name = terms.quoted(criterion_text(criterion))
    yield ["Best (*) by ", name, f": {point_text(best.parameters)}, with {value}."]
    if close := sum(design.is_close for design in comparison.designs) - 1:
        yield (
            f"Not shown to be worse (=), being within {CLOSE} standard errors of the difference: "
            f"{counted(close, 'other design')}."
        )
    elif len(comparison.designs) > 1:
        yield f"Every other design is more than {CLOSE} standard errors behind."


def _designs(comparison: Comparison) -> Table:
    strategy, designs, best = comparison.strategy, comparison.designs, comparison.best
    columns: dict[Key, Text] = {}
    if len(strategy.hypotheses) <= _HYPOTHESES_COMPARED:
        columns = {("power", name): name for name in strategy.hypotheses}
    columns |= {key: title for key, (_, title) in _CRITERIA.items()}
    columns |= {("success", s.name): Span(shortened(s.name, 24)) for s in strategy.successes}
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


def _outcomes_by_design(comparison: Comparison) -> Iterator[Table]:
    """The further figures of an adaptive design. Their names are long, so designs go across."""
    for start in range(0, len(comparison.designs), _DESIGNS_ACROSS):
        across = comparison.designs[start : start + _DESIGNS_ACROSS]
        figures: list[dict[str, str]] = [
            {label: numerals.probability(x) for label, x in d.simulation.outcomes.items()}
            | {label: numerals.expected(x) for label, x in d.simulation.averages.items()}
            for d in across
        ]
        labels = dict.fromkeys(label for found in figures for label in found)
        header, *settings = (
            [name, *(numerals.stated(d.parameters[name]) for d in across)]
            for name in across[0].parameters
        )
        rows: list[list[Text]] = [
            [Span(label), *(found.get(label, "–") for found in figures)] for label in labels
        ]
        if rows:
            yield Table(f"outcomes-{start}", "Further outcomes", header, [*settings, *rows])
