"""The factory as a simulator, and its capacity analysis."""

import hashlib
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.calendars import Calendar, common_period
from cttH.simulators.factory import changes, describing
from cttH.simulators.factory.layout import Fab
from cttH.simulators.factory.loads import Load, demands, raw_process_time
from cttH.simulators.factory.measuring import capacity_under_a_cap, measure
from cttH.simulators.factory.model import Plant
from cttH.simulators.factory.tables import build_tables
from cttH.simulators.factory.validation import validate
from cttH.summaries.control import NO_CALENDAR, Control
from cttH.summaries.draws import Followed
from cttH.summaries.jobs import Jobs

if TYPE_CHECKING:
    from cttH.simulators.factory.run import FactoryRun

_NEARLY = 0.99  # A simulated capacity is known no better.


class Factory:
    """A simulator of a factory in which products follow routes through groups of tools.

    Build one with `from_tables`, `from_toml` or `from_smt2020`, and pass it to `estimate`. Its
    throughput counts the lots of all products, and its cycle times come back by product. If there
    are more than 200 products, those with the fewest lots come back together, as "Other parts".

    Attributes:
        capacity: The start rate that fully loads the bottleneck, assuming full batches, or None if
            nothing queues. Under a cap on the work in process, it is found by simulation.
        bottleneck: The name of the group of tools or operators that sets the capacity.
        mix: Each product's share of the lots.
        raw_process_times: Each product's mean cycle time without waiting, setups or transport.
        period: The time after which the calendars repeat: a day, a week, or 0 with no calendar.
        not_modelled: What the data specify and the simulation leaves out.
        reading: Sentences on how a planner's tables were read, and on what was assumed.
        demand: Today's start rate, if those tables give it.

    Example:
        shop = cttH.Factory.from_tables("plant.xlsx", time_unit="hours")
        curves = cttH.estimate(shop, throughput=(0.6 * shop.capacity, 0.9 * shop.capacity))
    """

    def __init__(self, plant: Plant) -> None:
        validate(plant)
        self._plant = plant
        self._demands = demands(plant)
        tightest = min(self._demands, key=lambda each: each.capacity, default=None)
        limited = tightest if tightest and math.isfinite(tightest.capacity) else None
        self._limit = limited
        self.mix = {product.name: share for product, share in plant.mix}
        self.raw_process_times = {each.name: raw_process_time(plant, each) for each, _ in plant.mix}
        self.not_modelled = list(plant.not_modelled)
        self.reading, self.demand = [*plant.reading, *describing.pooling(plant)], plant.demand
        self.time_unit = plant.time_unit
        self.period = common_period(plant.calendars.in_use, plant.time_unit)
        self.throughput_unit = f"lots per {plant.time_unit.removesuffix('s')}"

    @cached_property
    def capacity(self) -> float | None:
        computed = self._limit.capacity if self._limit else None
        if self._plant.wip_cap is None:
            return computed
        return min(capacity_under_a_cap(self, self._plant.wip_cap, computed), computed or math.inf)

    @cached_property
    def bottleneck(self) -> str | None:
        computed = self._limit.capacity if self._limit else math.inf
        if (self.capacity or math.inf) < _NEARLY * computed:
            return f"the cap of {self._plant.wip_cap} lots"
        return self._limit.name if self._limit else None

    @classmethod
    def from_tables(
        cls,
        routing: Any,
        demand: Any = None,
        work_centres: Any = None,
        *,
        time_unit: str = "hours",
        data_unit: str | None = None,
        per: str | None = None,
        demand_period: str | None = None,
        calendar: str | Calendar | None = None,
        columns: Mapping[str, Any] | str | list[str] | None = None,
        where: Mapping[str, Any] | str | list[str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
        durations: str | None = None,
        encoding: str | None = None,
    ) -> "Factory":
        """Build a factory from a planner's tables. Its `reading` says how they were understood.

        Args:
            routing: The table of each part's operations, as a file or a data frame. It may also be
                a workbook or a folder that holds all the tables.
            demand: The table of quantities and lot sizes by part, or a list of orders.
            work_centres: The table of machine counts, shifts, availability and efficiency.
            time_unit: The unit of the results.
            data_unit: The unit of those times in the tables that name no unit.
            per: Whether a run time is for a "piece" or a "lot", where the tables do not say.
            demand_period: The time that the quantities are for, such as "year" or "13 weeks".
            calendar: The working hours of the work centres that have none of their own.
            columns: The tables' own headers by role, as {"run": "Std"} or "run=Std". Give a column
                the role "unused" to have it ignored.
            where: The rows to keep, as {"Plant": "1000"} or "Plant=1000".
            sheet: The sheet that holds the routing, if several could.
            decimal: The decimal mark, "." or ",", if the tables leave it open.
            date_order: "dmy", "mdy" or "ymd", if the tables leave it open.
            durations: Whether a cell such as 12:30 is "h:m" or "m:s".
            encoding: The encoding of text files.
        """
        from cttH.simulators.factory.erp import read_tables

        plant = read_tables(
            routing,
            demand,
            work_centres,
            time_unit=time_unit,
            data_unit=data_unit,
            per=per,
            demand_period=demand_period,
            calendar=calendar,
            columns=columns,
            where=where,
            sheet=sheet,
            decimal=decimal,
            date_order=date_order,
            durations=durations,
            encoding=encoding,
        )
        return cls(plant)

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> "Factory":
        """Build a factory from a TOML file in cttH's factory format."""
        from cttH.simulators.factory.factory_file import read_factory

        return cls(read_factory(Path(path)))

    @classmethod
    def from_smt2020(
        cls, folder: str | os.PathLike[str], dispatch: str | Mapping[str, str] | None = None
    ) -> "Factory":
        """Build a factory from one data set of the SMT2020 testbed, in days and lots per day.

        Args:
            folder: The folder that holds the data set's files.
            dispatch: A rule for all tool groups, or rules by group, in place of the data set's.
        """
        from cttH.simulators.factory.smt2020 import read_smt2020

        return cls(read_smt2020(Path(folder))).changed(dispatch=dispatch)

    def changed(
        self,
        tools: Mapping[str, int | str] | None = None,
        dispatch: str | Mapping[str, str] | None = None,
        mix: Mapping[str, float] | None = None,
        time_factors: Mapping[str, float] | None = None,
        *,
        wip_cap: int | None = None,
        lot_sizes: Mapping[str, Any] | None = None,
    ) -> "Factory":
        """Return a changed copy for a what-if. It uses the same random numbers as this factory.

        Args:
            tools: New counts by tool or operator group, or changes such as `{"etch": "+1"}`.
            dispatch: One dispatch rule for all tool groups, or rules by group.
            mix: Weights by product. Products that are left out are not released.
            time_factors: Factors to multiply the process times by, by tool group.
            wip_cap: The most lots inside at once, or 0 for no cap. Other orders wait outside.
            lot_sizes: The new number of pieces in a lot, by product. Each product keeps its share
                of the pieces, so its share of the lots changes.
        """
        plant = self._plant
        plant = plant if tools is None else changes.with_tools(plant, tools)
        plant = plant if dispatch is None else changes.with_dispatch(plant, dispatch)
        plant = plant if mix is None else changes.with_mix(plant, mix)
        plant = plant if time_factors is None else changes.with_time_factors(plant, time_factors)
        plant = plant if wip_cap is None else changes.with_wip_cap(plant, wip_cap)
        plant = plant if lot_sizes is None else changes.with_lot_sizes(plant, lot_sizes)
        return self if plant is self._plant else Factory(plant)

    def loads(self, throughput: float) -> list[Load]:
        """Each group's load at that start rate, computed from the data, the bottleneck first."""
        rate = checks.positive("throughput", throughput)
        return sorted((each.at(rate) for each in self._demands), key=lambda each: each.capacity)

    def simulated_loads(
        self, throughput: float, n_jobs: int | None = None, seed: int = 0
    ) -> list[Load]:
        """Each group's load at that start rate, measured in a simulation after its warm-up.

        A tool counts as busy while it holds any lot or is being set up.
        """
        rate = checks.positive("throughput", throughput)
        return measure(self, rate, n_jobs, seed).loads

    def shortest_run(self, throughput: float) -> int:
        """The fewest lots for a run that spans a few cycles of maintenance and of the calendars.

        A shorter run could look steady and not be.
        """
        calendars = self._plant.calendars.tools
        cycles = [
            outage.cycle / (calendars[group.name].share if group.name in calendars else 1)
            for group in self._plant.groups.values()
            for outage in group.outages
            if outage.kind != "pieces"
        ]
        return int(4 * throughput * max([*cycles, self._longest_passage]))

    @property
    def _longest_passage(self) -> float:
        """Roughly, on the clock and with no queues. It is at least one cycle of the calendars."""
        share = min((each.share for each in self._plant.calendars.in_use), default=1)
        return max(max(self.raw_process_times.values()) / share, self.period)

    def _at_mix(self, mix: Mapping[str, float]) -> "Factory":
        return self.changed(mix=mix)

    def _working_time(self, calendar: Calendar | None, clock: float) -> float:
        return calendar.working_time(clock, self.time_unit) if calendar else clock

    def __call__(
        self, throughput: float, n_jobs: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Simulate one run from an empty start, and return its cycle times by product.

        They are those of the completed lots, in release order.
        """
        chunks = [
            self._completed(each) if isinstance(each, Jobs) else each.by_product()
            for each in self.stream(throughput, n_jobs, rng)
            if not isinstance(each, Control)
        ]
        return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in self._reported}

    def _completed(self, jobs: Jobs) -> dict[str, Floats]:
        times, kept = jobs.finish - jobs.release, True if jobs.lost is None else ~jobs.lost
        return {name: times[kept & (jobs.product == name)] for name in self._reported}

    @cached_property
    def _reported(self) -> dict[str, list[str]]:
        """The products behind each name in the results."""
        pools, found = describing.pooled(self._plant), defaultdict(list)
        for name in self.mix:
            found[pools.get(name, name)].append(name)
        return dict(found)

    def stream(
        self, throughput: float, n_jobs: int, rng: np.random.Generator
    ) -> Iterator[Followed | Jobs | Control]:
        """Yield the run of `__call__` in chunks, which with calendars or scrap are `Jobs`."""
        rate, lots = checks.positive("throughput", throughput), checks.count("n_jobs", n_jobs, 1)
        run = self._shift(rate, rng)
        yield from filter(len, run.until_released(lots, lots))
        overloaded = rate >= (self.capacity or math.inf)
        patience = 0 if overloaded else 10_000 + int(100 * rate * self._longest_passage)
        yield from filter(len, run.until_finished(lots, 2 * lots + patience))
        if not self.period:
            yield NO_CALENDAR

    @property
    def fingerprint(self) -> str:
        calendars = ascii(self._plant.calendars) if self.period else ""
        additions = "".join(map(ascii, self._plant.additions))
        return hashlib.sha256((ascii(self._plant) + calendars + additions).encode()).hexdigest()

    def __repr__(self) -> str:
        groups = self._plant.groups.values()
        lines = [
            f"Factory of {sum(group.count for group in groups):,} tools in {len(groups)} groups, "
            f"making {', '.join(self.mix)}"
        ]
        if self.capacity:
            lines.append(
                f"capacity {self.capacity:.4g} {self.throughput_unit}, at {self.bottleneck}"
            )
        return "\n  ".join(lines + [f"not modelled: {text}" for text in self.not_modelled])

    def __getstate__(self) -> dict[str, object]:
        """Include the tables and the capacity, so that no worker has to work them out again."""
        return vars(self) | {"_tables": self._tables, "capacity": self.capacity}

    @cached_property
    def _tables(self) -> Fab:
        return build_tables(self._plant)

    def _shift(self, throughput: float, rng: np.random.Generator) -> "FactoryRun":
        from cttH.simulators.factory.run import FactoryRun

        return FactoryRun(self._plant, self._tables, self._demands, throughput, rng)
