"""Units of time in headers: (min), [s], JaamSim's /1[h], and endings such as _hours."""

import re

from cttH.common.units import SECONDS, UNIT_OF

UNIT_SECONDS = {name: SECONDS[unit] for name, unit in UNIT_OF.items()} | {
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("std", "stunden", "heures", "horas"), 3600.0),
    **dict.fromkeys(("tage", "jours", "dias", "días"), 86400.0),
    "minuten": 60.0,
}
_BRACKETED = re.compile(r"(?:/1)?\s*[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]\s*$")
_ENDING = re.compile(r"(?<=\w)(?:[ _]in)?(?:[ _/,]+|(?<=[a-z])(?=[A-Z][a-z]{2}))([^\W\d_]+)$")
_NO_ENDINGS = ("m", "w", "d", "day", "week", "hour")  # as in "Start day" or "Line D"


def seconds_of(header: str) -> float | None:
    """The size of the unit that a header names, if it names one."""
    found = _found(header)
    return UNIT_SECONDS[found[1].casefold()] if found else None


def without_unit(header: str) -> str:
    found = _found(header)
    return header[: found.start()] if found else header


def _found(header: str) -> re.Match[str] | None:
    if found := _BRACKETED.search(header):
        return found if found[1].casefold() in UNIT_SECONDS else None
    found = _ENDING.search(header)
    unit = found[1].casefold() if found else ""
    return found if unit in UNIT_SECONDS and unit not in _NO_ENDINGS else None
