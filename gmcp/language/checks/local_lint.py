"""Warnings on closed tests: valid, but probably not what was meant."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np

from gmcp.common.errors import Span
from gmcp.common.wording import listed, number
from gmcp.language.faults import Faults
from gmcp.model.dependence import Dependence, pair_of
from gmcp.model.exact import exact_text, total
from gmcp.model.local_tests import LocalTest, SharedInformation
from gmcp.model.reach import outgoing
from gmcp.model.strategy import Strategy
from gmcp.numerics.normal.probabilities import inflation
from gmcp.numerics.quadrature import Array

_ROUNDING = 1e-9
# How far the ratio of two arms' counts may lie from the allocation: by rounding or, for events,
# by a hazard ratio down to 0.6.
_UNEVEN = 1.02
_EFFECT = 5 / 3

_Pair = tuple[str, str]


def lint_local_tests(strategy: Strategy, faults: Faults) -> None:
    _lint_dependence(strategy, faults)
    if not strategy.local_tests:
        return
    weights = strategy.design.weighting.weights(strategy)
    for test in strategy.local_tests:
        if len(test.names) == 1:
            message = f"{test.names[0]} is alone in its group, so `{test.keyword}` changes nothing"
            remedy = "List the hypotheses that are tested together, or remove the statement."
            faults.warning("unused-test", test.span, message, remedy)
        elif not (np.count_nonzero(weights[:, _indices(strategy, test)], axis=1) > 1).any():
            message = f"no two of these have alpha at once, so `{test.keyword}` changes nothing"
            remedy = "Check the weights and transitions, or remove the statement."
            faults.warning("unused-test", test.span, message, remedy)
        else:
            _lint_procedure(strategy, test, weights, faults)
            if not strategy.design.has_one_level:
                _lint_gate(strategy, test, weights, faults)


def _lint_dependence(strategy: Strategy, faults: Faults) -> None:
    groups = [set(t.names) for t in strategy.local_tests if t.uses_correlations]
    stated = [(c.span, c.pair) for c in strategy.correlations]
    stated += [(s.span, s.pair) for s in strategy.shared]
    unused = {at: pair for at, pair in stated[::-1] if not any(g >= set(pair) for g in groups)}
    for span, pair in unused.items():
        faults.warning(
            "unused-correlation",
            span,
            f"no test uses the correlation of {listed(pair)}",
            f"To use it, add: test {', '.join(pair)} with parametric. A correlation that is only "
            "assumed for the power belongs in an `assume` block.",
        )


def _indices(strategy: Strategy, test: LocalTest) -> list[int]:
    return [i for i, node in enumerate(strategy.nodes) if node.name in test.names]


def _lint_procedure(strategy: Strategy, test: LocalTest, weights: Array, faults: Faults) -> None:
    """A hypothesis is rejected only if it is rejected on its own, at the level that the graph
    then gives it. So a joint test is worth no more to it than the alpha that it can receive."""
    group = _indices(strategy, test)
    members = sum(1 << i for i in group)
    # Hochberg's procedure rejects its members together, without waiting for other hypotheses.
    start = _when_tested_together(weights, group) if test.rejects_together else members
    if not weights[start, group].all():
        return  # some wait for others: a gatekeeping procedure, which the name does not promise
    alone = {i: weights[start & ~members | 1 << i] for i in group}
    if stuck := [i for i in group if alone[i][i] < weights[start, i] * (1 + _ROUNDING)]:
        cause = f"no alpha passes to {_names(strategy, stuck)} from the rest of the group"
        if all(weights[1 << i, i] < weights[start, i] * (1 + _ROUNDING) for i in group):
            cause += ", so each needs the p-value that Bonferroni's test asks for"
    elif short := [i for i in group if _loses_alpha(weights, members, i)]:
        cause = f"some of the group's alpha is lost on its way to {_names(strategy, short)}"
    else:
        return
    remedy = f"replace any transitions from {listed(test.names)} by "
    remedy += f"`{_recycling(strategy, test.names)}`"
    if test.rejects_together and len(strategy.local_tests) == 1 and not strategy.combination:
        weight = exact_text(total(strategy.node(name).weight.value for name in test.names))
        remedy = (
            f"replace this line by `family F of {', '.join(test.names)} {{ weight {weight}; test "
            f"{test.keyword} }}`, and move their weights and transitions to F. Or {remedy}"
        )
    faults.warning(
        "partial-test",
        test.span,
        f"the test of {listed(test.names)} is not {test.procedure}: {cause}",
        f"For that procedure, {remedy}. For Bonferroni's test, remove this line and any "
        "correlation that it uses.",
    )


def _loses_alpha(weights: Array, members: int, last: int) -> bool:
    """Alpha that goes on to other hypotheses is not lost: that is a truncated procedure."""
    everything = len(weights) - 1
    left = everything & ~members | 1 << last
    return bool(weights[left].sum() < weights[everything].sum() * (1 - _ROUNDING))


def _recycling(strategy: Strategy, group: tuple[str, ...]) -> str:
    """Transitions that keep alpha in the group until all of it is rejected."""
    lines = []
    for name in group:
        within = [other for other in group if other != name]
        beyond = [edge.target for edge in outgoing(strategy)[name] if edge.target not in group]
        shares = [(within, "(1 - eps)"), (beyond, "eps")] if beyond else [(within, "")]
        for targets, share in shares:
            each = f"/{len(targets)} each" if len(targets) > 1 else ""
            lines.append(f"{name} -> {', '.join(targets)}" + (f" : {share}{each}" if share else ""))
    return "; ".join(lines)


def _names(strategy: Strategy, indices: list[int]) -> str:
    return listed(strategy.nodes[i].name for i in indices)


def _lint_gate(strategy: Strategy, test: LocalTest, weights: Array, faults: Faults) -> None:
    """A joint test can reject an intersection without rejecting any hypothesis in it, and those
    further down the graph are then free to fall first."""
    start = _when_tested_together(weights, _indices(strategy, test))
    first = [i for i in _indices(strategy, test) if weights[start, i]]
    if len(first) < 2:
        return
    early = sorted(set(_overtaking(strategy, test, weights, start, first)))
    if names := [strategy.nodes[i].name for i in early if not strategy.nodes[i].requires]:
        ahead = [strategy.nodes[i].name for i in first]
        faults.warning(
            "not-a-gate",
            test.span,
            f"with `{test.keyword}`, {listed(names)} can be rejected when "
            f"{'neither' if len(ahead) == 2 else 'none'} of {listed(ahead)} is",
            "Transitions are not a gate in this test. The error rate is still controlled. To "
            f"keep the order, add to the block of {listed(names)}: requires {' or '.join(ahead)}",
        )


def _when_tested_together(weights: Array, group: list[int]) -> int:
    """The largest intersection that the graph reaches with alpha on two of the group."""
    left = len(weights) - 1
    while np.count_nonzero(weights[left, group]) < 2 and weights[left].any():
        funded = np.flatnonzero(weights[left]).tolist()
        left ^= 1 << min(funded, key=group.__contains__)
    return left


def _overtaking(
    strategy: Strategy, test: LocalTest, weights: Array, start: int, first: list[int]
) -> Iterator[int]:
    # The most that each can have in the joint test. If it has as much once another has gone,
    # whatever rejects the intersection rejects a hypothesis too.
    own = weights[start, first]
    reach = np.full(len(first), own.sum())
    if test.uses_correlations:
        nodes, level = [strategy.nodes[i] for i in first], float(strategy.alpha) / strategy.sides
        matrix = Dependence(strategy).matrix([(n.name, n.looks[-1].analysis) for n in nodes])
        reach = own * inflation((), own * level, np.array(matrix), own.sum() * level, 1)[0]
    for gone in first:
        after = weights[start ^ 1 << gone]
        if any(
            after[i] < w * (1 - _ROUNDING) for i, w in zip(first, reach, strict=True) if i != gone
        ):
            for later in np.flatnonzero((after > 0) & (weights[start] == 0)).tolist():
                # One that has no alpha while another remains is gated by it in every test.
                if all(weights[1 << later | 1 << i, later] for i in first):
                    yield later


def lint_shared(strategy: Strategy, faults: Faults) -> None:
    """A parametric test's correlation that the allocation or the sizes contradict.

    `shared` gives n/√(n₁n₂), which holds for overlapping populations with one allocation. If the n
    are controls, with r₁ and r₂ treated to each control, the correlation is √(r₁r₂) times that.
    """
    groups = [test.names for test in strategy.local_tests if test.uses_correlations]
    used = {pair_of(*pair) for group in groups for pair in combinations(group, 2)}
    statements: dict[Span, list[SharedInformation]] = {}
    for known in strategy.shared:
        if known.pair in used:
            statements.setdefault(known.span, []).append(known)
    for span, pairs in statements.items():
        _lint_counts(Dependence(strategy), span, pairs, faults)
    for stated in strategy.correlations:
        if stated.pair in used and stated.value == Fraction(1, 2):
            dunnett = _with_common_arm(_allocation(strategy, name) or 1 for name in stated.pair)
            if dunnett * _UNEVEN < stated.value:
                faults.warning(
                    "shared-control",
                    stated.span,
                    "a common control gives the correlation 1/2 only with equal arms, and here "
                    "the control is the larger",
                    "If a control is what they share, the error rate would exceed alpha: state "
                    f"{_rounded_down(dunnett)}. If 1/2 holds for another reason, state 0.499.",
                )


def _lint_counts(
    plan: Dependence, span: Span, statement: list[SharedInformation], faults: Faults
) -> None:
    by_counts = {known.pair: _by_counts(plan, known) for known in statement}
    by_arms = {known.pair: _by_arms(plan, known, len(statement) > 1) for known in statement}
    high = [pair for pair in by_counts if by_arms[pair] < by_counts[pair]]
    low = [pair for pair in by_counts if by_arms[pair] > by_counts[pair] * _UNEVEN]
    if not high and not low:
        return
    names, pair = sorted({name for pair in by_counts for name in pair}), (high or low)[0]
    message = (
        f"`shared` gives {listed(pair)} the correlation {number(by_counts[pair], 3)}, but the "
        f"sizes of the arms point to {number(by_arms[pair], 3)}"
    )
    if len({tuple(look.analysis for look in plan.strategy.node(h).looks) for h in names}) > 1:
        remedy = (
            "One `correlation` cannot relate hypotheses with different looks. To leave them to "
            "Bonferroni, remove this line and take them out of the `test`."
        )
    else:
        remedy = (
            f"If they share an arm, replace this line by `{_statements(names, by_arms)}`. Only if "
            "they are overlapping populations with one allocation, replace it by "
            f"`{_statements(names, by_counts)}`."
        )
    if high:
        remedy = f"Too high a correlation lets the error rate exceed alpha. {remedy}"
        faults.warning("shared-control", span, message, remedy)
    else:
        remedy = f"Too low a correlation costs power. {remedy}"
        faults.warning("low-correlation", span, message, remedy)


def _by_counts(plan: Dependence, known: SharedInformation) -> float:
    """The least over the looks that the two have together, or else that of their last looks."""
    first, second = (plan.statistics([name]) for name in known.pair)
    together = [(a, b) for a in first for b in second if a[1] == b[1]]
    return min(plan.correlation(a, b) for a, b in together or [(first[-1], second[-1])])


def _by_arms(plan: Dependence, known: SharedInformation, among_several: bool) -> float:
    """The correlation that the arms point to; that by counts where nothing speaks against it."""
    by_counts, (at, count) = _by_counts(plan, known), known.counts[-1]
    nodes = [plan.strategy.node(name) for name in known.pair]
    # One that states no allocation may well have the other's.
    stated = [_allocation(plan.strategy, name) for name in known.pair]
    ratios = [float(ratio or stated[0] or stated[1] or 1) for ratio in stated]
    sizes = [plan.planned(n.name, at) or n.looks[-1].information or count for n in nodes]
    if count in (0, min(sizes)):
        # If one lies within the other, the information in a patient depends on the allocation.
        inner, outer = (r / (1 + r) ** 2 for _, r in sorted(zip(sizes, ratios, strict=True)))
        return by_counts * (math.sqrt(inner / outer) if inner * _UNEVEN < outer else 1)
    # The other arms against the shared one: as allocated to a control, and as counted.
    allocated = math.sqrt(math.prod(ratios))
    counted = math.sqrt(math.prod(size / count - 1 for size in sizes))
    slack = _EFFECT if nodes[0].unit == "events" else _UNEVEN
    # Overlapping populations are seldom of one size, and three seldom overlap alike.
    like_arms = among_several or max(sizes) <= min(sizes) * _UNEVEN
    if allocated > 1 and counted < 1 and 1 / slack <= counted * allocated <= slack:
        return min(by_counts * counted, _with_common_arm(1 / r for r in ratios))
    if allocated >= 1 and like_arms and counted * slack < 1:
        return by_counts * counted
    is_control = allocated > 1 and like_arms and 1 / slack <= counted / allocated <= slack
    if allocated < 1 or is_control:
        return min(by_counts * allocated, _with_common_arm(ratios))
    return by_counts


def _with_common_arm(ratios: Iterable[float | Fraction]) -> float:
    """Dunnett's correlation, from the size of each other arm over that of the common one."""
    return math.sqrt(math.prod(r / (1 + r) for r in ratios))


def _allocation(strategy: Strategy, name: str) -> Fraction | None:
    """As the hypothesis states it, or else the least of the unequal ones that are assumed."""
    effects = (block.effect(name) for block in strategy.assumptions)
    assumed = (effect.allocation for effect in effects if effect and effect.allocation != 1)
    return strategy.node(name).allocation or min(assumed, default=None)


def _statements(names: list[str], values: dict[_Pair, float]) -> str:
    texts = {pair: _rounded_down(value) for pair, value in values.items()}
    if len(texts) == math.comb(len(names), 2) and len(set(texts.values())) == 1:
        return f"correlation {', '.join(names)} = {texts.popitem()[1]}"
    return "; ".join(f"correlation {', '.join(pair)} = {text}" for pair, text in texts.items())


def _rounded_down(correlation: float) -> str:
    """Strictly, so that the advice errs on the safe side and is never exactly 1/2."""
    return number(max(0, math.ceil(correlation * 1000 - 1e-6) - 1) / 1000)
