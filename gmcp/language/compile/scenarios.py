"""Compiling `scenario` blocks into cases."""

from dataclasses import replace
from fractions import Fraction

from gmcp.common.wording import listed
from gmcp.language.compile.looks import information_of
from gmcp.language.compile.scope import Scope, from_to
from gmcp.language.faults import Syntax
from gmcp.language.syntax.trees import branch, branches, leaf, leaves, name_of
from gmcp.model.endpoints import endpoint_of
from gmcp.model.observations import Case, Expectation, Observation, PValue
from gmcp.model.quantities import analyses_of, quantities_of
from gmcp.model.strategy import Strategy

_P_VALUE = from_to(0, 1)._replace(of_any_size=True)


def compile_scenarios(scope: Scope, strategy: Strategy, *, sound: bool) -> tuple[Case, ...]:
    """Unless the strategy is `sound`, results are not checked against its looks."""
    blocks = scope.statements("scenario")
    scope.distinct(map(name_of, blocks), "the scenario")
    subjects = [*scope.node_of, *(str(name_of(s)) for s in scope.statements("statistic"))]
    return scope.each(_case, blocks, strategy if sound else None, subjects)


def _case(scope: Scope, block: Syntax, strategy: Strategy | None, subjects: list[str]) -> Case:
    results: dict[tuple[str, str], Observation] = {}
    for line in branches(block, "results"):
        for tree in branches(line):
            with scope.faults.part():
                name = scope.known(leaves(tree, "NAME")[-1], subjects, "hypothesis")
                at = scope.analyses[scope.analysis(stated)] if (stated := leaf(line)) else None
                if strategy:
                    key = name, _look(scope, tree, analyses_of(strategy, name), name, at)
                    observation = _observation(scope, tree, strategy, name)
                    results[key] = _merged(scope, tree, results.get(key), observation)
                elif tree.data == "result":
                    _p_value(scope, tree)
    expect = scope.only(branches(block, "expect"), "what is expected")
    return Case(str(name_of(block)), tuple(results.items()), scope.optional(_expected, expect))


def _look(scope: Scope, tree: Syntax, looks: tuple[str, ...], name: str, at: str | None) -> str:
    if at is None and len(looks) > 1:
        remedy = f"Start the line with the analysis, like this: {looks[0]}: {name} = P"
        raise scope.error("missing-analysis", tree, f"{name} has several looks", remedy)
    if at and at not in looks:
        remedy = f"It is tested at {listed(looks)}."
        raise scope.error("no-look", tree, f"{name} has no look at {at}", remedy)
    return at or looks[0]


def _observation(scope: Scope, tree: Syntax, strategy: Strategy, name: str) -> Observation:
    observation = Observation(place=f"{strategy.file}:{tree.meta.line}:{tree.meta.column}")
    if tree.data in ("skipped", "dropped"):
        return replace(observation, skipped=tree.data == "skipped", dropped=tree.data == "dropped")
    if observed := branch(tree, "observed"):
        information, unit = information_of(scope, branches(observed)[0])
        node = strategy.node(name) if name in strategy.hypotheses else None
        if node and len(node.looks) > 1 and unit not in ("fraction", node.unit):
            message = f"{name} is not planned in {unit}"
            raise scope.error("mixed-units", observed, message, "Use the unit of its looks.")
        observation = replace(observation, information=information)
    if tree.data == "held":
        return replace(observation, held=True, p=PValue.exactly(Fraction(1)))
    if tree.data == "result":
        return replace(observation, p=_p_value(scope, tree))
    known = ["z", *(quantity.name for quantity in quantities_of(strategy))]
    known += ["estimate"] if endpoint_of(strategy, name).is_judged else []
    quantity = scope.known(leaves(tree)[0], known, "quantity")
    value = scope.number(tree, f"the {quantity} of {name}")
    # These are typed as treatment minus control, and held positive for a benefit.
    if quantity in ("difference", "early_completers", "early_all"):
        value *= strategy.hypotheses[name].benefit or 1
    if quantity == "estimate":
        return replace(observation, estimated=(float(value), float(value)))
    if quantity != "z":
        return replace(observation, quantities=((quantity, value),))
    p = PValue.of_z(float(value), strategy.sides)
    return replace(observation, z=float(value), p=p, direction=(value > 0) - (value < 0))


def _merged(scope: Scope, tree: Syntax, old: Observation | None, new: Observation) -> Observation:
    """Only different quantities of one result may be given apart."""
    if old is None:
        return new
    quantities = dict(old.quantities + new.quantities)
    if (
        not (old.has_result and new.has_result)
        or (old.p and new.p)
        or (old.estimated and new.estimated)
        or (old.information and new.information)
        or len(quantities) < len(old.quantities) + len(new.quantities)
    ):
        message = f"{leaves(tree, 'NAME')[-1]} already has this result"
        raise scope.error("repeated-result", tree, message, "Keep one of them.")
    return replace(
        old if old.p else new,
        information=old.information or new.information,
        estimated=old.estimated or new.estimated,
        quantities=tuple(sorted(quantities.items())),
    )


def _p_value(scope: Scope, tree: Syntax) -> PValue:
    value, relation = scope.number(tree, "a p-value", _P_VALUE), leaf(tree, "RELATION")
    if relation is None:
        return PValue.exactly(value)
    low, high = (Fraction(0), value) if relation[0] == "<" else (value, Fraction(1))
    if low == high:
        message = f"no p-value is {relation} {value}"
        raise scope.error("out-of-range", tree, message, "Give the value itself.")
    return PValue(low, high, strict=len(relation) == 1)


def _expected(scope: Scope, line: Syntax) -> tuple[Expectation, ...]:
    scope.distinct(map(name_of, branches(line)), "the expected hypothesis")
    return scope.each(_expectation, branches(line))


def _expectation(scope: Scope, item: Syntax) -> Expectation:
    name, *at = leaves(item)
    analysis = scope.analyses[scope.analysis(at[0])] if at else None
    return Expectation(scope.hypothesis(name), analysis)
