"""A study's replications in SQLite, each committed as soon as it is done."""

import itertools
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cttH.common.errors import InputError, StoreBusyError, StoreError
from cttH.sequential.stages import Run
from cttH.store.packing import pack, unpack
from cttH.summaries.summary import Replication

VERSION = 3
_WITHOUT_MIXES = 2  # the version that a store keeps until it holds a run with a mix
_APPLICATION_ID = int.from_bytes(b"cttH", "big")
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {_WITHOUT_MIXES};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE studies (settings TEXT PRIMARY KEY, inherits_up_to INTEGER NOT NULL);
CREATE TABLE replications (
    id INTEGER PRIMARY KEY,
    study_seed TEXT NOT NULL,
    throughput REAL NOT NULL,
    n_jobs INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    summary BLOB NOT NULL,
    UNIQUE (throughput, n_jobs, seed)
);
COMMIT;
"""
_ONE_RUN = "throughput = ? AND n_jobs = ? AND seed = ?"


class Store:
    """Holds the file's lock until it is closed, or its process ends in any way."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not str(path):
            raise InputError(f"store must be the path of a file, not {path!r}.")
        self.path, self._version = Path(path), VERSION
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(
                self.path.absolute(), timeout=0.2, isolation_level=None, check_same_thread=False
            )
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def fact(self, name: str) -> str | None:
        found = self._query("SELECT value FROM facts WHERE name = ?", name)
        return found[0][0] if found else None

    def record(self, name: str, value: str) -> None:
        if self.fact(name) != value:
            self._query("INSERT OR REPLACE INTO facts VALUES (?, ?)", name, value)

    def inheritance(self, settings: str, study_seed: int) -> list[Replication]:
        """What was stored when these settings were first used.

        A study that resumes starts from the same runs as it first did, and so asks for the same.
        """
        self._query(
            "INSERT OR IGNORE INTO studies SELECT ?, coalesce(max(id), 0) FROM replications",
            settings,
        )
        rows = self._query(
            "SELECT summary FROM replications WHERE study_seed = ? AND id <= "
            "(SELECT inherits_up_to FROM studies WHERE settings = ?) "
            "ORDER BY throughput, n_jobs, seed",
            str(study_seed),
            settings,
        )
        with self._explained():
            return [unpack(row[0]) for row in rows]

    def forget(self, settings: str) -> None:
        """The next study with these settings then starts from all the stored runs."""
        self._query("DELETE FROM studies WHERE settings = ?", settings)

    def shortest_runs(self) -> list[Run]:
        """One at each throughput, from the lowest."""
        rows = self._query(
            "SELECT throughput, min(n_jobs), seed FROM replications GROUP BY 1 ORDER BY 1"
        )
        return [Run(*row) for row in rows]

    def get(self, run: Run) -> Replication | None:
        key = run.throughput, run.n_jobs, run.seed
        found = self._query(f"SELECT summary FROM replications WHERE {_ONE_RUN}", *key)
        with self._explained():
            return unpack(found[0][0]) if found else None

    def put(self, run: Run, replication: Replication, study_seed: int) -> None:
        values = str(study_seed), run.throughput, run.n_jobs, run.seed, pack(replication)
        needed = VERSION if run.mix else _WITHOUT_MIXES
        if self._version < needed:  # an older cttH would overlook this run's mix or lost jobs
            self._query(f"PRAGMA user_version = {needed}")
            self._version = needed
        self._query("INSERT OR IGNORE INTO replications VALUES (NULL, ?, ?, ?, ?, ?)", *values)

    def _open(self) -> None:
        self._query("PRAGMA locking_mode = EXCLUSIVE")
        self._query("BEGIN EXCLUSIVE")
        self._query("COMMIT")
        if not self._query("SELECT 1 FROM sqlite_master"):
            with self._explained():
                self._database.executescript(_SCHEMA)
        if self._query("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise StoreError(
                f"{self.path} is a database, but not a stored study. Use another path."
            )
        self._version = self._query("PRAGMA user_version")[0][0]
        if self._version > VERSION:
            raise StoreError(
                f"{self.path} has format version {self._version}, and this cttH reads up to "
                f"version {VERSION}. Upgrade cttH."
            )
        if self._query("PRAGMA integrity_check(1)") != [("ok",)]:
            raise self._damaged("it fails SQLite's own check")

    def _query(self, statement: str, *values: Any) -> list[Any]:
        with self._explained():
            return self._database.execute(statement, values).fetchall()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError) as error:
            code = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
            if code.startswith(("BUSY", "LOCKED")):
                raise StoreBusyError(
                    f"{self.path} is in use by another study. Wait for it, or use another store."
                ) from None
            if isinstance(error, OSError) or code.startswith(("FULL", "IOERR", "CANT", "READONLY")):
                raise StoreError(
                    f"Cannot write to {self.path}: {error}. The runs stored so far are safe. Free "
                    "some disk space or mend the path, and run the same study again to resume."
                ) from None
            if isinstance(error, sqlite3.ProgrammingError):
                raise StoreError(f"The study has closed its store, {self.path}.") from None
            raise self._damaged(str(error)) from None

    def _damaged(self, detail: str) -> StoreError:
        return StoreError(
            f"{self.path} is damaged or is not a stored study ({detail}). Restore it from a copy, "
            "or move it away to start afresh."
        )


def set_aside(path: Path) -> Path | None:
    """Move a store, or a folder of them, out of the way. Nothing is deleted."""
    if not path.exists():
        return None
    for file in path.glob("*.sqlite") if path.is_dir() else [path]:
        try:
            Store(file).close()  # which also completes or undoes an interrupted write
        except StoreBusyError:
            raise
        except StoreError:
            continue
    names = (path.with_name(f"old-{number}-{path.name}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))
