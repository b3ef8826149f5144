"""Jobs with a clock: any order, any ending, and the same path as a log."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shops
from hypothesis import given
from hypothesis import strategies as st
from models import QUICK, exact, numbers_of

import cttH
from cttH.sequential.stages import Run
from cttH.simulators import Command
from cttH.store.packing import pack, unpack
from cttH.studies.replicate import replicate

PLAIN = QUICK | {"period": 0}


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from(["jobs", "polars", "pandas"]))
def test_neither_order_nor_chunks_nor_the_container_matter(seed, chunks, kind):
    rng = np.random.default_rng(seed)
    release = np.sort(rng.integers(0, 2000, 900)).astype(float)
    finish = release + rng.integers(0, 30, 900)
    finish[finish > 1990] = np.nan
    columns = {"release": release, "finish": finish, "product": rng.choice(["A", "B"], 900)}
    columns["lost"] = rng.random(900) < 0.1
    make = {"jobs": lambda part: cttH.Jobs(**part), "polars": pl.DataFrame, "pandas": pd.DataFrame}

    def shuffled(*_):
        for rows in np.array_split(rng.permutation(900), chunks):
            yield make[kind]({name: values[rows] for name, values in columns.items()})

    run = Run(0.45, 900, 1)
    expected = pack(replicate(lambda *_: cttH.Jobs(**columns), run))
    assert pack(replicate(shuffled, run)) == expected == pack(unpack(expected))


def slow_tenth(throughput, n_jobs, rng, listed):
    """The clock stops, and one job in ten takes a quarter of a first run."""
    end = n_jobs / throughput
    release = rng.uniform(0, end, rng.poisson(n_jobs))
    finish = release + rng.exponential(1, len(release)) + 1500 * (rng.random(len(release)) < 0.1)
    if listed:
        return cttH.Jobs(release, np.where(finish > end, np.nan, finish))
    return cttH.Jobs(release[finish <= end], finish[finish <= end])


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("listed", [True, False])
def test_a_model_that_stops_its_clock_keeps_its_slow_jobs(listed, seed):
    asked = PLAIN | {"precision": 0.03, "seed": seed}
    curves = cttH.estimate(lambda *run: slow_tenth(*run, listed), **asked)
    assert curves.mean([0.3, 0.6]) == pytest.approx(151, rel=0.04)
    assert curves.lost_share(0.5) == 0


def test_runs_in_which_nothing_finishes_are_made_longer():
    def slow(throughput, n_jobs, rng):
        release = shops.poisson(throughput, n_jobs, rng)
        finish = release + rng.uniform(9000, 11_000, n_jobs)
        return cttH.Jobs(release, np.where(finish > release[-1], np.nan, finish))

    assert cttH.estimate(slow, **PLAIN).quantile(0.5, 0.9) == pytest.approx(10_800, rel=0.01)


def test_one_column_and_a_dict_keep_their_meaning():
    times = shops.bare(shops.one_machine)
    expected = numbers_of(cttH.estimate(times, **PLAIN))
    assert (
        numbers_of(cttH.estimate(lambda *run: pl.DataFrame({"finish": times(*run)}), **PLAIN))
        == expected
    )
    assert cttH.estimate(lambda *run: {"release": times(*run)}, **PLAIN).products == ("release",)


def test_draws_serve_as_controls():
    def simulate(throughput, n_jobs, rng):
        release, work = shops.poisson(throughput, n_jobs, rng), rng.exponential(1, n_jobs)
        return cttH.Jobs(release, shops.served(release, work), draws={"work": (work, 1.2)})

    assert "'work'" in " ".join(cttH.estimate(simulate, **PLAIN).warnings)


def at_another_rate(change):
    return lambda throughput, *run: shops.one_machine(change(throughput), *run)


@pytest.mark.parametrize(
    ("simulate", "message"),
    [
        (lambda *_: None, r"(?s)nothing.*return cttH.Jobs\(release, finish\)"),
        (lambda *_: (np.ones(50), np.ones(50)), r"(?s)type tuple and shape \(2, 50\).*cttH.Jobs"),
        (lambda *_: object(), r"(?s)type object.*cttH.Jobs"),
        (lambda *_: [1.0, np.nan] * 50, r"(?s)type list.*Keep such jobs.*lost=lost"),
        (lambda *_: pl.DataFrame({"a": [1], "b": [2]}), r"(?s)DataFrame.*cttH.Jobs\(frame"),
        (lambda *_: cttH.Jobs([1, 2], [3]), "still inside has the finish NaN"),
        (lambda *_: cttH.Jobs([1, 2], [3, 0]), "before its release"),
        (lambda *_: cttH.Jobs([1], [3], lost=["no"]), "True or False"),
        (lambda *_: cttH.Jobs([], []), "no jobs"),
        (lambda x, n, _: cttH.Jobs(np.arange(n) / x, np.full(n, np.nan)), "Only 0 of the"),
        (at_another_rate(lambda rate: 0.5), "released 0.5.* asked for 0.3"),
        (at_another_rate(lambda rate: rate / 60), "unit of the model's own clock"),
        (at_another_rate(lambda rate: 0.9 * rate), "Return every job"),
    ],
)
def test_a_refusal_says_what_would_mend_it(simulate, message):
    with pytest.raises(cttH.Error, match=message) as refusal:
        cttH.estimate(simulate, **QUICK)
    assert "drop" not in str(refusal.value)


def test_releases_that_follow_a_calendar_are_not_refused():
    def weekdays_only(throughput, n_jobs, rng):
        release = shops.on_the_clock(shops.poisson(1.4 * throughput, n_jobs, rng), 24)
        return cttH.Jobs(release, release + rng.exponential(1, n_jobs))

    curves = cttH.estimate(weekdays_only, **QUICK | {"throughput": (20, 30)})
    assert curves.quantile(25, 0.9) == pytest.approx(np.log(10), rel=0.03)


PROGRAM = """
import random, sys
rate, duration, seed, minutes = map(float, sys.argv[1:])
random.seed(seed)
now = free = 0
print("release,finish")
while (now := now + random.expovariate(rate)) < duration:
    free = max(now, free) + random.expovariate(1)
    print(now * minutes, free * minutes if free < duration else "", sep=",")
"""


@pytest.mark.slow
@pytest.mark.parametrize("minutes", [1, 60])
def test_a_command_runs_for_a_duration_and_may_log_in_its_own_unit(write, tmp_path, minutes):
    write(PROGRAM, "program.py")
    arguments = ["{python}", "-S", "program.py", "{throughput}", "{duration}", "{seed}", minutes]
    curves = cttH.estimate(Command(arguments, folder=tmp_path), **PLAIN)
    assert curves.quantile(0.5, 0.9) == pytest.approx(minutes * exact(0.5, 0.9), rel=0.08)
    assert any("another unit" in text for text in curves.warnings) == (minutes == 60)
