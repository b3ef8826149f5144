"""The three tables of a material-handling layout."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.tables.any_file import read_table
from cttH.tables.numbers import numbers
from cttH.tables.table import Table

MOST_BAYS = 1000
_LARGEST_FILE = 100 * 10**6  # bytes
_ROUNDING = 0.05  # by which a bay's probabilities may miss 1


@dataclass(frozen=True, eq=False)
class Layout:
    names: list[str]
    gaps: Floats  # mean time between a bay's requests, infinite where it makes none
    shares: Floats  # these three by origin and destination
    loaded: Floats
    empty: Floats


def read_layout(bays: Path, moves: Path, empty_travel: Path) -> Layout:
    table = read_table(bays, ("bay", "mean_interarrival_s"), limit=_LARGEST_FILE)
    column = table.require("bay")
    labels = _labels(table, column)
    table.refuse(~labels.is_first_distinct(), column, "is listed twice")
    gaps = _amounts(table, "mean_interarrival_s", optional=True)
    # A bay that only receives loads need not be listed.
    travel, routing = _read(empty_travel, "empty_s"), _read(moves, "probability", "loaded_s")
    names = list(dict.fromkeys([*labels, *_labels(travel, travel.require("from_bay"))]))
    if len(names) > MOST_BAYS:
        raise InputError(f"The layout has {len(names):,} bays, and the limit is {MOST_BAYS:,}.")
    gaps = np.pad(gaps, (0, len(names) - len(gaps)))
    gaps = np.where(gaps > 0, gaps, np.inf)

    shares, loaded = np.nan_to_num(_matrices(routing, names, "probability", "loaded_s"))
    totals = shares.sum(axis=1)
    for bay in np.flatnonzero(np.isfinite(gaps) & (np.abs(totals - 1) > _ROUNDING)):
        raise InputError(
            f"{moves}: the probabilities from bay {names[bay]} sum to {totals[bay]:g}."
        )
    (empty,) = _matrices(travel, names, "empty_s")
    np.fill_diagonal(empty, np.nan_to_num(empty.diagonal()))
    for start, end in np.argwhere(np.isnan(empty) & np.isfinite(gaps)):
        raise InputError(f"{empty_travel} has no time from bay {names[start]} to bay {names[end]}.")
    if np.isinf(gaps).all():
        raise InputError(f"{bays}: no bay makes any request.")
    return Layout(names, gaps, shares / np.maximum(totals, 1e-300)[:, None], loaded, empty)


def _read(path: Path, *columns: str) -> Table:
    return read_table(path, ("from_bay", "to_bay", *columns), limit=_LARGEST_FILE)


def _matrices(table: Table, names: list[str], *columns: str) -> Floats:
    start, end = (_places(table, name, names) for name in ("from_bay", "to_bay"))
    repeated = ~pl.Series(start * len(names) + end).is_first_distinct()
    table.refuse(repeated, table.require("to_bay"), "is listed twice for this origin")
    found = np.full((len(columns), len(names), len(names)), np.nan)
    found[:, start, end] = [_amounts(table, column) for column in columns]
    return found


def _labels(table: Table, column: str) -> pl.Series:
    labels = table.text(column).str.replace(r"^(\d+)[.,]0+$", "$1")
    table.refuse(labels.is_null(), column, "is empty")
    return labels


def _places(table: Table, name: str, names: list[str]) -> Integers:
    labels = _labels(table, column := table.require(name))
    table.refuse(~labels.is_in(names), column, "is not one of the bays")
    return labels.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)


def _amounts(table: Table, name: str, optional: bool = False) -> Floats:
    values = numbers(table, column := table.require(name))
    table.refuse(values < 0, column, "is negative")
    table.refuse(values.is_null() & (not optional), column, "is empty")
    return values.to_numpy()
