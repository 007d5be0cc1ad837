"""The opening: what is controlled and how, and the hypotheses with their levels and conditions."""

from collections.abc import Iterator
from itertools import pairwise

from gmcp.common import numerals
from gmcp.common.wording import in_words, listed
from gmcp.content import terms
from gmcp.content.hypotheses import directions, hypothesis_table
from gmcp.content.terms import agreeing, all_of, node_name, node_names
from gmcp.document.blocks import Block, paragraph, section
from gmcp.document.text import Text
from gmcp.model.reach import funded_nodes
from gmcp.model.strategy import Strategy


def opening(strategy: Strategy) -> list[Block]:
    count = len(strategy.hypotheses)
    side = "one-sided" if strategy.sides == 1 else "two-sided"
    level = f"a {side} significance level of {terms.level_stated(strategy)}"
    title = [" ", terms.quoted(strategy.title)] if strategy.title else " of the trial"
    looks = {look.analysis for node in strategy.nodes for look in node.looks}
    over = ""
    if len(looks) > 1 and not (strategy.design.has_one_level or strategy.design.branches):
        over = f" over the {in_words(len(looks), '', 'analyses')}"
    if strategy.separate_trials:
        claim = (
            "Each null hypothesis in [@hypotheses] is tested in a trial of its own, whose type I "
            f"error rate is controlled at {level}."
        )
    elif count == 1:
        claim = (
            f"The type I error rate of the null hypothesis in [@hypotheses] is controlled{over} "
            f"at {level}."
        )
    else:
        claim = (
            f"The familywise type I error rate over the {in_words(count, '', 'null')} "
            f"hypotheses in [@hypotheses]{over and ' and'}{over} is controlled in the strong sense "
            f"at {level}. That is, the probability of rejecting one or more true null hypotheses "
            "is at most α, whichever of them are true."
        )
    return paragraph(
        ["This section specifies the multiple testing strategy", title, "."],
        claim,
        terms.reserves(strategy),
        f"All significance levels and p-values below are {side}.",
    )


def hypotheses(strategy: Strategy) -> list[Block]:
    title, lead = "Hypotheses", "[@hypotheses] lists the null hypotheses."
    if len(strategy.hypotheses) == 1:
        title, lead = "Hypothesis", "[@hypotheses] gives the null hypothesis."
    elif terms.has_weights(strategy):
        title = f"Hypotheses and initial {terms.amount(strategy)}s"
    arms = f"The arms are {listed(strategy.arms)}." if strategy.arms else ""
    return section(
        title,
        paragraph(arms, lead),
        [hypothesis_table(strategy)],
        directions(strategy),
        paragraph(*_gates(strategy)),
        paragraph(*_co_primaries(strategy)),
        paragraph(*_initial_levels(strategy.outline)) if terms.has_weights(strategy) else [],
        paragraph(*_requirements(strategy)),
    )


def _initial_levels(strategy: Strategy) -> Iterator[Text]:
    nodes = strategy.nodes
    funded = terms.grouped((n for n in nodes if n.weight.limit), lambda n: n.weight.limit)
    total = sum(node.weight.limit for node in nodes)
    count = sum(map(len, funded.values()))
    if strategy.design.branches:
        yield "The weights are shares of the level of each branch."
    elif total == 1 and count == 1:
        verb = "is assigned" if len(nodes) == 1 else "is initially assigned"
        yield f"The whole of α {verb} to {node_names(funded[total])}."
    elif len(funded) == 1 and count == len(nodes) > 1 and total == 1:
        each = numerals.level(strategy.alpha / count)
        yield f"Initially α is divided equally, which gives each a level of {each}."
    elif count > terms.NAMES_LISTED or not count:
        yield "[@hypotheses] gives the initial level of each hypothesis."
    else:
        parts = [
            f"{numerals.level(weight * strategy.alpha)} {'each ' if len(group) > 1 else ''}"
            f"for {node_names(group)}"
            for weight, group in funded.items()
        ]
        joined = listed(parts)
        if count > len(parts) > 1:
            stop = ";" if len(parts) > 2 else ","
            joined = f"{'; '.join(parts[:-1])}{stop} and {parts[-1]}"
        yield f"The initial {'level is' if count == 1 else 'levels are'} {joined}."
    if total < 1:
        unused = numerals.level((1 - total) * strategy.alpha)
        yield f"The levels fall short of α by {unused}, and that part of α is not used."
    yield from _without_alpha(strategy)


def _without_alpha(strategy: Strategy) -> Iterator[Text]:
    funded = funded_nodes(strategy)
    later = [n for n in strategy.nodes if not n.weight.limit and n.name in funded]
    never = [n for n in strategy.nodes if not n.weight.limit and n.name not in funded]
    if later:
        who = node_names(later) if len(later) <= terms.NAMES_LISTED else "The other hypotheses"
        start = f"{who} {agreeing(later, 'starts', 'start')} at {terms.amount(strategy)} 0"
        if terms.is_closed(strategy):
            yield f"{start}."
        else:
            them = agreeing(later, "it", "them")
            yield f"{start}, and can be tested only once alpha has passed to {them}."
    if never:
        yield f"{node_names(never)} can never receive alpha, and so cannot be rejected."
    if (later or never) and not terms.is_closed(strategy):
        yield "A hypothesis at level 0 is not rejected, however small its p-value."


def _gates(strategy: Strategy) -> Iterator[Text]:
    gates = [node for node in strategy.nodes if len(node.stages) > 1]
    for node in gates:
        order = [f"{listed(node.stages[0])} {agreeing(node.stages[0], 'is', 'are')} tested first"]
        order += [
            f"{listed(stage)} only once {all_of(before)} {agreeing(before, 'has', 'have')} "
            "been rejected"
            for before, stage in pairwise(node.stages)
        ]
        yield f"{node_name(node)} denotes a gate: {', '.join(order[:-1])}, and {order[-1]}."
    if gates:
        yield "The hypotheses of a gate share one level and one spending function."
    if any(edge.source == node.name for node in gates for edge in strategy.transitions):
        yield "The level passes on only when all of them have been rejected."


def _co_primaries(strategy: Strategy) -> Iterator[Text]:
    for node in strategy.nodes:
        for stage in node.stages:
            if len(stage) > 1:
                when = " They need not cross at the same look." if len(node.looks) > 1 else ""
                yield (
                    f"{listed(stage)} are co-primary, which is written {' & '.join(stage)}. Each "
                    f"must cross the boundary for their common level, which is not split between "
                    f"them.{when} They are rejected together or not at all."
                )


def _requirements(strategy: Strategy) -> Iterator[Text]:
    waiting = [node for node in strategy.nodes if node.requires]
    for condition, nodes in terms.grouped(waiting, lambda node: node.requires).items():
        if condition:
            yield f"{node_names(nodes)} cannot be rejected until {terms.rejection_of(condition)}."
            if strategy.design.weighting.mixes:
                continue
            if any(
                node.name in f.names for f in strategy.families if f.is_step_up for node in nodes
            ):
                yield "Each p-value still counts in the step-up test of its family."
            elif not strategy.design.has_one_level and not strategy.local_tests:
                keeps = agreeing(nodes, "it keeps its", "they keep their")
                yield f"Until then {keeps} alpha."
            elif strategy.local_tests:
                own = "its p-value is" if len(nodes) == 1 else "their p-values are"
                yield f"Until then {own} left out of the test of every intersection."
