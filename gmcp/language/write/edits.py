"""Small edits of a strategy's text, which leave the rest of it, and every comment, as it is.

They need only that the text parses. So weights that do not yet sum to 1 can be mended one by one.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, product
from typing import NamedTuple

from gmcp.common.errors import GmcpError, Span, printable
from gmcp.common.wording import shortened
from gmcp.language.compile.arithmetic import as_let
from gmcp.language.compile.scope import Scope, scope_of
from gmcp.language.compile.transitions import start_of
from gmcp.language.faults import Syntax, span_of
from gmcp.language.syntax.parse import statements_of
from gmcp.language.syntax.tokens import as_name, spliced, tokenize
from gmcp.language.syntax.trees import (
    arrows_in,
    branch,
    branches,
    expression_in,
    leaves,
    members_of,
    names_in,
    own_settings,
)
from gmcp.language.write.format import string_literal

# The lines that state a topic of the meaning, where the first letters do not tell.
_LINES = {
    "families": ("family",),
    "alpha": ("familywise_alpha",),
    "sides": ("familywise_alpha",),
    "weight": ("weight", "level"),
    "unit": ("looks",),
    "spending": ("spend", "boundary"),
    "spending_time": ("fixed_time", "minimum_time", "borrowed_time"),
    "tests": ("local_test",),
}


class Written(NamedTuple):
    """A weight, a level, a share or a `let` as it is written, or a member's family, and where."""

    kind: str
    names: tuple[str, ...]
    value: str
    line: int


class EditedText:
    """A text with plain line ends. Each edit returns the new text."""

    def __init__(self, text: str) -> None:
        try:
            self._text, self._statements = text, statements_of(text)
        except GmcpError:
            message = "Part of the text cannot be read. Mend the marked lines first."
            raise GmcpError(message) from None
        self._nodes = {str(members_of(s)[0]): s for s in self._all("hypothesis")}
        self._nodes |= {str(leaves(s)[0]): s for s in self._all("family")}
        self.family_of = {str(h): leaves(s)[0] for s in self._all("family") for h in names_in(s)}
        self._members = {h: self._nodes.pop(h) for h in self.family_of if h in self._nodes}
        self._lets = {str(leaves(s)[0]): s for s in self._all("let")}

    def outline(self) -> Iterator[Written]:
        for name, node in self._nodes.items():
            own = own_settings(node, "weight", "level")
            value = self._written(expression_in(own[0])) if own else ""
            yield Written(str(own[0].data) if own else "weight", (name,), value, node.meta.line)
        for name, member in self._members.items():
            yield Written("member", (name,), str(self.family_of[name]), member.meta.line)
        for line in self._all("transition"):
            for pair, share in self._shares(line).items():
                yield Written("share", pair, share, line.meta.line)
        for name, line in self._lets.items():
            expression = expression_in(line)
            is_derived = any(expression.scan_values(lambda token: token in self._lets))
            kind = "formula" if is_derived else "let"
            yield Written(kind, (name,), self._written(expression), line.meta.line)

    def with_hypothesis(self, typed: str, label: str, weight: str) -> str:
        if not (name := as_name(typed)):
            raise GmcpError(f'"{shortened(typed)}" cannot name a hypothesis. Try H3 or OS_low.')
        if name in self._nodes or any(name in members_of(s) for s in self._all("hypothesis")):
            raise GmcpError(f"There is a hypothesis {name} already. Choose another name.")
        line = f"hypothesis {name}"
        line += f" {string_literal(printable(label))}" if label else ""
        line += f" {{ weight {_arithmetic(weight)} }}" if weight else ""
        added = EditedText(self._after(self._all("hypothesis"), line))
        # A layout must hold every node.
        rows = [leaves(row) for layout in self._all("layout") for row in branches(layout)]
        return added.with_layout([*rows, [name]]) if rows else added._text

    def with_weight(self, name: str, value: str) -> str:
        """Where the node states its level, as `alpha 0.01`, the value is a level too."""
        node, value = _known(self._nodes, name), _arithmetic(value)
        if own := own_settings(node, "weight", "level"):
            return self._replaced(expression_in(own[0]), value)
        block = branch(node, "settings")
        if block is None:
            return self._inserted(node.meta.end_pos, f" {{ weight {value} }}")
        if not block.children:
            return self._replaced(block, f"{{ weight {value} }}")
        first = branches(block)[0]
        return self._inserted(first.meta.start_pos, f"weight {value}{self._separator(first)}")

    def with_share(self, source: str, target: str, value: str) -> str:
        """Adds the arrow if there is none, and removes it if the value is empty."""
        if _known(self._nodes, source) is _known(self._nodes, target):
            raise GmcpError(f"{source} cannot pass alpha to itself. Choose another hypothesis.")
        value, pair, lines = value and _arithmetic(value), (source, target), self._all("transition")
        line = next((line for line in lines if pair in self._shares(line)), None)
        if line is None:
            arrow = f"{source} -> {target} : {value}"
            return self._after(lines or self._all("hypothesis"), arrow) if value else self._text
        shares, stated, delay = self._shares(line), branch(line, "share"), branch(line, "delay")
        if stated and value and len(shares) == 1:
            return self._replaced(expression_in(stated), value)
        # A short form is written out, so that its other arrows keep their shares.
        parts, ending = [], f" {self._written(delay)}" if delay else ""
        arrows = [(*ends, share) for ends, share in (shares | {pair: value}).items() if share]
        for (start, share), alike in groupby(arrows, lambda arrow: (arrow[0], arrow[2])):
            ends = [arrow[1] for arrow in alike]
            each = " each" if len(ends) > 1 else ""
            parts.append(f"{start} -> {', '.join(ends)} : {share}{each}{ending}")
        return self._replaced(line, "\n".join(parts))

    def with_let(self, name: str, value: str) -> str:
        return self._replaced(expression_in(_known(self._lets, name)), _arithmetic(value))

    def with_assumptions(self) -> str:
        names = [name for node in self._all("hypothesis") for name in members_of(node)]
        lines = "".join(f"  {name}: power 80%\n" for name in names)
        comment = (
            "# Put in each hypothesis's own power, when it is tested alone at the full alpha,\n"
            "# or its effect, as in `hazard ratio 0.7`. Add lines such as `correlation A, B = 0.5`."
        )
        return self._after([], f"{comment}\nassume {{\n{lines}}}")

    def with_layout(self, rows: Sequence[Sequence[str]]) -> str:
        lines = [", ".join(row) for row in rows]
        old = [row for layout in self._all("layout") for row in branches(layout)]
        if not old:
            block = "\n  ".join(["layout {", *lines]) + "\n}"
            empty = self._all("layout")
            return self._replaced(empty[0], block) if empty else self._after([], block)
        # Row by row, from the last, so that each comment stays where it is.
        last, edited = len(old) - 1, self
        lines = [*(lines + [""] * last)[:last], self._separator(old[-1]).join(lines[last:])]
        for row, line in reversed(list(zip(old, lines, strict=True))):
            edited = EditedText(edited._replaced(row, line))
        return edited._text

    def _all(self, kind: str) -> list[Syntax]:
        return [statement for statement in self._statements if statement.data == kind]

    def _shares(self, line: Syntax) -> dict[tuple[str, str], str]:
        stated = branch(line, "share")
        shares: dict[tuple[str, str], str] = {}
        for sources, targets in arrows_in(line):
            equal = f"1/{len(targets)}" if len(targets) > 1 else "1"
            share = self._written(expression_in(stated)) if stated else equal
            shares |= {(str(s), str(t)): share for s, t in product(sources, targets)}
        return shares

    def _written(self, tree: Syntax) -> str:
        return self._text[tree.meta.start_pos : tree.meta.end_pos]

    def _separator(self, line: Syntax) -> str:
        """What parts this line of a block from another one."""
        before = self._text[: line.meta.start_pos].rpartition("\n")[2]
        return "; " if before.strip() else f"\n{before}"

    def _replaced(self, tree: Syntax, new: str) -> str:
        """Comments from inside it follow it. A line that is left empty goes."""
        before, after = self._text[: tree.meta.start_pos], self._text[tree.meta.end_pos :]
        new += "".join(f"  {t}\n" for t in tokenize(self._written(tree)) if t.type == "COMMENT")
        if not new and after.lstrip(" ").startswith(";"):
            after = after.lstrip("; ")
        if not new and before.rstrip(" ").endswith("\n") and after.startswith("\n"):
            return before.rstrip(" ") + after[1:]
        return before + new + (after.removeprefix("\n") if new.endswith("\n") else after)

    def _inserted(self, position: int, new: str) -> str:
        return self._text[:position] + new + self._text[position:]

    def _after(self, statements: list[Syntax], new: str) -> str:
        """On a line after the last of them, or else at the end."""
        end = self._text.find("\n", statements[-1].meta.end_pos) if statements else -1
        if end < 0 or any(s.meta.start_pos < end < s.meta.end_pos for s in self._statements):
            return f"{self._text.rstrip()}\n\n{new}\n".lstrip("\n")
        return self._inserted(end, f"\n{new}")


def _known(statements: dict[str, Syntax], name: str) -> Syntax:
    if name not in statements:
        raise GmcpError(f"The text no longer has {shortened(name)}.")
    return statements[name]


def _arithmetic(value: str) -> str:
    if not as_let(value):
        raise GmcpError(f'"{shortened(value)}" is not a number. Write one such as 0.3 or 1/3.')
    return value.strip()


def renamed(text: str, names: Mapping[str, str]) -> str:
    return spliced(text, ((token, names[token]) for token in tokenize(text) if token in names))


def with_analysis(text: str, name: str, place: int) -> str:
    """A delay such as `from 2` gets the name of its analysis, whose number may change."""
    scope = scope_of(text)
    analyses = names_in(scope.statements("analyses")[0])
    edits = [(analyses[place], f"{name}, {analyses[place]}")]
    for delay in (d for line in scope.parsed.statements for d in line.find_data("delay")):
        stage, start = leaves(delay)[0], start_of(scope, delay)
        # From the first analysis is no delay, and must stay none.
        edits.append((stage, analyses[start] if start else "1"))
    return spliced(text, edits)


def with_look(text: str, hypothesis: str, look: str, place: int) -> str:
    """A hypothesis that has the looks of `every hypothesis` gets a line of its own."""
    scope = scope_of(text)
    statement = _block(scope, hypothesis)
    line = scope.settings(statement, "looks")[0].meta
    start = branches(scope.settings(statement, "looks")[0])[place].meta.start_pos
    if statement.meta.start_pos < start < statement.meta.end_pos:
        return f"{text[:start]}{look}, {text[start:]}"
    own = f"{text[line.start_pos : start]}{look}, {text[start : line.end_pos]}"
    block = branch(statement, "settings")
    start = block.meta.start_pos + 1 if block else statement.meta.end_pos
    return text[:start] + (f" {own};" if block else f" {{ {own} }}") + text[start:]


def line_of(text: str, topic: str, hypothesis: str) -> Span:
    """Where a topic is stated, for a hypothesis or for all; or else the nearest place."""
    scope = scope_of(text)
    trees = (tree for statement in scope.parsed.statements for tree in statement.iter_subtrees())
    kinds = _LINES.get(topic) or {tree.data for tree in trees if tree.data[:4] == topic[:4]}
    lines = scope.statements(*kinds)
    if hypothesis in scope.node_of:
        statement = _block(scope, hypothesis)
        lines = [*scope.settings(statement, *kinds), *lines, branches(statement)[0]]
    return span_of(lines[0]) if lines else Span()


def lines_of(text: str, *kinds: str) -> list[list[Syntax]]:
    """Those of each kind, at any depth. Comments and spacing do not make them unequal."""
    statements = statements_of(text)
    return [[line for s in statements for line in s.find_data(kind)] for kind in kinds]


def _block(scope: Scope, hypothesis: str) -> Syntax:
    return next(s for s in scope.statements("hypothesis") if hypothesis in members_of(s))
