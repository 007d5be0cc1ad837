"""Arms, and hypotheses that stand for intersections.

Every hypothesis is then tested at the full alpha once the intersections that hold it are
rejected, and what it `requires`. That is a closed test (Marcus, Peritz and Gabriel 1976) only if,
of any set of hypotheses that can be the true ones, all wait for one. That is checked here.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from gmcp.common.wording import listed
from gmcp.language.compile.scope import Scope
from gmcp.language.faults import Syntax
from gmcp.language.syntax.trees import leaves, names_in
from gmcp.model.adaptive import Intersection, alike_arms
from gmcp.model.conditions import Condition
from gmcp.model.hypotheses import Node
from gmcp.model.reach import unbarred
from gmcp.model.strategy import Strategy


def with_arms(scope: Scope, strategy: Strategy) -> Strategy:
    statement = scope.statement("the list of arms", "arms")
    names = scope.distinct(names_in(statement), "the arm") if statement else []
    for name in names:
        if name in scope.node_of:
            message = f"{name} is both an arm and a hypothesis"
            scope.error("repeated-name", name, message, "Rename one of them.")
    arms = tuple(map(str, names))
    nodes = []
    for node, declaration in zip(strategy.nodes, scope.statements("hypothesis"), strict=True):
        with scope.faults.part():
            if line := scope.only(scope.settings(declaration, "compares"), "what it compares"):
                node = replace(node, compares=compared_arms(scope, line, arms))
        nodes.append(node)
    return replace(strategy, arms=arms, nodes=tuple(nodes))


def compared_arms(scope: Scope, line: Syntax, arms: tuple[str, ...]) -> tuple[str, str]:
    scope.distinct(leaves(line), "the arm")
    first, second = (scope.known(name, arms, "arm") for name in leaves(line))
    return first, second


def with_intersections(scope: Scope, strategy: Strategy) -> Strategy:
    lines: dict[str, Syntax] = {}
    for node, declaration in zip(strategy.nodes, scope.statements("hypothesis"), strict=True):
        if line := scope.only(scope.settings(declaration, "intersection"), "its members"):
            lines[node.name] = line
    errors = scope.faults.errors
    elementary = [node for node in strategy.nodes if node.name not in lines]
    logic = _Implications(elementary, equalities=strategy.sides == 2)
    closures: dict[str, frozenset[str]] = {}
    for name, line in lines.items():
        with scope.faults.part():
            closures[name] = logic.implied(_members(scope, strategy.node(name), line, lines))
    if lines:
        pairs = {node.name: frozenset(node.compares) for node in elementary if node.compares}
        remedy = "Leave out `compares` if they are on different endpoints; or else keep one."
        _refuse_repeats(scope, strategy, pairs, "compares the same arms as", remedy)
        remedy = "Two tests of one intersection at the full alpha would double its error. Keep one."
        _refuse_repeats(scope, strategy, closures, "is the same intersection as", remedy)
    if not lines or scope.faults.errors > errors:
        return strategy
    nodes = []
    for node in strategy.nodes:
        own = closures.get(node.name, frozenset([node.name]))
        gates: list[Condition | str] = [name for name in closures if own < closures[name]]
        if gates:
            gates += [node.requires] if node.requires else []
            node = replace(node, requires=Condition("and", tuple(gates)))
        nodes.append(node)
    if unguarded := logic.unguarded(nodes, closures):
        _refuse(scope, next(iter(lines.values())), logic.in_order(unguarded), strategy)
    intersections = (Intersection(name, logic.in_order(closures[name])) for name in closures)
    return replace(strategy, nodes=tuple(nodes), intersections=tuple(intersections))


def _members(scope: Scope, node: Node, line: Syntax, others: dict[str, Syntax]) -> tuple[str, ...]:
    names = scope.distinct(names_in(line), "the hypothesis")
    members = scope.nodes(names)
    if nested := next((name for name in names if name in others), None):
        message = f"{nested} is itself an intersection"
        raise scope.error("intersection", nested, message, "List its members instead.")
    if len(members) < 2 or node.compares:
        message = f"{node.name} must join two or more hypotheses, and compare no arms of its own"
        remedy = "Write it like this: intersection of H1, H2"
        raise scope.error("intersection", line, message, remedy)
    if len(node.looks) > 1:
        remedy = (
            "Keep one look. Trying it again at the full alpha inflates the error, and spending "
            "functions are for normal statistics, which a global test need not have."
        )
        message = f"the intersection {node.name} has several looks"
        raise scope.error("no-error-control", line, message, remedy)
    return members


def _refuse_repeats(
    scope: Scope, strategy: Strategy, claims: dict[str, frozenset[str]], fault: str, remedy: str
) -> None:
    first: dict[frozenset[str], str] = {}
    for name, claim in claims.items():
        if first.setdefault(claim, name) != name:
            message = f"{name} {fault} {first[claim]}"
            scope.error("no-error-control", strategy.node(name).span, message, remedy)


def _refuse(scope: Scope, line: Syntax, unguarded: tuple[str, ...], strategy: Strategy) -> None:
    hint = ""
    if strategy.sides == 1 and strategy.arms:
        hint = " One equality of arms implies another only in two-sided tests."
    pairs = [node.name for node in strategy.nodes if node.compares]
    if pairs and not set(unguarded) <= set(pairs):
        hint += f" A secondary endpoint can wait for all the pairs: requires {' and '.join(pairs)}"
    scope.error(
        "no-error-control",
        line,
        f"{listed(unguarded)} can be true while the others are false, and nothing guards them",
        "Each would then be tested at the full alpha, so the familywise error would exceed it. "
        f"Add a hypothesis with `intersection of {', '.join(unguarded)}`, and one for each other "
        f"such set, or use weights and transitions instead.{hint}",
    )


class _Implications:
    """The elementary hypotheses, and what the truth of some implies for the others."""

    def __init__(self, nodes: list[Node], *, equalities: bool) -> None:
        self._names = [node.name for node in nodes]
        self._pairs = {n.name: n.compares for n in nodes if n.compares and equalities}

    def in_order(self, names: frozenset[str]) -> tuple[str, ...]:
        return tuple(name for name in self._names if name in names)

    def implied(self, names: Iterable[str]) -> frozenset[str]:
        true = set(names)
        groups = alike_arms(pair for name, pair in self._pairs.items() if name in true)
        for name, pair in self._pairs.items():
            if any(group.issuperset(pair) for group in groups):
                true.add(name)
        return frozenset(true)

    def unguarded(
        self, nodes: list[Node], closures: dict[str, frozenset[str]]
    ) -> frozenset[str] | None:
        """A set that can be exactly the true hypotheses, with two that wait for none of them.
        If there is one, the least that those two imply is one too."""
        claims = {node.name: closures.get(node.name, frozenset([node.name])) for node in nodes}
        for two in combinations(sorted(nodes, key=lambda node: node.name in closures), 2):
            true = self.implied(claims[two[0].name] | claims[two[1].name])
            false = unbarred(node for node in nodes if not claims[node.name] <= true)
            if all(node.requires is None or node.requires.holds(false) for node in two):
                return true
        return None
