"""Plain text for a console: the short form of the blocks, in signs that every code page has."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from gmcp.common.errors import printable, printable_lines
from gmcp.document import blocks
from gmcp.document.text import AsIs, Text, Tone, pieces

WIDTH = 100

_SIGNS = str.maketrans(
    {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "’": "'", "“": '"', "”": '"', "$": ""}
)
_COLOURS: dict[Tone, str] = {"": "", "good": "32", "caution": "33", "bad": "1;31"}
_BOLD = "1"
_ESCAPE = re.compile("\x1b[^m]*m")


def terminal_text(content: Iterable[blocks.Block], *, colour: bool = False) -> str:
    """The blocks a blank line apart, but for what stands under a heading or a lead."""
    writer, lines, is_led = _Console(colour), list[str](), False
    for block in blocks.printed(content, brief=True):
        if own := writer.block(block, is_led):
            is_heading = isinstance(block, blocks.Heading)
            has_title = is_heading or (isinstance(block, blocks.Table) and block.caption)
            lines += ["", *own] if lines and (has_title or not is_led) else own
            is_led = is_heading or (isinstance(block, blocks.Paragraph) and block.role == "lead")
    return "\n".join(lines)


def coloured(text: str, tone: Tone) -> str:
    return _styled(text, _COLOURS[tone])


class _Console:
    def __init__(self, colour: bool) -> None:
        self._colour = colour

    def block(self, block: blocks.Printed, is_led: bool) -> list[str]:
        match block:
            case blocks.Heading():
                return _wrapped(self._text(block.text, _BOLD), "", "  ")
            case blocks.Paragraph():
                return _wrapped(self._text(block.text), "", "")
            case blocks.Bullets():
                first = "  - " if block.marked else "  " if is_led else ""
                rest = "    " if first else "  "
                items = map(self._text, block.items)
                return [line for item in items for line in _wrapped(item, first, rest)]
            case blocks.Table():
                return [
                    *_wrapped(self._text(block.caption, _BOLD), "", "  "),
                    *(f"  {line}".rstrip() for line in self._grid(block)),
                    *_wrapped(self._text(block.note), "  ", "  "),
                ]
            case blocks.Illustration():
                return []
            case blocks.Listing():
                return printable_lines(block.text).split("\n")

    def _grid(self, table: blocks.Table) -> list[str]:
        """Aligned columns, without those that are empty throughout."""
        cells = [list(map(self._text, row)) for row in (table.header, *table.rows)]
        columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
        widths = _widths(columns)
        titles = [_wrapped(c[0], "", "", width) for c, width in zip(columns, widths, strict=True)]
        depth = max(map(len, titles), default=0)
        padded = [
            [
                cell + " " * (width - _width(cell))
                for cell in (*[""] * (depth - len(title)), *title, "-" * width, *column[1:])
            ]
            for title, column, width in zip(titles, columns, widths, strict=True)
        ]
        return ["  ".join(row) for row in zip(*padded, strict=True)]

    def _text(self, text: Text, style: str = "") -> str:
        if isinstance(text, str) and not style:  # as nearly every cell is
            return printable_lines(text.translate(_SIGNS))
        parts = []
        for piece in pieces(text, brief=True):
            if isinstance(piece, AsIs):
                part = printable(piece.text)
                own = _COLOURS[piece.tone] or (_BOLD if piece.bold else "")
            else:
                part, own = printable_lines(piece.translate(_SIGNS)), ""
            parts.append(_styled(part, own or style) if self._colour else part)
        return "".join(parts)


def _styled(text: str, style: str) -> str:
    """Word by word, so that a line can break anywhere."""
    return re.sub(r"\S+", f"\x1b[{style}m\\g<0>\x1b[0m", text) if style else text


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """Where a table is too wide, the titles that gain most by it take several lines."""
    widths = [max(map(_width, column)) for column in columns]
    least = [max(map(_width, (*title.split(" "), *cells))) for title, *cells in columns]
    for i in sorted(range(len(columns)), key=lambda i: least[i] - widths[i]):
        if sum(widths) + 2 * len(widths) > WIDTH:
            widths[i] = least[i]
    return widths


def _wrapped(text: str, first: str, rest: str, width: int = WIDTH) -> list[str]:
    lines = []
    for part in filter(None, text.split("\n")):
        word, *words = part.split(" ")
        lines.append(first + word)
        for word in words:
            if _width(lines[-1]) + 1 + _width(word) > width:
                lines.append(rest + word)
            else:
                lines[-1] += " " + word
    return lines


def _width(text: str) -> int:
    if text.isascii() and "\x1b" not in text:
        return len(text)
    return sum(
        (unicodedata.east_asian_width(c) in "WF") + (not unicodedata.combining(c))
        for c in _ESCAPE.sub("", text)
    )
