"""The mixes and utilizations that a surface covers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, UnknownProductError, suggestion
from cttH.summaries.summary import Mix

MOST_PRODUCTS = 10
RARE = 0.02
"""Below this share a product has too few jobs for a lead time, unless its own bounds are lower."""

_ROUNDING = 1e-6  # by which a share may miss its bounds


@dataclass(frozen=True)
class Region:
    """Shares are in the order of `products`, on the last axis."""

    products: list[str]
    lows: Floats
    highs: Floats
    utilization: tuple[float, float]

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        ends = zip(self.lows.tolist(), self.highs.tolist(), strict=True)
        return dict(zip(self.products, ends, strict=True))

    @property
    def least(self) -> Floats:
        """The lowest share at which each product is studied."""
        room = (1 - self.lows.sum()) / (2 * len(self.lows))
        return np.maximum(self.lows, np.minimum(self.highs / 4, min(RARE, room)))

    @property
    def centre(self) -> Floats:
        least = self.least
        return least + (self.highs - least) * (1 - least.sum()) / ((self.highs - least).sum() or 1)

    def only(self, made: np.ndarray) -> "Region":
        """Without the other products."""
        return replace(self, lows=self.least * made, highs=self.highs * made)

    def corners(self, count: int, rng: np.random.Generator) -> Floats:
        """Drawn by filling the products up to their bounds in a random order."""
        least = self.least
        order = rng.permuted(np.tile(np.arange(len(least)), (count, 1)), axis=1)
        filled = np.cumsum((self.highs - least)[order], axis=1).clip(0, 1 - least.sum())
        added = np.empty(order.shape)
        np.put_along_axis(added, order, np.diff(filled, axis=1, prepend=0.0), axis=1)
        return least + added

    def spread(self, count: int) -> Floats:
        """The centre, and then by turns the mix in the widest gap and an ordinary one.

        With many products every wide gap is at a corner, while plans lie inside.
        """
        rng = np.random.default_rng(0)
        corners = self.corners(40 * count, rng).reshape(8 * count, 5, -1)
        # A blend of five corners varies as much as a share that is drawn evenly.
        inside = np.einsum("nc,nck->nk", rng.dirichlet(np.ones(5), 8 * count), corners)
        pool = np.vstack([self.centre, inside, corners[:, 0]])
        scaled = pool / np.maximum(np.ptp(pool, axis=0), 1e-9)
        chosen, gaps = [0], np.full(len(pool), np.inf)
        while len(chosen) < count:
            gaps = np.minimum(gaps, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
            chosen.append(int(gaps.argmax()) if len(chosen) % 2 else len(chosen))
        return pool[chosen]

    def holds(self, shares: Floats) -> np.ndarray:
        return np.asarray(
            ((self.lows - _ROUNDING <= shares) & (shares <= self.highs + _ROUNDING)).all(-1)
        )

    def studies(self, shares: Floats) -> np.ndarray:
        """For each product, whether it has the share for a lead time."""
        return shares >= self.least - _ROUNDING

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.products, values.tolist(), strict=True))

    def as_mix(self, shares: Floats) -> Mix:
        """Without the last digits, in which processors may differ."""
        return tuple((name, round(each, 9)) for name, each in self.named(shares).items())

    def shares_in(self, mix: Mix) -> Floats:
        return np.array([dict(mix).get(name, 0.0) for name in self.products])

    def by_product(self, what: str, values: Any) -> dict[str, Any]:
        """A user's mapping, whose keys must be products."""
        if not isinstance(values, Mapping):
            example = f"{{{self.products[0]!r}: ...}}"
            raise InputError(f"{what} must be given by product, as in {example}, not {values!r}.")
        for name in map(str, values):
            if name not in self.products:
                hint = suggestion(name, self.products)
                raise UnknownProductError(f"There is no product {name!r} in {what}. {hint}")
        return {str(name): value for name, value in values.items()}

    def amounts(self, what: str, values: Any) -> Floats:
        """Products that are left out have none."""
        given = self.by_product(what, values)
        return np.array(
            [checks.non_negative(f"{name} in {what}", given.get(name, 0)) for name in self.products]
        )

    def checked_shares(self, mix: Any, what: str = "the mix") -> Floats:
        """From shares, or from any weights."""
        weights = self.amounts(what, mix)
        if not weights.any():
            raise InputError(f"Every product in {what} is zero.")
        shares = weights / weights.sum()
        for name, share, low, high in zip(
            self.products, shares, self.lows, self.highs, strict=True
        ):
            if not low - _ROUNDING <= share <= high + _ROUNDING:
                raise InputError(
                    f"Product {name!r} is {100 * share:.6g}% of {what}, outside the studied "
                    f"{100 * low:.6g}% to {100 * high:.6g}%. Study wider bounds."
                )
        return shares


def checked_region(mix: Any, utilization: Any) -> Region:
    if not isinstance(mix, Mapping) or not 2 <= len(mix) <= MOST_PRODUCTS:
        given = f"{len(mix):,} product(s)" if isinstance(mix, Mapping) else repr(mix)
        raise InputError(
            f"mix takes the bounds on the shares of 2 to {MOST_PRODUCTS} products, as in "
            f"{{'A': (0.2, 0.8), 'B': (0.2, 0.8)}}, not {given}."
        )
    names = [str(name) for name in mix]
    if len(set(names)) < len(names):
        raise InputError(f"mix names a product twice: {', '.join(names)}.")
    lows, highs = np.transpose([_bounds(name, each) for name, each in mix.items()])
    if lows.sum() > 1 + _ROUNDING or highs.sum() < 1 - _ROUNDING:
        raise InputError(
            f"No mix lies within these bounds: the lowest shares sum to {lows.sum():.4g} and the "
            f"highest to {highs.sum():.4g}, and a mix sums to 1."
        )
    if min(1 - lows.sum(), highs.sum() - 1) < 1e-3 or np.count_nonzero(highs > lows) < 2:
        raise InputError("These bounds leave room for one mix only. For that, use estimate.")
    ends = checks.fractions("utilization", utilization)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"utilization must be a range such as (0.6, 0.9), not {utilization!r}.")
    return Region(names, lows, highs, (float(ends[0]), float(ends[1])))


def _bounds(name: Any, given: Any) -> Floats:
    """One number fixes the share."""
    ends = checks.finite(f"The share of {name}", given)
    ends = np.repeat(ends, 2) if ends.ndim == 0 else ends
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1] <= 1 or not ends[1]:
        raise InputError(
            f"The share of {name} must be a range (low, high) within 0 to 1, with high above 0, "
            f"not {given!r}."
        )
    return ends
