"""Many bracketed roots at once."""

from collections.abc import Callable

import numpy as np

from cttH.common.arrays import Floats


def solve_increasing(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float = 1e-12
) -> Floats:
    """Where an increasing function is zero, or the nearer end if it never is.

    This is the Anderson-Björck form of false position. SciPy's own vectorised solver would double
    the start-up time of a quote.
    """
    at_low, at_high = function(low), function(high)
    nearer_end = np.where(at_low >= 0, low, high)
    bracketed = (at_low < 0) & (at_high > 0)
    kept, at_kept, latest, at_latest = low, at_low, high, at_high
    active = bracketed
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(200):
            if not active.any():
                break
            secant = latest - at_latest * (latest - kept) / (at_latest - at_kept)
            inside = (secant - kept) * (secant - latest) < 0
            trial = np.where(active, np.where(inside, secant, (kept + latest) / 2), latest)
            at_trial = function(trial)
            crossed = at_trial * at_latest < 0
            damping = 1 - at_trial / at_latest
            at_kept = np.where(crossed, at_latest, at_kept * np.where(damping > 0.1, damping, 0.5))
            kept = np.where(crossed, latest, kept)
            latest, at_latest = trial, at_trial
            active = active & (np.abs(at_trial) > tolerance) & (np.abs(latest - kept) > tolerance)
    return np.where(bracketed, latest, nearer_end)
