"""What all interim decisions share: the path that the rule gives, and who goes on along it."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gmcp.common.errors import Objection, fault_at
from gmcp.methods.interim.conditional import last_size
from gmcp.model.adaptive import BEST, InterimDecision, InterimReport, Measure, Path
from gmcp.model.design import SoFar, Values
from gmcp.model.futility import RELATIONS
from gmcp.model.hypotheses import Node
from gmcp.model.observations import Observation
from gmcp.model.strategy import Strategy


class Choices(NamedTuple):
    """The decision in an array of trials."""

    # The index of the first path whose condition holds.
    paths: NDArray[np.intp]
    # By [hypothesis, trial].
    goes_on: NDArray[np.bool_]


def choices(
    strategy: Strategy, values: Values, decision: InterimDecision, present: NDArray[np.bool_]
) -> Choices:
    """Where the rule speaks of the best, `values` must hold the z of all that it ranks."""
    names, staying = list(strategy.hypotheses), present.copy()
    values = with_best(strategy, decision, values)
    holds = {
        str(c): RELATIONS[c.relation](values[c.measure], float(c.threshold))
        for c in decision.comparisons
    }
    for drop in decision.drops:
        staying[np.isin(names, drop.hypotheses)] &= ~drop.when.holds_in(holds.__getitem__)
    paths = np.full(present.shape[1], len(decision.paths) - 1)
    for index, path in reversed(list(enumerate(decision.paths))):
        if path.when:
            paths[path.when.holds_in(holds.__getitem__)] = index
    goes_on = np.array([[h in path.continues for path in decision.paths] for h in names])[:, paths]
    for index, path in enumerate(decision.paths):
        if path.selects_best:
            goes_on |= (paths == index) & best_of(strategy, values, path, staying)
    return Choices(paths, goes_on & staying)


def best_of(
    strategy: Strategy, values: Values, path: Path, staying: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """By [hypothesis, trial]: those that the ranking does not put out. Of equals the first by name
    is the better, so that the order of declaration is idle."""
    ranked = sorted(path.among or strategy.hypotheses)
    bound = np.array([np.isin([*strategy.hypotheses], strategy.bound_up_with(n)) for n in ranked])
    z = np.where(bound @ staying, [values[Measure("z", name)] for name in ranked], -np.inf)
    places = np.argsort(-z, axis=0, kind="stable").argsort(axis=0)
    return np.asarray(~(bound.T @ (places >= path.keeps)))


def recommendation(
    strategy: Strategy,
    decision: InterimDecision,
    z: Mapping[str, list[float]],
    events: Mapping[str, list[float]],
    absent: Container[str] = (),
) -> InterimReport:
    """What the rule reads in one trial, and what it calls for. Each z is by look so far."""
    assert strategy.design.interim
    arrays = {name: np.array(looks)[:, None] for name, looks in z.items()}
    values = strategy.design.interim.measures(strategy, decision, SoFar(arrays, events))
    present = np.array([[name not in absent] for name in strategy.hypotheses])
    paths, goes_on = choices(strategy, values, decision, present)
    path, going = decision.paths[paths[0]], [*compress(strategy.hypotheses, goes_on[:, 0])]
    gone = {measure.subject for measure, value in values.items() if value.item() == -np.inf}
    return InterimReport(
        strategy.analyses[decision.analysis],
        tuple((str(m), value.item()) for m, value in values.items() if m.subject not in gone),
        path,
        tuple(going if path.selects_best else filter(going.__contains__, path.continues)),
        binding=False,
        size=last_size(strategy, path.resize, values).item() if path.resize else None,
    )


def with_best(strategy: Strategy, decision: InterimDecision, values: Values) -> Values:
    """With the largest z of those that are ranked, or else of the hypotheses, if it is measured."""
    best, ranked = Measure("z", BEST), decision.among or strategy.hypotheses
    if best in values or best not in decision.measures:
        return values
    return {**values, best: np.max([values[Measure("z", name)] for name in ranked], axis=0)}


def changes_size(strategy: Strategy) -> bool:
    """Whether any path resizes the lead's looks, to stated sizes or by conditional power."""
    return any(path.looks or path.resize for each in strategy.decisions for path in each.paths)


def looks_objections(strategy: Strategy) -> Iterator[Objection]:
    """To hypotheses that do not all have the same several looks, or to a decision at no interim."""
    first, own = strategy.lead, () if strategy.combination else strategy.design.combined
    remedy = "State them once: every hypothesis { at ANALYSIS (FRACTION), ANALYSIS (1) }"
    for node in (first, *map(strategy.node, own)):
        if len(node.looks) < 2:
            yield Objection("stages", node.span, f"{node.name} has only one look", remedy)
    if strategy.combination:
        remedy += f". Or name those with stages: combine stages by inverse_normal for {first.name}"
    if len({node.allocation for node in strategy.nodes if node.compares}) > 1:
        remedy = "Give each comparison its own patients, so that all have the same controls."
    for node in strategy.nodes:
        if not own and _plan_of(node) != _plan_of(first):
            message = f"{node.name} and {first.name} differ in their looks or spending"
            yield Objection("stages", node.span, message, remedy)
    for decision in strategy.decisions:
        if first.look_at(decision.analysis) in (None, len(first.looks) - 1):
            message = f"{strategy.analyses[decision.analysis]} is not a look before the last"
            yield Objection("decision", decision.span, message, "Decide at an interim look.")


def _plan_of(node: Node) -> object:
    """Unequal arms have the same looks if their comparisons have the same controls."""
    parts = 1 + (node.allocation or 1) if node.compares and node.unit == "patients" else 1
    looks = [replace(k, information=k.information and k.information / parts) for k in node.looks]
    return looks, node.unit, node.boundary, node.spending_time


def exact_z(name: str, report: Observation, instead: str) -> float:
    """Of a one-sided result on whose value a binding rule turns."""
    if report.z is not None:
        return report.z
    if not report.p or report.p.is_range or not 1e-300 < report.p.high < 1:
        message = f"{name} needs {instead}, or a p-value that is neither a range, 0 nor 1."
        raise fault_at(report.place, message)
    return -float(ndtri(float(report.p.high)))


def refuse_held(name: str, report: Observation, why: str) -> None:
    if report.held:
        raise fault_at(report.place, f"{name} cannot be `held` here: {why}. Give its result.")
