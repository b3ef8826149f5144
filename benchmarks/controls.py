"""What controls save, against the same study with controls=False.

python benchmarks/controls.py savings    jobs, time and coverage
python benchmarks/controls.py awkward    bias and coverage where a model draws in awkward ways
python benchmarks/controls.py recording  what the noting of draws adds to a SimPy model's time
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from common import CACHE, CHECKOUT, heading, in_parallel, row

import cttH
from cttH.sequential.stages import Run
from cttH.simulators import Queue
from cttH.studies.replicate import replicate

sys.path.insert(0, str(CHECKOUT / "tests"))
import drawing

LEVELS, PLACES = np.array([0.85, 0.95]), np.array([0, 0.5, 0.85, 1])
TRUTH_RUNS, TRUTH_RUN = 20, 2_000_000


def erlang(stations, rates):
    return Queue.named("M/M/1", stations).exact_quantile(rates[:, None], LEVELS), 0.0


def direct(name, simulate, rates):
    """Quantiles and their standard errors, from long runs of a quick model of the same system."""
    path = CACHE / f"controls-{name}-{rates[0]:.3f}-{rates[-1]:.3f}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        rng, runs = np.random.default_rng(2002), []
        for rate in np.tile(rates, TRUTH_RUNS):
            times = simulate(rate, TRUTH_RUN, rng)
            times = np.concatenate([*times.values()]) if isinstance(times, dict) else times
            runs.append(np.quantile(times[TRUTH_RUN // 100 :], LEVELS))
        runs = np.reshape(runs, (TRUTH_RUNS, len(rates), -1))
        np.save(path, [runs.mean(axis=0), runs.std(axis=0, ddof=1) / TRUTH_RUNS**0.5])
    return np.load(path)


@dataclass(frozen=True)
class Case:
    simulate: Callable
    ends: tuple[float, float]
    truth: Callable
    quick: Callable | None = None  # the same system, for the many jobs of a study with no controls


def savings_cases():
    line, broken, fab = drawing.LINE, drawing.line_with_breakdowns, drawing.rare_long_repairs()
    # As a plain function the queue does not vouch that it has no calendar, and nor does SimPy.
    steady = (0.6, 0.9), partial(direct, "line", line), line.__call__
    return {
        "Jobs alone": Case(drawing.arrays_in_advance, (0.6, 0.9), partial(erlang, 1)),
        "SimPy, rng": Case(drawing.simpy_line, *steady),
        "SimPy, cttH.Random": Case(partial(drawing.simpy_line, python=True), *steady),
        "SimPy, breakdowns": Case(
            partial(drawing.simpy_line, breakdowns=True),
            (0.54, 0.81),
            partial(direct, "breakdowns", broken),
            broken,
        ),
        "Five in tandem": Case(Queue.named("M/M/1", 5), (0.7, 0.95), partial(erlang, 5)),
        "Rare long repairs": Case(fab, (0.55, 0.8), partial(direct, "repairs", fab)),
    }


def study(simulate, rates, seed, controls):
    warnings.simplefilter("ignore", UserWarning)
    start = time.process_time()
    curves = cttH.estimate(simulate, rates[[0, -1]], seed=seed, controls=controls, progress=False)
    seconds, asked = time.process_time() - start, (rates[:, None], LEVELS)
    return curves.quantile(*asked), *curves.interval(*asked), curves.jobs, seconds


def measured(options, case, controls, studies):
    """Coverage, the worst bias with its standard error, and the mean jobs and seconds."""
    simulate, rates = case.simulate, np.interp(PLACES, [0, 1], case.ends)
    seeds = range(options.first_seed, options.first_seed + studies)
    found = in_parallel(study, [(simulate, rates, seed, controls) for seed in seeds])
    quotes, low, high, jobs, seconds = map(np.array, zip(*found, strict=True))
    truth, error = case.truth(rates)
    # The truth's own error widens each side of the interval.
    reach = np.hypot(np.where(truth < quotes, quotes - low, high - quotes), 1.96 * error)
    misses = (quotes / truth - 1).reshape(studies, -1)
    worst = misses[:, np.abs(misses.mean(axis=0)).argmax()]
    return (
        f"{np.mean(np.abs(quotes - truth) <= reach):.1%}",
        f"{worst.mean():+.1%} ± {worst.std() / studies**0.5:.1%}",
        jobs.mean(),
        seconds.mean(),
    )


def savings(options):
    """A SimPy model's time without controls is that of one study, scaled to the mean jobs."""
    heading("Model", "Coverage", "Worst bias", "Jobs", "Without controls", "Share", "Of the time")
    for name, case in savings_cases().items():
        if name not in (options.systems or [name]):
            continue
        studies = options.simpy_studies if case.quick else options.studies
        *accuracy, jobs, seconds = measured(options, case, True, studies)
        *_, plain, longer = measured(options, case, False, 1 if case.quick else studies)
        if case.quick:
            quick = replace(case, simulate=case.quick)
            usual = measured(options, quick, False, options.studies)[2]
            plain, longer = usual, longer * usual / plain
        row(
            name, *accuracy, f"{jobs / 1e6:.2f} M", f"{plain / 1e6:.2f} M",
            f"{jobs / plain:.2f}", f"{seconds / longer:.2f}",
        )  # fmt: skip


def awkward(options):
    heading("Model", "Coverage", "Worst bias", "Jobs")
    for name in options.systems or drawing.AWKWARD:
        case = Case(drawing.AWKWARD[name], (0.5, 0.8), partial(erlang, 1))
        *accuracy, jobs, _ = measured(options, case, True, options.studies)
        row(name, *accuracy, f"{jobs / 1e6:.2f} M")


def recording(_):
    heading("Model", "Time with the draws noted and summed, over the time without")
    for name, case in savings_cases().items():
        if case.quick:
            times = {True: [], False: []}
            for controls in [True, False] * 20:
                start = time.process_time()
                replicate(case.simulate, Run(case.ends[1], 10_000, 1, controls=controls))
                times[controls].append(time.process_time() - start)
            row(name, f"{min(times[True]) / min(times[False]):.2f}")


SUITES = {each.__name__: each for each in (savings, awkward, recording)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("systems", nargs="*", metavar="MODEL")
    parser.add_argument("--studies", type=int, default=40)
    parser.add_argument("--simpy-studies", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    SUITES[options.suite](options)
