"""Decisions on conditional power beyond the inverse normal method. Each figure is held against
trials that go on from the interim, and each chance of stopping against a closed form."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import gmcp
from tests.adaptive.designs import designed, example, scenario

NOISE = ndtri((np.arange(100_000) + 0.5) / 100_000)
FISHER = """alpha 0.025 one-sided; analyses a, b; combine stages by fisher
    hypothesis H { weight 1; at a (100 patients), b (300 patients) }
    decide at a {
      "Futile": stop when conditional power of H < 20%
      continue for conditional power of H >= 90%, at most 2000 patients otherwise
    }
    assume { H: null }"""
ON_POWER = "continue with best\n", "stop when conditional power of best < 20%; continue with best\n"
BRANCHES = """alpha 0.025 one-sided; analyses interim, final; statistic X
    hypothesis Y { at final (100 events) }; hypothesis Z { at final (300 events) }
    shared X, Y at interim (40 events); correlation X, Z = 0.8
    decide at interim {
      stop when conditional power of Y < 20%
      continue with Z when z of X >= 1.645
      continue with Y otherwise
    }
    adjust critical value
    assume { X: expected z 1; Y: expected z 1.6; Z: expected z 3 }"""


def on_trend(z, share, critical):
    return np.mean(z / share**0.5 + (1 - share) ** 0.5 * NOISE >= critical)


def z_at(power, share, critical):
    return (critical + ndtri(power) * (1 - share) ** 0.5) * share**0.5


def test_with_fisher_s_product():
    strategy = gmcp.loads(FISHER)
    bound = float(gmcp.boundaries(strategy, "H")[-1].p)

    def power(z, patients):
        second = ndtr(-z * (patients / 100 - 1) ** 0.5 - NOISE)
        return np.mean(ndtr(-z) * second**2**0.5 <= bound)

    report = scenario(strategy, "a: z of H = 1.2").interim
    assert dict(report.figures)["conditional power of H"] == approx(power(1.2, 300), abs=1e-4)
    assert power(1.2, report.size - 1) < 0.9 + 1e-5 and power(1.2, report.size) > 0.9 - 1e-5
    grid = np.linspace(0, 2, 101)
    least = np.interp(0.2, [power(z, 300) for z in grid], grid)
    found = gmcp.simulate(strategy, n=40_000)
    assert found.outcomes["Futile"] == approx(ndtr(least), abs=0.007)
    assert found.familywise_error < 0.025
    with pytest.raises(gmcp.StrategyError, match="only at the last interim"):
        three = FISHER.replace("a, b;", "a, m, b;").replace("b (3", "m (200 patients), b (3")
        gmcp.loads(three.replace(" for conditional power of H >= 90%, at most 2000 patients", ""))


def test_in_a_selection_the_stop_does_not_bind():
    plain, strategy = example("treatment_selection"), example("treatment_selection", ON_POWER)
    critical = gmcp.boundaries(strategy, "T1")[-1].z
    assert critical == gmcp.boundaries(plain, "T1")[-1].z
    assert gmcp.verify(strategy).largest_size == approx(0.025, rel=1e-6)
    interim = "interim: " + ", ".join(
        f"difference of {h} = {x}, early_completers of {h} = 0, early_all of {h} = 0"
        for h, x in [("T1", 0.1), ("T2", 0.15), ("T3", 0)]
    )
    report = scenario(strategy, interim).interim
    figures = dict(report.figures)
    share = figures["effective size"] / 200
    expected = on_trend(figures["z of T2"], share, critical)
    assert figures["conditional power of best"] == approx(expected, abs=1e-4)
    assert (report.continues, report.binding) == ((), False)
    assert scenario(strategy, interim + "\nfinal: z of T2 = 3").rejected == ["T2"]
    on_z = f"stop when z of best < {z_at(0.2, share, critical)}; continue with best\n"
    (same,) = designed(example("treatment_selection", (ON_POWER[0], on_z)))["overall"]
    (overall,), found = designed(strategy)["overall"], gmcp.simulate(strategy, n=40_000)
    assert overall["stop_for_futility"] == approx(same["stop_for_futility"], abs=1e-6)
    assert found.stopped["interim"] == approx(overall["stop_for_futility"], abs=0.006)
    assert found.power["T3"] == approx(overall["power"], abs=0.007)


def test_in_a_branch_it_is_a_cutpoint_at_the_calibrated_level():
    strategy = gmcp.loads(BRANCHES)
    critical = gmcp.boundaries(strategy, "Y")[0].z
    assert critical > 2 and gmcp.verify(strategy).passed
    report = scenario(strategy, "z of X = 0.5").interim
    assert dict(report.figures)["conditional power of Y"] == approx(
        on_trend(0.5, 0.4, critical), abs=1e-4
    )
    assert (report.continues, report.binding) == ((), False)
    assert scenario(strategy, "z of X = 0.5, Y = 0.001").rejected == ["Y"]
    chance = ndtr(z_at(0.2, 0.4, critical) - 1)
    assert designed(strategy)["paths"][0]["chance"] == approx(chance, abs=1e-6)
    assert gmcp.simulate(strategy, n=40_000).outcomes["Stop"] == approx(chance, abs=0.008)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [("power of Y", "power of Z", "no trend to go by"), ("20%", "95%", "this form is not offered")],
)
def test_what_a_branch_refuses(old, new, told):
    with pytest.raises(gmcp.StrategyError, match=told):
        gmcp.loads(BRANCHES.replace(old, new))


def test_in_a_selection_power_with_futility_ignored_ignores_the_stop_too():
    name, stop = "treatment_selection_sequential", "stop when z of best < 0"
    on_power = example(name, (stop, "stop when conditional power of best < 50%"))
    neither = example(name, (stop, ""), (" otherwise", ""), ("futility at interim when z < 1", ""))
    found = gmcp.simulate(on_power, n=4000)
    assert found.power_futility_ignored == gmcp.simulate(neither, n=4000).power
    assert found.power["High"] < found.power_futility_ignored["High"] - 0.02


def test_an_arm_that_has_left_has_no_conditional_power_and_enlarges_nothing():
    rule = "continue for conditional power of HA >= 80%, at most 900 patients\n  drop B when z"
    edit = "drop A when z of HA < 1\n  drop B when z", rule
    lines = "first: HA = 0.7, HB = 0.1, HC = 0.1; second: HA dropped, HB = 0.1, HC = 0.1"
    report = scenario(example("multi_arm_multi_stage", edit), lines).interim
    assert list(dict(report.figures)) == ["z of HB", "z of HC"]
    assert report.size == 360
