"""Advice is the user's own line, corrected, and following it leads to what they meant."""

import re

import pytest

import gmcp
from gmcp.api.new import new_strategy
from gmcp.language.compile.strategy import compile_strategy
from tests.support import cli

GSDESIGN = """\
// Two endpoints; PFS -> OS
alpha <- 0.025 one.sided
analysis IA, FA
hypothesis PFS 'HR of deaths' {
  weight = 0.005
  at IA (300 deaths) FA (400 deaths)
  sfu = sfHSD, sfupar = -4
}
hypothesis OS {
  weight 0.02   // the rest { of it
  at IA (200 events), FA (400 events)
  spending obrien_fleming
}
PFS <=> OS
assume {
  PFS: HR = 0.65
  OS: HR 0.7 control median 12 months
}
"""
SURVIVAL = """\
alpha 0.025 one-sided
analyses IA, FA
hypothesis PFS "HR of deaths" { alpha 0.005; at IA (300 events), FA (400 events); spend hsd(-4) }
hypothesis OS { alpha 0.02; at IA (200 events), FA (400 events); spend obrien_fleming }
PFS <-> OS
"""
GRAPHICALMCP = """\
alpha = 0.025, one sided
Hypothesis H1 { weight: 0.5 }
hypothesis H2 weight 0.5
hypothesis H3
H1 => H2 0.3
H1 -> H3 = 0.7
H2 -> H1 H3
H3 -> H1 [weight = 1]
"""
GRAPH = """\
alpha 0.025 one-sided
hypothesis H1 { weight 0.5 }
hypothesis H2 { weight 0.5 }
hypothesis H3
H1 -> H2 : 0.3
H1 -> H3 : 0.7
H2 -> H1, H3
H3 -> H1 : 1
"""
SAS = """\
/* Primary; then secondary */
* From the protocol;
TITLE 'Study 1';
ALPHA=0.05 TWO-SIDED;
ANALYSES IA FA;
HYPOTHESIS A { /* all of it */ WEIGHT=1;
  AT IA (100 SUBJECTS), FA (200 SUBJECTS);
  METHOD=ERRFUNCGAMMA(GAMMA=-2);
}
hypothesis B { at IA (100 subjects), FA (200 subjects); spend OBF; }
A -> B;
"""
SEQUENCE = """\
strategy "Study 1"
alpha 0.05 two-sided
analyses IA, FA
hypothesis A { weight 1; at IA (100 patients), FA (200 patients); spend hsd(-2) }
hypothesis B { at IA (100 patients), FA (200 patients); spend obrien_fleming }
A -> B
"""
OPENING = """\
alpha 0.025 one-sided
analyses IA, FA
hypothesis A { weight 1 }
hypothesis B
hypothesis C
"""


def diagnostics(text):
    try:
        return compile_strategy(text).warnings
    except gmcp.StrategyError as error:
        return error.diagnostics


def followed(text, advice):
    if "write `alpha` in place of each `weight`" in advice.remedy:
        return text.replace("weight", "alpha")
    assert advice.remedy.startswith("Write: "), advice
    lines, new = text.split("\n"), advice.remedy.removeprefix("Write: ")
    line, at = lines[advice.span.line - 1], advice.span.column - 1
    if advice.code != "comment":
        old = next(part for part in re.finditer(r"[^;{}#]+", line) if part.end() > at)
        new = f"{line[: old.start()]} {new.removesuffix('{ ... }')} {line[old.end() :]}"
    lines[advice.span.line - 1] = new
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("draft", "meant"),
    [(GSDESIGN, SURVIVAL), (GRAPHICALMCP, GRAPH), (SAS, SEQUENCE)],
    ids=["gsDesign", "graphicalMCP", "SAS"],
)
def test_following_the_advice_leads_to_the_strategy(draft, meant):
    for _ in range(30):
        if found := diagnostics(draft):
            draft = followed(draft, found[0])
    assert compile_strategy(draft).fingerprint == compile_strategy(meant).fingerprint


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        ("A -> B 1/2", "Write: A -> B : 1/2"),
        ("A -> C2", "Did you mean C? If it is a further one, declare it: hypothesis C2"),
        ("populations ITT, positive", "Remove this line. Each endpoint in each population"),
        ("hypothesis D and E", "Co-primaries, which must both succeed"),
        ("hypothesis D { at week 26 }", "Write: at week_26"),
        ("hypothesis D { futility at IA when z < 1 (non-binding) }", "Write: futility at IA when"),
        ("family F of B, C { hochberg }", "Write: test hochberg"),
        ("A -> H1.1", "Write: A -> H1_1"),
        ("A -> B :", "The form is: NAME -> NAME : SHARE"),
        ("A -> B for 2", "The form is: NAME -> NAME : SHARE"),
        ("A -> B at FA", "The form is: NAME -> NAME : SHARE"),
        ("A -> B : 1//2", "The form is: NAME -> NAME : SHARE"),
        ("hypothesis D { spending HSD(gamma = -4) }", "Write: spend hsd(-4)"),
        ("hypothesis D { spend sfPower(2) }", "Write: spend power(2)"),
        ("hypothesis D { boundary OBF }", "Write: boundary obrien_fleming"),
        ("hypothesis D { boundary sfLDOF }", "Write: spend obrien_fleming"),
        ("hypothesis D { spend hsd }", "The form is: spend hsd(NUMBER)"),
        ("hypothesis D { spending 0.5 }", "The form is: spend FUNCTION,"),
        ("hypothesis D { method=obf }", "A spending function is `spend FUNCTION`, and a classical"),
        ("hypothesis D { nonbinding futility }", "Remove this line"),
        ("hypothesis D { at FA (1 200 events) }", "The form is: at"),
        ("hypothesis D { at FA (200 cases) }", "The form is: at"),
        ("hypothesis D { measure HR, lower is better }", "Write: measure hazard ratio; lower is"),
        ("hypothesis deaths { weight 0 }\ndeaths => B", "Write: deaths -> B"),
        ("assume { enrollment 60 subjects over 2 years }", "Write: accrual 60 patients over 2"),
        ("hypothesis D\n weight 0\n at FA\n lower is better\n}", "Add { after this."),
        ("hypothesis D { non-inferiority margin 1.25 }", "Write: margin 1.25"),
        ("hypothesis D { non-binding futility at IA when z < 1 }", "Write: futility at IA when z"),
        ("hypothesis D { stop at IA if z < 0 }", "A futility bound is a line"),
        ("hypothesis D { test logrank }", "An effect, a power or a planned test"),
        ('hypothesis D { typeOfDesign = "asOF" }', "Write: spend obrien_fleming"),
        ('hypothesis D { sfu = "OF" }', "A spending function is `spend FUNCTION`, and a classical"),
        ("hypothesis D { boundary Lan-DeMets OBF }", "Write: spend obrien_fleming"),
        ("hypothesis D { at FA: 300 deaths }", "Write: at FA (300 events)"),
        ("hypothesis D { at FA (300 A events) }", "The form is: at"),
        ("hypothesis D { at FA (1,300 events) }", "Write thousands with no separator, 1300,"),
        ("hypothesis D, E", "Write: hypothesis D; hypothesis E"),
        ("hypothesis D, E { weight 0 }", "The form is: hypothesis"),
        ("hypothesis D || E", "The form is: hypothesis"),
        ("A -> B (0.7), C (0.3)", "Write: A -> B : 0.7; A -> C : 0.3"),
        ("A -> B, C : 70%, 30%", "Write: A -> B : 70%; A -> C : 30%"),
        ("A -> B : 0,4", "Write decimals with a point: 0.4"),
        ("A -> B : 40", "It must be between 0 and 1. If it is a percentage, write 40%."),
        ("A -> B : 10^-1", "Arithmetic has only"),
        ("A and B -> C", "In `A, B -> C` each passes"),
        ("B <- A", "Write: A -> B"),
        ("stop at FA if A", "`stop at ANALYSIS unless CONDITION` ends"),
        ("stop at FA if not A", "Write: stop at FA unless A"),
        ("w <- 0.4\nA -> B : w", "Write: let w = 0.4"),
        ("power = 0.9", "`let NAME = NUMBER` names"),
        ("weights <- c(0.5, 0.5)", "A strategy is not R or SAS code."),
        ("hypothesis C\ntest A, B with simes", "Remove or rename one of them."),
        ("hypothesis D { lower is worse }", "Write: higher is better"),
        ("hypothesis D { lower is bad }", "The form is: lower is better, or: higher is better"),
        ("A <- -> B", "Write: A <-> B"),
        ("A -> B (1-ε), C (ε)", "Write: A -> B : 1-eps; A -> C : eps"),
        ("A -> Z\nB -> Z\nZ -> C", "Use A, B or C."),
    ],
)
def test_one_slip_gets_one_safe_remedy(slip, remedy):
    (found,) = diagnostics(OPENING + slip)
    assert found.remedy.startswith(remedy)


@pytest.mark.parametrize("line", ["alpha 0.04", "alpha <- 0.04", "FWER: 0.04"])
def test_the_sides_are_never_guessed(line):
    (found,) = diagnostics(f"{line}\nhypothesis A {{ weight 1 }}")
    assert found.remedy.startswith("Write `alpha 0.04 one-sided` or `alpha 0.04 two-sided`")


def test_cumulative_alpha_is_turned_into_shares():
    text = "alpha 0.025 one-sided; analyses I, F\nhypothesis A { weight 1; at I (0.5), F (1); %s }"
    (found,) = diagnostics(text % "spend cumulative(0.004, 0.025)")
    strategy = gmcp.loads(text % f"spend {found.remedy.rpartition(': ')[2]}")
    assert gmcp.boundaries(strategy, "A")[0].cumulative_alpha == pytest.approx(0.004)


def test_a_percentage_with_a_unit_is_doubted():
    (found,) = diagnostics(
        "alpha 0.025 one-sided\nhypothesis A { weight 1; at final (100% information) }"
    )
    assert found.code == "doubtful-information"


def test_products_of_symbols_are_imported():
    def imported(share):
        matrix = [[0, share], [1, 0]]
        return gmcp.from_matrix([1, 0], matrix, alpha=0.025, sides=1, parameters={"delta": 0.2})

    for share in (r"2\delta", "2δ", r"2\cdot\delta", r"10\delta\delta"):
        assert imported(share).graph["H1"]["H2"]["weight"] == pytest.approx(0.4)
    with pytest.raises(gmcp.GmcpError):
        imported(r"1/2\delta")


@pytest.mark.parametrize("line", ["analysis interim, final", "Analyses: interim final", ""])
def test_a_slip_in_the_analyses_is_one_error(line):
    text = new_strategy("two-populations").replace("analyses interim, final", line)
    assert len(diagnostics(text)) == 1


def test_labels_and_comments_may_hold_other_comment_signs():
    text = 'strategy “a // b /* c”\nalpha 0.025 one-sided # //\nhypothesis A "//" { weight 1 }'
    assert not diagnostics(text)


def test_the_template_is_the_strategy_of_the_walk_through():
    strategy = compile_strategy(new_strategy("two-populations"))
    assert "6e5f1b96ff9aee13a202" in strategy.fingerprint.replace("-", "")


@pytest.mark.parametrize(
    ("tried", "command"),
    [
        ("report", "run"),
        ("power", "simulate"),
        ("plot", "draw"),
        ("test", "run"),
        ("validate", "check"),
    ],
)
def test_a_likely_command_points_to_ours(tried, command):
    outcome = cli(tried, "trial.gmcp")
    assert outcome.code == 2
    assert f"`gmcp {command} FILE" in outcome.err


@pytest.mark.parametrize(
    ("gate", "warns"),
    [
        ("MACE_NI | MACE_sup", True),
        ("MACE | MACE_sup", True),
        ('H1 "Non-inferiority" | H2 "Superiority"', True),
        ("MACE_sup | MACE_NI", False),
        ('H1 | H2 "Non-inferiority, then superiority"', False),
        ("Nivolumab | Support", False),
    ],
)
def test_a_gate_in_the_order_of_testing_is_doubted(gate, warns):
    text = f"alpha 0.025 one-sided\nhypothesis {gate} {{ weight 1; margin 1.3 }}"
    assert [found.code for found in diagnostics(text)] == ["gate-order"][:warns]


@pytest.mark.parametrize(
    ("block", "warns"),
    [
        ("measure odds ratio", True),
        ("measure odds ratio; lower is better", False),
        ("measure rate ratio", False),
    ],
)
def test_a_common_direction_is_doubted_for_another_measure(block, warns):
    text = "alpha 0.025 one-sided\nevery hypothesis { measure hazard ratio; lower is better }\n"
    text += f"hypothesis ORR {{ weight 1; {block} }}"
    assert [found.code for found in diagnostics(text)] == ["doubtful-direction"][:warns]
