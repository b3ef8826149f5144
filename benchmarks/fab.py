"""The factory on the SMT2020 testbed, whose folder is smt2020/ in CTTH_DATA.

python benchmarks/fab.py published   LVHM against the paper's table, HVLM against a log
python benchmarks/fab.py speed       moves a second, and memory
python benchmarks/fab.py curves      HVLM's curves against long direct runs, by dispatch rule
"""

import sys
import time
from collections import deque
from dataclasses import replace

import numpy as np
import polars as pl
from common import DATA, heading, in_parallel, peak_megabytes, row, simpy_jobs_a_second

import cttH

HVLM = DATA / "smt2020" / "HVLM"
PRODUCTS, LEVELS = ("Lot_3", "Lot_4"), (0.85, 0.95)
# Kopp et al. (2020), Table IV, in percent.
AREAS = ("Dielectric", "Diffusion", "Dry_Etch", "Implant", "Litho", "Planar", "TF", "Wet_Etch")
AVAILABILITY = (80.4, 92.5, 88.5, 80.2, 86.4, 80.0, 85.2, 89.1)
UTILIZATION = (80.7, 86.1, 85.1, 56.1, 85.6, 69.7, 79.2, 77.3)


def published():
    fab = cttH.Factory.from_smt2020(DATA / "smt2020" / "LVHM")
    print(f"Capacity: {fab.capacity * 175:,.0f} wafers a week, published 10,250")
    loads = fab.simulated_loads(10_000 / 175, 100_000)
    heading("Area", "Availability", "Published", "Utilization", "Published")
    for area, *theirs in zip(AREAS, AVAILABILITY, UTILIZATION, strict=True):
        ours = np.mean(
            [(each.availability, each.utilization) for each in loads if each.area == area], axis=0
        )
        row(area, f"{100 * ours[0]:.1f}", theirs[0], f"{100 * ours[1]:.1f}", theirs[1])

    heading("Data set", "WIP at 10,000 wafers a week", "Reported")
    for name, reported in (("HVLM", 2265), ("LVHM", 2140)):
        fab, rate = cttH.Factory.from_smt2020(DATA / "smt2020" / name), 10_000 / 175
        times = fab(rate, 100_000, np.random.default_rng(0)).values()
        wip = rate * np.concatenate([each[len(each) // 5 :] for each in times]).mean()
        row(name, f"{wip:,.0f} ({wip / reported - 1:+.0%})", f"{reported:,}")

    fab = cttH.Factory.from_smt2020(HVLM)
    log = pl.read_csv(DATA / "fab-log" / "hvlm-fifo.csv").filter(
        pl.col("release").is_between(60, 300)
    )
    heading("Lots a day", *(f"{name}: {whose}" for name in PRODUCTS for whose in ("cttH", "log")))
    for rate in log["throughput"].unique().sort():
        times, cells = fab(rate, 40_000, np.random.default_rng(0)), []
        for name in PRODUCTS:
            lots = log.filter(throughput=rate, product=name)
            ours, theirs = times[name][4000:].mean(), (lots["finish"] - lots["release"]).mean()
            cells += [f"{ours:.1f} ({ours / theirs - 1:+.0%})", f"{theirs:.1f}"]
        row(rate, *cells)


def moves_a_second(fab, filling, lots=30_000):
    """At 90% of capacity, once the fab is full."""
    run = fab._shift(0.9 * fab.capacity, np.random.default_rng(0))
    deque(run.until_released(filling, filling), maxlen=0)
    start, before = time.perf_counter(), run.state["moves"]
    deque(run.until_released(filling + lots, filling + lots), maxlen=0)
    return (run.state["moves"] - before) / (time.perf_counter() - start)


def ten_side_by_side(plant):
    groups = {
        f"{name} {n}": replace(each, name=f"{name} {n}")
        for name, each in plant.groups.items()
        for n in range(10)
    }
    routes = {
        f"{name} {n}": tuple(
            replace(step, group=step.group and f"{step.group} {n}") for step in route
        )
        for name, route in plant.routes.items()
        for n in range(10)
    }
    products = [
        replace(each, name=f"{each.name} {n}", route=f"{each.route} {n}", phase=n / 10)
        for each in plant.products
        for n in range(10)
    ]
    return cttH.Factory(replace(plant, groups=groups, routes=routes, products=tuple(products)))


def large_shop():
    """200 parts on 50 machines. Each step has a setup, and up to four machines that can do it."""
    rng, rows = np.random.default_rng(0), []
    for part in range(200):
        for step in range(rng.integers(3, 9)):
            cell = 5 * rng.integers(10) + rng.choice(5, rng.integers(1, 5), replace=False)
            machines = ", ".join(f"M{each}" for each in cell)
            rows.append((f"P{part}", step, machines, rng.uniform(5, 60), rng.uniform(0.2, 3), 40))
    names = ["Part", "Step", "Machines", "Setup (min)", "Run (min/pc)", "Lot size"]
    return cttH.Factory.from_tables(pl.DataFrame(rows, names, orient="row"))


def speed():
    fab = cttH.Factory.from_smt2020(HVLM)
    usual = moves_a_second(fab, 4000)
    heading("What", "Measured")
    row(
        "HVLM, lot moves a second",
        f"{usual / (5 * simpy_jobs_a_second(5)):.0f} × a SimPy tandem ({usual / 1e6:.1f} M)",
    )
    shop = moves_a_second(large_shop(), 4000, 500_000)
    row(
        "200 parts on 50 machines with alternatives",
        f"{shop / usual:.2f} × HVLM ({shop / 1e6:.1f} M)",
    )
    larger = {
        "ten times the tools in each group": fab.changed(
            {name: 10 * each.count for name, each in fab._plant.groups.items()}
        ),
        "ten times the groups and routes": ten_side_by_side(fab._plant),
    }
    for name, each in larger.items():
        row(f"Time a move with {name}", f"{usual / moves_a_second(each, 40_000):.2f} × HVLM")
    code = f"import cttH, numpy\nfab = cttH.Factory.from_smt2020({str(HVLM)!r})\n"
    code += "for _ in fab.stream(50, {}, numpy.random.default_rng(0)): pass"
    short, long = (peak_megabytes(code.format(lots)) for lots in (20_000, 200_000))
    row("Peak memory for 20,000 and 200,000 lots", f"{short:.0f} MB and {long:.0f} MB")


def direct(fab, rate, lots, seed):
    times = fab(rate, lots + 20_000, np.random.default_rng([2020, seed]))
    return [times[name][10_000:] for name in PRODUCTS]


def curves():
    heading("Rule", "Time", "Lots", "Converged", "Worst gap at 60%, 90% and 95%", "Direct runs' SE")
    for rule in sys.argv[2:] or ("fifo", "critical-ratio"):
        fab = cttH.Factory.from_smt2020(HVLM, rule)
        rates, start = fab.capacity * np.array([0.6, 0.9, 0.95]), time.process_time()
        studies = [
            cttH.estimate(fab, rates[[0, -1]], LEVELS, 0.02, products=PRODUCTS, seed=seed)
            for seed in range(3)
        ]
        elapsed, gaps, errors = (time.process_time() - start) / 3, [], []
        for rate, lots in zip(rates, (20_000, 60_000, 200_000), strict=True):
            runs = in_parallel(direct, [(fab, rate, lots, seed) for seed in range(2)])
            pooled = [np.concatenate(each) for each in zip(*runs, strict=True)]
            truth = np.array([np.quantile(each, LEVELS) for each in pooled])
            batches = [
                [np.quantile(part, LEVELS) for part in np.array_split(each, 10)] for each in pooled
            ]
            errors.append((np.std(batches, axis=1, ddof=1) / 10**0.5 / truth).max())
            found = [[each[name].quantile(rate, LEVELS) for name in PRODUCTS] for each in studies]
            gap = np.ravel(found / truth - 1)
            gaps.append(f"{gap[np.abs(gap).argmax()]:+.1%}")
        row(
            rule, f"{elapsed:.0f} s", f"{np.mean([each.jobs for each in studies]) / 1e6:.2f} M",
            all(each.converged for each in studies), ", ".join(gaps), f"{max(errors):.1%}",
        )  # fmt: skip


if __name__ == "__main__":
    suites = {each.__name__: each for each in (published, speed, curves)}
    suites.get(sys.argv[1] if sys.argv[1:] else "", lambda: sys.exit(__doc__))()
