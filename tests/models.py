"""Small simulators that owe nothing to cttH, and helpers that several tests share."""

import numpy as np
import polars as pl

QUICK = {"throughput": (0.3, 0.6), "quantiles": (0.8, 0.9), "precision": 0.08, "seed": 3}


def lindley(gaps, services):
    """Cycle times at one FIFO server, from the running minimum of the net input."""
    net = np.concatenate([[0], np.cumsum(services[:-1] - gaps[1:])])
    return net - np.minimum.accumulate(net) + services


def single_server(throughput, n_jobs, rng, mean=1.0):
    return lindley(rng.exponential(1 / throughput, n_jobs), rng.exponential(mean, n_jobs))


def exact(throughput, q, mean=1.0):
    return -np.log1p(-np.asarray(q)) / (1 / mean - np.asarray(throughput))


def logged(rates=(0.3, 0.45, 0.6, 0.7, 0.8), jobs=20_000, seed=0):
    """One M/M/1 run at each rate, with two products."""
    rng, parts = np.random.default_rng(seed), []
    for rate in rates:
        gaps = rng.exponential(1 / rate, jobs)
        release = gaps.cumsum()
        finish = release + lindley(gaps, rng.exponential(1, jobs))
        columns = {"release": release, "finish": finish, "product": rng.choice(["A", "B"], jobs)}
        parts.append(pl.DataFrame({"throughput": rate, **columns}))
    return pl.concat(parts)


def numbers_of(curves):
    """All that must agree to the bit between two ways of making one study."""
    return curves.to_frame().rows(), curves.jobs, curves.history, curves.method, curves.warnings
