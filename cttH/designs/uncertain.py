"""Numbers in a design that are written `{ interval = [low, high] }`."""

from collections.abc import Callable, Mapping
from typing import Any

from cttH.common.errors import InputError
from cttH.files.toml import blaming
from cttH.intervals.arithmetic import Interval, parameter


def find_intervals(values: Any) -> dict[str, Interval]:
    """By their `name`, or else by their key. Those of one name are one input."""
    found: dict[str, Interval] = {}

    def note(name: str, ends: Any) -> None:
        with blaming(name):
            interval = parameter("interval", ends)
        if found.setdefault(name, interval) != interval:
            raise InputError(f"Two different intervals have the name {name!r}.")

    _replaced(values, "", note)
    return found


def filled_in(values: Any, chosen: Mapping[str, float]) -> Any:
    return _replaced(values, "", lambda name, _: chosen[name])


def _replaced(value: Any, key: str, replacement: Callable[[str, Any], Any]) -> Any:
    if isinstance(value, list):
        return [
            _replaced(each, f"{key}[{n}]", replacement) for n, each in enumerate(value, start=1)
        ]
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("interval"), list) and value.keys() <= {"interval", "name"}:
        return replacement(str(value.get("name", key)), value["interval"])
    return {
        name: _replaced(each, f"{key}.{name}".strip("."), replacement)
        for name, each in value.items()
    }
