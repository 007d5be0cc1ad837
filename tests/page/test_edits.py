"""Each edit changes what it should, and nothing else."""

import random
from fractions import Fraction

import pytest

import gmcp
from gmcp.api.draw import supposed
from gmcp.figure.layout.moving import rows_after_move
from gmcp.language.syntax.tokens import tokenize
from gmcp.language.vocabulary import vocabulary
from gmcp.language.write.edits import EditedText
from tests.support import EXAMPLES, YUAN

TEXT = """\
alpha 0.025 one-sided  # 𝛼
analyses IA, FA
let g = 1/4; let h = 1 - g
hypothesis A "Première" { weight (1/2) }  # first
hypothesis B {  # second
  alpha 0.005  # its level
}
hypothesis C; hypothesis D { }
hypothesis E | E' {
  at FA
}
A → B,  # inside
  C, D from FA  # after
B <-> C -> E : g  # chain
D -> E
"""


def comments(text):
    return [str(token) for token in tokenize(text) if token.type == "COMMENT"]


def arrows(text):
    return {(t.source, t.target): (t.share.value, t.start) for t in gmcp.loads(text).transitions}


def weights(text):
    return {node.name: node.weight.value for node in gmcp.loads(text).nodes}


@pytest.mark.parametrize("value", ["1/100", ""])
@pytest.mark.parametrize("pair", [*arrows(TEXT), ("E", "A")], ids="".join)
def test_one_arrow_changes(pair, value):
    edited, expected = EditedText(TEXT).with_share(*pair, value), arrows(TEXT)
    _, start = expected.pop(pair, (0, 0))
    assert arrows(edited) == expected | ({pair: (Fraction(value), start)} if value else {})
    assert comments(edited) == comments(TEXT)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("A", "weight (1/2)", "weight 0.01"),
        ("B", "alpha 0.005", "alpha 0.01"),
        ("C", "hypothesis C;", "hypothesis C { weight 0.01 };"),
        ("D", "D { }", "D { weight 0.01 }"),
        ("E", "  at FA\n", "  weight 0.01\n  at FA\n"),
    ],
)
def test_one_weight_changes(name, old, new):
    assert EditedText(TEXT).with_weight(name, "0.01") == TEXT.replace(old, new)


def test_weights_are_mended_one_by_one():
    over = EditedText(TEXT).with_weight("A", "1")
    with pytest.raises(gmcp.StrategyError):
        gmcp.loads(over)
    assert weights(EditedText(over).with_weight("B", "0"))["A"] == 1


def test_a_new_hypothesis_joins_the_layout():
    placed = EditedText(TEXT).with_layout([["A", "B"], ["C", "D", "E"]])
    strategy = gmcp.loads(EditedText(placed).with_hypothesis("F", 'a "b" \\ # }', "g/2"))
    assert strategy.hypotheses["F"].label == 'a "b" \\ # }'
    assert strategy.node("F").weight.value == Fraction(1, 8)
    assert strategy.layout == (("A", "B"), ("C", "D", "E"), ("F",))


@pytest.mark.parametrize("rows", ["ABCDE", "E DCBA", "A B C D E"])
@pytest.mark.parametrize(
    "old", ["layout { }", "layout { A, B; C; D, E }", "layout {\n A, # x\n B # y\n C\n D, E # z\n}"]
)
def test_a_layout_is_replaced(old, rows):
    edited = EditedText(TEXT + old).with_layout(rows.split())
    assert gmcp.loads(edited).layout == tuple(map(tuple, rows.split()))
    assert comments(edited) == comments(TEXT + old)


def test_the_outline_tells_a_formula_from_a_value():
    outline = {stated.names: stated for stated in EditedText(TEXT).outline()}
    assert [outline[(name,)].kind for name in "ABgh"] == ["weight", "level", "let", "formula"]
    assert outline["A", "D"][2:] == ("1/3", 12)
    assert EditedText(TEXT).with_let("g", "0.3") == TEXT.replace("1/4", "0.3")


@pytest.mark.parametrize("value", ["0,5", "1; ties retain", "1 # x", "1\nA -> E", "1 }", " "])
def test_a_value_is_only_a_number(value):
    with pytest.raises(gmcp.GmcpError, match="is not a number"):
        EditedText(TEXT).with_weight("A", value)


@pytest.mark.parametrize("name", ["", " ", "2x", "a b", "none", "E'", "X {", "#"])
def test_a_bad_name_is_refused(name):
    with pytest.raises(gmcp.GmcpError, match=r"cannot name|already"):
        EditedText(TEXT).with_hypothesis(name, "", "")


def test_a_text_that_does_not_parse_is_not_edited():
    with pytest.raises(gmcp.GmcpError, match="Mend the marked lines"):
        EditedText(TEXT + "A ->")


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.gmcp")), ids=lambda file: file.stem)
def test_restating_what_an_example_says_keeps_its_meaning(file):
    original = text = file.read_text(encoding="utf-8")
    shares = [stated for stated in EditedText(text).outline() if stated.kind == "share"]
    for stated in random.Random(1).sample(shares, min(3, len(shares))):
        text = EditedText(text).with_share(*stated.names, stated.value)
    assert text == original or gmcp.loads(text).fingerprint == gmcp.loads(original).fingerprint
    assert comments(text) == comments(original)


@pytest.mark.parametrize(
    ("by", "in_steps", "rows"),
    [
        (-1, True, "AB DC"),
        (-1j, True, "AD CB"),
        (1j, True, "AB C_ _D"),
        (1, True, "AB_ C_D"),
        (-50 + 80j, False, "AB C_ D"),
        (-50 - 160j, False, "D AB C_"),
        (5 + 5j, False, "AB CD"),
    ],
)
def test_a_node_moves(by, in_steps, rows):
    places = {"A": 0j, "B": 100 + 0j, "C": 80j, "D": 100 + 80j}
    moved = rows_after_move(places, "D", complex(by), in_steps=in_steps)
    assert " ".join(map("".join, moved)) == rows


def test_supposing_a_rejection_agrees_with_a_run():
    strategy = gmcp.load(YUAN)
    figure, notes = supposed(strategy, ["Es"])
    run = gmcp.draw(gmcp.run(strategy, {"Es'": 1e-4, "Es": 1e-4, "S@interim": 0.5}))
    assert figure.description == run.description.replace("Es' and Es", "Es and Es'")
    assert "α = 0.0225" in figure.svg
    assert not notes
    assert "El had no alpha" in supposed(strategy, ["El"])[1][0]


def test_the_vocabulary_has_keywords_measures_and_methods():
    assert {"hypothesis", "odds", "obrien_fleming", "simes", "inverse_normal"} <= set(vocabulary())
