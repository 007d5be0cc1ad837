"""What a figure says."""

from fractions import Fraction
from xml.etree import ElementTree

import pytest

import gmcp
from gmcp.api.draw import scenario_result
from gmcp.figure import notation
from gmcp.figure.strategy import run_figures
from gmcp.figure.text import line, wrapped
from tests.figure.geometry import SVG, from_svg
from tests.figure.graphs import GRAPHS
from tests.support import EXAMPLES, YUAN


def words(subject, **options):
    return from_svg(gmcp.draw(subject, **options)).words


def legend(subject, **options):
    root = ElementTree.fromstring(gmcp.draw(subject, **options).svg)
    lines = ("".join(text.itertext()) for text in root.findall(f"{SVG}text"))
    return " ".join(" ".join(lines).split())


def example(name):
    return gmcp.load(EXAMPLES / f"{name}.gmcp")


def test_levels_and_numbers():
    assert words(gmcp.load(YUAN)) == {
        "Es": ["Es′ then Es", "ACR50 at week 24", "α = 0.005"],
        "El": ["El′ then El", "Change in SHS at week 52", "α = 0"],
        "S": ["S", "MACE risk ratio below 1.3", "α = 0.02"],
        ("Es", "El"): ["0.5", "from final"],
        ("Es", "S"): ["0.5"],
        ("El", "S"): ["1", "from final"],
        ("S", "El"): ["1"],
    }


@pytest.mark.parametrize(
    ("options", "level", "share"),
    [
        ({"symbols": True}, "(1 − κ)α", "1 − c"),
        ({"weights": True}, "w = 0.8", "0.5"),
        ({"weights": True, "symbols": True}, "w = 1 − κ", "1 − c"),
    ],
)
def test_weights_and_symbols(options, level, share):
    shown = words(gmcp.load(YUAN), labels=False, **options)
    assert (shown["S"], shown["Es", "S"]) == (["S", level], [share])
    assert "α = 0.025 one-sided" in legend(gmcp.load(YUAN), **options)


def test_the_legend_explains_only_what_is_there():
    assert legend(gmcp.loads(GRAPHS["successive"])) == ""
    assert legend(gmcp.load(YUAN), legend=False) == ""
    told = legend(gmcp.load(YUAN), symbols=True)
    assert all(part in told for part in ("a gate", "from final", "unless Es′ is", "κ = 0.2"))
    assert not any(part in told for part in ("co-primary", "infinitesimal", "requires"))


def test_coprimaries_requirements_and_local_tests():
    strategy = gmcp.loads("""alpha 0.025 one-sided
    hypothesis A "Pain" & B "Function" { weight 1 }
    hypothesis C { requires A and B }
    A -> C""")
    assert words(strategy)["A"] == ["A and B", "A: Pain", "B: Function", "α = 0.025"]
    assert words(strategy)["C"] == ["C", "α = 0", "requires A and B"]
    assert "co-primary" in legend(strategy)
    closed = gmcp.loads(GRAPHS["holm3"] + "test H1, H2 with simes")
    assert legend(closed) == "Simes test for H1 and H2."


def test_only_eps_edges_are_dashed():
    figure = gmcp.draw(gmcp.loads(GRAPHS["fallback_eps"]))
    groups = ElementTree.fromstring(figure.svg).iter(f"{SVG}g")
    assert [g[0].text for g in groups if g[1].get("stroke-dasharray")] == ["H2->H3"]
    assert from_svg(figure).words["H2", "H1"] == ["1 − ε"]


def test_the_steps_of_a_run():
    result = scenario_result(gmcp.load(YUAN), "C10")
    figures = run_figures(result)
    after = {
        step.hypothesis: from_svg(figures[k + 1]).words
        for k, step in enumerate(result.steps)
        if step.rejected
    }
    assert after["Es'"]["Es"][-2:] == ["α = 0.005", "Es′ rejected"]
    assert after["Es"]["Es"][-1] == "rejected at interim"
    assert after["Es"]["S"][-1] == "α = 0.0225"
    assert ("Es", "S") not in after["Es"]
    assert after["El"]["S"][-2:] == ["α = 0.025", "0.0025 of it from final"]
    for k, step in enumerate(result.steps):
        assert (figures[k + 1] is figures[k]) == (not step.rejected)
    assert gmcp.draw(result).svg == figures[-1].svg
    assert gmcp.draw(result, step=0).svg == figures[0].svg


def test_a_transition_stays_as_written_until_a_rejection_changes_it():
    strategy = example("three_doses_four_endpoints")
    result = gmcp.run(strategy, {"H11": 0.001})
    assert words(result, labels=False)["H14", "H13"] == ["1 − ε"]
    shown = words(gmcp.run(example("two_doses_four_endpoints"), {"H1": 0.001}), symbols=True)
    assert shown["H2", "H4"] == ["0.8"]  # 0.75 / (1 − 0.25²)
    assert shown["H2"][-1] == "5α/8"


def test_an_intersection_opens_its_members():
    shown = words(example("three_arm"), labels=False)
    assert {key for key in shown if isinstance(key, tuple)} == {
        ("ABC", member) for member in ("AC", "AB", "BC")
    }
    assert shown["AB"] == ["AB", "α = 0.05"]
    assert shown == words(example("three_arm"), labels=False, weights=True)


def test_a_branch_shows_its_rule_and_the_path_taken():
    strategy = example("two_in_one")
    rule = " ".join(words(strategy)["interim decision", "Z"]).split()
    assert rule == ["Expand", "if", "z", "of", "X", "≥", "1.645"]
    shown = words(scenario_result(strategy, "Expansion"))
    assert shown["Y"][-1] == "dropped at interim"
    assert shown["Z"][-1].startswith("rejected")


def test_a_selection_shows_no_level_that_its_test_does_not_use():
    strategy = example("treatment_selection")
    assert words(strategy, labels=False)["T1"] == ["T1"]
    assert "The critical value allows for the decision" in legend(strategy)


def test_a_combination_test_keeps_its_graph_beside_the_decision():
    strategy = example("subpopulation")
    shown = words(strategy)
    assert shown["F", "S"] == shown["S", "F"] == ["1"]
    assert [shown[f"path {k}"][0] for k in (1, 2, 3)] == ["Stop", "Go on with S", "Go on with F, S"]
    assert words(scenario_result(strategy, "Restricted to the subgroup"))["F"][-1].startswith(
        "dropped"
    )


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("H1", ("H", "1", "")),
        ("H12a'", ("H", "12a", "′")),
        ("H_OS''", ("H", "OS", "″")),
        ("ACR50", ("ACR50", "", "")),
        ("PFS_all", ("PFS_all", "", "")),
    ],
)
def test_subscripts_and_primes(name, parts):
    assert notation.split_name(name) == parts


@pytest.mark.parametrize(
    ("weight", "level"),
    [
        ("1", "α"),
        ("2/3", "2α/3"),
        ("0.3", "0.3α"),
        ("kappa", "κα"),
        ("kappa * (1 - c)", "κ(1 − c)α"),
        ("(1 - kappa) / 2", "((1 − κ)/2) × α"),
        ("1 / 2 * c", "(1/2 × c) × α"),
        ("(a) + (b)", "((a) + (b))α"),
        ("share * 2", "share × 2α"),
        ("2 * 3 * c", "2 × 3cα"),
        ("epsilon", "epsilon × α"),
    ],
)
def test_symbols_keep_their_meaning(weight, level):
    assert str(line(*notation.share_of_alpha(weight))) == level


def test_a_share_is_never_rounded_to_0_or_1():
    assert notation.value_phrase(1 - Fraction(1, 10**12)) == ("0.999999999999",)
    assert notation.value_phrase(Fraction(1, 10**12)) == ("1e-12",)
    assert notation.value_phrase(Fraction(12346, 54321)) == ("0.2273",)


@pytest.mark.parametrize(
    "text", ["Change in pre-bronchodilator FEV1 at week 52", "全生存期間の延長" * 5, "x" * 90]
)
def test_wrapping_loses_no_letter(text):
    lines = wrapped(line(text), 100)
    assert "".join(map(str, lines)).replace(" ", "") == text.replace(" ", "")
    assert max(one.width for one in lines) <= 125


def test_a_path_shows_the_sizes_that_it_sets():
    told = " ".join(" ".join(words(example("enrichment"))["path 2"]).split())
    assert told.endswith("PFS_S: 300 events at second OS_S: 340 events at final")


def test_branches_stand_in_the_order_of_their_conditions_and_state_each_once():
    assert from_svg(gmcp.draw(example("two_in_one"))).rows[1] == ["Z", "Y"]
    drawing = from_svg(gmcp.draw(example("two_in_one_graphs")))
    assert drawing.rows[1:] == [["path 1", "path 2", "PFS2"], ["PFS3", "OS3", "OS2"]]
    assert sum("Expand" in lines for lines in drawing.words.values()) == 1
    assert {("path 2", "PFS3"), ("path 2", "OS3")} <= drawing.curves.keys()
    text = example("two_in_one_graphs").source + "layout { _, _, PFS2; OS3, PFS3, OS2 }"
    assert from_svg(gmcp.draw(gmcp.loads(text))).rows[1] == ["path 2", "PFS2", "path 1"]


def test_a_secondary_behind_a_global_test_is_shaded_only_once_it_is_open():
    def shaded(subject):
        groups = ElementTree.fromstring(gmcp.draw(subject).svg).iter(f"{SVG}g")
        return {group[0].text for group in groups if group[1].get("fill") == "#e1ecf7"}

    strategy = example("three_arm_interim")
    assert shaded(strategy) == {"ABC"}
    results = dict.fromkeys(["ABC", "AC", "AB", "BC@interim"], 1e-6)
    assert shaded(gmcp.run(strategy, results)) == {"Response"}
