"""Make one run, and reduce whatever the simulator returns to a summary."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.errors import Error, SimulationError
from cttH.common.wording import shares_of
from cttH.sequential.stages import Run
from cttH.simulators.mixed import at_mix
from cttH.simulators.output import Frame, UnusableOutputError, pieces
from cttH.simulators.programs import GivenUpError, is_given_up
from cttH.summaries.checked_draws import checked_draws
from cttH.summaries.control import NO_CALENDAR, Control
from cttH.summaries.draw_log import DrawLog
from cttH.summaries.draws import Draw, DrawSums, Followed
from cttH.summaries.generators import log_of
from cttH.summaries.jobs import Jobs, OrderedJobs, SimulatedJobs, in_release_order
from cttH.summaries.logged import pace_of, replication_of
from cttH.summaries.streaming import InvalidTimesError, SegmentSummariser, Summariser, equal_edges
from cttH.summaries.summary import MOST_PRODUCTS, Replication, overlaid

Simulator = Callable[[float, int, np.random.Generator], Any]


def replicate(
    simulate: Simulator, run: Run, time_unit: str = "", rng: np.random.Generator | None = None
) -> Replication:
    """A simulator's `stream`, where it has one, gives the same run in more detail.

    `rng` is the run's generator, for a caller that has used it or wants to look at it.
    """
    where = f"at throughput {run.throughput:g}, with {run.n_jobs:,} jobs and seed {run.seed}"
    try:
        if run.mix:
            where = f"for the mix {shares_of(dict(run.mix))}, {where}"
            simulate = at_mix(simulate, dict(run.mix))
        produce = getattr(simulate, "stream", simulate)
        rng = rng or replace(run).rng()  # A copy, so that the study does not hold on to the draws.
        return _reduced(produce(run.throughput, run.n_jobs, rng), run, time_unit, log_of(rng))
    except InvalidTimesError as error:
        remedy = error.remedy if isinstance(error, UnusableOutputError) else ""
        raise SimulationError(f"The simulator returned {error} {where}.{remedy}") from None
    except Error as error:
        raise type(error)(f"{error} This happened {where}.".replace("\n This", "\nThis")) from error
    except (Exception, SystemExit) as error:
        raise SimulationError(
            f"The simulator raised {type(error).__name__} {where}: {error}"
        ) from error


def _reduced(output: Any, run: Run, time_unit: str, log: DrawLog | None) -> Replication:
    controls: list[Control] = []
    clocked: list[Any] = []
    bare, followed = _BareTimes(run), None
    for piece in pieces(output):
        if is_given_up.get()():
            raise GivenUpError
        if isinstance(piece, Control):
            controls.append(piece)
        elif isinstance(piece, Followed) and run.period:
            bare.add(dict(piece.by_product().items()) or {None: piece.times})
        elif isinstance(piece, Followed):
            followed = followed or _FollowedRun(piece)
            followed.add(piece)
        elif isinstance(piece, Jobs | Frame | OrderedJobs):
            clocked.append(piece)
        else:
            bare.add(piece)
    if len({type(each) for each in clocked}) + bare.filled + bool(followed) > 1:
        raise InvalidTimesError("chunks of different kinds")
    if followed:
        made = followed.replication(run.throughput)
    else:
        made = _with_clock(clocked, run, time_unit, log) if clocked else bare.replication()
    deviations = {str(each.name): _deviation(each) for each in controls if each != NO_CALENDAR}
    return replace(
        made,
        controls=deviations,
        seed=run.seed,
        jobs_asked=run.n_jobs,
        no_calendar=NO_CALENDAR in controls,
        mix=run.mix,
    )


def _with_clock(chunks: list[Any], run: Run, time_unit: str, log: DrawLog | None) -> Replication:
    jobs = chunks[0]
    if isinstance(jobs, Jobs):
        jobs = in_release_order(chunks)
    elif isinstance(jobs, Frame):
        from cttH.logs.single_run import read_chunks

        jobs = read_chunks([each.rows for each in chunks], time_unit)
    if not len(jobs.time_inside):
        raise InvalidTimesError("no jobs")
    if jobs.released_at is None and jobs.lost is None:
        bare = _BareTimes(run)
        bare.add(jobs.by_product())
        made = bare.replication()
    else:
        draws = partial(checked_draws, jobs, throughput=run.throughput, log=log)
        if isinstance(chunks[0], SimulatedJobs):
            draws = partial(_own_draws, chunks)
        made = replication_of(jobs, run.throughput, run.period, draws=draws)
        made = replace(made, pace=pace_of(jobs, logged=jobs is chunks[0]))
    return replace(made, read_in=time_unit) if getattr(jobs, "has_own_unit", False) else made


def _own_draws(chunks: list[SimulatedJobs], edges: Integers) -> dict[str, Draw]:
    sums = {name: DrawSums(edges) for name in chunks[0].own_draws}
    for chunk in chunks:
        for name, each in sums.items():
            each.add(*chunk.own_draws[name])
    return {name: each.draw() for name, each in sums.items()}


class _BareTimes:
    """Cycle times with no clock. They are summarised as they come, unless a period cuts them."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._summarisers: dict[str | None, Summariser] = defaultdict(Summariser)
        self._held: dict[str | None, list[Floats]] = defaultdict(list)

    @property
    def filled(self) -> bool:
        return bool(self._summarisers or self._held)

    def add(self, times: Mapping[str | None, Floats]) -> None:
        for name, values in times.items():
            if values.size and self._run.period:
                self._held[name].append(values.copy())
            elif values.size:
                self._summarisers[name].add(values)
        names = self._summarisers or self._held
        if len(names) > MOST_PRODUCTS:
            raise InvalidTimesError(f"more products than the limit of {MOST_PRODUCTS}")
        if None in names and len(names) > 1:
            raise InvalidTimesError("some cycle times by product and some with no product")

    def replication(self) -> Replication:
        if not self.filled:
            raise InvalidTimesError("no cycle times")
        if self._held:
            return self._on_an_even_clock()
        names = sorted(self._summarisers, key=str)
        summaries = {name: self._summarisers[name].summary() for name in names}
        products = {name: each for name, each in summaries.items() if name is not None}
        return Replication(self._run.throughput, overlaid(list(summaries.values())), products)

    def _on_an_even_clock(self) -> Replication:
        """Each product's jobs are taken to be spread evenly over the time that the run took."""
        names = sorted(self._held, key=str)
        times = [np.concatenate(self._held[name]) for name in names]
        counts = [len(each) for each in times]
        duration = sum(counts) / self._run.throughput
        release = np.concatenate([np.arange(count) * (duration / count) for count in counts])
        order = np.argsort(release, kind="stable")
        codes = None if names == [None] else np.repeat(np.arange(len(names)), counts)[order]
        jobs = OrderedJobs(
            np.concatenate(times)[order],
            np.asarray(release[order], float),
            None,
            codes,
            tuple(map(str, names)),
            False,
        )
        return replication_of(jobs, self._run.throughput, self._run.period)


class _FollowedRun:
    """A built-in simulator's chunks, summarised as they come."""

    def __init__(self, first: Followed) -> None:
        edges = equal_edges(first.total)
        self._names = first.products
        self._parts = [SegmentSummariser(edges) for _ in self._names or [None]]
        self._draws = {name: DrawSums(edges) for name in first.draws}

    def add(self, chunk: Followed) -> None:
        for code, part in enumerate(self._parts):
            part.add(chunk.times, np.asarray(chunk.codes == code) if self._names else None)
        for name, sums in self._draws.items():
            sums.add(*chunk.draws[name])

    def replication(self, throughput: float) -> Replication:
        summaries = [part.summary() for part in self._parts]
        named = sorted(zip(self._names, summaries, strict=False), key=lambda each: each[0])
        products = {name: each for name, each in named if each.jobs.any()}
        draws = {name: sums.draw() for name, sums in self._draws.items()}
        overall = overlaid(list(products.values()) or summaries)
        return Replication(throughput, overall, products, draws=draws)


def _deviation(control: Control) -> float:
    deviation = float(control.observed) - float(control.expected)
    if not math.isfinite(deviation):
        raise InvalidTimesError(f"a control {control.name!r} that is not a finite number")
    return deviation
