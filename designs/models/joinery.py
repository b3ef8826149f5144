"""Three stations in a row. Each product is hardest on another of them."""

import numpy as np

import cttH

HOURS = {  # at the saw, in assembly and in varnishing
    "chair": (0.2, 0.7, 0.25),
    "table": (0.3, 0.4, 0.8),
    "shelf": (0.6, 0.15, 0.3),
}


def simulate(throughput, n_jobs, rng, mix):
    kinds = rng.choice(len(mix), n_jobs, p=list(mix.values()))
    release = finish = rng.exponential(1 / throughput, n_jobs).cumsum()
    for means in np.transpose([HOURS[name] for name in mix]):
        work = means[kinds] * rng.gamma(4, 1 / 4, n_jobs)
        done = work.cumsum()
        finish = done + np.maximum.accumulate(finish - (done - work))
    return cttH.Jobs(release, finish, product=np.array(list(mix))[kinds])
