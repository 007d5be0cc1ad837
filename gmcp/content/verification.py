"""The checked statement of error control."""

from collections.abc import Callable

from gmcp.common import numerals
from gmcp.common.wording import counted, names_phrase
from gmcp.content import terms
from gmcp.document.blocks import Block, Bullets, Details, Paragraph, Table, paragraph
from gmcp.document.text import AsIs, Detail, Text, prose
from gmcp.results.verification import Finding, LocalSize, Verification

_SIZES_LISTED = 15
_WASTE_LISTED = 8
# A sampled size this close to its level, as a share of it, is shown as the level.
_UNSEEN = 4e-5
_METHOD = (
    "Error control was checked numerically with gmcp. For a set of hypotheses that may be the true "
    "ones, the size of the local test ([@sizes]) bounds the probability of rejecting any of them."
)
# By the title that a list has in the terminal.
_LEADS = {
    "Failures": "The check failed on these points:",
    "Checked": "The following were checked:",
    "Not checked": "The following were not checked:",
    "Assumptions": "The statement rests on these assumptions:",
    "Wasted alpha": "Some alpha can go unused, which does not endanger error control:",
}


def verification_blocks(verification: Verification) -> list[Block]:
    """For the author of the strategy, who also gets advice."""
    is_thrifty = verification.passed and not verification.waste
    return [
        *terms.heading(verification.strategy),
        *statement(verification, advises=True),
        *paragraph("No wasted alpha was found." if is_thrifty else ""),
        *paragraph("To check more, allow more work: --effort 10" if verification.unchecked else ""),
    ]


def statement(verification: Verification, *, advises: bool = False) -> list[Block]:
    def told(finding: Finding) -> str:
        return f"{finding.message} {finding.remedy}".strip() if advises else finding.message

    lists = {
        "Failures": tuple(map(told, verification.failures)),
        "Warnings": verification.warnings if advises else (),
        "Checked": verification.checked,
        "Not checked": verification.unchecked,
        "Assumptions": verification.assumptions,
        "Wasted alpha": _waste(verification.waste, told),
    }
    blocks: list[Block] = [Details(paragraph(_METHOD)), Paragraph(_verdict(verification))]
    blocks.append(_sizes(verification))
    for title, items in lists.items():
        if items:
            lead = Paragraph(Detail(_LEADS.get(title, title), AsIs(title, bold=True)), "lead")
            blocks += [lead, Bullets(list(map(prose, items)), marked=True)]
    return blocks


def _verdict(verification: Verification) -> Text:
    strategy = verification.strategy
    control = f"the familywise error at {numerals.sided(strategy.overall_alpha, strategy.sides)}"
    largest = f"size of a local test is {_size(verification.largest)}"
    unshown = f" the strategy is not shown to control {control}."
    if {finding.kind for finding in verification.failures} == {"doubt"}:
        doubt = " The sizes hold only if what it states is right, and that is in doubt."
        return [AsIs("Not verified:", tone="bad"), unshown, doubt]
    if verification.failures:
        return [AsIs("Failed:", tone="bad"), f"{unshown} The largest {largest}."]
    if verification.unchecked:
        return [
            AsIs("Partly verified:", tone="caution"),
            f" nothing was found against strong control of {control}, but not everything could be "
            f"checked. Of those checked, the largest {largest}.",
        ]
    return [
        AsIs("Verified:", tone="good"),
        f" under the assumptions below, the strategy controls {control} in the strong sense, "
        f"whichever hypotheses are true. The largest {largest}.",
    ]


def _waste(findings: tuple[Finding, ...], told: Callable[[Finding], str]) -> tuple[str, ...]:
    if len(findings) <= _WASTE_LISTED:
        return tuple(map(told, findings))
    # Amounts that print alike keep their order.
    ranked = sorted(findings, key=lambda finding: -float(numerals.level(finding.amount or 0)))
    shown, rest = ranked[: _WASTE_LISTED - 1], ranked[_WASTE_LISTED - 1 :]
    names = list(dict.fromkeys(name for finding in rest for name in finding.hypotheses))
    return *map(told, shown), f"More is wasted at {names_phrase(names)}."


def _sizes(verification: Verification) -> Table:
    """Of many local tests, only the largest and the smallest."""
    strategy, tests, note = verification.strategy, list(verification.local_tests), ""
    if len(tests) > _SIZES_LISTED:
        largest, everything = verification.largest, counted(len(tests), "local test")
        smallest = min(tests, key=lambda test: test.size + test.error)
        if smallest.size + smallest.error >= largest.size * (1 - 1e-6):
            tests, note = [largest], f"All {everything} have this size."
        else:
            tests, note = [largest, smallest], f"The largest and the smallest of {everything}."
    if any(len(node.members) > 1 for node in strategy.nodes):
        note += " A gate or a set of co-primaries counts as true when any of its members is."
    rows = []
    for test in tests:
        true = names_phrase([strategy.node(name).heading for name in test.hypotheses])
        rows.append([true, numerals.level(test.level), _size(test)])
    header = ["True hypotheses", "Level", "Size"]
    return Table("sizes", "Sizes of the local tests", header, rows, note.strip())


def _size(test: LocalSize) -> str:
    """With its error, where that shows in the figures."""
    if abs(test.size - test.level) <= test.error < _UNSEEN * test.level:
        return numerals.level(test.level)
    if test.error > 1e-6 * test.size:
        return numerals.within(test.size, test.error)
    return numerals.level(test.size)
