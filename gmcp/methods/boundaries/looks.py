"""From planned and observed information to each node's schedule of looks."""

from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

from gmcp.common.errors import fault_at
from gmcp.common.wording import exact_number, listed
from gmcp.methods.boundaries.cumulative import Cumulative
from gmcp.model import limits
from gmcp.model.boundaries import BoundaryRule, Looks, Schedule, ScheduledLook
from gmcp.model.hypotheses import Node
from gmcp.model.observations import Observation, Observations
from gmcp.model.strategy import Strategy

# A fraction above this is a count, and a count below it is a fraction.
_LARGEST_FRACTION = 2
_NOTHING = Observation()
# The rule of a single look.
_ALL_AT_ONCE = Cumulative.at_last(1)

# By node, look and member.
_Reports: TypeAlias = dict[str, list[dict[str, Observation]]]


def schedules(
    strategy: Strategy, observations: Observations | None = None, rule: BoundaryRule | None = None
) -> dict[str, Schedule]:
    """Each node's schedule, with observed information in place of planned. `rule` takes the place
    of the nodes' own."""
    reports = {
        node.name: [_reports(strategy, node, k, observations or {}) for k in range(len(node.looks))]
        for node in strategy.nodes
    }
    result = {}
    for node in strategy.nodes:
        tested = [
            look.analysis
            for look in node.looks
            for name in node.names
            if (observations or {}).get((name, strategy.analyses[look.analysis]), _NOTHING).p
        ]
        first, *others = (
            _schedule(strategy, name, reports, rule, max(tested, default=-1)) for name in node.names
        )
        if node.futility:
            from gmcp.methods.futility import with_futility  # few runs need it

            plan = {
                n.name: [dict.fromkeys(n.names, _NOTHING)] * len(n.looks) for n in strategy.nodes
            }
            planned = _schedule(strategy, node.name, plan, rule, -1)
            first, *others = (
                with_futility(strategy, name, own, planned)
                for name, own in zip(node.names, (first, *others), strict=True)
            )
        partners = {h: own for h, own in zip(node.names[1:], others, strict=True) if own != first}
        result[node.name] = replace(first, partners=partners) if partners else first
    return result


def timekeeper(strategy: Strategy, node: Node, k: int) -> tuple[Node, int] | None:
    """The node and look that set the spending time of look k. None where it is 1 in any case."""
    if k == len(node.looks) - 1:
        return None
    while node.spending_time.rule == "of":
        lender = strategy.node(node.spending_time.node)
        node, k = lender, lender.look_at(node.looks[k].analysis) or 0
    return None if k == len(node.looks) - 1 else (node, k)


def _schedule(
    strategy: Strategy, name: str, reports: _Reports, rule: BoundaryRule | None, latest_tested: int
) -> Schedule:
    node = strategy.node(name)
    own = [by_member[name] for by_member in reports[node.name]]
    looks: list[ScheduledLook] = []
    for k, (planned, report) in enumerate(zip(node.looks, own, strict=True)):
        if report.skipped:
            continue
        time, latest = _spending_times(strategy, name, k, reports)
        if kept := report.kept:
            time = latest = kept.time
            if kept.boundary is not None:
                fixed = replace(planned, nominal=kept.boundary, futility_only=False)
                node = replace(node, looks=(*node.looks[:k], fixed, *node.looks[k + 1 :]))
        look = ScheduledLook(
            k,
            planned.analysis,
            report.information or planned.information,
            report.information is not None,
            max(time, looks[-1].spending_time) if looks else time,
            latest,
        )
        looks.append(look)
    settled = sum(look.analysis <= latest_tested for look in looks)
    facts = strategy.sides, strategy.analyses, strategy.ties_reject, strategy.alpha
    schedule = (rule or node.boundary or _ALL_AT_ONCE).schedule(
        Looks(node, tuple(looks), *facts, settled)
    )
    _check_growth(name, schedule, own)
    return schedule


def _reports(
    strategy: Strategy, node: Node, k: int, observations: Observations
) -> dict[str, Observation]:
    """What each member says of look k. One without a count takes the smallest of the others'."""
    analysis = strategy.analyses[node.looks[k].analysis]
    given = {name: observations.get((name, analysis), _NOTHING) for name in node.names}
    if skipped := [name for name, report in given.items() if report.skipped]:
        if tested := [name for name, report in given.items() if report.p]:
            raise fault_at(
                given[skipped[0]].place,
                f"{node.heading} is both skipped and tested at {analysis}. Its members share their "
                f"looks, and this one took place for {listed(tested)}. Give the p-value of "
                f"{listed(skipped)}, or write `held`, which spends the look.",
            )
        return dict.fromkeys(given, given[skipped[0]])
    if len(node.looks) == 1:
        return dict.fromkeys(given, _NOTHING)
    counted = {name: report for name, report in given.items() if report.information is not None}
    for name, report in counted.items():
        _check_unit(node, report, report.information or Fraction(0), f"{name} at {analysis}")
    if not counted:
        return given
    least = min(counted.values(), key=lambda report: report.information or 0)
    return {name: counted.get(name) or replace(least, kept=own.kept) for name, own in given.items()}


def _check_unit(node: Node, report: Observation, amount: Fraction, subject: str) -> None:
    stated = f"{subject} has information {exact_number(amount)}"
    maximum = node.looks[-1].information or Fraction(1)
    if not Fraction(1, 10**9) < amount / maximum < 10**9:
        raise fault_at(report.place, f"{stated}. Give a positive amount on the scale of the plan.")
    if node.unit == "fraction" and amount > _LARGEST_FRACTION:
        raise fault_at(
            report.place,
            f"{stated}, but its plan is in fractions, with no maximum to divide by. Give the "
            "fraction, or plan the looks in events or patients.",
        )
    counted = node.unit in ("events", "patients") and maximum > 10 * _LARGEST_FRACTION
    if counted and amount <= _LARGEST_FRACTION:
        raise fault_at(
            report.place,
            f"{stated}, which looks like a fraction, but its plan is in {node.unit}. "
            f"Give the number of {node.unit}.",
        )


def _spending_times(
    strategy: Strategy, name: str, k: int, reports: _Reports
) -> tuple[Fraction, Fraction]:
    """The spending time of look k, and the most that a count not yet reported could make it."""
    if not (source := timekeeper(strategy, strategy.node(name), k)):
        return Fraction(1), Fraction(1)
    node, k = source
    if node.spending_time.rule == "fixed":
        return node.spending_time.times[k], node.spending_time.times[k]
    # A lender of several members lends the earliest of their times.
    members = [name] if name in node.names else node.names
    count = min(reports[node.name][k][member].information or 0 for member in members)
    planned, maximum = (node.looks[i].information or Fraction(1) for i in (k, -1))
    most = planned if node.spending_time.rule == "minimum" else maximum
    return min(count or planned, most) / maximum, min(count or most, most) / maximum


def _check_growth(name: str, schedule: Schedule, reports: list[Observation]) -> None:
    """Looks still to come may have been overtaken; those with a result may not."""
    known = len(schedule.information)
    reported = [
        reports[look.index]
        for look in schedule.looks[known:]
        if reports[look.index].p or look.observed
    ]
    if not reported:
        return
    before, after = schedule.looks[known - 1 : known + 1]

    def told(look: ScheduledLook) -> str:
        amount = exact_number(look.information or Fraction(0))
        return (
            f"{amount}{'' if look.observed else ' (planned)'} at {schedule.analyses[look.analysis]}"
        )

    at = schedule.analyses[before.analysis]
    remedy = "Give the cumulative count at both looks."
    if before.observed and after.observed:
        remedy = "Correct the value: a count is of all the data so far, not of one stage."
    raise fault_at(
        reported[0].place,
        f"the information of {name} goes from {told(before)} to {told(after)}. It must rise from "
        f"look to look, by at least {limits.INFORMATION_GROWTH:.3%}. {remedy} If no data came "
        f"after {at}, give the result at {at} and write `skipped` for the later look.",
    )
