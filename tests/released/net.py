"""Record what every command prints, and compare a source tree with such a record.

    python -m tests.released.net record OUT [--source TREE] [--only PATTERN] [--texts] [--new-cases]
    python -m tests.released.net compare RECORD [--source TREE] [--only PATTERN]
    python -m tests.released.net correct

A record holds each case's files, command lines and outputs. This module imports gmcp only when
a case runs, so that a worker can take it from another tree.
"""

import argparse
import difflib
import json
import lzma
import math
import multiprocessing
import os
import re
import sys
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from functools import cache
from pathlib import Path

from tests.support import ROOT, cli

FOLDER = Path(__file__).parent
RELEASES = sorted(FOLDER.glob("[0-9]*.outputs.xz"))
CORRECTIONS = FOLDER / "corrected.toml"
CORRECTED = FOLDER / "corrected.outputs.xz"
WORDS = bool(os.environ.get("GMCP_WORDS"))

# For floating point on another platform. A simulated count that is off by one is far outside.
_RELATIVE, _ABSOLUTE = 1e-7, 1e-13
# Free English, unless the key holds a table.
_ENGLISH = {"after_text", "barred", "message", "reason", "remedy", "text"}
_SENTENCES = {"assumptions", "checked", "notes", "unchecked", "warnings"}
_VERSIONS = {"gmcp", "version"}
_DOCUMENTS = {"check": "appendix", "run": "run"}


@cache
def read(path):
    return json.loads(lzma.decompress(Path(path).read_bytes()))


def released():
    """The cases of every release. A later record adds only those that the earlier ones lack."""
    return {name: case for path in RELEASES for name, case in read(path).items()}


def write(path, record):
    Path(path).write_bytes(lzma.compress(json.dumps(record, separators=(",", ":")).encode()))


def outputs_of(case, texts=False):
    """By command: its exit code and JSON and, with `texts`, its terminal text and Markdown."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in case["files"].items():
            Path(name).write_text(text, encoding="utf-8")
        return {label: _output(line, texts) for label, line in case["commands"].items()}


def _output(line, texts):
    outcome = cli(*line, "--json")
    printed = json.loads(outcome.out or "null", parse_float=lambda x: float(f"{float(x):.10g}"))
    output = {"exit": outcome.code, "json": printed}
    if outcome.code == 2:
        return output | {"error": outcome.err}
    if texts:
        shown = cli(*line)
        output["texts"] = {"terminal": shown.out, "stderr": shown.err}
        if command := _DOCUMENTS.get(line[0]):
            written = cli(command, *line[1:], "-o", "document.md", "--force")
            document = Path("document.md").read_text("utf-8") if written.code < 2 else written.err
            output["texts"]["markdown"] = document
    return output


def differences(then, now, words=WORDS):
    """Lines that say where one command's output is not what it was. New keys may appear."""
    if then["exit"] != now["exit"]:
        yield f"exit: {then['exit']} -> {now['exit']} {now.get('error', '')}".strip()
    if now["json"] is not None:
        yield from _differences(then["json"], now["json"], "", words)
    for kind, text in then.get("texts", {}).items():
        today = now.get("texts", {}).get(kind, "")
        if today != text:
            changes = list(difflib.unified_diff(text.split("\n"), today.split("\n"), n=0))
            yield "\n    ".join([f"{kind}:", *(line.rstrip("\n") for line in changes[2:22])])


def _differences(then, now, path, words):
    key = path.rpartition("/")[2]
    if key in _VERSIONS or (not words and _is_english(key, then, now)):
        return
    if path == "/diagnostics" and not words:
        # A warning of a real hazard may be added.
        now = [entry for entry in now if entry["code"] in {old["code"] for old in then}]
    if isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            if name in now:
                yield from _differences(value, now[name], f"{path}/{name}", words)
            else:
                yield f"{path}/{name}: the key is gone"
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield f"{path}: {len(then)} entries -> {len(now)}"
        for k, (old, new) in enumerate(zip(then, now, strict=False)):
            yield from _differences(old, new, f"{path}/{k}", words)
    elif not _is_same(then, now):
        yield f"{path}: {then!r} -> {now!r}"


def _is_english(key, *values):
    if key in _SENTENCES:
        return all(isinstance(v, list) and all(isinstance(s, str) for s in v) for v in values)
    return key in _ENGLISH and all(isinstance(value, str) for value in values)


def _is_same(then, now):
    if type(then) is float and type(now) is float:
        return math.isclose(then, now, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return then == now and isinstance(then, bool) == isinstance(now, bool)


def corrections():
    """The (case, command) of each result that is listed as corrected."""
    listed = tomllib.loads(CORRECTIONS.read_text(encoding="utf-8")).get("correction", [])
    assert all(entry["reason"].strip() for entry in listed)
    return {tuple(result.split(": ")) for entry in listed for result in entry["results"]}


def promised(name):
    """A case's released outputs, with the corrected ones in their place."""
    corrected = read(CORRECTED).get(name, {})
    listed = {label: corrected[label] for label in corrected if (name, label) in corrections()}
    return released()[name]["outputs"] | listed


def report(name, then, now):
    return [
        f"{name}: {label}: {line}"
        for label in then
        for line in differences(then[label], now[label])
    ]


def _use(source):
    sys.path.insert(0, str(source))
    import gmcp

    # The tests' own modules still come from here.
    sys.path.remove(str(source))
    assert Path(gmcp.__file__).parents[1] == source, f"{source} holds no gmcp"


def _observed(name, case, texts):
    if case is None:
        from tests.released import cases

        case = cases.case(name)
        outputs = {label: o for label, o in outputs_of(case, texts).items() if o["exit"] != 2}
        commands = {label: case["commands"][label] for label in outputs}
        return case | {"commands": commands, "outputs": outputs}
    return case | {"outputs": outputs_of(case, texts)}


def _new_names():
    from tests.released import cases

    return [name for name in cases.names() if name not in released()]


def observe(source, cases, texts=False):
    """The record of a source tree on these cases, or with None on new ones."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(None, spawn, _use, (source.resolve(),)) as pool:
        if cases is None:
            cases = dict.fromkeys(pool.submit(_new_names).result())
        jobs = {name: pool.submit(_observed, name, case, texts) for name, case in cases.items()}
        return {name: job.result() for name, job in jobs.items()}


def _chosen(record, pattern):
    return {name: case for name, case in record.items() if pattern.search(name)}


def _record(options):
    if options.out.exists():
        sys.exit(f"{options.out} exists. Remove it, or choose another name.")
    cases = None if options.new_cases else _chosen(released(), options.only)
    write(options.out, observe(options.source, cases, options.texts))


def _compare(options):
    then = _chosen(read(options.record), options.only)
    texts = any("texts" in output for case in then.values() for output in case["outputs"].values())
    now = observe(options.source, then, texts)
    is_release = any(map(options.record.samefile, RELEASES))
    lines = []
    for name, case in then.items():
        lines += report(
            name, promised(name) if is_release else case["outputs"], now[name]["outputs"]
        )
    print(*lines, f"{len(lines)} differences in {len(then)} cases.", sep="\n")
    sys.exit(bool(lines) or not then)


def _correct(_):
    """Store today's output of each listed result, and show what that changes."""
    corrected = {}
    for name in sorted({name for name, _ in corrections()}):
        now, then = outputs_of(released()[name]), promised(name)
        corrected[name] = {
            label: now[label] for case, label in sorted(corrections()) if case == name
        }
        for line in report(name, {label: then[label] for label in corrected[name]}, now):
            print(line)
    write(CORRECTED, corrected)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    record, compare, correct = map(commands.add_parser, ("record", "compare", "correct"))
    record.add_argument("out", type=Path)
    record.add_argument("--texts", action="store_true", help="also terminal text and Markdown")
    record.add_argument("--new-cases", action="store_true", help="for a release: see cases.py")
    compare.add_argument("record", type=Path)
    for command in record, compare:
        command.add_argument("--only", type=re.compile, default="", help="cases whose names match")
        command.add_argument("--source", type=Path, default=ROOT, help="a folder that holds gmcp/")
    for command, action in (record, _record), (compare, _compare), (correct, _correct):
        command.set_defaults(action=action)
    options = parser.parse_args()
    options.action(options)


if __name__ == "__main__":
    main()
