"""What the page asks for. Each request brings the whole text, which is the only truth."""

import base64
import csv
import io
import json
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import gmcp
from gmcp.api import new, show
from gmcp.api.draw import supposed
from gmcp.common.encoding import decode
from gmcp.common.errors import GmcpError, StrategyError, reason_of
from gmcp.common.options import assignments, table_options
from gmcp.content.references import document_about
from gmcp.content.steps import step_sentences
from gmcp.document.blocks import Block, Paragraph
from gmcp.document.html import html_fragment
from gmcp.document.output import InMemory
from gmcp.figure.layout.moving import rows_after_move
from gmcp.figure.strategy import run_figures
from gmcp.language.vocabulary import vocabulary
from gmcp.language.write.edits import EditedText
from gmcp.model.exact import limit
from gmcp.tables.blank import blank_rows

Json: TypeAlias = dict[str, Any]


def answer(task: Callable[[Json], Json], request: Json) -> Json:
    try:
        return task(request)
    except GmcpError as error:
        return {"error": reason_of(error)}
    except Exception as error:  # the page must go on, since it holds the user's text
        traceback.print_exc()
        return {"error": f"gmcp failed ({type(error).__name__}). The terminal has the details."}


def _start(_: Json) -> Json:
    # A strategy's name has no extension, and a table of results has.
    examples = [(name, title) for name, title in new.examples() if "." not in name]
    return {"keywords": vocabulary(), "templates": new.templates(), "examples": examples}


@lru_cache(16)  # a change of view, or an undo, then costs no layout
def _check(text: str, *rejected: str) -> Json:
    found: Json = {}
    with suppress(GmcpError):
        found["outline"] = [stated._asdict() for stated in EditedText(text).outline()]
    try:
        strategy = _strategy({"text": text})
    except StrategyError as error:
        return found | {"diagnostics": [fault.to_dict() for fault in error.diagnostics]}
    try:
        figure, notes = supposed(strategy, rejected)
        found |= {"svg": figure.svg, "notes": [*notes, *figure.warnings]}
    except GmcpError as error:
        found |= {"svg": "", "notes": [str(error)]}
    return found | {
        "diagnostics": [warning.to_dict() for warning in strategy.warnings],
        "sides": strategy.sides,
        "table": blank_rows(strategy),
        "lets": {name: float(limit(value)) for name, value in strategy.parameters},
        "assumptions": [block.name for block in strategy.assumptions],
    }


def _edit(request: Json) -> Json:
    source = EditedText(request["text"])

    def move(places: Json, node: str, by: list[float], in_steps: bool) -> str:
        centres = {name: complex(*place) for name, place in places.items()}
        centres = {name: z for name, z in centres.items() if name not in source.family_of}
        node = source.family_of.get(node, node)
        return source.with_layout(rows_after_move(centres, node, complex(*by), in_steps=in_steps))

    edits: dict[str, Callable[..., str]] = {
        "hypothesis": source.with_hypothesis,
        "weight": source.with_weight,
        "share": source.with_share,
        "let": source.with_let,
        "assume": source.with_assumptions,
        "move": move,
    }
    return {"text": edits[request["edit"]](*request["values"])}


def _results(request: Json) -> Json:
    result = _run(request)
    strategy, figures = result.strategy, []
    with suppress(GmcpError):  # too large to draw
        figures = [figure.svg for figure in run_figures(result)]
    told = [[f"Analysis {s.analysis}: ", step_sentences(s, strategy)] for s in result.steps]
    steps = [_html(strategy, [Paragraph(text)]) for text in ["Before any test.", *told]]
    return {"html": _html(strategy, show.blocks_of(result)), "steps": steps, "figures": figures}


def _power(request: Json) -> Json:
    options = {"assume": request["assume"] or None, "progress": request["progress"]}
    return _shown(gmcp.simulate(_strategy(request), n=int(request["trials"]), **options))


def _download(request: Json) -> Json:
    kind, _, extension = request["what"].partition(".")
    file = InMemory(request["what"])
    if kind == "figure":
        figure = gmcp.draw(_strategy(request))
        file.content, notes = figure.to_bytes(extension), figure.warnings
    elif kind == "analysis":
        file.content, notes = json.dumps(_run(request).to_dict(), indent=2).encode(), ()
    elif kind == "report":
        notes = gmcp.report(_run(request), file)
    else:
        notes = gmcp.appendix(_strategy(request), file)
    return {"content": base64.b64encode(file.content).decode(), "notes": notes}


def _strategy(request: Json) -> gmcp.Strategy:
    return replace(gmcp.loads(request["text"]), file=request.get("name") or "The strategy")


def _run(request: Json) -> gmcp.Result:
    """Results are always handed on as streams, so that nothing typed is taken for a file's name."""
    tables, saved = _dropped(request)
    if len(saved) > 1:
        raise GmcpError("Give only the last saved analysis. It holds those before it.")
    if not (tables or request["typed"]):
        raise GmcpError("There are no new results. Type p-values under Results, or drop a file.")
    if not tables:
        csv.writer(typed := io.StringIO()).writerows(request["typed"])
        tables = [_stream("the typed table", typed.getvalue().encode())]

    def items(option: str) -> list[str]:
        """Messages advise values in the quotes that a terminal needs."""
        parts = request["options"].get(option, "").split(";")
        return [part.strip().strip('"') for part in parts if part.strip()]

    return gmcp.run(
        _strategy(request),
        tables if tables[1:] else tables[0],
        **table_options(*map(items, ("sided", "benefit", "column", "sheet", "where", "ignore"))),
        case=request["options"].get("case") or None,
        encoding=request["options"].get("encoding") or None,
        after=saved[0] if saved else None,
        add_looks=assignments(items("add-look"), "--add-look", "OS@IA2=163"),
        corrections=assignments(items("correct"), "--correct", "OS@IA=the reason"),
    )


def _dropped(request: Json) -> tuple[list[io.BytesIO], list[io.BytesIO]]:
    """The tables of results, and the saved analyses."""
    files = [_stream(name, base64.b64decode(content)) for name, content in request["files"].items()]
    saved = list(filter(_is_saved_analysis, files))
    return [file for file in files if file not in saved], saved


def _stream(name: str, content: bytes) -> io.BytesIO:
    stream = io.BytesIO(content)
    stream.name = name
    return stream


def _is_saved_analysis(file: io.BytesIO) -> bool:
    with suppress(GmcpError, ValueError, RecursionError):
        found = json.loads(decode(file.getvalue(), file.name)[0])
        return isinstance(found, dict) and {"gmcp", "fingerprint"} <= set(found)
    return False


def _html(strategy: gmcp.Strategy, blocks: list[Block]) -> str:
    return html_fragment(document_about(strategy, "", blocks))


def _shown(item: show.Shown) -> Json:
    return {"html": show.bundle(item)["text/html"]}


QUICK: dict[str, Callable[[Json], Json]] = {
    "start": _start,
    "new": lambda request: {"text": new.new_strategy(request["start"], request["arguments"])},
    "check": lambda request: _check(request["text"], *request.get("rejected", [])),
    "edit": _edit,
    "dropped": lambda request: {"tables": len(_dropped(request)[0])},
}
SLOW: dict[str, Callable[[Json], Json]] = {
    "results": _results,
    "boundaries": lambda request: _shown(gmcp.bounds(_strategy(request))),
    "verify": lambda request: _shown(gmcp.verify(_strategy(request), effort=request["effort"])),
    "power": _power,
    "download": _download,
}
