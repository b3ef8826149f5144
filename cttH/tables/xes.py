"""XES event logs (IEEE 1849). The XML is streamed, and only a few numbers are kept of an event."""

import gzip
import sys
import zlib
from array import array
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.parsers import expat

import numpy as np
import polars as pl

from cttH.common.errors import InputError, suggestion
from cttH.files.text import too_large
from cttH.tables.options import Reading, conditions
from cttH.tables.table import MOST_COLUMNS, Table, check_size, header_key

LIFECYCLE_KEYS = ("lifecycle:transition", "lifecycle:state")
_NAME, _TIME = "concept:name", "time:timestamp"
_MOST_ATTRIBUTES = 20  # of a trace. Further ones are kept only if the user names them
_DEEPEST = 100
_BLOCK = 1 << 20


def is_xes(path: Path) -> bool:
    """Whatever goes wrong here is left for the other readers to report."""
    try:
        if not path.is_file():  # A pipe can be read only once.
            return False
        with _opened(path) as stream:
            start = stream.read(1 << 16).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    except (OSError, EOFError, ValueError, zlib.error):
        return False
    return start.startswith((b"<?xml", b"<log", b"<!--", b"<!DOCTYPE log"))


def read_xes(path: Path, limit: int, reading: Reading, named: Iterable[str]) -> Table:
    """A row for each event, with the columns that pm4py would give it.

    To save memory, an event keeps only its name, time and lifecycle, and the attributes that are
    `named` or that the conditions of `reading` ask about.
    """
    asked = [*conditions(reading.where), *conditions(reading.lost_when)]
    with _opened(path) as stream:  # Saving as UTF-16 leaves the declaration as it was.
        marked = "UTF-16" if stream.read(2) in (b"\xff\xfe", b"\xfe\xff") else None
    traces, parser = _Traces(str(path), [*named, *asked]), expat.ParserCreate(marked)
    parser.StartElementHandler, parser.EndElementHandler = traces.enter, traces.leave
    parser.EntityDeclHandler = traces.refuse_entity
    try:
        if _stated_size(path) > limit:
            raise too_large(path, limit)
        with _opened(path) as stream:
            while block := stream.read(_BLOCK):
                if stream.tell() > limit:
                    raise too_large(path, limit)
                parser.Parse(block)
            parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{path} is damaged or cut-off XML: {error}.") from None
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or cut-off gzip file.") from None
    for name in asked:
        if name != "cycle_time" and header_key(name) not in map(header_key, traces.is_named):
            hint = suggestion(name, list(traces.is_named))
            raise InputError(f"{path} has no attribute {name!r}. {hint}")
    return traces.table()


def _opened(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    return gzip.open(path) if packed else path.open("rb")


def _stated_size(path: Path) -> int:
    """A gzip file ends with its unpacked size, so most that are too large are refused at once."""
    with path.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":
            return path.stat().st_size
        stream.seek(-4, 2)
        stated = int.from_bytes(stream.read(), "little")
    # No file packs by more than 1,032 to 1, so a larger figure is that of a cut-off one.
    return max(stated * (stated <= 1032 * path.stat().st_size), path.stat().st_size)


class _Moment(NamedTuple):
    time: float  # in seconds, and in UTC if there is an offset
    place: int  # in the file, which orders the events of one instant
    offset: float


_Labels = tuple[tuple[str, str], ...]  # the keys and values that are kept of an event


class _Traces:
    def __init__(self, source: str, named: list[str]) -> None:
        self._source, self._named = source, set(map(header_key, named))
        self.is_named = {f"case:{_NAME}": False}  # for each column that the file could give
        self._path: list[str] = []
        self._event: dict[str, str] = {}
        self._spans: dict[int, tuple[_Moment, _Moment]] = {}  # of each kind of event in this trace
        self._kinds: dict[_Labels, int] = {}
        self._attributes: dict[str, dict[int, str]] = {}
        self._count, self._events = 0, 0
        self._traces, self._codes = array("I"), array("I")
        self._times, self._offsets = array("d"), array("f")

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        path, key = self._path, attributes.get("key")
        if not path and tag != "log":
            raise InputError(f"{self._source} is XML, but no XES log: it starts with <{tag[:40]}>.")
        if len(path) > _DEEPEST:
            raise InputError(f"{self._source} nests its elements over {_DEEPEST} deep.")
        if key and "value" in attributes:
            if len(path) == 3 and path[2] == "event":
                if self._asked_for(key) or key in (_NAME, _TIME, *LIFECYCLE_KEYS):
                    self._event[key] = attributes["value"]
            elif len(path) == 2 and path[1] == "trace" and key != _NAME:
                self._note(key, attributes["value"], tag == "date")
        path.append(tag)

    def leave(self, tag: str) -> None:
        self._path.pop()
        if tag == "event" and len(self._path) == 2:
            self._end_event()
        elif tag == "trace" and len(self._path) == 1:
            self._end_trace()

    def refuse_entity(self, *_: Any) -> None:
        raise InputError(f"{self._source} declares XML entities, which are not expanded.")

    def table(self) -> Table:
        if not self._times:
            raise InputError(f"{self._source} has no events with a {_TIME} in a trace.")
        traces, codes = (np.frombuffer(each, np.uint32) for each in (self._traces, self._codes))
        offsets = np.frombuffer(self._offsets, np.float32)
        local = np.frombuffer(self._times) + np.nan_to_num(offsets)
        kinds = list(map(dict, self._kinds))

        def labels(key: str) -> pl.Series:
            return pl.Series([kind.get(key) for kind in kinds], dtype=pl.Categorical)[codes]

        columns = {
            f"case:{_NAME}": pl.Series(traces + 1),
            _NAME: labels(_NAME),
            _TIME: pl.Series((local * 1e6).round().astype(np.int64)).cast(pl.Datetime("us")),
        }
        for key in sorted({key for kind in kinds for key in kind} - columns.keys()):
            columns[key] = labels(key) if key in LIFECYCLE_KEYS else _spread(labels(key), traces)
        for key, values in self._attributes.items():
            by_trace = pl.Series(map(values.get, range(self._count)), dtype=pl.String)
            columns[f"case:{key}"] = by_trace[traces]
        return Table(
            self._source,
            pl.DataFrame(columns),
            pl.Series(traces + 1),
            offsets={_TIME: pl.Series(offsets, nan_to_null=True).cast(pl.Float64)},
        )

    def _asked_for(self, column: str) -> bool:
        if (named := self.is_named.get(column)) is None:
            named = header_key(column) in self._named
            if named or len(self.is_named) < MOST_COLUMNS:
                self.is_named[column] = named
        return named

    def _note(self, key: str, value: str, is_date: bool) -> None:
        # A date may be the case's own start or end, so dates have room of their own.
        most = _MOST_ATTRIBUTES * (2 if is_date else 1)
        has_room = key in self._attributes or len(self._attributes) < most
        if self._asked_for(f"case:{key}") or has_room:
            self._attributes.setdefault(key, {})[self._count] = sys.intern(value)

    def _end_event(self) -> None:
        event, self._event = self._event, {}
        if (stamp := event.pop(_TIME, None)) is None:
            return
        try:
            written = datetime.fromisoformat(stamp.strip())
        except ValueError:
            where = f"{self._source}, trace {self._count + 1}"
            raise InputError(f"{where}: {stamp[:60]!r} is not a date.") from None
        self._events += 1
        if (offset := written.utcoffset()) is None:
            moment = _Moment(written.replace(tzinfo=UTC).timestamp(), self._events, np.nan)
        else:
            moment = _Moment(written.timestamp(), self._events, offset.total_seconds())
        code = self._kinds.setdefault(tuple(event.items()), len(self._kinds))
        first, last = self._spans.get(code, (moment, moment))
        self._spans[code] = min(first, moment), max(last, moment)

    def _end_trace(self) -> None:
        """Of events that differ only in their time, only the first and last start or end a job."""
        kept = {moment: code for code, span in self._spans.items() for moment in span}
        for moment in sorted(kept):
            self._traces.append(self._count)
            self._codes.append(kept[moment])
            self._times.append(moment.time)
            self._offsets.append(moment.offset)
        self._spans, self._count = {}, self._count + 1
        check_size(self._source, len(self._times), 0)


def _spread(values: pl.Series, traces: np.ndarray) -> pl.Series:
    """A trace's only value, such as the type of an order, holds for all its events."""
    given = pl.col("value").drop_nulls()
    only = pl.when(given.n_unique().over("trace") == 1).then(given.first().over("trace"))
    events = pl.DataFrame({"value": values.cast(pl.String), "trace": traces})
    return events.select(pl.col("value").fill_null(only)).to_series()
