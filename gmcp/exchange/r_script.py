"""A script for a second programmer: the graph for graphicalMCP, and the boundaries for rpact.

All of it is ASCII, so it reads alike in any locale.
"""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from gmcp.common.errors import printable
from gmcp.common.numerals import sided
from gmcp.common.version import __version__
from gmcp.exchange.flat import FlatGraph, RowGroup
from gmcp.exchange.omissions import Omission
from gmcp.model.exact import literal
from gmcp.model.hypotheses import Node
from gmcp.results.bounds import Level, LevelTable, NodeLevels

_CREATE = """\
if (requireNamespace("graphicalMCP", quietly = TRUE)) {
  graph <- graphicalMCP::graph_create(weights, transitions)
  print(graph)
} else {
  message("graphicalMCP is not installed, so only `weights` and `transitions` are defined.")
}"""
_TEST = """\
# The decisions on p-values that are named, or in the order of `hypotheses`.
test_graph <- function(p) {{
  if (!is.null(names(p))) p <- p[hypotheses]
  graphicalMCP::{call}
}}"""
_ALONE = """\
# graphicalMCP's tests fail on a single hypothesis, which needs none. This has their `outputs`.
test_graph <- function(p) {
  adjusted_p <- setNames(if (weights > 0) min(p / weights, 1) else 1, hypotheses)
  list(outputs = list(adjusted_p = adjusted_p, rejected = round(adjusted_p, 10) <= alpha))
}"""
_HALVED = """\
# graphicalMCP's parametric test is one-sided, so it is given half of each two-sided p-value and
# half of alpha. Double the adjusted p-values that it reports."""
# rpact's own families, each with the range of parameters that it accepts.
_FAMILIES = {
    "obrien_fleming": ("asOF", 0, 0),
    "pocock": ("asP", 0, 0),
    "power": ("asKD", 0.4, 8),
    "hsd": ("asHSD", -10, 5),
}
# Cumulative alpha at the spending times t, for the one-sided level a.
_CURVES = {
    "obrien_fleming": "2 * pnorm(qnorm(a / 2) / sqrt(t))",
    "pocock": "a * log(1 + (exp(1) - 1) * t)",
    "power": "a * t^({0})",
    "hsd": "a * expm1(-({0}) * t) / expm1(-({0}))",
}
_MOST_LOOKS = 20
_LEAST_LEVEL = 1e-6
# With looks closer than this, rpact's grid is too coarse for the tolerance of the comparison.
_CLOSE_LOOKS = 0.02
_WIDTH = 100


def r_script(graph: FlatGraph, levels: LevelTable | None, omitted: Sequence[Omission]) -> str:
    """`levels` are those of the hypotheses with several looks, if there are any."""
    strategy, alpha = graph.strategy, sided(graph.strategy.alpha, graph.strategy.sides)
    opening = [
        _comment(strategy.title or "A multiple testing strategy"),
        _comment(f"Familywise alpha {alpha}. Fingerprint {strategy.fingerprint}"),
        _comment(f"Written by gmcp {__version__}. Run it with source() or Rscript."),
    ]
    parts = [
        "\n".join(opening),
        _warnings(omitted),
        "# The graph ----",
        _matrix(graph),
        _CREATE,
        _boundaries_part(levels) if levels else _decisions(graph),
    ]
    return "\n\n".join(part for part in parts if part) + "\n"


def _warnings(omitted: Sequence[Omission]) -> str:
    if not omitted:
        return ""
    return (
        "# What this script cannot express ----\n\n"
        + _call("not_expressed <- c", (_string(omission.text) for omission in omitted))
        + '\nmessage(paste("Not expressed:", not_expressed, collapse = "\\n"))'
    )


def _matrix(graph: FlatGraph) -> str:
    cells = graph.literals
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        f"alpha <- {literal(graph.strategy.alpha)}",
        *([f"eps <- {literal(graph.eps)}"] if graph.eps else []),
        f"hypotheses <- {_vector(map(_string, graph.names))}",
        f"weights <- {_vector(map(literal, graph.weights))}",
        _call("transitions <- rbind", (_vector(map(str.rjust, row, widths)) for row in cells)),
        "names(weights) <- hypotheses",
        "dimnames(transitions) <- list(hypotheses, hypotheses)",
    ]
    return "\n".join(lines)


def _decisions(graph: FlatGraph) -> str:
    if len(graph.names) == 1:
        return _ALONE
    if not graph.strategy.local_tests:
        return _TEST.format(call="graph_test_shortcut(graph, p, alpha)")
    places = (_vector(str(graph.names.index(h) + 1) for h in g.names) for g in graph.groups)
    is_halved = graph.strategy.sides == 2 and any(group.correlation for group in graph.groups)
    levels = "p / 2, alpha / 2" if is_halved else "p, alpha"
    closure = f"graph_test_closure(graph, {levels}, test_groups, test_types, test_corr)"
    lines = [
        f"test_groups <- list({', '.join(places)})",
        f"test_types <- {_vector(_string(group.method) for group in graph.groups)}",
        _call("test_corr <- list", map(_correlation, graph.groups)),
    ]
    return "\n".join([*lines, "", *([_HALVED] if is_halved else []), _TEST.format(call=closure)])


def _correlation(group: RowGroup) -> str:
    if not group.correlation:
        return "NA"
    # The statistics are in the order of the analyses, and R expects that of the group.
    order = [[name for name, _ in group.statistics].index(name) for name in group.names]
    return _call("rbind", (_vector(_real(group.correlation[i][k]) for k in order) for i in order))


def _boundaries_part(levels: LevelTable) -> str:
    entries = [entry for entry in levels.nodes if _recomputed(levels, entry)]
    if not entries:
        return _comment("There is no boundary that rpact can recompute.")
    calls = (
        _recompute(entry.node, level) for entry in entries for level in _recomputed(levels, entry)
    )
    parts = {
        "sides": str(levels.strategy.sides),
        "plans": "\n\n".join(map(_plan, entries)),
        "all_boundaries": _call("all_boundaries <- function() rbind", calls),
    }
    text = Path(__file__).with_name("boundaries.R").read_text(encoding="ascii").rstrip()
    return re.sub(r"\$\{(\w+)\}", lambda gap: parts[gap[1]], text)


def boundary_omissions(levels: LevelTable) -> list[Omission]:
    return [Omission("boundaries", t) for entry in levels.nodes for t in _unchecked(levels, entry)]


def _unchecked(levels: LevelTable, entry: NodeLevels) -> Iterator[str]:
    if entry.node.is_binding:
        yield f"The boundaries of {entry.node.name} rest on binding futility, and are left out."
        return
    name, kept = entry.node.name, _recomputed(levels, entry)
    if len(kept) < len(entry.levels):
        yield (
            f"rpact cannot express more than {_MOST_LOOKS} looks, or a one-sided level outside "
            f"{_LEAST_LEVEL:f} to 0.5, so boundaries of {name} are left out."
        )
    if kept and not entry.complete:
        yield f"{name} can reach too many levels to list, and only the extremes are checked."
    if kept and not _has_curve(entry.node):
        is_free = entry.node.spending and all(look.fixed is None for look in entry.node.looks)
        what = "spending function" if is_free else "rule for the boundaries"
        yield (
            f"The script cannot express the {what} of {name}. rpact is given the alpha "
            "that gmcp spends, so it checks the integration alone."
        )
    elif any(map(_is_delayed, kept)):
        yield (
            f"rpact cannot express alpha that starts late. At such levels of {name} it is "
            "given the alpha that gmcp spends, so it checks the integration alone."
        )
    times = [row.information_fraction for level in kept[:1] for row in level.boundaries]
    if any(later - earlier < _CLOSE_LOOKS for earlier, later in pairwise(times)):
        yield f"rpact loses accuracy with looks as close as those of {name}, and may differ."


def _recomputed(levels: LevelTable, entry: NodeLevels) -> list[Level]:
    if entry.node.is_binding or len(entry.node.looks) > _MOST_LOOKS:
        return []
    sides = levels.strategy.sides
    return [level for level in entry.levels if _LEAST_LEVEL <= float(level.alpha / sides) < 0.5]


def _has_curve(node: Node) -> bool:
    """Whether the script can work out what each look spends."""
    if any(look.futility_only for look in node.looks) or any(k.nominal for k in node.looks[1:]):
        return False
    if not node.spending:
        return not node.boundary or (node.boundary.delta or 0) >= -0.5
    return not node.spending.uses_time or node.spending.keyword in _CURVES


def _is_delayed(level: Level) -> bool:
    return level.by_look[0] != level.alpha


def _key(node: Node) -> str:
    return f"plans[[{_string(node.name)}]]"


def _plan(entry: NodeLevels) -> str:
    node, rows = entry.node, entry.levels[0].boundaries
    fields = [
        f"name = {_string(node.heading)}",
        f"analyses = {_vector(_string(row.analysis) for row in rows)}",
        f"information = {_vector(literal(x.information) for x in node.looks if x.information)}",
        _spending(entry),
    ]
    return _call(f"{_key(node)} <- list", fields)


def _spending(entry: NodeLevels) -> str:
    node, rows = entry.node, entry.levels[0].boundaries
    family = node.spending.keyword if node.spending else "cumulative"
    parameters = node.spending.parameters if node.spending else (Fraction(0), Fraction(1))
    nominal = node.looks[0].nominal
    own_time = any(row.spending_time != row.information_fraction for row in rows)
    if not _has_curve(node):
        return "spent = NULL"
    if node.boundary and node.boundary.delta is not None:
        return f'rule = list(typeOfDesign = "WT", deltaWT = {literal(node.boundary.delta)})'
    name, least, most = _FAMILIES.get(family, ("", 0, 0))
    if name and not nominal and not own_time and all(least <= p <= most for p in parameters):
        shape = "".join(f", gammaA = {literal(parameter)}" for parameter in parameters)
        return f'rule = list(typeOfDesign = "{name}"{shape})'
    if family == "cumulative":
        steps = [f"spent <- a * {_vector(map(literal, parameters))}"]
    else:
        curve = "a * t" if 0 in parameters else _CURVES[family].format(*map(literal, parameters))
        steps = [f"t <- {_vector(_real(row.spending_time) for row in rows)}", f"spent <- {curve}"]
    if nominal:
        steps.append(f"spent[1] <- min({literal(nominal)} / sides, a)")
    return "spent = function(a) {\n" + "".join(f"  {s}\n" for s in [*steps, "cummax(spent)"]) + "}"


def _recompute(node: Node, level: Level) -> str:
    rows = level.boundaries
    arguments = [_key(node), literal(level.alpha), _vector(f"{row.p:.10g}" for row in rows)]
    if _has_curve(node) and not _is_delayed(level):
        return f"recompute({', '.join(arguments)})"
    spent = _vector(_real(row.cumulative_alpha) for row in rows)
    late = f"spent = function(a) {spent} / sides"
    return _comment(level.amount) + "\n" + _call("recompute", [", ".join(arguments), late])


def _string(text: str) -> str:
    return '"' + _ascii(printable(text).replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _real(value: float) -> str:
    return f"{value:.15g}" if math.isfinite(value) else "Inf"


def _vector(items: Iterable[str]) -> str:
    return f"c({', '.join(items)})"


def _comment(text: str) -> str:
    words = _ascii(printable(text))
    return textwrap.fill(words, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _call(head: str, arguments: Iterable[str]) -> str:
    """`head(`, an argument on each line, and `)`."""
    return f"{head}(\n" + textwrap.indent(",\n".join(arguments), "  ") + "\n)"


def _ascii(text: str) -> str:
    return "".join(c if c.isascii() else f"\\U{{{ord(c):x}}}" for c in text)
