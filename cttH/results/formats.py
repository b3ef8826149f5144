"""Results as versioned JSON. A file holds the fitted curves, so opening it fits nothing again."""

import json
import os
from pathlib import Path
from typing import Any

from cttH.common.errors import InputError
from cttH.files.dataclass_json import to_record
from cttH.files.writing import write_atomically

CURVES_FORMAT = "ctth-curves"
BANDS_FORMAT = "ctth-bands"
SURFACE_FORMAT = "ctth-surface"
VERSIONS = {CURVES_FORMAT: 3, BANDS_FORMAT: 2, SURFACE_FORMAT: 1}
LARGEST_FILE = 500_000_000  # bytes


def write_result(
    path: str | os.PathLike[str], kind: str, content: Any, product: str | None
) -> None:
    record = {"format": kind, "version": VERSIONS[kind], "product": product, **to_record(content)}
    write_atomically(path, json.dumps(record, allow_nan=False, separators=(",", ":")) + "\n")


def read_result(path: Path) -> dict[str, Any]:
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
    if not isinstance(record, dict) or record.get("format") not in tuple(VERSIONS):
        raise InputError(
            f"{path} is not a curves file. Those are written by ctth run and ctth fit."
        )
    newest = VERSIONS[record["format"]]
    if record.get("version") not in range(1, newest + 1):
        raise InputError(
            f"{path} has format version {record.get('version')!r}, and this cttH reads up to "
            f"version {newest}. Upgrade cttH."
        )
    return record
