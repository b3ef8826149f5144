"""Today's quote from a history, as `ctth fit` and `ctth quote --today` print it."""

import math
from itertools import groupby
from typing import Any

from cttH.answers.past import Past
from cttH.answers.quotes import round_quantiles, todays_rows
from cttH.answers.today import past_of, share_on_time_today, todays_row
from cttH.cli.brevity import notes_and_warnings
from cttH.cli.output import print_answer, print_json, print_table, print_text, standing, warn
from cttH.cli.sentences import doubt_about, interval, lead_time_in, rounded_row
from cttH.common.errors import InputError
from cttH.common.wording import percent, rough_percent, subject, with_unit
from cttH.results.curves import Curves

_MOST_ROWS = 12


def quote_today(
    curves: Any,
    quantiles: list[float] | None,
    wip: float | None,
    lead_time: float | None,
    confidence: float,
    cautious: bool,
    as_json: bool,
) -> None:
    if not isinstance(curves, Curves):
        raise InputError("--today needs the curves of a history, from ctth fit.")
    findings, past = curves._findings, past_of(curves._findings)
    if lead_time is not None:
        if quantiles or cautious:
            raise InputError(
                "--lead-time asks for a share, so it takes no --quantile or --cautious."
            )
        share = share_on_time_today(findings, curves.product, lead_time, wip)
        rows = [{"lead_time": lead_time, "on_time": share}]
        columns = {with_unit("Lead time", curves.time_unit): [f"{lead_time:g}"]}
        columns["On time"] = [f"{share:.1%}"]
        time = lead_time_in(f"{lead_time:g}", curves.time_unit)
        answer = f"{_an_order(curves, wip)} finishes within {time}, {share:.1%} of the time."
    else:
        rows = [
            todays_row(findings, curves.product, q, wip, confidence, cautious)
            for q in quantiles or round_quantiles(curves.quantile_range).tolist()
        ]
        columns = _quote_columns(rows, curves, confidence, cautious)
        answer = _answer(curves, max(rows, key=lambda row: row["quantile"]), wip, cautious)
    if as_json:
        print_json({"quotes": rows, **standing(curves)})
        warn(curves.warnings)
    else:
        notes, warnings = notes_and_warnings(curves)
        print_answer(answer + doubt_about(curves))
        title = f"{subject(curves.product)}: today's quote"
        print_table(title, list(columns), zip(*columns.values(), strict=True))
        for note in filter(None, dict.fromkeys([*(row.get("note") for row in rows), *notes])):
            print_text(str(note))
        print_text(past.basis + _advice_on_wip(past, wip))
        warn(warnings)


def print_history(curves: Curves) -> None:
    past, unit, rows = past_of(curves._findings), curves.time_unit, todays_rows(curves)
    by_product = [list(each) for _, each in groupby(rows, lambda row: row["product"])]
    print_answer(_answer(curves, by_product[0][-1], None) + doubt_about(curves))
    print_table(
        f"""{with_unit("Today's quote", unit)}, with its 95% interval""",
        ["Product", *(f"{percent(row['quantile'])} on time" for row in by_product[0])],
        [
            [subject(each[0]["product"]), *(_with_interval(row, past.step) for row in each)]
            for each in by_product[:_MOST_ROWS]
        ],
    )
    if len(by_product) > _MOST_ROWS:
        print_text(f"The other {len(by_product) - _MOST_ROWS:,} are in today.csv.")


def print_basis(curves: Curves) -> None:
    """What today's quote rests on, and how well such quotes did in the past."""
    past = past_of(curves._findings)
    print_text(past.basis + _advice_on_wip(past, None))
    if curves.backtest:
        print_text(repr(curves.backtest))
    if past.precision_asked:
        print_text(
            f"{'Converged' if curves.converged else 'NOT converged'}: precision "
            f"{rough_percent(curves.precision_reached)} (asked {curves.precision:.1%})."
        )


def history_record(curves: Curves) -> dict[str, Any]:
    """What a history adds to the JSON of `ctth fit`."""
    record: dict[str, Any] = {"today": todays_rows(curves), "backtest": None}
    if test := curves.backtest:
        names = ("kept", "mean_quote", "plain_kept", "plain_mean_quote")
        promises = [
            {"quantile": q} | {name: getattr(test, name)[q] for name in names} for q in test.kept
        ]
        record["backtest"] = {"reading": test.reading, "jobs": test.jobs, "promises": promises}
    return record


def _quote_columns(
    rows: list[dict[str, Any]], curves: Curves, confidence: float, cautious: bool
) -> dict[str, list[str]]:
    heading = with_unit("Cautious lead time" if cautious else "Lead time", curves.time_unit)
    shown = [rounded_row(row, curves._step, cautious) for row in rows]
    columns = {
        "On time": [percent(row["quantile"]) for row in rows],
        heading: [each.value for each in shown],
        f"{percent(confidence)} interval": [interval(each) for each in shown],
    }
    if any(row["date"] for row in rows):
        columns["Date to promise"] = [row["date"] or "none" for row in rows]
    return columns


def _answer(curves: Curves, row: dict[str, Any], wip: float | None, cautious: bool = False) -> str:
    share = percent(row["quantile"])
    if math.isinf(row["lead_time"]):
        if cautious:
            return f"There is no cautious {share} quote, because too many jobs may be lost."
        return f"No lead time can be promised to {share} of the jobs, because too many are lost."
    time = lead_time_in(rounded_row(row, curves._step, cautious).value, curves.time_unit)
    return (
        f"{_an_order(curves, wip)} takes at most {time}, {share} of the time"
        + (", by a cautious quote." if cautious else ".")
        + (f" Promise {row['date']}." if row["date"] else "")
    )


def _an_order(curves: Curves, wip: float | None) -> str:
    past = past_of(curves._findings)
    text = "An order" if curves.product is None else f"An order for {curves.product}"
    text += (
        f" released on {past.dates.moment(past.end)}" if past.dates.time_unit else " released now"
    )
    wip = past.wip if wip is None else wip
    return text + (f" with {wip:,.10g} jobs inside" if past.follows_wip and wip is not None else "")


def _advice_on_wip(past: Past, wip: float | None) -> str:
    if past.follows_wip and wip is None and past.wip is None:
        return (
            " But the export does not show how many jobs are inside now, so this quote ignores "
            "them. For a better one, give their number to ctth quote with --wip."
        )
    unused = wip is not None and not past.follows_wip
    return " The work in process did not make the quotes better, so it is not used." * unused


def _with_interval(row: dict[str, Any], step: float) -> str:
    shown = rounded_row(row, step)
    return f"{shown.value} ({interval(shown)})"
