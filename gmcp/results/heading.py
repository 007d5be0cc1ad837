"""What the JSON of every result has in common."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from gmcp.common.version import RESULT_FORMAT, __version__
from gmcp.model.strategy import Strategy


def _heading(strategy: Strategy) -> dict[str, Any]:
    """The keys with which every JSON result begins."""
    return {
        "format": RESULT_FORMAT,
        "gmcp": __version__,
        "strategy": strategy.title,
        "fingerprint": strategy.fingerprint,
        "alpha": float(strategy.overall_alpha),
        "reserved": float(strategy.reserved),
        "sides": strategy.sides,
    }


def result_dict(result: Any, /, *names: str, **others: Any) -> dict[str, Any]:
    """The heading, the result's attributes of these names, and the other values."""
    content = picked(result, *names, **others)
    return _heading(result.strategy) | {key: as_json(item) for key, item in content.items()}


def picked(item: object, /, *names: str, **others: Any) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names} | others


def as_json(value: Any) -> Any:
    """Lists, dictionaries and floats. A record gives its fields, and an infinity is None."""
    # The commonest kinds come first, since a test for an abstract class is slow.
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return None if math.isinf(value) else value
    if type(value) is Fraction:
        return value.numerator / value.denominator
    if type(value) in (list, tuple):
        return list(map(as_json, value))
    if isinstance(value, (dict, Mapping)):
        return {key: as_json(item) for key, item in value.items()}
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    return as_json(value._asdict()) if hasattr(value, "_asdict") else list(map(as_json, value))
