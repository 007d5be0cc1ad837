"""Combination tests of several arms: selection, several decisions, Dunnett's and Fisher's tests.

tests/validation holds them against rpact's decisions.
"""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import gmcp
from gmcp.engine.batch.course import conduct
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import NEVER
from gmcp.methods.combination import fisher
from gmcp.methods.local_tests.dunnett import Dunnett
from gmcp.numerics.normal.joint_p import joint_p_values
from gmcp.planning.simulate import setting_of
from gmcp.qualification.cases import arms_text
from gmcp.tables.blank import blank_rows
from tests.support import EXAMPLES

TWO = "A1 (100 patients), A2 (200 patients); spend obrien_fleming"
EARLY = """
alpha 0.025 one-sided
analyses one, two, three
arms A, B, Control; allocation 1:1
combine stages by fisher
every hypothesis { at one (100 patients), two (200 patients), three (400 patients) }
hypothesis A1 { compares A with Control; weight 1/2 }
hypothesis B1 { compares B with Control; weight 1/2 }
hypothesis A2 & A3 { compares A with Control }
hypothesis B2 & B3 { compares B with Control }
statistic XA compares A with Control
statistic XB compares B with Control
A1 -> A2; B1 -> B2; A2 -> B1; B2 -> A1
test A1, B1 with hochberg
decide at one { stop when z of best < 0; continue with best of XA, XB otherwise }
decide at two { drop A2 when z of A1 < 1; drop B when z of B1 < 1 or z of XB < 0 }
assume { A1, A2, A3: power 90%; B1, B2, B3: power 80%; XA: power 60%; XB: power 50% }
"""


def text(name):
    return (EXAMPLES / f"{name}.gmcp").read_text(encoding="utf-8")


def within(figure, expected, *trials):
    spread = math.sqrt(expected * (1 - expected) * sum(1 / n for n in trials))
    return abs(figure - expected) < 3.5 * spread + 1e-4


@pytest.mark.parametrize(
    "source", [text("seamless"), text("multi_arm_multi_stage"), EARLY], ids=len
)
def test_a_run_that_follows_its_advice_decides_as_the_simulator_does(source):
    strategy, count = gmcp.loads(source), 5
    data = setting_of(strategy).generator.draw(np.random.default_rng(5), count)
    simulated = conduct(Decider(strategy), data).rejected_at
    assert (simulated != NEVER).any()
    for trial in range(count):
        results, going = {name: {} for name in data.untested}, strategy.hypotheses
        for k, at in enumerate(strategy.analyses):
            for name, z in data.untested.items():
                if name in strategy.hypotheses and name not in going:
                    results[name][at] = "dropped"
                elif k < len(z):
                    results[name][at] = {"z": z[k, trial], "benefit": "higher"}
            result = gmcp.run(strategy, results)
            going = result.interim.continues
        times = zip(strategy.hypotheses, simulated[:, trial], strict=True)
        expected = {name: strategy.analyses[at] for name, at in times if at != NEVER}
        assert {name: result.decisions[name].rejected_at for name in result.rejected} == expected


def test_a_gate_is_a_chain_of_hypotheses_that_require_each_other():
    head = "alpha 0.025 one-sided; analyses a, b; combine stages by inverse_normal\n"
    head += "every hypothesis { at a (0.5), b (1); spend pocock }; hypothesis C { weight 1/2 }\n"
    gate = gmcp.loads(head + "hypothesis B | A { weight 1/2 }; B <-> C")
    chain = "hypothesis B { requires A }; hypothesis A { weight 1/2 }; A -> B -> C -> A"
    chain = gmcp.loads(head + chain)
    rng = np.random.default_rng(1)
    z, leaves = rng.normal(1.8, 1, (6, 3000)), np.where(rng.random((3, 3000)) < 0.2, 1, NEVER)
    leaves[1] = leaves[2]
    first, second = (
        Decider(s).decide(z, leaves.astype(np.int8)).rejected_at for s in (gate, chain)
    )
    assert (first == second).all()
    assert (first != NEVER).any(axis=1).all()


def test_a_hypothesis_that_waits_for_another_lends_it_nothing():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b; combine stages by inverse_normal\n"
        "every hypothesis { weight 1/2; at a (0.5, futility only), b (1) }\n"
        "hypothesis P; hypothesis S { requires P }; P <-> S"
    )
    result = gmcp.run(strategy, {"P": [0.075, 0.075], "S": [0.0001, 0.0001]})
    assert result.rejected == []
    assert "P" in result.decisions["S"].reason
    assert gmcp.run(strategy, {"P": [0.03, 0.03], "S": [0.05, 0.05]}).rejected == ["P", "S"]


def test_the_table_of_dunnett_p_values_agrees_with_the_integrals():
    p = ndtr(-np.random.default_rng(1).uniform(-3, 6, (3, 80)))
    weights = np.array([[1 / 3] * 3, [0.5, 0.1, 0.2], [0, 0.5, 0.5]])
    loadings = np.array([0.5, 0.7, 0.8])
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    exact = np.hstack([joint_p_values(weights, half, matrix) for half in np.hsplit(p, 2)])
    assert joint_p_values(weights, p, matrix) == pytest.approx(exact, rel=1e-6)


def test_the_best_arms_go_on_with_all_their_hypotheses():
    strategy = gmcp.loads(text("seamless"), parameters={"keep": 1})
    p = dict.fromkeys(strategy.hypotheses, 0.3) | {"M1": 0.1, "L2": 0.0001}
    result = gmcp.run(strategy, {name: {"selection": value} for name, value in p.items()})
    assert set(result.interim.continues) == {"M1", "M2", "M3"}


def test_statistics_choose_an_arm_before_its_hypotheses_have_results():
    given = {name: {"one": {"z": z, "benefit": "higher"}} for name, z in (("XA", 1), ("XB", 2))}
    result = gmcp.run(gmcp.loads(EARLY), given)
    assert set(result.interim.continues) == {"B1", "B2", "B3"}
    assert result.decisions["B1"].status == "pending"


def test_each_decision_is_reported_and_the_selection_bias_is_told():
    (case,) = gmcp.replay(gmcp.loads(text("multi_arm_multi_stage"))).cases
    told = case.result.to_dict()
    assert [report["continues"] for report in told["interims"]] == [["HB", "HC"], ["HC"]]
    assert told["interim"] == told["interims"][-1]
    assert any("HC" in note and "biased by the selection" in note for note in told["notes"])


def test_more_than_eight_hypotheses():
    names = [f"H{i}" for i in range(1, 13)]
    strategy = gmcp.loads(arms_text(12, TWO, test="simes"))
    results = {name: [0.5, "dropped"] for name in names} | {"H3": [0.001, 0.001]}
    result = gmcp.run(strategy, results)
    assert result.rejected == ["H3"]
    assert result.decisions["H3"].intersection == tuple(names)
    assert result.combined[0].stage_p == pytest.approx(0.012)
    assert len(result.combined) < 60
    with pytest.raises(gmcp.GmcpError, match="524,287 intersections"):
        gmcp.loads(arms_text(19, TWO, test="bonferroni"))


@pytest.mark.parametrize(
    "change",
    [
        ("inverse_normal", "fisher"),
        ("best keep", "best 1"),
        ("allocation 1:1", "allocation 1:2"),
        ("of L1, M1, H1", "of L2, M2, H2"),
        ("compares Low with Placebo", "compares Low with Placebo; allocation 2:1"),
    ],
)
def test_what_changes_the_design_changes_the_fingerprint(change):
    # In patients, one arm's allocation could not change without its looks.
    source = text("seamless").replace(" patients", " information")
    assert gmcp.loads(source).fingerprint != gmcp.loads(source.replace(*change)).fingerprint


def test_the_blank_table_says_what_its_columns_hold_and_is_read_back():
    strategy = gmcp.loads(arms_text(2, TWO))
    header, *rows = blank_rows(strategy)
    filled = [dict(zip(header, row, strict=True)) for row in rows]
    for row, total in zip(filled, (120, 120, 240, 240), strict=True):
        row |= {"stage_p": 0.02, "cumulative_total_patients": total}
        row |= {"cumulative_patients_treatment": 30 if total == 120 else 120}
        row |= {"cumulative_patients_control": 90 if total == 120 else 120}
    result = gmcp.run(strategy, filled)
    # The stages are 30 : 90 and 90 : 30.
    for look, r in zip(result.combined, (0.25, 0.75), strict=False):
        own = joint_p_values(
            np.full((1, 2), 0.5), np.full((2, 1), 0.02), np.array([[1, r], [r, 1]])
        )
        assert look.stage_p == pytest.approx(own[0, 0])
    assert not any("planned allocation" in note for note in result.notes)


# Repeated confidence bounds


def bounds_of(strategy, means, shift=0.0, se=0.2):
    results = {
        f"H{i}": [
            "dropped" if x is None else {"estimate": x - shift, "se": se, "benefit": "higher"}
            for x in own
        ]
        for i, own in enumerate(means, 1)
    }
    return gmcp.run(strategy, results)


def test_a_repeated_bound_by_hand():
    """Bonferroni triples the first stage's p-value, and the arm is alone in the second."""
    strategy = gmcp.loads(arms_text(3, TWO, test="bonferroni"))
    result = bounds_of(strategy, [(0.6, 0.5), (0.1, None), (0.2, None)])
    bound = result.decisions["H1"].confidence
    first, second = -ndtri(3 * ndtr((bound.lower - 0.6) / 0.2)), (0.5 - bound.lower) / 0.2
    assert (first + second) / math.sqrt(2) == pytest.approx(1.968596, abs=1e-5)
    assert bound.estimate == pytest.approx(0.55)
    assert result.decisions["H2"].confidence.lower < -0.5


@pytest.mark.parametrize("method", ["inverse_normal", "fisher"])
def test_shifted_to_its_bound_the_best_arm_is_just_rejected(method):
    strategy = gmcp.loads(arms_text(3, TWO, method=method))
    means = [(0.4, 0.7), (-2, None), (-2, None)]
    bound = bounds_of(strategy, means).decisions["H1"].confidence.lower
    assert bounds_of(strategy, means, bound - 1e-4).rejected == ["H1"]
    assert bounds_of(strategy, means, bound + 1e-4).rejected == []


def test_cumulative_estimates_give_the_same_bound():
    strategy = gmcp.loads(arms_text(2, TWO))
    rows = [
        {"hypothesis": name, "analysis": at, "cumulative_estimate": x, "se": se, "patients": n}
        for name, at, x, se, n in [
            ("H1", "A1", 0.6, 0.2, 100),
            ("H1", "A2", 0.55, 0.2 / math.sqrt(2), 200),
            ("H2", "A1", 0.1, 0.2, 100),
            ("H2", "A2", 0.1, 0.2 / math.sqrt(2), 200),
        ]
    ]
    ours = gmcp.run(strategy, rows).decisions["H1"].confidence.lower
    by_stage = bounds_of(strategy, [(0.6, 0.5), (0.1, 0.1)]).decisions["H1"].confidence.lower
    assert ours == pytest.approx(by_stage)


# Error and power


NULL, HARM = 0.025, 1e-9


@pytest.mark.parametrize(
    ("name", "powers", "is_tight"),
    [
        (
            "seamless",
            dict.fromkeys(["L1", "L2", "L3", "M1", "M2", "M3", "H1", "H2", "H3"], NULL),
            False,
        ),
        ("seamless", dict.fromkeys(["L2", "L3", "M2", "M3", "H2", "H3"], NULL), False),
        # One true hypothesis, in an arm that always goes on, has all of alpha.
        ("seamless", {"L1": HARM, "H1": NULL}, False),
        ("seamless", {"L1": 0.999999, "H3": NULL}, True),
        ("multi_arm_multi_stage", {"HA": NULL, "HB": NULL, "HC": NULL}, False),
        ("multi_arm_multi_stage", {"HA": NULL, "HB": NULL}, False),
        ("multi_arm_multi_stage", {"HA": NULL}, True),
    ],
)
def test_the_familywise_error_where_the_other_effects_are_overwhelming(name, powers, is_tight):
    strategy, n = gmcp.loads(text(name)), 8000 if name == "seamless" else 40_000
    powers = dict.fromkeys(strategy.hypotheses, 1 - 1e-15) | powers
    error = gmcp.simulate(strategy, power=powers, n=n).familywise_error
    assert 0.018 * is_tight < error < 0.025 + 3 * math.sqrt(0.025 / n)


@pytest.mark.parametrize("spend", ["", "; spend pocock"])
@pytest.mark.parametrize("test", ["dunnett", "simes"])
def test_fisher_spends_all_of_alpha_and_is_verified(spend, test):
    looks = "A1 (0.3), A2 (0.6), A3 (1)" + spend
    strategy = gmcp.loads(arms_text(2, looks, method="fisher", test=test))
    found = gmcp.verify(strategy)
    assert found.passed
    assert found.to_dict()["largest_size"] == pytest.approx(0.025, abs=1e-8)
    if test == "dunnett":
        # The first intersection's test is exact, and an overwhelming H2 leaves H1's own.
        error = gmcp.simulate(strategy, power=[0.025, 1 - 1e-12], n=60_000).familywise_error
        assert within(error, 0.025, 60_000)


def test_verify_finds_wrong_products_and_wrong_correlations(monkeypatch):
    strategy = gmcp.loads(arms_text(3, "A1 (0.5), A2 (1)", method="fisher"))
    limits, matrix = fisher._equal_limits, Dunnett.stage_matrix
    with monkeypatch.context() as patch:
        patch.setattr(fisher, "_equal_limits", lambda *a: [x - 0.001 for x in limits(*a)])
        assert not gmcp.verify(strategy).passed
    monkeypatch.setattr(Dunnett, "stage_matrix", lambda *a: matrix(*a) ** 0.9)
    assert not gmcp.verify(strategy).passed


def test_power_against_rpact():
    """tests/reference/multi_arm.R, with 4,000 trials of rpact 3.3.4."""
    rule = "decide at A1 { continue with best 2 of H1, H2, H3 }\nassume { H1: difference 0.15, sd 1"
    rule += "; H2: difference 0.3, sd 1; H3: difference 0.35, sd 1 }"
    best = arms_text(3, "A1 (120 patients), A2 (300 patients)", method="fisher", rest=rule)
    for source, chances in [
        (text("multi_arm_multi_stage"), (0.8595, 0.0195, 0.298, 0.8465)),
        (best, (0.74675, 0.09975, 0.4975, 0.6475)),
    ]:
        found = gmcp.simulate(gmcp.loads(source), n=50_000)
        for ours, theirs in zip([found.any, *found.power.values()], chances, strict=True):
            assert within(ours, theirs, 50_000, 4000)
    # gmcp ends the trial once the arms kept are rejected. rpact does so only once all three are.
    assert 510 - 270 * found.all == pytest.approx(498.66, abs=3)
    assert found.averages["Patients"] == pytest.approx(510 - 270 * found.stopped["A1"])


def test_the_power_of_the_seamless_example_from_the_means_of_its_arms():
    """By a plain closed test of all 511 intersections, which shares no code with gmcp."""
    n, rng, sizes = 2500, np.random.default_rng(3), np.array([60, 80, 80])
    effects = np.array([[0.15, 0.1, 0.05], [0.3, 0.3, 0.25], [0.35, 0.3, 0.25]])
    noise = rng.multivariate_normal(np.zeros(3), 0.5 + 0.5 * np.eye(3), (3, n, 4))
    z = (noise[:, :, :3] - noise[:, :, 3:]) / 2**0.5 + effects * (
        sizes[:, None, None, None] / 2
    ) ** 0.5
    p, first = ndtr(-z).reshape(3, n, 9), z[0, :, :, 0]
    worst, goes_on = first.argmin(axis=1), first.max(axis=1) >= 0
    control, masses = np.polynomial.hermite_e.hermegauss(40)
    grid = np.linspace(-6, 8, 1401)
    below = ndtr(grid[:, None] * 2**0.5 + control)

    @cache
    def weights(members):
        w, g = np.array([1 / 3, 0, 0] * 3), np.zeros((9, 9))
        for i in (0, 3, 6):
            others = [j for j in (0, 3, 6) if j != i]
            g[i, [*others, i + 1]], g[i + 1, i + 2], g[i + 2, others] = 1 / 3, 1, 1 / 2
        for j in set(range(9)) - set(members):
            w = w + w[j] * g[j]
            g = (g + np.outer(g[:, j], g[j])) / np.maximum(1 - g[:, j] * g[j], 1e-12)[:, None]
            np.fill_diagonal(g, 0)
            w[j] = g[j] = g[:, j] = 0
        return w

    @cache
    def stage_z(members, k):
        w, primaries = weights(members), [i for i in members if i % 3 == 0]
        q = [np.ones(n), *(p[k, :, i] / w[i] for i in members if i % 3 and w[i])]
        if primaries:
            # By symmetry they have equal weights.
            chances = 1 - below ** len(primaries) @ masses / masses.sum()
            largest = -ndtri(p[k][:, primaries].min(axis=1))
            q.append(np.interp(largest, grid, chances) / w[primaries].sum())
        return np.maximum(-ndtri(np.min(q, axis=0)), -8.2)

    rejected = np.array([goes_on & (worst != i // 3) for i in range(9)])
    for size in range(1, 10):
        for members in itertools.combinations(range(9), size):
            left = [tuple(i for i in members if i // 3 != arm) for arm in range(3)]
            later = (np.choose(worst, [stage_z(own, k) for own in left]) for k in (1, 2))
            sums = np.cumsum(sizes[:, None] ** 0.5 * [stage_z(members, 0), *later], axis=0)
            rejected[[*members]] &= (sums[1] >= 2.5787 * 140**0.5) | (sums[2] >= 1.9871 * 220**0.5)
    rejected = np.logical_and.accumulate(rejected.reshape(3, 3, n), axis=1).mean(axis=2)
    power = gmcp.simulate(gmcp.loads(text("seamless")), n=10_000).power
    for (arm, endpoint), theirs in np.ndenumerate(rejected):
        assert within(theirs, power[f"{'LMH'[arm]}{endpoint + 1}"], n, 10_000)


def test_the_size_for_a_target_chance_of_success():
    strategy = gmcp.loads(text("multi_arm_multi_stage"))
    sizing = gmcp.design(strategy, success="HC", target=0.9, n=8000).sizing
    assert 1.02 < sizing.factor < 1.3
    assert sizing.chance == pytest.approx(0.9, abs=0.003)


@pytest.mark.parametrize(
    ("second", "left"),
    [
        ({"A1": "dropped"}, {"A1", "A2", "A3"}),
        ({"A2": "dropped"}, {"A2"}),
        ({"A1": "dropped", "A2": 0.2}, {"A1"}),
    ],
    ids=["its primary", "a secondary", "it has a further result"],
)
def test_an_arm_leaves_with_its_primary(second, left):
    strategy = gmcp.loads(EARLY)

    def run(given):
        results = {name: {"one": 0.06} for name in strategy.hypotheses}
        for name, p in (given | dict.fromkeys(("B1", "B2", "B3"), 0.01)).items():
            results[name]["two"] = p
        return gmcp.run(strategy, results)

    short, full = run(second), run(second | dict.fromkeys(left, "dropped"))
    note = next(note for note in short.notes if "dropped from two on" in note)
    assert {name for name in strategy.hypotheses if name in note} == left
    assert repr(short.decisions) == repr(full.decisions)


def test_unequal_arms_count_their_own_patients_against_one_control(tmp_path):
    source = """alpha 0.025 one-sided; analyses a, b; arms A, B, C; combine stages by fisher
        every hypothesis { weight 1/2; higher is better }
        hypothesis HA { compares A with C; allocation 1:2; at a (60 patients), b (240 patients) }
        hypothesis HB { compares B with C; allocation 1:1; at a (80 patients), b (320 patients) }
        test HA, HB with dunnett
        decide at a { continue with best }
        assume { HA, HB: difference 0.01, sd 1 }"""
    found = gmcp.simulate(strategy := gmcp.loads(source), n=4000)
    a, b = (found.outcomes[f"{name} is the best"] for name in ("HA", "HB"))
    expected = 100 + a * (60 + 120) + b * (120 + 120)
    assert found.averages["Patients"] == pytest.approx(expected, rel=0.02)
    gmcp.report(gmcp.bounds(strategy), tmp_path / "bounds.md")
    assert "Critical product" in (tmp_path / "bounds.md").read_text(encoding="utf-8")
    with pytest.raises(gmcp.StrategyError, match="the same controls"):
        gmcp.loads(source.replace("(80 p", "(60 p").replace("(320 p", "(240 p"))
