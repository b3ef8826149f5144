"""A machining cell: lathes, then one inspector who sends a tenth of the parts back.

It draws every number from rng as it goes, so cttH uses those draws as controls by itself.
"""

import simpy

import cttH


def simulate(throughput, n_jobs, rng, lathes=2):
    env = simpy.Environment()
    lathe, inspector = simpy.Resource(env, lathes), simpy.Resource(env)
    release, finish = [0.0] * n_jobs, [0.0] * n_jobs

    def visit(resource, hours):
        with resource.request() as turn:
            yield turn
            yield env.timeout(hours)

    def part(number):
        release[number] = env.now
        while True:
            yield from visit(lathe, rng.gamma(4, 0.45 / 4))
            yield from visit(inspector, rng.uniform(0.1, 0.3))
            if rng.random() > 0.1:
                break
        finish[number] = env.now

    def source():
        for number in range(n_jobs):
            yield env.timeout(rng.exponential(1 / throughput))
            env.process(part(number))

    env.process(source())
    env.run()
    return cttH.Jobs(release, finish)
