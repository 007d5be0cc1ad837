"""The terminal as a writer of blocks, and the numerals in them."""

import re
from fractions import Fraction
from random import Random

import pytest

import gmcp
from gmcp.api.show import blocks_of
from gmcp.common import numerals
from gmcp.document.blocks import Details, Paragraph, Table, printed
from gmcp.document.terminal import WIDTH, terminal_text
from gmcp.document.text import AsIs, Detail
from tests.support import EXAMPLES, YUAN, shown

SIMES = (
    "alpha 0.025 one-sided\nevery hypothesis { weight 1/2 }\nhypothesis A\nhypothesis B\n"
    "A <-> B\ntest A, B with simes"
)


def tables(item):
    return {b.key: b for b in printed(blocks_of(item)) if isinstance(b, Table)}


@pytest.mark.parametrize("name", ["efficacy_safety", "three_arm", "dunnett_two_endpoints"])
def test_our_own_words_are_ascii_without_markup(name):
    strategy = gmcp.load(EXAMPLES / f"{name}.gmcp")
    replay = gmcp.replay(strategy)
    results = [strategy, gmcp.bounds(strategy), replay, replay.cases[0].result]
    if strategy.assumptions:
        results += [gmcp.design(strategy), gmcp.simulate(strategy, n=100)]
    for item in [*results, gmcp.verify(strategy)]:
        text = terminal_text(blocks_of(item))
        assert text.isascii() and not re.search(r"\$|\[@|[_^]\{| \n|\n\n\n", text)


def test_colour_comes_from_roles_and_changes_no_layout():
    strategy = gmcp.loads('strategy "Rejected. \x1b[31m"\n' + SIMES)
    blocks = blocks_of(gmcp.run(strategy, {"A": 0.001, "B": 0.5}))
    coloured = terminal_text(blocks, colour=True)
    assert re.findall("\x1b\\[32m(\\w+)", coloured) == ["Rejected", "rejected"]
    assert re.sub("\x1b[^m]*m", "", coloured) == terminal_text(blocks)
    assert "\x1b" not in terminal_text(blocks)


def test_details_are_left_out_and_users_text_is_not_markup():
    table = Table("t", "T", ["$z$", "Why"], [[AsIs("$1 ≤"), Detail("long")]], Detail("a", "b"))
    blocks = [Details([Paragraph("hidden")]), table]
    assert terminal_text(blocks).split("\n") == ["T", "  z", "  ----", "  $1 ≤", "  b"]


def test_a_wide_table_breaks_its_titles():
    text = terminal_text([Table("t", "", ["A title of some words"] * 6, [["1"] * 6])])
    assert max(map(len, text.split("\n"))) <= WIDTH and text.count("words") == 6


def test_a_closed_test_shows_no_level_that_its_p_value_exceeds():
    result = gmcp.run(gmcp.loads(SIMES), {"A": 0.02, "B": 0.022})
    assert result.rejected == ["A", "B"] and "Level" not in tables(result)["decisions"].header


def test_separate_trials_claim_no_familywise_level():
    assert "Familywise" not in shown(gmcp.load(EXAMPLES / "three_arm_separate.gmcp"))


def test_a_cell_holds_its_number_unrounded():
    strategy = gmcp.load(YUAN)
    table = tables(gmcp.bounds(strategy, ["S"]))["bounds-0"]
    cells = [row[table.header.index("Nominal p")] for row in table.rows[:2]]
    assert cells == ["0.001011", "0.01966"]
    assert [cell.value for cell in cells] == [row.p for row in gmcp.boundaries(strategy, "S")]


@pytest.mark.parametrize(
    ("given", "text"), [("0.06680720127", "0.06681"), ("0.012345", "0.012345"), ("1e-9", "1e-9")]
)
def test_a_p_value_is_shown_whole_only_if_it_is_short(given, text):
    assert numerals.p_value(Fraction(given)) == text


def test_printed_p_values_keep_their_order():
    random = Random(1)
    for _ in range(500):
        p = Fraction(random.randrange(1, 10**7), 10 ** random.randrange(7, 10))
        boundary = float(p) * (1 + random.choice((-1, 1)) * 10 ** -random.uniform(2, 12))
        a, b = Fraction(numerals.p_value(p, boundary)), Fraction(numerals.p_value(boundary, p))
        assert a != b and (a < b) == (p < boundary)
