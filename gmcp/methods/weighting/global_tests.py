"""Closed testing through hypotheses that stand for intersections (Marcus et al. 1976).

Each is tested at the full alpha once the intersections that hold it are rejected. A test of
several arms at once may be given by its chi-squared statistic.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from gmcp.common.errors import fault_at
from gmcp.common.wording import analyses_phrase, exact_number, in_words, listed, number
from gmcp.methods.weighting.full_level import FullLevel
from gmcp.model import papers
from gmcp.model.adaptive import Intersection, alike_arms
from gmcp.model.method import Quantity, citing
from gmcp.model.observations import Observation, Observations, PValue
from gmcp.model.prose import Sentences
from gmcp.model.strategy import Strategy


class GlobalTests(FullLevel):
    keyword = "intersection"
    title = "hypotheses that stand for intersections"
    scope = "A hypothesis is tested only after the global test shown beside it rejects."

    def quantities(self, strategy: Strategy) -> tuple[Quantity, ...]:
        return (Quantity("chisq", signed=False),)

    def completed(self, strategy: Strategy, observations: Observations) -> Observations:
        return {key: _with_p(strategy, key[0], report) for key, report in observations.items()}

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        awaited = {name for node in strategy.nodes if node.requires for name in node.requires.names}
        is_all = awaited <= {item.name for item in strategy.intersections}
        otherwise = "" if is_all else ", or holds one hypothesis for which all its others must wait"
        yield Sentences.of(
            citing(
                "The strategy is a closed testing procedure (Marcus et al. 1976).", papers.MARCUS
            ),
            "Every hypothesis is tested at the full α, but can be rejected only once every "
            "intersection hypothesis that contains it has been rejected.",
            "No alpha is divided or passed on.",
            "This controls the error rate because each set of two or more hypotheses that can be "
            f"exactly the true ones has an intersection hypothesis of its own{otherwise}.",
            "No other set needs one, as two equalities that share an arm imply a third."
            * _has_equalities(strategy),
        )
        yield Sentences([_meaning(strategy, item) for item in strategy.intersections])

    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        yield "Each intersection is tested once, by a test that is valid when all its members hold."
        if _has_equalities(strategy):
            yield (
                "The hypotheses that compare arms concern one endpoint in one population, so that "
                "two equalities imply a third."
            )


def _has_equalities(strategy: Strategy) -> bool:
    return strategy.sides == 2 and any(node.compares for node in strategy.nodes)


def _meaning(strategy: Strategy, item: Intersection) -> str:
    groups = [[arm for arm in strategy.arms if arm in g] for g in arm_groups(strategy, item.name)]
    alike = ", and that ".join(f"arms {listed(group)} do not differ" for group in groups)
    when = analyses_phrase(strategy.analyses[strategy.node(item.name).looks[0].analysis])
    freedom = sum(len(group) - 1 for group in groups)
    sentences = [
        f"{item.name} is the intersection of {listed(item.members)}"
        + (f": it states that {alike}" if bool(groups) and strategy.sides == 2 else ""),
        f"It is tested once, at {when}, and is not tested again on later data"
        if len(strategy.analyses) > 1
        else "",
        f"A chi-squared statistic for it has {in_words(freedom, '', 'degrees')} of freedom"
        if freedom > 1 and strategy.sides == 2
        else "",
    ]
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def chi_squared_bound(strategy: Strategy, name: str) -> tuple[int, float] | None:
    """The degrees of freedom and the critical value of a test of several arms at once."""
    from scipy.special import chdtri

    freedom = _freedom(strategy, name)
    if freedom < 2 or strategy.sides == 1:
        return None
    return freedom, float(chdtri(freedom, float(strategy.alpha)))


def _freedom(strategy: Strategy, name: str) -> int:
    return sum(len(group) - 1 for group in arm_groups(strategy, name))


def _with_p(strategy: Strategy, name: str, report: Observation) -> Observation:
    place = report.place
    if report.z is not None and chi_squared_bound(strategy, name):
        raise fault_at(
            place,
            f"{name} compares several arms, so it has no single z. Give its p-value or its chisq.",
        )
    chisq, freedom = report.quantity("chisq"), _freedom(strategy, name)
    if chisq is None:
        return report
    if not freedom or strategy.sides == 1 or chisq < 0:
        if report.p:
            return report
        raise fault_at(
            place,
            f"the chisq of {name} gives no p-value. That takes a value of 0 or more, "
            "a two-sided strategy, and `compares` for the degrees of freedom. Give the p-value.",
        )
    implied = _tail(freedom, chisq)
    if report.p is None:
        return replace(report, p=PValue.exactly(Fraction(implied)))
    if not _agree(report.p, chisq, freedom):
        raise fault_at(
            place,
            f"{name} has p = {report.p}, but its chisq of {exact_number(chisq)} on "
            f"{freedom} df gives p = {number(implied)}. Correct one of them, or leave it out.",
        )
    return report


def _agree(p: PValue, chisq: Fraction, freedom: int) -> bool:
    """Whether the two can be roundings of one result."""
    slack = _half_unit(chisq)
    lowest = _tail(freedom, chisq + slack)
    highest = _tail(freedom, max(chisq - slack, Fraction(0)))
    rounding = p.rounding or _half_unit(p.high)
    return lowest <= float(p.high + rounding) and float(p.low - rounding) <= highest


def _half_unit(value: Fraction) -> Fraction:
    """Half a unit in the last decimal place, of at most six."""
    places = next((k for k in range(6) if (value * 10**k).denominator == 1), 6)
    return Fraction(1, 2 * 10**places)


def arm_groups(strategy: Strategy, name: str) -> list[set[str]]:
    """The sets of arms that a hypothesis or an intersection says are alike; none if unstated."""
    members = next((i.members for i in strategy.intersections if i.name == name), (name,))
    pairs = [pair for member in members if (pair := strategy.node(member).compares)]
    return alike_arms(pairs) if len(pairs) == len(members) else []


def _tail(freedom: int, chisq: Fraction) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, float(chisq)))
