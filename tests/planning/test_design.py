import json
import math
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import gmcp
from gmcp.model.assumptions import Accrual, AccrualPeriod
from gmcp.planning.survival import Arm, cutoff, enrolment_time, expected_events
from tests.support import YUAN, cli, shown

SEQUENTIAL = "analyses a, b, c; hypothesis H { weight 1; at a (0.4), b (0.7), c (1); spend pocock }"
SURVIVAL = (
    "accrual 10 per month for 6 months, 540 patients over 18 months; dropout 0.05 per year\n"
    "H: hazard ratio 0.7, 400 events, allocation 2:1, control median 1 year"
)
RPACT = """
suppressMessages(library(rpact))
design <- getDesignGroupSequential(informationRates = c(0.4, 0.7, 1), typeOfDesign = "asP",
  beta = 0.1)
common <- list(design = design, hazardRatio = 0.7, median2 = 12, allocationRatioPlanned = 2,
  accrualTime = c(0, 6, 24), accrualIntensity = c(10, 30), dropoutTime = 12,
  dropoutRate1 = 1 - exp(-0.05), dropoutRate2 = 1 - exp(-0.05))
power <- do.call(getPowerSurvival, c(common, maxNumberOfEvents = 400, directionUpper = FALSE))
size <- do.call(getSampleSizeSurvival, common)
cat(format(c(power$rejectPerStage, power$analysisTime, size$maxNumberOfEvents), digits = 10))
"""


def loaded(assumptions, hypothesis="hypothesis H { weight 1 }", alpha="0.025 one-sided"):
    return gmcp.loads(f"alpha {alpha}\n{hypothesis}\nassume {{ {assumptions} }}")


def entry_of(strategy, **options):
    return gmcp.design(strategy, **options).to_dict()["assumptions"]["base"]["hypotheses"]["H"]


def test_the_design_of_yuan_and_others():
    blocks = cli("design", YUAN, "--json").json["assumptions"]

    def at(block, name, level):
        return next(r for r in blocks[block]["hypotheses"][name]["levels"] if r["level"] == level)

    assert at("base", "S", 0.02)["needed"]["total"] == 649
    assert at("base", "Es'", 0.005)["power"] == pytest.approx(0.9917, abs=5e-5)
    assert at("base", "El'", 0.0025)["power"] == pytest.approx(0.8367, abs=5e-5)
    assert at("larger_benefit", "El", 0.0025)["power"] == pytest.approx(0.3891, abs=5e-5)
    assert at("larger_benefit", "El", 0.025)["power"] == pytest.approx(0.7141, abs=5e-5)
    interim, final = blocks["base"]["analyses"].values()
    assert final["months"] == pytest.approx(53.99, abs=0.005)
    # The paper has about 34 months and 4,272 patients, which its own inputs do not give.
    assert (round(interim["months"], 1), round(interim["enrolled"])) == (36.2, 4572)


def test_the_events_of_yuan_and_others_with_a_look_at_exactly_half():
    block = "analyses a, b; hypothesis H { weight 1; at a (0.5), b (1); spend obrien_fleming }"
    (row,) = entry_of(loaded("H: hazard ratio 1, margin 1.3", block), alpha=0.02)["levels"]
    assert row["needed"]["exact"] == pytest.approx(648.17, abs=0.005)
    assert row["power"] is None


@pytest.mark.needs(r_packages=["rpact"])
def test_power_events_and_times_are_those_of_rpact():
    output = subprocess.run(["Rscript", "-e", RPACT], capture_output=True, text=True, check=True)
    theirs = [float(word) for word in output.stdout.split()]
    entry = entry_of(loaded(SURVIVAL, SEQUENTIAL))
    (row,) = entry["levels"]
    ours = [*row["power_by_analysis"].values(), *(look["months"] for look in entry["looks"])]
    assert [*ours, row["needed"]["exact"]] == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize(
    ("effect", "exact", "total", "arms"),
    [
        ("hazard ratio 0.7", 330.38, 331, None),
        ("hazard ratio 1/0.7, higher is better", 330.38, 331, None),
        ("hazard ratio 0.7, allocation 2:1", 330.38 * 9 / 8, 372, None),
        ("difference -5, sd 10, lower is better", 4 * 10.5074 * 4, 170, [85, 85]),
        ("difference 0, sd 10, margin -5, higher is better", 4 * 10.5074 * 4, 170, [85, 85]),
        ("difference 1, sd 2, higher is better, allocation 2:1", 18 * 10.5074, 191, [127, 64]),
        ("rates 20% vs 30%, lower is better", 2 * 37 * 10.5074, 778, [389, 389]),
        (
            "rates 0.5 vs 0.2, higher is better, allocation 3:1",
            10.5074 * 0.97333 / 0.09,
            115,
            [86, 29],
        ),
        ("power 80%, 100 patients", 100 * 10.5074 / 7.8489, 134, [67, 67]),
    ],
)
def test_textbook_sizes_for_one_look(effect, exact, total, arms):
    needed = entry_of(loaded(f"H: {effect}"))["levels"][0]["needed"]
    assert needed == {"exact": pytest.approx(exact, rel=2e-5), "total": total, "arms": arms}


@pytest.mark.parametrize("alpha", ["0.025 one-sided", "0.1 two-sided"])
def test_the_size_needed_is_the_least_with_that_power(alpha):
    def row(size):
        strategy = loaded(f"H: hazard ratio 0.8, target power 85%{size}", SEQUENTIAL, alpha)
        return entry_of(strategy)["levels"][0], strategy

    events = row("")[0]["needed"]["total"]
    (enough, strategy), (short, _) = row(f", {events} events"), row(f", {events - 1} events")
    assert short["power"] < 0.85 <= enough["power"]
    simulated = gmcp.simulate(strategy, n=400_000).power_by_analysis["H"]
    assert simulated == pytest.approx(enough["power_by_analysis"], abs=0.003)


def test_a_true_null_has_its_level_as_its_power_and_no_size():
    (row,) = entry_of(loaded("H: null", SEQUENTIAL))["levels"]
    assert (row["power"], row["needed"]) == (pytest.approx(0.025), None)


def test_the_cutoffs_of_asikanius_and_others():
    periods = AccrualPeriod(Fraction(40), Fraction(2)), AccrualPeriod(Fraction(600), Fraction(15))
    batches = Accrual(periods, batches=True)
    a, b, c = (Arm(share, math.log(2) / m) for share, m in ((0.2, 12), (0.4, 20), (0.4, 27)))
    events = [111, 136, 349]
    times = [cutoff(batches, *look) for look in zip([(a, c), (a, b), (b, c)], events, strict=True)]
    assert times == pytest.approx([18.567, 19.413, 47.230], abs=0.001)
    assert cutoff(batches, (b, c), 512) is None
    assert [enrolment_time(batches, n) for n in (20, 41, 640, 641)] == [0, 2, 16, None]


@pytest.mark.parametrize("time", [3, 9, 14, 40])
def test_expected_events_are_those_of_simulated_patients(time):
    periods = [(100, 5), (0, 2), (300, 4)]
    accrual = Accrual(tuple(AccrualPeriod(Fraction(n), Fraction(m)) for n, m in periods))
    random, n = np.random.default_rng(1), 400_000
    entry = np.where(random.random(n) < 0.25, random.uniform(0, 5, n), random.uniform(7, 11, n))
    end = np.minimum(np.minimum(random.exponential(1 / 0.03, n), 8), time - entry)
    simulated = 400 * 0.5 * np.mean(random.exponential(1 / 0.1, n) < end)
    assert expected_events(accrual, [Arm(0.5, 0.1, 0.03, 8)], time) == pytest.approx(
        simulated, abs=0.5
    )


def test_looks_that_are_never_reached_or_cannot_be_timed(tmp_path):
    file = tmp_path / "few.gmcp"
    hypotheses = f"{SEQUENTIAL}; hypothesis G; H -> G"
    strategy = loaded(f"{SURVIVAL}, prevalence 50%; G: power 90%", hypotheses)
    file.write_text(strategy.source, encoding="utf-8")
    analyses = gmcp.design(strategy).to_dict()["assumptions"]["base"]["analyses"]
    assert [look["months"] is None for look in analyses.values()] == [False, True, True]
    text = " ".join(cli("design", file).out.split())
    assert "c is never reached" in text
    assert "G is not timed: it lacks a size" in text


def test_the_size_for_a_success_by_simulation():
    strategy = loaded(
        "A: hazard ratio 0.7, 100 events; B: difference 1, sd 3, higher is better, 300 patients",
        'hypothesis A & B { weight 1 }; success "both" when A and B',
    )
    result = gmcp.design(strategy, success="both", target=0.8, n=200_000)
    found = json.loads(json.dumps(result.to_dict()))["assumptions"]["base"]["success"]

    def exact(factor):
        drifts = np.array([-math.log(0.7) * 5, math.sqrt(75) / 3])
        return ndtr(drifts * math.sqrt(factor) - ndtri(0.975)).prod()

    spread = 4 * found["factor_error"]
    assert exact(found["factor"] - spread) < 0.8 < exact(found["factor"] + spread)
    assert spread < 0.03
    assert found["planned_chance"] == pytest.approx(exact(1), abs=0.005)
    assert found["sizes"]["A"]["total"] == math.ceil(100 * found["factor"])
    assert 0.8 <= found["chance"] < 0.805


def test_sizes_that_the_accrual_cannot_supply():
    def found(accrued, facts=", control median 1 year"):
        effect = f"accrual {accrued} patients over 2 years; H: hazard ratio 0.7, 200 events{facts}"
        result = gmcp.design(loaded(effect), success="H", n=2000)
        return result.to_dict()["assumptions"]["base"]["success"], shown(result)

    (ample, _), (short, text) = found(600), found(300)
    events = ample["sizes"]["H"]["total"]
    refiled = f"accrual 600 patients over 2 years; H: hazard ratio 0.7, {events} events"
    (look,) = entry_of(loaded(f"{refiled}, control median 1 year"))["looks"]
    assert (ample["months"], ample["beyond_accrual"]) == ({"H": look["months"]}, [])
    assert (short["months"], short["beyond_accrual"]) == ({}, ["H"])
    assert "The accrual cannot supply the size needed for H" in text
    assert found(300, "")[0]["beyond_accrual"] == ["H"]


def test_resizing_one_hypothesis_leaves_the_others():
    options = "--success", "Non-inferior and safe", "--resize", "S", "--n", 30_000
    found = cli("design", YUAN, *options, "--json").json["assumptions"]["base"]["success"]
    assert list(found["sizes"]) == ["S"]
    assert found["sizes"]["S"]["total"] == pytest.approx(664, abs=15)
    assert "Sizes for a chance of 90%" in cli("design", YUAN, *options).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target 90", "above 0 and below 1"),
        ("--assume larger", "Did you mean larger_benefit"),
        ("--resize S", "needs a criterion"),
        ("--success any --resize X", "no hypothesis X"),
        ("--success expected_rejections", "not a chance"),
        ("--success all --resize S --n 2000", "no size gives 0.9"),
        ("--success any --resize El --n 2000", "however small"),
    ],
)
def test_bad_options(options, message):
    outcome = cli("design", YUAN, *options.split())
    assert outcome.code == 2
    assert message in outcome.err


def test_a_file_without_assumptions():
    with pytest.raises(gmcp.GmcpError, match="has no assumptions"):
        gmcp.design(gmcp.loads("alpha 0.025 one-sided; hypothesis H { weight 1 }"))
