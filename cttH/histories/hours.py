"""The working hours that a history shows: the times of the week at which nothing ever happens."""

from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.common.units import SECONDS, UNIT_OF

_FEWEST_CYCLES = 8
_BY_CHANCE = 40  # times the mean gap, which no gap between random times reaches
_LEAST_OPEN = 0.1


@dataclass(frozen=True)
class Hours:
    period: float  # 0 for a factory that never closes
    clock: Floats  # within one period, at each closing and opening
    worked: Floats  # by then

    @property
    def share(self) -> float:
        return float(self.worked[-1] / self.period) if self.period else 1.0

    def working_time(self, clock: Floats) -> Floats:
        if not self.period:
            return clock
        cycles, within = np.divmod(clock - self.clock[0], self.period)
        return cycles * self.worked[-1] + np.interp(within + self.clock[0], self.clock, self.worked)

    def clock_time(self, worked: Floats) -> Floats:
        if not self.period:
            return worked
        cycles, within = np.divmod(worked, self.worked[-1])
        return cycles * self.period + np.interp(within, self.worked, self.clock)


ALWAYS = Hours(0.0, np.empty(0), np.empty(0))


def hours_of(times: Floats, time_unit: str) -> Hours:
    """Where the unit is not known, a week in each of the usual ones is tried."""
    unit = UNIT_OF.get(time_unit.strip().lower())
    weeks = [SECONDS["weeks"] / size for name, size in SECONDS.items() if unit in (None, name)]
    found = [_folded(times, week) for week in weeks if np.ptp(times) > _FEWEST_CYCLES * week]
    return min(found, key=lambda each: each.share, default=ALWAYS)


def _folded(times: Floats, period: float) -> Hours:
    phases = np.unique((times % period).round(9))
    phases = np.append(phases, phases[0] + period)
    gaps = np.diff(phases)
    closed = gaps > max(_BY_CHANCE * np.median(gaps), period / 200)
    if not closed.any() or gaps[~closed].sum() < _LEAST_OPEN * period:
        return ALWAYS
    worked = np.append(0.0, np.cumsum(np.where(closed, 0.0, gaps)))
    corners = np.flatnonzero(np.append(closed, True) | np.append(True, closed))
    return Hours(period, phases[corners], worked[corners])
