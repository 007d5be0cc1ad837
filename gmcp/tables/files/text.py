"""Tables in text: CSV and its kin, SAS listings, and what R prints or writes."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice, pairwise

from gmcp.common.errors import ResultsError
from gmcp.tables import limits
from gmcp.tables.cells import is_missing, is_number, omission, parts_of
from gmcp.tables.files.grid import Grid, check_size, is_figure, quoted, rows_of
from gmcp.tables.roles import KEYS, role_of
from gmcp.tables.words import control_rank

_DELIMITERS = (",", ";", "\t", "|")
# Excel's own way to name the delimiter, on the first line.
_DECLARED = re.compile(r'"?sep=([^\w\s"]|\t)"?[^\S\n]*(?=\n)', re.IGNORECASE)
_SPACED_LINE = re.compile(r"^ *[^\s,;|]+(?: {2,}[^\s,;|]+)+ *$", re.MULTILINE)
_LAST_LINE = "\0"

_NUMBER = r"-?(?:Inf|[0-9.]+(?:e[-+]?[0-9]{1,3})?)"
# What R says in a sentence, and the column that it becomes.
_STATED = {
    "n": r"^ *n= ?([0-9]+), number of events",
    "events": r"number of events= ?([0-9]+)",
    "df": r"^Residual standard error: \S+ on ([0-9]+) degrees",
    "conf.level": r"^Confidence level used: ([0-9.]+)",
    "alternative": r"^P values are (left|right)-tailed",
}
_ALTERNATIVES = {"left": "less", "right": "greater", "not equal": "two.sided"}
_NOT_READ = {
    r"^# A tibble(?s:.*?)(…|\w~|more (row|variable))|reached (getOption|'max')": (
        "R has cut this table short to fit the screen",
        'write.csv(x, "results.csv")',
    ),
    r"^Coefficients:\n *\(Intercept\)": (
        "this printout of a model has no standard errors or p-values",
        'capture.output(summary(fit), file = "results.txt")',
    ),
    r"\(O-E\)\^2/E": (
        "survdiff prints its p-value with too few digits. With the control as the first group, "
        "a z below 0 is fewer events on treatment",
        "write.csv(data.frame(z = sum(matrix(fit$obs - fit$exp, 2)[2, ]) / sqrt(fit$var[2, 2]), "
        'events = sum(fit$obs)), "results.csv")',
    ),
    r"^(Stage results|Analysis results) .*:$(?s:.*?)^  (Stages|Information rates) +:"
    r"|^Analysis results for a (?s:.*?)^Stage  ": (
        "rpact's printout is not read",
        'write.csv(as.data.frame(getStageResults(design, data)), "results.csv")',
    ),
}
_SAS_MODEL = re.compile(
    r"Global Null Hypothesis.*?Maximum Likelihood|Likelihood Estimates.*?  Confidence Limits",
    re.DOTALL,
)
_TEST = re.compile(r"^data:  (.*)\n((?:.*\n)??.*p-value\s[=<]\s\S+)", re.MULTILINE)
_PAIR = re.compile(rf"([A-Za-z][^,=<\n]{{0,40}}?)\s(?:=\s|(?=<))((?:<\s)?{_NUMBER})")
_TAIL = "(not equal|less|greater|two.sided)"
_ALTERNATIVE = rf"^alternative hypothesis:.* {_TAIL}(?: \w+ ({_NUMBER}))? *$"
_INTERVAL = r"^([0-9]+\.?[0-9]*) percent confidence interval:\n *(\S+) +(\S+)"
_RENAMED = {"p-value": "p", "X-squared": "chisq"}
_RESULTS = {"p", "z", "estimate", "ratio", "log_ratio"}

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
class _Block:
    """A header and the lines under it, each by its number."""

    number: int
    titles: list[str]
    rows: dict[int, list[str]] = field(default_factory=dict)
    # The upper line of a header on two lines.
    above: list[str] = field(default_factory=list)


def text_grids(text: str, name: str, notes: tuple[str, ...] = ()) -> Iterator[Grid]:
    """The text as each delimiter would part it. The header shows which is right."""
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in text]
    if declared := _DECLARED.match(text):
        delimiters, text = [declared[1]], text[declared.end() :]
    check_size(name, rows=text.count("\n") // 10, cells=max(map(text.count, _DELIMITERS)) // 5)
    faults = []
    for delimiter in delimiters or ",":
        try:
            yield Grid(name, rows_of(name, _split(text, name, delimiter)), delimiter, notes=notes)
        except csv.Error as fault:
            faults.append(fault)
    if len(faults) == len(delimiters or ","):
        raise ResultsError(str(faults[0]))
    # Unparted, for a reader that parts by spaces.
    if not delimiters or (not declared and _SPACED_LINE.search(text)):
        lines = enumerate(([line] for line in text.split("\n")), 1)
        yield Grid(name, rows_of(name, lines), " ", notes=notes)


def _with_row_names(grid: Grid, text: str) -> Grid:
    """R's write.table gives its row names no header, so the header is one cell short."""
    if len(grid.rows) < 2:
        return grid
    header, *body = grid.rows
    lines = text.split("\n")
    written = (cells for _, cells in _split(text, grid.name, grid.delimiter) if any(cells))
    if not header[0] or any(len(row) != len(header.cells) + 1 for row in islice(written, 1, None)):
        return grid
    # A decimal comma among commas makes a row too long as well.
    is_quoted = all(lines[row.number - 1].startswith('"') for row in grid.rows)
    is_numbered = all(row[0] == str(number) for number, row in enumerate(body, 1))
    is_numbered &= not is_figure(body[0][1])
    is_key = role_of(header[0]).role in ("", "case", "hypothesis")
    is_named = not (is_key or any(is_figure(row[0]) for row in body))
    if is_quoted or is_numbered or (is_named and grid.delimiter != ","):
        return replace(grid, rows=(header.holding(("", *header.cells)), *body))
    return grid


def _split(text: str, name: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # A quote that is never closed swallows the rest, and with it this last line.
    lines = io.StringIO(f"{text}\n{_LAST_LINE}")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_LAST_LINE]:
                return
            if any(_holds_rows(cell, delimiter, len(cells)) for cell in cells if "\n" in cell):
                break
            is_markdown = delimiter == "|" and cells[:1] == [""] and not cells[-1]
            yield number, cells[1:] if is_markdown else cells
            number = reader.line_num + 1
    raise csv.Error(
        f"{name}, row {number}: a quotation mark is not closed, or a cell is far too long. "
        "Close the quotation, or remove the mark."
    )


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed rows of the table."""
    lines = cell.split("\n")[1:]
    return lines[-1] == _LAST_LINE or any(
        line.count(delimiter) >= max(width - 1, 1) and re.search(r"[0-9][.,][0-9]", line)
        for line in lines
    )


def text_readings(text: str, grids: Sequence[Grid]) -> list[Grid]:
    """To the ways in which delimiters part a text, add its reading as printed output."""
    name, notes = grids[0].name, grids[0].notes
    for pattern, (cause, remedy) in _NOT_READ.items():
        if re.search(pattern, text[:20_000], re.MULTILINE):
            raise ResultsError(f"{name}: {cause}. In R, run: {remedy}")
    if _SAS_MODEL.search(text[:20_000]):
        raise ResultsError(
            f"{name}: the listing of a SAS model is not read. Add `ods output "
            "ParameterEstimates=results;` to the procedure, and export that data set."
        )
    parted = [_with_row_names(grid, text) for grid in grids if grid.delimiter != " "]
    for grid in parted:
        rows = grid.rows[: limits.TITLE_ROWS]
        filled = [row.cells for row in rows if len(row.cells) > 1]
        count = sum(any(is_number(c) or parts_of(c) for c in cells) for cells in filled)
        # A form that is still to be filled in has its header, and few numbers or none.
        if rows and {"hypothesis", "p"} <= {cell.lower() for cell in rows[0].cells}:
            return parted
        # Sentences have commas, but seldom the other delimiters.
        if count and 2 * count >= len(rows if grid.delimiter == "," else filled):
            return parted
    printed = _printed_grid(text, name)
    if any(len(row.cells) > 1 for row in printed.rows):
        parted.append(replace(printed, notes=notes + printed.notes))
    return parted


def _printed_grid(text: str, name: str) -> Grid:
    if _TEST.search(text):
        return _test(text, name)
    blocks, others = _split_listing(text)
    rows = {number: [line] for number, line in others.items() if blocks}
    blocks = _side_by_side(blocks)
    kept = [b for b in blocks if any(role_of(title).role in _RESULTS for title in b.titles)]
    kept = kept or blocks
    stated = _stated(text, name) if kept else {}
    for block in kept:
        _rename(block)
        extra = {title: value for title, value in stated.items() if title not in block.titles}
        rows[block.number] = [*block.titles, *extra]
        rows |= {number: [*cells, *extra.values()] for number, cells in block.rows.items()}
        rows |= {block.number - 1: block.above} if block.above else {}
    is_printout = bool(re.search("^(Call:|Signif. codes)", text, re.MULTILINE))
    aside = (block.number for block in blocks if block not in kept and not is_printout)
    notes = tuple(f"The table in row {n} has no tests, and was set aside." for n in aside)
    grid = Grid(name, rows_of(name, sorted(rows.items())), " ", notes=notes)
    return replace(grid, is_printout=is_printout)


def _side_by_side(blocks: list[_Block]) -> list[_Block]:
    """R continues a wide table below itself, under the same row names."""
    joined: list[_Block] = []
    for block in blocks:
        last = joined[-1] if joined else block
        pairs = list(zip(last.rows.values(), block.rows.values(), strict=False))
        repeated = set(block.titles) & set(last.titles) - {"", "exp(coef)"}
        is_named_alike = len(last.rows) == len(block.rows) and all(a[0] == b[0] for a, b in pairs)
        if last is block or block.titles[0] or repeated or not is_named_alike:
            joined.append(block)
            continue
        new = [i for i, t in enumerate(block.titles) if t not in ("exp(-coef)", *last.titles)]
        for cells, more in [(last.titles, block.titles), *pairs]:
            cells += [more[i] for i in new]
    return joined


def _rename(block: _Block) -> None:
    """coxph's p is two-sided, and its robust standard error is the one that it tests with."""
    renamed = {"p": "Pr(>|z|)"} if {"exp(coef)", "se(coef)"} <= set(block.titles) else {}
    if "robust se" in block.titles:
        renamed |= {"robust se": "se(coef)", "se(coef)": "note: model-based"}
    block.titles = [renamed.get(title, title) for title in block.titles]


def _stated(text: str, name: str) -> dict[str, str]:
    found = {title: set(re.findall(said, text, re.MULTILINE)) for title, said in _STATED.items()}
    calls = re.findall("^Call:", text, re.MULTILINE)
    if any(len(values) > 1 for values in (calls, *found.values())):
        raise _several(name)
    return {title: _ALTERNATIVES.get(v, v) for title, values in found.items() for v in values}


def _several(name: str) -> ResultsError:
    return ResultsError(
        f"{name}: this holds the output of several analyses. Save each in a file of its own, with "
        'capture.output(x, file = "os.txt"), and name them as in OS=os.txt PFS=pfs.txt.'
    )


def _test(text: str, name: str) -> Grid:
    """What R prints for t.test, prop.test and the other tests of class htest."""
    test, *others = _TEST.finditer(text)
    if others or "\nCall:" in f"\n{text}":
        raise _several(name)
    cells = {_RENAMED.get(key, key): value for key, value in _PAIR.findall(test[2])}
    if said := re.search(_ALTERNATIVE, text, re.MULTILINE):
        cells |= {"alternative": _ALTERNATIVES.get(said[1], said[1]), "null": said[2] or ""}
    if said := re.search(_INTERVAL, text, re.MULTILINE):
        level = str(Decimal(said[1]) / 100)
        cells |= {"conf.low": said[2], "conf.high": said[3], "conf.level": level}
    doubts: tuple[str, ...] = ()
    if said := re.search(r"^sample estimates:\n(.*)\n(.*)", text, re.MULTILINE):
        values = re.findall(r"-?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]{1,3})?", said[2])
        if len(values) == 1:
            cells["odds ratio" if "odds ratio" in said[1] else "estimate"] = values[0]
        elif len(values) == 2:
            cells["estimate"] = str(Decimal(values[0]) - Decimal(values[1]))
        if len(values) == 2 and "prop 1" in said[1]:
            cells["prop 1"] = values[0]
        doubts = _check_order(said[1], test[1], name)
    number = text.count("\n", 0, test.start(2)) + 1
    cells = {title: value for title, value in cells.items() if value}
    rows = rows_of(name, [(number - 1, cells), (number, cells.values())])
    return Grid(name, rows, " ", doubts=doubts)


def _check_order(estimates: str, data: str, name: str) -> tuple[str, ...]:
    """R takes the first group less the second, and by default sorts them by name."""
    groups = re.split(r" *mean in group ", estimates.rstrip())[1:]
    pair = groups or data.split(" and ")
    if "table(" in data and len(pair) != 2:
        told = f"{name}: R does not print the order of the arms and outcomes in {quoted(data)}"
        return (f"{told}. Give the responders and the totals, with the treatment's first.",)
    if len(pair) != 2 or (lead := control_rank(pair[1]) - control_rank(pair[0])) > 0:
        return ()
    told = f"{name}: the difference is {quoted(pair[0])} minus {quoted(pair[1])}"
    remedy = "the treatment first, as in t.test(treated, control)."
    if lead < 0:
        raise ResultsError(
            f"{told}, so a benefit would be read as a harm. Test again with {remedy}"
        )
    doubt = f"{told}, which was taken as treatment minus control. If it is not, put {remedy}"
    return (doubt,) if groups else ()


def _split_listing(text: str) -> tuple[list[_Block], dict[int, str]]:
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


def _block(lines: dict[int, str], number: int, body: list[int]) -> _Block | None:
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
            return _Block(number, cut[0], dict(zip(body, cut[1:], strict=True)), above)
    spaced = [re.split(" {2,}", line.strip()) for line in (header, *texts)]
    if len(spaced[0]) > 1 and all(len(row) == len(spaced[0]) for row in spaced):
        titles, *rows = spaced
    elif not is_padded and all(len(row) == len(titles) + 1 for row in rows):
        titles = ["", *titles]
    # Spaces cannot show an empty cell, so only full rows are parted.
    full = {n: row for n, row in zip(body, rows, strict=True) if len(row) == len(titles)}
    return _Block(number, titles, full) if full else None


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
