"""The methods that turn moments into quantiles, and the delta method through them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cttH.common.arrays import Floats
from cttH.metamodel.estimate import InverseCdf
from cttH.metamodel.evidence import MOMENTS, POWER_MOMENTS
from cttH.quantiles import cornish_fisher, gengamma, power


@dataclass(frozen=True)
class MomentMethod:
    """A way to work out quantiles from the first three or four moments."""

    name: str
    columns: slice  # of the evidence
    order: int  # the highest moment used
    match: Callable[[Floats, np.ndarray, float], InverseCdf]
    is_monotone: Callable[[Floats, float, float], np.ndarray]

    def inverse_cdf(self, moments: Floats, row: np.ndarray, lowest: float) -> InverseCdf:
        """A function that takes q[i] to its quantile for the moments in row[i].

        For probabilities above `lowest`, the quantile never falls as q rises.
        """
        matched = self.match(feasible(moments), row, lowest)
        return lambda q: np.maximum(matched(q), 0.0)

    def linearised(
        self, moments: Floats, row: np.ndarray, q: Floats, lowest: float
    ) -> tuple[Floats, Floats]:
        """Quantile q[i] for the moments in row[i], and its gradient in those four moments."""
        steps = 1e-4 * np.column_stack(
            [moments[:, 1], moments[:, 1], 1 + np.abs(moments[:, 2]), 1 + np.abs(moments[:, 3])]
        )
        steps = np.maximum(np.abs(steps), 1e-9 * np.abs(moments[:, :1]) + 1e-300)
        nudges = np.vstack([np.zeros(4), np.eye(4)])[: self.order + 1]
        values = self.inverse_cdf(moments + nudges[:, None, :] * steps, row, lowest)(q)
        gradient = np.zeros((len(q), 4))
        gradient[:, : self.order] = (values[1:] - values[0]).T / steps[row, : self.order]
        return values[0], gradient


def feasible(moments: Floats) -> Floats:
    """The nearest moments that some distribution of non-negative times has."""
    mean, deviation, skewness, kurtosis = np.moveaxis(moments, -1, 0)
    mean, deviation = np.maximum(mean, 0.0), np.maximum(deviation, 0.0)
    variation = np.maximum(deviation, 1e-300) / np.maximum(mean, 1e-9 * deviation + 1e-300)
    skewness = np.maximum(skewness, variation - 1 / np.maximum(variation, 1e-300))
    return np.stack([mean, deviation, skewness, np.maximum(kurtosis, skewness**2 - 2)], axis=-1)


def _expansion(
    name: str,
    columns: slice,
    match: Callable[[Floats], cornish_fisher.CornishFisher | power.PowerCornishFisher],
) -> MomentMethod:
    return MomentMethod(
        name,
        columns,
        4,
        lambda moments, row, lowest: partial(
            match(moments[..., row, :]).rising_quantile, lowest=lowest
        ),
        lambda moments, lowest, highest: match(moments).is_monotone(lowest, highest),
    )


MOMENT_METHODS = {
    method.name: method
    for method in (
        MomentMethod(
            "gengamma",
            MOMENTS,
            3,
            lambda moments, row, _: gengamma.match(moments).take(row).quantile,
            lambda moments, *_: np.ones(moments.shape[:-1], dtype=bool),
        ),
        _expansion("cornish-fisher", MOMENTS, cornish_fisher.match),
        _expansion("power-cornish-fisher", POWER_MOMENTS, power.match),
    )
}
METHODS = ("auto", *MOMENT_METHODS, "direct")
