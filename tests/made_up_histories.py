"""Histories in which no job ever waits for another. Times are in days."""

import numpy as np
import polars as pl

FIRST_DAY = np.datetime64("2023-01-02", "s")


def releases(rng, daily_rates):
    days = np.repeat(np.arange(len(daily_rates)), rng.poisson(daily_rates))
    return np.sort(days + rng.random(len(days)))


def export(release, finish, dates_only=False, **columns):
    def stamps(days):
        seconds = pl.Series(np.round(days * 86400)).fill_nan(None).cast(pl.Int64)
        moments = pl.from_epoch(seconds + int(FIRST_DAY.astype(int)))
        return moments.dt.date() if dates_only else moments

    return pl.DataFrame({"release": stamps(release), "finish": stamps(finish), **columns})


def without_a_queue(seed):
    """Seasons, growth or bursts move both the load and the lead times, which never touch."""
    rng = np.random.default_rng(seed)
    days, median = np.arange(rng.integers(400, 1500)), np.exp(rng.uniform(-1, 3))
    usual, slowness = np.full(len(days), rng.uniform(4, 15)), np.ones(len(days))
    extra, extra_median = np.zeros(len(days)), median * np.exp(rng.uniform(-3, 1.5))
    if seed % 3 == 0:
        year = 2 * np.pi * days / 365
        usual *= 1 + rng.uniform(0.2, 0.6) * np.sin(year)
        slowness += rng.uniform(0, 0.4) * np.sin(year - rng.uniform(-1, 1))
    elif seed % 3 == 1:
        usual *= np.linspace(0.3, 1.7, len(days))
        slowness *= np.linspace(1, np.exp(rng.uniform(-0.5, 0.8)), len(days))
    else:
        spells = rng.choice([0, 0, 0, 1, 3], len(days)).repeat(rng.integers(2, 30))
        extra = usual * spells[: len(days)]
    ordinary, others = releases(rng, usual), releases(rng, extra)
    release = np.r_[ordinary, others]
    medians = np.r_[median * slowness[ordinary.astype(int)], np.full(len(others), extra_median)]
    finish = release + medians * rng.lognormal(0, rng.uniform(0.3, 1.2), len(release))
    return export(release, np.where(finish < len(days), finish, np.nan), rng.random() < 0.3).sort(
        "release"
    )
