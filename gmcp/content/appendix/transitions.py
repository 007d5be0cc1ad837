"""The graph: where alpha goes, in words, as a figure and as a matrix."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from gmcp.common.wording import listed
from gmcp.content import terms
from gmcp.content.figures import graph_figure
from gmcp.content.terms import node_name, node_names, share_text
from gmcp.document.blocks import Block, Bullets, Table, paragraph, section
from gmcp.document.text import Text
from gmcp.model.exact import EpsRatio, total
from gmcp.model.families import Family
from gmcp.model.hypotheses import Node, Transition
from gmcp.model.reach import outgoing
from gmcp.model.strategy import Strategy

# Beyond these, a matrix is too wide for the page and a list of sentences too long to read.
_MATRIX_NODES = 12
_SENTENCES = 24
_EDGES_NAMED = 4

_NEW_WEIGHT = "$w_{k} + w_{j} g_{jk}$"
_NEW_SHARE = "$(g_{lk} + g_{lj} g_{jk}) / (1 − g_{lj} g_{jl})$"


def transitions(strategy: Strategy) -> list[Block]:
    figure = graph_figure(strategy)
    families, strategy = {family.name: family for family in strategy.families}, strategy.outline
    if not strategy.transitions or strategy.design.weighting.chain:
        return [*paragraph("[@graph] shows the strategy."), *figure] if figure else []
    shown = "[@graph] shows the graph, and [@matrix]" if figure else "[@matrix]"
    told = len(strategy.nodes) <= _SENTENCES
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
        [_matrix(strategy) if len(strategy.nodes) <= _MATRIX_NODES else _list(strategy)],
        paragraph(*_update(strategy)),
        paragraph(_infinitesimal(strategy)),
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
        "hypothesis follows its transitions onwards."
    )
    yield (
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
        yield f"{_once_gone(strategy, names)}, {where}." + in_part * bool(
            family and family.is_truncated
        )
    if ends := [node for node in strategy.nodes if not edges[node.name]]:
        yield f"No alpha passes on from {listed(map(node_name, ends), 'or')}."


def _once_gone(strategy: Strategy, names: list[str]) -> str:
    gone = "left out of an intersection" if terms.is_closed(strategy) else "rejected"
    return f"When {terms.all_of(names)} {terms.agreeing(names, 'is', 'are')} {gone}"


def _destinations(strategy: Strategy, node: Node, edges: Sequence[Transition]) -> str:
    level = f"{terms.agreeing(node.members, 'its', 'their')} {terms.amount(strategy)}"
    lost = Fraction(1) - total(edge.share.value for edge in edges)
    if len(edges) == 1 and not lost:
        return f"all of {level} passes to {_target(strategy, edges[0])}"
    if not lost and len({(edge.share.value, edge.start) for edge in edges}) == 1:
        everyone = len(edges) == len(strategy.nodes) - 1 > 2
        targets = "all the others" if everyone else node_names(_targets(strategy, edges))
        link = "between" if len(edges) == 2 else "among"
        return f"{level} is divided equally {link} {targets}{_delay(strategy, edges[0])}"
    first, *others = edges
    share = share_text(first.share.value)
    parts = [f"a share of {share} of {level} passes to {_target(strategy, first)}"]
    parts += [f"{share_text(edge.share.value)} to {_target(strategy, edge)}" for edge in others]
    return listed(parts) + (f"; the remaining {share_text(lost)} is not passed on" if lost else "")


def _targets(strategy: Strategy, edges: Sequence[Transition]) -> list[Node]:
    return [strategy.node(edge.target) for edge in edges]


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
    nodes = strategy.nodes
    cells = {(edge.source, edge.target): _cell(strategy, edge) for edge in strategy.transitions}
    rows = [
        [node_name(a), *("–" if a is b else cells.get((a.name, b.name), "0") for b in nodes)]
        for a in nodes
    ]
    note = "Each entry is the share that passes from the row’s hypothesis to the column’s."
    header = ["From", *map(node_name, nodes)]
    return Table("matrix", "Transition matrix", header, rows, note + _delay_note(strategy))


def _list(strategy: Strategy) -> Table:
    rows = []
    for source, edges in outgoing(strategy).items():
        by_share: dict[str, list[Transition]] = {}
        for edge in edges:
            by_share.setdefault(_cell(strategy, edge), []).append(edge)
        for i, (share, alike) in enumerate(by_share.items()):
            everyone = len(alike) == len(strategy.nodes) - 1
            targets = "all the others" if everyone else node_names(_targets(strategy, alike))
            rows.append([node_name(strategy.node(source)) if i == 0 else "", targets, share])
    note = "Transitions that are not listed have the share 0." + _delay_note(strategy)
    return Table("matrix", "Transitions", ["From", "To", "Share to each"], rows, note)


def _delay_note(strategy: Strategy) -> str:
    marked = any(edge.start for edge in strategy.transitions)
    return (
        " An analysis named beside a share is the first at which it may be spent." if marked else ""
    )


def _infinitesimal(strategy: Strategy) -> str:
    if not any(isinstance(edge.share.value, EpsRatio) for edge in strategy.transitions):
        return ""
    return (
        "The symbol ε stands for an infinitesimal share: a transition of size ε carries no alpha "
        "while a transition of ordinary size still leads from the same hypothesis to one that has "
        "not been rejected. All levels are limits as ε tends to 0; no small number is put in its "
        "place."
    )


def _delays(strategy: Strategy) -> Iterator[Text]:
    marked = [edge for edge in strategy.transitions if edge.start]
    idle = [edge for edge in marked if not strategy.is_delayed(edge)]
    if len(idle) < len(marked):
        yield from _delayed_recycling(strategy, marked)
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
    ends = listed(
        f"from {node_name(strategy.node(e.source))} to {node_name(strategy.node(e.target))}"
        for e in edges
    )
    return f"the {terms.agreeing(edges, 'transition', 'transitions')} {ends}"


def _delayed_recycling(strategy: Strategy, edges: Sequence[Transition]) -> Iterator[Text]:
    yield f"Recycling is delayed (Xi and Tamhane 2015) on {_edges(strategy, edges)}."
    yield (
        "Alpha that arrives in this way is spent only at the receiver’s looks from the stated "
        "analysis onwards, and leaves the boundaries of its earlier looks as they were."
    )
    yield (
        "That analysis is fixed by this plan, and does not depend on when the rejection occurs. "
        "Where alpha travels along several transitions in turn, the last of them determines from "
        "when it may be spent."
    )
