"""Treatment selection with unequal arms, more looks, futility and observed standard errors."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import gmcp
from gmcp.engine.batch.trials import NEVER
from gmcp.methods.interim.selection_data import CONTROL, ArmSizes, TreatmentSelection
from gmcp.numerics import selection
from gmcp.planning.blocks import Plan
from gmcp.planning.generators.endpoints import WORST_CHOICE, TwoEndpoints
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import column, designed, example, scenario

NAME = "treatment_selection_sequential"
NULL = {"effect_Low": 0, "effect_Mid": 0, "effect_High": 0}
LARGER = (
    'high dose"\n',
    'high dose" { allocation 3:2\n'
    "at selection (120 patients), interim (390 patients), final (600 patients) }\n",
)
FREE = [
    ("obrien_fleming", "cumulative(0, 0, 1)"),
    ("critical value", "critical value for any choice"),
]
SELECTION = "\n".join(line for line in example(NAME).source.splitlines() if "  selection: " in line)
TABLE = """hypothesis,analysis,difference,early_completers,early_all,patients,early_patients{}
T1,interim,0.30,0.40,0.25,41,101{}
T2,interim,0.25,0.10,0.20,39,99{}
T3,interim,0.10,0.10,0.10,40,100{}
T2,final,0.224,,,199,{}
"""


@pytest.mark.parametrize("edits", [[], [LARGER], [LARGER, *FREE]], ids=["alike", "unlike", "free"])
def test_simulation_confirms_the_integrals(edits):
    strategy = example(NAME, *edits)
    assert gmcp.verify(strategy).largest_size == approx(0.025, rel=1e-6)
    design, simulation = designed(strategy), gmcp.simulate(strategy, n=100_000)
    used = next(row["critical"] for row in design["critical_values"] if row["used"])
    assert [*simulation.power.values()] == approx(
        column(design["arms"], f"power_{used}"), abs=0.005
    )
    (overall,) = design["overall"]
    assert simulation.averages["Patients"] == approx(overall["expected_patients"], abs=3)
    for cause in ("efficacy", "futility"):
        stopped = sum(simulation.stopped_for[cause].values())
        assert stopped == approx(overall[f"stop_for_{cause}"], abs=0.005)
    outcomes = gmcp.simulate(example(NAME, *edits, **NULL), n=200_000).outcomes
    error = outcomes.get(WORST_CHOICE, outcomes["Familywise error, futility ignored"])
    assert error == approx(0.025, abs=0.0012)


def test_the_design_shows_every_look_and_a_run_the_signs_as_typed():
    strategy = example(NAME)
    (row,), bounds = designed(strategy)["critical_values"], gmcp.boundaries(strategy, "Low")
    shown = [row[key] for key in ("efficacy_bound", "efficacy_bound_at_interim", "critical_value")]
    assert shown == approx([look.z for look in bounds])
    figures = dict(scenario(strategy, SELECTION).interim.figures)
    assert figures["estimate of High"] < -1.4 < 2 < figures["z of High"]


def test_partial_nulls():
    for effect in (-0.1, -1):
        strategy = example(NAME, LARGER, **NULL | {"effect_Low": effect})
        assert gmcp.simulate(strategy, n=50_000).familywise_error < 0.025


@pytest.mark.parametrize("edits", [[], FREE], ids=["best", "free"])
def test_sizes_far_from_their_planned_ratios_keep_the_error(edits):
    strategy = example(NAME, *edits, ("obrien_fleming" * (not edits), "pocock" * (not edits)))
    sizes = {
        "Low": ArmSizes((20, 150, 170), 110),
        "Mid": ArmSizes((70, 120, 260), 80),
        "High": ArmSizes((40, 130, 200), 100),
        CONTROL: ArmSizes((50, 200, 420), 190),
    }
    design = replace(TreatmentSelection.of(strategy), sizes=sizes)
    generator = TwoEndpoints(strategy, (0, 0, 0))
    vars(generator)["_design"] = design
    data = generator.draw(np.random.default_rng(3), 500_000)
    z = data.z.reshape(3, 3, -1)
    best = z[z[:, 0].argmax(axis=0), :, np.arange(z.shape[2])]
    rejected = (best >= design.bounds).any(axis=1) & (best[:, 0] >= 0)
    assert data.outcomes.get(WORST_CHOICE, rejected).mean() == approx(0.025, abs=0.0007)


def test_verify_finds_a_look_that_ignores_the_selection(monkeypatch):
    monkeypatch.setattr(selection.Selection, "crossing", lambda s, b: s.chance(s.arms[0], b))
    assert not gmcp.verify(example(NAME, ("alpha 0.025", "alpha 0.0251"))).passed


def test_arms_of_101_99_and_100(tmp_path):
    strategy, table = example("treatment_selection"), tmp_path / "arms.csv"
    table.write_text(TABLE.format(*[""] * 5), encoding="utf-8")
    assumed = gmcp.run(strategy, table)
    assert [text.split("`")[1] for text in assumed.warnings] == ["controls", "early_controls"]
    table.write_text(TABLE.format(",controls,early_controls", *[",42,98"] * 3, ",203,"), "utf-8")
    result = gmcp.run(strategy, table)
    assert (result.rejected, list(result.warnings)) == (["T2"], [])
    (step,) = result.steps
    assert step.z == approx(0.224 / math.sqrt(1 / 199 + 1 / 203))
    assert step.boundary_z == approx(2.2326, abs=0.003)
    variance = 0.36 * (1 / 39 + 1 / 42) + 0.64 * (1 / 99 + 1 / 98)
    assert dict(result.interim.figures)["z of T2"] == approx(0.33 / math.sqrt(variance))
    assert "naive estimate for T2" in result.notes[-1]


def test_observed_standard_errors(tmp_path):
    result = gmcp.replay(example(NAME)).cases[0].result
    sd = 0.85 / math.sqrt(1 / 40 + 1 / 79)
    variance = 0.51 * (1 / 40 + 1 / 79) + 0.49 * (1 / 100 + 1 / 202)
    z = (1.4 + 0.7 * sd / 4 * 0.1) / (sd * math.sqrt(variance))
    assert dict(result.interim.figures)["z of High"] == approx(z)
    assert result.steps[-1].z == approx(1.5 / 0.47)
    assert (result.interim.taken, result.stopped_at, list(result.warnings)) == (
        ("High",),
        "interim",
        [],
    )
    with pytest.raises(gmcp.ResultsError, match="needs `se`"):
        scenario(example(NAME), f"{SELECTION}\ninterim: difference of High = -1")
    known = example(
        NAME, (", observed standard errors", ""), (SELECTION, ""), ("se of High = 0.47, ", "")
    )
    assert known.fingerprint != result.strategy.fingerprint


def test_later_looks_that_are_futile_skipped_or_missing():
    def run(lines):
        return scenario(example(NAME), f"{SELECTION}\n{lines}")

    futile = run("interim: z of High = 0.5")
    assert [(check.hypothesis, check.met) for check in futile.futility] == [("High", True)]
    assert futile.decisions["High"].status == "pending"
    obeyed = run("interim: z of High = 0.5; final: High dropped")
    assert (obeyed.stopped_at, obeyed.decisions["High"].status) == ("interim", "not rejected")
    assert run("interim: z of High = 0.5; final: z of High = 2.3").rejected == ["High"]
    skipped, missing = (run(f"{x}final: z of High = 2.26") for x in ("interim: High skipped;", ""))
    assert (skipped.rejected, missing.decisions["High"].status) == (["High"], "pending")
    assert any("High has no result at interim" in text for text in missing.warnings)


def test_simulated_trials_get_the_decisions_of_a_run(tmp_path):
    strategy, table = example(NAME, LARGER), tmp_path / "arms.csv"
    generator, names = setting_of(strategy).generator, list(strategy.hypotheses)
    seen, trials = (
        f(np.random.default_rng(5), 8) for f in (generator.summaries, Plan(generator).run)
    )
    sizes = TreatmentSelection.of(strategy).sizes
    for t in range(8):
        rows = ["hypothesis,analysis,difference,se,early_completers,early_all"]
        for i, name in enumerate(names):
            se = 4.5 * np.sqrt(1 / np.array(sizes[name].looks) + 1 / np.array(sizes[CONTROL].looks))
            early = f"{-seen.early_completers[i, t]},{-seen.early_all[i, t]}"
            rows.append(f"{name},selection,{-seen.difference[i, t]},{se[0]},{early}")
            for k, at in enumerate(
                ("interim", "final") * int(trials.outcomes[f"{name} is the best"][t])
            ):
                rows.append(f"{name},{at},{-seen.later[k, i, t]},{se[k + 1]},,")
        table.write_text("\n".join(rows), encoding="utf-8")
        decisions = gmcp.run(strategy, table).decisions.values()
        at = [strategy.analyses.index(d.rejected_at) if d.rejected_at else NEVER for d in decisions]
        assert at == trials.ignoring_futility.rejected_at[:, t].tolist()
        assert all(
            (d.adjusted_p.high <= 0.025) == bool(d.rejected_at) for d in decisions if d.adjusted_p
        )
    assert {1, 2} < set(trials.rejected_at.ravel().tolist())


def test_the_size_for_a_chance_of_success():
    factor = designed(example(NAME), success="any", target=0.9, n=10_000)["success"]["factor"]
    edits = [(f"{n} patients)", f"{n * factor} patients)") for n in (40, 130, 200)]
    larger = example(NAME, *edits, ("0.7, 100", f"0.7, {100 * factor}"))
    assert designed(larger)["overall"][0]["power"] == approx(0.9, abs=0.01)


def test_the_allocation_is_part_of_the_plan():
    assert example(NAME).fingerprint != example(NAME, ("  allocation 1:2\n", "")).fingerprint


def test_headers_tell_an_arm_from_a_total(tmp_path):
    def run(headers, *cells):
        path = tmp_path / "results.csv"
        path.write_text(TABLE.format(*cells).replace(",patients,", f",{headers},"))
        return gmcp.run(example("treatment_selection"), path)

    counts = ",47", ",47", ",47", ",230"
    plain = run("patients", ",controls", *counts)
    by_arm = run("cumulative_patients_treatment", ",cumulative_patients_control", *counts)
    assert by_arm.steps[-1].z == plain.steps[-1].z == approx(0.224 / math.sqrt(1 / 199 + 1 / 230))
    assert by_arm.interim.figures == plain.interim.figures
    with pytest.raises(gmcp.GmcpError, match="a selection counts each arm"):
        run("cumulative_total_patients", *[""] * 5)
