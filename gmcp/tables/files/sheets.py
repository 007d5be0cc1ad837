"""What a sheet is, what its formatting does to a value, and the sheets of xls and ods files."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, fromstring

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
    unpacked,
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
_FORMULA, _BEGIN, _END = 0x0006, 0x0809, 0x000A
_SUPERSCRIPT = 1

_Rows = Iterable[tuple[int, list[object]]]
_Styles = dict[str, dict[str, str]]
_SHOWN = re.compile(r"([<>≤≥]=?)? ?-?[0-9]*[.,]([0-9]+) ?(%?)")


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


def rich_text(runs: Sequence[tuple[str, bool]]) -> str:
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


def formatted(value: float, number_format: str) -> object:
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


def uncalculated(row: int, column: int) -> Unreadable:
    return Unreadable(
        f"a formula in {address(row, column)} whose value was never calculated, or may not have "
        "been. Type the value; or in Excel, press Ctrl+Alt+F9 and save the workbook as xlsx."
    )


def failed(error: str, row: int, column: int) -> Unreadable:
    return Unreadable(
        f"the error {shortened(error)} in {address(row, column)}. Correct it, or empty the cell "
        "for no result."
    )


def struck(row: int, column: int) -> Unreadable:
    return Unreadable(
        f"struck through in {address(row, column)}. Delete it, or remove the line through it."
    )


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
        if kind == _FORMULA:
            yield struct.unpack_from("<HH", stream, position + 4)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        position += 4 + size


def _xls_value(page: Any, row: int, column: int, is_formula: bool) -> object:
    import xlrd

    book, cell = page.book, page.cell(row, column)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return failed(xlrd.error_text_from_code[cell.value], row + 1, column)
    # Programs that cannot calculate store 0 or nothing.
    if is_formula and not cell.value:
        return uncalculated(row + 1, column)
    if cell.value == "":
        return None
    style = book.xf_list[cell.xf_index]
    starts = {0: style.font_index, **dict(page.rich_text_runlist_map.get((row, column), ()))}
    fonts = [book.font_list[font] for font in starts.values()]
    if any(font.struck_out for font in fonts):
        return struck(row + 1, column)
    if cell.ctype == xlrd.XL_CELL_TEXT:
        pieces = (cell.value[start:end] for start, end in pairwise([*starts, None]))
        raised = (font.escapement == _SUPERSCRIPT for font in fonts)
        return rich_text(list(zip(pieces, raised, strict=True)))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return formatted(cell.value, book.format_map[style.format_key].format_str or "")


def ods_sheets(archive: zipfile.ZipFile, name: str) -> list[Sheet]:
    styles: _Styles = {}
    for path in filter(archive.namelist().__contains__, ("styles.xml", "content.xml")):
        root = fromstring(unpacked(archive, archive.getinfo(path), name, limits.UNPACKED_BYTES))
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
    text = rich_text([(piece, _is_raised(style)) for piece, style in runs]).strip()
    kind, number = own.get("value-type"), own.get("value")
    if kind == "error" or ("formula" in own and text.startswith(("#", "Err:"))):
        return failed(text, row, column)
    # Programs that cannot calculate store 0 or nothing.
    if "formula" in own and (float(number) == 0 if number else kind is None):
        return uncalculated(row, column)
    if any(t.strip() and _is_struck(s) for t, s in runs):
        return struck(row, column)
    if kind in ("date", "time"):
        return dated(text)
    if number and kind != "boolean":
        shown = _SHOWN.fullmatch(text)
        number_format = f"{shown[1] or ''}0.{'0' * len(shown[2])}{shown[3]}" if shown else ""
        # A format may show a small number as <0.001. Then the number is the more exact.
        is_limit = shown and shown[1] and float(f"0.{shown[2]}") != float(number)
        plain = "0%" if kind == "percentage" else ""
        return formatted(float(number), number_format if shown and not is_limit else plain)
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
