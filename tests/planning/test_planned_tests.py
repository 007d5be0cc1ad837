"""Sizes for the score, t and binomial tests. tests/validation compares them with rpact."""

import math
import random
import re
from itertools import accumulate

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import gmcp
from gmcp.qualification.cases import designed
from tests.planning.real_tests import (
    ONE_LOOK,
    REAL_TESTS,
    binomial_power,
    nominal_and_exact,
    score_power,
)
from tests.support import EXAMPLES, cli, shown

COVE = (EXAMPLES / "cove.gmcp").read_text(encoding="utf-8").replace("VE", "H")


def warnings(line):
    return [w for w in gmcp.loads(ONE_LOOK.format(line)).warnings if w.code == "size-too-small"]


@pytest.mark.parametrize(("line", "size"), REAL_TESTS.items())
def test_published_sizes(line, size):
    assert math.ceil(designed(ONE_LOOK.format(line))["needed"]["exact"]) == size


@pytest.mark.parametrize("line", REAL_TESTS)
def test_the_power_at_the_size_needed_is_near_that_of_the_real_test(line):
    nominal, exact = nominal_and_exact(line)
    assert nominal == approx(exact, abs=0.025)


@pytest.mark.parametrize(
    ("line", "size", "exact"),
    list(zip(REAL_TESTS, [428, 180, 200, 330, 135], [0.898, 0.837, 0.832, 0.75, 0], strict=True)),
)
def test_a_line_without_a_test_keeps_its_size_and_is_told_what_to_add(line, size, exact):
    bare, test = line.rsplit(", ", 1)
    needed = designed(ONE_LOOK.format(bare))["needed"]
    assert needed["total"] == size
    if exact:
        effect = gmcp.loads(ONE_LOOK.format(bare)).assumptions[0].effects[0]
        rates, margin = list(map(float, effect.values)), float(effect.margin or 0)
        assert score_power(rates, needed["arms"], margin) == approx(exact, abs=6e-4)
    assert len(warnings(bare)) == (REAL_TESTS[line] > 1.02 * size)
    for warning in warnings(bare):
        usual, present = re.findall("`(.*?)`", warning.remedy)
        assert usual == f"H: {test}"
        assert not warnings(f"{bare}; {usual}") and not warnings(f"{bare}; {present}")
        assert designed(ONE_LOOK.format(f"{bare}; {present}"))["needed"] == needed


def test_only_a_small_trial_is_warned_of_the_t_test_and_only_once():
    line = "difference {}, sd 1, higher is better"
    assert len(warnings(line.format(0.7) + " }\nassume other { H: 60 patients")) == 1
    assert not warnings(line.format(0.6))


def test_an_ordinary_hazard_ratio_is_not_warned_of_the_binomial_test():
    assert not warnings("hazard ratio 0.55") and warnings("hazard ratio 0.3")


def test_the_t_test_has_the_power_and_the_estimate_of_real_t_tests():
    line = "difference 1, sd 1, margin 0.2, allocation 2:1, higher is better, t test, 24 patients"
    row, rng = designed(ONE_LOOK.format(line)), np.random.default_rng(1)
    treated, control = rng.normal(1, 1, (16, 100_000)), rng.normal(0, 1, (8, 100_000))
    p = stats.ttest_ind(treated + 0.2, control, alternative="greater").pvalue
    assert row["power"] == approx(np.mean(p <= 0.025), abs=0.005)
    at_boundary = row["estimate_by_analysis"]["final"] + 0.2
    assert stats.ttest_ind_from_stats(at_boundary, 1, 16, 0, 1, 8).pvalue == approx(0.05)


def test_cove():
    strategy, row = gmcp.loads(COVE), designed(COVE)
    bounds = gmcp.boundaries(strategy, "H")
    assert [round(b.p, 4) for b in bounds] == [0.0002, 0.0074, 0.0227]
    cumulative = list(accumulate(row["power_by_analysis"].values()))
    assert cumulative == approx([0.0465, 0.6142, 0.8981], abs=5e-5)
    exact = binomial_power(0.4, 0.7, [53, 106, 151], [b.z for b in bounds])
    assert list(accumulate(exact)) == approx([0.017, 0.609, 0.908], abs=6e-4)
    assert [size["total"] for size in row["needed_by_analysis"].values()] == [54, 107, 152]
    assert designed(COVE.replace(", binomial test", ""))["power"] == approx(0.927, abs=5e-4)


def test_the_published_figures_of_cove_are_those_of_round_fractions(tmp_path):
    text = COVE.replace("53 events", "0.35 * 151 events").replace("106 ev", "0.7 * 151 ev")
    bounds = gmcp.boundaries(gmcp.loads(text), "H")
    assert [round(b.p, 4) for b in bounds] == [0.0002, 0.0073, 0.0227]
    # The published ratios are Schoenfeld's approximation, not where the binomial test crosses.
    (tmp_path / "c.gmcp").write_text(text.replace("binomial test", "logrank test"), "utf-8")
    ratios = re.findall(r"(?m) (0\.\d+)$", cli("bounds", tmp_path / "c.gmcp").out)
    assert [round(float(ratio), 3) for ratio in ratios] == [0.259, 0.435, 0.505]
    larger = designed(text.replace("151", "152"))["power_by_analysis"].values()
    assert list(accumulate(larger)) == approx([0.046, 0.615, 0.90], abs=5e-4)


@pytest.mark.parametrize("seed", range(16))
def test_a_simulation_has_the_power_of_the_design_at_any_level_and_look(seed):
    rng = random.Random(seed)
    effect = [
        "rates 20% vs 5%, allocation 2:1, higher is better, score test, 200 patients",
        "rates 98% vs 98%, margin 5%, higher is better, score test, 500 patients",
        "difference 1.6, sd 1, higher is better, t test, 20 patients",
        "hazard ratio 0.2, allocation 1:2, binomial test, 40 events",
    ][seed % 4]
    if seed == 12:
        effect = "rates 20% vs 5%, allocation 2:1, score test, 200 patients, lower is better"
    looks = rng.choice(["", "at A (0.5), B (1); spend pocock", "at A (0.6), B (1); spend hsd(-4)"])
    text = (
        f"alpha {'0.05 two' if seed >= 8 else '0.025 one'}-sided; analyses A, B\n"
        f"hypothesis H {{ weight {rng.choice([1, 0.3, 0.07])}; {looks} }}\nassume {{ H: {effect} }}"
    )
    row, simulated = designed(text), gmcp.simulate(gmcp.loads(text), n=200_000, seed=seed)
    for analysis, power in row["power_by_analysis"].items():
        assert simulated.power_by_analysis["H"][analysis] == approx(power, abs=0.0045)
    if seed != 12:  # a harm, for which there is no size
        at_needed = re.sub(r"\d+ (?=patients|events)", f"{row['needed']['exact']:.8f} ", text)
        assert designed(at_needed)["power"] == approx(0.9, abs=1e-7)


def test_a_search_by_simulation_finds_the_size_of_the_design():
    text = ONE_LOOK.format("rates 98% vs 98%, margin 5%, higher is better, score test, 100 per arm")
    found = gmcp.design(gmcp.loads(text), success="H", n=40_000).blocks[0].sizing.sizes["H"]
    assert found.exact == approx(474.5, rel=0.015)


@pytest.mark.parametrize(
    "line",
    [
        "rates 90% vs 95%, margin 5%, higher is better, score test, 80 patients",
        "hazard ratio 0.7, margin 0.7, lower is better, binomial test, 40 events",
        "difference 0, sd 1, higher is better, t test, 8 patients",
    ],
)
def test_an_effect_on_its_null_is_rejected_at_the_level(line):
    text = ONE_LOOK.format(line)
    assert designed(text)["power"] == approx(0.025)
    assert gmcp.simulate(gmcp.loads(text), n=100).true_nulls == ("H",)


@pytest.mark.parametrize(
    ("measure", "line", "words"),
    [
        ("odds ratio", "rates 40% vs 30%, score test", "not offered for the odds ratio"),
        ("mean difference", "difference 1, sd 2, score test", "`z test` or `t test`"),
        ("hazard ratio", "hazard ratio 2, t test", "`logrank test` or `binomial test`"),
        ("hazard ratio", "power 90%, binomial test", "does not apply"),
        ("hazard ratio", "rate ratio 2, binomial test", "tested by its hazard ratio"),
        ("rate ratio", "rate ratio 2", "Add `binomial test`"),
        ("risk ratio", "rates 40% vs 30%, score test, wald test", "the test of H"),
        ("risk ratio", "rates 40% vs 30%, fisher test", "score test"),
    ],
)
def test_a_test_that_does_not_suit_is_refused(measure, line, words):
    text = ONE_LOOK.format(line).replace(
        "weight 1", f"weight 1; measure {measure}; higher is better"
    )
    with pytest.raises(gmcp.GmcpError, match=re.escape(words)):
        gmcp.loads(text)


def test_the_test_reaches_the_documents_and_not_the_fingerprint(tmp_path):
    file = EXAMPLES / "cove.gmcp"
    assert cli("appendix", file, "-o", tmp_path / "a.md").code == 0
    appendix = (tmp_path / "a.md").read_text(encoding="utf-8")
    for words in ("Chan ISF, Bohidar NR (1998)", "Size at each look", "hazard ratio 0.2018"):
        assert words in appendix
    assert "the binomial test of VE" in cli("export", file, "--json").out
    bare = gmcp.loads(COVE.replace(", binomial test", ""))
    assert bare.fingerprint == gmcp.loads(COVE).fingerprint


@pytest.mark.parametrize(
    "template", ["holm A B", "two-doses", "pfs-os", "non-inferiority", "vaccine"]
)
def test_the_assumptions_that_a_template_suggests_can_be_used(template):
    text = (
        cli("new", *template.split()).out.replace("# assume", "assume").replace("# every", "every")
    )
    assert all(
        entry.effect.names_test
        for entry in gmcp.design(gmcp.loads(text)).blocks[0].hypotheses.values()
    )


def test_a_size_is_also_given_before_its_arms_are_rounded_up():
    design = gmcp.design(
        gmcp.loads("""alpha 0.025 one-sided
        hypothesis H { weight 1; measure risk difference; higher is better; margin 10% }
        assume { H: rates 95% vs 95%, score test }""")
    )
    needed = design.to_dict()["assumptions"]["base"]["hypotheses"]["H"]["levels"][0]["needed"]
    assert (round(needed["exact"], 1), needed["total"]) == (256.6, 258)
    assert "258 patients 256.6" in " ".join(shown(design).split())
