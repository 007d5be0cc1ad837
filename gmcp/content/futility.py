"""Futility and the further conditions on a rejection: as rules, in a run and in a design."""

from collections.abc import Iterable, Iterator

from gmcp.common import numerals
from gmcp.common.wording import listed
from gmcp.content import terms
from gmcp.document.blocks import Block, Table, bullets, paragraph, section
from gmcp.document.text import Text, notes
from gmcp.model.futility import POWER, Threshold
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy
from gmcp.results.planning import HypothesisDesign
from gmcp.results.run import Result

_EFFECTS = {
    "trend": "On the trend",
    "assumed": "On the assumed effect",
    "design": "On the effect of the beta spending",
}


def _at_looks(strategy: Strategy, node: Node, rules: Iterable[Threshold]) -> Iterator[str]:
    """`p <= 0.01 at IA1 and IA2`."""
    for text, alike in terms.grouped(rules, str).items():
        where = terms.analysis(strategy, *(rule.analysis for rule in alike))
        yield f"{text} at {where}" if len(node.looks) > 1 else text


def futility_rules(strategy: Strategy, nodes: Iterable[Node]) -> Iterator[str]:
    for node in nodes:
        if not (futility := node.futility):
            continue
        opening = f"Futility for {listed(node.stages[0])} is {futility.kind}"
        if futility.spending:
            yield (
                f"{opening}. Its bounds spend $β = {numerals.stated(1 - futility.power)}$, in "
                f"place of $γ$, by {futility.spending.description}."
            )
        else:
            rules = listed(_at_looks(strategy, node, futility.thresholds), "or")
            yield f"{opening}. The bound is met when {rules}."
    if stop := strategy.futility_stop:
        when = terms.analysis(strategy, stop.analysis)
        yield f"The whole trial may stop at {when} when {stop.when}. This is non-binding."


def further_conditions(strategy: Strategy, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        rules = _at_looks(strategy, strategy.node(name), strategy.hypotheses[name].only_if)
        if needs := listed(rules):
            yield f"Besides crossing its boundary, {name} needs {needs}."
    for rule in strategy.claims:
        yield (
            f"Rejections at {terms.analysis(strategy, rule.analysis)} count only if "
            f"{terms.rejection_of(rule.unless)} by the end of it."
        )


def futility_section(strategy: Strategy) -> list[Block]:
    rules = [node.futility for node in strategy.nodes if node.futility]
    if not strategy.has_futility:
        return []
    thresholds = [threshold for rule in rules for threshold in rule.thresholds]
    if stop := strategy.futility_stop:
        thresholds += (threshold for _, _, threshold in stop.comparisons)
    on_power = any(threshold.quantity == POWER for threshold in thresholds)
    spends = any(rule.spending for rule in rules)
    return section(
        "Futility",
        paragraph("The rules for futility are as follows:"),
        bullets(futility_rules(strategy, strategy.nodes)),
        paragraph(
            "Conditional power is the chance of crossing a later efficacy boundary, given the "
            "result so far and ignoring later futility bounds. Unless an effect is named, the "
            "trend is taken to continue (Lan and Wittes 1988)." * on_power,
            "With beta spending, the chance of first falling below a bound is the beta spent at "
            "that information fraction, under the effect at which the two bounds meet at the last "
            "planned look (Pampallona et al. 2001)." * spends,
            "These bounds are set at the initial level, or at the full α for a hypothesis that "
            "starts with none. They follow the observed information, but not alpha that arrives "
            "later." * (on_power or spends),
        ),
        paragraph(
            "A hypothesis that is stopped for futility is not tested again and passes on no alpha; "
            "the others go on.",
            "A non-binding rule changes no efficacy boundary, so the error is controlled whether "
            "or not it is obeyed." * (not rules or not all(rule.binding for rule in rules)),
            "A binding bound must be obeyed: the later efficacy boundaries are relaxed to spend "
            "their alpha on the trials that go on, and no later look can reject a hypothesis that "
            "has met it." * any(rule.binding for rule in rules),
        ),
    )


def condition_paragraphs(strategy: Strategy) -> list[Block]:
    return paragraph(
        *further_conditions(strategy, terms.names_in_order(strategy)),
        "Otherwise that analysis rejects nothing, then or by looking back; its alpha stays spent, "
        "and the trial goes on." * bool(strategy.claims),
        "A result that fails a condition of its hypothesis is tested as p = 1. Once rejected, the "
        "hypothesis passes on its whole level."
        * any(hypothesis.only_if for hypothesis in strategy.hypotheses.values()),
    )


def conditional_power(result: Result) -> list[Block]:
    rows: list[list[Text]] = []
    for name in terms.names_in_order(result.strategy):
        if power := result.decisions[name].conditional_power:
            ignored, obeyed = (
                [numerals.probability(own[effect]) if effect in own else "" for effect in _EFFECTS]
                for own in (power.futility_ignored, power.futility_obeyed)
            )
            own, differs = [name, power.analysis, numerals.level(power.level)], obeyed != ignored
            rows.append([*own, "obeyed" * differs, *obeyed])
            rows += [["", "", "", "ignored", *ignored]] * differs
    header = ["Hypothesis", "After", "At level", "Later futility", *_EFFECTS.values()]
    note = (
        "Conditional power is the chance of crossing a later boundary at that level, whatever the "
        "other hypotheses do. A hypothesis that holds no alpha yet is taken at the full alpha."
    )
    return [Table.of("conditional-power", "Conditional power", header, rows, note)] if rows else []


def stopping_table(strategy: Strategy, entries: dict[str, HypothesisDesign]) -> Table:
    """At the lowest and the highest level of each hypothesis with several looks."""
    interims, rows = strategy.analyses[:-1], list[list[Text]]()
    for name, entry in entries.items():
        for row in entry.levels[:: max(len(entry.levels) - 1, 1)]:
            for k, (effect, found) in enumerate(row.stopping.items()):
                size, months = found.expected_size, found.expected_months
                chances = (side.get(at) for at in interims for side in found[:2])
                rows.append(
                    [
                        name,
                        "" if k else terms.level_amount(row.level),
                        "" if k or not row.inflation else numerals.effect(row.inflation),
                        effect,
                        *("" if x is None else numerals.probability(x) for x in chances),
                        numerals.expected(size) if size else "",
                        "" if size else numerals.fraction(found.expected_fraction),
                        numerals.months(months) if months else "",
                    ]
                )
    header = ["Hypothesis", "Level", "Inflation", "Effect"]
    header += [f"{cause} at {at}" for at in interims for cause in ("Efficacy", "Futility")]
    header += ["Expected size", "Expected fraction", "Expected month"]
    note = notes(
        "These are the chances that a hypothesis stops at each interim look, and the size and "
        "time at which it is expected to stop, at the planned size or else at that needed.",
        "The inflation factor is the information needed for the target power, over that of a "
        "single look at the same level.",
    )
    return Table.of("stopping", "Stopping early", header, terms.named_once(rows), note)
