"""Speed and memory of the core, against peers measured in the same run. Use an idle machine."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import (
    CHECKOUT,
    command_seconds,
    heading,
    peak_megabytes,
    row,
    seconds,
    simpy_jobs_a_second,
)

import cttH
from cttH.designs.design import read_design
from cttH.simulators import Queue
from cttH.summaries.streaming import summarise

STUDY = """
import cttH
queue = cttH.simulators.Queue.named("M/M/1")
cttH.estimate(queue, (0.7, 0.9), run_length={}, seed=1)
"""


def queues():
    rng = np.random.default_rng(0)
    for name, stations in (("M/M/1", 1), ("Tandem", 5)):
        queue = Queue.named("M/M/1", stations)
        ours = 5e6 / seconds(lambda queue=queue: queue(0.9, 5_000_000, rng))
        row(
            f"{name}, jobs a second",
            f"{ours / simpy_jobs_a_second(stations):.0f} × SimPy ({ours / 1e6:.0f} M)",
        )
    times = Queue.named("M/M/1")(0.9, 10**7, rng)
    row(
        "Summarising 10⁷ cycle times",
        f"{seconds(lambda: summarise(times)) / seconds(lambda: np.sort(times)):.2f} × `numpy.sort`",
    )


def studies():
    queue = Queue.named("M/M/1")
    times = [
        seconds(lambda seed=seed: cttH.estimate(queue, (0.7, 0.95), seed=seed), 1)
        for seed in range(11)
    ]
    row("A warm M/M/1 study, mean of 10", f"{np.mean(times[1:]):.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        caches = {name: f"{scratch}/{name}" for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
        first = command_seconds("run", CHECKOUT / "designs" / "mm1.toml", "-o", scratch, **caches)
        row("`ctth run designs/mm1.toml`, nothing compiled", f"{first:.1f} s")
        row("`ctth quote`", f"{min(command_seconds('quote', scratch) for _ in range(3)):.2f} s")
    short, long = (peak_megabytes(STUDY.format(length)) for length in (10**6, 10**7))
    row("Peak memory with runs of 1 M and of 10 M jobs", f"{short:.0f} MB and {long:.0f} MB")


def workers():
    design, inside = read_design(CHECKOUT / "designs" / "simpy.toml"), []

    def timed(*run):
        start = time.perf_counter()
        times = design.simulate(*run)
        inside.append(time.perf_counter() - start)
        return times

    with tempfile.TemporaryDirectory() as scratch:
        settings = design.settings | {"progress": False}
        one = seconds(lambda: cttH.estimate(timed, **settings, store=Path(scratch, "1")), 1)
        settings["workers"] = 2
        two = seconds(
            lambda: cttH.estimate(design.simulate, **settings, store=Path(scratch, "2")), 1
        )
    row("The SimPy design on two workers", f"{one / two:.2f} × one worker ({one:.0f} s)")
    row("cttH's own share of that study, store included", f"{1 - sum(inside) / one:.1%}")


if __name__ == "__main__":
    heading("What", "Measured")
    queues()
    studies()
    workers()
