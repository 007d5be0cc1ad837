"""What a document is made of. The terminal leaves out figures and whatever is a detail."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Protocol, TypeAlias

from gmcp.document.text import AsIs, Text, is_empty, pieces, sentences

# By the title of its column, each cell.
Cells: TypeAlias = Mapping[str, Text]


class Image(Protocol):
    """What a writer needs of a figure. Its size is in points."""

    @property
    def width(self) -> float: ...
    @property
    def height(self) -> float: ...
    @property
    def description(self) -> str: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...
    @property
    def svg(self) -> str: ...
    def to_bytes(self, format: str) -> bytes: ...


@dataclass(frozen=True)
class Heading:
    level: int
    text: Text


@dataclass(frozen=True)
class Paragraph:
    text: Text
    # A `lead` stays on the page of what follows it.
    role: Literal["body", "lead", "formula", "reference"] = "body"


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]
    # Whether the terminal too sets a mark before each.
    marked: bool = False


@dataclass(frozen=True)
class Table:
    # What cross-references call it.
    key: str
    caption: Text
    header: Sequence[Text]
    rows: Sequence[Sequence[Text]]
    note: Text = ""
    # What only the caption says of every row: the title and the cell of a spreadsheet's column.
    subject: tuple[str, str] | None = None

    def continues(self, row: int) -> bool:
        """Whether a row belongs with the one above, which an empty first cell shows."""
        return 0 < row < len(self.rows) and is_empty(self.rows[row][0])


@dataclass(frozen=True)
class Illustration:
    key: str
    caption: Text
    picture: Image


@dataclass(frozen=True)
class Listing:
    """Source text, which can be copied back out unchanged."""

    text: str


@dataclass(frozen=True)
class Frame:
    paragraphs: Sequence[Paragraph]
    # None where the last figure still holds.
    figure: Illustration | None = None


@dataclass(frozen=True)
class Walkthrough:
    """A starting frame and one for each step: in turn on a screen, one below another on paper."""

    frames: Sequence[Frame]


@dataclass(frozen=True)
class Details:
    """Blocks for documents only."""

    blocks: Sequence[Block]


Printed: TypeAlias = Heading | Paragraph | Bullets | Table | Illustration | Listing
Block: TypeAlias = Printed | Walkthrough | Details


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]
    # The names of hypotheses, which get subscripts and primes wherever our prose has them.
    names: Sequence[str] = ()
    # Keeps its cross-references apart from those of a document that it is pasted into.
    identity: str = ""


def printed(blocks: Iterable[Block], *, brief: bool = False) -> Iterator[Printed]:
    """The blocks as they follow one another on paper, or without their details."""
    for block in blocks:
        if isinstance(block, Details):
            yield from () if brief else printed(block.blocks)
        elif isinstance(block, Walkthrough):
            for frame in block.frames:
                yield from frame.paragraphs
                if frame.figure:
                    yield frame.figure
        else:
            yield block


def texts(block: Printed) -> list[Text]:
    """All of a block's text but for a listing's."""
    match block:
        case Heading() | Paragraph():
            return [block.text]
        case Bullets():
            return list(block.items)
        case Table():
            cells = [cell for row in (block.header, *block.rows) for cell in row]
            return [block.caption, *cells, block.note]
        case Illustration():
            return [block.caption]
    return []


def table(
    key: str, caption: Text, rows: Iterable[Cells], note: Text = "", *, nested: bool = False
) -> list[Table]:
    """Without the columns that are empty throughout, and nothing if there are no rows. If they are
    `nested`, a first cell that repeats the one above is left out."""
    body = list(rows)
    titles = dict.fromkeys(title for row in body for title in row)
    header = [title for title in titles if not all(is_empty(row.get(title, "")) for row in body)]
    cells = [[row.get(title, "") for title in header] for row in body]
    return (
        [Table(key, caption, header, named_once(cells) if nested else cells, note)] if body else []
    )


def named_once(rows: Iterable[Sequence[Text]]) -> list[list[Text]]:
    """The rows, without a first cell that repeats the one above."""
    pairs = pairwise([[""], *rows])
    return [["" if row[0] == above[0] else row[0], *row[1:]] for above, row in pairs]


def bullets(items: Iterable[Text]) -> list[Block]:
    """Nothing if there are no items."""
    found = list(items)
    return [Bullets(found)] if found else []


def remarks(warnings: Iterable[str] = (), notes: Iterable[str] = ()) -> list[Block]:
    """Sentences that may quote a user, each under its label."""
    warning, note = AsIs("Warning:", bold=True, tone="caution"), AsIs("Note:")
    labelled = [*((warning, text) for text in warnings), *((note, text) for text in notes)]
    return bullets([label, " ", AsIs(text)] for label, text in labelled)


def paragraph(*parts: Text) -> list[Block]:
    """A paragraph of the sentences that apply, or nothing if none does."""
    if is_empty(parts):
        return []
    text = sentences(*parts)
    *_, last = pieces(text)
    return [Paragraph(text, "lead" if isinstance(last, str) and last.endswith(":") else "body")]


def section(title: Text, *contents: Iterable[Block], level: int = 2) -> list[Block]:
    """A heading with its blocks, or nothing if there are none."""
    blocks = [block for content in contents for block in content]
    match blocks:
        case [Paragraph() as first, Table() | Illustration(), *_]:
            blocks[0] = replace(first, role="lead")
    return [Heading(level, title), *blocks] if blocks else []
