"""The draws that cttH finds by itself: the gaps between releases, and those in the draw log.

The log has no times, but the line of the model whose draws add up to the release times serves as a
clock. It tells which release each other draw came after. A draw that is made after a release cannot
have changed the state before that release, so it is valid as a control variate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.summaries.draw_log import DrawLog, NotedLine
from cttH.summaries.draws import FOUND, MOST_DRAWS

GAPS = f"{FOUND}time between releases"
_FEWEST_DRAWS = 8
_PROBES = 64
_ROUNDING = 1e-11  # of a time on the clock
_MOSTLY = 0.9  # A model may leave a few of the jobs that it released out of its results.


def release_gaps(release: Floats, throughput: float) -> dict[str, Floats]:
    """Each job's gap since the release before, less its mean. Nothing if releases are even."""
    deviations = np.append(0.0, np.diff(release) - 1 / throughput)
    return {GAPS: deviations} if deviations[1:].std() * throughput > 1e-4 else {}


def noted_draws(log: DrawLog, release: Floats, throughput: float) -> Iterator[tuple[str, Floats]]:
    """Yield each line's name, and the sum of its Z − m between each release and the one before."""
    lines = [each for each in log.lines() if each.count >= _FEWEST_DRAWS]
    clocks = {each.name: times for each in lines if len(times := _clock(each, release, throughput))}
    if not clocks:
        return
    # A source draws its next gap at its latest release, so the time is at least that.
    now = np.max(list(clocks.values()), axis=0)
    following = np.searchsorted(release, now + _ROUNDING * np.abs(now), side="right")
    # The gaps between releases already hold the draws of a source that releases every job.
    lines = [
        each for each in lines if each.name not in clocks or each.count < _MOSTLY * len(release)
    ]
    for line in _most_variable(lines):
        sums = np.bincount(following, np.diff(line.deviation), len(release) + 1)
        yield FOUND + line.name, np.asarray(sums[:-1], float)


def _most_variable(lines: Sequence[NotedLine]) -> list[NotedLine]:
    ranked = sorted(lines, key=lambda each: -np.square(np.diff(each.deviation)).sum())
    return [each for each in ranked[:MOST_DRAWS] if each.deviation.any()]


def _clock(line: NotedLine, release: Floats, throughput: float) -> Floats:
    """The time of the line's latest draw at each mark, if its draws add up to release times.

    A model may scale a standard draw itself, and its clock may start at any time.
    """
    # Sums of whole numbers would meet whole release times by chance.
    if not line.is_continuous or line.first <= 0:
        return np.empty(0)
    early = release[:_FEWEST_DRAWS]
    scales = [1.0, 1 / (throughput * (line.mean or 1.0)), *(early[early > 0] / line.first)]
    sums = np.unique(line.before_latest)
    probes = sums[1 :: max(len(sums) // _PROBES, 1)]
    for scale in scales:
        for start in (0.0, release[0], release[0] - scale * line.first):
            if _are_releases(start + scale * probes, release):
                return start + scale * line.before_latest
    return np.empty(0)


def _are_releases(times: Floats, release: Floats) -> bool:
    times = times[(release[0] < times) & (times <= release[-1])]
    slack = _ROUNDING * np.abs(times)
    nearest: Integers = np.searchsorted(release, times - slack)
    met = release[nearest] <= times + slack
    return len(times) >= _FEWEST_DRAWS and bool(met.mean() >= _MOSTLY)
