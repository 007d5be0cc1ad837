"""Fixed, classical and estimate boundaries, and looks for futility only."""

import math
import random
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
import pytest
from scipy.special import ndtr

import gmcp
from gmcp.engine.bounds import run_plots
from gmcp.methods.boundaries import increments
from gmcp.methods.boundaries.looks import schedules
from gmcp.model.effect_scale import effect_scale
from gmcp.model.observations import Observation
from gmcp.verification.routes.sequential import first_crossings

RULES = ["pocock", "obrien_fleming", "wang_tsiatis(0.25)", "haybittle_peto(2.7)"]


def single(block, analyses="A, B, C", alpha="0.025 one-sided", rest=""):
    return gmcp.loads(
        f"alpha {alpha}\nanalyses {analyses}\nhypothesis H {{ weight 1; {block} }}\n{rest}"
    )


def nominal(strategy, **options):
    return [row.p for row in gmcp.boundaries(strategy, "H", **options)]


def random_block(rng, count, *, mixed=True):
    """Looks L0, L1, ... under any rule. Without `mixed`, none returns to a spending function."""
    events = sorted(rng.sample(range(40, 400, 20), count - 1))
    kinds = ["", *(f"boundary {rule}" for rule in RULES)]
    rule = rng.choice([*kinds, "", *["spend obrien_fleming", "spend hsd(1)"] * mixed])
    looks = []
    for k, amount in enumerate(events):
        facts = [", futility only"]
        facts += [""] * 3 if rule else []
        if not rule.startswith("boundary"):
            facts += [f", nominal {rng.choice([0.0001, 0.001, 0.004, 0.01])}"] * 3
        looks.append(f"L{k} ({amount} events{rng.choice(facts)})")
    return f"at {', '.join(looks)}, L{count - 1} (400 events); {rule}"


def random_schedule(rng):
    """Often far off plan, and with a skipped look."""
    count = rng.randint(2, 5)
    names = [f"L{k}" for k in range(count)]
    strategy = single(random_block(rng, count), ", ".join(names))
    observed = {}
    if rng.random() < 0.7:
        for name, amount in zip(names, sorted(rng.sample(range(30, 460, 10), count)), strict=True):
            skipped = name != names[-1] and rng.random() < 0.15
            observed["H", name] = Observation(information=Fraction(amount), skipped=skipped)
    return schedules(strategy, observed)["H"]


@pytest.mark.parametrize("seed", range(40))
def test_no_boundary_overspends_or_tightens(seed):
    rng = random.Random(seed)
    schedule = random_schedule(rng)
    count = len(schedule.node.looks)
    starts = [0, count - 1] if schedule.node.spending else range(count)
    parts, before = [Fraction(0)] * count, [0.0] * len(schedule.looks)
    for step in range(8):
        parts[rng.choice([0, *starts])] += Fraction((step + 1) ** 3 - step**3, 40 * 8**3)
        levels = list(accumulate(parts))
        now = [row.p for row in schedule.rows(levels)]
        assert all(new >= old * (1 - 1e-8) for old, new in zip(before, now, strict=True))
        before = now
    spent = list(accumulate(first_crossings(schedule.information, now)))
    assert spent == pytest.approx([row.cumulative_alpha for row in schedule.rows(levels)], abs=1e-9)
    for total, look in zip(spent, schedule.looks, strict=True):
        assert total <= levels[look.index] + 1e-9
    assert spent[-1] == pytest.approx(0.025, abs=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_a_repeated_p_value_is_the_least_level_that_rejects(seed):
    rng = random.Random(seed)
    schedule = random_schedule(rng)
    k, p = rng.randrange(len(schedule.looks)), Fraction(rng.choice([1, 10, 40, 90]), 100_000)
    level = schedule.critical_level(k, p, schedule.throughout(Fraction(1)))
    if math.isinf(level):
        assert schedule.boundary(k, schedule.throughout(Fraction(1, 40))) < p
    else:
        below, above = (schedule.throughout(level * factor) for factor in (1 - 1e-6, 1 + 1e-6))
        assert schedule.boundary(k, below) < p <= schedule.boundary(k, above)


def test_a_level_too_small_for_the_fixed_looks_goes_to_the_earliest():
    strategy = single("at A (0.3, nominal 0.001), B (0.6, nominal 0.002), C (1)")
    assert nominal(strategy)[:2] == [0.001, 0.002]
    assert nominal(strategy, alpha=0.0005) == [0.0005, 0, 0]
    first, second, last = nominal(strategy, alpha=0.002)
    assert (first, last) == (0.001, 0)
    assert sum(first_crossings([0.3, 0.6], [first, second])) == pytest.approx(0.002)


@pytest.mark.parametrize(("ties", "rejected"), [("reject", True), ("retain", False)])
def test_a_tie_with_a_later_fixed_boundary_is_exact(ties, rejected):
    block = "at A (0.3, nominal 0.001), B (0.6, nominal 0.002), C (1)"
    rows = [
        {"hypothesis": "H", "analysis": "A", "p": 0.5},
        {"hypothesis": "H", "analysis": "B", "p": 0.002},
    ]
    result = gmcp.run(single(block, rest=f"ties {ties}"), rows)
    assert bool(result.rejected) == rejected
    spent = sum(first_crossings([0.3, 0.6], [0.001, 0.002]))
    adjusted = result.to_dict()["hypotheses"]["H"]["adjusted_p"]
    assert adjusted == pytest.approx(spent if rejected else 1)


@pytest.mark.parametrize("rule", ["spend obrien_fleming", *(f"boundary {rule}" for rule in RULES)])
def test_a_look_for_futility_only_changes_no_other(rule):
    with_it = single(f"at A (0.3, futility only), B (0.6), C (1); {rule}")
    assert nominal(with_it) == pytest.approx([0, *nominal(single(f"at B (0.6), C (1); {rule}"))])
    assert not gmcp.run(with_it, [{"hypothesis": "H", "analysis": "A", "p": 1e-30}]).rejected


@pytest.mark.parametrize("rule", RULES)
def test_off_plan_the_interims_keep_their_levels(rule):
    strategy = single(f"at A (100 events), B (200 events), C (300 events); boundary {rule}")
    off = nominal(strategy, information={"A": 130, "B": 310, "C": 340})
    assert off[:2] == pytest.approx(nominal(strategy)[:2], rel=1e-12)
    assert sum(first_crossings([130, 310, 340], off)) == pytest.approx(0.025)


@pytest.mark.parametrize("first", [54, 55, 56, 57])
def test_far_off_plan_a_small_level_is_no_better_than_the_full_one(first):
    """At 55, what the interims leave would be positive at 0.005 and nothing at 0.025."""
    looks = "at A (70 events), B (80 events), C (90 events), D (100 events); boundary pocock"
    strategy, observed = single(looks, "A, B, C, D"), {"A": first, "B": 70, "C": 90}
    last = [nominal(strategy, alpha=n / 1000, information=observed)[3] for n in range(1, 26, 2)]
    assert all(b >= a * (1 - 1e-8) for a, b in pairwise(last))


def test_verify_finds_a_classical_boundary_that_is_too_loose(monkeypatch):
    monkeypatch.setattr(increments, "crossing_probabilities", lambda times, _: [1e-4] * len(times))
    monkeypatch.setattr(increments, "_shaped", lambda times, *_: [2.0] * (len(times) - 1))
    verification = gmcp.verify(single("at A (0.3), B (0.6), C (1); boundary pocock"))
    assert "overspending" in {failure["kind"] for failure in verification.to_dict()["failures"]}


def test_delayed_alpha_keeps_the_shape_from_its_start():
    strategy = gmcp.loads(
        "alpha 0.025 one-sided\nanalyses A, B, C\nhypothesis G { weight 1/2; at A }\n"
        "hypothesis H { weight 1/2; at A (0.3), B (0.6), C (1); boundary pocock }\nG -> H from B"
    )
    first, second, last = nominal(strategy, after=["G"])
    assert first == pytest.approx(nominal(strategy)[0])
    assert second == pytest.approx(last)
    assert sum(first_crossings([0.3, 0.6, 1], [first, second, last])) == pytest.approx(0.025)
    assert gmcp.verify(strategy).verdict == "verified"


@pytest.mark.parametrize("seed", range(6))
def test_random_graphs_are_verified_and_hold_alpha_under_every_null(seed):
    rng = random.Random(seed)
    text = "alpha 0.025 one-sided\nanalyses L0, L1, L2\n"
    for name, weight in ("G", "2/3"), ("H", "1/3"):
        text += f"hypothesis {name} {{ weight {weight}; {random_block(rng, 3, mixed=False)} }}\n"
    text += f"G -> H from L{seed % 3}\nH -> G\n"
    assert gmcp.verify(gmcp.loads(text)).verdict == "verified"
    for g, h in ("null", "null"), ("power 99%", "null"), ("null", "power 99%"):
        strategy = gmcp.loads(f"{text}assume {{ G: {g}; H: {h} }}")
        error = gmcp.simulate(strategy, n=20_000, seed=seed).to_dict()["familywise_error"]
        assert error < 0.025 + 3.5 * math.sqrt(0.025 * 0.975 / 20_000)


def test_a_boundary_as_an_estimate():
    about = "measure hazard ratio; lower is better; allocation 2:1; margin 1.3"
    block = f"{about}; at A (200 events, boundary hazard ratio 0.8), C (400 events)"
    z = math.log(1.3 / 0.8) * math.sqrt(200 * 2 / 9)
    assert nominal(single(block))[0] == pytest.approx(ndtr(-z), rel=1e-10)
    assert nominal(single(block, alpha="0.05 two-sided"))[0] == pytest.approx(2 * ndtr(-z))
    assert nominal(single(block), information={"A": 240})[0] == nominal(single(block))[0]
    block = (
        "measure mean difference; higher is better; "
        "at A (4 information, boundary mean difference 1.5), C (8 information)"
    )
    assert nominal(single(block))[0] == pytest.approx(ndtr(-3))


def test_each_new_form_has_its_own_fingerprint():
    about = "measure hazard ratio; lower is better; at A (100 events{}), C (200 events); {}"
    blocks = [about.format("", f"boundary {rule}") for rule in [*RULES, "wang_tsiatis(0.3)"]]
    blocks += [about.format("", "spend pocock"), about.format(", futility only", "spend pocock")]
    facts = "futility only", "nominal 0.001", "boundary hazard ratio 0.5"
    blocks += [about.format(f", {fact}", "") for fact in (*facts, "boundary hazard ratio 0.4")]
    blocks += [about.format(f", {facts[2]}", "allocation 2:1")]
    assert len({single(block).fingerprint for block in blocks}) == len(blocks)


@pytest.mark.parametrize(
    ("about", "effect"),
    [
        ("measure risk difference; higher is better", "rates 45% vs 30%"),
        ("measure risk difference; higher is better; margin 10%", "rates 80% vs 80%, score test"),
        ("measure risk ratio; lower is better", "rates 20% vs 30%"),
        ("measure odds ratio; higher is better", "rates 45% vs 30%"),
        ("measure mean difference; lower is better", "difference -3, sd 10"),
        ("measure mean difference; higher is better", "difference 3, sd 10, t test"),
    ],
)
def test_the_conversion_goes_both_ways(about, effect):
    block = f"{about}; at A (0.5), C (1); spend pocock"
    scale = effect_scale(single(block, rest=f"assume {{ H: {effect}, 400 patients }}"), "H")
    assert scale.estimate_at(0, 0.5) == pytest.approx(float(scale.null), abs=1e-9)
    for z in -1, 0.5, 2.5:
        estimate = scale.estimate_at(z, 0.5)
        assert np.sign(scale.benefit * (estimate - scale.null)) == np.sign(z)
        assert scale.z_at(estimate, 0.5) == pytest.approx(z, abs=1e-6)


def test_a_reserve_comes_off_the_top():
    text = "alpha 0.025 one-sided\n{}\nhypothesis G {{ weight 1/2 }}\nhypothesis H {{ weight 1/2 }}"
    strategy = gmcp.loads(text.format('reserve 0.0006 "Look"; reserve 0.0004'))
    result = gmcp.run(strategy, {"G": 0.012, "H": 0.0121}).to_dict()
    assert (result["alpha"], result["reserved"], result["rejected"]) == (0.025, 0.001, ["G"])
    assert [h["adjusted_p"] for h in result["hypotheses"].values()] == [0.025, 0.0252]
    others = "", "reserve 0.001", 'reserve 0.001 "Look"'
    prints = {strategy.fingerprint, *(gmcp.loads(text.format(o)).fingerprint for o in others)}
    assert len(prints) == 4
    assert gmcp.verify(strategy).verdict == "verified"


def test_the_estimate_at_a_boundary_is_where_the_test_turns():
    block = "measure odds ratio; higher is better; at A (0.5), C (1); spend pocock"
    strategy = single(block, rest="assume { H: rates 45% vs 30%, 400 patients }")
    rows = gmcp.bounds(strategy).to_dict()["hypotheses"]["H"]["levels"][0]["looks"]
    for row, per_arm in zip(rows, (100, 200), strict=True):
        odds = row["estimate"] * 3 / 7
        cells = np.array([odds / (1 + odds), 1 / (1 + odds), 0.3, 0.7]) * per_arm
        assert math.log(row["estimate"]) / math.sqrt(sum(1 / cells)) == pytest.approx(row["z"])


@pytest.mark.parametrize(
    ("block", "says"),
    [
        ("at A (0.3), B (0.6), C (1); boundary haybittle_peto(3)", "Haybittle JL (1971)"),
        ("at A (0.3), B (0.6), C (1); boundary wang_tsiatis(0.25)", "Wang SK"),
        ("at A (0.3), B (0.6), C (1); boundary obrien_fleming", "Fleming TR (1979)"),
        ("at A (0.3, futility only), B (0.6, nominal 0.001), C (1)", "for futility only"),
        ("at B (0.6, nominal 0.001), C (1); spend pocock", "spends what is left"),
    ],
)
def test_the_appendix_names_no_spending_function_that_is_not_used(block, says, tmp_path):
    gmcp.appendix(single(block), tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert says in text
    assert "spending function" not in text
    assert "Efficacy at level 0.025" in text


def test_the_plot_has_both_levels_and_the_results(tmp_path):
    strategy = gmcp.loads(
        "alpha 0.025 one-sided\nanalyses A, B\nhypothesis G { weight 4/5; at A }\n"
        "hypothesis H { weight 1/5; at A (100 events), B (200 events); boundary pocock }\nG -> H"
    )
    told = "z statistic of H against Events for Efficacy at level 0.005"
    assert (
        gmcp.draw(strategy, boundaries=True).description == f"{told} and Efficacy at level 0.025."
    )
    result = gmcp.run(strategy, {"G": 0.5, "H": {"A": 0.1}}, {"H": {"A": 120}})
    assert gmcp.draw(result, boundaries="H").description.endswith("0.025 and Observed.")
    (plot,) = run_plots(result, strategy.nodes)
    assert plot.observed == ((120, pytest.approx(1.28155, abs=1e-5)),)
    assert [row.information for row in plot.levels[0].boundaries] == [120, 200]
    for item in result, gmcp.bounds(strategy):
        gmcp.report(item, tmp_path / "r.html", overwrite=True)
        assert told in (tmp_path / "r.html").read_text(encoding="utf-8")
        assert told in item._repr_mimebundle_()["text/html"]
    with pytest.raises(gmcp.GmcpError, match="several looks"):
        gmcp.draw(strategy, boundaries=["G"])
