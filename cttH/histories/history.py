"""One history: its jobs on one clock, and the loads that it held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.histories.hours import Hours, hours_of
from cttH.logs.log import Log, LoggedRun
from cttH.summaries.jobs import Flags, OrderedJobs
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


@dataclass(frozen=True)
class History:
    """Jobs in release order. One that is still inside has the finish NaN."""

    release: Floats
    finish: Floats
    lost: Flags
    codes: Integers
    products: tuple[str, ...]  # empty where the log has none
    stated_rates: Floats | None
    followed: int  # the jobs before the unfinished tail
    time_unit: str

    @classmethod
    def of(cls, log: Log) -> "History":
        runs = log.runs
        if any(run.released_at is None for run in runs):
            raise InputError("A history needs the time of each job's release or finish.")
        release = np.concatenate([np.asarray(run.released_at) for run in runs])
        order = np.argsort(release, kind="stable")

        def joined(name: str, kind: type) -> np.ndarray:
            parts = [(getattr(run, name), len(run.time_inside)) for run in runs]
            columns = [np.broadcast_to(0 if part is None else part, size) for part, size in parts]
            return np.concatenate(columns).astype(kind)[order]

        inside, lost, rates = (
            joined("time_inside", float),
            joined("lost", bool),
            joined("throughput", float),
        )
        times, gone, _ = followed_jobs(OrderedJobs(inside, release[order], lost))
        lost[: len(times)] |= False if gone is None else gone
        return cls(
            release[order], release[order] + inside, lost, joined("codes", np.int64),
            runs[0].product_names, rates if rates.all() else None, len(times), log.time_unit,
        )  # fmt: skip

    def since(self, time: float) -> "History":
        first = int(np.searchsorted(self.release, time))
        names = [
            "release",
            "finish",
            "lost",
            "codes",
            *["stated_rates"] * (self.stated_rates is not None),
        ]
        columns = {name: getattr(self, name)[first:] for name in names}
        return replace(self, **columns, followed=max(self.followed - first, 0))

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

    def steady_releases(self, throughput: float, count: int, rng: np.random.Generator) -> Floats:
        """As regular or as bursty as this history's were, and in the same hours."""
        gaps = self.gaps[rng.integers(len(self.gaps), size=count)]
        return self.release_hours.clock_time(gaps.cumsum() * self.release_hours.share / throughput)
