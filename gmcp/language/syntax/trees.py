"""Taking syntax trees apart."""

from collections.abc import Iterator

from lark import Token, Tree

from gmcp.language.faults import Syntax
from gmcp.language.syntax.tokens import string_value


def branches(tree: Syntax, *kinds: str) -> list[Syntax]:
    """The tree's own subtrees of these kinds, or of any kind."""
    return [c for c in tree.children if isinstance(c, Tree) and (not kinds or c.data in kinds)]


def branch(tree: Syntax, *kinds: str) -> Syntax | None:
    return next(iter(branches(tree, *kinds)), None)


def leaves(tree: Syntax, *kinds: str) -> list[Token]:
    """The tree's own tokens of these kinds, or of any kind."""
    return [c for c in tree.children if isinstance(c, Token) and (not kinds or c.type in kinds)]


def leaf(tree: Syntax, *kinds: str) -> Token | None:
    return next(iter(leaves(tree, *kinds)), None)


def names_in(line: Syntax) -> list[Token]:
    """The line's first list of names."""
    return leaves(branches(line, "names")[0])


def expression_in(line: Syntax) -> Syntax:
    """The expression that the line starts with, which may be the line itself."""
    return line if line.data == "sum" else expression_in(branches(line)[0])


def members_of(hypothesis: Syntax) -> list[Token]:
    return [leaves(m)[0] for stage in branches(hypothesis, "stage") for m in branches(stage)]


def arrows_in(transition: Syntax) -> Iterator[tuple[list[Token], list[Token]]]:
    """The sources and the targets of each arrow of a line. `<->` is two arrows."""
    groups = [leaves(names) for names in branches(transition, "names")]
    for left, arrow, right in zip(groups, leaves(transition), groups[1:], strict=False):
        yield left, right
        if arrow.type == "BOTH_WAYS":
            yield right, left


def own_settings(statement: Syntax | None, *kinds: str) -> list[Syntax]:
    block = statement and branch(statement, "settings")
    return branches(block, *kinds) if block else []


def label_of(tree: Syntax) -> str:
    return string_value(label) if (label := leaf(tree, "STRING")) else ""


def name_of(statement: Syntax) -> Token:
    """A name that may be written bare or in quotes."""
    token = leaves(statement)[0]
    return token.update(value=string_value(token)) if token.type == "STRING" else token
