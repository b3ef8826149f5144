"""A replication as bytes, exact to the last bit. zlib's checksum shows any damage."""

import json
import zlib
from dataclasses import astuple
from typing import Any

import numpy as np

from cttH.summaries.draws import Draw
from cttH.summaries.histogram import Buckets, Histogram
from cttH.summaries.summary import SEGMENTS, Losses, Pace, Replication, Summary

_COUNT_TYPES = {size: np.dtype(f"<u{size}") for size in (1, 2, 4, 8)}
_FACTS = ("returned", "stranded", "period", "no_calendar", "read_in")  # older runs lack some


def pack(replication: Replication) -> bytes:
    """A line of JSON, then each summary's arrays: all jobs first, then the products, then draws."""
    summaries = [replication.overall, *replication.products.values()]
    header: dict[str, Any] = {
        "throughput": replication.throughput,
        "jobs_asked": replication.jobs_asked,
        "seed": replication.seed,
        "controls": dict(replication.controls),
        "products": list(replication.products),
        **{name: getattr(replication, name) for name in _FACTS},
        "pace": replication.pace and astuple(replication.pace),
        "losses": [
            [name, each.jobs.tolist(), each.time_inside.tolist()]
            for name, each in replication.losses.items()
        ],
        "draws": [
            [
                name,
                each.sums.shape[1],
                each.spread,
                None if each.scores is None else each.scores.tolist(),
            ]
            for name, each in replication.draws.items()
        ],
        "histograms": [
            [each.buckets.smallest, each.buckets.largest, each.counts.itemsize]
            for each in (summary.histogram for summary in summaries)
        ],
    }
    if replication.mix:
        header["mix"] = replication.mix
    parts = [json.dumps(header).encode(), b"\n"]
    for each in summaries:
        counts = each.histogram.counts
        parts += [
            each.jobs.astype("<i8").tobytes(),
            np.array([each.moments, each.power_moments], "<f8").tobytes(),
            counts.astype(_COUNT_TYPES[counts.itemsize]).tobytes(),
        ]
    for draw in replication.draws.values():
        parts += [draw.sums.astype("<f8").tobytes(), draw.states.astype("<f8").tobytes()]
    return zlib.compress(b"".join(parts), 1)


def unpack(data: bytes) -> Replication:
    """Raises ValueError for damaged bytes."""
    try:
        line, _, body = zlib.decompress(data).partition(b"\n")
        header, rest = json.loads(line), memoryview(body)

        def take(kind: Any, *shape: int) -> Any:
            nonlocal rest
            values = np.frombuffer(rest, kind, int(np.prod(shape)))
            rest = rest[values.nbytes :]
            return values.reshape(shape).copy()

        summaries = []
        for smallest, largest, size in header["histograms"]:
            buckets = Buckets(smallest, largest)
            jobs, moments = take("<i8", SEGMENTS), take("<f8", 2, SEGMENTS, 4)
            counts = take(_COUNT_TYPES[size], SEGMENTS, buckets.layout[2])
            summaries.append(Summary(jobs, moments[0], moments[1], Histogram(buckets, counts)))
        draws = {
            name: Draw(
                take("<f8", SEGMENTS, width),
                take("<f8", SEGMENTS + 1),
                spread,
                scores and np.array(scores),
            )
            for name, width, spread, scores in header.get("draws", [])
        }
        return Replication(
            header["throughput"],
            summaries[0],
            dict(zip(header["products"], summaries[1:], strict=True)),
            header["controls"],
            header["seed"],
            header["jobs_asked"],
            {name: Losses(*np.array(rows)) for name, *rows in header.get("losses", [])},
            draws=draws,
            mix=tuple((name, share) for name, share in header.get("mix", [])),
            pace=header.get("pace") and Pace(*header["pace"]),
            **{name: header[name] for name in _FACTS if name in header},
        )
    except (zlib.error, LookupError, TypeError) as error:
        raise ValueError(error) from None
