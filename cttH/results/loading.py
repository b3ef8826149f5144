"""Opening a saved result, and making sure that it gives answers."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from cttH.answers.answers import Answers
from cttH.answers.findings import Findings
from cttH.answers.quotes import with_products
from cttH.common.errors import InputError
from cttH.files.dataclass_json import from_record
from cttH.results.bands import Bands, Corners
from cttH.results.curves import curves_of
from cttH.results.formats import CURVES_FORMAT, SURFACE_FORMAT, read_result


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved result, and return it as the `Curves`, `Bands` or `Surface` that it was.

    `path` is a file that `save` wrote, or a results folder of the `ctth` command, as in
    `load("results/small-fab")`. If a folder holds both curves and a surface, the newer is opened.
    Loading runs no simulation. A file that is missing or damaged raises `InputError`.
    """
    path = _result_file(Path(path))
    record = read_result(path)
    try:
        if record["format"] == CURVES_FORMAT:
            return curves_of(_tried_out(from_record(Findings, record)), record["product"])
        if record["format"] == SURFACE_FORMAT:
            return _surface(record)
        corners = from_record(Corners, record)
        for each in filter(None, [corners.best, corners.worst]):
            _tried_out(each)
        bands = Bands(corners, record["product"])
        bands.ranking()
        return bands
    except (ArithmeticError, LookupError, StopIteration, TypeError, ValueError) as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path} is damaged ({detail}). Restore it from a copy, or run the study again."
        ) from None


def _result_file(path: Path) -> Path:
    """A folder that has held both kinds of result stands for the newer one."""
    if not os.path.isdir(path):
        return path
    present = [
        each for each in (path / "curves.json", path / "surface.json") if os.path.isfile(each)
    ]
    return max(present, key=os.path.getmtime, default=path / "curves.json")


def _surface(record: dict[str, Any]) -> Any:
    from cttH.mixes.model import SurfaceFindings
    from cttH.mixes.section import section
    from cttH.results.surface import Surface

    findings = from_record(SurfaceFindings, record)
    _tried_out(section(findings, findings.space.region.centre))
    return Surface(findings)


def _tried_out(findings: Findings) -> Findings:
    if findings.past or not findings.series:
        for each in with_products(curves_of(findings)):
            if np.isnan([each.today(0.9), each.today(0.9, 1, cautious=True)]).any():
                raise ValueError("its quotes give no numbers")
    for series in findings.series:
        curves = Answers(findings, series.product)
        answers = curves.interval(curves.throughput_range, curves.quantile_range)
        endless = np.isinf(answers).any() and series.model.losses is None
        if endless or np.isnan([*answers, curves.mean(curves.throughput_range)]).any():
            raise ValueError("its curves give no numbers")
    return findings
