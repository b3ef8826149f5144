"""XES event logs (IEEE 1849). The XML is streamed, and only a few numbers are kept of an event."""

import gzip
import sys
import zlib
from array import array
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import polars as pl

from cttH.common.errors import InputError
from cttH.files.text import too_large
from cttH.tables.table import Table, check_size

_NAME, _TIME = "concept:name", "time:timestamp"
_MOST_ATTRIBUTES = 20  # of a trace. Further ones are not kept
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


def read_xes(path: Path, limit: int) -> Table:
    """A row for each event, with the columns that pm4py would give it."""
    with _opened(path) as stream:  # Saving as UTF-16 leaves the declaration as it was.
        marked = "UTF-16" if stream.read(2) in (b"\xff\xfe", b"\xfe\xff") else None
    traces, parser = _Traces(str(path)), expat.ParserCreate(marked)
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


class _Traces:
    def __init__(self, source: str) -> None:
        self._source = source
        self._path: list[str] = []
        self._event: dict[str, str] = {}
        self._spans: dict[int, tuple[float, float]] = {}  # of each activity in this trace
        self._activities: dict[str, int] = {}
        self._attributes: dict[str, dict[int, str]] = {}
        self._zoned: set[bool] = set()
        self._count = 0
        self._traces, self._codes, self._times = array("I"), array("I"), array("d")

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        path, key = self._path, attributes.get("key")
        if not path and tag != "log":
            raise InputError(f"{self._source} is XML, but no XES log: it starts with <{tag[:40]}>.")
        if len(path) > _DEEPEST:
            raise InputError(f"{self._source} nests its elements over {_DEEPEST} deep.")
        if key and "value" in attributes:
            if len(path) == 3 and path[2] == "event":
                self._event[key] = attributes["value"]
            elif len(path) == 2 and path[1] == "trace" and key != _NAME:
                self._note(key, attributes["value"])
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
        if len(self._zoned) > 1:
            raise InputError(f"{self._source} has times with a zone and times without.")
        traces = np.frombuffer(self._traces, np.uint32)
        microseconds = (np.frombuffer(self._times) * 1e6).round().astype(np.int64)
        names = pl.Series(list(self._activities), dtype=pl.Categorical)
        columns = {
            f"case:{_NAME}": pl.Series(traces + 1),
            _NAME: names[np.frombuffer(self._codes, np.uint32)],
            _TIME: pl.Series(microseconds).cast(
                pl.Datetime("us", "UTC" if True in self._zoned else None)
            ),
        }
        for key, values in self._attributes.items():
            by_trace = pl.Series(map(values.get, range(self._count)), dtype=pl.String)
            columns[f"case:{key}"] = by_trace[traces]
        return Table(self._source, pl.DataFrame(columns), pl.Series(traces + 1))

    def _note(self, key: str, value: str) -> None:
        if key in self._attributes or len(self._attributes) < _MOST_ATTRIBUTES:
            self._attributes.setdefault(key, {})[self._count] = sys.intern(value)

    def _end_event(self) -> None:
        event, self._event = self._event, {}
        if _TIME not in event:
            return
        try:
            moment = datetime.fromisoformat(event[_TIME].strip())
        except ValueError:
            where = f"{self._source}, trace {self._count + 1}"
            raise InputError(f"{where}: {event[_TIME][:60]!r} is not a date.") from None
        self._zoned.add(moment.tzinfo is not None)
        time = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        code = self._activities.setdefault(event.get(_NAME, ""), len(self._activities))
        first, last = self._spans.get(code, (time, time))
        self._spans[code] = min(first, time), max(last, time)

    def _end_trace(self) -> None:
        """Only an activity's first and last time can start or end a job."""
        for code, span in self._spans.items():
            for time in dict.fromkeys(span):
                self._traces.append(self._count)
                self._codes.append(code)
                self._times.append(time)
        self._spans, self._count = {}, self._count + 1
        check_size(self._source, len(self._times), 0)
