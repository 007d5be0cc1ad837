"""The figures in the appendix and the report, against published values and second routes."""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

import gmcp
from gmcp.model.effect_scale import effect_scale
from tests.documents.reading import appendix_of, read
from tests.support import EXAMPLES, YUAN, cli, shown
from tests.test_docs_reference import papers


@pytest.fixture(scope="module")
def appendices(tmp_path_factory):
    folder = tmp_path_factory.mktemp("appendices")
    files = sorted(EXAMPLES.glob("*.gmcp"))
    return {file.stem: appendix_of(file.read_text(encoding="utf-8"), folder) for file in files}


def test_every_example_has_an_appendix_that_holds_its_source(appendices):
    for name, document in appendices.items():
        strategy = gmcp.load(EXAMPLES / f"{name}.gmcp")
        assert gmcp.loads(document.source).fingerprint == strategy.fingerprint
        assert ("Power and sample size" in document.text) == bool(strategy.assumptions)
        assert ("Worked example" in document.text) == bool(strategy.scenarios)
        assert "Verification of error control" in document.text


def test_the_boundaries_are_those_that_yuan_and_colleagues_published(appendices):
    rows = appendices["efficacy_safety"].table("Cumulative alpha", "Nominal p")
    published = [0.0010, 0.0197, 0.0013, 0.0221, 0.0013, 0.0246]
    assert [round(float(row["Nominal p"]), 4) for row in rows] == published
    assert [(row["Level"], row["After rejection of"]) for row in rows[::2]] == [
        ("0.02", "none (initial level)"),
        ("0.0225", "Es"),
        ("0.0225 + 0.0025 from final", "Es and El"),
    ]
    for row in rows:
        assert norm.sf(float(row["z"])) == pytest.approx(float(row["Nominal p"]), rel=1e-3)
        ratio = 1.3 * math.exp(-2 * float(row["z"]) / math.sqrt(float(row["Events"])))
        assert float(row["Hazard ratio"]) == pytest.approx(ratio, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        ("efficacy_safety", ["0.9917", "54.0", "Verified"], "closed testing"),
        ("subpopulation", ["5.0784", "2.6681", "1.9810", "not binding", "0.4303"], "Hazard ratio"),
        ("two_in_one", ["at least 1.645", "The rule is binding", "Chen C"], "Initial weight"),
        ("treatment_selection", ["2.2326", "64.935", "The rule is binding"], "Initial weight"),
        (
            "three_arm",
            ["tested once, at the first analysis", "2:1", "Results in scenario"],
            "Initial weight",
        ),
        ("three_arm_separate", ["a trial of its own", "is not controlled"], "in the strong sense"),
        ("nested_populations", ["Anderson KM", "in common"], "When H1 is rejected"),
    ],
)
def test_each_design_is_described_as_itself(name, present, absent, appendices):
    text = appendices[name].text
    assert [phrase for phrase in present if phrase not in text] == []
    assert absent not in text


def test_an_adjusted_branch_and_a_free_choice(tmp_path):
    branch = (EXAMPLES / "two_in_one.gmcp").read_text(encoding="utf-8")
    branch = branch.replace("rho_XZ = 0.3", "rho_XZ = 0.7") + "adjust critical value\n"
    text = appendix_of(branch, tmp_path).text
    assert "could raise the error rate to 0.03081" in text and "2.0505" in text
    free = (EXAMPLES / "treatment_selection.gmcp").read_text(encoding="utf-8")
    free = free.replace("\nadjust critical value", "\nadjust critical value for any choice")
    text = appendix_of(free, tmp_path).text
    assert "The rule is a recommendation" in text and "2.2522" in text


def test_a_symmetric_graph_is_told_once(tmp_path):
    lines = ["alpha 0.024 one-sided", *(f"hypothesis {h} {{ weight 1/4 }}" for h in "ABCD")]
    lines += [f"{h} -> {', '.join('ABCD'.replace(h, ''))}" for h in "ABCD"]
    document = appendix_of("\n".join(lines), tmp_path)
    assert "When any hypothesis is rejected, its level is divided equally" in document.text
    assert [list(row.values())[:3] for row in document.table("Level (nominal p)")] == [
        ["Each", "none (initial level)", "0.006"],
        ["", "any 1 of the others", "0.008"],
        ["", "any 2 of the others", "0.012"],
        ["", "all the others", "0.024"],
    ]


def test_a_tiny_boundary_is_not_shown_as_zero(tmp_path):
    text = (
        "alpha 0.025 one-sided\nanalyses A, B, C\n"
        "hypothesis H { weight 1; at A (0.05), B (0.1), C (1); spend obrien_fleming }"
    )
    rows = appendix_of(text, tmp_path).table("Nominal p")
    assert [row["Nominal p"] for row in rows] == ["1.197e-23", "1.361e-12", "0.025"]


def test_the_hazard_ratio_is_where_a_simulated_wald_test_turns():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided\nallocation 2:1\n"
        "hypothesis H { weight 1; at final (400 events); margin 1.25 }"
    )
    (boundary,) = gmcp.boundaries(strategy, "H")
    ratio = effect_scale(strategy, "H").at_boundary(boundary)
    # Rare events in arms of 2:1, with that true ratio: half the trials should cross.
    treated = np.random.default_rng(1).binomial(400, 2 * ratio / (2 * ratio + 1), 20_000)
    estimate = np.log(treated / (400 - treated) / 2)
    z = (math.log(1.25) - estimate) / np.sqrt(1 / treated + 1 / (400 - treated))
    assert np.median(z) == pytest.approx(boundary.z, abs=0.06)
    assert ratio == pytest.approx(1.25 * math.exp(-1.959964 * 3 / math.sqrt(800)))


def test_each_member_of_a_gate_has_the_hazard_ratio_of_its_own_margin(tmp_path):
    text = (
        "alpha 0.025 one-sided\nanalyses IA, FA\n"
        "hypothesis N | N' {\nweight 1; at IA (50 events), FA (100 events)\n"
        "spend pocock; margin 1.3 }"
    )
    row = appendix_of(text, tmp_path).table("Nominal p")[-1]
    ratio = float(row["Hazard ratio, N′"]) / float(row["Hazard ratio, N"])
    assert ratio == pytest.approx(1.3, abs=0.003)


def test_the_report_has_inputs_steps_and_decisions(tmp_path):
    results = EXAMPLES / "efficacy_safety_results.csv"
    assert cli("run", YUAN, results, "-o", tmp_path / "r.docx").code == 0
    report, result = read(tmp_path / "r.docx"), gmcp.run(gmcp.load(YUAN), results)
    assert report.table("Count")[-1]["Count"] == "649 events (plan 649)"
    steps = report.table("Step", "Outcome")
    assert [row["Outcome"] == "Rejected" for row in steps] == [s.rejected for s in result.steps]
    for row in report.table("Adjusted p"):
        decision = result.to_dict()["hypotheses"][row["Hypothesis"].replace("′", "'")]
        assert (row["Decision"], row["At"]) == ("rejected", decision["rejected_at"])
        assert float(row["Adjusted p"]) == pytest.approx(decision["adjusted_p"], rel=1e-3)
    assert "Figure 2 shows the graph before this step and Figure 3 after it." in report.text


@pytest.mark.parametrize(
    ("results", "phrases"),
    [
        ({}, ["There are no results yet."]),
        ({"Es'": 0.006, "S": {"interim": 1e-9}}, ["is not passed", "void under the stop rule"]),
        ({"Es'": "<0.01"}, ["Warning:", "more digits", "Undecided", "INCOMPLETE"]),
        ({"Es'": 1e-4, "Es": 0.5, "S": {"interim": 0.1}}, ["Still open", "S needs p < 0.01966"]),
    ],
)
def test_a_report_tells_what_is_undecided(results, phrases, tmp_path):
    gmcp.report(gmcp.run(gmcp.load(YUAN), results), tmp_path / "r.html")
    text = read(tmp_path / "r.html").text
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_a_report_has_confidence_bounds_where_there_are_estimates(tmp_path):
    strategy = gmcp.loads("alpha 0.025 one-sided\nhypothesis A { weight 1 }")
    (tmp_path / "r.csv").write_text("hypothesis,estimate,se\nA,3,1\n", encoding="utf-8")
    gmcp.report(gmcp.run(strategy, tmp_path / "r.csv", benefit="higher"), tmp_path / "r.md")
    report = read(tmp_path / "r.md")
    assert report.table("Adjusted p")[0]["Simultaneous 97.5% bound"] == "> 1.04"
    assert "Strassburger K" in report.text


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("subpopulation", "Combination tests"),
        ("two_in_one", "The binding rule"),
        ("treatment_selection", "Early difference, completers"),
        ("three_arm", "Chi-squared"),
        ("dunnett_two_endpoints", "Deciding intersection"),
    ],
)
def test_reports_of_other_designs(name, phrase, tmp_path):
    result = gmcp.replay(gmcp.load(EXAMPLES / f"{name}.gmcp")).cases[0].result
    gmcp.report(result, tmp_path / "r.html")
    assert phrase in read(tmp_path / "r.html").text


def test_the_hazard_ratio_is_on_the_side_of_benefit(tmp_path):
    text = (
        "alpha 0.025 one-sided\nhypothesis H { weight 1; at final (300 events) }\n"
        "assume { H: hazard ratio 1.35, higher is better }"
    )
    document = appendix_of(text, tmp_path)
    ratio = float(document.table("Hazard ratio")[0]["Hazard ratio"])
    assert ratio == pytest.approx(math.exp(2 * 1.959964 / math.sqrt(300)), abs=5e-4)
    assert "For H a ratio above m is the benefit" in document.text


def test_a_closed_test_has_z_and_hazard_ratio_for_each_of_its_boundaries(appendices):
    document = appendices["nested_populations"]
    rows = document.table("Weight", "Nominal p", "z", "Hazard ratio")
    by_intersection = document.table("Intersection", "Analysis", "H1")
    boundaries = {row[name] for row in by_intersection for name in ("H1", "H2", "H3")}
    assert {row["Nominal p"] for row in rows} == boundaries - {""}
    for row in rows:
        assert norm.sf(float(row["z"])) == pytest.approx(float(row["Nominal p"]), rel=1e-3)
    ratio = math.exp(-2 * float(rows[0]["z"]) / math.sqrt(100))
    assert float(rows[0]["Hazard ratio"]) == pytest.approx(ratio, abs=6e-4)


def test_a_two_sided_simes_test_has_a_range_of_z(tmp_path):
    text = (
        "alpha 0.05 two-sided\nevery hypothesis { weight 1/2 }\nhypothesis A\nhypothesis B\n"
        "A <-> B\ntest A, B with simes"
    )
    rows = appendix_of(text, tmp_path).table("Weight", "z")
    assert [(row["Hypothesis"], row["Nominal p"], row["z"]) for row in rows] == [
        ("A and B", "0.025 to 0.05", "2.2414 to 1.9600"),
        ("", "0.05", "1.9600"),
    ]


def test_a_worked_example_gives_the_results_that_its_steps_do_not_show(appendices, tmp_path):
    text = (
        "alpha 0.025 one-sided\nanalyses A, B, C\nhypothesis H { weight 1; spend pocock\n"
        "at A (100 events), B (200 events), C (300 events) }\n"
        "scenario s { A: H = 0.2 (112 events); B: H skipped; C: H = 0.001; expect H }"
    )
    rows = appendix_of(text, tmp_path).table("Count")
    assert [(row["Count"], row["One-sided p"]) for row in rows] == [
        ("112 events (plan 100)", "0.2"),
        ("", "skipped"),
        ("300 events, as planned", "0.001"),
    ]
    assert "Results in scenario" not in appendices["carmelina"].text


@pytest.mark.parametrize(
    ("name", "results", "phrase"),
    [
        ("two_in_one", "X,interim,1.9\nZ,large,2", "Z is rejected at the large analysis"),
        ("subpopulation", "S,interim,6\nF,interim,6", "stops at interim for efficacy"),
    ],
)
def test_a_report_tells_the_course_of_an_adaptive_trial(name, results, phrase, tmp_path):
    (tmp_path / "r.csv").write_text(f"hypothesis,analysis,z\n{results}\n", encoding="utf-8")
    result = gmcp.run(gmcp.load(EXAMPLES / f"{name}.gmcp"), tmp_path / "r.csv", benefit="higher")
    gmcp.report(result, tmp_path / "r.md")
    assert phrase in read(tmp_path / "r.md").text.partition("Inputs")[0]


def test_a_selected_treatment_is_compared_on_the_scale_of_its_critical_value(appendices):
    (step,) = appendices["treatment_selection"].table("Outcome", "Boundary z")
    assert (step["z"], step["Boundary z"]) == ("2.2400", "2.2326")


def test_the_global_test_has_its_critical_value(appendices):
    assert appendices["three_arm"].table("Chi-squared")[0]["Chi-squared"] == "5.9915 (2 df)"


def test_a_report_names_its_file_and_each_direction(tmp_path):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided\nhypothesis B\nA -> B\n"
        "hypothesis A { weight 1; measure hazard ratio; lower is better }"
    )
    (tmp_path / "top.csv").write_text("hypothesis,p\nA,0.06680720127\n", encoding="utf-8")
    gmcp.report(gmcp.run(strategy, tmp_path / "top.csv"), tmp_path / "r.md")
    report = read(tmp_path / "r.md")
    assert "The cells are those of top.csv." in report.text and "0.0668072" not in report.text
    assert {row["Hypothesis"]: row["Better"] for row in report.table("Better")}["A"] == "lower"
    assert "does not state whether lower or higher is better for B." in report.text


def test_beside_a_step_up_family_the_rule_for_the_other_hypotheses_is_stated(tmp_path):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; hypothesis A { weight 1 }; hypothesis B; hypothesis C\n"
        "family F of B, C { test hochberg }; A -> F"
    )
    gmcp.appendix(strategy, tmp_path / "plan.md")
    text = " ".join((tmp_path / "plan.md").read_text(encoding="utf-8").split())
    assert "is rejected when its p-value is less than or equal to its level" in text
    assert "A member of F is instead decided by its family’s test" in text


def test_the_references_are_the_papers_that_the_text_cites(appendices):
    known = papers()
    for name, document in appendices.items():
        prose, _, entries = " ".join(document.text.split()).partition(" References ")
        cited = {p for p in known if re.search(rf"{re.escape(p.cited_as)},? \(?{p.year}", prose)}
        assert cited == {p for p in known if f"{p.authors} ({p.year})" in entries}, name


def test_no_level_stands_beside_a_larger_p_value_that_a_joint_test_rejects(tmp_path):
    text = "alpha 0.025 one-sided\nevery hypothesis { weight 1/2 }\nhypothesis A\nhypothesis B\n"
    strategy = gmcp.loads(text + "A -> B\nB -> A\ntest A, B with simes")
    result = gmcp.run(strategy, {"A": 0.02, "B": 0.021})
    gmcp.report(result, tmp_path / "r.html")
    first = read(tmp_path / "r.html").table("Step", "Boundary")[0]
    assert (first["Level"], first["Boundary"], first["Outcome"]) == ("–", "0.025", "Rejected")
    assert "level 0.0125" not in shown(result)
