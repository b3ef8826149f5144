"""The compiled loops of the twin. Importing this module imports numba."""

import numpy as np

from cttH.common.arrays import Floats, Integers
from cttH.common.compiled import compiled


@compiled()
def overtaken(ranks: Integers) -> Integers:
    """For each job, how many earlier ones have a higher rank, by a binary indexed tree."""
    tree, found = np.zeros(ranks.size + 1, np.int64), np.zeros(ranks.size, np.int64)
    for job in range(ranks.size):
        place, found[job] = ranks[job] + 1, job
        while place > 0:
            found[job] -= tree[place]
            place -= place & -place
        place = ranks[job] + 1
        while place < tree.size:
            tree[place] += 1
            place += place & -place
    return found


@compiled()
def serve(
    release: Floats,
    codes: Integers,
    chances: Floats,
    bin_of: Integers,
    times: Floats,
    time_edges: Integers,
    passes: Floats,
    pass_edges: Integers,
    losses: Floats,
) -> Floats:
    """When one server finishes each job, or NaN for one that is lost.

    Its times, and the share of the line that a job passes, are drawn by the work in process.
    """
    finish, line = np.full(release.size, np.nan), np.empty(release.size, np.int64)
    head = tail = 0
    ends = np.inf
    for job in range(release.size + 1):
        now = release[job] if job < release.size else np.inf
        while head < tail and ends <= now:
            finish[line[head]] = ends
            head += 1
            if head < tail:
                row = bin_of[min(tail - head, bin_of.size - 1)]
                first, last = time_edges[row], time_edges[row + 1]
                ends += times[first + int(chances[0, head] * (last - first))]
        if job == release.size:
            break
        inside = tail - head
        row = bin_of[min(inside, bin_of.size - 1)]
        if chances[2, job] < losses[row]:
            continue
        if inside == 0:
            ends = now + times[int(chances[0, head] * time_edges[1])]
        first, last = pass_edges[codes[job], row]
        passed = round(inside * passes[first + int(chances[1, job] * (last - first))])
        for place in range(tail, tail - passed, -1):
            line[place] = line[place - 1]
        line[tail - passed] = job
        tail += 1
    return finish
