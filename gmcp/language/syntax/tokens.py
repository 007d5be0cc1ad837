"""The parser of grammar/gmcp.lark, and a file as a stream of its tokens.

Building the parser's tables takes longer than a whole run, so they are kept in the user's cache
folder. Where that cannot be read or written, they are built each time.
"""

import hashlib
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import lark
from lark import Lark, Token
from lark.lark import PostLex
from lark.lexer import PatternStr
from lark.tree import Meta

from gmcp.common.errors import GmcpError
from gmcp.common.files import write_bytes
from gmcp.common.punctuation import plain

_OPTIONS: dict[str, Any] = {
    "parser": "lalr",
    "lexer": "basic",
    "propagate_positions": True,
    "maybe_placeholders": False,
}
_DIGEST_BYTES = 32
END = "_END"
RESERVED = ("none", "and", "or", "eps", "_")
# Word ends lines with a vertical tab or a paragraph separator as well.
_LINE_BREAK = re.compile("\r\n|[\r\v\f\x85\u2028\u2029]")
_GREEK = {"α": "alpha", "ε": "eps", "ϵ": "eps"}
_ARROWS = {"ARROW": "->", "BOTH_WAYS": "<->"}


class _KeepingComments(PostLex):
    always_accept = ("COMMENT", "STRAY")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@cache
def parser() -> Lark:
    packaged = Path(__file__).with_name("gmcp.lark")
    source = packaged if packaged.exists() else Path(__file__).parents[3] / "grammar" / "gmcp.lark"
    grammar = source.read_text(encoding="utf-8")
    file = _cache_file(grammar)
    if file and (saved := _saved(file)):
        return saved
    built = Lark(grammar, postlex=_KeepingComments(), **_OPTIONS)
    if file:
        _save(built, file)
    return built


def _cache_file(grammar: str) -> Path | None:
    """Named for all that the tables depend on. Never in a folder that users share."""
    folder = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    root = Path(folder or os.path.expanduser("~/.cache"))  # noqa: PTH111 - Path's can raise
    if not root.is_absolute():
        return None
    # The saved tables refer to _KeepingComments by the name of this module.
    own = __name__, _OPTIONS, _KeepingComments.always_accept
    inputs = grammar, own, lark.__version__, sys.version
    return root / "gmcp" / f"parser-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]}"


def _saved(file: Path) -> Lark | None:
    """None if the file is absent, damaged or another user's."""
    try:
        if sys.platform != "win32" and file.stat().st_uid != os.getuid():
            return None
        content = file.read_bytes()
    except OSError:
        return None
    digest, tables = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return Lark.load(io.BytesIO(tables)) if hashlib.sha256(tables).digest() == digest else None


def _save(built: Lark, file: Path) -> None:
    stream = io.BytesIO()
    built.save(stream)
    tables = stream.getvalue()
    with suppress(OSError, GmcpError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_bytes(file, hashlib.sha256(tables).digest() + tables, overwrite=True)


@cache
def literals() -> dict[str, str]:
    """The text of each terminal that has only one, by terminal name."""
    return {
        t.name: t.pattern.value for t in parser().terminals if isinstance(t.pattern, PatternStr)
    }


@cache
def keywords() -> frozenset[str]:
    """The terminals that could also be read as names."""
    return frozenset(name for name, text in literals().items() if text.isidentifier())


def with_plain_line_ends(text: str) -> str:
    return _LINE_BREAK.sub("\n", text).removeprefix("\ufeff")


def tokenize(text: str) -> Iterator[Token]:
    """Every token, comments included. All but strings and comments are in plain characters."""
    for token in parser().parse_interactive(text).lexer_thread.lex(None):
        if token.type in _ARROWS:
            yield token.update(None, _ARROWS[token.type])
        elif token.isascii() or token.type in ("STRING", "COMMENT", "STRAY"):
            yield token
        else:
            value = _GREEK.get(token, plain(token))
            yield token.update("ALPHA" if value == "alpha" else None, value)


def as_name(text: str) -> str:
    """In plain characters, if it can name a hypothesis; or else empty."""
    tokens = list(islice(tokenize(text), 2))
    is_name = len(tokens) == 1 and tokens[0][0].isidentifier() and tokens[0] not in RESERVED
    return str(tokens[0]) if is_name else ""


def spliced(text: str, edits: Iterable[tuple[Token | Meta, str]]) -> str:
    """With new words in the place of some tokens or trees."""
    for old, new in sorted(edits, key=lambda edit: edit[0].start_pos or 0, reverse=True):
        text = text[: old.start_pos] + new + text[old.end_pos :]
    return text


def string_value(token: Token) -> str:
    """A label as typed. Only a quote or a backslash is escaped by a backslash."""
    text = token[1:-1].strip() if token[0] == "«" else token[1:-1]
    return re.sub(r'\\(["“”\\])', r"\1", text)
