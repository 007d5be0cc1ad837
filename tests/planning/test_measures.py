"""`assume` takes the scale and the direction from the hypothesis."""

import numpy as np
import pytest

import gmcp
from tests.support import EXAMPLES, shown


def planned(lines, assumed, heading="H"):
    return gmcp.loads(
        f"alpha 0.025 one-sided; hypothesis {heading} {{ weight 1; {lines} }}\n"
        f"assume {{ H: {assumed} }}"
    )


def power(strategy):
    return gmcp.design(strategy).blocks[0].hypotheses["H"].levels[0].power


@pytest.mark.parametrize(
    ("measure", "direction", "margin", "effect"),
    [
        ("hazard ratio", "higher", "margin 0.9", "hazard ratio 1.2, 300 events"),
        ("risk difference", "lower", "margin 5%", "rates 30% vs 34%, 600 patients"),
        ("mean difference", "lower", "margin 0.1", "difference -0.1, sd 1, 600 patients"),
    ],
)
def test_it_need_not_be_repeated(measure, direction, margin, effect):
    stated = f"measure {measure}; {direction} is better; {margin}"
    repeated = f"{effect}, {direction} is better, {margin}"
    expected = power(planned("", repeated))
    assert 0.5 < expected < 0.99
    assert power(planned(stated, effect)) == power(planned(stated, repeated)) == expected


@pytest.mark.parametrize(
    ("measure", "benefit", "margin", "treated", "control"),
    [
        ("odds ratio", 1, 0.8, 0.62, 0.6),
        ("odds ratio", -1, 1, 0.25, 0.3),
        ("risk ratio", -1, 1.25, 0.2, 0.2),
        ("risk ratio", 1, 0.9, 0.5, 0.5),
    ],
)
def test_ratios_of_rates_against_binomial_trials(measure, benefit, margin, treated, control):
    strategy = planned(
        f"measure {measure}; {'higher' if benefit > 0 else 'lower'} is better; margin {margin}",
        f"rates {treated} vs {control}, 3000 patients, allocation 2:1",
    )
    sizes = np.array([[2000], [1000]])
    cases = np.random.default_rng(1).binomial(sizes, [[treated], [control]], (2, 100_000))
    if measure == "odds ratio":
        logs, variances = np.log(cases / (sizes - cases)), 1 / cases + 1 / (sizes - cases)
    else:
        logs, variances = np.log(cases / sizes), 1 / cases - 1 / sizes
    z = benefit * (logs[0] - logs[1] - np.log(margin)) / np.sqrt(variances.sum(axis=0))
    drift = gmcp.design(strategy).blocks[0].hypotheses["H"].drift
    assert drift == pytest.approx(z.mean(), abs=0.007)
    # The approximation takes the standard deviation of z as 1; here it is up to 1.05.
    assert power(strategy) == pytest.approx((z > 1.959964).mean(), abs=0.012)
    assert "Wald test of the logarithm" in shown(gmcp.design(strategy))


@pytest.mark.parametrize(
    ("lines", "assumed", "message"),
    [
        ("lower is better", "hazard ratio 1.2, higher is better", "opposite direction"),
        ("higher is better", "null, lower is better", "opposite direction"),
        ("measure odds ratio; lower is better", "hazard ratio 0.7", "rates RATE vs RATE"),
        ("measure hazard ratio; lower is better", "rates 30% vs 40%", "hazard ratio NUMBER"),
        ("measure risk difference; lower is better", "difference 1, sd 2", "rates RATE vs RATE"),
        ("measure rate ratio; lower is better", "rates 30% vs 40%", "binomial test"),
        ("measure risk ratio", "null, control median 1 year, 90 events", "tested by its risk"),
        ("measure odds ratio", "rates 30% vs 40%", "which direction is a benefit"),
        ("lower is better", "hazard ratio 1, margin 1.3", "Move the margin"),
    ],
)
def test_contradictions_are_refused(lines, assumed, message):
    with pytest.raises(gmcp.StrategyError, match=message):
        planned(lines, assumed)


def test_a_gate_that_shares_an_estimate_has_one_direction():
    with pytest.raises(gmcp.StrategyError, match="opposite directions"):
        planned("lower is better; higher is better for G; margin 1.3", "hazard ratio 1", "H | G")


def example(name, lines):
    """The example without its scenarios, and with these lines as its measure and direction."""
    text = (EXAMPLES / f"{name}.gmcp").read_text(encoding="utf-8").partition("\nscenario")[0]
    kept = [
        line for line in text.split("\n") if "measure " not in line and " is better" not in line
    ]
    opened = "\n".join(kept).replace("every hypothesis {", f"every hypothesis {{ {lines};")
    return opened if lines in opened else f"{opened}\nevery hypothesis {{ {lines} }}"


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("three_arm", "higher is better"),
        ("three_arm", "measure odds ratio"),
        ("subpopulation", "higher is better"),
        ("subpopulation", "measure mean difference"),
        ("treatment_selection", "measure hazard ratio"),
    ],
)
def test_designs_on_one_scale_refuse_another(name, lines):
    with pytest.raises(gmcp.StrategyError, match="not-offered"):
        gmcp.loads(example(name, lines))


def test_a_selection_in_which_lower_is_better_mirrors_the_usual_one():
    results = """
        scenario S {{
          interim: difference of T1 = {0}0.1, early_completers of T1 = 0, early_all of T1 = {0}0.1
          interim: difference of T2 = 0, early_completers of T2 = 0, early_all of T2 = 0
          interim: difference of T3 = {0}0.3, early_completers of T3 = 0, early_all of T3 = {0}0.1
          final: difference of T3 = {0}0.3
        }}"""
    higher = gmcp.loads(example("treatment_selection", "higher is better") + results.format(""))
    text = example("treatment_selection", "lower is better") + results.format("-")
    lower = gmcp.loads(text.replace("effect = 1/3", "effect = -1/3"))
    assert gmcp.simulate(lower, n=500).power == gmcp.simulate(higher, n=500).power
    overall = [gmcp.design(s).to_dict()["assumptions"]["base"]["overall"] for s in (lower, higher)]
    assert overall[0] == overall[1]
    assert [gmcp.replay(s).cases[0].result.rejected for s in (lower, higher)] == [["T3"]] * 2
