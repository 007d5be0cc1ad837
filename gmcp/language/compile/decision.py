"""Compiling `decide at` and `adjust critical value`."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal, cast, get_args

from lark import Token

from gmcp.common.wording import listed
from gmcp.language.compile.looks import information_of
from gmcp.language.compile.scope import Range, Scope, between, joined
from gmcp.language.faults import Place, Syntax, span_of
from gmcp.language.syntax.tokens import string_value
from gmcp.language.syntax.trees import branch, branches, leaf, leaves
from gmcp.model.adaptive import (
    BEST,
    Drop,
    EarlyEndpoint,
    Inequality,
    InterimDecision,
    Measure,
    MeasureKind,
    Path,
    Prior,
    Resize,
    every_populations,
    populations_of,
)
from gmcp.model.futility import POWER
from gmcp.model.hypotheses import Look
from gmcp.model.strategy import Strategy

_MEASURES = get_args(MeasureKind)
# By the grammar's name: what only combined stages allow.
_FLEXIBLE = {"drop": "`drop`", "ranking": "`best of`", "resize": "a size by conditional power"}
_CORRELATION = Range(lambda r: abs(r) <= Fraction(999, 1000), "between -0.999 and 0.999")
_SHARE = between(0, 1)
_CHANCE = Range(lambda chance: 0 <= chance <= 1, "from 0 to 1")
# By the measure, where a bound on it is not any chance.
_BOUNDS = {"z": Range(lambda z: abs(z) < 20, "a z value"), POWER: _SHARE}


def compile_decisions(scope: Scope, strategy: Strategy) -> list[InterimDecision]:
    """In the order of their analyses."""
    blocks = scope.statements("decide")
    adjust = scope.only(scope.statements("adjust"), "`adjust critical value`")
    if adjust and not blocks and "decide" not in scope.parsed.lost_words:
        message = "there is no decision to adjust for"
        scope.error("decision", adjust, message, "Add `decide at`, or remove this line.")
    due = scope.distinct((at for block in blocks for at in leaves(block)), "a decision at")
    if not strategy.design.combined:
        lines = [line for b in blocks for kind in _FLEXIBLE for line in b.find_data(kind)]
        found: list[tuple[Place, str]] = [(at, "a second decision") for at in due[1:]]
        for place, what in found + [(line, _FLEXIBLE[line.data]) for line in lines]:
            remedy = "Add: combine stages by inverse_normal. Results are then given stage by stage."
            message = f"{what} is offered only with combined stages"
            raise scope.error("not-offered", place, message, remedy)
    decisions = [
        replace(
            _PathCompiler(scope, strategy, scope.analysis(at)).decision(block),
            adjustment="none" if not adjust else "any choice" if branches(adjust) else "rule",
        )
        for block in blocks
        for at in leaves(block)
    ]
    return sorted(decisions, key=lambda decision: decision.analysis)


class _PathCompiler:
    def __init__(self, scope: Scope, strategy: Strategy, analysis: int) -> None:
        self._scope, self._strategy, self.analysis = scope, strategy, analysis
        self.comparisons: dict[str, Inequality] = {}
        self._subjects = [*scope.node_of, *(statistic.name for statistic in strategy.statistics)]
        has_own_stages = strategy.design.combined and not strategy.combination
        self._has_own_sizes = has_own_stages and populations_of(strategy.statistics)

    def decision(self, block: Syntax) -> InterimDecision:
        scope, lines = self._scope, branches(block, "path")
        paths = scope.faults.all(lambda line: self.path(line, last=line is lines[-1]), lines)
        drops = tuple(scope.faults.all(self._drop, branches(block, "drop")))
        if drops and not paths:
            paths = [Path("Continue", tuple(self._strategy.hypotheses), span=span_of(block))]
        if not any(path.continues for path in paths):
            message = "no path continues the trial"
            raise scope.error("decision", block, message, "End with a `continue` line.")
        scope.distinct((leaves(block)[0].update(value=p.name) for p in paths), "a path called")
        comparisons = tuple(self.comparisons.values())
        return InterimDecision(
            self.analysis, tuple(paths), comparisons, span=span_of(block), drops=drops
        )

    def path(self, line: Syntax, *, last: bool) -> Path:
        faults, rule, going = self._scope.faults, branch(line, "any_rule"), branch(line, "go_on")
        if last and rule:
            remedy = "End the block with a path that has `otherwise` in place of a condition."
            raise faults.error("decision", line, "the last path has a condition", remedy)
        if not last and not rule:
            remedy = "Give it a condition with `when`, or make it the last."
            raise faults.error("decision", line, "the paths after this one are never taken", remedy)
        path, label = self._going_on(going) if going else Path("Stop", ()), leaf(line, "STRING")
        path = replace(
            path,
            name=string_value(label) if label else path.name,
            when=joined(rule, self._comparison) if rule else None,
            span=span_of(line),
            is_named=label is not None,
        )
        if going and (looks := branch(going, "later_looks")):
            if branch(looks, "own_look") or self._has_own_sizes:
                return replace(path, own_looks=self._own_looks(looks, path))
            return replace(path, looks=self._later_looks(looks))
        if going and (resize := branch(going, "resize")):
            name = path.name if label else f"{path.name} at a new size"
            return replace(path, name=name, resize=self._resize(resize))
        return path

    def _going_on(self, going: Syntax) -> Path:
        strategy, names = self._strategy, branch(going, "names")
        if branch(going, "ranking") or (names and leaves(names) == [BEST]):
            return self._best(branches(going)[0])
        named = self._named(names) if names else tuple(strategy.hypotheses)
        # To name the control brings no other arm along.
        continues = tuple(
            h
            for h in self._hypotheses(named)
            if strategy.arm_of(h) in named or strategy.node(h).name in named
        )
        everything = len(continues) == len(strategy.hypotheses)
        return Path("Continue" if everything else f"Continue with {listed(named)}", continues)

    def _named(self, names: Syntax) -> tuple[str, ...]:
        """Arms, and nodes by their first names."""
        scope, strategy = self._scope, self._strategy
        arms = [arm for arm in strategy.arms if strategy.bound_up_with(arm)]
        given = scope.distinct(leaves(names), "the hypothesis")
        for name in given if arms else ():
            scope.known(name, [*arms, *scope.node_of], "arm or hypothesis")
        others = scope.nodes(name for name in given if name not in arms)
        return *(str(name) for name in given if name in arms), *others

    def _hypotheses(self, named: tuple[str, ...]) -> tuple[str, ...]:
        """Those of these arms and nodes."""
        strategy, found = self._strategy, list[str]()
        for name in named:
            found += (
                strategy.bound_up_with(name) if name in strategy.arms else strategy.node(name).names
            )
        return tuple(dict.fromkeys(found))

    def _drop(self, line: Syntax) -> Drop:
        names, rule = branches(line)
        named = self._named(names)
        return Drop(named, self._hypotheses(named), joined(rule, self._comparison))

    def _best(self, tree: Syntax) -> Path:
        scope, strategy = self._scope, self._strategy
        scope.known(leaves(tree)[0], [BEST], "choice")
        if BEST in (*scope.node_of, *strategy.arms):
            message = "`best` is also the name of a hypothesis or an arm"
            raise scope.error("reserved-name", tree, message, "Rename it.")
        path = Path("", (BEST,))
        if names := branch(tree, "names"):
            given = scope.distinct(leaves(names), "the result")
            among = tuple(scope.known(n, self._subjects, "hypothesis or statistic") for n in given)
            whole = Range(lambda n: n in range(1, len(among) + 1), f"1 to {len(among)}, and whole")
            keeps = scope.number(tree, "the number kept", whole) if branch(tree, "sum") else 1
            path = replace(path, among=among, keeps=int(keeps))
        ranked: dict[str, str] = {}
        for name in path.among or (strategy.hypotheses if strategy.design.combined else ()):
            rival = strategy.arm_of(name) or scope.node_of.get(name)
            if rival is None:
                remedy = f"Add it to the statistic's line: statistic {name} compares ARM with ARM"
                raise scope.error("decision", tree, f"nothing says which arm {name} is of", remedy)
            if ranked.setdefault(rival, name) != name:
                message = f"{ranked[rival]} and {name} go on together, so they cannot be ranked"
                remedy = "Name one result for each arm, like this: continue with best of NAME, NAME"
                raise scope.error("decision", tree, message, remedy)
        return replace(path, name=f"Continue with {path.ranking}")

    def _resize(self, tree: Syntax) -> Resize:
        scope, lead = self._scope, self._strategy.lead
        aim, size = branches(tree)
        goal, (most, unit) = self.comparisons[self._comparison(aim)], information_of(scope, size)
        if goal.measure.kind != POWER or "<" in goal.relation or not 0 < goal.threshold < 1:
            remedy = f"Write it like this: for conditional power of {lead.name} >= PERCENTAGE"
            raise scope.error("decision", aim, "a size cannot be chosen for this", remedy)
        own = self._strategy.node(scope.node_of.get(goal.measure.subject, lead.name))
        if (own.sizes, own.unit) != (lead.sizes, lead.unit):
            message = f"the sizes on a path are those of {lead.name}, not of {own.name}"
            remedy = f"Choose the size for the conditional power of {lead.name}."
            raise scope.error("not-offered", aim, message, remedy)
        if unit != lead.unit or most <= (lead.looks[-1].information or 0):
            remedy = f"Give the most that {lead.name} may have at its last look, in the same unit."
            raise scope.error("decision", size, "this is not above the planned size", remedy)
        if lead.looks[1:] and lead.look_at(self.analysis) != len(lead.looks) - 2:
            message = "a size is worked out only at the last interim look"
            remedy = "An earlier change would be valid. State its sizes with `continue at`."
            raise scope.error("not-offered", tree, message, remedy)
        return Resize(goal.measure, goal.threshold, most)

    def _own_looks(self, statement: Syntax, path: Path) -> tuple[tuple[str, Look], ...]:
        scope, strategy, found = self._scope, self._strategy, dict[tuple[str, int], Look]()
        if not self._has_own_sizes:
            message = "a hypothesis has sizes of its own only in a subgroup design with own stages"
            remedy = "Remove `for` here, or name the hypotheses in `combine stages ... for`."
            raise scope.error("not-offered", statement, message, remedy)
        remedy = "State each look once, like this: at ANALYSIS (COUNT events) for NAME"
        for tree in branches(statement):
            if tree.data != "own_look":
                raise scope.error("decision", tree, "nothing says whose events these are", remedy)
            name = scope.known(leaves(tree)[0], path.continues, "continuing hypothesis")
            look = self._look(branches(tree)[0], "events", remedy)
            if look.analysis <= self.analysis or strategy.node(name).look_at(look.analysis) is None:
                message = f"this is no look of {name} after the decision"
                raise scope.error("decision", tree, message, "Name one of its later looks.")
            if found.setdefault((name, look.analysis), look) is not look:
                raise scope.error("decision", tree, "this look is stated twice", remedy)
        for name, _ in found:
            looks = (found.get((name, k.analysis), k) for k in strategy.node(name).looks)
            if any(a >= b for a, b in pairwise(look.information or 0 for look in looks)):
                message = f"the events of {name} do not rise from look to look on this path"
                raise scope.error("decision", statement, message, "Give cumulative events.")
        return tuple((name, look) for (name, _), look in found.items())

    def _later_looks(self, statement: Syntax) -> tuple[Look, ...]:
        scope, node = self._scope, self._strategy.lead
        planned = [look.analysis for look in node.looks if look.analysis > self.analysis]
        size = "FRACTION" if node.unit == "fraction" else f"COUNT {node.unit}"
        remedy = f"Give rising sizes in the unit of the looks at {node.name}, like this: at "
        remedy += ", ".join(f"{scope.analyses[at]} ({size})" for at in planned)
        trees = branches(statement)
        looks = [self._look(tree, node.unit, remedy) for tree in trees]
        for tree, (before, look) in zip(trees[1:], pairwise(looks), strict=True):
            if (look.information or 0) <= (before.information or 0):
                raise scope.error("decision", tree, "this is not a rising count", remedy)
        if [look.analysis for look in looks] != planned:
            message = "these are not the looks that follow the decision"
            raise scope.error("decision", statement, message, remedy)
        return tuple(looks)

    def _look(self, tree: Syntax, planned_unit: str, remedy: str) -> Look:
        scope, facts = self._scope, branches(tree)
        if [fact.data for fact in facts] != ["information"]:
            raise scope.error("decision", tree, "this look needs its size", remedy)
        size, unit = information_of(scope, facts[0])
        if unit != planned_unit:
            raise scope.error("decision", tree, "this is in another unit", remedy)
        return Look(scope.analysis(leaves(tree)[0]), size)

    def _comparison(self, tree: Syntax | Token) -> str:
        assert not isinstance(tree, Token)
        scope = self._scope
        *words, subject = leaves(tree, "NAME")
        kind = scope.known(words[0].update(value=" ".join(words)), _MEASURES, "measure")
        worse = branch(tree, "worse_than")
        if (kind == "probability") != bool(worse):
            remedy = f"Write it like this: probability of {subject} worse than RATIO > CHANCE"
            message = "`probability` and `worse than` go together"
            raise scope.error("decision", tree, message, remedy)
        measure = Measure(
            cast(MeasureKind, kind),
            scope.known(subject, [*self._subjects, BEST], "hypothesis or statistic"),
            scope.positive(branches(worse)[0], "the hazard ratio") if worse else None,
        )
        comparison = Inequality(
            measure,
            cast(Literal["<", "<=", ">", ">="], str(leaf(tree, "RELATION"))),
            scope.number(branches(tree, "sum")[0], "the bound", _BOUNDS.get(kind, _CHANCE)),
        )
        if self.comparisons.setdefault(str(comparison), comparison) != comparison:
            message = "this threshold differs from another only after six digits"
            raise scope.error("decision", tree, message, "Use the same number for both.")
        return str(comparison)


def with_endpoint_facts(
    scope: Scope, strategy: Strategy, decision: InterimDecision
) -> InterimDecision:
    """With what the decision takes as known: priors, deviations and correlations."""
    block = next(b for b in scope.statements("decide") if span_of(b) == decision.span)
    has_prior = strategy.design.combined and populations_of(strategy.statistics)
    for kinds, needs, is_used in (
        (("prior", "prevalence"), "`combine stages`", strategy.design.combines_stages or has_prior),
        (("final_endpoint", "early_endpoint"), "`continue with best`", strategy.design.selects_arm),
    ):
        for fact in [] if is_used else branches(block, *kinds):
            message = "this line has no use in this decision"
            raise scope.error("decision", fact, message, f"It goes with {needs} alone.")
    for fact in (*branches(block, "prior"), *block.find_data("worse_than")):
        require_survival(scope, strategy, fact, "this rule")
    if line := scope.only(branches(block, "prevalence"), "the prevalence"):
        share = scope.number(branches(line)[0], "the prevalence", _SHARE)
        decision = replace(decision, prevalence=share)
    if line := scope.only(branches(block, "final_endpoint"), "the final endpoint"):
        sd, *observed = branches(line)
        decision = replace(decision, sd=_deviation(scope, sd), observed_errors=bool(observed))
    if line := scope.only(branches(block, "early_endpoint"), "the early endpoint"):
        deviation, correlation, size = branches(line)
        if "events" in leaves(size):
            raise scope.error("decision", size, "these are events", "Count patients.")
        patients = scope.positive(branches(size)[0], "the number of patients")
        known = _deviation(scope, deviation), correlation_of(scope, correlation)
        decision = replace(decision, early=EarlyEndpoint(*known, patients))
    return replace(decision, priors=_priors(scope, strategy, branches(block, "prior")))


def _deviation(scope: Scope, fact: Syntax) -> Fraction:
    return scope.positive(branches(fact)[0], "the standard deviation")


def correlation_of(scope: Scope, expression: Syntax) -> Fraction:
    return scope.number(expression, "the correlation", _CORRELATION)


def _priors(scope: Scope, strategy: Strategy, lines: list[Syntax]) -> tuple[Prior, ...]:
    scope.distinct((leaves(line)[0] for line in lines), "a prior for")
    groups = [name for names in every_populations(strategy.statistics) for name in names[1:]]
    priors = []
    for line in lines:
        subject = scope.known(leaves(line)[0], groups, "subgroup or complement")
        ratio, events = branches(line)
        centre = scope.positive(branches(ratio)[0], "the hazard ratio")
        worth = scope.number(events, "the prior's events", Range(lambda n: n >= 0, "0 or more"))
        priors.append(Prior(subject, centre, worth))
    return tuple(sorted(priors, key=lambda prior: prior.subject))


def require_survival(scope: Scope, strategy: Strategy, place: Place, what: str) -> None:
    for h in strategy.hypotheses.values():
        if h.measure not in (None, "hazard ratio") or h.benefit > 0:
            stated = "higher is better" if h.benefit > 0 else f"measure {h.measure}"
            message = f"{what} is offered only for a hazard ratio where lower is better"
            remedy = f"{h.name} states `{stated}`. If that is right, remove this."
            raise scope.error("not-offered", place, message, remedy)
