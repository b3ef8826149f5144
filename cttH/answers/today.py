"""Today's quote: the lead time for an order that is released now."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cttH.answers import queries
from cttH.answers.findings import Findings
from cttH.answers.past import Past
from cttH.common import checks
from cttH.common.errors import InputError


def past_of(findings: Findings) -> Past:
    if findings.past is not None:
        return findings.past
    if findings.backtest is not None:
        raise InputError("These curves were saved without today's quote. Fit the history again.")
    raise InputError(
        "Today's quote needs a history, and these curves come from steady runs. Fit an export of "
        "the factory, or the jobs of one long run of its model."
    )


def todays_quote(
    findings: Findings,
    product: str | None,
    q: ArrayLike,
    wip: ArrayLike | None,
    caution: float | None = None,
) -> queries.Answer:
    """`caution` is the probability of a confidence bound: under a half for the lower one."""
    past = past_of(findings)
    wip, group = past.wip if wip is None else wip, past.group_of(product)
    shape, shares, inside = queries.broadcast(
        checks.fractions("q", q), _checked_wip(0 if wip is None else wip)
    )
    known = None if wip is None else inside
    if caution is None:
        return queries.shaped(group.lead_times(known).quantile(shares, known), shape)
    ends = group.bounds(shares, max(caution, 1 - caution), known)
    return queries.shaped(ends[caution > 0.5], shape)


def todays_row(
    findings: Findings,
    product: str | None,
    q: float,
    wip: float | None = None,
    confidence: float = 0.95,
    cautious: bool = False,
) -> dict[str, Any]:
    past, upper = past_of(findings), (1 + checks.fraction("confidence", confidence)) / 2
    wip = past.wip if wip is None else wip
    estimate, low, high = (
        todays_quote(findings, product, q, wip, each) for each in (None, 1 - upper, upper)
    )
    lead_time, note = high if cautious else estimate, ""
    if np.isinf(high):
        note = (
            f"{past.group_of(product).lost_share:.1%} of the jobs are lost, and count as late. So "
            "there may be no lead time that keeps this promise."
        )
    elif past.follows_wip and wip is not None and wip > past.most_wip:
        note = (
            f"The history never had more than {past.most_wip:,.0f} jobs inside at a release, so "
            "this quote is extrapolated."
        )
    return {
        "product": product,
        "quantile": q,
        "wip": wip,
        "lead_time": lead_time,
        "low": low,
        "high": high,
        "date": past.promised_date(lead_time),
        "note": note,
    }


def share_on_time_today(
    findings: Findings, product: str | None, lead_time: float, wip: float | None
) -> float:
    past = past_of(findings)
    wip = past.wip if wip is None else wip
    inside = None if wip is None else _checked_wip(wip)
    times = past.group_of(product).lead_times(inside)
    return float(times.on_time(queries.lead_times(lead_time), inside))


def _checked_wip(wip: ArrayLike) -> Any:
    inside = checks.finite("wip", wip)
    if (inside < 0).any():
        raise InputError(f"The work in process cannot be negative, as {inside.min():g} is.")
    return inside
