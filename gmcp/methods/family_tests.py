"""The tests of a family, truncated as by Dmitrienko, Tamhane and Wiens (2008)."""

from collections.abc import Iterator
from fractions import Fraction

from gmcp.common.errors import Objection
from gmcp.common.wording import listed
from gmcp.methods import by_keyword
from gmcp.methods.local_tests.hochberg import Hochberg
from gmcp.methods.local_tests.step_up import negative_correlation, positive_dependence
from gmcp.model import limits
from gmcp.model.families import Family
from gmcp.model.hypotheses import Node
from gmcp.model.method import Paper
from gmcp.model.strategy import Strategy

# fmt: off
_HOLM = Paper("Holm", 1979, "Holm S", "A simple sequentially rejective multiple test procedure",
              "Scandinavian Journal of Statistics", "6, 65–70")
_HOMMEL = Paper("Hommel", 1988, "Hommel G", "A stagewise rejective multiple test procedure based "
                "on a modified Bonferroni test", "Biometrika", "75, 383–386")
_MULTISTAGE = Paper("Dmitrienko et al.", 2008, "Dmitrienko A, Tamhane AC, Wiens BL",
                    "General multistage gatekeeping procedures", "Biometrical Journal",
                    "50, 667–677")
# fmt: on


class HolmFamily(Family):
    keyword, formula, citation = "holm", "1/k", "Holm (1979)"
    is_step_up = False
    papers = _HOLM, _MULTISTAGE

    def share(self, rank: int, count: int) -> Fraction:
        return Fraction(1, count)

    def steps(self, below: str) -> Iterator[str]:
        yield f"If the smallest p-value is {below} $c_{{1}}$, its hypothesis is rejected."
        yield (
            "After each rejection the next smallest is compared with the next critical value. "
            "Testing stops at the first that fails, which is retained with all that follow it."
        )


class StepUpFamily(Family):
    def assumptions(self, strategy: Strategy) -> Iterator[str]:
        return positive_dependence(strategy)

    def objections(self, strategy: Strategy) -> Iterator[Objection]:
        nodes, found = list(map(strategy.node, self.names)), None
        if several := [node.name for node in nodes if _has_interim_test(node)]:
            reason = "Its error control over repeated looks is not established in general."
            found = "no-error-control", f"{listed(several)}, with several looks", reason
        elif gates := [node.heading for node in nodes if len(node.names) > 1]:
            found = "not-offered", gates[0], "It ranks one p-value from each member."
        elif len({node.looks[-1].analysis for node in nodes}) > 1:
            reason = "It ranks all their p-values at once, so test them all at the last of these."
            found = "not-offered", "members at different analyses", reason
        elif len(nodes) > limits.RANKED_MEMBERS:
            found = "limit", f"{len(nodes)} members", f"The limit is {limits.RANKED_MEMBERS}."
        elif pair := negative_correlation(strategy, self.names):
            reason = "It assumes positive dependence."
            found = "no-error-control", f"{listed(pair.pair)}, with a negative correlation", reason
        if found:
            message = f"{self.title}'s test in {self.name} cannot be used for {found[1]}"
            yield Objection(found[0], self.span, message, f"{found[2]} `test holm` can be used.")


def _has_interim_test(node: Node) -> bool:
    return not all(look.futility_only for look in node.looks[:-1])


class HochbergFamily(StepUpFamily):
    keyword, formula, citation = "hochberg", "1/(k − i + 1)", "Hochberg (1988)"
    papers = *Hochberg.papers, _MULTISTAGE

    def share(self, rank: int, count: int) -> Fraction:
        return Fraction(1, count - rank + 1)

    def steps(self, below: str) -> Iterator[str]:
        yield f"If the largest p-value is {below} $c_{{n}}$, the whole family is rejected."
        yield (
            "Otherwise its hypothesis is retained, and the next largest is compared with the "
            "critical value before, and so on. The first that succeeds is rejected, together with "
            "all that have smaller p-values."
        )


class HommelFamily(StepUpFamily):
    keyword, formula, citation = "hommel", "i/k", "Hommel (1988)"
    papers = _HOMMEL, _MULTISTAGE

    def share(self, rank: int, count: int) -> Fraction:
        return Fraction(rank, count)

    def steps(self, below: str) -> Iterator[str]:
        yield (
            "For each $k$ from 1 to $n$, the $k$ largest p-values are rejected as a set if, for "
            f"some $i$, the $i$th smallest of them is {below} $L (τi/k + (1 − τ)/n)$."
        )
        yield "If every one of these sets is rejected, so is the whole family."
        yield (
            "Otherwise let $h$ be the size of the largest set that is not. Each hypothesis whose "
            f"p-value is {below} $c_{{n−h+1}}$ is rejected, and the others are retained."
        )


FAMILY_TESTS = by_keyword(HolmFamily(), HochbergFamily(), HommelFamily())
