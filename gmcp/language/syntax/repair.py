"""The user's own statement, corrected. A repair is only ever advice: the file is still refused."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Iterator

from gmcp.language.faults import Syntax
from gmcp.language.syntax.dialects import INSTEAD, OwnNames, in_our_words
from gmcp.language.syntax.tokens import keywords, literals
from gmcp.language.syntax.trees import leaves

_LABEL = re.compile(r'"(?:\\.|[^"\\])*"|[“„«][^”»]*[”»]|(?<![\w\'])\'([^\'"]*)\'')
_PIECE = re.compile(r'"\d+"|[\w.%]+\'*|\S')
_LONGEST = 300
_MOST_TRIES = 150


def respelt(word: str, words: Iterable[str]) -> list[str]:
    """The words that this may be a misspelling of. `nonbinding` is not one of `binding`."""
    word = word[:50].lower()
    return difflib.get_close_matches(word, [w for w in words if w[0] == word[:1]], cutoff=0.8)


def repaired(statement: str, attempt: Callable[[str], Syntax | int], names: OwnNames) -> str:
    """Empty if no repair is found. `attempt` parses a text, or says where in it that fails."""
    if len(statement) > _LONGEST:
        return ""
    labels: list[str] = []

    def hidden(label: re.Match[str]) -> str:
        labels.append(label[0] if label[1] is None else f'"{label[1]}"')
        return f'"{len(labels) - 1}"'

    own = _LABEL.sub(hidden, statement)
    if own.count('"') != 2 * len(labels):
        return ""
    # R puts names in quotes.
    bare = re.sub(r'"(\d+)"', lambda label: _unquoted(labels[int(label[1])]) or label[0], own)
    starts = [in_our_words(bare, names), own, in_our_words(own, names)]
    # Depth first. Each edit must leave less of the statement unread than the one before.
    waiting = [(text, 2 * _LONGEST) for text in starts]
    declared = {*names.lets, *names.others}
    for _ in range(_MOST_TRIES):
        if not waiting:
            break
        text, unread = waiting.pop()
        outcome = attempt(text)
        if isinstance(outcome, int):
            if (left := len(_PIECE.findall(text, outcome))) < unread:
                edits = [_tidied(edit) for edit in _edits(text, outcome, declared)]
                waiting += [(edit, left) for edit in reversed(edits)]
        elif _is_plausible(outcome, names):
            return re.sub(r'"(\d+)"', lambda label: labels[int(label[1])], text)
    return ""


def _tidied(text: str) -> str:
    return re.sub(r" (?=[,)])|(?<=\() ", "", " ".join(text.split()))


def _unquoted(label: str) -> str:
    return label[1:-1] if label[1:-1].isidentifier() else ""


def _edits(text: str, at: int, names: Collection[str]) -> Iterator[str]:
    """Small changes where parsing stopped or just before, the likeliest first."""
    head, tail = text[:at], text[at:]
    if re.search(r"\b[^\W\d]\w*$", head) and re.match(r"[-.]\w", tail):
        # As in PFS-BICR or H1.1, where .1 is no share.
        yield f"{head}_{tail[1:]}"
        return
    before, after = list(_PIECE.finditer(head))[-1:], list(_PIECE.finditer(text, at))[:1]
    if "->" in head and head.endswith(":") and not after:
        # The share was forgotten, and without the colon the arrow would pass everything.
        return
    if re.match(r"and .*->", tail):
        # It may mean "once both are rejected", which a comma does not.
        return
    words = sorted(literals()[name] for name in keywords())
    for piece in after + before:
        is_known = piece[0] in names or piece[0] in words
        others = INSTEAD.get(piece[0]) or ([] if is_known else respelt(piece[0], words))
        for other in others:
            spaced = f" {other} " if other.isalpha() else f"{other} "
            yield text[: piece.start()] + spaced + text[piece.end() :]
    if before and after:
        yield f"{head} : {tail}" if "->" in head else f"{head.rstrip()}: {tail}"
        yield f"{head} = {tail}"
        # A comma would make a name of any word, and two numbers of 1 200.
        last, following = before[0][0], after[0][0]
        ends_item = last in names or last == ")" or last[0].isdigit()
        if (ends_item and following in names) or (following in words and last not in (*names, ")")):
            yield f"{head}, {tail}"


def _is_plausible(tree: Syntax, names: OwnNames) -> bool:
    """The grammar takes any word for a `let`, and any run of words for a measure."""
    sums = (part for whole in tree.find_data("sum") for part in whole.iter_subtrees())
    is_defined = all(n == "eps" or n in names.lets for part in sums for n in leaves(part, "NAME"))
    return is_defined and all(len(words.children) <= 2 for words in tree.find_data("measure_name"))
