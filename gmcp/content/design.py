"""Power, sizes and timing under each block of assumptions."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from gmcp.common import numerals
from gmcp.common.wording import grouped, listed
from gmcp.content import terms
from gmcp.content.simulation import criterion_text, simulated_power
from gmcp.document.blocks import Block, Cells, Paragraph, Table, remarks, section, table
from gmcp.document.text import AsIs, Detail, Text, notes, prose, sentences
from gmcp.model.assumptions import BASE, Accrual, AdaptiveAssumptions, Assumptions, Effect
from gmcp.model.method import citing
from gmcp.model.prose import DesignCell, DesignTable
from gmcp.model.strategy import Strategy
from gmcp.results.planning import (
    AdaptiveDesign,
    BlockDesign,
    HypothesisDesign,
    PowerDesign,
    Size,
    Sizing,
)

_Entries = dict[str, HypothesisDesign]

_ESTIMATES = (
    "An estimate is the one at which the planned test just reaches the boundary, with the planned "
    "size if there is one, and the control rate or standard deviation as assumed."
)
_STOPS = notes(
    "These are the chances that a hypothesis stops at each interim look, and the size and time at "
    "which it is expected to stop, at the planned size or else at that needed.",
    "The inflation factor is the information needed for the target power, over that of a single "
    "look at the same level.",
)
_WEEKS_IN_A_MONTH = Fraction(1461, 48 * 7)


def design_blocks(design: PowerDesign | AdaptiveDesign) -> list[Block]:
    blocks = [*terms.heading(design.strategy), *design_sections(design, always_titled=True)]
    if isinstance(design, AdaptiveDesign) and design.simulations:
        blocks += simulated_power(design.simulations)
    return blocks


def design_sections(
    design: PowerDesign | AdaptiveDesign, *, always_titled: bool = False, assumed_only: bool = False
) -> list[Block]:
    """A section for each block of assumptions, and one for what holds under any."""
    parts = [(block, tables) for block, tables in _parts(design) if block or not assumed_only]
    blocks: list[Block] = []
    for i, (block, own) in enumerate(parts):
        name = terms.assumptions_name(design.strategy, block.name) if block else ""
        whose = Detail(terms.bracketed(name if len(parts) > 1 else ""))
        tables = [replace(t, key=f"power-{i}-{t.key}", caption=[t.caption, whose]) for t in own]
        if not tables:
            continue
        title: Text = "Under any assumptions"
        what = "what holds whatever is assumed"
        if block:
            in_brief = AsIs(f"Assumptions: {block.name}"), terms.bracketed(block.label)
            title = Detail(AsIs(f"Assumptions: {name}"), in_brief)
            what = "the assumptions and what follows from them"
        body: list[Block] = [Paragraph(Detail(f"{terms.tables_give(tables)} {what}."), "lead")]
        body += tables
        blocks += section(title, body, level=3) if always_titled or len(parts) > 1 else body
    return [*blocks, *remarks(notes=design.notes if isinstance(design, PowerDesign) else ())]


def _parts(
    design: PowerDesign | AdaptiveDesign,
) -> Iterator[tuple[Assumptions | None, list[Table]]]:
    strategy = design.strategy
    if isinstance(design, AdaptiveDesign):
        if design.tables:
            yield None, [*_told(design.tables)]
        for block, tables in design.blocks:
            sizes = _sizing(strategy, block, design.sizing)
            yield block, [*_assumed(strategy, block), *_told(tables), *sizes]
        return
    base = next((b for b in design.blocks if b.assumptions.name == BASE), None)
    for one in sorted(design.blocks, key=lambda one: one is not base):
        yield one.assumptions, list(_tables(strategy, one, None if one is base else base))


def _told(tables: Iterable[DesignTable]) -> Iterator[Table]:
    def cell(entry: DesignCell) -> Text:
        if entry.value is None:
            return entry.absent
        return entry.style(entry.value) if entry.style else AsIs(str(entry.value))

    for own in tables:
        rows = ({entry.heading: cell(entry) for entry in row.values()} for row in own.rows)
        yield from table(own.key, own.title, rows, own.note)


def _assumed(strategy: Strategy, block: Assumptions) -> list[Table]:
    facts = {effect.hypothesis: [_effect_text(effect)] for effect in block.effects + block.untested}
    told = [_accrual_sentence(block.accrual)]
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
    rows = ({"For": subject, "Assumption": ", ".join(parts)} for subject, parts in facts.items())
    return table("assumed", "What is assumed", rows, sentences(*told))


def _tables(strategy: Strategy, block: BlockDesign, base: BlockDesign | None) -> Iterator[Table]:
    """Beside the base block, only what differs."""
    changed = {
        name: entry
        for name, entry in block.hypotheses.items()
        if base is None or entry.effect != base.assumptions.effect(name)
    }
    entries, timing = changed or block.hypotheses, _timing(strategy, block)
    yield from _inputs(strategy, block, entries)
    note = notes(*_power_notes(strategy, entries))
    yield from table("levels", "Power at each level", _power(strategy, entries), note, nested=True)
    looks = list(_looks(entries))
    note = _ESTIMATES if any(row["Estimate at the boundary"] for row in looks) else ""
    yield from table("looks", "Size at each look", looks, note, nested=True)
    yield from table("stopping", "Stopping early", _stops(strategy, entries), _STOPS, nested=True)
    if base is None or timing != _timing(strategy, base):
        yield from timing
    yield from _sizing(strategy, block.assumptions, block.sizing)


def _inputs(strategy: Strategy, block: BlockDesign, entries: _Entries) -> list[Table]:
    rows = (
        {
            "Hypothesis": name,
            "Effect": _effect_text(entry.effect),
            "Size": _amount_text(entry.effect),
        }
        for name, entry in entries.items()
    )
    told: list[Text] = []
    if len(entries) < len(block.hypotheses):
        told.append(["The other hypotheses are as in ", Detail("the base case", BASE), "."])
    if any(entry.effect.test for entry in entries.values()):
        told.append("Sizes count both arms, which are equal unless an allocation is shown.")
    by_value = grouped(block.assumptions.correlations, lambda c: numerals.fraction(c.value))
    for value, correlations in by_value.items():
        told.append(f"Correlation {value}: {'; '.join(listed(c.pair) for c in correlations)}.")
    if missing := [name for name in strategy.hypotheses if name not in block.hypotheses]:
        lack = Detail("Power is not calculated", "No effect is stated")
        told.append([lack, f" for {listed(missing)}."])
    advice = _untimed(block.hypotheses) if block.assumptions.accrual and not block.analyses else ""
    return table("effects", "Assumed effects", rows, [notes(*told), advice])


def _untimed(entries: _Entries) -> Text:
    """Advice for the author, which is no part of a document."""
    told = [f"{name} is not timed: it lacks {e.lacks}." for name, e in entries.items() if e.lacks]
    return Detail("", "".join(f"\n{line}" for line in told))


def _size(size: Size, effect: Effect) -> str:
    arms = " + ".join(map(numerals.count, size.arms or ())) if effect.allocation != 1 else ""
    return numerals.count(size.total, f"{effect.unit} ({arms})" if arms else effect.unit)


def _power(strategy: Strategy, entries: _Entries) -> Iterator[Cells]:
    targets = {e.target for e in entries.values() if any(row.needed for row in e.levels)}
    needed = f"Needed for {numerals.percent(*targets)}" if len(targets) == 1 else "Needed"
    for name, entry in entries.items():
        for row in entry.levels:
            size, ignoring = row.needed, row.power_futility_ignored
            by: dict[str, str] = {
                f"by {at}": numerals.probability(p) for at, p in row.earlier.items()
            }
            yield {
                "Hypothesis": name,
                "Level": row.level.amount,
                "After rejecting": terms.route(strategy, row.level),
                "Power": numerals.optional(numerals.probability, row.power),
                "Futility ignored": numerals.optional(numerals.probability, ignoring),
                "Earlier": numerals.compound(", ".join(f"{p} {at}" for at, p in by.items()), by),
                "Target": numerals.percent(entry.target) if size and len(targets) > 1 else "",
                needed: _size(size, entry.effect) if size else "",
                "Unrounded": numerals.expected(size.exact) if size and size.arms else "",
            }


def _power_notes(strategy: Strategy, entries: _Entries) -> Iterator[str]:
    tests = dict.fromkeys(entry.effect.test for entry in entries.values() if entry.effect.test)
    methods = listed(test.approximation for test in tests)
    detail = f": {methods}" if methods else ""
    yield citing(
        "Power is the chance of crossing a boundary at that level, whatever the other "
        f"hypotheses do, by the normal approximation{detail}.",
        *(paper for test in tests for paper in test.papers),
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


def _looks(entries: _Entries) -> Iterator[Cells]:
    for name, entry in entries.items():
        for row in entry.levels:
            if len(row.sizes) < 2 and all(estimate is None for estimate in row.estimates):
                continue
            for k, boundary in enumerate(row.level.boundaries):
                estimate = numerals.optional(numerals.effect, row.estimates[k])
                yield {
                    "Hypothesis": name,
                    "Level": "" if k else row.level.amount,
                    "Analysis": boundary.analysis,
                    "Needed": _size(row.sizes[k], entry.effect) if row.sizes else "",
                    "Estimate at the boundary": estimate and f"{entry.effect.scale} {estimate}",
                }


def _stops(strategy: Strategy, entries: _Entries) -> Iterator[Cells]:
    """At the lowest and the highest level of each hypothesis with several looks."""
    for name, entry in entries.items():
        for row in entry.levels[:: max(len(entry.levels) - 1, 1)]:
            for k, (effect, found) in enumerate(row.stopping.items()):
                size, months = found.expected_size, found.expected_months
                yield {
                    "Hypothesis": name,
                    "Level": "" if k else row.level.amount,
                    "Inflation": "" if k or not row.inflation else numerals.effect(row.inflation),
                    "Effect": effect,
                    **{
                        f"{cause} at {at}": numerals.optional(numerals.probability, own.get(at))
                        for at in strategy.analyses[:-1]
                        for cause, own in (
                            ("Efficacy", found.efficacy),
                            ("Futility", found.futility),
                        )
                    },
                    "Expected size": numerals.expected(size) if size else "",
                    "Expected fraction": "" if size else numerals.fraction(found.expected_fraction),
                    "Expected month": numerals.months(months) if months else "",
                }


def _timing(strategy: Strategy, block: BlockDesign) -> list[Table]:
    # A gate's members that share an estimate share its looks.
    entries = {n: e for n, e in block.hypotheses.items() if e.effect.estimate == n}
    rows = [
        {
            "Analysis": look.analysis,
            "Hypothesis": name,
            "Information": numerals.count(round(look.amount), entry.effect.unit),
            "Month": numerals.months(look.months),
            "Enrolled": "" if look.months is None else numerals.count(round(look.enrolled or 0)),
        }
        for name, entry in entries.items()
        for look in entry.looks
    ]
    rows.sort(key=lambda row: strategy.analyses.index(row["Analysis"]))
    falls = [
        f"{analysis} is never reached"
        if look.months is None
        else f"{analysis} at month {numerals.months(look.months)}"
        for analysis, (_, look) in block.analyses.items()
    ]
    timed = {name for name, entry in block.hypotheses.items() if not entry.lacks}
    untimed = [name for name in strategy.hypotheses if name not in timed]
    note = notes(
        _accrual_sentence(block.assumptions.accrual),
        *(f"{name}: {_conduct_text(e.effect)}." for name, e in entries.items() if e.looks),
        f"An analysis waits for its latest look: {listed(falls)}.",
        f"These times leave out {listed(untimed)}." if untimed else "",
    )
    return table("timing", "Expected time of each look", rows, [note, _untimed(entries)])


def _sizing(strategy: Strategy, block: Assumptions, sizing: Sizing | None) -> list[Table]:
    if sizing is None:
        return []
    rows, factor = [], numerals.effect(sizing.factor)
    for name, size in sizing.sizes.items():
        planned, needed, node = "", f"{factor} times its information", strategy.node(name)
        if effect := block.effect(name):
            planned, needed = _amount_text(effect), _size(size, effect) if size else needed
        elif size:
            amounts = node.looks[-1].information or 0, size.total
            planned, needed = (numerals.count(amount, node.unit) for amount in amounts)
        is_timed = name in sizing.months or name in sizing.beyond_accrual
        month = numerals.months(sizing.months.get(name)) if is_timed else ""
        rows.append(
            {"Hypothesis": name, "Planned": planned, "Needed": needed, "Last look at month": month}
        )
    grows = "Every size of the design grows in that proportion, those of its interim included."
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
        grows if strategy.is_adaptive else "",
        *map(prose, sizing.notes),
    )
    goal = f"{numerals.percent(sizing.target)}: {criterion_text(sizing.criterion)}"
    return table("sizes", AsIs(f"Sizes for a chance of {goal}"), rows, note)


def _effect_text(effect: Effect) -> str:
    if effect.kind == "null":
        return "true null"
    if effect.kind == "power":
        return f"power {numerals.percent(effect.values[0])} in one test at the full alpha"
    show = numerals.percent if effect.kind == "rates" else numerals.stated
    pattern = {"rates": "rates {} vs {}", "difference": "difference {}, SD {}"}
    parts = [pattern.get(effect.kind, f"{effect.scale} {{}}").format(*map(show, effect.values))]
    if effect.is_ratio_of_rates:
        article = "an" if effect.measure == "odds ratio" else "a"
        parts.append(f"tested as {article} {effect.measure}")
        show = numerals.stated
    if effect.margin is not None:
        parts.append(f"margin {show(effect.margin)}")
    if effect.test and effect.names_test:
        parts.append(f"{effect.test.keyword} test")
    return ", ".join([*parts, f"{'higher' if effect.benefit > 0 else 'lower'} is better"])


def _amount_text(effect: Effect) -> str:
    """The size as planned, with the allocation unless it is equal."""
    ratio = f"allocation {numerals.allocation(effect.allocation)}" if effect.allocation != 1 else ""
    unit = ", ".join(filter(None, (effect.unit, ratio)))
    return numerals.count(effect.size, unit) if effect.size else ratio


def _conduct_text(effect: Effect) -> str:
    """What the timing of an effect's looks rests on."""
    parts = []
    if effect.prevalence != 1:
        parts.append(f"{numerals.percent(effect.prevalence)} of the patients")
    if effect.unit == "events" and (hazard := effect.control_hazard):
        yearly, median = numerals.effect(12 * hazard), numerals.effect(math.log(2) / hazard)
        parts.append(f"control hazard {yearly} a year (median {median} months)")
        dropout = numerals.effect(12 * effect.dropout_hazard)
        parts.append(f"dropout hazard {dropout} a year" if dropout.value else "no dropout")
    if effect.follow_up:
        parts.append(f"each patient followed for {_duration(effect.follow_up)}")
    return ", ".join(parts)


def _accrual_sentence(accrual: Accrual | None) -> str:
    if accrual is None:
        return ""
    periods = ", then ".join(
        f"{numerals.count(period.patients, 'patients')} over {_duration(period.months)}"
        for period in accrual.periods
    )
    manner = "in batches at the start of each month" if accrual.batches else "at a steady pace"
    return f"Accrual: {periods}, {manner}. Months count from its start."


def _duration(months: Fraction) -> str:
    weeks = months * _WEEKS_IN_A_MONTH
    amount, unit = (weeks, "week") if weeks.denominator == 1 else (months, "month")
    return f"1 {unit}" if amount == 1 else f"{numerals.effect(amount)} {unit}s"
