"""Where a graph leaves alpha unused, in the orders of rejection that a trial can take."""

from collections.abc import Sequence

from gmcp.common.wording import listed, names_phrase, number
from gmcp.model.graph import Graph
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy
from gmcp.results.verification import Finding
from gmcp.verification.node_tests import NodeTest
from gmcp.verification.walk import Rejected

# Less than this share of alpha, spent on looks that are past, is not worth a reader's time.
_NEGLIGIBLE = 0.001


class Waste:
    """Keeps the largest loss of each kind for each node; of equal ones, the first."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        # For each set that a trial can reject: the first analysis by which it can, and an order.
        self._soonest: dict[Rejected, tuple[int, tuple[str, ...]]] = {frozenset(): (0, ())}
        self._lost: dict[str, tuple[float, Sequence[str]]] = {}
        self._late: dict[str, tuple[float, str, list[str]]] = {}

    def note_step(self, rejected: Rejected, name: str, graph: Graph, loss: float) -> bool:
        """Rejecting `name` in the graph that `rejected` leaves takes this weight out of it.
        Returns whether a trial can take that step. Steps to a set come before those from it."""
        if rejected not in self._soonest:
            return False
        since, order = self._soonest[rejected]
        analyses = range(since, len(self._strategy.analyses))
        at = next((a for a in analyses if self._can_reject(name, order, graph, a)), None)
        if at is None:
            return False
        if at < self._soonest.setdefault(rejected | {name}, (at, (*order, name)))[0]:
            self._soonest[rejected | {name}] = at, (*order, name)
        if loss > self._lost.get(name, (0,))[0] + 1e-12:
            self._lost[name] = loss, order
        return True

    def _can_reject(self, name: str, earlier: Sequence[str], graph: Graph, analysis: int) -> bool:
        strategy, node = self._strategy, self._strategy.node(name)
        weights = graph.weights_by_look(name)
        if not any(weights[k] for k in _tested_looks(node, analysis)):
            return False
        conditions = [stop.unless for stop in strategy.stops if stop.analysis < analysis]
        conditions += [node.requires] if node.requires else []
        if not conditions:
            return True
        passed = {h for other in earlier for h in strategy.node(other).names}
        # A node that is left may have had its gate opened.
        funded = (strategy.node(other) for other, parts in graph.parts.items() if parts)
        passed |= {h for other in funded for stage in other.stages[:-1] for h in stage}
        return all(condition.holds(passed) for condition in conditions)

    def note_gain(self, source: str, before: NodeTest | None, after: NodeTest) -> None:
        """A node's test changes when `source` is rejected, at worst at its last look."""
        node, arrival = after.node, self._strategy.node(source).looks[-1].analysis
        retested = _tested_looks(node, arrival)
        past = [k for k, o in enumerate(node.looks) if o.analysis < arrival and k not in retested]
        amount = sum(after.chances[k] - (before.chances[k] if before else 0) for k in past)
        least = self._late.get(node.name, (_NEGLIGIBLE * float(self._strategy.alpha),))[0]
        if amount > least * (1 + 1e-6):
            looks = [self._strategy.analyses[node.looks[k].analysis] for k in past]
            self._late[node.name] = amount, source, looks

    def findings(self) -> list[Finding]:
        strategy, names = self._strategy, [node.name for node in self._strategy.nodes]
        findings = []
        if unassigned := (1 - sum(node.weight.limit for node in strategy.nodes)) * strategy.alpha:
            message = f"The initial levels leave {number(unassigned)} of alpha with no hypothesis."
            findings.append(Finding("unassigned", (), message, float(unassigned)))
        findings += [self._loss(name, names) for name in names if name in self._lost]
        return findings + [self._lateness(name) for name in names if name in self._late]

    def _loss(self, name: str, names: Sequence[str]) -> Finding:
        weight, earlier = self._lost[name]
        amount = weight * float(self._strategy.alpha)
        left = [other for other in names if other not in earlier and other != name]
        after = f" after {names_phrase(earlier)}" if earlier else ""
        message = (
            f"Rejecting {name}{after} loses {number(amount)} of alpha, which no transition "
            f"carries on to {names_phrase(left)}."
        )
        return Finding("lost", (name,), message, amount)

    def _lateness(self, name: str) -> Finding:
        amount, source, looks = self._late[name]
        strategy = self._strategy
        arrival = strategy.node(source).looks[-1].analysis
        can_delay = strategy.node(name).looks[-1].analysis >= arrival
        remedy = "`lookback all`" + (" or a delay with `from`" if can_delay else "")
        message = (
            f"If {source} is rejected as late as {strategy.analyses[arrival]}, up to "
            f"{number(amount)} of what it passes to {name} falls on {listed(looks)}, where "
            f"{name} is not tested again."
        )
        return Finding("late", (name,), message, amount, f"{remedy} would use it.")


def _tested_looks(node: Node, analysis: int) -> list[int]:
    held = [k for k, look in enumerate(node.looks) if look.analysis <= analysis]
    if node.lookback == "none":
        return [k for k in held if node.looks[k].analysis == analysis]
    return held if node.lookback == "all" else held[-1:]
