"""What a file can state beyond a graph: intersections, statistics and an interim decision."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeAlias

from gmcp.common.errors import Span
from gmcp.common.wording import exact_number, listed
from gmcp.model.conditions import Condition
from gmcp.model.hypotheses import Look

BEST = "best"
MeasureKind: TypeAlias = Literal[
    "z", "conditional power", "predictive power", "merged predictive power", "probability"
]
# The part of a branch's first look that the interim statistic may account for.
LARGEST_SHARE_OF_FIRST_LOOK = Fraction(999, 1000)


@dataclass(frozen=True)
class Intersection:
    """A hypothesis that says that all its members are true."""

    name: str
    members: tuple[str, ...]


def alike_arms(pairs: Iterable[tuple[str, str]]) -> list[set[str]]:
    """The sets of arms that are alike if each of these pairs is."""
    groups: list[set[str]] = []
    for pair in map(set, pairs):
        joined = pair.union(*(group for group in groups if group & pair))
        groups = [group for group in groups if not group & pair] + [joined]
    return groups


@dataclass(frozen=True)
class Statistic:
    """An observed quantity that informs a decision and is never itself tested."""

    name: str
    label: str = ""
    # (whole, part), where it describes the patients of one population outside another.
    complement: tuple[str, str] | None = None
    span: Span = field(default=Span(), compare=False)
    # (arm, control), where it serves to choose among arms.
    compares: tuple[str, str] | None = None


class Populations(NamedTuple):
    """The names of a full population, its subgroup and the statistic for the rest."""

    whole: str
    part: str
    rest: str


def every_populations(statistics: Iterable[Statistic]) -> tuple[Populations, ...]:
    """One for each endpoint."""
    return tuple(Populations(*s.complement, s.name) for s in statistics if s.complement)


def populations_of(statistics: Iterable[Statistic], name: str = "") -> Populations | None:
    """Those that have this name among them; by default the first."""
    return next((each for each in every_populations(statistics) if name in ("", *each)), None)


@dataclass(frozen=True)
class Measure:
    """A figure computed at the interim."""

    kind: MeasureKind
    # A hypothesis, a statistic or BEST.
    subject: str
    # For `probability`: the posterior probability that the hazard ratio is above this.
    hazard_ratio: Fraction | None = None

    @property
    def is_predictive(self) -> bool:
        return self.kind in ("predictive power", "merged predictive power")

    @property
    def is_bayesian(self) -> bool:
        return self.is_predictive or self.kind == "probability"

    def __str__(self) -> str:
        worse = f" worse than {exact_number(self.hazard_ratio)}" if self.hazard_ratio else ""
        return f"{self.kind} of {self.subject}{worse}"


@dataclass(frozen=True)
class Inequality:
    measure: Measure
    relation: Literal["<", "<=", ">", ">="]
    threshold: Fraction

    def __str__(self) -> str:
        return f"{self.measure} {self.relation} {exact_number(self.threshold)}"


class Resize(NamedTuple):
    """The last stage grows until a conditional power is reached, or the trial has `most`."""

    measure: Measure
    target: Fraction
    most: Fraction


class Drop(NamedTuple):
    """Hypotheses that leave on a condition of their own, whichever path is taken."""

    # The arms or hypotheses as the file names them.
    names: tuple[str, ...]
    hypotheses: tuple[str, ...]
    when: Condition


@dataclass(frozen=True)
class Path:
    """One way of going on from the interim."""

    name: str
    # The hypotheses that go on: none to stop, or BEST alone.
    continues: tuple[str, ...]
    # Over the text of the decision's comparisons. None on the last path, which takes the rest.
    when: Condition | None = None
    # The later looks, in the unit of the plan, where their cumulative sizes differ from it.
    looks: tuple[Look, ...] = ()
    span: Span = field(default=Span(), compare=False)
    # Whether the file names it. Otherwise its name only repeats what it does.
    is_named: bool = False
    # With BEST: how many go on, and whose z ranks them, if not that of every hypothesis.
    keeps: int = 1
    among: tuple[str, ...] = ()
    resize: Resize | None = None
    # In place of `looks`, where each hypothesis has events of its own.
    own_looks: tuple[tuple[str, Look], ...] = ()

    def adapts(self, hypotheses: Iterable[str]) -> bool:
        """Whether it does anything but stop, or go on as planned."""
        is_resized = bool(self.looks or self.resize or self.own_looks)
        return is_resized or set(self.continues) not in (set(), set(hypotheses))

    @property
    def selects_best(self) -> bool:
        return self.continues == (BEST,)

    @property
    def ranking(self) -> str:
        """`best 2 of A, B and C`."""
        kept = f"{BEST} {self.keeps}" if self.keeps > 1 else BEST
        return f"{kept} of {listed(self.among)}" if self.among else BEST


@dataclass(frozen=True)
class Prior:
    """A normal prior for a log hazard ratio, with the information of so many events."""

    subject: str
    hazard_ratio: Fraction
    events: Fraction


@dataclass(frozen=True)
class EarlyEndpoint:
    """An endpoint known for more patients than the final one is at the interim."""

    sd: Fraction
    # With the final endpoint, within a patient.
    correlation: Fraction
    # At the interim, in the smallest of the treatment arms.
    patients: Fraction


@dataclass(frozen=True)
class InterimDecision:
    """`decide at`: the first path whose condition holds is the one to take."""

    analysis: int
    paths: tuple[Path, ...]
    comparisons: tuple[Inequality, ...] = ()
    # `rule`: the critical value allows for the decision as written; `any choice`: for any
    # choice of treatment from the interim data.
    adjustment: Literal["none", "rule", "any choice"] = "none"
    # For a branch: each hypothesis's final statistic with the interim statistic.
    correlations: tuple[tuple[str, Fraction], ...] = ()
    # Those of the hypotheses for which it follows from nested sizes.
    nested: tuple[str, ...] = field(default=(), kw_only=True)
    # In place of values: pairs of hypotheses, the first at least as correlated with the statistic.
    order: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)
    priors: tuple[Prior, ...] = ()
    # The subgroup's share of future events; by default its share at the interim.
    prevalence: Fraction | None = None
    # For a selection: the known standard deviation of the final endpoint.
    sd: Fraction | None = None
    # That serves planning alone, and each difference comes with its standard error.
    observed_errors: bool = field(default=False, kw_only=True)
    early: EarlyEndpoint | None = None
    span: Span = field(default=Span(), compare=False)
    drops: tuple[Drop, ...] = ()

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(dict.fromkeys(comparison.measure for comparison in self.comparisons))

    def reads(self, hypotheses: Collection[str]) -> tuple[Measure, ...]:
        """Its measures, and the z of all among which it looks for the best."""
        ranked = [h for path in self.paths if path.selects_best for h in path.among or hypotheses]
        if Measure("z", BEST) in self.measures:
            ranked += self.among or hypotheses
        return tuple(dict.fromkeys([*self.measures, *(Measure("z", name) for name in ranked)]))

    @property
    def selects_best(self) -> bool:
        return any(path.selects_best for path in self.paths)

    @property
    def among(self) -> tuple[str, ...]:
        """All that its paths rank by name."""
        return tuple(dict.fromkeys(name for path in self.paths for name in path.among))

    @property
    def resizes(self) -> bool:
        return any(path.resize for path in self.paths)


@dataclass(frozen=True)
class InterimReport:
    """The interim decision: the figures behind it, what they call for and what was done."""

    analysis: str
    # (what it is, its value)
    figures: tuple[tuple[str, float], ...]
    # The path that the rule gives; None where a rejection has ended the trial first.
    recommended: Path | None
    # The hypotheses that go on along that path, with `best` resolved.
    continues: tuple[str, ...]
    # Whether the error control rests on the rule being followed.
    binding: bool
    # The hypotheses that did go on, or None while later results do not show it.
    taken: tuple[str, ...] | None = None
    # The cumulative size at the last look, where the path works it out.
    size: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "analysis": self.analysis,
            "figures": dict(self.figures),
            "recommended": self.recommended.name if self.recommended else None,
            "continues": list(self.continues),
            "binding": self.binding,
            "taken": None if self.taken is None else list(self.taken),
            "size": self.size,
        }


@dataclass(frozen=True)
class EarlyStop:
    """The end of an adaptive trial before its last look."""

    analysis: str
    # `efficacy`: a rejection ended it. `futility`: no hypothesis went on.
    cause: Literal["efficacy", "futility"]
