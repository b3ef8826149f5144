"""Quantiles of pooled batches, with what each batch adds to their error."""

import numpy as np
from scipy.special import expit, logit

from cttH.common.arrays import Floats
from cttH.summaries.summary import Summary


def pooled_quantiles(batches: Summary, probabilities: Floats) -> tuple[Floats, Floats, Floats]:
    """Quantiles, each batch's part in their error, and the standard error of the share below.

    The squares of the parts sum to the variance. Error in the share of jobs below a quantile is
    carried over by the slope of the inverse cdf across that error (Woodruff 1952).
    """
    histogram, jobs = batches.histogram, batches.jobs
    excess = histogram.jobs_below(probabilities) - jobs[:, None] * probabilities
    weights = jobs / jobs.sum()
    share_parts = excess / jobs.sum() / np.sqrt(np.maximum(1 - weights, 0.25))[:, None]
    share_error = np.sqrt((share_parts**2).sum(axis=0))

    spread = probabilities * (1 - probabilities)
    step = np.clip(2 * share_error / spread, 0.15, 1.5)
    above = histogram.quantile(expit(logit(probabilities) + step))
    below = histogram.quantile(expit(logit(probabilities) - step))
    slope = (above - below) / (2 * step * spread)
    return histogram.quantile(probabilities), -slope * share_parts, share_error
