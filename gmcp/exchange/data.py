"""The graph as JSON and as CSV."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from gmcp.exchange.flat import FlatGraph, RowGroup, stage_names
from gmcp.exchange.omissions import Omission
from gmcp.model.exact import literal
from gmcp.model.hypotheses import Node
from gmcp.model.strategy import Strategy
from gmcp.results.heading import picked, result_dict

_BETTER = {-1: "lower", 1: "higher"}


def csv_text(graph: FlatGraph, omitted: Sequence[Omission]) -> str:
    """A row for each hypothesis: its weight, then what it passes to each of the others."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["hypothesis", "weight", *graph.names])
    for name, weight, row in zip(graph.names, graph.weights, graph.numbers, strict=True):
        writer.writerow([name, *(repr(x).removesuffix(".0") for x in (float(weight), *row))])
    return text.getvalue() + "".join(f"# {omission.text}\n" for omission in omitted)


def json_text(graph: FlatGraph, omitted: Sequence[Omission]) -> str:
    strategy = graph.strategy
    content = result_dict(
        graph,
        # The weights are shares of what a reserve leaves.
        alpha=strategy.alpha,
        not_expressed=omitted,
        **picked(graph, "names", "weights", transitions=graph.numbers, eps=graph.eps),
        exact={"weights": map(literal, graph.weights), "transitions": graph.literals},
        analyses=strategy.analyses,
        hypotheses={name: _row(strategy, name, node) for name, node in graph.nodes.items()},
        delays=[
            {"source": e.source, "target": e.target, "from": strategy.analyses[e.start]}
            for e in filter(strategy.is_delayed, strategy.transitions)
        ],
        tests=[_group(strategy, group) for group in graph.groups],
    )
    return _indented(content, "") + "\n"


def _row(strategy: Strategy, name: str, node: Node) -> dict[str, Any]:
    spending, time = node.spending, node.spending_time
    stage = node.stages[stage_names(node).index(name)]
    return {
        "node": node.name,
        "members": [
            picked(h, "name", "label", "margin", "measure", benefit=_BETTER.get(h.benefit))
            for h in node.members
            if h.name in stage
        ],
        "unit": node.unit,
        "looks": [
            {"analysis": strategy.analyses[look.analysis]}
            | picked(look, "information", "nominal", "futility_only")
            for look in node.looks
        ],
        "spending": spending and {"family": spending.keyword, "parameters": spending.parameters},
        "boundary": None if spending or not node.boundary else str(node.boundary),
        "spending_time": spending and picked(time, "rule", "times", of=time.node or None),
        "lookback": node.lookback,
        "requires": node.requires and str(node.requires),
    }


def _group(strategy: Strategy, group: RowGroup) -> dict[str, Any]:
    statistics = [[name, strategy.analyses[k]] for name, k in group.statistics]
    return vars(group) | {
        "statistics": statistics or None,
        "correlation": group.correlation or None,
    }


def _indented(value: Any, margin: str) -> str:
    """JSON with each innermost list or object on one line, so that a matrix looks like one."""
    is_object = isinstance(value, dict)
    parts = list(value.values()) if is_object else value if isinstance(value, list) else []
    if not any(isinstance(part, dict | list) for part in parts):
        return json.dumps(value, allow_nan=False)
    keys = [f"{json.dumps(key)}: " for key in value] if is_object else [""] * len(parts)
    inner = margin + "  "
    rows = (inner + key + _indented(part, inner) for key, part in zip(keys, parts, strict=True))
    start, end = "{}" if is_object else "[]"
    return start + "\n" + ",\n".join(rows) + f"\n{margin}{end}"
