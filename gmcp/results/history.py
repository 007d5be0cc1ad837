"""What a saved result holds so that the next analysis can carry on from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, is_dataclass
from fractions import Fraction
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from gmcp.model.observations import Observation
from gmcp.results.changes import WordedChange


@dataclass(frozen=True)
class AddedLook:
    hypothesis: str
    analysis: str
    information: Fraction
    # How many analyses came before it.
    place: int


@dataclass(frozen=True)
class Link:
    """One run of a chain."""

    gmcp: str
    fingerprint: str
    # All that were held, and rejected, by its end.
    analyses: tuple[str, ...]
    rejected: tuple[str, ...]
    # The name and the SHA-256 of each input.
    digests: tuple[tuple[str, str], ...] = ()
    changes: tuple[WordedChange, ...] = ()
    added: tuple[AddedLook, ...] = ()
    # Corrections and the like, each to follow "Run 2".
    events: tuple[str, ...] = ()


@dataclass(frozen=True)
class Record:
    source: str
    # By `hypothesis@analysis`.
    observations: dict[str, Observation]
    history: tuple[Link, ...]


def saved(value: Any) -> Any:
    """As JSON, with fractions exact. Defaults are left out, and so are folders, with `place`."""
    if type(value) is Fraction or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    if is_dataclass(value):
        own = ((f, getattr(value, f.name)) for f in fields(value) if f.name != "place" or f.compare)
        return {f.name: saved(item) for f, item in own if item != f.default}
    if isinstance(value, dict):
        return {key: saved(item) for key, item in value.items()}
    return list(map(saved, value)) if isinstance(value, tuple) else value


def restored(kind: Any, value: Any) -> Any:
    """What `saved` was given. It raises an ordinary exception on anything else."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if value is None else restored(next(p for p in parts if p != NoneType), value)
    if origin is dict:
        return {key: restored(parts[1], item) for key, item in value.items()}
    if origin is tuple:
        return tuple(map(restored, parts[:1] * len(value) if ... in parts else parts, value))
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(**{key: restored(hints[key], item) for key, item in value.items()})
    return kind(value)
