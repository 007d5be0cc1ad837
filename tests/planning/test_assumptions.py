import math
from fractions import Fraction

import pytest

import gmcp

STRATEGY = """alpha 0.025 one-sided
hypothesis G | N { weight 1/2 }
hypothesis S { weight 1/4; at final (300 events); margin 1.3; allocation 2:1 }
hypothesis H { weight 1/4 }
"""
RATES = "rates 40% vs 30%, higher is better"


def blocks(text):
    return gmcp.loads(STRATEGY + text).assumptions


def test_the_hypothesis_block_gives_the_defaults():
    effect = blocks("assume { S: hazard ratio 1 }")[0].effect("S")
    assert (effect.size, effect.margin, effect.allocation) == (300, Fraction("1.3"), 2)
    assert effect.benefit == -1


@pytest.mark.parametrize(
    "lines",
    [
        f"G: {RATES}, margin 5%",
        f"G, N: {RATES}, margin 5% for N",
        f"G: {RATES}; N: margin 0.05",
        f"G: {RATES}; N: {RATES}, margin 5%; correlation G, N = 1",
    ],
)
def test_a_gate_shares_one_estimate_and_differs_by_the_margin(lines):
    g, n = blocks(f"assume {{ {lines}; correlation N, H = 0.3 }}")[0].effects
    assert (g.estimate, g.values, g.margin) == (n.estimate, n.values, None)
    assert n.margin == Fraction("0.05")


def test_a_named_block_changes_only_what_it_states():
    base, other = blocks(
        "assume { dropout 0.12 per year; S, H: hazard ratio 0.7, control median 2 years\n"
        "correlation S, H, G = 0.5 }\n"
        'assume "the worst" { H: null, 200 events; correlation S, H = 0.1 }'
    )
    assert (base.name, other.name) == ("base", "the worst")
    assert other.effect("S") == base.effect("S")
    changed = other.effect("H")
    assert (changed.kind, changed.control_hazard) == ("null", math.log(2) / 24)
    assert changed.dropout_hazard == 0.01
    assert [float(c.value) for c in other.correlations] == [0.5, 0.5, 0.1]


def test_units_of_time():
    (block,) = blocks("assume { accrual 7 per week for 365.25 days, 30 patients over 1 month }")
    assert (block.accrual.months, block.accrual.patients) == (13, Fraction("395.25"))


def test_assumptions_leave_the_fingerprint_alone():
    assumed = gmcp.loads(STRATEGY + "assume { S: hazard ratio 1 }")
    assert assumed.fingerprint == gmcp.loads(STRATEGY).fingerprint


@pytest.mark.parametrize(
    ("lines", "code", "words"),
    [
        ("X: null", "unknown-name", "no hypothesis X"),
        ("H: power 90", "out-of-range", "write 90%"),
        ("H: rates 40 vs 0.3, higher is better", "out-of-range", "the rate is 40"),
        ("H: hazard ratio 0", "out-of-range", "above 0"),
        ("H: null; H: power 0.9", "repeated-statement", "the effect of H"),
        ("H: 100 patients", "missing-assumption", "H has no effect"),
        ("H: rates 40% vs 30%", "missing-assumption", "which direction"),
        ("H: difference 1, sd 2", "missing-assumption", "which direction"),
        ("H: hazard ratio 1.4", "missing-assumption", "which direction"),
        ("H: difference 1, higher is better", "missing-assumption", "standard deviation"),
        (f"H: {RATES}, margin 1.3", "out-of-range", "difference of rates"),
        ("H: difference 0, sd 1, margin -1, lower is better", "out-of-range", "deficit"),
        (f"H: {RATES}, 100 events", "idle-assumption", "number of events"),
        ("H: hazard ratio 0.7, sd 1", "idle-assumption", "standard deviation"),
        ("H: median 12 months", "idle-assumption", "control median"),
        (f"H: {RATES}, 100 per arm, allocation 2:1", "allocation", "both arms together"),
        ("allocation 1:2:2; H: null", "allocation", "two arms"),
        ("S: hazard ratio 1, margin 1.2", "conflicting-assumption", "1.3 in the strategy"),
        ("S: hazard ratio 1, 400 events", "conflicting-assumption", "300 in the strategy"),
        ("allocation 1:1; S: hazard ratio 1", "conflicting-assumption", "2 in the strategy"),
        (f"G: {RATES}", "missing-assumption", "need a margin"),
        ("G: power 0.8", "missing-assumption", "Give N a line"),
        ("G: power 0.8; N: power 0.9", "missing-assumption", "correlation G, N = 1"),
        (f"G: {RATES}, margin 5%; correlation G, N = 0.5", "correlation", "share one estimate"),
        ("G: null; correlation G, H = 0.5; correlation N, H = 0.4", "correlation", "already 0.5"),
        ("correlation S, H = 1.5", "out-of-range", "between -1 and 1"),
        ("dropout 5% per year", "ambiguous-dropout", "dropout 0.05129 per year"),
        ("accrual 100 patients over 2 fortnights", "unknown-name", "unit of time"),
        ("accrual 90 patients over 10 weeks in monthly batches", "out-of-range", "whole months"),
        ("accrual 0 per month for 2 months", "out-of-range", "nobody enters"),
        (
            "accrual 90 patients over 1 year; H: hazard ratio 0.7, 100 patients",
            "conflicting-assumption",
            "at most 90",
        ),
        ("H: null } \n assume base { H: null", "repeated-name", "assume block base"),
    ],
)
def test_each_fault_is_reported_once_with_its_remedy(lines, code, words):
    with pytest.raises(gmcp.StrategyError) as caught:
        blocks(f"assume {{ {lines} }}\nassume other {{ }}")
    (fault,) = [d for d in caught.value.diagnostics if d.severity == "error"]
    assert fault.code == code
    assert words in str(fault)
    assert fault.span.line >= 5
