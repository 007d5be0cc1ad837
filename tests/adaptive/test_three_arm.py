"""Asikanius et al. (2015). Lists are in the order AC, AB, BC."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import gmcp
from gmcp.methods.weighting.global_tests import chi_squared_bound
from gmcp.planning.generators import patients as logrank
from gmcp.planning.generators.patients import Patients, entry_times
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import column, designed, example, scenario

PAIRS = ["AC", "AB", "BC"]
N = 30_000


def powers(strategy, n=N):
    simulation = gmcp.simulate(strategy, n=n)
    return [simulation.power[name] for name in PAIRS], simulation


@pytest.mark.parametrize(
    ("name", "events", "months"),
    [
        ("three_arm_separate", [111, 136, 349], [34.434, 39.174, None]),
        ("three_arm_bonferroni", [136, 181, 465], [21.384, 24.300, 90.122]),
        ("three_arm", [111, 136, 349], [18.567, 19.413, 47.230]),
    ],
)
def test_events_and_cutoffs(name, events, months):
    rows = designed(example(name))["comparisons"]
    assert column(rows, "events_needed") == events
    assert column(rows, "months_needed") == approx(months, abs=5e-4)


@pytest.mark.parametrize(
    ("events", "month", "expected"),
    [(349, 47.230, [274.54, 302.18]), (350, 47.440, [275.22, 302.84])],
)
def test_one_cutoff(events, month, expected):
    design = designed(example("three_arm_one_cutoff", events_BC=events))
    assert column(design["analyses"], "months") == approx([month], abs=5e-4)
    assert column(design["comparisons"], "expected_events") == approx([*expected, events], abs=5e-3)
    if events == 349:
        assert column(design["comparisons"], "formula_power") == approx([1, 0.987, 0.8], abs=1e-3)
    else:
        assert design["analyses"][0]["all_events"] == approx(464.03, abs=5e-3)


def test_the_gate_and_the_raised_target():
    analyses = designed(example("three_arm"))["analyses"]
    assert analyses[0]["all_events"] == approx(184.23, abs=5e-3)
    assert analyses[2]["months"] == approx(50.981, abs=5e-4)


def test_uniform_entry_adds_half_a_month():
    rows = designed(example("three_arm", (" in monthly batches", "")))["comparisons"]
    assert column(rows, "months_needed") == approx([19.067, 19.913, 47.730], abs=0.01)


def test_gated_power_at_one_cutoff():
    # The paper prints 0.980 for AB, which is not reproduced.
    assert powers(example("three_arm_one_cutoff"))[0] == approx([1.000, 0.989, 0.800], abs=0.005)


def test_gated_power_at_three_cutoffs():
    # The paper prints 0.807 and 0.809 for AB: see the next test.
    gated, simulation = powers(example("three_arm"))
    assert gated == approx([0.974, 0.822, 0.800], abs=0.005)
    ungated = [simulation.outcomes[f"{name} crosses, gate aside"] for name in PAIRS]
    assert ungated == approx([0.988, 0.830, 0.817], abs=0.005)
    assert simulation.averages["Months to third"] == approx(50.98, abs=0.2)


def test_the_published_power_of_ab_is_that_at_the_gate():
    at_gate = example(
        "three_arm",
        ("at second (events_AB events)", "at first"),
        ("at third (events_BC events)", "at first"),
        ("at first (events_AC events)", "at first"),
        ("BC\n  at first", "BC\n  at first (185 events)"),
        ("second: z", "first: z"),
        ("third: z", "first: z"),
    )
    simulation = powers(at_gate)[1]
    found = simulation.outcomes["AB crosses, gate aside"], simulation.power["AB"]
    assert found == approx((0.809, 0.807), abs=0.005)


@pytest.mark.parametrize(("name", "events"), [("three_arm", 366), ("three_arm_one_cutoff", 350)])
def test_events_for_gated_power(name, events):
    """The tests above show the power at the published events, and this one the search."""
    (found,) = designed(example(name), success="BC", n=2000)["simulated"]
    needed = found["events_needed"]
    short, enough = (powers(example(name, events_BC=k), 2000)[0][2] for k in (needed - 1, needed))
    assert short < 0.8 <= enough == found["power"]
    # An event adds about 0.001 to the power.
    assert needed == approx(events, abs=3 * found["standard_error"] / 0.001)


def test_the_size_for_a_chance_of_all_three():
    found = designed(example("three_arm"), success="all", target=0.8, n=1000)["success"]
    factor = found["factor"]
    events = {f"events_{h}": found["sizes"][h]["total"] for h in PAIRS}
    edit = "accrual 20 per", f"accrual {20 * factor:.3f} per"
    larger = example("three_arm", edit, monthly_entry=round(40 * factor, 3), **events)
    assert found["planned_chance"] < 0.7
    assert gmcp.simulate(larger, n=3000).all == approx(0.8, abs=0.045)


@pytest.mark.parametrize(
    ("medians", "error"), [((12, 12, 12), 0.041), ((12, 12, 27), 0.050), ((12, 20, 20), 0.042)]
)
def test_familywise_error(medians, error):
    strategy = example(
        "three_arm", **dict(zip(["median_A", "median_B", "median_C"], medians, strict=True))
    )
    simulation = gmcp.simulate(strategy, n=N)
    assert simulation.familywise_error == approx(error, abs=0.003)


@pytest.mark.parametrize("name", ["three_arm_bonferroni", "three_arm_one_cutoff"])
@pytest.mark.parametrize("median_c", [12, 27])
def test_the_other_strategies_hold_their_error(name, median_c):
    simulation = gmcp.simulate(example(name, median_B=12, median_C=median_c), n=5000)
    assert 0.01 < simulation.familywise_error < 0.05 + 0.009


def null_statistics(name, gates):
    """By (hypothesis, analysis), z in 20,000 trials of three arms that are alike: of each pair
    at its own analysis, and of the gate at those given."""
    strategy = example(name, median_B=12, median_C=12)
    (trial,) = setting_of(strategy).generator.trials
    wanted = [(pair, strategy.node(pair).looks[0].analysis) for pair in PAIRS]
    found = {key: [] for key in wanted + [("ABC", analysis) for analysis in gates]}
    random, entries = np.random.default_rng(1), dict(entry_times(trial))
    for _ in range(40):
        patients = Patients(trial, entries, random, 500)
        cuts = {analysis: patients.cut(analysis) for analysis in trial.analyses}
        for (hypothesis, analysis), blocks in found.items():
            blocks.append(patients.z(hypothesis, cuts[analysis]))
    z = np.array([np.concatenate(blocks) for blocks in found.values()])
    return z[: len(PAIRS)], z[len(PAIRS) :]


def test_retrying_the_gate_would_inflate_the_error():
    """Which is why the compiler allows the gate one look."""
    pairs, gates = null_statistics("three_arm", [0, 1, 2])
    errors = (gates.max(axis=0) > 1.96) & (abs(pairs).max(axis=0) > 1.96)
    assert errors.mean() == approx(0.075, abs=0.005)


def test_the_control_is_two_sided_only():
    pairs, (gate,) = null_statistics("three_arm_one_cutoff", [0])
    assert np.mean((gate > 1.96) & (pairs.max(axis=0) > 1.96)) == approx(0.030, abs=0.003)


def test_separate_trials_control_no_familywise_error():
    strategy = example("three_arm_separate", median_B=12, median_C=12, events_BC=200)
    assert [warning.code for warning in strategy.warnings] == ["no-familywise-control"]
    assert gmcp.simulate(strategy, n=20_000).familywise_error == approx(1 - 0.95**3, abs=0.008)
    never = gmcp.simulate(example("three_arm_separate"), n=1000)
    assert never.power["BC"] == 0
    assert "BC is not expected to reach 349 events" in never.notes[0]


def test_worked_examples():
    assert [case.result.rejected for case in gmcp.replay(example("three_arm")).cases] == [
        ["ABC", "AC", "BC"],
        [],
    ]
    bonferroni = example("three_arm_bonferroni")
    assert gmcp.replay(bonferroni).cases[0].result.rejected == ["AC"]
    assert gmcp.boundaries(bonferroni, "AB")[0].z == approx(2.394, abs=5e-4)


def test_the_gate_s_critical_value():
    assert chi_squared_bound(example("three_arm"), "ABC") == (2, approx(5.9915, abs=5e-5))
    assert chi_squared_bound(example("three_arm"), "AC") is None


def test_a_chisq_and_its_p_value_must_agree():
    strategy = example("three_arm")
    for p in (0.0273, 0.028, 0.03, "<.05"):
        assert gmcp.run(strategy, {"ABC": {"first": {"chisq": 7.2, "p": p}}}).rejected == ["ABC"]
    with pytest.raises(gmcp.ResultsError, match=r"chisq of 5\.1 on 2 df gives p = 0\.07808"):
        gmcp.run(strategy, {"ABC": {"first": {"chisq": 5.1, "p": 0.001}}})


def test_the_whole_trial_may_stop_on_the_conditional_power_of_a_pair():
    own = "futility at interim when hazard ratio > 0.9"
    rule = "decide at interim { stop when conditional power of BC < 20%; continue otherwise }"
    bound = "futility at interim when conditional power < 20%"
    unused = [(f"estimate of BC = {ratio}, ", "") for ratio in (0.72, 0.955)]
    stops = example("three_arm_interim", (own, ""), ("assume {", rule + "\nassume {"), *unused)
    futile = example("three_arm_interim", (own, bound), *unused)
    ours, theirs = (gmcp.simulate(each, n=1000, seed=1) for each in (stops, futile))
    assert ours.power == theirs.power
    assert ours.stopped_for["futility"] == theirs.stopped_for["futility"]
    assert ours.stopped_for["futility"]["interim"] > 0.03
    assert [check.met for check in gmcp.replay(stops).cases[1].result.futility] == [True, True]
    assert gmcp.verify(stops).verdict == "verified"


def test_what_the_arms_cannot_honour_is_refused():
    margin = ("compares C with A", "compares C with A; margin 1.2")
    with pytest.raises(gmcp.StrategyError, match="imply a third only if they are equalities"):
        example("three_arm", margin)
    with pytest.raises(gmcp.GmcpError, match="AC has a margin"):
        gmcp.design(example("three_arm_bonferroni", margin))
    gmcp.design(example("three_arm", ("compares C with A", "compares C with A; allocation 2:1")))
    with pytest.raises(gmcp.GmcpError, match="its arms have 2:1"):
        gmcp.design(example("three_arm", ("with A", "with A; allocation 3:1")))


def test_simulated_cutoffs_with_dropout_and_another_allocation():
    strategy = example("three_arm", dropout_hazard=0.1, part_A=2, events_BC=200)
    months = gmcp.simulate(strategy, n=1000).averages
    expected = column(designed(strategy)["analyses"], "months")
    assert [months[f"Months to {at}"] for at in strategy.analyses] == approx(expected, abs=0.15)
    doubtful = gmcp.simulate(example("three_arm", dropout_hazard=0.14), n=200)
    assert list(doubtful.averages) == ["Months to first", "Months to second"]


def test_a_pair_that_matures_first_waits_for_the_gate():
    strategy = gmcp.loads("""alpha 0.05 two-sided; analyses early, late
        hypothesis G { intersection of A, B; at late }
        hypothesis A { at early }; hypothesis B { at late }""")
    assert scenario(strategy, "A = 0.001").decisions["A"].status == "pending"
    assert scenario(strategy, "A = 0.001, G = 0.04, B = 0.2").decisions["A"].rejected_at == "late"


def test_four_arms_are_allowed_with_every_intersection():
    pairs = ["AB", "AC", "AD", "BC", "BD", "CD"]
    sets = ["AB, AC", "AB, AD", "AC, AD", "BC, BD", "AB, CD", "AC, BD", "AD, BC", "AB, AC, AD"]
    lines = ["alpha 0.05 two-sided", "arms A, B, C, D"]
    lines += [
        f"hypothesis {p} {{ compares {p[0]} with {p[1]}; at final (150 events) }}" for p in pairs
    ]
    lines += [f"hypothesis I{i} {{ intersection of {members} }}" for i, members in enumerate(sets)]
    truth = (
        "assume { accrual 400 patients over 1 year; A, B: median 6 months; C, D: median 18 months }"
    )
    simulation = gmcp.simulate(gmcp.loads("\n".join([*lines, truth])), n=10_000)
    assert simulation.true_nulls == ("AB", "CD")
    assert 0.035 < simulation.familywise_error < 0.056
    with pytest.raises(gmcp.StrategyError, match="AD and BC can be true"):
        gmcp.loads("\n".join(line for line in lines if "AD, BC" not in line))


def test_the_vectorised_log_rank_test_against_scipy_and_the_formula():
    random = np.random.default_rng(5)
    times = random.exponential(size=(3, 90)).astype(np.float32)
    event, arm = random.random((3, 90)) < 0.7, np.repeat(np.arange(3, dtype=np.uint32), 30)
    z = logrank.pair_z(*logrank.scores(times[:, :60].copy(), event[:, :60], arm[:60], 2))
    chi_squared = logrank.chi_squared(*logrank.scores(times, event, arm, 3))
    for i in range(3):
        samples = [
            stats.CensoredData.right_censored(times[i, arm == a], ~event[i, arm == a])
            for a in (0, 1)
        ]
        assert z[i] == approx(-stats.logrank(*samples).statistic, abs=1e-5)
        score, variance = np.zeros(3), np.zeros((3, 3))
        for j in np.flatnonzero(event[i]):
            shares = np.bincount(arm[times[i] >= times[i, j]], minlength=3) / np.sum(
                times[i] >= times[i, j]
            )
            score += np.eye(3)[arm[j]] - shares
            variance += np.diag(shares) - np.outer(shares, shares)
        assert chi_squared[i] == approx(
            score[1:] @ np.linalg.solve(variance[1:, 1:], score[1:]), rel=1e-4
        )
    assert math.isclose(
        stats.chi2.sf(7.2, 2), gmcp.replay(example("three_arm")).cases[0].result.steps[0].p.high
    )
