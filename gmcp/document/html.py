"""HTML: one file that needs no network, or a fragment for a notebook."""

from html import escape
from importlib.resources import files

from gmcp.document import blocks
from gmcp.document.output import Writer
from gmcp.document.typesetting import Run

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
</head>
<body class="gmcp-page">
{body}
</body>
</html>
"""
# Hidden until the script shows them: without it, every step is on the page.
_CONTROLS = (
    '<nav hidden aria-label="Steps"><button type="button" class="back">Back</button> '
    '<button type="button" class="next">Next</button> '
    '<span class="position" aria-live="polite"></span></nav>'
)


class HtmlWriter(Writer):
    def content(self) -> bytes:
        title, style = escape(self.document.title), _asset("style.css")
        return _PAGE.format(title=title, style=style, body=self.body()).encode("utf-8")

    def body(self) -> str:
        body = "\n".join(map(self.block, self.document.blocks))
        return f'<div class="gmcp">\n{body}\n</div>'

    def block(self, block: blocks.Block) -> str:
        match block:
            case blocks.Heading():
                return f"<h{block.level}>{self.text(block.text)}</h{block.level}>"
            case blocks.Paragraph():
                role = f' class="{block.role}"' if block.role != "body" else ""
                return f"<p{role}>{self.text(block.text)}</p>"
            case blocks.Bullets():
                items = "".join(f"<li>{self.text(item)}</li>\n" for item in block.items)
                return f"<ul>\n{items}</ul>"
            case blocks.Table():
                return self._table(block)
            case blocks.Illustration():
                return self._figure(block)
            case blocks.Listing():
                return f"<pre><code>{escape(block.text, quote=False)}\n</code></pre>"
            case blocks.Walkthrough():
                return self._walkthrough(block)
            case blocks.Details():
                return "\n".join(map(self.block, block.blocks))

    def _table(self, table: blocks.Table) -> str:
        header = "".join(f'<th scope="col">{self.text(cell)}</th>' for cell in table.header)
        rows = "".join(
            ('<tr class="continued">' if table.continues(i) else "<tr>")
            + "".join(f"<td>{self.text(cell)}</td>" for cell in row)
            + "</tr>\n"
            for i, row in enumerate(table.rows)
        )
        note = self.text(table.note)
        return (
            f'<div class="table" id="{self.labels[table.key].anchor}"><table>\n'
            f"<caption>{self._caption(table)}</caption>\n"
            f"<thead><tr>{header}</tr></thead>\n<tbody>\n{rows}</tbody></table>"
            + (f'\n<p class="note">{note}</p>' if note else "")
            + "</div>"
        )

    def _figure(self, figure: blocks.Illustration) -> str:
        return (
            f'<figure id="{self.labels[figure.key].anchor}">\n'
            f'<div role="img" aria-label="{escape(figure.picture.description)}">'
            f"{figure.picture.svg}</div>\n"
            f"<figcaption>{self._caption(figure)}</figcaption>\n</figure>"
        )

    def _walkthrough(self, walkthrough: blocks.Walkthrough) -> str:
        frames = "".join(
            f'<section class="frame">\n<div>{"".join(map(self.block, frame.paragraphs))}</div>\n'
            f"{self._figure(frame.figure) if frame.figure else ''}</section>\n"
            for frame in walkthrough.frames
        )
        return (
            f'<div class="walkthrough" tabindex="0">\n{_CONTROLS}\n{frames}</div>\n'
            f"<script>\n{_asset('walkthrough.js')}</script>"
        )

    def _caption(self, block: blocks.Table | blocks.Illustration) -> str:
        return f"<b>{self.labels[block.key]}.</b> {self.text(block.caption)}"

    def marked_up(self, run: Run) -> str:
        text = escape(run.text, quote=False)
        for tag in filter(None, ("b" if run.bold else "", "i" if run.italic else "", run.script)):
            text = f"<{tag}>{text}</{tag}>"
        return f'<a href="#{run.target.anchor}">{text}</a>' if run.target else text


def html_fragment(document: blocks.Document) -> str:
    """The document for a page of someone else's. Its styles reach nothing outside it."""
    return f"<style>\n{_asset('style.css')}</style>\n{HtmlWriter(document).body()}"


def _asset(name: str) -> str:
    return files("gmcp.document").joinpath(name).read_text(encoding="utf-8")
