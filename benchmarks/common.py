"""What the benchmarks share: reference systems, their true quantiles, and printing."""

import hashlib
import os
import random
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import simpy
from loky import get_reusable_executor

import cttH
from cttH.simulators import Delay, Queue, Station, lognormal

CHECKOUT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("CTTH_DATA") or CHECKOUT.parent / "shared" / "data")
CACHE = CHECKOUT / "results" / "benchmarks"


@dataclass(frozen=True)
class System:
    queue: Queue
    top: float = 0.95
    truth_error: float = field(default=0.002, repr=False)  # at low rates

    @property
    def throughputs(self):
        return np.arange(0.7, self.top + 0.01, 0.05).round(2)


SYSTEMS = {
    "M/M/1": System(Queue.named("M/M/1")),
    "M/E2/1": System(Queue.named("M/E2/1")),
    "D/E2/1": System(Queue.named("D/E2/1")),
    "D/M/1": System(Queue.named("D/M/1")),
    "M/D/1": System(Queue.named("M/D/1")),
    "M/M/1+delay": System(Queue(Station(), Delay(20))),
    "M/lognormal/1": System(Queue(Station(lognormal(1, cv=2)))),
    "M/M/1-lifo": System(Queue.named("M/M/1", dispatch="lifo"), 0.9),
    "M/M/1-spt": System(Queue.named("M/M/1", dispatch="spt"), 0.9),
    "tandem": System(Queue.named("M/M/1", 5)),
    "tandem-lifo": System(Queue.named("M/M/1", 5, "lifo"), 0.9),
    "tandem-cr": System(Queue.named("M/M/1", 5, "critical-ratio"), 0.9),
}


def true_quantiles(system, levels):
    """A table of throughput by level, and its relative standard errors: zero where exact."""
    try:
        exact = system.queue.exact_quantile(system.throughputs[:, None], levels)
        return exact, np.zeros_like(exact)
    except cttH.InputError:
        pass
    key = hashlib.sha256(repr((system, list(levels))).encode()).hexdigest()[:16]
    path = CACHE / f"truth-{key}.npy"
    if not path.exists():
        rows = in_parallel(_direct, [(system, rate, levels) for rate in system.throughputs])
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, np.stack(rows, axis=1))
    return np.load(path)


def _direct(system, throughput, levels):
    """Samples of millions of jobs, repeated until the standard error is 0.2% to 0.5%."""
    rng = np.random.default_rng([2005, round(100 * throughput)])
    target = system.truth_error * (
        2.5 if throughput == system.top else 1.5 if throughput > 0.82 else 1
    )
    jobs, runs = 10**7 if throughput > 0.92 else 10**6, []
    while True:
        runs.append(np.quantile(system.queue(throughput, jobs, rng)[jobs // 50 :], levels))
        mean = np.mean(runs, axis=0)
        if len(runs) >= 8:
            error = np.std(runs, axis=0, ddof=1) / np.sqrt(len(runs)) / mean
            if error.max() <= target:
                return np.array([mean, error])


def in_parallel(function, arguments):
    workers = int(os.environ.get("WORKERS") or os.cpu_count())
    apply = get_reusable_executor(max_workers=workers).map if workers > 1 else map
    return list(apply(function, *zip(*arguments, strict=True)))


def seconds(function, repeats=3):
    """The best wall time of a few calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(code):
    """Of a fresh process that runs `code`."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(subprocess.check_output([sys.executable, "-c", code + report])) / 1024


def command_seconds(*arguments, **variables):
    command = [sys.executable, "-m", "cttH", *map(str, arguments)]
    options = {"env": os.environ | variables, "capture_output": True, "check": True}
    return seconds(lambda: subprocess.run(command, **options), 1)


def simpy_tandem(stations, throughput, n_jobs, rng):
    """Exponential servers in a line, as SimPy's users write them."""
    env, times = simpy.Environment(), []
    servers = [simpy.Resource(env) for _ in range(stations)]

    def job():
        released = env.now
        for server in servers:
            with server.request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1))
        times.append(env.now - released)

    def source():
        for _ in range(n_jobs):
            yield env.timeout(rng.expovariate(throughput))
            env.process(job())

    env.process(source())
    env.run()
    return times


def simpy_jobs_a_second(stations):
    return 20_000 / seconds(lambda: simpy_tandem(stations, 0.9, 20_000, random.Random(0)))


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
