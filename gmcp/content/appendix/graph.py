"""The opening: what is controlled, the hypotheses with their levels, and where alpha goes."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from gmcp.common import numerals
from gmcp.common.wording import agreeing, grouped, in_words, listed
from gmcp.content import terms
from gmcp.content.figures import graph_figure
from gmcp.content.hypotheses import directions, hypothesis_table
from gmcp.content.terms import all_of, node_name, node_names, share_text
from gmcp.document.blocks import Block, Bullets, Table, named_once, paragraph, section
from gmcp.document.text import Text
from gmcp.model import papers
from gmcp.model.exact import EpsRatio, total
from gmcp.model.families import Family
from gmcp.model.hypotheses import Node, Transition
from gmcp.model.method import citing
from gmcp.model.reach import funded_nodes, outgoing
from gmcp.model.strategy import Strategy

# Beyond these, a matrix is too wide for the page and a list of sentences too long to read.
_MATRIX_NODES = 12
_SENTENCES = 24
_EDGES_NAMED = 4

_NEW_WEIGHT = "$w_{k} + w_{j} g_{jk}$"
_NEW_SHARE = "$(g_{lk} + g_{lj} g_{jk}) / (1 − g_{lj} g_{jl})$"
_INFINITESIMAL = (
    "The symbol ε stands for an infinitesimal share: a transition of size ε carries no alpha while "
    "a transition of ordinary size still leads from the same hypothesis to one that has not been "
    "rejected. All levels are limits as ε tends to 0; no small number is put in its place."
)


def opening(strategy: Strategy) -> list[Block]:
    count, side = len(strategy.hypotheses), terms.side(strategy)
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
    elif strategy.design.passes_alpha:
        title = f"Hypotheses and initial {terms.amount(strategy)}s"
    arms = f"The arms are {listed(strategy.arms)}." if strategy.arms else ""
    return section(
        title,
        paragraph(arms, lead),
        hypothesis_table(strategy),
        directions(strategy),
        paragraph(*_gates(strategy)),
        paragraph(*_co_primaries(strategy)),
        paragraph(*_initial_levels(strategy.outline)) if strategy.design.passes_alpha else [],
        paragraph(*_requirements(strategy)),
    )


def _initial_levels(strategy: Strategy) -> Iterator[Text]:
    nodes = strategy.nodes
    funded = grouped((n for n in nodes if n.weight.limit), lambda n: n.weight.limit)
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
        waits = f", and can be tested only once alpha has passed to {agreeing(later, 'it', 'them')}"
        yield f"{start}{'' if terms.is_closed(strategy) else waits}."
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
    ranked = {name for family in strategy.families if family.is_step_up for name in family.names}
    for condition, nodes in grouped(strategy.nodes, lambda node: node.requires).items():
        if condition:
            yield f"{node_names(nodes)} cannot be rejected until {terms.rejection_of(condition)}."
        if not condition or strategy.design.weighting.mixes:
            continue
        if any(node.name in ranked for node in nodes):
            yield "Each p-value still counts in the step-up test of its family."
        elif strategy.local_tests:
            own = agreeing(nodes, "its p-value is", "their p-values are")
            yield f"Until then {own} left out of the test of every intersection."
        elif not strategy.design.has_one_level:
            yield f"Until then {agreeing(nodes, 'it keeps its', 'they keep their')} alpha."


def transitions(strategy: Strategy) -> list[Block]:
    figure = graph_figure(strategy)
    families, strategy = {family.name: family for family in strategy.families}, strategy.outline
    if not strategy.transitions or strategy.design.weighting.chain:
        return [*paragraph("[@graph] shows the strategy."), *figure] if figure else []
    shown = "[@graph] shows the graph, and [@matrix]" if figure else "[@matrix]"
    told = len(strategy.nodes) <= _SENTENCES
    has_eps = any(isinstance(edge.share.value, EpsRatio) for edge in strategy.transitions)
    return section(
        "Transfer of alpha",
        paragraph(
            f"{shown} gives the share of a {terms.amount(strategy)} that passes along each "
            "transition.",
            "" if figure else "The graph has too many hypotheses to be drawn.",
            "" if families else _familiar(strategy),
            "At the outset the transitions are as follows:" if told else "",
        ),
        [Bullets(list(_sentences(strategy, families)))] if told else [],
        figure,
        [_matrix(strategy)],
        paragraph(*_update(strategy)),
        paragraph(_INFINITESIMAL if has_eps else ""),
        paragraph(*_delays(strategy)),
    )


def _familiar(strategy: Strategy) -> str:
    """The name by which a reader knows the graph, if it has one."""
    nodes, edges = strategy.nodes, strategy.transitions
    if terms.is_closed(strategy) or any(n.requires or len(n.members) > 1 for n in nodes):
        return ""
    count, shares = len(nodes), {edge.share.value for edge in edges}
    complete = len(edges) == count * (count - 1) and shares == {Fraction(1, count - 1)}
    equal = all(node.weight.limit == Fraction(1, count) for node in nodes)
    if complete and equal and len(strategy.analyses) == 1:
        return "This graph is Holm’s procedure."
    following = {edge.source: edge.target for edge in edges}
    chain = [node.name for node in nodes if node.weight.limit == 1]
    while chain and chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    if shares == {1} and len(set(chain)) == count == len(edges) + 1:
        return (
            f"This graph is a fixed sequence: {listed(chain)} are tested in this order, each only "
            "once those before it have been rejected."
        )
    return ""


def _update(strategy: Strategy) -> Iterator[Text]:
    """The rule matters only where alpha can pass through one hypothesis on to a third."""
    sources = {edge.source for edge in strategy.transitions}
    if len(strategy.nodes) < 3 or not any(e.target in sources for e in strategy.transitions):
        return
    gone = "removed" if terms.is_closed(strategy) else "rejected"
    yield (
        f"Each time a hypothesis is {gone} the graph is updated, so that alpha bound for that "
        "hypothesis follows its transitions onwards. "
        "Let $w_{k}$ be the weight of hypothesis $k$ and $g_{lk}$ the share that passes from $l$ "
        f"to $k$. When $j$ is {gone}, each remaining $w_{{k}}$ becomes {_NEW_WEIGHT}, and each "
        f"remaining $g_{{lk}}$ with $l ≠ k$ becomes {_NEW_SHARE}, or 0 if that denominator is 0."
    )


def _sentences(strategy: Strategy, families: Mapping[str, Family]) -> Iterator[Text]:
    edges = outgoing(strategy)
    senders = [node for node in strategy.nodes if edges[node.name]]
    told = [(node, _destinations(strategy, node, edges[node.name])) for node in senders]
    is_uniform = len(senders) == len(strategy.hypotheses) and len({w for _, w in told}) == 1
    if is_uniform and not families:
        yield f"{_once_gone(strategy, ['any hypothesis'])}, {told[0][1]}."
        return
    for node, where in told:
        family = families.get(node.name)
        names = [f"all of {node.name}"] if family else terms.testing_order(node)
        in_part = " While only part of it is rejected, what it passes on goes the same way."
        is_partial = family and family.is_truncated
        yield f"{_once_gone(strategy, names)}, {where}.{in_part if is_partial else ''}"
    if ends := [node for node in strategy.nodes if not edges[node.name]]:
        yield f"No alpha passes on from {listed(map(node_name, ends), 'or')}."


def _once_gone(strategy: Strategy, names: list[str]) -> str:
    gone = "left out of an intersection" if terms.is_closed(strategy) else "rejected"
    return f"When {terms.all_of(names)} {agreeing(names, 'is', 'are')} {gone}"


def _destinations(strategy: Strategy, node: Node, edges: Sequence[Transition]) -> str:
    level = f"{agreeing(node.members, 'its', 'their')} {terms.amount(strategy)}"
    lost = Fraction(1) - total(edge.share.value for edge in edges)
    if len(edges) == 1 and not lost:
        return f"all of {level} passes to {_target(strategy, edges[0])}"
    if not lost and len({(edge.share.value, edge.start) for edge in edges}) == 1:
        targets = _targets(strategy, edges)
        link = "between" if len(edges) == 2 else "among"
        return f"{level} is divided equally {link} {targets}{_delay(strategy, edges[0])}"
    first, *others = edges
    share = share_text(first.share.value)
    parts = [f"a share of {share} of {level} passes to {_target(strategy, first)}"]
    parts += [f"{share_text(edge.share.value)} to {_target(strategy, edge)}" for edge in others]
    return listed(parts) + (f"; the remaining {share_text(lost)} is not passed on" if lost else "")


def _targets(strategy: Strategy, edges: Sequence[Transition]) -> str:
    is_all = len(edges) == len(strategy.nodes) - 1 > 2
    return "all the others" if is_all else node_names(strategy.node(e.target) for e in edges)


def _target(strategy: Strategy, edge: Transition) -> str:
    return node_name(strategy.node(edge.target)) + _delay(strategy, edge)


def _delay(strategy: Strategy, edge: Transition) -> str:
    if not edge.start:
        return ""
    last = edge.start == len(strategy.analyses) - 1
    when = terms.analysis(strategy, edge.start)
    return f" (for use at {when} only)" if last else f" (for use from {when} onwards)"


def _cell(strategy: Strategy, edge: Transition) -> str:
    share = share_text(edge.share.value)
    return f"{share} from {strategy.analyses[edge.start]}" if edge.start else share


def _matrix(strategy: Strategy) -> Table:
    nodes, delays = strategy.nodes, ""
    if any(edge.start for edge in strategy.transitions):
        delays = " An analysis named beside a share is the first at which it may be spent."
    if len(nodes) > _MATRIX_NODES:
        rows = [
            [node_name(strategy.node(source)), _targets(strategy, alike), share]
            for source, edges in outgoing(strategy).items()
            for share, alike in grouped(edges, lambda edge: _cell(strategy, edge)).items()
        ]
        note = f"Transitions that are not listed have the share 0.{delays}"
        header = ["From", "To", "Share to each"]
        return Table("matrix", "Transitions", header, named_once(rows), note)
    cells = {(edge.source, edge.target): _cell(strategy, edge) for edge in strategy.transitions}
    rows = [
        [node_name(a), *("–" if a is b else cells.get((a.name, b.name), "0") for b in nodes)]
        for a in nodes
    ]
    note = f"Each entry is the share that passes from the row’s hypothesis to the column’s.{delays}"
    return Table("matrix", "Transition matrix", ["From", *map(node_name, nodes)], rows, note)


def _delays(strategy: Strategy) -> Iterator[Text]:
    marked = [edge for edge in strategy.transitions if edge.start]
    idle = [edge for edge in marked if not strategy.is_delayed(edge)]
    if len(idle) < len(marked):
        yield citing(
            f"Recycling is delayed (Xi and Tamhane 2015) on {_edges(strategy, marked)}.",
            papers.XI_TAMHANE,
        )
        yield (
            "Alpha that arrives in this way is spent only at the receiver’s looks from the stated "
            "analysis onwards, and leaves the boundaries of its earlier looks as they were. That "
            "analysis is fixed by this plan, and does not depend on when the rejection occurs. "
            "Where alpha travels along several transitions in turn, the last of them determines "
            "from when it may be spent."
        )
    if len(idle) > _EDGES_NAMED:
        yield "Where the receiver has no look before the stated analysis, no boundary is affected."
    elif idle:
        yield (
            f"The analysis stated for {_edges(strategy, idle)} affects no boundary, as the "
            "receiver has no earlier look."
        )


def _edges(strategy: Strategy, edges: Sequence[Transition]) -> str:
    if len(edges) > _EDGES_NAMED:
        return "the transitions for which [@matrix] names an analysis"
    name = {node.name: node_name(node) for node in strategy.nodes}
    ends = listed(f"from {name[edge.source]} to {name[edge.target]}" for edge in edges)
    return f"the {agreeing(edges, 'transition', 'transitions')} {ends}"
