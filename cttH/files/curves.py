"""Curves as JSON. The file holds the fitted curves, so opening it fits nothing again."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cttH.errors import InputError
from cttH.files.records import from_record, to_record
from cttH.files.writing import write_atomically
from cttH.metamodel.curves import Curves
from cttH.metamodel.findings import Findings

if TYPE_CHECKING:
    from cttH.intervals.bands import Corners

FORMAT = "ctth-curves"
BANDS_FORMAT = "ctth-bands"
VERSION = 1
LARGEST_FILE = 500_000_000  # bytes


def write_curves(path: str | os.PathLike[str], findings: Findings, product: str | None) -> None:
    _write(path, FORMAT, {"product": product, **to_record(findings)})


def write_bands(path: str | os.PathLike[str], corners: "Corners", product: str | None) -> None:
    _write(path, BANDS_FORMAT, {"product": product, **to_record(corners)})


def _write(path: str | os.PathLike[str], kind: str, content: dict[str, Any]) -> None:
    record = {"format": kind, "version": VERSION, **content}
    write_atomically(path, json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Open the `Curves` or `Bands` that their `save` wrote, or a results folder of `ctth`."""
    path = Path(path, "curves.json") if os.path.isdir(path) else Path(path)
    record = _read(path)
    try:
        if record["format"] == FORMAT:
            return Curves(_tried_out(from_record(Findings, record)), record["product"])
        from cttH.intervals.bands import Bands, Corners

        corners = from_record(Corners, record)
        for findings in filter(None, [corners.best, corners.worst]):
            _tried_out(findings)
        bands = Bands(corners, record["product"])
        bands.ranking()
        return bands
    except (ArithmeticError, LookupError, StopIteration, TypeError, ValueError) as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path} is damaged ({detail}). Restore it from a copy, or run the study again."
        ) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is over the {LARGEST_FILE // 10**6} MB limit for curves.")
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {(error.strerror or str(error)).lower()}.") from None
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        record = None
        if b'"ctth-' in text[:100]:
            raise InputError(
                f"{path} is damaged or cut short. Restore it from a copy, or run the study again."
            ) from None
    if not isinstance(record, dict) or record.get("format") not in (FORMAT, BANDS_FORMAT):
        raise InputError(
            f"{path} is not a curves file. Those are written by ctth run and ctth fit."
        )
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {record.get('version')!r}, and this cttH reads up to "
            f"version {VERSION}. Upgrade cttH."
        )
    return record


def _tried_out(findings: Findings) -> Findings:
    for series in findings.series:
        curves = Curves(findings, series.product)
        answers = curves.interval(curves.throughput_range, curves.quantile_range)
        if not np.isfinite([*answers, curves.mean(curves.throughput_range)]).all():
            raise ValueError("its curves give no numbers")
    return findings
