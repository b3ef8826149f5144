"""What the user can say about a table, where the file itself leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass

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

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                listed = " or ".join(map(repr, choices))
                raise InputError(f"{name} must be {listed}, not {value!r}.")

    @classmethod
    def of(cls, options: Mapping[str, str | None], time_unit: str = "") -> "Reading":
        known = [*_CHOICES, "encoding", "sheet"]
        for name in options.keys() - set(known):
            raise InputError(f"There is no argument {name!r}. {suggestion(name, known)}")
        return cls(**options, time_unit=time_unit)


def settle_with(name: str) -> str:
    """The sentence that names the option for an ambiguity."""
    flags = " or ".join(f"--{name.replace('_', '-')} {choice!r}" for choice in _CHOICES[name])
    return f"Say which with {flags} ({name}= in Python)."
