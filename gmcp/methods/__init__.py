"""The statistical methods, each with its formula, conditions and description."""

from typing import TypeVar

from gmcp.model.method import Method

_Kind = TypeVar("_Kind", bound=Method)


def by_keyword(*methods: _Kind) -> dict[str, type[_Kind]]:
    """A registry. It takes instances, so that a method that lacks a part fails the type check."""
    return {method.keyword: type(method) for method in methods}
