"""The published strategies in examples/, against every figure in trials.json."""

from decimal import Decimal
from fractions import Fraction
from math import log
from statistics import NormalDist

import pytest

import gmcp
from gmcp.qualification.cases import NAMES, boundary_rows, load, published_run
from tests.support import EXAMPLES, cli, reference

TRIALS = dict(zip(NAMES, reference("trials")["trials"], strict=True))
DIABETES, ONCOLOGY, _, _, THREE_DOSES, CARMELINA = TRIALS.values()
FILES = {file: trial for file, trial in TRIALS.items() if file != "innovatv"}
BOUNDARIES = [
    pytest.param(file, name, row, id=f"{file}-{name}-{row['alpha_one_sided']}")
    for file, name, row in boundary_rows(TRIALS)
]


def decisions(file):
    return published_run(file, FILES[file]).to_dict()["hypotheses"]


def rejected_at(file):
    analyses = load(file).analyses
    found = {name: entry["rejected_at"] for name, entry in decisions(file).items()}
    return {name: analyses.index(at) + 1 for name, at in found.items() if at}


@pytest.mark.parametrize("file", FILES)
def test_the_file_states_the_published_graph(file):
    strategy, trial = load(file), FILES[file]
    assert strategy.warnings == ()
    assert float(strategy.alpha) == trial["alpha"]
    assert {node.name: node.weight.value for node in strategy.nodes} == {
        name: Fraction(weight) for name, weight in trial["weights"].items()
    }
    assert {(e.source, e.target): e.share.value for e in strategy.transitions} == {
        (source, target): Fraction(share) for source, target, share in trial["transitions"]
    }


@pytest.mark.parametrize(("file", "name", "row"), BOUNDARIES)
def test_boundaries_round_to_the_published_figures(file, name, row):
    strategy = load(file)
    looks = gmcp.boundaries(strategy, name, alpha=row["alpha_one_sided"] * strategy.sides)
    ours = [look.z if row["scale"] == "z" else look.p for look in looks]
    assert ours == pytest.approx(row["recomputed"], rel=1e-5)
    for value, printed in zip(ours, row["published"], strict=True):
        if printed is not None:
            assert Decimal(value).quantize(Decimal(printed)) == Decimal(printed)


@pytest.mark.parametrize(("file", "name", "row"), [b for b in BOUNDARIES if b.values[0] in FILES])
def test_bounds_lists_each_published_level(file, name, row):
    levels = gmcp.bounds(load(file)).to_dict()["hypotheses"][name]["levels"]
    assert row["alpha_one_sided"] in [level["level"] for level in levels]


@pytest.mark.parametrize("file", [file for file in FILES if "p_values" in FILES[file]])
def test_the_scenario_holds_the_published_p_values(file):
    strategy = load(file)
    published = published_run(file, FILES[file]).observations
    scenario = next(case for case in strategy.scenarios if case.name == "published")
    assert {key: seen.p.high for key, seen in scenario.results} == {
        key: seen.p.high for key, seen in published.items()
    }
    trial = FILES[file]
    expected = trial.get("published_rejected") or trial["published_rejected_at"]
    assert {item.hypothesis for item in scenario.expected} == set(expected)


def test_diabetes_decisions():
    assert rejected_at("diabetes_two_doses") == DIABETES["published_rejected_at"]
    assert decisions("diabetes_two_doses")["H4"]["status"] == "pending"


def test_diabetes_repeated_p_values():
    repeated = DIABETES["repeated_p"]
    for name, entry in decisions("diabetes_two_doses").items():
        ours = [look["repeated_p"] for look in entry["looks"]]
        assert ours == pytest.approx(repeated["recomputed"][name], abs=2e-7)
        # Three published values are one unit high in their last digit.
        assert ours == pytest.approx(repeated["published"][name], abs=1e-4)


def test_oncology_decisions():
    found = rejected_at("oncology_subgroup")
    assert sorted(found) == ONCOLOGY["published_rejected"]
    assert found == ONCOLOGY["recomputed_rejected_at"]


@pytest.mark.parametrize("kind", ["sequential_p", "adjusted_p"])
def test_oncology_p_values(kind):
    ours = {name: entry[kind] for name, entry in decisions("oncology_subgroup").items()}
    assert ours == pytest.approx(ONCOLOGY[kind]["recomputed"], rel=1e-5)
    # The published value for H1 is the end of the source's search interval, not a root.
    published = {name: p for name, p in ONCOLOGY[kind]["published"].items() if name != "H1"}
    assert {name: ours[name] for name in published} == pytest.approx(published, abs=2e-6)


def test_fixed_first_look_reaches_exactly_the_levels_of_the_report():
    """Table 4 of appendMCP's example study report."""
    table = gmcp.bounds(load("fixed_first_look")).to_dict()["hypotheses"]
    assert {
        name: [(level["level"], level["after"]) for level in entry["levels"]]
        for name, entry in table.items()
    } == {
        "CR": [(0.01, [[]]), (0.025, [["OS", "EFS"]])],
        "OS": [(0.015, [[]]), (0.025, [["CR"]])],
        "EFS": [(0.015, [["OS"]]), (0.025, [["CR", "OS"]])],
    }


def test_three_doses_decisions_and_adjusted_p_values():
    assert sorted(rejected_at("three_doses")) == THREE_DOSES["published_rejected"]
    ours = {name: entry["adjusted_p"] for name, entry in decisions("three_doses").items()}
    assert ours == pytest.approx(THREE_DOSES["recomputed_adjusted_p"], rel=1e-12)


@pytest.mark.parametrize("row", CARMELINA["levels"], ids=lambda r: "-".join(r["after"]))
def test_carmelina_levels(row):
    (look,) = gmcp.boundaries(load("carmelina"), row["hypothesis"], after=row["after"])
    assert look.p == row["published"]


def test_carmelina_scenario_follows_from_the_published_intervals():
    def wald(ratio, low, high, null):
        error = log(high / low) / 2 / NormalDist().inv_cdf(0.975)
        return float(f"{NormalDist().cdf(log(ratio / null) / error):.2g}")

    (scenario,) = load("carmelina").scenarios
    assert {name: float(seen.p.high) for (name, _), seen in scenario.results} == {
        "MACE_NI": wald(1.02, 0.89, 1.17, 1.3),
        "MACE_sup": wald(1.02, 0.89, 1.17, 1),
        "Renal_sup": wald(1.04, 0.89, 1.22, 1),
    }


@pytest.mark.parametrize("file", FILES)
def test_scenarios_come_out_as_expected(file):
    outcome = cli("replay", EXAMPLES / f"{file}.gmcp")
    assert outcome.code == 0
    assert "1 of 1 case as expected" in outcome.out
