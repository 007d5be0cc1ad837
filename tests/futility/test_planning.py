"""Design and simulation with futility, claims and further conditions."""

import itertools
import math
import random
import re
from statistics import NormalDist

import numpy as np
import pytest

import gmcp
from gmcp.engine.batch import thresholds
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import NEVER, statistics
from gmcp.engine.run import run
from gmcp.model.observations import Observation, PValue
from tests.support import shown

HEAD = "analyses A1, A2, A3\nevery hypothesis { measure hazard ratio; lower is better }\n"
LOOKS = "at A1 (100 events), A2 (200 events), A3 (300 events); spend hsd(-2)"
TIMED = "assume { H: hazard ratio 0.72, control median 1 year; accrual 500 patients over 1 year }"


def one(rule, rest=TIMED, alpha="0.025 one-sided"):
    return gmcp.loads(f"alpha {alpha}\n{HEAD}hypothesis H {{ weight 1; {LOOKS}; {rule} }}\n{rest}")


def designed(strategy, name="H"):
    return gmcp.design(strategy).to_dict()["assumptions"]["base"]["hypotheses"][name]["levels"][0]


@pytest.mark.parametrize(
    ("rule", "alpha"),
    [
        ("", "0.025 one-sided"),
        ("futility at A1, A2 when conditional power < 20%", "0.025 one-sided"),
        ("futility at A1 when hazard ratio > 1.05", "0.05 two-sided"),
        ("futility spend pocock for power 80%; binding futility", "0.025 one-sided"),
        ("futility at A2 when z < 1; reject only if hazard ratio <= 0.75", "0.025 one-sided"),
    ],
)
def test_integration_and_simulation_agree(rule, alpha):
    strategy = one(rule, alpha=alpha)
    exact, simulated = designed(strategy), gmcp.simulate(strategy, n=60_000, seed=1)
    stopping = exact["stopping"]["assumed"]

    def close(figure, value):
        return abs(figure(simulated) - value) <= 4 * figure(simulated.standard_errors)

    assert close(lambda s: s.power["H"], exact["power"])
    assert close(lambda s: s.averages["Events of H"], stopping["expected_size"])
    assert close(lambda s: s.averages["Months of H"], stopping["expected_months"])
    for at, chance in stopping["futility"].items():
        assert close(lambda s, at=at: s.futility_by_analysis["H"][at], chance)
        assert close(lambda s, at=at: s.stopped_for["futility"][at], chance)
    if "futility at" in rule:
        assert close(lambda s: s.power_futility_ignored["H"], exact["power_futility_ignored"])
        assert exact["power_futility_ignored"] > exact["power"]
        for result, ignored in (
            (simulated, simulated.power_futility_ignored["H"]),
            (gmcp.design(strategy), exact["power_futility_ignored"]),
        ):
            assert f"{ignored:.4f}" in shown(result)
    else:
        assert exact["power_futility_ignored"] is None and not simulated.power_futility_ignored


def test_the_inflation_factor_without_futility_is_the_published_one():
    # Jennison and Turnbull (2000), tables 2.2 and 2.4: two-sided 0.05, five looks, power 0.9.
    looks = ", ".join(f"A{k} ({k}/5)" for k in range(1, 6))
    for rule, factor in {"pocock": 1.207, "obrien_fleming": 1.026}.items():
        strategy = gmcp.loads(
            "alpha 0.05 two-sided; analyses A1, A2, A3, A4, A5\n"
            f"hypothesis H {{ weight 1; lower is better; at {looks}; boundary {rule} }}\n"
            "assume { H: hazard ratio 0.7 }"
        )
        assert round(designed(strategy)["inflation_factor"], 3) == factor


def test_a_stricter_level_sets_the_size():
    text = "alpha {} two-sided\nhypothesis H {{ weight 1; {} }}\nassume {{ H: hazard ratio 0.7 }}"
    stricter = designed(gmcp.loads(text.format(0.05, "reject only if p <= 0.01")))
    assert stricter["needed"] == pytest.approx(
        designed(gmcp.loads(text.format(0.01, "")))["needed"]
    )


def test_the_size_needed_moves_the_thresholds_on_the_estimate():
    rules = "futility at A1 when hazard ratio > 0.9; reject only if hazard ratio <= 0.78"
    events = designed(one(rules))["needed"]["exact"]
    resized = re.sub(
        r"(\d)00 events", lambda k: f"{int(k[1]) * events / 3} events", one(rules).source
    )
    assert designed(gmcp.loads(resized))["power"] == pytest.approx(0.9)
    assert designed(one("reject only if hazard ratio <= 0.72"))["needed"] is None
    with pytest.raises(gmcp.GmcpError, match="states an effect"):
        gmcp.design(one(rules), success="H")


def test_futility_ends_the_trial_only_if_nothing_else_can_be_rejected():
    def simulated(rest):
        strategy = gmcp.loads(
            f"alpha 0.025 one-sided\n{HEAD}"
            f"hypothesis H {{ weight 1/2; {LOOKS}; futility at A1 when z < 0 }}\n{rest}"
        )
        return gmcp.simulate(strategy, power=[0.025, 0.9], n=20_000, seed=1)

    waiting, apart = simulated("hypothesis G\nH -> G"), simulated("hypothesis G { weight 1/2 }")
    assert waiting.stopped["A1"] == waiting.futility_by_analysis["H"]["A1"]
    assert waiting.stopped["A1"] == pytest.approx(0.5, abs=0.015)
    assert (apart.stopped["A1"], apart.power["G"]) == (0, apart.power_futility_ignored["G"])


def test_the_whole_trial_lasts_until_its_last_hypothesis_ends():
    def averages(rest):
        timed = "hazard ratio 0.72, control median 1 year; accrual 900 patients over 3 years"
        strategy = one("futility at A1 when z < 0", rest.replace("TIMED", timed))
        calendar = gmcp.design(strategy).to_dict()["assumptions"]["base"]["analyses"]
        return gmcp.simulate(strategy, n=5000), calendar

    alone, calendar = averages("assume { H: TIMED }")
    assert alone.averages["Months of the whole trial"] == alone.averages["Months of H"]
    waiting, _ = averages("hypothesis G; H -> G; assume { G: power 80%; H: TIMED }")
    stopped = waiting.stopped["A1"]
    for label, key in {"Months": "months", "Patients": "enrolled"}.items():
        expected = stopped * calendar["A1"][key] + (1 - stopped) * calendar["A3"][key]
        assert waiting.averages[f"{label} of the whole trial"] == pytest.approx(expected)


def test_a_stop_of_the_whole_trial_is_simulated():
    strategy = gmcp.loads(
        f"alpha 0.025 one-sided\n{HEAD}hypothesis H {{ weight 1/2; {LOOKS} }}\n"
        f"hypothesis G {{ weight 1/2; {LOOKS} }}\n"
        "decide at A1 { stop when z of H < 0 and z of G < 0; continue otherwise }"
    )
    simulated = gmcp.simulate(strategy, power=[0.025, 0.025], n=20_000, seed=1)
    assert simulated.stopped_for["futility"]["A1"] == pytest.approx(0.25, abs=0.013)


def test_a_threshold_that_planning_cannot_use_is_named():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided\nhypothesis H { weight 1; measure mean difference\n"
        "higher is better; reject only if mean difference >= 2 }\nassume { H: power 90% }"
    )
    for result in gmcp.design(strategy), gmcp.simulate(strategy, n=100, seed=1):
        assert "`mean difference >= 2` of H is left out" in shown(result)


def random_strategy(seed):
    chance = random.Random(seed)
    is_binding, lines = (
        seed % 3 == 0,
        [f"alpha {chance.choice(['0.1 one', '0.2 two'])}-sided", HEAD],
    )
    futility = ["futility at A1 when z < 0.3", "futility spend pocock for power 70%"]
    others = ["", "futility at A2 when conditional power < 30%", *futility]
    stricter = ["", "reject only if p <= 0.03", "reject at A3 only if hazard ratio <= 0.8"]
    for name in "HGF":
        rule = chance.choice(others)
        if is_binding and name == "H":
            rule = f"{chance.choice(futility)}; binding futility"
        lines.append(
            f"hypothesis {name} {{ weight 1/3; {LOOKS}; {rule}; {chance.choice(stricter)} }}"
        )
    if seed % 4 == 2:
        lines[-2:] = [line.replace("weight 1/3; ", "") for line in lines[-2:]]
        lines += ["family S of G, F { weight 2/3; test holm }", "H -> S"]
    else:
        lines += ["H -> G; G <-> F" if is_binding else "H -> G -> F -> H"]
    lines += [f"lookback {chance.choice(['all', 'latest', 'none'])}"]
    for at in chance.sample(["A1", "A2"], chance.randint(0, 2)):
        lines.append(f"claim at {at} only if {chance.choice(['H', 'H and G', 'G or F'])}")
    if seed % 6 == 1:
        lines.append("test G, F with parametric; correlation G, F = 0")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(7))
def test_alpha_holds_under_every_null_configuration(seed):
    strategy = gmcp.loads(random_strategy(seed))
    alpha = float(strategy.alpha)
    for power in list(itertools.product([alpha, 0.999], repeat=3))[:-1]:
        found = gmcp.simulate(strategy, power=list(power), n=10_000, seed=seed)
        worst = found.outcomes.get("Familywise error, futility ignored", found.familywise_error)
        # Only a benefit rejects, which takes half of a two-sided alpha.
        limit = alpha / strategy.sides
        assert 0 < found.familywise_error <= worst <= limit + 4 * math.sqrt(limit / 10_000)


@pytest.mark.parametrize("seed", range(7))
def test_runs_agree_with_simulation_and_with_their_adjusted_p_values(seed):
    strategy, generator = gmcp.loads(random_strategy(seed)), np.random.default_rng(seed)
    steps = generator.normal(1.1, 1.2, (3, 3, 8))
    z = (steps.cumsum(axis=1) / np.sqrt([1, 2, 3])[:, None]).reshape(9, -1)
    trials = thresholds.decide(Decider(strategy), z)
    for column, times in zip(z.T, (trials.ignoring_futility or trials).rejected_at.T, strict=True):
        results = {
            (name, f"A{k + 1}"): Observation(
                PValue.of_z(value, strategy.sides),
                direction=int(np.sign(value)),
                estimated=(math.exp(-value / math.sqrt(25 * (k + 1))),) * 2,
            )
            for (name, k), value in zip(statistics(strategy), column, strict=True)
        }
        decisions = run(strategy, results).decisions.values()
        assert [d.rejected_at for d in decisions] == [
            None if k == NEVER else f"A{k + 1}" for k in times
        ]
        assert [d.adjusted_p.high <= strategy.alpha for d in decisions] == [
            k != NEVER for k in times
        ]


def test_an_adjusted_p_value_with_claims_is_the_alpha_that_just_rejects():
    text = (
        f"alpha {{}} one-sided\nlookback all\n{HEAD.replace('{', '{{').replace('}', '}}')}"
        f"hypothesis H {{{{ weight 1/2; {LOOKS} }}}}\nhypothesis G {{{{ weight 1/2; {LOOKS} }}}}\n"
        "H <-> G\nclaim at A1 only if H and G\nclaim at A2 only if G"
    )
    chance = random.Random(1)
    for _ in range(4):
        p = {h: {f"A{k}": NormalDist().cdf(-chance.uniform(1.5, 3)) for k in "123"} for h in "HG"}
        for name, decision in gmcp.run(gmcp.loads(text.format(0.025)), p).decisions.items():
            for factor in (0.999, 1.001):
                alpha = f"{float(decision.adjusted_p.high) * factor:.8f}"
                assert (name in gmcp.run(gmcp.loads(text.format(alpha)), p).rejected) == (
                    factor > 1
                )


def test_futility_cannot_bind_behind_a_truncated_family():
    with pytest.raises(gmcp.StrategyError, match="its level can change"):
        gmcp.loads(
            f"alpha 0.025 one-sided\n{HEAD}hypothesis A\nhypothesis B\nS -> H\n"
            "family S of A, B { weight 1/2; test hochberg truncated 0.5 }\n"
            f"hypothesis H {{ weight 1/2; {LOOKS}; futility at A1 when z < 0; binding futility }}"
        )


@pytest.mark.parametrize(
    ("rule", "warns"),
    [("z < 3", True), ("z < 2.99", False), ("p > 0.001", True), ("hazard ratio > 0.6", True)],
)
def test_a_futility_bound_that_reaches_the_efficacy_boundary_is_warned_of(rule, warns):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses IA, FA\n"
        "hypothesis H { measure hazard ratio; lower is better; weight 1\n"
        "at IA (200 events), FA (400 events); boundary haybittle_peto(3)\n"
        f"futility at IA when {rule} }}"
    )
    assert [warning.code for warning in strategy.warnings] == ["always-futile"] * warns


@pytest.mark.parametrize(("under", "true"), [(0.5, 0.4), (0.7, 0.8), (0.95, 0.7)])
def test_the_size_needed_allows_for_a_bound_that_moves_with_it(under, true):
    def planned(events):
        return gmcp.loads(f"""alpha 0.025 one-sided; analyses IA, FA
hypothesis H {{ weight 1; at IA ({events}/2 events), FA ({events} events); spend hsd(-2)
  measure hazard ratio; lower is better
  futility at IA when conditional power < 50% under hazard ratio {under} }}
assume {{ H: hazard ratio {true} }}""")

    (level,) = gmcp.design(planned(200)).to_dict()["assumptions"]["base"]["hypotheses"]["H"][
        "levels"
    ]
    simulated = gmcp.simulate(planned(level["needed"]["exact"])).to_dict()
    assert simulated["power"]["H"] == pytest.approx(0.9, abs=0.004)
    with pytest.raises(gmcp.GmcpError, match="states an effect"):
        gmcp.design(planned(200), success="H")
