"""The machines that a cell of a routing names."""

import re
from collections.abc import Collection

from cttH.common.errors import InputError
from cttH.simulators.factory.erp.sheet import name_key

_LIST_MARKS = re.compile(r"[,;|\n]|\s(?:or|oder)\s", re.IGNORECASE)
_JOINING_MARKS = re.compile(r"[/+&]|\s(?:and|und)\s", re.IGNORECASE)


def listed_names(cell: str) -> list[str]:
    if cell[0] + cell[-1] in ("[]", "{}", "()"):
        cell = cell[1:-1]
    names = (" ".join(each.split()).strip("'\"") for each in _LIST_MARKS.split(cell))
    return [name for name in names if name]


def machines_in(cell: str, listed: Collection[str], named: Collection[str]) -> list[str]:
    """`listed` are the keys of the table of work centres, and `named` those of the routing."""
    if name_key(cell) in listed:
        return [cell]
    return [
        each
        for name in listed_names(cell)
        for each in ([name] if name_key(name) in listed else _split(name, listed or named))
    ]


def _split(name: str, known: Collection[str]) -> list[str]:
    """A slash or a space may be part of a name, so it makes a list only of what are machines."""
    for mark in "/ ":
        parts = [each.strip() for each in name.split(mark)]
        series = {re.sub(r"(?<=[^\W\d])[- ]?\d+$", "#", each) for each in parts}
        is_series = len(series) == 1 and series.pop().endswith("#")
        if len(parts) > 1 and (is_series or all(name_key(each) in known for each in parts)):
            return parts
    parts = [each.strip() for each in _JOINING_MARKS.split(name)]
    if len(parts) > 1 and any(name_key(each) in known or each[-1:].isdigit() for each in parts):
        raise InputError(
            f"{name!r} may be one machine or several. Put commas between the full names of "
            "alternatives, or list this name in a table of work centres."
        )
    return [name]
