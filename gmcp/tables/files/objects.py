"""Tables that are Python objects, or JSON: data frames, records and columns."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from gmcp.common.errors import ResultsError
from gmcp.tables import limits
from gmcp.tables.files.grid import Grid, Stored, cell_of, check_size, quoted, rows_of
from gmcp.tables.names import Names


class Printed(Stored):
    """A number in a file, which has the digits that its writer gave it."""


def parse_json(text: str, name: str) -> object:
    """The document, or a list of documents if there is one on each line."""
    check_size(name, cells=text.count(",") + text.count("["))
    decoder = json.JSONDecoder(parse_float=Printed, parse_int=Printed, object_pairs_hook=_object)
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
