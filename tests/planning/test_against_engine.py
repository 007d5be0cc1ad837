"""The fast path must give the engine's decisions, trial by trial."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import ndtr

import gmcp
from gmcp.engine.batch import shortcut
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import NEVER, statistics
from gmcp.engine.batch.weights import BulkGraph
from gmcp.engine.evidence import Evidence
from gmcp.engine.shortcut import Shortcut
from gmcp.engine.trial import Trial
from gmcp.methods.boundaries import many_levels
from gmcp.methods.boundaries.looks import schedules
from gmcp.methods.boundaries.many_levels import CriticalValues
from gmcp.model.graph import Graph
from gmcp.model.observations import Observation, PValue
from tests.random_strategies import random_text
from tests.support import EXAMPLES, YUAN


def statistics_near_boundaries(strategy, trials, seed):
    random = np.random.default_rng(seed)
    shape = len(statistics(strategy)), trials
    z = random.normal(random.uniform(1.2, 3.4, trials), 0.8, shape)
    return z * random.choice([-1, 1], shape) if strategy.sides == 2 else z


def assert_agrees(strategy, z, decider=None):
    before = z.copy()
    trials = (decider or Decider(strategy)).decide(z)
    assert (z == before).all()
    planned = Evidence.of(strategy, {})
    p = ndtr(-z) if strategy.sides == 1 else 2 * ndtr(-np.abs(z))
    for i, column in enumerate(p.T):
        observations = {
            (name, strategy.analyses[analysis]): Observation(PValue.exactly(Fraction(value)))
            for (name, analysis), value in zip(statistics(strategy), column, strict=True)
        }
        run = Trial(Shortcut(replace(planned, observations=observations)))
        run.through(len(strategy.analyses))
        expected = [run.at.rejected.get(name, NEVER) for name in strategy.hypotheses]
        assert trials.rejected_at[:, i].tolist() == expected
        assert trials.stopped_at[i] == (run.stopped_by.analysis if run.stopped_by else NEVER)
    return trials


@pytest.mark.parametrize("seed", range(100))
def test_random_strategies_with_every_feature(seed):
    strategy = gmcp.loads(random_text(seed))
    assert_agrees(strategy, statistics_near_boundaries(strategy, 25, seed))


@pytest.mark.parametrize("nodes", [9, 14, 20, 70])
def test_large_graphs_whose_states_are_built_on_demand(nodes):
    features = ("gates", "coprimaries", "eps", "delays", "lookback")
    analyses = (2, 2) if nodes < 70 else (1, 1)
    strategy = gmcp.loads(
        random_text(nodes, features=features, nodes=(nodes, nodes), analyses=analyses)
    )
    z = statistics_near_boundaries(strategy, 200 // nodes, nodes) + 0.5
    assert (assert_agrees(strategy, z).rejected_at != NEVER).sum() > 20


@pytest.mark.parametrize("seed", range(8))
def test_graphs_of_a_search_which_share_boundaries(seed):
    strategy = gmcp.loads(random_text(seed // 2, nodes=(3, 4), analyses=(2, 2)))
    strategy = replace(strategy, alpha=strategy.alpha * (1 + seed % 2))
    z = statistics_near_boundaries(strategy, 25, seed)
    assert_agrees(strategy, z, Decider(strategy, one_of_many=True))


def test_tables_that_start_afresh(monkeypatch):
    monkeypatch.setattr(shortcut, "_MOST_ENTRIES", 10)
    strategy = gmcp.load(YUAN)
    decider = Decider(strategy)
    for seed in range(2):
        trials = assert_agrees(strategy, statistics_near_boundaries(strategy, 100, seed), decider)
        assert set(trials.stopped_at) == {0, NEVER}


def test_a_nominal_look_that_takes_the_whole_level_leaves_nothing():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b; hypothesis H1 { weight 0.1; at a }\n"
        "hypothesis H2 { weight 0.2; at a (0.5, nominal 0.0075), b (1); spend pocock }\nH1 -> H2"
    )
    trials = assert_agrees(strategy, np.array([[9.0], [0.0], [12.0]]))
    assert trials.rejected_at[:, 0].tolist() == [0, NEVER]


@pytest.mark.parametrize("seed", range(40))
def test_weights_are_those_of_the_exact_graph(seed):
    strategy = gmcp.loads(random_text(seed, features=("eps", "delays", "leaks"), nodes=(3, 7)))
    rejected = np.random.default_rng(seed).random((len(strategy.nodes), 30)) < 0.6
    weights = BulkGraph(strategy).weights(rejected)
    for column, flags in enumerate(rejected.T):
        graph = Graph.of(strategy).after(n.name for n, f in zip(strategy.nodes, flags) if f)  # noqa: B905
        for node, found in zip(strategy.nodes, weights, strict=True):
            exact = graph.weights_by_look(node.name) if node.name in graph else 0
            assert np.allclose(found[:, column], np.array(exact, float), rtol=1e-14, atol=0)


@pytest.mark.parametrize("spend", ["obrien_fleming", "pocock", "hsd(-4)", "cumulative(0, 0.4, 1)"])
def test_interpolated_boundaries_are_the_solved_ones(spend):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided; analyses a, b, c\n"
        f"hypothesis H {{ weight 1; at a (0.2), b (0.7), c (1); spend {spend} }}"
    )
    weights = np.tile([0, 1, *10 ** np.random.default_rng(1).uniform(-4, 0, 40)], (3, 1))
    solved, interpolated = (
        CriticalValues(schedules(strategy)["H"], strategy.alpha, interpolate=flag).at(weights)
        for flag in (False, True)
    )
    assert np.allclose(interpolated, solved, rtol=0, atol=1e-9)


def test_forgetting_solved_boundaries_changes_nothing(monkeypatch):
    strategy = gmcp.load(EXAMPLES / "oncology_subgroup.gmcp")
    kept = gmcp.simulate(strategy, power=0.8, n=500)
    monkeypatch.setattr(many_levels, "_MOST_KEPT", 2)
    assert gmcp.simulate(strategy, power=0.8, n=500) == kept
