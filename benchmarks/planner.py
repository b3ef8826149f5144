"""Studies of random lines with their capacity hidden, against long direct runs.

python benchmarks/planner.py                   lines 300 to 339, on which nothing was tuned
python benchmarks/planner.py --lines 0 30      lines for tuning
python benchmarks/planner.py --against FOLDER  beside another version, whose cttH/ is in FOLDER

A study that either version refuses is left out of the scores of both.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import time
import warnings
from itertools import compress
from pathlib import Path

import numpy as np
import random_lines
from common import CACHE, heading, in_parallel, row

import cttH

LEVELS, PRECISION = np.array([0.85, 0.95]), 0.05
PLACES = np.array([0, 0.5, 0.85, 1])  # in the range of start rates
TRUTH_ERROR, MOST_RUNS, RUN = 0.005, 40, 1_000_000
SOURCE = hashlib.sha256(Path(random_lines.__file__).read_bytes()).hexdigest()[:8]


def rates_of(line):
    return np.interp(PLACES, [0, 1], line.range)


def truth_of(number):
    """By rate and level: the quantile, its error, and the two that bound a good late share."""
    path = CACHE / f"line-{SOURCE}-{number}.npy"
    if not path.exists():
        line, rng = random_lines.Line(number), np.random.default_rng([7, number])
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, np.stack([direct(line, rate, rng) for rate in rates_of(line)], axis=1))
    return np.load(path)


def direct(line, rate, rng):
    runs, quarters = [], []
    while len(runs) < MOST_RUNS:
        runs.append(line(rate, RUN, rng)[RUN // 50 :].astype(np.float32))
        quarters += [np.quantile(each, LEVELS) for each in np.array_split(runs[-1], 4)]
        errors = np.std(quarters, axis=0, ddof=1) / np.sqrt(len(quarters))
        if len(runs) > 1 and (errors < TRUTH_ERROR * np.mean(quarters, axis=0)).all():
            break
    late = np.outer([1, 1 + 2 * PRECISION, 1 - 2 * PRECISION], 1 - LEVELS)
    quantiles, shortest, longest = np.quantile(np.concatenate(runs), 1 - late)
    return np.array([quantiles, errors, shortest, longest])


def study(number, seed):
    warnings.simplefilter("ignore", UserWarning)
    line, start = random_lines.Line(number), time.process_time()
    try:
        curves = cttH.estimate(line.__call__, line.range, seed=1000 * number + seed, progress=False)
    except cttH.Error:
        return None
    seconds, asked = time.process_time() - start, (rates_of(line)[:, None], LEVELS)
    check = cttH.check(line.__call__, line.range, seed=10 * (1000 * number + seed))
    fewest, most = getattr(
        check, "jobs_range", (check.projected_jobs / 2, check.projected_jobs * 2)
    )
    return {
        "line": number,
        "checked": [fewest <= curves.jobs <= most, most > 20 * fewest],
        "quotes": np.array([curves.quantile(*asked), *curves.interval(*asked)]).tolist(),
        "jobs": curves.jobs,
        "runs": sum(each.replications for stage in curves.history for each in stage.runs),
        "warnings": [text for text in curves.warnings if "on a jump" not in text],
        "seconds": seconds,
    }


def scores(studies):
    quotes, low, high = np.moveaxis([each["quotes"] for each in studies], 1, 0)
    truth, error, shortest, longest = np.moveaxis(
        [truth_of(each["line"]) for each in studies], 1, 0
    )
    good = (np.abs(quotes / truth - 1) <= PRECISION) | ((shortest <= quotes) & (quotes <= longest))
    # The truth's own error widens each side of the interval.
    reach = np.hypot(np.where(truth < quotes, quotes - low, high - quotes), 1.96 * error)
    covered = np.abs(quotes - truth) <= reach + 1e-6 * truth
    jobs, runs = (np.array([each[name] for each in studies]) for name in ("jobs", "runs"))
    return (
        f"{good.mean():.1%}",
        f"{covered.mean():.1%}",
        ", ".join(f"{each:.0%}" for each in covered.mean(axis=(0, 2))),
        f"{np.mean([bool(each['warnings']) for each in studies]):.0%}",
        f"{np.exp(np.log(jobs).mean()) / 1e6:.2f} M",
        f"{jobs.mean() / 1e6:.2f} M",
        f"{np.median(runs):.0f}",
        f"{np.mean([each['seconds'] for each in studies]):.1f} s",
        "{:.0%} ({:.0%})".format(*np.mean([each["checked"] for each in studies], axis=0)),
    )


def of_another_version(folder, options):
    arguments = ["--lines", *options.lines, "--studies", options.studies, "--json"]
    command = [sys.executable, __file__, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--lines", type=int, nargs=2, default=[300, 340])
    parser.add_argument("--studies", type=int, default=3, help="of each line")
    parser.add_argument("--against", metavar="FOLDER")
    parser.add_argument("--json", action="store_true", help="print the studies, with no scores")
    options = parser.parse_args()
    numbers = range(*options.lines)
    ours = in_parallel(study, [(n, seed) for n in numbers for seed in range(options.studies)])
    if options.json:
        print(json.dumps(ours))
        sys.exit()
    in_parallel(truth_of, [(number,) for number in numbers])
    heading(
        "Version", "Good quotes", "Coverage", "By start rate", "Warn", "Jobs: geometric mean",
        "Mean", "Runs: median", "Time", "In the range of `check` (a wide one)", "Refused"
    )  # fmt: skip
    versions = {"This": ours}
    if options.against:
        versions["The other"] = of_another_version(options.against, options)
    answered = [all(each) for each in zip(*versions.values(), strict=True)]
    for name, studies in versions.items():
        row(name, *scores(list(compress(studies, answered))), studies.count(None))
