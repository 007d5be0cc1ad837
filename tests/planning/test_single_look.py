"""The quicker ways for one look must give the decisions of the general ones, trial by trial."""

import random

import numpy as np
import pytest

import gmcp
from gmcp.engine.batch import single_look
from gmcp.engine.batch.closure import CumulativeTests
from gmcp.engine.batch.shortcut import ShortcutTests
from tests.closed.cases import holm
from tests.random_strategies import random_text


def assert_same(text, kind, seed=1):
    strategy, rng = gmcp.loads(text), np.random.default_rng(seed)
    z = rng.normal(
        rng.uniform(1.5, 3.2, 320), rng.uniform(0.05, 1, 320), (len(strategy.nodes), 320)
    )
    z[rng.random(z.shape) < 0.02] = -1e3
    z[rng.random(z.shape) < 0.02] = 50
    quicker = single_look.single_look_tests(strategy)
    general = (CumulativeTests if strategy.local_tests else ShortcutTests)(strategy)
    assert isinstance(quicker, kind)
    found = quicker.block(z, None)(0)
    assert (found == general.block(z, None)(0)).all()
    assert found.any() and not found.all()


def graph(seed, nodes):
    return random_text(seed, features=("eps", "leaks"), nodes=nodes, analyses=(1, 1))


@pytest.mark.parametrize("test", ["bonferroni", "simes", "hochberg"])
@pytest.mark.parametrize("size", [2, 5, 9])
@pytest.mark.parametrize("share", ["", "0.1"])
def test_graphs_that_treat_all_nodes_alike(test, size, share):
    names = [f"H{i}" for i in range(size)]
    lines = [f"hypothesis {h} {{ weight {share or f'1/{size}'} }}" for h in names]
    lines += [f"{a} -> {b} : {share or f'1/{size - 1}'}" for a in names for b in names if a != b]
    lines += [f"test {', '.join(names)} with {test}"] * (test != "bonferroni")
    assert_same("\n".join(["alpha 0.05 two-sided", *lines]), single_look._Exchangeable)


@pytest.mark.parametrize("seed", range(20))
def test_alpha_that_flows(seed, monkeypatch):
    monkeypatch.setattr(single_look, "_MANY_NODES", 0)
    monkeypatch.setattr(single_look, "_MANY_ARROWS", 0)
    monkeypatch.setattr(single_look, "_MOST_ROUNDS", 1 + seed)
    assert_same(graph(seed, (6, 12)), single_look._Flowing, seed)


@pytest.mark.parametrize("seed", range(20))
def test_simes_groups_in_any_graph(seed):
    text = graph(seed, (6, 8))
    names = [node.name for node in gmcp.loads(text).nodes]
    random.Random(seed).shuffle(names)
    groups = [[names], [names[1:]], [names[:2], names[2:]], [names[:3], names[3:5]]][seed % 4]
    text += "".join(f"test {', '.join(group)} with simes\n" for group in groups)
    assert_same(text, single_look._Screened, seed)


def test_a_hochberg_group_among_other_nodes():
    text = holm(9, "hochberg").replace("test H1, H2,", "test")
    assert_same(text, single_look._Screened)
