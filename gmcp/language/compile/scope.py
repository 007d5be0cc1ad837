"""What the statements of one file can refer to, and the checks that they all share.

A statement is compiled by a function of the scope, its line and any context. `statement` or
`setting` finds the line, and `optional` or `each` calls the function, so that its failure hides
no other fault:

    ratio = scope.optional(Scope.ratio, scope.setting(hypothesis, "the allocation", "allocation"))
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar, TypeVarTuple

from lark import Token

from gmcp.common.errors import Span
from gmcp.common.wording import exact_number, shortened, suggestion
from gmcp.language.compile.arithmetic import TOO_LARGE, Arithmetic, expression_text
from gmcp.language.faults import Abandoned, Faults, Syntax
from gmcp.language.syntax.parse import Parsed, parse
from gmcp.language.syntax.tokens import RESERVED
from gmcp.language.syntax.trees import (
    branches,
    expression_in,
    leaves,
    members_of,
    names_in,
    own_settings,
)
from gmcp.model.conditions import Condition
from gmcp.model.exact import Exact, exact_text, is_negative, is_too_large, leading_term
from gmcp.model.hypotheses import Share

T = TypeVar("T")
Context = TypeVarTuple("Context")


class Range(NamedTuple):
    """The values that a number may take."""

    holds: Callable[[Fraction], bool]
    # It completes "It must be".
    rule: str
    # Other numbers go into floats, and so must lie between 1e-100 and 1e100.
    of_any_size: bool = False
    # Whether a value that is too large may be a percentage that lacks its sign.
    takes_percentage: bool = False

    def or_percentage(self) -> Range:
        return self._replace(takes_percentage=True)

    def remedy(self, expression: Syntax | Token) -> str:
        remedy, typed = f"It must be {self.rule}.", expression_text(expression)
        is_plain = typed.replace(".", "", 1).isdecimal()
        if self.takes_percentage and is_plain and self.holds(Fraction(typed) / 100):
            remedy += f" If it is a percentage, write {typed}%."
        return remedy


def between(low: int, high: int) -> Range:
    return Range(lambda value: low < value < high, f"between {low} and {high}")


def from_to(low: int, high: int) -> Range:
    """With both ends."""
    return Range(lambda value: low <= value <= high, f"between {low} and {high}")


ANY = Range(lambda _: True, "a number")
POSITIVE = Range(lambda value: value > 0, "above 0")
NOT_NEGATIVE = Range(lambda value: value >= 0, "at least 0")


class Scope:
    def __init__(self, parsed: Parsed, faults: Faults) -> None:
        self.parsed, self.faults = parsed, faults
        self.error, self.warning = faults.error, faults.warning
        # A declaration that is missing or misspelt is one fault, however often it is used.
        self._missing: set[tuple[str, str]] = set()
        self.arithmetic = Arithmetic(self.statements("let"), parsed.lost_words, faults)
        listing = self.statement("the list of analyses", "analyses")
        names = self.distinct(names_in(listing), "the analysis") if listing else ["final"]
        self.analyses = tuple(map(str, names))
        # Each hypothesis's node.
        self.node_of = self._declare_hypotheses()
        # Each family's statement, and the family of each hypothesis that one lists.
        self.families: dict[str, Syntax] = {}
        self.family_of = self._declare_families()
        self.defaults = self.statement("`every hypothesis`", "defaults")
        alpha = self.statements("familywise_alpha")
        self.sides = 2 if alpha and leaves(alpha[0])[0].startswith(("two", "2")) else 1

    # Finding lines

    def statements(self, *kinds: str) -> list[Syntax]:
        return [statement for statement in self.parsed.statements if statement.data in kinds]

    def settings(self, hypothesis: Syntax, *kinds: str) -> list[Syntax]:
        """The lines of these kinds in a hypothesis's block, or else in `every hypothesis`."""
        return own_settings(hypothesis, *kinds) or own_settings(self.defaults, *kinds)

    def only(self, found: list[Syntax], what: str) -> Syntax | None:
        """The one line of a kind that may not be repeated."""
        for repeat in found[1:]:
            message = f"{what} is already stated on line {found[0].meta.line}"
            self.error("repeated-statement", repeat, message, "Remove one of them.")
        return found[0] if found else None

    def statement(self, what: str, *kinds: str) -> Syntax | None:
        return self.only(self.statements(*kinds), what)

    def setting(self, hypothesis: Syntax, what: str, *kinds: str) -> Syntax | None:
        return self.only(
            self.settings(hypothesis, *kinds), f"{what} of {members_of(hypothesis)[0]}"
        )

    def is_incomplete(self, block: Syntax) -> bool:
        """Whether a line of the block did not parse, so that what it lacks is no new fault."""
        inherits = block.data == "hypothesis"
        if inherits and "every" in self.parsed.lost_words:
            return True
        blocks = [block, self.defaults] if inherits and self.defaults else [block]
        return any(each.meta.start_pos in self.parsed.incomplete for each in blocks)

    # Compiling them

    def each(
        self, compile: Callable[[Scope, Syntax, *Context], T], lines: list[Syntax], *rest: *Context
    ) -> tuple[T, ...]:
        """What the lines compile to, less those that are at fault."""
        return tuple(self.faults.each(lambda line: compile(self, line, *rest), lines))

    def optional(
        self, compile: Callable[[Scope, Syntax, *Context], T], line: Syntax | None, *rest: *Context
    ) -> T | None:
        """What the line compiles to; None if it is absent or at fault."""
        return next(iter(self.each(compile, [line] if line else [], *rest)), None)

    # Names

    def distinct(self, names: Iterable[Token], what: str) -> list[Token]:
        """The names without their repeats, which are reported."""
        first: dict[str, Token] = {}
        for name in names:
            if name in first:
                message = f"{what} {shortened(name)} is already on line {first[name].line}"
                self.error("repeated-name", name, message, "Remove or rename one of them.")
            first.setdefault(name, name)
        return list(first.values())

    def known(
        self, name: Token, names: Collection[str], what: str, hints: Mapping[str, str] = {}
    ) -> str:
        """`hints` has the remedy for names, in lower case, that users are likely to try."""
        if name in names:
            return str(name)
        if name in self.parsed.lost_words:
            raise Abandoned
        if what in ("hypothesis", "analysis"):
            self._once(what, name)
        remedy = hints.get(name.lower()) or suggestion(name, names) or f"Declare the {what} first."
        if what == "hypothesis" and names and name.lower() not in map(str.lower, names):
            remedy += f" If it is a further one, declare it: hypothesis {shortened(name)}"
        raise self.error("unknown-name", name, f"there is no {what} {shortened(name)}", remedy)

    def _once(self, what: str, name: str = "") -> None:
        if (what, name) in self._missing:
            raise self.faults.repeat()
        self._missing.add((what, name))

    def hypothesis(self, name: Token) -> str:
        if name in self.families and name not in self.node_of:
            message = f"{name} is a family, not a hypothesis"
            raise self.error("unknown-name", name, message, "Name its members here.")
        return self.known(name, self.node_of, "hypothesis")

    def hypotheses(self, names: Iterable[Token]) -> tuple[str, ...]:
        return tuple(self.faults.all(self.hypothesis, list(names)))

    def with_members(self, names: Iterable[Token]) -> list[Token]:
        """Each family gives way to its members."""
        own = (names_in(self.families[n]) if n in self.families else [n] for n in names)
        return [name for members in own for name in members]

    def node(self, name: Token) -> str:
        """A node, which goes by the name of its first member."""
        node = self.node_of[self.hypothesis(name)]
        if node != name:
            message = f"{name} is a member of the node {node}, not a node of its own"
            raise self.error("member-name", name, message, f"Write {node} here.")
        return node

    def nodes(self, names: Iterable[Token]) -> tuple[str, ...]:
        return tuple(self.faults.all(self.node, list(names)))

    def graph_node(self, name: Token) -> str:
        """A family, or a node that is in none."""
        if family := self.family_of.get(self.node_of.get(name, "")):
            message = f"{name} is a member of the family {family}, not a node of its own"
            raise self.error("member-name", name, message, f"Write {family} here.")
        if name in self.families:
            return str(name)
        if name not in self.node_of:
            self.known(name, [*self.node_of, *self.families], "hypothesis")
        return self.node(name)

    def graph_nodes(self, names: Iterable[Token]) -> tuple[str, ...]:
        return tuple(self.faults.all(self.graph_node, list(names)))

    def analysis(self, name: Token) -> int:
        if name not in self.analyses and "analyses" in self.parsed.lost_words:
            raise Abandoned
        if name not in self.analyses and not self.statements("analyses"):
            self._once("analyses")
            lines = (at for line in self.parsed.statements for at in line.find_data("looks"))
            longest = max(map(branches, lines), key=len, default=[])
            names = ", ".join(leaves(look)[0] for look in longest) if longest[1:] else "NAME, NAME"
            remedy = f"List all the analyses, in order, on a line of their own: analyses {names}"
            raise self.error("unknown-name", name, f"there is no analysis {name}", remedy)
        return self.analyses.index(self.known(name, self.analyses, "analysis"))

    def condition(self, line: Syntax) -> Condition:
        tree = branches(line, "any_of")[0]
        terms = [c for part in tree.find_data("all_of") for c in part.children]
        self.faults.all(
            self._term, [t for t in terms if isinstance(t, Token) or t.data != "any_of"]
        )
        return joined(tree, self._term)

    def _term(self, term: Syntax | Token) -> Condition | str:
        """A family's bare name stands for all of it, where that is what passes its alpha on."""
        *words, name = [term] if isinstance(term, Token) else leaves(term)
        if not words and name not in self.families:
            return self.hypothesis(name)
        family = self.families[self.known(name, self.families, "family")]
        is_truncated = any(map(branches, own_settings(family, "family_test")))
        if words not in (["any"], ["all"]) and (words or is_truncated):
            message = f"this does not say how much of {name} must be rejected"
            remedy = f"Write `any of {name}` or `all of {name}`."
            raise self.error("ambiguous-condition", term, message, remedy)
        members = self.hypotheses(names_in(family))
        return Condition("or" if words == ["any"] else "and", members)

    def _declare_families(self) -> dict[str, str]:
        statements = self.statements("family")
        for name in self.distinct((leaves(family)[0] for family in statements), "the family"):
            self.families[str(name)] = next(s for s in statements if leaves(s)[0] is name)
            if name in RESERVED or name in self.node_of:
                message = f"{name} cannot name a family, because it has another meaning"
                self.error("repeated-name", name, message, "Choose another name.")
        owners = [(h, name) for name, family in self.families.items() for h in names_in(family)]
        self.distinct((member for member, _ in owners), "the family member")
        return {str(member): family for member, family in reversed(owners)}

    def _declare_hypotheses(self) -> dict[str, str]:
        nodes = [members_of(statement) for statement in self.statements("hypothesis")]
        for name in self.distinct((name for node in nodes for name in node), "the hypothesis"):
            if name in RESERVED:
                message = f"`{name}` cannot name a hypothesis"
                self.error("reserved-name", name, message, "Choose another name.")
        node_of: dict[str, str] = {}
        for node in nodes:
            node_of |= {str(name): str(node[0]) for name in node if name not in node_of}
        return node_of

    # Numbers. Each takes an expression, or a line that starts with one.

    def number(self, line: Syntax | Token, what: str, allowed: Range = ANY) -> Fraction:
        expression = line if isinstance(line, Token) else expression_in(line)
        value = self.arithmetic.value(expression)
        if not isinstance(value, Fraction):
            remedy = "Use a number: eps is for weights and transitions."
            raise self.error("misplaced-eps", expression, f"{what} cannot involve eps", remedy)
        if not allowed.holds(value):
            message = f"{what} is {exact_number(value)}"
            raise self.error("out-of-range", expression, message, allowed.remedy(expression))
        if not allowed.of_any_size:
            self._check_size(expression, what, value)
        return value

    def positive(self, line: Syntax | Token, what: str) -> Fraction:
        return self.number(line, what, POSITIVE)

    def share(self, line: Syntax, what: str) -> Share:
        expression = expression_in(line)
        value = self.arithmetic.value(expression)
        if is_negative(value) or is_negative(Fraction(1) - value):
            remedy = from_to(0, 1).or_percentage().remedy(expression)
            raise self.error("out-of-range", expression, f"{what} is {exact_text(value)}", remedy)
        self._check_size(expression, what, value, "Write `eps` for an infinitesimal share.")
        return Share(value, expression_text(expression))

    def _check_size(self, place: Syntax | Token, what: str, value: Exact, advice: str = "") -> None:
        if value and not Fraction(1, 10**100) < abs(leading_term(value)[0]) < 10**100:
            remedy = f"It must lie between 1e-100 and 1e100 in size. {advice}".strip()
            raise self.error("limit", place, f"{what} is {exact_text(value)}", remedy)

    def allocation(self, line: Syntax) -> tuple[Fraction, ...]:
        """The parts of a ratio such as 2:1."""
        return tuple(self.positive(part, "a part of the allocation") for part in branches(line))

    def ratio(self, line: Syntax) -> Fraction:
        """The allocation of one comparison: patients on treatment per patient on control."""
        parts = self.allocation(line)
        if len(parts) != 2:
            remedy = "The form is: allocation TREATMENT:CONTROL"
            raise self.error("allocation", line, "a comparison has two arms", remedy)
        return parts[0] / parts[1]

    def excess(self, shares: Iterable[tuple[Share, Span]]) -> tuple[int | None, Exact]:
        """The index of the share that takes their sum past 1, if one does, and the whole sum."""
        whole: Exact = Fraction(0)
        over = None
        for k, (share, place) in enumerate(shares):
            whole = whole + share.value
            if is_too_large(whole):
                message = f"the sum {TOO_LARGE}"
                raise self.faults.fatal("limit", place, message, "Use simpler shares.")
            if over is None and is_negative(Fraction(1) - whole):
                over = k
        return over, whole


def scope_of(text: str) -> Scope:
    """For a text that has compiled, and is to be searched or rewritten."""
    faults = Faults(text, "")
    return Scope(parse(text, faults), faults)


def joined(tree: Syntax, name: Callable[[Syntax | Token], Condition | str]) -> Condition:
    """A tree of `and` and `or` as a condition over the names of its leaves."""

    def build(part: Syntax | Token) -> Condition | str:
        if isinstance(part, Token) or not part.data.startswith(("any_", "all_")):
            return name(part)
        operator: Literal["and", "or"] = "or" if part.data.startswith("any_") else "and"
        terms: list[Condition | str] = []
        for term in map(build, part.children):
            alike = isinstance(term, Condition) and term.operator == operator
            terms += term.terms if alike and isinstance(term, Condition) else [term]
        return terms[0] if len(terms) == 1 else Condition(operator, tuple(terms))

    whole = build(tree)
    return Condition("and", (whole,)) if isinstance(whole, str) else whole
