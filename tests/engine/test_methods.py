"""A method is one value: once registered, it reaches every command."""

import math
from fractions import Fraction

import numpy as np
import pytest

import gmcp
from gmcp.methods.boundaries import SPENDING_FUNCTIONS
from gmcp.methods.boundaries.spending import ErrorSpending
from gmcp.methods.combination import COMBINATIONS
from gmcp.methods.family_tests import FAMILY_TESTS, StepUpFamily
from gmcp.methods.local_tests import LOCAL_TESTS
from gmcp.methods.local_tests.intersections import Intersections
from gmcp.methods.local_tests.step_up import StepUp
from gmcp.model.design import Combination
from gmcp.model.local_tests import NominalP
from gmcp.model.method import Paper
from gmcp.model.observations import PValue
from gmcp.model.prose import Sentences
from gmcp.qualification.cases import named
from tests.closed.cases import holm
from tests.closed.test_equivalence import assert_decider_agrees
from tests.support import cli

LOOKS = (
    "alpha 0.025 one-sided; analyses A, B\nhypothesis H {{ weight 1; at A (0.5), B (1); spend {} }}"
)


class Exponential(ErrorSpending):
    keyword = "exponential"
    title = "Exponential"
    description = "the function of Toy (2000), $A(t, γ) = γ^{1/t}$"
    papers = (Paper("Toy", 2000, "Toy A", "Spending for a test", "Tests", "1, 1–2"),)
    is_proportional = False
    monotone_up_to = 0.3

    def spent(self, time, level):
        return float(level) ** float(1 / time)


class Halfway(StepUp):
    """Between Bonferroni's test and Simes's, for equal weights."""

    keyword, title, procedure = "halfway", "Halfway", "the halfway procedure"

    def share(self, smallest):
        return (smallest.weight + smallest.group_weight / np.maximum(smallest.group_count, 1)) / 2

    def citation(self, strategy):
        return "the halfway test"

    def description(self, strategy):
        return "It takes the mean of two boundaries."


class Midway(StepUpFamily):
    """Between Holm's test and Hommel's."""

    keyword, formula, citation = "midway", "(1 + i)/2k", "Toy (2000)"

    def share(self, rank, count):
        return Fraction(1 + rank, 2 * count)

    def steps(self, below):
        yield "Every intersection is tested."


class EqualWeights(Combination):
    keyword, title, citation = "equal", "equal weights", "equal weights"

    def boundary(self, strategy):
        return None

    def weights(self, fractions):
        return np.ones_like(fractions)

    def combined(self, stages, fractions):
        return np.cumsum(stages, axis=-2) / np.sqrt(1 + np.arange(len(fractions)))[:, None]

    def description(self, strategy):
        yield Sentences.of("Every stage counts alike.")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(FAMILY_TESTS, "midway", Midway)
    monkeypatch.setitem(COMBINATIONS, "equal", EqualWeights)
    monkeypatch.setitem(SPENDING_FUNCTIONS, "exponential", Exponential)
    monkeypatch.setitem(LOCAL_TESTS, "halfway", Halfway)


def appendix_text(strategy, folder):
    gmcp.appendix(strategy, folder / "a.md")
    return (folder / "a.md").read_text(encoding="utf-8")


def test_a_new_spending_function(tmp_path):
    strategy = gmcp.loads(LOOKS.format("exponential"))
    # At the level 0.025 it spends 0.025² by half time.
    same = gmcp.loads(LOOKS.format("cumulative(0.025, 1)"))
    ours, theirs = ([row.p for row in gmcp.boundaries(s, "H")] for s in (strategy, same))
    assert ours == pytest.approx(theirs, rel=1e-12)
    result = gmcp.run(strategy, {"H": {"A": 0.0004}})
    assert result.rejected == ["H"]
    assert float(result.decisions["H"].adjusted_p.high) == pytest.approx(math.sqrt(0.0004))
    simulated = (gmcp.simulate(s, power=0.8, n=500, seed=1).any for s in (strategy, same))
    assert len(set(simulated)) == 1
    assert gmcp.verify(strategy).verdict == "verified"
    text = appendix_text(strategy, tmp_path)
    assert "the function of Toy (2000)" in text and "Spending for a test" in text
    (tmp_path / "s.gmcp").write_text(strategy.source)
    exported = cli("export", tmp_path / "s.gmcp", "-o", tmp_path / "s.R")
    assert exported.code == 0
    assert "cannot express the spending function" in (tmp_path / "s.R").read_text(encoding="utf-8")


def test_a_new_local_test(tmp_path):
    strategy = gmcp.loads(holm(2, "halfway"))
    # Both p-values must be within three quarters of alpha, or one within half of it.
    assert gmcp.run(strategy, named([0.018, 0.017])).rejected == ["H2", "H1"]
    result = gmcp.run(strategy, named([0.021, 0.017]))
    assert result.rejected == []
    assert result.decisions["H2"].adjusted_p.high == Fraction("0.028")
    assert_decider_agrees(gmcp.loads(holm(3, "halfway")), 1, trials=40)
    weaker, ours, stronger = (
        gmcp.simulate(gmcp.loads(holm(2, test)), power=0.5, correlation=0.8, n=4000, seed=1).any
        for test in ("bonferroni", "halfway", "simes")
    )
    assert weaker < ours < stronger
    assert gmcp.verify(strategy).verdict == "partly verified"
    assert "the halfway test. It takes the mean" in appendix_text(strategy, tmp_path)


def test_a_new_local_test_serves_combined_stages():
    head = "alpha 0.025 one-sided; analyses A, B; combine stages by inverse_normal"
    text = holm(2, "halfway", block="at A (0.5), B (1); spend pocock", head=head)
    result = gmcp.run(gmcp.loads(text), named([{"A": 0.021}, {"A": 0.017}]))
    assert result.combined[0].stage_p == pytest.approx(0.028)
    assert gmcp.verify(result.strategy).verdict == "partly verified"


def test_a_new_test_for_a_family(tmp_path):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; hypothesis H1; hypothesis H2\n"
        "family F of H1, H2 { weight 1; test midway }"
    )
    assert sorted(gmcp.run(strategy, named([0.018, 0.017])).rejected) == ["H1", "H2"]
    assert gmcp.run(strategy, named([0.021, 0.017])).rejected == []
    assert_decider_agrees(strategy, 1, trials=40)
    assert gmcp.verify(strategy).verdict == "verified"
    assert "Every intersection is tested" in appendix_text(strategy, tmp_path)


def test_every_test_for_a_family_is_what_the_engine_and_the_appendix_take_it_for():
    for test in (kind() for kind in FAMILY_TESTS.values()):
        assert test.is_step_up == isinstance(test, StepUpFamily)
        for count in range(1, 6):
            ranks = [1] if test.is_step_up else range(1, count + 1)
            assert {test.share(rank, count) for rank in ranks} == {Fraction(1, count)}


def staged(method, more=""):
    head = f"alpha 0.025 one-sided; analyses A, B; {more}combine stages by {method}"
    return gmcp.loads(holm(2, "simes", block="at A (0.25), B (1); spend pocock", head=head))


def test_a_new_way_to_combine_stages(tmp_path, monkeypatch):
    strategy = staged("equal")
    assert strategy.fingerprint != staged("inverse_normal").fingerprint
    *_, last = gmcp.run(strategy, named([{"A": 0.1, "B": 0.3}] * 2)).combined
    assert last.combined_z == pytest.approx((1.281552 + 0.524401) / math.sqrt(2))
    assert "Every stage counts alike" in appendix_text(strategy, tmp_path)
    assert gmcp.verify(strategy).verdict == "partly verified"
    monkeypatch.setattr(EqualWeights, "combined", lambda _, stages, __: stages.cumsum(axis=-2))
    assert gmcp.verify(strategy).verdict == "failed"


@pytest.mark.parametrize(
    "arguments",
    [
        ("equal for H1",),
        ("equal", "decide at A { stop when conditional power of H1 < 10%; continue otherwise }; "),
    ],
)
def test_a_new_way_to_combine_stages_never_runs_as_the_inverse_normal(arguments):
    with pytest.raises(gmcp.StrategyError, match="`equal`"):
        staged(*arguments)


def test_simulation_needs_only_the_p_values_of_a_local_test(monkeypatch):
    monkeypatch.setattr("gmcp.engine.batch.decider.single_look_tests", lambda _: None)
    monkeypatch.setattr("gmcp.engine.batch.closure.StepUpGroup", type(None))
    assert_decider_agrees(gmcp.loads(holm(3, "simes")), 1, trials=40)


@pytest.mark.parametrize("test", ["bonferroni", "simes", "hochberg", "parametric"])
@pytest.mark.parametrize("head", ["alpha 0.025 one-sided", "alpha 0.05 two-sided"])
def test_p_values_of_arrays_are_the_exact_ones(test, head):
    family = Intersections(gmcp.loads(holm(3, test, 0.5, head=head)))
    p = np.random.default_rng(1).uniform(0, 0.1, (3, 4))
    by_group = (g.p_values(family.weights[:, g.columns], p[g.columns]) for g in family.groups)
    found = np.minimum(np.min([*by_group], axis=0), 1)
    for intersection, trial in np.ndindex(found.shape):
        exact = [1]
        for group in family.groups:
            own = (PValue.exactly(Fraction(value)) for value in p[group.columns, trial])
            results = tuple((NominalP(h, 0, x),) for h, x in zip(group.names, own, strict=True))
            if any(weights := family.exact_weights(intersection, group.names)):
                exact.append(group.p_value(weights, results, math.inf))
        assert found[intersection, trial] == pytest.approx(float(min(exact)), rel=1e-9)


@pytest.mark.parametrize(
    ("line", "setting", "code", "words"),
    [
        ("stop at A unless H1; ", "", "not-offered", "can be valid"),
        ("", "; spending time minimum", "no-error-control", "does not control the error"),
    ],
)
def test_a_refusal_tells_what_is_not_offered_from_what_is_unsound(line, setting, code, words):
    with pytest.raises(gmcp.StrategyError) as refusal:
        gmcp.loads(
            f"alpha 0.025 one-sided; analyses A, B; {line}combine stages by inverse_normal\n"
            f"every hypothesis {{ weight 1/2; at A (0.5), B (1); spend pocock{setting} }}\n"
            "hypothesis H1; hypothesis H2"
        )
    assert [(d.code, words in d.remedy) for d in refusal.value.diagnostics] == [(code, True)]
