"""The figures besides p-values that the results of some strategies carry."""

from dataclasses import replace

from gmcp.model.hypotheses import Hypothesis, Look, Node
from gmcp.model.method import Quantity
from gmcp.model.strategy import Strategy


def quantities_of(strategy: Strategy) -> tuple[Quantity, ...]:
    # `shared_H2` on the row of H1 is the count that H1 shares with H2.
    sharing = sorted({name for shared in strategy.shared for name in shared.pair})
    shared = tuple(Quantity(f"shared_{name}", signed=False) for name in sharing)
    return (*(q for method in strategy.methods for q in method.quantities(strategy)), *shared)


def analyses_of(strategy: Strategy, name: str) -> tuple[str, ...]:
    """The analyses at which a hypothesis or a statistic can have a result."""
    statistic = next((s for s in strategy.statistics if s.name == name), None)
    if statistic and statistic.complement is None and strategy.decision:
        return tuple(strategy.analyses[decision.analysis] for decision in strategy.decisions)
    owner = statistic.complement[0] if statistic and statistic.complement else name
    return tuple(strategy.analyses[look.analysis] for look in strategy.node(owner).looks)


def with_statistics_as_nodes(strategy: Strategy) -> Strategy:
    """For planning, where a statistic is like a hypothesis with one look, at the last decision."""
    nodes = strategy.nodes
    last = (Look(strategy.decisions[-1].analysis),) if strategy.decision else ()
    for s in strategy.statistics:
        own = next((node for node in nodes if node.compares == s.compares), strategy.lead)
        members = (Hypothesis(s.name, s.label),)
        nodes += (Node(members, ((s.name,),), own.weight, last, allocation=own.allocation),)
    return replace(strategy, nodes=nodes, statistics=())
