"""The text within a block.

A `str` is our own prose, and `typesetting` reads three things in it: `$mathematics$`, a
cross-reference such as `[@graph]`, and the names of hypotheses. It also gives plain signs and
quotes their printed forms. Text that a user typed goes in an `AsIs`, which is never read for
markup. A cell that is a `Numeral` holds its number beside its text.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

# What the words mean for the reader, which a console shows by colour.
Tone: TypeAlias = Literal["", "good", "caution", "bad"]
Text: TypeAlias = "str | AsIs | Detail | Sequence[Text]"


@dataclass(frozen=True)
class AsIs:
    """Characters that come out as they are, in one style."""

    text: str
    bold: bool = False
    italic: bool = False
    script: Literal["", "sub", "sup"] = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Detail:
    """Text for documents. The terminal has the brief form, or nothing."""

    text: Text
    brief: Text = ""


def pieces(text: Text, *, brief: bool = False) -> Iterator[str | AsIs]:
    if isinstance(text, str | AsIs):
        yield text
    elif isinstance(text, Detail):
        yield from pieces(text.brief if brief else text.text, brief=brief)
    else:
        for part in text:
            yield from pieces(part, brief=brief)


def prose(text: str) -> Text:
    """A sentence that was worded elsewhere, and may quote a user: if so, it stays as it is."""
    return AsIs(text) if re.search(r'[$"]|\[@', text) else text


def is_empty(text: Text) -> bool:
    return not any(piece if isinstance(piece, str) else piece.text for piece in pieces(text))


def sentences(*parts: Text, between: Text = " ") -> Text:
    """The parts that are not empty, a space apart."""
    return [piece for part in parts if not is_empty(part) for piece in (between, part)][1:]


def notes(*parts: Text) -> Text:
    """Sentences that each start a line in the terminal."""
    return sentences(*parts, between=Detail(" ", "\n"))
