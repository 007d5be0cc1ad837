"""A treatment selection with an early endpoint: its sizes and critical values, planned or
observed, and the course of one trial."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

from gmcp.common.errors import ResultsError, fault_at
from gmcp.common.wording import exact_number, listed
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.boundaries.selected_best import SelectedBest
from gmcp.methods.interim.paths import exact_z, recommendation, refuse_held
from gmcp.model.adaptive import InterimDecision, InterimReport
from gmcp.model.boundaries import Schedule
from gmcp.model.design import Absence, Course, Ending
from gmcp.model.method import Fact
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.strategy import Strategy
from gmcp.numerics.selection import ArmEstimate, FreeChoice, Selection, critical_values
from gmcp.numerics.stopping import Bounds, z_for_power
from gmcp.results import reasons, remarks

_INTERIM_QUANTITIES = ("difference", "early_completers", "early_all")
# No hypothesis has this name.
CONTROL = "the control"


class ArmSizes(NamedTuple):
    """The patients of one arm."""

    # With the final endpoint, at each look.
    looks: tuple[float, ...]
    # With the early endpoint at the interim; as many as the final one if there is none.
    early: float


def allocations(strategy: Strategy) -> dict[str, Fraction]:
    return {n.name: n.allocation or Fraction(1) for n in strategy.nodes} | {CONTROL: Fraction(1)}


@dataclass(frozen=True)
class TreatmentSelection:
    decision: InterimDecision
    alpha: float
    # Of the first arm, were it in its planned ratio to control. It sets the spending times.
    schedule: Schedule
    # Of each treatment, and last of the control.
    sizes: Mapping[str, ArmSizes]

    @classmethod
    def of(cls, strategy: Strategy) -> "TreatmentSelection":
        """As planned."""
        decision, first, ratios = strategy.decision, strategy.nodes[0], allocations(strategy)
        assert decision
        control = [size / ratios[first.name] for size in first.sizes]
        smallest = min(ratios[name] for name in strategy.hypotheses)
        early = decision.early.patients / smallest if decision.early else control[0]
        sizes = {
            name: ArmSizes(tuple(float(n * ratio) for n in control), float(early * ratio))
            for name, ratio in ratios.items()
        }
        return cls(decision, float(strategy.alpha), schedules(strategy)[first.name], sizes)

    @property
    def correlation(self) -> float:
        return float(self.decision.early.correlation) if self.decision.early else 0.0

    def effective_size(self, name: str) -> float:
        """The completers who alone would estimate the arm's mean as precisely."""
        (completers, *_), early = self.sizes[name]
        return 1 / (1 / completers - self.correlation**2 * (1 / completers - 1 / early))

    def predictive_size(self, name: str) -> float:
        """The completers who alone would say as much about its final mean."""
        (completers, *_), early = self.sizes[name]
        return completers + self.correlation**2 * (early - completers)

    def slope(self, sd: float) -> float:
        """Of the final endpoint, if it has this standard deviation, on the early one."""
        return self.correlation * sd / self.decision.early.sd if self.decision.early else 0.0

    @property
    def sd(self) -> float:
        return float(self.decision.sd or 1)

    def error(self, name: str, k: int) -> float:
        """The standard error of a difference from control at look k, in standard deviations."""
        sizes = (self.sizes[a].looks[k] if k else self.effective_size(a) for a in (name, CONTROL))
        return math.sqrt(sum(1 / n for n in sizes))

    def added(self, name: str, k: int) -> float:
        """The patients who join an arm after the selection, up to look k."""
        return self.sizes[name].looks[k] - self.sizes[name].early if k else 0.0

    @property
    def at_selection(self) -> float:
        return sum(sizes.early for sizes in self.sizes.values())

    @property
    def futility(self) -> float:
        """The bound on z, for which the critical values can take credit. One on conditional power
        follows from them, so they take none."""
        bounds = (c.threshold for c in self.decision.comparisons if c.measure.kind == "z")
        return float(next(bounds, -math.inf))

    @property
    def futility_binds(self) -> bool:
        return self.futility > -math.inf and not self.free_choice

    @property
    def free_choice(self) -> bool:
        return self.decision.adjustment == "any choice"

    @property
    def as_one_test(self) -> Bounds:
        """The looks of the selected arm, which as planned are alike for all arms."""
        name, looks = self.schedule.node.name, range(len(self.bounds))
        fractions = tuple((self.error(name, looks[-1]) / self.error(name, k)) ** 2 for k in looks)
        return Bounds(fractions, self.bounds, (-math.inf,) * len(looks))

    def null(self, *, any_choice: bool) -> Selection:
        """A free choice is bounded by the rule that raises the error most. A futility bound is
        then no help, for that rule need not heed the estimates."""
        interim = self.predictive_size if any_choice else self.effective_size
        sizes = ((interim(name), *own.looks[1:]) for name, own in self.sizes.items())
        *arms, control = (ArmEstimate(tuple(1 / n for n in own)) for own in sizes)
        floors = self.futility, *[-math.inf] * len(self.schedule.looks)
        return (FreeChoice if any_choice else Selection)(tuple(arms), control, floors)

    def under(self, benefits: tuple[float, ...]) -> Selection:
        """With every futility bound obeyed."""
        null = self.null(any_choice=False)
        arms = (a._replace(effect=d / self.sd) for a, d in zip(null.arms, benefits, strict=True))
        stated = [*null.futility]
        for rule in (c for c in self.decision.comparisons if c.measure.kind != "z"):
            stated[0] = z_for_power(self.as_one_test, 0, float(rule.threshold), None)
        own = map(self.schedule.futility_at, range(len(stated)))
        floors = (x if y is None else max(x, y) for x, y in zip(stated, own, strict=True))
        return Selection(tuple(arms), null.control, tuple(floors))

    @property
    def spends(self) -> tuple[float, ...]:
        return tuple(map(float, self.schedule.spends(self.schedule.throughout(self.alpha))))

    @property
    def stops_for_efficacy(self) -> bool:
        """Whether an interim spends alpha, which rules out the corrected critical value."""
        return any(self.spends[:-1])

    def bounds_for(self, *, any_choice: bool) -> tuple[float, ...]:
        """The z at which the selected arm is rejected at each look."""
        return critical_values(self.null(any_choice=any_choice), self.spends)

    @property
    def rule(self) -> SelectedBest:
        null = self.null(any_choice=self.free_choice)
        return SelectedBest(spending=self.schedule.rule, null=null)

    @property
    def bounds(self) -> tuple[float, ...]:
        return self.bounds_for(any_choice=self.free_choice)


def total_error(null: Selection, bounds: tuple[float, ...] | list[float]) -> float:
    return sum(null.crossing(bounds[: k + 1]) for k in range(len(bounds)))


class _SelectionData:
    """The results of one trial, and the design with the sizes that they state."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        self._strategy, self._ratios = strategy, allocations(strategy)
        self.warnings: list[remarks.ControlSizeAssumed] = []
        looks = [strategy.analyses[look.analysis] for look in strategy.nodes[0].looks]
        # A look in between that an arm skips, without being dropped, did not take place.
        self.skipped = {at for (_, at), o in observations.items() if o.skipped and not o.dropped}
        self.skipped &= set(looks[1:-1]) - {k[1] for k, o in observations.items() if o.has_result}
        reports = {at: dict[str, Observation]() for at in looks if at not in self.skipped}
        for (name, analysis), report in observations.items():
            refuse_held(name, report, "the selection and its test need the value itself")
            if report.quantity("difference") is not None and report.p:
                raise fault_at(
                    report.place,
                    f"{name} has both a difference and a p-value or z, which need not agree. "
                    "Keep one.",
                )
            if report.has_result:
                reports[analysis][name] = report
        self.design = self._as_observed(reports)
        # At the interim, by arm.
        self.estimates: dict[str, float] = {}
        # By look that is not skipped, and then by arm, for those that have a result.
        self.z = [
            {name: self._z(name, k, report) for name, report in given.items()}
            for k, given in enumerate(reports.values())
        ]

    def as_tested(self) -> Observations:
        """Every arm is given its planned ratio to control, so all have the same spending times."""
        strategy, schedule, tested = self._strategy, self.design.schedule, {}
        for name in strategy.hypotheses:
            ratio = self._ratios[name] / self._ratios[schedule.node.name]
            for look, z in zip(schedule.looks, self.z, strict=True):
                p = PValue.of_z(z[name], 1) if name in z else None
                size = look.information * ratio if look.observed and look.information else None
                tested[name, strategy.analyses[look.analysis]] = Observation(p, size, z=z.get(name))
            tested |= {(name, at): Observation(skipped=True) for at in self.skipped}
        return tested

    def _as_observed(self, reports: dict[str, dict[str, Observation]]) -> TreatmentSelection:
        planned, first = TreatmentSelection.of(self._strategy), self._strategy.nodes[0]
        every = [report for given in reports.values() for report in given.values()]
        self._counts_controls = any(report.quantity("controls") for report in every)
        facts = {(first.name, at): Observation(skipped=True) for at in self.skipped}
        by_look = []
        for look, control in zip(first.looks, planned.sizes[CONTROL].looks, strict=True):
            if (at := self._strategy.analyses[look.analysis]) in reports:
                counts = self._counts(at, reports[at], "patients", "controls")
                by_look.append(counts or {a: control * r for a, r in self._ratios.items()})
                if counts:
                    size, place = Fraction(counts[CONTROL]), next(iter(reports[at].values())).place
                    size *= self._ratios[first.name]
                    facts[first.name, at] = Observation(information=size, z=0.0, place=place)
        interim, given = next(iter(reports.items()))
        early = self._counts(interim, given, "early_patients", "early_controls")
        schedule, sizes = schedules(self._strategy, facts)[first.name], {}
        for name, plan in planned.sizes.items():
            looks = tuple(float(counts[name]) for counts in by_look)
            known = float(early.get(name, plan.early)) if planned.decision.early else looks[0]
            rises = len(schedule.information) == len(looks) and sorted(set(looks)) == list(looks)
            if not rises or not looks[0] <= known <= looks[1]:
                raise ResultsError(
                    f"Results: in the arm of {name}, {listed(f'{n:g}' for n in looks)} patients "
                    f"have the final endpoint at its looks, and {known:g} the early one at "
                    f"{interim}. The looks must rise, with that count between the first two. "
                    "Correct the sizes."
                )
            sizes[name] = ArmSizes(looks, known)
        return replace(planned, schedule=schedule, sizes=sizes)

    def _counts(
        self, at: str, given: dict[str, Observation], own: str, control: str
    ) -> Mapping[str, float | Fraction]:
        """Of every arm, or of none. An arm without a count is in its planned ratio to the rest."""
        found: dict[str, Fraction] = {}
        for name, report in given.items():
            count = report.information if own == "patients" else report.quantity(own)
            for arm, n in ((name, count), (CONTROL, report.quantity(control))):
                if n is not None and (n <= 0 or found.setdefault(arm, n) != n):
                    raise fault_at(
                        report.place,
                        f"the arm of {arm} has {exact_number(n)} {own} at {at}. Give one positive "
                        "count for each arm, and the same for the control in every row.",
                    )
        if not found:
            return {}
        implied = [n / self._ratios[name] for name, n in found.items() if name != CONTROL]
        usual = mean(implied or found.values())
        if CONTROL not in found and (len(set(implied)) > 1 or self._counts_controls):
            self.warnings.append(remarks.ControlSizeAssumed(at, control, usual))
        return {name: found.get(name, usual * ratio) for name, ratio in self._ratios.items()}

    def _z(self, name: str, k: int, report: Observation) -> float:
        """The interim estimate is the completers' difference, with what the early endpoint adds."""
        design, gain = self.design, Fraction(0)
        difference, completers, everyone = map(report.quantity, _INTERIM_QUANTITIES)
        if design.decision.early and not k:
            if difference is None or completers is None or everyone is None:
                raise fault_at(
                    report.place,
                    f"at the interim {name} needs {listed(_INTERIM_QUANTITIES)}: its mean "
                    "differences from control in the final endpoint, in the early endpoint of the "
                    "same patients, and in that of all patients.",
                )
            gain = everyone - completers
        if difference is None:
            return exact_z(name, report, "its difference from control, its z")
        sd = design.sd
        if design.decision.observed_errors:
            if (error := report.quantity("se") or 0) <= 0:
                message = f"{name} needs `se`, the standard error of its difference, above 0."
                raise fault_at(report.place, message)
            sd = error / math.sqrt(sum(1 / design.sizes[a].looks[k] for a in (name, CONTROL)))
        estimate = difference + design.slope(sd) * gain
        if not k:
            self.estimates[name] = estimate
        return estimate / (sd * design.error(name, k))


class ArmSelected(Course):
    """The tests are given each arm's z, and the sizes that were observed."""

    def __init__(self, strategy: Strategy, observations: Observations) -> None:
        self._data = data = _SelectionData(strategy, observations)
        self._free, schedule = data.design.free_choice, data.design.schedule
        self._looks = [look.analysis for look in schedule.looks]
        interim, final, self._z = self._looks[0], self._looks[-1], data.z[0]
        super().__init__(strategy, data.as_tested())
        # The latest look with a result.
        self._latest = max(k for k, z in enumerate(data.z) if z or not k)
        self._missing = [name for name in strategy.hypotheses if name not in self._z]
        # The arms with the best estimate, once all are known.
        top = None if self._missing else max(self._z.values())
        self._best = sorted(name for name, z in self._z.items() if z == top)
        # The arms that are not said to have left the trial, and the one with a later result.
        self._remaining = [
            name
            for name in strategy.hypotheses
            if not observations.get((name, strategy.analyses[final]), Observation()).skipped
        ]
        self._taken = self._arm_taken(observations)
        # Among equals, the results may show which one was chosen.
        shown = [name for name in self._best if name in (self._taken, *self._remaining)]
        self._selected = (
            self._taken if self._taken in shown else next(iter(shown or self._best), None)
        )
        self._advice = None
        if self._best:
            interims = {name: [z] for name, z in self._z.items()}
            self._advice = recommendation(strategy, data.design.decision, interims, {})
        if self._advice and not self._advice.continues and data.design.futility_binds:
            self.futile_at = interim
        elif not self._remaining or self._taken not in (None, *self._remaining):
            self.futile_at = self._looks[self._latest]
        if self.futile_at is not None or (self._taken and not (self._best or self._free)):
            self.held = (self.futile_at or interim) + 1
        self.analyses, self.boundary = self._looks, data.design.rule
        self.absences = {h: absence for h in strategy.hypotheses if (absence := self._absence(h))}

    def _arm_taken(self, observations: Observations) -> str | None:
        interim, *later = (self.strategy.analyses[at] for at in self._looks)
        results = zip(later, self._data.z[1:], strict=True)
        places = {name: observations[name, at].place for at, z in results for name in z}
        if not (going := list(places)):
            return None
        place = places[going[-1]]
        if len(going) > 1:
            raise fault_at(
                place,
                f"{listed(going)} have results after {interim}, but the critical value "
                "allows for one arm. Give only the arm that was selected.",
            )
        if self._best and going[0] not in self._best and not self._free:
            raise fault_at(
                place,
                f"{going[0]} went on, but {listed(self._best)} was the best at {interim}. The "
                "critical value holds only for the best. Another arm needs a plan that says "
                "`adjust critical value for any choice`.",
            )
        return going[0]

    def _absence(self, name: str) -> Absence | None:
        """Only the arm that is selected is tested at the interim."""
        interim = self._looks[0]
        if self._taken not in (None, name) or name not in self._remaining:
            following = self._latest + 1 if name == self._taken else name == self._selected
            return Absence(self._looks[following], reasons.DidNotGoOn())
        if not self._best and not (self._free and self._taken):
            return Absence(interim, reasons.SelectionToCome(), is_provisional=True)
        if name == self._selected or self._free:
            return None
        if name in self._best:
            return Absence(interim, None, is_provisional=True)
        return Absence(interim, reasons.NotTheBest())

    def reports(self, ending: Ending) -> tuple[InterimReport, ...]:
        if not (advice := self._advice) or not self._selected:
            return ()
        design, sign = self._data.design, self.strategy.hypotheses[self._selected].benefit or 1
        figures = [(f"estimate of {h}", sign * x) for h, x in self._data.estimates.items()]
        figures += *advice.figures, ("effective size", design.effective_size(self._selected))
        if math.isfinite(design.bounds[-1]):
            figures.append(("final critical value", design.bounds[-1]))
        continues = (self._selected,) if advice.continues else ()
        binding = not self._free if continues else design.futility_binds
        report = replace(advice, figures=tuple(figures), continues=continues, binding=binding)
        if ending.stop and ending.stop.analysis == report.analysis:
            if ending.stop.cause == "efficacy":
                report = replace(report, recommended=None, continues=())
            return (replace(report, taken=()),)
        is_alone = self._free and len(self._remaining) == 1
        taken = self._taken or (self._remaining[0] if is_alone else None)
        return (replace(report, taken=(taken,) if taken else None),)

    def warnings(self, ending: Ending) -> Iterator[Fact]:
        if ending.stop and self._looks[self._latest] >= ending.held:
            yield remarks.ResultAfterEarlyStop(ending.stop)
        elif self._taken and self._taken not in ending.rejected:
            for at, z in zip(self._looks[1:], self._data.z[1 : self._latest], strict=False):
                if not z:
                    yield remarks.SelectedArmLacksResult(self._taken, self.strategy.analyses[at])
        yield from self._data.warnings
        if self._missing and ending.held == self._looks[0] + 1 and not ending.stop:
            yield remarks.SelectionLacksResults(self._missing)
        if len(self._best) > 1 and self._selected:
            yield remarks.TiedForBest(self._best, self._selected)

    def notes(self, ending: Ending) -> Iterator[Fact]:
        planned, design = TreatmentSelection.of(self.strategy).sizes, self._data.design
        for k, look in list(enumerate(design.schedule.looks))[1:]:
            for name in (self._taken, CONTROL) if self._taken else ():
                observed, plan = design.sizes[name].looks[k], planned[name].looks[look.index]
                if not math.isclose(observed, plan):
                    at = self.strategy.analyses[look.analysis]
                    yield remarks.FinalSizeOffPlan(at, observed, plan)
                    break
        if (arm := self._taken or self._selected) and len(self.strategy.nodes) > 1:
            yield remarks.BiasedEstimate([arm], selected=True)
