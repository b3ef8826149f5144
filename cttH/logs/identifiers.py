"""What the rows that share a name are: one job's steps, or jobs of different runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from cttH.logs.columns import FEWEST_ROWS, words_of
from cttH.tables.table import Table

CHAINED = 0.8
"""Rows are steps if this share of them start just when the one before ended."""

_WINDOW = 100_000  # rows
LOT_WORDS = {
    "id",
    "name",
    "case",
    "entity",
    "lot",
    "job",
    "order",
    "part",
    "obj",
    "item",
    "ticket",
}


@dataclass(frozen=True)
class Links:
    """How each row of a lot follows the one before."""

    pairs: int
    chained: float  # the share that start just when it ended
    overlapping: float  # the share that start earlier


class Evidence:
    """The first rows of one run by its clock, and its last, in whatever order the file has."""

    def __init__(self, table: Table, frame: pl.DataFrame, keys: list[str]) -> None:
        self._table, self._frame, self._keys = table, frame, keys

    @cached_property
    def _windows(self) -> tuple[np.ndarray, np.ndarray]:
        frame = self._frame
        usable = frame["release"].is_not_null()
        for key in self._keys:
            usable &= frame[key].eq_missing(frame[key].filter(usable).head(1).first())
        places = usable.arg_true().to_numpy()
        count = min(len(places) if len(places) < 300 else int(0.4 * len(places)), _WINDOW)
        if count == len(places):
            order = places[np.argsort(frame["release"].to_numpy()[places], kind="stable")]
            return order, order[int(0.8 * count) :]
        order = np.argpartition(frame["release"].to_numpy()[places], [count, len(places) - count])
        return np.sort(places[order[:count]]), np.sort(places[order[-count // 2 :]])

    def rows(self, lot: str | None = None, other: str | None = None) -> pl.DataFrame:
        """The first rows in order of time, with those columns of the table under these names."""
        early = self._windows[0]
        part, times = self._table.part(early), self._frame.select("release", "finish")[early]
        named = {"lot": lot, "other": other}
        columns = {name: part.text(column) for name, column in named.items() if column}
        return times.with_columns(**columns).sort("release", "finish", maintain_order=True)

    def links(self, lot: str, across: str | None = None) -> Links:
        """With `across`, only where that column changes from one row to the next."""
        rows = self.rows(lot, across).drop_nulls("lot")
        gap = pl.col("release") - pl.col("finish").shift().over("lot")
        changes = (
            pl.col("other").ne_missing(pl.col("other").shift().over("lot")) if across else True
        )
        return _links(rows.select(pl.when(changes).then(gap)).to_series(), rows)

    def is_short_lived(self, column: str) -> bool:
        """A lot comes and goes. A machine or a product is there from first to last."""
        early, late = (self._table.part(each).text(column).drop_nulls() for each in self._windows)
        first = self.rows(column)["lot"].head(len(early) // 2).drop_nulls().unique()
        return len(first) >= 3 and first.is_in(late.unique().to_list()).sum() < 0.3 * len(first)

    def find_lots(self, columns: list[str], timed: bool) -> list[str]:
        """The columns that name jobs of several rows, the likeliest first."""
        found = []
        for column in columns:
            names = self.rows(column)["lot"].drop_nulls()
            if len(names) < 1.2 * names.n_unique() or names.n_unique() < 2:
                continue
            hinted, chained = bool(words_of(column) & LOT_WORDS), self.links(column).chained
            if self._table.cells.height < 3 * FEWEST_ROWS:
                fits = hinted and (not timed or chained >= CHAINED)
            else:
                fits = self.is_short_lived(column) and (hinted or not self._is_a_period(column))
            if fits:
                found.append((round(chained, 1) * timed, hinted, names.n_unique(), column))
        return [each[-1] for each in sorted(found, reverse=True)]

    def is_sequence(self, lot: str, column: str) -> bool:
        """Whether the column changes within lots, and all start with one value, as on a route."""
        lots = self._lots(lot, column)
        later = lots[len(lots) // 4 :]
        if later.is_empty() or (later["values"] > 1).mean() < 0.3:  # type: ignore[operator]
            return False
        return bool(later["first"].value_counts()["count"].max() >= 0.98 * len(later))  # type: ignore[operator]

    def could_be_runs(self, lot: str, column: str, step: str | None) -> bool:
        """Whether each lot comes again under each value of the column, and not as its next step."""
        lots, count = self._lots(lot, column), self.rows(lot, column)["other"].n_unique()
        early = lots[: max(len(lots) // 2, 1)]
        if (
            count < 2
            or lots.is_empty()
            or early["values"].to_numpy().mean() < max(0.8 * count, 1.5)
        ):
            return False
        if step is not None:
            rows = self.rows(lot, step).with_columns(run=self.rows(lot, column)["other"])
            repeats = [len(rows) - rows.n_unique(["lot", "other", *more]) for more in ([], ["run"])]
            if repeats[0] < 0.3 * len(rows) or repeats[1] > repeats[0] / 5:
                return False
        across = self.links(lot, column)
        if across.chained > max(0.3, 2 * across.overlapping):
            return False
        # In separate runs, jobs of one number drift ever further apart.
        spans = lots["span"].to_numpy()
        drifts = np.median(spans[len(spans) // 2 :]) > 2 * np.median(spans[: len(spans) // 10 + 1])
        return bool(drifts or across.overlapping > 0.002 or not self.is_sequence(lot, column))

    def are_apart(self, column: str) -> bool:
        """Whether the column's values are like separate runs, each with a queue of its own."""
        rows = self.rows(other=column).drop_nulls()
        sizes = rows["other"].value_counts()["count"].to_numpy()
        if len(sizes) < 2 or sizes.min() < FEWEST_ROWS or sizes.max() > 2 * sizes.min():
            return False
        length = (pl.col("finish") - pl.col("release")).rank().over("other")
        rows = rows.with_columns(
            score=(length - length.mean().over("other")) / length.std().over("other")
        )
        score, mixed = pl.col("score").fill_nan(0.0), pl.col("other") != pl.col("other").shift()
        within, between, pairs = rows.select(
            within=(score * score.shift().over("other")).mean(),
            between=(score * score.shift()).filter(mixed).mean(),
            pairs=mixed.sum(),
        ).row(0)
        return pairs > len(rows) / 4 and within > max(3 * between, 0.1) + 3 / np.sqrt(pairs)

    def _lots(self, lot: str, column: str) -> pl.DataFrame:
        return (
            self.rows(lot, column)
            .drop_nulls("lot")
            .group_by("lot", maintain_order=True)
            .agg(
                values=pl.col("other").n_unique(),
                first=pl.col("other").first(),
                span=pl.col("release").max() - pl.col("release").min(),
            )
        )

    def _is_a_period(self, column: str) -> bool:
        """Days and shifts follow each other, and their rows chain no better than any others."""
        rows = self.rows(column)
        changes = rows["lot"].ne_missing(rows["lot"].shift())
        if changes.sum() > 1.05 * rows["lot"].n_unique():
            return False
        between = _links((rows["release"] - rows["finish"].shift()).filter(changes), rows)
        return self.links(column).chained < between.chained + 0.3


def _links(gaps: pl.Series, rows: pl.DataFrame) -> Links:
    values = gaps.drop_nulls().to_numpy()
    if not len(values):
        return Links(0, 0.0, 0.0)
    lengths = (rows["finish"] - rows["release"]).drop_nulls().to_numpy()
    rounding = 1e-3 * float(np.abs(lengths).mean()) if len(lengths) else 0.0
    return Links(
        len(values), float(np.mean(np.abs(values) <= rounding)), float(np.mean(values < -rounding))
    )
