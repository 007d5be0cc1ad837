"""Every key and value that a release printed as JSON is still printed, unless it is corrected.

With GMCP_WORDS=1 the free English is compared too.
"""

import copy

import pytest

from gmcp.methods.boundaries.increments import SpendingSchedule as Schedule
from gmcp.results.run import Result
from tests.released import net

RECORD = net.released()


def changes(name):
    return net.report(name, net.promised(name), net.outputs_of(RECORD[name]))


@pytest.mark.parametrize("name", RECORD)
def test_the_outputs_are_those_of_the_release(name):
    found = changes(name)
    assert not found, "\n".join(found[:40])


def test_each_result_that_is_listed_as_corrected_differs_from_the_release():
    for name, label in net.corrections():
        released, corrected = RECORD[name]["outputs"][label], net.promised(name)[label]
        assert list(net.differences(released, corrected, words=False)), (name, label)


def test_boundaries_cut_by_one_percent_are_caught(monkeypatch):
    boundary = Schedule.boundary
    monkeypatch.setattr(Schedule, "boundary", lambda *given: boundary(*given) * 99 / 100)
    commands = {line.split(": ")[1] for line in changes("fixed_first_look")}
    assert {"bounds", "replay", "run whole", "verify"} <= commands


def test_a_renamed_key_is_caught(monkeypatch):
    to_dict = Result.to_dict

    def renamed(result):
        content = to_dict(result)
        for decision in content["hypotheses"].values():
            decision["p_adjusted"] = decision.pop("adjusted_p")
        return content

    monkeypatch.setattr(Result, "to_dict", renamed)
    assert "carmelina: run whole: /hypotheses/MACE_NI/adjusted_p: the key is gone" in changes(
        "carmelina"
    )


@pytest.mark.parametrize(
    ("change", "without_words", "with_words"),
    [
        ({"p": 0.025 * (1 + 1e-6)}, 1, 1),
        ({"p": 0.025 * (1 + 1e-9)}, 0, 0),
        ({"p": None}, 1, 1),
        ({"n": 10**8 + 1}, 1, 1),
        ({"passed": 1}, 1, 1),
        ({"status": "pending"}, 1, 1),
        ({"assumptions": {"base": 0.8}}, 1, 1),
        ({"notes": ["Other words."]}, 0, 1),
        ({"notes": "Not a list."}, 1, 1),
        ({"version": "9", "new": 1}, 0, 0),
    ],
)
def test_what_counts_as_a_difference(change, without_words, with_words):
    content = {"version": "1", "p": 0.025, "n": 10**8, "passed": True, "status": "not rejected"}
    then = {"exit": 0, "json": content | {"notes": ["Words."], "assumptions": {"base": 0.9}}}
    now = copy.deepcopy(then)
    now["json"] |= change
    assert len(list(net.differences(then, now, words=False))) == without_words
    assert len(list(net.differences(then, now, words=True))) == with_words
