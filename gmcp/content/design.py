"""Power, sizes and timing under each block of assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gmcp.common import numerals
from gmcp.common.wording import listed
from gmcp.content import terms
from gmcp.content.assumptions import accrual_sentence, amount_text, conduct_text, effect_text
from gmcp.content.futility import stopping_table
from gmcp.content.simulation import criterion_text, simulated_power
from gmcp.document.blocks import Block, Paragraph, Table, remarks, section
from gmcp.document.text import Detail, Span, Text, notes, prose, sentences
from gmcp.model.assumptions import BASE, AdaptiveAssumptions, Assumptions, Effect
from gmcp.model.prose import DesignTable, Entry
from gmcp.model.strategy import Strategy
from gmcp.results.planning import (
    AdaptiveDesign,
    BlockDesign,
    Design,
    HypothesisDesign,
    LookTime,
    Size,
    Sizing,
)


def design_blocks(design: Design | AdaptiveDesign) -> list[Block]:
    blocks = [*terms.heading(design.strategy), *design_sections(design, always_titled=True)]
    if isinstance(design, AdaptiveDesign) and design.simulations:
        blocks += simulated_power(design.simulations)
    return blocks


def design_sections(
    design: Design | AdaptiveDesign, *, always_titled: bool = False, assumed_only: bool = False
) -> list[Block]:
    """A section for each block of assumptions, and one for what holds under any."""
    parts = [(block, tables) for block, tables in _parts(design) if block or not assumed_only]
    blocks: list[Block] = []
    for i, (block, own) in enumerate(parts):
        name = terms.assumptions_name(design.strategy, block.name) if block else ""
        whose = Detail(terms.bracketed(name if len(parts) > 1 else ""))
        tables = [
            replace(table, key=f"power-{i}-{table.key}", caption=[table.caption, whose])
            for table in own
            if table.rows
        ]
        if not tables:
            continue
        title: Text = "Under any assumptions"
        what = "what holds whatever is assumed"
        if block:
            in_brief = Span(f"Assumptions: {block.name}"), terms.bracketed(block.label)
            title = Detail(Span(f"Assumptions: {name}"), in_brief)
            what = "the assumptions and what follows from them"
        body: list[Block] = [Paragraph(Detail(f"{terms.tables_give(tables)} {what}."), "lead")]
        body += tables
        blocks += section(title, body, level=3) if always_titled or len(parts) > 1 else body
    return [*blocks, *remarks(notes=design.notes if isinstance(design, Design) else ())]


def _parts(design: Design | AdaptiveDesign) -> Iterator[tuple[Assumptions | None, list[Table]]]:
    strategy = design.strategy
    if isinstance(design, AdaptiveDesign):
        if design.tables:
            yield None, [*map(_told, design.tables)]
        for block, tables in design.blocks:
            sizes = [_sizing(strategy, block, design.sizing)] if design.sizing else []
            yield block, [_assumed(strategy, block), *map(_told, tables), *sizes]
        return
    base = next((b for b in design.blocks if b.assumptions.name == BASE), None)
    for one in sorted(design.blocks, key=lambda one: one is not base):
        yield one.assumptions, list(_tables(strategy, one, None if one is base else base))


def _told(table: DesignTable) -> Table:
    def cell(entry: Entry) -> Text:
        if entry.value is None:
            return entry.absent
        return entry.style(entry.value) if entry.style else Span(str(entry.value))

    header = [entry.heading for row in table.rows[:1] for entry in row.values()]
    rows = [[*map(cell, row.values())] for row in table.rows]
    return Table.of(table.key, table.title, header, rows, table.note)


def _assumed(strategy: Strategy, block: Assumptions) -> Table:
    facts = {effect.hypothesis: [effect_text(effect)] for effect in block.effects + block.untested}
    told = [accrual_sentence(block.accrual)]
    if isinstance(block, AdaptiveAssumptions):
        for subject, topic, value in block.facts:
            amount = numerals.stated(value)
            texts = {"median": f"median {amount} months", "patients": f"{amount} patients"}
            texts["control median"] = f"control median {amount} months"
            facts.setdefault(subject, []).append(texts.get(topic, f"{topic} {amount}"))
        for pair in block.correlations if strategy.design.combined else ():
            told.append(f"The correlation of {listed(pair.pair)} is {numerals.stated(pair.value)}.")
        if hazard := block.dropout_hazard:
            told.append(f"The hazard of dropout is {numerals.effect(hazard)} per month.")
        if strategy.follows_patients:
            told.append("Survival times are exponential.")
    rows = [[subject, ", ".join(parts)] for subject, parts in facts.items()]
    return Table.of("assumed", "What is assumed", ["For", "Assumption"], rows, sentences(*told))


def _tables(strategy: Strategy, block: BlockDesign, base: BlockDesign | None) -> Iterator[Table]:
    """Beside the base block, only what differs."""
    changed = {
        name: entry
        for name, entry in block.hypotheses.items()
        if base is None or entry.effect != base.assumptions.effect(name)
    }
    entries, timing = changed or block.hypotheses, _timing(strategy, block)
    yield _inputs(strategy, block, entries)
    yield _power(strategy, entries)
    yield _looks(entries)
    yield stopping_table(strategy, entries)
    if base is None or timing != _timing(strategy, base):
        yield timing
    if block.sizing:
        yield _sizing(strategy, block.assumptions, block.sizing)


def _inputs(strategy: Strategy, block: BlockDesign, entries: dict[str, HypothesisDesign]) -> Table:
    rows = [[name, effect_text(e.effect), amount_text(e.effect)] for name, e in entries.items()]
    told: list[Text] = []
    if len(entries) < len(block.hypotheses):
        told.append(["The other hypotheses are as in ", Detail("the base case", BASE), "."])
    if any(entry.effect.test for entry in entries.values()):
        told.append("Sizes count both arms, which are equal unless an allocation is shown.")
    by_value = terms.grouped(block.assumptions.correlations, lambda c: numerals.fraction(c.value))
    for value, correlations in by_value.items():
        told.append(f"Correlation {value}: {'; '.join(listed(c.pair) for c in correlations)}.")
    if missing := [name for name in strategy.hypotheses if name not in block.hypotheses]:
        told.append(
            [Detail("Power is not calculated", "No effect is stated"), f" for {listed(missing)}."]
        )
    advice = _untimed(block.hypotheses) if block.assumptions.accrual and not block.analyses else ""
    header = ["Hypothesis", "Effect", "Size"]
    return Table.of("effects", "Assumed effects", header, rows, [notes(*told), advice])


def _untimed(entries: dict[str, HypothesisDesign]) -> Text:
    """Advice for the author, which is no part of a document."""
    told = [f"{name} is not timed: it lacks {e.lacks}." for name, e in entries.items() if e.lacks]
    return Detail("", "".join(f"\n{line}" for line in told))


def _size(size: Size, effect: Effect) -> str:
    arms = " + ".join(map(numerals.count, size.arms or ())) if effect.allocation != 1 else ""
    return numerals.count(size.total, f"{effect.unit} ({arms})" if arms else effect.unit)


def _power(strategy: Strategy, entries: dict[str, HypothesisDesign]) -> Table:
    targets = {e.target for e in entries.values() if any(row.needed for row in e.levels)}
    several = len(targets) != 1
    rows = [
        [
            name,
            terms.level_amount(row.level),
            terms.route(strategy, row.level),
            "" if row.power is None else numerals.probability(row.power),
            "" if (x := row.power_futility_ignored) is None else numerals.probability(x),
            _earlier(row.earlier),
            numerals.percent(entry.target) if several and row.needed else "",
            _size(row.needed, entry.effect) if row.needed else "",
            numerals.expected(row.needed.exact) if row.needed and row.needed.arms else "",
        ]
        for name, entry in entries.items()
        for row in entry.levels
    ]
    needed = "Needed" if several else f"Needed for {numerals.percent(*targets)}"
    header = ["Hypothesis", "Level", "After rejecting", "Power", "Futility ignored", "Earlier"]
    header += ["Target", needed, "Unrounded"]
    note = notes(*_power_notes(strategy, entries))
    return Table.of("levels", "Power at each level", header, terms.named_once(rows), note)


def _earlier(powers: dict[str, float]) -> str:
    parts: dict[str, str] = {f"by {at}": numerals.probability(p) for at, p in powers.items()}
    return numerals.compound(", ".join(f"{p} {when}" for when, p in parts.items()), parts)


def _power_notes(strategy: Strategy, entries: dict[str, HypothesisDesign]) -> Iterator[str]:
    tests = dict.fromkeys(entry.effect.test for entry in entries.values() if entry.effect.test)
    methods = listed(test.approximation for test in tests)
    detail = f": {methods}" if methods else ""
    yield (
        "Power is the chance of crossing a boundary at that level, whatever the other hypotheses "
        f"do, by the normal approximation{detail}."
    )
    if formulas := [test.formula for test in tests if test.formula]:
        yield from formulas
        yield (
            "The critical value $z$ is that of one look at the level shown. Several looks are "
            "planned with a normal statistic that would have the same power in one."
        )
    if any(row.needed and row.needed.arms for entry in entries.values() for row in entry.levels):
        yield "Patients are rounded up in each arm."
    if strategy.joint_tests or strategy.tests_intersections:
        yield (
            "Each hypothesis is tested on its own here, as under Bonferroni. The power that a "
            "joint test adds is not included."
        )
    if strategy.has_thresholds:
        yield "Power and sizes allow for a hypothesis’s own futility bounds and conditions."
    if strategy.claims or strategy.futility_stop:
        yield "Only a simulation allows for a rule that involves other hypotheses."
    if unfunded := [name for name, entry in entries.items() if not entry.levels]:
        yield f"No alpha ever reaches {listed(unfunded)}."
    if many := [name for name, entry in entries.items() if not entry.complete]:
        yield f"Only some of the levels are shown for {listed(many)}."
    if nulls := [n for n, e in entries.items() if e.drift is not None and e.drift <= 0]:
        yield f"There is no benefit to detect for {listed(nulls)}, so no size is given."


def _looks(entries: dict[str, HypothesisDesign]) -> Table:
    rows = [
        [
            name,
            "" if k else terms.level_amount(row.level),
            boundary.analysis,
            _size(row.sizes[k], entry.effect) if row.sizes else "",
            "" if estimate is None else f"{entry.effect.scale} {numerals.effect(estimate)}",
        ]
        for name, entry in entries.items()
        for row in entry.levels
        if len(row.sizes) > 1 or any(estimate is not None for estimate in row.estimates)
        for k, (boundary, estimate) in enumerate(
            zip(row.level.boundaries, row.estimates, strict=True)
        )
    ]
    note = (
        "An estimate is the one at which the planned test just reaches the boundary, with the "
        "planned size if there is one, and the control rate or standard deviation as assumed."
    )
    header = ["Hypothesis", "Level", "Analysis", "Needed", "Estimate at the boundary"]
    told = note if any(row[-1] for row in rows) else ""
    return Table.of("looks", "Size at each look", header, terms.named_once(rows), told)


def _timing(strategy: Strategy, block: BlockDesign) -> Table:
    # A gate's members that share an estimate share its looks.
    entries = {n: e for n, e in block.hypotheses.items() if e.effect.estimate == n}
    rows = [_look_row(e.effect, look) for e in entries.values() for look in e.looks]
    rows.sort(key=lambda row: strategy.analyses.index(row[0]))
    falls = [
        f"{analysis} is never reached"
        if look.months is None
        else f"{analysis} at month {numerals.months(look.months)}"
        for analysis, (_, look) in block.analyses.items()
    ]
    timed = {name for name, entry in block.hypotheses.items() if not entry.lacks}
    untimed = [name for name in strategy.hypotheses if name not in timed]
    note = notes(
        accrual_sentence(block.assumptions.accrual),
        *(f"{name}: {conduct_text(e.effect)}." for name, e in entries.items() if e.looks),
        f"An analysis waits for its latest look: {listed(falls)}.",
        f"These times leave out {listed(untimed)}." if untimed else "",
    )
    header = ["Analysis", "Hypothesis", "Information", "Month", "Enrolled"]
    return Table.of("timing", "Expected time of each look", header, rows, [note, _untimed(entries)])


def _look_row(effect: Effect, look: LookTime) -> Sequence[str]:
    amount = numerals.count(round(look.amount), effect.unit)
    enrolled = "" if look.months is None else numerals.count(round(look.enrolled or 0))
    return look.analysis, effect.hypothesis, amount, numerals.months(look.months), enrolled


def _sizing(strategy: Strategy, block: Assumptions, sizing: Sizing) -> Table:
    rows, factor = [], numerals.effect(sizing.factor)
    for name, size in sizing.sizes.items():
        planned, needed, node = "", f"{factor} times its information", strategy.node(name)
        if effect := block.effect(name):
            planned, needed = amount_text(effect), _size(size, effect) if size else needed
        elif size:
            amounts = node.looks[-1].information or 0, size.total
            planned, needed = (numerals.count(amount, node.unit) for amount in amounts)
        is_timed = name in sizing.months or name in sizing.beyond_accrual
        month = numerals.months(sizing.months.get(name)) if is_timed else ""
        rows.append([name, planned, needed, month])
    note = notes(
        f"The accrual cannot supply the size needed for {listed(sizing.beyond_accrual)}. Enrol "
        "more patients, or choose what may grow with --resize."
        if sizing.beyond_accrual
        else "",
        f"As planned the chance is {numerals.probability(sizing.planned_chance)}. It reaches the "
        f"target with {factor} times the information at every look (Monte Carlo error "
        f"{numerals.error(sizing.factor_error)}). At the sizes shown it is "
        f"{numerals.simulated(sizing.chance, sizing.standard_error)}, from "
        f"{numerals.count(sizing.n, 'trials')} with seed {sizing.seed}.",
        "Every size of the design grows in that proportion, those of its interim included."
        * strategy.is_adaptive,
        *map(prose, sizing.notes),
    )
    goal = f"{numerals.percent(sizing.target)}: {criterion_text(sizing.criterion)}"
    header = ["Hypothesis", "Planned", "Needed", "Last look at month"]
    return Table.of("sizes", Span(f"Sizes for a chance of {goal}"), header, rows, note)
