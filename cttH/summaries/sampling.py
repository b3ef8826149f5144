"""Quantiles of pooled batches, with what each batch adds to their error."""

import numpy as np
from scipy.special import expit, logit

from cttH.common.arrays import Floats
from cttH.summaries.summary import Summary


def pooled_quantiles(
    batches: Summary, probabilities: Floats, late: Floats | float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """The quantiles, each batch's part in their error, and the standard error of the share below.

    The squares of the parts sum to the variance. The batches give the error in the share of jobs
    below a quantile. The slope of the inverse cdf, taken across that error, turns it into an error
    in time (Woodruff 1952).

    `late` counts each batch's lost jobs, which are treated as later than any cycle time. A quantile
    that lies among them comes out as the longest cycle time.
    """
    histogram, jobs = batches.histogram, batches.jobs + late
    widening = jobs.sum() / batches.jobs.sum()
    below, weights = histogram.jobs_below(probabilities * widening), jobs / jobs.sum()
    excess = below - weights[:, None] * below.sum(axis=0)
    share_parts = excess / jobs.sum() / np.sqrt(np.maximum(1 - weights, 0.25))[:, None]
    share_error = np.sqrt((share_parts**2).sum(axis=0))

    spread = probabilities * (1 - probabilities)
    step = np.clip(2 * share_error / spread, 0.15, 1.5)
    above = histogram.quantile(widening * expit(logit(probabilities) + step))
    below = histogram.quantile(widening * expit(logit(probabilities) - step))
    slope = (above - below) / (2 * step * spread)
    return histogram.quantile(widening * probabilities), -slope * share_parts, share_error
