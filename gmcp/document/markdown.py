"""Markdown: CommonMark with pipe tables, as GitHub, pandoc and Quarto read it."""

import re

from gmcp.document.blocks import Bullets, Heading, Illustration, Listing, Paragraph, Printed, Table
from gmcp.document.output import Writer
from gmcp.document.text import Text
from gmcp.document.typesetting import Run

# An underscore between letters is not emphasis, nor is a lone < or & a tag or an entity.
_SPECIAL = re.compile(r"[\\`*\[\]|~$^@#{}]|<(?![\s\d])|&(?!\s)|(?<![^\W_])_|_(?![^\W_])")
_OPENS_A_BLOCK = re.compile(r"^(\d+(?=[.)](?:\s|$))|(?=[-+>=:]))")


class MarkdownWriter(Writer):
    has_plain_names = True

    def content(self) -> bytes:
        return ("\n\n".join(map(self.block, self.blocks)) + "\n").encode("utf-8")

    def block(self, block: Printed) -> str:
        match block:
            case Heading():
                return f"{'#' * block.level} {self.text(block.text)}"
            case Paragraph():
                return self._line(block.text)
            case Bullets():
                return "\n".join(f"- {self._line(item)}" for item in block.items)
            case Table():
                return self._table(block)
            case Illustration():
                file = self.side_file(block, "svg", block.picture.to_bytes("svg"))
                description = _escaped(block.picture.description)
                return f"![{description}]({file})\n\n{self._caption(block)}"
            case Listing():
                ticks = max(map(len, re.findall("`+", block.text)), default=0)
                fence = "`" * max(3, ticks + 1)
                return f"{fence}gmcp\n{block.text}\n{fence}"

    def _table(self, table: Table) -> str:
        cells = [[self.text(cell) for cell in row] for row in (table.header, *table.rows)]
        widths = [min(40, max(3, *map(len, column))) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
        parts = self._caption(table), "\n".join(lines), self._line(table.note)
        return "\n\n".join(filter(None, parts))

    def _caption(self, block: Table | Illustration) -> str:
        return f"**{self.labels[block.key]}.** {self.text(block.caption)}"

    def _line(self, text: Text) -> str:
        return _OPENS_A_BLOCK.sub(r"\1\\", self.text(text).strip())

    def marked_up(self, run: Run) -> str:
        text = _escaped(run.text)
        # Emphasis on single letters of a formula would make it unreadable as plain text.
        if run.bold or (run.italic and not run.mathematics):
            mark = "**" if run.bold else "*"
            text = f"{mark}{text}{mark}"
        return f"<{run.script}>{text}</{run.script}>" if run.script else text


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)
