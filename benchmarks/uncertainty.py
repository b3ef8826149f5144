"""Interval simulation against 1,000 second-order Monte Carlo runs, the 24 bays, and bands."""

import time

import numpy as np
from common import CHECKOUT, heading, row, seconds

from cttH import intervals
from cttH.designs.design import read_design
from cttH.intervals import Exponential, Network, Source, Station
from cttH.simulators import Queue, exponential
from cttH.simulators import Station as Server

JOBS, RUNS = 1000, 1000


def monte_carlo():
    """The bank of the thesis's §4.5.2, in minutes, with a service rate that is uncertain too."""
    bank = Network(
        Source(Exponential((15, 20)), "teller"), {"teller": Station(Exponential((11, 12)))}
    )
    run, cost = bank.simulate(JOBS), seconds(lambda: bank.simulate(JOBS))
    ends = [(20, 11), (15, 12)]
    corners = [
        Network(Source(Exponential(a), "teller"), {"teller": Station(Exponential(s))}).simulate(
            JOBS
        )
        for a, s in ends
    ]
    kinds = {
        "complete": run.sojourn,
        "sound": run.sound_sojourn,
        "two corner runs": intervals.Interval(*(each.sojourn.low for each in corners)),
    }
    heading(
        "Random numbers",
        "Cost",
        *(f"{name} {intervals.mean(each)}" for name, each in kinds.items()),
    )
    for common in (True, False):
        start = time.perf_counter()
        runs = bank.monte_carlo(RUNS, JOBS, common=common)
        ratio, means = (
            (time.perf_counter() - start) / cost,
            [each.sojourn.low.mean() for each in runs],
        )
        shares = [f"{intervals.mean(each).contains(means).mean():.1%}" for each in kinds.values()]
        row("common" if common else "independent", f"{ratio:.0f} × one interval run", *shares)


def bays():
    design = read_design(CHECKOUT / "designs" / "amhs.toml")
    found = design.transport.simulate(**design.settings)
    heading("What", "Measured")
    row("Bay 1, interval run", found.response[0])
    row("Bay 1, corner runs", found.corners[0])
    row("Utilization", found.utilization)
    row(
        "A 200-day replication with its two corner runs",
        f"{seconds(lambda: design.transport.simulate(200, replications=1)):.2f} s",
    )


def bands():
    rates, q, gaps = np.linspace(0.7, 0.9, 5)[:, None], np.array([0.85, 0.95]), []
    for seed in range(20):
        found = intervals.estimate_bands(
            lambda rate: Queue(Server(exponential(1 / rate))),
            {"rate": (0.98, 1.05)},
            (0.7, 0.9),
            seed=seed,
        )
        gaps.append(
            np.divide(
                found.quantile(rates, q), [-np.log1p(-q) / (each - rates) for each in (1.05, 0.98)]
            )
            - 1
        )
    row(
        "M/M/1 bands within 5% of the exact corners, 20 studies",
        f"{(np.abs(gaps) <= 0.05).mean():.1%}",
    )


if __name__ == "__main__":
    monte_carlo()
    bays()
    bands()
