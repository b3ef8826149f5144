"""Options that several commands share, so that they read and behave alike."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from cttH.common.errors import InputError


def share(text: str | float) -> float:
    """0.95 or 95%."""
    written = str(text).strip()
    try:
        value = float(written.removesuffix("%"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a share such as 0.95 or 95%.") from None
    if written.endswith("%"):
        value = round(value / 100, 14)
    elif 1 < value < 100:
        raise typer.BadParameter(f"{value:g} is no share. Write {value / 100:g} or {value:g}%.")
    if not 0 < value < 1:
        raise typer.BadParameter(f"{written} is not between 0 and 1 (0% and 100%).")
    return value


def share_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=share, metavar="SHARE", help=help)


def column_names(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or []:
        if "=" not in pair:
            raise InputError(f"--column takes ROLE=NAME, as in cycle_time=CT, not {pair!r}.")
    return {role.strip(): name for role, _, name in (pair.partition("=") for pair in pairs or [])}


def amount(flag: str, text: str) -> float:
    written = text.strip()
    try:
        return float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{flag} takes numbers, and {text!r} is none.") from None


def amounts(flag: str, texts: list[str] | None) -> dict[str, float]:
    """From NAME=NUMBER, several of which may stand in one text with commas between."""
    found: dict[str, float] = {}
    for pair in (
        part for text in texts or [] for part in re.split(r"(?<=[\d.%]),(?=[^=]*=)", text)
    ):
        name, equals, number = pair.rpartition("=")
        if not equals or name.strip() in found:
            raise InputError(f"{flag} takes each product once, as in A=3,B=2, not {pair!r}.")
        found[name.strip()] = amount(flag, number)
    return found


def by_product(what: str, help: str) -> Any:
    return typer.Option(metavar=f"NAME={what},...", help=help)


def _text(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar)


CurvesPath = Annotated[
    Path, typer.Argument(metavar="CURVES", help="A curves.json or surface.json, or its folder.")
]
Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="CSV, xlsx, Parquet or XES.")]
Data = Annotated[Path | None, typer.Option(metavar="FOLDER", help="An SMT2020 data set.")]
Throughputs = Annotated[
    list[float] | None, typer.Option("--throughput", "-t", help="A start rate. May be repeated.")
]
Mix = Annotated[list[str] | None, by_product("SHARE", "The mix, for a surface.")]
Starts = Annotated[list[str] | None, by_product("RATE", "Each product's starts, likewise.")]
Cautious = Annotated[
    bool, typer.Option("--cautious", help="Answer from the confidence bound, not the estimate.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Details = Annotated[
    bool,
    typer.Option("--details", help="Print every table, note and warning, such as each product's."),
]
Folder = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The folder for results.  [default: results/NAME]"),
]
Quantiles = Annotated[
    list[float] | None,
    share_option("--quantile", "-q", help="An on-time target, such as 95%. May be repeated."),
]
Precision = Annotated[float | None, share_option(help="The 2·SE/estimate to reach, such as 5%.")]
Confidence = Annotated[float, share_option(help="The confidence of intervals and bounds.")]
Method = Annotated[
    str | None, _text("auto, gengamma, cornish-fisher, power-cornish-fisher or direct.", "NAME")
]
Product = Annotated[str | None, _text("One product in place of all jobs.", "NAME")]
Extrapolate = Annotated[
    bool, typer.Option("--extrapolate", help="Answer outside the studied ranges too.")
]
Period = Annotated[
    float | None,
    typer.Option(metavar="TIME", help="The cycle of the model's calendar; 0 for none."),
]
RunOverhead = Annotated[
    float | None, typer.Option(metavar="JOBS", help="What starting a run costs. See ctth check.")
]
Lost = Annotated[str | None, _text("How lost jobs count.  [default: late]", "late|ignore")]
WarmUp = Annotated[
    int | None,
    typer.Option(help="Jobs to cut from each run.  [default: automatic]", metavar="JOBS"),
]

Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=NAME", help="The log's own name for a column."),
]
TimeUnit = Annotated[str, _text("The unit of cycle times, such as days or hours.", "UNIT")]
Decimal = Annotated[str | None, _text("The decimal mark, if the log leaves it open.", ".|,")]
DateOrder = Annotated[str | None, _text("The order within dates, likewise.", "dmy|mdy|ymd")]
Durations = Annotated[str | None, _text("What a duration such as 12:30 means.", "h:m|m:s")]
Rows = Annotated[str | None, _text("What the rows that share a lot are.", "jobs|steps")]
Encoding = Annotated[str | None, _text("The text encoding, such as cp1250.", "NAME")]
Sheet = Annotated[str | None, _text("The sheet of a workbook.", "NAME")]
TimeZone = Annotated[str | None, _text("The zone of dates, such as Europe/Berlin.", "ZONE")]
WorkingHours = Annotated[
    str | None, _text("Count only working time, as in 'Mon-Fri 08:00-16:00'.", "HOURS")
]
Where = Annotated[list[str] | None, _text("Read only such rows. May be repeated.", "COLUMN=VALUE")]
LostWhen = Annotated[list[str] | None, _text("What marks a lost job, likewise.", "COLUMN=VALUE")]
StartEvent = Annotated[list[str] | None, _text("The event that starts a job.", "NAME")]
EndEvent = Annotated[list[str] | None, _text("An event that ends a job, or 'any'.", "NAME")]


def _for_tables(help: str, metavar: str, *names: str, kind: Any = str) -> Any:
    return Annotated[kind | None, typer.Option(*names, help=f"Tables: {help}", metavar=metavar)]


FOR_TABLES = {
    "demand": _for_tables("quantities and lot sizes, or orders.", "FILE", kind=Path),
    "work_centres": _for_tables("counts, shifts and availability.", "FILE", kind=Path),
    "time_unit": _for_tables("the unit of the results.  [default: hours]", "UNIT"),
    "data_unit": _for_tables("the unit of the times that name none.", "UNIT"),
    "per": _for_tables("what a run time is for, if it does not say.", "piece|lot"),
    "demand_period": _for_tables("what the quantities are for, as in year or '13 weeks'.", "TIME"),
    "calendar": _for_tables("the usual hours, as in 'Mon-Fri 06:00-22:00'.", "HOURS"),
    "columns": _for_tables(
        "a column's header, by its role.", "ROLE=NAME", "--column", kind=list[str]
    ),
    "where": _for_tables("read only such rows.", "COLUMN=VALUE", kind=list[str]),
    "sheet": _for_tables("the routing's sheet.", "NAME"),
    "decimal": _for_tables("the decimal mark, if they leave it open.", ".|,"),
    "date_order": _for_tables("the order within dates, likewise.", "dmy|mdy|ymd"),
    "durations": _for_tables("what a duration such as 12:30 means.", "h:m|m:s"),
    "encoding": _for_tables("the text encoding, such as cp1250.", "NAME"),
}
"""The options of `Factory.from_tables`, by their names there."""


def reading_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The log options of a command, from its arguments by name."""
    from cttH.tables.options import OPTIONS

    return {name: arguments[name] for name in OPTIONS}
