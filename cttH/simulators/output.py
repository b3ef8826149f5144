"""What a simulator may return, and what to tell its author about anything else."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.summaries.control import Control
from cttH.summaries.draws import Followed
from cttH.summaries.jobs import Jobs, OrderedJobs
from cttH.summaries.streaming import InvalidTimesError

_SINGLES = 4096  # cycle times yielded one by one are gathered into chunks of this size
_RETURN_JOBS = (
    " Return when each job was released and when it left:\n    return cttH.Jobs(release, finish)"
)
_KEEP_THE_UNFINISHED = (
    " Keep such jobs, for they are the slow ones. Give a job that is still inside the finish NaN, "
    "and mark one that was lost:\n    return cttH.Jobs(release, finish, lost=lost)"
)


class UnusableOutputError(InvalidTimesError):
    """Its text completes "The simulator returned"."""

    def __init__(self, what: str, remedy: str = _RETURN_JOBS) -> None:
        super().__init__(what)
        self.remedy = remedy


@dataclass(frozen=True)
class Frame:
    """A table to be read as a log."""

    rows: Any


Piece = Control | Followed | Jobs | OrderedJobs | Frame | dict[str | None, Floats]


def pieces(output: Any) -> Iterator[Piece]:
    """Bare cycle times come by product, which is None where they have none."""
    if output is None:
        raise UnusableOutputError("nothing (None)")
    if isinstance(output, tuple | list) and output and isinstance(output[-1], Control):
        rest = [each for each in output if not isinstance(each, Control)]
        yield from pieces(rest[0] if len(rest) == 1 else rest)
        yield from (each for each in output if isinstance(each, Control))
    elif isinstance(output, Iterator):
        yield from map(_piece, _in_chunks(output))
    elif isinstance(output, tuple | list) and output and isinstance(output[0], Jobs):
        yield from map(_piece, output)
    else:
        yield _piece(output)


def _piece(value: Any) -> Piece:
    if isinstance(value, Control | Followed | Jobs | OrderedJobs):
        return value
    if isinstance(value, Mapping):
        return {str(name): _as_times(each, "dict of ") for name, each in value.items()}
    return Frame(value) if _is_table(value) else {None: _as_times(value)}


def _is_table(value: Any) -> bool:
    """A frame of one column is cycle times, whatever that column is called."""
    if isinstance(value, list | tuple):
        return bool(value) and (hasattr(value[0], "_fields") or isinstance(value[0], Mapping))
    if isinstance(value, np.ndarray):
        return bool(value.dtype.names)
    if hasattr(value, "collect_schema") and not hasattr(value, "shape"):
        return True
    return hasattr(value, "columns") and len(value.columns) > 1


def _in_chunks(yielded: Iterator[Any]) -> Iterator[Any]:
    singles: list[Any] = []
    for item in yielded:
        single = isinstance(item, numbers.Real)
        if single:
            singles.append(item)
        if singles and (not single or len(singles) == _SINGLES):
            yield singles
            singles = []
        if not single:
            yield item
    yield singles


def _as_times(values: Any, holder: str = "") -> Floats:
    kind = f"a value of type {holder}{type(values).__name__}"
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, set | frozenset | str | bytes) or values is None:
        raise UnusableOutputError(f"{kind}, not cycle times in release order,")
    try:
        plain = hasattr(values, "__array__") or not isinstance(values, Iterable)
        times = np.asarray(values if plain or isinstance(values, list) else list(values))
        if times.dtype.kind not in "fiuO":
            raise TypeError
        times = times.astype(float, copy=False)
    except (TypeError, ValueError):
        raise UnusableOutputError(f"{kind}, which is not a sequence of numbers,") from None
    if times.ndim > 1 and times.size != max(times.shape):
        raise UnusableOutputError(f"{kind} and shape {times.shape}, not one time for each job,")
    if times.size and not np.isfinite(times.max()):
        what = "is not a number (NaN)" if np.isnan(times).any() else "is infinite"
        raise UnusableOutputError(f"{kind} with a cycle time that {what}", _KEEP_THE_UNFINISHED)
    return times.ravel()
