"""The rules by which an export can quote for the next order."""

from enum import Enum
from functools import cached_property

import numpy as np

from cttH.answers.lead_times import LeadTimes
from cttH.common.arrays import Floats, Integers
from cttH.histories.changes import Change, last_change
from cttH.histories.export import Export
from cttH.histories.samples import (
    Sample,
    completed_sample,
    effective_jobs,
    fair_sample,
    wip_effect,
)
from cttH.summaries.summary import MOST_PRODUCTS

FEWEST_JOBS = 30  # finished, for a product to have a quote of its own
ALL_JOBS, RARE_JOBS = -1, -2  # the keys of two groups. That of a product is its code.


class Rule(Enum):
    """The simpler ones come first. All but the first begin at the history's last change."""

    PLAIN = "the plain quantile of the finished jobs"
    OPEN_JOBS = "the quantile of the lead times, allowing for the jobs that are still open"
    WIP = "the quantile of the lead times of past jobs that found as much work in process"


class Quoter:
    """The lead times that each rule reads from one export, for each group of its jobs."""

    def __init__(self, export: Export, lost_are_late: bool) -> None:
        self.export, self._lost_are_late = export, lost_are_late
        self._samples: dict[tuple[int, Rule], Sample] = {}

    @cached_property
    def group_by_code(self) -> Integers:
        export = self.export
        if not export.products:
            return np.array([ALL_JOBS])
        counts = np.bincount(export.codes[export.completed], minlength=len(export.products))
        common = counts >= FEWEST_JOBS
        common[np.argsort(-counts, kind="stable")[MOST_PRODUCTS - 1 :]] = False
        shared = RARE_JOBS if counts[~common].sum() >= FEWEST_JOBS else ALL_JOBS
        return np.where(common, np.arange(len(counts)), shared)

    @cached_property
    def members(self) -> dict[int, Integers]:
        """The places of each group's jobs. All jobs come first, and the rare ones last."""
        groups = self.group_by_code[self.export.codes]
        own = sorted(set(self.group_by_code.tolist()) - {ALL_JOBS}, key=lambda key: (key < 0, key))
        every = {ALL_JOBS: np.arange(len(groups))}
        return every | {key: np.flatnonzero(groups == key) for key in own}

    @cached_property
    def settled_age(self) -> float:
        """By this age nearly every job has finished, if it ever does."""
        return float(self._sample(ALL_JOBS, Rule.OPEN_JOBS).quantile(0.99))

    def change(self, rule: Rule) -> Change | None:
        """The last one in what the rule cannot explain."""
        if rule is Rule.PLAIN:
            return None
        return self._change_at_one_wip if rule is Rule.WIP else self._change_of_lead_times

    def jobs(self, group: int, rule: Rule) -> Integers:
        """A product with too few jobs since a change keeps some from before it."""
        jobs = self.members[group]
        if (change := self.change(rule)) is None:
            return jobs
        release = self.export.release[jobs]
        enough = release[self.export.completed[jobs]][-FEWEST_JOBS:][0]
        return jobs[release >= min(change.time, enough)]

    def lead_times(self, group: int, rule: Rule, follows_wip: bool = True) -> LeadTimes:
        sample = self._sample(group, rule)
        # Each group has its own effect, since a slow or an urgent product does not follow the rest.
        effect = wip_effect(sample) if rule is Rule.WIP and follows_wip else None
        scores = sample.scored(effect) if effect else sample
        # Each knot of an effect is estimated from its own share of the jobs.
        knots = len(effect.wip) if effect else 1
        return LeadTimes(
            *scores.short_table(),
            effective_jobs(scores) / knots,
            float(np.average(sample.times, weights=sample.weights)),
            self.lost_share(group, rule) if self._lost_are_late else 0.0,
            self.export.step,
            effect,
        )

    def lost_share(self, group: int, rule: Rule) -> float:
        jobs = self.jobs(group, rule)
        lost = np.count_nonzero(self.export.lost[jobs])
        return float(lost / (lost + np.count_nonzero(self.export.completed[jobs])))

    def quotes(self, rule: Rule, codes: Integers, wip: Floats, levels: Floats) -> Floats:
        """For new jobs, by level and job."""
        groups, found = self.group_by_code[codes], np.empty((len(levels), len(codes)))
        for group in np.unique(groups).tolist():
            own = groups == group
            found[:, own] = self.lead_times(group, rule).quantile(levels[:, None], wip[own])
        return found

    @cached_property
    def _change_of_lead_times(self) -> Change | None:
        return last_change(self.export, self.export.cycle_time)

    @cached_property
    def _change_at_one_wip(self) -> Change | None:
        export = self.export
        if (effect := wip_effect(completed_sample(export, self.members[ALL_JOBS]))) is None:
            return self._change_of_lead_times
        medians, spreads = effect(export.wip_found)
        return last_change(export, (export.cycle_time - medians) / spreads)

    def _sample(self, group: int, rule: Rule) -> Sample:
        if (group, rule) not in self._samples:
            taken = completed_sample if rule is Rule.PLAIN else fair_sample
            self._samples[group, rule] = taken(self.export, self.jobs(group, rule))
        return self._samples[group, rule]
