"""The errors that a user can cause. Each message says what to change."""

import difflib
from collections.abc import Iterable


class Error(Exception):
    """Base of every error that a user can cause."""


class InputError(Error, ValueError):
    """An argument, a design or a data file cannot be used as it is."""


class UnknownProductError(InputError, KeyError):
    """There are no curves for a product."""

    __str__ = Exception.__str__  # KeyError would put the message in quotes


class SimulationError(Error):
    """The simulator failed, or returned something other than cycle times."""


class NoSteadyStateError(Error):
    """Cycle times keep growing, so there is no percentile to estimate."""


class StoreError(Error):
    """A stored study is in use, damaged, unwritable or of another model."""


class StoreBusyError(StoreError):
    """Another study has the store open."""


class NotConvergedWarning(UserWarning):
    """A quote came from curves that could not be vouched for."""


class ExtrapolationWarning(UserWarning):
    """An answer beyond the studied start rates rests on a capacity that is uncertain."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    options = list(known)
    by_lower_case = {option.lower(): option for option in options}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(options[:30])}{', …' if options[30:] else '.'}"
