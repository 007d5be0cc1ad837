"""What the figure of a strategy says: a box for each node, an arrow for each transition, and a
legend of what the picture cannot say for itself."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from gmcp.common.numerals import sided
from gmcp.common.wording import counted, listed, shortened
from gmcp.figure import notation as n
from gmcp.figure.diagram import Arrow, ArrowStyle, Box, BoxStyle, Diagram, Note
from gmcp.figure.notation import Notation
from gmcp.figure.text import INK, MUTED, NAME_SIZE, SMALL_SIZE, Line, Phrase, Styled, line
from gmcp.model.conditions import Condition
from gmcp.model.exact import EpsRatio
from gmcp.model.hypotheses import GraphState, Node, Share, Transition
from gmcp.model.strategy import Strategy

_LONGEST_LABEL = 300
_DESCRIBED = 12
# A heading that must wrap does so between the stages of a gate.
_TIED_AND = "\u00a0and\u00a0"


@dataclass(frozen=True)
class Moment:
    state: GraphState
    # Hypothesis → the analysis at which it was rejected. A gate can be partly rejected.
    rejected: Mapping[str, str] = field(default_factory=dict)
    # The hypotheses that went on from an interim decision, once that is known.
    continuing: tuple[str, ...] | None = None
    # By analysis, the name of the path along which they did, if the plan has one that fits.
    paths: Mapping[int, str | None] = field(default_factory=dict)
    # Those of the rejected that a two-sided test rejected on a harm.
    harms: tuple[str, ...] = ()


def strategy_diagram(strategy: Strategy, moment: Moment, notation: Notation) -> Diagram:
    contents = _Contents(strategy, moment, notation)
    return Diagram(
        boxes=tuple(map(contents.outer_box, strategy.outline.nodes)),
        arrows=tuple(contents.arrows()),
        legend=tuple(_legend(strategy, notation)) if notation.legend else (),
        rows=strategy.layout,
        description=contents.description(),
    )


class _Contents:
    def __init__(self, strategy: Strategy, moment: Moment, notation: Notation) -> None:
        self._strategy, self._notation, self._moment = strategy, notation, moment
        self._state, self._rejected = moment.state, moment.rejected

    def outer_box(self, node: Node) -> Box:
        """Of a node of the outline."""
        family = next((f for f in self._strategy.families if f.name == node.name), None)
        if family is None:
            return self.box(self._strategy.node(node.name))
        box, inner = self.box(node), (self.box(self._strategy.node(h)) for h in family.names)
        lines = *box.lines[:-1], n.remark_line(str(family)), box.lines[-1]
        return replace(box, lines=lines, members=tuple(inner))

    def box(self, node: Node) -> Box:
        style = self._style(node)
        colour = MUTED if style in ("rejected", "dropped") else INK
        lines = [line(*self._heading(node), size=NAME_SIZE, colour=colour)]
        if self._notation.labels:
            lines += [line(*label, size=SMALL_SIZE, colour=colour) for label in _labels(node)]
        for members in (i.members for i in self._strategy.intersections if i.name == node.name):
            lines.append(n.remark_line("intersection of ", *n.names_phrase(members)))
        if style in ("rejected", "dropped"):
            lines.append(n.remark_line(self._fate(node, style)))
        else:
            lines += [line(*level) for level in self._level(node)]
            lines += [n.remark_line(*remark) for remark in self._remarks(node)]
        if harms := [name for name in node.names if name in self._moment.harms]:
            whose = (*n.names_phrase(harms), ": ") if len(node.names) > 1 else ()
            lines.append(line(*whose, Styled("shows a harm", bold=True), size=SMALL_SIZE))
        weight = 0 if self._is_shut(node, ()) else float(node.weight.limit)
        topic = shortened(node.members[0].label, _LONGEST_LABEL)
        return Box(node.name, n.name_phrase(node.name), tuple(lines), style, weight, topic)

    def arrows(self) -> Iterator[Arrow]:
        parts: dict[tuple[str, str], list[Transition]] = defaultdict(list)
        for edge in self._state.transitions:
            parts[edge.source, edge.target].append(edge)
        for (source, target), edges in parts.items():
            strength = sum(edge.share.limit for edge in edges)
            style: ArrowStyle = "share" if strength else "infinitesimal"
            yield Arrow(source, target, tuple(self._label(edges)), style, float(strength))
        # From each gate that is still shut, unless it is reached through another.
        gates = {node.name: _gates(self._strategy, node) for node in self._strategy.nodes}
        for name, own in gates.items():
            passed = {*self._rejected, *(outer for gate in own for outer in gates[gate])}
            yield from (Arrow(gate, name, (), "gate") for gate in own if gate not in passed)

    def description(self) -> str:
        strategy, edges = self._strategy, self._state.transitions
        members = {f.name: f" (a {f.title} family of {listed(f.names)})" for f in strategy.families}
        names = [node.heading + members.get(node.name, "") for node in strategy.outline.nodes]
        moves = [self._move(edge) for edge in edges]
        nodes = listed(names) if len(names) <= _DESCRIBED else counted(len(names), "node")
        sentences = [f"The graph of {nodes}."]
        if self._rejected:
            sentences.append(f"Rejected so far: {listed(self._rejected)}.")
        if self._moment.harms:
            sentences.append(f"Rejected as a harm: {listed(self._moment.harms)}.")
        if len(moves) > _DESCRIBED:
            sentences.append(f"It has {counted(len(moves), 'transition')}.")
        elif moves:
            sentences.append("; ".join(sorted(moves)) + ".")
        return " ".join(sentences)

    def _style(self, node: Node) -> BoxStyle:
        if node.name not in self._state.weights:
            return "rejected"
        if self._moment.continuing is not None and node.name not in self._moment.continuing:
            return "dropped"
        shut = self._is_shut(node, self._rejected)
        unchosen = self._strategy.design.tests_one and self._moment.continuing is None
        return "empty" if shut or unchosen or not self._state.weights[node.name] else "holding"

    def _is_shut(self, node: Node, rejected: Collection[str]) -> bool:
        """Behind a global test, a hypothesis has no alpha until all that it requires is met."""
        requires = node.requires if self._strategy.intersections else None
        return requires is not None and not requires.holds(rejected)

    def _heading(self, node: Node) -> Phrase:
        """The members in the order of testing: `Es′ then Es`, `A and B`."""
        between = _TIED_AND if len(node.stages) > 1 else " and "
        done = self._rejected if node.name in self._state.weights else {}
        stages = (
            n.joined((n.name_phrase(name, bold=name not in done) for name in stage), between)
            for stage in node.stages
        )
        return n.joined(stages, " then ")

    def _fate(self, node: Node, style: BoxStyle) -> str:
        analyses, decisions = self._strategy.analyses, self._strategy.decisions
        if style == "dropped" and decisions:
            return "dropped" if decisions[1:] else f"dropped at {analyses[decisions[0].analysis]}"
        when = self._rejected.get(node.name)
        return f"rejected at {when}" if when and len(analyses) > 1 else "rejected"

    def _level(self, node: Node) -> Iterator[Phrase]:
        """Outside a graph there are no weights, and an adjusted test has no level to show."""
        strategy = self._strategy
        if strategy.family(node.name):
            return
        if strategy.design.passes_alpha:
            weight = sum(self._state.weights[node.name].values(), Fraction(0))
            yield self._amount(weight, node.weight)
        elif strategy.decision is None or strategy.decision.adjustment == "none":
            yield (f"α = {n.level_text(strategy.alpha)}",)

    def _amount(self, weight: Fraction, written: Share | None = None) -> Phrase:
        level = weight * self._strategy.alpha
        # A branch's weights are shares of its calibrated level.
        weight = level / self._strategy.design.level(self._strategy)
        symbol = self._symbol(written) if written and written.limit == weight else ""
        if self._notation.weights:
            return ("w = ", *(n.expression_phrase(symbol) or n.value_phrase(weight)))
        if self._notation.symbols:
            simple = weight.denominator <= 12 or "/" in str(Share(weight))
            return n.share_of_alpha(symbol or (str(weight) if simple else n.level_text(weight)))
        return (f"α = {n.level_text(level)}",)

    def _remarks(self, node: Node) -> Iterator[Phrase]:
        analyses, parts = self._strategy.analyses, self._state.weights[node.name]
        late = {start: w for start, w in parts.items() if start > node.looks[0].analysis}
        for start, weight in late.items():
            amount = () if len(parts) == 1 else (*self._bare_amount(weight), " of it ")
            yield (*amount, f"from {analyses[start]}")
        if done := [name for name in node.names if name in self._rejected]:
            yield (*n.names_phrase(done), " rejected")
        requires = _own_requirement(self._strategy, node)
        if requires and not requires.holds(self._rejected):
            yield ("requires ", *n.condition_phrase(requires))
        for member in node.members:
            whose = (*n.name_phrase(member.name), " ") if len(node.members) > 1 else ()
            for rule in dict.fromkeys(map(str, member.only_if)):
                at = [analyses[each.analysis] for each in member.only_if if str(each) == rule]
                is_everywhere = len(at) >= sum(look.fixed != 0 for look in node.looks)
                where = "" if is_everywhere else f" at {listed(at)}"
                yield (*whose, f"only if {rule.replace('<=', '≤').replace('>=', '≥')}{where}")
        if node.futility:
            yield (f"{node.futility.kind} futility",)

    def _bare_amount(self, weight: Fraction) -> Phrase:
        if self._notation.weights:
            return n.value_phrase(weight)
        if self._notation.symbols:
            return self._amount(weight)
        return (n.level_text(weight * self._strategy.alpha),)

    def _label(self, edges: list[Transition]) -> Iterator[Line]:
        """A share for each start. A start is shown even where the receiver has no earlier look."""
        for k, edge in enumerate(sorted(edges, key=lambda edge: edge.start)):
            yield line("+ " if k else "", *self._share(edge.share))
            if edge.start:
                yield n.remark_line(self._start(edge))

    def _start(self, edge: Transition) -> str:
        return f"from {self._strategy.analyses[edge.start]}"

    def _move(self, edge: Transition) -> str:
        share = "all" if edge.share.value == 1 else str(edge.share)
        move = f"{edge.source} passes {share} to {edge.target}"
        return f"{move}, for use {self._start(edge)}" if edge.start else move

    def _share(self, share: Share) -> Phrase:
        return n.expression_phrase(self._symbol(share)) or n.value_phrase(share.value)

    def _symbol(self, share: Share) -> str:
        return share.symbol if self._notation.symbols and n.parameters_in(share) else ""


def _labels(node: Node) -> list[Phrase]:
    if len({member.label for member in node.members}) == 1:
        label = node.members[0].label
        return [(shortened(label, _LONGEST_LABEL),)] if label else []
    labels = {member.name: member.label for member in node.members}
    return [
        (*n.name_phrase(name), ": ", shortened(labels[name], _LONGEST_LABEL))
        for stage in node.stages
        for name in stage
        if labels[name]
    ]


def _gates(strategy: Strategy, node: Node) -> list[str]:
    """The intersections that must all be rejected first. The compiler puts them in `requires`."""
    if node.requires is None or node.requires.operator != "and":
        return []
    return [one.name for one in strategy.intersections if one.name in node.requires.terms]


def _own_requirement(strategy: Strategy, node: Node) -> Condition | None:
    """What `requires` asks beyond the gates, which have arrows."""
    gates = _gates(strategy, node)
    if not (gates and node.requires):
        return node.requires
    terms = tuple(term for term in node.requires.terms if term not in gates)
    if len(terms) == 1 and isinstance(terms[0], Condition):
        return terms[0]
    return Condition("and", terms) if terms else None


def _legend(strategy: Strategy, notation: Notation) -> Iterator[Note]:
    """The same at every step of a run, so that nothing moves."""
    edges = strategy.outline.transitions
    if any(edge.share.is_infinitesimal for edge in edges):
        meaning = "ε is infinitesimal: alpha takes this path only when it has no other."
        yield Note((meaning,), arrow="infinitesimal")
    elif any(isinstance(edge.share.value, EpsRatio) for edge in edges):
        yield Note(("ε is infinitesimal.",))
    for word, meaning in _words(strategy):
        yield Note((Styled(word, italic=True), f": {meaning}"))
    if strategy.intersections:
        meaning = "Opens a test, at the full α, once the intersection is rejected. No alpha moves."
        yield Note((meaning,), arrow="gate")
    for sentence in (*_design(strategy), *_rules(strategy)):
        yield Note((sentence,) if isinstance(sentence, str) else sentence)
    if (notation.symbols or notation.weights) and strategy.design.passes_alpha:
        yield Note(_values(strategy, notation))


def _words(strategy: Strategy) -> Iterator[tuple[str, str]]:
    """The words that the boxes use, and what they mean."""
    if any(len(node.stages) > 1 for node in strategy.nodes):
        yield "then", "a gate, tested in turn at one level. Alpha moves on once all are rejected."
    if any(len(stage) > 1 for node in strategy.nodes for stage in node.stages):
        yield "and", "co-primary. They are rejected together or not at all."
    if any(_own_requirement(strategy, node) for node in strategy.nodes):
        keeps = not (strategy.families or strategy.intersections)
        waits = "keeps its alpha, and is not rejected," if keeps else "is not rejected"
        yield "requires", f"it {waits} until those named are."
    if any(family.is_truncated for family in strategy.families):
        yield "truncated", "each rejection in the family lets part of its alpha move on."


def _design(strategy: Strategy) -> Iterator[str | Phrase]:
    """What a design that is more than a graph rests on."""
    design, passing = strategy.design, {edge.source for edge in strategy.arrows}
    if design.weighting.chain:
        yield f"The families are tested by {design.weighting.title}."
    if any(family.name in passing and not family.is_truncated for family in strategy.families):
        yield "A family that is not truncated passes alpha on once all of it is rejected."
    if not design.is_familywise:
        yield "Each has a trial of its own at the full α. The familywise error is not held."
    if design.combined and not strategy.combination:
        names = n.joined(map(n.name_phrase, design.combined), ", ")
        yield "Stages combined by inverse-normal weights: ", *names, "."
    if cohorts := strategy.cohort_hypotheses:
        yield "Stages by cohort: ", *n.joined(map(n.name_phrase, cohorts), ", "), "."
    if strategy.combination:
        yield f"Closed test, with the stages combined by {strategy.combination.title}."
        if strategy.combination.until_first_rejection:
            yield "The trial ends at the first rejection."
    if design.branches:
        picked = "branch" if design.passes_alpha else "hypothesis"
        yield f"The decision is binding, and only the {picked} that it picks is tested."
    if strategy.decision and (adjustment := strategy.decision.adjustment) != "none":
        what = "any choice of arm" if adjustment == "any choice" else "the decision"
        alpha = sided(strategy.alpha, strategy.sides)
        yield f"The critical value allows for {what}, at α = {alpha}."
    for statistic in sorted(strategy.statistics, key=lambda statistic: statistic.name):
        label = f": {shortened(statistic.label, _LONGEST_LABEL)}" if statistic.label else ""
        yield *n.name_phrase(statistic.name), f"{label} (a statistic, never tested)."


def _rules(strategy: Strategy) -> Iterator[str | Phrase]:
    analyses = strategy.analyses
    if starts := [edge.start for edge in strategy.outline.transitions if edge.start]:
        term = Styled(f"from {analyses[min(starts)]}", italic=True)
        yield term, ": the alpha passed on is not spent before that analysis."
    for test in sorted(strategy.local_tests, key=lambda test: sorted(test.names)):
        yield f"{test.title[0].upper()}{test.title[1:]} test for ", *n.names_phrase(test.names), "."
    for rule in sorted(strategy.stops, key=lambda rule: (rule.analysis, str(rule.unless))):
        verb = "are" if rule.unless.operator == "and" and rule.unless.terms[1:] else "is"
        opening = f"The trial stops at {analyses[rule.analysis]}, rejecting nothing there, unless "
        yield opening, *n.condition_phrase(rule.unless), f" {verb} rejected."
    for rule in strategy.claims:
        opening = f"Nothing is claimed at {analyses[rule.analysis]} without rejecting "
        yield opening, *n.condition_phrase(rule.unless), "."
    if stop := strategy.futility_stop:
        yield f"The trial may stop at {analyses[stop.analysis]} when {stop.when}."


def _values(strategy: Strategy, notation: Notation) -> Phrase:
    graph = strategy.outline
    shares = [node.weight for node in graph.nodes] + [edge.share for edge in graph.transitions]
    used = {name for share in shares for name in n.parameters_in(share) if notation.symbols}
    values = [
        (*n.expression_phrase(name), "\u00a0=\u00a0", *n.value_phrase(value))
        for name, value in sorted(strategy.parameters, key=lambda item: item[0])
        if name in used
    ]
    level = sided(strategy.alpha, strategy.sides)
    if strategy.reserves:
        level += f", after a reserve of {n.level_text(strategy.reserved)}"
    alpha = "w is the share of " if notation.weights else "", f"α\u00a0=\u00a0{level}"
    return (*n.joined([alpha, *values], "; "), ".")
