"""The analyses and their looks; the alpha that those spend, and what happens off plan."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from gmcp.common import numerals
from gmcp.common.wording import grouped, in_words, listed
from gmcp.content import terms
from gmcp.content.terms import node_name, node_names
from gmcp.document.blocks import Block, Bullets, Illustration, Table, paragraph, section, table
from gmcp.document.text import Text
from gmcp.figure.plot import Series, line_plot
from gmcp.model.boundaries import SpendingFunction
from gmcp.model.hypotheses import Node, SpendingTime
from gmcp.model.method import citing
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import PlanFacts, SpentAlpha

_CURVES_PLOTTED = 6


def schedule(plan: PlanFacts) -> list[Block]:
    if len(plan.strategy.analyses) == 1:
        return []
    return section("Schedule of analyses", paragraph(*_looks(plan.strategy)), _schedule_table(plan))


def _looks(strategy: Strategy) -> Iterator[Text]:
    count = in_words(len(strategy.analyses), "", "analyses")
    if strategy.design.branches or strategy.separate_trials:
        yield f"The plan provides for {count}: {listed(strategy.analyses)}."
    else:
        yield f"The trial has {count}, in this order: {listed(strategy.analyses)}."
    yield "An analysis of the data on a hypothesis is called a look at that hypothesis."
    groups = grouped(strategy.nodes, lambda n: tuple(look.analysis for look in n.looks))
    if len(strategy.nodes) <= 2 * terms.NAMES_LISTED or len(groups) == 1:
        for analyses, nodes in groups.items():
            everyone = len(nodes) == len(strategy.nodes) > 1
            verb = "have" if len(nodes) > 1 else "has"
            who = "Every hypothesis has" if everyone else f"{node_names(nodes)} {verb}"
            looks = "a single look," if len(analyses) == 1 else "looks"
            yield f"{who} {looks} at {terms.analysis(strategy, *analyses)}."
    if strategy.design.tests_one:
        picked = "branch" if strategy.design.passes_alpha else "hypothesis"
        yield f"After the interim decision, only the {picked} that it picks has further looks."
    planned = any(look.information for node in strategy.nodes for look in node.looks)
    yield f"[@schedule] lists the looks{' with their planned information' if planned else ''}."


def _schedule_table(plan: PlanFacts) -> list[Table]:
    strategy, times = plan.strategy, plan.spending_times
    apart = any(times[node.name] != _fractions(node) for node in strategy.nodes)
    units = {node.unit for node in strategy.nodes} - {"fraction"}
    unit, any_several = units.pop() if len(units) == 1 else "", terms.sequential(strategy)

    def looks(node: Node) -> Iterator[tuple[str, ...]]:
        is_timed = apart and node.follows_curve and node.spending and node.spending.uses_time
        for look, share, time in zip(node.looks, _fractions(node), times[node.name], strict=True):
            count = numerals.count(look.information or 1, "" if unit else node.unit)
            yield (
                strategy.analyses[look.analysis],
                "" if node.unit == "fraction" else count,
                numerals.fraction(share) if any_several else "",
                numerals.fraction(time) if is_timed else "",
            )

    amounts = f"Planned {unit or 'information'}{' per arm' if strategy.design.selects_arm else ''}"
    header, rows = ["Hypothesis", "Analysis", amounts, "Information fraction", "Spending time"], []
    for own, nodes in grouped(strategy.nodes, lambda node: tuple(looks(node))).items():
        who = "All" if len(nodes) == len(strategy.nodes) > 2 else ", ".join(map(node_name, nodes))
        rows += [dict(zip(header, (who, *row), strict=True)) for row in own]
    return table("schedule", "Schedule of analyses", rows, nested=True)


def _fractions(node: Node) -> tuple[Fraction, ...]:
    amounts = [look.information or Fraction(1) for look in node.looks]
    return tuple(amount / amounts[-1] for amount in amounts)


def spending(plan: PlanFacts) -> list[Block]:
    strategy, nodes = plan.strategy, terms.sequential(plan.strategy)
    if not nodes:
        return []
    spenders = [node for node in nodes if node.follows_curve]
    groups = {f: group for f, group in grouped(spenders, lambda n: n.spending).items() if f}
    plot = _plot(strategy, plan.spending) if groups else []
    combined = strategy.design.combined
    ordinary = [node for node in nodes if node.name not in combined]
    return section(
        "Alpha spending" if groups else "Group sequential boundaries",
        paragraph(*_principle(strategy, spenders, nodes)),
        _functions(strategy, groups, plotted=bool(plot)) if groups else [],
        plot,
        paragraph(*_classical(nodes)),
        paragraph(*_fixed_looks(strategy, nodes)),
        paragraph(*_after_recycling(strategy, nodes)),
        section(
            "Information that differs from plan",
            paragraph(*(_off_plan(ordinary) if ordinary else ())),
            paragraph(f"The boundaries of {listed(combined)} stay as planned." if combined else ""),
            paragraph(*_spending_times(strategy, ordinary)),
            paragraph(*_looking_back_after_a_skip(strategy, ordinary)),
            level=3,
        ),
    )


def _plot(strategy: Strategy, curves: Sequence[SpentAlpha]) -> list[Block]:
    """Nothing where there are too many lines to tell apart."""
    if len(curves) > _CURVES_PLOTTED:
        return []
    series = []
    for spent in curves:
        users = f": {', '.join(n.heading for n in spent.nodes)}" if len(spent.nodes) <= 4 else ""
        x, y = zip(*spent.curve, strict=True)
        series.append(Series(spent.function.title + users, x, y, marks=spent.looks))
    picture = line_plot(series, x_label="Spending time", y_label="Cumulative alpha spent")
    fixed = any(k.fixed is not None for spent in curves for n in spent.nodes for k in n.looks)
    caption = (
        f"Alpha spending at the level {numerals.stated(strategy.alpha)}. Markers show the planned "
        f"looks{'; fixed boundaries are not shown' if fixed else ''}"
    )
    return [Illustration("spending", caption, picture)]


def _functions(
    strategy: Strategy, groups: dict[SpendingFunction, list[Node]], *, plotted: bool
) -> list[Block]:
    where = " ([@spending])" if plotted else ""
    if len(groups) > 1:
        items = [
            citing(f"For {node_names(n)}, {f.description}.", *f.papers) for f, n in groups.items()
        ]
        return [*paragraph(f"The spending functions{where} are as follows:"), Bullets(items)]
    ((function, nodes),) = groups.items()
    who = "every hypothesis" if len(nodes) == len(strategy.nodes) > 2 else node_names(nodes)
    return paragraph(
        citing(f"The alpha of {who} is spent by {function.description}.", *function.papers),
        "[@spending] shows the function." if plotted else "",
    )


def _principle(
    strategy: Strategy, spenders: Sequence[Node], nodes: Sequence[Node]
) -> Iterator[Text]:
    if spenders:
        others = [node for node in nodes if node not in spenders]
        yield (
            f"{f'Apart from {node_names(others)}, a' if others else 'A'} hypothesis with several "
            "looks spreads its level $γ$ over them by a spending function $A(t, γ)$, the "
            "cumulative alpha spent by spending time $t$. "
            "The boundary at each look is set so that, under the null hypothesis, the probability "
            "of first crossing there equals the increase in $A$ since the previous look."
        )
    else:
        yield (
            "The boundaries of a hypothesis with several looks are set so that, under the null "
            "hypothesis, the probability of crossing any of them is its level $γ$."
        )
    yield (
        "The test statistics are taken to be jointly normal, and the correlation between two "
        "looks is the square root of the ratio of their amounts of information."
    )
    if any(len(strategy.node(h).looks) > 1 for test in strategy.local_tests for h in test.names):
        yield "Within a parametric group the boundaries are set jointly, as described above."
    if strategy.sides == 2:
        yield (
            "As the tests are two-sided, a boundary is computed for one side with half the level "
            "in place of $γ$, and its nominal p-value and cumulative alpha are then doubled."
        )


def _shaped(nodes: Sequence[Node]) -> list[Node]:
    return [node for node in nodes if node.boundary and node.boundary.shape(1)]


def _classical(nodes: Sequence[Node]) -> Iterator[Text]:
    constant = [node for node in nodes if node.boundary and node.boundary.interim_z()]
    for rule, group in grouped([*constant, *_shaped(nodes)], lambda n: n.boundary).items():
        if rule:
            yield citing(f"The tests of {node_names(group)} use {rule.description}.", *rule.papers)
    if _shaped(nodes):
        yield (
            "Here $t$ is the planned information fraction, and the constant $C$ is solved so that "
            "the probability of crossing at any look is the level."
        )


def _fixed_looks(strategy: Strategy, nodes: Sequence[Node]) -> Iterator[Text]:
    def told(node: Node) -> Iterator[str]:
        for look in node.looks:
            at, amount = terms.analysis(strategy, look.analysis), look.information or 1
            if look.nominal and look.estimate is not None:
                yield (
                    f"{numerals.p_value(look.nominal)} at {at} (a {node.members[0].measure} of "
                    f"{numerals.stated(look.estimate)} with {numerals.count(amount, node.unit)})"
                )
            elif look.nominal:
                is_computed = node.boundary and node.boundary.interim_z()
                shown = numerals.p_value if is_computed else numerals.stated
                yield f"{shown(look.nominal)} at {at}"

    for looks, group in grouped(nodes, lambda node: tuple(told(node))).items():
        if looks:
            yield f"For {node_names(group)}, the nominal p-value is fixed at {listed(looks)}."
    if fixed := [node for node in nodes if any(look.nominal for look in node.looks)]:
        yield (
            "A fixed boundary is the same at every level and whatever information is observed, "
            "except that a look never spends more than is left of the level."
        )
        yield (
            "Later looks return to the spending function: each brings the cumulative alpha up to "
            "the function’s value, and spends nothing if that has been reached already."
            if any(node.follows_curve for node in fixed)
            else "The boundary of the last look is solved so that it spends what is left."
        )
    idle = grouped(nodes, lambda n: tuple(k.analysis for k in n.looks if k.futility_only))
    for analyses, group in idle.items():
        if analyses:
            yield (
                f"At {terms.analysis(strategy, *analyses)}, the data on {node_names(group)} are "
                "examined for futility only: no alpha is spent, and no rejection is possible."
            )


def _after_recycling(strategy: Strategy, nodes: Sequence[Node]) -> Iterator[Text]:
    names = {node.name for node in nodes}
    arriving = [edge for edge in strategy.transitions if edge.target in names]
    delayed = [edge for edge in arriving if strategy.is_delayed(edge)]
    if len(delayed) < len(arriving) and not strategy.local_tests:
        rises = "rises without a delay" if delayed else "rises"
        yield (
            f"When the level of a hypothesis {rises}, its whole sequence of boundaries is "
            "recomputed as if it had held the new level from the start."
        )
    if not delayed:
        return
    receivers = [(edge, strategy.node(edge.target)) for edge in delayed]
    early = [node for edge, node in receivers if edge.start <= node.looks[-2].analysis]
    if len(early) < len(delayed):
        yield (
            "Where delayed alpha first becomes available at the last look, that look spends the "
            "whole of the increased level less what the earlier looks have spent."
        )
    if shaped := _shaped(list(dict.fromkeys(early))):
        yield (
            f"Where delayed alpha first becomes available to {node_names(shaped)} at an interim "
            "look, earlier looks keep their boundaries and $C$ is solved again for the rest."
        )
    early = [node for node in early if node.follows_curve]
    if early:
        yield (
            "Where delayed alpha first becomes available at an earlier look than the last, let $L$ "
            "be the increased level less what has been spent before that look. From then on the "
            "looks spend the increments of $A(t, γ′)$, with $γ′$ chosen so that they sum to $L$."
        )
    for function in dict.fromkeys(node.spending for node in early):
        if function and not function.is_proportional:
            most = numerals.level(function.monotone_up_to)
            yield (
                f"For the {function.title.replace(' ', '-')} function $γ′$ is at most {most}; "
                f"if that does not suffice, the increments at {most} are scaled to sum to $L$."
            )


def _off_plan(nodes: Sequence[Node]) -> Iterator[Text]:
    yield (
        "The boundaries tabulated below assume the planned information. Those used for the "
        "decisions are computed at each analysis from the information actually observed up to "
        "then, so later data never change an earlier boundary or decision. "
        "The last planned look at a hypothesis spends all that is left of its level, whether the "
        "information falls short of the plan or exceeds it."
    )
    if shaped := _shaped(nodes):
        yield (
            f"The interim looks at {node_names(shaped)} keep their planned nominal levels, as far "
            "as the level covers them, and no boundary is looser than it would be at the full "
            "alpha."
        )
    yield (
        "A look that does not take place spends no alpha, and the next look, if there is one, "
        "spends up to its own cumulative amount."
        if all(node.follows_curve for node in nodes)
        else "A look that does not take place spends no alpha, which is left to the later looks."
    )
    yield (
        "A look that takes place spends its alpha whether or not the hypothesis can be tested "
        "there. If the trial stops for efficacy at an interim analysis, every hypothesis keeps "
        "the spending time of that analysis."
    )
    if any(len(node.members) > 1 for node in nodes):
        yield (
            "Hypotheses that share a level each have boundaries from their own observed "
            "information."
        )


def _looking_back_after_a_skip(strategy: Strategy, nodes: Sequence[Node]) -> Iterator[Text]:
    receivers = {edge.target for edge in strategy.transitions}
    waiting = (n for n in nodes if n.name in receivers or n.requires or len(n.stages) > 1)
    retested = [node for node in waiting if node.lookback == "latest"]
    if retested and not strategy.design.has_one_level:
        who = terms.any_of(strategy, retested)
        yield (
            "The decision rules below assume that every planned look takes place. Where a look at "
            f"{who} does not, its p-value from the look before remains the current one. If it then "
            "gains alpha or becomes testable, that p-value is compared with the boundary of the "
            "look that gave it, at the level then held."
        )


def _spending_times(strategy: Strategy, nodes: Sequence[Node]) -> Iterator[Text]:
    timed = [n for n in nodes if n.follows_curve and n.spending and n.spending.uses_time]
    groups = grouped(timed, lambda node: node.spending_time)
    for rule, group in groups.items():
        is_all = len(group) == len(terms.sequential(strategy))
        whose = "" if is_all else f" of {node_names(group)}"
        yield f"The spending time{whose} {_time_rule(strategy, rule)}"
    if set(groups) - {SpendingTime()}:
        yield "The correlations always come from a hypothesis’s own observed information."


def _time_rule(strategy: Strategy, rule: SpendingTime) -> str:
    match rule.rule:
        case "information":
            return (
                "is the observed information divided by that planned for the last look, capped at "
                "1. An earlier look that reaches 1 therefore spends the whole level."
            )
        case "minimum":
            return (
                "before the last look is the smaller of the planned and the observed information, "
                "divided by that planned for the last look."
            )
        case "fixed":
            times = listed(map(numerals.stated, rule.times))
            return (
                f"is fixed at {times} at the successive looks, whatever the information observed."
            )
        case "of":
            lender = terms.node_name(strategy.node(rule.node))
            several = len(strategy.node(rule.node).members) > 1
            return (
                f"before the last look is that of {lender} at the same analysis, whether or not "
                f"{lender} has been rejected by then."
                + (" Where their spending times differ, the smallest is taken." if several else "")
            )
