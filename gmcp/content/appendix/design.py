"""What the methods of a design say of themselves, and the rule of an interim decision."""

from collections.abc import Iterator

from gmcp.common import numerals
from gmcp.common.wording import in_words, listed
from gmcp.content import terms
from gmcp.content.appendix.decisions import outcomes
from gmcp.document.blocks import Block, Cells, Paragraph, bullets, paragraph, section, table
from gmcp.document.text import AsIs, Text
from gmcp.model.adaptive import BEST, InterimDecision, Measure, Path
from gmcp.model.conditions import Condition
from gmcp.model.prose import BoundaryTable, Formula, Outcomes, Passage, Paths, Sentence, Sentences
from gmcp.model.strategy import Strategy
from gmcp.results.bounds import PlanFacts

_RELATIONS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}


def principle(plan: PlanFacts) -> list[Block]:
    return [block for passage in plan.principle for block in _blocks(plan, passage)]


def own_sections(plan: PlanFacts) -> list[Block]:
    return [
        block
        for title, passages in plan.sections
        for block in section(title, *(_blocks(plan, passage) for passage in passages))
    ]


def _blocks(plan: PlanFacts, passage: Passage) -> list[Block]:
    match passage:
        case Sentences(items):
            return paragraph(*map(_sentence, items))
        case Formula(text):
            return [Paragraph(text, "formula")]
        case Paths(proviso):
            decisions = plan.strategy.decisions
            return [block for each in decisions for block in _paths(plan.strategy, each, proviso)]
        case BoundaryTable():
            return [*table("bounds", passage.caption, _boundaries(plan, passage))]
        case Outcomes():
            return outcomes(plan.strategy)


def _sentence(sentence: Sentence) -> Text:
    if isinstance(sentence, str):
        return sentence
    return [
        part if isinstance(part, str) else [part.name, terms.bracketed(part.label)]
        for part in sentence
    ]


def _boundaries(plan: PlanFacts, passage: BoundaryTable) -> Iterator[Cells]:
    assert plan.levels
    method, weights = plan.strategy.combination, passage.stage_weights
    is_normal = not method or method.is_normal
    for k, row in enumerate(plan.levels.nodes[0].levels[0].boundaries):
        yield {
            "Analysis": row.analysis,
            passage.amount: numerals.count(row.information or 1),
            "Weight $v$": numerals.fraction(weights[k]) if weights else "",
            "Cumulative alpha": numerals.p_value(row.cumulative_alpha),
            "Nominal p" if is_normal else "Critical product": terms.nominal_p(row),
            "Boundary $z$": numerals.z(row.z) if is_normal else "",
        }


def _paths(strategy: Strategy, decision: InterimDecision, opening: str) -> list[Block]:
    when = terms.analysis(strategy, decision.analysis)
    start, blocks = f"At {when}{opening} the trial", list[Block]()
    clauses = {
        str(item): f"{_measure(strategy, item.measure)} is {_RELATIONS[item.relation]} "
        + numerals.stated(item.threshold)
        for item in decision.comparisons
    }
    if decision.drops:
        drops = (f"{listed(d.names)}, if {_clause(d.when, clauses)}." for d in decision.drops)
        blocks = [*paragraph(f"{start} drops each of these:"), *bullets(drops)]
        start = "With what is left, if anything, it"
    if len(decision.paths) == 1:
        return [*blocks, Paragraph(f"{start} {_action(strategy, decision.paths[0])}.")]
    paths: list[Text] = []
    for path in decision.paths:
        condition = f"If {_clause(path.when, clauses)}," if path.when else "Otherwise"
        name = AsIs(path.name.removesuffix(".") + ".", bold=True)
        paths.append([name, f" {condition} the trial {_action(strategy, path)}."])
    lead = paragraph(f"{start} takes the first of these paths that applies:")
    return [*blocks, *lead, *bullets(paths)]


def _clause(condition: Condition | str, comparisons: dict[str, str], *, inner: bool = False) -> str:
    condition = terms.simplest(condition)
    if isinstance(condition, str):
        return comparisons[condition]
    clauses = (_clause(term, comparisons, inner=True) for term in condition.terms)
    text = f" {condition.operator} ".join(clauses)
    return f"({text})" if inner else text


def _measure(strategy: Strategy, measure: Measure) -> str:
    if measure.hazard_ratio:
        return (
            f"the posterior probability that the hazard ratio in {measure.subject} exceeds "
            f"{numerals.stated(measure.hazard_ratio)}"
        )
    if measure.kind != "z":
        return f"the {measure}"
    among = next((decision.among for decision in strategy.decisions if decision.among), ())
    names = (among or strategy.hypotheses) if measure.subject == BEST else [measure.subject]
    combined = "combined " if set(names) <= set(strategy.design.combined) else ""
    if measure.subject == BEST:
        return f"the largest {combined}$z$ statistic{' of those ranked' if among else ''}"
    return f"the {combined}$z$ statistic of {measure.subject}"


def _action(strategy: Strategy, path: Path) -> str:
    if not path.continues:
        return "stops for futility"
    if path.continues == (BEST,):
        best = "the control and the treatment whose $z$ statistic is largest"
        if strategy.design.combined:
            best = "the hypothesis whose combined $z$ statistic is largest"
        if path.among:
            kept = in_words(path.keeps, *(("arm", "arms") if strategy.arms else ("", "")))
            best = f"the {kept.strip()} with the largest $z$ among {listed(path.among)}"
            if strategy.arms:
                best += ". An arm goes on with all its hypotheses, and with its control"
        going = f"continues with {best}"
    else:
        dropped = [node.name for node in strategy.nodes if node.name not in path.continues]
        going = f"continues with {listed(path.continues)}{' alone' if dropped else ''}"
        if not dropped and (len(path.continues) > 2 or strategy.arms or strategy.later_decisions):
            going = "continues"
    if rule := path.resize:
        return (
            f"{going}, at the size for which the {rule.measure} is "
            f"{numerals.stated(rule.target)}, but with at most {terms.size(strategy, rule.most)}"
        )
    looks = [*(("", k) for k in path.looks), *((f" for {h}", k) for h, k in path.own_looks)]
    later = [
        f"{numerals.count(k.information or 0)}{whose} at {terms.analysis(strategy, k.analysis)}"
        for whose, k in looks
    ]
    if not later:
        return going
    unit = strategy.lead.unit
    amounts = f"numbers of {unit}" if unit in ("events", "patients") else "amounts of information"
    return f"{going}, and the cumulative {amounts} are {listed(later)}"
