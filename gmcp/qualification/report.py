"""The evidence as blocks, and as a file."""

from gmcp.common import numerals
from gmcp.common.files import FilePath
from gmcp.common.wording import counted
from gmcp.document.blocks import (
    Block,
    Details,
    Document,
    Heading,
    Table,
    bullets,
    paragraph,
    section,
)
from gmcp.document.formats import writer_for
from gmcp.document.output import save
from gmcp.document.text import Span, Text
from gmcp.qualification.comparison import Agreement, Row
from gmcp.qualification.evidence import Evidence, Finding

TITLE = "Qualification of gmcp"
HEADER = "Quantity", "Values", "Tolerance", "Outside it", "Largest difference"
METHOD = (
    "Each reference set holds inputs, and values that were computed elsewhere. gmcp recomputes "
    "each value through its exported Python functions. Differences are absolute unless marked "
    "relative. A tolerance given by case is stored with the case, and reflects how well the source "
    "agrees with a second computation."
)
LIMITS = (
    "Of the adaptive designs, only combination tests have a reference set. The manual compares "
    "the others with published figures.",
    "Agreement on these cases does not show that a particular strategy controls its error. "
    "The command gmcp verify checks that, for your own file.",
    "The sets check computed values. They do not check the reading of data files, or the figures "
    "and documents that gmcp writes.",
)
# Below this, a difference is rounding and varies with the machine.
_FLOOR = 1e-12


def write_evidence(
    evidence: Evidence, path: FilePath, *, template: FilePath | None, overwrite: bool
) -> tuple[str, ...]:
    document = Document(TITLE, evidence_blocks(evidence))
    return save(writer_for(path, template)(document), path, overwrite=overwrite)


def evidence_blocks(evidence: Evidence) -> list[Block]:
    """The terminal gives a set's own table only if it failed."""
    facts = {"date": evidence.date, "result": _result(evidence.passed).text}
    installation: list[list[Text]] = [
        [name if name == "gmcp" else name.capitalize(), Span(text)]
        for name, text in (facts | evidence.installation).items()
    ]
    libraries = [[Span(name), Span(version)] for name, version in evidence.libraries.items()]
    summary: list[list[Text]] = [
        [f.title, *map(numerals.count, (f.cases, f.values, f.outside)), _result(f.passed)]
        for f in evidence.findings
    ]
    columns = "Set", "Cases", "Values", "Outside tolerance", "Result"
    return [
        Heading(1, TITLE),
        *paragraph(_result(evidence.passed, "."), _verdict(evidence)),
        Details(paragraph(METHOD)),
        Table("installation", "This installation", ["Item", "Value"], installation),
        Table("sets", "Reference sets", columns, summary),
        Details([Table("libraries", "Libraries", ["Library", "Version"], libraries)]),
        *(
            Details([block]) if finding.passed else block
            for finding in evidence.findings
            for block in _set_blocks(finding)
        ),
        Details(section("What this does not cover", bullets(LIMITS))),
    ]


def cells(row: Row) -> list[str]:
    largest = max(row.differences, default=0.0)
    text = f"below {_FLOOR:g}" if largest < _FLOOR else f"{largest:.1e}".replace("e-0", "e-")
    if largest < float("inf"):
        text = "-" if isinstance(row, Agreement) else numerals.numeral(text, largest)
    values, outside = numerals.count(len(row.differences)), numerals.count(row.outside)
    return [row.quantity, values, row.tolerance, outside, text]


def _result(passed: bool, end: str = "") -> Span:
    return Span(f"Passed{end}", tone="good") if passed else Span(f"FAILED{end}", True, tone="bad")


def _verdict(evidence: Evidence) -> str:
    sets = counted(len(evidence.findings), "reference set")
    if evidence.passed:
        values = sum(finding.values for finding in evidence.findings)
        return f"All {values:,} values of {sets} are within their tolerances."
    return (
        f"This installation does not reproduce {sum(not f.passed for f in evidence.findings)} of "
        f"{sets}. Do not rely on it until the cause is known. Install gmcp again in a new "
        "environment, and repeat the qualification."
    )


def _set_blocks(finding: Finding) -> list[Block]:
    rows = [cells(row) for row in finding.rows]
    file = f"File: {finding.name}.json, {finding.cases} cases. SHA-256: {finding.sha256}"
    return section(
        finding.title,
        paragraph(Span(f"Source: {finding.source}.")) if finding.source else [],
        paragraph("It could not be recomputed.", Span(finding.error))
        if finding.error
        else [Table(finding.name, finding.title, HEADER, rows, Span(file))],
    )
