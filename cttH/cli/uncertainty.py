"""What the commands print and write where inputs are intervals."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cttH.answers.quotes import round_quantiles, round_throughputs, with_products
from cttH.cli.output import print_answer, print_json, print_readings, print_table, print_text, warn
from cttH.cli.pictures import Pictures
from cttH.cli.sentences import at_rate, doubt_about, lead_time_in
from cttH.common.wording import figure, percent, subject, with_unit
from cttH.files.writing import write_csv
from cttH.results.bands import Bands

if TYPE_CHECKING:
    from cttH.intervals.transport import Responses


def finish_bands(bands: Bands, folder: Path, pictures: Pictures, as_json: bool) -> None:
    bands.save(folder / "curves.json")
    rates, shares = (
        round_throughputs(bands.throughput_range, 25),
        round_quantiles(bands.quantile_range),
    )
    every = with_products(bands)
    write_csv(
        folder / "percentiles.csv", [row for each in every for row in each.rows(rates, shares)]
    )
    pictures.add_plot("curves.png", bands.plot)
    pictures.add_report(bands.report)
    quote_bands(bands, None, None, 0.95, False, as_json)
    if not as_json:
        print_readings(bands.best._findings.origin)


def quote_bands(
    bands: Bands,
    throughput: list[float] | None,
    quantile: list[float] | None,
    confidence: float,
    cautious: bool,
    as_json: bool,
) -> None:
    rates = throughput or round_throughputs(bands.throughput_range)
    rows = bands.rows(rates, quantile or bands.quantile_range[1:], confidence)
    for row in rows:
        row["lead_time"] = row["high" if cautious else "worst"]
    header = [
        with_unit("Start rate", bands.best.throughput_unit),
        "On time",
        "Best case",
        "Worst case",
        f"With simulation error ({percent(confidence)})",
        "Promise",
    ]
    cells = [
        [
            f"{row['throughput']:g}",
            percent(row["quantile"]),
            *(_time(row[key]) for key in ("best", "worst")),
            f"{_time(row['low'])} to {_time(row['high'])}",
            _time(row["lead_time"]),
        ]
        for row in rows
    ]
    title = f"{subject(bands.product)}: {with_unit('lead time', bands.best.time_unit)}"
    if not as_json:
        top = max(rows, key=lambda row: (row["throughput"], row["quantile"]))
        print_answer(_worst_case(bands, top) + doubt_about(bands))
    _answer(bands, max(rates), {"quotes": rows}, (title, header, cells), as_json)


def capacity_bands(
    bands: Bands,
    lead_time: float,
    quantile: list[float] | None,
    cautious: bool | float,
    as_json: bool,
) -> None:
    rows: list[dict[str, Any]] = []
    for q in quantile or bands.quantile_range[1:]:
        worst, best = bands.max_throughput(lead_time, q, cautious)
        rows.append({"lead_time": lead_time, "quantile": q, "worst": worst, "best": best})
    header = [with_unit("Lead time", bands.best.time_unit), "On time", "Worst case", "Best case"]
    cells = [
        [f"{lead_time:g}", percent(row["quantile"])]
        + [figure(row[key]) if row[key] else "none in range" for key in ("worst", "best")]
        for row in rows
    ]
    title = (
        f"{subject(bands.product)}: {with_unit('highest start rate', bands.best.throughput_unit)}"
    )
    if not as_json:
        time, share, lowest, highest = cells[0]
        print_answer(
            f"The highest start rate that keeps {share} within "
            f"{lead_time_in(time, bands.best.time_unit)} is {lowest} in the worst case, and "
            f"{highest} in the best.{doubt_about(bands)}"
        )
    _answer(
        bands,
        rows[0]["worst"] or rows[0]["best"],
        {"answers": rows},
        (title, header, cells),
        as_json,
    )


def finish_transport(
    responses: "Responses", title: str, folder: Path, pictures: Pictures, as_json: bool
) -> None:
    from cttH.report.uncertainty import plot_responses

    names = ("low", "high", "low_margin", "high_margin", "corner_low", "corner_high")
    sound, corners, busy = responses.response, responses.corners, responses.utilization
    columns = [sound.low, sound.high, *responses.margin, corners.low, corners.high]
    rows: list[dict[str, Any]] = [
        {
            "bay": bay,
            **{name: float(each[place]) for name, each in zip(names, columns, strict=True)},
        }
        for place, bay in enumerate(responses.bays)
    ]
    write_csv(folder / "response.csv", rows)
    ranges = {"interval run": (sound.low, sound.high), "corner runs": (corners.low, corners.high)}
    pictures.add_plot("response.png", lambda ax: plot_responses(responses.bays, ranges, ax))
    if as_json:
        facts = {"utilization": [busy.low, busy.high], "guaranteed": False}
        print_json({"response": rows, **facts, "warnings": responses.warnings})
    else:
        worst = max(rows, key=lambda row: max(row["high"], row["corner_high"]))
        print_answer(
            f"In the worst case, the slowest bay is {worst['bay']}, with a mean response time of "
            f"about {max(worst['high'], worst['corner_high']):.0f} seconds."
        )
        formats = ["{bay}", "{low:.1f} to {high:.1f}", "± {low_margin:.1f}, ± {high_margin:.1f}"]
        formats.append("{corner_low:.1f} to {corner_high:.1f}")
        header = ["Bay", "Interval run", "Simulation error", "Corner runs"]
        cells = [[each.format(**row) for each in formats] for row in rows]
        print_table(f"{title}: mean response time (seconds)", header, cells)
        print_text(f"Vehicle utilization: {busy.low:.1%} to {busy.high:.1%}.")
        print_text("These are estimates, not guaranteed enclosures: a fleet is not monotone.")
        print_text("For the worst case, go by the higher of the two kinds of run.")
    warn(responses.warnings)


def _worst_case(bands: Bands, row: dict[str, Any]) -> str:
    where, share = at_rate(row["throughput"], bands.best.throughput_unit), percent(row["quantile"])
    if not math.isfinite(row["lead_time"]):
        return f"{where}, the worst case allows no promise to {share} of the jobs."
    time = lead_time_in(_time(row["lead_time"]), bands.best.time_unit)
    return f"{where}, {share} of the jobs finish within {time} in the worst case of the inputs."


def _time(value: float) -> str:
    return figure(value, 3) if math.isfinite(value) else "overloaded"


def _answer(
    bands: Bands, throughput: float, record: dict[str, Any], table: Any, as_json: bool
) -> None:
    ranking = bands.ranking(throughput)
    if as_json:
        names = ("guaranteed", "basis", "converged", "jobs", "warnings")
        record = record | ({"reading": bands.best.reading} if bands.best.reading else {})
        print_json({**record, "inputs": ranking, **{name: getattr(bands, name) for name in names}})
    else:
        print_table(*table)
        cells = [
            [row["input"], f"{row['share']:.0%}", f"{row['best']:g}", f"{row['worst']:g}"]
            for row in ranking
        ]
        header = ["Input", "Share of the band", "Best at", "Worst at"]
        print_table(f"What causes the band at start rate {throughput:.4g}", header, cells)
        print_text(bands.basis)
    warn(bands.warnings)
