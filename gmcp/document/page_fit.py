"""Fitting tables and figures to the page, for Word and LaTeX."""

import re
import unicodedata

from gmcp.document.blocks import Illustration, Table
from gmcp.document.text import is_empty
from gmcp.document.typesetting import Typesetter

_TYPE_SIZES = (9.0, 8.0, 7.0, 6.0)
_ROWS_UNBROKEN = 14
_FIGURE_SCALE = 0.85
_BOLD = 1.12
# In points, on each side of a cell.
PADDING = 4.0
# In ems. A longer word is broken rather than given a column of its width.
_LONGEST_WORD = 11.0
# Also with its standard error, or as a bound.
_NUMBER = re.compile(r"[<>≤≥]? ?[-−]?\d[-−+\d.,e/%]*( \([\d.]+\))?")


def fit_columns(
    table: Table, typesetter: Typesetter, width: float, largest: float = 9
) -> tuple[list[float], float]:
    """Each column's share of the width, and the largest type in which no word is broken. Spare room
    goes to the longest cells."""
    least, most, whole, numbers = [], [], [], []
    for i, title in enumerate(table.header):
        heading = typesetter.plain(title)
        cells = {typesetter.plain(row[i]) for row in table.rows}
        words = [_ems(word) for cell in cells for word in cell.split(" ")]
        words += [_ems(word) * _BOLD for word in heading.split(" ")]
        numbers.append(max([1.0, *map(_ems, filter(is_one_number, cells))]))
        least.append(max(min(max(words), _LONGEST_WORD), numbers[-1]))
        most.append(max(least[-1], *map(_ems, cells)))
        whole.append(max(most[-1], _ems(heading) * _BOLD))
    room = width - 2 * PADDING * len(least)
    sizes = [largest, *(size for size in _TYPE_SIZES if size < largest)]
    size = next((s for s in sizes if s * sum(least) <= room), sizes[-1])
    room = max(room, width / 4) / size
    # Numbers are kept whole first, then words, then cells, then headings.
    steps = [(most, whole), (least, most), (numbers, least)]
    ems = _shared_out(*next((step for step in steps if sum(step[0]) <= room), steps[-1]), room)
    widths = [em * size + 2 * PADDING for em in ems]
    return [w / sum(widths) for w in widths], size


def is_one_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def printed_width(figure: Illustration, width: float, height: float) -> float:
    """Within the page, and with its lettering no larger than the text's."""
    picture = figure.picture
    return picture.width * min(_FIGURE_SCALE, width / picture.width, height / picture.height)


def listing_size(text: str, width: float, ems_per_character: float) -> float:
    """Type small enough for the longest line, so that a copy from a PDF has no broken lines."""
    longest = max(1, *map(len, text.split("\n")))
    return max(6.0, min(8.0, int(2 * width / ems_per_character / longest) / 2))


def rows_kept_with_next(table: Table) -> list[bool]:
    """A short table stays on one page, and a long one breaks only between groups of rows."""
    count, kept, group = len(table.rows), [], 0
    for i in range(count - 1):
        group = group + 1 if table.continues(i + 1) else 0
        kept.append(count <= _ROWS_UNBROKEN or group % _ROWS_UNBROKEN > 0 or i in (0, count - 2))
    return [*kept, not is_empty(table.note)]


def _shared_out(least: list[float], most: list[float], room: float) -> list[float]:
    if sum(most) <= room:
        return [width + (room - sum(most)) / len(most) for width in most]
    # Columns that need little to stay on one line are served first.
    widths, spare = list(least), max(room - sum(least), 0)
    wanting = sorted(range(len(least)), key=lambda i: most[i] - least[i])
    for served, i in enumerate(wanting):
        extra = min(most[i] - least[i], spare / (len(wanting) - served))
        widths[i] += extra
        spare -= extra
    return widths


def _ems(text: str) -> float:
    """Enough for DejaVu and Verdana, the widest faces that a program puts in place of one that it
    lacks, with a little to spare for its rounding."""
    return 0.2 + sum(map(_character_ems, text))


def _character_ems(character: str) -> float:
    if character in " .,:;|'′()-iltfjI/":
        return 0.39
    if character in "rsz":
        return 0.52
    if unicodedata.east_asian_width(character) in "WF" or character in "mwMW%":
        return 1.0
    return 0.85 if character.isupper() or character in "<>≤≥=+−±" else 0.64
