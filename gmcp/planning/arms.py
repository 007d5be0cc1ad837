"""The arms of a survival trial: who is compared, when, and on how many events."""

import math
from dataclasses import dataclass
from fractions import Fraction

from gmcp.common import numerals
from gmcp.common.errors import GmcpError
from gmcp.common.wording import exact_number
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.futility import bounds_of
from gmcp.methods.power import SequentialTest
from gmcp.methods.weighting.global_tests import arm_groups
from gmcp.model.assumptions import Accrual, AdaptiveAssumptions
from gmcp.model.hypotheses import Node
from gmcp.model.prose import DesignCell, DesignRow, DesignTable
from gmcp.model.strategy import Strategy
from gmcp.planning.survival import Arm, cutoff, expected_events


@dataclass(frozen=True)
class SurvivalTrial:
    """One trial: some arms, and the hypotheses that are tested on their patients."""

    accrual: Accrual
    arms: dict[str, Arm]
    nodes: tuple[Node, ...]
    # By hypothesis, the sets of arms that it says are alike; a pair is treatment first.
    groups: dict[str, list[tuple[str, ...]]]

    def arms_of(self, hypothesis: str) -> list[str]:
        return [arm for group in self.groups[hypothesis] for arm in group]

    def events_by(self, months: float, hypothesis: str | None = None) -> float:
        names = self.arms_of(hypothesis) if hypothesis else list(self.arms)
        return expected_events(self.accrual, [self.arms[name] for name in names], months)

    def time_of(self, hypothesis: str, events: float) -> float | None:
        return cutoff(self.accrual, [self.arms[name] for name in self.arms_of(hypothesis)], events)

    def targets(self, analysis: int) -> dict[str, int]:
        """The events that an analysis waits for, by hypothesis."""
        return {
            node.name: math.ceil(look.information)
            for node in self.nodes
            for look in node.looks
            if look.analysis == analysis and look.information
        }

    def expected_time(self, analysis: int) -> tuple[float | None, str]:
        """Its month, and the hypothesis that it waits for."""
        times = [(self.time_of(h, events), h) for h, events in self.targets(analysis).items()]
        return max(times, key=lambda pair: math.inf if pair[0] is None else pair[0])

    @property
    def analyses(self) -> list[int]:
        return sorted({look.analysis for node in self.nodes for look in node.looks})


def survival_trials(strategy: Strategy, truth: AdaptiveAssumptions) -> list[SurvivalTrial]:
    """The one trial of all the arms, or a trial for each hypothesis. Every arm enters patients
    in proportion to the stated accrual."""
    if truth.accrual is None:
        raise GmcpError(f"The assumptions {truth.name} state no accrual.")
    primary = tuple(node for node in strategy.nodes if not truth.effect(node.name))
    families = [(node,) for node in primary] if strategy.separate_trials else [primary]
    trials = [_trial(strategy, truth, truth.accrual, nodes) for nodes in families]
    for trial in trials:
        for analysis in trial.analyses:
            if not trial.targets(analysis):
                name = strategy.analyses[analysis]
                raise GmcpError(
                    f"Nothing says when {name} takes place. Give a hypothesis that is tested "
                    f"there its events, like this: at {name} (COUNT events)"
                )
    return trials


def _trial(
    strategy: Strategy, truth: AdaptiveAssumptions, accrual: Accrual, nodes: tuple[Node, ...]
) -> SurvivalTrial:
    groups = {node.name: _groups(strategy, node) for node in nodes}
    for node in nodes:
        _check_comparison(node, truth)
    # Only a separate trial has patients of its own.
    own = truth.fact(nodes[0].name, "patients")
    names = groups[nodes[0].name][0] if own else strategy.arms
    scale = float((own or accrual.patients) / accrual.patients)
    scale /= sum(truth.number(name, "allocation") for name in names)
    arms = {
        name: Arm(
            scale * truth.number(name, "allocation"),
            math.log(2) / truth.number(name, "median"),
            truth.dropout_hazard,
        )
        for name in names
    }
    return SurvivalTrial(accrual, arms, nodes, groups)


def _check_comparison(node: Node, truth: AdaptiveAssumptions) -> None:
    if any(member.margin is not None for member in node.members):
        raise GmcpError(
            f"{node.name} has a margin, but arms are planned for log-rank tests of equal hazards. "
            "Remove the `arms` and give each hypothesis its own effect."
        )
    if node.compares and node.allocation:
        treated, control = (truth.number(arm, "allocation") for arm in node.compares)
        if not math.isclose(node.allocation, treated / control):
            raise GmcpError(
                f"{node.name} has the allocation {exact_number(node.allocation)}:1, but its arms "
                f"have {treated:g}:{control:g} in the assumptions {truth.name}. Make them agree."
            )


def _groups(strategy: Strategy, node: Node) -> list[tuple[str, ...]]:
    groups = [tuple(sorted(group)) for group in arm_groups(strategy, node.name)]
    in_events = node.unit == "events" or node.looks[0].information is None
    if not groups or len(node.members) > 1 or not in_events:
        raise GmcpError(
            f"{node.heading} cannot be planned from the arms. That takes one hypothesis that says "
            "which arms it `compares`, or an intersection of such, with looks counted in events. "
            f"A secondary endpoint needs an effect of its own: `{node.name}: power PERCENTAGE`."
        )
    if not node.compares and strategy.sides == 1:
        raise GmcpError(
            f"The global log-rank test of {node.name} is two-sided. Make alpha two-sided."
        )
    return [node.compares] if node.compares else groups


def arms_tables(
    strategy: Strategy, truth: AdaptiveAssumptions, target: Fraction | None
) -> list[DesignTable]:
    comparisons, analyses = list[DesignRow](), list[DesignRow]()
    for trial in survival_trials(strategy, truth):
        times = {analysis: trial.expected_time(analysis) for analysis in trial.analyses}
        for analysis, (months, slowest) in times.items():
            events = None if months is None else trial.events_by(months)
            analyses.append(
                {
                    "analysis": DesignCell("Analysis", strategy.analyses[analysis], str),
                    "waits_for": DesignCell("Waits for", slowest, str),
                    "events": DesignCell(
                        "Events", trial.targets(analysis)[slowest], numerals.count
                    ),
                    "months": DesignCell("Month", months, numerals.months, "never"),
                    "all_events": DesignCell("Events in all arms", events, numerals.expected),
                }
            )
        for node in (node for node in trial.nodes if node.compares):
            goal = target or truth.fact(node.name, "target power")
            months = times[node.looks[-1].analysis][0]
            comparisons.append(_comparison(strategy, trial, node, goal, months))
    formula = (
        "Events and power are by Schoenfeld's formula for one log-rank test, with no gate. Events "
        "expected and power are at the hypothesis's own analysis."
    )
    if any(node.compares and node.looks[1:] for node in strategy.nodes):
        formula += " With several looks that is the last, and futility bounds are obeyed."
    timing = "Months are from the first entry. Expected counts are not rounded."
    return [
        DesignTable("comparisons", "Comparisons", comparisons, formula),
        DesignTable("analyses", "Analyses", analyses, timing),
    ]


def _comparison(
    strategy: Strategy,
    trial: SurvivalTrial,
    node: Node,
    target: Fraction | None,
    months: float | None,
) -> DesignRow:
    treated, control = (trial.arms[arm] for arm in trial.arms_of(node.name))
    ratio, allocation = treated.hazard / control.hazard, treated.share / control.share
    level = float(node.weight.limit * strategy.alpha)
    # The log hazard ratio that the test can detect, per root event.
    signal = -math.log(ratio) * math.sqrt(allocation) / (1 + allocation)
    signal = abs(signal) if strategy.harm_rejects(node.name) else signal
    events = None if months is None else trial.events_by(months, node.name)
    schedule, needed = schedules(strategy)[node.name], None
    fractions, efficacy, floors = bounds_of(schedule, schedule.throughout(level))
    test = SequentialTest(fractions, efficacy, False, floors if node.looks[1:] else ())
    power = None if events is None else test.power(signal * math.sqrt(events))
    if target and signal > 0 and (drift := test.drift_needed(target)):
        needed = math.ceil((drift / signal) ** 2)
    return {
        "hypothesis": DesignCell("Hypothesis", node.name, str),
        "hazard_ratio": DesignCell("HR", ratio, numerals.effect),
        "level": DesignCell("Level", level, numerals.level),
        **events_entries(trial, node.name, target, needed),
        "expected_events": DesignCell("Events expected", events, numerals.expected),
        "formula_power": DesignCell("Power", power, numerals.probability),
    }


def events_entries(
    trial: SurvivalTrial, name: str, target: Fraction | None, needed: int | None
) -> DesignRow:
    months = trial.time_of(name, needed) if needed else None
    return {
        "target_power": DesignCell(
            "Target power", float(target) if target else None, numerals.percent
        ),
        "events_needed": DesignCell("Events needed", needed, numerals.count),
        "months_needed": DesignCell("By month", months, numerals.months, "never" if needed else ""),
    }
