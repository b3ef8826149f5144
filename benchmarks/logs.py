"""Fitting logs: speed against polars, and prediction of a rate left out of a fab's log."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from common import DATA, heading, peak_megabytes, row, seconds

import cttH
from cttH.simulators import Queue


def timings(path, rows):
    rng, parts = np.random.default_rng(0), []
    for rate in (0.5, 0.6, 0.7, 0.8, 0.85):
        release = np.arange(rows // 5) / rate
        finish = release + Queue.named("D/M/1")(rate, rows // 5, rng)
        product = pl.Series(["logic", "sensor"]).gather(rng.integers(2, size=rows // 5))
        parts.append(
            pl.DataFrame(
                {"throughput": rate, "product": product, "release": release, "finish": finish}
            )
        )
    pl.concat(parts).write_csv(path, float_precision=4)
    return seconds(lambda: pl.read_csv(path)), seconds(lambda: cttH.fit(path))


def speed():
    with tempfile.TemporaryDirectory() as scratch:
        (_, small), (read, large) = (
            timings(Path(scratch, "log.csv"), rows) for rows in (10**6, 10**7)
        )
    heading("What", "Measured")
    row(
        "Fitting a CSV of 10 M rows",
        f"{large:.2f} s, where 3 × `polars.read_csv` + 2 s is {3 * read + 2:.2f} s",
    )
    row("10 M rows against 1 M", f"{large / small:.1f} × the time")


def xes_memory():
    trace = "<trace>" + "".join(
        f'<event><string key="concept:name" value="step {n % 5}"/>'
        f'<string key="note" value="{"x" * 60}"/>'
        f'<date key="time:timestamp" value="2031-01-06T08:{n:02}:00Z"/></event>'
        for n in range(50)
    )
    heading("XES file", "Peak memory")
    with tempfile.TemporaryDirectory() as scratch:
        for cases in (2_000, 20_000):
            path = Path(scratch, "log.xes")
            path.write_text(f"<log>{f'{trace}</trace>' * cases}</log>")
            peak = peak_megabytes(f"from cttH.logs.log import read_log; read_log({str(path)!r})")
            row(f"{path.stat().st_size / 1e6:.0f} MB", f"{peak:.0f} MB")


def left_out():
    log = pl.read_csv(DATA / "fab-log" / "hvlm-fifo.csv")
    heading("Rate left out", "Lot_3", "Lot_4")
    for rate in log["throughput"].unique().sort()[1:-1]:
        curves, errors = cttH.fit(log.filter(pl.col("throughput") != rate)), []
        for product in ("Lot_3", "Lot_4"):
            lots = log.filter(
                pl.col("release").is_between(60, 300), throughput=rate, product=product
            )
            observed = np.quantile(lots["finish"] - lots["release"], 0.9)
            errors.append(f"{curves[product].quantile(rate, 0.9) / observed - 1:+.1%}")
        row(rate, *errors)


if __name__ == "__main__":
    speed()
    xes_memory()
    left_out()
