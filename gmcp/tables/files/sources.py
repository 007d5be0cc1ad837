"""Telling one kind of file from another by its content, and opening each as grids."""

import io
import json
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gmcp.common.encoding import decode
from gmcp.common.errors import GmcpError, ResultsError
from gmcp.common.files import digest_of, read_bytes
from gmcp.common.wording import listed, suggestion
from gmcp.tables import limits
from gmcp.tables.files.grid import Grid, Stored, cell_of, check_size, quoted, rows_of
from gmcp.tables.files.objects import parse_json
from gmcp.tables.files.sheets import Sheet, ods_sheets, xls_sheets
from gmcp.tables.files.text import text_grids
from gmcp.tables.files.xlsx import xlsx_sheets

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
        return Source(name, content=parse_json(text, name))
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
