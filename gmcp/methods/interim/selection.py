"""The best of several treatments goes on, and meets a critical value that allows for that."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gmcp.common import numerals
from gmcp.common.errors import Objection
from gmcp.common.wording import analyses_phrase, exact_number, in_words, listed
from gmcp.methods.interim.conditional import on_trend
from gmcp.methods.interim.paths import looks_objections
from gmcp.methods.interim.selection_data import (
    CONTROL,
    ArmSelected,
    TreatmentSelection,
    allocations,
    total_error,
)
from gmcp.model.adaptive import BEST, InterimDecision, Measure
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions
from gmcp.model.boundaries import BoundaryRule
from gmcp.model.design import Course, InterimRule, SoFar, Values
from gmcp.model.method import Quantity, citing
from gmcp.model.observations import Observations
from gmcp.model.prose import (
    BoundaryTable,
    DesignCell,
    DesignRow,
    DesignTable,
    Formula,
    Passage,
    Paths,
    Section,
    Sentences,
)
from gmcp.model.strategy import Strategy

_Z, _POWER = Measure("z", BEST), Measure("conditional power", BEST)


class BestArmGoesOn(InterimRule):
    keyword = "selection"
    title = "the selection of the best treatment"
    scope = "These boundaries apply to the arm that is selected."
    selects_arm = True

    def course(self, strategy: Strategy, observations: Observations) -> Course:
        return ArmSelected(strategy, observations)

    def boundary(self, strategy: Strategy) -> BoundaryRule:
        return TreatmentSelection.of(strategy).rule

    def quantities(self, strategy: Strategy) -> tuple[Quantity, ...]:
        assert strategy.decision
        effects, amounts = ["difference"], ["controls"]
        if strategy.decision.observed_errors:
            amounts.append("se")
        if strategy.decision.early:
            effects += "early_completers", "early_all"
            amounts += "early_patients", "early_controls"
        return *map(Quantity, effects), *(Quantity(name, signed=False) for name in amounts)

    def measures(self, strategy: Strategy, decision: InterimDecision, seen: SoFar) -> Values:
        values = {Measure("z", name): looks[-1] for name, looks in seen.z.items()}
        if _POWER in decision.measures:
            best = np.max([*values.values()], axis=0)
            values[_POWER] = on_trend(TreatmentSelection.of(strategy).as_one_test, 0, best)
        return values

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        decision = strategy.decision
        assert decision
        if objection := next(_to_shape(strategy, decision), None):
            yield objection
            return
        if decision.sd is None:
            message = "the selection needs the known standard deviation of the final endpoint"
            remedy = "Add a line like this: final endpoint: sd NUMBER"
            yield Objection("decision", decision.span, message, remedy)
        sizes = min(node.sizes[:2] for node in strategy.nodes)
        if decision.early and not sizes[0] <= decision.early.patients <= sizes[1]:
            yield Objection(
                "out-of-range",
                decision.span,
                f"the early endpoint is known for {exact_number(decision.early.patients)} patients",
                f"That must lie between the first two looks' {listed(map(exact_number, sizes))}.",
            )

    def inflation(self, strategy: Strategy) -> Objection | None:
        design = TreatmentSelection.of(strategy)
        span = design.decision.span
        if design.free_choice and design.stops_for_efficacy:
            return Objection(
                "no-error-control",
                span,
                "a free choice of arm cannot be combined with stopping for efficacy",
                "The corrected critical value is established for one final test. Write `spend "
                "cumulative(0, 1)`, or keep to the best arm with `adjust critical value`.",
            )
        if design.futility >= design.bounds[0] or -math.inf in design.bounds:
            bound = f"the futility bound {design.futility:g}"
            message = f"{bound} leaves nothing for the final test to decide"
            return Objection("out-of-range", span, message, "Lower it.")
        if design.decision.adjustment != "none":
            return None
        ordinary = design.schedule.critical_values(design.schedule.throughout(design.alpha))
        error, critical = total_error(design.null(any_choice=False), ordinary), design.bounds[-1]
        return Objection(
            "no-error-control",
            span,
            f"with ordinary boundaries, selecting the best has a familywise error of {error:.4g}",
            f"Add the line `adjust critical value`, which gives a final z of {critical:.4f}.",
        )

    def tables(self, strategy: Strategy) -> list[DesignTable]:
        design = TreatmentSelection.of(strategy)
        rows = [_critical_row(design, any_choice=choice) for choice in _corrections(design)]
        note = (
            "The original value holds alpha when the largest z is chosen, and the corrected one "
            "for any choice. The effective size is in patients of the control arm."
        )
        return [DesignTable("critical_values", "Critical values", rows, note)]

    def tables_under(
        self, strategy: Strategy, truth: Assumptions, target: Fraction | None
    ) -> list[DesignTable]:
        assert isinstance(truth, AdaptiveAssumptions)
        note = "Power is the chance of being chosen as the best and then rejected."
        arms, overall = _power_rows(strategy, truth)
        return [
            DesignTable("arms", "Treatments", arms, note),
            DesignTable("overall", "The whole design", [overall]),
        ]

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        assert strategy.decision
        yield Sentences.of(
            f"The trial compares {in_words(len(strategy.nodes), 'treatment', 'treatments')} with a "
            "common control, and selects one of them at "
            f"{analyses_phrase(strategy.analyses[strategy.decision.analysis])}.",
            "Only the hypothesis of the selected treatment is tested, on all its data so far, "
            "against a critical value that allows for the selection.",
            "Its naive estimate is biased by the selection, and tends to overstate the benefit.",
        )

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        design = TreatmentSelection.of(strategy)
        is_equal = len(set(design.sizes.values())) == 1
        patients = "Patients per arm" if is_equal else f"Patients on {strategy.nodes[0].name}"
        proviso = ", unless it has stopped for efficacy," if design.spends[0] else ""
        rule = Paths(proviso), Sentences([*_rule(design)])
        yield Section.of("Selection of a treatment", *_estimates(design), *rule)
        yield Section.of(
            "Critical values",
            Sentences([*_critical_values(design), *_conditions(design.decision)]),
            BoundaryTable("Critical values for the selected treatment", patients),
        )

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        design = TreatmentSelection.of(strategy)
        yield from _conditions(design.decision)
        yield from _rule(design)


def _to_shape(strategy: Strategy, decision: InterimDecision) -> Iterator[Objection]:
    node, first = strategy.nodes[0], strategy.nodes[0].members[0]
    ratios = allocations(strategy)
    # Each arm's looks, with the sizes that they imply for the control.
    implied = []
    for arm in strategy.nodes:
        looks = (replace(k, information=(k.information or 1) / ratios[arm.name]) for k in arm.looks)
        implied.append(replace(arm, looks=tuple(looks)))
    remedy = (
        "All share the looks of one control. Give a larger arm its own counts and its ratio: "
        "allocation TREATMENT:CONTROL; at ANALYSIS (COUNT patients), ANALYSIS (COUNT patients)"
    )
    for objection in looks_objections(replace(strategy, nodes=tuple(implied))):
        are_alike = len({arm.looks for arm in implied}) == 1
        yield objection if are_alike else replace(objection, remedy=remedy)
    for arm in strategy.nodes:
        rule = arm.futility
        is_plain = rule and all(t.quantity in ("z", "p") for t in rule.thresholds)
        if rule != node.futility or (rule and (rule.binding or rule.spending or not is_plain)):
            message = "this futility rule is not offered in a selection"
            remedy = "State a bound on z or p in `every hypothesis`, and do not make it binding."
            yield Objection("not-offered", arm.span, message, remedy)
        own = arm.members[0]
        if own.measure not in (None, "mean difference"):
            message = f"a selection by the {own.measure} is not offered"
            remedy = "It takes mean differences from control, with a known standard deviation."
            yield Objection("not-offered", arm.span, message, remedy)
        if own.benefit != first.benefit:
            message = f"{first.name} and {own.name} have one endpoint, but differ in its direction"
            yield Objection("decision", arm.span, message, "State it once, in `every hypothesis`.")
    if node.unit != "patients" or decision.analysis != node.looks[0].analysis:
        message = "a selection is made at the first look, and looks count the patients of one arm"
        remedy = "Write them like this: at ANALYSIS (COUNT patients), ANALYSIS (COUNT patients)"
        yield Objection("stages", node.span, message, remedy)
    if any(look.nominal is not None for look in node.looks):
        message = "a nominal boundary does not allow for the selection"
        remedy = "State the share of alpha that the interim spends: spend cumulative(SHARE, 1)"
        yield Objection("no-error-control", node.span, message, remedy)
    futility = [(c.measure, c.relation[0]) for c in decision.comparisons]
    if (
        [path.continues for path in decision.paths] not in ([(BEST,)], [(), (BEST,)])
        or futility not in ([], [(_Z, "<")], [(_POWER, "<")])
        or any(path.looks for path in decision.paths)
    ):
        remedy = "Only `stop when z of best < NUMBER` or `stop when conditional power of best < "
        remedy += "PERCENTAGE` may precede `continue with best`."
        yield Objection("not-offered", decision.span, "this selection is not offered", remedy)


def _corrections(design: TreatmentSelection) -> list[bool]:
    """For each critical value that the design can have, whether it allows for any choice."""
    return [False] if design.stops_for_efficacy else [False, True]


def _critical_row(design: TreatmentSelection, *, any_choice: bool) -> DesignRow:
    bounds = design.bounds_for(any_choice=any_choice)
    size = (design.predictive_size if any_choice else design.effective_size)(CONTROL)
    error = total_error(design.null(any_choice=False), bounds)
    largest = None if design.stops_for_efficacy else design.null(any_choice=True).crossing(bounds)
    first, *middle, last = (z if math.isfinite(z) else None for z in bounds)
    names = (design.schedule.analyses[look.analysis] for look in design.schedule.looks[1:-1])
    return {
        "critical": DesignCell("Value", "corrected" if any_choice else "original", str),
        "used": DesignCell("Used", any_choice == design.free_choice, ("no", "yes").__getitem__),
        "effective_size": DesignCell("Effective size", size, numerals.measure),
        "efficacy_bound": DesignCell("Selection z" if middle else "Interim z", first, numerals.z),
        **{
            f"efficacy_bound_at_{at}": DesignCell(f"z at {at}", z, numerals.z)
            for at, z in zip(names, middle, strict=True)
        },
        "critical_value": DesignCell("Critical z", last, numerals.z),
        "error_choosing_best": DesignCell("Error, best chosen", error, numerals.p_value),
        "error_choosing_worst": DesignCell("Error, worst case", largest, numerals.p_value),
    }


def benefits(strategy: Strategy, truth: AdaptiveAssumptions) -> tuple[float, ...]:
    """Each treatment's assumed difference from control, made positive for a benefit."""
    hypotheses = strategy.hypotheses.values()
    return tuple((h.benefit or 1) * truth.number(h.name, "difference") for h in hypotheses)


def _power_rows(
    strategy: Strategy, truth: AdaptiveAssumptions
) -> tuple[list[DesignRow], DesignRow]:
    """For each treatment and for the whole design, by integration."""
    design, chance, rows = TreatmentSelection.of(strategy), numerals.probability, list[DesignRow]()
    selection, looks = design.under(benefits(strategy, truth)), range(len(design.bounds))
    power, patients = 0.0, design.at_selection
    for name, arm in zip(strategy.hypotheses, selection.arms, strict=True):
        # By whether the critical value is the corrected one.
        powers = {}
        for any_choice in _corrections(design):
            bounds = design.bounds_for(any_choice=any_choice)
            powers[any_choice] = sum(selection.chance(arm, bounds[: k + 1]) for k in looks)
        power += powers[design.free_choice] if arm.effect > 0 else 0
        for k in looks[1:]:
            added = sum(design.added(a, k) - design.added(a, k - 1) for a in (name, CONTROL))
            patients += added * selection.chance(arm, (*design.bounds[:k], -math.inf))
        difference, is_best = truth.number(name, "difference"), selection.chance(arm, [-math.inf])
        rows.append(
            {
                "hypothesis": DesignCell("Hypothesis", name, str),
                "difference": DesignCell("Difference", difference, numerals.effect),
                "selected": DesignCell("Chance of being best", is_best, chance),
                "power_original": DesignCell("Power, original", powers[False], chance),
                "power_corrected": DesignCell("Power, corrected", powers.get(True), chance),
            }
        )
    efficacy, futility = total_error(selection, design.bounds[:-1]), 0.0
    if max(selection.futility) > -math.inf:
        futility = max(1 - efficacy - selection.crossing((*design.bounds[:-1], -math.inf)), 0.0)
    return rows, {
        "power": DesignCell("Power", power, chance),
        "stop_for_efficacy": DesignCell("Stop for efficacy", efficacy, chance),
        "stop_for_futility": DesignCell("Stop for futility", futility, chance),
        "expected_patients": DesignCell("Expected patients", patients, numerals.expected),
    }


def _estimates(design: TreatmentSelection) -> list[Passage]:
    decision, early, sd = design.decision, design.decision.early, design.decision.sd or Fraction(1)
    better = "larger values are a benefit"
    if design.schedule.node.members[0].benefit < 0:
        better = "smaller values are a benefit, so every difference below has its sign reversed"
    known = f"the known standard deviation $σ = {numerals.stated(sd)}$"
    if decision.observed_errors:
        known = (
            "a standard deviation $σ$ that each comparison takes from the observed standard error "
            f"of its difference, and that is planned as {numerals.stated(sd)}"
        )
    final = f"The final endpoint is taken to be normal, with {known}; {better}."
    statistic = (
        "A treatment’s $z$ statistic is its estimate divided by $σ √(1/n + 1/m)$, where $n$ and "
        "$m$ are the sizes of its arm and of the control."
    )

    def by_arm(size: Callable[[str], float]) -> str:
        sizes = {name: numerals.measure(size(name)) for name in design.sizes}
        if len(set(sizes.values())) == 1:
            return f"{sizes[CONTROL]} in each arm"
        return listed(f"{n} for {name}" for name, n in sizes.items())

    completers = by_arm(lambda name: design.sizes[name].looks[0])
    if early is None:
        estimate = "Each treatment’s effect is estimated by its mean difference from control."
        return [Sentences.of(final, estimate, statistic, f"At the interim they are {completers}.")]
    return [
        Sentences.of(
            final,
            "An early endpoint, jointly normal with it, has the known standard deviation "
            f"$σ_{{X}} = {numerals.stated(early.sd)}$ and the correlation "
            f"$ρ = {numerals.stated(early.correlation)}$ with it.",
            f"At the interim, $n_{{1}}$ patients have the final endpoint ({completers}) and "
            f"$N_{{1}}$ the early one ({by_arm(lambda name: design.sizes[name].early)}).",
            "With $Y(n)$ and $X(n)$ a treatment’s mean differences from control in the final and "
            "the early endpoint among those patients, its effect is estimated as:",
        ),
        Formula("$Y(n_{1}) + ρ (σ / σ_{X}) (X(N_{1}) − X(n_{1}))$."),
        Sentences.of(
            statistic,
            "At the interim each is the effective size $n_{e}$, with "
            "$1/n_{e} = 1/n_{1} − ρ^{2} (1/n_{1} − 1/N_{1})$, which is "
            f"{by_arm(design.effective_size)}.",
        ),
    ]


def _rule(design: TreatmentSelection) -> Iterator[str]:
    if design.free_choice:
        yield "The rule is a recommendation: any one treatment may be selected on the interim data."
    else:
        yield "The rule is binding: the treatment with the largest z must be the one selected."
    if design.futility_binds:
        yield "The futility bound is binding too, since the critical values take credit for it."
    elif design.decision.comparisons:
        yield "The futility bound may be overruled without loss of error control."
    if _POWER in design.decision.measures:
        yield (
            "Conditional power is the chance that the best treatment crosses a later critical "
            "value, at the planned sizes, if its true effect is the one estimated so far."
        )


def _conditions(decision: InterimDecision) -> Iterator[str]:
    known = "the stated standard deviation"
    if decision.observed_errors:
        known = "samples so large that the observed standard errors are as good as known"
    if decision.early:
        known += ", and the stated correlation and standard deviation of the early endpoint"
    yield f"Error control rests on normal outcomes, with {known}."
    yield "One arm goes on, and the later sizes do not depend on the interim results."


def _critical_values(design: TreatmentSelection) -> Iterator[str]:
    spending = design.schedule.node.spending
    yield (
        "After the selection the estimate is the selected treatment’s mean difference from control "
        "in the final endpoint, over all the patients who have it."
    )
    if design.stops_for_efficacy and spending:
        yield "The trial stops for efficacy once the best treatment crosses a boundary."
        yield citing(
            f"The alpha spent at each look follows from {spending.description}.", *spending.papers
        )
        if spending.uses_time:
            yield "Here $γ = α$, and $t$ is the spending time."
    else:
        yield "No hypothesis can be rejected before the last look."
    rule = "the selection above"
    if design.free_choice:
        rule = "the selection that makes a false rejection most likely"
    yield (
        f"The critical values in [@bounds] give a probability α of rejecting any hypothesis under "
        f"{rule}, when no treatment differs from control."
    )
    yield "They are recomputed for the numbers of patients observed in each arm."
