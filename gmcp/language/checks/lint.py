"""Warnings: a strategy that is valid, but probably not what was meant."""

import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from statistics import NormalDist

from gmcp.common import numerals
from gmcp.common.wording import listed
from gmcp.language.faults import Faults, Place
from gmcp.methods.interim import cohorts
from gmcp.methods.planned_tests import PLANNED_TESTS, size_needed
from gmcp.model.adaptive import every_populations
from gmcp.model.assumptions import USUAL_TARGET
from gmcp.model.exact import exact_text
from gmcp.model.hypotheses import Hypothesis, Node
from gmcp.model.reach import funded_nodes, outgoing, passed_on, reached
from gmcp.model.strategy import Strategy


def lint(strategy: Strategy, faults: Faults, analysis_places: Iterable[Place]) -> None:
    _check_funding(strategy, faults)
    _check_unused_alpha(strategy.outline, faults)
    _check_paths(strategy, faults)
    _check_ordinary(strategy, faults)
    _check_endpoints(strategy, faults)
    _check_sizes(strategy, faults)
    if strategy.local_tests:
        from gmcp.language.checks.local_lint import lint_shared  # it needs numpy

        lint_shared(strategy, faults)
    for node in strategy.nodes:
        _check_last_look(strategy, node, faults)
        _check_gate(node, faults)
    _check_futility(strategy, faults)
    used = {look.analysis for node in strategy.nodes for look in node.looks}
    used.update(decision.analysis for decision in strategy.decisions)
    for index, place in enumerate(analysis_places):
        if index not in used:
            message = f"no hypothesis has a look at {strategy.analyses[index]}"
            remedy = "Add it to a hypothesis's `at`, or remove it. The default look is the last."
            faults.warning("unused-analysis", place, message, remedy)


def _check_funding(strategy: Strategy, faults: Faults) -> None:
    funded = funded_nodes(strategy)
    for node in strategy.nodes:
        if node.name in funded:
            continue
        remedy = "Give it a weight, or a transition from a hypothesis that has alpha."
        for other in strategy.nodes:
            if other.name in funded and other.requires and node.name in other.requires.names:
                remedy += f" {other.name} keeps its alpha, because it requires {other.requires}."
                break
        faults.warning("never-tested", node.span, f"{node.name} can never get alpha", remedy)


def _check_unused_alpha(strategy: Strategy, faults: Faults) -> None:
    for name, edges in outgoing(strategy).items():
        if edges and (share := passed_on(edges)) < 1:
            message = f"{name} passes on only {exact_text(share)} of its alpha"
            remedy = "The rest is lost when it is rejected. Raise its shares to sum to 1."
            if share <= strategy.alpha:
                remedy += " A share is not a level: the share 1 passes on all that it holds."
            faults.warning("unused-alpha", edges[-1].span, message, remedy)
    graphs = [strategy.nodes]
    if strategy.decision and strategy.design.branches:
        graphs = [tuple(map(strategy.node, path.continues)) for path in strategy.decision.paths]
    for nodes in graphs:
        weights = sum((node.weight.limit for node in nodes), Fraction(0))
        if 0 < weights < 1:
            last = [node for node in nodes if node.weight.limit][-1]
            message = f"the initial weights sum to {exact_text(weights)}"
            unused = exact_text((1 - weights) * strategy.alpha)
            remedy = f"That leaves {unused} of alpha unused. Raise them to sum to 1."
            if weights - strategy.alpha in (0, sum(amount for amount, _ in strategy.reserves)):
                remedy = (
                    "That is the familywise alpha, but a weight is a share of it. If these are "
                    "levels, write `alpha` in place of each `weight`."
                )
            faults.warning("unused-alpha", last.span, message, remedy)


def _check_sizes(strategy: Strategy, faults: Faults) -> None:
    """Where a line names no test, the approximation that is taken can ask for too little."""
    probit, warned = NormalDist().inv_cdf, set()
    for effect in (effect for block in strategy.assumptions for effect in block.effects):
        target = effect.target_power or USUAL_TARGET
        z = -probit(float(strategy.alpha) / strategy.sides)
        mean = z + probit(float(target))
        if not effect.test or effect.names_test or effect.span in warned or mean <= 0:
            continue
        usual = [test for test in PLANNED_TESTS if effect.scale in test.measures][-1]
        ours = size_needed(effect.test, effect, mean, z)
        if not ours or not usual.may_matter(effect, ours, z):
            continue
        if (needed := size_needed(usual, effect, mean, z) or 0) > 1.02 * ours:
            warned.add(effect.span)
            message = (
                f"the {usual.keyword} test of {effect.hypothesis} needs "
                f"{needed / ours - 1:.1%} more {effect.unit} than the {effect.test.keyword} "
                f"test that is assumed, for {numerals.percent(target)} power in one look at the "
                "full alpha"
            )
            remedy = (
                f"To plan for it, add the line `{effect.estimate}: {usual.keyword} test`. To keep "
                f"the present figures, add `{effect.estimate}: {effect.test.keyword} test`."
            )
            faults.warning("size-too-small", effect.span, message, remedy)


def _check_gate(node: Node, faults: Faults) -> None:
    """Written in the order of testing, a gate gives its margin to the claim of superiority."""
    claims = {member.name: _claim(member) for member in node.members}
    first, last = node.stages[0][0], node.stages[-1][0]
    if claims[first] > claims[last]:
        message = f"{first} is tested before {last}, so superiority comes before non-inferiority"
        remedy = (
            "A gate runs from right to left, and a margin belongs to the member that is tested "
            f"first. Write {first} before the bar and {last} after it."
        )
        faults.warning("gate-order", node.span, message, remedy)


def _claim(hypothesis: Hypothesis) -> int:
    """1 if its name or label speaks of superiority alone, and -1 if of non-inferiority alone."""
    words = f"{hypothesis.name} {hypothesis.label}".casefold()
    is_superior = re.search(r"(?<![a-z])sup(er|erior\w*)?(?![a-z])", words)
    is_non_inferior = re.search(r"(?<![a-z])(ni(?![a-z])|non.?inf)", words)
    return bool(is_superior) - bool(is_non_inferior)


def _check_last_look(strategy: Strategy, node: Node, faults: Faults) -> None:
    share = node.weight.limit if not strategy.design.has_one_level else 0
    for k, look in enumerate(node.looks[:-1]):
        if look.nominal is not None:
            if look.nominal < (share or 1) * strategy.alpha:
                continue
            cause = "its nominal boundary is no lower than its level"
            remedy = "Lower the `nominal` boundary"
        elif node.spending and not node.spending.uses_time and node.spending.parameters[k] == 1:
            cause = "its cumulative share is 1 there"
            remedy = "Keep the share below 1 until the end"
        elif lender := _lender_that_ends(strategy, node, look.analysis):
            cause = f"its spending time is that of {lender}, which has its last look there"
            remedy = (
                f"Remove `spending time of {node.spending_time.node}`, give the times as numbers"
            )
        else:
            continue
        later = listed(strategy.analyses[look.analysis] for look in node.looks[k + 1 :])
        message = (
            f"{node.name} spends all its alpha by {strategy.analyses[look.analysis]} and has none "
            f"for {later}: {cause}"
        )
        faults.warning("spent-early", node.span, message, f"{remedy}, or end its looks there.")
        return


def _check_futility(strategy: Strategy, faults: Faults) -> None:
    bounded = [(n, n.futility) for n in strategy.nodes if n.futility and n.futility.thresholds]
    if not bounded:
        return
    from gmcp.methods.boundaries.looks import schedules  # few strategies need the integration

    planned = schedules(strategy)
    for node, futility in bounded:
        schedule = planned[node.name]
        for row in schedule.rows(schedule.throughout(strategy.futility_level(node))):
            if row.futility_z is not None and row.futility_z >= row.z - 1e-9:
                message = (
                    f"the futility bound of {node.name} at {row.analysis}, z = "
                    f"{numerals.z(row.futility_z)}, is not below its efficacy boundary, z = "
                    f"{numerals.z(row.z)}"
                )
                remedy = "Every result that does not reject there is futile. Check the bound."
                faults.warning("always-futile", futility.span, message, remedy)


def _lender_that_ends(strategy: Strategy, node: Node, analysis: int) -> str:
    while node.spending_time.rule == "of":
        node = strategy.node(node.spending_time.node)
        if node.looks[-1].analysis == analysis:
            return node.name
    return ""


def _check_paths(strategy: Strategy, faults: Faults) -> None:
    """A hypothesis that is dropped leaves its alpha to those behind it, as if it were rejected."""
    if not (strategy.combination and strategy.decision):
        return
    names, funded = [node.name for node in strategy.nodes], funded_nodes(strategy)
    first = [node.name for node in strategy.nodes if node.weight.limit]
    for path in (path for decision in strategy.decisions for path in decision.paths):
        best = path.selects_best and not path.among
        ways = [strategy.bound_up_with(name) for name in path.among or names if path.selects_best]
        gated = [
            name
            for going in ways or [path.continues]
            for name in going
            if name in funded and name not in _reached(strategy, first, going)
            if not strategy.node(name).requires
        ]
        if gated:
            # The example is one gatekeeper with all that waits for it alone.
            roots = ([root, *(name for name in names if name not in first)] for root in first)
            families = (_reached(strategy, first, among) for among in roots)
            family = next((found for found in families if gated[0] in found), names)
            faults.warning(
                "skips-gate",
                path.span,
                f"{'`best` can pick' if best else 'this path continues with'} "
                f"{listed(gated, 'or' if best else 'and')}, which can then be rejected although "
                "no hypothesis ahead of it in the graph is",
                "The error rate is still controlled. To keep the order, give each choice a path "
                f"that names all that go on, as in `continue with {', '.join(family)}`.",
            )


def _check_ordinary(strategy: Strategy, faults: Faults) -> None:
    """Only a combination test allows for a size that the interim results have chosen."""
    combined, lead = strategy.design.combined, strategy.lead
    exposed = [
        node
        for node in strategy.nodes
        if combined and node.name not in combined and node.unit == "fraction"
        if node.looks[-1].analysis > lead.looks[0].analysis
    ]
    if exposed:
        names = listed(name for node in exposed for name in node.names)
        last = strategy.analyses[exposed[0].looks[-1].analysis]
        size = f"{lead.looks[-1].information} {lead.unit}"
        if lead.unit not in ("events", "patients"):
            size = "... patients"
        faults.warning(
            "changed-size",
            exposed[0].span,
            f"the ordinary test of {names} does not control the error if its size is changed on "
            f"interim results that it is correlated with, as those of {lead.name} may be",
            "Add it to `combine stages ... for`, with the same looks. Or test it on the patients "
            f"first planned, and state their number: at {last} ({size})",
        )


def _check_endpoints(strategy: Strategy, faults: Faults) -> None:
    names, read = cohorts.exposed(strategy, surely=True)
    if names:
        faults.warning(
            "other-endpoint",
            strategy.node(names[0]).span,
            f"adapting on {listed(read)} can inflate the error of {listed(names)}: another "
            "endpoint of the same patients foretells their later events (Bauer and Posch 2004)",
            f"Give {listed(names)} `stages by cohort`, or decide on their own endpoint alone.",
        )
    populations = [*zip(*every_populations(strategy.statistics), strict=True)][:2]
    for path in strategy.decision.paths if strategy.decision else ():
        for own in (own for own in populations if set(own) & set(path.continues)):
            if left := [name for name in own if name not in path.continues]:
                message = f"this path goes on with a population, but drops its {listed(left)}"
                faults.warning("split-population", path.span, message, "Name all its hypotheses.")


def _reached(strategy: Strategy, first: list[str], among: Collection[str]) -> list[str]:
    """Those that alpha reaches from the first without leaving the set."""
    edges = outgoing(strategy)
    targets = {name: [e.target for e in edges[name] if e.target in among] for name in edges}
    found = reached((name for name in first if name in among), targets)
    return [name for name in edges if name in found]
