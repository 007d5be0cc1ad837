"""Telling one kind of source from another, and opening each as grids."""

import io
import json
import os
import re
import sys
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from gmcp.common.encoding import decode
from gmcp.common.errors import GmcpError, ResultsError
from gmcp.common.files import digest_of, read_bytes
from gmcp.common.wording import listed, suggestion
from gmcp.tables import limits
from gmcp.tables.files.grid import Grid, Stored, cell_of, check_size, quoted, rows_of
from gmcp.tables.files.sheets import Sheet, ods_sheets, xls_sheets, xlsx_sheets
from gmcp.tables.files.text import text_grids
from gmcp.tables.names import Names

_NOT_READ = {
    b"%PDF": "a PDF",
    b"{\\rtf": "an RTF document",
    b"\x1f\x8b": "a compressed file or an R data file",
    b"**COMPRESSED**": "a PROC CPORT file, which only SAS can read",
}

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_TRANSPORT = b"HEADER RECORD*"
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)")
_RECORD_BYTES = 80
_SECONDS = 30


@dataclass(frozen=True)
class Source:
    name: str
    # The sheets of a workbook, or the ways to part a text.
    grids: tuple[Grid, ...] = ()
    # Otherwise a Python object, or what a JSON file holds.
    content: object = None
    # Of a text file.
    text: str = ""
    # The SHA-256 of a file.
    digest: str = ""


def open_source(
    results: Any, *, sheets: Sequence[str], encoding: str | None, name: str = "results"
) -> Source:
    """`sheets` are those to read if it is a workbook. `name` serves if it has none of its own."""
    if isinstance(results, str | os.PathLike):
        name = os.fsdecode(results)
        if "\n" in name:
            raise ResultsError("results: give the name of a file, or wrap text in io.StringIO.")
        content = read_bytes(name, limits.FILE_BYTES)
    elif callable(getattr(type(results), "read", None)):
        name = str(getattr(results, "name", name)).replace("<stdin>", "standard input")
        content = _stream(results, name)
    else:
        return Source(name, content=results)
    return replace(_file(content, name, sheets, encoding), digest=digest_of(content))


def check_sheets(sources: Sequence[Source], sheets: Sequence[str]) -> None:
    found = {grid.sheet.casefold() for source in sources for grid in source.grids if grid.sheet}
    for sheet in sheets:
        if sheet.casefold() not in found:
            lack = "there is" if found else "this is not a workbook, so it has"
            raise ResultsError(f"{sources[0].name}: {lack} no sheet {quoted(sheet)}.")


def _stream(stream: Any, name: str) -> bytes:
    try:
        content = stream.read(limits.FILE_BYTES + 1)
        content = content.encode("utf-8") if isinstance(content, str) else bytes(content)
    except (OSError, ValueError) as error:
        raise ResultsError(f"{name}: cannot be read ({error}).") from None
    if len(content) > limits.FILE_BYTES:
        raise ResultsError(f"{name}: it is over the limit of {limits.FILE_BYTES:,} bytes.")
    return bytes(content)


def _file(content: bytes, name: str, sheets: Sequence[str], encoding: str | None) -> Source:
    if content.startswith((_ZIP, _COMPOUND)):
        return Source(name, tuple(_sheet_grids(content, name, sheets)))
    if content.startswith((_TRANSPORT, bytes(12))):
        return Source(name, (_sas_grid(content, name, encoding),))
    for mark, kind in _NOT_READ.items():
        if content.startswith(mark):
            raise ResultsError(f"{name}: this is {kind}. Save the table as CSV, xlsx or xpt.")
    text, note = decode(content, name, encoding)
    start = "".join(text[:1000].split())
    is_named_json = start and name.lower().endswith(".json")
    if is_named_json or start.startswith(("{", "[{", "[[", '["', "[]")):
        return Source(name, content=_parse_json(text, name))
    if start.lower().startswith(("<html", "<?xml", "<!doctype", "<table")):
        raise ResultsError(f"{name}: this is HTML or XML. Open it in Excel and save it as xlsx.")
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Source(name, tuple(text_grids(text, name, (note,) if note else ())), text=text)


def _sheet_grids(content: bytes, name: str, wanted: Sequence[str]) -> list[Grid]:
    """A grid for each sheet that is wanted; if none is, for each that is visible."""
    try:
        with warnings.catch_warnings():
            # They speak of styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            if content.startswith(_COMPOUND):
                return _grids(xls_sheets(content), name, wanted)
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                read = ods_sheets if "content.xml" in archive.namelist() else xlsx_sheets
                return _grids(read(archive, name), name, wanted)
    except GmcpError:
        raise
    except Exception:  # a damaged file can fail anywhere in the zip, XML or workbook code
        kind = "is not an Excel workbook, or it is damaged"
        if content.startswith(_COMPOUND):
            kind = "has a password, or is a Word document, or a damaged old Excel file (xls)"
        raise ResultsError(f"{name}: this {kind}. Save the table again as xlsx or CSV.") from None


def _grids(sheets: list[Sheet], name: str, wanted: Sequence[str]) -> list[Grid]:
    if len(sheets) > limits.SHEETS:
        raise ResultsError(
            f"{name}: the workbook is over the limit of {limits.SHEETS} sheets. Copy the table of "
            "results to a workbook of its own."
        )
    titles = [title.casefold() for title in wanted]
    chosen = [s for s in sheets if (s.title.casefold() in titles if wanted else not s.is_hidden)]
    if wanted and not chosen:
        remedy = suggestion(wanted[0], (sheet.title for sheet in sheets))
        raise ResultsError(f"{name}: there is no sheet {quoted(wanted[0])}. {remedy}")
    hidden = [quoted(sheet.title) for sheet in sheets if sheet.is_hidden and chosen and not wanted]
    notes = [f"Hidden sheets are read only with --sheet: {listed(hidden)}."] if hidden else []
    grids = []
    for sheet in chosen or sheets:
        note = f"The results were read from the sheet {quoted(sheet.title)}."
        grid = replace(sheet.grid(f"{name}, sheet {sheet.title}"), hidden_sheets=tuple(notes))
        grids.append(replace(grid, notes=(note, *notes) if len(sheets) > 1 else ()))
    return grids


def _sas_grid(content: bytes, name: str, encoding: str | None) -> Grid:
    """The library is in C, and a damaged file can crash it: it gets a process of its own."""
    import subprocess  # slow to import, as the next is
    from importlib import metadata

    try:
        version = metadata.version("pyreadstat")
    except metadata.PackageNotFoundError:
        version = ""
    # An older one cannot read from memory, and a good file would seem damaged.
    if list(map(int, re.findall("[0-9]+", version))) < [1, 3, 3]:
        raise ResultsError(
            f"{name}: SAS files need the extra `sas`, which is pyreadstat 1.3.3 or later. Run "
            "`python -m pip install pyreadstat --upgrade`, or export the table as CSV."
        )
    kind = "xport" if content.startswith(_TRANSPORT) else "sas7bdat"
    if kind == "xport" and len(_MEMBER.findall(content)) > 1:
        raise ResultsError(f"{name}: the file holds several data sets. Export the results alone.")
    # -P keeps this folder's modules from shadowing the standard library's.
    command = [sys.executable, "-P", str(Path(__file__).with_name("sas_process.py")), kind]
    command += encoding or "", str(limits.ROWS), str(limits.CELLS)
    try:
        if kind == "xport" and len(content) % _RECORD_BYTES:
            raise ValueError("its last record is cut short")
        done = subprocess.run(command, input=content, capture_output=True, timeout=_SECONDS)
        done.check_returncode()
        labels, titles, *rows = json.loads(done.stdout, parse_float=Stored)
    except (subprocess.SubprocessError, OSError, ValueError):
        raise ResultsError(
            f"{name}: this SAS file is damaged or cut short, or its text is in another code page. "
            "Export it again, or name the code page with --encoding."
        ) from None
    check_size(name, rows=len(rows), columns=len(titles), cells=len(rows) * len(titles))
    return Grid(name, rows_of(name, enumerate([titles, *rows])), labels=tuple(map(cell_of, labels)))


class _Printed(Stored):
    """A number in a file, which has the digits that its writer gave it."""


def _parse_json(text: str, name: str) -> object:
    """The document, or a list of documents if there is one on each line."""
    check_size(name, cells=text.count(",") + text.count("["))
    decoder = json.JSONDecoder(parse_float=_Printed, parse_int=_Printed, object_pairs_hook=_object)
    documents, position = [], len(text) - len(text.lstrip())
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            check_size(name, rows=len(documents))
            while position < len(text) and text[position].isspace():
                position += 1
    except json.JSONDecodeError as error:
        raise ResultsError(
            f"{name}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg.lower()}). Correct it, or export the table again."
        ) from None
    except RecursionError:
        raise ResultsError(f"{name}: the JSON is nested too deeply to be results.") from None
    except KeyError as error:
        raise ResultsError(
            f"{name}: {quoted(error.args[0])} is given twice in one object. Keep one of them."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def object_grid(table: Any, name: str, names: Names) -> Grid | None:
    """The object as a table; None if it is a mapping from hypotheses to their results."""
    if hasattr(table, "to_pydict"):
        table = table.to_pydict()
    if is_frame(table):
        return _frame(table, name)
    if hasattr(table, "items"):
        return _columns(dict(table.items()), name, names)
    if isinstance(table, Iterator):
        table = list(islice(table, limits.ROWS + 2))
    if is_list(table):
        check_size(name, rows=len(table) - 1)
        records = [row._asdict() if hasattr(row, "_asdict") else row for row in table]
        if all(isinstance(record, Mapping) for record in records):
            return _records(records, name)
        if all(map(is_list, records)):
            return Grid(name, rows_of(name, enumerate(records, 1)))
    first = next(iter(names.strategy.hypotheses))
    raise ResultsError(
        f'{name}: name the hypothesis of each result, as in {{"{first}": 0.01}}, or give a file, '
        "a data frame or a list of records."
    )


def is_list(value: Any) -> bool:
    if isinstance(value, str | bytes | bytearray):
        return False
    is_array = getattr(value, "ndim", 0) > 0 and not hasattr(value, "items")
    return is_array or isinstance(value, Sequence)


def is_frame(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "shape")


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(content := dict(pairs)) < len(pairs):
        raise KeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return content


def _headed(name: str, header: Iterable[object], rows: Iterable[Iterable[object]]) -> Grid:
    """The header is row 0, so that the first record is row 1."""
    titles = [" ".join(map(str, t)) if isinstance(t, tuple) else str(cell_of(t)) for t in header]
    return Grid(name, rows_of(name, enumerate([titles, *rows])))


def _frame(frame: Any, name: str) -> Grid:
    rows, columns = frame.shape
    check_size(name, rows=rows, columns=columns, cells=rows * columns)
    if not hasattr(frame, "iloc"):
        return _headed(name, frame.columns, zip(*(frame[c] for c in frame.columns), strict=True))
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    # Through numpy, a 32-bit 0.0175 still prints as 0.0175.
    values = (frame.iloc[:, i].to_numpy() for i in range(frame.shape[1]))
    return _headed(name, frame.columns, zip(*values, strict=True))


def _records(records: list[Mapping[Any, Any]], name: str) -> Grid:
    header = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, columns=len(header), cells=len(header) * len(records))
    return _headed(name, header, ([record.get(key) for key in header] for record in records))


def _columns(table: dict[Any, Any], name: str, names: Names) -> Grid | None:
    """A mapping that is a table: of columns, or holding one as pandas and R write it to JSON."""
    if is_list(table.get("columns")) and is_list(table.get("data")):
        rows = table["data"]
        return _headed(name, table["columns"], rows) if all(map(is_list, rows)) else None
    others = (title for title in map(cell_of, table) if not names.find_hypothesis(title))
    if not any(names.role(title).role == "hypothesis" for title in others):
        return None
    columns = list(table.values())
    if all(hasattr(column, "items") for column in columns):
        records: dict[object, dict[object, object]] = {}
        for title, column in table.items():
            for key, value in column.items():
                records.setdefault(key, {})[title] = value
        return _records(list(records.values()), name)
    if not any(map(is_list, columns)):
        return _records([table], name)
    if not all(map(is_list, columns)) or len(set(map(len, columns))) > 1:
        raise ResultsError(f"{name}: the columns differ in length. Give each a value in every row.")
    check_size(name, rows=len(columns[0]))
    return _headed(name, table, zip(*columns, strict=True))
