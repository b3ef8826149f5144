"""Estimates as text, with only the digits that their confidence intervals support."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from cttH.answers.answers import Answers
from cttH.common.wording import promise

_FEWEST_DIGITS, _MOST_DIGITS = 2, 4
_WHOLE_DIGITS = 3  # the fewest of a number that has so many before its point


class Rounded(NamedTuple):
    value: str
    low: str
    high: str


class Change(Protocol):
    difference: float
    low: float
    high: float


def rounded(value: float, low: float, high: float, step: float = 0.0) -> Rounded:
    """The last digit is in the place of the standard error's first, as in 14.4 (13.2 to 15.5).

    The ends are rounded outwards, so the interval never looks narrower than it is. On a clock with
    a `step`, such as whole days, nothing is rounded. `inputs.js` has the same rule.
    """
    if step or not (value and math.isfinite(value)):
        return Rounded(*(promise(each, 3, step) for each in (value, low, high)))
    first = _first_place(value)
    # A 95% interval is about four standard errors wide.
    error = min(max((high - low) / 4, 10.0 ** (first - _MOST_DIGITS)), 10 * abs(value))
    place = min(max(_first_place(error), first - _MOST_DIGITS + 1), first - _FEWEST_DIGITS + 1)
    # A promise of 134 days must not become 130, which would also disagree with its date.
    place = min(place, max(first - _WHOLE_DIGITS + 1, 0))
    return _at_place(place, value, low, high)


def rounded_quote(curves: Answers, rate: float, q: float) -> Rounded:
    low, high = curves.interval(rate, q)
    return rounded(float(curves.quantile(rate, q)), float(low), float(high), curves._step)


def rounded_change(change: Change) -> Rounded:
    """With signs. A change may be lost in its error, so the error alone sets its digits."""
    size = max((change.high - change.low) / 4, abs(change.difference) / 10 ** (_MOST_DIGITS - 1))
    numbers = change.difference, change.low, change.high
    texts = _at_place(_first_place(size) if 0 < size < math.inf else 0, *numbers)
    # Only a number above zero has a digit other than zero and no minus sign.
    return Rounded(*("+" * each.lstrip("0.,")[:1].isdigit() + each for each in texts))


def as_precise_as(value: float, changes: Sequence[Change]) -> str:
    """A scenario's own value has no interval at hand, so it takes the widest of the changes'."""
    margin = max(each.high - each.low for each in changes) / 2
    return rounded(value, value - margin, value + margin).value


def start_rate(rate: float) -> str:
    """A rate that someone chose is shown in full. One that was computed gets four digits."""
    if float(f"{rate:.6g}") != float(f"{rate:.12g}"):
        rate = float(f"{rate:.{_MOST_DIGITS}g}")
    return f"{rate:,.10g}"


def _first_place(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _at_place(place: int, value: float, low: float, high: float) -> Rounded:
    unit = 10.0**place

    def text(number: float, shift: float) -> str:
        if not math.isfinite(number):
            return "none"
        return f"{math.floor(number / unit + shift) * unit:,.{max(-place, 0)}f}"

    return Rounded(text(value, 0.5), text(low, 1e-6), text(high, 1 - 1e-6))
