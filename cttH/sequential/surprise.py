"""Whether a much longer run shows something that the usual ones did not."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from cttH.metamodel.goal import Goal
from cttH.summaries.batches import batch
from cttH.summaries.sampling import pooled_quantiles
from cttH.summaries.steady_state import SteadyState, assess
from cttH.summaries.summary import SEGMENTS, Replication, stacked

_CLEAR = 5.0  # standard errors: many, since runs that missed a busy spell also look precise


def is_surprising(
    looks: Sequence[Replication],
    usual: Sequence[Replication],
    state: SteadyState,
    runs_differ: bool,
    goal: Goal,
) -> bool:
    """A quantile must be off by more than the precision, and by far more than chance.

    One beyond the range is tried too: what is rare here may be common at another throughput.
    """
    batching = batch(usual, state)
    batches = batching.summary()
    if batches is None or len(batches.jobs) < 2:
        return False
    low, high = goal.quantile_range
    levels = np.array([low, high, 1 - (1 - high) / 3])
    steady = np.array([max(round(SEGMENTS * state.warm_up / looks[-1].jobs), 1), SEGMENTS])
    longer = stacked(
        [each.overall.regrouped(steady.clip(0, [SEGMENTS // 2, SEGMENTS])) for each in looks]
    )
    seen = longer.histogram.quantile(levels)

    expected, errors, share_errors = pooled_quantiles(batches, levels)
    ratio = len(usual) if runs_differ else batches.jobs.sum() / longer.jobs.sum()
    reach = _CLEAR * np.sqrt(batching.inflation * (1 + ratio))
    step = reach * share_errors / (levels * (1 - levels))
    least, most = (
        batches.histogram.quantile(expit(logit(levels) + side * step)) for side in (-1, 1)
    )
    spread = reach * np.linalg.norm(errors, axis=0) / np.maximum(expected, 1e-300)
    factor = np.exp(np.minimum(spread, 50))
    least = np.minimum(least, expected / factor) / (1 + goal.precision)
    most = np.maximum(most, expected * factor) * (1 + goal.precision)
    return bool(((seen < least) | (seen > most)).any()) or assess(looks).growing
