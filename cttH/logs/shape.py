"""The shape of a log: its runs, and whether a row is a job or a part of one.

Names decide where they are known, and otherwise the values do. What those leave open is refused,
with the option that settles it.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from cttH.common.errors import InputError
from cttH.logs.columns import FEWEST_ROWS, naming, words_of
from cttH.logs.identifiers import CHAINED, Evidence
from cttH.logs.restarts import run_starts
from cttH.tables.options import Reading, settle_with
from cttH.tables.table import Table, header_key

RUN_KEYS = ("throughput", "replication")
_RUN_WORDS = {"run", "rep", "replication", "replicate", "trial", "seed", "iteration", "scenario"}
_RUN_WORDS |= {"experiment", "lauf"}
_ONE_RUN = "If the log is one run, pass --column replication= with no name"


class Shape:
    """Adds to `found` and `frame` the lots, steps and runs that unused columns hold."""

    def __init__(
        self,
        table: Table,
        frame: pl.DataFrame,
        found: dict[str, str],
        labels: list[str],
        renamed: Mapping[str, str],
        reading: Reading,
    ) -> None:
        self.frame, self.found = frame, found
        self.remarks: list[str] = []
        self.notes: list[str] = []
        self._table, self._labels, self._renamed, self._reading = table, labels, renamed, reading
        self._events = "time" in found
        self._timed = {"release", "finish"} <= found.keys()
        self._lot_is_named = "lot" in found
        self._repeated: tuple[pl.DataFrame, pl.Series] | None = None  # and the frame it is of

    def find_lots(self) -> None:
        wanted = self._events or (self._timed and self._reading.rows != "jobs")
        if not wanted or "lot" in self.found or "lot" in self._renamed:
            return
        if lots := self._evidence().find_lots(self._spare(), self._timed):
            self._take("lot", lots[0])

    def find_runs(self, dated: bool) -> None:
        if self._renamed.get("replication") == "":
            return
        for column in self._spare():
            if words_of(column) & _RUN_WORDS and self._starts_again(column):
                self._split_by(self._table.text(column), column)
        self._split_at_restarts(dated)
        if "release" not in self.frame or "replication" in self._renamed:
            return
        evidence, lot = self._evidence(), self.found.get("lot")
        self._find_steps()
        spare, step = self._spare(), self.found.get("step")
        if lot and (runs := [each for each in spare if evidence.could_be_runs(lot, each, step)]):
            raise self._which(runs, f"each {lot!r} comes again under every value of")
        plain_jobs = spare and self._timed and not self.repeats().any()
        if plain_jobs and (runs := list(filter(evidence.are_apart, spare))):
            self._ask(runs, "jobs wait only behind others with the same", dated)

    def has_steps(self) -> bool:
        """Whether rows that share a lot are parts of one job."""
        table, found, rows = self._table, self.found, self._reading.rows
        if "lot" not in found or rows == "jobs":
            if rows == "steps":
                raise InputError(
                    f"{table.source} needs a lot column, to tell whose step each row is."
                )
            if rows is None and "step" in found and self.frame["step"].n_unique() > 1:
                raise InputError(
                    f"{table.source} has the column {found['step']!r}, so its rows seem to be "
                    f"steps. Name the column of lots with {naming('lot')}, or pass --rows jobs if "
                    "each row is a job."
                )
            return False
        self._find_steps()
        if self._events or "leaves" in self.frame:
            return True
        if not (repeated := self.repeats()).any():
            return False
        if not self._timed:
            remedy = "Steps need a start and an end. If each row is a job, pass --rows jobs."
            table.refuse(repeated, found["lot"], "is in several rows", remedy)
        if rows == "steps" or self._look_like_steps():
            return True
        if not self._lot_is_named and self._evidence().links(found["lot"]).overlapping > 0.3:
            for role in ("lot", "step"):  # They are jobs of one order or batch.
                found.pop(role, None)
            return False
        complaint = "is in several rows, which may be its steps or jobs of the same name"
        raise InputError(
            f"{table.first_of(repeated, found['lot'], complaint)} {settle_with('rows')}"
        )

    def _look_like_steps(self) -> bool:
        evidence, lot = self._evidence(), self.found["lot"]
        links = evidence.links(lot)
        if links.chained >= CHAINED:
            return True
        reused = self.frame.height >= 10 * FEWEST_ROWS and not evidence.is_short_lived(lot)
        if "step" in self.found:
            return self._lot_is_named or links.overlapping < 0.02
        tracked = header_key(self.found["release"]).startswith(("start", "track"))
        return self._lot_is_named and tracked and not reused and links.overlapping < 0.001

    def _find_steps(self) -> None:
        if "lot" not in self.found or "step" in self.found or "step" in self._renamed:
            return
        if "release" not in self.frame or not self._spare() or not self.repeats().any():
            return
        evidence, lot = self._evidence(), self.found["lot"]
        routes = [
            column
            for column in self._spare()
            if evidence.is_sequence(lot, column)
            and (self._events or not evidence.could_be_runs(lot, column, None))
        ]
        if routes:
            names = {each: self._table.sample().text(each).drop_nulls() for each in routes}
            # Words say more than numbers do, and many more than few.
            self._take(
                "step",
                max(
                    routes,
                    key=lambda each: (
                        names[each].str.contains(r"\p{L}").any(),
                        names[each].n_unique(),
                    ),
                ),
            )

    def _split_at_restarts(self, dated: bool) -> None:
        frame = self.frame
        places = run_starts(self._table, frame)
        # A log that is sorted by something else goes through its clock once for each value.
        for name in {*RUN_KEYS, "product", "step", "lost"} & set(frame.columns):
            if len(places) and (name in RUN_KEYS or _is_constant_between(frame[name], places)):
                places = places[frame[name][places].eq_missing(frame[name][places - 1]).to_numpy()]
        if not len(places):
            return
        numbers = pl.Series(np.searchsorted(places, np.arange(frame.height), side="right") + 1)
        sorted_by = [
            column
            for column in self._spare()
            if _is_constant_between(text := self._table.text(column), places)
            and text[places].ne_missing(text[places - 1]).all()
        ]
        if sorted_by and not self._table.header_rows:
            lot, evidence = self.found.get("lot"), self._evidence()
            if not lot or not self.repeats().any():
                self._ask(sorted_by, "the clock starts again with each value of", dated)
                return
            if not evidence.could_be_runs(lot, sorted_by[0], self.found.get("step")):
                return
            self._split_by(self._table.text(sorted_by[0]), sorted_by[0])
            return
        cause = "header" if self._table.header_rows else "clock"
        self.remarks.append(f"A new run starts wherever the {cause} starts again.")
        self._split_by(numbers.cast(pl.String), None)

    def _starts_again(self, column: str) -> bool:
        """Runs cover the same times. The runs of an oven, say, follow each other."""
        names = self._table.text(column)
        if names.n_unique() < 2 or len(names) < FEWEST_ROWS / 2 * names.n_unique():
            return False
        if "release" not in self.frame:
            return names.rle_id().n_unique() <= names.n_unique() * self._count_of("throughput")
        spans = (
            self.frame.group_by(names)
            .agg(first=pl.col("release").min(), last=pl.col("release").max())
            .drop_nulls()
        )
        together = spans.select((pl.col("first") < pl.col("last").min()).sum()).item()
        return bool(together > max(len(spans) / 2, 1))

    def _count_of(self, name: str) -> int:
        return self.frame[name].n_unique() if name in self.frame else 1

    def _split_by(self, names: pl.Series, column: str | None) -> None:
        if "replication" in self.frame:
            names = self.frame["replication"] + "/" + names
        self.frame = self.frame.with_columns(replication=names)
        if column is not None:
            self._table.refuse_errors([column])
            self._labels = [each for each in self._labels if each != column]
            if self.found.setdefault("replication", column) != column:
                self.remarks.append(f"Runs also differ by {column!r}.")

    def repeats(self) -> pl.Series:
        if "lot" not in self.frame:
            return pl.Series([False])
        keys = [key for key in (*RUN_KEYS, "lot") if key in self.frame]
        if self._repeated is None or self._repeated[0] is not self.frame:
            twice = pl.struct(keys).is_duplicated() & pl.col("lot").is_not_null()
            self._repeated = self.frame, self.frame.select(twice).to_series()
        return self._repeated[1]

    def _take(self, role: str, column: str) -> None:
        self.found[role] = column
        self.frame = self.frame.with_columns(self._table.text(column).alias(role))

    def _spare(self) -> list[str]:
        return [each for each in self._labels if each not in self.found.values()]

    def _evidence(self) -> Evidence:
        return Evidence(self._table, self.frame, [key for key in RUN_KEYS if key in self.frame])

    def _ask(self, columns: list[str], sign: str, dated: bool) -> None:
        """Dates and names are most likely those of one factory's lines, so they only warn."""
        names = self._table.sample().text(columns[0])
        if not dated or names.str.contains(r"^\d+$").all():
            raise self._which(columns, sign)
        self.notes.append(str(self._which(columns, sign)))

    def _which(self, columns: list[str], sign: str) -> InputError:
        option = naming("replication", "NAME" if columns[1:] else columns[0])
        return InputError(
            f"{self._table.source}: {sign} {' and '.join(map(repr, columns))}. If such a column "
            f"tells runs apart, pass {option} (columns= in Python). {_ONE_RUN}."
        )


def _is_constant_between(values: pl.Series, places: np.ndarray) -> bool:
    changes = values.ne_missing(values.shift()).arg_true().to_numpy()
    return bool(np.isin(changes, [0, *places]).all())
