"""Tables whose columns are parted by spaces: SAS listings, and what R prints or writes."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from gmcp.tables import limits
from gmcp.tables.cells import is_missing, is_number, omission
from gmcp.tables.files.grid import is_figure
from gmcp.tables.roles import KEYS, role_of

_WORD = re.compile(
    r'"(?:[^"\\]|\\.|"")*"(?!\S)'  # quoted
    r"|(?:lower|upper) \.[0-9]+|[0-9.]+ ?% (?:CI|Confidence)\b"  # headers that hold a number
    r"|(?:[<>]=? )?[-+]?[0-9.]\S*(?: [(\[][-+0-9 .,;%to]+[)\]])?"  # < 2e-16, or 0.68 (0.55, 0.84)
    r"|[(\[][-+0-9 .,;%to]+[)\]]|\S+"
)
_STARS = re.compile(r"(?<=[0-9]) (\*{1,3} *|\. {1,2}|\.$)$")
# Rules, a tibble's types, and the legend of R's stars.
_NOT_TEXT = re.compile(r"[-=_+ ]*|( *<\w+>)+ *|Signif. codes.*|.*['‘][*. ]+['’] [01][0-9. ]*")
_PROSE = re.compile(r"(?<![<>])= |[a-z]{2}=[0-9]|:( |$)|^ *[#*]")
_LONGEST = 2000
_Span = tuple[int, int]


@dataclass
class PrintedTable:
    """A header and the lines under it, each by its number."""

    number: int
    titles: list[str]
    rows: dict[int, list[str]] = field(default_factory=dict)
    # The upper line of a header on two lines.
    above: list[str] = field(default_factory=list)


def split_listing(text: str) -> tuple[list[PrintedTable], dict[int, str]]:
    """The tables in the text, and its other lines."""
    lines = {
        number: line.expandtabs()
        for number, line in enumerate(text.split("\n"), 1)
        if not _NOT_TEXT.fullmatch(line[:_LONGEST])
    }
    bodies: dict[int, list[int]] = {}
    header = 0
    for number, following in pairwise([*lines, 0]):
        line = lines[number]
        if not header and number > 10 * limits.TITLE_ROWS:
            break
        if header and _is_data(line, lines[header]):
            bodies[header].append(number)
        elif following and _is_header(line, not header) and _is_data(lines[following], line):
            header, bodies[number] = number, []
    blocks = list(filter(None, (_block(lines, *pair) for pair in bodies.items())))
    used = {n for b in blocks for n in (b.number, b.number - bool(b.above), *b.rows)}
    return blocks, {number: line for number, line in lines.items() if number not in used}


def _words(line: str) -> list[str]:
    return _WORD.findall(line[:_LONGEST])


def _is_header(line: str, is_first: bool) -> bool:
    words = _words(line)
    if any(map(is_number, words)) or _PROSE.search(line) or len(line) > _LONGEST:
        return False
    holds_values = any(role_of(word).role not in ("", *KEYS) for word in words)
    return holds_values or "upper ." in line or (len(words) > 1 and (is_first or "  " in line))


def _is_data(line: str, header: str) -> bool:
    words = _words(line)
    values = [w for w in words if is_figure(w) or omission(w) or (w != "-" and is_missing(w))]
    if not values or len(line) > _LONGEST or _PROSE.search(re.sub('"[^"]*"', "", line)):
        return False
    fits = len(words) - len(_words(header)) in (0, 1)
    return fits or "  " in line.strip() or 2 * len(values) >= len(words) or '"' in header


def _block(lines: dict[int, str], number: int, body: list[int]) -> PrintedTable | None:
    header = lines[number]
    # A full stop is R's mark of significance, and SAS's missing value.
    texts = [_STARS.sub("", lines[n]) if "Pr(" in header else lines[n] for n in body]
    titles, *rows = [[_unquoted(word) for word in _words(line)] for line in (header, *texts)]
    is_even = all(len(row) == len(titles) for row in rows)
    is_padded = '"' not in header and any("  " in f" {line}" for line in (header, *texts))
    if is_padded and (spans := _columns(header, texts)):
        cut = [[line[a:b].strip() for a, b in spans] for line in (header, *texts)]
        if not is_even or all(all(row) for row in cut[1:]):
            above = _upper_line(lines.get(number - 1, ""), spans)
            return PrintedTable(number, cut[0], dict(zip(body, cut[1:], strict=True)), above)
    spaced = [re.split(" {2,}", line.strip()) for line in (header, *texts)]
    if len(spaced[0]) > 1 and all(len(row) == len(spaced[0]) for row in spaced):
        titles, *rows = spaced
    elif not is_padded and all(len(row) == len(titles) + 1 for row in rows):
        titles = ["", *titles]
    # Spaces cannot show an empty cell, so only full rows are parted.
    full = {n: row for n, row in zip(body, rows, strict=True) if len(row) == len(titles)}
    return PrintedTable(number, titles, full) if full else None


def _unquoted(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] == '"'
    return re.sub(r'[\\"]"', '"', word[1:-1]) if is_quoted else word


def _columns(header: str, rows: list[str]) -> list[_Span]:
    """The stretches between gaps that run through every line; none if the lines are not aligned."""
    taken = [" "] * max(map(len, (header, *rows)))
    for word in (word for line in (header, *rows) for word in _WORD.finditer(line)):
        taken[word.start() : word.end()] = "x" * len(word[0])
    spans = [run.span() for run in re.finditer("x+", "".join(taken))]
    index = 0
    while index < len(spans) - 1:
        if _is_one_column(header, rows, spans, index):
            spans[index : index + 2] = [(spans[index][0], spans[index + 1][1])]
            index = max(index - 1, 0)
        else:
            index += 1
    for start, end in spans:
        for cell in (row[start:end].strip() for row in rows):
            words = _words(cell)
            if sum(map(is_number, words)) > 1 or (len(words) > 1 and "  " in cell):
                return []
    return spans if len(spans) > 1 else []


def _is_one_column(header: str, rows: list[str], spans: list[_Span], index: int) -> bool:
    """Whether a gap is only the space in a title such as `Std. Error`, or in every name."""
    (start, middle), (second, end) = spans[index : index + 2]
    titles = header[start:middle].strip(), header[second:end].strip()
    pairs = [(row[start:middle], row[second:end]) for row in rows]
    left, right = ([pair[side].strip() for pair in pairs if pair[side].strip()] for side in (0, 1))
    if second - middle > 1:
        return False
    if all(titles):
        is_next_nearer = index + 2 < len(spans) and header[end - 1 : end + 2].count(" ") == 1
        is_adjacent = header[middle - 1 : second + 1].count(" ") == 1
        return is_adjacent and (not left or not (right or is_next_nearer))
    is_adjacent = all(a[-1] != " " != b[0] for a, b in pairs if a.strip() and b.strip())
    is_numbers = all(map(is_figure, left)) or (titles[1] and any(map(is_figure, right)))
    return is_adjacent and not is_numbers


def _upper_line(line: str, spans: list[_Span]) -> list[str]:
    """The line above a header, if each of its phrases stands over one column."""
    cells = [""] * len(spans)
    for phrase in re.finditer(r"\S+( \S+)*", line):
        under = [i for i, (a, b) in enumerate(spans) if a < phrase.end() and phrase.start() < b]
        if len(under) != 1 or cells[under[0]] or _PROSE.search(line):
            return []
        cells[under[0]] = phrase[0]
    return cells if any(cells[1:]) else []
