"""What a qualification found, on which installation, and the report of it."""

import contextlib
import json
import math
import os
import platform
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from importlib import metadata
from pathlib import Path
from typing import Any

from gmcp.common import numerals
from gmcp.common.files import FilePath, digest_of
from gmcp.common.version import RESULT_FORMAT, __version__
from gmcp.common.wording import counted, grouped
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
from gmcp.document.text import AsIs, Text
from gmcp.qualification.sets import SETS, SOURCES, Check
from gmcp.results.heading import as_json

FOLDER = Path(__file__).with_name("reference")
TITLE = "Qualification of gmcp"
HEADER = "Quantity", "Values", "Tolerance", "Outside it", "Largest difference"
METHOD = (
    "Each reference set holds inputs, and values that were computed elsewhere. gmcp recomputes "
    "each value through its exported Python functions. Differences are absolute unless marked "
    "relative. A tolerance given by case reflects how well the source agrees there with a second "
    "computation."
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


@dataclass(frozen=True)
class Agreement:
    """One kind of figure in a reference set, against ours."""

    quantity: str
    values: int
    # As the report states it.
    tolerance: str
    outside: int
    # None for decisions. Infinite where only one side has a number.
    largest_difference: float | None


@dataclass(frozen=True)
class RecomputedSet:
    """One reference set, recomputed."""

    name: str
    title: str
    source: str = ""
    sha256: str = ""
    cases: int = 0
    rows: Sequence[Agreement] = ()
    # Why it could not be recomputed.
    error: str | None = None

    @property
    def values(self) -> int:
        return sum(row.values for row in self.rows)

    @property
    def outside(self) -> int:
        return sum(row.outside for row in self.rows)

    @property
    def passed(self) -> bool:
        return self.error is None and not self.outside


@dataclass(frozen=True)
class Qualification:
    date: str
    installation: dict[str, str]
    libraries: dict[str, str]
    findings: Sequence[RecomputedSet]

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        sets = [as_json(finding) | {"passed": finding.passed} for finding in self.findings]
        heading = {"format": RESULT_FORMAT, "date": self.date, "passed": self.passed}
        return {**heading, **self.installation, "libraries": self.libraries, "sets": sets}


def qualify(progress: Callable[[str], None] = lambda line: None) -> Qualification:
    date, findings = datetime.now().astimezone().isoformat(timespec="seconds"), []
    for k, (name, (title, _)) in enumerate(SETS.items(), 1):
        progress(f"Recomputing set {k} of {len(SETS)}: {title}")
        findings.append(_finding(name))
    installation = {
        "gmcp": __version__,
        "folder": str(Path(__file__).parents[1]),
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "interpreter": sys.executable,
        "computer": platform.node(),
        "system": platform.platform(),
        "processor": f"{platform.machine()}, logical cores: {os.cpu_count()}",
    }
    return Qualification(date, installation, _libraries(), findings)


def _finding(name: str) -> RecomputedSet:
    title, recompute = SETS[name]
    finding = RecomputedSet(name, title)
    try:
        stored = (FOLDER / f"{name}.json").read_bytes()
        content = json.loads(stored)
        cases = content.get("cases") or content["trials"]
        source = SOURCES.get(name, "{source}").format(
            source=content.get("source"), trials="; ".join(c.get("name", "") for c in cases)
        )
        finding = RecomputedSet(name, title, source, digest_of(stored), len(cases))
        checks = (
            check for k, case in enumerate(cases) for check in recompute(case | {"position": k})
        )
        by_quantity = grouped(checks, lambda check: check.quantity).values()
        return replace(finding, rows=list(map(agreement, by_quantity)))
    except Exception as error:  # However an installation is broken, that is a miss to report.
        return replace(finding, error=f"{type(error).__name__}: {error}")


def _libraries() -> dict[str, str]:
    """Those that gmcp always requires, and that this platform has."""
    names, versions = {"numpy", "scipy"}, {}
    with contextlib.suppress(metadata.PackageNotFoundError):
        required = metadata.requires("gmcp-dsl") or ()
        names |= {re.split(r"[^\w.-]", line)[0] for line in required if "extra ==" not in line}
    for name in sorted(names):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def agreement(checks: Sequence[Check]) -> Agreement:
    """Of checks of one quantity."""
    first = checks[0]
    pairs = [
        (a, b, check) for check in checks for a, b in zip(check.ours, check.theirs, strict=True)
    ]
    if first.tolerance is None:
        return Agreement(
            first.quantity, len(pairs), "the same", sum(a != b for a, b, _ in pairs), None
        )
    found = [(_difference(a, b, check.relative), check.tolerance or 0) for a, b, check in pairs]
    differences, limits = zip(*found, strict=True)
    ends = dict.fromkeys(
        f"{Decimal(repr(limit)).normalize():e}" for limit in (min(limits), max(limits))
    )
    stated = ("by case, " if len(ends) > 1 else "") + " to ".join(ends)
    outside = sum(difference > limit for difference, limit in found)
    quantity = f"{first.quantity} (relative)" if first.relative else first.quantity
    return Agreement(quantity, len(found), stated, outside, max(differences))


def _difference(ours: float | None, theirs: float | None, relative: bool) -> float:
    if ours is None or theirs is None:
        return 0.0 if ours is theirs else math.inf
    difference = float(abs(ours - theirs) / (abs(theirs) if relative else 1))
    # No comparison would notice a NaN.
    return math.inf if math.isnan(difference) else difference


def write_evidence(
    evidence: Qualification, path: FilePath, *, template: FilePath | None, overwrite: bool
) -> tuple[str, ...]:
    document = Document(TITLE, evidence_blocks(evidence))
    return save(writer_for(path, template)(document), path, overwrite=overwrite)


def evidence_blocks(evidence: Qualification) -> list[Block]:
    """The terminal gives a set's own table only if it failed."""
    facts = {"date": evidence.date, "result": _result(evidence.passed).text}
    installation: list[list[Text]] = [
        [name if name == "gmcp" else name.capitalize(), AsIs(text)]
        for name, text in (facts | evidence.installation).items()
    ]
    libraries = [[AsIs(name), AsIs(version)] for name, version in evidence.libraries.items()]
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


def cells(row: Agreement) -> list[str]:
    text, largest = "-", row.largest_difference
    if largest is not None and math.isfinite(largest):
        text = f"below {_FLOOR:g}" if largest < _FLOOR else f"{Decimal(largest):.1e}"
        text = numerals.numeral(text, largest)
    elif largest:
        text = "inf"
    return [
        row.quantity,
        numerals.count(row.values),
        row.tolerance,
        numerals.count(row.outside),
        text,
    ]


def _result(passed: bool, end: str = "") -> AsIs:
    return AsIs(f"Passed{end}", tone="good") if passed else AsIs(f"FAILED{end}", True, tone="bad")


def _verdict(evidence: Qualification) -> str:
    sets = counted(len(evidence.findings), "reference set")
    if evidence.passed:
        values = sum(finding.values for finding in evidence.findings)
        return f"All {values:,} values of {sets} are within their tolerances."
    return (
        f"This installation does not reproduce {sum(not f.passed for f in evidence.findings)} of "
        f"{sets}. Do not rely on it until the cause is known. Install gmcp again in a new "
        "environment, and repeat the qualification."
    )


def _set_blocks(finding: RecomputedSet) -> list[Block]:
    rows = [cells(row) for row in finding.rows]
    file = f"File: {finding.name}.json, {finding.cases} cases. SHA-256: {finding.sha256}"
    return section(
        finding.title,
        paragraph(AsIs(f"Source: {finding.source}.")) if finding.source else [],
        paragraph("It could not be recomputed.", AsIs(finding.error))
        if finding.error
        else [Table(finding.name, finding.title, HEADER, rows, AsIs(file))],
    )
