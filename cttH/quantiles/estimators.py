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
class Settings:
    terms: int
    power: float


Estimator = Callable[[Floats, Floats, Settings], Floats]
"""Takes cycle times and probabilities to quantiles."""


def _order_statistics(times: Floats, q: Floats, _: Settings) -> Floats:
    return np.quantile(times, q)


def _gengamma(times: Floats, q: Floats, _: Settings) -> Floats:
    return gengamma.match(sample_shape(times)).quantile(q)


def _cornish_fisher(times: Floats, q: Floats, settings: Settings) -> Floats:
    return cornish_fisher.expanded(sample_shape(times), q, settings.terms)


def _power_cornish_fisher(times: Floats, q: Floats, settings: Settings) -> Floats:
    unit = times.mean()
    shape = sample_shape(transformed(times / unit, settings.power))
    expansion = cornish_fisher.expanded(shape, q, settings.terms)
    return unit * restored(expansion, settings.power, shape[0])


def _extremes(times: Floats, q: Floats, settings: Settings) -> Floats:
    return np.array([extremes.quantile(times, each, settings.terms) for each in q])


def _lambda(times: Floats, q: Floats, _: Settings) -> Floats:
    return lambda_distribution.match(sample_shape(times)).quantile(q)


def _normal(times: Floats, q: Floats, _: Settings) -> Floats:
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
