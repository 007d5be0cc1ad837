"""What changed between two strategies, and what follows."""

import re
from pathlib import Path

import pytest

import gmcp
from gmcp.language.write.edits import with_analysis
from gmcp.model.changes import changes_between
from gmcp.results.changes import worded
from tests.chain.support import OS, TWO, amended
from tests.support import EXAMPLES, cli, shown

FILES = sorted(EXAMPLES.glob("*.gmcp"))


def changes(*edit, text=TWO):
    found = gmcp.diff(gmcp.loads(text), amended(text, *edit), n=0).to_dict()["changes"]
    return [tuple(change.values()) for change in found]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("0.005", "0.004"), ("PFS", "Initial weight", "0.2 (level 0.005)", "0.16 (level 0.004)")),
        (
            ("ORR : 1/2", "ORR : 1/2\nORR -> OS from FA"),
            ("ORR to OS", "Transition", "none", "1, from FA"),
        ),
        (("hypothesis ORR", "hypothesis ORR { margin 0.1 }"), ("ORR", "Margin", "none", "0.1")),
        (
            ("hypothesis ORR", "hypothesis ORR { lookback all }"),
            ("ORR", "Look-back", "latest", "all"),
        ),
        (
            ("hypothesis ORR", "hypothesis ORR\nstop at IA unless OS"),
            ("", "Stop rules", "none", "stop at IA unless OS rejected"),
        ),
        (("analyses IA", "analyses A, IA"), ("", "Analyses", "IA, FA", "A, IA, FA")),
    ],
)
def test_a_change_of_rule(edit, expected):
    assert changes(*edit) == [("rule", *expected)]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("(200 events)", "(200 events, boundary hazard ratio 0.56)"), "at hazard ratio 0.56), FA"),
        (("(200 events)", "(200 events, futility only)"), "IA (200 events, futility only), FA"),
        (("spend obrien", "boundary obrien"), "the boundary of O’Brien and Fleming (1979), z = C"),
        (("fleming", "fleming; futility at IA when z < 0"), "stop when z < 0 at IA, non-binding"),
        (("fleming", "fleming; futility spend pocock for power 0.9"), "beta spending for 90%"),
        (("fleming", "fleming; reject only if p < 0.01"), "p < 0.01 at IA and FA"),
        (("analyses", "claim at IA only if OS\nanalyses"), "at IA count only if OS rejected"),
        (("analyses", 'reserve 0.001 "Safety look"\nanalyses'), "0.001 (Safety look)"),
    ],
)
def test_each_statement_is_one_change_in_words(edit, words):
    text = OS + "every hypothesis { measure hazard ratio; lower is better }"
    [(*_, new)] = changes(*edit, text=text)
    assert words in new


def test_a_change_of_wording():
    assert changes('"A"', '"B"', text=TWO.replace("0.025", "0.026") + 'reserve 0.001 "A"') == [
        ("wording", "", "Reserved alpha", "0.001 (A)", "0.001 (B)")
    ]
    assert changes("PFS", "DFS", "IA", "interim") == [
        ("wording", "", "Name", "IA", "interim"),
        ("wording", "", "Name", "PFS", "DFS"),
    ]
    assert changes("s ORR", 's ORR "Response"') == [
        ("wording", "ORR", "Description", "none", "Response")
    ]
    text = TWO + 'success "Win" when OS'
    assert changes("Win", "Filing", text=text) == [("wording", "", "Name", "Win", "Filing")]
    # Another hypothesis in its place is no renaming.
    assert {c[0] for c in changes("ORR", "DOR", "s DOR", "s DOR { at IA }")} == {"rule"}


def test_the_exit_status_and_the_documents(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.gmcp").write_text(TWO)
    Path("b.gmcp").write_text("# Signed\n" + TWO.replace("alpha 0.005", "weight 1/5"))
    Path("c.gmcp").write_text(TWO.replace("PFS, OS ->", "OS ->").replace("0.005", "0.004"))
    same = cli("diff", "a.gmcp", "b.gmcp")
    assert same.code == 0 and "only in comments" in same.out
    assert cli("diff", "a.gmcp", "b.gmcp", "--json").json["same_meaning"]
    assert cli("diff", "a.gmcp", "c.gmcp", "-o", "changes.html").code == 1
    page = Path("changes.html").read_text(encoding="utf-8")
    old, new = re.findall(r"<svg.*?</svg>", page, re.DOTALL)
    assert ">removed<" in old and ">removed<" not in new and ">changed<" in new
    assert cli("diff", "a.gmcp", "c.gmcp", "-o", "changes.docx").code == 1
    assert Path("changes.docx").stat().st_size
    assert cli("diff", "a.gmcp", "absent.gmcp").code == 2


def test_boundaries_and_power_side_by_side():
    both = gmcp.loads(OS), amended(OS, "400", "500")
    found = gmcp.diff(*both, n=2000).to_dict()
    for age, strategy in zip(("old", "new"), both, strict=True):
        assert [row[age]["p"] for row in found["boundaries"]] == [
            k.p for k in gmcp.boundaries(strategy, "OS")
        ]
        assert found["power"][age]["power"] == gmcp.simulate(strategy, n=2000).power
    assert found["notes"] == []
    recycled = gmcp.diff(gmcp.loads(TWO), amended(TWO, "PFS <-> OS", "OS -> PFS"))
    levels = {(k.hypothesis, k.after, k.old.level, k.new.level) for k in recycled.looks}
    assert ("OS", ("PFS",), 0.0225, 0.02) in levels
    assert "Power is not compared" in shown(recycled)


def test_any_two_examples_differ_in_words_exactly_if_in_fingerprint():
    strategies = [gmcp.load(file) for file in FILES]
    for old in strategies:
        for new in strategies:
            told = [worded(change, old, new) for change in changes_between(old, new)]
            assert bool(told) == (old.fingerprint != new.fingerprint)
            assert not [c for c in told if re.search(r"Fraction\(|None|\[", c.old + c.new)]
        # A statement that holds an analysis by its number alone would seem to change here.
        if old.analyses[1:] and not old.decision and not old.combination:
            wider = gmcp.loads(with_analysis(old.source, "earliest", 0))
            moved = {change.topic for change in changes_between(old, wider)}
            assert moved == {"analyses"}, old


def test_a_family_that_comes_or_goes_is_marked_so():
    plain = "alpha 0.025 one-sided\nhypothesis A { weight 1 }\nhypothesis B\nhypothesis C\n"
    both = gmcp.loads(plain + "family F of B, C { test holm }\nA -> F"), gmcp.loads(plain)
    assert gmcp.diff(*both, n=0).marks["F"] == "removed"
    assert gmcp.diff(*reversed(both), n=0).marks["F"] == "new"
