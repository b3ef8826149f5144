"""Dataclasses to plain JSON values and back, checked against their annotations."""

import dataclasses
import math
import types
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from cttH.common.arrays import Floats


def to_record(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {
            each.name: to_record(getattr(value, each.name)) for each in dataclasses.fields(value)
        }
    if isinstance(value, dict):
        return {key: to_record(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_record(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else to_record(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no infinity
    return value


def from_record(kind: Any, record: Any) -> Any:
    """Raises KeyError, TypeError or ValueError where the record does not match."""
    if kind == Floats:
        return np.array(_expect(list, record), dtype=float)
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        fields = _annotations(kind)
        # A field with a default may be newer than the record.
        known = [
            name for name in fields if name in _expect(dict, record) or not hasattr(kind, name)
        ]
        return kind(**{name: from_record(fields[name], record[name]) for name in known})
    origin, parts = get_origin(kind), get_args(kind)
    if origin is types.UnionType or type(None) in parts:
        return None if record is None else from_record(parts[0], record)
    if origin is dict:
        return {key: from_record(parts[1], item) for key, item in _expect(dict, record).items()}
    if origin in (list, tuple):
        return origin(from_record(parts[0], item) for item in _expect(list, record))
    if kind is float:
        return float(record if record in ("inf", "-inf") else _expect(int | float, record))
    return _expect(kind, record)


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _expect(kind: Any, record: Any) -> Any:
    if not isinstance(record, kind):
        raise TypeError(f"unexpected value {str(record)[:30]!r}")
    return record
