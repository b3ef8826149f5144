"""From a simulator with a product mix to a surface."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

from cttH.common.errors import InputError, suggestion
from cttH.metamodel.history import Stage
from cttH.mixes import doubts
from cttH.mixes.model import SurfaceFindings
from cttH.mixes.places import Space
from cttH.mixes.planner import MixPlanner
from cttH.mixes.region import checked_region
from cttH.results.surface import Surface
from cttH.studies.direct_runs import DirectRuns
from cttH.studies.ledger import Ledger
from cttH.studies.loop import run_study
from cttH.studies.settings import Settings
from cttH.studies.station_loads import stations_of
from cttH.studies.stopwatch import Stopwatch
from cttH.studies.workers import Runner

_UNCHECKED = (
    "The surface holds no fingerprint of its model, so cttH cannot check that the design has the "
    "same model. A surface that is made by ctth run does hold one."
)


def estimate_surface(
    simulate: Any,
    mix: Mapping[str, Any],
    utilization: tuple[float, float] = (0.6, 0.9),
    quantiles: tuple[float, float] = (0.85, 0.95),
    precision: float = 0.05,
    *,
    loads: Any = None,
    capacity: Callable[[dict[str, float]], float] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    max_jobs: int | None = None,
    store: str | os.PathLike[str] | None = None,
    batch: int | None = None,
    progress: bool | Callable[[Stage], None] | None = None,
    products: Iterable[str] | None = None,
    run_length: int | None = None,
    warm_up: int | None = None,
    controls: bool = True,
    time_unit: str = "",
    throughput_unit: str = "",
    period: float | None = None,
    lost: str = "late",
    max_time: float | None = None,
    run_overhead: int = 0,
) -> Surface:
    """Simulate until every product's lead times meet the precision, for every mix within bounds.

    Where `estimate` gives curves for one product mix, this gives a surface over many mixes.

    Args:
        simulate: A `Factory`, a `Command`, or your own function `simulate(throughput, n_jobs, rng,
            mix)`, where `mix` maps each product to its share of the starts. The function returns a
            mapping from products to cycle times, or `Jobs` with products.
        mix: A mapping from each of two to ten products to the bounds (low, high) on its share.
        utilization: The range (low, high) of start rates, as shares of each mix's own capacity.
        quantiles: The range (low, high) of quantiles to study, as fractions.
        precision: The study stops when two standard errors are at most this share of the estimate.
        loads: For each station, the time that a job of each product takes of its capacity. cttH
            needs this to work out the capacity of a mix. It is a mapping, a data frame or the path
            of a table. A `Factory` knows its own loads.
        capacity: A function from a mix to its capacity, to give in place of `loads`.

    The other arguments mean what they do in `estimate`.

    Returns:
        The `Surface`. Its `at(mix)` gives the curves of one mix, and its `best_plan` gives the
        starts that earn most while they keep your promises.

    Raises:
        KeyboardInterrupt: After Ctrl-C. Its attribute `surface` holds the surface so far.

    Example:
        surface = cttH.estimate_surface(factory, mix={"A": (0.2, 0.8), "B": (0.2, 0.8)}, seed=1)
        curves = surface.at({"A": 0.3, "B": 0.7})
    """
    arguments = locals()
    space, central, notes = space_of(simulate, arguments)
    settings = Settings.among(arguments | central, simulate)
    goal, region = settings.goal, space.region
    for name in set(goal.products or ()) - set(region.products):
        hint = suggestion(name, region.products)
        raise InputError(f"products names {name!r}, which is not in the mix. {hint}")

    runner, watch = Runner(simulate, workers, executor, goal.time_unit), Stopwatch(max_time)
    planner = MixPlanner(goal, settings.limits, space)
    fingerprint = _fingerprint(simulate)

    def surface_so_far() -> Surface:
        findings = replace(_findings(ledger, planner, notes), fingerprint=fingerprint)
        return Surface(findings, DirectRuns(simulate, workers, settings, findings))

    with contextlib.closing(
        Ledger(settings, store, simulate, runner, mix_planner=planner)
    ) as ledger:
        try:
            run_study(ledger, runner, watch, progress)
        except KeyboardInterrupt as error:
            stop = SurfaceInterrupted(ledger, surface_so_far)
            raise stop.with_traceback(error.__traceback__) from None
    return surface_so_far()


class SurfaceInterrupted(KeyboardInterrupt):
    """Ctrl-C during a study over mixes."""

    def __init__(self, ledger: Ledger, surface_so_far: Callable[[], Surface]) -> None:
        super().__init__("To get the surface so far: import sys; surface = sys.last_value.surface")
        self._ledger, self._surface_so_far = ledger, surface_so_far

    @cached_property
    def surface(self) -> Surface:
        """It is fitted only when asked for, so that Ctrl-C itself is quick."""
        self._ledger.stages.end_stage()
        return self._surface_so_far()

    def __reduce__(self) -> tuple[Any, ...]:
        return KeyboardInterrupt, ()


def space_of(
    simulate: Any, arguments: Mapping[str, Any]
) -> tuple[Space, dict[str, Any], list[str]]:
    """The space to study, the capacity and start rates of its central mix, and notes on loads."""
    region = checked_region(arguments["mix"], arguments["utilization"])
    loads, unit = arguments["loads"], arguments.get("time_unit") or ""
    stations, notes = stations_of(simulate, loads, arguments["capacity"], region, unit)
    capacity = float(stations.capacity(region.centre[None])[0])
    ends = [float(f"{share * capacity:.9g}") for share in region.utilization]
    return Space.of(region, stations), {"capacity": capacity, "throughput": ends}, notes


def with_simulator(surface: Surface, simulate: Any, arguments: Mapping[str, Any]) -> Surface:
    """A saved surface that can confirm its plans again. Another model's simulator is refused."""
    findings = surface._findings
    origin = findings.origin
    if findings.fingerprint:
        same = findings.fingerprint == _fingerprint(simulate)
    else:
        # A surface from a design file still describes its simulator, though not in every detail.
        same = not origin.design or repr(simulate)[:2000] == origin.source
        findings = replace(findings, warnings=[*findings.warnings, _UNCHECKED])
    if not same:
        raise InputError(
            "Its model is not the one that the surface was made from, or has changed since, so "
            "its runs can confirm nothing. Give the surface's own design, or run this one first. "
            f"The surface's runs came from {' '.join(origin.source.split())}."
        )
    settings = Settings.among({**arguments, **space_of(simulate, arguments)[1]}, simulate)
    return Surface(findings, DirectRuns(simulate, arguments["workers"], settings, findings))


def _fingerprint(simulate: Any) -> str:
    """A Python function has none that the same function in a design file would match."""
    if not hasattr(simulate, "_at_mix"):
        return ""
    return hashlib.sha256(simulate.fingerprint.encode(errors="replace")).hexdigest()


def _findings(ledger: Ledger, planner: MixPlanner, notes: list[str]) -> SurfaceFindings:
    stages = ledger.stages
    begun = any(not point.is_empty and point.evidence() for point in stages.points)
    if not begun or not (analysis := planner.analysis(stages.points)).has_sheet(None):
        raise InputError(f"There are too few jobs for a surface. {stages.stopped}")
    products = analysis.space.region.products
    sheets = [analysis.sheet(name) for name in [None, *products] if analysis.has_sheet(name)]
    complaints = doubts.complaints(stages.points, ledger.goal)
    lacking = [
        f"Product {name!r} has too few jobs for a surface."
        for name in products
        if not analysis.has_sheet(name)
    ]
    warnings = [*ledger.notes, *notes, *stages.warnings(), *complaints, *lacking]
    central = ("throughput_range", "shortest_runs")
    settings = {name: each for name, each in ledger.origin.settings.items() if name not in central}
    return SurfaceFindings(
        ledger.goal,
        analysis.space,
        analysis.design,
        sheets,
        not (stages.stopped or complaints),
        [
            *warnings,
            *doubts.losses(analysis.points, ledger.goal),
            *dict.fromkeys(analysis.warnings),
        ],
        stages.jobs,
        ledger.seed,
        stages.history,
        replace(ledger.origin, settings=settings, demand=None, mix=None, pieces=None),
    )
