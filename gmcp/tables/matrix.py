"""Reading a weight vector and a transition matrix, from files or from Python objects."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath
from gmcp.common.wording import counted, listed, shortened
from gmcp.model import limits
from gmcp.model.matrix import Matrix, MatrixCell
from gmcp.tables.edges import Edge, listed_edges, printed_edges
from gmcp.tables.files.grid import Grid, Row, TooLarge, Unreadable, cell_of, quoted
from gmcp.tables.files.sources import Source, check_sheets, open_source

_EPS = re.compile(r"\\?(var)?epsilon|[εϵ]", re.IGNORECASE)
# Not alpha, by which a cell would be a level.
_GREEK = "beta gamma delta zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_LETTERS = dict(zip("βγδζηθκλμνξπρστφχψω", _GREEK.split(), strict=True))
_SYMBOL = re.compile(
    rf"(?:\\|\b)({'|'.join([*_LETTERS, *_GREEK.split()])})(?:_\{{?([0-9]+)\}}?|\b)"
)
# Between the factors of 2\delta. After a division, as in 1/2\delta, it could be read in two ways.
_PRODUCT = re.compile(rf"(?<=[0-9a-z)}}])(?=[\\εϵ{''.join(_LETTERS)}])")
_ARITHMETIC = re.compile(r"(?=.*([0-9]|eps))([-+*/()0-9. %]|eps|(?<=[0-9.])[eE](?=[-+0-9]))+")
_NOTHING = re.compile(r"-*|\.")
_NAME_COLUMN = re.compile(r"|x|id|from|row|node|names?|hypothesis|unnamed: 0|\.\.\.1", re.I)
_UNPARTED = re.compile(r"[;|]|[0-9][ ,]+[0-9.]+[ ,]|\.[0-9]*,|^[0-9.]+ [0-9.]+$")
_LONGEST = 250

# graphicalMCP calls the weights `hypotheses`.
_WEIGHTS = re.compile(r"((initial|hypothesis)[ ._]?)?(weights?|w0?)|hypotheses", re.IGNORECASE)
_JSON_KEYS = ("weights", "hypotheses", "w"), ("transitions", "g", "G", "m")
_LEVELS = re.compile(r"((initial|local)[ ._]?)?(alphas?|α|levels?)", re.IGNORECASE)
_SUMS = re.compile(r"(row[ ._]?)?(sums?|totals?)", re.IGNORECASE)
# What R, pandas and Excel call rows and columns that have no name.
_AUTOMATIC = re.compile(r"(?:transitions\.|V|X|Column ?|\.\.\.)?([0-9]+)")
_LAYOUTS = (
    "Give one table with a column or row named `weight`, or two: the weights and the square matrix."
)


@dataclass(frozen=True)
class Submatrix:
    place: str
    cells: tuple[tuple[MatrixCell, ...], ...]
    # Each is empty if the table has none.
    columns: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.cells[0]) if self.cells else 0

    @property
    def transposed(self) -> "Submatrix":
        return Submatrix(self.place, tuple(zip(*self.cells, strict=True)), self.rows, self.columns)

    def split(self, row: int) -> tuple["Submatrix", "Submatrix"]:
        """One row, and the others."""
        one = replace(self, cells=self.cells[row : row + 1], rows=self.rows[row : row + 1])
        others = self.cells[:row] + self.cells[row + 1 :]
        return one, replace(self, cells=others, rows=self.rows[:row] + self.rows[row + 1 :])


def _cell_at(text: str, place: str) -> MatrixCell:
    if isinstance(text, Unreadable):
        raise GmcpError(f"{place} has {text}")
    spelled = _spelled(text)
    if not _is_arithmetic(_SYMBOL.sub("(1)", spelled)):
        return MatrixCell(text, place)
    symbols = tuple(map(_symbol, _SYMBOL.finditer(spelled)))
    return MatrixCell(_SYMBOL.sub(_symbol, spelled), place, symbols)


def _spelled(text: str) -> str:
    dividend, over, divisor = re.sub(r"\\(cdot|times)", "*", text).partition("/")
    return _EPS.sub("eps", _PRODUCT.sub("*", dividend) + over + divisor).replace(",", ".")


def _symbol(match: re.Match[str]) -> str:
    return _LETTERS.get(match[1], match[1]) + (f"_{match[2]}" if match[2] else "")


def _is_number(text: str) -> bool:
    """Whether a cell cannot be a name, as a Greek letter on its own can."""
    spelled = _spelled(text)
    return _is_arithmetic(_SYMBOL.sub("1" if "\\" in text else " ", spelled))


def _is_arithmetic(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_ARITHMETIC.fullmatch(text))


def _blocks_of(grid: Grid, notes: list[str]) -> Iterator[Submatrix]:
    """It adds a note for each column or line of text that is not part of a block."""
    rows, aside = grid.rows, list[Row]()
    header: Row | None = None
    # pandas numbers the columns as it does the rows: `,0,1,2`.
    labels = tuple(row[0] for row in rows[1:])
    is_numbered = rows and all(labels) and rows[0].cells in (("", *labels), ("", "0"))
    numbers = rows[0] if is_numbered else None
    for is_data, group in groupby(rows, lambda row: _is_data(row) and row is not numbers):
        run = list(group)
        if not is_data:
            last, below = run[-1], rows[rows.index(run[-1]) + 1 :]
            is_title = not below or (len(last.cells) == 1 and len(below[0].cells) > 2)
            header = None if is_title or _is_comment(last) else run.pop()
            aside += run
            continue
        for part in _paragraphs(run):
            if header and (kept := _graph_columns(header, part)):
                unused = (t for k, t in enumerate(header.cells) if t and k not in kept)
                notes += [f"{grid.name}: the column {quoted(t)} was not used." for t in unused]
                header, *part = (Row(r.number, tuple(r[k] for k in kept)) for r in (header, *part))
            yield _block(grid, header, part)
            header = None
    notes += [f"{grid.place(row)} was not used: {quoted(row.text, 300)}" for row in aside]


def _graph_columns(header: Row, rows: list[Row]) -> list[int]:
    """The names and then the numbers, in a table with a column of weights; or else nothing.

    Other numbers are left out only by their title: they could be a hypothesis that lacks its row.
    """
    titles = header.cells
    if any(len(row.cells) > len(titles) for row in rows) or not all(titles[1:]):
        return []
    cells = [[row[k] for row in rows] for k in range(len(titles))]
    filled = [k for k, own in enumerate(cells) if not all(map(_NOTHING.fullmatch, own))]
    worded = [k for k in filled if not any(map(_is_number, cells[k]))]
    named = [k for k in worded if all(cells[k])]
    if not named or not any(_WEIGHTS.fullmatch(t) for k, t in enumerate(titles) if k not in worded):
        return []
    keys = [k for k, title in enumerate(titles) if _NAME_COLUMN.fullmatch(title)]
    first = max(named, key=lambda k: (set(cells[k]) <= set(titles), k in keys, k))
    spare = [k for k, t in enumerate(titles) if _LEVELS.fullmatch(t) or _SUMS.fullmatch(t)]
    spare += *worded, *(k for k in keys if k < first)
    kept = (k for k, title in enumerate(titles) if k not in spare or title in cells[first])
    return [first, *(k for k in kept if k != first)]


def _parted(grid: Grid) -> Grid:
    pairs = {",".join(row.cells) for row in grid.rows if len(row.cells) > 1}
    is_column = pairs - {"0,0", "0,1"} and all(re.fullmatch(r"0,[0-9]+", pair) for pair in pairs)
    if grid.delimiter == "," and is_column:
        # One column from R's write.csv2, in which nothing shows the delimiter.
        return replace(grid, rows=tuple(row.holding([".".join(row.cells)]) for row in grid.rows))
    if grid.delimiter != " ":
        return grid
    # R's write.table quotes names, and gives the header one cell fewer than the rows.
    words = ((row.number, re.findall(r'"[^"]*"|\S+', row.text)) for row in grid.rows)
    return replace(grid, rows=tuple(Row(n, tuple(w.strip('"') for w in own)) for n, own in words))


def _faults(grid: Grid) -> tuple[int, bool]:
    """How badly a text is parted. Where both would do, a comma is a decimal mark."""
    cells = (cell for row in grid.rows if not _is_comment(row) for cell in row.cells)
    return sum(bool(_UNPARTED.search(cell)) for cell in cells), grid.delimiter == ","


def _is_comment(row: Row) -> bool:
    return row[0].startswith("#")


def _is_data(row: Row) -> bool:
    holds = any(_is_number(cell) or isinstance(cell, Unreadable) for cell in row.cells)
    return holds and not _is_comment(row)


def _paragraphs(rows: list[Row]) -> list[list[Row]]:
    """A row of weights can stand apart from the matrix with only an empty line between."""
    gaps = [k for k in range(1, len(rows)) if rows[k].number > rows[k - 1].number + 1]
    is_bare = all(_is_number(row[0]) for row in rows) and len(rows) == len(rows[0].cells) + 1
    is_apart = is_bare and gaps in ([1], [len(rows) - 1])
    return [rows[: gaps[0]], rows[gaps[0] :]] if is_apart else [rows]


def _block(grid: Grid, header: Row | None, rows: list[Row]) -> Submatrix:
    titles = header.cells if header else ()
    width = max(len(row.cells) for row in rows)
    if titles and len(titles) == width - 1 and titles[0]:
        titles = ("", *titles)
    width = max(width, len(titles))
    if len(titles) == 2 and not titles[0]:
        # R's cbind names the weights and leaves the other columns without a name.
        titles += ("",) * (width - len(titles))
    used = [k for k in range(width) if any(row[k] for row in rows) or any(titles[k : k + 1])]
    first = used[0]
    names: tuple[str, ...] = ()
    while first < width - 1 and _holds_names(rows, titles, first, is_first=first == used[0]):
        names, first = tuple(row[first] for row in rows), first + 1
    if titles and len(titles) != width:
        raise GmcpError(
            f"{grid.place(header or rows[0])} has {len(titles)} cells, and the rows under it have "
            f"{width}. Give each column a name, or leave the header out."
        )
    cells = []
    for row in rows:
        texts = ("0" if _NOTHING.fullmatch(row[k]) else row[k] for k in range(first, width))
        cells.append(tuple(_cell_at(text, grid.place(row)) for text in texts))
    return Submatrix(grid.name, tuple(cells), titles[first:], names)


def _holds_names(rows: list[Row], titles: tuple[str, ...], k: int, *, is_first: bool) -> bool:
    if all(row[k] and not _is_number(row[k]) and not _NOTHING.fullmatch(row[k]) for row in rows):
        return True
    if not is_first:
        return False
    # The row of weights often has no name, and R numbers the rows that have none.
    worded = sum(not _is_number(row[k]) and row[k][:1].isalpha() for row in rows)
    titled = bool(titles[k : k + 1]) and bool(_NAME_COLUMN.fullmatch(titles[k]))
    return titled or (worded == len(rows) - 1 > 1)


def read_matrix(
    files: Sequence[FilePath], sheet: str | None = None, encoding: str | None = None
) -> Matrix:
    """The graph in these files, whichever holds which part."""
    blocks, edges, notes = list[Submatrix](), list[Edge](), list[str]()
    sheets = [] if sheet is None else [sheet]
    for file in files:
        source = open_source(file, sheets=sheets, encoding=encoding)
        check_sheets([source], sheets)
        found, lines = _parts_in(source, notes)
        if not (found or lines):
            raise GmcpError(f"{file} has no table of numbers. {_LAYOUTS}")
        blocks, edges = blocks + found, edges + lines
    where = listed(map(str, files))
    if edges:
        blocks = _from_edges(edges, blocks, where)
    if len(blocks) == 1:
        blocks = list(_separated(blocks[0]))
        label = blocks[0].rows[0]
        if not _WEIGHTS.fullmatch(label):
            notes.append(f"The weights were taken from the numbers named {quoted(label)}.")
    if len(blocks) != 2:
        found_text = counted(len(blocks), "block") + " of numbers"
        choice = " Choose a sheet with --sheet." if len(blocks) > 2 and sheet is None else ""
        raise GmcpError(f"{where}: found {found_text}. {_LAYOUTS}{choice}")
    weights, transitions = sorted(blocks, key=lambda block: min(block.shape))
    return replace(_joined(weights, transitions), notes=tuple(notes))


def matrix_of(weights: Any, transitions: Any, names: Any = None) -> Matrix:
    """The graph in lists, arrays, mappings or data frames. Their own names are matched."""
    matrix = _joined(_vector(weights, "weights"), _square(transitions, "transitions"))
    if names is None:
        return matrix
    given = tuple(map(cell_of, _items(names, "names")))
    if len(given) != len(matrix.weights):
        raise GmcpError(
            f"There are {counted(len(given), 'name')} for {counted(len(matrix.weights), 'weight')}."
            " Give one for each."
        )
    if set(given) == set(matrix.names) and given != matrix.names:
        raise GmcpError("`names` is in another order than the matrix's own names. Leave it out.")
    return replace(matrix, names=given)


def _parts_in(source: Source, notes: list[str]) -> tuple[list[Submatrix], list[Edge]]:
    name = source.name
    if not source.grids:
        notes.append(f"Only the weights and the transitions were read from {name}.")
        return _from_json(source.content, name), []
    if edges := printed_edges(source.text, name):
        notes.append(f"Only the first graph was read from {name}, with the digits that R printed.")
        return [], edges
    if large := next((grid for grid in source.grids if grid.excess), None):
        raise TooLarge(large.name, large.excess)
    grids, blocks = list(map(_parted, source.grids)), list[Submatrix]()
    if grids[0].delimiter:
        grids = [min(grids, key=_faults)]
        notes += grids[0].notes
    for grid in grids:
        lines = listed_edges(grid, [row for row in grid.rows if not _is_comment(row)])
        edges += lines
        blocks += () if lines else _blocks_of(grid, notes)
    return blocks, edges


def _from_edges(edges: list[Edge], blocks: list[Submatrix], where: str) -> list[Submatrix]:
    """The weights, which are among the edges or in a block, and the matrix."""
    if initial := [edge for edge in edges if not edge.target]:
        shares = tuple(_cell_at(edge.share, edge.place) for edge in initial)
        blocks = [*blocks, Submatrix(where, (shares,), tuple(edge.source for edge in initial))]
    if len(blocks) != 1 or min(blocks[0].shape) != 1:
        raise GmcpError(
            f"{where}: a list of edges needs one set of initial weights. Give them in a second "
            "table, or in rows whose `to` is empty."
        )
    weights = blocks[0].transposed if blocks[0].shape[0] > 1 else blocks[0]
    names = weights.columns or tuple(f"H{i + 1}" for i in range(weights.shape[1]))
    if len(names) > limits.HYPOTHESES:
        raise GmcpError(f"{where}: there are more than {limits.HYPOTHESES} hypotheses.")
    cells: dict[tuple[str, str], MatrixCell] = {}
    for source, target, share, place in (edge for edge in edges if edge.target):
        if unknown := [name for name in (source, target) if name not in names]:
            raise GmcpError(
                f"{place}: {quoted(unknown[0])} has no initial weight. Give it one, if only 0, or "
                "spell it as the weights do."
            )
        if (source, target) in cells:
            edge = f"the edge from {source} to {target}"
            raise GmcpError(f"{place}: {edge} is given twice. Keep one.")
        cells[source, target] = _cell_at(share, place)
    rows = tuple(tuple(cells.get((a, b), MatrixCell("0", where)) for b in names) for a in names)
    return [weights, Submatrix(where, rows, names, names)]


def _from_json(content: object, file: str) -> list[Submatrix]:
    """What `gmcp export` writes, or a graph from R saved with jsonlite."""
    content = content if isinstance(content, Mapping) else {}
    graph = content["exact"] if isinstance(content.get("exact"), Mapping) else content
    vector, square = (next((graph[k] for k in keys if k in graph), None) for keys in _JSON_KEYS)
    if vector is None or square is None:
        raise GmcpError(f'{file}: give an object with "weights" and "transitions", or "w" and "g".')
    weights = _vector(vector, f"{file}, weights")
    if "names" in content:
        names = tuple(map(cell_of, _items(content["names"], f"{file}, names")))
        weights = replace(weights, columns=names)
    return [weights, _square(square, f"{file}, transitions")]


def _items(values: Any, place: str) -> list[Any]:
    if isinstance(values, Mapping):
        values = list(values.values())
    values = values.values if hasattr(values, "iloc") else values
    # tolist() would widen a float32 and show digits that nobody gave.
    is_array = getattr(values, "ndim", 0) > 0
    if isinstance(values, str | bytes) or not (is_array or isinstance(values, Sequence)):
        raise GmcpError(f"{place} is {shortened(repr(values))}. Give a list or an array.")
    if len(values) > limits.HYPOTHESES:
        raise GmcpError(f"{place}: there are more than {limits.HYPOTHESES} hypotheses.")
    return list(values.__array__() if is_array else values)


def _labels(values: Any) -> tuple[str, ...]:
    if hasattr(values, "iloc"):
        return tuple(map(cell_of, values.index))
    return tuple(map(cell_of, values)) if isinstance(values, Mapping) else ()


def _vector(values: Any, place: str) -> Submatrix:
    cells = tuple(_cell_at(cell_of(value), place) for value in _items(values, place))
    if not cells:
        raise GmcpError(f"{place} is empty. Give a number for each hypothesis.")
    return Submatrix(place, (cells,), _labels(values))


def _square(values: Any, place: str) -> Submatrix:
    rows = [_vector(row, f"{place}, row {i + 1}") for i, row in enumerate(_items(values, place))]
    for row in rows:
        if row.shape[1] != len(rows) or row.columns != rows[0].columns:
            raise GmcpError(
                f"{row.place} has {counted(row.shape[1], 'entry', 'entries')}, in a matrix of "
                f"{counted(len(rows), 'row')}. Give every row an entry for each hypothesis, "
                "in the same order."
            )
    columns = tuple(map(cell_of, getattr(values, "columns", rows[0].columns if rows else ())))
    return Submatrix(place, tuple(row.cells[0] for row in rows), columns, _labels(values))


def _separated(block: Submatrix) -> tuple[Submatrix, Submatrix]:
    """The weights and the matrix of a table that holds both."""
    height, width = block.shape
    odd = [name for name in block.columns if not (name in block.rows or _WEIGHTS.fullmatch(name))]
    if width > height + 1 and odd and set(block.rows) & set(block.columns):
        raise GmcpError(
            f"{block.place}: no row is named {shortened(listed(map(quoted, odd), 'or'), 80)}. Give "
            "each hypothesis a row, name the weights `weight`, and remove any other column."
        )
    if abs(height - width) != 1:
        lack = "it has no weights" if height == width else "its matrix is not square"
        raise GmcpError(
            f"{block.place} has {counted(height, 'row')} and {counted(width, 'column')} of "
            f"numbers, so {lack}. {_LAYOUTS}"
        )
    tall = block if height > width else block.transposed
    named = [i for i, name in enumerate(tall.rows) if _WEIGHTS.fullmatch(name)]
    spare = [i for i, name in enumerate(tall.rows) if name not in tall.columns]
    choice = spare if len(spare) == 1 else named
    if len(choice) != 1:
        kind = "row" if height > width else "column"
        raise GmcpError(f"{block.place}: nothing says which {kind} has the weights. {_LAYOUTS}")
    weights, rest = tall.split(choice[0])
    return weights, rest if height > width else rest.transposed


def _joined(weights: Submatrix, transitions: Submatrix) -> Matrix:
    weights = weights.transposed if weights.shape[0] > 1 else weights
    size = len(transitions.cells)
    if transitions.shape != (size, size) or weights.shape != (1, size):
        raise GmcpError(
            f"{weights.place} has {' by '.join(map(str, weights.shape))} numbers and "
            f"{transitions.place} has {' by '.join(map(str, transitions.shape))}. For n "
            "hypotheses, give n weights and a matrix of n by n."
        )
    if weights.rows and _LEVELS.fullmatch(weights.rows[0]):
        raise GmcpError(
            f"{weights.place}: {quoted(weights.rows[0])} names levels, not weights. Divide them "
            "by the familywise alpha, and name them `weight`."
        )
    sides = [_given(side) for side in (transitions.rows, weights.columns, transitions.columns)]
    names = next(filter(None, sides), ())
    columns = _order(names, sides[2], size, f"{transitions.place}: the columns")
    order = _order(names, sides[1], size, f"{weights.place}: the weights")
    rows = (tuple(row[k] for k in columns) for row in transitions.cells)
    return Matrix(names, tuple(weights.cells[0][k] for k in order), tuple(rows))


def _given(labels: tuple[str, ...]) -> tuple[str, ...]:
    """The labels, unless they only count 1, 2, 3 or 0, 1, 2."""
    numbers = [match[1] if (match := _AUTOMATIC.fullmatch(label)) else "" for label in labels]
    counting = [[str(i + start) for i in range(len(labels))] for start in (0, 1)]
    if numbers in counting or not any(labels):
        return ()
    return tuple(label.removeprefix("transitions.") for label in labels)


def _order(names: tuple[str, ...], labels: tuple[str, ...], size: int, what: str) -> list[int]:
    """Where each of the names is among the labels."""
    if not labels or labels == names:
        return list(range(size))
    for spell in (str, _as_r_column, str.casefold):
        wanted, found = list(map(spell, names)), list(map(spell, labels))
        if wanted == found:
            return list(range(size))
        if sorted(wanted) == sorted(set(found)):
            return [found.index(name) for name in wanted]
    odd = next((label for label in labels if label not in names), labels[0])
    raise GmcpError(
        f"{what} have other names than the hypotheses, {shortened(listed(names), 80)}: one is "
        f"{quoted(odd)}. Use each name once, spelled alike."
    )


def _as_r_column(name: str) -> str:
    """R's data frames turn H1' into H1. and 5mg into X5mg."""
    return re.sub(r"^(?=[0-9_])", "X", re.sub(r"\W", ".", name))
