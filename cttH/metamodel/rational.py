"""The curve Σ cₗ xˡ / (1 − x)ᵖ of Yang, Ankenman and Nelson (2005), x being utilization."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from cttH.common.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """The studied throughputs, and the capacity that turns them into utilization."""

    low: float
    high: float
    capacity: float

    def congestion(self, throughput: Floats) -> Floats:
        """The congestion −log(1 − x) at utilization x, less its value at the range's middle."""
        return np.log((self.capacity - self._middle) / (self.capacity - throughput))

    def terms(self, throughput: Floats, order: int, batching: bool) -> Floats:
        """The numerator's terms, as powers of a variable from −1 to 1 to keep the fit stable."""
        scaled = (throughput - self._middle) / ((self.high - self.low) / 2)
        powers = np.vander(scaled, order + 1, increasing=True)
        return powers * (self._middle / throughput)[:, None] if batching else powers

    def in_utilization(self, curve: "RationalCurve") -> Floats:
        """The curve's cₗ, from l = 0, or from l = −1 with a batching term."""
        half = (self.high - self.low) / 2
        scaled = Polynomial([-self._middle / half, self.capacity / half])
        middle = self._middle / self.capacity
        factor = (1 - middle) ** curve.exponent * (middle if curve.batching else 1.0)
        return factor * Polynomial(curve.coefficients)(scaled).coef

    @property
    def _middle(self) -> float:
        return (self.low + self.high) / 2


class Places:
    """A set of throughputs, with a cache of the terms that all curves on one axis need there."""

    def __init__(self, axis: Axis, throughput: Floats) -> None:
        self.congestion = axis.congestion(throughput)
        self._axis, self._throughput = axis, throughput
        self._terms: dict[tuple[int, bool], Floats] = {}

    def terms(self, order: int, batching: bool) -> Floats:
        if (order, batching) not in self._terms:
            self._terms[order, batching] = self._axis.terms(self._throughput, order, batching)
        return self._terms[order, batching]


@dataclass(frozen=True)
class RationalCurve:
    """One fitted curve: a polynomial in throughput, divided by (1 − x) to the `exponent`."""

    coefficients: Floats
    exponent: float
    exponent_fitted: bool
    batching: bool  # the sum starts at l = −1: waiting for a batch to fill takes a time ∝ 1/x
    influence: Floats  # how each parameter moves with each design point's estimate
    misfit: float  # scatter about the curve that sampling does not explain, as a share of it
    fit_probability: float  # of the lack-of-fit test
    report: str = ""  # lmfit's, which only curves of format version 1 hold

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def __call__(self, axis: Axis, throughput: Floats) -> Floats:
        return self.at(Places(axis, throughput))

    def at(self, places: Places) -> Floats:
        return self._basis(places) @ self.coefficients

    def gradient(self, axis: Axis, throughput: Floats) -> Floats:
        return self._gradient_at(Places(axis, throughput))

    def weights_at(self, places: Places) -> Floats:
        return self._gradient_at(places) @ self.influence

    def weights(self, axis: Axis, throughput: Floats) -> Floats:
        """How the curve at each throughput moves with each design point's estimate."""
        return self.weights_at(Places(axis, throughput))

    def misfit_variance(self, axis: Axis, throughput: Floats, values: Floats) -> Floats:
        """The variance that lack of fit adds to the curve's values.

        It enters twice: through the design points that the curve rests on, and at the throughput
        that is asked about.
        """
        if self.misfit == 0:
            return np.zeros_like(values)
        return (self.misfit * values) ** 2 * (1 + self._leverage(axis, throughput))

    def _leverage(self, axis: Axis, throughput: Floats) -> Floats:
        return np.minimum((self.weights(axis, throughput) ** 2).sum(axis=1), 4.0)

    def _gradient_at(self, places: Places) -> Floats:
        basis = self._basis(places)
        if not self.exponent_fitted:
            return basis
        return np.column_stack([basis, basis @ self.coefficients * places.congestion])

    def _basis(self, places: Places) -> Floats:
        growth = np.exp(self.exponent * places.congestion)
        return places.terms(self.order, self.batching) * growth[:, None]
