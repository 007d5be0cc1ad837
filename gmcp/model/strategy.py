"""A compiled strategy: everything that the file says, checked and immutable."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property, reduce
from operator import and_
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from gmcp.common.display import Displayable
from gmcp.common.errors import Diagnostic, GmcpError, Span
from gmcp.common.wording import suggestion
from gmcp.model.adaptive import InterimDecision, Intersection, Statistic
from gmcp.model.assumptions import Assumptions
from gmcp.model.conditions import Condition
from gmcp.model.design import Combination, Design
from gmcp.model.exact import Exact
from gmcp.model.families import Family
from gmcp.model.fingerprint import fingerprint_of
from gmcp.model.futility import FutilityStop
from gmcp.model.hypotheses import GraphState, Hypothesis, Node, Transition
from gmcp.model.local_tests import Correlation, LocalTest, SharedInformation
from gmcp.model.method import Method
from gmcp.model.observations import Case

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class StopRule:
    analysis: int
    unless: Condition
    span: Span = field(default=Span(), compare=False)


@dataclass(frozen=True)
class Success:
    name: str
    when: Condition


@dataclass(frozen=True, repr=False)
class Strategy(Displayable):
    """A multiple testing strategy. Get one from `gmcp.load` or `gmcp.loads`."""

    # Levels and p-values are on the scale of `sides`, 1 or 2. This is what `reserves` leave.
    alpha: Fraction
    sides: int
    analyses: tuple[str, ...]
    nodes: tuple[Node, ...]
    transitions: tuple[Transition, ...] = ()
    title: str = ""
    ties_reject: bool = True
    # Alpha that is given up, each amount with its label.
    reserves: tuple[tuple[Fraction, str], ...] = ()
    stops: tuple[StopRule, ...] = ()
    # `claim at`: where one fails its analysis is void, but the trial goes on.
    claims: tuple[StopRule, ...] = ()
    futility_stop: FutilityStop | None = None
    successes: tuple[Success, ...] = ()
    local_tests: tuple[LocalTest, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    shared: tuple[SharedInformation, ...] = ()
    arms: tuple[str, ...] = ()
    intersections: tuple[Intersection, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    design: Design = field(kw_only=True)
    decision: InterimDecision | None = None
    # Those after `decision`, which only combined stages can have.
    later_decisions: tuple[InterimDecision, ...] = field(default=(), kw_only=True)
    scenarios: tuple[Case, ...] = ()
    assumptions: tuple[Assumptions, ...] = ()
    # Rows of node names for the figure, with None for a gap; empty for an automatic layout.
    layout: tuple[tuple[str | None, ...], ...] = ()
    # The value of each `let`.
    parameters: tuple[tuple[str, Exact], ...] = ()
    families: tuple[Family, ...] = ()
    # With families, the transitions as written. `transitions` then joins their members, and shows
    # which hypothesis can pass alpha to which; for how much, see `Graph`.
    arrows: tuple[Transition, ...] = ()
    # The text that compiles to this strategy, with any overridden `let` rewritten.
    source: str = field(default="", compare=False)
    file: str = field(default="<string>", compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    # Where a run has added looks, the fingerprint without them. `source` lacks them too.
    signed: str = field(default="", compare=False)

    @property
    def reserved(self) -> Fraction:
        return sum((amount for amount, _ in self.reserves), Fraction(0))

    @property
    def overall_alpha(self) -> Fraction:
        """As the file states it."""
        return self.alpha + self.reserved

    @property
    def decisions(self) -> tuple[InterimDecision, ...]:
        return (self.decision, *self.later_decisions) if self.decision else ()

    def deciding(self, decisions: Sequence[InterimDecision]) -> Strategy:
        first, later = next(iter(decisions), None), tuple(decisions[1:])
        return replace(self, decision=first, later_decisions=later)

    @property
    def lead(self) -> Node:
        """The node whose looks are the trial's stages, and in whose unit a path states sizes."""
        combined = (node for node in self.nodes if node.name in self.design.combined)
        # The order of declaration must not decide whose sizes they are.
        return max(
            combined,
            key=lambda node: (len(node.looks), node.weight.limit, node.sizes[::-1], node.unit),
            default=self.nodes[0],
        )

    @property
    def cohort_hypotheses(self) -> tuple[str, ...]:
        return tuple(name for node in self.nodes if node.by_cohort for name in node.names)

    def arm_of(self, name: str) -> str | None:
        """The arm that a hypothesis or a statistic is about: the first that it compares."""
        subject = next((s for s in self.statistics if s.name == name), None) or self.node(name)
        return subject.compares[0] if subject.compares else None

    def has_left(self, name: str, is_absent: Callable[[str], Any]) -> Any:
        """A statistic leaves with the last hypothesis of its arm. For truth values or arrays."""
        if name in self.hypotheses:
            return is_absent(name)
        own = self.bound_up_with(name) if self.arm_of(name) else ()
        return reduce(and_, map(is_absent, own), bool(own))

    def bound_up_with(self, name: str) -> tuple[str, ...]:
        """The hypotheses that leave with an arm, or with a result that is not among the best."""
        if arm := name if name in self.arms else self.arm_of(name):
            return tuple(h for n in self.nodes if arm in (n.compares or ()) for h in n.names)
        return self.node(name).names

    @property
    def combination(self) -> Combination | None:
        return self.design.combination

    @property
    def separate_trials(self) -> bool:
        return not self.design.is_familywise

    @property
    def methods(self) -> tuple[Method, ...]:
        """Every method that it uses."""
        design, rules = self.design, dict.fromkeys(node.boundary for node in self.nodes)
        every = design.weighting, design.combination, design.interim, *self.local_tests, *rules
        futility = [node.futility for node in self.nodes if node.futility]
        spending = (rule.spending for rule in futility)
        return tuple(filter(None, (*every, *self.families, *futility, *spending)))

    @property
    def has_futility(self) -> bool:
        return bool(self.futility_stop) or any(node.futility for node in self.nodes)

    @property
    def has_thresholds(self) -> bool:
        return self.has_futility or any(h.only_if for h in self.hypotheses.values())

    def futility_level(self, node: Node) -> Fraction:
        """The level at which its futility bounds are set."""
        return (node.weight.limit or 1) * self.alpha

    @property
    def joint_tests(self) -> tuple[LocalTest | Family, ...]:
        """Those that rest on the dependence between their members."""
        return *self.local_tests, *(family for family in self.families if family.is_step_up)

    @property
    def tests_intersections(self) -> bool:
        """Whether its boundaries belong to intersections, and to no level of one hypothesis."""
        return bool(self.local_tests and not self.combination) or self.design.weighting.mixes

    @property
    def is_adaptive(self) -> bool:
        """Whether planning it takes more than normal statistics on a graph."""
        return self.design.has_one_level or bool(self.design.interim or self.arms)

    @property
    def follows_patients(self) -> bool:
        """Whether it is planned from the survival of each arm."""
        return bool(self.arms) and not self.design.combined

    @property
    def secondaries(self) -> tuple[Node, ...]:
        """Beside arms, those that neither compare two of them nor are an intersection."""
        joint = {item.name for item in self.intersections}
        return tuple(n for n in self.nodes if self.arms and not n.compares and n.name not in joint)

    @property
    def has_own_assumptions(self) -> bool:
        """Whether its truth is about arms, populations or treatments, not hypotheses alone."""
        if self.design.combined:
            return any(statistic.complement for statistic in self.statistics)
        return bool(self.arms or self.statistics) or self.design.selects_arm

    @cached_property
    def hypotheses(self) -> Mapping[str, Hypothesis]:
        """Every hypothesis by name, in the order of declaration."""
        return MappingProxyType({h.name: h for node in self.nodes for h in node.members})

    @cached_property
    def _node_of(self) -> dict[str, Node]:
        return {name: node for node in self.nodes for name in node.names}

    def node(self, hypothesis: str) -> Node:
        """The node that holds a hypothesis."""
        if hypothesis not in self._node_of:
            remedy = suggestion(str(hypothesis), self._node_of)
            if any(family.name == hypothesis for family in self.families):
                remedy = "It is a family: name its members."
            raise GmcpError(f"The strategy has no hypothesis {hypothesis}. {remedy}")
        return self._node_of[hypothesis]

    @cached_property
    def _family_of(self) -> dict[str, Family]:
        return {h: f for f in self.families for name in f.names for h in self.node(name).names}

    def family(self, hypothesis: str) -> Family | None:
        return self._family_of.get(hypothesis)

    @cached_property
    def outline(self) -> Strategy:
        """The graph as it is written and drawn: each family is one node, under its own name."""
        if not self.families:
            return self
        nodes = {}
        for node in self.nodes:
            if f := self.family(node.name):
                whole = Hypothesis(f.name, f.label)
                looks = min((self.node(h).looks for h in f.names), key=lambda own: own[0].analysis)
                node = Node((whole,), ((f.name,),), f.weight, looks, f.label, span=f.span)
            nodes[node.name] = replace(node, requires=None)
        edges = tuple(edge for edge in self.arrows if edge.source in nodes)
        return replace(self, nodes=tuple(nodes.values()), transitions=edges, families=())

    def harm_rejects(self, hypothesis: str) -> bool:
        """Whether an extreme result in the wrong direction rejects it."""
        return self.sides == 2 and not self.hypotheses[hypothesis].needs_benefit

    def is_delayed(self, transition: Transition) -> bool:
        """Whether its alpha is kept from some look of the receiver."""
        return transition.start > self.node(transition.target).looks[0].analysis

    @property
    def initial_state(self) -> GraphState:
        nodes = *self.nodes, *self.outline.nodes
        share = self.design.level(self) / self.alpha if self.design.passes_alpha else 1
        weights = {n.name: {0: n.weight.limit * share} if n.weight.limit else {} for n in nodes}
        return GraphState(weights, self.outline.transitions)

    @cached_property
    def graph(self) -> networkx.DiGraph[str]:
        """The strategy as a frozen graph. Weights are exact, with `eps` at its limit."""
        import networkx  # a run does not need it, and it is slow to import

        graph: networkx.DiGraph[str] = networkx.DiGraph(name=self.title, alpha=self.alpha)
        families = {family.name: family for family in self.families}
        for node in self.outline.nodes:
            graph.add_node(
                node.name,
                weight=node.weight.limit,
                label=node.label,
                members=families.get(node.name, node).names,
                line=node.span.line,
            )
        for edge in self.outline.transitions:
            graph.add_edge(
                edge.source,
                edge.target,
                weight=edge.share.limit,
                share=str(edge.share),
                start=self.analyses[edge.start],
                line=edge.span.line,
            )
        networkx.freeze(graph)
        return graph

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the strategy's meaning, unchanged by comments, layout or order."""
        return self.signed or fingerprint_of(self)

    def __getstate__(self) -> dict[str, Any]:
        # Cached views cannot be pickled, and workers rebuild them on demand.
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def __repr__(self) -> str:
        return f"<Strategy {self.title or self.file!r}: {', '.join(self.hypotheses)}>"
