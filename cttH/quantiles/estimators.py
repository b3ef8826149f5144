"""Every estimator of a quantile from a sample of cycle times, behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cttH.common.arrays import Floats
from cttH.quantiles import cornish_fisher, extremes, gengamma, lambda_distribution
from cttH.quantiles.k_statistics import sample_shape
from cttH.quantiles.power import restored, transformed

ORDER_STATISTICS = "order-statistics"
NEEDS_POSITIVE_TIMES = "power-cornish-fisher"


@dataclass(frozen=True)
class EstimatorOptions:
    terms: int
    power: float


Estimator = Callable[[Floats, Floats, EstimatorOptions], Floats]
"""Takes cycle times and probabilities to quantiles."""


def _order_statistics(times: Floats, q: Floats, _: EstimatorOptions) -> Floats:
    return np.quantile(times, q)


def _gengamma(times: Floats, q: Floats, _: EstimatorOptions) -> Floats:
    return gengamma.match(sample_shape(times)).quantile(q)


def _cornish_fisher(times: Floats, q: Floats, options: EstimatorOptions) -> Floats:
    return cornish_fisher.expanded(sample_shape(times), q, options.terms)


def _power_cornish_fisher(times: Floats, q: Floats, options: EstimatorOptions) -> Floats:
    unit = times.mean()
    shape = sample_shape(transformed(times / unit, options.power))
    expansion = cornish_fisher.expanded(shape, q, options.terms)
    return unit * restored(expansion, options.power, shape[0])


def _extremes(times: Floats, q: Floats, options: EstimatorOptions) -> Floats:
    return np.array([extremes.quantile(times, each, options.terms) for each in q])


def _lambda(times: Floats, q: Floats, _: EstimatorOptions) -> Floats:
    return lambda_distribution.match(sample_shape(times)).quantile(q)


def _normal(times: Floats, q: Floats, _: EstimatorOptions) -> Floats:
    return cornish_fisher.expanded(sample_shape(times), q, terms=1)


ESTIMATORS: dict[str, Estimator] = {
    ORDER_STATISTICS: _order_statistics,
    "gengamma": _gengamma,
    "cornish-fisher": _cornish_fisher,
    NEEDS_POSITIVE_TIMES: _power_cornish_fisher,
    "max-min-cornish-fisher": _extremes,
    "generalized-lambda": _lambda,
    "normal": _normal,
}
EXPANSIONS = ("cornish-fisher", NEEDS_POSITIVE_TIMES)
