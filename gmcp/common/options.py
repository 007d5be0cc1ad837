"""Options as they are typed, on the command line or on the page."""

from typing import Any

from gmcp.common.errors import GmcpError


def assignments(items: list[str] | None, option: str, example: str = "kappa=0.3") -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated option."""
    pairs: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise GmcpError(f"{option} {item}: write it as NAME=VALUE, for example {example}.")
        if name in pairs:
            raise GmcpError(f"{option} gives {name} twice. Keep one of them.")
        pairs[name] = value
    return pairs


def table_options(
    sided: list[str] | None,
    benefit: list[str] | None,
    columns: list[str] | None,
    sheet: list[str] | None,
    where: list[str] | None,
    ignore: list[str] | None,
) -> dict[str, Any]:
    return {
        "sided": _for_all_or_each(sided, "--sided"),
        "benefit": _for_all_or_each(benefit, "--benefit"),
        "columns": assignments(columns, "--column") or None,
        "where": _conditions(where or []) or None,
        "sheet": sheet or None,
        "ignore": ignore or None,
    }


def _conditions(items: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for item in items:
        column, equals, value = item.partition("=")
        if not (equals and column.strip("! ")):
            raise GmcpError(f"--where {item}: write it as COLUMN=VALUE, or COLUMN!=VALUE.")
        conditions.setdefault(column.strip(), []).append(value.removeprefix("="))
    return conditions


def _for_all_or_each(items: list[str] | None, option: str) -> str | dict[str, str] | None:
    if items and len(items) == 1 and "=" not in items[0]:
        return items[0]
    if items and not all("=" in item for item in items):
        raise GmcpError(f"Give {option} once for all hypotheses, or as NAME=VALUE for each.")
    return assignments(items, option) or None
