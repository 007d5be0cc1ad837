"""What goes to the terminal, and the exit codes."""

import io
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TextIO, TypeVar

from gmcp.common.errors import Diagnostic, GmcpError, StrategyError, printable_lines
from gmcp.document.blocks import Block, remarks
from gmcp.document.terminal import coloured, terminal_text
from gmcp.document.text import Tone

CHECK_FAILED = 1
BAD_INPUT = 2

# Seconds between lines of progress in a log. A terminal gets a bar.
_LOG_INTERVAL = 5.0


class _Reportable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


_R = TypeVar("_R", bound=_Reportable)


def show_result(result: _R, tell: Callable[[_R], list[Block]], as_json: bool) -> None:
    if as_json:
        show_json(result.to_dict())
    else:
        show_blocks(tell(result))


def show_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def show_file(text: str) -> None:
    """What is meant to be saved is UTF-8, whatever the code page, and keeps its line ends."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    print(text, end="")


def show_blocks(blocks: Iterable[Block], stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    if text := terminal_text(blocks, colour=stream.isatty()):
        _show(text, stream)


def show_remarks(warnings: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
    """On standard error, as is all that is not the command's result."""
    show_blocks(remarks(warnings, notes), sys.stderr)


def show_aside(text: str) -> None:
    print(text, file=sys.stderr)


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        tone: Tone = "bad" if diagnostic.severity == "error" else "caution"
        _show(diagnostic.text(partial(_label, tone=tone)) + "\n", sys.stderr)


def show_error(error: GmcpError) -> None:
    if isinstance(error, StrategyError):
        show_diagnostics(error.diagnostics)
    else:
        _show(f"{_label('error:', 'bad')} {printable_lines(str(error))}", sys.stderr)


def _label(text: str, tone: Tone) -> str:
    return coloured(text, tone) if sys.stderr.isatty() else text


def _show(text: str, stream: TextIO) -> None:
    if not stream.isatty():
        print(text, file=stream)
        return
    # It knows the consoles that need other codes for colour, and the users who want none.
    from rich.console import Console
    from rich.text import Text

    text = text.encode(stream.encoding, "backslashreplace").decode(stream.encoding)
    Console(file=stream, soft_wrap=True).print(Text.from_ansi(text))


@contextmanager
def progress_display() -> Iterator[Callable[[int, int], None]]:
    """Shows progress on standard error, once a run has taken long enough to need it."""
    since = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal since
        if time.monotonic() - since >= _LOG_INTERVAL:
            since = time.monotonic()
            show_aside(f"Simulated {done:,} of {total:,} trials ({done / total:.0%})")

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task = bar.add_task("Simulating")

    def update(done: int, total: int) -> None:
        if time.monotonic() - since > 0.5:
            bar.start()
            bar.update(task, completed=done, total=total)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
