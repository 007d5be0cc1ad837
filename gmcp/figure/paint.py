"""A picture as DOT in which everything has its place, and as PNG and PDF.

Those are painted from the DOT by the Graphviz library that the pygraphviz wheel carries.
"""

import ctypes
import html
import importlib.util
import math
import os
import re
import struct
import sys
import threading
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

import graphviz

from gmcp.common.errors import GmcpError
from gmcp.common.wording import listed
from gmcp.figure import picture as p
from gmcp.figure.picture import decimal
from gmcp.figure.text import FONTS, Line, Lines, Styled, extent, label_extent

# Graphviz rounds the width of each letter to a pixel, which spaces small text unevenly. So the
# picture is written this much larger, and its viewport brings it back.
ZOOM = 2

_GRAPH = {
    "layout": "nop2",
    "pad": "0",
    "notranslate": "true",
    "outputorder": "edgesfirst",
    "bgcolor": p.WHITE,
}
_SHAPES = {"rounded": "box", "square": "box"}
_MOST_PIXELS = 100_000_000
_LONGEST_SIDE = 32_000
_LETTERS_NAMED = 5
# What stands in where no font has a true prime.
_PRIMES = {"′": "'", "″": "''"}
_SPARE_FONTS = "fontpkg_fira_sans"
# The library keeps global state.
_ONE_AT_A_TIME = threading.Lock()
_DATE_VARIABLE = "SOURCE_DATE_EPOCH"
_PDF_STAMPS = re.compile(rb"/(?:CreationDate|ModDate) ?\(D:[^)]*\)|/ID ?\[\s*(?:<\w+>\s*){2}\]")


def dot_text(picture: p.Picture) -> str:
    """For `neato -n2`."""
    spare_names = map(str, count(1))  # no name in a strategy starts with a digit

    def point(z: complex) -> str:
        return f"{decimal(z.real * ZOOM)},{decimal((picture.size.imag - z.imag) * ZOOM)}"

    def node(name: str, centre: complex, size: complex, **attributes: str) -> str:
        name = name or next(spare_names)
        width, height = (f"{side * ZOOM / 72:.4f}" for side in (size.real, size.imag))
        graph.node(name, pos=point(centre), width=width, height=height, **attributes)
        return name

    view = f"{decimal(picture.size.real)},{decimal(picture.size.imag)},{1 / ZOOM}"
    graph = graphviz.Digraph(
        graph_attr=_GRAPH | {"viewport": f"{view},{point(picture.size / 2)}"},
        node_attr={"fontname": FONTS[0], "fixedsize": "shape", "margin": "0", "label": ""},
        edge_attr={"fontname": FONTS[0], "arrowsize": decimal(p.ARROW_LENGTH * ZOOM / 10)},
    )
    # DOT has no line that is not an edge, so rules and plots hang between hidden nodes.
    corners = 1 + 1j, picture.size - 1 - 1j
    hidden = [node("", corner, 2 + 2j, shape="box", style="invis") for corner in corners]
    for shape in picture.shapes:
        style = f"filled,{shape.pen.dash}" + (",rounded" if shape.form == "rounded" else "")
        looks = {"shape": _SHAPES.get(shape.form, shape.form), "style": style, **_pen(shape.pen)}
        label = _table(shape.lines) if shape.lines else ""
        node(shape.name, shape.centre, shape.size, label=label, fillcolor=shape.fill, **looks)
    for text in picture.texts:
        label = _table(text.lines, text.align)
        node("", text.centre, extent(text.lines), shape="none", label=label)
    for curve in picture.curves:
        tips = {"s": curve.back_tip, "e": curve.tip}
        ends = [f"{end},{point(tip)}" for end, tip in tips.items() if tip is not None]
        looks = {"dir": ("none", "forward", "both")[len(ends)], "style": curve.pen.dash}
        if curve.label:
            looks["label"] = _table(curve.label.lines, on_white=True)
            looks["lp"] = point(curve.label.centre)
        path = " ".join([*ends, *map(point, curve.points)])
        graph.edge(*curve.joins or hidden, pos=path, **looks, **_pen(curve.pen))
    return str(graph.source)


def _pen(pen: p.Pen) -> dict[str, str]:
    return {"color": pen.colour, "penwidth": decimal(pen.width * ZOOM)}


def _table(lines: Lines, align: str = "center", on_white: bool = False) -> str:
    """Cells of a fixed size keep the lines where the layout has them, whatever the font."""
    width = max(1, math.floor((label_extent if on_white else extent)(lines).real * ZOOM))
    fill = f' bgcolor="{p.WHITE}"' if on_white else ""
    rows = "".join(
        f'<tr><td fixedsize="true" width="{width}" height="{line.height * ZOOM}" '
        f'align="{align}">{_markup(line)}</td></tr>'
        for line in lines
    )
    return f'<<table border="0" cellspacing="0" cellpadding="0"{fill}>{rows}</table>>'


def _markup(line: Line) -> str:
    if not str(line).strip():
        return ""
    runs = "".join(map(_run, line.runs))
    return f'<font point-size="{line.size * ZOOM}" color="{line.colour}">{runs}</font>'


def _run(run: Styled) -> str:
    # Graphviz reads \N, \G and the like even inside HTML.
    text = html.escape(run.text, quote=False).replace("\\", "\\\\").replace("]", "&#93;")
    tags = {"sub": run.subscript, "b": run.bold, "i": run.italic}
    for tag in (tag for tag, applies in tags.items() if applies):
        text = f"<{tag}>{text}</{tag}>"
    return text


def png_bytes(picture: p.Picture, dpi: int) -> bytes:
    width, height = picture.size.real * dpi / 72, picture.size.imag * dpi / 72
    if width * height > _MOST_PIXELS or max(width, height) > _LONGEST_SIDE:
        raise GmcpError(
            f"At {dpi} dpi the picture would be {width:,.0f} by {height:,.0f} pixels. "
            "Choose a lower resolution, or SVG or PDF."
        )
    return _with_resolution(rendered(_paintable(picture), "png", dpi), dpi)


def pdf_bytes(picture: p.Picture) -> bytes:
    """Without the time of writing, whose very length depends on the time zone."""
    pdf = rendered(_paintable(picture), "pdf")
    table = pdf.rfind(b"\nxref")
    if table < 0:  # the offsets are compressed, so nothing may move
        return _PDF_STAMPS.sub(lambda stamp: b" " * len(stamp[0]), pdf)
    cuts = [stamp.span() for stamp in _PDF_STAMPS.finditer(pdf)]

    def moved(offset: bytes) -> int:
        return int(offset) - sum(end - start for start, end in cuts if end <= int(offset))

    tail = re.sub(rb"\d{10}(?= \d{5} n)", lambda old: b"%010d" % moved(old[0]), pdf[table:])
    tail = re.sub(rb"(startxref\s+)(\d+)", lambda old: b"%s%d" % (old[1], moved(old[2])), tail)
    return _PDF_STAMPS.sub(b"", pdf[:table] + tail)


def rendered(dot: str, format: str, dpi: int = 72) -> bytes:
    """What Graphviz makes of DOT whose positions are fixed."""
    try:
        import pygraphviz
    except ImportError as error:
        raise GmcpError(
            f"PNG and PDF need the pygraphviz package, which did not load ({error}). "
            "Install it if this machine allows, or choose SVG."
        ) from None
    with _ONE_AT_A_TIME, _without_stderr(), _fixed_date(format):
        _add_spare_fonts(pygraphviz._graphviz.__file__)
        graph = pygraphviz.AGraph(string=dot)
        graph.graph_attr.update(dpi=dpi, margin=0)
        content: bytes = graph.draw(format=format, prog="nop2")
        return content


@contextmanager
def _fixed_date(format: str) -> Iterator[None]:
    """From version 1.18 cairo compresses a PDF's date, which then cannot be taken out. Graphviz
    gives it the date in this variable. Other formats do without, as Fontconfig reads it too."""
    is_ours = format == "pdf" and _DATE_VARIABLE not in os.environ
    if is_ours:
        os.environ[_DATE_VARIABLE] = "946684800"  # 1 January 2000
    try:
        yield
    finally:
        if is_ours:
            del os.environ[_DATE_VARIABLE]


@cache
def _add_spare_fonts(library: str) -> None:
    """Offer a font of last resort, for a Linux server that has none. This must come before
    the first picture, and changes nothing outside this process."""
    package = importlib.util.find_spec(_SPARE_FONTS)
    if sys.platform != "linux" or package is None or package.origin is None:
        return
    with suppress(OSError, AttributeError):  # a Graphviz that was built without Fontconfig
        add_font = ctypes.CDLL(library).FcConfigAppFontAddFile
        for style in ("Regular", "Bold", "Italic"):
            file = Path(package.origin).parent / "files" / f"FiraSans-{style}.ttf"
            add_font(None, os.fsencode(file))


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Silence the C libraries, which complain about the machine's font settings."""
    saved = None
    with suppress(OSError):  # a windowed program has no standard error
        saved = os.dup(2)
    if saved is None:
        yield
        return
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _paintable(picture: p.Picture) -> str:
    """The DOT, unless boxes would be painted in place of letters."""
    dot = dot_text(picture)
    if sys.platform == "darwin":  # Graphviz paints with Quartz, and macOS has every script
        return dot
    letters = sorted({c for line in picture.lines for c in str(line) if c.isprintable()} - {" "})
    missing = [letter for letter in letters if not _has_glyph(letter)]
    for prime in _PRIMES.keys() & set(missing):
        dot = dot.replace(prime, _PRIMES[prime])
        missing.remove(prime)
    if not missing:
        return dot
    if not _has_glyph("A"):
        raise GmcpError(
            "This machine has no font, so the figure's text would come out as boxes. Install "
            "one (on Debian or Ubuntu, the package fonts-liberation), or choose SVG or HTML."
        )
    named = [f"{c} (U+{ord(c):04X} {unicodedata.name(c, '')})" for c in missing[:_LETTERS_NAMED]]
    others = ["others"] if len(missing) > _LETTERS_NAMED else []
    raise GmcpError(
        f"No font on this machine has {listed(named + others)}, so the figure would show boxes "
        "instead. Install a font for that script, such as Noto, or choose SVG or HTML."
    )


@cache
def _has_glyph(letter: str) -> bool:
    """Pango places a glyph that it has, and draws the box for one that it lacks as a path."""
    label = f'label=<&#{ord(letter)};>, fontname="{FONTS[0]}", shape=none, pos="0,0"'
    drawn = rendered(f"digraph {{ bgcolor=transparent; a [{label}] }}", "svg:cairo")
    return b"<path" not in drawn.rpartition(b"</defs>")[2]


def _with_resolution(png: bytes, dpi: int) -> bytes:
    """State the resolution, so that Word shows the picture at its natural size."""
    if b"pHYs" in png[: png.index(b"IDAT")]:
        return png
    per_metre = round(dpi / 0.0254)
    chunk = b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1)
    after_header = 33
    stamp = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    return png[:after_header] + stamp + png[after_header:]
