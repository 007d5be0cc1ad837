"""Compiling the `assume` blocks of a strategy with arms, a subgroup, a branch or a selection."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from gmcp.common.wording import listed
from gmcp.language.compile.assume.correlations import with_correlations
from gmcp.language.compile.assume.effects import compile_effects
from gmcp.language.compile.assume.facts import About, Stated, dropout_hazard_of, duration_of
from gmcp.language.compile.branches import correlations_in
from gmcp.language.compile.decision import require_survival
from gmcp.language.compile.scope import Range, Scope, between
from gmcp.language.faults import Abandoned, Syntax
from gmcp.language.syntax.trees import branches, leaves
from gmcp.model.adaptive import Populations, every_populations
from gmcp.model.assumptions import AdaptiveAssumptions, Assumptions, Effect, Topic
from gmcp.model.hypotheses import Hypothesis, Node
from gmcp.model.strategy import Strategy

# The facts that a line can hold, by the grammar's name: the topic, and an example.
_FACTS: dict[str, tuple[Topic, str]] = {
    "median": ("median", "median NUMBER months"),
    "target_power": ("target power", "target power PERCENTAGE"),
    "size": ("patients", "COUNT patients"),
    "hazard_ratio": ("hazard ratio", "hazard ratio NUMBER"),
    "prevalence": ("prevalence", "prevalence PERCENTAGE"),
    "control_median": ("control median", "control median NUMBER months"),
    "difference": ("difference", "difference NUMBER"),
    "expected_z": ("expected z", "expected z NUMBER"),
}
_Kinds = Mapping[str, tuple[str, ...]]
_NO_EFFECT = {"hazard_ratio": Fraction(1), "difference": Fraction(0)}


def with_design_facts(
    scope: Scope, strategy: Strategy, stated: Stated, block: Assumptions
) -> Assumptions:
    errors = scope.faults.errors
    compiler = _BlockCompiler(scope, strategy, stated)
    whole: tuple[str, ...] = ("accrual", "allocation", "dropout") if strategy.arms else ()
    endpoints = every_populations(strategy.statistics)
    whole += ("accrual", "dropout") if endpoints and About.ACCRUAL in stated.block else ()
    idle = [fact for fact in stated.block.values() if fact.data not in whole]
    layers = [] if strategy.design.branches or endpoints[1:] else stated.correlations
    for line in idle + [line for layer in layers for line in layer]:
        message = "this assumption has no use in this design"
        scope.error("idle-assumption", line, message, "Remove it.")
    compiled = AdaptiveAssumptions(block.name, block.label, accrual=block.accrual, span=block.span)
    if strategy.arms:
        compiled = compiler.arms(compiled)
    elif strategy.design.branches:
        compiled = compiler.branch(compiled)
    elif strategy.design.selects_arm:
        needed = dict.fromkeys(strategy.hypotheses, ("difference",))
        compiled = compiler.with_facts(compiled, needed)
    elif endpoints:
        compiled = compiler.populations(compiled, endpoints)
    if scope.faults.errors > errors:
        raise Abandoned
    return compiled


class _BlockCompiler:
    def __init__(self, scope: Scope, strategy: Strategy, stated: Stated) -> None:
        self._scope, self._strategy, self._stated = scope, strategy, stated

    def arms(self, block: AdaptiveAssumptions) -> AdaptiveAssumptions:
        strategy, whole = self._strategy, {f.data: f for f in self._stated.block.values()}
        others = () if strategy.separate_trials else strategy.secondaries
        primary = replace(strategy, nodes=tuple(n for n in strategy.nodes if n not in others))
        require_survival(self._scope, primary, block.span, "planning from the arms")
        for node in others:
            if About.EFFECT in self._stated.hypotheses.get(node.name, {}):
                block = replace(block, effects=block.effects + self._effects(node))
        if block.accrual is None:
            self._missing("the accrual", "accrual COUNT patients over NUMBER months")
        needed: dict[str, tuple[str, ...]] = dict.fromkeys(strategy.arms, ("median",))
        if strategy.separate_trials:
            needed |= dict.fromkeys(strategy.hypotheses, ("size",))
        pairs = [node.name for node in strategy.nodes if node.compares]
        block = self.with_facts(block, needed, dict.fromkeys(pairs, ("target_power",)))
        parts = (Fraction(1),) * len(strategy.arms)
        if "allocation" in whole:
            parts = self._scope.allocation(whole["allocation"])
        if len(parts) != len(strategy.arms):
            message = f"the allocation has {len(parts)} parts for {len(strategy.arms)} arms"
            remedy = f"Give one for each of {listed(strategy.arms)}."
            raise self._scope.error("allocation", whole["allocation"], message, remedy)
        for arm, part in zip(strategy.arms, parts, strict=True):
            block = replace(block, facts=(*block.facts, (arm, "allocation", part)))
        if "dropout" in whole:
            block = replace(block, dropout_hazard=dropout_hazard_of(self._scope, whole["dropout"]))
        return block

    def populations(
        self, block: AdaptiveAssumptions, endpoints: tuple[Populations, ...]
    ) -> AdaptiveAssumptions:
        scope, strategy, whole = self._scope, self._strategy, self._stated.block
        require_survival(scope, strategy, block.span, "planning for a subgroup")
        rest = ("hazard_ratio", "control_median") if block.accrual else ("hazard_ratio",)
        needed = {names.part: (*rest, "prevalence") for names in endpoints}
        block = self.with_facts(block, needed | {names.rest: rest for names in endpoints})
        if len({block.fact(names.part, "prevalence") for names in endpoints} - {None}) > 1:
            message, remedy = "the subgroup has two prevalences", "Give every endpoint the same."
            raise scope.error("not-offered", self._stated.statement, message, remedy)
        if block.accrual and block.accrual.batches:
            message = "monthly batches are not offered with a subgroup"
            raise scope.error("not-offered", whole[About.ACCRUAL], message, "Remove them.")
        if About.DROPOUT in whole:
            block = replace(block, dropout_hazard=dropout_hazard_of(scope, whole[About.DROPOUT]))
        stated = with_correlations(scope, strategy, block, self._stated).correlations
        pairs = [{e for e in endpoints if set(e) & set(c.pair)} for c in stated]
        for i, pair in enumerate(pairs):
            if endpoints[1:] and (len(pair) == 1 or pair in pairs[:i]):
                message = "the correlations between populations follow from their events"
                remedy = "State one for two endpoints, naming one hypothesis of each."
                raise scope.error("correlation", stated[i].span, message, remedy)
        return replace(block, correlations=stated)

    def branch(self, block: AdaptiveAssumptions) -> AdaptiveAssumptions:
        """Each has an ordinary effect, unless its mean is given outright."""
        name, first = self._strategy.statistics[0].name, self._strategy.nodes[0]
        # Effects are compiled for nodes, so the statistic borrows the shape of one.
        stand_in = Node((Hypothesis(name),), ((name,),), first.weight, first.looks[-1:])
        for node in (stand_in, *self._strategy.nodes):
            facts = self._stated.hypotheses.get(node.name, {})
            with self._scope.faults.part():
                if About.EFFECT not in facts:
                    raise self._missing(
                        f"the effect of {node.name}", f"{node.name}: expected z NUMBER"
                    )
                outright = facts[About.EFFECT].data == "expected_z"
                own = [f for f in facts.values() if outright or self._counts_patients(f)]
                found = tuple(self._facts(node.name, own, ("expected_z", "size")))
                effects = () if outright else self._effects(node)
                block = replace(block, facts=block.facts + found, effects=block.effects + effects)
        layers = (
            correlations_in(self._scope, self._strategy, x) for x in self._stated.correlations
        )
        by_pair = {known.pair: known for layer in layers for known in layer}
        return replace(block, correlations=tuple(by_pair.values()))

    def with_facts(
        self, block: AdaptiveAssumptions, needed: _Kinds, optional: _Kinds | None = None
    ) -> AdaptiveAssumptions:
        """`needed` and `optional` give the kinds of fact that each subject must and may have."""
        for name in (h for h in {**needed, **self._stated.hypotheses} if not block.effect(h)):
            kinds = needed.get(name, ()) + (optional or {}).get(name, ())
            with self._scope.faults.part():
                own = list(self._stated.hypotheses.get(name, {}).values())
                block = replace(block, facts=(*block.facts, *self._facts(name, own, kinds)))
                for topic, example in map(_FACTS.__getitem__, needed.get(name, ())):
                    if block.fact(name, topic) is None:
                        self._missing(f"the {topic} of {name}", f"{name}: {example}")
        return block

    def _effects(self, node: Node) -> tuple[Effect, ...]:
        """From its own line alone: what is stated for the whole trial is about the arms."""
        own = replace(self._stated, block={})
        return tuple(compile_effects(self._scope, node, node.names, own, None))

    @staticmethod
    def _counts_patients(fact: Syntax) -> bool:
        return fact.data == "size" and leaves(fact) == ["patients"]

    def _facts(
        self, name: str, facts: list[Syntax], kinds: tuple[str, ...]
    ) -> Iterator[tuple[str, Topic, Fraction]]:
        for fact in facts:
            null = next((kind for kind in kinds if kind in _NO_EFFECT), None)
            if fact.data == "no_effect" and null:
                yield name, _FACTS[null][0], _NO_EFFECT[null]
            elif fact.data in kinds and (fact.data != "size" or self._counts_patients(fact)):
                yield name, _FACTS[fact.data][0], self._value(fact)
            else:
                examples = ", ".join(_FACTS[kind][1] for kind in kinds)
                remedy = f"Write it like this: {name}: {examples}" if kinds else "Remove it."
                message = f"this does not apply to {name} in this design"
                raise self._scope.error("idle-assumption", fact, message, remedy)

    def _value(self, fact: Syntax) -> Fraction:
        scope, stated, what = self._scope, branches(fact)[0], f"the {_FACTS[fact.data][0]}"
        if fact.data in ("median", "control_median"):
            return duration_of(scope, stated)
        if fact.data in ("target_power", "prevalence"):
            return scope.number(stated, what, between(0, 1))
        if fact.data == "expected_z":
            scope.known(leaves(fact)[0], ["z"], "statistic")
            return scope.number(stated, what, Range(lambda z: abs(z) < 100, "a z value"))
        if fact.data == "difference":
            return scope.number(stated, what)
        return scope.positive(stated, what)

    def _missing(self, what: str, example: str) -> Abandoned:
        remedy = f"Add a line such as `{example}`."
        message = f"{what} is not stated"
        return self._scope.error("missing-assumption", self._stated.statement, message, remedy)
