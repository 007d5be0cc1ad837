"""The check of a graph or a closed test: a visit to each intersection, and trial runs.

A Bonferroni graph is run by its shortcut, so no boundary may tighten as hypotheses are rejected.
A closed test examines every intersection, so only their sizes matter.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from gmcp.common.wording import counted, names_phrase
from gmcp.engine.run import procedure_for
from gmcp.engine.trial import rejections
from gmcp.model.exact import Exact, is_negative, total
from gmcp.model.families import RankedTest
from gmcp.model.graph import Graph
from gmcp.results.verification import LocalSize
from gmcp.verification import walk
from gmcp.verification.groups import Groups, step_up_size
from gmcp.verification.ledger import Ledger, count_text, intersections_phrase
from gmcp.verification.node_tests import NodeTest, NodeTests
from gmcp.verification.probe import affordable, probe, tempting_results
from gmcp.verification.waste import Waste

_TINY = 1e-300


def check_graph(ledger: Ledger) -> None:
    _GraphCheck(ledger).carry_out()


class _GraphCheck:
    """An intersection is known here by the nodes that it leaves out: the rejected ones."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._strategy = ledger, ledger.strategy
        self._tests, self._groups = NodeTests(ledger), Groups(ledger)
        self._waste = Waste(ledger.strategy)
        self._is_closed = bool(self._strategy.local_tests)
        self._mixes = self._strategy.design.weighting.mixes
        self._graphs: dict[walk.Rejected, Graph] = {}
        self._weights: dict[walk.Rejected, Fraction] = {}
        # For each intersection, the tests of the nodes that have alpha and stand alone.
        self._alone: dict[walk.Rejected, dict[str, NodeTest]] = {}
        self._steps: set[tuple[walk.Rejected, str]] = set()
        self._compared: set[tuple[NodeTest | None, NodeTest | None, int, bool]] = set()

    def carry_out(self) -> None:
        graphs = walk.every_graph(self._strategy, self._ledger.work)
        if graphs and (self._affords(graphs.values()) or len(graphs) == 1):
            self._visit_all(graphs)
        else:
            self._visit_sample()
        probe(self._ledger, self._trial_runs())
        self._tests.check_binding()
        self._tests.check_off_plan()
        self._ledger.waste += [*self._waste.findings(), *self._groups.unused.values()]

    def _affords(self, graphs: Collection[Graph]) -> bool:
        costs = {n.name: self._tests.cost(n.name) for n in self._strategy.nodes if n.looks[1:]}
        distinct = {
            (name, tuple(graph.parts[name].items()))
            for graph in graphs
            for name in costs
            if graph.parts.get(name)
        }
        spare = self._ledger.work - sum(costs[name] for name, _ in distinct)
        return self._groups.fit_within(graphs, spare)

    def _visit_all(self, graphs: dict[walk.Rejected, Graph]) -> None:
        ledger = self._ledger
        for rejected, graph in graphs.items():
            self._visit(rejected, graph)
        for rejected, graph in graphs.items():
            for name in walk.next_rejections(self._strategy, graph):
                self._step(rejected, name)
        covered = (
            f" {len(graphs):,} tests cover them all, because removing a hypothesis that has no "
            "alpha changes no level."
        ) * (len(graphs) < ledger.intersections)
        subject = intersections_phrase(ledger.intersections)
        self._tell(subject, covered, "every order of rejection")

    def _visit_sample(self) -> None:
        ledger, work = self._ledger, 0.0
        self._visit(frozenset(), Graph.of(self._strategy))
        for rejected, name, graph in walk.sampled_steps(self._strategy):
            if work + self._tests.work + self._groups.work > ledger.work / 2:
                break
            if rejected | {name} not in self._graphs:
                self._visit(rejected | {name}, graph)
            self._step(rejected, name)
            work += walk.cost(graph)
        subject = (
            f"{len(self._graphs):,} of the {count_text(ledger.intersections)} intersection "
            "hypotheses, met along random orders of rejection"
        )
        self._tell(subject, "", "those orders")
        if self._mixes:
            ledger.unchecked.append("The other intersections are too many to visit.")
            return
        self._check_shares()
        ledger.unchecked.append(
            "The other intersections are too many to visit. They have local tests of the same "
            "kinds, and with the shares as checked their weights never fall and never sum to "
            "more than 1 (Bretz et al. 2009, Statistics in Medicine 28, 586)."
        )
        self._tests.check_rising_levels()

    def _tell(self, subject: str, remark: str, orders: str) -> None:
        ways = f" ({'; '.join(self._groups.ways)})" if self._groups.ways else ""
        if any(family.is_step_up for family in self._strategy.families):
            ways = " (for a Hochberg or Hommel family, as it is under independence)"
        self._ledger.checked.append(
            f"The size of the local test of {subject}: the sum of its "
            f"{'groups' if self._is_closed else 'members'}' null chances of crossing the "
            f"boundaries{ways}.{remark}"
        )
        if self._steps:
            self._ledger.checked.append(
                f"Whether any boundary tightens when another hypothesis is rejected, in {orders} "
                f"({counted(len(self._steps), 'step')})."
            )

    def _visit(self, rejected: walk.Rejected, graph: Graph) -> None:
        weight = sum((w for parts in graph.parts.values() for w in parts.values()), Fraction(0))
        self._graphs[rejected], self._weights[rejected] = graph, weight
        joined = list(self._groups.joined(graph))
        sizes = [self._groups.size(group, graph, names) for group, names in joined]
        grouped = {name for _, names in joined for name in names}
        alone = (name for name, parts in graph.parts.items() if parts and name not in grouped)
        self._alone[rejected] = {name: self._own_test(graph, name) for name in alone}
        sizes += [(self._ranked_size(test), 0.0) for test in graph.ranked_tests]
        ranked = {name for test in graph.ranked_tests for name in test.names}
        sizes += [(t.size, 0.0) for name, t in self._alone[rejected].items() if name not in ranked]
        size, error = (math.fsum(pair[i] for pair in sizes) for i in (0, 1))
        level = float(weight * self._strategy.alpha)
        self._ledger.add_size(LocalSize(tuple(graph.parts), level, size, error))

    def _ranked_size(self, test: RankedTest) -> float:
        # Within Simes's critical values, his inequality covers positive dependence.
        if any(share > rank * test.shares[0] for rank, share in enumerate(test.shares, 1)):
            message = f"The test of {test.family.name} has critical values above Simes's."
            self._ledger.fail("overspending", test.names, message)
        values = [float(share * self._strategy.alpha) for share in test.shares]
        return (step_up_size if test.family.is_step_up else math.fsum)(values)

    def _step(self, rejected: walk.Rejected, name: str) -> None:
        """From one intersection that was visited to another, by rejecting one more node."""
        if self._mixes:  # it examines every intersection, and passes no alpha on
            return
        larger, nodes = rejected | {name}, self._strategy.nodes
        held, left = self._weights[rejected], self._weights[larger]
        loss = 0.0 if held == left else float(held - left)
        can_happen = self._waste.note_step(rejected, name, self._graphs[rejected], loss)
        if self._is_closed:
            return
        self._steps.add((rejected, name))
        graph, arrival = self._graphs[larger], self._strategy.node(name).looks[-1].analysis
        before, after = self._alone[rejected], self._alone[larger]
        for other in graph.parts:
            old, new = before.get(other), after.get(other)
            if old is new or (old, new, arrival, can_happen) in self._compared:
                continue
            self._compared.add((old, new, arrival, can_happen))
            new = new or self._own_test(graph, other)
            if can_happen:
                self._waste.note_gain(name, old, new)
            if old:
                earlier = names_phrase([node.name for node in nodes if node.name in rejected])
                since = f" after {earlier}" if earlier else ""
                self._tests.check_loosening(old, new, f"When {name} is rejected{since}")

    def _own_test(self, graph: Graph, name: str) -> NodeTest:
        return self._tests.of(name, graph.weights_by_look(name))

    def _check_shares(self) -> None:
        """The premise of the theorem that covers the intersections not visited."""
        rows: dict[str, list[Exact]] = {node.name: [] for node in self._strategy.nodes}
        for edge in self._strategy.transitions:
            rows[edge.source].append(edge.share.value)
        for name, shares in rows.items():
            if any(map(is_negative, [*shares, Fraction(1) - total(shares)])):
                message = f"The shares that {name} passes on are not parts of one whole."
                self._ledger.fail("overspending", [name], message)
        self._ledger.checked.append(
            "In exact arithmetic, whether each hypothesis passes on at most what it holds."
        )

    def _trial_runs(self) -> Iterator[tuple[Collection[str], Iterable[str]]]:
        # A stop rule would end most of these runs before they could go wrong.
        strategy, count = replace(self._strategy, stops=(), claims=()), len(self._strategy.nodes)
        procedure = procedure_for(strategy, {})
        turns = max(len(node.members) for node in strategy.nodes)
        each = count * (300 + 2**count / 4) if self._is_closed else 150 + 30 * count
        each += 10 * 2**count * self._mixes + 20 * sum(len(f.names) ** 2 for f in strategy.families)
        looks = sum(len(node.looks) ** 2 * len(node.members) for node in strategy.nodes)
        for graph in affordable(self._ledger, [*self._graphs.values()], turns * looks * each):
            for corner in self._accepted(graph):
                # One true member is the most tempting case of a node, so each takes its turn.
                for turn in range(turns):
                    true = {
                        node.names[turn % len(node.names)]: corner[node.name]
                        for node in map(strategy.node, corner)
                    }
                    yield true, rejections(procedure, tempting_results(strategy, true))

    def _accepted(self, graph: Graph) -> Iterable[Mapping[str, Sequence[float]]]:
        if self._is_closed:
            return self._groups.accepted(graph)
        corner = {}
        for name, parts in graph.parts.items():
            test = self._own_test(graph, name)
            # A level too small for a float still rejects p = 0.
            underflows = parts and test.levels[-1] < _TINY
            corner[name] = (_TINY,) * len(test.levels) if underflows else test.boundaries
        for ranked in graph.ranked_tests:
            for name, share in zip(ranked.names, ranked.shares, strict=True):
                corner[name] = (float(share * self._strategy.alpha),) * len(corner[name])
        return [corner]
