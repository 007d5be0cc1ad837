"""Sides, direction and sign."""

import math
import random
from fractions import Fraction as F

import pytest
from scipy.special import ndtr

import gmcp
from gmcp.model.observations import Estimate

ONE = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1 }")
TWO = gmcp.loads("alpha 0.05 two-sided; hypothesis H { weight 1 }")
MARGIN = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1; margin 1.3 }")


def table(header, row):
    return f"hypothesis,{header}\nH,{row}"


def seen(result):
    return result.observations["H", "final"]


@pytest.mark.parametrize(
    ("header", "row", "options", "p"),
    [
        ("p,sided,direction", "0.03,2,benefit", {}, "0.015"),
        ("p,sidedness,direction", "0.03,two-sided,harm", {}, "0.985"),
        ("2-sided p,favours", "0.03,placebo", {}, "0.985"),
        ("Pr > |z|,z", "0.030,-2.17", {"benefit": "lower"}, "0.015"),
        ("ProbChiSq,HazardRatio", "0.03,0.7", {"benefit": "lower"}, "0.015"),
        ("ProbChiSq,HazardRatio", "0.03,1.4", {"benefit": {"H": "lower"}}, "0.985"),
        ("Probt,Estimate,benefit", "0.03,4.2,higher", {"sided": 2}, "0.015"),
        ("p,direction", "0.03,benefit", {"sided": "two-sided"}, "0.015"),
        ("p (two-sided),p (one-sided)", "0.03,0.985", {}, "0.985"),
        ("p,direction", "0.03,benefit", {}, "0.03"),
        ("P-value (stratified log-rank test)", "0.03\nWith two-sided 95% CI.", {}, "0.03"),
    ],
)
def test_a_two_sided_p_value_follows_the_direction(run, header, row, options, p):
    assert seen(run(ONE, table(header, row), **options)).p.high == F(p)


def test_a_two_sided_range_is_converted_as_a_range(run):
    good = seen(run(ONE, table("p,direction", "<.0001,benefit"), sided=2)).p
    bad = seen(run(ONE, table("p,direction", "<.0001,harm"), sided=2)).p
    assert (str(good), str(bad)) == ("<0.00005", ">0.99995")


@pytest.mark.parametrize(
    ("cell", "p"), [("0.01", "0.02"), ("0.99", "0.02"), ("<0.001", "<0.002"), ("<0.6", "<1")]
)
def test_a_one_sided_p_value_is_doubled_for_a_two_sided_strategy(run, cell, p):
    result = run(TWO, table("one-sided p", cell))
    assert str(seen(result).p) == p
    assert any("twice the smaller tail" in note for note in result.notes)


@pytest.mark.parametrize(
    ("header", "row", "options", "told"),
    [
        ("2-sided p", "0.03", {}, "direction of the effect is needed"),
        ("p", "0.03", {"sided": 2}, "direction of the effect is needed"),
        ("ProbChiSq,HazardRatio", "0.03,0.7", {}, "--benefit"),
        ("ProbChiSq,HR", "0.03,1.00", {"benefit": "lower"}, "direction of the effect"),
        ("Probt", "0.03", {}, "one-sided or two-sided"),
        ("p", "0.03\nAll p-values are two-sided.", {}, "one-sided or two-sided"),
        ("-z", "2.5", {"benefit": "higher"}, "no column of p-values"),
        ("p,method", "0.03,Two-sided log-rank", {}, "one-sided or two-sided"),
        ("Cox 2-sided", "0.03", {"columns": {"p": "Cox 2-sided"}}, "direction of the effect"),
        ("z", "2.5", {}, "programs differ in the sign"),
        ("estimate,se", "2.5,1", {}, "programs differ in the sign"),
        ("z,direction", "2.5,lower", {}, "Write benefit or harm"),
        ("z,benefit", "2.5,1", {}, "Write lower or higher"),
        ("z,benefit", "2.5,higher", {"benefit": "lower"}, "Correct one"),
        ("1-sided p", "0.03", {"sided": 2}, "Correct one"),
        ("z,direction", "2.5,benefit", {"benefit": "lower"}, "but a harm by z = 2.5"),
        ("p,z", "0.0124,2.50", {}, "that p-value is 2-sided"),
        ("p,estimate,std.error", "0.0124,2.50,1.00", {}, "that p-value is 2-sided"),
        ("p,z", "0.3,2.50", {}, "which disagree"),
        ("p,HR", "0.001,1.5", {"benefit": "lower"}, "its effect is a harm"),
        ("HR,SE", "0.7,0.1", {"benefit": "lower"}, "log_se"),
        ("logHR,SE,null", "0.1,0.1,1.3", {"benefit": "lower"}, "looks like a ratio"),
        ("estimate,se", "1,0", {"benefit": "lower"}, "above 0"),
        ("estimate,se", '"1,234",0.5', {"benefit": "lower"}, "could be 1.234 or 1234"),
        ("p,z", "skipped,2.5", {}, "is skipped, but has z"),
        ("p", "0.03", {"sided": 3}, "Write 1 or 2"),
    ],
)
def test_nothing_is_guessed(refusal, header, row, options, told):
    assert told in refusal(ONE, table(header, row), **options)


def test_z_gives_the_normal_tail_on_the_side_stated():
    draw = random.Random(1)
    for _ in range(50):
        z, error = draw.uniform(-8, 8), draw.uniform(0.1, 9)
        for benefit, sign in (("higher", 1), ("lower", -1)):
            for row in ({"z": z}, {"estimate": z * error, "se": error}):
                observation = seen(gmcp.run(ONE, {"H": row}, benefit=benefit))
                assert float(observation.p.high) == pytest.approx(ndtr(-sign * z), rel=1e-10)
                assert observation.z == pytest.approx(sign * z)
        both = seen(gmcp.run(TWO, {"H": {"z": z}})).p
        assert float(both.high) == pytest.approx(2 * ndtr(-abs(z)), rel=1e-10)


def test_a_rounded_z_at_the_boundary_is_warned_of(run):
    assert "rounding" in run(ONE, table("z", "1.96"), benefit="higher").warnings[0]
    assert not run(ONE, table("z", "1.9700"), benefit="higher").warnings


def test_a_huge_z_is_a_range_and_not_zero(run):
    assert str(seen(run(ONE, table("z", "45"), benefit="higher")).p) == "<1e-300"


def test_a_harm_that_rejects_two_sidedly_is_pointed_out(run):
    result = run(TWO, table("z", "3.0"), benefit="lower")
    assert result.rejected == ["H"]
    assert any("harm" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("HR,log_se", "0.95,0.1"),
        ("log HR,SE", f"{math.log(0.95)},0.1"),
        ("Estimate,StdErr,HazardRatio", f"{math.log(0.95)},0.1,0.950"),
        ("estimate,se,null", f"{math.log(0.95)},0.1,{math.log(1.3)}"),
    ],
)
def test_a_ratio_is_tested_against_the_margin(run, header, row):
    observation = seen(run(MARGIN, table(header, row), benefit="lower"))
    assert float(observation.p.high) == pytest.approx(ndtr(math.log(0.95 / 1.3) / 0.1))
    assert observation.estimate.null == pytest.approx(math.log(1.3))


@pytest.mark.parametrize(
    ("header", "row", "told"),
    [
        ("estimate,se", "0.1,0.1", "column named null"),
        # This p-value tests a ratio of 1, and 1.2 is a harm there: halving it would reject.
        ("ProbChiSq,HazardRatio", "0.01,1.2", "nothing shows that it tests"),
        ("HR,log_se,null", "0.9,0.1,1.5", "its margin in the strategy is 1.3"),
    ],
)
def test_a_margin_is_not_guessed_at(refusal, header, row, told):
    assert told in refusal(MARGIN, table(header, row), benefit="lower")


def test_an_estimate_beside_a_p_value_serves_the_confidence_bounds(run):
    result = run(ONE, table("p,estimate,se", "0.0062,-5.0,2.0"))
    assert seen(result).p.high == F("0.0062")
    assert seen(result).estimate == Estimate(-5, 2, benefit=-1)
    assert any("lower estimates to be the benefit" in note for note in result.notes)


@pytest.mark.parametrize("sides", ["0.025 one-sided", "0.05 two-sided"])
@pytest.mark.parametrize("said", ["", "; measure mean difference; lower is better", "; margin 2"])
def test_a_lone_p_value_is_read_as_it_is_beside_a_remark(run, sides, said):
    strategy = gmcp.loads(f"alpha {sides}; hypothesis H {{ weight 1{said} }}")
    for p in ("0", "1.2e-3", "<.001", "0.5", ">0.9", "1"):
        lone, other = (run(strategy, f"hypothesis,p,remark\nH,{p},{x}") for x in ("", "checked"))
        (seen,), (alike,) = lone.observations.values(), other.observations.values()
        assert (seen, seen.understanding) == (alike, alike.understanding)
        assert lone.warnings == other.warnings


@pytest.mark.parametrize(
    ("title", "text", "warns"),
    [
        ("Subgroup", "Age >= 65", True),
        ("Subgroup", "Female", True),
        ("Subgroup", "<65", True),
        ("SUBGRP", "Male", True),
        ("Subgroup", "Yes", True),
        ("Subgroup", "No", False),
        ("Cohort", "PD-L1 negative", True),
        ("Cohort", "Part B", False),
        ("group1_level", ">=65", True),
        ("group1_level", "Drug", False),
        ("POP", "Biomarker negative", True),
        ("Population", "ITT (N=600)", False),
        ("Population", "ITT [a]", False),
        ("Type", "Supplementary analysis", True),
        ("Population", "PD-L1 > 50%", True),
        ("Subgroup", "All patients", False),
        ("Subgroup", "Biomarker positive", False),
        ("Population", "ITT", False),
        ("Population", "Biomarker negative", True),
        ("Population", "Biomarker-", True),
        ("Population", "Biomarker+", False),
        ("Population", "ITT with no diabetes", True),
        ("Population", "Modified intent-to-treat", False),
        ("Analysis set", "Per protocol", False),
        ("Method", "Sensitivity analysis 2", True),
        ("Method", "Stratified Cox model", False),
    ],
)
def test_the_only_row_may_be_of_a_subgroup(run, title, text, warns):
    strategy = gmcp.loads('alpha 0.025 one-sided; hypothesis H "Biomarker positive" { weight 1 }')
    table = f"hypothesis,{title},p\nH,{text},0.01"
    assert ["of a subgroup" in w for w in run(strategy, table).warnings] == [True][:warns]
    assert not run(strategy, table, ignore=title).warnings


@pytest.mark.parametrize(("mean", "warns"), [(3.1, True), (12.4, False)])
def test_the_test_of_one_arms_mean_is_no_comparison(run, mean, warns):
    strategy = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1; higher is better }")
    table = f"hypothesis,arm,emmean,SE,df,t.ratio\nH,Drug,{mean},1.0,98,3.10"
    assert any('of "Drug" alone' in w for w in run(strategy, table).warnings) == warns


@pytest.mark.parametrize(
    ("label", "text", "warns"),
    [
        ("OS, ITT", "PP", True),
        ("OS, per protocol", "ITT", True),
        ("OS, per protocol", "PP", False),
        ("Overall survival", "PP", False),
        ("PD-L1 CPS >= 10", "PD-L1 CPS >= 1", True),
        ("PD-L1 CPS >= 10", "CPS < 10", True),
        ("PD-L1 CPS >= 10", "CPS ≥10", False),
        ("Non-squamous", "Squamous", True),
    ],
)
def test_a_population_is_held_against_the_label(run, label, text, warns):
    strategy = gmcp.loads(f'alpha 0.025 one-sided; hypothesis H "{label}" {{ weight 1 }}')
    assert bool(run(strategy, f"hypothesis,Population,p\nH,{text},0.01").warnings) == warns


@pytest.mark.parametrize(
    ("table", "warns"),
    [
        ("hypothesis,p\nSubgroup: age under 65,\nH,0.01", True),
        ("Table 14.2.3 Sensitivity analysis\nhypothesis,p\nH,0.01", True),
        ("Table 14.2-3a Survival - Sensitivity Analysis\nhypothesis,p\nH,0.01", True),
        ("Survival by subgroup\nhypothesis,p\nH,0.01", True),
        ("Note: subgroup analyses are in Table 3\nhypothesis,p\nH,0.01", False),
        ("hypothesis,p\nH,0.01\nSubgroup analyses are in Table 3", False),
    ],
)
def test_results_under_the_heading_of_a_side_analysis(run, table, warns):
    strategy = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1 }")
    assert ["results under" in w for w in run(strategy, table).warnings] == [True][:warns]


def test_an_endpoint_and_a_population_make_a_label(run):
    strategy = gmcp.loads(
        'alpha 0.025 one-sided; hypothesis A "DFS, positive" { weight 1 }\n'
        'hypothesis B "DFS (ITT)"; A -> B'
    )
    table = "Endpoint,Population,p\nDFS,Positive,0.01\nDFS,ITT,0.03\nDFS,Negative,0.001"
    with pytest.raises(gmcp.GmcpError, match='--where "Population!=Negative"'):
        run(strategy, table)
    result = run(strategy, table, where={"Population!": "Negative"})
    assert (result.rejected, list(result.warnings)) == (["A"], [])


def test_where_tells_of_a_hypothesis_that_it_left_out(run):
    strategy = gmcp.loads("alpha 0.025 one-sided; hypothesis A { weight 1 }; hypothesis B; A -> B")
    table = "Endpoint,Population,p\nA,ITT,0.01\nA,PP,0.03\nB,Safety,0.001"
    with pytest.raises(gmcp.GmcpError, match="those of the other hypotheses too"):
        run(strategy, table)
    assert "with them all of B." in " ".join(
        run(strategy, table, where={"Population": "ITT"}).notes
    )


def test_the_listing_of_a_sas_model_is_refused_with_the_statement_to_add(run):
    strategy = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1 }")
    listing = "Testing Global Null Hypothesis: BETA=0\nAnalysis of Maximum Likelihood Estimates\n"
    with pytest.raises(gmcp.GmcpError, match="ods output ParameterEstimates"):
        run(strategy, listing)


@pytest.mark.parametrize(
    ("title", "interval", "p", "warns"),
    [
        ("p", "0.12 to 0.38", "0.0002", True),
        ("p", "0.15 to 0.35", "<0.0001", True),
        ("p", "0.04 to 0.46", "0.0098", False),
        ("one-sided p", "0.15 to 0.35", "<0.0001", False),
    ],
)
def test_a_p_value_of_unknown_sides_does_not_show_the_direction(run, title, interval, p, warns):
    strategy = gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1 }")
    table = f"hypothesis,difference,95% CI,{title}\nH,0.25,{interval},{p}"
    assert ["taken as a benefit" in w for w in run(strategy, table).warnings] == [True][:warns]


WHOLE_AND_PART = gmcp.loads(
    "alpha 0.025 one-sided; every hypothesis { weight 1/4 }\n"
    "hypothesis OS; hypothesis OS_POS; hypothesis PFS; hypothesis PFS_POS"
)


def test_a_population_outranks_the_endpoint_that_is_a_hypothesis_too(run):
    table = "Endpoint,Population,p\nOS,ITT,0.3\n,POS,0.001\nPFS,ITT,0.002\n,POS,0.2"
    result = run(WHOLE_AND_PART, table)
    assert (set(result.rejected), list(result.warnings)) == ({"OS_POS", "PFS"}, [])


def test_a_blank_population_is_not_guessed(run):
    with pytest.raises(gmcp.ResultsError, match="Name the population in every row"):
        run(WHOLE_AND_PART, "Population,Endpoint,p\nPOS,PFS,0.001\n,OS,0.001")


@pytest.mark.parametrize(
    "table",
    [
        ",OS,,PFS,\n,Drug,Placebo,Drug,Placebo\nN,100,100,100,100\nP-value,0.01,,0.02,",
        ",OS,,PFS\n,Drug (N=91),Placebo (N=92),Drug (N=93),Placebo (N=94)\nMean,5,3,4,3",
    ],
)
def test_arms_beneath_hypotheses_are_refused_for_what_they_are(run, table):
    with pytest.raises(gmcp.ResultsError, match="hypotheses across the top and arms beneath"):
        run(WHOLE_AND_PART, table)
