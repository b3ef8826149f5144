"""`ctth run`."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cttH.cli import options
from cttH.cli.output import NOT_CONVERGED


def run(
    design: Annotated[Path, typer.Argument(metavar="DESIGN", help="A TOML design.")],
    output: options.Folder = None,
    precision: options.Precision = None,
    method: options.Method = None,
    seed: Annotated[int | None, typer.Option(help="In place of the design's seed.")] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes to simulate on.")] = None,
    max_jobs: Annotated[float | None, typer.Option(metavar="JOBS", help="A budget.")] = None,
    as_json: options.Json = False,
) -> None:
    """Simulate a design until its curves meet the precision."""
    from cttH.cli.results import print_results, write_results
    from cttH.estimating import estimate
    from cttH.files.designs import read_design
    from cttH.files.toml import blaming
    from cttH.files.writing import check_writable

    folder = output or Path("results", design.stem)
    check_writable(folder)
    given: dict[str, Any] = {
        "precision": precision,
        "method": method,
        "seed": seed,
        "workers": workers,
        "max_jobs": max_jobs,
    }
    # What a model prints must not get into the results.
    with contextlib.redirect_stdout(sys.stderr):
        read = read_design(design)
        settings = read.settings | {key: value for key, value in given.items() if value is not None}
        with blaming(design):
            curves = estimate(read.simulate, **settings, progress=True)
    write_results(curves, folder)
    print_results(curves, folder, as_json)
    if not curves.converged:
        raise typer.Exit(NOT_CONVERGED)
