"""Whole appendices, for one released example of each design.

After a deliberate change, `python -m tests.released.test_appendices` rewrites them: read the
difference before committing it.
"""

import re
import tempfile
from pathlib import Path

import pytest

import gmcp
from tests.released import net

FOLDER = Path(__file__).with_name("appendices")
NAMES = (
    "efficacy_safety",
    "nested_populations",
    "three_arm",
    "subpopulation",
    "two_in_one",
    "treatment_selection",
)


def appendix(name):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "appendix.md")
        gmcp.appendix(gmcp.loads(net.released()[name]["files"]["s.gmcp"]), file, n=2000)
        text = file.read_text(encoding="utf-8").replace(f"gmcp {gmcp.__version__}", "gmcp VERSION")
    # A figure is named by a digest of its coordinates, which can differ between platforms.
    return re.sub(r"-\w{10}\.svg", ".svg", text)


@pytest.mark.parametrize("name", NAMES)
def test_the_appendix_is_the_expected_one(name):
    assert appendix(name) == (FOLDER / f"{name}.md").read_text(encoding="utf-8")


if __name__ == "__main__":
    for example in NAMES:
        (FOLDER / f"{example}.md").write_text(appendix(example), encoding="utf-8", newline="\n")
