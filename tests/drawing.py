"""Models that draw their random numbers in the ways that users' models do."""

import heapq
import tempfile
from pathlib import Path

import numpy as np
import simpy
from shops import served

import cttH
from cttH.simulators import Queue, Station, exponential, gamma, uniform

LINE = Queue(Station(gamma(0.8, 0.5)), Station(exponential(1.0)), Station(uniform(0.4, 1.4)))
"""The same system as `simpy_line`."""

UPTIME, REPAIR = 45.0, 5.0  # of the middle machine, on the clock


def simpy_line(throughput, n_jobs, rng, python=False, breakdowns=False):
    env, draw = simpy.Environment(), cttH.Random(rng) if python else rng
    machines = [simpy.PriorityResource(env) if breakdowns else simpy.Resource(env) for _ in "abc"]
    release, finish = [], [None] * n_jobs

    def job(number):
        with machines[0].request() as turn:
            yield turn
            yield env.timeout(draw.gammavariate(4, 0.2) if python else draw.gamma(4, 0.2))
        with machines[1].request() as turn:
            yield turn
            yield env.timeout(draw.expovariate(1.0) if python else draw.exponential(1.0))
        with machines[2].request() as turn:
            yield turn
            yield env.timeout(draw.uniform(0.4, 1.4))
        finish[number] = env.now

    def failures():
        """A failure lets the job in hand finish."""
        while True:
            yield env.timeout(draw.exponential(UPTIME))
            with machines[1].request(priority=-1) as turn:
                yield turn
                yield env.timeout(draw.exponential(REPAIR))

    def source():
        for number in range(n_jobs):
            gap = draw.expovariate(throughput) if python else draw.exponential(1 / throughput)
            yield env.timeout(gap)
            release.append(env.now)
            env.process(job(number))

    if breakdowns:
        env.process(failures())
    env.run(env.process(source()))
    return cttH.Jobs(release, finish)


def line_with_breakdowns(throughput, n_jobs, rng):
    """The cycle times of `simpy_line` with breakdowns, without SimPy."""
    release = rng.exponential(1 / throughput, n_jobs).cumsum()
    arrivals, works = served(release, rng.gamma(4, 0.2, n_jobs)), rng.exponential(1, n_jobs)
    free, failure, left = 0.0, rng.exponential(UPTIME), []
    for arrival, work in zip(arrivals.tolist(), works.tolist(), strict=True):
        while failure < max(arrival, free):
            free = max(free, failure) + rng.exponential(REPAIR)
            failure = free + rng.exponential(UPTIME)
        free = max(arrival, free) + work
        left.append(free)
    return served(np.array(left), rng.uniform(0.4, 1.4, n_jobs)) - release


def factory(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "factory.toml")).write_text(f"version = 1\n{text}")
        return cttH.Factory.from_toml(path)


def rare_long_repairs(settings="", last_step=""):
    """The press stops for a day and a half in every 500 hours. Capacity is 0.93 lots an hour."""
    return factory(f"""
        time_unit = "hours"
        {settings}
        [tools.saw]
        count = 1
        [tools.press]
        count = 1
        [[tools.press.breakdowns]]
        uptime = {{ distribution = "exponential", mean = 500 }}
        repair = {{ distribution = "gamma", mean = 36, cv = 0.7 }}
        [tools.paint]
        count = 2
        [routes]
        part = [
          {{ tool = "saw", time = {{ distribution = "uniform", low = 0.4, high = 1.0 }} }},
          {{ tool = "press", time = {{ distribution = "gamma", mean = 1, cv = 0.5 }} }},
          {{ tool = "paint", time = {{ distribution = "exponential", mean = 1.5 }}{last_step} }},
        ]
        [products.part]
        release = "poisson"
    """)


# The models below are all M/M/1 with a service rate of 1, so their quantiles are known.


def _through_one_machine(gaps, works):
    release = np.cumsum(gaps)
    return cttH.Jobs(release, served(release, np.array(works)))


def arrays_in_advance(throughput, n_jobs, rng):
    return _through_one_machine(rng.exponential(1 / throughput, n_jobs), rng.exponential(1, n_jobs))


def job_by_job(throughput, n_jobs, rng):
    gaps, works = [], []
    for _ in range(n_jobs):
        gaps.append(rng.exponential(1 / throughput))
        works.append(rng.exponential(1))
    return _through_one_machine(gaps, works)


def station_by_station(throughput, n_jobs, rng):
    gaps = [rng.exponential(1 / throughput) for _ in range(n_jobs)]
    return _through_one_machine(gaps, [rng.exponential(1) for _ in range(n_jobs)])


def day_by_day(throughput, n_jobs, rng):
    """A day's orders are drawn before its work, so the clock runs ahead of the other draws."""
    gaps, works = [], []
    while len(gaps) < n_jobs:
        gaps += [rng.exponential(1 / throughput) for _ in range(30)]
        works += [rng.exponential(1) for _ in range(30)]
    return _through_one_machine(gaps, works)


def redrawn_until_positive(throughput, n_jobs, rng):
    gaps, works = [], []
    for _ in range(n_jobs):
        gaps.append(rng.exponential(1 / throughput))
        while (work := rng.exponential(1) - 0.5) <= 0:
            pass
        works.append(work)
    return _through_one_machine(gaps, works)


def mean_by_the_queue(throughput, n_jobs, rng):
    """The draw's mean follows the backlog, and the model divides it out again."""
    release, finish = [0.0], [0.0]
    for _ in range(n_jobs):
        release.append(release[-1] + rng.exponential(1 / throughput))
        mean = 1 + max(finish[-1] - release[-1], 0) / 10
        finish.append(max(finish[-1], release[-1]) + rng.exponential(mean) / mean)
    return cttH.Jobs(release[1:], finish[1:])


def two_sources(throughput, n_jobs, rng):
    means = 1 / (0.3 * throughput), 1 / (0.7 * throughput)
    due, release, finish = [], [], [0.0]
    now, sources = 0.0, means
    for _ in range(n_jobs):
        for mean in sources:
            heapq.heappush(due, (now + rng.exponential(mean), mean))
        now, *sources = heapq.heappop(due)
        release.append(now)
        finish.append(max(finish[-1], now) + rng.exponential(1))
    return cttH.Jobs(release, finish[1:])


AWKWARD = {
    each.__name__.replace("_", " "): each
    for each in (
        arrays_in_advance,
        station_by_station,
        day_by_day,
        redrawn_until_positive,
        mean_by_the_queue,
        two_sources,
    )
}
