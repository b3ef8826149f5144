"""Coverage, accuracy and cost over many independent studies.

python benchmarks/accuracy.py paper     the setting of Yang, Ankenman and Nelson (2005)
python benchmarks/accuracy.py auto      quantiles 0.5 to 0.95 on ten systems, by every method
python benchmarks/accuracy.py forced    the same quantiles on M/M/1, studied with gengamma
python benchmarks/accuracy.py grid      what an analyst spends without curves
python benchmarks/accuracy.py compare   the intervals of differences between two scenarios
"""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
from common import SYSTEMS, heading, in_parallel, row, true_quantiles

import cttH
from cttH.simulators import Queue, Station, exponential

PRECISION = 0.05
PAPER_LEVELS = (0.85, 0.9, 0.95)
WIDE_LEVELS = (0.5, 0.7, 0.85, 0.95)
MOMENT_METHODS = ("gengamma", "cornish-fisher", "power-cornish-fisher")
COLUMNS = ("Mean coverage", "Lowest", "Within 5%", "Jobs", "Converged", "Warned")


@dataclass
class Outcome:
    """One study read by one method. Tables are throughput by level."""

    estimate: np.ndarray
    error: np.ndarray
    low: np.ndarray
    high: np.ndarray
    jobs: int
    converged: bool
    warned: bool
    method: str


def study(name, levels, method, controls, seed, others):
    warnings.simplefilter("ignore", UserWarning)
    system = SYSTEMS[name]
    curves = cttH.estimate(
        system.queue, (0.7, system.top), levels, PRECISION,
        method=method, seed=seed, controls=controls, progress=False,
    )  # fmt: skip
    places = system.throughputs[:, None], levels
    return [
        Outcome(
            each.quantile(*places), each.standard_error(*places), *each.interval(*places),
            each.jobs, each.converged, bool(each.warnings), each.method,
        )
        for each in [curves, *map(curves.with_method, others)]
    ]  # fmt: skip


class Studies:
    def __init__(self, outcomes, truth):
        self.outcomes, self.truth = outcomes, truth
        self.covered = (self["low"] <= truth) & (truth <= self["high"])
        self.miss = self["estimate"] / truth - 1

    def __getitem__(self, field):
        return np.array([getattr(each, field) for each in self.outcomes])

    def summary(self):
        return (
            f"{self.covered.mean():.1%}",
            f"{self.covered.mean(axis=0).min():.1%}",
            f"{(np.abs(self.miss) <= PRECISION).mean():.1%}",
            f"{self['jobs'].mean() / 1e6:.1f} M",
            f"{self['converged'].mean():.0%}",
            f"{self['warned'].mean():.0%}",
        )

    def cell(self):
        """The bias at the worst check point, and the share of studies that warned."""
        bias = self.miss.mean(axis=0).ravel()
        return f"{bias[np.abs(bias).argmax()]:+.1%}, {self['warned'].mean():.0%}"


def run(options, name, levels, method, controls=True, others=()):
    truth, truth_error = true_quantiles(SYSTEMS[name], levels)
    seeds = range(options.first_seed, options.first_seed + options.studies)
    outcomes = in_parallel(
        study, [(name, levels, method, controls, seed, others) for seed in seeds]
    )
    studies = [Studies(each, truth) for each in zip(*outcomes, strict=True)]
    studies[0].truth_ratio = (truth_error * truth / studies[0]["error"].mean(axis=0)).max()
    if options.detail:
        first = studies[0]
        spread = first["estimate"].std(axis=0) / first["error"].mean(axis=0)
        tables = [first.covered.mean(axis=0), 100 * first.miss.mean(axis=0), spread]
        print("coverage, bias in %, deviation over mean SE", np.hstack(tables).round(2), sep="\n")
    return studies


def paper(options):
    names = ["M/M/1", "M/E2/1", "D/E2/1", "D/M/1", "tandem"]
    cases = [*((name, "gengamma") for name in names), ("tandem", "cornish-fisher")]
    heading("System", "Method", *COLUMNS)
    found = {}
    for name, method in cases:
        if name in (options.systems or names):
            (found[name],) = run(options, name, PAPER_LEVELS, method, not options.no_controls)
            row(name, method, *found[name].summary())
    tabled = [name for name in ("M/M/1", "D/M/1") if name in found]
    heading("Throughput", *(f"{name} {q}" for name in tabled for q in PAPER_LEVELS))
    for place, throughput in enumerate(SYSTEMS["M/M/1"].throughputs):
        cells = [
            f"{deviation:.3f} / {error:.3f}"
            for name in tabled
            for deviation, error in zip(
                found[name]["estimate"].std(axis=0, ddof=1)[place],
                found[name]["error"].mean(axis=0)[place],
                strict=True,
            )
        ]
        row(f"{throughput:.2f}", *cells)


def auto(options):
    heading("System", *COLUMNS, "Chose direct", "Truth's SE / study's")
    found = {}
    for name in options.systems or [name for name in SYSTEMS if "E2" not in name]:
        found[name] = run(
            options, name, WIDE_LEVELS, "auto", not options.no_controls, (*MOMENT_METHODS, "direct")
        )
        chosen = found[name][0]
        direct = (chosen["method"] == "direct").mean()
        row(name, *chosen.summary(), f"{direct:.0%}", f"{chosen.truth_ratio:.2f}")
    heading("System", "auto", *MOMENT_METHODS, "direct")
    for name, by_method in found.items():
        row(name, *(each.cell() for each in by_method))


def forced(options):
    heading("System", *COLUMNS)
    for name in options.systems or ["M/M/1"]:
        row(
            name, *run(options, name, WIDE_LEVELS, "gengamma", not options.no_controls)[0].summary()
        )


def grid(options):
    """The run length at which each check point's own 0.95 quantile meets the precision."""
    heading("System", "Same length at all six", "Each at its ideal length")
    for name in options.systems or ["M/M/1", "D/M/1"]:
        system, rng, needed = SYSTEMS[name], np.random.default_rng(0), []
        for rate in system.throughputs:
            jobs = int(5000 / (1 - rate) ** 2)
            runs = [
                np.quantile(system.queue(rate, jobs + jobs // 50, rng)[-jobs:], 0.95)
                for _ in range(400)
            ]
            needed.append(jobs * (2 * np.std(runs, ddof=1) / np.mean(runs) / PRECISION) ** 2)
        row(name, f"{6 * max(needed) / 1e6:.1f} M", f"{sum(needed) / 1e6:.1f} M")


def compared(seed):
    """M/M/1 against a server that is 3% faster, on the same seed and on another."""
    queues = [Queue(Station(exponential(1 / rate))) for rate in (1, 1.03)]
    cases = [(queues[0], seed), (queues[1], seed), (queues[1], seed + 10**6)]
    comparison = cttH.compare(
        [cttH.estimate(queue, (0.7, 0.9), seed=each) for queue, each in cases]
    )
    found = [
        (
            comparison.lead_time(rate, 0.95),
            np.diff([each.exact_quantile(rate, 0.95) for each in queues])[0],
        )
        for rate in (0.7, 0.8, 0.9)
    ]
    found.append((comparison.capacity(17, 0.95), 0.03))
    return [
        [(each.low <= truth <= each.high, (each.high - each.low) / 2) for each in pair]
        for pair, truth in found
    ]


def compare(options):
    seeds = range(options.first_seed, options.first_seed + options.studies)
    means = np.mean(in_parallel(compared, [(seed,) for seed in seeds]), axis=0)
    heading("Difference", "Coverage, one seed", "Half-width", "Coverage, two seeds", "Half-width")
    names = [*(f"Lead time at {rate}" for rate in (0.7, 0.8, 0.9)), "Capacity for 17"]
    for name, pair in zip(names, means, strict=True):
        row(
            name,
            *(cell for covered, margin in pair for cell in (f"{covered:.1%}", f"{margin:.2g}")),
        )


SUITES = {each.__name__: each for each in (paper, auto, forced, grid, compare)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("systems", nargs="*", metavar="SYSTEM", help=", ".join(SYSTEMS))
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--no-controls", action="store_true")
    parser.add_argument("--detail", action="store_true", help="print every check point")
    options = parser.parse_args()
    SUITES[options.suite](options)
