"""Which columns are read, where several could serve and where one is not understood."""

import re
from collections.abc import Callable
from dataclasses import replace

from gmcp.common.errors import ResultsError
from gmcp.common.wording import listed
from gmcp.tables.cells import RELATION, is_fractional, is_missing, is_number, omission, parts_of
from gmcp.tables.files.grid import Unreadable, quoted
from gmcp.tables.layout.entries import Findings
from gmcp.tables.layout.header import Column, Header
from gmcp.tables.names import Names, nearest
from gmcp.tables.roles import AMOUNTS, ESTIMATES, KEYS, LIMITS, RESULTS
from gmcp.tables.words import control_rank, has, sides_in, words_of

# Words that show a column of small numbers not to be a misspelt hypothesis or analysis.
_REMARK = re.compile(
    r"level|alpha|bound|adj|weight|note|comment|remark|lower|upper|power", re.IGNORECASE
)
_YES = re.compile("yes|y|true|1|x", re.IGNORECASE)
_SCOPES = ["cumulative", "stage"]
_VISIT = re.compile(r"visit|time", re.IGNORECASE)
_LIKE_ANALYSIS = re.compile(r"interim|final|\b(ia|fa) ?[0-9]?\b|look|analysis", re.IGNORECASE)
_TERM = re.compile(r"parameter|contrast|comparison|test|name", re.IGNORECASE)
# In a wide table, these may be stated once for the whole row.
SHARED = ("sided", "benefit", "alternative", "confidence", "measure")
# `gmcp new --results` writes this column, for the reader alone.
LABEL = "label"


def settle_columns(header: Header, names: Names, findings: Findings) -> list[Column]:
    """The columns to read: one for each role, hypothesis and analysis, or one for each arm."""
    rivals: dict[tuple[str, str, str], list[Column]] = {}
    for column in _with_keys_settled(header, names):
        if column.role:
            rivals.setdefault((column.role, column.hypothesis, column.analysis), []).append(column)
    used = [column for columns in rivals.values() for column in _choose(columns, header, names)]
    used = _without_strays(_of_one_scope(used, names), names)
    is_spread = any(column.hypothesis or column.analysis for column in used)
    for column in unused_columns(header, used):
        cells = list(header.cells(column))
        if not column.role and not _REMARK.search(column.title):
            # `Two-sided?` changes what the p-values mean, so it is not passed over.
            if sides_in(column.title) and any(map(_YES.fullmatch, cells)):
                raise ResultsError(
                    f"the column {quoted(column.title)} seems to give the sides of the p-values. "
                    "Head it sided, and write 1 or 2 in it."
                )
            if is_spread and (example := next(filter(is_fractional, cells), None)):
                raise _misspelt(column, example, header, names)
        if column.chosen:
            raise ResultsError(
                f"the column {quoted(column.title)} is named with --column, but cannot be read "
                "beside the others. Leave out that option, or the other columns with --ignore."
            )
        # The names of R's rows are shown as the comparison.
        if cells and (column.title or column.index) and column.title != "term":
            title = quoted(column.title) if column.title else f"column {column.index + 1}"
            findings.note("Columns not used", title)
    return used


def unused_columns(header: Header, used: list[Column]) -> list[Column]:
    indices = {column.index for column in used}
    return [c for c in header.columns if c.index not in indices and c.title != LABEL]


def _with_keys_settled(header: Header, names: Names) -> list[Column]:
    """By their cells, some columns are keys whatever their header, and some are not."""
    columns = [*header.columns, Column(len(header.columns), "none")]
    for index in range(len(header.columns)):
        column, after = columns[index : index + 2]
        cells = list(header.cells(column))
        # One heading may be merged over the columns of both limits.
        is_merged = column.role == "interval" and after.title in ("", column.title)
        if not column.chosen and _is_no_key(column, cells, header, names):
            columns[index] = column.holding("")
        elif not column.role and cells and all(map(RELATION.fullmatch, cells)):
            columns[index] = column.holding("relation" if after.role == "p" else "")
        elif is_merged and any(map(is_number, cells)):
            for end, role in ((column, "lower"), (after, "upper")):
                heading = column.heading._replace(role=role)
                columns[end.index] = replace(end, title=column.title, heading=heading)
    columns.pop()
    if not any(column.role == "analysis" or column.analysis for column in columns):
        for column in columns:
            if not column.role and any(map(names.find_analysis, header.cells(column))):
                columns[column.index] = column.holding("analysis")
    first = columns[0]
    has_key = header.is_long or any(column.role in ("case", "analysis") for column in columns)
    is_read = (first.role and first.heading.is_plain) or first.hypothesis
    if not (has_key or header.implied or is_read or any(map(is_fractional, header.cells(first)))):
        columns[0] = first.holding("case")
    return columns


def _is_no_key(column: Column, cells: list[str], header: Header, names: Names) -> bool:
    """A visit is no analysis, and a term of a model is neither a hypothesis nor an effect."""
    if column.role == "estimate" and not column.heading.measure:
        words = [c for c in cells if re.match("[A-Za-z]{2}", c) and not isinstance(c, Unreadable)]
        is_figure = any(is_number(c) or parts_of(c) or omission(c) for c in cells)
        return not (is_figure or all(map(is_missing, words)))
    if column.role == "analysis" and _VISIT.search(column.title):
        return not any(names.could_be_analysis(c) or _LIKE_ANALYSIS.search(c) for c in cells)
    if column.role == "hypothesis" and header.grid.hypothesis:
        is_named = "hypothesis" in map(names.kind_of, cells)
        return not is_named and (header.grid.is_named_by_user or bool(_TERM.search(column.title)))
    return False


def _choose(columns: list[Column], header: Header, names: Names) -> list[Column]:
    role = columns[0].role
    nulls = [column.heading.tests_margin for column in columns]
    if len(columns) == 2 and nulls.count(True) == 1 and not any(c.chosen for c in columns):
        # One tests the margin and the other superiority. Each row takes its own.
        return columns
    if _is_mixed(names) and role in RESULTS and sorted(c.heading.scope for c in columns) == _SCOPES:
        return columns
    is_stagewise = names.strategy.design.combined and role not in AMOUNTS
    scope = "stage" if is_stagewise else "cumulative"
    preferences: list[Callable[[Column], bool]] = [
        lambda column: column.chosen,
        lambda column: column.heading.scope == scope,
        lambda column: not column.heading.scope,
    ]
    if role == "p":
        preferences.append(lambda column: column.heading.sides == names.strategy.sides)
    if role in ("hypothesis", "analysis"):
        find = names.find_hypothesis if role == "hypothesis" else names.find_analysis
        preferences.append(lambda column: any(map(find, header.cells(column))))
    if role in KEYS:
        preferences.append(lambda column: column.title.casefold() == role)
    if role in LIMITS:
        # Limits follow their estimate.
        estimates = [column.index for column in header.columns if column.role in ESTIMATES]
        following = [c for c in columns if c.index > max(estimates, default=len(header.columns))]
        preferences.append(following[:1].__contains__)
        # `LowerCL` before `ExactLowerCL`.
        common = set.intersection(*(set(words_of(column.title).split()) for column in columns))
        preferences.append(lambda column: set(words_of(column.title).split()) == common)
    for prefers in preferences:
        columns = [column for column in columns if prefers(column)] or columns
    arms = [column for column in columns if column.heading.arm]
    columns = [column for column in columns if not column.heading.arm]
    columns = [column for column in columns if column.heading.is_plain] or columns
    if role in ("hypothesis", "analysis") and len(columns) > 1:
        readings = {tuple(find(row[column.index]) for row in header.body) for column in columns}
        columns = columns[:1] if len(readings) == 1 else columns
    if len(columns) > 1 and (role == "p" or columns[0].heading.is_plain):
        rivals = listed(quoted(column.title) for column in columns[:5])
        raise ResultsError(
            f"the columns {rivals} could each give {role}. Keep one, or choose it with "
            f"--column {role}=HEADER."
        )
    controls = [c for c in arms if control_rank(c.heading.arm) or has("2|0|b|c", c.heading.arm)]
    is_pair = (len(arms), len(controls)) == (2, 1)
    # Among several that only resemble a role, none is read: the run then says if it needs one.
    return (columns if len(columns) == 1 else []) + (arms if is_pair else [])


def _is_mixed(names: Names) -> bool:
    """Some results are of a stage and some are cumulative, so each row takes its own."""
    return 0 < len(names.staged) < len(names.subjects)


def _of_one_scope(used: list[Column], names: Names) -> list[Column]:
    """Beside a cumulative test, the figures of one stage are not read; and the reverse."""
    if _is_mixed(names):
        return used
    scope = next((c.heading.scope for role in RESULTS for c in used if c.role == role), "")
    return [
        column
        for column in used
        if column.role not in RESULTS
        or (column.heading.scope == "cumulative") == (scope == "cumulative")
        or (scope == "cumulative" and not column.heading.scope)
        or (not scope and not names.strategy.design.combined)
    ]


def _without_strays(used: list[Column], names: Names) -> list[Column]:
    """Where headers name the hypotheses or analyses, a bare column belongs to none of them."""
    named = [c for c in used if c.role in names.results and (c.hypothesis or c.analysis)]
    if not named:
        if stray := next((c for c in used if c.analysis and c.heading.is_plain), None):
            raise ResultsError(
                f"the column {quoted(stray.title)} names an analysis, but the results do not. "
                f"Head it {stray.role}, with a row for each analysis."
            )
        return [column for column in used if not column.analysis]
    is_wide = any(column.hypothesis for column in used)
    needed = {*names.results, *AMOUNTS, "null", "margin"} - {"patients"}
    kept = []
    for column in used:
        if column.role in (*KEYS, *SHARED) or (column.hypothesis if is_wide else column.analysis):
            kept.append(column)
        elif column.role in needed and column.heading.is_plain:
            raise ResultsError(
                f"the column {quoted(column.title)} does not say which result it belongs to. "
                f'Head it like "{named[0].title} {column.role}", or give a row to each result.'
            )
    return kept


def _misspelt(column: Column, example: str, header: Header, names: Names) -> ResultsError:
    what, known = "analysis", list(names.strategy.analyses)
    if not header.is_long:
        looks = ((name, look) for name in names.subjects for look in names.looks[name])
        what = "hypothesis"
        known = [name if len(names.looks[name]) == 1 else f"{name} {at}" for name, at in looks]
    return ResultsError(
        f"column {column.index + 1} holds {quoted(example)}, but its header "
        f"{quoted(column.title)} names no {what} of the strategy. "
        f'{nearest(column.title, known)} If it holds no results, start its header with "Note".'
    )
