"""The nodes go where a statistician would put them."""

import random

import pytest

import gmcp
from tests.figure.geometry import from_svg
from tests.figure.graphs import GRAPHS
from tests.random_strategies import random_text
from tests.support import EXAMPLES, YUAN


def drawing_of(text, **options):
    return from_svg(gmcp.draw(gmcp.loads(text), **options))


def rows_of(text, **options):
    return " / ".join(" ".join(row) for row in drawing_of(text, **options).rows)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("holm4", "H1 H2 / H3 H4"),
        ("bonferroni", "H1 H2 H3"),
        ("fallback", "H1 H2 H3"),
        ("sequence3", "H1 H2 H3"),
        ("sequence5_labelled", "H1 H2 H3 / H5 H4"),
        ("sequence9_labelled", "H1 H2 H3 / H6 H5 H4 / H7 H8 H9"),
        ("parallel_gatekeeping", "H1 H2 / H3 H4"),
        ("successive", "H1 H2 / H3 H4"),
        ("tree", "H1 / H2 H3 / H4 H5 H6 H7"),
        ("primary_then_holm", "H1 / H2 H3 H4"),
        ("two_families", "H1 H2 / H3 H4 H5 H6"),
        ("ordered_doses", "H1 H2 H3 / H4 H5 H6"),
        ("doses2x3", "H1 H2 / H3 H4 / H5 H6"),
        ("tangle", "H1 H2 H3 / H4 H5 H6"),
    ],
)
def test_the_usual_shapes(name, rows):
    assert rows_of(GRAPHS[name]) == rows


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("efficacy_safety", "Es S / El"),
        ("oncology_subgroup", "H1 H3 H5 / H2 H4 H6"),
        ("three_doses", "H11 H21 H31 / H12 H22 H32"),
        ("two_doses_four_endpoints", "H1 H2 / H3 H4 / H5 H6 / H7 H8"),
    ],
)
def test_the_examples(name, rows, labels):
    assert rows_of((EXAMPLES / f"{name}.gmcp").read_text(encoding="utf-8"), labels=labels) == rows


def test_families_are_found_from_the_arrows_alone():
    text = """alpha 0.025 one-sided
    hypothesis pain { weight 1/2 }; hypothesis walk { weight 1/2 }
    hypothesis stairs; hypothesis sleep; hypothesis mood; hypothesis speed
    pain -> sleep -> mood -> walk -> stairs -> speed -> pain
    """
    assert rows_of(text) == "pain walk / sleep stairs / mood speed"


def test_a_primary_outside_the_table_gets_its_own_column():
    text = """alpha 0.025 one-sided
    hypothesis PFS_high { alpha 0.002 }; hypothesis PFS_low; hypothesis PFS_all
    hypothesis OS_high { alpha 0.012 }; hypothesis OS_low { alpha 0.01 }; hypothesis OS_all
    hypothesis ORR { alpha 0.001 }
    PFS_high -> PFS_low -> PFS_all -> OS_high -> OS_low -> OS_all -> ORR -> OS_high
    """
    assert rows_of(text) == "PFS_high OS_high ORR / PFS_low OS_low / PFS_all OS_all"


def test_a_lone_primary_stays_above_a_table_of_secondaries():
    text = """alpha 0.025 one-sided
    hypothesis Pooled { weight 1 }
    hypothesis pain_high; hypothesis pain_low; hypothesis sleep_high; hypothesis sleep_low
    Pooled -> pain_high, pain_low; pain_high -> sleep_high; pain_low -> sleep_low
    """
    assert rows_of(text) == "Pooled / pain_high pain_low / sleep_high sleep_low"


def test_the_order_of_declaration_breaks_ties():
    doses = "hypothesis {} {{ weight 1/2 }}\nhypothesis {} {{ weight 1/2 }}\n"
    rest = "alpha 0.025 one-sided\nhypothesis Key\nLow, High -> Key\n"
    assert rows_of(doses.format("Low", "High") + rest) == "Low High / Key"
    assert rows_of(doses.format("High", "Low") + rest) == "High Low / Key"


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_statements_does_no_more(seed):
    lines = random_text(seed, nodes=(3, 7)).splitlines()
    shuffled = random.Random(seed).sample(lines, len(lines))
    declared = iter(line for line in lines if line.startswith("hypothesis"))
    restored = [next(declared) if line.startswith("hypothesis") else line for line in shuffled]
    first, second, third = (
        gmcp.draw(gmcp.loads("\n".join(order))) for order in (lines, restored, shuffled)
    )
    assert first.svg == second.svg
    assert list(map(sorted, from_svg(first).rows)) == list(map(sorted, from_svg(third).rows))


def test_a_layout_statement_sets_the_rows():
    drawing = drawing_of(YUAN.read_text(encoding="utf-8") + "layout {\n  Es, El\n  _, S\n}\n")
    assert drawing.rows == [["Es", "El"], ["S"]]
    assert drawing.centre("S").real == drawing.centre("El").real
