"""Any input gives a result or a GmcpError. GMCP_FUZZ=100 tries a hundred times as many."""

import contextlib
import io
import json
import os
import random
import zipfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gmcp
from gmcp.document.spreadsheet import workbook
from gmcp.tables.roles import ROLES
from tests.support import EXAMPLES, YUAN

SCALE = int(os.environ.get("GMCP_FUZZ", "1"))
STRATEGY = gmcp.load(YUAN)
TWO_SIDED = gmcp.loads(
    "alpha 0.05 two-sided; hypothesis Es { weight 1; margin 0.8 }; hypothesis S; Es -> S"
)
LONG = (EXAMPLES / "efficacy_safety_results.csv").read_bytes()
WIDE = (EXAMPLES / "efficacy_safety_cases.csv").read_bytes()
NAMES = ["Es", "Es'", "El", "S", "interim", "final", "S interim", "S final events", "1", "2"]
NUMBERS = [
    *("0", "1", "0.0", "0.5", "0.001", "-2.5", "3,1", "1.3", "0.7", "325", "1,325", "50%"),
    *("1e-400", "1e400", "1e-99", "9e99", "0e400", "0e-400", "inf"),
    *("<.0001", ">0.9", "<=0", ">=1", "<1", "skipped", "dropped", "NA", "."),
    *[""] * 6,
]
WORDS = ["lower", "higher", "benefit", "harm", "two-sided", "yes", "none", "Es, S (final)", '"']
TITLES = [*ROLES, "ProbChiSq", "2-sided p", "1-sided p", "Probt", "", "results", "columns", "data"]


def survives(results, strategy=STRATEGY, **options):
    content = io.BytesIO(results) if isinstance(results, bytes) else results
    with contextlib.suppress(gmcp.GmcpError):
        replay = gmcp.replay(strategy, content, **options)
        json.dumps(replay.to_dict(), allow_nan=False)
        return True
    return False


def mutated(content, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(content) + 1)
        piece = draw.choice(
            [
                b"",
                bytes([draw.randrange(256)]),
                draw.choice([*NAMES, *NUMBERS, *WORDS, *',;\t\n"<>']).encode(),
                bytes(content[at : at + 30]),
            ]
        )
        content[at : at + draw.choice([0, 1, 1, 5])] = piece
    return bytes(content)


def test_damaged_text():
    draw = random.Random(1)
    records = json.dumps([{"hypothesis": "S", "analysis": "final", "p": 0.01}]).encode()
    seeds = [LONG, LONG.decode().encode("utf-16"), b"\n".join(WIDE.splitlines()[:2]), records]
    read = [survives(mutated(draw.choice(seeds), draw)) for _ in range(200 * SCALE)]
    assert any(read)
    assert not all(read)


def test_any_columns_with_any_cells():
    draw = random.Random(2)
    read = 0
    for _ in range(600 * SCALE):
        titles = ["hypothesis", "analysis", *draw.sample(TITLES + NAMES[:2], draw.randint(0, 2))]
        titles += draw.sample(["p", "z", "estimate", "se", "ratio", "log_se", "null"], 2)
        titles += draw.sample(["p", "t", "df", "chisq", "statistic", "lower", "upper", "se"], 2)
        rows = [
            [draw.choice(["Es", "S"]), draw.choice(["", "", "final"])]
            + [draw.choice(NUMBERS * 4 + WORDS) for _ in titles[2:]]
            for _ in range(draw.choice([1, 1, 2]))
        ]
        read += survives(
            [titles, *rows],
            draw.choice([STRATEGY, TWO_SIDED]),
            sided=draw.choice([None, 1, 2]),
            benefit=draw.choice([None, "lower", "higher"]),
        )
    assert read > 10


def test_damaged_workbooks():
    draw = random.Random(3)
    book = workbook({"Results": [line.split(",") for line in LONG.decode().splitlines()]})
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    read = []
    for _ in range(40 * SCALE):
        damaged = draw.choice([*parts, *["xl/worksheets/sheet1.xml"] * 5])
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, mutated(part, draw) if name == damaged else part)
        read += [survives(content.getvalue()), survives(mutated(book, draw))]
    assert any(read)
    assert not all(read)


@pytest.mark.parametrize("name", ["results_v5.xpt", "results.sas7bdat"])
def test_damaged_sas_files(name):
    pytest.importorskip("pyreadstat")
    draw = random.Random(4)
    sound = (Path(__file__).with_name("data") / name).read_bytes()
    written = [at for at, byte in enumerate(sound) if byte not in b"\0 "]
    for _ in range(SCALE):
        content = bytearray(sound)
        for at in draw.sample(written, 4):
            content[at] = draw.randrange(256)
        survives(bytes(content))
    assert not survives(sound[:800])


KEYS = st.sampled_from(NAMES + TITLES)
VALUES = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.floats(),
        st.floats(0, 1),
        st.integers(),
        st.fractions(),
        st.decimals(),
        st.dates(),
        st.text(max_size=5),
        st.sampled_from(NAMES + NUMBERS + WORDS),
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(KEYS | st.integers() | st.tuples(KEYS, KEYS), inner, max_size=3)
    ),
    max_leaves=8,
)


@settings(
    derandomize=True,
    deadline=None,
    max_examples=40 * SCALE,
    suppress_health_check=list(HealthCheck),
)
@given(VALUES.filter(lambda value: not isinstance(value, str)), st.none() | VALUES)
def test_any_python_values(results, information):
    with contextlib.suppress(gmcp.GmcpError):
        assert gmcp.run(STRATEGY, results, information).to_dict()["format"] == 1
