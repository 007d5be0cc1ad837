"""Exchange with other software: a strategy as matrices or an R script, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, cast, get_args

from gmcp.api.load import loads, require_strategy
from gmcp.common.errors import GmcpError, Span
from gmcp.common.files import FilePath, write_bytes
from gmcp.common.wording import shortened
from gmcp.exchange.flat import FlatGraph
from gmcp.exchange.omissions import Omission, Target, omissions
from gmcp.language.faults import Faults
from gmcp.language.write.from_matrix import Imported, strategy_draft
from gmcp.model.exact import literal, read_number
from gmcp.model.strategy import Strategy
from gmcp.tables.matrix import matrix_of, read_matrix

_SIDES = {"1": 1, "one": 1, "2": 2, "two": 2}


@dataclass(frozen=True)
class Export:
    text: str
    # A sentence for each thing in the strategy that the format cannot express.
    not_expressed: tuple[str, ...]


def export(
    strategy: Strategy,
    path: FilePath | None = None,
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> Export:
    """The strategy as `json`, `csv` or a script for `R`; with a path, also saved there.

    The extension picks the format. What the format cannot express is listed in the text itself
    and in `not_expressed`.
    """
    require_strategy(strategy)
    target, graph = _target(path, format), FlatGraph(strategy)
    text, omitted = _script(graph) if target == "r" else _data(graph, target)
    if path is not None:
        write_bytes(path, text.encode("utf-8"), overwrite=overwrite)
    return Export(text, tuple(omission.text for omission in omitted))


def _target(path: FilePath | None, format: str | None) -> Target:
    chosen = str(format or ("json" if path is None else Path(path).suffix[1:])).lower()
    if chosen not in get_args(Target):
        raise GmcpError(
            f"There is no format {shortened(str(format))}. Use json, csv or R."
            if format
            else f"{path}: the extension picks the format. End the name in .json, .csv or .R."
        )
    return cast(Target, chosen)


def _data(graph: FlatGraph, target: Target) -> tuple[str, tuple[Omission, ...]]:
    from gmcp.exchange.data import csv_text, json_text  # an import needs no numerics

    omitted = omissions(graph, target)
    return (csv_text if target == "csv" else json_text)(graph, omitted), omitted


def _script(graph: FlatGraph) -> tuple[str, tuple[Omission, ...]]:
    from gmcp.api.bounds import own_levels
    from gmcp.exchange.r_script import boundary_omissions, r_script

    several = [node.name for node in graph.strategy.nodes if len(node.looks) > 1]
    levels = own_levels(graph.strategy, several) if several else None
    omitted = (*omissions(graph, "r"), *(boundary_omissions(levels) if levels else ()))
    return r_script(graph, levels, omitted), omitted


def from_matrix(
    weights: Any,
    transitions: Any,
    *,
    alpha: float | Fraction | str | None = None,
    sides: int | str | None = None,
    names: Sequence[str] | None = None,
    title: str = "",
    exact: bool = False,
    parameters: Mapping[str, object] | None = None,
) -> Strategy:
    """The strategy for initial weights and a matrix whose rows say what each hypothesis passes on.

    `alpha` and `sides` (1 or 2) must be given. Rounded numbers such as 0.333333 are read as
    fractions unless `exact`, and `.warnings` says so. `.source` is the text of a strategy file.
    A symbol such as "gamma" becomes a `let`, with its value from `parameters`.
    """
    level = _familywise(alpha, sides, "alpha=0.025, sides=1")
    matrix = matrix_of(weights, transitions, names)
    draft = strategy_draft(matrix, *level, str(title), exact, parameters or {})
    strategy, faults = loads(draft.text), Faults(draft.text, "<string>")
    for message in draft.messages:
        faults.warning("imported", Span(), message, "Check that this is what was meant.")
    return replace(strategy, warnings=faults.diagnostics + strategy.warnings)


def import_files(
    files: Sequence[FilePath],
    alpha: str | None,
    sides: str | None,
    title: str,
    exact: bool,
    symbols: Mapping[str, object],
    sheet: str | None,
    encoding: str | None,
) -> Imported:
    level = _familywise(alpha, sides, "--alpha 0.025 --sided 1")
    return strategy_draft(read_matrix(files, sheet, encoding), *level, title, exact, symbols)


def _familywise(alpha: object, sides: object, example: str) -> tuple[str, int]:
    if alpha is None or sides is None:
        raise GmcpError(
            "A graph does not say what its familywise alpha is, or whether that is one-sided or "
            f"two-sided. State both, as in: {example}"
        )
    level = read_number(alpha, "alpha")
    if not 0 < level < 1:
        raise GmcpError(f"alpha is {shortened(str(alpha))}. It must be between 0 and 1.")
    word = str(sides).lower().removesuffix("-sided")
    if word not in _SIDES:
        raise GmcpError(f"The number of sides is {shortened(str(sides))}. Give 1 or 2.")
    return literal(level), _SIDES[word]
