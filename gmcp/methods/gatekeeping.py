"""Gatekeeping for a chain of families, beyond the multistage procedure that any graph gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations

from gmcp.methods import by_keyword
from gmcp.methods.weighting.graphical import Graphical
from gmcp.model.conditions import Condition
from gmcp.model.families import Family, RankedTest
from gmcp.model.method import Paper, citing
from gmcp.model.papers import MARCUS
from gmcp.model.prose import Section, Sentences
from gmcp.model.strategy import Strategy

_JBS = "Journal of Biopharmaceutical Statistics"
# fmt: off
_RETESTING = Paper("Dmitrienko et al.", 2011, "Dmitrienko A, Kordzakhia G, Tamhane AC",
    "Multistage and mixture parallel gatekeeping procedures in clinical trials",
    _JBS, "21, 726–747")
_MIXTURE = Paper("Dmitrienko and Tamhane", 2011, "Dmitrienko A, Tamhane AC",
    "Mixtures of multiple testing procedures for gatekeeping applications in clinical trials",
    "Statistics in Medicine", "30, 1473–1488")
_MODIFIED = Paper("Dmitrienko et al.", 2016, "Dmitrienko A, Kordzakhia G, Brechenmacher T",
    "Mixture-based gatekeeping procedures for multiplicity problems with multiple sequences of "
    "hypotheses", _JBS, "26, 758–780")
# fmt: on
_Names = tuple[str, ...]
# Of an intersection: its members, the testable others, the weight that is left, and the tests.
_Part = tuple[_Names, set[str], Fraction, tuple[RankedTest, ...]]


@dataclass(frozen=True)
class Gatekeeping(Graphical):
    requirements: tuple[tuple[str, Condition], ...] = ()


class Retesting(Gatekeeping):
    """A family is retested at its own level. The full alpha would not do: an earlier family that
    retains a true hypothesis is using part of it."""

    keyword = "retesting"
    title = "gatekeeping with retesting"

    def retested_after(self, family: Family) -> _Names:
        later = self.chain[self.chain.index(family) + 1 :]
        return tuple(name for other in later for name in other.names)

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        yield Sentences.of(
            citing(
                "The strategy is a multistage gatekeeping procedure with retesting (Dmitrienko et "
                "al. 2011). The families are tested in order.",
                _RETESTING,
            ),
            "If the whole of the last is rejected, the one before is tested again at the level "
            "that it had, without truncation. This goes on backwards for as long as whole "
            "families are rejected.",
        )


class Mixture(Gatekeeping):
    keyword = "mixture"
    title = "mixture gatekeeping"
    mixes = True
    papers = (_MIXTURE,)
    _source = "a mixture gatekeeping procedure (Dmitrienko and Tamhane 2011)"
    _counts = (
        "Here $n$ is the size of the family. In the error fraction, $r$ counts all its members in "
        "the intersection, testable or not."
    )

    def counted(self, family: Family, testable: _Names) -> Family:
        """The family as its critical values and its error fraction count it."""
        return family

    def mixture(self) -> Mapping[_Names, tuple[RankedTest, ...]]:
        return _tests_by_intersection(self)

    def principle(self, strategy: Strategy) -> Iterator[Sentences]:
        yield Sentences.of(
            citing(f"The strategy is {self._source}.", *self.papers),
            citing(
                "A hypothesis is rejected when every intersection hypothesis that contains it is "
                "rejected (Marcus et al. 1976), and those that it requires have been.",
                MARCUS,
            ),
        )

    def sections(self, strategy: Strategy) -> Iterator[Section]:
        steps = (
            "Every intersection of the hypotheses is taken in turn. A hypothesis is testable there "
            "if it has no requirement, or one that testable hypotheses outside it would meet.",
            "The first family has the level $L = α$. Each later one has the level of the one "
            f"before, multiplied by 1 less that family’s error fraction. {self._counts}",
            "The intersection is rejected if the test of any family rejects its testable members.",
            "Family by family, a hypothesis is rejected if every intersection that contains it is "
            "rejected and its requirement is met.",
        )
        told = (Sentences.of(f"Step {k}. {step}") for k, step in enumerate(steps, 1))
        yield Section.of("Steps of the mixture procedure", *told)


class ModifiedMixture(Mixture):
    keyword = "modified mixture"
    title = "modified mixture gatekeeping"
    papers = (_MODIFIED,)
    _source = "a modified mixture gatekeeping procedure (Dmitrienko et al. 2016)"
    _counts = (
        "Here $n$ counts only the testable hypotheses of the family, and $r$ in the error fraction "
        "counts those of them that are in the intersection."
    )

    def counted(self, family: Family, testable: _Names) -> Family:
        return replace(family, names=testable)


@lru_cache(maxsize=4)
def _tests_by_intersection(mixture: Mixture) -> dict[_Names, tuple[RankedTest, ...]]:
    requires = dict(mixture.requirements)

    @cache
    def choices(place: int, testable: _Names, weight: Fraction) -> list[_Part]:
        family, found = mixture.chain[place], list[_Part]()
        counted = mixture.counted(family, testable)
        for size in range(len(family.names) + 1):
            for own in combinations(family.names, size):
                tested = tuple(name for name in own if name in testable)
                kept = counted.error_fraction(len(set(own) & set(counted.names)))
                tests = (counted.test_of(tested, weight),) if tested and weight else ()
                found.append((own, set(testable) - set(own), weight * (1 - kept), tests))
        return found

    rows: list[_Part] = [((), set(), Fraction(1), ())]
    for place, family in enumerate(mixture.chain):
        grown = []
        for members, others, weight, tests in rows:
            free = (h for h in family.names if h not in requires or requires[h].holds(others))
            for own, outside, rest, test in choices(place, tuple(free), weight):
                grown.append((members + own, others | outside, rest, tests + test))
        rows = grown
    return {members: tests for members, _, _, tests in rows}


GATEKEEPING = by_keyword(Retesting(), Mixture(), ModifiedMixture())
