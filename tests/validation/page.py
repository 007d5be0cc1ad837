"""The text of docs/validation.md."""

import textwrap

from gmcp.qualification.evidence import HEADER, LIMITS, METHOD, cells
from tests.support import ROOT

PAGE = ROOT / "docs" / "validation.md"

OPENING = f"""\
# Validation

{textwrap.fill(METHOD, 100)}

The sets are installed with gmcp. To repeat the comparison on your own machine, run:

```sh
gmcp qualify -o report.docx
```

It needs no checkout and no network. The report has the date, the versions of gmcp, Python and the
libraries, the machine, and the tables of this page with your own differences and each file's
SHA-256. The [command](commands.md#gmcp-qualify) exits with 1 if a value is outside its tolerance,
or if a set cannot be recomputed. The report is then written too, and says so.
"""

CLOSING = """\
- The power of the score and binomial tests is compared with a sum over every outcome of the real
  test in `tests/planning/test_planned_tests.py`.
- Properties that must hold for every strategy are tested on random ones in
  `tests/engine/test_properties*.py`. Set `GMCP_SEEDS=1000` for a longer search.
"""

RETESTING = "retests at a level that does not control the error"


def page_text(evidence):
    limits = "".join(
        textwrap.fill(f"- {limit}", 100, subsequent_indent="  ") + "\n" for limit in LIMITS
    )
    sections = map(_section, evidence.findings)
    text = "\n".join([OPENING, *sections, "## What this does not cover\n", limits + CLOSING])
    text = text.replace("gmcp verify", "[`gmcp verify`](verify.md)")
    return text.replace(RETESTING, f"[{RETESTING}](families.md#retesting)")


def _section(finding):
    link = f"[{finding.name}.json](../gmcp/qualification/reference/{finding.name}.json)"
    lines = [
        f"## {finding.title}\n",
        f"{link}, {finding.cases} cases. Source: {finding.source}.\n",
        f"| {' | '.join(HEADER)} |",
        "|---|---|---|---|---|",
        *(f"| {' | '.join(cells(row))} |" for row in finding.rows),
    ]
    return "\n".join(lines) + "\n"
