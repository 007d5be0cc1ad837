"""Three arms with an interim for efficacy and futility on one pair, and a secondary endpoint."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal, norm

import gmcp
from gmcp.language.compile import intersections
from gmcp.planning.blocks import Plan
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import designed, example, scenario

NAME = "three_arm_interim"
EARLY = "first: chisq of ABC = 19, z of AC = 4; second: z of AB = 3"
BINDING = ("when hazard ratio > 0.9", "when z < 1; binding futility")


def test_the_power_and_the_paths_by_normal_theory():
    """With A far behind the gate always opens, and BC is an ordinary group sequential test."""
    strategy = example(NAME, median_A=6)
    first, last = gmcp.boundaries(strategy, "BC")
    assert first.futility_z == approx(-math.log(0.9) * math.sqrt(300 / 4))
    means, r = math.log(27 / 20) * np.sqrt([300 / 4, 380 / 4]), math.sqrt(300 / 380)
    early, futile = norm.sf(first.z - means[0]), norm.cdf(first.futility_z - means[0])
    late = multivariate_normal.cdf(
        [first.z, 30], means, [[1, r], [r, 1]], lower_limit=[first.futility_z, last.z]
    )
    assert designed(strategy, n=10)["comparisons"][2]["formula_power"] == approx(
        early + late, abs=1e-4
    )
    simulation = gmcp.simulate(strategy, n=8000)
    assert simulation.power["BC"] == approx(early + late, abs=0.015)
    assert simulation.power_by_analysis["BC"]["interim"] == approx(early, abs=0.018)
    assert simulation.futility_by_analysis["BC"]["interim"] == approx(futile, abs=0.008)
    assert simulation.averages["Events of BC"] == approx(380 - 80 * (early + futile), abs=1.5)
    alone = norm.sf(1.96 - 0.13 / math.sqrt((0.78 * 0.22 + 0.65 * 0.35) / 256))
    assert simulation.power["Response"] == approx(alone * (early + late), abs=0.018)


@pytest.mark.parametrize(
    ("medians", "least"),
    [((12, 12, 12), 0.01), ((6, 20, 20), 0.02), ((12, 12, 60), 0.04), ((5, 15, 60), 0.02)],
)
def test_the_familywise_error(medians, least):
    """One pair is true, or all or none of them, and the secondary always. Where only a benefit
    rejects, half of alpha is the most."""
    truth = dict(zip(["median_A", "median_B", "median_C"], medians, strict=True))
    outcomes = gmcp.simulate(example(NAME, response_C=0.65, **truth), n=6000).outcomes
    assert least < outcomes["Familywise error, futility ignored"] < 0.058


def test_the_events_for_a_target():
    design = designed(example(NAME), success="BC", n=1000)
    (found,), formula = design["simulated"], design["comparisons"][2]["events_needed"]
    assert found["events_needed"] == approx(formula + 15, abs=40) and found["power"] >= 0.8


def test_the_size_for_the_secondary():
    found = designed(example(NAME), success="Response", target=0.8, n=300)["success"]
    assert found["planned_chance"] < 0.75 and found["chance"] == approx(0.8, abs=0.03)
    assert found["sizes"]["Response"]["total"] == approx(512 * found["factor"], abs=2)


def test_runs():
    success, futile = (case.result for case in gmcp.replay(example(NAME)).cases)
    assert success.decisions["Response"].rejected_at == "interim"
    assert [(check.hypothesis, check.met) for check in futile.futility] == [("BC", True)]
    assert "pending" not in {d.status for d in futile.decisions.values()}
    later = f"{EARLY}; interim: z of BC = 0.5, z of Response = 2.4; third: z of BC = 2.5"
    assert scenario(example(NAME), later).decisions["Response"].rejected_at == "third"
    binding = example(
        NAME, BINDING, ("estimate of BC = 0.72, ", ""), ("estimate of BC = 0.955, ", "")
    )
    assert scenario(binding, later).rejected == ["ABC", "AC", "AB"]
    assert gmcp.verify(binding).largest_size == approx(0.05)


def test_simulated_trials_get_the_decisions_of_a_run():
    strategy = example(NAME, median_C=25)
    generator = setting_of(strategy).generator
    data, trials = (f(np.random.default_rng(1), 20) for f in (generator.draw, Plan(generator).run))
    rejected_at = trials.ignoring_futility.rejected_at
    for (gate, ac, ab, interim, third, response), at in zip(data.z.T, rejected_at.T, strict=True):
        z = {"AC": {"first": ac}, "AB": {"second": ab}, "Response": {"interim": response}}
        z["BC"] = {"interim": interim, "third": third}
        results = {h: {k: {"z": value} for k, value in looks.items()} for h, looks in z.items()}
        result = gmcp.run(strategy, results | {"ABC": 2 * norm.sf(gate)}, benefit="higher")
        expected = [dict(enumerate(strategy.analyses)).get(k) for k in at.tolist()]
        assert [d.rejected_at for d in result.decisions.values()] == expected
    assert {2, 3} < set(rejected_at[3].tolist())


def test_a_secondary_behind_one_pair_is_refused_and_fails_verify(monkeypatch):
    edit = ("requires AC and AB and BC", "requires BC")
    with pytest.raises(gmcp.StrategyError, match="requires AC and AB and BC"):
        example(NAME, edit)
    monkeypatch.setattr(intersections, "_refuse", lambda *_: None)
    assert gmcp.verify(example(NAME, edit)).largest_size == approx(0.1)


def test_a_further_secondary_need_only_require_the_one_before():
    last = "hypothesis Pain { requires Response; at third }\nassume {\n  Pain: power 80%"
    strategy = example(NAME, ("assume {", last))
    assert gmcp.verify(strategy).largest_size == approx(0.05)
    lines = f"{EARLY}; interim: z of BC = 2.9, z of Response = 4; third: Pain = 0.0001"
    result = scenario(strategy, lines)
    assert result.rejected[-1] == "Pain"
    assert result.decisions["Pain"].adjusted_p == result.decisions["BC"].adjusted_p
    with pytest.raises(gmcp.StrategyError, match="nothing guards them"):
        example(NAME, ("assume {", last.replace("Response", "Response or BC")))
