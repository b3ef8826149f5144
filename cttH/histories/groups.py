"""From the rule that a history chose to each product's quote, and the account of it."""

from dataclasses import replace

import numpy as np

from cttH.answers.past import RARE, Group
from cttH.common.wording import duration, figure, percent
from cttH.histories.export import Export
from cttH.histories.overdue import Backlog, slower_than_their_quote, unexpected_backlog
from cttH.histories.rules import ALL_JOBS, FEWEST_JOBS, RARE_JOBS, Quoter, Rule
from cttH.summaries.jobs import Flags

_CHANCE = 3.0  # standard errors of the mean start rate
_WIDEST = 0.2  # of that rate


def groups_of(quoter: Quoter, rule: Rule, forgotten: Flags) -> tuple[list[Group], list[str]]:
    """With warnings where the jobs contradict their quotes."""
    export = quoter.export
    found: list[Group] = []
    warnings: list[str] = []
    recent = quoter.jobs(ALL_JOBS, rule)
    for key, members in quoter.members.items():
        overall = quoter.lead_times(key, rule, follows_wip=False)
        by_wip, lost_share = quoter.lead_times(key, rule), quoter.lost_share(key, rule)
        lost_times = np.nan_to_num(export.cycle_time[members[export.lost[members]]])
        time_of_lost = lost_share * float(lost_times.mean()) if lost_share else 0.0
        lacks_open_jobs = rule is Rule.PLAIN and not export.by_finish
        backlog = unexpected_backlog(export, quoter.jobs(key, rule), by_wip, forgotten)
        if backlog and not (warnings and found[0].slowdown > 1):
            warnings.append(_backlog_warning(backlog, _name(export, key)))
        found.append(
            Group(
                name=_name(export, key),
                share=np.count_nonzero(members >= recent[0]) / len(recent),
                lost_share=lost_share,
                mean_time_inside=(1 - lost_share) * overall.mean + time_of_lost,
                overall=overall,
                by_wip=by_wip if by_wip.wip_effect else None,
                with_open_jobs=quoter.lead_times(key, Rule.OPEN_JOBS) if lacks_open_jobs else None,
                slowdown=backlog.slowdown if backlog else 1.0,
            )
        )
    return found, warnings + _rare_but_slow(quoter, found)


def _backlog_warning(backlog: Backlog, name: str | None) -> str:
    return (
        f"{backlog.open_jobs:,} jobs{f' of {name!r}' if name else ''} are still open, where these "
        f"quotes would leave about {backlog.expected:,.0f}. So the latest jobs take "
        f"{figure(backlog.slowdown, 2)} times as long, or more. Only the upper end of the interval "
        "allows for that, so quote cautiously."
    )


def _rare_but_slow(quoter: Quoter, groups: list[Group]) -> list[str]:
    export = quoter.export
    if not rare_products(quoter):
        return []
    shared = groups[-1] if RARE_JOBS in quoter.members else groups[0]
    jobs = np.flatnonzero(quoter.group_by_code[export.codes] < 0)
    quote = float(shared.overall.quantile(np.array([0.9]))[0])
    if not (names := slower_than_their_quote(export, jobs, quote)):
        return []
    listed = ", ".join(map(repr, names[:5])) + f" and {len(names) - 5:,} more" * (len(names) > 5)
    return [
        f"The quote that rare products share is too short for {listed}. Far too many of their jobs "
        "took longer, or are still open. Do not promise it for them."
    ]


def rare_products(quoter: Quoter) -> tuple[str, ...]:
    names = zip(quoter.export.products, quoter.group_by_code, strict=False)
    return tuple(name for name, group in names if group < 0)


def by_group(quoter: Quoter) -> Export:
    """The export with its rare products under one name."""
    export = quoter.export
    if not export.products:
        return export
    keys, codes = np.unique(quoter.group_by_code.clip(ALL_JOBS), return_inverse=True)
    names = tuple(export.products[key] if key >= 0 else RARE for key in keys)
    return replace(export, codes=codes[export.codes], products=names)


class Basis:
    """The jobs that today's quote rests on."""

    def __init__(self, quoter: Quoter, rule: Rule) -> None:
        self._export, self._quoter, self._rule = quoter.export, quoter, rule
        self._event = "finished" if quoter.export.by_finish else "were released"
        jobs = quoter.jobs(ALL_JOBS, rule)
        clock = self._export.clock[jobs]
        self._clock = np.sort(clock[np.isfinite(clock)])
        self._finished = np.count_nonzero(self._export.completed[jobs])
        self.span = float(np.ptp(self._clock)) + self._export.step or 1.0
        self.rate = len(self._clock) / self.span

    @property
    def rates(self) -> tuple[float, float]:
        """Those that cannot be told from the mean start rate."""
        margin = float(np.clip(_CHANCE / np.sqrt(len(self._clock)), 0.01, _WIDEST))
        return float(f"{self.rate * (1 - margin):.3g}"), float(f"{self.rate * (1 + margin):.3g}")

    def account(self, throughput_unit: str) -> str:
        export, (first, last) = self._export, self._clock[[0, -1]]
        text = (
            f"Today's quote is {self._rule.value}. It rests on {self._finished:,} jobs that "
            f"{self._event} from {export.dates.moment(first)} to {export.dates.moment(last)}, at "
            f"{figure(self.rate, 3)} {throughput_unit or 'jobs per time unit'}."
        )
        if export.dates.calendar:
            text += f" Only the working hours {export.dates.calendar} count."
        if change := self._quoter.change(self._rule):
            text += f" Earlier jobs were clearly {'quicker' if change.size > 0 else 'slower'}."
        if rare := rare_products(self._quoter):
            pooled = RARE_JOBS in self._quoter.members
            text += (
                f" Rare products {'share one quote' if pooled else 'take the quote of all jobs'}, "
                f"since a product needs {FEWEST_JOBS} finished jobs for a quote of its own. That "
                f"holds for {len(rare):,} of the {len(export.products):,} products."
            )
        return text


def doubts_about(every: Group, q: float, time_unit: str) -> list[str]:
    """Warnings on the quote for all jobs."""
    found, share = [], np.array([q])
    if every.lost_share:
        late = "They count as late. For cancelled orders or planned scrap, set lost='ignore'."
        ignored = "They are ignored as asked, so the quotes are of the completed jobs alone."
        treated = late if every.overall.late_losses else ignored
        found.append(f"{every.lost_share:.1%} of the jobs are lost. {treated}")
    if every.with_open_jobs is not None and every.slowdown == 1:
        allowing = every.with_open_jobs.quantile(share)[0]
        if every.overall.bounds(share, 0.975)[1][0] < allowing < np.inf:
            found.append(
                "The history is short beside its lead times, so the jobs that have finished are "
                f"the quicker ones. The {percent(q)} quote may be {duration(allowing, time_unit)} "
                "or more. The interval allows for that, so quote cautiously."
            )
    return found


def _name(export: Export, key: int) -> str | None:
    return {ALL_JOBS: None, RARE_JOBS: RARE}[key] if key < 0 else export.products[key]
