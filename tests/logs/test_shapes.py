"""One set of jobs, written in many shapes, reads the same or is refused with an option."""

import re
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from shops import poisson, served

import cttH
from cttH.logs.log import read_log

NAMES = {
    "release": ["release", "start_time", "Eingang", "t_in", "Opened"],
    "finish": ["finish", "end_time", "Ausgang", "t_out", "Left at"],
    "time": ["time", "timestamp", "Zeit", "when"],
    "lot": ["lot", "entity_id", "name", "Auftrag", "token"],
    "step": ["step", "event", "resource", "Vorgang", "what"],
    "run": ["replication", "run_number", "trial", "Durchgang", "k"],
}
SIZES = {"h": 1, "min": 60, "s": 3600}


def visits(rng, jobs):
    """When each job arrives at, starts at and leaves each of three machines."""
    times = [poisson(rng.uniform(0.3, 0.8), jobs, rng)]
    for _ in range(3):
        work = rng.gamma(2, 0.5, jobs)
        done = served(times[-1], work)
        times += [done - work, done]
    return np.array(times).round(4)


def rows_of(times, shape, waits):
    lots = np.arange(times.shape[1])
    if shape == "jobs":
        return pl.DataFrame({"lot": lots, "release": times[0], "finish": times[-1]})
    if shape == "steps":
        starts = times[[0, 3, 5] if waits else [0, 2, 4]]
        parts = zip(["saw", "drill", "paint"], starts, times[2::2], strict=True)
        columns = [{"step": step, "release": a, "finish": b} for step, a, b in parts]
    else:
        labels = ["arrival", "sawn", "depart"] if waits else ["rein", "mitte", "raus"]
        columns = [{"step": a, "time": b} for a, b in zip(labels, times[[0, 2, 6]], strict=True)]
    return pl.concat(pl.DataFrame({"lot": lots, **each}) for each in columns)


def written(seed):
    """A log in a random shape, and the cycle times of each of its runs in hours."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    shape, waits, jobs = pick(["jobs", "steps", "events"]), pick([True, False]), pick([150, 600])
    runs = [visits(rng, jobs) for _ in range(pick([1, 1, 2, 4]))]
    log = pl.concat(
        rows_of(each, shape, waits).with_columns(run=n) for n, each in enumerate(runs, start=1)
    )
    clocks = [name for name in ("release", "finish", "time") if name in log]
    order = pick(["lot", clocks[0], clocks[-1], "newest", "shuffled"])
    if order == "shuffled":
        log = log.sample(fraction=1, shuffle=True, seed=seed)
    else:
        keys = ["run", clocks[0] if order == "newest" else order, clocks[0]]
        log = log.sort(list(dict.fromkeys(keys)), descending=order == "newest")
    if pick([True, False]):
        log = log.with_columns(lot=pl.format("P-{}", "lot"))
    if pick([True, False]):
        log = log.with_columns(colour=pl.Series(rng.choice(["red", "blue", "green"], len(log))))
    if order != "shuffled" and pick([True, False, False]):
        log = log.drop("run")
    if shape == "jobs" and order != "shuffled" and pick([True, False]):
        log = log.drop("lot")
    names = {role: pick(NAMES[role]) for role in NAMES if role in log}
    clock = pick(["plain", "units", "dates"])
    for role in clocks:
        if clock == "units":
            unit = pick(list(SIZES))
            log = log.with_columns(pl.col(role) * SIZES[unit])
            names[role] += pick([" ({})", " [{}]"]).format(unit)
        elif clock == "dates":
            dates = [datetime(2031, 5, 5) + timedelta(hours=each) for each in log[role]]
            log = log.with_columns(pl.Series(role, dates))
    columns = rng.permutation(log.columns).tolist()
    return log.select(columns).rename(names), [each[-1] - each[0] for each in runs]


def outcome(seed, path):
    log, expected = written(seed)
    log.write_csv(path)
    try:
        read = read_log(path)
    except cttH.InputError as error:
        assert re.search(r"--column|--rows|--end-event", str(error))
        return "refused"
    hours = {"": 1, "days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600}[read.time_unit]
    found = sorted((np.sort(run.time_inside) * hours for run in read.runs), key=sum)
    assert len(found) == len(expected), read.remarks
    for times, truth in zip(found, sorted(expected, key=sum), strict=True):
        assert times == pytest.approx(np.sort(truth), abs=1e-4), read.remarks
    return "same"


@pytest.mark.parametrize("first", [0, 40, 80])
@pytest.mark.slow
def test_any_shape_reads_the_same_or_names_the_option(first, tmp_path):
    outcomes = [outcome(seed, tmp_path / "log.csv") for seed in range(first, first + 40)]
    assert outcomes.count("same") >= 30
