"""What the writers of files share, and how a document reaches the disk."""

import contextlib
import io
import zipfile
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath, digest_of, write_bytes
from gmcp.document.blocks import Document, Illustration
from gmcp.document.text import Text
from gmcp.document.typesetting import Run, Typesetter

FIGURE_FOLDER = "gmcp-figures"
# The same input gives the same bytes, so every date is this one.
DATE = datetime(2000, 1, 1, tzinfo=UTC)


@dataclass
class InMemory:
    """Stands in for a path, so that a document which holds its figures never reaches the disk."""

    name: str
    content: bytes = b""

    def __fspath__(self) -> str:
        return self.name


class Writer(Typesetter, ABC):
    """Writes one document in one format."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        # Figures that the format cannot embed, by their path from the document's folder.
        self.side_files: dict[str, bytes] = {}
        # What the user must know to use the file.
        self.notes: list[str] = []

    @abstractmethod
    def content(self) -> bytes: ...

    def marked_up(self, run: Run) -> str:
        return run.text

    def text(self, text: Text) -> str:
        return "".join(map(self.marked_up, self.runs(text)))

    def side_file(self, figure: Illustration, format: str, content: bytes) -> str:
        """Named by its content, so that documents can share the folder and none can change
        another's figure."""
        name = f"{FIGURE_FOLDER}/{figure.key}-{digest_of(content)[:10]}.{format}"
        self.side_files[name] = content
        return name

    def painted(self, figure: Illustration, format: str) -> bytes | str:
        """The picture. Where a font or the painter is missing, it is kept as SVG instead, and
        this gives the words that hold its place."""
        try:
            return figure.picture.to_bytes(format)
        except GmcpError as error:
            name = self.side_file(figure, "svg", figure.picture.to_bytes("svg"))
            self.notes.append(
                f"A figure could not be painted. It is in {FIGURE_FOLDER} as SVG: insert it where "
                f"the document says. {error}"
            )
            return f"[Insert the figure {name} here.]"


def undated_zip(saved: io.BytesIO) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name, (DATE.year, 1, 1, 0, 0, 0))
            entry.create_system = 0
            target.writestr(entry, source.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def save(writer: Writer, path: FilePath, *, overwrite: bool) -> tuple[str, ...]:
    """Write the document with its figures, or leave the disk as it was. Returns its notes."""
    content, folder = writer.content(), Path(path).parent
    if isinstance(path, InMemory):
        path.content = content
    else:
        with contextlib.ExitStack() as undo:
            # Without the folder, writing the document fails with the right message.
            if writer.side_files and folder.is_dir():
                _make_folder(folder / FIGURE_FOLDER, undo)
                for name, picture in writer.side_files.items():
                    if not (folder / name).exists():
                        undo.callback((folder / name).unlink, missing_ok=True)
                    write_bytes(folder / name, picture, overwrite=overwrite)
            write_bytes(path, content, overwrite=overwrite)
            undo.pop_all()
    simplified = (
        w for b in writer.blocks if isinstance(b, Illustration) for w in b.picture.warnings
    )
    return tuple(dict.fromkeys((*simplified, *writer.notes)))


def _make_folder(folder: Path, undo: contextlib.ExitStack) -> None:
    if folder.is_dir():
        return
    try:
        folder.mkdir()
    except OSError as error:
        raise GmcpError(
            f"{folder}: the folder for the figures cannot be made ({error.strerror}). "
            "Choose another place, or a format that holds its figures: .docx or .html."
        ) from None
    undo.callback(folder.rmdir)
