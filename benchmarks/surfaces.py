"""Surfaces over product mix, against direct runs at mixes that they have not run.

python benchmarks/surfaces.py accuracy line small-fab   coverage, accuracy and cost
python benchmarks/surfaces.py accuracy LVHM --studies 1 --workers 2
python benchmarks/surfaces.py plans line                the best plan, against a search by runs
"""

import argparse
import hashlib
import sys
import time
import warnings
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from common import CACHE, CHECKOUT, DATA, heading, in_parallel, row

import cttH

sys.path.insert(0, str(CHECKOUT / "tests"))
import shops

Q = 0.95
FOUR_MACHINES = {
    "cut": {"A": 0.9, "B": 0.5, "C": 0.2},
    "weld": {"A": 0.35, "B": 1.3, "C": 0.6},
    "wash": {"A": 0.45, "B": 0.45, "C": 0.45},
    "coat": {"A": 0.5, "B": 0.2, "C": 1.0},
}


@dataclass(frozen=True)
class System:
    simulate: object
    mix: dict
    capacity: object  # of a mix
    given: dict = field(default_factory=dict)  # to estimate_surface
    precision: float = 0.05
    mixes: int = 30
    jobs: tuple = (400_000, 1_500_000, 10_000_000)  # of the direct runs, at each utilization
    utilizations: tuple = (0.6, 0.75, 0.9)
    warm_up: int = 5000
    mix_seed: int = 2011

    def at(self, mix):
        factory = isinstance(self.simulate, cttH.Factory)
        return self.simulate.changed(mix=mix) if factory else partial(self.simulate, mix=mix)


def line(loads, shape, by_capacity=False):
    capacity = partial(shops.line_capacity, loads=loads)
    given = {"capacity": capacity} if by_capacity else {"loads": loads}
    return System(
        partial(shops.mixed_line, loads=loads, shape=shape), shops.ANY_MIX, capacity, given
    )


def factory(fab, mix, **rest):
    return System(fab, mix, lambda mix: fab.changed(mix=mix).capacity, **rest)


def small_fab():
    fab = cttH.Factory.from_toml(CHECKOUT / "designs" / "factories" / "small-fab.toml")
    return factory(fab, dict.fromkeys(fab.mix, (0.2, 0.8)), jobs=(150_000, 400_000, 4_000_000))


def lvhm():
    fab = cttH.Factory.from_smt2020(DATA / "smt2020" / "LVHM")
    mix = {name: (0.05, 0.15) for name in fab.mix if name.startswith("Lot")}
    runs = {"jobs": (30_000, 100_000), "utilizations": (0.7, 0.9), "warm_up": 8000}
    return factory(fab, mix, precision=0.03, mixes=10, mix_seed=2020, **runs)


SYSTEMS = {
    "tuning-line": partial(line, shops.LINE, 2.0),
    "line": partial(line, FOUR_MACHINES, 1.0),
    "line-by-capacity": partial(line, FOUR_MACHINES, 1.0, by_capacity=True),
    "small-fab": small_fab,
    "LVHM": lvhm,
}


def unseen_mixes(system):
    """Evenly over the region."""
    lows, highs = np.transpose(list(system.mix.values()))
    shares = lows + (1 - lows.sum()) * np.random.default_rng(system.mix_seed).dirichlet(
        np.ones(len(lows)), 10**5
    )
    inside = shares[(shares <= highs).all(axis=1)][: system.mixes]
    return [dict(zip(system.mix, each.tolist(), strict=True)) for each in inside]


def direct(system, mix, rate, jobs, seed):
    """Each product's quantile, and its relative standard error from ten batches."""
    parts, rng = {name: [] for name in mix}, np.random.default_rng([2011, *np.ravel(seed)])
    for _ in range(runs := -(-jobs // 2_000_000)):
        for name, times in system.at(mix)(rate, jobs // runs + system.warm_up, rng).items():
            parts[name].append(times[int(system.warm_up * mix[name]) :])
    pooled = [np.concatenate(each) for each in parts.values()]
    values = np.array([np.quantile(each, Q) for each in pooled])
    batches = [[np.quantile(part, Q) for part in np.array_split(each, 10)] for each in pooled]
    return values, np.std(batches, axis=1, ddof=1) / 10**0.5 / values


def cached(key, compute):
    path = CACHE / f"surface-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, compute())
    return np.load(path)


def truth_at(name, place):
    system = SYSTEMS[name]()
    mix = unseen_mixes(system)[place]
    pairs = zip(system.utilizations, system.jobs, strict=True)
    return [
        direct(system, mix, each * system.capacity(mix), jobs, (place, jobs))
        for each, jobs in pairs
    ]


def surface_of(system, seed, workers=None):
    warnings.simplefilter("ignore", UserWarning)
    settings = {"precision": system.precision, "seed": seed, "workers": workers, "progress": False}
    return cttH.estimate_surface(
        system.simulate, system.mix, (0.6, 0.9), **system.given, **settings
    )


def study(name, seed, workers):
    system, start = SYSTEMS[name](), time.perf_counter()
    surface = surface_of(system, seed, workers)
    seconds, found = time.perf_counter() - start, []
    for mix in unseen_mixes(system):
        curves, rates = surface.at(mix), np.multiply(system.utilizations, system.capacity(mix))
        found.append(
            [[curves[each].quantile(rates, Q), *curves[each].interval(rates, Q)] for each in mix]
        )
    return np.transpose(found, (2, 0, 3, 1)), surface.jobs, surface.converged, seconds


def one_mix(name, seed):
    """The jobs of curves at one of those mixes."""
    system = SYSTEMS[name]()
    mix = unseen_mixes(system)[seed % system.mixes]
    capacity = system.capacity(mix)
    rates = 0.6 * capacity, 0.9 * capacity
    return cttH.estimate(
        system.at(mix), rates, capacity=capacity, precision=system.precision, seed=seed
    ).jobs


def accuracy(options):
    heading(
        "System", "Within the precision", "Worst miss", "Coverage", "At 0.9", "Jobs", "× one mix",
        "Converged", "Time", "Direct runs' SE",
    )  # fmt: skip
    for name in options.systems:
        system = SYSTEMS[name]()
        places = [(name, place) for place in range(system.mixes)]
        key = name.removesuffix("-by-capacity"), system.jobs, system.utilizations, system.mix_seed
        truth, errors = np.moveaxis(cached(key, partial(in_parallel, truth_at, places)), 2, 0)
        studies = [(name, seed, options.workers) for seed in options.seeds]
        found = (
            [study(*each) for each in studies] if options.workers else in_parallel(study, studies)
        )
        tables, jobs, converged, seconds = map(np.array, zip(*found, strict=True))
        estimate, low, high = np.moveaxis(tables, 1, 0)
        miss, covered = np.abs(estimate / truth - 1), (low <= truth) & (truth <= high)
        single = cached(
            (key, options.seeds), partial(in_parallel, one_mix, [each[:2] for each in studies])
        )
        row(
            name, f"{(miss <= system.precision).mean(axis=(0, 1, 2)).min():.1%}",
            f"{miss.max():.1%}",
            f"{covered.mean(axis=(0, 1, 2)).min():.1%}", f"{covered[:, :, -1].mean():.1%}",
            f"{jobs.mean() / 1e6:.1f} M", f"{jobs.mean() / single.mean():.1f}",
            f"{converged.mean():.0%}", f"{seconds.mean():.0f} s",
            f"{errors.mean(axis=(0, 2)).max():.1%}",
        )  # fmt: skip
        if options.detail:
            for each in (estimate / truth - 1, (estimate / truth - 1) ** 2, np.log(high / low) / 4):
                print(each.mean(axis=(0, 1, 3)).round(5), end=" ")
            print("bias, mean square and SE by utilization")


PROMISES, MARGINS = {"A": 18, "B": 24, "C": 20}, {"A": 3, "B": 4, "C": 2.5}


def most_earned(name, shares, jobs):
    """At one mix: where direct runs on common random numbers just keep the promises."""
    system, mix = SYSTEMS[name](), dict(zip(PROMISES, shares, strict=True))
    capacity, slacks, overruns = system.capacity(mix), [0.2], []
    for _ in range(3):
        times = direct(system, mix, capacity * (1 - slacks[-1]), jobs, 0)[0]
        overruns.append(np.log(times / list(PROMISES.values())).max())
        slope = np.diff(overruns[-2:]) / np.diff(np.log(slacks[-2:])) if overruns[1:] else [-0.8]
        slacks.append(np.clip(slacks[-1] * np.exp(-overruns[-1] / slope[0]), 0.1, 0.6))
        if np.isclose(slacks[-1], slacks[-2]):
            break
    return capacity * (1 - slacks[-1]) * np.dot(shares, list(MARGINS.values()))


def best_by_direct_runs(name):
    """A grid of mixes, a finer one about its best, and long runs at the best of that."""
    best = np.full(3, 1 / 3)
    for step, reach, jobs in ((0.1, 5, 200_000), (0.025, 3, 600_000), (0.0, 0, 8_000_000)):
        moves = [(a, b, -a - b) for a in range(-reach, reach + 1) for b in range(-reach, reach + 1)]
        mixes = [each for each in best + step * np.array(moves) if each.min() >= 0.1]
        earned = in_parallel(most_earned, [(name, each, jobs) for each in mixes])
        best = mixes[int(np.argmax(earned))]
    return max(earned)


def planned(name, seed):
    system, found = SYSTEMS[name](), []
    surface = surface_of(system, seed)
    for confirm in (False, True):
        plan = surface.best_plan(PROMISES, Q, MARGINS, cautious=True, confirm=confirm)
        times = direct(system, plan.mix, plan.throughput, 4_000_000, seed)[0]
        found.append([(times <= list(PROMISES.values())).all(), plan.earnings])
    return found


def plans(options):
    heading("System", "Confirmed by a run", "Kept every promise", "Earned, mean", "Least")
    for name in options.systems:
        best = cached((name, PROMISES, MARGINS), partial(best_by_direct_runs, name))
        found = np.array(in_parallel(planned, [(name, seed) for seed in options.seeds]))
        for confirmed, (kept, earned) in zip(("no", "yes"), found.transpose(1, 2, 0), strict=True):
            row(
                name,
                confirmed,
                f"{kept.mean():.0%}",
                f"{earned.mean() / best:.1%}",
                f"{earned.min() / best:.1%}",
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=["accuracy", "plans"])
    parser.add_argument("systems", nargs="+", metavar="SYSTEM", choices=SYSTEMS)
    parser.add_argument("--studies", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="for each study, which then run in turn")
    parser.add_argument("--detail", action="store_true")
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.studies)
    {"accuracy": accuracy, "plans": plans}[options.suite](options)
