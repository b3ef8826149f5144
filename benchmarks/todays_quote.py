"""Today's quote going forward, against the plain quantile of each product's finished jobs.

python benchmarks/todays_quote.py public     eight public histories
python benchmarks/todays_quote.py queues     M/M/1 at 0.9, and a job shop under a changing load
python benchmarks/todays_quote.py no-queue   how often an effect of load is made up
"""

import argparse
import sys

import numpy as np
import polars as pl
from common import CHECKOUT, DATA, heading, in_parallel, row, seconds

import cttH

sys.path.insert(0, str(CHECKOUT / "tests"))
import made_up_histories
import shops

LEVELS = np.array([[0.9], [0.95]])
ORIGINS = np.linspace(0.5, 0.95, 10)  # shares of the jobs. Each quotes for the next twentieth.
FEWEST_JOBS = 30


def going_forward(jobs):
    """A row for each later job that was closed. Only `fit` and `today` are cttH's own."""
    jobs, found, claims = jobs.sort("release"), [], 0
    if "product" not in jobs.columns:
        jobs = jobs.with_columns(product=pl.lit("all"))
    jobs = jobs.with_columns(pl.col("product").fill_null("none"))
    release, finish = (in_days(jobs[name]) for name in ("release", "finish"))
    times, products = finish - release, jobs["product"].to_numpy()
    wip = np.searchsorted(release, release) - np.searchsorted(np.sort(finish), release)
    for share in ORIGINS:
        origin = int(share * len(jobs))
        now, known = jobs["release"][origin], finish <= release[origin]
        export = jobs.filter(pl.col("release") <= now).with_columns(
            finish=pl.when(pl.col("finish") <= now).then("finish")
        )
        curves = cttH.fit(export)
        claims += curves.depends_on_load
        later = np.arange(len(export), min(len(export) + len(jobs) // 20, len(jobs)))
        later = later[np.isfinite(times[later])]
        for name in np.unique(products[later]):
            new, own = later[products[later] == name], known & (products == name)
            plain = np.quantile(times[own if own.sum() >= FEWEST_JOBS else known], LEVELS)
            quotes = (curves[name] if name in curves.products else curves).today(LEVELS, wip[new])
            found.append(np.vstack([times[new], wip[new], quotes, plain + 0 * quotes]))
    return np.hstack(found), claims


def in_days(column):
    if column.dtype.is_temporal():
        column = column.cast(pl.Datetime).dt.epoch("s") / 86400
    return column.fill_null(np.nan).to_numpy()


def loss(times, quotes):
    return np.maximum(LEVELS * (times - quotes), (LEVELS - 1) * (times - quotes)).mean()


def scores(found):
    times, ours, plain = found[0], found[2:4], found[4:]
    kept = [(times <= each[1] * (1 + 1e-9)).mean() for each in (ours, plain)]
    return loss(times, ours) / loss(times, plain), *kept, ours[1].mean(), plain[1].mean()


def public_history(path):
    found, claims = going_forward(pl.read_csv(path, try_parse_dates=True))
    return scores(found), claims + cttH.fit(path).depends_on_load


def public(options):
    heading("History", "Loss", "Kept 95%", "Plain", "Mean quote (days)", "Plain", "Capacities")
    paths = sorted((DATA / "histories").glob("*.csv.gz"))
    results = in_parallel(public_history, [(path,) for path in paths])
    for path, ((ratio, kept, plain_kept, *means), claims) in zip(paths, results, strict=True):
        shares = f"{kept:.1%}", f"{plain_kept:.1%}"
        name = path.name.partition(".")[0]
        row(name, f"{ratio:.3f}", *shares, *(f"{each:.3g}" for each in means), f"{claims} of 11")
    print(f"\nThe mean loss is {np.mean([each[0][0] for each in results]):.3f}.")


def queue_history(name, seed):
    rng = np.random.default_rng(seed)
    if name == "M/M/1 at 0.9":
        release = shops.poisson(0.9, 20_000, rng)
        jobs = {"finish": shops.served(release, rng.exponential(1, len(release)))}
    else:
        release, _ = shops.weekly_releases(rng, 156)
        jobs = dict(zip(("finish", "product"), shops.job_shop(release, rng), strict=True))
    found, _ = going_forward(pl.DataFrame({"release": release, **jobs}))
    thirds = np.array_split(found[:, np.argsort(found[1], kind="stable")], 3, axis=1)
    return scores(found)[0], *(scores(each)[1] for each in thirds)


def queues(options):
    heading("System", "Loss: mean, worst", "Kept 95%, by thirds of WIP", "Lowest, highest third")
    for name in ("M/M/1 at 0.9", "Job shop"):
        found = np.array(in_parallel(queue_history, [(name, seed) for seed in options.seeds]))
        ratios, kept = found[:, 0], found[:, 1:]
        row(
            name,
            f"{ratios.mean():.2f}, {ratios.max():.2f}",
            ", ".join(f"{each:.1%}" for each in kept.mean(axis=0)),
            f"{kept.min():.1%}, {kept.max():.1%}",
        )


def claims_an_effect(seed):
    return cttH.fit(made_up_histories.without_a_queue(seed)).depends_on_load


def no_queue(options):
    seeds = np.array(options.seeds)
    claims = np.array(in_parallel(claims_an_effect, [(n,) for n in seeds]))
    heading("Histories", "Claim an effect of load")
    for kind, name in enumerate(("Seasons", "Growth", "Bursts")):
        row(name, f"{claims[seeds % 3 == kind].sum():.0f} of {(seeds % 3 == kind).sum()}")
    rng = np.random.default_rng(options.first_seed)
    release = made_up_histories.releases(rng, rng.uniform(10, 30, 50).repeat(20))
    finish, names = release + rng.lognormal(1, 1, len(release)), rng.integers(50, size=len(release))
    large = made_up_histories.export(release, finish, product=names)
    print(f"\n{len(large):,} jobs of 50 products take {seconds(lambda: cttH.fit(large)):.1f} s.")


if __name__ == "__main__":
    suites = {"public": public, "queues": queues, "no-queue": no_queue}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("suite", choices=suites)
    parser.add_argument("--studies", type=int, help="5 for queues, and 100 for no-queue")
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    count = options.studies or (5 if options.suite == "queues" else 100)
    options.seeds = range(options.first_seed, options.first_seed + count)
    suites[options.suite](options)
