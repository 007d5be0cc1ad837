"""Saving keeps what the user did not change, and never replaces what they have not seen."""

import codecs

import pytest

import gmcp
from gmcp.page.file import OpenFile


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
        (b"", "cp1250"),
    ],
)
def test_the_encoding_and_line_ends_are_kept(tmp_path, mark, encoding, end):
    path = tmp_path / "a.gmcp"
    path.write_bytes(mark + f"# café{end}gmcp 1{end}".encode(encoding))
    file = OpenFile(path, "cp1250" if encoding == "cp1250" else None)
    read = file.read()
    assert read["text"] == "# café\ngmcp 1\n"
    file.save(read["text"] + "# ü\n", read["version"])
    assert path.read_bytes() == mark + f"# café{end}gmcp 1{end}# ü{end}".encode(encoding)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_letter_that_the_encoding_lacks_is_not_lost(tmp_path, end):
    (path := tmp_path / "a.gmcp").write_bytes(b"# caf\xe9" + end)
    file = OpenFile(path, None)
    with pytest.raises(gmcp.GmcpError, match=r"cp1252, which lacks α \(line 2\)"):
        file.save("# café\n# α", file.version())
    assert path.read_bytes() == b"# caf\xe9" + end


@pytest.mark.parametrize("existed", [True, False])
def test_a_change_on_disk_is_not_overwritten(tmp_path, existed):
    path = tmp_path / "a.gmcp"
    if existed:
        path.write_text("old")
    file = OpenFile(path, None)
    version = file.version()
    path.write_text("theirs")
    with pytest.raises(gmcp.GmcpError, match="changed on disk"):
        file.save("mine", version)
    assert path.read_text() == "theirs"


@pytest.mark.parametrize("name", ["", "../b", "sub/b", "sub\\b", "c:b", ".b", "a", "a.gmcp"])
def test_a_first_save_makes_a_new_file_in_the_folder(tmp_path, monkeypatch, name):
    (tmp_path / "work" / "sub").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "work")
    (tmp_path / "work" / "a.gmcp").write_text("theirs")
    file = OpenFile(None, None)
    with pytest.raises(gmcp.GmcpError, match=r"Give a name|exists already"):
        file.save("mine", "", name)
    saved = file.save("mine", "", "b.txt")
    file.save("more", saved["version"], "another")
    found = {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}
    assert found == {"a.gmcp": "theirs", "b.txt.gmcp": "more"}
