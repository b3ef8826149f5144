"""Make one run, and reduce whatever the simulator returns to a summary."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.errors import Error, SimulationError
from cttH.sequential.stages import Run
from cttH.summaries.control import Control
from cttH.summaries.streaming import InvalidTimesError, Summariser
from cttH.summaries.summary import MOST_PRODUCTS, Replication, overlaid

Simulator = Callable[[float, int, np.random.Generator], Any]

_SINGLES = 4096  # cycle times yielded one by one are gathered into chunks of this size


def replicate(simulate: Simulator, run: Run) -> Replication:
    """A simulator's `stream`, where it has one, gives the same run in less memory."""
    try:
        produce = getattr(simulate, "stream", simulate)
        output = produce(run.throughput, run.n_jobs, run.rng())
        return summarise_output(output, run)
    except InvalidTimesError as error:
        raise SimulationError(f"The simulator returned {error} {_where(run)}.") from None
    except Error as error:
        raise type(error)(
            f"{error} This happened {_where(run)}.".replace("\n This", "\nThis")
        ) from error
    except (Exception, SystemExit) as error:
        raise SimulationError(
            f"The simulator raised {type(error).__name__} {_where(run)}: {error}"
        ) from error


def summarise_output(output: Any, run: Run) -> Replication:
    """Raises InvalidTimesError, whose text completes "The simulator returned"."""
    summarisers: dict[str | None, Summariser] = {}
    deviations: dict[str, float] = {}
    for piece in _pieces(output):
        if isinstance(piece, Control):
            deviations[str(piece.name)] = _deviation(piece)
            continue
        named = isinstance(piece, Mapping)
        for key, values in piece.items() if named else [(None, piece)]:
            times = _as_times(values)
            if times.size:
                summarisers.setdefault(str(key) if named else None, Summariser()).add(times)
            if len(summarisers) > MOST_PRODUCTS:
                raise InvalidTimesError(f"more products than the limit of {MOST_PRODUCTS}")
    if not summarisers:
        raise InvalidTimesError("no cycle times")
    if None in summarisers and len(summarisers) > 1:
        raise InvalidTimesError("some cycle times by product and some with no product")
    summaries = {name: summarisers[name].summary() for name in sorted(summarisers, key=str)}
    return Replication(
        run.throughput,
        overlaid(list(summaries.values())),
        {name: summary for name, summary in summaries.items() if name is not None},
        deviations,
        run.seed,
        run.n_jobs,
    )


def _where(run: Run) -> str:
    return f"at throughput {run.throughput:g}, with {run.n_jobs:,} jobs and seed {run.seed}"


def _pieces(output: Any) -> Iterator[Any]:
    """Chunks of cycle times, mappings of them by product, and controls."""
    if output is None:
        raise InvalidTimesError("nothing (None), and not cycle times,")
    if isinstance(output, tuple | list) and output and isinstance(output[-1], Control):
        rest = [each for each in output if not isinstance(each, Control)]
        yield from _pieces(rest[0] if len(rest) == 1 else rest)
        yield from (each for each in output if isinstance(each, Control))
    elif isinstance(output, Iterator):
        yield from _in_chunks(output)
    else:
        yield output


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


def _as_times(values: Any) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if isinstance(values, set | frozenset | str | bytes) or values is None:
        raise InvalidTimesError(f"a {type(values).__name__}, not cycle times in release order,")
    try:
        plain = hasattr(values, "__array__") or not isinstance(values, Iterable)
        times = np.asarray(values if plain or isinstance(values, list) else list(values))
        if times.dtype.kind not in "fiuO":
            raise TypeError
        times = times.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InvalidTimesError("something other than a sequence of numbers") from None
    if times.ndim > 1 and times.size != max(times.shape):
        raise InvalidTimesError(f"a table of shape {times.shape}, not one cycle time for each job,")
    return times.ravel()


def _deviation(control: Control) -> float:
    deviation = float(control.observed) - float(control.expected)
    if not math.isfinite(deviation):
        raise InvalidTimesError(f"a control {control.name!r} that is not a finite number")
    return deviation
