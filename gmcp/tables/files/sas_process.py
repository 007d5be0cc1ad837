"""A script: a SAS file on standard input becomes JSON rows: its labels, names and values."""

import io
import json
import sys
from typing import Any


def _read(content: bytes, kind: str, encoding: str, most_rows: int, most_cells: int) -> object:
    import pyreadstat

    read: Any = pyreadstat.read_xport if kind == "xport" else pyreadstat.read_sas7bdat
    options = {"encoding": encoding or None, "output_format": "dict"}
    _, meta = read(io.BytesIO(content), metadataonly=True, **options)
    names = meta.column_names
    # One row past a limit is enough for the caller to refuse the table.
    most_rows = min(most_rows, most_cells // len(names)) + 1
    columns, _ = read(
        io.BytesIO(content), row_limit=most_rows, disable_datetime_conversion=True, **options
    )
    rows = list(zip(*(list(columns[name]) for name in names), strict=True))
    return [meta.column_labels, names, *rows]


def _main(kind: str, encoding: str, most_rows: str, most_cells: str) -> None:
    content, sizes = sys.stdin.buffer.read(), (int(most_rows), int(most_cells))
    try:
        table = _read(content, kind, "", *sizes)
    except Exception:  # transport files do not say their code page
        table = _read(content, kind, encoding or "cp1252", *sizes)
    json.dump(table, sys.stdout)


if __name__ == "__main__":
    _main(*sys.argv[1:])
