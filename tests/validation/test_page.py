"""docs/validation.md is current, and lists every reference set."""

import re

from gmcp.qualification.evidence import agreement, qualify
from gmcp.qualification.sets import SETS, Check
from tests.support import REFERENCE
from tests.validation.page import PAGE, page_text

DIFFERENCE = re.compile(r"\| (?:below )?([\d.]+e-\d+) \|$", re.MULTILINE)


def test_every_reference_file_is_listed():
    assert {path.stem for path in REFERENCE.glob("*.json")} == set(SETS)


def test_the_page_is_current_and_nothing_is_outside_its_tolerance():
    evidence = qualify()
    assert [(f.name, f.outside, f.error) for f in evidence.findings if not f.passed] == []
    fresh, stored = page_text(evidence), PAGE.read_text(encoding="utf-8")
    remedy = "run: python -m tests.validation"
    assert DIFFERENCE.sub("", fresh) == DIFFERENCE.sub("", stored), remedy
    # The last digits of a difference vary with the machine and the libraries.
    for now, then in zip(DIFFERENCE.findall(fresh), DIFFERENCE.findall(stored), strict=True):
        assert 1 / 4 < (float(now) + 1e-10) / (float(then) + 1e-10) < 4, remedy


def test_a_comparison_counts_what_disagrees():
    numbers = Check("z", [1.0, 2.0, None, None, float("nan")], [1.05, 2.5, None, 0.0, 1.0], 0.1)
    decisions = Check("Decision", [True, False], [True, True])
    assert (agreement([numbers]).outside, agreement([decisions]).outside) == (3, 1)


def test_the_tolerance_that_is_stated_is_the_one_that_is_applied():
    found = agreement([Check("z", [1], [1.001], limit) for limit in (1.5e-6, 0.01)])
    assert (found.tolerance, found.values, found.outside) == ("by case, 1.5e-6 to 1e-2", 2, 1)
