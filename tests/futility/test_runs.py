"""Futility bounds, and what a run makes of them."""

import json
import math
from dataclasses import replace
from statistics import NormalDist

import pytest

import gmcp
from gmcp.engine.evidence import Evidence
from gmcp.methods import futility
from tests.support import cli, shown

PHI = NormalDist()
HEAD = "alpha 0.025 one-sided; analyses IA1, IA2, FA\n"
LOOKS = "at IA1 (100 events), IA2 (200 events), FA (400 events); spend obrien_fleming"
SURVIVAL = "measure hazard ratio; lower is better"


def one(rule, head=HEAD, rest=""):
    return gmcp.loads(f"{head}hypothesis H {{ weight 1; {SURVIVAL}; {LOOKS}; {rule} }}\n{rest}")


def floors(strategy, name="H", **options):
    return [row.futility_z for row in gmcp.boundaries(strategy, name, **options)]


def verdicts(strategy, results):
    return [check["met"] for check in gmcp.run(strategy, results).to_dict()["futility"]]


def table(**columns):
    return [{"hypothesis": "H", "analysis": "IA1", **columns}]


@pytest.mark.parametrize(
    ("rule", "z"),
    [
        ("z < 0.5", 0.5),
        ("p > 0.3", PHI.inv_cdf(0.7)),
        ("hazard ratio > 1.1", -math.log(1.1) * math.sqrt(200) / 2),
    ],
)
def test_each_quantity_is_a_bound_on_z_and_moves_no_boundary(rule, z):
    strategy = one(f"futility at IA2 when {rule}")
    assert floors(strategy) == [None, pytest.approx(z), None]
    plain = gmcp.boundaries(one(""), "H")
    assert [replace(row, futility_z=None) for row in gmcp.boundaries(strategy, "H")] == plain


def test_conditional_power_bounds_match_the_formula_for_one_later_look():
    final = gmcp.boundaries(one(""), "H")[-1].z
    root, needed = math.sqrt(0.5), final + PHI.inv_cdf(0.1) * math.sqrt(0.5)
    rule = "futility at IA2 when conditional power < 10%"
    assert floors(one(rule))[1] == pytest.approx(needed * root)
    drift = -math.log(0.75) * 10
    named = one(f"{rule} under hazard ratio 0.75")
    assert floors(named)[1] == pytest.approx((needed - drift / 2) / root)


def test_beta_spending_is_solved_at_the_initial_level_or_else_at_the_full_alpha():
    rule = f"{LOOKS}; futility spend hsd(-2) for power 90%"
    both = gmcp.loads(
        f"{HEAD}hypothesis H {{ weight 1/2; {rule} }}\nhypothesis G {{ {rule} }}\n"
        "hypothesis F { weight 1/2 }\nF -> H -> G"
    )
    alone = one("futility spend hsd(-2) for power 90%")
    half = one("futility spend hsd(-2) for power 90%", HEAD.replace("0.025", "0.0125"))
    assert floors(both) == floors(both, after=["F"]) == floors(half)
    assert floors(both, "G", after=["H"]) == floors(alone) != floors(half)


def test_beta_is_spent_by_the_observed_information_at_the_planned_drift():
    strategy = one("futility spend power(1) for power 90%")
    drift = (floors(strategy)[0] - PHI.inv_cdf(0.1 / 4)) / 0.5
    late = floors(strategy, information={"IA1": 160})[0]
    assert late == pytest.approx(drift * math.sqrt(0.4) + PHI.inv_cdf(0.04))


def test_a_later_count_does_not_change_an_earlier_verdict():
    strategy = one("futility at IA1 when conditional power < 20%")
    first = gmcp.run(strategy, {"H": {"IA1": 0.2}})
    later = gmcp.run(strategy, {"H": {"IA1": 0.2, "IA2": 0.2}}, {"H": {"IA2": 350}})
    assert later.futility[0].futility_z == first.futility[0].futility_z


def test_a_bound_that_does_not_bind_is_reported_and_the_run_goes_on():
    strategy, results = one("futility at IA1 when z < 0"), {"IA1": 0.7, "IA2": 0.2, "FA": 0.001}
    stopped = gmcp.run(strategy, {"H": {"IA1": 0.7}})
    assert stopped.decisions["H"].status == "pending"
    assert "(z < 0) is met: z = -0.5244. It is not binding" in shown(stopped)
    obeyed = gmcp.run(strategy, {"H": {"IA1": 0.7, "IA2": "skipped", "FA": "skipped"}})
    assert obeyed.decisions["H"].status == "not rejected"
    went_on = gmcp.run(strategy, {"H": results})
    assert went_on.decisions == gmcp.run(one(""), {"H": results}).decisions
    assert "the later results are tested as planned" in shown(went_on)


def test_a_binding_bound_ends_the_hypothesis_and_passes_on_nothing():
    strategy = one("futility at IA1 when z < 0; binding futility", rest="hypothesis G\nH -> G")
    for results in ({"H": {"IA1": 0.7}}, {"H": {"IA1": 0.7, "IA2": 1e-9, "FA": 1e-9}, "G": 1e-9}):
        result = gmcp.run(strategy, results)
        assert [d.status for d in result.decisions.values()] == ["not rejected", "not tested"]
        assert result.decisions["H"].reason == "its binding futility bound at IA1 is met"
        assert result.decisions["H"].adjusted_p.low > 0.5
    assert "its later results are not used" in shown(result)


@pytest.mark.parametrize("first", [None, "held", ">0.3"])
def test_a_binding_bound_that_cannot_be_judged_leaves_the_decision_pending(first):
    strategy = one("futility at IA1 when z < 0; binding futility")
    result = gmcp.run(strategy, {"H": {"IA1": first, "IA2": 0.2, "FA": 0.001}})
    assert result.decisions["H"].status == "pending"
    assert ("H", "FA") in result.undecided
    assert any("bound at IA1 cannot be judged" in warning for warning in result.warnings)


def test_binding_futility_never_relaxes_a_boundary_as_far_as_a_harm():
    strategy = one("futility at IA1 when z < 2.5; binding futility")
    assert gmcp.boundaries(strategy, "H")[-1].z == 0
    for p, rejected in (0.4, ["H"]), (0.9, []):
        assert gmcp.run(strategy, {"H": {"IA1": 0.001, "IA2": 0.9, "FA": p}}).rejected == rejected
    assert gmcp.verify(strategy).passed


def test_futility_need_not_be_called_non_binding():
    with pytest.raises(gmcp.StrategyError, match="Remove this line"):
        one("futility at IA1 when z < 0; non-binding futility")


def test_a_skipped_look_gives_no_credit_for_its_binding_bound():
    results = {"H": {"IA1": "skipped", "IA2": 0.2, "FA": 0.03}}
    bound, free = (
        gmcp.run(one(rule), results).steps[-1].boundary
        for rule in ("futility at IA1 when z < 0.5; binding futility", "")
    )
    assert bound == free


def test_the_adjusted_p_value_under_binding_futility_is_the_level_that_just_rejects():
    rule, results = "futility at IA1, IA2 when z < 0.5; binding futility", {"IA1": 0.2, "IA2": 0.1}
    final = gmcp.boundaries(one(rule), "H")[-1].p
    assert final > 0.025
    for p in (final * 0.999, final * 1.001, 0.004, 0.2):
        decision = gmcp.run(one(rule), {"H": {**results, "FA": p}}).decisions["H"]
        adjusted = float(decision.adjusted_p.high)
        assert (decision.status == "rejected") == (p < final) == (adjusted <= 0.025)
        assert gmcp.boundaries(one(rule), "H", adjusted)[-1].p == pytest.approx(p, rel=1e-6)


@pytest.mark.parametrize(
    ("columns", "met"),
    [
        ({"hr": "1.15", "p": "0.76"}, True),
        ({"hr": "1.05", "p": "0.6"}, False),
        ({"hr": "1.15"}, True),
        ({"hr": "1.10", "p": "0.68"}, None),
        ({"p": "0.99"}, None),
    ],
)
def test_a_bound_on_the_estimate_is_judged_on_the_estimate(columns, met):
    assert verdicts(one("futility at IA1 when hazard ratio > 1.1"), table(**columns)) == [met]


def test_ties_and_ranges():
    for rule, p, met in [
        ("p > 0.3", 0.3, False),
        ("p >= 0.3", 0.3, True),
        ("p > 0.3", ">0.3", True),
        ("p > 0.3", ">0.2", None),
    ]:
        assert verdicts(one(f"futility at IA1 when {rule}"), {"H": {"IA1": p}}) == [met]


def test_two_sided_a_harm_is_futile_and_an_unknown_direction_is_not_guessed():
    head = HEAD.replace("0.025 one", "0.05 two")
    strategy = one("futility at IA1 when p > 0.6", head)
    assert floors(strategy)[0] == pytest.approx(PHI.inv_cdf(0.7))
    for columns, met in [
        ({"direction": "harm"}, True),
        ({"direction": "benefit"}, False),
        ({}, None),
    ]:
        assert verdicts(strategy, table(p="0.01", **columns)) == [met]
    with pytest.raises(gmcp.StrategyError, match="missing-direction"):
        gmcp.loads(f"{head}hypothesis H {{ weight 1; {LOOKS}; futility at IA1 when z < 0 }}")


def test_conditional_power_is_given_without_any_futility_rule():
    strategy = one("", rest="assume { H: hazard ratio 0.75 }")
    result = gmcp.run(strategy, {"H": {"IA1": 0.3, "IA2": PHI.cdf(-1.2)}})
    power, final = result.decisions["H"].conditional_power, gmcp.boundaries(strategy, "H")[-1].z
    for effect, drift in {
        "trend": 1.2 * 2**0.5,
        "assumed": -10 * math.log(0.75),
        "null": 0,
    }.items():
        expected = PHI.cdf((1.2 * 0.5**0.5 + drift / 2 - final) / 0.5**0.5)
        assert power.futility_ignored[effect] == pytest.approx(expected)
    assert "On the trend On the assumed effect" in shown(result)


def test_a_gate_has_its_bound_on_the_member_that_is_tested_first():
    strategy = gmcp.loads(
        f"{HEAD}hypothesis S | N {{ weight 1; {LOOKS}; futility at IA1 when z < 0 }}"
    )
    assert verdicts(strategy, {"N": {"IA1": 0.3}, "S": {"IA1": 0.9}}) == [False]
    assert (floors(strategy, "N")[0], floors(strategy, "S")[0]) == (0, 0)


@pytest.mark.parametrize(
    "paths",
    ["stop when z of H < 0.5; continue otherwise", "continue when z of H >= 0.5; stop otherwise"],
)
def test_a_decision_that_can_only_stop_is_non_binding_futility(paths):
    decided = one("", rest=f"decide at IA1 {{ {paths} }}")
    assert decided.fingerprint == one("futility at IA1 when z < 0.5").fingerprint
    assert gmcp.verify(decided).verdict == "verified"


def test_a_stop_on_conditional_power_is_the_futility_bound():
    paths = "stop when conditional power of H < 10%; continue otherwise"
    decided = one("", rest=f"decide at IA1 {{ {paths} }}")
    assert decided.fingerprint == one("futility at IA1 when conditional power < 10%").fingerprint


def test_a_stop_of_the_whole_trial_on_two_hypotheses():
    strategy = gmcp.loads(
        f"{HEAD}every hypothesis {{ weight 1/2; {LOOKS} }}\nhypothesis A\nhypothesis B\n"
        "decide at IA1 { stop when z of A < 0 and z of B < 0; continue otherwise }"
    )
    assert floors(strategy, "A") == [None] * 3
    for a, b, met in [(0.6, 0.7, True), (0.6, 0.2, False), (0.6, None, None), (0.2, None, False)]:
        assert verdicts(strategy, {"A": {"IA1": a}, "B": {"IA1": b}}) == [met]


def test_a_stop_of_the_whole_trial_on_conditional_power():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses IA1, FA; hypothesis A; hypothesis B\n"
        "every hypothesis { weight 1/2; at IA1 (0.5, futility only), FA (1) }\n"
        "decide at IA1 { stop when conditional power of A < 10% and conditional power of B < 10%\n"
        "continue otherwise }"
    )
    normal = NormalDist()
    # At half the information, the trend gives a conditional power of Φ(2z − c√2).
    chance = normal.cdf((normal.inv_cdf(0.9875) * 2**0.5 + normal.inv_cdf(0.1)) / 2)
    futile, hopeful = 1 - chance + 1e-6, 1 - chance - 1e-6
    for a, b, met in [(futile, futile, True), (futile, hopeful, False), (futile, None, None)]:
        assert verdicts(strategy, {"A": {"IA1": a}, "B": {"IA1": b}}) == [met]
    simulated = gmcp.simulate(strategy, power=0.025, n=20_000, seed=1)
    assert simulated.stopped_for["futility"]["IA1"] == pytest.approx(chance**2, abs=0.01)


def test_every_part_of_a_rule_enters_the_fingerprint():
    rules = [
        "",
        "futility at IA1 when z < 0",
        "futility at IA2 when z < 0",
        "futility at IA1 when z <= 0",
        "futility at IA1 when z < 0; binding futility",
        "futility at IA1 when conditional power < 10%",
        "futility at IA1 when conditional power < 10% under hazard ratio 0.7",
        "futility spend hsd(-2) for power 90%",
        "futility spend hsd(-2) for power 80%",
        "futility spend hsd(-3) for power 80%",
        "reject only if p <= 0.01",
        "reject at FA only if p <= 0.01",
    ]
    prints = {one(rule).fingerprint for rule in rules}
    assert len(prints | {one("", rest="claim at IA1 only if H").fingerprint}) == len(rules) + 1
    apart = one("futility at IA2 when z < 0; futility at IA1 when z < 0")
    assert apart.fingerprint == one("futility at IA1, IA2 when z < 0").fingerprint


BINDING = [
    (HEAD, "futility at IA1, IA2 when z < 0.5"),
    (HEAD, "futility spend pocock for power 80%"),
    (HEAD.replace("0.025 one", "0.05 two"), "futility at IA2 when p > 0.5"),
]


@pytest.mark.parametrize(("head", "rule"), BINDING)
def test_the_second_route_finds_that_binding_futility_spends_all_the_alpha(head, rule):
    strategy = one(f"{rule}; binding futility", head)
    verification = gmcp.verify(strategy)
    assert verification.verdict == "verified"
    assert verification.largest_size == pytest.approx(float(strategy.alpha), rel=1e-7)


def test_binding_futility_leaves_a_fixed_boundary_as_it_is():
    strategy = gmcp.loads(
        f"{HEAD}hypothesis H {{ weight 1; futility at IA1 when z < 0.3; binding futility\n"
        "at IA1 (0.3, futility only), IA2 (0.6, nominal 0.001), FA (1) }"
    )
    assert [row.p for row in gmcp.boundaries(strategy, "H")[:2]] == [0, 0.001]
    assert gmcp.verify(strategy).largest_size == pytest.approx(0.025, rel=1e-7)


def test_verify_finds_planted_faults(monkeypatch):
    strategy, solved = one("futility at IA1 when z < 0.5; binding futility"), futility.solved

    def too_much_credit(bounds, *rest):
        return solved(bounds._replace(futility=tuple(z + 0.1 for z in bounds.futility)), *rest)

    with monkeypatch.context() as patch:
        patch.setattr(futility, "solved", too_much_credit)
        assert "overspending" in {found.kind for found in gmcp.verify(strategy).failures}
    monkeypatch.setattr(Evidence, "_with_thresholds", lambda evidence: evidence)
    assert {found.kind for found in gmcp.verify(strategy).failures} == {"engine"}


def test_every_command_tells_of_the_rules(tmp_path):
    file = tmp_path / "trial.gmcp"
    rules = "futility spend hsd(-2) for power 90%; binding futility; reject at FA only if p <= 0.02"
    file.write_text(one(rules, rest="claim at IA2 only if H").source)
    assert cli("fmt", file).code == 0
    assert "futility spend hsd(-2) for power 90%\n" in file.read_text()
    assert "Futility z" in cli("bounds", file).out
    for command, suffix, phrases in [
        ("appendix", "md", ["Pampallona S", "must be obeyed", "count only if", "H needs p"]),
        ("draw", "svg", ["binding futility", "only if p", "Nothing is claimed"]),
        ("export", "R", ["binding futility", "IA2 only if H", "H needs p <= 0.02"]),
        ("export", "json", []),
    ]:
        output = tmp_path / f"{command}.{suffix}"
        assert cli(command, file, "-o", output).code == 0
        text = " ".join(output.read_text(encoding="utf-8").replace("\n#", "").split())
        assert [phrase for phrase in phrases if phrase not in text] == []
    omitted = {item["feature"] for item in json.loads(text)["not_expressed"]}
    assert omitted == {"futility", "claims", "conditions"}
