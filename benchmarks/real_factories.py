"""Factories with nights, weekends, long repairs, whole days and lost jobs.

python benchmarks/real_factories.py jumps    good quotes and coverage where quantiles jump
python benchmarks/real_factories.py losses   lost share and output, against theory and Ciw
python benchmarks/real_factories.py plain    M/M/1 as a callback: draws, looks and overhead
"""

import argparse
import sys
import warnings
from dataclasses import dataclass, field

import numpy as np
from common import CACHE, CHECKOUT, heading, in_parallel, row

import cttH

sys.path.insert(0, str(CHECKOUT / "tests"))
import shops

PRECISION = 0.05
LEVELS = np.array([0.8, 0.85, 0.9, 0.925, 0.95])
FINE = np.linspace(0, 1, 20_001)


def shift_shop():
    return cttH.Factory.from_toml(CHECKOUT / "designs" / "factories" / "shift-shop.toml")


@dataclass(frozen=True)
class Case:
    model: str
    ends: tuple[float, float]  # shares of capacity, for a model that knows its own
    truth_jobs: float = 2e7  # at each check point
    settings: dict = field(default_factory=dict)

    def simulator(self):
        if self.model == "shift_shop":
            return shift_shop()
        model = getattr(shops, self.model)
        plain = self.model in ("whole_days", "nightly_truck")
        return model if plain else shops.bare(model)

    def rates(self):
        return np.linspace(*self.ends, 9) * getattr(self.simulator(), "capacity", 1)


CASES = {
    "day_shift": Case("day_shift", (0.24, 0.43)),
    "whole_days": Case("whole_days", (0.5, 0.85)),
    "long_repairs": Case("long_repairs", (0.47, 0.84)),
    "nightly_truck": Case("nightly_truck", (0.5, 0.88)),
    "shift_shop": Case("shift_shop", (0.5, 0.85), 4e6),
    "weekend": Case("weekend", (70, 110)),
    "weekend, time_unit": Case("weekend", (70, 110), settings={"time_unit": "hours"}),
    "weekend, period": Case("weekend", (70, 110), settings={"period": 168}),
}


def direct(case, rate):
    """The inverse cdf from long runs. Neighbouring jobs are so alike that a seventh of them do."""
    simulate, rng, times = case.simulator(), np.random.default_rng([11, round(1e4 * rate)]), []
    length = int(min(case.truth_jobs, 1e7))
    for _ in range(round(case.truth_jobs / length)):
        run = simulate(rate, length, rng)
        for part in run.values() if isinstance(run, dict) else [run]:
            times.append(part[len(part) // 100 :: 7].copy())
    return np.quantile(np.concatenate(times), FINE, method="inverted_cdf")


def exact_long_repairs(rate):
    """The inverse cdf, from the Pollaczek-Khinchine transform. Direct runs are off by 1%."""
    step, count = 0.02, 2**20
    s = 2j * np.pi * np.fft.rfftfreq(count, step)[1:]
    work = (1 + s / 4) ** -4 * (1 + ((1 + 50 * s) ** -4 - 1) / 3000)
    idle = 1 - rate * (1 + 200 / 3000)
    masses = np.fft.irfft(np.append(1, idle * s * work / (s - rate * (1 - work))))
    return np.interp(FINE, np.maximum.accumulate(masses.cumsum()), (np.arange(count) + 0.5) * step)


def truth(case):
    if case.model == "long_repairs":
        return np.array([exact_long_repairs(rate) for rate in case.rates()])
    path = CACHE / f"truth-{case.model}-{case.ends[0]}-{case.ends[1]}.npy"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, in_parallel(direct, [(case, rate) for rate in case.rates()]))
    return np.load(path)


def study(case, seed):
    warnings.simplefilter("ignore", UserWarning)
    rates = case.rates()
    curves = cttH.estimate(
        case.simulator(), rates[[0, -1]], LEVELS, PRECISION, seed=seed, **case.settings
    )
    places = rates[:, None], LEVELS
    return curves.quantile(*places), *curves.interval(*places), curves.jobs, curves.converged


def jumps(options):
    heading("System", "Good quotes", "Mean coverage", "Lowest", "Jobs", "Converged")
    for name in options.systems or CASES:
        case, table = CASES[name], truth(CASES[name])
        found = in_parallel(study, [(case, seed) for seed in options.seeds])
        quotes, low, high, jobs, converged = map(np.array, zip(*found, strict=True))
        exact = table[:, np.searchsorted(FINE, LEVELS - 1e-9)]
        on_time = [
            np.searchsorted(times, quotes[:, place] * (1 + 1e-9), side="right") / len(FINE)
            for place, times in enumerate(table)
        ]
        in_share = np.abs(np.stack(on_time, axis=1) - LEVELS) <= 2 * PRECISION * (1 - LEVELS)
        good = (np.abs(quotes - exact) <= PRECISION * exact) | in_share
        covered = (low <= exact * (1 + 1e-9)) & (exact <= high * (1 + 1e-9))
        shares = good.mean(), covered.mean(), covered.mean(axis=0).min()
        row(
            name,
            *(f"{each:.1%}" for each in shares),
            f"{jobs.mean() / 1e6:.1f} M",
            f"{converged.mean():.0%}",
        )
        if options.detail:
            print(np.hstack([good.mean(axis=0), covered.mean(axis=0)]).round(2), np.sort(jobs))
            print((100 * (quotes / exact - 1)).mean(axis=0).round(1))


def loss_study(name, seed):
    simulate, rates = LOSSES[name]
    curves = cttH.estimate(simulate, rates[[0, -1]], LEVELS, PRECISION, seed=seed)
    return curves.lost_share(rates), *curves.lost_interval(rates), curves.output(rates), curves.jobs


def lost_in_ciw(rate):
    records = shops.impatient_in_ciw(rate, 400_000, np.random.default_rng(0))
    return np.mean([each.record_type == "renege" for each in records])


LOSSES = {
    "M/M/1/3": (shops.room_for(3), np.linspace(0.6, 0.95, 5)),
    "M/M/1/12": (shops.room_for(12), np.linspace(0.7, 1.1, 5)),
    "M/M/2 with reneging": (shops.impatient, np.linspace(0.8, 1.8, 5)),
}


def losses(options):
    heading("System", "Mean coverage", "Lowest", "Worst bias in lost share", "In output", "Jobs")
    for name in options.systems or LOSSES:
        rates = LOSSES[name][1]
        if "reneging" in name:
            exact = shops.exact_impatient(rates)
        else:
            exact = shops.exact_room_for(int(name.rpartition("/")[2]), rates)[:, -1]
        found = in_parallel(loss_study, [(name, seed) for seed in options.seeds])
        lost, low, high, output, jobs = map(np.array, zip(*found, strict=True))
        covered = (low <= exact) & (exact <= high)
        biases = lost.mean(axis=0) / exact - 1, output.mean(axis=0) / (rates * (1 - exact)) - 1
        row(
            name, f"{covered.mean():.1%}", f"{covered.mean(axis=0).min():.1%}",
            *(f"{each[np.abs(each).argmax()]:+.2%}" for each in biases),
            f"{jobs.mean() / 1e6:.2f} M",
        )  # fmt: skip
        if "reneging" in name:
            heading("Start rate", "Lost share", "In Ciw", "Exact")
            in_ciw = in_parallel(lost_in_ciw, [(rate,) for rate in rates[::2]])
            for rate, *shares in zip(
                rates[::2], lost.mean(axis=0)[::2], in_ciw, exact[::2], strict=True
            ):
                row(f"{rate:g}", *(f"{each:.2%}" for each in shares))


CALLBACKS = {
    "Jobs with draws, period=0": (shops.with_draws, 0.95, {"period": 0}),
    "Jobs with draws": (shops.with_draws, 0.95, {}),
    "A bare list, period=0": (None, 0.95, {"period": 0}),
    "A bare list": (None, 0.95, {}),
    "A bare list to 0.9, run_overhead=50_000": (None, 0.9, {"run_overhead": 50_000}),
}


def plain_study(name, seed):
    simulate, top, settings = CALLBACKS[name]
    rates = np.arange(0.7, top + 0.01, 0.05).round(2)
    simulate = simulate or shops.bare(shops.one_machine)
    curves = cttH.estimate(simulate, (0.7, top), capacity=1, seed=seed, **settings)
    low, high = curves.interval(rates[:, None], LEVELS[[1, 2, 4]])
    exact = -np.log1p(-LEVELS[[1, 2, 4]]) / (1 - rates[:, None])
    runs = sum(each.replications for stage in curves.history for each in stage.runs)
    covered = (low <= exact) & (exact <= high)
    return covered, curves.jobs, runs, len(curves.history), bool(curves.warnings)


def plain(options):
    heading("M/M/1 as", "Mean coverage", "Lowest", "Jobs", "Runs", "Stages", "Warned")
    for name in options.systems or CALLBACKS:
        found = in_parallel(plain_study, [(name, seed) for seed in options.seeds])
        covered, jobs, runs, stages, warned = (
            np.mean(each, axis=0) for each in zip(*found, strict=True)
        )
        row(
            name, f"{covered.mean():.1%}", f"{covered.min():.0%}", f"{jobs / 1e6:.1f} M",
            f"{runs:.0f}", f"{stages:.1f}", f"{warned:.0%}",
        )  # fmt: skip


SUITES = {each.__name__: each for each in (jumps, losses, plain)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("systems", nargs="*", metavar="SYSTEM")
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--detail", action="store_true", help="print every check point")
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.studies)
    SUITES[options.suite](options)
