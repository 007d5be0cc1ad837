"""`gmcp qualify`, on one small set. test_page.py recomputes them all."""

import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import docx
import numpy as np
import pytest

import gmcp
from gmcp.qualification import evidence
from gmcp.qualification.sets import SETS
from tests.support import REFERENCE, cli, reference


@pytest.fixture(autouse=True)
def stored(monkeypatch, tmp_path):
    """The only set, cut to two cases."""
    content, file = reference("intervals"), tmp_path / "intervals.json"
    file.write_text(json.dumps(content | {"cases": content["cases"][:2]}))
    assert evidence.FOLDER.samefile(REFERENCE)
    monkeypatch.setattr(evidence, "FOLDER", tmp_path)
    monkeypatch.setattr(evidence, "SETS", {"intervals": SETS["intervals"]})
    return file


def test_the_evidence_is_dated_and_names_the_installation(stored, tmp_path):
    outcome = cli("qualify", "--json", "-o", tmp_path / "report.docx")
    found = outcome.json
    assert (outcome.code, found["passed"], found["gmcp"]) == (0, True, gmcp.__version__)
    assert "set 1 of 1" in outcome.err
    assert abs(datetime.now(UTC) - datetime.fromisoformat(found["date"])) < timedelta(hours=1)
    assert found["libraries"]["numpy"] == np.__version__
    digest = hashlib.sha256(stored.read_bytes()).hexdigest()
    text = "".join(docx.Document(tmp_path / "report.docx").element.xpath("//w:t/text()"))
    for fact in found["date"], found["system"], np.__version__, digest, "simConfint", "Passed.":
        assert fact in text


@pytest.mark.parametrize("fault", [1e-6, float("nan")])
def test_a_value_out_of_tolerance_fails(monkeypatch, fault):
    right = gmcp.Result.to_dict

    def wrong(result):
        content = right(result)
        for entry in content["hypotheses"].values():
            ends = entry["confidence"]
            ends |= {end: ends[end] + fault for end in ("lower", "upper") if ends[end] is not None}
        return content

    monkeypatch.setattr(gmcp.Result, "to_dict", wrong)
    outcome = cli("qualify", "--json")
    decisions, limits = outcome.json["sets"][0]["rows"]
    assert (outcome.code, outcome.json["passed"], decisions["outside"]) == (1, False, 0)
    assert limits["outside"] > 0
    assert limits["largest_difference"] == (pytest.approx(fault) if fault > 0 else None)


@pytest.mark.parametrize("extension", ["html", "md", "tex", "csv"])
def test_a_wrong_decision_fails_and_the_report_says_so(monkeypatch, tmp_path, extension):
    right = gmcp.run
    monkeypatch.setattr(
        gmcp, "run", lambda s, *a, **k: right(replace(s, alpha=s.alpha / 10**6), *a, **k)
    )
    outcome = cli("qualify", "-o", file := tmp_path / f"report.{extension}")
    assert outcome.code == 1
    for text in outcome.out, file.read_text(encoding="utf-8"):
        assert "FAILED" in text and "Confidence limit" in text and "Passed" not in text


def test_a_set_that_cannot_be_recomputed_is_a_miss(stored):
    stored.unlink()
    outcome = cli("qualify")
    assert outcome.code == 1
    assert "It could not be recomputed. FileNotFoundError" in outcome.out


def test_a_wrong_name_is_refused_before_the_work():
    outcome = cli("qualify", "-o", "report.pdf")
    assert outcome.code == 2
    assert "Recomputing" not in outcome.err


def test_a_file_that_exists_is_refused_before_the_work(tmp_path):
    (file := tmp_path / "report.md").write_text("signed")
    outcome = cli("qualify", "-o", file)
    assert (outcome.code, file.read_text()) == (2, "signed")
    assert "already exists" in outcome.err and "Recomputing" not in outcome.err
    assert "Recomputing" not in cli("qualify", "-o", tmp_path / "absent" / "report.md").err
    assert cli("qualify", "-o", file, "--force").code == 0
