"""The sheets of xlsx, xls and ods files, with what their formatting does to a value."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice, pairwise, repeat
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

from gmcp.common.punctuation import plain
from gmcp.common.wording import shortened
from gmcp.tables import limits
from gmcp.tables.cells import is_number
from gmcp.tables.files.grid import (
    Grid,
    Row,
    Stored,
    TooLarge,
    Unreadable,
    address,
    cell_of,
    check_size,
    dated,
    rows_of,
)
from gmcp.tables.roles import role_of

_FIXED_DECIMALS = re.compile(r"[#,]*0\.(0+)%?")
_PERCENT = re.compile(r"[0#] ?%")
_SIGN_IN_FORMAT = re.compile(r'["\\]?([<>≤≥]=?)["\\ ]*[0#][^;]*')
_FOOTNOTE = re.compile(r"([(\[]?([0-9]{1,2}|[a-zA-Z]|[*†‡§¶#]+)[)\]]?(,? ?\b|,|$)){1,5}")
_TIMES_TEN = re.compile(r"[xX*·] ?10$")
_TEN = re.compile(r"(?<![0-9.,])10$")
_CHI = re.compile(r"(χ|\bchi|\bx)$", re.IGNORECASE)

# Record types, from Microsoft's [MS-XLS].
_FORMULA_RECORD, _BEGIN, _END = 0x0006, 0x0809, 0x000A
_SUPERSCRIPT = 1

_Rows = Iterable[tuple[int, list[object]]]
_Styles = dict[str, dict[str, str]]
_SHOWN = re.compile(r"([<>≤≥]=?)? ?-?[0-9]*[.,]([0-9]+) ?(%?)")

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_ROW = re.compile(rb"<((?:\w+:)?)row\b([^<>]*)>")
_COLUMNS = re.compile(rb"<(?:\w+:)?col\b([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""(\w{1,20}) ?= ?["']([^"']*)""")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)|\b(ht|width)=["']0(\.0\d*)?["']""")
_RAISED = "*/{*}vertAlign[@val='superscript']"
_STRUCK = "\ue000"


@dataclass
class Sheet:
    title: str
    is_hidden: bool
    # Read only when needed. Rows count from 1, and columns from 0.
    rows: _Rows = ()
    # These three are complete for a row once it has been read.
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # By the first row of a merged cell: its column and its last row.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    # The limit that it is over, if only its first rows are given.
    excess: str = ""

    def grid(self, name: str) -> Grid:
        origins: dict[int, dict[int, tuple[int, int]]] = {}
        try:
            rows, excess = rows_of(name, self._unmerged(origins)), self.excess
        except TooLarge as error:
            rows, excess = error.first_rows, error.limit
        rows = tuple(Row(row.number, row.cells, origins.get(row.number, {})) for row in rows)
        grid = Grid(name, rows, sheet=self.title, excess=excess)
        return replace(grid, hidden_rows=self.hidden_rows, hidden_columns=self.hidden_columns)

    def _unmerged(self, origins: dict[int, dict[int, tuple[int, int]]]) -> _Rows:
        """A cell that is merged downwards holds for each of its rows, unless it is a header."""
        carried: dict[int, tuple[object, int, int]] = {}
        for number, values in self.rows:
            carried = {column: held for column, held in carried.items() if held[2] >= number}
            if any(value is not None for value in values):
                for column, (value, first, _) in carried.items():
                    values += [None] * (column + 1 - len(values))
                    values[column] = value
                    origins.setdefault(number, {})[column] = first, column
            if number in self.merged:
                cells = list(map(cell_of, values))
                if any(map(is_number, cells)) or sum(bool(role_of(cell)) for cell in cells) < 2:
                    merged = ((c, last) for c, last in self.merged[number] if c < len(values))
                    carried |= {column: (values[column], number, last) for column, last in merged}
            yield number, values


def _rich_text(runs: Sequence[tuple[str, bool]]) -> str:
    """Pieces of text, some of them raised. A raised 1 after 200 must not make it 2001."""
    text = ""
    for piece, is_raised in runs:
        mark = plain(piece).strip()
        if not (is_raised and mark):
            text += piece
        elif _TIMES_TEN.search(plain(text)):
            text += f"^{mark}"
        elif mark.startswith("-") and _TEN.search(text):
            text = f"{text[:-1]}e{mark}"
        elif mark == "2" and _CHI.search(text):
            text += "²"
        elif _FOOTNOTE.fullmatch(mark):
            text += " " if piece.endswith(" ") else ""
        else:
            is_digits = text[-1:].isdigit() and any(map(str.isdigit, mark))
            text += f"^{mark}" if is_digits else piece
    return text


def _formatted(value: float, number_format: str) -> object:
    """The stored number, with what only its format shows: a last zero, or a sign: < or %."""
    if sign := _SIGN_IN_FORMAT.fullmatch(number_format):
        return f"{sign[1]}{value}"
    unit = "%" if _PERCENT.search(number_format) else ""
    number = Decimal(repr(value)).scaleb(2 if unit else 0)
    if shown := _FIXED_DECIMALS.fullmatch(number_format):
        padded = f"{number:.{min(len(shown[1]), 30)}f}"
        if Decimal(padded) == number:
            return Stored(padded + unit)
    if unit and 1e-30 < abs(value) < 1e15:
        return Stored(f"{number:f}%")
    return int(value) if abs(value) < 1e15 and value == int(value) else value


def _uncalculated(row: int, column: int) -> Unreadable:
    return Unreadable(
        f"a formula in {address(row, column)} whose value was never calculated, or may not have "
        "been. Type the value; or in Excel, press Ctrl+Alt+F9 and save the workbook as xlsx."
    )


def _failed(error: str, row: int, column: int) -> Unreadable:
    return Unreadable(
        f"the error {shortened(error)} in {address(row, column)}. Correct it, or empty the cell "
        "for no result."
    )


def _struck(row: int, column: int) -> Unreadable:
    return Unreadable(
        f"struck through in {address(row, column)}. Delete it, or remove the line through it."
    )


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str, room: int) -> bytes:
    if member.file_size > room:
        raise TooLarge(name, f"{limits.UNPACKED_BYTES:,} bytes once unpacked")
    part = archive.read(member)
    if b"<!DOCTYPE" in part:
        raise ValueError("no workbook declares entities, which can expand without end")
    return part


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    sheets = []
    for index, title in enumerate(book.sheet_names()):
        sheet = Sheet(title, bool(book._sheet_visibility[index]))
        sheet.rows = _xls_rows(book, index, sheet)
        sheets.append(sheet)
    return sheets


def _xls_rows(book: Any, index: int, sheet: Sheet) -> _Rows:
    page = book.sheet_by_index(index)
    sheet.hidden_rows = {r + 1 for r, i in page.rowinfo_map.items() if i.hidden or not i.height}
    sheet.hidden_columns = {c for c, i in page.colinfo_map.items() if i.hidden or not i.width}
    for top, bottom, column, _ in page.merged_cells:
        sheet.merged.setdefault(top + 1, []).append((column, bottom))
    formulas = set(_formulas(book.mem, book._sh_abs_posn[index]))
    for row in range(page.nrows):
        columns = range(page.row_len(row))
        yield row + 1, [_xls_value(page, row, c, (row, c) in formulas) for c in columns]


def _formulas(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """The cells that hold one, which xlrd does not tell. A chart is nested in its sheet."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _FORMULA_RECORD:
            yield struct.unpack_from("<HH", stream, position + 4)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        position += 4 + size


def _xls_value(page: Any, row: int, column: int, is_formula: bool) -> object:
    import xlrd

    book, cell = page.book, page.cell(row, column)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return _failed(xlrd.error_text_from_code[cell.value], row + 1, column)
    # Programs that cannot calculate store 0 or nothing.
    if is_formula and not cell.value:
        return _uncalculated(row + 1, column)
    if cell.value == "":
        return None
    style = book.xf_list[cell.xf_index]
    starts = {0: style.font_index, **dict(page.rich_text_runlist_map.get((row, column), ()))}
    fonts = [book.font_list[font] for font in starts.values()]
    if any(font.struck_out for font in fonts):
        return _struck(row + 1, column)
    if cell.ctype == xlrd.XL_CELL_TEXT:
        pieces = (cell.value[start:end] for start, end in pairwise([*starts, None]))
        raised = (font.escapement == _SUPERSCRIPT for font in fonts)
        return _rich_text(list(zip(pieces, raised, strict=True)))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return _formatted(cell.value, book.format_map[style.format_key].format_str or "")


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    styles: _Styles = {}
    for path in filter(archive.namelist().__contains__, ("styles.xml", "content.xml")):
        root = fromstring(_unpacked(archive, archive.getinfo(path), name, limits.UNPACKED_BYTES))
        for style in root.iterfind(".//{*}style"):
            own = {key: value for part in style.iter() for key, value in _attributes(part).items()}
            styles[own.get("name", "")] = styles.get(own.get("parent-style-name", "?"), {}) | own
    sheets = []
    for table in root.iterfind("{*}body/{*}spreadsheet/{*}table"):
        own = _attributes(table, styles)
        sheet = Sheet(own["name"], own.get("display") == "false")
        sheet.rows = _ods_rows(table, styles, sheet)
        sheets.append(sheet)
    if not sheets:
        raise ValueError("a text document or a presentation")
    return sheets


def _attributes(element: Element, styles: _Styles | None = None, style: str = "") -> dict[str, str]:
    """Without their namespaces, and over those of the element's style."""
    own = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    return (styles or {}).get(own.get("style-name", style), {}) | own


def _is_hidden(own: dict[str, str]) -> bool:
    size = own.get("column-width") or own.get("row-height") or ""
    return own.get("visibility", "visible") != "visible" or bool(re.fullmatch("[0.]+[a-z]+", size))


def _ods_rows(table: Element, styles: _Styles, sheet: Sheet) -> _Rows:
    defaults: list[str] = []
    for own in (_attributes(column, styles) for column in table.iterfind(".//{*}table-column")):
        count = min(int(own.get("number-columns-repeated", 1)), limits.COLUMNS - len(defaults))
        if _is_hidden(own):
            sheet.hidden_columns.update(range(len(defaults), len(defaults) + count))
        defaults += [own.get("default-cell-style-name", "")] * count
    first = 1
    for row in table.iterfind(".//{*}table-row"):
        own, values, column = _attributes(row, styles), list[object](), 0
        for cell in row:
            style = own.get("default-cell-style-name") or "".join(defaults[column : column + 1])
            said = _attributes(cell, styles, style)
            count = int(said.get("number-columns-repeated", 1))
            if (span := int(said.get("number-rows-spanned", 1))) > 1:
                sheet.merged.setdefault(first, []).append((column, first + span - 1))
            value = None if "covered" in cell.tag else _ods_value(cell, said, styles, first, column)
            if value is not None:
                check_size(sheet.title, columns=column + count)
                values += [None] * (column - len(values)) + [value] * count
            column += count
        count = int(own.get("number-rows-repeated", 1))
        for number in range(first, first + min(count, limits.ROWS + 2)) if values else ():
            if _is_hidden(own):
                sheet.hidden_rows.add(number)
            yield number, list(values)
        first += count


def _ods_value(
    cell: Element, own: dict[str, str], styles: _Styles, row: int, column: int
) -> object:
    runs = [run for p in cell.iterfind("{*}p") for run in (*_runs(p, own, styles), (" ", {}))]
    text = _rich_text([(piece, _is_raised(style)) for piece, style in runs]).strip()
    kind, number = own.get("value-type"), own.get("value")
    if kind == "error" or ("formula" in own and text.startswith(("#", "Err:"))):
        return _failed(text, row, column)
    # Programs that cannot calculate store 0 or nothing.
    if "formula" in own and (float(number) == 0 if number else kind is None):
        return _uncalculated(row, column)
    if any(t.strip() and _is_struck(s) for t, s in runs):
        return _struck(row, column)
    if kind in ("date", "time"):
        return dated(text)
    if number and kind != "boolean":
        shown = _SHOWN.fullmatch(text)
        number_format = f"{shown[1] or ''}0.{'0' * len(shown[2])}{shown[3]}" if shown else ""
        # A format may show a small number as <0.001. Then the number is the more exact.
        is_limit = shown and shown[1] and float(f"0.{shown[2]}") != float(number)
        fallback = "0%" if kind == "percentage" else ""
        return _formatted(float(number), number_format if shown and not is_limit else fallback)
    return text or own.get("string-value") or None


def _runs(
    element: Element, style: dict[str, str], styles: _Styles
) -> Iterator[tuple[str, dict[str, str]]]:
    style = style | _attributes(element, styles)
    is_space = element.tag.endswith(("}s", "}tab", "}line-break"))
    yield " " if is_space else element.text or "", style
    for child in element:
        yield from _runs(child, style, styles)
        yield child.tail or "", style


def _is_struck(style: dict[str, str]) -> bool:
    return any(style.get(f"text-line-through-{key}", "none") != "none" for key in ("style", "type"))


def _is_raised(style: dict[str, str]) -> bool:
    return bool(re.match("super|[1-9]", style.get("text-position", "")))


def xlsx_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    """openpyxl reads the values, and the XML tells what its fast mode leaves out."""
    from openpyxl import load_workbook  # slow to import

    parts, excess = _xlsx_parts(archive, name)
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
        rows = _xlsx_rows(page, written, trusts_zero, is_stale)
        sheet = Sheet(page.title, page.sheet_state != "visible", rows, excess=excess.get(path, ""))
        _read_layout(sheet, parts[path])
        sheets.append(sheet)
    return sheets


def _xlsx_parts(archive: zipfile.ZipFile, name: str) -> tuple[dict[str, bytes], dict[str, str]]:
    """The XML, measured before anything is built from it. Of a large sheet, only the first rows."""
    parts, excess, room = {}, {}, limits.UNPACKED_BYTES
    for member in sorted(archive.infolist(), key=lambda member: member.file_size):
        path = member.filename
        if re.search("media/|pivotCache/pivotCacheRecords|embeddings/", path):
            continue
        try:
            part = _unpacked(archive, member, name, room)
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
    root = fromstring(part)
    for text in (*root.iterfind(".//{*}si"), *root.iterfind(".//{*}is")):
        runs = [(run, piece) for run in text.iterfind("{*}r") for piece in run.iterfind("{*}t")]
        whole = _rich_text([(t.text or "", run.find(_RAISED) is not None) for run, t in runs])
        lines = (run.find("*/{*}strike") for run, t in runs if (t.text or "").strip())
        if any(line is not None and line.get("val") not in ("0", "false") for line in lines):
            whole = _STRUCK
        for index, (_, piece) in enumerate(runs):
            piece.text = "" if index else whole
    return bytes(tostring(root))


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


def _xlsx_rows(page: Any, formulas: Any, trusts_zero: bool, is_stale: bool) -> _Rows:
    def value(cell: Any, written: Any) -> object:
        if written is not None and written.data_type == "f":
            is_stored = cell.value is not None or (cell.data_type == "str" and not is_stale)
            if not is_stored or is_stale or (cell.value == 0 and not trusts_zero):
                return _uncalculated(written.row, written.column - 1)
        if cell.value is None:
            return None
        if cell.data_type == "e":
            return _failed(str(cell.value), cell.row, cell.column - 1)
        if cell.font.strike or _STRUCK in str(cell.value):
            return _struck(cell.row, cell.column - 1)
        is_numeric = type(cell.value) in (int, float)
        return _formatted(cell.value, cell.number_format) if is_numeric else cell.value

    typed = _cells_by_row(formulas) if formulas else repeat(repeat(None))
    for number, (row, written) in enumerate(zip(_cells_by_row(page), typed, strict=False), 1):
        if row:
            yield number, list(map(value, row, written))


def _cells_by_row(page: Any) -> Iterator[Any]:
    # The size that a sheet declares can be wrong, and rows beyond it would be lost.
    page.reset_dimensions()
    count = 0
    for number, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        # Empty cells cost little, but one far to the right makes thousands of them.
        if number > _LAST_ROW or count > 5 * limits.CELLS:
            check_size(page.title, cells=limits.CELLS + 1)
        yield row
