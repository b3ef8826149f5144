"""The jobs of a history as they were exported, at one moment."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cttH.answers.dates import Dates, usual_weekdays
from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.common.units import SECONDS, seconds_in
from cttH.logs.log import Log
from cttH.summaries.jobs import Flags

THIN_TAIL = 0.025  # a share of the jobs that is too small to move a 95% quote far


@dataclass(frozen=True)
class Export:
    """Jobs in release order. One that is still open has the finish NaN."""

    release: Floats
    finish: Floats
    lost: Flags
    codes: Integers  # places in `products`
    wip_found: Floats  # the jobs that were inside just before each release
    stated_rates: Floats  # 0 where the log states none
    products: tuple[str, ...]  # empty where the log has none
    end: float  # when the export was made, as far as its times show
    step: float  # of its clock: a day for dates without times, and 0 for exact times
    time_unit: str
    dates: Dates
    by_finish: bool = False  # It holds the jobs that finished lately, whenever they were released.

    @classmethod
    def of(cls, log: Log) -> "Export":
        runs = log.runs
        if any(run.released_at is None for run in runs):
            raise InputError("A history needs the time of each job's release or finish.")

        def joined(name: str, kind: type) -> Any:
            parts = [(getattr(run, name), len(run.time_inside)) for run in runs]
            columns = [np.broadcast_to(0 if part is None else part, size) for part, size in parts]
            return np.concatenate(columns).astype(kind)

        order = np.argsort(joined("released_at", float), kind="stable")
        release, lost = joined("released_at", float)[order], joined("lost", bool)[order]
        finish = release + joined("time_inside", float)[order]
        day, weekdays = 1.0, tuple(range(7))
        if log.dated and not log.calendar:
            unit = seconds_in(log.time_unit)
            day, weekdays = SECONDS["days"] / unit, usual_weekdays(unit * finish[~np.isnan(finish)])
        step = day if _are_whole(np.append(release, finish) / day) else 0.0
        return cls(
            release=release,
            finish=finish,
            lost=lost,
            codes=joined("codes", np.int64)[order],
            wip_found=_wip_found(release, np.where(lost & np.isnan(finish), release, finish)),
            stated_rates=joined("throughput", float)[order],
            products=runs[0].product_names,
            end=float(np.nanmax(finish, initial=release[-1])),
            step=step,
            time_unit=log.time_unit,
            dates=Dates(log.time_unit if log.dated else "", log.calendar, weekdays),
        )

    def __len__(self) -> int:
        return len(self.release)

    @cached_property
    def cycle_time(self) -> Floats:
        return self.finish - self.release

    @cached_property
    def age(self) -> Floats:
        return self.end - self.release

    @cached_property
    def completed(self) -> Flags:
        return ~np.isnan(self.finish) & ~self.lost

    @cached_property
    def open(self) -> Flags:
        return np.isnan(self.finish) & ~self.lost

    @cached_property
    def clock(self) -> Floats:
        """The time by which each job was chosen for the export."""
        return self.finish if self.by_finish else self.release

    @cached_property
    def horizon(self) -> float:
        """The age that a fifth of the jobs have reached."""
        return float(self.age[len(self) // 5])

    @property
    def oldest_are_closed(self) -> bool:
        """Whether hardly any of the oldest fifth took longer than the horizon, or is still open."""
        slow = self.open | (self.cycle_time > self.horizon)
        return bool(slow[self.age >= self.horizon].mean() < THIN_TAIL)

    def only(self, jobs: slice | Flags) -> "Export":
        columns = ("release", "finish", "lost", "codes", "wip_found", "stated_rates")
        return replace(self, **{name: getattr(self, name)[jobs] for name in columns})

    def since(self, time: float) -> "Export":
        return self.only(slice(int(np.searchsorted(self.release, time)), None))

    def as_of(self, time: float) -> "Export":
        """As it would have stood then: the jobs that left later are still open."""
        earlier = self.only(slice(int(np.searchsorted(self.release, time, "right"))))
        left_later = earlier.finish > time
        return replace(
            earlier,
            finish=np.where(left_later, np.nan, earlier.finish),
            lost=earlier.lost & ~left_later,
            end=time,
        )


def _are_whole(values: Floats) -> bool:
    return bool(np.nanmax(np.abs(values - values.round())) < 1e-7)


def _wip_found(release: Floats, finish: Floats) -> Floats:
    """Ties do not count, so with dates alone it is what was open on the evening before."""
    return 1.0 * (np.searchsorted(release, release) - np.searchsorted(np.sort(finish), release))
