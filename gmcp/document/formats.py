"""Choosing the writer by the extension of the file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath
from gmcp.document.blocks import Document
from gmcp.document.html import HtmlWriter
from gmcp.document.latex import LatexWriter
from gmcp.document.markdown import MarkdownWriter
from gmcp.document.output import Writer
from gmcp.document.spreadsheet import CsvWriter, XlsxWriter

Format = Callable[[Document], Writer]

SPREADSHEETS: dict[str, Format] = {".xlsx": XlsxWriter, ".csv": CsvWriter}
_PAGES: dict[str, Format] = {".html": HtmlWriter, ".htm": HtmlWriter, ".tex": LatexWriter}
_PAGES |= {".md": MarkdownWriter, ".qmd": MarkdownWriter}


def writer_for(path: FilePath, template: FilePath | None, *, prose: bool = False) -> Format:
    """For `prose`, a spreadsheet will not do."""
    writers, extension = _PAGES if prose else _PAGES | SPREADSHEETS, Path(path).suffix.lower()
    if extension == ".docx":
        from gmcp.document.word import WordWriter  # python-docx is slow to import

        if template is not None and Path(template).resolve() == Path(path).resolve():
            raise GmcpError(f"{path} is the template. Give the new document another name.")
        return partial(WordWriter, template=template)
    if extension not in writers:
        fault = f"{extension} is not a format of documents" if extension else "it has no extension"
        names = ".docx (Word), .html, .md (Markdown) or .tex (LaTeX)"
        raise GmcpError(
            f"{path}: {fault}. End the name in {'' if prose else '.xlsx, .csv, '}{names}."
        )
    if template is not None:
        raise GmcpError(f"A template styles Word files only, and {path} is not a .docx file.")
    return writers[extension]
