"""Curves as JSON. The file holds the fitted curves, so opening it fits nothing again."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from cttH.errors import InputError
from cttH.files.records import from_record, to_record
from cttH.files.writing import write_atomically
from cttH.metamodel.curves import Curves
from cttH.metamodel.findings import Findings

FORMAT = "ctth-curves"
VERSION = 1
LARGEST_FILE = 500_000_000  # bytes


def write_curves(path: str | os.PathLike[str], findings: Findings, product: str | None) -> None:
    record = {"format": FORMAT, "version": VERSION, "product": product, **to_record(findings)}
    write_atomically(path, json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n")


def load(path: str | os.PathLike[str]) -> Curves:
    """Open curves that `Curves.save` or the command line wrote."""
    record = _read(Path(path))
    try:
        findings = from_record(Findings, record)
        for series in findings.series:
            _try_out(Curves(findings, series.product))
        return Curves(findings, record["product"])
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
        if FORMAT.encode() in text[:100]:
            raise InputError(
                f"{path} is damaged or cut short. Restore it from a copy, or run the study again."
            ) from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a curves file. Those are written by ctth run and ctth fit."
        )
    if record.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {record.get('version')!r}, and this cttH reads up to "
            f"version {VERSION}. Upgrade cttH."
        )
    return record


def _try_out(curves: Curves) -> None:
    answers = curves.interval(curves.throughput_range, curves.quantile_range)
    if not np.isfinite([*answers, curves.mean(curves.throughput_range)]).all():
        raise ValueError("its curves give no numbers")
