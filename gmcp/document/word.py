"""Word, with real styles, native tables, and captions that renumber when pasted into a plan."""

import io
from collections.abc import Sequence
from html import escape
from itertools import count

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Pt

from gmcp.common.files import FilePath
from gmcp.document import blocks, page_fit
from gmcp.document.output import DATE, Writer, undated_zip
from gmcp.document.text import AsIs, Text, is_empty
from gmcp.document.typesetting import Run
from gmcp.document.word_template import blank_document

_PARAGRAPH_STYLES = {"formula": "Formula", "reference": "Bibliography"}
_KEEP = "<w:keepNext/>"
_TWIPS = 20  # in a point


class WordWriter(Writer):
    """Writes XML, since python-docx has no fields and fills a large table very slowly."""

    def __init__(self, document: blocks.Document, template: FilePath | None) -> None:
        super().__init__(document)
        self._word, self._styles = blank_document(template)
        self._bookmarks = count(70_001)  # clear of those in a template's headers
        page = self._word.sections[-1]
        margins = (page.left_margin or 0) + (page.right_margin or 0)
        self._width = Emu((page.page_width or Pt(450) + margins) - margins).pt
        self._height = 0.62 * (page.page_height or Pt(792)).pt

    def content(self) -> bytes:
        for block in self.blocks:
            self.add(block)
        properties = self._word.core_properties
        properties.title, properties.author = self.document.title[:255], "gmcp"
        properties.last_modified_by, properties.comments, properties.revision = "gmcp", "", 1
        properties.created = properties.modified = DATE
        self._word.save(saved := io.BytesIO())
        return undated_zip(saved)

    def add(self, block: blocks.Printed) -> None:
        match block:
            case blocks.Heading():
                self._append(self._paragraph(f"Heading {block.level}", block.text))
            case blocks.Paragraph():
                keep = _KEEP if block.role == "lead" else ""
                style = _PARAGRAPH_STYLES.get(block.role, "Body Text")
                self._append(self._paragraph(style, block.text, keep))
            case blocks.Bullets():
                self._append("".join(self._paragraph("List Bullet", item) for item in block.items))
            case blocks.Table():
                self._append(self._caption(block, _KEEP) + self._table(block) + self._note(block))
            case blocks.Illustration():
                self._picture(block)
                self._append(self._caption(block, '<w:keepNext w:val="0"/>'))
            case blocks.Listing():
                size = page_fit.listing_size(block.text, self._width, 0.602)
                runs = (_run(Run(line), size) for line in block.text.split("\n"))
                self._append("".join(self._styled("Source Text", run) for run in runs))

    def _append(self, xml: str) -> None:
        end = self._word.element.body.sectPr
        for element in list(parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>")):
            end.addprevious(element)

    def _styled(self, style: str, runs: str, properties: str = "") -> str:
        identifier = escape(self._styles.paragraphs[style])
        return f'<w:p><w:pPr><w:pStyle w:val="{identifier}"/>{properties}</w:pPr>{runs}</w:p>'

    def _paragraph(self, style: str, text: Text, properties: str = "", size: float = 0) -> str:
        return self._styled(style, self._runs(text, size), properties)

    def _runs(self, text: Text, size: float = 0) -> str:
        return "".join(
            _field(rf"REF _Ref{run.target.anchor} \h", run.text) if run.target else _run(run, size)
            for run in self.runs(text)
        )

    def _caption(self, block: blocks.Table | blocks.Illustration, properties: str) -> str:
        label, identifier = self.labels[block.key], next(self._bookmarks)
        runs = (
            f'<w:bookmarkStart w:id="{identifier}" w:name="_Ref{label.anchor}"/>'
            + _run(Run(f"{label.kind} "))
            + _field(rf"SEQ {label.kind} \* ARABIC", str(label.number))
            + f'<w:bookmarkEnd w:id="{identifier}"/>'
        )
        return self._styled("Caption", runs + self._runs([". ", block.caption]), properties)

    def _note(self, table: blocks.Table) -> str:
        """Without a note, a low paragraph keeps the text that follows off the table."""
        low = '<w:spacing w:before="0" w:after="0" w:line="160" w:lineRule="exact"/>'
        return self._paragraph("Table Note", table.note, low if is_empty(table.note) else "")

    def _table(self, table: blocks.Table) -> str:
        shares, size = page_fit.fit_columns(table, self, self._width, self._styles.type_size)
        size = 0 if size == self._styles.type_size else size
        kept = page_fit.rows_kept_with_next(table)
        rows = [self._row(table.header, shares, size, rule="bottom", keep=True)]
        for i, row in enumerate(table.rows):
            rule = "top" if i and not table.continues(i) else ""
            rows.append(self._row(row, shares, size, rule, kept[i]))
        grid = (f'<w:gridCol w:w="{round(s * self._width * _TWIPS)}"/>' for s in shares)
        padding = f'w:w="{round(page_fit.PADDING * _TWIPS)}" w:type="dxa"'
        style = f'<w:tblStyle w:val="{escape(self._styles.table)}"/>' if self._styles.table else ""
        rules = (
            "" if style else f"<w:tblBorders>{_rule('top', 8)}{_rule('bottom', 8)}</w:tblBorders>"
        )
        # The widths are not fixed, so that Word widens a column rather than break a number.
        return (
            f'<w:tbl><w:tblPr>{style}<w:tblW w:w="5000" w:type="pct"/>{rules}'
            f"<w:tblCellMar><w:left {padding}/><w:right {padding}/></w:tblCellMar>"
            '<w:tblLook w:val="0420" w:firstRow="1" w:noVBand="1"/></w:tblPr>'
            f"<w:tblGrid>{''.join(grid)}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )

    def _row(
        self, cells: Sequence[Text], shares: list[float], size: float, rule: str, keep: bool
    ) -> str:
        top = rule == "bottom"  # only the header has a rule below it
        border = _rule(rule, 4, "000000" if top else "BFBFBF")
        borders = f"<w:tcBorders>{border}</w:tcBorders>" if rule and not self._styles.table else ""
        bottom = '<w:vAlign w:val="bottom"/>' if top else ""
        # The size of the paragraph's mark sets the height of an empty cell.
        kept = (_KEEP if keep else "") + (f"<w:rPr>{_size(size)}</w:rPr>" if size else "")
        style = "Table Heading" if top else "Table Text"
        content = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{round(5000 * share)}" w:type="pct"/>{borders}'
            f"{'<w:noWrap/>' if page_fit.is_one_number(self.plain(cell)) else ''}{bottom}</w:tcPr>"
            f"{self._paragraph(style, cell, kept, size)}</w:tc>"
            for cell, share in zip(cells, shares, strict=True)
        )
        repeated = "<w:tblHeader/>" if top else ""
        return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{content}</w:tr>"

    def _picture(self, figure: blocks.Illustration) -> None:
        picture, png = figure.picture, self.painted(figure, "png")
        if isinstance(png, str):
            return self._append(self._paragraph("Figure", AsIs(png, bold=True), _KEEP))
        width = Pt(page_fit.printed_width(figure, self._width, self._height))
        paragraph = self._word.add_paragraph()
        paragraph._p.style = self._styles.paragraphs["Figure"]
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(io.BytesIO(png), width=width)
        shape._inline.docPr.set("descr", picture.description)


def _run(run: Run, size: float = 0) -> str:
    properties = ("<w:b/>" if run.bold else "") + ("<w:i/>" if run.italic else "")
    properties += _size(size) if size else ""
    if run.script:
        position = "subscript" if run.script == "sub" else "superscript"
        properties += f'<w:vertAlign w:val="{position}"/>'
    texts = (f'<w:t xml:space="preserve">{escape(part)}</w:t>' for part in run.text.split("\t"))
    if properties:
        properties = f"<w:rPr>{properties}</w:rPr>"
    return f"<w:r>{properties}{'<w:tab/>'.join(texts)}</w:r>"


def _size(points: float) -> str:
    return f'<w:sz w:val="{round(2 * points)}"/>'


def _field(instruction: str, shown: str) -> str:
    begin, separate, end = (
        f'<w:r><w:fldChar w:fldCharType="{kind}"/></w:r>' for kind in ("begin", "separate", "end")
    )
    code = f'<w:r><w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return begin + code + separate + _run(Run(shown)) + end


def _rule(side: str, eighths: int, colour: str = "000000") -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="0" w:color="{colour}"/>'
