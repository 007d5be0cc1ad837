"""Adapting a survival trial on another endpoint of the same patients.

Progressions seen at the interim foretell deaths that fall in later stages, so those stages are not
independent of the decision (Bauer and Posch 2004). They are if each patient belongs to one stage,
and the decision cannot change the follow-up of the first (Jenkins et al. 2011).
"""

from collections.abc import Iterator

from gmcp.common import numerals
from gmcp.common.errors import Objection
from gmcp.common.wording import listed
from gmcp.model.adaptive import BEST, InterimDecision, populations_of
from gmcp.model.method import Paper, citing
from gmcp.model.strategy import Strategy

# fmt: off
_BAUER = Paper("Bauer and Posch", 2004, "Bauer P, Posch M",
    "Letter to the editor: Modification of the sample size and the schedule of interim "
    "analyses in survival trials based on data inspections",
    "Statistics in Medicine", "23, 1333–1335")
_JENKINS = Paper("Jenkins et al.", 2011, "Jenkins M, Stone A, Jennison C",
    "An adaptive seamless phase II/III design for oncology trials with subpopulation "
    "selection using correlated survival endpoints",
    "Pharmaceutical Statistics", "10, 347–356")
# fmt: on


def _subjects(strategy: Strategy, decision: InterimDecision) -> list[str]:
    named = dict.fromkeys(measure.subject for measure in decision.reads(strategy.hypotheses))
    return [name for name in named if name != BEST]


def exposed(strategy: Strategy, *, surely: bool) -> tuple[list[str], list[str]]:
    """The survival hypotheses whose later stages a decision may shape on another endpoint, and what
    it reads. Without `surely`, those of which the file does not tell."""
    pairs = [
        (name, subject)
        for decision in strategy.decisions
        if decision.drops or any(path.adapts(strategy.hypotheses) for path in decision.paths)
        for name in strategy.design.combined
        if (node := strategy.node(name)).looks[-1].analysis > decision.analysis
        if node.unit == "events" or strategy.hypotheses[name].measure == "hazard ratio"
        if not node.by_cohort
        for subject in _subjects(strategy, decision)
        if _is_other_endpoint(strategy, name, subject) is (surely or None)
    ]
    return [*dict.fromkeys(a for a, _ in pairs)], [*dict.fromkeys(b for _, b in pairs)]


def _is_other_endpoint(strategy: Strategy, name: str, subject: str) -> bool | None:
    own, arms = populations_of(strategy.statistics, name), [*map(strategy.arm_of, (name, subject))]
    alike = [own or (name,), *(t.names for t in strategy.local_tests if t.compares_arms)]
    if any(name in group and subject in group for group in alike):
        return False
    if subject not in strategy.hypotheses or (own and populations_of(strategy.statistics, subject)):
        return True
    if all(arms):
        return arms[0] == arms[1] or None
    return strategy.node(name).looks != strategy.node(subject).looks or None


def objections(strategy: Strategy) -> Iterator[Objection]:
    decision, names = strategy.decision, strategy.cohort_hypotheses
    for node in (node for node in strategy.nodes if node.by_cohort):
        first, together = node.looks[0], populations_of(strategy.statistics, node.name) or ()
        code, fault, remedy = "stages", "", ""
        if not decision or strategy.later_decisions or first.analysis != decision.analysis:
            code, fault = "not-offered", "are offered only with one decision, at its first look"
            remedy = "The first cohort is of the patients who have entered by then."
        elif node.unit != "events" or not first.futility_only:
            fault = "need a first look in events with no test, since its result comes later"
            at = strategy.analyses[first.analysis]
            remedy = f"Write it like this: at {at} (COUNT events, futility only)"
        elif read := [h for h in _subjects(strategy, decision) if h in (*node.names, *together)]:
            fault = f"leave the result of {listed(read)} unknown at the decision"
            remedy = "Decide on another endpoint, or on a `statistic` of the data so far."
        elif apart := [
            h
            for h in strategy.hypotheses
            if h not in names and (strategy.combination or h in together)
        ]:
            fault = f"cannot be combined with stages by time, as those of {listed(apart)} are"
            remedy = "Give all of them `stages by cohort`."
        elif strategy.combination and len(node.looks) > 2:
            code, fault = "not-offered", "are offered with two looks where intersections combine"
            remedy = f"For more, add to the `combine` line: for {', '.join(strategy.hypotheses)}"
        if fault:
            yield Objection(code, node.span, f"the stages by cohort of {node.name} {fault}", remedy)


def _may_be_timed(strategy: Strategy, name: str) -> bool:
    if measure := strategy.hypotheses[name].measure:
        return measure == "hazard ratio"
    return strategy.node(name).unit != "patients"


def conditions(strategy: Strategy) -> Iterator[str]:
    """What must hold, and no calculation can show."""
    names = strategy.cohort_hypotheses
    if timed := [
        h for h in strategy.design.combined if h not in names and _may_be_timed(strategy, h)
    ]:
        whose = f" on {listed(timed)}" if names else ""
        yield (
            f"With time-to-event data{whose} this holds asymptotically, provided that a decision "
            "uses only the log-rank statistics and no other data on patients still free of events."
        )
    if names and strategy.decision:
        at = strategy.analyses[strategy.decision.analysis]
        ends = (
            f"{numerals.count(strategy.node(h).looks[0].information or 0)} for {h}" for h in names
        )
        yield (
            citing(
                f"The stages of {listed(names)} are by cohort (Jenkins et al. 2011), since a "
                "decision on another endpoint could otherwise inflate the error (Bauer and Posch "
                f"2004). The first stage is of the patients randomised by the data cut of {at}, "
                "with their events before and after it. Later stages are of the other patients "
                "alone.",
                _JENKINS,
                _BAUER,
            )
        )
        yield (
            "The first cohort is followed, in every population and arm, until it has the events "
            f"fixed in advance: {listed(ends)}. The decision changes neither that date nor their "
            "treatment. Their later events enter no test, and no test is made before that date."
        )
    if (unsure := exposed(strategy, surely=False))[0]:
        yield (
            citing(
                f"{listed(dict.fromkeys(unsure[0] + unsure[1]))} are of one endpoint. A decision "
                "on another can inflate the error (Bauer and Posch 2004), unless the stages are by "
                "cohort.",
                _BAUER,
            )
        )
