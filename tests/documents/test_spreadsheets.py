"""The tables of `bounds`, `run`, `design` and `simulate` in files."""

import csv
import hashlib
import io
import shutil
import zipfile

import openpyxl
import pytest

import gmcp
from tests.documents.reading import read
from tests.support import EXAMPLES, YUAN, cli

RESULTS = EXAMPLES / "efficacy_safety_results.csv"
COMMANDS = {
    "bounds": [],
    "run": [RESULTS],
    "design": [],
    "simulate": ["--n", 500],
    "simulate --vary": ["kappa=0.1,0.3", "--n", 500],
}
FORMULAE = ["=1+1", "+1+1", "-1+1", "@SUM(1)", " =1+1", "x;=1+1", "#N/A", "0.5", "'a/b[1]*?:'"]


def sheets(path):
    """Each table as a dictionary for each row."""
    found = {}
    for sheet in openpyxl.load_workbook(path):
        header, *rows = sheet.values
        found[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return found


def records(path):
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


def table(result, folder, title):
    gmcp.report(result, folder / "t.xlsx", overwrite=True)
    return next(rows for name, rows in sheets(folder / "t.xlsx").items() if title in name)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_writes_each_format(command, tmp_path):
    name, *options = command.split()
    arguments, fingerprint = [name, YUAN, *options, *COMMANDS[command]], gmcp.load(YUAN).fingerprint
    printed = cli(*arguments).out
    for extension in ("xlsx", "csv", "html") if name == "run" else ("xlsx", "csv", "html", "docx"):
        outcome = cli(*arguments, "-o", tmp_path / f"t.{extension}")
        assert (outcome.code, outcome.out) == (0, printed)
    (_, summary), *tables = sheets(tmp_path / "t.xlsx").items()
    assert fingerprint in str(summary) and fingerprint in read(tmp_path / "t.html").text
    if name != "run":
        assert read(tmp_path / "t.docx").tables == read(tmp_path / "t.html").tables
        assert len(tables) == len(read(tmp_path / "t.html").tables)
    rows = [row for _, own in tables for row in own]
    lines = [line for line in records(tmp_path / "t.csv") if line["Table"] != "Summary"]
    assert any(isinstance(value, float) for row in rows for value in row.values())
    for row, line in zip(rows, lines, strict=True):
        for title, value in row.items():
            if isinstance(value, int | float):
                assert float(line[title]) == pytest.approx(value, rel=1e-15)
            else:
                assert line[title].removeprefix("'") == (value or "")
                assert not (value or "").replace(".", "").replace(",", "").isdigit(), title


def test_boundaries_have_all_their_digits_and_each_row_stands_alone(tmp_path):
    bounds = gmcp.bounds(gmcp.load(YUAN), ["S"])
    rows = table(bounds, tmp_path, "Boundaries of S")
    looks = [(level, row) for level in bounds.nodes[0].levels for row in level.boundaries]
    for row, (level, look) in zip(rows, looks, strict=True):
        expected = [float(level.alpha), look.information, look.p, look.z]
        found = [row[title] for title in ("Level", "Events", "Nominal p", "z")]
        assert found == pytest.approx(expected, rel=1e-15)
        assert row["Hypothesis"] == "S"
        assert row["After rejection of"] == (level.route or "none (initial level)")
    assert rows[-1]["Level, in full"] == "0.0225 + 0.0025 from final"


def test_a_cell_with_several_numbers_becomes_several_columns(tmp_path):
    strategy = gmcp.load(YUAN)
    simulation = gmcp.simulate(strategy, n=500)
    for row in table(simulation, tmp_path, "Power of each"):
        name = row["Hypothesis"]
        expected = simulation.power[name], simulation.standard_errors.power[name]
        assert (row["Power"], row["Power, SE"]) == pytest.approx(expected, rel=1e-15)
    row = table(gmcp.design(strategy), tmp_path, "Power at each")[-1]
    assert (row["Hypothesis"], row["Needed for 90%"]) == ("S", 613)
    assert row["Earlier, by interim"] == pytest.approx(0.2561, abs=5e-5)
    simes = "alpha 0.025 one-sided; every hypothesis { weight 1/2 }; hypothesis A; hypothesis B\n"
    bounds = gmcp.bounds(gmcp.loads(simes + "A <-> B; test A, B with simes"))
    row = table(bounds, tmp_path, "Nominal p")[0]
    assert (row["A"], row["A, up to"]) == (0.0125, 0.025)


def test_a_vague_p_value_stays_text_and_what_is_open_is_said(tmp_path):
    result = gmcp.run(gmcp.loads(cli("new", "holm", 2).out), {"H1": "<0.05", "H2": 0.3})
    assert table(result, tmp_path, "Results as")[0]["One-sided p"] == "<0.05"
    assert "INCOMPLETE" in str(table(result, tmp_path, "Summary"))
    assert table(result, tmp_path, "Steps")[0]["Boundary"] == 0.0125


def test_users_text_is_never_a_formula(tmp_path):
    text = 'strategy "=2+2"\nalpha 0.025 one-sided; analyses I, F\n'
    for i, label in enumerate(FORMULAE):
        looks = f"at I (0.{i + 1}), F (1); spend pocock"
        text += f'hypothesis H{i} "{label}" {{ weight 1/10; {looks} }}\n'
    strategy = gmcp.loads(text)
    result = gmcp.run(strategy, {"H0@I": 0.5})
    assert [row["Description"] for row in table(result, tmp_path, "Decisions")] == FORMULAE
    with zipfile.ZipFile(tmp_path / "t.xlsx") as package:
        parts = [package.read(name) for name in package.namelist() if "worksheets/" in name]
    assert not any(b"<f>" in part or b't="e"' in part for part in parts)
    assert table(gmcp.bounds(strategy), tmp_path, "H8")
    gmcp.report(result, tmp_path / "t.csv")
    cells = [cell for line in records(tmp_path / "t.csv") for cell in line.values()]
    assert {"'=1+1", "'=2+2"} <= set(cells)
    assert not any(p.strip().startswith(tuple("=+-@")) for cell in cells for p in cell.split(";"))


def test_a_hypothesis_may_have_the_name_of_a_column(tmp_path):
    text = cli("new", "holm", "Table", "Intersection").out + "test Table, Intersection with simes"
    gmcp.report(gmcp.bounds(gmcp.loads(text)), tmp_path / "t.csv")
    header, first, *_ = csv.reader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").split("\n"))
    assert header[:4] == ["Table", "Intersection", "Table", "Intersection"]
    assert first[1:4] == ["Table, Intersection", "0.5", "0.5"]


@pytest.mark.parametrize("extension", ["xlsx", "csv", "docx", "html"])
def test_the_bytes_depend_on_neither_the_time_nor_the_folder(extension, tmp_path):
    for folder in (tmp_path / "a", tmp_path / "b"):
        folder.mkdir()
        (folder / "s.gmcp").write_text("alpha 0.025 one-sided; hypothesis H { weight 1 }")
        cli("bounds", folder / "s.gmcp", "-o", folder / f"t.{extension}")
    first, second = (tmp_path / name / f"t.{extension}" for name in "ab")
    assert first.read_bytes() == second.read_bytes()
    if extension == "xlsx":
        assert openpyxl.load_workbook(first).properties.modified.year == 2000
        with zipfile.ZipFile(first) as package:
            assert {entry.date_time[0] for entry in package.infolist()} == {2000}


def test_files_are_guarded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RESULTS, "results.csv")
    assert "already exists" in cli("run", YUAN, "results.csv", "-o", "results.csv").err
    outcome = cli("simulate", YUAN, "--n", 100, "-o", "results.csv")
    assert outcome.code == 2 and "Power of each hypothesis" in outcome.out
    assert (tmp_path / "results.csv").read_bytes() == RESULTS.read_bytes()
    # Before any work is done.
    assert ".xlsx, .csv, .docx" in cli("simulate", YUAN, "--n", 10**11, "-o", "t.xls").err
    assert "Word files only" in cli("bounds", YUAN, "-o", "t.xlsx", "--template", "t.docx").err
    assert ".xlsx is not a format" in cli("appendix", YUAN, "-o", "t.xlsx").err
    assert [file.name for file in tmp_path.iterdir()] == ["results.csv"]


def test_o_still_plots_a_comparison(tmp_path):
    arguments = ["simulate", YUAN, "--n", 100, "--vary", "kappa=0.1,0.3"]
    assert cli(*arguments, "-o", tmp_path / "a.svg").code == 0
    assert cli(*arguments, "--plot", tmp_path / "b.svg", "-o", tmp_path / "b.csv").code == 0
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert [line["kappa"] for line in records(tmp_path / "b.csv")[:2]] == ["0.1", "0.3"]


def test_a_digest_is_one_word_that_can_be_compared(tmp_path):
    results = EXAMPLES / "efficacy_safety_results.csv"
    gmcp.report(gmcp.run(gmcp.load(YUAN), results), file := tmp_path / "run.xlsx")
    cells = {cell for sheet in openpyxl.load_workbook(file) for row in sheet.values for cell in row}
    assert hashlib.sha256(results.read_bytes()).hexdigest() in cells
