"""`ctth run`."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.brevity import few_progress_lines
from cttH.cli.loads import capacity_line
from cttH.cli.output import NOT_CONVERGED, say
from cttH.cli.pictures import pictures_last
from cttH.cli.process import cluster, ending_cleanly, output_kept_clean
from cttH.cli.sources import Source, taking_a_source
from cttH.cli.tuning import skip_the_last_collection
from cttH.common.errors import Error, InputError

if TYPE_CHECKING:
    from cttH.designs.design import Design
    from cttH.results.comparison import Scenario


@taking_a_source
def run(
    source: Source,
    output: options.Folder = None,
    rates: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="Tables: the start rates to study."),
    ] = None,
    precision: options.Precision = None,
    method: options.Method = None,
    seed: Annotated[int | None, typer.Option(help="In place of the design's seed.")] = None,
    max_jobs: Annotated[float | None, typer.Option(metavar="JOBS", help="A budget.")] = None,
    max_time: Annotated[float | None, typer.Option(metavar="SECONDS", help="A time limit.")] = None,
    period: options.Period = None,
    lost: options.Lost = None,
    run_overhead: options.RunOverhead = None,
    workers: Annotated[int | None, typer.Option(help="Local processes to simulate on.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to simulate on.")
    ] = None,
    batch: Annotated[int | None, typer.Option(help="The fewest runs in a stage.")] = None,
    store: Annotated[
        Path | None, typer.Option(help="Where runs are kept.  [default: in the results folder]")
    ] = None,
    no_store: Annotated[bool, typer.Option("--no-store", help="Keep no runs.")] = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Set the stored runs aside.")] = False,
    as_json: options.Json = False,
    details: options.Details = False,
) -> None:
    """Simulate a design or a planner's tables to the precision. Run it again to resume."""
    from cttH.cli import uncertainty
    from cttH.designs.design import TransportDesign
    from cttH.files.toml import blaming
    from cttH.files.writing import check_writable
    from cttH.simulators.factory.factory import Factory
    from cttH.simulators.queue import Queue
    from cttH.store.database import set_aside
    from cttH.studies.factories import todays_demand

    if rates is not None:
        source = replace(source, table_options=source.table_options | {"throughput": list(rates)})
    path, folder = source.path, output or Path("results", source.name)
    check_writable(folder)
    flags = {"precision": precision, "method": method, "seed": seed, "max_jobs": max_jobs}
    flags |= {"workers": workers, "batch": batch, "max_time": max_time}
    flags |= {"period": period, "lost": lost, "run_overhead": run_overhead}
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    with output_kept_clean():
        design = source.read()
    if isinstance(design, TransportDesign):
        if given.keys() - {"seed"} or scheduler:
            raise InputError("Of a study's options, a [transport] design takes only --seed.")
        with blaming(path):
            responses = design.transport.simulate(**design.settings | given)
        with pictures_last(folder) as pictures:
            return uncertainty.finish_transport(responses, design.title, folder, pictures, as_json)

    if isinstance(design.simulate, Factory | Queue):
        skip_the_last_collection()
    if "mix" in design.settings and method is not None:
        raise InputError("A design with a mix takes no --method.")
    several = design.inputs or design.what_ifs
    store = None if no_store else store or folder / ("studies" if several else "study.sqlite")
    if fresh and store is not None and (old := set_aside(store)):
        say(f"The earlier runs are now in {old}.")
    if store is not None and store.exists():
        say(f"Building on the runs in {store}.")
    if getattr(design.simulate, "bottleneck", None) and "mix" not in design.settings:
        say(capacity_line(design.simulate, todays_demand(design.simulate)))
    settings = design.settings | given | {"store": store, "progress": True}
    scenarios: dict[str, Scenario] = {}
    with ExitStack() as stack:
        if not details:
            stack.enter_context(few_progress_lines())
        for context in (output_kept_clean(), ending_cleanly(store), blaming(path)):
            stack.enter_context(context)
        if scheduler is not None:
            settings |= {"executor": stack.enter_context(cluster(scheduler)), "workers": workers}
        try:
            result = _study(design, settings, scenarios)
        except KeyboardInterrupt as stop:
            _keep_what_is_finished(design, stop, scenarios, folder)
            raise
    _finish(design, result, folder, as_json, details)
    if not all(each.converged for each in (result.values() if design.what_ifs else [result])):
        raise typer.Exit(NOT_CONVERGED)


def _finish(
    design: "Design", result: Any, folder: Path, as_json: bool, details: bool = False
) -> None:
    from cttH.cli import plans, results, uncertainty, what_ifs

    with pictures_last(folder) as pictures:
        if design.inputs:
            uncertainty.finish_bands(result, folder, pictures, as_json)
        elif design.what_ifs:
            what_ifs.finish_scenarios(
                result, design, design.what_ifs, folder, pictures, as_json, details
            )
        elif "mix" in design.settings:
            plans.finish_surface(result, folder, pictures, as_json, details)
        else:
            results.write_results(result, folder, pictures)
            results.print_results(result, folder, as_json, details)


def _keep_what_is_finished(
    design: "Design", stop: KeyboardInterrupt, scenarios: dict[str, "Scenario"], folder: Path
) -> None:
    """Half of a band is no result, and a study may have too few runs for one."""
    result: Any = scenarios
    if not (design.what_ifs or design.inputs):
        with suppress(Error):
            so_far = getattr(stop, "surface" if "mix" in design.settings else "curves", None)
            result = so_far if so_far is None else _signed(design, so_far)
    if result in (None, {}):
        return
    # The results of an earlier run may be complete, so these do not replace them.
    if (folder / "report.html").exists():
        folder /= "interrupted"
    with suppress(OSError):  # The terminal may be gone.
        try:
            _finish(design, result, folder, as_json=False)
        except Error as error:
            say(f"The results so far are not all written. {error}")


def _signed(design: "Design", result: Any) -> Any:
    return type(result)(design.signed(result._findings))


def _study(design: "Design", settings: dict[str, Any], scenarios: dict[str, "Scenario"]) -> Any:
    """What-ifs go into `scenarios` one by one, where they outlive an interruption."""
    from cttH.cli.what_ifs import study_scenarios
    from cttH.intervals.corners import estimate_bands
    from cttH.results.bands import Bands
    from cttH.studies.estimating import estimate

    signed = design.signed
    if design.what_ifs:
        for name, scenario in study_scenarios(design, design.what_ifs, settings):
            scenarios[name] = scenario
        return scenarios
    if "mix" in settings:
        from cttH.studies.surfaces import estimate_surface

        return _signed(design, estimate_surface(design.simulate, **settings))
    if not design.inputs:
        return _signed(design, estimate(design.simulate, **settings))
    say(f"Screening {len(design.inputs)} input(s), then studying the best and the worst case.")
    # A capacity in the design holds for the middle of the intervals only.
    settings = settings | {"capacity": None, "monotone": design.monotone}
    corners = estimate_bands(design.build, design.inputs, **settings)._corners
    return Bands(
        replace(corners, best=signed(corners.best), worst=corners.worst and signed(corners.worst))
    )
