"""A history as a queue sees it: its jobs on an exact clock, and the loads that it held."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cttH.common.arrays import Floats
from cttH.histories.export import Export
from cttH.histories.hours import Hours, hours_of
from cttH.logs.log import LoggedRun
from cttH.summaries.jobs import OrderedJobs
from cttH.summaries.logged import followed_jobs

_WINDOW_JOBS = 128  # The rate of fewer is mostly chance.
_HELD = 0.02  # of the time, for a load to count as one that the history held
_STEADY_STRETCH = 100  # cycle times at one rate, which make a steady run of their own


def is_one_history(runs: Sequence[LoggedRun]) -> bool:
    """Separate runs cover the same times, or else each holds its own rate for long."""
    if any(run.released_at is None for run in runs):
        return False
    if len(runs) == 1:
        return True
    release = np.concatenate([np.asarray(run.released_at) for run in runs])
    ends = np.array([np.asarray(run.released_at)[[0, -1]] for run in runs])
    if (np.diff(ends).min() > np.ptp(release) / 10) and np.ptp(ends[:, 0]) < np.diff(
        ends
    ).min() / 500:
        return False  # They all start together, which saves sorting a large log.
    order = np.argsort(release, kind="stable")
    owners = np.repeat(np.arange(len(runs)), [len(run.time_inside) for run in runs])[order]
    stretches = np.count_nonzero(np.diff(owners)) + 1
    if stretches > len(release) / 8:
        return False
    if all(run.throughput is None for run in runs):
        return bool(np.diff(release[order]).max() < np.ptp(release) / (20 * len(runs)))
    typical = np.nanmedian(np.concatenate([run.time_inside for run in runs]))
    return bool(stretches > len(runs) or np.ptp(release) / stretches < _STEADY_STRETCH * typical)


class History:
    """Jobs in release order. One that is still inside has the finish NaN."""

    def __init__(self, export: Export) -> None:
        self.export, self.time_unit = export, export.time_unit
        self.release, self.finish = _within_their_days(export)
        self.lost, self.codes, self.products = export.lost, export.codes, export.products
        self.stated_rates = export.stated_rates if export.stated_rates.all() else None
        jobs = OrderedJobs(self.finish - self.release, self.release, self.lost)
        self.followed = len(followed_jobs(jobs)[0])  # the jobs before the unfinished tail

    @cached_property
    def cycle_time(self) -> Floats:
        """A job that is still inside counts with its age."""
        end = max(np.nanmax(self.finish, initial=-np.inf), self.release[-1])
        return np.where(np.isnan(self.finish), end, self.finish) - self.release

    @cached_property
    def long_time(self) -> float:
        """A cycle time that nine in ten jobs keep."""
        times = self.cycle_time[: self.followed][~self.lost[: self.followed]]
        return float(np.quantile(times, 0.9)) if len(times) else np.inf

    @cached_property
    def usable(self) -> slice:
        """Jobs that were inside when the log began are missing, and held up the first ones."""
        first = np.searchsorted(self.release, self.release[0] + 1.5 * self.long_time)
        return slice(int(min(first, self.followed)), self.followed)

    @cached_property
    def hours(self) -> Hours:
        return hours_of(self.finish[~np.isnan(self.finish) & ~self.lost], self.time_unit)

    @cached_property
    def release_hours(self) -> Hours:
        return hours_of(self.release, self.time_unit)

    @property
    def period(self) -> float:
        return max(self.hours.period, self.release_hours.period)

    @cached_property
    def even_release(self) -> Floats:
        """On a clock that runs only in the hours of release, at the real one's mean speed."""
        return self.release_hours.working_time(self.release) / self.release_hours.share

    @cached_property
    def rate(self) -> float:
        return len(self.release) / float(np.ptp(self.even_release))

    @cached_property
    def gaps(self) -> Floats:
        """The times between releases as they would be at the rate 1, in rising order."""
        places, half = np.arange(len(self.release) - 1), _WINDOW_JOBS // 4
        first, last = (places - half).clip(0), (places + half + 1).clip(0, len(places))
        usual = (self.even_release[last] - self.even_release[first]) / (last - first)
        gaps = np.diff(self.even_release) / np.maximum(usual, 1e-300)
        return np.sort(gaps / gaps.mean())

    def load(self, before: float, after: float = 0.0) -> Floats:
        """The start rate around each job's release."""
        clock = self.even_release
        start, end = np.maximum(clock - before, clock[0]), np.minimum(clock + after, clock[-1])
        jobs = np.searchsorted(clock, end, "right") - np.searchsorted(clock, start, "right")
        return np.where(end - start > before / 4, jobs / np.maximum(end - start, 1e-300), self.rate)

    @property
    def window(self) -> float:
        """A load counts as held once it has lasted so long."""
        return max(1.5 * self.long_time, _WINDOW_JOBS / self.rate)

    @cached_property
    def held_range(self) -> tuple[float, float] | None:
        """None where the start rate varied hardly more than chance makes it."""
        for window in (self.window, 4 * self.window):
            clock = self.even_release
            starts = np.arange(clock[0], clock[-1] - window, window / 8)
            if len(starts) < 16:
                return None
            rates = (
                np.searchsorted(clock, starts + window) - np.searchsorted(clock, starts)
            ) / window
            noise = max(self.gaps.var(), 0.05) * self.rate / window
            if rates.var() > noise * (1.2 + 4 * np.sqrt(16 / len(starts))):
                spread = np.quantile(rates, [_HELD, 1 - _HELD]) - rates.mean()
                low, high = rates.mean() + spread * np.sqrt(1 - noise / rates.var())
                return self._as_stated(max(low, high / 20), high) if high > 1.1 * low else None
        return None

    def _as_stated(self, low: float, high: float) -> tuple[float, float]:
        """Planned rates are free of chance, and count where they were nearly reached."""
        stated = self.stated_rates
        if stated is not None and abs(np.mean(1 / stated) * self.rate - 1) < 0.05:
            low, high = np.clip([stated.min(), stated.max()], 0.95 * low, 1.05 * high)
        return float(f"{low:.3g}"), float(f"{high:.3g}")

    def as_exported(self, release: Floats, times: Floats) -> Floats:
        """With dates alone, these times round to the days between a job's two dates."""
        step = self.export.step
        return (times + release % step - step / 2).clip(0) if step else times

    def steady_releases(self, throughput: float, count: int, rng: np.random.Generator) -> Floats:
        """As regular or as bursty as this history's were, and in the same hours."""
        gaps = self.gaps[rng.integers(len(self.gaps), size=count)]
        return self.release_hours.clock_time(gaps.cumsum() * self.release_hours.share / throughput)


def _within_their_days(export: Export) -> tuple[Floats, Floats]:
    """With dates alone, a day's jobs come at random, and leave in the order that they came."""
    if not export.step:
        return export.release, export.finish
    chances = export.step * np.random.default_rng(0).random((2, len(export)))
    release, finish = np.sort(export.release + chances[0]), np.empty(len(export))
    finish[np.argsort(export.finish, kind="stable")] = np.sort(export.finish + chances[1])
    return release, np.maximum(finish, release)
