"""The cases of the reference sets, as strategies and results."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, combinations
from statistics import NormalDist
from typing import Any, TypeAlias

import gmcp
from gmcp.api.new import new_strategy

Case: TypeAlias = dict[str, Any]

# With three families or more, this is the one case in which the level of a retest matters.
RETESTED_AT_FULL_ALPHA = 15, "retesting"
_PROCEDURES = {
    "retesting": "retesting",
    "standard": "mixture",
    "mixture_standard": "mixture",
    "modified": "modified mixture",
}
# The examples that state the trials of trials.json, in its order.
NAMES = (
    "diabetes_two_doses",
    "oncology_subgroup",
    "fixed_first_look",
    "innovatv",
    "three_doses",
    "carmelina",
)
# The order of its hierarchy is not known, so it has no edges here and is not an example.
_INNOVATV = """
alpha 0.05 two-sided
analyses interim, final
hypothesis OS { weight 1; at interim (252 events), final (336 events); spend obrien_fleming }
hypothesis PFS { at interim (413 events), final (457 events); spend pocock }
"""


def spend_text(spending: Case) -> str:
    family: str = "obrien_fleming" if spending["family"] == "obf" else spending["family"]
    parameter = spending.get("param", spending.get("parameter"))
    return family if parameter is None else f"{family}({parameter})"


def single_text(case: Case, fractions: Sequence[float], block: str, effect: str = "") -> str:
    """One hypothesis, H, with looks at these information fractions."""
    looks = {f"A{k}": t for k, t in enumerate(fractions, 1)}
    at = ", ".join(f"{name} ({t})" for name, t in looks.items())
    sides = "two" if case.get("sides") == 2 else "one"
    return (
        f"alpha {case['alpha']} {sides}-sided; analyses {', '.join(looks)}\n"
        f"hypothesis H {{ weight 1; at {at}; {block} }}\n"
    ) + (effect and f"assume {{ H: {effect} }}")


def strategy_text(case: Case, lookback: str = "latest") -> str:
    """A reference case as a strategy with hypotheses H1, H2, ... and analyses A1, A2, ..."""
    lines = [f"alpha {case['alpha']} one-sided", f"lookback {lookback}"]
    info = case.get("info")
    if info:
        lines.append("analyses " + ", ".join(f"A{k + 1}" for k in range(len(info[0]) + 1)))
    for i, weight in enumerate(case["weights"]):
        block = [f"weight {weight}"]
        if info:
            looks = {k + 1: t for k, t in enumerate(info[i]) if t is not None}
            if max(looks.values()) < 1:
                looks[len(info[0]) + 1] = 1
            block.append("at " + ", ".join(f"A{k} ({t})" for k, t in looks.items()))
            block.append("spend " + spend_text(case["spending"][i]))
        lines.append(f"hypothesis H{i + 1} {{ {'; '.join(block)} }}")
    for i, row in enumerate(case["transitions"]):
        for j, share in enumerate(row):
            if share:
                delay = f" from {case['from'][i][j]}" if "from" in case else ""
                lines.append(f"H{i + 1} -> H{j + 1} : {share}{delay}")
    return "\n".join(lines) + "\n"


def p_values(case: Case) -> dict[str, Any]:
    """A reference case's p-values, as `gmcp.run` takes them."""
    return {
        f"H{i + 1}": {f"A{k + 1}": x for k, x in enumerate(p) if x is not None}
        if isinstance(p, list)
        else p
        for i, p in enumerate(case["p"])
    }


def closure_text(case: Case) -> str:
    """A case of closure.json or power.json."""
    lines = []
    for group, test, matrix in zip(case["groups"], case["tests"], case["corr"], strict=True):
        lines.append(f"test {', '.join(f'H{i + 1}' for i in group)} with {test}")
        for (a, i), (b, j) in combinations(enumerate(group), 2) if matrix else ():
            lines.append(f"correlation H{i + 1}, H{j + 1} = {matrix[a][b]}")
    return strategy_text(case) + "\n".join(lines) + "\n"


def sequential_text(case: Case) -> str:
    """A case of correlated_sequential.json, with the analyses A1 and A2."""

    def at(pair: tuple[int, int]) -> str:
        counts = [e for e in case["events"] if e["pair"] == list(pair)]
        return ", ".join(f"A{e['analysis']} ({e['events']} events)" for e in counts)

    lines = [f"alpha {case['alpha']} one-sided", "analyses A1, A2"]
    for i, weight in enumerate(case["weights"]):
        weight, spend = Fraction(weight).limit_denominator(100), spend_text(case["spending"])
        lines.append(f"hypothesis H{i + 1} {{ weight {weight}; at {at((i, i))}; spend {spend} }}")
        shares = enumerate(case["transitions"][i])
        lines += [f"H{i + 1} -> H{j + 1} : {share}" for j, share in shares if share]
    if case["type"]:
        common = " and common spending" if case["type"] == 2 else ""
        lines.append(f"test H1, H2, H3 with parametric{common}")
        for i, j in combinations(range(3), 2):
            lines.append(f"shared H{i + 1}, H{j + 1} at {at((i, j))}")
    return "\n".join(lines) + "\n"


def named(values: Iterable[float]) -> dict[str, float]:
    return {f"H{i + 1}": value for i, value in enumerate(values)}


def reference_text(case: Case, variant: str) -> str:
    size = len(case["p"])
    families = case.get("families", [range(1, size + 1)])
    serial, parallel = (case.get(key, [[]] * size) for key in ("serial", "parallel"))
    if variant == "mixture_standard":
        parallel = [families[k - 1] if k else [] for k, own in enumerate(families) for _ in own]
    lines = [f"alpha {case['alpha']} one-sided"]
    for i, (all_of, any_of) in enumerate(zip(serial, parallel, strict=True), 1):
        terms = [f"H{j}" for j in all_of]
        terms += [f"({' or '.join(f'H{j}' for j in any_of)})"] if any_of else []
        requires = f" {{ requires {' and '.join(terms)} }}" if terms else ""
        lines.append(f"hypothesis H{i}{requires}")
    tests = zip(families, case.get("tests", [variant]), case.get("gamma", [1]), strict=True)
    for k, (members, test, gamma) in enumerate(tests):
        block = f"weight {int(k == 0)}; test {test} truncated {gamma}"
        lines.append(f"family F{k} of {', '.join(f'H{j}' for j in members)} {{ {block} }}")
        lines += [f"F{k - 1} -> F{k}"] if k else []
    lines += [f"gatekeeping {_PROCEDURES[variant]}"] if variant in _PROCEDURES else []
    return "\n".join(lines)


def futility_strategy(case: Case) -> gmcp.Strategy:
    """The effect has no size, so that the design is told at the size that it needs."""
    alpha, beta = (spend_text(case[f"{error}_spending"]) for error in ("alpha", "beta"))
    block = f"spend {alpha}; futility spend {beta} for power {case['power']}"
    block += "; binding futility" if case["binding"] else ""
    return gmcp.loads(single_text(case, case["information"], block, "hazard ratio 0.7"))


def conditional_power(strategy: gmcp.Strategy, look: int, z: float) -> Any:
    """The earlier looks lie between their bounds."""
    rows = gmcp.boundaries(strategy, "H")
    path = [(row.z + (row.futility_z or 0)) / 2 for row in rows[: look - 1]] + [z]
    p = {row.analysis: NormalDist().cdf(-value) for row, value in zip(rows, path, strict=False)}
    return gmcp.run(strategy, {"H": p}).to_dict()["hypotheses"]["H"]["conditional_power"]


def arms_text(
    count: int,
    looks: str,
    *,
    method: str = "inverse_normal",
    test: str = "dunnett",
    alpha: float = 0.025,
    rest: str = "",
) -> str:
    """Holm's graph on H1, H2, ... at the analyses A1, A2, ..."""
    numbers = range(1, count + 1)
    lines = [
        f"alpha {alpha} one-sided",
        "analyses " + ", ".join(f"A{k + 1}" for k in range(looks.count(" ("))),
        f"arms {', '.join(f'T{i}' for i in numbers)}, Control; allocation 1:1",
        f"combine stages by {method}",
        f"every hypothesis {{ weight 1/{count}; higher is better; at {looks} }}",
        f"test {', '.join(f'H{i}' for i in numbers)} with {test}",
    ]
    for i in numbers:
        lines.append(f"hypothesis H{i} {{ compares T{i} with Control }}")
        lines.append(f"H{i} -> {', '.join(f'H{j}' for j in numbers if j != i)}")
    return "\n".join([*lines, rest])


def combination_run(case: Case) -> gmcp.Result:
    """A case of combination.json, from the table that a user would fill in."""
    times, spending = case["information"], case.get("spending")
    idle = ", futility only" if spending == "none" else ""
    looks = ", ".join(f"A{k} ({t}{idle if t < 1 else ''})" for k, t in enumerate(times, 1))
    looks += f"; spend {spending}" if spending not in (None, "none") else ""
    options = {"method": case["method"], "test": case["intersection_test"], "alpha": case["alpha"]}
    rows = []
    for i, (z, n) in enumerate(zip(case["z"], case["n"], strict=True), 1):
        sizes = zip(accumulate(x or 0 for x in n), accumulate(case["n_control"]), strict=True)
        for k, (own, (treated, controls)) in enumerate(zip(z, sizes, strict=True), 1):
            row: Case = {"hypothesis": f"H{i}", "analysis": f"A{k}", "benefit": "higher"}
            row["stage_z"] = "dropped" if own is None else own
            row["cumulative_patients_treatment"] = "" if own is None else treated
            row["cumulative_patients_control"] = "" if own is None else controls
            rows.append(row)
    return gmcp.run(gmcp.loads(arms_text(len(case["z"]), looks, **options)), rows)


def interval_run(case: Case) -> gmcp.Result:
    benefit = {"greater": "higher", "less": "lower"}[case["alternative"]]
    columns = zip(case["p"], case["estimates"], case["std_errors"], strict=True)
    records = [
        {"hypothesis": f"H{i + 1}", "p": p, "estimate": estimate, "se": se, "null": case["mu"]}
        for i, (p, estimate, se) in enumerate(columns)
    ]
    return gmcp.run(gmcp.loads(strategy_text(case)), records, benefit=benefit)


def size_text(case: Case) -> str:
    """A strategy for a case of sizes.json."""
    measure, (first, second), null = case["measure"], case["values"], case["null"]
    effect = f"{measure} {first}, binomial test, {case['size']} events"
    if measure.startswith("risk"):
        effect = f"rates {first} vs {second}, score test, {case['size']} patients"
    elif measure == "mean difference":
        effect = f"difference {first}, sd {second}, t test, {case['size']} patients"
    settings = [
        f"measure {measure}; {'higher' if case['higher'] else 'lower'} is better",
        f"margin {abs(null)}" if null != (1 if measure.endswith("ratio") else 0) else "",
        f"spend {case['spend']}" if case["spend"] else "",
    ]
    effect += f", allocation {case['allocation']}:1"
    return single_text(case, case["fractions"], "; ".join(settings), effect)


def designed(text: str, **options: Any) -> Any:
    """The last level of H."""
    design = gmcp.design(gmcp.loads(text), **options).to_dict()
    return design["assumptions"]["base"]["hypotheses"]["H"]["levels"][-1]


def load(file: str) -> gmcp.Strategy:
    return gmcp.loads(_INNOVATV if file == "innovatv" else new_strategy(file))


def boundary_rows(trials: dict[str, Case]) -> Iterator[tuple[str, str, Case]]:
    """Each published row of boundaries, with its example and its hypothesis."""
    for file, trial in trials.items():
        for row in trial.get("boundaries", ()):
            yield from ((file, name, row) for name in row["hypothesis"].split(","))


def published_run(file: str, trial: Case) -> gmcp.Result:
    strategy = load(file)
    results: dict[str, Any] = {
        name: dict(zip(strategy.analyses, p, strict=False)) if isinstance(p, list) else p
        for name, p in trial["p_values"].items()
    }
    return gmcp.run(strategy, results)
