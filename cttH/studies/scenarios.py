"""Studying scenarios one after another, on one budget, each as far as it has a steady state."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError, NoSteadyStateError
from cttH.results.comparison import Scenario
from cttH.results.curves import Curves
from cttH.sequential.model_checks.overload import OVERLOADED
from cttH.sequential.point import Point
from cttH.sequential.stages import Run
from cttH.studies.ledger import Ledger
from cttH.studies.loop import run_study
from cttH.studies.settings import Settings
from cttH.studies.stopwatch import Stopwatch
from cttH.studies.workers import Runner

BUSIEST = 0.95
"""A range that reaches past this share of a scenario's capacity is cut short."""
_CUT_AT = (0.9, 0.95, 0.98)  # of capacity: the first that leaves some of the range
_PROBE_JOBS = 2**16


@dataclass(frozen=True)
class _Overload:
    """What the runs of a study showed, whose cycle times kept growing."""

    throughput: float  # the lowest at which they did
    capacity: float  # a rough one, from how fast they grew
    proven: bool  # the runs were long enough to rule out a factory that is only slow to fill

    @classmethod
    def among(cls, points: Sequence[Point], proven: bool) -> "_Overload":
        growing = [each for each in points if not each.is_empty and each.memory.growing]
        if not growing:
            return cls(points[-1].throughput, points[-1].throughput, proven)
        # Each job waits longer than the last by the gap between finishes less that between starts.
        busiest = growing[-1]
        extra_gap = busiest.memory.rise / (busiest.memory.run_length / 2)
        return cls(growing[0].throughput, 1 / (1 / busiest.throughput + extra_gap), proven)


def range_within(low: float, high: float, capacity: float) -> tuple[float, float] | None:
    """The part of a range that is far enough below capacity to be studied, if there is one."""
    tops = (float(f"{share * capacity:.4g}") for share in _CUT_AT)
    return next(((low, top) for top in tops if 1.01 * low < top < high), None)


class ScenarioStudies:
    """Each study may take an equal share of what is left of `max_jobs` and `max_time`.

    All have the seed of the first, and so share their random numbers.
    """

    def __init__(self, settings: Mapping[str, Any], count: int) -> None:
        self._settings, self._to_come = dict(settings), count
        self._jobs_left, self._seconds = inf, inf
        if settings["max_jobs"] is not None:
            self._jobs_left = checks.count("max_jobs", settings["max_jobs"], 1)
        if settings["max_time"] is not None:
            self._seconds = checks.positive("max_time", settings["max_time"])
        self._watch = Stopwatch(None)

    def study(
        self, name: str, simulate: Any, own: Mapping[str, Any], lots: float = 1.0
    ) -> Scenario:
        """`own` are the settings in which it differs. An overloaded range is ended lower.

        It starts so many `lots` for each of the baseline's, which are those that its note counts.
        """
        (low, high), note = own["throughput"], ""
        sharing, self._to_come = self._to_come, self._to_come - 1
        while True:
            arguments = {**self._settings, **own, "throughput": (low, high)}
            found = self._within_a_share(simulate, arguments, sharing)
            if isinstance(found, Curves):
                return Scenario(found, note, overloaded=bool(note))
            if isinstance(found, str):
                why = f"{name} was not studied{' further' * bool(note)}, since {found} ran out."
                return Scenario(None, f"{note} {why}".strip(), bool(note), decided=False)
            note = (
                f"{name} {'is' if found.proven else 'looks'} overloaded at start rate "
                f"{found.throughput / lots:g}: its cycle times keep growing"
                f"{'' if found.proven else ', in runs that the budget kept short'}."
            )
            lower = range_within(low, high, min(found.capacity, high))
            if lower is None and found.throughput <= 1.02 * low:
                return Scenario(None, note, overloaded=True, decided=found.proven)
            # The rough capacity alone never rules out a start rate whose runs did not grow.
            high = lower[1] if lower else (low + found.throughput) / 2

    def _within_a_share(
        self, simulate: Any, arguments: dict[str, Any], sharing: int
    ) -> Curves | _Overload | str:
        """A string names the limit that leaves too little for a study."""
        settings = Settings.among(arguments, simulate)
        if self._jobs_left < inf:
            share = {"max_jobs": int(self._jobs_left // sharing)}
            try:
                settings = Settings.among(arguments | share, simulate)
            except InputError:
                return "max_jobs"
        seconds = (self._seconds - self._watch.elapsed) / sharing
        if seconds <= 0:
            return "max_time"
        watch = Stopwatch(seconds if seconds < inf else None)
        workers, executor = arguments["workers"], arguments.get("executor")
        runner = Runner(simulate, workers, executor, settings.goal.time_unit)
        try:
            ledger = Ledger(settings, arguments["store"], simulate, runner)
        except NoSteadyStateError:
            return _Overload.among(self._probes(settings, runner), proven=True)
        self._settings["seed"] = ledger.seed
        with contextlib.closing(ledger):
            try:
                run_study(ledger, runner, watch, arguments["progress"])
            except NoSteadyStateError:
                return _Overload.among(ledger.stages.points, proven=True)
            finally:
                self._jobs_left -= sum(point.jobs for point in ledger.stages.points)
            if ledger.stages.stopped == OVERLOADED:
                return _Overload.among(ledger.stages.points, proven=False)
            return ledger.curves()

    def _probes(self, settings: Settings, runner: Runner) -> list[Point]:
        """A run at each end, where stored runs prove an overload before a study can begin."""
        limits = settings.limits
        length = limits.run_length or min(_PROBE_JOBS, (limits.max_jobs or 8 * _PROBE_JOBS) // 4)
        runs = [Run(rate, length, 1, limits.period or None) for rate in limits.throughput_range]
        points = [Point([settings.as_used(runner.make_one(run))], settings.goal) for run in runs]
        self._jobs_left -= sum(point.jobs for point in points)
        return points
