"""The canonical layout of a strategy file. docs/language.md describes it."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile

from lark import Token

from gmcp.common.errors import GmcpError, StrategyError
from gmcp.language.compile.strategy import compile_strategy
from gmcp.language.syntax.parse import statements_of
from gmcp.language.syntax.tokens import END, string_value, tokenize
from gmcp.model.strategy import Strategy

WIDTH = 100
_INDENT = "  "
_BEFORE_COMMENT = 3
# Tokens stand one space apart, unless one of them is listed here: as it is, or with the grammar
# rule that holds it. A statement that is not mentioned needs no entry.
_NO_SPACE_BEFORE = {",", ")", ":", "*", "/", "( in spend", "( in boundary"}
_NO_SPACE_AFTER = {"(", "*", "/", "+ in signed", "- in signed", ": in allocation"}
_SPACE_BEFORE = {": in share"}


@dataclass
class _Line:
    """A statement, a block's head, a closing brace or a comment on its own."""

    depth: int
    after_blank: bool = False
    # It is the rest of a statement that a comment interrupts.
    goes_on: bool = False
    code: list[Token] = field(default_factory=list)
    comment: str = ""


def formatted(strategy: Strategy) -> str:
    """The strategy's source in the canonical layout, checked to mean and to say the same."""
    text = laid_out(strategy.source)
    if text != strategy.source and not _is_faithful(text, strategy):
        raise GmcpError(
            f"{strategy.file}: formatting would change its meaning or its comments, so it is left "
            "as it is. The file is valid; please report this fault in gmcp."
        )
    return text


def laid_out(text: str) -> str:
    """Text that parses, in the canonical layout."""
    rows: list[tuple[str, str]] = []
    depth = 0
    for line in _with_short_blocks(_lines(_spelled(text))):
        # A block neither starts nor ends with a blank line.
        if line.after_blank and line.depth == depth:
            rows.append(("", ""))
        rows += _rows(line)
        depth = line.depth
    return "".join(f"{row}\n" for row in _aligned(rows))


def string_literal(label: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", label) + '"'


def _is_faithful(text: str, strategy: Strategy) -> bool:
    try:
        again = compile_strategy(text, strategy.file)
    except StrategyError:
        return False
    return _content(again) == _content(strategy)


def _content(strategy: Strategy) -> tuple[Strategy, list[str]]:
    """All that a file says. Strategies compare equal wherever in the file things stand."""
    comments = [token.rstrip() for token in tokenize(strategy.source) if token.type == "COMMENT"]
    return strategy, comments


def _spelled(text: str) -> Iterator[Token]:
    """The tokens as they are to be written, each with any space before it."""
    tokens = list(tokenize(text))
    rules, before, left = _rules(text, tokens), ["", ""], set[str]()
    for token in tokens:
        if token.type in (END, "COMMENT"):
            yield token
            continue
        word, right = _spelling(text, token), {token, f"{token} in {rules.get(token.start_pos)}"}
        divides = before[1] == "/" or before in (["/", "-"], ["/", "+"])
        if divides and token.type == "NUMBER" and "/" in word:
            word = f"({word})"
        is_close = right & _NO_SPACE_BEFORE and not right & _SPACE_BEFORE
        is_close = is_close or left & _NO_SPACE_AFTER
        yield token.update(value=word if is_close or before[1] + token == "{}" else f" {word}")
        before, left = [before[1], token], right


def _rules(text: str, tokens: list[Token]) -> dict[int | None, str]:
    """The innermost rule around each token, by position: trees do not keep punctuation."""
    starts = [token.start_pos or 0 for token in tokens]
    rules: dict[int | None, str] = {}
    for statement in statements_of(text):
        for tree in statement.iter_subtrees_topdown():
            if not tree.meta.empty:
                first = bisect_left(starts, tree.meta.start_pos)
                last = bisect_left(starts, tree.meta.end_pos)
                rules.update(dict.fromkeys(starts[first:last], str(tree.data)))
    return rules


def _spelling(text: str, token: Token) -> str:
    if token.type == "STRING":
        # French quotes stand a space away from their text, and can hold straight ones.
        return string_literal(string_value(token)) if token[0] == "«" else f'"{token[1:-1]}"'
    if token.type == "NUMBER":
        # Word turns 1/2 into one character, which NFKC spells with a fraction slash.
        return unicodedata.normalize("NFKC", token).replace("⁄", "/").replace(" ", "")
    typed = text[token.start_pos : token.end_pos]
    # A letter that stands for a prime would split a name if it became one.
    return str(token) if typed == token or len(list(tokenize(token))) == 1 else typed


def _lines(tokens: Iterable[Token]) -> list[_Line]:
    lines: list[_Line] = []
    depth, row, previous = 0, 0, END
    for token in tokens:
        goes_on = previous == "COMMA"
        if token.type == END:
            previous = previous if goes_on else END
            continue
        after_blank = bool(lines) and (token.line or 0) > row + 1 and not goes_on
        if token.type == "COMMENT":
            # The last line has a comment already if a brace has moved up past that comment.
            if token.line != row or lines[-1].comment:
                lines.append(_Line(depth, after_blank, goes_on))
            lines[-1].comment = token.rstrip()
        elif token.type == "LBRACE":
            # It joins its head even from a later line. Comments between them go into the block.
            for line in takewhile(lambda line: not line.code, reversed(lines)):
                line.depth += 1
            next(line for line in reversed(lines) if line.code).code.append(token)
            depth += 1
        elif token.type == "RBRACE":
            depth -= 1
            lines.append(_Line(depth, code=[token]))
        elif previous in (END, "LBRACE", "RBRACE") or lines[-1].comment:
            lines.append(_Line(depth, after_blank, goes_on, [token]))
        else:
            lines[-1].code.append(token)
        row, previous = token.line or 0, previous if token.type == "COMMENT" else token.type
    return lines


def _with_short_blocks(lines: list[_Line]) -> list[_Line]:
    """The lines, with an empty block, or one setting under a bare name, joined to its head."""
    result: list[_Line] = []
    start = 0
    for line in lines:
        result.append(line)
        if line.code and line.code[-1].type == "LBRACE":
            start = len(result) - 1
        elif line.code and line.code[0].type == "RBRACE":
            result[start:] = _block(result[start:])
    return result


def _block(lines: list[_Line]) -> list[_Line]:
    head, *body, end = lines
    if head.comment or head.goes_on:
        return lines
    labelled = any(token.type == "STRING" for token in head.code)
    if len(body) <= (0 if labelled else 1) and not any(line.comment for line in body):
        code = [token for line in lines for token in line.code]
        if len("".join(code).lstrip()) <= WIDTH:
            return [replace(head, code=code, comment=end.comment)]
    if end.code[0].line == head.code[-1].line:
        # A comment that was written beside the whole block belongs with the head.
        head.comment, end.comment = end.comment, ""
    return lines


def _rows(line: _Line) -> Iterator[tuple[str, str]]:
    """The code and the comment of each row that the line takes."""
    hanging = _INDENT * (line.depth + 1)
    indent = hanging if line.goes_on else _INDENT * line.depth
    if not line.code:
        yield indent + line.comment, ""
        return
    first, *others = _items(line.code)
    row = indent + first.lstrip()
    for item in others:
        if len(row + item) > WIDTH:
            yield row, ""
            row = hanging + item.lstrip()
        else:
            row += item
    yield row, line.comment


def _items(code: list[Token]) -> list[str]:
    """The stretches between which a row may break, each of which ends in a comma."""
    items: list[str] = []
    for is_comma, tokens in groupby(code, lambda token: token.type == "COMMA"):
        words = "".join(tokens)
        # A bracket that holds a short list, such as (187 events, nominal 0.001), stays whole.
        if items and (is_comma or words.count(")") > words.count("(")):
            items[-1] += words
        else:
            items.append(words)
    return items


def _aligned(rows: list[tuple[str, str]]) -> Iterator[str]:
    """Comments at the ends of consecutive rows start in one column."""
    for commented, group in groupby(rows, key=lambda row: bool(row[1])):
        run = list(group)
        column = max(len(code) for code, _ in run) + _BEFORE_COMMENT if commented else 0
        yield from (code.ljust(column) + comment for code, comment in run)
