"""Each reference set, recomputed with the exported functions alone."""

import math
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import gmcp
from gmcp.qualification import cases
from gmcp.qualification.cases import Case


class Check(NamedTuple):
    """Some of our values beside theirs. None is an open end, and agrees only with None."""

    quantity: str
    ours: Iterable[Any]
    theirs: Iterable[Any]
    # None for decisions, which are the same or not.
    tolerance: float | None = None
    relative: bool = False


def _decisions(text: str, case: Case) -> list[Case]:
    return list(gmcp.run(gmcp.loads(text), cases.p_values(case)).to_dict()["hypotheses"].values())


def _rejected(entries: Iterable[Case]) -> list[bool]:
    return [entry["status"] == "rejected" for entry in entries]


def _run(ours: list[Case], theirs: Case, tolerance: float) -> Iterator[Check]:
    yield Check("Decision", _rejected(ours), theirs["rejected"])
    yield _adjusted(ours, theirs, tolerance)


def _adjusted(ours: list[Case], theirs: Case, tolerance: float) -> Check:
    adjusted = [entry["adjusted_p"] for entry in ours]
    return Check("Adjusted p-value", adjusted, theirs["adjusted_p"], tolerance)


def bonferroni(case: Case) -> Iterator[Check]:
    return _run(_decisions(cases.strategy_text(case), case), case, 1e-12)


def closure(case: Case) -> Iterator[Check]:
    return _run(_decisions(cases.closure_text(case), case), case, case["tol_p"])


def gatekeeping(case: Case) -> Iterator[Check]:
    for variant, theirs in case["results"].items():
        if "exhaustive" not in variant and (case["id"], variant) != cases.RETESTED_AT_FULL_ALPHA:
            yield from _run(_decisions(cases.reference_text(case, variant), case), theirs, 1e-9)


def bounds(case: Case) -> Iterator[Check]:
    block = f"spend {cases.spend_text(case['spending'])}"
    if case["spending_time"]:
        block += "; spending time " + ", ".join(map(str, case["spending_time"]))
    rows = gmcp.boundaries(gmcp.loads(cases.single_text(case, case["info"], block)), "H")
    for row, z in zip(rows, case["z"], strict=True):
        if z is not None:
            yield Check("Critical z, against gsDesign", [row.z], [z], case["tol_z"])
    ours = [row.z for row in rows]
    yield Check("Critical z, against the quadrature", ours, case["z_quadrature"], 1e-6)


def classical(case: Case) -> Iterator[Check]:
    parameter = {"wang_tsiatis": "delta", "haybittle_peto": "interim_z"}.get(case["type"])
    rule = case["type"] + (f"({case[parameter]})" if parameter else "")
    several, single = (
        cases.single_text(case, looks, f"higher is better; {block}", "difference 1, sd 100, z test")
        for looks, block in ((case["information"], f"boundary {rule}"), ([1], ""))
    )
    rows = gmcp.boundaries(gmcp.loads(several), "H")
    z, spent = [row.z for row in rows], [row.cumulative_alpha for row in rows]
    halved = case.get("z_one_sided_at_half_alpha") or case["z"]
    yield Check("Critical z; if two-sided, that of one side at half the level", z, halved, 1e-6)
    if case["sides"] == 2:
        yield Check("Critical z, against the exact two-sided one", z, case["z"], 1e-5)
    yield Check("Cumulative alpha", spent, case["cumulative_alpha"], 1e-6)
    more, less = (cases.designed(text)["needed"]["exact"] for text in (several, single))
    limit = 1e-6 if case["sides"] == 1 else 1e-5
    yield Check("Inflation factor for 90% power", [more / less], [case["inflation_factor"]], limit)


def futility(case: Case) -> Iterator[Check]:
    strategy, exact = cases.futility_strategy(case), case["quadrature"]
    rows, level = gmcp.boundaries(strategy, "H"), cases.designed(strategy.source)
    bounds = "Efficacy and futility z, against the quadrature"
    yield Check(bounds, [row.z for row in rows], exact["efficacy_z"], 1e-6)
    yield Check(bounds, [row.futility_z for row in rows], [*exact["futility_z"], None], 1e-6)
    sizes = "Inflation factor and expected information, against the quadrature"
    yield Check(sizes, [level["inflation_factor"]], [exact["inflation_factor"]], 1e-6)
    for ours, theirs in {"null": "null", "assumed": "alternative"}.items():
        found, stops = level["stopping"][ours], "Chance of stopping at each look, against gsDesign"
        expected = found["expected_fraction"] * level["inflation_factor"]
        yield Check(sizes, [expected], [exact[f"expected_information_{theirs}"]], 1e-6)
        for side in ("efficacy", "futility"):
            yield Check(stops, found[side].values(), case[f"stop_{side}_{theirs}"], 1.4e-6)
    for point in case["conditional_power"]:
        found = cases.conditional_power(strategy, point["look"], point["z"])
        for rule in ("futility_obeyed", "futility_ignored"):
            powers = [found[rule][effect] for effect in point[rule]]
            yield Check("Conditional power, against gsDesign", powers, point[rule].values(), 1.5e-5)


def times_of_rejection(case: Case) -> Iterator[Check]:
    for lookback, expected in case["rejected_at"].items():
        found = (
            entry["rejected_at"] for entry in _decisions(cases.strategy_text(case, lookback), case)
        )
        times = [at and int(at[1:]) for at in found]
        yield Check("Analysis of rejection, for each look-back rule", times, expected)


def sequential(case: Case) -> Iterator[Check]:
    yield from times_of_rejection(case)
    ours = _decisions(cases.strategy_text(case, "all"), case)
    for kind in ("repeated", "sequential"):
        found = [look[f"{kind}_p"] for entry in ours for look in entry["looks"]]
        theirs = [value for row in case[f"{kind}_p"] for value in row if value is not None]
        yield Check(f"{kind.capitalize()} p-value", found, theirs, case["tol_p"])
    if case["adjusted_p"]:
        yield _adjusted(ours, case, case["tol_p"])


def correlated_sequential(case: Case) -> Iterator[Check]:
    strategy = gmcp.loads(cases.sequential_text(case))
    if case["p"]:
        times = [entry["rejected_at"] for entry in _decisions(strategy.source, case)]
        decided = [[at == "A1", bool(at)] for at in times]
        yield Check("Decision, by analysis", decided, case["rejected_by_analysis"])
    for row in case["bounds"]:
        after = [f"H{i + 1}" for i in range(3) if i not in row["hypotheses"]]
        for i in row["hypotheses"]:
            ours = gmcp.boundaries(strategy, f"H{i + 1}", after=after)[row["analysis"] - 1].p
            peer, exact = row["nominal_p"][i], row["nominal_p_miwa"][i]
            yield Check("Nominal p boundary, as wpgsd gives it", [ours], [peer], case["tol_p"])
            yield Check("Nominal p boundary, with Miwa integration", [ours], [exact], 1e-7)


def intervals(case: Case) -> Iterator[Check]:
    ours = cases.interval_run(case).to_dict()["hypotheses"].values()
    yield Check("Decision", _rejected(ours), case["rejected"])
    end = "lower" if case["alternative"] == "greater" else "upper"
    yield Check("Confidence limit", [entry["confidence"][end] for entry in ours], case[end], 1e-9)


def power(case: Case) -> Iterator[Check]:
    truth = {"power": cases.named(case["marginal_power"]), "correlation": case["sim_corr"]}
    ours = gmcp.simulate(gmcp.loads(cases.closure_text(case)), **truth, n=case["n_sim"], seed=1)
    theirs = [*case["power_local"], case["power_any"], case["power_all"]]
    # Four standard errors of a difference between two runs of a million trials.
    chances = [*ours.power.values(), ours.any, ours.all]
    yield Check("Power: each, any and all", chances, theirs, 0.0028)
    expected = [ours.expected_rejections], [case["expected_rejections"]]
    yield Check("Expected rejections", *expected, 0.007)


def sizes(case: Case) -> Iterator[Check]:
    row = cases.designed(cases.size_text(case))
    looks, limit = ("several looks", 0.01) if case["fractions"][1:] else ("one look", 1e-6)
    yield Check(
        f"Size for {looks}", [row["needed"]["exact"]], [case["needed"]], limit, relative=True
    )
    chances, estimates = row["power_by_analysis"].values(), row["estimate_by_analysis"].values()
    yield Check("Power at each look", chances, case["power_by_look"], 1e-5)
    yield Check("Estimate at each boundary", estimates, case["estimates"], 1e-5)


def trials(trial: Case) -> Iterator[Check]:
    file = cases.NAMES[trial["position"]]
    if "p_values" in trial:
        ours = cases.published_run(file, trial).to_dict()["hypotheses"]
        theirs = trial.get("published_rejected") or trial["published_rejected_at"]
        yield Check("Published decision", _rejected(ours.values()), [h in theirs for h in ours])
        p = trial.get("recomputed_adjusted_p") or trial.get("adjusted_p", {}).get("recomputed", {})
        quantity = "Adjusted p-value, against its recomputed value"
        yield Check(quantity, [ours[h]["adjusted_p"] for h in p], p.values(), 1e-5, relative=True)
    for _, name, row in cases.boundary_rows({file: trial}):
        strategy, quantity = cases.load(file), "Boundary, against its recomputed value"
        looks = gmcp.boundaries(strategy, name, alpha=row["alpha_one_sided"] * strategy.sides)
        values = [look.z if row["scale"] == "z" else look.p for look in looks]
        yield Check(quantity, values, row["recomputed"], 1e-5, relative=True)
        for value, text in zip(values, row["published"], strict=True):
            if text is not None:
                rounded = Decimal(value).quantize(Decimal(text))
                yield Check("Boundary, rounded as it was printed", [rounded], [Decimal(text)])


def combination(case: Case) -> Iterator[Check]:
    result, is_fisher = cases.combination_run(case), case["method"] == "fisher"

    def shown(z: float) -> float | None:
        return math.erfc(z / math.sqrt(2)) / 2 if is_fisher else z if math.isfinite(z) else None

    ours, late = [*result.decisions.values()], case["rejected_after_drop"]
    theirs = [
        f"A{k}" if k and i not in late else None for i, k in enumerate(case["rejected_at"], 1)
    ]
    yield Check("Stage of rejection", [decision.rejected_at for decision in ours], theirs)
    for entry in case["intersections"]:
        names = tuple(f"H{i}" for i in entry["arms"])
        looks = [look for look in result.combined if look.intersection == names]
        yield Check("Stagewise p-value", [look.stage_p for look in looks], entry["stage_p"], 1e-9)
        for look, z in zip(looks, entry["combined"], strict=True):
            # After a stagewise p-value of 1, theirs is minus infinity and ours stays finite.
            if z is not None:
                yield Check("Combined z, or Fisher's product", [shown(look.combined_z)], [z], 1e-7)
        critical = [shown(look.boundary_z) for look in looks]
        yield Check("Critical value", critical, case["critical"][: len(looks)], 1e-6)
    rows = case.get("rpact_repeated_p" if is_fisher else "adjusted_p") or []
    quantity, limit = (
        ("Adjusted p-value of Fisher's product", 1e-4) if is_fisher else ("Adjusted p-value", 1e-6)
    )
    for decision, row, z in zip(ours, rows, case["z"], strict=False):
        value = min(p for p, given in zip(row, z, strict=True) if given is not None)
        found = min(float(decision.adjusted_p.high), 0.5) if decision.adjusted_p else None
        yield Check(quantity, [found], [min(value, 0.5)], limit)


# By file: its title, and what recomputes a case.
SETS: dict[str, tuple[str, Callable[[Case], Iterator[Check]]]] = {
    "bonferroni": ("Bonferroni graphs", bonferroni),
    "bounds": ("Group sequential boundaries", bounds),
    "classical": ("Classical boundaries", classical),
    "sequential": ("Group sequential graphs", sequential),
    "futility": ("Futility and conditional power", futility),
    "delayed": ("Delayed recycling", times_of_rejection),
    "closure": ("Closed tests", closure),
    "correlated_sequential": ("Correlated group sequential tests", correlated_sequential),
    "gatekeeping": ("Families and gatekeeping", gatekeeping),
    "combination": ("Combination tests of several arms", combination),
    "intervals": ("Simultaneous confidence bounds", intervals),
    "power": ("Power", power),
    "sizes": ("Sizes for the score, t and binomial tests", sizes),
    "trials": ("Published strategies", trials),
}
# Where a file's own words would not serve a reader.
SOURCES = {
    "bounds": "{source}; and a separate Gauss-Legendre quadrature, which covers every look",
    "classical": "a Gauss-Legendre quadrature, checked against rpact 3.3.4, gsDesign 3.11.0.9003 "
    "and lrstat 0.2.15. gmcp computes a two-sided boundary as one side at half the level, which "
    "is very slightly conservative",
    "combination": "rpact 3.3.4, with the digits of a separate implementation checked against it. "
    "rpact can reject an arm after it has been dropped, and gmcp does not",
    "delayed": "a separate implementation of the same rules, written for this project. "
    "No other package was compared",
    "gatekeeping": "a separate implementation, confirmed case by case by multxpert 0.1.1, lrstat "
    "0.2.15, Mediana 1.0.8 or R's p.adjust. Left out are the exhaustive variants, which gmcp does "
    "not offer, and the retesting of case 15, whose source retests at a level that does not "
    "control the error",
    "trials": "{trials}. The file links each source. They are worked examples and summaries, "
    "which may differ from the protocols",
}
