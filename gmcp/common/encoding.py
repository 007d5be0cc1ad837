"""From bytes to text, for strategy files and result tables alike."""

import codecs
import re
from pathlib import PurePath

from gmcp.common.errors import GmcpError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and a note if its encoding had to be assumed (or else an empty string).

    `encoding` is for text that is not Unicode, so one option serves a strategy in UTF-8 and a
    table in a code page.
    """
    _check_name(encoding)
    known = _marked(content) or ("utf-8" if _is_utf8(content) else encoding)
    try:
        text = content.decode(known or "cp1252")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise GmcpError(
            f"{file}:{line}: this is not {known or 'UTF-8 or Windows-1252'} text. "
            "Save the file as UTF-8, or name its code page with --encoding."
        ) from None
    if "\0" in text:
        raise GmcpError(f"{file}: this is not a text file. Save it as plain text in UTF-8.")
    note = ""
    if not known and any(c.isalpha() and not c.isascii() for c in set(text)):
        # Without its folder, so that a report is the same wherever the file is kept.
        note = (
            f"{PurePath(file).name} is not UTF-8 and was read as Windows-1252. If its letters "
            "look wrong, save it as UTF-8 or name its code page with --encoding."
        )
    return text.lstrip("\ufeff"), note


def encoded_like(text: str, original: bytes, file: str, encoding: str | None = None) -> bytes:
    """The text in the encoding of the original, with its mark and its commonest line end."""
    ends = re.findall("\r\n?|\n", decode(original, file, encoding)[0])
    line_end = max(["\n", "\r\n", "\r"], key=ends.count)
    name = _marked(original) or ("utf-8" if _is_utf8(original) else encoding or "cp1252")
    if original.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        name, text = f"{name}-be", f"\ufeff{text}"
    try:
        return text.replace("\n", line_end).encode(name)
    except UnicodeEncodeError as error:
        line, letter = error.object.count(line_end, 0, error.start) + 1, error.object[error.start]
        raise GmcpError(
            f"{file} is in the encoding {name}, which lacks {letter} (line {line}), so it was not "
            "saved. Remove that character, or download a copy of the text, which is in UTF-8."
        ) from None


def _check_name(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError, TypeError):
        raise GmcpError(f"{encoding} is not a text encoding. Try cp1252 or utf-8.") from None


def _is_utf8(content: bytes) -> bool:
    try:
        return "\0" not in content.decode("utf-8")
    except UnicodeDecodeError:
        return False


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every Latin letter.
    head = content[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
