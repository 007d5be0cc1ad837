"""All that a table shows is evidence: unread cells, the arms' results, labels and footnotes.

A table is written on one line, with `|` between cells and `//` between rows. The data are made up.
"""

import io
from functools import cache

import pytest

import gmcp
from tests.support import cli
from tests.tables.reading import DATA

HR = "measure hazard ratio; lower is better"
BLOCKS = {
    "hr": HR,
    "hr margin": f"{HR}; margin 1.3",
    "looks": f"{HR}; at IA (200 events), FA (400 events); spend obrien_fleming",
    "means": "measure mean difference; lower is better",
    "means margin": "measure mean difference; lower is better; margin 0.3",
    "rates": "measure risk difference; higher is better",
    "rates margin": "measure risk difference; higher is better; margin 10%",
    "odds": "measure odds ratio; higher is better",
    "risks": "measure risk ratio; lower is better",
    "titres": "measure risk ratio; higher is better; margin 0.8",
    "margin alone": "margin 1.3",
    "vaccine": "measure risk ratio; lower is better; margin 0.7",
}
WIN, HARM = "0.75 (0.58, 0.97)", "1.75 (1.40, 2.19)"
PHREG = "Estimate|StdErr|ChiSq|ProbChiSq|HazardRatio//{}|-0.28768|0.1215|5.6062|0.0179|0.750"
MIXED = "Effect|TRTP|_TRTP|Estimate|StdErr|DF|tValue|Probt//TRTP|{}|-0.25|0.1|200|-2.50|0.0132"
BY_ARM = "Arm|N|Events|HR (95% CI)|1-sided p//Drug|400|{}//Placebo|200|{}"


@cache
def strategy(kind):
    analyses = "analyses IA, FA\n" * (kind == "looks")
    return gmcp.loads(
        f"alpha 0.025 one-sided\n{analyses}hypothesis H {{ weight 1; {BLOCKS[kind]} }}"
    )


def file(table):
    return io.StringIO(table.replace("//", "\n").replace("|", "\t"))


def run(kind, table, **options):
    return gmcp.run(strategy(kind), {"H@IA" if kind == "looks" else "H": file(table)}, **options)


@pytest.mark.parametrize(
    ("kind", "table", "is_rejected"),
    [
        ("hr", f"HR (95% CI)|P-value//{WIN}|0.028", True),
        ("hr", f"Drug vs Placebo (95% CI)|P-value//{WIN}|0.028", True),
        ("hr", f"Treatment effect|2-sided p//HR {WIN}|0.028", True),
        ("hr", "Treatment effect|P//HR 1.33 (95% CI 1.03 to 1.72)|0.028", False),
        ("hr", "HR|P-value//0.77|0.042 (two-sided)", True),
        ("hr", "HR|P-value//0.80|0.042 (one-sided)", False),
        ("hr", "HR (95% CI)|Interaction p-value//0.82 (0.64, 1.05)|0.04", False),
        ("hr", "ClassVal0|" + PHREG.format("Drug"), True),
        ("hr", f"Treatment|Reference|HR (95% CI)//Drug|Placebo|{WIN}", True),
        ("hr", f"Comparison|HR (95% CI)//Drug + SoC vs Placebo + SoC|{WIN}", True),
        ("hr", f"Aim|HR (95% CI)//Disease control|{WIN}", True),
        ("hr", f"A placebo-controlled trial//HR (95% CI)|Set//{WIN}|ITT", True),
        ("hr", f"HR (95% CI)|Set//{WIN}|ITT//Note: HR < 1 favours Drug over placebo.", True),
        ("hr", f"HR (95% CI)|Set//{WIN}|ITT//Note: an odds ratio > 1 favours Drug.", True),
        (
            "hr",
            f"HR (95% CI)|Set//{WIN}|ITT//Drug and placebo were compared with Cox's model",
            True,
        ),
        ("hr", f"Arm|N|Events|HR (95% CI)//Placebo|300|150|{WIN}//Drug|300|120|", True),
        ("hr", "Median Drug|Median Placebo|2-sided p//18.2|14.0|0.018", True),
        ("hr", "Drug n/N|Placebo n/N|2-sided p//200/300|120/300|<0.001", False),
        ("hr margin", "HR|Lower|Upper|Alpha//1.10|0.95|1.28|0.1", False),
        ("hr margin", "HR (95% CI)|P for superiority//1.15 (1.01, 1.31)|0.024", False),
        ("hr margin", "HR|One-sided p (non-inferiority)//1.02|0.001", True),
        ("hr margin", "HR|P-value//0.95|0.001", True),
        ("means", MIXED.format("Drug|Placebo"), True),
        ("means", "Drug mean (SE)|Placebo mean (SE)|2-sided p//-0.9 (0.1)|-0.5 (0.1)|0.005", True),
        ("means margin", "Estimate|StdErr|DF|Lower|Upper//0.1200|0.1000|200|-0.0453|0.2853", False),
        ("odds", "Effect|OddsRatioEst|LowerCL|UpperCL//TRT Drug vs Placebo|1.65|1.11|2.44", True),
        ("rates", "Drug (N=300)|Placebo (N=300)|2-sided p//120 (40.0)|90 (30.0)|0.010", True),
        ("rates", "Drug (N=300)|Placebo (N=300)|2-sided p//90 (30.0)|120 (40.0)|0.010", False),
        ("rates margin", "Drug n/N|Control n/N|P//252/300|255/300|0.001", True),
        (
            "rates margin",
            "RiskDiff|ASE|Z|ProbZ|Limit|LowerCL|UpperCL//"
            "-0.0480|0.0288|1.8056|0.0355|-0.1|-0.0954|-0.0006",
            False,
        ),
        ("titres", "Ratio (95% CI)|Set//70.1% (62.0%, 79.3%)|PP", False),
        ("titres", "Estimate|Lower|Upper//70.1%|62.0%|79.3%", False),
        ("titres", "Ratio (%)|Lower|Upper//70.1|62.0|79.3", False),
        ("titres", "Ratio (%)|Lower|Upper//95.1|85.0|106.4", True),
        ("margin alone", "HR|Lower|Upper//1.02|0.86|1.21", True),
        ("margin alone", "HR (95% CI)|2-sided p//1.60 (1.35, 1.90)|<0.0001", False),
        ("hr", "HR|95% CI||2-sided p//0.75|0.58|0.97|0.028", True),
        ("means", "Difference ± SE|2-sided p//-2.5 ± 1.0|0.012", True),
        ("means", "Coef.|Std.Err.|[0.025|0.975]//-0.400|0.100|-0.596|-0.204", True),
        ("means", "estimate|estimate1|p.value|alternative//-0.3|0.05|0.004|less", True),
        ("looks", "Events (Drug/Placebo)|1-sided p//65/105|0.0010", False),
        ("looks", "Events, Drug vs Placebo|1-sided p//65 vs 105|0.0010", False),
        ("looks", "Events (Placebo/Drug)|1-sided p//140/100|0.0030", True),
        ("looks", "Arm|Events|1-sided p//Test|65|0.0010//Reference|105|", False),
        ("looks", "Events (N=600)|1-sided p//170|0.0010", False),
        ("looks", "Study 301, Table 14.2//Planned events|1-sided p//200|0.0010", True),
        ("looks", BY_ARM.format("130|0.66 (0.50, 0.86)|0.00120", "90|Ref|"), True),
        ("looks", BY_ARM.format("130|0.66 (0.50, 0.86)|0.00120", "90|1.00 (ref)|"), True),
    ],
)
def test_a_clean_table_is_read_outright(kind, table, is_rejected):
    result = run(kind, table)
    assert (result.rejected, result.warnings) == (["H"] * is_rejected, ())


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("hr", "term|" + PHREG.format("revPlacebo")),
        ("hr", "term|" + PHREG.format("factor(trt)control")),
        ("hr", "Label|" + PHREG.format("Planned Treatment Placebo")),
        ("hr", "Description|" + PHREG.format("TRT01P Placebo vs Drug")),
        ("hr", "Comparison|" + PHREG.format("Placebo + SoC vs. Drug + SoC")),
        ("hr", "Comparison|" + PHREG.format("Standard of care (N=300) versus Drug (N=300)")),
        ("hr", f"HR Placebo vs Drug (95% CI)|P//{WIN}|0.028"),
        ("hr", "HR (Placebo/Drug)|Lower 95% CL|Upper 95% CL//0.75|0.58|0.97"),
        ("hr", f"Treatment|Reference|HR (95% CI)//Placebo|Drug|{WIN}"),
        ("hr", f"Arm|N|Events|HR (95% CI)//Drug|300|150|Ref//Placebo|300|120|{WIN}"),
        ("hr", f"HR (95% CI)|P//{WIN}|0.028//Note: A hazard ratio > 1 favours Drug."),
        ("hr", f"HR (95% CI)|P//{WIN}|0.028//Note: Values below 1 are in favor of placebo."),
        ("hr", f"HR (95% CI)|P//{WIN}|0.028//Hazard ratio is placebo / drug."),
        ("hr", f"HR (95% CI)|P//{WIN}|0.028//Note: the ratio of control to treatment is shown."),
        ("means", MIXED.format("Placebo|Xanomeline")),
        ("means", "Placebo - Drug (95% CI)|P//-0.4 (-0.68, -0.12)|0.005"),
        ("means", "Diff|SE|df//-0.4|0.1|99//Note: A positive difference favours Drug."),
        ("means margin", MIXED.format("Control|Drug")),
    ],
)
def test_a_control_in_first_place_is_a_reversal(kind, table):
    assert "compare control with treatment" in run(kind, table).warnings[0]


@pytest.mark.parametrize(
    ("kind", "table", "told"),
    [
        ("hr", f"Drug vs Placebo (95% CI)|P//{HARM}|<0.001", "its effect is a harm"),
        ("hr", f"HR (95% CI)|P//{HARM}|<0.001", "would be one-sided like the strategy"),
        ("hr", f"Ergebnis|P//{HARM}|<0.001", "is not read"),
        ("hr", f"Ergebnis|P//{WIN}|0.028", "is not read"),
        ("hr", "Drug n/N|Placebo n/N|P//200/300|120/300|<0.001", "its effect is a harm"),
        ("hr", "Deaths (Drug/Placebo)|P//200/120|<0.001", "looks like a harm"),
        ("hr", "Arm|Median|P//Drug|11.0|0.01//Placebo|15.1|", "its effect is a harm"),
        ("hr", "Drug at 1 year|Placebo at 1 year|P//41%|60%|0.01", "nothing shows"),
        ("hr", f"Drug n/N|Placebo n/N|HR (95% CI)//150/300|120/300|{WIN}", "point the other way"),
        ("hr", "HR (95% CI)|2-sided p//0.78 (0.60, 1.01)|0.046", "includes the null value 1"),
        ("hr", "HR|One-sided p (non-inferiority)//0.98|0.01", "has no margin in the strategy"),
        ("risks", "Rate reduction % (95% CI)|P//-35 (-70, -7)|0.011", "is not read"),
        ("risks", "Relative risk reduction|P//-0.35|0.011", "is not read"),
        ("vaccine", "Vaccine efficacy (95% CI)|P//45.0 (20.1, 62.1)|0.0017", "is not read"),
        ("hr margin", "HR (95% CI)|P//1.15 (1.01, 1.31)|0.024", "includes the null value 1.3"),
        ("hr margin", "HR|P//1.25|0.02", "not that of no difference"),
        ("hr margin", "HR|Log-rank p//1.15|0.024", "not that of no difference"),
        ("hr margin", "HR|One-sided p (non-inferiority)//1.30|0.001", "too near the margin"),
        ("hr margin", "HR|95% RCI|1-sided p//1.1|(0.91, 1.33)|0.02", "includes the null value"),
        ("hr margin", "HR|P for superiority//0.90|0.35", "is read as 1-sided"),
        ("hr margin", "P for superiority|Set//0.01|ITT", "a test of superiority"),
        ("means margin", "Difference|P//0.25|0.012", "not that of no difference"),
        ("means", "Drug mean (SE)|Placebo mean (SE)|P//-0.5 (0.1)|-0.9 (0.1)|0.005", "is a harm"),
        ("means", "estimate|estimate1|estimate2|p.value//-0.3|0.05|0.35|0.004", "the first group"),
        ("rates", "Drug n/N|Placebo n/N|P//114/300|90/300|0.039", "which give p = 0.019"),
        ("rates", "Drug failures|Placebo failures|P//120/300|90/300|0.01", "nothing shows"),
        ("rates margin", "Drug n/N|Control n/N|P//210/300|255/300|<0.001", "which give p = 0.93"),
        ("rates margin", "Difference (95% CI)|P//-5.2 (-10.1, -0.3)|0.024", "includes the null"),
        ("looks", "Events (observed/planned)|1-sided p//170/400|0.0010", '"170/400" in the column'),
        ("looks", "Interim analysis (170 deaths)//HR|1-sided p//0.62|0.0010", '"170 deaths"'),
        ("looks", "HR|1-sided p//0.62|0.0010//Note: the number of events is 170.", "170"),
        ("looks", "Remark|1-sided p//based on 170 OS events|0.0010", '"170 OS events"'),
        ("looks", "D1|D0|1-sided p//55|60|0.0010", '"55" in the column "D1"'),
        ("titres", "Ratio|Lower|Upper//70.1|62.0|79.3", "If it is a percentage"),
        ("means", "Mean change (95% CI)|P//2.5 (0.5, 4.5)|0.014", "is not read"),
        ("means", "LS mean|P//2.5|0.014", "is not read"),
        ("hr", "Method|P//Chi-square|0.01", "has no direction"),
        ("hr", "Population|HR|P//ITT|0.9|//PP||0.001", '"Population=ITT" or "Population=PP"'),
        ("looks", "Events|HR (CI)//200|0.62 (0.41, 0.94)", "200 events give about 0.1414"),
        ("looks", "Events|HR (95% CI)//200|0.70 (0.58, 0.84)", "200 events give about 0.1414"),
        ("looks", "Maturity|1-sided p//28%|0.0010", '"28%"'),
        ("looks", "Arm|Events|1-sided p//Drug|130|0.0012", "total of the two arms"),
        ("hr", "Arm|HR|P//Drug|0.7|0.01//Placebo|1|", "in the row of the treatment"),
        ("hr", "Arm|HR|P//Low|0.7|0.01//High|0.6|0.001//Placebo||", '"Arm!=Low"'),
        ("rates", "Row|LowerCL|UpperCL//A|0.7|0.8//B|0.8|0.9//Difference|-0.2|0", "=Difference"),
    ],
)
def test_what_speaks_against_a_decision_is_told(kind, table, told):
    try:
        said = " ".join(run(kind, table).warnings)
    except gmcp.ResultsError as error:
        said = str(error)
    assert told in said


def test_one_row_may_test_both_non_inferiority_and_superiority():
    both = gmcp.loads(
        f"alpha 0.025 one-sided; hypothesis SUP | NI {{ weight 1; {HR}; margin 1.3 }}"
    )
    header = "Endpoint|HR (95% CI)|P (non-inferiority)|P (superiority)//NI|"
    for row, rejected in [
        ("1.02 (0.89, 1.17)|<0.001|0.78", ["NI"]),
        (f"{WIN}|<0.001|0.028", ["NI", "SUP"]),
    ]:
        result = gmcp.run(both, file(header + row))
        assert (sorted(result.rejected), result.warnings) == (rejected, ())


def test_an_option_takes_effect_or_is_refused():
    result = run(
        "looks", "Obs/planned|1-sided p//170/400|0.0010", columns={"events": "Obs/planned"}
    )
    assert result.observations["H", "IA"].information == 170
    with pytest.raises(gmcp.ResultsError, match="no table has such a column or endpoint"):
        run("hr", "HR|P//0.7|0.01", ignore=["DOR"])
    reversed_ = "Effect|OR (95% CI)//Placebo vs Drug|1.65 (1.11, 2.44)"
    assert "control with treatment" in run("odds", reversed_, ignore=["Effect"]).warnings[0]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("Endpoint;HR (95% CI);p\nH;1,33 (1,03; 1,72);0,028", "in quotation marks"),
        (
            "Stage results of survival data:\n\n  Stages   : 1, 2\n  P : 0.1, 0.2\n  N : 1, 2",
            "as.data",
        ),
    ],
)
def test_a_refusal_names_the_true_cause(text, told):
    with pytest.raises(gmcp.ResultsError, match=told):
        gmcp.run(strategy("hr"), io.StringIO(text))


def test_the_term_and_the_unit_are_shown_and_r_s_other_lines_are_not(tmp_path):
    (tmp_path / "s.gmcp").write_text(strategy("hr").source, "utf-8")
    text = cli("run", tmp_path / "s.gmcp", DATA / "r" / "coxph_summary.txt").out
    assert "armDrug" in text
    assert "209 events" in text
    assert "set aside" not in text


def outcome(text, results):
    result = gmcp.run(gmcp.loads(text), results)
    return result.rejected, result.warnings


@pytest.mark.parametrize(
    "table",
    [
        "Comparison|P//Placebo vs Drug|0.001",
        "estimate|estimate1|estimate2|p.value//-0.4|0|0.4|0.001",
        "P|statistic|df//0.001|6.91|2",
    ],
)
def test_a_test_without_a_direction_needs_no_order_of_the_arms(table):
    text = "alpha 0.05 two-sided; hypothesis H { weight 1 }"
    assert outcome(text, {"H": file(table)}) == (["H"], ())


@pytest.mark.parametrize(
    "results",
    [
        "|Drug (N=300)|Placebo (N=300)//Low//Events, n (%)|120 (40.0)|160 (53.3)//"
        "HR (95% CI)|0.66 (0.52, 0.84)|//P (two-sided)|0.0006|//High//"
        "Events, n (%)|80 (26.7)|90 (30.0)//HR (95% CI)|0.88 (0.65, 1.19)|//P (two-sided)|0.41|",
        "Contrast|HR|P//Low - Placebo|0.66|0.0003//High vs Placebo|0.88|0.21",
        {"final": {"Low": 0.0003, "High": 0.21}},
        {"Low": {"hr": 0.66, "ci": (0.52, 0.84)}, "High": 0.21},
    ],
)
def test_the_ways_to_name_two_results(results):
    text = (
        f"alpha 0.025 one-sided; every hypothesis {{ {HR}; weight 1/2 }}; "
        "hypothesis Low; hypothesis High; Low <-> High"
    )
    assert outcome(text, file(results) if isinstance(results, str) else results) == (["Low"], ())


def test_the_interval_of_a_stage_is_held_to_that_stages_events():
    text = f"{strategy('looks').source}\ncombine stages by inverse_normal"
    table = "Analysis|Events|HR|Lower|Upper//IA|200|0.80|0.61|1.06//FA|400|0.82|0.62|1.08"
    assert outcome(text, file(table)) == (["H"], ())


@pytest.mark.parametrize(
    "cell", ["Events planned (observed)|P//200 (170)", "Information (%)|P//42"]
)
def test_no_remedy_takes_another_number_for_the_count(cell):
    (warning,) = run("looks", f"{cell}|0.0010").warnings
    assert "nothing is read" in warning and "--column" not in warning


def test_a_warning_about_the_size_does_not_fail_a_strict_run(tmp_path):
    plan = tmp_path / "cure.gmcp"
    plan.write_text(
        "alpha 0.025 one-sided; hypothesis Cure { weight 1; margin 10% }\n"
        "assume { Cure: rates 85% vs 85%, higher is better, 400 patients }"
    )
    assert [warning.code for warning in gmcp.load(plan).warnings] == ["size-too-small"]
    assert cli("run", plan, "Cure=0.001", "--strict").code == 0


@pytest.mark.parametrize(
    ("block", "benefit", "is_noted"),
    [("", None, True), ("; lower is better", None, False), ("", "lower", False)],
)
def test_a_direction_that_only_the_assumptions_give_is_noted(block, benefit, is_noted):
    strategy = gmcp.loads(
        f"alpha 0.025 one-sided; hypothesis H {{ weight 1{block} }}\n"
        "assume { H: hazard ratio 0.7, 300 events }"
    )
    row = {"hypothesis": "H", "HR (95% CI)": "0.667 (0.53, 0.83)", "2-sided p": "0.0004"}
    result = gmcp.run(strategy, [row], benefit=benefit)
    assert result.rejected == ["H"]
    assert any("fingerprint" in note for note in result.notes) == is_noted
