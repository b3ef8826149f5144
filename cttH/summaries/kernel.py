"""The compiled pass over cycle times. Importing this module imports numba."""

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.compiled import compiled

_TILE = 2048  # jobs handled at once, few enough to stay in the processor's cache
_compiled = compiled(error_model="numpy", fastmath={"reassoc", "contract"})


@_compiled
def _add_moments(values: Floats, jobs_before: int, central: Floats) -> None:
    """Merge `values` into one row's central moments (Pébay 2008)."""
    total = 0.0
    for index in range(values.size):
        total += values[index]
    mean = total / values.size
    second = third = fourth = 0.0
    for index in range(values.size):
        offset = values[index] - mean
        square = offset * offset
        second += square
        third += square * offset
        fourth += square * square
    second, third, fourth = second / values.size, third / values.size, fourth / values.size

    new = values.size / (values.size + jobs_before)
    old = 1.0 - new
    gap = mean - central[0]
    spread = old * new * gap * gap
    central[3] = (
        old * central[3]
        + new * fourth
        + spread * gap * gap * (old * old - old * new + new * new)
        + 6 * spread * (old * second + new * central[1])
        + 4 * old * new * gap * (third - central[2])
    )
    central[2] = (
        old * central[2]
        + new * third
        + spread * gap * (old - new)
        + 3 * old * new * gap * (second - central[1])
    )
    central[1] = old * central[1] + new * second + spread
    central[0] += new * gap


@_compiled
def _count(bits: Integers, shift: int, first: int, counts: Integers) -> None:
    for index in range(bits.size):
        bucket = max((bits[index] >> shift) - first + 1, 0) if bits[index] > 0 else 0
        counts[np.uint64(bucket)] += 1


@_compiled
def _raise_to_power(values: Floats, powers: Floats) -> None:
    for index in range(values.size):
        powers[index] = 1.0 / np.sqrt(np.sqrt(values[index]))


@_compiled
def accumulate(
    values: Floats,
    bits: Integers,
    ends: Integers,
    shift: int,
    first: int,
    jobs: Integers,
    moments: Floats,
    power_moments: Floats,
    counts: Integers,
    scratch: Floats,
) -> None:
    """Add `values` to a summary's rows, where row r takes those up to position `ends[r]`."""
    start = 0
    for row in range(ends.size):
        while start < ends[row]:
            end = min(start + _TILE, ends[row])
            tile, powers = values[start:end], scratch[: end - start]
            _raise_to_power(tile, powers)
            _add_moments(tile, jobs[row], moments[row])
            _add_moments(powers, jobs[row], power_moments[row])
            _count(bits[start:end], shift, first, counts[row])
            jobs[row] += end - start
            start = end


@_compiled
def add_draws(
    deviations: Floats, states: Floats, edges: Integers, knots: Floats, cells: Floats
) -> None:
    """Add each deviation to the cell of its segment and state: plain, and times the excess."""
    knot = 0
    for row in range(edges.size - 1):
        for job in range(edges[row], edges[row + 1]):
            state = states[job]
            while knot and state < knots[knot]:
                knot -= 1
            while knot < knots.size - 1 and state >= knots[knot + 1]:
                knot += 1
            cells[row, knot, 0] += deviations[job]
            cells[row, knot, 1] += deviations[job] * (state - knots[knot])


def scratch_space() -> Floats:
    return np.empty(_TILE)
