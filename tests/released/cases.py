"""The cases of a new record: the released examples, and seeded random strategies.

A case is its files and its command lines. The record keeps both, so this module may change freely.
"""

import csv
import io
import json
import random
import re
import tempfile
from contextlib import chdir
from pathlib import Path

import gmcp
from tests.closed.cases import holm, random_closed
from tests.families.cases import random_text as random_families
from tests.random_strategies import STRATEGY_FEATURES, random_observations, random_text
from tests.support import EXAMPLES, cli

_RELEASE = Path(__file__).with_name(f"{gmcp.__version__}.json")
_EXAMPLES = {
    name: entry["source"]
    for name, entry in json.loads(_RELEASE.read_text(encoding="utf-8"))["strategies"].items()
}
_COUNTS = {
    "graph": 120,
    "closed": 28,
    "step_up": 8,
    "shared": 4,
    "combination": 16,
    "subpopulation": 4,
    "branch": 8,
    "selection": 8,
    "arms": 6,
    "families": 12,
}
_RESULTS = {
    "whole": {"extremes"},
    "partial": {"interim", "missing", "ranges"},
    "off plan": {"information", "skipped"},
}
# For each adaptive design, its examples and the values that their `let`s may take.
_VARIED = {
    "subpopulation": {"futility": (0.2, 0.5), "pi": (0.7, 0.95), "hr_S": (0.6, 0.9)},
    "two_in_one": {"cutpoint": (0.5, 2), "rho_XY": (0.3, 0.7), "rho_XZ": (0.1, 0.7)},
    "treatment_selection": {"rho": (0, 0.9), "effect": (0.1, 0.4), "futility": (0, 1)},
    "three_arm": {"median_B": (14, 22), "median_C": (24, 30), "dropout_hazard": (0, 0.1)},
}
_EXAMPLE_OF = {"branch": "two_in_one", "selection": "treatment_selection", "arms": "three_arm"}


def names():
    return [*_EXAMPLES, *(f"{kind} {k}" for kind, count in _COUNTS.items() for k in range(count))]


def case(name):
    rng, is_example = random.Random(name), name in _EXAMPLES
    text = _EXAMPLES[name] if is_example else _random_strategy(*name.split(), rng)
    strategy = gmcp.loads(text)
    files = {"s.gmcp": text}
    commands = {command: [command] for command in ("check", "bounds", "verify", "design", "export")}
    commands["simulate"] = ["simulate", "-n", "400", "--seed", str(rng.randint(1, 99))]
    commands["replay"] = ["replay"]
    kinds = [*_RESULTS] if is_example else rng.sample([*_RESULTS], 2)
    # The scenarios of such an example have its results.
    for k, kind in enumerate([] if is_example and strategy.is_adaptive else kinds):
        rows = _rows(strategy, _RESULTS[kind], rng)
        files[f"r{k}.csv"] = _table(rows)
        benefit = ["--benefit", "higher"] if any({"z", "difference"} & set(r) for r in rows) else []
        commands[f"run {kind}"] = ["run", f"r{k}.csv", *benefit]
    if "run partial" in commands:
        commands |= _carried_on(files, commands["run partial"])
    if is_example:
        commands |= _further_commands(name, strategy, files, commands["simulate"])
    lines = {label: [first, "s.gmcp", *rest] for label, (first, *rest) in commands.items()}
    return {"files": files, "commands": lines}


def _carried_on(files, run):
    """The commands that open a result which this release saved."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        files["saved.json"] = cli("run", "s.gmcp", *run[1:], "--json").out
    after = "--after", "saved.json"
    return {"run after a saved result": [*run, *after], "bounds after it": ["bounds", *after]}


def _further_commands(name, strategy, files, simulate):
    first = strategy.nodes[0].name
    commands = {
        "bounds at a level": ["bounds", first, "--alpha", "0.01"],
        "design at a level": ["design", "--alpha", "0.01", "--target", "0.85"],
    }
    if not strategy.has_own_assumptions:
        powers = [word for h in strategy.hypotheses for word in ("--power", f"{h}=0.8")]
        commands["simulate given powers"] = [*simulate, *powers]
    for block in strategy.assumptions[1:]:
        commands[f"simulate {block.name}"] = [*simulate, "--assume", block.name]
    if lets := re.findall(r"(?m)^let (\w+) = (0\.\d+)", strategy.source):
        let, value = lets[0]
        other = f"{0.9 * float(value):.4g}"
        commands["simulate varied"] = [*simulate, "--vary", f"{let}={value},{other}"]
        commands["bounds set"] = ["bounds", "--set", f"{let}={other}"]
    if name == "efficacy_safety":
        commands["design for success"] = ["design", "--success", "all", "-n", "400"]
    for table in sorted(EXAMPLES.glob(f"{name}_*.csv")):
        files[table.name] = table.read_text(encoding="utf-8")
        command = "replay" if "cases" in table.name else "run"
        commands[f"{command} {table.name}"] = [command, table.name]
    return commands


def _random_strategy(kind, seed, rng):
    match kind:
        case "graph":
            return _with_assumptions(random_text(seed, nodes=(2, 4), analyses=(1, 3)), rng)
        case "closed":
            return _with_assumptions(random_closed(seed).source, rng)
        case "step_up":
            head = rng.choice(["alpha 0.025 one-sided", "alpha 0.05 two-sided"])
            test = rng.choice(["hochberg", "simes"])
            return _with_assumptions(holm(rng.randint(2, 4), test, head=head), rng)
        case "shared":
            block = f"at IA (150 events), FA (300 events); spend {_spending(rng)}"
            test = rng.choice(["parametric", "parametric and common spending"])
            text = holm(2, test, block=block, head="alpha 0.025 one-sided\nanalyses IA, FA")
            shared = f"IA ({rng.randint(40, 80)} events), FA ({rng.randint(100, 160)} events)"
            return _with_assumptions(f"{text}shared H1, H2 at {shared}\n", rng)
        case "families":
            return _with_assumptions(random_families(rng, most=5) + "\n", rng)
        case "combination":
            return _with_assumptions(_combination(seed, rng), rng)
    family = _EXAMPLE_OF.get(kind, kind)
    texts = [text for name, text in _EXAMPLES.items() if name.startswith(family)]
    while True:
        text = re.sub(r"(?ms)^scenario.*| *#[^\n]*", "", texts[int(seed) % len(texts)])
        for let, limits in _VARIED[family].items():
            text = re.sub(f"let {let} = .*", f"let {let} = {rng.uniform(*limits):.2f}", text)
        if _compiles(text):
            return text


def _spending(rng):
    return rng.choice(["obrien_fleming", "pocock", "power(2)", "hsd(-4)"])


def _combination(seed, rng):
    features = STRATEGY_FEATURES & {"eps", "leaks", "ties", "success"}
    graph = random_text(seed, features=features, nodes=(2, 3), analyses=(1, 1))
    graph = re.sub(r"analyses A1\n|(; )?at A1", "", graph)
    times = rng.choice([[0.4, 1], [0.5, 1], [0.3, 0.7, 1]])
    analyses = [f"A{k + 1}" for k in range(len(times))]
    looks = ", ".join(f"{at} ({time})" for at, time in zip(analyses, times, strict=True))
    lines = [
        f"analyses {', '.join(analyses)}",
        "combine stages by inverse_normal" + rng.choice(["", " until first rejection"]),
        f"every hypothesis {{ at {looks}; spend {_spending(rng)} }}",
        rng.choice(["", "test H1, H2 with simes"]),
        rng.choice(
            [
                "",
                "decide at A1 { stop when z of best < 0.5; continue with best otherwise }",
                "decide at A1 { continue with H1 when z of H2 < 2; continue otherwise }",
            ]
        ),
    ]
    return graph + "\n".join(lines) + "\n"


def _with_assumptions(text, rng):
    strategy = gmcp.loads(text)
    while True:
        lines = []
        for node in strategy.nodes:
            effects = ["power 70%", "power 90%", "null"]
            if node.unit == "events":
                effects += ["hazard ratio 0.75, lower is better", "hazard ratio 1, margin 1.3"]
            else:
                effects += ["difference 0.3, sd 1, 400 patients"]
                effects += ["rates 45% vs 30%, higher is better, 300 patients"]
            lines += [f"{name}: {rng.choice(effects)}" for name in node.names]
        lines.append(f"correlation {', '.join(strategy.hypotheses)} = {rng.choice([0, 0.3, 0.6])}")
        if _compiles(whole := text + "assume {\n" + "\n".join(lines) + "\n}\n"):
            return whole


def _compiles(text):
    try:
        return bool(gmcp.loads(text))
    except gmcp.GmcpError:
        return False


def _rows(strategy, features, rng):
    if strategy.design.selects_arm:
        rows = _selection_rows(strategy, features, rng)
    elif strategy.design.combines_stages:
        rows = _stage_rows(strategy, features, rng)
    else:
        rows = _ordinary_rows(strategy, features, rng)
    if strategy.design.branches:
        z = round(rng.uniform(0, 2.5), 3)
        taken = "Z" if z >= strategy.decision.comparisons[0].threshold else "Y"
        return [_row("X", "interim", z=z), *(row for row in rows if row["hypothesis"] == taken)]
    if strategy.decision or strategy.combination:
        if "interim" in features and rng.random() < 0.5:
            return [row for row in rows if row["analysis"] == strategy.analyses[0]]
        return rows[:-1] if "missing" in features else rows
    return rows


def _row(name, analysis, **cells):
    return {"hypothesis": name, "analysis": analysis, **cells}


def _ordinary_rows(strategy, features, rng):
    rows = []
    for key, found in random_observations(strategy, rng.random(), features=features).items():
        rows.append(_row(*key, p="skipped" if found.skipped else found.p.text(30)))
        if found.information is not None:
            rows[-1]["information"] = f"{float(found.information):g}"
    return rows


def _stage_rows(strategy, features, rng):
    stretch = rng.uniform(0.85, 1.1) if "information" in features else 1
    names = ["S", "R"] if strategy.statistics else list(strategy.hypotheses)
    dropped = rng.choice([None, names[-1]])
    rows = []
    for k, look in enumerate(strategy.nodes[0].looks):
        at, amount = strategy.analyses[look.analysis], float(look.information) * stretch
        for name in names:
            z = round(rng.gauss(1.6, 1), 3)
            if k and name == dropped:
                rows.append(_row("F" if strategy.statistics else name, at, p="dropped"))
            elif strategy.statistics:
                rows.append(_row(name, at, z=z, events=round(amount / 2)))
            elif "ranges" in features and rng.random() < 0.2:
                rows.append(_row(name, at, p="<0.01"))
            else:
                p = f"{10 ** rng.uniform(-2.5, -0.3):.3g}"
                rows.append(_row(name, at, p=p, information=f"{amount:.3f}"))
    return rows


def _selection_rows(strategy, features, rng):
    sizes = {"patients": 44, "early_patients": 92} if "information" in features else {}
    effects = {name: rng.uniform(0, 0.5) for name in strategy.hypotheses}
    rows = []
    for name, effect in effects.items():
        early = {key: round(rng.gauss(0.2, 0.02), 3) for key in ("early_completers", "early_all")}
        rows.append(_row(name, "interim", difference=round(effect, 3), **early, **sizes))
    final = round(rng.uniform(0.15, 0.3), 3)
    return [*rows, _row(max(effects, key=effects.get), "final", difference=final)]


def _table(rows):
    out = io.StringIO()
    columns = dict.fromkeys(["hypothesis", "analysis", *(key for row in rows for key in row)])
    writer = csv.DictWriter(out, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()
