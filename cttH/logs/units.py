"""The units of a log's start rates and of its results."""

import re

from cttH.common.units import SECONDS
from cttH.tables.units import UNIT_SECONDS, seconds_of, without_unit

# Two of these were released here, so they can still be imported from here.
__all__ = ["rate_seconds_of", "seconds_of", "unit_name", "without_unit"]

_PER = re.compile(r"(?:/|\bper |_per_)\s*([^\W\d_]+)\W*$", re.IGNORECASE)


def rate_seconds_of(header: str) -> float | None:
    """The size of the unit of time in the header of a rate, as in "lots per day" or "[1/h]"."""
    found = _PER.search(header)
    return UNIT_SECONDS.get(found[1].casefold()) if found else None


def unit_name(seconds: float) -> str:
    """Results are in seconds at the finest."""
    return next((unit for unit, size in SECONDS.items() if size == seconds), "seconds")
