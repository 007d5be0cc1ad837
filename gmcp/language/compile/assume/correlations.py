"""Compiling the correlations of an `assume` block, which are between estimates."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from gmcp.common.wording import exact_number, listed, number
from gmcp.language.compile.assume.facts import About, Stated
from gmcp.language.compile.local_tests import correlation_of, related
from gmcp.language.compile.scope import Scope
from gmcp.language.faults import Syntax, span_of
from gmcp.model.assumptions import Assumptions
from gmcp.model.dependence import Dependence, pair_of
from gmcp.model.local_tests import Correlation
from gmcp.model.strategy import Strategy

# The pairs that a line lists, their correlation, and the line.
_Line = tuple[list[tuple[str, str]], Fraction, Syntax]
_Pairs = dict[tuple[str, str], float]
_PAIRS_NAMED = 6


def with_correlations(
    scope: Scope, strategy: Strategy, block: Assumptions, stated: Stated
) -> Assumptions:
    layers = [
        [_correlation(scope, line, strategy) for line in layer] for layer in stated.correlations
    ]
    estimate_of = {name: name for name in strategy.hypotheses}
    estimate_of |= {effect.hypothesis: effect.estimate for effect in block.effects}
    # A gate's members that are perfectly correlated have one estimate.
    latest = {pair: value for layer in layers for pairs, value, _ in layer for pair in pairs}
    for (a, b), value in latest.items():
        if value == 1 and strategy.node(a) is strategy.node(b):
            merged, kept = estimate_of[b], estimate_of[a]
            estimate_of = {h: kept if e == merged else e for h, e in estimate_of.items()}
    correlations: dict[tuple[str, str], Correlation] = {}
    for layer in layers:
        correlations |= _between_estimates(scope, layer, estimate_of)
    effects = tuple(replace(e, estimate=estimate_of[e.hypothesis]) for e in block.effects)
    block = replace(block, effects=effects, correlations=tuple(correlations.values()))
    _check_gates(scope, strategy, block, stated)
    if lines := [line for layer in stated.correlations for line in layer]:
        _check_possible(scope, _correlations_in_force(strategy, block, estimate_of), lines[-1])
    return block


def _correlation(scope: Scope, line: Syntax, strategy: Strategy) -> _Line:
    names = related(scope, line, strategy.hypotheses)
    return list(combinations(names, 2)), correlation_of(scope, line), line


def _between_estimates(
    scope: Scope, lines: list[_Line], estimate_of: dict[str, str]
) -> dict[tuple[str, str], Correlation]:
    found: dict[tuple[str, str], Correlation] = {}
    for pairs, value, line in lines:
        for a, b in pairs:
            pair = pair_of(estimate_of[a], estimate_of[b])
            if pair[0] == pair[1]:
                if len(pairs) == 1 and value != 1:
                    message = f"{a} and {b} share one estimate, so their correlation is 1"
                    remedy = "Remove this line, or give each of them an effect of its own."
                    raise scope.error("correlation", line, message, remedy)
                continue
            known = found.setdefault(pair, Correlation(pair, value, span_of(line)))
            if known.value != value:
                message = (
                    f"the correlation of {a} and {b} is already {exact_number(known.value)}, "
                    f"on line {known.span.line}"
                )
                raise scope.error("correlation", line, message, "Keep one of them.")
    return found


def _check_gates(scope: Scope, strategy: Strategy, block: Assumptions, stated: Stated) -> None:
    """A gate may be one endpoint or several, so independence cannot be the default there."""
    pairs = {c.pair for c in block.correlations + strategy.correlations}
    for node in strategy.nodes:
        for earlier, later in combinations(node.stages, 2):
            a, b = block.effect(later[0]), block.effect(earlier[0])
            if not a or not b or len(earlier) + len(later) > 2 or a.estimate == b.estimate:
                continue
            if pair_of(a.estimate, b.estimate) not in pairs:
                names = f"{a.hypothesis}, {b.hypothesis}"
                scope.error(
                    "missing-assumption",
                    stated.hypotheses[b.hypothesis][About.EFFECT],
                    f"{a.hypothesis} and {b.hypothesis} have separate effects and no correlation",
                    f"For one estimate add `correlation {names} = 1`; otherwise state theirs.",
                )


def _correlations_in_force(
    strategy: Strategy, block: Assumptions, estimate_of: dict[str, str]
) -> _Pairs:
    """At the last looks: what the strategy knows, unless the block assumes otherwise."""
    plan, found = Dependence(strategy), {}
    for a, b in (*plan.stated, *plan.counts):
        if estimate_of[a] != estimate_of[b]:
            last = (plan.statistics([name])[-1] for name in (a, b))
            known = plan.correlation(*last) if (a, b) in plan.counts else plan.stated[a, b]
            found[pair_of(estimate_of[a], estimate_of[b])] = float(known)
    return found | {assumed.pair: float(assumed.value) for assumed in block.correlations}


def _check_possible(scope: Scope, values: _Pairs, line: Syntax) -> None:
    if _is_possible(values):
        return
    import networkx  # it is slow to import, and a sound file does not need it

    for linked in networkx.connected_components(networkx.Graph(list(values))):
        own = {pair: value for pair, value in values.items() if pair[0] in linked}
        if _is_possible(own):
            continue
        unstated = [pair for pair in combinations(sorted(linked), 2) if pair not in own]
        message = f"no trial can have the assumed correlations of {listed(sorted(linked))}"
        remedy = "Check the values together: their matrix is not positive semidefinite."
        if unstated:
            named = [f"{a} with {b}" for a, b in unstated[:_PAIRS_NAMED]]
            named += ["others"] if len(unstated) > _PAIRS_NAMED else []
            message += f", where the pairs that are not stated count as 0: {listed(named)}"
            tried = (k / 20 for k in range(-20, 21))
            if fits := [r for r in tried if _is_possible(own | dict.fromkeys(unstated, r))]:
                remedy = (
                    "State those pairs too. If they are alike, any value from "
                    f"{number(fits[0])} to {number(fits[-1])} is possible."
                )
        scope.warning("impossible-correlations", line, message, remedy)


def _is_possible(values: _Pairs) -> bool:
    sums: dict[str, float] = defaultdict(float)
    for pair, value in values.items():
        for name in pair:
            sums[name] += abs(value)
    # Gershgorin's theorem spares most files the import of numpy.
    if all(total <= 1 for total in sums.values()):
        return True
    from gmcp.numerics.semidefinite import is_semidefinite

    return is_semidefinite([[values.get(pair_of(a, b), a == b) for b in sums] for a in sums])
