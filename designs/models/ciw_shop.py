"""A repair shop: one person diagnoses, and one of four repairs."""

import ciw


class Drawn(ciw.dists.Distribution):
    """Ciw's own distributions use a global generator, whose draws cttH cannot use as controls."""

    def __init__(self, draw):
        self.draw = draw

    def sample(self, t=None, ind=None):
        return self.draw()


def simulate(throughput, n_jobs, rng):
    ciw.seed(int(rng.integers(2**31)))  # for its routing and its ties
    network = ciw.create_network(
        arrival_distributions=[Drawn(lambda: rng.exponential(1 / throughput)), None],
        service_distributions=[
            Drawn(lambda: rng.uniform(0.05, 0.15)),
            Drawn(lambda: rng.triangular(0.2, 0.4, 0.9)),
        ],
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=[1, 4],
    )
    shop = ciw.Simulation(network)
    shop.simulate_until_max_time(n_jobs / throughput)
    return shop.get_all_records(include_incomplete=True)
