"""The empty Word document that the text goes into: ours, or one made from a company's template."""

import io
import re
import zipfile
import zlib
from statistics import mode
from typing import Any, NamedTuple

import docx
from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.exceptions import OpcError
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor
from lxml import etree

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath, read_bytes

_TEMPLATE_BYTES = 50_000_000
_UNPACKED_BYTES = 4 * _TEMPLATE_BYTES
_TYPES = "[Content_Types].xml"
_MAIN = b"wordprocessingml.document.main+xml"

# Style name → how to make it where a template lacks it. Sizes and spaces are in points.
_STYLES: dict[str, dict[str, Any]] = {
    "Body Text": {"after": 7},
    "Heading 1": {"size": 16, "bold": True, "before": 12, "after": 8, "outline": 0},
    "Heading 2": {"size": 13, "bold": True, "before": 16, "after": 6, "outline": 1},
    "Heading 3": {"size": 11, "bold": True, "before": 12, "after": 4, "outline": 2},
    "Caption": {"size": 10, "bold": True, "before": 8, "after": 6},
    "List Bullet": {"after": 4, "hanging": 18},
    "Bibliography": {"after": 4, "hanging": 24},
    "Formula": {"after": 7, "centred": True},
    "Figure": {"before": 6, "after": 0, "centred": True},
    "Table Text": {"size": 9, "before": 1.5, "after": 1.5},
    "Table Heading": {"size": 9, "bold": True, "before": 2, "after": 2},
    "Table Note": {"size": 8.5, "before": 3, "after": 10},
    "Source Text": {"size": 8, "after": 0, "font": "Courier New"},
}
_BULLET = (
    f'<w:abstractNum {nsdecls("w")} w:abstractNumId="{{}}"><w:lvl w:ilvl="0">'
    '<w:numFmt w:val="bullet"/><w:lvlText w:val="•"/></w:lvl></w:abstractNum>'
)


# Fields that show a property, or a part of the text other than a heading.
_STALE_FIELD = re.compile(
    r"\b(REF|PAGEREF|NOTEREF|STYLEREF(?! +\"?(heading )?\d)|DOCPROPERTY|DOCVARIABLE|INFO|TITLE"
    r"|SUBJECT|AUTHOR|KEYWORDS|COMMENTS|LASTSAVEDBY|REVNUM|CREATEDATE|SAVEDATE)\b",
    re.IGNORECASE,
)


class Styles(NamedTuple):
    # By name, each paragraph style's identifier.
    paragraphs: dict[str, str]
    # That of the template's tables, if it has one.
    table: str
    # The size of the type in tables, in points.
    type_size: float


def blank_document(template: FilePath | None) -> tuple[WordDocument, Styles]:
    """An empty document that has every style needed."""
    document, table = (_ours(), "") if template is None else _theirs(template)
    _drop_unused_parts(document)
    usable = (s for s in document.styles if s.name and s.type == WD_STYLE_TYPE.PARAGRAPH)
    known = {str(style.name).casefold(): style for style in usable}
    styles = {
        name: known.get(name.casefold()) or _add_style(document, name, known.get("normal"))
        for name in _STYLES
    }
    size = max(_type_size(styles[name]) for name in ("Table Text", "Table Heading"))
    return document, Styles({name: style.style_id for name, style in styles.items()}, table, size)


def _type_size(style: Any) -> float:
    for _ in range(10):  # styles can be based on each other in a circle
        style = style if style.font.size else style.base_style or style
    default = style.element.xpath("../w:docDefaults//w:sz/@w:val")
    return float(
        style.font.size.pt if style.font.size else float(default[0]) / 2 if default else 10
    )


def _ours() -> WordDocument:
    document = docx.Document()
    page = document.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.5)
    for style in [s for s in document.styles if s.name in _STYLES]:
        style.delete()
    normal: Any = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(11)
    normal.paragraph_format.line_spacing = 1.05
    # Without this Word opens the file in compatibility mode.
    (setting,) = document.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']")
    setting.set(qn("w:val"), "15")
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    number = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(number))
    return document


def _theirs(template: FilePath) -> tuple[WordDocument, str]:
    """Its styles, page, headers and footers are kept, and its text is not. With its table style."""
    content = read_bytes(template, _TEMPLATE_BYTES)
    try:
        document = docx.Document(_as_document(content, template))
        body = document.element.body
        _inherit_headers(body)
        table = _table_style(document)
        for link in document.part.rels.values():
            if link.reltype in (RELATIONSHIP_TYPE.HEADER, RELATIONSHIP_TYPE.FOOTER):
                _freeze_fields(link.target_part.element, body.xpath(".//w:bookmarkStart/@w:name"))
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OpcError, etree.LxmlError),
        *(KeyError, ValueError, AttributeError),
    ):
        raise GmcpError(
            f"{template}: this is not a Word document or template that can be read. In Word, "
            "save it as .docx or .dotx, without macros or a password."
        ) from None
    body.clear_content()
    body.get_or_add_sectPr()
    etree.strip_elements(document.settings.element, qn("w:docVars"))
    return document, table


def _table_style(document: WordDocument) -> str:
    """Its default for new tables, or else that of most of its tables, or else one of its own."""
    tables = "w:style[@w:type='table'][not(@w:default='1')]"
    known = document.styles.element.xpath(f"{tables}/@w:styleId")
    choices = (
        document.settings.element.xpath("w:defaultTableStyle/@w:val"),
        document.element.body.xpath(".//w:tblStyle/@w:val"),
        document.styles.element.xpath(f"{tables}[@w:customStyle='1']/@w:styleId"),
    )
    return next((str(mode(found)) for c in choices if (found := [s for s in c if s in known])), "")


def _freeze_fields(part: Any, bookmarks: list[str]) -> None:
    """A field whose source is dropped would show an error, so it becomes the text that it shows."""

    def is_stale(code: str) -> bool:
        return bool(_STALE_FIELD.search(code) or set(code.split()[:1]) & set(bookmarks))

    depth, marks = 0, []
    for mark in part.xpath(".//w:fldChar | .//w:instrText"):
        marks.append(mark)
        depth += {"begin": 1, "end": -1}.get(mark.get(qn("w:fldCharType")), 0)
        if not depth:
            for stale in marks if is_stale("".join(m.text or " " for m in marks)) else ():
                stale.getparent().remove(stale)
            marks = []
    for field in part.xpath(".//w:fldSimple"):
        field.tag = "stale" if is_stale(field.get(qn("w:instr"), "")) else field.tag
    # A content control is bound to a property.
    etree.strip_tags(part, "stale", qn("w:dataBinding"))


def _as_document(content: bytes, template: FilePath) -> io.BytesIO:
    """A .dotx differs from a .docx only in the type that it declares."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(copy, "w") as target:
        if sum(entry.file_size for entry in source.infolist()) > _UNPACKED_BYTES:
            raise GmcpError(
                f"{template}: it unpacks to more than {_UNPACKED_BYTES:,} bytes. Save a copy "
                "without its text and pictures, and use that."
            )
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            if name == _TYPES:
                part = part.replace(_MAIN.replace(b"document", b"template"), _MAIN)
            elif name in ("word/footnotes.xml", "word/endnotes.xml"):
                part = _without_notes(part)
            target.writestr(name, part)
    return copy


def _without_notes(part: bytes) -> bytes:
    """They belong to the text that is dropped. The separators, which have a type, must stay."""
    notes = parse_xml(part)
    notes[:] = [note for note in notes if note.get(qn("w:type"), "normal") != "normal"]
    return bytes(etree.tostring(notes, xml_declaration=True, encoding="UTF-8", standalone=True))


def _inherit_headers(body: Any) -> None:
    """The last section, which is the one kept, may take its headers from an earlier one."""
    sections = body.xpath(".//w:sectPr")
    for earlier in reversed(sections[:-1]):
        own = {(child.tag, child.get(qn("w:type"))) for child in sections[-1]}
        for reference in earlier.xpath("w:headerReference | w:footerReference"):
            if (reference.tag, reference.get(qn("w:type"))) not in own:
                sections[-1].insert(0, reference)


def _drop_unused_parts(document: WordDocument) -> None:
    """The properties, and the pictures, links and comments of the text that was removed, must not
    travel on. Nor must Word 2010's second copy of the styles, which would lack those added here."""
    kinds = (
        *("image", "hyperlink", "comments", "oleObject", "package", "chart", "thumbnail"),
        *("stylesWithEffects", "core-properties", "extended-properties", "custom"),
    )
    for relationships in document.part.rels, document.part.package.rels:
        for key, relationship in list(relationships.items()):
            if relationship.reltype.rpartition("/")[2].startswith(kinds):
                del relationships[key]


def _add_style(document: WordDocument, name: str, normal: Any) -> Any:
    look = _STYLES[name]
    builtin = name.startswith(("Heading", "Caption", "List", "Body", "Bibliography"))
    # A character or table style may have the name already.
    taken = name in document.styles
    style: Any = document.styles.add_style(
        f"{name} (gmcp)" if taken else name, WD_STYLE_TYPE.PARAGRAPH, builtin
    )
    style.base_style, style.quick_style = normal, True
    font, spacing = style.font, style.paragraph_format
    font.bold, font.name = look.get("bold"), look.get("font")
    spacing.space_before, spacing.space_after = Pt(look.get("before", 0)), Pt(look["after"])
    if "size" in look:
        font.size, spacing.line_spacing = Pt(look["size"]), 1
        spacing.alignment, spacing.first_line_indent = WD_ALIGN_PARAGRAPH.LEFT, Pt(0)
    if "centred" in look:
        spacing.alignment, spacing.line_spacing = WD_ALIGN_PARAGRAPH.CENTER, 1
    if "hanging" in look:
        spacing.left_indent, spacing.first_line_indent = Pt(look["hanging"]), Pt(-look["hanging"])
    if "font" in look:
        font.no_proof = True
    if "outline" in look:
        font.color.rgb, spacing.keep_with_next = RGBColor(0, 0, 0), True
        level = OxmlElement("w:outlineLvl", {qn("w:val"): str(look["outline"])})
        style.element.pPr.append(level)
    if name == "List Bullet":
        style.element.pPr.get_or_add_numPr().get_or_add_numId().val = _add_bullets(document)
    return style


def _add_bullets(document: WordDocument) -> int:
    """Define a bulleted list, and return its number."""
    try:
        numbering = document.part.numbering_part.element
    except NotImplementedError:  # python-docx cannot make this part, but its own template has one
        part = docx.Document().part.numbering_part
        document.part.relate_to(part, RELATIONSHIP_TYPE.NUMBERING)
        numbering = part.element
        numbering[:] = []
    used = numbering.xpath("w:abstractNum/@w:abstractNumId")
    identifier = max(map(int, used), default=0) + 1
    position = len(numbering.xpath("w:numPicBullet | w:abstractNum"))
    numbering.insert(position, parse_xml(_BULLET.format(identifier)))
    return int(numbering.add_num(identifier).numId)
