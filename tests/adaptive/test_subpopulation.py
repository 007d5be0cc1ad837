"""Subpopulation selection after Zuber et al. The talk's own figures are met only approximately,
so each is paired with a recomputation from 400,000 trials. Both are of a rule on
`merged predictive power`. The example's rule is on the true one, and differs as one test shows."""

import math
import re
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri
from scipy.stats import norm

import gmcp
from gmcp.engine.batch.trials import NEVER
from gmcp.methods.interim.predictive import Forecast
from gmcp.model.adaptive import Measure
from gmcp.planning.blocks import Plan
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import column, designed, example, scenario
from tests.support import cli

BENEFIT = {"neither": (1, 1), "S": (0.77, 1), "both": (0.77, 0.77)}
MERGED = "predictive power of F", "merged predictive power of F"
STOP = "Stop for efficacy at the decision"
INTERIM = "interim: z of S = 1.8 (85 events), z of R = -0.4 (85 events)\n"


def simulated(prevalence, benefit, n=100_000, edits=(), **more):
    hr_s, hr_r = BENEFIT.get(benefit, benefit)
    strategy = example(
        "subpopulation", *edits, share_S=f"{prevalence}%", hr_S=hr_s, hr_R=hr_r, **more
    )
    return gmcp.simulate(strategy, n=n)


@cache
def simulated_as_in_the_talk(prevalence, benefit, pi):
    return simulated(prevalence, benefit, edits=[MERGED], pi=pi)


def combined(result, *names):
    return [look.combined_z for look in result.combined if look.intersection == names]


def test_design():
    design = designed(example("subpopulation", hr_R=0.77), n=10)
    assert column(design["stages"], "critical_value") == approx([5.0784, 2.6681, 1.9810], abs=1e-4)
    assert column(design["stages"], "squared_weight") == approx([170 / 918, 381 / 918, 367 / 918])
    power = {(row["path"], row["hypothesis"]): row["power"] for row in design["single_tests"]}
    assert power["Full population", "F"] == approx(0.977, abs=5e-4)
    assert power["Subgroup", "S"] == approx(0.911, abs=5e-4)


def test_the_worked_example_that_restricts():
    result = gmcp.replay(example("subpopulation", MERGED)).cases[0].result
    expected = {"z of F": 0.9899, "predictive power of S": 0.8709, MERGED[1]: 0.8269}
    expected["probability of R worse than 0.77"] = 0.9457
    assert {key: dict(result.interim.figures)[key] for key in expected} == approx(
        expected, abs=6e-5
    )
    assert (result.interim.recommended.name, result.interim.taken) == ("Subgroup", ("S",))
    assert combined(result, "F", "S") == approx([1.4621, 2.2257, 2.4831], abs=6e-5)
    assert combined(result, "S")[1:] == approx([2.4134, 2.6285], abs=6e-5)
    assert (result.rejected, result.decisions["S"].rejected_at) == (["S"], "final")


def test_the_worked_example_that_continues():
    result = gmcp.replay(example("subpopulation", MERGED)).cases[1].result
    assert [value for _, value in result.interim.figures[3:]] == approx(
        [0.7836, 0.7006, 0.5811], abs=6e-5
    )
    assert result.interim.recommended.name == "Full population"
    finals = [combined(result, *names)[-1] for names in (["F"], ["S"], ["F", "S"])]
    assert finals == approx([2.5675, 1.5400, 1.9066], abs=6e-5)
    assert result.rejected == []


@pytest.mark.parametrize("form", ["score", "cumulative_z"])
def test_cumulative_log_rank_statistics_give_the_same(form):
    lines, score, before = [], 0.0, 0
    for analysis, z, events in [("interim", 1.8, 85), ("second", 1.7, 384), ("final", 1.2, 640)]:
        score, before = score + z * math.sqrt((events - before) / 4), events
        value = f"score of S = {score:.12f}, variance of S = {events / 4}"
        if form == "cumulative_z":
            value = f"cumulative_z of S = {score / math.sqrt(events / 4):.12f}"
        lines.append(f"{analysis}: {value} ({events} events)")
    lines += ["interim: z of R = -0.4 (85 events)", "second: F dropped"]
    result = scenario(example("subpopulation"), "\n".join(lines))
    assert combined(result, "F", "S") == approx([1.4621, 2.2257, 2.4831], abs=6e-5)


def test_the_complement_follows_from_the_full_population():
    lines = f"interim: z of S = 1.8 (85 events), z of F = {1.4 / math.sqrt(2)} (170 events)"
    figures = dict(scenario(example("subpopulation", MERGED), lines).interim.figures)
    assert figures["z of R"] == approx(-0.4)
    assert figures[MERGED[1]] == approx(0.8269, abs=6e-5)
    uncounted = scenario(example("subpopulation"), "interim: S = 0.036, F = 0.16")
    assert "or the events of F and S" in uncounted.warnings[0]


def test_the_path_taken_is_followed_and_never_guessed():
    strategy = example("subpopulation")
    against = scenario(
        strategy, INTERIM + "second: z of S = 3 (300 events), z of R = 3 (300 events)"
    )
    assert (against.interim.recommended.name, against.interim.taken) == ("Subgroup", ("F", "S"))
    assert sorted(against.rejected) == ["F", "S"]
    unsaid = scenario(strategy, INTERIM + "second: z of S = 2.3 (384 events)")
    assert (unsaid.rejected, unsaid.interim.taken) == ([], None)
    assert "write `dropped`" in unsaid.warnings[0]
    assert scenario(
        strategy, INTERIM + "second: z of S = 2.3 (384 events), F dropped"
    ).rejected == ["S"]


def test_a_trial_that_stops_says_so():
    strategy = example("subpopulation")
    futile = "interim: z of S = -1 (85 events), z of R = -1 (85 events)\n"
    advised = scenario(strategy, futile)
    assert (advised.interim.recommended.name, advised.stopped_at) == ("Futility", None)
    assert "do not yet show the path taken" in advised.notes[-1]
    followed = scenario(strategy, futile + "second: F dropped, S dropped")
    assert (followed.to_dict()["stopped_at"], followed.interim.taken) == ("interim", ())
    assert {d.reason for d in followed.decisions.values()} == {"the trial stopped at interim"}
    later = "second: z of S = 3 (384 events), F dropped; final: z of S = -9 (640 events)"
    won = scenario(strategy, INTERIM + later)
    assert (won.rejected, won.stopped_at, won.analyses) == (["S"], "second", ("interim", "second"))


def test_a_missing_stage_is_given_no_value():
    strategy = example("subpopulation")
    gap = scenario(strategy, INTERIM + "second: F dropped; final: z of S = 5 (640 events)")
    assert {look.analysis for look in gap.combined} == {"interim"}
    assert [step.z for step in gap.steps if step.analysis != "interim"] == [None, None]
    half = scenario(strategy, INTERIM + "second: z of S = 1.7 (384 events)")
    assert [look.exact for look in half.combined if look.analysis == "second"] == [False, True]
    step = next(s for s in half.steps if (s.hypothesis, s.analysis) == ("S", "second"))
    assert (step.intersection, step.z) == (("S",), approx(2.4134, abs=6e-5))


def test_populations_that_contradict_each_other():
    strategy = example("subpopulation")
    with pytest.raises(gmcp.ResultsError, match="F has 120 events, but S has 85 and R has 85"):
        scenario(strategy, INTERIM + "interim: z of F = 1 (120 events)")
    with pytest.raises(gmcp.ResultsError, match="F has 80 events, but S has 85"):
        scenario(strategy, "interim: z of S = 1 (85 events), z of F = 1 (80 events)")
    assert not scenario(strategy, INTERIM + "interim: z of F = 1.1 (170 events)").warnings
    (warning,) = scenario(strategy, INTERIM + "interim: z of F = 3.9 (170 events)").warnings
    assert "S and R together give 0.9899" in warning


def test_dropping_in_sight_of_the_data_is_questioned():
    later = "second: z of S = 2.3 (384 events), z of R = -2 (300 events), F dropped"
    result = scenario(example("subpopulation"), INTERIM + later)
    assert "R has a result at second, though F is dropped" in result.warnings[0]
    assert "decided before any data of that stage were seen" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("weight 1/2", "weight 1/2; margin 1.2", "cannot have a margin"),
        ('in the subgroup"', 'in the subgroup" { allocation 2:1 }', "differ in their allocation"),
        ("restricted_final events", "restricted_final patients", "in another unit"),
    ],
)
def test_what_the_populations_would_ignore_is_refused(old, new, message):
    with pytest.raises(gmcp.StrategyError, match=message):
        example("subpopulation", (old, new))


@pytest.mark.parametrize("spend", ["obrien_fleming", "pocock"])
@pytest.mark.parametrize("z", [(0.9, 0.3), (2.6, -1.5)])
def test_predictive_power_with_priors_against_a_simulation_of_the_posterior(z, spend):
    priors = "prior for S: hazard ratio 0.7, 60 events\nprior for R: hazard ratio 1, 20 events"
    edits = ('  "Futility"', f'{priors}\nprevalence 35%\n"Futility"'), ("obrien_fleming", spend)
    strategy = example("subpopulation", *edits)
    lines = f"interim: z of S = {z[0]} (50 events), z of R = {z[1]} (120 events)"
    result, bounds = scenario(strategy, lines), [row.z for row in gmcp.boundaries(strategy, "S")]
    figures, n, random = dict(result.interim.figures), 400_000, np.random.default_rng(3)

    def effect(z, events, ratio, worth):
        mean = (2 * z * math.sqrt(events) - worth * math.log(ratio)) / (events + worth)
        return random.normal(mean, math.sqrt(4 / (events + worth)), n)

    def later(theta, events):
        return theta * math.sqrt(events / 4) + random.standard_normal(n)

    def needed(*names):
        first = combined(result, *names)[0]
        return (bounds[2] - math.sqrt(170 / 918) * first) / math.sqrt(748 / 918)

    def crosses(stages, *names):
        first = combined(result, *names)[0]
        second = math.sqrt(170) * first + math.sqrt(381) * stages[0]
        last = (second + math.sqrt(367) * stages[1]) / math.sqrt(918)
        return (first >= bounds[0]) | (second / math.sqrt(551) >= bounds[1]) | (last >= bounds[2])

    inside, outside = effect(z[0], 50, 0.7, 60), effect(z[1], 120, 1, 20)
    s = np.array([later(inside, 0.35 * events) for events in (381, 367)])
    r = np.array([later(outside, 0.65 * events) for events in (381, 367)])
    f = math.sqrt(0.35) * s + math.sqrt(0.65) * r
    q = np.minimum(2 * ndtr(-np.maximum(s, f)), ndtr(-np.minimum(s, f)))
    in_full = crosses(-ndtri(q), "F", "S") & (crosses(s, "S") | crosses(f, "F"))
    restricted = later(inside, 590) > max(needed("S"), needed("F", "S"))
    assert figures["predictive power of F"] == approx(in_full.mean(), abs=0.002)
    assert figures["predictive power of S"] == approx(restricted.mean(), abs=0.002)
    assert figures["probability of R worse than 0.77"] == approx(
        np.mean(outside < -math.log(0.77)), abs=0.002
    )


def test_predictive_power_in_the_worked_examples_and_in_a_simulation():
    strategy, measure = example("subpopulation"), Measure("predictive power", "F")
    runs = [dict(case.result.interim.figures) for case in gmcp.replay(strategy).cases]
    # From a million trials of the posterior. With the stages merged they are 0.8269 and 0.7836.
    assert [run[str(measure)] for run in runs] == approx([0.8089, 0.7666], abs=0.001)
    s, r = np.random.default_rng(1).normal(0.6, 1.2, (2, 1, 20))
    z, events = {"F": (s + r) / math.sqrt(2), "S": s, "R": r}, {"S": [85.0], "R": [85.0]}
    forecast = Forecast(strategy, z, events)
    assert forecast.measure(measure) == approx(forecast.stagewise_power(4000), abs=0.004)


@pytest.mark.parametrize(
    ("prevalence", "benefit", "pi", "published", "recomputed", "tolerance"),
    [
        (30, "neither", 0.9, [50, 27, 23], [52.2, 26.1, 21.7], 3),
        (30, "S", 0.9, [20, 38, 42], [20.7, 37.9, 41.4], 2),
        (30, "both", 0.9, [8, 85, 7], [8.3, 84.2, 7.5], 2),
        (50, "neither", 0.9, [60, 24, 16], [59.0, 26.0, 15.0], 3),
        (50, "S", 0.9, [15, 45, 40], [17.9, 46.0, 36.1], 5),
        (50, "both", 0.9, [8, 84, 8], [9.2, 83.0, 7.8], 2),
        (50, "S", 0.75, [15, 28, 57], [17.9, 27.1, 55.0], 4),
        (50, "both", 0.75, [8, 71, 21], [9.2, 70.8, 20.0], 2),
    ],
)
def test_decision_probabilities(prevalence, benefit, pi, published, recomputed, tolerance):
    outcomes = simulated_as_in_the_talk(prevalence, benefit, pi).outcomes
    found = [100 * outcomes[path] for path in ("Futility", "Full population", "Subgroup")]
    assert found == approx(published, abs=tolerance)
    assert found == approx(recomputed, abs=0.7)


@pytest.mark.parametrize(
    ("prevalence", "benefit", "pi", "ours"),
    [(30, "neither", 0.9, 53.3), (50, "both", 0.9, 10.1), (50, "both", 0.75, 10.1)],
)
def test_the_true_predictive_power_stops_more_often_than_the_talk(prevalence, benefit, pi, ours):
    """The talk prints 50, 8 and 8, which these miss by more than the 3, 2 and 2 allowed above."""
    futility = simulated(prevalence, benefit, pi=pi).outcomes["Futility"]
    merged = simulated_as_in_the_talk(prevalence, benefit, pi).outcomes["Futility"]
    assert 100 * futility == approx(ours, abs=0.4)
    assert futility - merged == approx(0.01, abs=0.003)


@pytest.mark.parametrize(
    ("prevalence", "benefit", "figures"),
    [
        (
            30,
            "both",
            {"adaptive": (87, 87.5, 1.5), "conventional": (88, 87.1, 2), "fixed": (98, 97.7, 0.5)},
        ),
        (40, "both", {"adaptive": (87, 87.2, 1.5)}),
        (50, "both", {"adaptive": (87, 86.9, 1.5)}),
        (
            30,
            "S",
            {"adaptive": (57, 57.8, 4), "conventional": (16, 16.1, 3), "both": (39, 39.8, 2)},
        ),
        (
            40,
            "S",
            {"adaptive": (65, 63.2, 4), "conventional": (28, 26.3, 3), "both": (52, 51.4, 2)},
        ),
        (
            50,
            "S",
            {"adaptive": (71, 68.0, 4), "conventional": (41, 38.6, 3), "both": (62, 61.0, 2)},
        ),
    ],
)
def test_power(prevalence, benefit, figures):
    simulation = simulated_as_in_the_talk(prevalence, benefit, 0.9)
    found = {
        "adaptive": simulation.any,
        "fixed": simulation.outcomes["Power of F alone with no interim"],
        "conventional": simulation.outcomes["Power of F alone with these looks"],
        "both": simulation.outcomes["Power of F or S with no restriction"],
    }
    for design, (published, recomputed, tolerance) in figures.items():
        assert 100 * found[design] == approx(published, abs=tolerance), design
        assert 100 * found[design] == approx(recomputed, abs=0.7), design


@pytest.mark.parametrize("futility", [0.35, 0])
@pytest.mark.parametrize(
    "ratios", [(1, 1), (1, 0.77), (1, 0.5), (0.77, "1/0.77"), (0.5, 2), (1, 1.3)]
)
def test_familywise_error(ratios, futility):
    simulation = simulated(
        50, ratios, n=40_000, edits=[(" until first rejection", "")], futility=futility
    )
    assert simulation.true_nulls
    assert simulation.familywise_error < 0.025 + 3 * simulation.standard_errors.familywise_error


DOSES = """alpha 0.025 one-sided; analyses interim, final
    combine stages by inverse_normal
    every hypothesis { at interim (0.4), final (1); spend pocock }
    hypothesis Low { weight 1/2 }; hypothesis High { weight 1/2 }; hypothesis Other
    Low -> High, Other; High -> Low, Other; Other -> Low, High
    decide at interim {
      stop when z of best < 0
      continue with Low, Other when z of High < 0.5 and z of Low >= 0.5
      continue with best when z of Other < 0
      continue
    }
    assume { Low: power 70%; High, Other: null; correlation Low, High, Other = 0.5 }"""

ALONE = """alpha 0.025 one-sided; analyses a, b
    combine stages by inverse_normal
    hypothesis H { weight 1; at a (80 patients), b (200 patients); spend pocock }
    decide at a { "Stop": stop when z of H < 0; "Go": continue otherwise }
    assume { H: power 60% }"""


def test_any_graph_can_drop_hypotheses_and_keep_its_error():
    assert gmcp.simulate(gmcp.loads(DOSES)).familywise_error < 0.025
    assert gmcp.simulate(gmcp.loads(DOSES), power=0.025, correlation=0).familywise_error < 0.025


@pytest.mark.parametrize(("unit", "planned"), [("", 1), (" patients", 200)])
def test_a_path_s_sizes_are_in_the_unit_of_the_plan(unit, planned):
    text = DOSES.replace("(0.4), final (1)", f"({0.4 * planned}{unit}), final ({planned}{unit})")
    doubled = text.replace("Low, Other when", f"Low, Other at final ({2 * planned}{unit}) when")
    power = designed(gmcp.loads(doubled), n=10)["single_tests"][0]["power"]
    assert power == approx(norm.cdf(math.sqrt(2) * (1.959964 + norm.ppf(0.7)) - 1.959964))
    with pytest.raises(gmcp.StrategyError, match="in another unit"):
        gmcp.loads(text.replace("Low, Other when", "Low, Other at final (400 events) when"))


def test_one_hypothesis_alone_is_a_group_sequential_test():
    text = "alpha 0.025 one-sided; analyses a, b\n"
    text += "hypothesis H { weight 1; at a (0.4), b (1); spend pocock }\n"
    combination = gmcp.loads(text + "combine stages by inverse_normal")
    found = scenario(combination, "a: z of H = 1.5; b: z of H = 1.6").decisions["H"]
    cumulative = math.sqrt(0.4) * 1.5 + math.sqrt(0.6) * 1.6
    expected = scenario(gmcp.loads(text), f"a: z of H = 1.5; b: z of H = {cumulative}").decisions[
        "H"
    ]
    assert float(found.adjusted_p.high) == approx(float(expected.adjusted_p.high))


@pytest.mark.parametrize(
    "strategy", [gmcp.loads(DOSES), example("subpopulation")], ids=["doses", "subgroup"]
)
def test_simulated_trials_get_the_decisions_of_a_run(strategy):
    generator, paths = setting_of(strategy).generator, strategy.decision.paths
    data, trials = (f(np.random.default_rng(2), 60) for f in (generator.draw, Plan(generator).run))
    names = list(strategy.hypotheses)
    for trial in range(60):
        taken = [trials.outcomes[path.name][trial] for path in paths]
        path = np.argmax(taken)
        resized = data.along(strategy.decision, np.array([path]), {}) if data.along else data
        z = resized.z[:, trial].reshape(len(strategy.nodes), -1)
        going = paths[path].continues
        if going == ("best",):
            going = [names[z[:, 0].argmax()]]
        results = {name: {"interim": {"z": own[0, trial]}} for name, own in data.untested.items()}
        for name, own in zip(strategy.hypotheses, z, strict=True):
            results[name] = {
                analysis: {"z": own[k]} if not k or name in going else "dropped"
                for k, analysis in enumerate(strategy.analyses)
            }
        counts = {name: {"interim": events[0]} for name, events in data.events.items()}
        result = gmcp.run(strategy, results, counts, benefit="higher")
        at = [
            d.rejected_at and strategy.analyses.index(d.rejected_at)
            for d in result.decisions.values()
        ]
        assert [NEVER if k is None else k for k in at] == trials.rejected_at[:, trial].tolist()
        assert result.interim.recommended == paths[path] or not any(taken)
        assert any(taken) != trials.outcomes[STOP][trial]


def test_rejections_at_the_decision_are_told_apart_from_stops():
    found = gmcp.simulate(gmcp.loads(DOSES), n=20_000)
    assert (
        found.outcomes["Any rejection up to interim"]
        >= found.power_by_analysis["Low"]["interim"]
        > 0.1
    )
    assert found.outcomes[STOP] == found.stopped_for["efficacy"]["interim"] > 0
    # With one hypothesis, its rejection leaves nothing to go on with.
    alone = gmcp.simulate(gmcp.loads(ALONE), n=20_000)
    assert alone.outcomes[STOP] == alone.power_by_analysis["H"]["a"] > 0.1
    assert alone.stopped_for["futility"]["a"] == alone.outcomes["Stop"]
    assert alone.outcomes["Stop"] + alone.outcomes["Go"] + alone.outcomes[STOP] == approx(1)
    assert alone.averages == {"Patients of H": approx(200 - 120 * alone.stopped["a"])}


def test_a_trial_that_rejects_at_its_decision_is_shown_to_stop_there(tmp_path):
    """Version 0.1.0 printed "Stop for efficacy at the decision 0.0000" for this trial."""
    (file := tmp_path / "survival.gmcp").write_text(
        """alpha 0.025 one-sided; analyses interim, final; combine stages by inverse_normal
        hypothesis OS { weight 1; spend obrien_fleming
        at interim (200 events), final (400 events) }
        decide at interim { stop when z of OS < 0; continue otherwise }
        assume { OS: hazard ratio 0.7794 }"""
    )
    rows = dict(
        re.findall(r"  (Stop.*?|Continue)  +([\d.]+)", cli("simulate", file, "--seed", 1).out)
    )
    mean = -math.log(0.7794) * math.sqrt(50)
    efficacy, futility = ndtr(mean - 2.9626), ndtr(-mean)
    assert efficacy == approx(0.115, abs=5e-4)
    assert {label: float(chance) for label, chance in rows.items()} == approx(
        {
            "Stopped at interim for efficacy": efficacy,
            "Stopped at interim for futility": futility,
            "Continue": 1 - efficacy - futility,
        },
        abs=0.005,
    )


def test_the_design_gives_the_power_of_the_whole_and_its_size():
    strategy = example("subpopulation")
    assert designed(strategy, n=2000)["simulation"] == gmcp.simulate(strategy, n=2000).to_dict()
    # Without its decision, the one hypothesis is a group sequential test.
    text = ALONE.split("decide")[0] + "assume { H: difference 0.3, sd 1, higher is better }"
    found = designed(gmcp.loads(text), success="any", target=0.9, n=40_000)["success"]
    plain = gmcp.design(gmcp.loads(text.replace("combine stages by inverse_normal", "")))
    needed = plain.blocks[0].hypotheses["H"].levels[0].needed.exact
    assert 200 * found["factor"] == approx(needed, abs=200 * 3 * found["factor_error"])
