"""The 2-in-1 design with a graph in each branch, a stop, and correlations by order or by size."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal, norm

import gmcp
from gmcp.engine.batch.trials import NEVER
from gmcp.methods.interim.branching import Branching
from gmcp.planning.blocks import Plan
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import designed, example, scenario

NAME = "two_in_one_graphs"
ONE_AGAINST_TWO = """alpha 0.025 one-sided; analyses interim, final; statistic X
    hypothesis Y; hypothesis A { weight 1/2 }; hypothesis B { weight 1/2 }; A <-> B
    correlation X, Y, A, B = 0.5
    decide at interim { continue with A, B when z of X >= 1.645; continue with Y }
    assume { X: expected z 0; Y, A, B: expected z 0 }
"""
ADJUST = "adjust critical value"
VALUES = "correlation X, Y = rho_XY\ncorrelation X, Z = rho_XZ"
ORDER = (VALUES, "correlation X, Y >= correlation X, Z")
SEQUENTIAL = [
    ("at large (300 events)", "at small (180 events), large (300 events); spend obrien_fleming"),
    ("at large (200 events)", "at small (150 events), large (200 events); spend obrien_fleming"),
]


def below(limits, correlation):
    return multivariate_normal.cdf(
        limits, cov=correlation, abseps=1e-7, rng=np.random.default_rng(1)
    )


def one_against_two(level, h):
    equal = np.full((3, 3), 0.5) + np.eye(3) / 2
    small, large = norm.isf(level), norm.isf(level / 2)
    accepts = below([h, small], equal[1:, 1:]) + below([large] * 2, equal[1:, 1:])
    return 1 - accepts + below([h, large, large], equal)


def test_one_test_against_two_needs_a_calibrated_level():
    with pytest.raises(gmcp.StrategyError, match=r"familywise error to 0\.02526"):
        gmcp.loads(ONE_AGAINST_TWO)
    strategy = gmcp.loads(ONE_AGAINST_TWO + ADJUST)
    row = designed(strategy, n=100)["branch_error"][0]
    h, level = row["cutpoint_above_mean"], row["level"]
    assert one_against_two(0.025, h) == approx(row["unadjusted_error"], abs=1e-6)
    assert one_against_two(level, h) == approx(0.025, abs=2e-6)
    assert gmcp.boundaries(strategy, "A")[0].p == approx(level / 2)
    assert gmcp.boundaries(strategy, "A", after="B")[0].p == approx(level)
    unknown = gmcp.loads(
        ONE_AGAINST_TWO.replace("X, Y, A, B", "X, Y, A = 0.5; correlation X, B") + ADJUST
    )
    assert gmcp.boundaries(unknown, "Y")[0].p < level


@pytest.mark.parametrize(
    ("between", "error"),
    [("correlation A, B = 0.5", 0.025262), ("correlation A, B = 0.25", 0.025881), ("", 0.026422)],
)
def test_verify_finds_a_level_that_is_not_calibrated(monkeypatch, between, error):
    """The errors are by the trapezoid rule. At 0.25 the two are independent given X."""
    text = ONE_AGAINST_TWO.replace("A, B = 0.5", f"A = 0.5; correlation X, B = 0.5; {between}")
    with pytest.raises(gmcp.StrategyError, match=f"familywise error to {error:.5f}"):
        gmcp.loads(text)
    monkeypatch.setattr(Branching, "needs_adjustment", False)
    verification = gmcp.verify(gmcp.loads(text))
    assert not verification.passed
    assert verification.largest_size == approx(error, abs=1e-6)


@pytest.mark.parametrize("edits", [[], SEQUENTIAL], ids=["single", "sequential"])
def test_the_error_at_its_least_favourable(edits):
    strategy = example(NAME, *edits)
    assert gmcp.verify(strategy).largest_size == approx(0.025, rel=1e-6)
    branching = Branching(strategy)
    mean = round(1.645 - branching.worst(branching.level)[0], 3)
    # The sequence's second test against one of the pair, and then every hypothesis true.
    worst = {"hr_PFS2": 0.01, "hr_OS2": 1, "hr_PFS3": 1, "hr_OS3": 0.01}
    for truth, least in [(worst, 0.0243), (dict.fromkeys(worst, 1), 0.015)]:
        null = example(NAME, *edits, mean_X=mean, futility=-9, **truth)
        assert least < gmcp.simulate(null, n=500_000).familywise_error < 0.0257


def test_the_power_by_integration():
    strategy = example(NAME)
    simulation, bound = gmcp.simulate(strategy, n=400_000), gmcp.boundaries(strategy, "PFS2")[0]
    mean = {"PFS2": 130, "PFS3": 200}
    mean = {name: -math.log(0.6) * math.sqrt(events / 4) for name, events in mean.items()}
    r, h = math.sqrt(40 / 130), 1.645 - 1.6
    small = [below([x, mean["PFS2"] - bound.z], [[1, -r], [-r, 1]]) for x in (h, -1.6)]
    assert simulation.power["PFS2"] == approx(small[0] - small[1], abs=0.0025)
    # Holm's test rejects both if both pass the whole level, and not both fail half of it.
    r, means = math.sqrt(40 / 200), np.array([mean["PFS3"], -math.log(0.7) * math.sqrt(75)])
    matrix, half = [[1, r, 0.2], [r, 1, 0.5], [0.2, 0.5, 1]], norm.isf(bound.p / 2)

    def above(a, b):
        return below([-h, *(means - [a, b])], matrix)

    survival = above(-9, half) + above(half, bound.z) - above(half, half)
    assert simulation.power["OS3"] == approx(survival, abs=0.0025)
    design = designed(strategy, n=100)
    assert simulation.outcomes["Futility"] == approx(design["paths"][0]["chance"], abs=0.0015)
    assert simulation.averages["Patients"] == approx(
        design["overall"][0]["expected_patients"], abs=1
    )


def test_the_size_for_a_chance_of_success():
    found = designed(example(NAME), success="any", target=0.9, n=10_000)["success"]
    assert found["planned_chance"] < 0.83 and found["chance"] == approx(0.9, abs=0.003)
    assert found["sizes"]["OS3"]["total"] == math.ceil(300 * found["factor"])


def test_simulated_trials_get_the_decisions_of_a_run():
    strategy = example(NAME, hr_PFS3=0.72, hr_OS3=0.78, futility=0.5)
    generator = setting_of(strategy).generator
    data, trials = (f(np.random.default_rng(2), 25) for f in (generator.draw, Plan(generator).run))
    for trial in range(25):
        statistic = data.untested["X"][0, trial]
        taken = ["PFS3", "OS3"] if statistic > 1.645 else ["PFS2", "OS2"] * int(statistic > 0.5)
        z = dict(zip(strategy.hypotheses, data.z[:, trial], strict=True))
        results = {"X": {"interim": {"z": statistic}}} | {h: norm.sf(z[h]) for h in taken}
        decisions = gmcp.run(strategy, results, benefit="higher").decisions.values()
        assert [d.status == "rejected" for d in decisions] == list(
            trials.rejected_at[:, trial] != NEVER
        )
        assert all(d.status != "pending" for d in decisions)
        assert all(
            (d.adjusted_p.high <= 0.025) == bool(d.rejected_at) for d in decisions if d.adjusted_p
        )
    assert (trials.rejected_at != NEVER).any(axis=1).all()


def test_the_stop_is_not_binding():
    strategy = example(NAME)
    stopped = scenario(strategy, "z of X = -1")
    assert (stopped.early_stop.cause, stopped.interim.binding) == ("futility", False)
    assert {d.status for d in stopped.decisions.values()} == {"not tested"}
    overruled = scenario(strategy, "z of X = -1, PFS2 = 0.001, PFS3 = 0.0001")
    assert (overruled.rejected, overruled.interim.taken) == (["PFS2"], ("PFS2", "OS2"))
    assert "PFS3 has a result" in overruled.warnings[-1]


def test_a_stop_in_the_integrals():
    stop = ('  "Expand"', '  stop when z of X < 1\n  "Expand"')
    strategy = example("two_in_one", stop, ("z mean_X", "z mean_X, 90 patients"))
    (overall,), simulation = designed(strategy)["overall"], gmcp.simulate(strategy, n=400_000)
    assert overall["power"] == approx(simulation.any, abs=0.002) and simulation.any < 0.78
    assert overall["expected_patients"] == approx(simulation.averages["Patients"], abs=1)


def test_the_order_in_place_of_the_values():
    strategy = example("two_in_one", ORDER, ("assume {", f"assume {{\n{VALUES}"))
    assert gmcp.boundaries(strategy, "Z")[0].p == 0.025 and gmcp.verify(strategy).passed
    assert designed(strategy)["overall"][0]["power"] == approx(0.8280, abs=5e-5)
    assert gmcp.simulate(strategy).any == approx(0.8280, abs=0.004)
    turned = example("two_in_one", (VALUES, "correlation Z, X <= correlation X, Y"))
    assert turned.fingerprint == strategy.fingerprint != example("two_in_one").fingerprint
    with pytest.raises(gmcp.GmcpError, match="need the correlation of X with Y"):
        gmcp.simulate(turned)


def test_the_weights_of_two_branches_are_not_searched_as_one_graph():
    with pytest.raises(gmcp.GmcpError, match="2-in-1 design is not offered"):
        gmcp.optimise(example(NAME))


def test_nested_sizes_give_the_correlations():
    strategy = example("two_in_one", (VALUES, "shared X, Y, Z at interim (44 events)"))
    assert dict(strategy.decision.correlations) == approx({"Y": 0.5**0.5, "Z": (44 / 331) ** 0.5})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A <-> B", "A -> Y", "never tested in the same trial"),
        ("A { weight 1/2 }", "A { weight 1 }", "A and B sum to 3/2"),
        ("X, Y, A, B = 0.5", "X, Y >= correlation X, A, B", "the order alone"),
        ("X, Y, A, B = 0.5", "X, Y, A = 0.9; correlation X, B = 0.9; correlation A, B = 0", "fit"),
        ("{ continue", "{ stop when z of X > 3; continue", "this form is not offered"),
        ("A, B when", "A, B, Y when", "this form is not offered"),
        ("correlation X, Y, A, B = 0.5", "shared X, Y at interim (9 events)", "not a part"),
    ],
)
def test_what_is_refused(old, new, message):
    with pytest.raises(gmcp.StrategyError, match=message):
        gmcp.loads(ONE_AGAINST_TWO.replace(old, new) + ADJUST)
