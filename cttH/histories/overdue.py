"""Whether the latest jobs contradict the quotes. A slowdown shows first in the open jobs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from cttH.answers.lead_times import LeadTimes
from cttH.common.arrays import Integers
from cttH.histories.export import Export
from cttH.summaries.jobs import Flags

_CLEAR = 4.0  # standard errors
_MATERIAL = 1.5  # times the expected number
_FACTORS = np.geomspace(1, 30, 60)
_BY_CHANCE = 1e-5  # small, since there may be thousands of products


@dataclass(frozen=True)
class Backlog:
    open_jobs: int
    expected: float
    slowdown: float  # the factor on all lead times that would leave so many open


def unexpected_backlog(
    export: Export, jobs: Integers, times: LeadTimes, forgotten: Flags
) -> Backlog | None:
    """Of the younger jobs, as many will never be closed as of the latest that were set aside."""
    limit = export.age[forgotten].min(initial=np.inf)
    older = forgotten[export.age >= limit]
    never = older[len(older) * 4 // 5 :].mean() if len(older) else 0.0
    jobs = jobs[~export.lost[jobs] & (export.age[jobs] < limit)]
    found = np.count_nonzero(export.open[jobs])

    def expected(factor: float) -> float:
        done = times.completed_within(export.age[jobs] / factor, export.wip_found[jobs])
        return float(np.sum(1 - (1 - never) * done))

    usual = expected(1.0)
    if found < max(_MATERIAL * usual, usual + _CLEAR * np.sqrt(usual + 1)):
        return None
    slowdown = next((each for each in _FACTORS if expected(each) >= found), _FACTORS[-1])
    return Backlog(int(found), usual, float(slowdown))


def slower_than_their_quote(export: Export, jobs: Integers, quote: float) -> list[str]:
    """The products among those jobs of which clearly over a tenth outlasted a 90% quote."""
    due = jobs[~export.lost[jobs] & (export.age[jobs] > quote)]
    late = due[~(export.cycle_time[due] <= quote)]
    counts, lates = (
        np.bincount(export.codes[each], minlength=len(export.products)) for each in (due, late)
    )
    chances = bdtrc(lates - 1, counts, 0.1)
    return [export.products[code] for code in np.flatnonzero((lates > 0) & (chances < _BY_CHANCE))]
