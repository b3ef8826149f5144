"""What `noise.py` must know of a factory at one throughput."""

from collections.abc import Sequence

import numpy as np

from cttH.simulators.factory.layout import NONE, Fab
from cttH.simulators.factory.loads import Demand, moves_per_lot
from cttH.simulators.factory.model import Plant

_FULLEST = 0.99
_CHEAP_TO_WEIGH = 32  # groups and outages, beyond two for each of a lot's moves


def prepare_noise(fab: Fab, plant: Plant, demands: Sequence[Demand], throughput: float) -> None:
    """The intervals between releases must be those of that throughput, in working time."""
    groups, products, demands = fab.groups, fab.products, demands[: len(fab.groups)]
    groups["speed"] = [max(each.count * each.most_work, 1e-9) for each in demands]
    groups["each_lot"] = [each.count * each.work for each in demands]
    # By heavy-traffic theory, added work lasts as long as 1 / (1 − load).
    lasting = 1 / (1 - np.minimum([throughput / each.capacity for each in demands], _FULLEST))
    groups["lasting"] = throughput * lasting / lasting.max(initial=1.0)
    groups["square_weight"] = groups["lasting"] / groups["speed"] ** 2

    # Poisson releases count by the work that they bring, if they all keep the same hours.
    same_hours = len({plant.calendars.releases.get(each.name) for each, _ in plant.mix}) == 1
    products["at_random"] = products["poisson"] * same_hours
    rates = products["at_random"] * products["lots_at_once"] / products["interval"]
    by_step = np.repeat(rates, [len(plant.routes[each.route]) for each, _ in plant.mix])
    steps = fab.steps[: len(by_step)]
    at_tools = steps["group"] != NONE
    inflows = (by_step * steps["each_lot"])[at_tools]
    groups["inflow"] = np.bincount(steps["group"][at_tools], inflows, len(groups))

    cheap = 2 * moves_per_lot(plant) + _CHEAP_TO_WEIGH
    fab.state["note_every"] = 1 + (len(groups) + len(fab.outages)) // cheap
