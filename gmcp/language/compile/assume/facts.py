"""The facts of an `assume` block: sorted by topic, and their durations and rates in months."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import TypeAlias

from lark import Token

from gmcp.common.wording import exact_number, number, shortened
from gmcp.language.compile.arithmetic import has_percentage
from gmcp.language.compile.scope import NOT_NEGATIVE, Range, Scope
from gmcp.language.faults import Abandoned, Syntax
from gmcp.language.syntax.trees import branch, branches, leaf, leaves
from gmcp.model.assumptions import Accrual, AccrualPeriod, EffectKind

# By topic. A topic may be stated once in a block, and replaces that of the base block.
Facts: TypeAlias = dict[str, Syntax]


class About(StrEnum):
    """The topics."""

    EFFECT = "the effect"
    SD = "the standard deviation"
    DIRECTION = "the direction"
    EVENTS = "the number of events"
    PATIENTS = "the number of patients"
    ALLOCATION = "the allocation"
    HAZARD = "the control hazard"
    DROPOUT = "the dropout"
    FOLLOW_UP = "the follow-up"
    ACCRUAL = "the accrual"
    PREVALENCE = "the prevalence"
    TARGET = "the target power"
    TEST = "the test"


# By the grammar's name.
KINDS: dict[str, EffectKind] = {
    "no_effect": "null",
    "marginal_power": "power",
    "hazard_ratio": "hazard ratio",
    "rate_ratio": "hazard ratio",
    "rates": "rates",
    "difference": "difference",
}
_TOPICS = {
    **dict.fromkeys([*KINDS, "expected_z"], About.EFFECT),
    "planned_test": About.TEST,
    "deviation": About.SD,
    "control_median": About.HAZARD,
    "control_hazard": About.HAZARD,
    "target_power": About.TARGET,
    "follow_up": About.FOLLOW_UP,
}
_DAY = Fraction(48, 1461)  # a year has 365.25 days
_MONTHS = {"day": _DAY, "week": 7 * _DAY, "month": Fraction(1), "year": Fraction(12)}
_MOST_YEARS = 100


@dataclass
class Stated:
    statement: Syntax
    # What stands on lines of its own, for the whole trial.
    block: Facts = field(default_factory=dict)
    hypotheses: dict[str, Facts] = field(default_factory=dict)
    # One layer for each block, the later overriding the earlier.
    correlations: list[list[Syntax]] = field(default_factory=list)

    def over(self, base: Stated) -> Stated:
        hypotheses = {
            name: base.hypotheses.get(name, {}) | self.hypotheses.get(name, {})
            for name in base.hypotheses | self.hypotheses
        }
        correlations = base.correlations + self.correlations
        return Stated(self.statement, base.block | self.block, hypotheses, correlations)


def stated_in(scope: Scope, statement: Syntax, subjects: Collection[str]) -> Stated:
    """`subjects` are the names that may open a line."""
    errors = scope.faults.errors
    stated = Stated(statement, correlations=[branches(statement, "correlation")])
    for fact in branches(statement, "accrual", "dropout", "allocation", "follow_up"):
        add_fact(scope, stated.block, fact)
    for line in branches(statement, "effect"):
        names, *facts = branches(line)
        for token in scope.distinct(scope.with_members(leaves(names)), "the hypothesis"):
            with scope.faults.part():
                name = scope.known(token, subjects, "hypothesis")
                for fact in facts:
                    add_fact(scope, stated.hypotheses.setdefault(name, {}), fact, name)
    # What a lost line would have said must not be reported as missing.
    if scope.faults.errors > errors or scope.is_incomplete(statement):
        raise Abandoned
    return stated


def add_fact(scope: Scope, facts: Facts, fact: Syntax, whose: str = "") -> None:
    topic = topic_of(fact)
    if facts.setdefault(topic, fact) is not fact:
        scope.only([facts[topic], fact], f"{topic} of {whose}" if whose else topic)


def topic_of(fact: Syntax) -> str:
    if fact.data == "size":
        return About.EVENTS if "events" in leaves(fact) else About.PATIENTS
    if fact.data == "margin" and (member := leaf(fact)):
        return f"the margin for {member}"
    return _TOPICS.get(fact.data, f"the {fact.data}")


def duration_of(scope: Scope, tree: Syntax) -> Fraction:
    """`3.3 years`."""
    unit = _unit(scope, leaves(tree)[0])
    rule = f"above 0, and at most {_MOST_YEARS} years"
    allowed = Range(lambda amount: 0 < amount * unit <= 12 * _MOST_YEARS, rule)
    return unit * scope.number(tree, "the duration", allowed)


def rate_of(scope: Scope, tree: Syntax, what: str) -> Fraction:
    """`20 per month`, which may be 0."""
    return scope.number(tree, what, NOT_NEGATIVE) / _unit(scope, leaves(tree)[0])


def control_hazard_of(scope: Scope, fact: Syntax) -> float:
    """`control median 12 months` or `control hazard 0.05 per year`."""
    stated = branches(fact)[0]
    if stated.data == "duration":
        return math.log(2) / duration_of(scope, stated)
    scope.positive(stated, "the hazard")
    return float(rate_of(scope, stated, "the hazard"))


def dropout_hazard_of(scope: Scope, fact: Syntax) -> float:
    """`dropout 0.01 per year`. A percentage reads as a share of patients, so it is refused."""
    rate = branches(fact)[0]
    hazard, unit = rate_of(scope, rate, "the dropout hazard"), leaves(rate)[0]
    share = hazard * _unit(scope, unit)
    if 0 < share < 1 and has_percentage(rate):
        remedy = (
            f"Dropout is a hazard. If {number(share * 100)}% of patients leave in a {unit}, write: "
            f"dropout {number(-math.log1p(-share))} per {unit}. If that is the hazard itself, "
            f"write: dropout {number(share)} per {unit}"
        )
        message = "a percentage could be a hazard or a share of the patients"
        raise scope.error("ambiguous-dropout", rate, message, remedy)
    return float(hazard)


def accrual_of(scope: Scope, statement: Syntax) -> Accrual:
    batches = branch(statement, "batches") is not None
    periods = []
    for tree in branches(statement, "uniform_period", "rate_period"):
        amount, length = branches(tree)
        months = duration_of(scope, length)
        if batches and months.denominator != 1:
            message = f"this period lasts {exact_number(months)} months"
            remedy = "Monthly batches need whole months."
            raise scope.error("out-of-range", length, message, remedy)
        if tree.data == "uniform_period":
            patients = scope.positive(amount, "the number of patients")
        else:
            patients = months * rate_of(scope, amount, "the rate of accrual")
        periods.append(AccrualPeriod(patients, months))
    accrual = Accrual(tuple(periods), batches)
    if not accrual.patients:
        raise scope.error("out-of-range", statement, "nobody enters", "Give a rate above 0.")
    return accrual


def _unit(scope: Scope, name: Token) -> Fraction:
    if name.removesuffix("s") not in _MONTHS:
        message = f"{shortened(name)} is not a unit of time"
        raise scope.error("unknown-name", name, message, "Use days, weeks, months or years.")
    return _MONTHS[name.removesuffix("s")]
