"""The wording of facts, whose gaps the type checker cannot see."""

from string import Formatter
from typing import get_type_hints

import pytest

from gmcp.common import numerals
from gmcp.model.method import Fact
from gmcp.results import doubts, futility, reasons, remarks
from gmcp.results.steps import Bar

KINDS = {
    kind
    for module in (doubts, futility, reasons, remarks)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Fact) and kind not in (Fact, Bar)
}


@pytest.mark.parametrize("kind", sorted(KINDS, key=str), ids=lambda kind: kind.__name__)
def test_every_gap_is_a_field_and_every_number_has_a_style(kind):
    assert hasattr(kind, "words") != ("__str__" in vars(kind))
    for _, gap, style, _ in Formatter().parse(getattr(kind, "words", "")):
        if gap:
            field = kind
            for name in gap.split("."):
                field = get_type_hints(field)[name]
            is_number = "float" in str(field) or "Fraction" in str(field)
            assert hasattr(numerals, style) if is_number else not style


def test_names_are_listed_and_a_users_braces_stay():
    assert str(reasons.Gated(("A", "B", "{C}"))) == "A, B and {C} must be rejected first"
    assert "reach 0.02712." in str(remarks.BranchOffPlan("OS", "X", 0.027123456))
