"""Reading and writing users' files: clear errors, and nothing half-written."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from gmcp.common.errors import GmcpError
from gmcp.common.wording import suggestion

FilePath: TypeAlias = str | os.PathLike[str]


def read_bytes(path: FilePath, most: int) -> bytes:
    """A file's content, refused if it is longer than `most` bytes."""
    file = Path(path)
    try:
        with file.open("rb") as stream:
            content = stream.read(most + 1)
    except FileNotFoundError:
        similar = [other.name for other in file.parent.glob("*") if other.suffix == file.suffix]
        hint = suggestion(file.name, sorted(similar)) or "Check the name and the folder."
        raise GmcpError(f"{path}: there is no such file. {hint}") from None
    except (OSError, ValueError) as error:
        raise GmcpError(f"{path}: cannot be read ({_reason(error, file)}).") from None
    if len(content) > most:
        raise GmcpError(
            f"{path}: the file is over the limit of {most:,} bytes. Is it the right one?"
        )
    return content


def digest_of(content: str | bytes) -> str:
    encoded = content.encode("utf-8", "replace") if isinstance(content, str) else content
    return hashlib.sha256(encoded).hexdigest()


def standard_input() -> Any:
    if sys.stdin is None:
        raise GmcpError("There is no standard input. Give the name of a file.")
    return getattr(sys.stdin, "buffer", sys.stdin)


def check_target(path: FilePath, *, overwrite: bool) -> None:
    """Refuse a name that new content cannot take."""
    file = Path(path)
    with _writing(path):
        if file.is_file() and not overwrite:
            raise GmcpError(
                f"{path} already exists. Choose another name, or replace it with --force "
                "(overwrite=True in Python)."
            )
        # An administrator has access to a read-only file too, and a rename would not even ask.
        if file.is_file() and not (os.access(file, os.W_OK) and file.stat().st_mode & 0o222):
            raise GmcpError(f"{path} is read-only. Work on a copy, or make it writable.")
        if file.exists() and not file.is_file():
            raise GmcpError(f"{path} is a folder or a device. Give the name of a file.")
        if not file.parent.is_dir():
            raise GmcpError(f"{path}: the folder {file.parent} does not exist. Create it first.")


def write_bytes(path: FilePath, content: bytes, *, overwrite: bool = False) -> None:
    """Write the whole file or nothing. Other content is replaced only on request."""
    with _writing(path):
        file = Path(path).resolve() if Path(path).is_symlink() else Path(path)
        if file.is_file() and file.stat().st_size == len(content) and file.read_bytes() == content:
            return
        check_target(path, overwrite=overwrite)
        draft = file.parent / f".gmcp-{os.urandom(6).hex()}.tmp"
        try:
            draft.write_bytes(content)
            if file.exists():
                draft.chmod(file.stat().st_mode)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise GmcpError(
            f"{path}: cannot be written ({_reason(error, Path(path))}). "
            "Close it if another program has it open, or choose another place."
        ) from None


def _reason(error: Exception, file: Path) -> str:
    if os.path.isdir(file):  # noqa: PTH112 - Path.is_dir can raise the same error again
        return "it is a folder"
    return str(getattr(error, "strerror", None) or error)
