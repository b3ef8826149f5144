"""What the user can say about a table, where the file itself leaves it open."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from cttH.common.calendars import as_calendar
from cttH.common.errors import InputError, suggestion

_CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "durations": ("h:m", "m:s"),
    "rows": ("jobs", "steps"),
}


@dataclass(frozen=True)
class Reading:
    decimal: str | None = None
    date_order: str | None = None
    durations: str | None = None  # what 12:30 means
    rows: str | None = None  # what rows that share a lot are
    encoding: str | None = None
    sheet: str | None = None
    time_unit: str = ""  # that dates and durations are converted to
    time_zone: str | None = None  # of the dates that name none
    calendar: Any = None  # the working hours in which time is counted
    where: Any = None  # the rows to keep. This and the next are read by `conditions`
    lost_when: Any = None
    start_event: Any = None  # this and the next are read by `listed`
    end_event: Any = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(
                    f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}."
                )
        as_calendar(self.calendar)
        conditions(self.where)
        conditions(self.lost_when)

    @classmethod
    def of(cls, options: Mapping[str, Any], time_unit: str = "") -> "Reading":
        for name in options.keys() - set(OPTIONS):
            raise InputError(f"There is no argument {name!r}. {suggestion(name, OPTIONS)}")
        return cls(**options, time_unit=time_unit)


OPTIONS = [each.name for each in fields(Reading) if each.name != "time_unit"]


def listed(values: Any) -> list[str]:
    """One value or several, as text."""
    if values is None:
        return []
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [str(each).strip() for each in (values if several else [values])]


def conditions(given: Any) -> dict[str, list[str]]:
    """The values wanted of each column, from a mapping or from texts such as "Line=A"."""
    if isinstance(given, Mapping):
        return {str(column): listed(values) for column, values in given.items()}
    found: dict[str, list[str]] = {}
    for text in listed(given):
        column, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"A condition is written COLUMN=VALUE, as in Line=A, not {text!r}.")
        found.setdefault(column.strip(), []).append(value.strip())
    return found


def settle_with(name: str) -> str:
    """The sentence that names the option for an ambiguity."""
    flags = " or ".join(f"--{name.replace('_', '-')} {choice!r}" for choice in _CHOICES[name])
    return f"Say which with {flags} ({name}= in Python)."
