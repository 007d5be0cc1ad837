"""Verify a strategy by the checks that its design calls for."""

from gmcp.common.errors import GmcpError
from gmcp.model.strategy import Strategy
from gmcp.results.verification import Verification
from gmcp.verification.groups import unchecked_tests
from gmcp.verification.ledger import Ledger


def verify(strategy: Strategy, effort: float = 1) -> Verification:
    """`effort` multiplies the work allowed before a check turns to a sample."""
    # Each check is imported on demand: some need scipy.stats, which is slow to load.
    match strategy.design.basis.keyword:
        case "intersection":
            from gmcp.verification.intersections import check_intersections as check
        case "separate":
            from gmcp.verification.intersections import check_separate_trials as check
        case "combination":
            from gmcp.verification.combination import check_combination as check
        case "branch":
            from gmcp.verification.interim import check_branch as check
        case "selection":
            from gmcp.verification.interim import check_selection as check
        case "graph" | "retesting" | "mixture" | "modified mixture":
            from gmcp.verification.graphs import check_graph as check
        case _:
            raise GmcpError(f"There is no check of a design with {strategy.design.basis.title}.")
    ledger = Ledger(strategy, effort)
    ledger.unchecked += unchecked_tests(strategy)
    check(ledger)
    return ledger.closed()
