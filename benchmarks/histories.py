"""Curves from one history, against steady runs of the same factory.

python benchmarks/histories.py lines   small lines whose start rate changes every week
python benchmarks/histories.py fabs    another simulator's fab history, and one from Factory
"""

import argparse
import sys
import time
import warnings

import numpy as np
import polars as pl
from common import CHECKOUT, DATA, heading, in_parallel, row

import cttH

sys.path.insert(0, str(CHECKOUT / "tests"))
import shops

RATES = np.array([0.6, 0.7, 0.8, 0.9])
LINES = {
    "two_machines, 12 years": (shops.two_machines, 626),
    "two_machines": (shops.two_machines, 156),
    "side_by_side": (shops.side_by_side, 156),
    "oven": (shops.oven, 156),
    "two_shifts": (shops.two_shifts, 156),
}


def steady(line, rate):
    rng = np.random.default_rng(7)
    release = shops.poisson(rate, 4_000_000 if rate > 0.85 else 1_000_000, rng)
    return np.quantile((line(release, rng) - release)[10_000:], 0.9)


def fitted(name, seed):
    warnings.simplefilter("ignore", UserWarning)
    (line, weeks), rng = LINES[name], np.random.default_rng(seed)
    release, _ = shops.weekly_releases(rng, weeks)
    curves = cttH.fit({"release": release, "finish": line(release, rng)})
    if not curves.depends_on_load:
        return None
    offered = (curves.throughput_range[0] <= RATES) & (curves.throughput_range[1] >= RATES)
    quotes = curves.quantile(RATES, 0.9, True), *curves.interval(RATES, 0.9, extrapolate=True)
    return *quotes, offered, curves.backtest.reading == "twin", curves.backtest.kept[0.9]


def lines(options):
    heading(
        "System", "Bias at 0.6, 0.7, 0.8, 0.9", "Mean coverage", "Lowest", "Half-width at 0.6, 0.9",
        "In range", "Twin", "Kept 90%", "With a curve",
    )  # fmt: skip
    for name in options.systems or LINES:
        truth = np.array([steady(LINES[name][0], rate) for rate in RATES])
        found = in_parallel(fitted, [(name, seed) for seed in options.seeds])
        curved = [each for each in found if each]
        quotes, low, high, *shares = map(np.array, zip(*curved, strict=True))
        covered, width = (low <= truth) & (truth <= high), np.median((high - low) / quotes / 2, 0)
        row(
            name, ", ".join(f"{each:+.1%}" for each in quotes.mean(axis=0) / truth - 1),
            f"{covered.mean():.1%}", f"{covered.mean(axis=0).min():.0%}",
            f"{width[0]:.0%}, {width[-1]:.0%}", *(f"{each.mean():.0%}" for each in shares),
            f"{len(curved)} of {len(found)}",
        )  # fmt: skip


def made_by_factory(fab, days=900):
    """HVLM under a start rate that wanders between 32 and 50 lots a day, every five weeks."""
    rng, parts = np.random.default_rng(1), []
    run = fab._shift(rate := 41.0, rng)
    while run.state["now"] < days:
        new = float(np.clip(rate + rng.normal(0, 8), 32, 50))
        run.fab.products["interval"] *= rate / new
        rate, run.state["pause_at"] = new, run.state["released"] + round(35 * new)
        while run.state["released"] < run.state["pause_at"]:
            run.fab.finished["product"] = -1
            run._advance(run.state["pause_at"], 0)
            parts.append(run.fab.finished[run.fab.finished["product"] >= 0])
    lots = np.concatenate(parts)
    names = np.array(list(fab.mix))[lots["product"]]
    return pl.DataFrame({"product": names, "release": lots["release"], "finish": lots["finish"]})


def fabs(options):
    warnings.simplefilter("ignore", UserWarning)
    fab, products = cttH.Factory.from_smt2020(DATA / "smt2020" / "HVLM"), ("Lot_3", "Lot_4")
    runs = pl.read_csv(DATA / "fab-log" / "hvlm-fifo.csv").filter(
        pl.col("release").is_between(60, 300)
    )
    theirs = runs.group_by("throughput", "product").agg(
        time=(pl.col("finish") - pl.col("release")).quantile(0.9)
    )
    ours = pl.DataFrame(
        {"throughput": rate, "product": name, "time": np.quantile(times[len(times) // 4 :], 0.9)}
        for rate in (30.0, 36.0, 42.0, 47.0, 51.0)
        for name, times in fab(rate, 20_000, np.random.default_rng(0)).items()
    )
    heading("History", "Reading", "Range", "Product", "At 34, 41, 48", "Worst in range", "Time")
    for title, log, truth in (
        ("PySCFabSim", DATA / "fab-log" / "hvlm-history.csv.gz", theirs),
        ("Factory", made_by_factory(fab), ours),
    ):
        start = time.process_time()
        curves = cttH.fit(log)
        seconds = time.process_time() - start
        rates = np.append([34, 41, 48], np.linspace(*curves.throughput_range, 20))
        for name in products:
            known = truth.filter(product=name).sort("throughput")
            exact = np.interp(rates, known["throughput"], known["time"])
            errors = curves[name].quantile(rates, 0.9, extrapolate=True) / exact - 1
            row(
                title, curves.backtest.reading, "{:g} to {:g}".format(*curves.throughput_range),
                name,
                ", ".join(f"{each:+.1%}" for each in errors[:3]),
                f"{max(errors[3:], key=abs):+.1%}", f"{seconds:.0f} s",
            )  # fmt: skip


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=["lines", "fabs"])
    parser.add_argument("systems", nargs="*", metavar="SYSTEM")
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.studies)
    {"lines": lines, "fabs": fabs}[options.suite](options)
