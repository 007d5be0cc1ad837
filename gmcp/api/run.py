"""Running a strategy on results, as Python or a command line gives them."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import partial

from gmcp.api.chain import chained
from gmcp.api.load import require_strategy
from gmcp.common.errors import GmcpError
from gmcp.common.files import standard_input
from gmcp.common.punctuation import plain
from gmcp.engine.conditional_power import with_conditional_power
from gmcp.engine.policy import replay_cases
from gmcp.model.strategy import Strategy
from gmcp.results.run import Replay, Result
from gmcp.tables.cells import is_number
from gmcp.tables.layout.inputs import is_file_name
from gmcp.tables.read import Options, read_case, read_cases

_VALUE = re.compile(r"([^=<>≤≥]+)(?:=|(?=[<>≤≥]))(.+)")
# A comma parts two results only before a name, so that H1=0,01 keeps its decimal comma.
_BETWEEN = re.compile(r"[,;]\s*(?=[^\W\d])")


def run(
    strategy: Strategy,
    results: object,
    information: object = None,
    *,
    sided: int | str | Mapping[str, int | str] | None = None,
    benefit: str | Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    case: str | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
    ignore: str | Sequence[str] | None = None,
    after: object = None,
    previous: Strategy | None = None,
    add_looks: Mapping[str, object] | None = None,
    corrections: Mapping[str, str] | None = None,
    fingerprint: str | None = None,
) -> Result:
    """Decide the hypotheses, step by step, on the results so far.

    `results` is a mapping such as `{"H1": 0.01, "S": {"interim": 0.0015}}`, a file (by name or
    open), a data frame or a list of records. `information` is a mapping of the same shape with
    the observed information, or a table of it.
    `sided` (1 or 2) gives the sides of the p-values, and `benefit`
    ("lower" or "higher") the estimates or z statistics that are a benefit; each may be a mapping
    by hypothesis. `columns` names headers, as in `{"p": "RAW_P"}`. `case` and `sheet` choose among
    several, and `encoding` names the code page of text that is not Unicode.

    Several tables are given as a list, or as a mapping from what each is of: `{"IA1": "a.csv",
    "OS@IA2": frame}`. `where` keeps the rows with a value, or one of several, in a column:
    `{"Test": "Log-Rank"}`; with `"Test!"` as the key it keeps the others. `ignore` names endpoints
    outside the strategy, or columns, to leave out.

    `after` is the result of the last analysis: a `Result`, its `to_dict()` or its JSON file. What
    was held then stays as it was, even under an amended strategy. `previous` is the strategy of
    that run, for a result that does not hold it. `add_looks` gives the count at unplanned looks,
    `{"OS@IA2": 163}`, and `corrections` the reason for each past result that now differs,
    `{"OS@IA1": "the reason"}`. With `fingerprint`, any other strategy is an error.
    """
    require_strategy(strategy)
    if fingerprint is not None and plain(str(fingerprint)).strip().lower() != strategy.fingerprint:
        raise GmcpError(
            f"{strategy.file} has the fingerprint {strategy.fingerprint}, not {fingerprint}. "
            "`gmcp diff` shows how it differs from the signed file."
        )
    options = Options(
        sided=sided,
        benefit=benefit,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        where=where,
        ignore=ignore,
    )
    read = partial(read_case, results=results, options=options, information=information, case=case)
    result = chained(strategy, read, after, previous, add_looks or {}, corrections or {})
    return with_conditional_power(result)


def replay(
    strategy: Strategy,
    table: object = None,
    *,
    sided: int | str | Mapping[str, int | str] | None = None,
    benefit: str | Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Replay:
    """Run a table's cases, or else the strategy's scenarios, and compare with what they expect.

    The table and the options are as for `run`.
    """
    require_strategy(strategy)
    options = Options(
        sided=sided,
        benefit=benefit,
        columns=columns,
        sheet=sheet,
        encoding=encoding,
        where=where,
        ignore=ignore,
    )
    if table is not None:
        return replay_cases(strategy, read_cases(strategy, table, options))
    if options != Options(encoding=encoding):
        raise GmcpError(
            "sided, benefit, columns, sheet, where and ignore describe a table. Give the table too."
        )
    if not strategy.scenarios:
        raise GmcpError(f"{strategy.file} has no scenario. Add one, or give a table of cases.")
    return replay_cases(strategy, strategy.scenarios)


def table_source(argument: str) -> object:
    """A file's name, or standard input for `-`."""
    return standard_input() if argument == "-" else argument


def results_of(arguments: list[str], strategy: Strategy) -> object:
    """Tables, perhaps labelled as in IA1=interim.csv, and results such as H1=0.01 and H2<0.001."""
    tables: list[object] = []
    typed = []
    for argument in arguments:
        label, _, file = argument.partition("=")
        # Path.exists raises on a name that is too long.
        if os.path.exists(argument) or not (_VALUE.fullmatch(argument) or is_number(argument)):  # noqa: PTH110
            tables.append(table_source(argument))
        elif is_file_name(file):
            tables.append({label.strip(): file})
        elif is_number(argument) and argument[0] not in strategy.hypotheses:  # P=0.01 is both
            raise GmcpError(f"{argument}: write a result as NAME=P or NAME@ANALYSIS=P.")
        else:
            typed.append(argument)
    sources = [*tables, named_values(typed)] if typed else tables
    return sources if len(sources) > 1 else sources[0]


def named_values(arguments: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for item in (item for argument in arguments for item in _BETWEEN.split(argument)):
        match = _VALUE.fullmatch(item)
        if match is None:
            raise GmcpError(f"{item}: write it as NAME=VALUE or NAME@ANALYSIS=VALUE.")
        name, value = match[1].strip(), match[2].rstrip(",; ")
        if values.setdefault(name, value) != value:
            raise GmcpError(f"{name} is given as both {values[name]} and {value}. Keep one.")
    return values
