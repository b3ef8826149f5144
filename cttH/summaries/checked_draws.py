"""Tests of whether a model's random draws can serve as control variates.

A draw can serve only if it has its stated mean, whatever the state of the factory before it. Each
run keeps sums that test this, and the tests are made on all runs together.
"""

from collections.abc import Collection, Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.draw_log import DrawLog
from cttH.summaries.draws import FOUND, Draw, DrawSums, WorkInProcess
from cttH.summaries.found_draws import noted_draws, release_gaps
from cttH.summaries.jobs import OrderedJobs
from cttH.summaries.summary import Replication

_FORESEEN = 3.0  # standard errors
_IMPLAUSIBLE = 4.0  # standard errors
_LAGS = (1, 8, 64, 512)  # in jobs
_FAULTS = (
    "averages {:.0f} standard errors from its stated mean. Check that mean",
    "depends on the work in process, by {:.0f} standard errors",
    "depends on the draw before it, by {:.0f} standard errors",
    *["depends on the work in process, by {:.0f} standard errors"] * len(_LAGS),
)


def checked_draws(
    jobs: OrderedJobs, edges: Integers, throughput: float, log: DrawLog | None
) -> dict[str, Draw]:
    """The run's draws by name, each summed by segment and with the sums that test it.

    They are the draws that came with the jobs, the gaps between releases, and those in the log.
    """
    count = int(edges[-1])
    if jobs.released_at is None or count < 3:
        return {}
    release, time_inside = jobs.released_at[:count], jobs.time_inside[:count]
    # A job with no finish was either turned away at once, or is inside to the end.
    stays = np.inf if jobs.lost is None else np.where(jobs.lost[:count], 0.0, np.inf)
    inside = WorkInProcess().before(release, np.where(np.isnan(time_inside), stays, time_inside))
    # A job that never got so far has drawn nothing.
    of_jobs = {name: np.nan_to_num(values[:count]) for name, values in jobs.deviations.items()}
    of_jobs |= release_gaps(release, throughput)
    backlog = _backlog(of_jobs.values(), release, time_inside)
    states = inside if backlog is None else backlog
    found = {name: _checked(values, states, release, edges) for name, values in of_jobs.items()}
    # The cycle time of the job before may depend on these draws, so its backlog is no state here.
    for name, values in noted_draws(log, jobs.released_at, throughput) if log else ():
        found[name] = _checked(values[:count], inside, release, edges)
    return found


def faulty_draws(replications: Sequence[Replication]) -> dict[str, str | None]:
    """The draws that fail a test, over all runs or at any one throughput, each with its warning.

    The warning is None for a draw that cttH found by itself, since nobody expects that to be used.
    """
    totals: dict[tuple[str, float | None], Floats] = {}
    for run in replications:
        for name, draw in run.draws.items():
            if draw.scores is not None:
                for place in (None, run.throughput):
                    sums = totals.setdefault((name, place), np.zeros((len(_FAULTS), 2)))
                    sums[: len(draw.scores)] += draw.scores  # Older runs have fewer checks.
    found: dict[str, str | None] = {}
    for (name, place), sums in totals.items():
        scores = np.abs(sums[:, 0]) / np.sqrt(sums[:, 1] + 1e-300)
        # The throughputs are many, so each alone must show more.
        if scores.max() > _IMPLAUSIBLE + (place is not None) and name not in found:
            fault = _FAULTS[scores.argmax()].format(scores.max())
            warning = f"The draw {name!r} was not used as a control, since it {fault}."
            found[name] = None if name.startswith(FOUND) else warning
    return found


def _checked(values: Floats, states: Floats, release: Floats, edges: Integers) -> Draw:
    """One draw's sums, with a score for each test in `_FAULTS`.

    The last tests find a draw that has already moved the state, and so was made too early.
    """
    sums = DrawSums(edges)
    sums.add(values, states)
    levels, centred = np.log1p(states), values - values.mean()
    apart = release[1:] > release[:-1]
    terms = [values, centred * (levels - levels.mean()), (centred[1:] * centred[:-1])[apart]]
    scores = [[each.sum(), each @ each] for each in terms]
    for lag in _LAGS:
        moved = centred[lag:] * (states[lag:] - states[:-lag])
        scores.append([moved.sum(), moved @ moved])
    return sums.draw(np.array(scores))


def _backlog(deviations: Collection[Floats], release: Floats, time_inside: Floats) -> Floats | None:
    """A measure of the queue that each job finds, or None if this measure is not valid here.

    It is the cycle time of the job before, in units of the mean gap between releases, and it says
    more than a count of the jobs inside. It is valid only if no job waits for a later one.
    Overtaking shows that one does. So does a draw that has already moved the cycle time before it,
    as when a batch waits to be filled.
    """
    if not ((np.diff(release) > 0).all() and (np.diff(release + time_inside) > 0).all()):
        return None
    steps = np.diff(time_inside)[:-1]
    for values in deviations:
        terms = steps * (values[2:] - values.mean())
        if abs(terms.sum()) > _FORESEEN * np.sqrt(terms @ terms):
            return None
    return np.append(0.0, time_inside[:-1]) * len(release) / (release[-1] - release[0])
