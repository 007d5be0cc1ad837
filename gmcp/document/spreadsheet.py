"""CSV and xlsx: the tables, with numbers as numbers and with text that is never a formula."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from gmcp.common.numerals import Compound, Numeral
from gmcp.document.blocks import Table, texts
from gmcp.document.output import DATE, Writer, undated_zip
from gmcp.document.text import Text, is_empty, pieces
from gmcp.document.typesetting import Run

Rows: TypeAlias = Sequence[Sequence[str]]

# Where a comma is the decimal mark, Excel also starts a cell after a semicolon.
_FORMULA = re.compile(r"(^|;)(?=\s*[-=+@])")
_NOT_IN_A_SHEET_NAME = re.compile(r"[\\/*?:\[\]]|[^\0-\uffff]")
_WIDEST = 100


class SheetWriter(Writer):
    has_plain_names = True

    def marked_up(self, run: Run) -> str:
        return run.text.replace("\u00a0", " ")

    def words_and_tables(self) -> tuple[Rows, list[tuple[str, Rows]]]:
        """A row for each paragraph, and each table's caption and rows."""
        words, tables = list[Text](), list[tuple[str, Rows]]()
        for block in self.blocks:
            if isinstance(block, Table):
                words += [[f"[@{block.key}]. ", block.caption], block.note]
                columns = list(zip(block.header, *_filled(block), strict=True))
                if block.subject:
                    columns.insert(0, (block.subject[0], *[block.subject[1]] * len(block.rows)))
                parted = (part for column in columns for part in self._parted(column))
                tables.append((self.text(block.caption), list(zip(*parted, strict=True))))
            else:
                words += texts(block)
        return [[self.text(text)] for text in words if not is_empty(text)], tables

    def _parted(self, column: Sequence[Text]) -> Iterator[list[str]]:
        """A column for each part of the cells, such as an estimate and its standard error."""
        title, cells = self.text(column[0]), list(map(self._parts, column[1:]))
        for key in dict.fromkeys(key for cell in cells for key in cell) or [""]:
            yield [f"{title}, {key}" if key else title, *(cell.get(key, "") for cell in cells)]

    def _parts(self, cell: Text) -> Mapping[str, str]:
        match list(pieces(cell)):
            case [Compound() as compound]:
                return compound.parts
            case [Numeral() as number]:
                # Its words may be a unit, or say when a level starts.
                return {"": number, "in full": "".join(number)} if " " in number else {"": number}
        text = self.text(cell)
        return {} if text in ("", "–") else {"": text}


class XlsxWriter(SheetWriter):
    def content(self) -> bytes:
        """A sheet for each table, after one for all that is said in words."""
        words, tables = self.words_and_tables()
        sheets = {"Summary": words}
        for number, (caption, rows) in enumerate(tables, 1):
            sheets[f"{number} {_NOT_IN_A_SHEET_NAME.sub(' ', caption)}"[:31].strip("' ")] = rows
        return workbook(sheets)


class CsvWriter(SheetWriter):
    def content(self) -> bytes:
        """One rectangle that any program can read, whose first column names each row's table."""
        words, tables = self.words_and_tables()
        records = []
        for caption, (header, *rows) in [*tables, ("Summary", [["Text"], *words])]:
            # A hypothesis can have the name of another column.
            titles = ["Table", *header]
            keys = [(title, titles[:i].count(title)) for i, title in enumerate(titles)]
            records += [dict(zip(keys, [caption, *row], strict=True)) for row in rows]
        columns = dict.fromkeys(key for record in records for key in record)
        body = ([record.get(key, "") for key in columns] for record in records)
        return delimited_file([[title for title, _ in columns], *body])


def _filled(table: Table) -> Iterator[Sequence[Text]]:
    """The rows, each with the cells that on a page it shares with the row above."""
    above: Sequence[Text] = ()
    for row in table.rows:
        shared = next((i for i, cell in enumerate(row) if not is_empty(cell)), 0) if above else 0
        yield (above := [*above[:shared], *row[shared:]])


def delimited(rows: Rows, delimiter: str = ",") -> str:
    def written(cell: str) -> str:
        if isinstance(cell, Numeral):
            return repr(cell.value).removesuffix(".0")
        return _FORMULA.sub(r"\1'", cell)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(written, row) for row in rows)
    return text.getvalue()


def delimited_file(rows: Rows, delimiter: str = ",") -> bytes:
    text = delimited(rows, delimiter)
    # Without the mark, Excel reads UTF-8 in the system's code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def workbook(sheets: Mapping[str, Rows]) -> bytes:
    """The first row of each sheet is its header."""
    from openpyxl import Workbook  # slow to import
    from openpyxl.styles import Alignment, Font
    from openpyxl.writer.excel import ExcelWriter

    book, content, wrapped = Workbook(), io.BytesIO(), Alignment(wrap_text=True, vertical="top")
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for i, row in enumerate(rows, 1):
            for k, text in enumerate(row, 1):
                cell = sheet.cell(i, k, text.value if isinstance(text, Numeral) else text or None)
                if not isinstance(text, Numeral):
                    # As text, a label is no formula, and a typed 0.0020 keeps its digits.
                    cell.data_type, cell.number_format = "s", "@"
                elif decimals := re.fullmatch(r"-?[\d,]+\.(\d+)", text):
                    cell.number_format = "0." + "0" * len(decimals[1])
                if len(text) > _WIDEST:
                    cell.alignment = wrapped
        for cell, column in zip(sheet[1], zip(*rows, strict=True), strict=True):
            cell.font = Font(name="Calibri", bold=True)
            width = min(max(12, *map(len, column)), _WIDEST) + 2
            sheet.column_dimensions[cell.column_letter].width = width
    book.properties.creator = "gmcp"
    book.properties.created = book.properties.modified = DATE
    # Workbook.save would stamp it with the time.
    ExcelWriter(book, zipfile.ZipFile(content, "w")).save()
    return undated_zip(content)
