"""From a document's text to runs of styled characters, the same for every writer."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from gmcp.common.punctuation import split_name
from gmcp.document.blocks import Document, Illustration, Table, printed
from gmcp.document.text import AsIs, Text, pieces

_MARKUP = re.compile(
    r"\$(?P<mathematics>[^$]+)\$|\[@(?P<key>[\w-]+)\]|(?P<word>[^\W\d][\w\u0300-\u036f]*(?:'+(?!s\b))?)"
)
_PRINTED_FORMS = {
    re.compile(plain): form
    for plain, form in {
        "<=": "≤",
        ">=": "≥",
        r"\+/-": "±",
        r"(?<![\w)])-(?=\d)": "−",
        r"(?<=\w)'(?=s\b)": "’",
        "`([^`]*)`": r"“\1”",
    }.items()
}
_SCRIPT = re.compile(r"([_^])\{([^}]*)\}")
_VARIABLE = re.compile(r"(?<![A-Za-z])(?!exp|ln)([A-Za-z]+)")
# What XML cannot hold, or a reader see.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Label:
    kind: str
    number: int
    # Unique among the documents that one page or plan may hold.
    anchor: str

    def __str__(self) -> str:
        return f"{self.kind} {self.number}"


@dataclass(frozen=True)
class Run(AsIs):
    mathematics: bool = False
    # The table or figure that a cross-reference points to.
    target: Label | None = None


class Typesetter:
    # Names keep their typed form in a format that is also read raw.
    has_plain_names = False

    def __init__(self, document: Document) -> None:
        self.document, self.blocks = document, list(printed(document.blocks))
        self.labels: dict[str, Label] = {}
        for kind, word in (Table, "Table"), (Illustration, "Figure"):
            keys = (
                b.key
                for b in self.blocks
                if isinstance(b, Table | Illustration) and type(b) is kind
            )
            for n, key in enumerate(keys, 1):
                self.labels[key] = Label(word, n, f"{word.lower()}{n}x{document.identity}")
        self._names = {h: [Run(h)] if self.has_plain_names else _name(h) for h in document.names}
        self._known: dict[str, list[Run]] = {}

    def runs(self, text: Text) -> list[Run]:
        runs: list[Run] = []
        for piece in pieces(text):
            if isinstance(piece, AsIs):
                runs.append(Run(visible(piece.text), piece.bold, piece.italic, piece.script))
            else:
                if piece not in self._known:
                    self._known[piece] = _merged(self._prose(piece))
                runs += self._known[piece]
        return _merged(runs)

    def plain(self, text: Text) -> str:
        return "".join(run.text for run in self.runs(text))

    def _prose(self, text: str) -> Iterator[Run]:
        end = 0
        for plain, form in _PRINTED_FORMS.items():
            text = plain.sub(form, text)
        for match in _MARKUP.finditer(text):
            yield Run(text[end : match.start()])
            end = match.end()
            if match["mathematics"]:
                yield from _mathematics(match["mathematics"])
            elif match["key"]:
                label = self.labels[match["key"]]
                yield Run(str(label), target=label)
            else:
                # After a name it is a prime, and after a plural an apostrophe.
                yield from self._names.get(match["word"], [Run(match["word"].replace("s'", "s’"))])
        yield Run(text[end:])


def visible(text: str) -> str:
    """The text with a space for each control character but the tab and the line break."""
    return _CONTROL.sub(" ", text)


def _name(name: str) -> list[Run]:
    stem, subscript, primes = split_name(name)
    return [Run(stem), Run(subscript, script="sub"), Run(primes)]


def _mathematics(formula: str) -> Iterator[Run]:
    """With Latin variables in italics. Only a long one can break, after an operator."""
    formula, end = re.sub("(?<![=/]) " if len(formula) > 20 else " ", "\u00a0", formula), 0
    for match in _SCRIPT.finditer(formula):
        yield from _variables(formula[end : match.start()], "")
        yield from _variables(match[2], "sub" if match[1] == "_" else "sup")
        end = match.end()
    yield from _variables(formula[end:], "")


def _variables(text: str, script: Literal["", "sub", "sup"]) -> Iterator[Run]:
    for i, part in enumerate(_VARIABLE.split(text)):
        yield Run(part, italic=i % 2 == 1, script=script, mathematics=True)


def _merged(runs: Iterable[Run]) -> list[Run]:
    merged: list[Run] = []
    for run in runs:
        if merged and not run.target and _style(merged[-1]) == _style(run):
            merged[-1] = replace(run, text=merged[-1].text + run.text)
        elif run.text:
            merged.append(run)
    return merged


def _style(run: Run) -> tuple[object, ...]:
    return run.bold, run.italic, run.script, run.mathematics, run.target
