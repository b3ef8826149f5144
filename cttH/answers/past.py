"""What a history says about an order that is released today."""

from dataclasses import dataclass

import numpy as np

from cttH.answers.dates import Dates
from cttH.answers.lead_times import LeadTimes, in_whole_steps
from cttH.common.arrays import Floats

RARE = "(rare products)"
"""The name of the group in which products with few jobs share a quote."""


@dataclass(frozen=True)
class Group:
    """All jobs, one product, or the rare products together."""

    name: str | None
    share: float  # of all jobs
    lost_share: float
    mean_time_inside: float  # of lost jobs too
    overall: LeadTimes
    by_wip: LeadTimes | None  # where the work in process makes the quote better
    with_open_jobs: LeadTimes | None  # where `overall` is of the finished jobs alone
    slowdown: float  # the factor that would explain the open jobs, where they are too many

    def lead_times(self, wip: Floats | None) -> LeadTimes:
        return self.by_wip if self.by_wip is not None and wip is not None else self.overall

    def bounds(
        self, q: Floats, probability: float, wip: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The finished jobs are the quicker ones, so the upper end allows for the open jobs."""
        low, high = self.lead_times(wip).bounds(q, probability, wip)
        if self.with_open_jobs is not None:
            high = np.maximum(high, self.with_open_jobs.bounds(q, probability)[1])
        return low, in_whole_steps(self.slowdown * high, self.overall.step)


@dataclass(frozen=True)
class Past:
    groups: list[Group]  # all jobs first
    rare: tuple[str, ...]  # the products that have no group of their own
    wip: float | None  # at the end, unless the export does not show it
    most_wip: float  # that any job found
    span: float  # of the releases that the quotes rest on
    end: float
    dates: Dates
    held_rates: tuple[float, float]  # for flat curves
    holds_at_any_load: bool  # The load varied, and lead times did not follow it.
    basis: str  # sentences on the jobs and the rule behind today's quote
    load: str  # sentences on whether lead time depends on the load
    notes: list[str]  # on what the export leaves out
    precision_asked: bool

    @property
    def step(self) -> float:
        return self.groups[0].overall.step

    def promised_date(self, lead_time: float) -> str | None:
        return self.dates.promise(self.end, lead_time, bool(self.step))

    @property
    def follows_wip(self) -> bool:
        return any(each.by_wip for each in self.groups)

    @property
    def products(self) -> tuple[str, ...]:
        named = [each.name for each in self.groups if each.name not in (None, RARE)]
        return tuple(sorted(map(str, [*named, *self.rare])))

    def group_of(self, product: str | None) -> Group:
        """Rare products that are too few even together take the quote of all jobs."""
        name = RARE if product in self.rare else product
        return next((each for each in self.groups if each.name == name), self.groups[0])
