"""Checks of numeric arguments. Each error names the argument and says what it takes."""

import math
import numbers
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import InputError


def finite(name: str, value: Any) -> Floats:
    """A number or an array of numbers."""
    try:
        if np.asarray(value).dtype.kind in "bUSc":
            raise TypeError
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r:.80}.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number, not {values[~np.isfinite(values)][0]}.")
    return values


def number(name: str, value: Any) -> float:
    values = finite(name, value)
    if values.ndim:
        raise InputError(f"{name} must be a single number, not {value!r}.")
    return float(values)


def positive(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name} must be above zero, not {checked:g}.")
    return checked


def non_negative(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked < 0:
        raise InputError(f"{name} cannot be negative, as {checked:g} is.")
    return checked


def count(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """A whole number, which may be written as 1e6."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    checked = value if exact else number(name, value)
    if checked != int(checked) or checked < least:
        raise InputError(f"{name} must be a whole number of at least {least:,}, not {value!r}.")
    if checked > most:
        raise InputError(f"{name} can be at most {most:,.0f}, not {value!r}.")
    return int(checked)


def fractions(name: str, value: Any) -> Floats:
    """Numbers strictly between 0 and 1."""
    values = finite(name, value)
    wrong = values[(values <= 0) | (values >= 1)]
    if wrong.size:
        hint = f" Did you mean {wrong[0] / 100:g}?" if 1 < wrong[0] < 100 else ""
        raise InputError(f"{name} must be a fraction between 0 and 1, not {wrong[0]:g}.{hint}")
    return values


def fraction(name: str, value: Any) -> float:
    return float(fractions(name, number(name, value)))
