"""A figure, and the formats that it can be had in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmcp.common.errors import GmcpError
from gmcp.common.files import FilePath, write_bytes
from gmcp.figure.picture import Picture

DPI = 300
_LEAST_DPI, _MOST_DPI = 36, 2400
_FORMATS = {"svg": "svg", "png": "png", "pdf": "pdf", "dot": "dot", "gv": "dot"}


@dataclass(frozen=True, repr=False)
class Figure:
    """What `gmcp.draw` returns. It displays itself in Jupyter and Quarto."""

    _picture: Picture
    # What had to be left out, or will be hard to read.
    warnings: tuple[str, ...] = ()

    @property
    def width(self) -> float:
        """The natural width, in points."""
        return self._picture.size.real

    @property
    def height(self) -> float:
        """The natural height, in points."""
        return self._picture.size.imag

    @property
    def description(self) -> str:
        """The figure in words, for a reader who cannot see it."""
        return self._picture.description

    @property
    def svg(self) -> str:
        """One `svg` element, ready to go into a page."""
        return self._picture.svg()

    def to_bytes(self, format: str, *, dpi: int = DPI) -> bytes:
        """The content of an `svg`, `png`, `pdf` or `dot` file. Only PNG has a resolution."""
        kind = _FORMATS.get(str(format).lower())
        if kind is None:
            raise GmcpError(f"A figure cannot be had as {format!r}. Use svg, png, pdf or dot.")
        if not (isinstance(dpi, int) and _LEAST_DPI <= dpi <= _MOST_DPI):
            remedy = f"Give a whole number from {_LEAST_DPI} to {_MOST_DPI}."
            raise GmcpError(f"The resolution is {dpi!r} dpi. {remedy}")
        if kind == "svg":
            return f'<?xml version="1.0" encoding="UTF-8"?>\n{self.svg}\n'.encode()
        from gmcp.figure import paint

        if kind == "dot":
            return paint.dot_text(self._picture).encode()
        if kind == "pdf":
            return paint.pdf_bytes(self._picture)
        return paint.png_bytes(self._picture, dpi)

    def save(self, path: FilePath, *, dpi: int = DPI, overwrite: bool = False) -> None:
        """Write the figure in the format that the extension names."""
        write_bytes(path, self.to_bytes(format_of(path), dpi=dpi), overwrite=overwrite)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]] | None:
        """For Quarto's Word output. Without fonts the SVG has to do."""
        try:
            png = self.to_bytes("png", dpi=192)
        except GmcpError:
            return None
        return png, {"width": round(self.width * 96 / 72), "height": round(self.height * 96 / 72)}

    def __repr__(self) -> str:
        return f"<Figure, {self.width:.0f} by {self.height:.0f} points>"


def format_of(path: FilePath) -> str:
    extension = Path(path).suffix[1:].lower()
    if extension not in _FORMATS:
        raise GmcpError(
            f"{path}: the extension picks the figure's format. End the name in .svg, .png, .pdf "
            "or .dot."
        )
    return _FORMATS[extension]
