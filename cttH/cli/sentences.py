"""The sentences that an answer opens with, and the cells of the table under them."""

import math
from typing import Any

from cttH.answers.answers import Answers
from cttH.common.wording import percent
from cttH.report.rounding import Rounded, rounded

NOT_CONVERGED_CURVES = " The curves are NOT converged, so do not promise a date on them."


def amount(number: str, unit: str) -> str:
    return f"{number} {unit}".strip()


def lead_time_in(number: str, unit: str) -> str:
    return f"{number} {unit or 'time units'}"


def at_rate(rate: float, unit: str) -> str:
    return f"At a start rate of {amount(f'{rate:g}', unit)}"


def jobs_of(curves: Answers) -> str:
    """The jobs that a share on time counts."""
    ignores_lost = curves._loses_jobs and curves._findings.goal.lost == "ignore"
    jobs = "completed jobs" if ignores_lost else "jobs"
    return f"all {jobs}" if curves.product is None else f"the {jobs} of {curves.product}"


def doubt_about(curves: Any) -> str:
    return "" if curves.converged else NOT_CONVERGED_CURVES


def rounded_row(row: dict[str, Any], step: float, cautious: bool = False) -> Rounded:
    """A cautious quote is the upper end of its interval, and so is rounded up with it."""
    shown = rounded(row["lead_time"], row["low"], row["high"], step)
    return shown._replace(value=shown.high) if cautious else shown


def interval(shown: Rounded) -> str:
    return f"{shown.low} to {shown.high}"


def with_margin(value: float, low: float, high: float) -> str:
    """Such as 1.39 ± 0.03. The margin is rounded up, at the last digit of the value."""
    shown = rounded(value, low, high).value
    if not math.isfinite(high - low):
        return shown
    decimals = len(shown.partition(".")[2])
    margin = math.ceil((high - low) / 2 * 10**decimals - 1e-6) / 10**decimals
    return f"{shown} ± {margin:,.{decimals}f}"


def quote_sentence(
    curves: Answers,
    row: dict[str, Any],
    where: str,
    confidence: float = 0.95,
    cautious: bool = False,
) -> str:
    """`where` opens the sentence with the start rate of the row."""
    share, shown = percent(row["quantile"]), rounded_row(row, curves._step, cautious)
    if math.isinf(row["lead_time"]):
        return (
            f"{where}, no lead time can be promised to {share} of {jobs_of(curves)}, because "
            f"{row['lost_share']:.1%} of them are lost."
        )
    how_sure = f"{percent(confidence)} interval {interval(shown)}"
    if cautious:
        how_sure = f"a cautious quote: the upper end of the {percent(confidence)} interval"
    time = lead_time_in(shown.value, curves.time_unit)
    return f"{where}, {share} of {jobs_of(curves)} finish within {time} ({how_sure})."


def rate_cells(curves: Answers, row: dict[str, Any], cautious: bool) -> tuple[str, str]:
    """The highest start rate that keeps a promise, and its interval."""
    rate, low, high, top = row["throughput"], row["low"], row["high"], curves.throughput_range[1]
    shown = rounded(rate, low or 2 * rate - high, high)
    # The top of the range is no estimate, so it keeps its digits.
    lowest = f"{top:g}" if low == top else shown.low if low else "below the range"
    highest = f"{top:g} or more" if high == top else shown.high
    value = f"{top:g}" if rate == top else shown.low if cautious and low else shown.value
    return value, highest if low == high else f"{lowest} to {highest}"


def capacity_sentence(
    curves: Answers, row: dict[str, Any], confidence: float, cautious: bool
) -> str:
    value, ends = rate_cells(curves, row, cautious)
    time = lead_time_in(f"{row['lead_time']:g}", curves.time_unit)
    kept = f"{percent(row['quantile'])} of {jobs_of(curves)} finish within {time}"
    rate = amount(value, curves.throughput_unit)
    how_sure = f"{percent(confidence)} interval {ends}"
    if row["top_of_range"]:
        how_sure = f"at {percent(confidence)} confidence, the highest rate that does so is {ends}"
    if cautious:
        how_sure = f"a cautious answer: the lower end of the {percent(confidence)} interval"
    if row["top_of_range"]:
        seen = "studied" if curves.depends_on_load else "in the history"
        return f"Even at {rate}, the highest start rate {seen}, {kept} ({how_sure})."
    return f"The highest start rate at which {kept} is {rate} ({how_sure})."
