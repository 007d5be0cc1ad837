"""The statistics and quantities of adaptive designs."""

import pytest

import gmcp
from gmcp.tables.read import Options, read_case
from tests.support import EXAMPLES


def table_of(case, sign):
    """A scenario as records, with `sign` for a benefit."""
    records = []
    for (name, analysis), seen in case.results:
        record = {"hypothesis": name, "analysis": analysis, "information": seen.information}
        record["z"] = "dropped" if seen.dropped else seen.z and sign * seen.z
        record["p"] = seen.p.high if seen.p and seen.z is None else None
        unsigned = ("chisq", "variance", "early_patients")
        records.append(
            record | {q: value * (1 if q in unsigned else sign) for q, value in seen.quantities}
        )
    return records


@pytest.mark.parametrize(
    "name", ["three_arm", "subpopulation", "two_in_one", "treatment_selection"]
)
@pytest.mark.parametrize(("benefit", "sign"), [("higher", 1), ("lower", -1)])
def test_a_table_gives_the_decisions_of_the_scenario(name, benefit, sign):
    strategy = gmcp.load(EXAMPLES / f"{name}.gmcp")
    for item in gmcp.replay(strategy).cases:
        result = gmcp.run(strategy, table_of(item.case, sign), benefit=benefit)
        assert result.to_dict()["hypotheses"] == item.result.to_dict()["hypotheses"]


def test_a_signed_quantity_needs_its_sign(run, refusal):
    strategy = gmcp.load(EXAMPLES / "subpopulation.gmcp")
    table = "hypothesis,analysis,Cumulative Z,events\nS,interim,-1.8,85\nF,interim,-1.0,170"
    assert "programs differ in the sign" in refusal(strategy, table)
    seen = run(strategy, table, benefit="lower").observations["S", "interim"]
    assert float(seen.quantity("cumulative_z")) == 1.8


@pytest.mark.parametrize("title", ["shared_H2", "Shared h2"])
def test_a_shared_count_is_named_for_the_other_hypothesis(title):
    strategy = gmcp.load(EXAMPLES / "nested_populations.gmcp")
    case = read_case(strategy, {"H1": {"IA": {"p": 0.01, title: 65}}}, Options())
    assert case.observations["H1", "IA"].quantities == (("shared_H2", 65),)


DOSES = gmcp.loads("""
alpha 0.025 one-sided; analyses first, second, final; combine stages by inverse_normal
arms Low, High, Placebo
every hypothesis {
  measure mean difference; higher is better; spend obrien_fleming
  at first (100 patients), second (200 patients), final (300 patients)
}
hypothesis L1 { compares Low with Placebo; weight 1/2 }
hypothesis H1 { compares High with Placebo; weight 1/2 }
hypothesis L2 { compares Low with Placebo }
L1 -> L2 -> H1 -> L1
""")


def doses(header, second, final):
    rows = ["L1,first,0.4", "L2,first,0.5", "H1,first,0.03", "Low,second,dropped"]
    rows += f"H1,second,{second}", f"H1,final,{final}"
    return "\n".join([f"hypothesis,analysis,{header}", *rows])


def test_an_arm_is_dropped_with_all_its_hypotheses(run, refusal):
    table = doses("stage_p", 0.04, 0.04)
    result = run(DOSES, table)
    spelt_out = table.replace("Low,second,dropped", "L1,second,dropped\nL2,second,dropped")
    assert result.observations == run(DOSES, spelt_out).observations
    assert (result.rejected, list(result.warnings)) == (["H1"], [])
    assert "name L1 or L2" in refusal(DOSES, table.replace("dropped", "0.3"))
    assert 'no hypothesis "Placebo"' in refusal(DOSES, table.replace("Low,", "Placebo,"))


def test_a_population_is_dropped_from_the_next_look_of_each_endpoint():
    strategy = gmcp.load(EXAMPLES / "enrichment.gmcp")
    case = read_case(strategy, {"F@second": "dropped"}, Options())
    assert {key: seen.dropped for key, seen in case.results} == {
        ("PFS_F", "second"): True,
        ("OS_F", "final"): True,
    }


def test_a_bare_p_of_a_later_stage_warns_if_it_would_decide_otherwise_as_cumulative(run):
    table = doses("p", 0.04, 0.04)
    (warning,) = run(DOSES, table).warnings
    assert "H1 at second and H1 at final is of its stage alone" in warning
    assert not run(DOSES, doses("p", 0.5, 0.5)).warnings
    counted = [
        [*line.split(","), {"first": 100, "second": 200, "final": 300}[line.split(",")[1]]]
        for line in table.splitlines()[1:]
    ]
    for role, rejected in (("stage_p", ["H1"]), ("cumulative_p", [])):
        result = run(DOSES, [["hypothesis", "analysis", "p", "n"], *counted], columns={role: "p"})
        assert (result.rejected, list(result.warnings)) == (rejected, [])


def test_the_other_reading_is_the_stage_that_the_engine_derives():
    def given(title):
        looks = {"first": (0.2, 90), "second": (0.1, 210), "final": (0.001, 305)}
        own = {at: {title: p, "patients": n} for at, (p, n) in looks.items()}
        return {"H1": own, "L1@first": 0.4, "L2@first": 0.5, "Low@second": "dropped"}

    (doubt,) = read_case(DOSES, given("p"), Options()).doubts
    stages = given("stage_p")
    for (name, at), seen in doubt.otherwise:
        stages[name][at]["stage_p"] = seen.p.high
    tried, derived = (gmcp.run(DOSES, r).decisions["H1"] for r in (stages, given("cumulative_p")))
    assert float(tried.adjusted_p.high) == pytest.approx(float(derived.adjusted_p.high))
    assert tried.rejected_at == derived.rejected_at == "final"


def test_a_branch_of_a_two_in_one_takes_no_result_of_one_stage(refusal):
    strategy = gmcp.load(EXAMPLES / "two_in_one.gmcp")
    table = "hypothesis,analysis,stage_z\nX,interim,2\nZ,large,2.1"
    assert 'Z has z = "2.1" of one stage alone' in refusal(strategy, table, benefit="higher")


def test_a_selection_reads_patients_per_arm():
    strategy = gmcp.load(EXAMPLES / "treatment_selection.gmcp")
    table = [{"hypothesis": "T3", "analysis": "final", "p": 0.01, "patients_per_arm": 196}]
    case = read_case(strategy, table, Options())
    assert (case.observations["T3", "final"].information, case.doubts) == (196, ())
