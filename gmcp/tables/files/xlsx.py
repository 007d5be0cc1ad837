"""Excel's xlsx. openpyxl reads the values, and the XML tells what its fast mode leaves out."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice, repeat
from typing import Any
from xml.etree import ElementTree

from gmcp.tables import limits
from gmcp.tables.files.grid import TooLarge, check_size, unpacked
from gmcp.tables.files.sheets import Sheet, failed, formatted, rich_text, struck, uncalculated

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_ROW = re.compile(rb"<((?:\w+:)?)row\b([^<>]*)>")
_COLUMNS = re.compile(rb"<(?:\w+:)?col\b([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""(\w{1,20}) ?= ?["']([^"']*)""")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)|\b(ht|width)=["']0(\.0\d*)?["']""")
_RAISED = "*/{*}vertAlign[@val='superscript']"
_STRUCK = "\ue000"


def xlsx_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    from openpyxl import load_workbook  # slow to import

    parts, excess = _parts(archive, name)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target:
        for path, part in parts.items():
            target.writestr(path, _without_rich_text(part))
    book = load_workbook(packed, read_only=True, data_only=True, keep_links=False)
    formulas = None
    if any(_FORMULA.search(part) for part in parts.values()):
        formulas = load_workbook(packed, read_only=True, keep_links=False)
    settings = b"".join(part for path, part in parts.items() if path.endswith("workbook.xml"))
    # Programs that cannot calculate store 0 for each formula. Only Excel writes a calcChain.
    trusts_zero = "xl/calcChain.xml" in parts and not re.search(rb'OnLoad="(1|true)"', settings)
    is_stale = bool(re.search(rb'calc(OnSave|Completed)="(0|false)"', settings))
    sheets = []
    for page in book.worksheets:
        path = page._worksheet_path
        written = formulas[page.title] if formulas else None
        rows = _values(page, written, trusts_zero, is_stale)
        sheet = Sheet(page.title, page.sheet_state != "visible", rows, excess=excess.get(path, ""))
        _read_layout(sheet, parts[path])
        sheets.append(sheet)
    return sheets


def _parts(archive: zipfile.ZipFile, name: str) -> tuple[dict[str, bytes], dict[str, str]]:
    """The XML, measured before anything is built from it. Of a large sheet, only the first rows."""
    parts, excess, room = {}, {}, limits.UNPACKED_BYTES
    for member in sorted(archive.infolist(), key=lambda member: member.file_size):
        path = member.filename
        if re.search("media/|pivotCache/pivotCacheRecords|embeddings/", path):
            continue
        try:
            part = unpacked(archive, member, name, room)
            cells = max(part.count(b"</c>"), part.count(b"<") // 8)
            check_size(name, rows=len(_ROW.findall(part)) - 1, cells=cells)
        except TooLarge as error:
            if "worksheets/" not in path:
                raise
            with archive.open(member) as stream:
                part = stream.read(min(room, limits.UNPACKED_BYTES // limits.SHEETS))
            rows = list(islice(_ROW.finditer(part), limits.TITLE_ROWS))
            if not rows or b"<!DOCTYPE" in part:
                raise
            part = part[: rows[-1].start()] + b"</%bsheetData></%bworksheet>" % ((rows[0][1],) * 2)
            excess[path] = error.limit
        parts[path], room = part, room - len(part)
    return parts, excess


def _without_rich_text(part: bytes) -> bytes:
    """openpyxl would run the pieces of a text together, whether raised or struck through."""
    if b"rPr" not in part or not re.search(b"superscript|strike", part):
        return part
    root = ElementTree.fromstring(part)
    for text in (*root.iterfind(".//{*}si"), *root.iterfind(".//{*}is")):
        runs = [(run, piece) for run in text.iterfind("{*}r") for piece in run.iterfind("{*}t")]
        whole = rich_text([(t.text or "", run.find(_RAISED) is not None) for run, t in runs])
        lines = (run.find("*/{*}strike") for run, t in runs if (t.text or "").strip())
        if any(line is not None and line.get("val") not in ("0", "false") for line in lines):
            whole = _STRUCK
        for index, (_, piece) in enumerate(runs):
            piece.text = "" if index else whole
    return bytes(ElementTree.tostring(root))


def _read_layout(sheet: Sheet, xml: bytes) -> None:
    from openpyxl.utils import column_index_from_string

    number = 0
    for _, attributes in _ROW.findall(xml):
        number = int(float(dict(_ATTRIBUTE.findall(attributes)).get(b"r", number + 1)))
        if _HIDDEN.search(attributes):
            sheet.hidden_rows.add(number)
    for attributes in filter(_HIDDEN.search, _COLUMNS.findall(xml)):
        span = dict(_ATTRIBUTE.findall(attributes))
        last = min(int(span[b"max"]), limits.COLUMNS)
        sheet.hidden_columns.update(range(max(int(span[b"min"]) - 1, 0), last))
    for letters, top, bottom in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        sheet.merged.setdefault(int(top), []).append((column, int(bottom)))


def _values(
    page: Any, formulas: Any, trusts_zero: bool, is_stale: bool
) -> Iterator[tuple[int, list[object]]]:
    def value(cell: Any, written: Any) -> object:
        if written is not None and written.data_type == "f":
            is_stored = cell.value is not None or (cell.data_type == "str" and not is_stale)
            if not is_stored or is_stale or (cell.value == 0 and not trusts_zero):
                return uncalculated(written.row, written.column - 1)
        if cell.value is None:
            return None
        if cell.data_type == "e":
            return failed(str(cell.value), cell.row, cell.column - 1)
        if cell.font.strike or _STRUCK in str(cell.value):
            return struck(cell.row, cell.column - 1)
        is_number = type(cell.value) in (int, float)
        return formatted(cell.value, cell.number_format) if is_number else cell.value

    typed = _rows(formulas) if formulas else repeat(repeat(None))
    for number, (row, written) in enumerate(zip(_rows(page), typed, strict=False), 1):
        if row:
            yield number, list(map(value, row, written))


def _rows(page: Any) -> Iterator[Any]:
    # The size that a sheet declares can be wrong, and rows beyond it would be lost.
    page.reset_dimensions()
    count = 0
    for number, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        # Empty cells cost little, but one far to the right makes thousands of them.
        if number > _LAST_ROW or count > 5 * limits.CELLS:
            check_size(page.title, cells=limits.CELLS + 1)
        yield row
