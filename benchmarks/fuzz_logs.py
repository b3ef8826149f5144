"""Damage logs of many shapes at random. Each must be read, or refused with a message.

python benchmarks/fuzz_logs.py SECONDS [FIRST_SEED]
"""

import itertools
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from common import CHECKOUT

import cttH

sys.path.insert(0, str(CHECKOUT / "tests"))
sys.path.insert(0, str(CHECKOUT / "tests" / "logs"))
from test_real_logs import xes
from test_shapes import written

CELLS = ["", "0", "-1", "1e308", "nan", "inf", "x", "TRUE", "9999-12-31", "1900-01-01", "12:30"]
CELLS += ["2031-03-09 02:30:00 CST", "2031-05-05T01:00:00+05:30", "1,5", '"', "scrap", "depart"]
HEADERS = ["throughput", "product", "lost", "status", "finished", "cycle_time", "CT (min)", "run"]
HEADERS += ["lot", "step", "time", "release", "finish", "", "a+b", "^.*$", "*"]
OPTIONS = [
    {"time_unit": "hours"},
    {"time_zone": "Europe/Berlin"},
    {"calendar": "Mon-Fri 08:00-16:00", "time_unit": "hours"},
    {"rows": "jobs"},
    {"rows": "steps"},
    {"end_event": "depart"},
    {"start_event": "saw"},
    {"lost_when": "colour=red"},
    {"where": "colour=red"},
    {"warm_up": 100},
]


def damaged(rng, path):
    def pick(choices):
        return choices[rng.integers(len(choices))]

    if rng.random() < 0.05:
        data = xes(60)
    else:
        log = written(int(rng.integers(10**6)))[0].select(pl.all().cast(pl.String))
        rows = [log.columns, *map(list, log.rows())][: pick([2, 5, 30, 200, None, None, None])]
        for _ in range(rng.integers(4)):
            column, cell = rng.integers(len(rows[0])), pick(CELLS)
            if rng.random() < 0.3:
                rows[0][column] = pick(HEADERS)
            elif rng.random() < 0.3:
                values = rng.choice([*CELLS, "1", "2", "0.5"], rng.integers(1, 4))
                for row, value in zip(
                    rows, [pick(HEADERS), *rng.choice(values, len(rows))], strict=False
                ):
                    row.append(value)
            else:
                for row in itertools.compress(
                    rows[1:], rng.random(len(rows)) < pick([0.003, 0.3, 1])
                ):
                    row[column] = cell
        data = "\n".join(map(",".join, rows)).encode()
    if rng.random() < 0.15:
        place = rng.integers(len(data))
        data = data[:place] + rng.bytes(rng.integers(3)) + data[place + pick([0, 1, 10**9]) :]
    path.write_bytes(data)
    return pick(OPTIONS) if rng.random() < 0.4 else {}


def main(seconds, first):
    warnings.simplefilter("ignore")
    end, answered, crashes = time.monotonic() + seconds, 0, {}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "log.csv")
        for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(first)):
            options = damaged(np.random.default_rng(seed), path)
            try:
                (cttH.fit if seed % 2 else cttH.estimate_quantiles)(path, **options)
                answered += 1
            except cttH.Error:
                pass
            except (Exception, pl.exceptions.PanicException) as error:
                frames = traceback.extract_tb(error.__traceback__)
                last = [each for each in frames if "cttH" in each.filename][-1]
                where = f"{Path(last.filename).name}:{last.lineno}"
                crashes.setdefault(where, f"seed {seed}: {error!r:.200}")
    print(f"{seed - first + 1} logs, {answered} answered, {len(crashes)} places that crashed")
    print(*(f"{where}, {what}" for where, what in crashes.items()), sep="\n")


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
