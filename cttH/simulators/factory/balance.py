"""Sharing out the steps that have alternative machines, by a linear program."""

import numpy as np

Way = dict[int, float]
"""The share of each group's capacity that a step takes if it is always done in this way."""


def balanced(steps: list[list[Way]], groups: int) -> list[list[float]]:
    """The share of each step that is done in each way, so that the busiest group has least to do.

    The busiest groups are then held at that load, and the next busiest are relieved likewise.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    ways = [way for step in steps for way in step]
    entries = [(group, n, need) for n, way in enumerate(ways) for group, need in way.items()]
    rows, columns, needs = zip(*entries, strict=True)
    scale = max(sum(needs), 1e-300) / groups  # The solver's tolerances are absolute.
    loads = sparse.csr_array((np.divide(needs, scale), (rows, columns)), (groups, len(ways)))
    owners = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    ones = np.ones(len(ways)), (owners, np.arange(len(ways)))
    wholes = sparse.csr_array(ones, (len(steps), len(ways) + 1))

    # The last variable is the highest load of the groups that are not yet held.
    highest = np.append(np.zeros(len(ways)), 1.0)
    free = np.zeros(groups, bool)
    free[[group for step in steps if step[1:] for way in step for group in way]] = True
    held = np.where(free, 0.0, loads.sum(axis=1) + 1)
    while free.any():
        limits = sparse.hstack([loads, sparse.csr_array(-1.0 * free[:, None])])
        best = linprog(highest, limits, held, wholes, np.ones(len(steps)))
        prices = -best.ineqlin.marginals * free
        busiest = free & (prices >= 1e-6 * prices.max())
        held[busiest] = best.fun * (1 + 1e-7) + 1e-7
        free &= ~busiest
    ends = np.cumsum(list(map(len, steps)))[:-1]
    return [each.tolist() for each in np.split(best.x[:-1].clip(0), ends)]
