"""All the responses of a surface, and what its study found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit, stdtrit

from cttH.answers.findings import Origin
from cttH.common.arrays import Floats
from cttH.common.errors import UnknownProductError
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Stage
from cttH.mixes.kriging import Kriging, Response
from cttH.mixes.places import Places, Space


@dataclass(frozen=True)
class Sheet:
    """The responses of one product, or of all jobs."""

    product: str | None
    levels: Floats
    quantiles: list[Response]
    mean: Response
    lost: Response | None  # −1/ln of the lost share, which grows as a wait does
    precision_reached: float


@dataclass(frozen=True)
class DesignPoints:
    """The mixes and throughputs at which runs were made, and how much was run at each."""

    shares: Floats
    throughputs: Floats
    replications: list[int]
    jobs: list[int]  # after the warm-up
    spans: Floats  # the time that each one's longest run spans

    @property
    def freedom(self) -> int:
        """Of the errors. The trend takes about one for each product, and three more."""
        return max(len(self.throughputs) - self.shares.shape[1] - 3, 3)

    def critical_value(self, probability: float) -> float:
        return float(stdtrit(self.freedom, probability))


@dataclass(frozen=True)
class SurfaceFindings:
    goal: Goal
    space: Space
    design: DesignPoints
    sheets: list[Sheet]  # all jobs first
    sound: bool  # the runs were long enough, and the study was not cut short
    warnings: list[str]
    jobs: int
    seed: int
    history: list[Stage]
    origin: Origin
    fingerprint: str = ""  # a digest of the simulator's, if a design file can describe it

    @property
    def required(self) -> list[Sheet]:
        wanted = self.goal.products or self.space.region.products
        return [each for each in self.sheets if each.product in wanted]

    @property
    def precision_reached(self) -> float:
        return max((each.precision_reached for each in self.required), default=np.inf)

    @property
    def converged(self) -> bool:
        return self.sound and self.precision_reached <= self.goal.precision

    def sheet(self, product: str | None) -> Sheet:
        for each in self.sheets:
            if each.product == product:
                return each
        raise UnknownProductError(f"Product {product!r} had too few jobs for a surface.")

    def kriging(self, sheet: Sheet, response: Response) -> Kriging:
        if response not in self._krigings:
            column = column_of(self.space, sheet.product)
            self._krigings[response] = Kriging(response, self.space, self.places, column)
        return self._krigings[response]

    def lead_times(self, sheet: Sheet, places: Places, q: float, caution: float | None) -> Floats:
        """Between two levels, a lead time and its error are straight in log-odds."""
        weights = [
            np.interp(logit(q), logit(sheet.levels), row) for row in np.eye(len(sheet.levels))
        ]
        times, errors = np.zeros((2, len(places)))
        for weight, response in zip(weights, sheet.quantiles, strict=True):
            if weight:
                kriging = self.kriging(sheet, response)
                part = weight * np.exp(kriging.value(places))
                times += part
                errors += part * kriging.error(places) if caution else 0.0
        return (
            times * np.exp(self.design.critical_value(caution) * errors / times)
            if caution
            else times
        )

    @cached_property
    def places(self) -> Places:
        return self.space.at(self.design.shares, self.design.throughputs)

    @cached_property
    def _krigings(self) -> dict[Response, Kriging]:
        return {}


def column_of(space: Space, product: str | None) -> int | None:
    return None if product is None else space.region.products.index(product)
