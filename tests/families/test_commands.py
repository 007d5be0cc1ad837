"""Families in conditions, steps, figures, documents, exports and the check of error control."""

from fractions import Fraction

import pytest

import gmcp
from gmcp.api.draw import supposed
from gmcp.language.write.edits import EditedText
from gmcp.methods.family_tests import HochbergFamily
from gmcp.model.families import Family
from tests.support import cli, shown

TEXT = """alpha 0.025 one-sided
hypothesis A; hypothesis B; hypothesis C; hypothesis D; hypothesis E
family F "Symptoms" of A, B, C { weight 1; test hochberg truncated 0.8 }
family G of D, E { test hommel }
F -> G
"""
CHAIN = gmcp.loads(TEXT)
P = {"A": 0.003, "B": 0.011, "C": 0.04, "D": 0.0004, "E": 0.2}


def statuses(strategy, p):
    return {name: d.status for name, d in gmcp.run(strategy, p).decisions.items()}


def test_steps_give_the_family_its_level_and_each_member_its_critical_value():
    steps = {step["hypothesis"]: step for step in gmcp.run(CHAIN, P).to_dict()["steps"]}
    assert steps["B"]["boundary"] == pytest.approx(0.025 * 7 / 15)
    assert steps["C"]["boundary"] == pytest.approx(0.025 * 13 / 15)
    assert (steps["E"]["family"], steps["E"]["family_level"]) == ("G", pytest.approx(0.05 / 15))
    assert "B in F (Hochberg, truncated 0.8) at level 0.025" in shown(gmcp.run(CHAIN, P))


def test_a_missing_or_vague_p_value_leaves_open_what_it_could_decide():
    given = {"A": 0.02, "B": 0.02, "D": 0.5, "E": 0.5}
    assert [*statuses(CHAIN, given).values()] == ["pending"] * 3 + ["not tested"] * 2
    assert "the decision on A, B and C needs it" in gmcp.run(CHAIN, given).warnings[0]
    told = " ".join(shown(gmcp.run(CHAIN, given | {"B": 0.012})).split())
    assert told.count("Undecided, as its boundary rests on C, where the p-value is missing") == 2
    assert "Not rejected" not in told
    assert statuses(CHAIN, given | {"C": "<0.02"})["A"] == "rejected"
    assert statuses(CHAIN, given | {"C": "<0.03"})["A"] == "pending"
    assert statuses(CHAIN, given | {"C": ">0.03"})["A"] == "not rejected"
    assert statuses(CHAIN, given | {"C": "skipped"})["A"] == "not rejected"


def test_a_family_stands_for_its_members_in_a_condition():
    lines = ['success "1" when any of F', 'success "2" when all of F', 'success "3" when G']
    strategy = gmcp.loads(TEXT.replace("hommel", "hommel; requires C") + "\n".join(lines))
    assert [str(s.when) for s in strategy.successes] == ["A or B or C", "A and B and C", "D and E"]
    assert gmcp.run(strategy, P).rejected == ["A", "B"]


def test_the_fingerprint_follows_the_meaning():
    assert gmcp.loads(TEXT.replace("A, B, C", "C, A, B")).fingerprint == CHAIN.fingerprint
    others = [TEXT, TEXT.replace("0.8", "0.7"), TEXT.replace("hommel", "holm")]
    others += [
        f"{TEXT}gatekeeping {words}" for words in ("retesting", "mixture", "modified mixture")
    ]
    assert len({gmcp.loads(text).fingerprint for text in others}) == len(others)


@pytest.mark.parametrize("rejected", [[], ["A"], ["F"]])
def test_a_family_is_one_box_round_its_members(rejected):
    shapes = {shape.name: shape for shape in supposed(CHAIN, rejected)[0]._picture.shapes}
    for family in CHAIN.families:
        outer = shapes[family.name]
        for inner in map(shapes.get, family.names):
            room, offset = (outer.size - inner.size) / 2, inner.centre - outer.centre
            assert abs(offset.real) < room.real and abs(offset.imag) < room.imag
    assert "α = 0" + {"": "", "A": ".001667", "F": ".025"}["".join(rejected)] in map(
        str, shapes["G"].lines
    )


@pytest.mark.parametrize(
    ("ending", "told"),
    [
        ("", "Step 4. The family passes on L multiplied by 1 less the error fraction"),
        ("gatekeeping retesting", "tested again at the level that it had, without truncation"),
        ("gatekeeping modified mixture", "counts only the testable hypotheses"),
    ],
)
def test_the_appendix_tells_the_steps_and_the_export_what_it_lacks(ending, told, tmp_path):
    strategy = gmcp.loads(TEXT + ending)
    gmcp.appendix(strategy, tmp_path / "plan.md")
    text = (tmp_path / "plan.md").read_text(encoding="utf-8")
    assert told in text and "Hommel G (1988)" in text and "Verified" in text
    lacking = " ".join(gmcp.export(strategy, format="R").not_expressed)
    assert "F (Hochberg, truncated 0.8)" in lacking and ending.split(" ")[-1] in lacking


@pytest.mark.parametrize("ending", ["", "gatekeeping mixture"])
@pytest.mark.parametrize(
    ("owner", "method", "fault"),
    [
        (HochbergFamily, "share", lambda self, rank, count: Fraction(min(rank + 1, count), count)),
        (Family, "error_fraction", lambda self, count: Fraction(count, len(self.names))),
    ],
)
def test_verify_finds_a_planted_fault(owner, method, fault, ending, monkeypatch):
    monkeypatch.setattr(owner, method, fault)
    # A label of its own keeps the faulty tables of a mixture from any other strategy.
    strategy = gmcp.loads(TEXT.replace("Symptoms", method) + ending)
    assert "size" in {finding.kind for finding in gmcp.verify(strategy).failures}


def test_the_levels_listed_are_those_of_every_set_of_rejections():
    strategy = gmcp.loads(TEXT.replace("hochberg", "holm") + "gatekeeping retesting")
    levels = gmcp.bounds(strategy, "A").nodes[0].levels
    shares = [Fraction(1, 3), Fraction(7, 15), Fraction(1, 2), Fraction(13, 15), 1]
    assert [level.alpha / strategy.alpha for level in levels] == shares
    with pytest.raises(gmcp.GmcpError, match="has no one boundary"):
        gmcp.boundaries(CHAIN, "A")


def test_the_advice_on_hochberg_without_edges_gives_hochberg():
    head = "alpha 0.025 one-sided\nhypothesis A{0}\nhypothesis B{0}\n"
    (warning,) = gmcp.loads(head.format(" { weight 1/2 }") + "test A, B with hochberg").warnings
    advised = gmcp.loads(head.format("") + warning.remedy.split("`")[1])
    assert not advised.warnings
    assert gmcp.run(advised, {"A": 0.024, "B": 0.025}).rejected == ["A", "B"]


def test_the_editor_changes_the_family_and_not_its_members():
    edited = EditedText(EditedText(TEXT).with_weight("F", "1/2")).with_weight("G", "1/2")
    assert [family.weight.limit for family in gmcp.loads(edited).families] == [0.5, 0.5]
    names = ["".join(stated.names) for stated in EditedText(TEXT).outline()]
    assert names == ["F", "G", "A", "B", "C", "D", "E", "FG"]


LIVE = """alpha 0.025 one-sided; analyses IA, FA
every hypothesis { at IA (0.5), FA (1); spend pocock }
hypothesis A; hypothesis B; hypothesis C
family F of A, B { weight 1; test holm truncated 0.5 }
F -> C : 0.5
"""


@pytest.mark.parametrize(
    ("was", "now", "told"),
    [("C : 0.5", "C : 1", "Transition (F to C)"), ("truncated 0.5", "truncated 0.9", "Family (F)")],
)
def test_a_change_to_a_family_is_shown_and_refused_once_it_is_tested(was, now, told):
    old, new = gmcp.loads(LIVE), gmcp.loads(LIVE.replace(was, now))
    assert [change.heading for change in gmcp.diff(old, new).changes] == [told]
    first = gmcp.run(old, {name: {"IA": 0.2} for name in "ABC"})
    later = {name: {"FA": 0.001} for name in "ABC"}
    assert gmcp.run(old, later, after=first).rejected == ["A", "B", "C"]
    with pytest.raises(gmcp.GmcpError, match="cannot be amended after IA"):
        gmcp.run(new, later, after=first)


def test_an_open_member_of_a_step_up_family_is_told_that_its_boundary_may_rise(tmp_path):
    (file := tmp_path / "trial.gmcp").write_text(
        """alpha 0.025 one-sided; analyses IA, FA
        hypothesis P { weight 1; at IA }; hypothesis A; hypothesis B
        family F of A, B { test hochberg }; P -> F"""
    )
    told = " ".join(cli("run", file, "P=0.01").out.split())
    assert "A needs p <= 0.0125 at FA, at its present level 0.0125; a larger one may do" in told


def test_a_family_stands_for_its_members_in_assumptions():
    text = """alpha 0.025 one-sided; hypothesis A; hypothesis B
        family F of A, B { weight 1; test holm }; assume { NAMES: power 80% }"""
    by_family, by_member = (gmcp.loads(text.replace("NAMES", names)) for names in ("F", "A, B"))
    assert gmcp.design(by_family).to_dict() == gmcp.design(by_member).to_dict()
    with pytest.raises(gmcp.GmcpError, match="It is a family"):
        gmcp.boundaries(by_family, "F")
