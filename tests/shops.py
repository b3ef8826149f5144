"""Ordinary factories that are unlike textbook queues. Times are hours where a calendar matters."""

import heapq

import numpy as np

import cttH

WEEK = 168


def poisson(rate, count, rng):
    return rng.exponential(1 / rate, count).cumsum()


def served(release, work):
    """When one FIFO machine finishes each job."""
    total = work.cumsum()
    return total + np.maximum.accumulate(release - (total - work))


def on_the_clock(worked, hours_a_day):
    """The hour at which a shop that works Monday to Friday has worked so long."""
    days, hours = np.divmod(worked, hours_a_day)
    weeks, days = np.divmod(days, 5)
    return WEEK * weeks + 24 * days + hours


def bare(model):
    """The same model as a list of the cycle times of its completed jobs."""

    def simulate(throughput, n_jobs, rng):
        jobs = model(throughput, n_jobs, rng)
        return (jobs.finish - jobs.release)[slice(None) if jobs.lost is None else ~jobs.lost]

    simulate.__qualname__ = model.__qualname__
    return simulate


def one_machine(throughput, n_jobs, rng):
    release = poisson(throughput, n_jobs, rng)
    return cttH.Jobs(release, served(release, rng.exponential(1, n_jobs)))


def with_draws(throughput, n_jobs, rng, mean=1.0):
    """M/M/1, which says what it drew. `mean` is what it claims for the work."""
    gaps, work = rng.exponential(1 / throughput, n_jobs), rng.exponential(1, n_jobs)
    release, draws = gaps.cumsum(), {"gap": (gaps, 1 / throughput), "work": (work, mean)}
    return cttH.Jobs(release, served(release, work), draws=draws)


def day_shift(throughput, n_jobs, rng):
    """Orders come and are worked on in 40 hours a week. Capacity is 0.476 a clock hour."""
    release = poisson(throughput * WEEK / 40, n_jobs, rng)
    finish = served(release, rng.gamma(2, 0.25, n_jobs))
    return cttH.Jobs(on_the_clock(release, 8), on_the_clock(finish, 8))


def weekend(throughput, n_jobs, rng, speed=200):
    """Orders come all week, and are worked on around the clock on weekdays."""
    release = poisson(throughput, n_jobs, rng)
    weeks, hours = np.divmod(release, WEEK)
    finish = served(120 * weeks + hours.clip(0, 120), rng.exponential(1 / speed, n_jobs))
    return cttH.Jobs(release, on_the_clock(finish, 24))


def long_repairs(throughput, n_jobs, rng):
    """A repair of 200 process times strikes once in 3,000 jobs. Capacity is 0.9375."""
    release, work = poisson(throughput, n_jobs, rng), rng.gamma(4, 0.25, n_jobs)
    struck = rng.random(n_jobs) < 1 / 3000
    work[struck] += rng.gamma(4, 50, struck.sum())
    return cttH.Jobs(release, served(release, work))


def whole_days(throughput, n_jobs, rng):
    """M/M/1 in whole days of two process times, so that many jobs take none."""
    return bare(one_machine)(throughput, n_jobs, rng) // 2


def nightly_truck(throughput, n_jobs, rng):
    """Two machines in a line, and then a truck that leaves once a day. Capacity is 1."""
    release = poisson(throughput, n_jobs, rng)
    made = served(served(release, rng.gamma(2, 0.5, n_jobs)), rng.gamma(4, 0.2, n_jobs))
    return (np.ceil(made / 24) - release // 24) * 24


def room_for(places):
    """M/M/1/K with a capacity of 1. A job that finds no room is lost."""

    def simulate(throughput, n_jobs, rng):
        release, work = poisson(throughput, n_jobs, rng), rng.exponential(1, n_jobs)
        finish, lost, ends = release.copy(), np.ones(n_jobs, bool), [0.0] * places
        for job, (now, time) in enumerate(zip(release.tolist(), work.tolist(), strict=True)):
            if ends[-places] <= now:
                ends.append(max(now, ends[-1]) + time)
                finish[job], lost[job] = ends[-1], False
        return cttH.Jobs(release, finish, lost=lost)

    return simulate


def exact_room_for(places, throughput):
    """The chance of finding each number of jobs inside."""
    weights = np.asarray(throughput)[..., None] ** np.arange(places + 1.0)
    return weights / weights.sum(axis=-1, keepdims=True)


def impatient(throughput, n_jobs, rng, servers=2, patience=4.0):
    """M/M/c, where a job gives up after waiting an exponential time."""
    release, free_at = poisson(throughput, n_jobs, rng), [0.0] * servers
    finish, lost = release + rng.exponential(patience, n_jobs), np.ones(n_jobs, bool)
    for job, work in enumerate(rng.exponential(1, n_jobs).tolist()):
        start = max(release[job], free_at[0])
        if start <= finish[job]:
            heapq.heapreplace(free_at, start + work)
            finish[job], lost[job] = start + work, False
    return cttH.Jobs(release, finish, lost=lost)


def impatient_in_ciw(throughput, n_jobs, rng):
    """The same shop, as Ciw's own records."""
    import ciw

    ciw.seed(int(rng.integers(2**31)))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(throughput)],
        service_distributions=[ciw.dists.Exponential(1)],
        reneging_time_distributions=[ciw.dists.Exponential(1 / 4)],
        number_of_servers=[2],
    )
    shop = ciw.Simulation(network)
    shop.simulate_until_max_time(n_jobs / throughput)
    return shop.get_all_records()


def exact_impatient(throughput, servers=2, patience=4.0):
    """The share that gives up, from the birth-death chain of the jobs inside."""
    inside = np.arange(1, 200)
    leaving = np.maximum(inside - servers, 0) / patience
    weights = np.cumprod(
        np.asarray(throughput)[..., None] / (inside.clip(0, servers) + leaving), -1
    )
    return weights @ leaving / (1 + weights.sum(axis=-1)) / throughput


def conwip(throughput, n_jobs, rng):
    """Four cards for three machines, timed on the floor until the clock stops. Capacity is 2/3."""
    entered, left, machines = [], [0.0] * 4, [0.0] * 3
    ordered, work = poisson(throughput, n_jobs, rng), rng.exponential(1, (n_jobs, 3))
    for order, times in zip(ordered.tolist(), work.tolist(), strict=True):
        now = start = max(order, left[-4])
        for place, time in enumerate(times):
            now = machines[place] = max(now, machines[place]) + time
        if now > n_jobs / throughput:
            break
        entered.append(start)
        left.append(now)
    return cttH.Jobs(entered, left[4:])


def weekly_releases(rng, weeks, rates=(0.6, 0.7, 0.8, 0.9)):
    """Poisson releases whose rate is drawn anew each week, and each job's planned rate."""
    planned = rng.choice(rates, weeks)
    week = np.repeat(np.arange(weeks), rng.poisson(WEEK * planned))
    return np.sort(WEEK * (week + rng.random(len(week)))), planned[week]


def two_machines(release, rng, speed=1.0):
    """Each of these lines has a capacity of about 1, and gives the finish of each job."""
    first = served(release, rng.gamma(2, 0.35, len(release)))
    return served(first, rng.exponential(1, len(release)) / speed) + 10


def side_by_side(release, rng):
    """Three machines, on which jobs overtake each other, and then a delay that varies."""
    free_at, finish = [0.0] * 3, []
    for now, work in zip(release.tolist(), rng.exponential(3, len(release)).tolist(), strict=True):
        finish.append(max(now, free_at[0]) + work)
        heapq.heapreplace(free_at, finish[-1])
    return finish + rng.uniform(2, 8, len(release))


def oven(release, rng):
    """It takes up to four jobs at once, and then they are packed one by one."""
    baked, first, now = np.empty(len(release)), 0, 0.0
    while first < len(release):
        now = max(now, release[first])
        last = first + np.searchsorted(release[first : first + 4], now, "right")
        baked[first:last] = now = now + rng.gamma(8, 0.5)
        first = last
    return served(baked, rng.gamma(2, 0.3, len(release)))


def two_shifts(release, rng):
    """Orders come at all hours, and the machine works 16 hours on weekdays."""
    weeks, hours = np.divmod(release, WEEK)
    days, hours = np.divmod(hours.clip(0, 120), 24)
    worked = 80 * weeks + 16 * days + hours.clip(0, 16)
    return on_the_clock(served(worked, rng.gamma(2, 40 / WEEK, len(release))), 16)


LINE = {
    "saw": {"A": 1.0, "B": 0.3, "C": 0.5},
    "drill": {"A": 0.4, "B": 1.1, "C": 0.5},
    "paint": {"A": 0.3, "B": 0.5, "C": 1.2},
}
ANY_MIX = dict.fromkeys("ABC", (0.1, 0.8))


def line_capacity(mix, loads=LINE):
    return 1 / max(sum(times.get(name, 0) * mix[name] for name in mix) for times in loads.values())


def mixed_line(throughput, n_jobs, rng, mix, loads=LINE, shape=2.0):
    """Machines in a row with gamma times. Each product is hardest on a machine of its own."""
    kinds = rng.choice(len(mix), n_jobs, p=np.divide(list(mix.values()), sum(mix.values())))
    release = poisson(throughput, n_jobs, rng)
    finish = release
    for times in loads.values():
        means = np.array([times[name] for name in mix])[kinds]
        finish = served(finish, means * rng.gamma(shape, 1 / shape, n_jobs))
    return {name: (finish - release)[kinds == place] for place, name in enumerate(mix)}


SEPARATE = {"lathe": {"A": 1.0}, "press": {"B": 0.6}}


def separate_machines(throughput, n_jobs, rng, mix):
    """Each product has an M/M/1 of its own, so its quantiles are known exactly."""
    times = {}
    for (name, mean), *_ in map(dict.items, SEPARATE.values()):
        if share := mix.get(name):
            release = poisson(throughput * share, round(n_jobs * share), rng)
            times[name] = served(release, rng.exponential(mean, len(release))) - release
    return times


def exact_separate(starts, q):
    means = {name: mean for times in SEPARATE.values() for name, mean in times.items()}
    return {name: -np.log1p(-q) / (1 / means[name] - rate) for name, rate in starts.items()}


def job_shop(release, rng):
    """Six machines, and four products with routes of their own. Gives finishes and products."""
    routes = [(0, 1, 2), (3, 1, 4, 5), (2, 0, 5, 3, 4), (4, 2, 1, 0, 3, 5)]
    kinds, finish = rng.integers(len(routes), size=len(release)), np.empty(len(release))
    work, free_at = rng.gamma(2, 2 / 3, (len(release), 6)).tolist(), [0.0] * 6
    arrivals = [(now, job, 0) for job, now in enumerate(release.tolist())]
    while arrivals:
        now, job, step = heapq.heappop(arrivals)
        route = routes[kinds[job]]
        finish[job] = free_at[route[step]] = max(now, free_at[route[step]]) + work[job][step]
        if step + 1 < len(route):
            heapq.heappush(arrivals, (finish[job], job, step + 1))
    return finish, np.array(list("ABCD"))[kinds]
