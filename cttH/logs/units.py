"""Units of time in headers: (min), [s], JaamSim's /1[h], and endings such as _hours."""

import re

from cttH.common.units import SECONDS, UNIT_OF

_SIZES = {name: SECONDS[unit] for name, unit in UNIT_OF.items()} | {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("std", "stunden", "heures", "horas"), 3600.0),
    **dict.fromkeys(("tage", "jours", "dias", "días"), 86400.0),
    "minuten": 60.0,
}
_BRACKETED = re.compile(r"(?:/1)?\s*[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]\s*$")
_ENDING = re.compile(r"(?<=\w)(?:[ _]in)?(?:[ _/,]+|(?<=[a-z])(?=[A-Z][a-z]{2}))([^\W\d_]+)$")
_PER = re.compile(r"(?:/|\bper |_per_)\s*([^\W\d_]+)\W*$", re.IGNORECASE)
_NO_ENDINGS = ("m", "w", "d", "day", "week", "hour")  # as in "Start day" or "Line D"


def seconds_of(header: str) -> float | None:
    """The size of the unit that a header names, if it names one."""
    found = _found(header)
    return _SIZES[found[1].casefold()] if found else None


def without_unit(header: str) -> str:
    found = _found(header)
    return header[: found.start()] if found else header


def rate_seconds_of(header: str) -> float | None:
    """Likewise for a rate, as in "lots per day" or "[1/h]"."""
    found = _PER.search(header)
    return _SIZES.get(found[1].casefold()) if found else None


def unit_name(seconds: float) -> str:
    """Results are in seconds at the finest."""
    return next((unit for unit, size in SECONDS.items() if size == seconds), "seconds")


def _found(header: str) -> re.Match[str] | None:
    if found := _BRACKETED.search(header):
        return found if found[1].casefold() in _SIZES else None
    found = _ENDING.search(header)
    unit = found[1].casefold() if found else ""
    return found if unit in _SIZES and unit not in _NO_ENDINGS else None
