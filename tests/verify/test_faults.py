"""`gmcp verify` must be able to fail: each test breaks the engine, or evades the compiler."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import ndtri

import gmcp
from gmcp.engine.shortcut import Shortcut
from gmcp.methods.boundaries import increments as schedule
from gmcp.methods.boundaries.pocock import Pocock
from gmcp.methods.combination.fisher import Fisher
from gmcp.methods.combination.stagewise import CombinationTest
from gmcp.methods.family_tests import FAMILY_TESTS
from gmcp.methods.gatekeeping import Retesting
from gmcp.methods.interim import branching, selection_data
from gmcp.methods.local_tests import LOCAL_TESTS, joint_boundaries
from gmcp.methods.local_tests.bonferroni import OwnBoundaries
from gmcp.methods.weighting.full_level import FullLevel
from gmcp.methods.weighting.graphical import Graphical
from gmcp.model.adaptive import Intersection
from gmcp.model.dependence import Dependence
from gmcp.model.graph import FamilyGraph, Graph
from gmcp.model.hypotheses import Share
from gmcp.verification.groups import STEP_UP
from tests.closed import cases
from tests.support import EXAMPLES, YUAN, cli

SEQUENTIAL = {
    "block": "at A (0.5), B (1); spend pocock",
    "head": "alpha 0.025 one-sided; analyses A, B",
}


def holm(*arguments, **options):
    return gmcp.loads(cases.holm(*arguments, **options))


def kinds(strategy, **options):
    verification = gmcp.verify(strategy, **options)
    assert verification.passed == (not verification.failures)
    return {failure.kind for failure in verification.failures}


def shift_critical_values(monkeypatch, shift):
    solve = schedule.critical_values
    monkeypatch.setattr(schedule, "_critical_values", lambda *a: [z + shift for z in solve(*a)])


def test_boundaries_that_overspend_by_a_hair(monkeypatch):
    shift_critical_values(monkeypatch, -1e-5)
    outcome = cli("verify", YUAN, "--json")
    assert (outcome.code, outcome.json["verdict"]) == (1, "failed")
    assert {failure["kind"] for failure in outcome.json["failures"]} == {"size", "overspending"}
    assert outcome.json["largest_size"] == pytest.approx(0.0250006, abs=1e-7)
    outcome = cli("verify", YUAN)
    assert outcome.code == 1
    assert "Failed:" in outcome.out
    assert "The boundaries of S spend" in outcome.out


def test_boundaries_that_take_the_cumulative_spend_as_the_nominal_level(monkeypatch):
    monkeypatch.setattr(schedule, "_critical_values", lambda _, s: [*-ndtri(np.cumsum(s))])
    assert "size" in kinds(gmcp.load(YUAN))


def test_boundaries_from_the_wrong_correlations_between_looks(monkeypatch):
    closer = property(lambda own: [float(look.information or 1) + 50 for look in own.looks])
    monkeypatch.setattr(schedule.Schedule, "information", closer)
    assert kinds(gmcp.load(YUAN)) == {"size", "overspending"}


@pytest.mark.parametrize("options", [{}, SEQUENTIAL])
def test_a_parametric_test_on_the_wrong_correlations(monkeypatch, options):
    strategy, stated = holm(2, "parametric", 0.5, **options), Dependence.correlation
    monkeypatch.setattr(Dependence, "correlation", lambda *a: 0.1 + 0.9 * stated(*a))
    assert kinds(strategy) == {"size", "overspending"}


def test_a_local_test_without_a_second_route_is_not_called_verified(monkeypatch):
    monkeypatch.delitem(STEP_UP, "hochberg")
    verification = gmcp.verify(holm(2, "hochberg"))
    assert verification.verdict != "verified"
    assert "no second route to the size of hochberg" in verification.unchecked[0]


def test_boundaries_that_underspend_are_no_failure(monkeypatch):
    increments = schedule.increments
    monkeypatch.setattr(schedule, "increments", lambda *a: [s * 4 / 5 for s in increments(*a)])
    assert gmcp.boundaries(gmcp.load(YUAN), "S", alpha=0.02)[-1].p < 0.016
    assert kinds(gmcp.load(YUAN)) == set()


@pytest.mark.parametrize(("nodes", "effort"), [(2, 1), (20, 0.05)])
def test_a_spending_rule_that_is_not_monotone(monkeypatch, nodes, effort):
    """It spends exactly its level, but less at the first look as the level rises."""

    def increments(curve, levels, nominal=None):
        level = float(levels[-1])
        first = level * math.exp(-150 * level)
        return [first, level - first]

    monkeypatch.setattr(schedule, "increments", increments)
    assert kinds(holm(nodes, "bonferroni", **SEQUENTIAL), effort=effort) - {"engine"} == {
        "tightening"
    }


def test_a_classical_boundary_that_tightens_only_off_plan(monkeypatch):
    strategy = gmcp.loads("""alpha 0.025 one-sided; analyses A, B, C, D
        every hypothesis { weight 1/2; boundary pocock }
        hypothesis S { at A (0.7), B (0.8), C (0.9), D (1) }
        hypothesis P; P -> S""")
    assert kinds(strategy) == set()
    monkeypatch.delattr(schedule.ShapedSchedule, "_walk")
    failure, *_ = gmcp.verify(strategy).failures
    assert failure.kind == "tightening" and "earlier than planned" in failure.message


def test_a_fixed_first_look_with_alpha_from_a_middle_look_which_the_compiler_refuses():
    strategy = gmcp.loads("""alpha 0.025 one-sided; analyses A, B, C
        hypothesis P { weight 0.04; at A }
        hypothesis S { weight 0.96; at A (0.1, nominal 0.02), B (0.9), C (1); spend power(1) }
        P -> S from C""")
    (edge,) = strategy.transitions
    verification = gmcp.verify(replace(strategy, transitions=(replace(edge, start=1),)))
    assert "When P is rejected, the boundary of S at C tightens" in verification.failures[0].message


@pytest.mark.parametrize(("nodes", "effort"), [(3, 1), (20, 0.05)])
def test_a_graph_update_that_creates_alpha(monkeypatch, nodes, effort):
    weights = Graph.weights_by_look

    def generous(graph, node):
        factor = Fraction(101, 100) if len(graph.parts) < nodes else 1
        return tuple(factor * weight for weight in weights(graph, node))

    monkeypatch.setattr(Graph, "weights_by_look", generous)
    assert kinds(holm(nodes, "bonferroni"), effort=effort) == {"size"}


def test_weights_above_one():
    strategy = holm(2, "bonferroni")
    nodes = tuple(replace(node, weight=Share(Fraction(3, 5))) for node in strategy.nodes)
    assert "size" in kinds(replace(strategy, nodes=nodes))


def test_an_engine_that_ignores_a_delay(monkeypatch):
    levels = Shortcut.levels
    monkeypatch.setattr(
        Shortcut, "levels", lambda run, at, node: (levels(run, at, node)[-1],) * len(node.looks)
    )
    strategy = holm(
        2, "bonferroni", block=SEQUENTIAL["block"] + "; recycle from B", head=SEQUENTIAL["head"]
    )
    assert kinds(strategy) == {"engine"}


def test_an_engine_that_lets_one_coprimary_reject_both(monkeypatch):
    passes = Shortcut._passes

    def either(run, test):
        return any(passes(run, test._replace(hypothesis=h)) for h in run.strategy.hypotheses)

    monkeypatch.setattr(Shortcut, "_passes", either)
    assert kinds(gmcp.loads("alpha 0.025 one-sided; hypothesis A & B { weight 1 }")) == {"engine"}


@pytest.mark.parametrize("options", [{}, SEQUENTIAL])
def test_a_parametric_constant_that_is_too_large(monkeypatch, options):
    strategy, solve = holm(3, "parametric", 0.5, **options), joint_boundaries.inflation
    monkeypatch.setattr(joint_boundaries, "inflation", lambda *a: (solve(*a)[0] * 1.001, 0.0))
    assert kinds(strategy) == {"size", "overspending"}


@pytest.mark.parametrize("method", ["simes", "hochberg"])
def test_a_step_up_test_that_gives_every_rank_the_whole_level(monkeypatch, method):
    monkeypatch.setattr(LOCAL_TESTS[method], "share", lambda _, smallest: smallest.group_weight)
    assert kinds(holm(3, method)) == {"engine"}


def test_separate_trials_do_not_control_the_error_across_them():
    outcome = cli("verify", EXAMPLES / "three_arm_separate.gmcp", "--json")
    assert outcome.code == 1
    assert outcome.json["largest_size"] == pytest.approx(1 - 0.95**3)
    assert "each trial" in outcome.json["failures"][0]["message"]


def test_one_global_test_before_four_arms_which_the_compiler_refuses():
    strategy = gmcp.load(EXAMPLES / "three_arm.gmcp")
    fourth = replace(
        strategy.node("AB"),
        members=(replace(strategy.hypotheses["AB"], name="CD"),),
        stages=(("CD",),),
        compares=("C", "D"),
    )
    strategy = replace(
        strategy,
        arms=(*strategy.arms, "D"),
        nodes=(*strategy.nodes, fourth),
        intersections=(Intersection("ABC", ("AC", "AB", "BC", "CD")),),
    )
    failures = {f.hypotheses: f.amount for f in gmcp.verify(strategy).failures}
    assert failures["AB", "CD"] == pytest.approx(0.1)


def test_a_branch_without_the_adjustment_that_it_needs(monkeypatch):
    text = (EXAMPLES / "two_in_one.gmcp").read_text(encoding="utf-8")
    monkeypatch.setattr(branching.Branching, "needs_adjustment", False)
    verification = gmcp.verify(gmcp.loads(text, parameters={"rho_XZ": 0.7}))
    assert not verification.passed
    assert verification.largest_size == pytest.approx(0.03081, abs=1e-5)


def test_a_free_choice_of_arm_with_the_uncorrected_critical_value(monkeypatch):
    text = (EXAMPLES / "treatment_selection.gmcp").read_text(encoding="utf-8")
    strategy = gmcp.loads(text.replace("critical value\n", "critical value for any choice\n"))
    monkeypatch.setattr(selection_data.TreatmentSelection, "free_choice", False)
    verification = gmcp.verify(strategy)
    assert not verification.passed
    assert verification.largest_size == pytest.approx(0.02622, abs=1e-5)


@pytest.mark.parametrize("method", ["combined", "stage_statistics"])
def test_a_combination_that_overstates_the_evidence(monkeypatch, method):
    honest = getattr(CombinationTest, method)
    monkeypatch.setattr(CombinationTest, method, lambda *a: honest(*a) * 1.001)
    assert kinds(gmcp.load(EXAMPLES / "subpopulation.gmcp")) == {"engine"}


def test_a_spending_function_that_ends_above_its_level(monkeypatch):
    monkeypatch.setattr(Pocock, "spent", lambda _, time, level: 2.2 * level * time)
    assert "overspending" in kinds(holm(2, "bonferroni", **SEQUENTIAL))


def test_a_classical_boundary_that_is_too_low(monkeypatch):
    shift_critical_values(monkeypatch, -1e-3)
    options = SEQUENTIAL | {"block": "at A (0.5), B (1); boundary wang_tsiatis(0.2)"}
    assert "overspending" in kinds(holm(2, "bonferroni", **options))


def test_a_bonferroni_test_beside_a_group_that_exceeds_its_level(monkeypatch):
    honest = OwnBoundaries._own_boundary
    monkeypatch.setattr(OwnBoundaries, "_own_boundary", lambda *a: honest(*a) * 2)
    monkeypatch.setattr(OwnBoundaries, "_could_cross", lambda *_: False)
    text = cases.holm(3, "simes").replace("H1, H2, H3 with", "H1, H2 with")
    assert kinds(gmcp.loads(text)) == {"engine"}


@pytest.mark.parametrize("stages", [False, True])
def test_a_weighting_that_creates_alpha(monkeypatch, stages):
    options = SEQUENTIAL | {"head": SEQUENTIAL["head"] + "; combine stages by inverse_normal"}
    strategy, weights = holm(2, "simes", **options if stages else {}), Graphical.weights
    monkeypatch.setattr(Graphical, "weights", lambda *a: 1.0 * (weights(*a) > 0))
    monkeypatch.setattr(Graphical, "exact_weights", FullLevel.exact_weights)
    assert kinds(strategy) == {"engine"}


FAMILIES = """alpha 0.025 one-sided; hypothesis A; hypothesis B; hypothesis C; hypothesis D
    family F of A, B, C {{ weight 1; test {} }}; F -> D; {}"""


@pytest.mark.parametrize("method", ["hochberg", "hommel"])
def test_a_family_test_that_holds_only_under_independence(monkeypatch, method):
    def share(_, rank, count):
        return Fraction(count) if rank == count else Fraction(1, 2 * count)

    monkeypatch.setattr(FAMILY_TESTS[method], "share", share)
    assert kinds(gmcp.loads(FAMILIES.format(method, ""))) == {"overspending"}


def test_a_holm_family_that_gives_each_member_its_whole_level(monkeypatch):
    monkeypatch.setattr(FAMILY_TESTS["holm"], "error_fraction", lambda _, count: Fraction(count))
    monkeypatch.setattr(FamilyGraph, "_arrived", lambda *_: {0: Fraction(1)})
    assert "size" in kinds(gmcp.loads(FAMILIES.format("holm", "")))


def test_a_retest_that_does_not_wait_for_the_later_families(monkeypatch):
    strategy = gmcp.loads(FAMILIES.format("holm truncated 0.5", "gatekeeping retesting"))
    monkeypatch.setattr(Retesting, "retested_after", lambda _, family: family.names[:1])
    assert "size" in kinds(strategy)


def test_a_product_that_overstates_the_evidence_at_the_first_look(monkeypatch):
    strategy = holm(
        2, "simes", **SEQUENTIAL | {"head": SEQUENTIAL["head"] + "; combine stages by fisher"}
    )
    honest = Fisher.combined
    monkeypatch.setattr(Fisher, "combined", lambda *a: honest(*a) + np.array([[0.01], [0]]))
    assert kinds(strategy) == {"engine"}


def test_a_dropped_hypothesis_that_is_still_counted_as_evidence(monkeypatch):
    honest = CombinationTest.stage_statistics

    def best_survivor(test, z, active, only=None):
        return honest(test, np.where(active, z, 37), active | True, only)

    monkeypatch.setattr(CombinationTest, "stage_statistics", best_survivor)
    assert kinds(gmcp.load(EXAMPLES / "subpopulation.gmcp")) == {"engine"}


@pytest.mark.parametrize(
    ("course", "example", "fault"),
    [
        (branching.BranchTaken, "two_in_one_adjusted", {"level": Fraction(1, 40)}),
        (selection_data.ArmSelected, "treatment_selection", {"boundary": None}),
        (selection_data.ArmSelected, "treatment_selection_sequential", {"boundary": None}),
    ],
)
def test_a_run_that_forgets_the_adjustment_of_its_interim_rule(monkeypatch, course, example, fault):
    honest = course.__init__

    def forgetful(own, *arguments):
        honest(own, *arguments)
        vars(own).update(fault)

    monkeypatch.setattr(course, "__init__", forgetful)
    assert kinds(gmcp.load(EXAMPLES / f"{example}.gmcp")) == {"engine"}
