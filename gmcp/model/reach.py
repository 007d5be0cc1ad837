"""Which nodes alpha can ever reach."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from gmcp.model.exact import limit, total
from gmcp.model.hypotheses import Node, Transition
from gmcp.model.strategy import Strategy


def outgoing(strategy: Strategy) -> dict[str, list[Transition]]:
    edges: dict[str, list[Transition]] = {node.name: [] for node in strategy.nodes}
    for edge in strategy.transitions:
        edges[edge.source].append(edge)
    return edges


def passed_on(edges: Iterable[Transition]) -> Fraction:
    return limit(total(edge.share.value for edge in edges))


def funded_nodes(strategy: Strategy) -> set[str]:
    """The nodes that can hold alpha. One whose `requires` can never hold passes none on."""
    targets = _targets(strategy)
    funded = {node.name for node in strategy.nodes if node.weight.limit}
    rejected: set[str] = set()
    while ready := [
        node
        for node in strategy.nodes
        if node.name in funded
        and node.name not in rejected
        and (node.requires is None or node.requires.holds(rejected))
    ]:
        for node in ready:
            rejected.update(node.names)
            funded.update(targets[node.name])
    return funded


def unbarred(nodes: Iterable[Node]) -> set[str]:
    """The hypotheses of these nodes that `requires` lets be rejected while no others are."""
    waiting, possible = list(nodes), set[str]()
    while free := [n for n in waiting if n.requires is None or n.requires.holds(possible)]:
        possible.update(name for node in free for name in node.names)
        waiting = [node for node in waiting if node.name not in possible]
    return possible


def _targets(strategy: Strategy) -> dict[str, list[str]]:
    """Where each node's alpha can go. It takes an `eps` edge only if it cannot end elsewhere."""
    edges = outgoing(strategy)
    sources: dict[str, list[str]] = {name: [] for name in edges}
    for edge in strategy.transitions:
        if edge.share.limit:
            sources[edge.target].append(edge.source)
    leaking = reached((name for name in edges if passed_on(edges[name]) < 1), sources)
    return {
        name: [edge.target for edge in edges[name] if edge.share.limit or name not in leaking]
        for name in edges
    }


def reached(start: Iterable[str], neighbours: Mapping[str, list[str]]) -> set[str]:
    queue = list(start)
    reached = set(queue)
    for name in queue:
        fresh = set(neighbours[name]) - reached
        reached |= fresh
        queue += fresh
    return reached
