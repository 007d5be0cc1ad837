"""Errors that only the strategy as a whole reveals."""

import math

from gmcp.common.wording import exact_number, listed
from gmcp.language.faults import Faults
from gmcp.model.graph import share_matrix
from gmcp.model.hypotheses import Node
from gmcp.model.local_tests import MOST_NODES
from gmcp.model.reach import unbarred
from gmcp.model.strategy import Strategy

_SMALLEST_WEIGHT = 1e-280


def check_soundness(strategy: Strategy, faults: Faults) -> None:
    receivers = {edge.target for edge in strategy.transitions}
    for node in strategy.nodes:
        _check_borrowed_time(strategy, node, faults)
        function, one_sided = node.spending, strategy.alpha / strategy.sides
        if function and node.name in receivers and float(one_sided) > function.monotone_up_to:
            faults.error(
                "no-error-control",
                node.span,
                f"{node.name} can receive alpha up to {exact_number(one_sided)} one-sided",
                f"Above {function.monotone_up_to}, `{function.keyword}` spending does not grow "
                "with the level at every look, which recycling relies on. Lower alpha, or use "
                "`power(3)`.",
            )
    _check_requirements(strategy, faults)
    for stop in (*strategy.stops, *strategy.claims):
        tested = [
            h for h in stop.unless.names if strategy.node(h).looks[0].analysis <= stop.analysis
        ]
        if not stop.unless.holds(tested):
            late = listed(name for name in stop.unless.names if name not in tested)
            effect, verb = "the trial would always stop", "Stop"
            if stop in strategy.claims:
                effect, verb = "nothing could be claimed there", "Claim"
            message = f"{effect}: no look at {late} has taken place by then"
            remedy = f"{verb} at a later analysis, or add a look."
            faults.error("always-stops", stop.span, message, remedy)


def _check_borrowed_time(strategy: Strategy, node: Node, faults: Faults) -> None:
    if node.spending_time.rule != "of":
        return
    lender = strategy.node(node.spending_time.node)
    lacking = [look for look in node.looks[:-1] if lender.look_at(look.analysis) is None]
    if lacking:
        analysis = strategy.analyses[lacking[0].analysis]
        message = f"{lender.name} has no look at {analysis} to give {node.name} its spending time"
        faults.error("spending-time", node.span, message, "Give the times as numbers instead.")
    for _ in strategy.nodes:
        if lender.name == node.name:
            message = f"the spending time of {node.name} is defined by itself"
            faults.error("spending-time", node.span, message, "Let one hypothesis keep its own.")
            return
        if lender.spending_time.rule != "of":
            return
        lender = strategy.node(lender.spending_time.node)


def _check_requirements(strategy: Strategy, faults: Faults) -> None:
    possible = unbarred(strategy.nodes)
    for node in (node for node in strategy.nodes if node.name not in possible):
        message = f"{node.name} requires {node.requires}, which can never be rejected before it"
        faults.error("circular-requires", node.span, message, "Break the circle of `requires`.")


def check_local_tests(strategy: Strategy, faults: Faults) -> None:
    """Closed tests that have no established error control, or that cannot be computed."""
    test, count = strategy.local_tests[0], len(strategy.nodes)
    if count > MOST_NODES:
        message = f"a closed test of {count} hypotheses has 2^{count} - 1 intersections"
        remedy = f"The limit is {MOST_NODES} hypotheses. Without `test` there is none."
        raise faults.error("limit", test.span, message, remedy)
    # No weight in an intersection is below the product of each row's smallest share.
    smallest = [min((c for c in row if c), default=0) for row in share_matrix(strategy)[0]]
    if math.prod(min(c, 1) for c in smallest) < _SMALLEST_WEIGHT:
        message = "the shares are so small that the weights of intersections could be lost"
        raise faults.error("limit", test.span, message, "Write `eps` for an infinitesimal share.")
    for edge in filter(strategy.is_delayed, strategy.transitions):
        message = f"delayed recycling to {edge.target} cannot be combined with `{test.keyword}`"
        remedy = "Its error control is established only for Bonferroni tests. Remove `from`, or "
        remedy += "the `test` statements."
        raise faults.error("no-error-control", edge.span, message, remedy)
    faults.objections(found for each in strategy.local_tests for found in each.objections(strategy))
