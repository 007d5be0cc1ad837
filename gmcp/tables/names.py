"""From names as people write them to the strategy's own."""

import re
from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from functools import cache, lru_cache

from gmcp.common.errors import ResultsError
from gmcp.common.punctuation import plain
from gmcp.common.wording import listed, suggestion
from gmcp.model.endpoints import endpoint_of
from gmcp.model.quantities import analyses_of, quantities_of
from gmcp.model.strategy import Strategy
from gmcp.tables.cells import is_missing, unmarked
from gmcp.tables.files.grid import Unreadable, cell_of, is_figure, quoted
from gmcp.tables.roles import AMOUNTS, RESULTS, ROLES, ColumnMeaning, role_of

_LONGEST = 200
# Only separators inside a name are idle. R and SAS turn the prime of Es' into Es. and Es_,
# which must not be read as Es; nor is H1_1 the same as H11.
_IDLE = re.compile(r"(?<=[^\W\d_])[ _.-]+(?=[^\W_])|(?<=\d)[ _.-]+(?=[^\W\d_])| (?=')")
_PRIME = re.compile(r"[ _.]prime\b|`")
_JOINT = re.compile(r" at |[ _.@:/(\[-]+")
_PER_ARM = re.compile(r"[ _.]?\(?per[ _.]?(arm|group)\)?$", re.IGNORECASE)
_POSITION = re.compile(r"(?:(?:analysis|look|stage) ?)?([1-9][0-9]?)(?:\.0*)?", re.IGNORECASE)

# A hypothesis and an analysis.
Key = tuple[str, str]


class Names:
    """What a table may call the hypotheses and the analyses. No likeness is taken for a name."""

    def __init__(self, strategy: Strategy, columns: object = None) -> None:
        """`columns` gives the user's own header for a role."""
        self.strategy = strategy
        # What a result can be of, with its label. Here a statistic counts as a hypothesis.
        self.subjects = {name: h.label for name, h in strategy.hypotheses.items()}
        self.subjects |= {statistic.name: statistic.label for statistic in strategy.statistics}
        self.groups = _groups(strategy)
        self.looks = {name: analyses_of(strategy, name) for name in self.subjects}
        self.looks = dict.fromkeys(self.groups, strategy.analyses) | self.looks
        # The node whose plan its looks follow. The rest of a population has that of the whole.
        self.nodes = {name: strategy.node(name) for name in strategy.hypotheses}
        rests = {s.name: self.nodes[s.complement[0]] for s in strategy.statistics if s.complement}
        self.nodes |= rests
        self.endpoint = cache(lambda h: endpoint_of(strategy, rests[h].name if h in rests else h))
        # Their results are of one stage, unless a header says otherwise.
        self.staged = {*strategy.design.combined, *rests}
        self.quantities = quantities_of(strategy)
        # The roles that make a row a result.
        self.results = tuple(dict.fromkeys([*RESULTS, *(q.name for q in self.quantities)]))
        self._quantities = _index((q.name, q.name) for q in self.quantities)
        labels = ((label, name) for name, label in self.subjects.items() if label)
        both = (
            (spelling, name)
            for name, label in self.subjects.items()
            for spelling in (f"{label} ({name})", f"{name} ({label})", f"{name}: {label}")
        )
        self._hypotheses = _index(both) | _index(labels) | _index((h, h) for h in self.subjects)
        self._groups = _index((name, name) for name in self.groups)
        spelt_out = ((f"{name} analysis", name) for name in strategy.analyses)
        self._analyses = _index(spelt_out) | _index((name, name) for name in strategy.analyses)
        if not isinstance(columns := columns or {}, Mapping):
            raise ResultsError('columns: give the header for each role, as in {"p": "RAW_P"}.')
        self.chosen = {self._chosen(cell_of(role)): str(cell_of(t)) for role, t in columns.items()}

    def _chosen(self, role: str) -> ColumnMeaning:
        if found := self.role(role):
            return ColumnMeaning(found.role, scope=found.scope)
        raise ResultsError(f"No column has the role {quoted(role)}. {suggestion(role, ROLES)}")

    def with_counts(self) -> "Names":
        """For a table that needs no results, as it is read for its counts."""
        names = copy(self)
        names.results += AMOUNTS
        return names

    def role(self, header: str) -> ColumnMeaning:
        """As `role_of`, but the design's own quantities come first."""
        if self.strategy.design.selects_arm:
            header = _PER_ARM.sub("", header)
        spelt = self._quantities.get(_folded(header[:_LONGEST]), []) if self._quantities else []
        if header in spelt or len(spelt) == 1:
            return ColumnMeaning(header if header in spelt else spelt[0])
        return role_of(header)

    def role_in(self, cell: str) -> str:
        """The role that a cell names, unless it names a hypothesis or an analysis."""
        role = "" if not cell or is_figure(cell) else self.role(cell).role
        return "" if role and self.kind_of(cell) else role

    def kind_of(self, text: str) -> str:
        """`hypothesis` or `analysis`, if the text names one."""
        if self.find_hypothesis(text) or self.find_both(text):
            return "hypothesis"
        return "analysis" if self.find_analysis(text) else ""

    def find_hypothesis(self, text: str) -> str | None:
        return text if text in self.subjects else _only(self._hypotheses, text)

    def find_analysis(self, text: str) -> str | None:
        return text if text in self.strategy.analyses else _only(self._analyses, text)

    def find_both(self, text: str) -> tuple[str, str] | None:
        """A hypothesis and an analysis in one phrase: `S interim`, `S (final)`, `IA1: OS`."""
        text = text.rstrip(")]")
        found = set()
        for joint in _JOINT.finditer(text) if len(text) <= _LONGEST else ():
            left, right = text[: joint.start()], text[joint.end() :]
            # In Es._interim, the first mark may be all that is left of a prime.
            if len(joint[0]) > 1 and joint[0][0] in "._":
                continue
            for name, at in ((left, right), (right, left)):
                if (hypothesis := self.find_hypothesis(name)) and (held := self.find_analysis(at)):
                    found.add((hypothesis, held))
        return found.pop() if len(found) == 1 else None

    def hypothesis(self, text: str) -> str:
        if name := self.find_hypothesis(text):
            return name
        remedy = f"If it is no part of the strategy, leave it out with --ignore {quoted(text, 200)}"
        remedy = f"{nearest(text, self.subjects)} {remedy}."
        raise _unknown("hypothesis", text, self._hypotheses, remedy)

    def subject(self, text: str) -> tuple[str, str]:
        """A hypothesis, an arm or a population, with the analysis if the text names that too."""
        if name := self.find_hypothesis(text):
            return name, ""
        if both := self.find_both(text):
            return both
        name, _, analysis = map(str.strip, text.partition("@")) if "@" in text else (text, "", "")
        found = self.find_hypothesis(name) or _only(self._groups, name)
        return found or self.hypothesis(name), analysis

    def analysis(self, text: str) -> str:
        if name := self.find_analysis(text):
            return name
        # The nearest spelling is no guide here: to IA it would be `final`.
        remedy = f"Use {listed(self.strategy.analyses, 'or')}."
        raise _unknown("analysis", text, self._analyses, remedy)

    def earlier(self, key: Key) -> Key:
        """The look before. Its analysis is empty if there is none."""
        looks = self.looks[key[0]]
        return key[0], ("", *looks)[looks.index(key[1])]

    def planned(self, key: Key) -> Fraction | None:
        """The information of a look, if any boundary depends on it."""
        node, looks = self.nodes.get(key[0]), self.looks[key[0]]
        return node.looks[looks.index(key[1])].information if node and len(looks) > 1 else None

    def phrase(self, key: Key) -> str:
        return key[0] if len(self.looks[key[0]]) == 1 else " at ".join(key)

    def could_be_analysis(self, text: str) -> bool:
        return bool(self.find_analysis(text) or _POSITION.fullmatch(text))

    def look(self, hypothesis: str, text: str) -> str:
        """The analysis of a result. It may go unsaid only where the hypothesis has one look."""
        looks = self.looks[hypothesis]
        analysis = self.find_analysis(text)
        if analysis is None and is_missing(text):
            if len(looks) > 1:
                raise ResultsError(
                    f"{hypothesis} has looks at {listed(looks)}. Say at which analysis this "
                    "result was observed."
                )
            return looks[0]
        if analysis is None and (position := _POSITION.fullmatch(text)):
            analysis = self._numbered(hypothesis, int(position[1]))
        analysis = analysis or self.analysis(text)
        if analysis not in looks:
            raise ResultsError(
                f"{hypothesis} has no look at {analysis}. It is tested at {listed(looks)}: "
                "correct the analysis, or remove the result."
            )
        return analysis

    def _numbered(self, hypothesis: str, number: int) -> str | None:
        """A number counts the trial's analyses, or the hypothesis's looks: the two must agree."""
        analyses, looks = self.strategy.analyses, self.looks[hypothesis]
        if number <= len(looks) and looks[number - 1] != analyses[number - 1]:
            raise ResultsError(
                f"{number} could be the trial's analysis {analyses[number - 1]} or the look of "
                f"{hypothesis} at {looks[number - 1]}. Give the analysis by name."
            )
        return analyses[number - 1] if number <= len(analyses) else None


def _groups(strategy: Strategy) -> dict[str, tuple[str, ...]]:
    """The hypotheses of each arm and population, which can leave the trial together.

    A population is named by what tells its hypotheses from the other's: the F of PFS_F and OS_F.
    """
    words = {name: set(name.split("_")) for name in strategy.hypotheses}
    pairs = (statistic.complement for statistic in strategy.statistics if statistic.complement)
    populations = {word for whole, part in pairs for word in words[whole] ^ words[part]}
    groups = {word: tuple(h for h in words if word in words[h]) for word in populations}
    arms = filter(None, map(strategy.arm_of, strategy.hypotheses))
    groups |= {arm: strategy.bound_up_with(arm) for arm in arms}
    others = groups.keys() - {*words, *(statistic.name for statistic in strategy.statistics)}
    return {name: groups[name] for name in others if strategy.design.combined}


def nearest(text: str, known: Iterable[str]) -> str:
    """A suggestion, allowing for the prime that R or SAS made into a point or an underscore."""
    return suggestion(re.sub(r"[._](?=[ ._]|$)", "'", text), known)


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    text = _PRIME.sub("'", unmarked(" ".join(plain(text).split())).casefold())
    return _IDLE.sub("", text.replace('"', "''"))


def _index(spellings: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    index: dict[str, list[str]] = {}
    for spelling, name in spellings:
        index.setdefault(_folded(spelling), []).append(name)
    return index


def _only(index: dict[str, list[str]], text: str) -> str | None:
    names = index.get(_folded(text), []) if len(text) <= _LONGEST else []
    return names[0] if len(names) == 1 else None


def _unknown(what: str, text: str, index: dict[str, list[str]], remedy: str) -> ResultsError:
    if isinstance(text, Unreadable):
        return ResultsError(f"the {what} is {text}")
    if not text:
        return ResultsError(
            f"the {what} is not named. Name it in every row, also where cells are merged."
        )
    if several := index.get(_folded(text[:_LONGEST])):
        remedy = "Write the name as the strategy does, and give each a row of its own."
        return ResultsError(f"{quoted(text)} could be {listed(several, 'or')}. {remedy}")
    return ResultsError(f"the strategy has no {what} {quoted(text)}. {remedy}")
