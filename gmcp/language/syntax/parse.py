"""From text to syntax trees, one statement at a time, so that a bad line hides no other fault.

A file that is past a limit is refused before the time is spent on parsing it.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import NamedTuple

from lark import Token, Tree
from lark.exceptions import UnexpectedToken
from lark.parsers.lalr_interactive_parser import InteractiveParser

from gmcp.common.errors import GmcpError, Span
from gmcp.common.version import LANGUAGE_VERSION
from gmcp.language.faults import Faults, Syntax
from gmcp.language.syntax.dialects import OwnNames, in_our_words
from gmcp.language.syntax.errors import report_syntax_error, typed, without_foreign_comments
from gmcp.language.syntax.repair import repaired
from gmcp.language.syntax.tokens import END, keywords, literals, parser, tokenize
from gmcp.language.syntax.trees import branches
from gmcp.model import limits
from gmcp.model.exact import read_decimal

# A word that opens a line is a name, not a keyword, when one of these follows it.
_AFTER_A_NAME = {"ARROW", "BOTH_WAYS", "COMMA", "COLON", "EQUAL", "RELATION"}
_ASSIGNS = ["="], ["<"]
_BEFORE_A_NUMBER = {"weight", "alpha", "margin", ":", "+", "-", "*", "/"}
_LONGEST_RETRIED = 300
_WITH_A_BLOCK = {"HYPOTHESIS", "EVERY", "FAMILY", "SCENARIO", "ASSUME", "DECIDE", "LAYOUT"}
_NEVER_IN_A_BLOCK = {"HYPOTHESIS", "SCENARIO", "ASSUME"}
# Many times quicker than the real tokens, and close enough to count them.
_ROUGH_TOKEN = re.compile(r'#[^\n]*|"[^"\n]{0,200}"|[\w.]+|->|[^\w \t]')
_LONG_TEXT = 300_000
_LIKELY = re.compile(rf"hypothesis|analyses|[0-9.]{{{limits.DIGITS}}}|[eE][-+]?[0-9]{{3}}")
_ALWAYS_SHORT = len("1e99")
_DECLARED = {
    "HYPOTHESIS": (limits.HYPOTHESES, "hypotheses", "Keep to the confirmatory family."),
    "ANALYSES": (limits.ANALYSES, "analyses", "Plan fewer looks."),
}
_BEFORE_A_NAME = {
    "HYPOTHESIS": {"HYPOTHESIS", "VBAR", "AMPERSAND"},
    "ANALYSES": {"ANALYSES", "COMMA"},
}


@dataclass
class Parsed:
    statements: list[Syntax] = field(default_factory=list)
    # Every word of the text that did not parse. Their absence elsewhere is not a new fault.
    lost_words: set[str] = field(default_factory=set)
    # Where each block that lost a line starts in the text.
    incomplete: set[int] = field(default_factory=set)


@dataclass
class _Statement:
    head: list[Token]
    # The opening brace ends the head. None until the block is closed.
    close: Token | None = None
    lines: list[list[Token]] = field(default_factory=list)


class _Stuck(NamedTuple):
    line: list[Token]
    token: Token
    machine: InteractiveParser


def parse(text: str, faults: Faults) -> Parsed:
    parsed = Parsed()
    lines = list(_lines(_tokens_within_limits(text, faults)))
    _check_version(lines, faults)
    names = _declared(lines)
    for statement in _statements(lines, faults, parsed):
        while True:
            last = [[statement.close]] if statement.close else []
            stuck = _fed([statement.head, *statement.lines, *last])
            if isinstance(stuck, Tree):
                parsed.statements += branches(stuck)
                break
            outcome = statement.head if stuck.line in last else stuck.line
            meant = "" if stuck.line in last else _meant(statement, stuck.line, names)
            block = "" if stuck.line is statement.head else str(statement.head[0])
            accepted = stuck.machine.accepts()
            report_syntax_error(faults, stuck.line, stuck.token, accepted, block, meant=meant)
            parsed.lost_words.update(outcome, re.findall(r"\w+", meant))
            # Each bad line means parsing its block again, which a huge block cannot afford.
            if outcome is statement.head or len(statement.lines) > _LONGEST_RETRIED:
                parsed.lost_words.update(statement.head)
                break
            parsed.incomplete.add(statement.head[0].start_pos or 0)
            statement.lines = [line for line in statement.lines if line is not outcome]
    return parsed


def statements_of(text: str) -> list[Syntax]:
    """For a text that is to be rewritten, and so must parse."""
    faults = Faults(text, "")
    statements = parse(text, faults).statements
    faults.raise_errors()
    return statements


def _lines(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    """Logical lines. An opening brace ends one, and a closing brace starts one."""
    line: list[Token] = []
    for token in tokens:
        if token == "\n" and line and line[-1].type == "COMMA":
            continue
        if token.type in (END, "RBRACE") and line:
            yield line
            line = []
        if token.type != END:
            line.append(token)
        if token.type == "LBRACE":
            yield line
            line = []
    if line:
        yield line


def _check_version(lines: list[list[Token]], faults: Faults) -> None:
    """Before anything else: a newer language's statements are not mistakes."""
    for line in lines:
        is_version = [token.type for token in line] == ["GMCP", "NUMBER"]
        if is_version and line[1] != str(LANGUAGE_VERSION):
            message = f"this file is in version {line[1][:20]} of the language"
            remedy = (
                f"This gmcp reads `gmcp {LANGUAGE_VERSION}`. Upgrade gmcp to read a newer version."
            )
            raise faults.fatal("version", line[1], message, remedy)


def _statements(lines: list[list[Token]], faults: Faults, parsed: Parsed) -> list[_Statement]:
    statements: list[_Statement] = []
    block: _Statement | None = None

    def close_missing(statement: _Statement) -> None:
        brace = statement.head[-1]
        remedy = "Add } after its last line. Transitions stand outside all blocks."
        faults.error("open-brace", brace, "this block is not closed", remedy)
        statement.close = brace.update("RBRACE", "}")
        parsed.incomplete.add(statement.head[0].start_pos or 0)

    for line in lines:
        kinds = {token.type for token in line}
        opens = line[-1].type == "LBRACE"
        declares = line[0].type in _NEVER_IN_A_BLOCK and not kinds & _AFTER_A_NAME
        outside = opens or declares or kinds & {"ARROW", "BOTH_WAYS"}
        if block and outside and line[0].type != "RBRACE":
            close_missing(block)
            block = None
        if line[0].type == "RBRACE":
            if block:
                block.close, block = line[0], None
            elif not _open_missing(statements, line[0], faults):
                faults.error("stray-brace", line[0], "this } closes no block", "Remove it.")
            if len(line) == 1:
                continue
            line = line[1:]
            faults.error("syntax", line[0], "a line goes on after }", "Start a new line here.")
        if block:
            block.lines.append(line)
            continue
        if len(line) == 1 and opens and statements and statements[-1].close is None:
            statements[-1].head.append(line[0])
        else:
            statements.append(_Statement(line))
        block = statements[-1] if opens else None
    if block:
        close_missing(block)
    return statements


def _open_missing(statements: list[_Statement], close: Token, faults: Faults) -> bool:
    """Whether this brace ends a block that was not opened, whose lines then go into it."""
    for k in reversed(range(len(statements))[-_LONGEST_RETRIED:]):
        head = statements[k].head
        if statements[k].close or any(token.type in ("ARROW", "BOTH_WAYS") for token in head):
            break
        if head[0].type in _WITH_A_BLOCK and k + 1 < len(statements):
            faults.error("open-brace", head[-1], "this block is not opened", "Add { after this.")
            lines = [statement.head for statement in statements[k + 1 :]]
            statements[k:] = [_Statement([*head, head[-1].update("LBRACE", "{")], close, lines)]
            return True
    return False


def _fed(lines: Iterable[list[Token]]) -> Syntax | _Stuck:
    machine = parser().parse_interactive("")
    for line in lines:
        for i, token in enumerate([*line, line[-1].update(END, "")]):
            if token.type in keywords():
                choices = machine.choices()
                named = i == 0 and len(line) > 1 and line[1].type in _AFTER_A_NAME
                if "NAME" in choices and (named or token.type not in choices):
                    token = line[i] = token.update("NAME")
            try:
                machine.feed_token(token)
            except UnexpectedToken:
                return _Stuck(line, token, machine)
    tree: Syntax = machine.feed_eof()
    return tree


def _declared(lines: list[list[Token]]) -> OwnNames:
    """The names of lets, hypotheses, families and looks, even on lines that do not parse."""
    pairs = [(a.lower(), b) for line in lines for a, b in pairwise(line) if b[0].isidentifier()]
    declaring = {"hypothesis", "family", "at", "&", "|"}
    names = {str(name) for word, name in pairs if word in declaring}
    looks = (line for line in lines if line[0] == "at")
    names.update(name for line in looks for name, after in pairwise(line) if after == "(")
    lets = {str(name) for word, name in pairs if word == "let"}
    # `w = 0.5` is a `let` only if w is used: `power = 0.9` must not become one that does nothing.
    assigned = {str(line[0]) for line in lines if line[0].type == "NAME" and line[1:2] in _ASSIGNS}
    lets |= assigned & {name for word, name in pairs if word in _BEFORE_A_NUMBER}
    return OwnNames(lets, names - lets)


def _meant(statement: _Statement, line: list[Token], names: OwnNames) -> str:
    """A remedy that gives this line of the statement, corrected; or empty."""
    before = [] if line is statement.head else [statement.head]
    after = [[statement.close]] if statement.close else []

    def attempt(text: str) -> Syntax | int:
        own = list(_lines(tokenize(text)))
        outcome = _fed([*before, *own, *after]) if own else 0
        if not isinstance(outcome, _Stuck):
            return outcome
        stopped, token, _ = outcome
        if token.type == END or not any(stopped is each for each in own):
            return len(text)
        # In `weight = 1` the sign is at fault: it made a name of the keyword.
        if token is stopped[0] and token in literals().values() and token.type == "NAME":
            token = stopped[:2][-1]
        return token.start_pos or 0

    if meant := repaired(typed(line), attempt, names):
        return f"Write: {meant} ... }}" if meant.endswith("{") else f"Write: {meant}"
    if "alpha" in in_our_words(typed(line)[:50]).lower() and not before:
        meant = repaired(f"{typed(line)} one-sided", attempt, names)
    other = meant.replace("one-sided", "two-sided")
    return meant and f"Write `{meant}` or `{other}`, whichever the protocol states."


def _tokens_within_limits(text: str, faults: Faults) -> Iterator[Token]:
    """The tokens without the comments."""
    if beyond := next(islice(_ROUGH_TOKEN.finditer(text), limits.TOKENS, None), None):
        place = Span(text.count("\n", 0, beyond.start()) + 1)
        message = f"the file has more than {limits.TOKENS:,} words and signs"
        raise faults.fatal("limit", place, message, "Use short forms such as A -> B, C, D.")
    text = without_foreign_comments(text, faults)
    if len(text) > _LONG_TEXT:
        # Reading all of a long file takes seconds, so the likely lines are read first.
        deque(_checked_tokens(_likely_lines(text), faults), maxlen=0)
    return _checked_tokens(text, faults)


def _likely_lines(text: str) -> str:
    """The text without the lines that cannot pass a limit, and with the same line numbers."""
    lines, kept = [], False
    for line in text.split("\n"):
        after_kept = kept
        kept = bool(_LIKELY.search(line)) or line.count("(") > limits.NESTING
        # The semicolon ends a kept line that would have gone on.
        lines.append(line if kept else ";" if after_kept else "")
    return "\n".join(lines).rstrip()


def _checked_tokens(text: str, faults: Faults) -> Iterator[Token]:
    depth, previous, statement = 0, END, ""
    counts = dict.fromkeys([*_DECLARED, "STRAY"], 0)
    for token in tokenize(text):
        if token.type == "COMMENT":
            continue
        if previous == END:
            depth, statement = 0, token.type
        depth += {"LPAR": 1, "RPAR": -1}.get(token.type, 0)
        if depth > limits.NESTING:
            message = f"brackets are nested more than {limits.NESTING} deep"
            raise faults.fatal("limit", token, message, "Name the inner parts with `let`.")
        if previous in _BEFORE_A_NAME.get(statement, ()) and token[0].isidentifier():
            counts[statement] += 1
            most, what, remedy = _DECLARED[statement]
            if counts[statement] > most:
                raise faults.fatal("limit", token, f"there are more than {most} {what}", remedy)
        if token.type == "NUMBER" and len(token) > _ALWAYS_SHORT:
            try:
                read_decimal(token.rstrip("% "))
            except GmcpError as error:
                raise faults.fatal("limit", token, str(error), "Use a shorter number.") from None
        counts["STRAY"] += token.type == "STRAY"
        if counts["STRAY"] > limits.ERRORS_SHOWN:
            message = f"more than {limits.ERRORS_SHOWN} characters have no meaning in a strategy"
            raise faults.fatal("limit", token, message, "Check that this is the right file.")
        if not (token == "\n" and previous == "COMMA"):
            previous = token.type
        yield token
