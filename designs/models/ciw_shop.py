"""A repair shop: one person diagnoses, and one of four repairs."""

import ciw


def simulate(throughput, n_jobs, rng):
    ciw.seed(int(rng.integers(2**31)))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(throughput), None],
        service_distributions=[ciw.dists.Uniform(0.05, 0.15), ciw.dists.Triangular(0.2, 0.4, 0.9)],
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=[1, 4],
    )
    shop = ciw.Simulation(network)
    shop.simulate_until_max_time(n_jobs / throughput)
    return shop.get_all_records(include_incomplete=True)
