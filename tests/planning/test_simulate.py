import json
import math
import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

import gmcp
from gmcp.cli import output
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import Data, statistics
from gmcp.model.assumptions import Assumptions
from gmcp.model.dependence import Dependence
from gmcp.planning.blocks import Drawn, Plan, Sampling, run_plans
from gmcp.planning.generators.normal import NormalStatistics, correlation_matrix
from gmcp.planning.simulate import Setting, setting_of, simulate
from gmcp.planning.truth import assumptions_of
from gmcp.qualification.cases import strategy_text
from tests.support import EXAMPLES, YUAN, cli, reference

ONE = "alpha 0.025 one-sided; hypothesis H { weight 1 }\n"
PAIR = "alpha 0.025 one-sided; hypothesis A { weight 1/2 }; hypothesis B { weight 1/2 }; A <-> B\n"
BONFERRONI_CASES = [c for c in reference("power")["cases"] if c["tests"] == ["bonferroni"]]
GRAPHS = [s for s in map(gmcp.load, sorted(EXAMPLES.glob("*.gmcp"))) if not s.is_adaptive]


def near(found, expected, n):
    return abs(found - expected) <= 4 * math.sqrt(expected * (1 - expected) / n)


@pytest.mark.parametrize("case", BONFERRONI_CASES, ids=lambda case: case["id"])
def test_the_power_that_graphicalmcp_gives(case):
    strategy, n = gmcp.loads(strategy_text(case)), case["n_sim"]
    found = gmcp.simulate(
        strategy, power=case["marginal_power"], correlation=case["sim_corr"], n=n
    ).to_dict()
    expected = [*case["power_local"], case["power_any"], case["power_all"]]
    for ours, theirs in zip(
        [*found["power"].values(), found["any"], found["all"]], expected, strict=True
    ):
        assert near(ours, theirs, n / 2)  # both are simulated
    error = math.sqrt(2) * found["standard_errors"]["expected_rejections"]
    assert abs(found["expected_rejections"] - case["expected_rejections"]) < 4 * error


@pytest.mark.parametrize("strategy", GRAPHS, ids=lambda s: s.file.rpartition("examples")[2][1:])
def test_the_familywise_error_in_every_null_configuration(strategy):
    alpha, names = float(strategy.alpha), list(strategy.hypotheses)
    nulls, decider = setting_of(strategy, power=alpha).generator, Decider(strategy)
    n, key = min(50_000, max(1000, 2_000_000 >> len(names))), ("familywise_error",)
    # False nulls that are always rejected pass on the most alpha.
    plans = [
        Plan(replace(nulls, drifts=dict(zip(names, drifts, strict=True))), decider)
        for drifts in product([0.0, 9.0], repeat=len(names))
    ]
    errors = [tally.mean(key) for tally in run_plans(plans, len(plans), Sampling(n, 1))]
    assert max(errors) <= alpha + 4 * math.sqrt(alpha / n)
    (again,) = run_plans([plans[np.argmax(errors)]], 1, Sampling(200_000, 2))
    assert 0.4 * alpha < again.mean(key) <= alpha + 3 * again.standard_error(key)


@pytest.mark.parametrize(("alpha", "sides"), [(0.025, "one"), (0.05, "two")])
@pytest.mark.parametrize("power", [None, 0.1, 0.9])
def test_power_is_that_of_one_test_at_the_full_alpha(alpha, sides, power):
    strategy = gmcp.loads(f"alpha {alpha} {sides}-sided; hypothesis H {{ weight 1 }}")
    found = gmcp.simulate(strategy, power={"H": power or alpha}, n=400_000)
    assert near(found.power["H"], power or alpha, found.n)
    assert found.true_nulls == (() if power else ("H",))
    assert found.familywise_error == (0 if power else found.any)


def test_the_example_agrees_with_integration():
    strategy = gmcp.load(YUAN)
    found = gmcp.simulate(strategy, n=500_000)
    exact = gmcp.design(strategy).blocks[0].hypotheses
    es, non_inferior = (exact[name].levels[0].power for name in ("Es", "Es'"))
    low, high = (row.by_look[0] for row in exact["S"].levels[:2])
    assert near(found.power["Es"], es, found.n)  # with one estimate, Es implies Es'
    assert near(found.stopped["interim"], 1 - non_inferior, found.n)
    early = es * high + (non_inferior - es) * low
    assert near(found.power_by_analysis["S"]["interim"], early, found.n)
    assert found.success == {"Non-inferior and safe": found.power["S"]}
    assert found.success_by_analysis == {"Non-inferior and safe": found.power_by_analysis["S"]}
    assert found.expected_rejections == pytest.approx(sum(found.power.values()))
    assert sum(found.power_by_analysis["S"].values()) == pytest.approx(found.power["S"])


def test_coprimaries_follow_the_bivariate_normal():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; hypothesis A & B { weight 1 }\n"
        "assume { A: power 90%; B: power 80%; correlation A, B = 0.6 }"
    )
    both = multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(ndtri([0.9, 0.8]))
    found = gmcp.simulate(strategy, n=400_000)
    assert near(found.all, both, found.n)
    assert found.any == found.all


def test_statistics_have_the_stated_moments_across_looks():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b; hypothesis B { weight 1/2 }\n"
        "hypothesis A { weight 1/2; at a (0.25), b (1); spend pocock }"
    )
    truth = assumptions_of(strategy, power={"A": 0.5, "B": 0.025}, correlation=0.6)
    z = NormalStatistics.of(strategy, truth).draw(np.random.default_rng(1), 200_000).z
    assert z.mean(axis=1) == pytest.approx([0, 0.98, 1.96], abs=0.01)
    assert np.allclose(np.cov(z), [[1, 0.3, 0.6], [0.3, 1, 0.5], [0.6, 0.5, 1]], atol=0.012)


def test_what_the_strategy_knows_is_the_default_truth():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b; A <-> B; test A, B with parametric\n"
        "hypothesis A { weight 1/2; at a (100 events), b (200 events); spend pocock }\n"
        "hypothesis B { weight 1/2; at a (180 events), b (300 events); spend pocock }\n"
        "shared A, B at a (100 events), b (200 events)"
    )
    known = Dependence(strategy).matrix(statistics(strategy))
    assert np.allclose(correlation_matrix(strategy, assumptions_of(strategy, power=0.9)), known)
    independent = assumptions_of(strategy, power=0.9, correlation=0)
    assert not correlation_matrix(strategy, independent)[:2, 2:].any()


def test_a_known_correlation_between_unlike_looks_is_that_of_the_last():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b; correlation A, B = 0.95\n"
        "hypothesis A { weight 1/2; at a (1/4), b (1); spend pocock }; hypothesis B { weight 1/2 }"
    )
    matrix = correlation_matrix(strategy, assumptions_of(strategy, power=0.9))
    assert np.allclose(matrix[2], [0.475, 0.95, 1])


@pytest.mark.parametrize(
    ("test", "sound", "unsound"),
    [("parametric; correlation A, B = 0.5", 0.5, 0.4), ("simes", 0, -0.1)],
)
def test_a_truth_that_a_local_test_does_not_allow_for_is_noted(test, sound, unsound):
    strategy = gmcp.loads(f"{PAIR}test A, B with {test}")
    assert not gmcp.simulate(strategy, power=0.8, correlation=sound, n=10).notes
    (note,) = gmcp.simulate(strategy, power=0.8, correlation=unsound, n=10).notes
    assert "lower than `test` assumes for A and B" in note


@pytest.mark.parametrize(
    ("correlation", "within"),
    [(None, 1), ({("H", "B"): 0.5}, 1), ({("H", "N"): 0.4}, 0.4), (0.3, 0.3), (np.eye(3), 0)],
)
def test_a_gate_with_a_margin_is_one_estimate_unless_its_correlation_is_given(correlation, within):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; hypothesis H | N { weight 1; margin 1.3 }; hypothesis B; H -> B"
    )
    truth = assumptions_of(strategy, power=0.9, correlation=correlation)
    assert correlation_matrix(strategy, truth)[0, 1] == pytest.approx(within)


@pytest.mark.parametrize("function", [gmcp.simulate, gmcp.design, gmcp.verify])
def test_a_path_is_not_a_strategy(function):
    with pytest.raises(gmcp.GmcpError, match=r"gmcp\.load"):
        function(str(YUAN))


@pytest.mark.parametrize(("text", "n"), [("1e3", 1000), ("2,000", 2000), ("1,5", 0), ("2.5", 0)])
def test_ways_to_write_the_number_of_trials(text, n):
    outcome = cli("simulate", YUAN, "--n", text, "--json")
    assert outcome.json["n"] == n if n else "The number of trials is" in outcome.err


def test_diff_takes_the_number_of_trials_in_the_same_ways(tmp_path):
    new = tmp_path / "new.gmcp"
    new.write_text(gmcp.load(YUAN, parameters={"kappa": 0.3}).source, encoding="utf-8")
    assert '"n": 1000' in cli("diff", YUAN, new, "--n", "1e3", "--json").out


def test_a_two_sided_test_of_a_margin_counts_only_benefit():
    text = "alpha 0.05 two-sided; hypothesis H { weight 1 }\n"
    text += "assume { H: hazard ratio 2, lower is better, 200 events"
    harm, inferior = (gmcp.loads(f"{text}{margin} }}") for margin in ("", ", margin 1.2"))
    found = gmcp.simulate(harm)
    assert near(found.power["H"], ndtr(math.log(2) * math.sqrt(50) - ndtri(0.975)), found.n)
    assert "harm" in found.notes[0]
    assert (gmcp.simulate(inferior).any, gmcp.simulate(inferior).true_nulls) == (0, ("H",))


def test_standard_errors_are_the_spread_over_seeds():
    strategy = gmcp.loads(PAIR)
    runs = [gmcp.simulate(strategy, power=0.6, correlation=0.5, n=500, seed=s) for s in range(300)]
    for key in [("power", "A"), ("all",), ("expected_rejections",)]:
        spread = np.std([run.of(key) for run in runs])
        assert runs[0].standard_errors.of(key) == pytest.approx(spread, rel=0.15)


def test_ways_to_give_powers_and_correlations_agree():
    import pandas as pd

    strategy = gmcp.loads(PAIR + "hypothesis C; A -> C : 0")
    matrix = np.array([[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]])
    order = ["C", "A", "B"]
    frame = pd.DataFrame(matrix, list("ABC"), list("ABC")).loc[order, order]
    results = [
        gmcp.simulate(strategy, power=power, correlation=correlation, n=2000).power
        for power, correlation in [
            ([0.9, 0.8, 0.7], matrix),
            ({"C": "70%", "A": 0.9, "B": np.float64(0.8)}, frame),
            (pd.Series({"B": 0.8, "A": 0.9, "C": 0.7}), {("B", "A"): 0.5, ("B", "C"): 0.2}),
        ]
    ]
    assert results[0] == results[1] == results[2]


def test_a_correlation_of_one_is_one_statistic():
    found = gmcp.simulate(gmcp.loads(PAIR), power=0.7, correlation=1)
    assert found.any == found.all


def test_power_amends_a_named_block_and_otherwise_stands_alone():
    strategy = gmcp.load(YUAN)
    assert gmcp.simulate(strategy, assume="base", power={"S": 0.025}, n=10).true_nulls == ("S",)
    with pytest.raises(gmcp.GmcpError, match=r"no power for Es, Es', El and El'.*--assume base"):
        gmcp.simulate(strategy, power={"S": 0.025})
    assert "replace the file's assumptions" in gmcp.simulate(strategy, power=0.8, n=10).notes[0]


def test_a_seed_gives_one_result_for_any_workers():
    strategy = gmcp.load(YUAN)

    def result(**workers):
        return gmcp.simulate(strategy, n=70_001, seed=5, **workers).to_dict()

    alone = result()
    assert alone["n"] == 70_001
    assert result(jobs=3) == result(jobs=0) == alone
    with ThreadPoolExecutor(2) as threads:
        assert result(executor=threads) == alone
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert result(executor=processes) == alone
    assert gmcp.simulate(strategy, n=70_001, seed=6).power != alone["power"]


def test_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    strategy, vary = gmcp.load(YUAN), {"kappa": [0.1, 0.3]}
    with (
        distributed.LocalCluster(
            host="127.0.0.1", dashboard_address=None, n_workers=1, threads_per_worker=2
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = gmcp.compare(strategy, vary, n=40_000, executor=client.get_executor())
    assert found.to_dict() == gmcp.compare(strategy, vary, n=40_000).to_dict()


def test_a_drawn_seed_is_reported():
    strategy = gmcp.loads(PAIR)
    first = gmcp.simulate(strategy, power=0.5, n=1000, seed=None)
    assert gmcp.simulate(strategy, power=0.5, n=1000, seed=first.seed) == first


def test_memory_is_flat_in_n():
    strategy, peaks = gmcp.loads(PAIR), []
    for n in (50_000, 1_000_000):
        tracemalloc.start()
        gmcp.simulate(strategy, power=0.8, n=n)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_progress(monkeypatch):
    calls = []
    gmcp.simulate(gmcp.loads(ONE), power=0.8, n=40_000, progress=lambda *call: calls.append(call))
    assert calls == [(16_384, 40_000), (32_768, 40_000), (40_000, 40_000)]
    assert cli("simulate", YUAN, "--n", 100).err == ""
    monkeypatch.setattr(output, "_LOG_INTERVAL", 0)
    outcome = cli("simulate", YUAN, "--n", 100, "--json")
    assert "100 of 100 trials" in outcome.err
    assert outcome.json["n"] == 100


class Dice:
    strategy, true_nulls, draws = gmcp.loads(ONE), ("H",), 1

    def draw(self, random, trials):
        roll = random.integers(1, 7, trials)
        z = 3.0 * (roll == 6)[None]
        return Data(z, outcomes={"even": roll % 2 == 0}, averages={"tenth": roll / 10})


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("efficacy_safety", {"kappa": 0.3}),
        ("subpopulation", {"pi": 0.6}),
        ("two_in_one", {"cutpoint": 1}),
    ],
)
def test_trials_drawn_once_serve_other_strategies(name, other):
    first = gmcp.load(EXAMPLES / f"{name}.gmcp")
    drawn, found = Drawn(setting_of(first).generator, 20_000, 3), []
    for strategy in (gmcp.loads(first.source, parameters=other), first):
        tally, expected = drawn.tally(strategy), gmcp.simulate(strategy, n=20_000, seed=3)
        found.append({h: tally.mean(("power", h)) for h in strategy.hypotheses})
        assert found[-1] == expected.power
    assert found[0] != found[1]


def test_the_expected_size_under_a_stop_rule():
    strategy = gmcp.load(YUAN)
    found, (interim, final) = gmcp.simulate(strategy, n=5000), strategy.node("S").looks
    assert found.stopped_for == {"stop rule": found.stopped}
    # S ends where the trial is stopped, or where it is rejected.
    early = found.stopped["interim"] + found.power_by_analysis["S"]["interim"]
    expected = early * interim.information + (1 - early) * final.information
    assert found.averages["Events of S"] == pytest.approx(expected)


def test_a_generator_of_another_kind():
    setting = Setting(Dice(), Assumptions(""))
    found = simulate(setting, Sampling(100_000, 1))
    assert near(found.familywise_error, 1 / 6, found.n)
    assert near(found.outcomes["even"], 1 / 2, found.n)
    assert found.averages["tenth"] == pytest.approx(0.35, abs=0.002)
    assert found.standard_errors.averages["tenth"] == pytest.approx(0.1708 / 316.2, rel=0.01)
    assert simulate(setting, Sampling.checked(100_000, 1, jobs=2)) == found


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": None}, "has no assumptions"),
        ({"power": {"A": 0.9}}, "no power for B and C"),
        ({"power": {"A": 0.9, "BB": 0.9}}, "Did you mean B"),
        ({"power": [0.9, 0.8]}, "2 powers for 3 hypotheses"),
        ({"power": 90}, "The power of A is 90"),
        ({"power": 1}, "below 1"),
        ({"power": math.nan}, "Give a number"),
        ({"correlation": 1.2}, "between -1 and 1"),
        ({"correlation": -0.6}, "correlations of A, B and C"),
        ({"correlation": {("A", "B"): 1, ("B", "C"): 0.5}}, "not positive semidefinite"),
        ({"correlation": {("A", "B"): 0.1, ("B", "A"): 0.5}}, "given twice"),
        ({"correlation": {"A": 0.5}}, "two or more names"),
        ({"correlation": [[1, 0], [0, 1]]}, "3 by 3 matrix"),
        ({"correlation": [[1, 0, 0], [0, 1]]}, "3 by 3 matrix"),
        ({"correlation": np.eye(3) / 2}, "diagonal"),
        ({"correlation": np.eye(3) + np.eye(3, k=1) / 2}, "A and B is 0.5. The matrix must be sym"),
        ({"correlation": np.full((3, 3), np.nan)}, "is nan"),
        ({"n": 0}, "number of trials is 0"),
        ({"n": 10.5}, "whole number"),
        ({"n": math.inf}, "whole number"),
        ({"seed": -1}, "seed is -1"),
        ({"jobs": "2"}, "number of jobs"),
        ({"executor": 4}, "Give an Executor"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(gmcp.GmcpError, match=message):
        gmcp.simulate(gmcp.loads(PAIR + "hypothesis C"), **{"power": 0.9, **options})


@pytest.mark.parametrize(
    ("block", "assume", "message"),
    [
        ("assume a { H: null }; assume b { H: null }", None, "assumptions a and b. Choose one"),
        ("assume hoped { H: null }", "hope", "Did you mean hoped"),
        ("assume { accrual 10 per month for 3 months }", None, "no effect for H"),
        ("assume { H: hazard ratio 0.7 }", None, "no size"),
    ],
)
def test_nothing_is_guessed(block, assume, message):
    with pytest.raises(gmcp.GmcpError, match=message):
        gmcp.simulate(gmcp.loads(ONE + block), assume=assume)


def test_the_command(tmp_path):
    file = tmp_path / "pair.gmcp"
    file.write_text(PAIR, encoding="utf-8")
    expected = gmcp.simulate(gmcp.load(file), power=[0.9, 0.025], correlation=0.3, n=999, seed=4)
    for options in (
        "--power A=0.9 --power B=0.025 --correlation 0.3",
        "--power A=90%,B=0.025 --correlation A,B=0.3",
        "--power 0.9,0.025 --correlation 0.3 --jobs 2",
    ):
        outcome = cli("simulate", file, *options.split(), "--n", 999, "--seed", 4, "--json")
        assert outcome.json == json.loads(json.dumps(expected.to_dict()))
    text = cli("simulate", file, "--power", "0.9,0.025").out
    assert "true null" in text
    assert "No correlation is stated, so 0 is used, for A and B" in text
    assert cli("simulate", file).code == 2
