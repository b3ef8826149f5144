"""The lead times of a group of jobs in a history, with no curve over start rates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, logit

from cttH.common.arrays import Floats

CHECKED_LEVELS = np.array([0.5, 0.8, 0.9, 0.95])
"""The quantiles at which the effective number of jobs is measured."""


@dataclass(frozen=True)
class WipEffect:
    """How the median lead time, and the spread above it, follow the work in process."""

    wip: Floats
    medians: Floats
    spreads: Floats

    def __call__(self, wip: Floats) -> tuple[Floats, Floats]:
        """Both stay level below the first knot, and carry on in a line above the last."""
        beyond, middle = (wip - self.wip[-1]).clip(0), (len(self.wip) - 1) // 2

        def along(values: Floats) -> Floats:
            slope = (values[-1] - values[middle]) / (self.wip[-1] - self.wip[middle])
            return np.interp(wip, self.wip, values) + max(slope, 0.0) * beyond

        return along(self.medians), along(self.spreads)


@dataclass(frozen=True)
class LeadTimes:
    """A table of quantiles. With a `wip_effect`, it counts in spreads above the median."""

    levels: Floats
    quantiles: Floats  # of the completed jobs
    effective_jobs: Floats  # independent jobs that would tell as much, at CHECKED_LEVELS
    mean: float
    late_losses: float  # the share of jobs that are lost and count as late
    step: float  # of the clock, such as a whole day. 0 where times are exact
    wip_effect: WipEffect | None = None

    def quantile(self, q: Floats, wip: Floats | None = None) -> Floats:
        """Infinite where too many jobs are lost."""
        level = q / max(1 - self.late_losses, 1e-300)
        times = np.interp(level, self.levels, self.quantiles)
        if self.wip_effect is not None and wip is not None:
            medians, spreads = self.wip_effect(wip)
            times = (medians + spreads * times).clip(0)
        return np.where(level > 1, np.inf, in_whole_steps(times, self.step))

    def bounds(
        self, q: Floats, probability: float, wip: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Woodruff's interval: that of the share on time, read off the table as times."""
        jobs = np.interp(logit(q), logit(CHECKED_LEVELS), self.effective_jobs)
        on_time, late = q * jobs, (1 - q) * jobs
        low = betaincinv(on_time, late + 1, 1 - probability)
        high = betaincinv(on_time + 1, late, probability)
        return self.quantile(low, wip), self.quantile(high, wip)

    def on_time(self, lead_time: Floats, wip: Floats | None = None) -> Floats:
        return self.completed_within(lead_time, wip) * (1 - self.late_losses)

    def completed_within(self, lead_time: Floats, wip: Floats | None = None) -> Floats:
        scores = edge_of_step(lead_time, self.step) * (1 + 1e-11)
        if self.wip_effect is not None and wip is not None:
            medians, spreads = self.wip_effect(wip)
            scores = (scores - medians) / spreads
        return np.interp(scores, self.quantiles, self.levels)


def in_whole_steps(times: Floats, step: float) -> Floats:
    return np.floor(times / step + 0.5) * step if step else times


def edge_of_step(lead_time: Floats, step: float) -> Floats:
    """The longest time that `in_whole_steps` rounds to no more than the lead time."""
    return (np.floor(lead_time / step + 1e-9) + 0.5 - 1e-9) * step if step else lead_time
