"""Compiling what an `assume` block says of one estimate into an Effect for each hypothesis."""

from dataclasses import replace
from fractions import Fraction

from gmcp.common.wording import exact_number, listed
from gmcp.language.compile.assume.facts import (
    KINDS,
    About,
    Facts,
    Stated,
    add_fact,
    control_hazard_of,
    dropout_hazard_of,
    duration_of,
    topic_of,
)
from gmcp.language.compile.nodes import benefit_of
from gmcp.language.compile.scope import Range, Scope
from gmcp.language.faults import Abandoned, Syntax, span_of
from gmcp.language.syntax.trees import branches, leaf, leaves
from gmcp.methods.planned_tests import PLANNED_TESTS
from gmcp.model.assumptions import Accrual, Effect, EffectKind
from gmcp.model.hypotheses import Hypothesis, Node

_FOR_OTHER_DESIGNS = {
    "median": "Write it like this: hazard ratio NUMBER, control median NUMBER months",
    "expected_z": "Give the power of one test at the full alpha, like this: power PERCENTAGE",
}
# What would be silently ignored, and so is refused.
_IDLE: dict[EffectKind, tuple[str, ...]] = {
    "null": (),
    "power": (About.SD, About.DIRECTION, About.HAZARD, About.DROPOUT, About.TEST),
    "hazard ratio": (About.SD,),
    "rates": (About.SD, About.EVENTS, About.HAZARD, About.DROPOUT),
    "difference": (About.EVENTS, About.HAZARD, About.DROPOUT),
}
# The effect from which each measure is planned, with an example.
_PLANNED_FROM = {
    "hazard ratio": ("hazard_ratio", "hazard ratio NUMBER"),
    "rate ratio": ("rate_ratio", "rate ratio NUMBER, binomial test"),
    "odds ratio": ("rates", "rates RATE vs RATE"),
    "risk ratio": ("rates", "rates RATE vs RATE, score test"),
    "risk difference": ("rates", "rates RATE vs RATE, score test"),
    "mean difference": ("difference", "difference NUMBER, sd NUMBER, t test"),
}
_PROPORTION = Range(lambda p: 0 < p < 1 - 1e-15, "between 0 and 1").or_percentage()
_PREVALENCE = Range(lambda p: 0 < p <= 1, "above 0 and at most 1").or_percentage()


def compile_effects(
    scope: Scope, node: Node, members: tuple[str, ...], stated: Stated, accrual: Accrual | None
) -> list[Effect]:
    """For the members of a node that test one estimate."""
    own = [fact for name in members for fact in stated.hypotheses.get(name, {}).values()]
    facts: Facts = {}
    for fact in (fact for fact in own if fact.data != "margin"):
        add_fact(scope, facts, fact, node.heading)
    for fact in facts.values():
        if remedy := _FOR_OTHER_DESIGNS.get(fact.data):
            message = "this is for adaptive designs and named arms, not a hypothesis in a graph"
            raise scope.error("idle-assumption", fact, message, remedy)
    if About.EFFECT in facts:
        return _EffectCompiler(scope, node, members, facts, stated).compile(accrual)
    if own:
        remedy = "Add its `hazard ratio`, `rates`, `difference` or `power`, or write `null`."
        message = f"{members[0]} has no effect"
        raise scope.error("missing-assumption", [*facts.values(), *own][0], message, remedy)
    return []


class _EffectCompiler:
    def __init__(
        self, scope: Scope, node: Node, members: tuple[str, ...], facts: Facts, stated: Stated
    ) -> None:
        self._scope, self._node, self._facts, self._stated = scope, node, facts, stated
        self._members = {h.name: h for h in node.members if h.name in members}
        self._name, self._effect = members[0], facts[About.EFFECT]
        self._kind = KINDS[self._effect.data]

    def compile(self, accrual: Accrual | None) -> list[Effect]:
        self._refuse_idle_facts()
        for hypothesis in self._members.values():
            self._check_measure(hypothesis)
        effect = Effect(self._name, self._name, self._kind, self._values())
        effect = self._sized(replace(effect, allocation=self._allocation()))
        effect = self._timed(effect, accrual)
        margins = self._margins()
        effect = replace(effect, benefit=self._benefit(effect, margins))
        self._check_gate(margins)
        effects = (
            replace(effect, hypothesis=h.name, measure=h.measure) for h in self._members.values()
        )
        scaled = (replace(e, margin=self._scaled(e, margins.get(e.hypothesis))) for e in effects)
        return [e if self._kind in ("null", "power") else self._tested(e) for e in scaled]

    def _tested(self, effect: Effect) -> Effect:
        fact = self._facts.get(About.TEST)
        tests = {test.keyword: test for test in PLANNED_TESTS if effect.scale in test.measures}
        keyword = str(leaves(fact)[0]) if fact else next(iter(tests))
        if fact and keyword not in tests:
            message = f"the {keyword} test is not offered for the {effect.scale} of {self._name}"
            remedy = f"Write {listed((f'`{name} test`' for name in tests), 'or')}."
            raise self._scope.error("conflicting-assumption", fact, message, remedy)
        if effect.scale == "rate ratio" and not fact:
            remedy = "Add `binomial test` if events are independent. Planning for events that "
            remedy += "recur in a patient is not offered: give its `power` instead."
            raise self._missing(f"the rate ratio of {self._name} has no test", remedy)
        return replace(
            effect, test=tests[keyword], names_test=bool(fact), span=span_of(self._effect)
        )

    def _check_measure(self, hypothesis: Hypothesis) -> None:
        measure, fact = hypothesis.measure, self._effect
        if measure is None and fact.data == "rate_ratio":
            remedy = "Add `measure rate ratio` and its direction to the hypothesis."
            raise self._missing(f"{hypothesis.name} states no measure", remedy)
        if measure is None:
            return
        rule, example = _PLANNED_FROM[measure]
        remedy = f"Write it like this: {example}. Or correct the `measure` of {hypothesis.name}."
        if self._kind == "null" and KINDS[rule] != "hazard ratio" and About.HAZARD in self._facts:
            fact, remedy = self._facts[About.HAZARD], "Remove it."
        elif self._kind in ("null", "power") or fact.data == rule:
            return
        message = f"{hypothesis.name} is tested by its {measure}, which this does not give"
        raise self._scope.error("conflicting-assumption", fact, message, remedy)

    def _missing(self, message: str, remedy: str) -> Abandoned:
        return self._scope.error("missing-assumption", self._effect, message, remedy)

    def _conflict(self, fact: Syntax, stated: Fraction, planned: Fraction) -> Abandoned:
        topic = "the margin" if fact.data == "margin" else topic_of(fact)
        message = (
            f"{topic} of {self._name} is {exact_number(stated)} "
            f"here, but {exact_number(planned)} in the strategy"
        )
        remedy = "Remove it here. To try other values, name it with `let` and use --set or --vary."
        return self._scope.error("conflicting-assumption", fact, message, remedy)

    def _refuse_idle_facts(self) -> None:
        """An inherited fact may outlive its use, but not one stated beside the effect."""
        block = self._stated.statement.meta
        for topic in _IDLE[self._kind]:
            fact = self._facts.get(topic)
            if fact and block.start_pos <= fact.meta.start_pos < block.end_pos:
                message = f"{topic} does not apply where the effect is given as `{self._kind}`"
                raise self._scope.error("idle-assumption", fact, message, "Remove it.")

    def _values(self) -> tuple[Fraction, ...]:
        scope, numbers = self._scope, branches(self._effect)
        if self._kind == "hazard ratio":
            return (scope.positive(numbers[0], f"the {self._effect.data.replace('_', ' ')}"),)
        if self._kind != "difference":
            what = "the power" if self._kind == "power" else "the rate"
            return tuple(scope.number(number, what, _PROPORTION) for number in numbers)
        if About.SD not in self._facts:
            message = f"the difference of {self._name} has no standard deviation"
            raise self._missing(message, "Add that of one patient's outcome, like this: sd NUMBER")
        deviation = scope.positive(self._facts[About.SD], About.SD)
        return scope.number(numbers[0], "the difference"), deviation

    def _allocation(self) -> Fraction:
        fact = self._facts.get(About.ALLOCATION) or self._stated.block.get(About.ALLOCATION)
        planned = self._node.allocation
        ratio = self._scope.ratio(fact) if fact else planned or Fraction(1)
        if fact and planned and ratio != planned:
            raise self._conflict(fact, ratio, planned)
        return ratio

    def _count(self, topic: str, allocation: Fraction) -> Fraction | None:
        """The events or patients in both arms, as stated here or else by the last look."""
        unit, fact = topic.split()[-1], self._facts.get(topic)
        planned = self._node.looks[-1].information if self._node.unit == unit else None
        if fact is None:
            return planned
        count = self._scope.positive(fact, topic)
        if "arm" in leaves(fact):
            if allocation != 1:
                message = f"the arms of {self._name} differ in size"
                remedy = "Give the patients of both arms together, like this: COUNT patients"
                raise self._scope.error("allocation", fact, message, remedy)
            count *= 2
        if planned and count != planned:
            raise self._conflict(fact, count, planned)
        return count

    def _sized(self, effect: Effect) -> Effect:
        if fact := self._facts.get(About.TARGET):
            target = self._scope.number(fact, About.TARGET, _PROPORTION)
            effect = replace(effect, target_power=target)
        events = self._count(About.EVENTS, effect.allocation)
        if self._kind == "hazard ratio" or (events and self._kind in ("null", "power")):
            return replace(effect, size=events, unit="events")
        return replace(effect, size=self._count(About.PATIENTS, effect.allocation))

    def _timed(self, effect: Effect, accrual: Accrual | None) -> Effect:
        scope, facts = self._scope, self._stated.block | self._facts
        if fact := facts.get(About.FOLLOW_UP):
            effect = replace(effect, follow_up=duration_of(scope, branches(fact)[0]))
        if fact := facts.get(About.PREVALENCE):
            effect = replace(effect, prevalence=scope.number(fact, About.PREVALENCE, _PREVALENCE))
        if effect.unit != "events":
            return effect
        if fact := facts.get(About.HAZARD):
            effect = replace(effect, control_hazard=control_hazard_of(scope, fact))
        if fact := facts.get(About.DROPOUT):
            effect = replace(effect, dropout_hazard=dropout_hazard_of(scope, fact))
        if (fact := facts.get(About.PATIENTS)) and accrual:
            patients = self._count(About.PATIENTS, effect.allocation) or Fraction(0)
            if About.PREVALENCE in facts or patients > accrual.patients:
                message = f"the patients of {self._name} follow from the accrual"
                remedy = f"Remove this, or give at most {exact_number(accrual.patients)} patients "
                remedy += "and no prevalence."
                raise scope.error("conflicting-assumption", fact, message, remedy)
            effect = replace(effect, prevalence=patients / accrual.patients)
        return effect

    def _margins(self) -> dict[str, Fraction]:
        members, scope = list(self._members), self._scope
        margins = {h.name: h.margin for h in self._members.values() if h.margin is not None}
        stated: dict[str, Syntax] = {}
        lines = ((h, f) for h in members for f in self._stated.hypotheses.get(h, {}).values())
        for line_of, fact in (line for line in lines if line[1].data == "margin"):
            owner = members[-1] if line_of == self._name else line_of
            if named := leaf(fact):
                owner = scope.known(named, members, "member")
            if stated.setdefault(owner, fact) is not fact:
                scope.only([stated[owner], fact], f"the margin of {owner}")
                raise Abandoned
            margin = scope.number(fact, "the margin")
            if owner not in margins and self._members[owner].is_described:
                message = f"the hypothesis {owner} states what it tests, and has no margin"
                remedy = "Move the margin into the hypothesis, where runs and the appendix see it."
                raise scope.error("conflicting-assumption", fact, message, remedy)
            if margins.setdefault(owner, margin) != margin:
                raise self._conflict(fact, margin, margins[owner])
        return margins

    def _benefit(self, effect: Effect, margins: dict[str, Fraction]) -> int:
        stated = {h.benefit for h in self._members.values()} - {0}
        if len(stated) > 1 and self._kind != "null":
            message = f"the members of {self._node.heading} have opposite directions"
            raise self._missing(message, "Give each a line of its own.")
        if direction := self._facts.get(About.DIRECTION):
            if stated - {benefit_of(direction)}:
                message = f"the hypothesis {self._name} states the opposite direction"
                remedy = "Correct the one that is wrong. The hypothesis alone need state it."
                raise self._scope.error("conflicting-assumption", direction, message, remedy)
            stated = {benefit_of(direction)}
        if self._kind in ("null", "power"):
            return 1
        if stated:
            return stated.pop()
        # A ratio below 1, or below a margin, speaks for itself.
        bar = max(margins.values(), default=1)
        if self._kind == "hazard ratio" and effect.values[0] <= bar and bar >= 1:
            return -1
        message = f"it is not stated which direction is a benefit for {self._name}"
        remedy = "Add `higher is better` or `lower is better` to the hypothesis."
        raise self._missing(message, remedy)

    def _scaled(self, effect: Effect, margin: Fraction | None) -> Fraction | None:
        """The margin as Effect holds it, once it is known to suit the kind of effect."""
        if margin is None or (self._kind in ("null", "power") and effect.unit != "events"):
            return margin
        if effect.measure:  # it was checked against the measure where it was stated
            return abs(margin)
        if effect.unit == "events":
            suits, rule = margin > 0, "a hazard ratio, above 0"
        elif self._kind == "rates" and abs(margin) >= 1:
            suits, rule = False, "a difference of rates, below 1 or with %"
        else:
            # Where higher is better, -0.1 and 0.1 can only mean the same deficit.
            suits, rule = margin >= 0 or effect.benefit > 0, "the deficit allowed, above 0"
        if not suits:
            message = f"the margin {exact_number(margin)} does not suit this effect"
            remedy = f"The margin must be {rule}."
            raise self._scope.error("out-of-range", self._effect, message, remedy)
        return abs(margin)

    def _check_gate(self, margins: dict[str, Fraction]) -> None:
        members = list(self._members)
        if len(members) == 1 or self._kind == "null":
            return
        if self._kind == "power":
            message = f"one power cannot serve all the members of {self._node.heading}"
            raise self._missing(message, f"Give {members[-1]} a line of its own.")
        if len({margins.get(name) for name in members}) < len(members):
            message = f"the members of {self._node.heading} share an estimate, and need a margin"
            remedy = (
                f"Add it like this: margin NUMBER for {members[-1]}. If they are different "
                "endpoints, give each a line of its own."
            )
            raise self._missing(message, remedy)
