"""What a release offered stays on offer, and its files keep their meaning.

Each JSON file here is the record of one release, and is never edited. Write the next one with
`python -m tests.released.test_promises`.
"""

import inspect
import json
import re
from pathlib import Path

import pytest

import gmcp
from tests.support import EXAMPLES, YUAN, cli

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
RESULTS = EXAMPLES / "efficacy_safety_results.csv"
JSON_COMMANDS = {
    "check": [],
    "bounds": [],
    "verify": [],
    "design": [],
    "simulate": ["--n", 100],
    "export": [],
    "replay": [],
    "run": [RESULTS],
    "diff": [YUAN],
    "optimise": ["--free", "kappa=0.1,0.2", "--n", 400],
}


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in key_paths(item, f"{path}/{key}")}
    return {path}


def interface():
    """Names by what holds them: exports, arguments, options and JSON keys."""
    found = {"gmcp": gmcp.__all__}
    for name in gmcp.__all__:
        if inspect.isfunction(function := getattr(gmcp, name)):
            found[f"gmcp.{name}()"] = list(inspect.signature(function).parameters)
    for command in re.findall(r"^  (\w+)  ", cli("--help").out, re.MULTILINE):
        found[f"gmcp {command}"] = sorted(set(re.findall(r"--[\w-]+\w", cli(command, "-h").out)))
    for command, arguments in JSON_COMMANDS.items():
        printed = cli(command, YUAN, *arguments, "--json").json
        printed.get("cases", [{}])[1:] = []
        found[f"gmcp {command} --json"] = sorted(key_paths(printed))
    return found


def meaning(source):
    strategy = gmcp.loads(source)
    cases = gmcp.replay(strategy).cases if strategy.scenarios else []
    decisions = {
        f"{item.case.name}: {name}": [decision["status"], decision["rejected_at"]]
        for item in cases
        for name, decision in item.result.to_dict()["hypotheses"].items()
    }
    return {"source": source, "fingerprint": strategy.fingerprint, "decisions": decisions}


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_the_interface_only_grows(release):
    today = interface()
    for holder, names in json.loads(release.read_text(encoding="utf-8"))["interface"].items():
        # A key that held null may have gained keys of its own.
        offered = {*today[holder], *(name.rpartition("/")[0] for name in today[holder])}
        assert set(names) <= offered, holder


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_strategy_files_keep_their_meaning(release):
    for name, then in json.loads(release.read_text(encoding="utf-8"))["strategies"].items():
        assert meaning(then["source"]) == then, name


if __name__ == "__main__":
    files = sorted(EXAMPLES.glob("*.gmcp"))
    strategies = {file.stem: meaning(file.read_text(encoding="utf-8")) for file in files}
    with Path(__file__).with_name(f"{gmcp.__version__}.json").open("x", encoding="utf-8") as record:
        json.dump({"interface": interface(), "strategies": strategies}, record, indent=1)
