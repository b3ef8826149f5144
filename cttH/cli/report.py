"""`ctth report`."""

from pathlib import Path
from typing import Annotated

import typer

from cttH.cli import options
from cttH.cli.output import say
from cttH.cli.plans import is_surface
from cttH.cli.quote import open_result
from cttH.common.errors import InputError


def report(
    path: options.CurvesPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="[default: report.html beside CURVES]"),
    ] = None,
    product: options.Product = None,
    method: options.Method = None,
) -> None:
    """Write an interactive HTML report that works offline."""
    result = open_result(path, product, method)
    if product is not None and is_surface(result):
        raise InputError("A surface's report shows every product, so it takes no --product.")
    output = output or (path if path.is_dir() else path.parent) / "report.html"
    output = output / "report.html" if output.is_dir() else output
    if output.resolve() in (
        path.resolve(),
        *((path / name).resolve() for name in ("curves.json", "surface.json")),
    ):
        raise InputError(f"The report would replace {output}. Choose another --output.")
    result.report(output)
    say(f"The report is {output}.")
