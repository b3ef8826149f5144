"""Speed and memory of the core, against peers measured in the same run. Use an idle machine.

python benchmarks/speed.py
python benchmarks/speed.py --against FOLDER  also the wait beside a version whose cttH/ is in FOLDER
python benchmarks/speed.py --against FOLDER --only wait
"""

import argparse
import os
import subprocess
import sys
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


def small_fab_run(version, scratch, seed=None):
    """The seconds to the answer, to the end and of CPU, and the names of the files written."""
    # Every version keeps its bytecode, as an installed one does.
    variables = {"PYTHONPATH": str(version), "PYTHONPYCACHEPREFIX": f"{scratch}/bytecode"}
    variables = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONUNBUFFERED": "1"}
    folder = Path(tempfile.mkdtemp(dir=scratch))
    command = [sys.executable, "-m", "cttH", "run", CHECKOUT / "designs" / "small-fab.toml"]
    command += [] if seed is None else ["--seed", str(seed)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    before, start = os.times(), time.perf_counter()
    with subprocess.Popen([*command, "-o", folder], cwd=scratch, env=variables, **pipes) as process:
        printed = [time.perf_counter() - start for _ in process.stdout]
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    wall, after = time.perf_counter() - start, os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    return (printed[-1], wall, cpu), {each.name for each in folder.iterdir()}


def wait(other=None, seeds=None):
    """The versions take turns, so that a change in the machine's load falls on both."""
    seeds = range(seeds) if seeds else [None] * 5
    versions = [CHECKOUT, *([Path(other).resolve()] if other else [])]
    with tempfile.TemporaryDirectory() as scratch:
        files = [small_fab_run(each, scratch)[1] for each in versions]  # This warms the caches.
        times = np.array([[small_fab_run(each, scratch, n)[0] for each in versions] for n in seeds])
    for place, what in enumerate(("to the answer", "to the end", "CPU time")):
        ours, theirs = times[:, 0, place], times[:, -1, place]
        measured = f"{np.median(ours):.1f} s"
        if other:
            ratios = ours / theirs
            measured += (
                f", {np.median(ratios):.2f} × the other's {np.median(theirs):.1f} s "
                f"({ratios.min():.2f} to {ratios.max():.2f})"
            )
        row(f"A warm `ctth run designs/small-fab.toml`, {what}, median of {len(seeds)}", measured)
    if other:
        row("Files that only the other writes", ", ".join(sorted(files[1] - files[0])) or "none")


if __name__ == "__main__":
    parts = {"queues": queues, "studies": studies, "workers": workers}
    parts["wait"] = lambda: wait(options.against, options.seeds)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--against", metavar="FOLDER")
    parser.add_argument("--seeds", type=int, help="time the wait on so many, not the design's own")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    # Without a cttH there, the installed one would be measured in its place.
    if options.against and not Path(options.against, "cttH").is_dir():
        parser.error(f"{options.against} holds no cttH/")
    heading("What", "Measured")
    for name in [options.only] if options.only else parts:
        parts[name]()
