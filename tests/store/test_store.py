import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import pytest
from models import QUICK, exact, numbers_of, single_server

import cttH
from cttH.simulators import Queue


class Counted:
    fingerprint = "counted"

    def __init__(self, interrupt_at=None):
        self.calls, self.interrupt_at = 0, interrupt_at

    def __call__(self, *run):
        if self.calls == self.interrupt_at:
            raise KeyboardInterrupt
        self.calls += 1
        return single_server(*run)


def query(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return database.execute(statement).fetchall()


@pytest.fixture
def store(tmp_path):
    return tmp_path / "study.sqlite"


@pytest.mark.parametrize("earlier", [None, {"precision": 0.2, "throughput": (0.3, 0.5)}])
@pytest.mark.parametrize("interrupt_at", [1, 11])
@pytest.mark.slow
def test_resuming_repeats_no_run_and_ends_alike(store, tmp_path, earlier, interrupt_at):
    settings = QUICK | {"precision": 0.03}
    for path in (store, tmp_path / "other") if earlier else ():
        cttH.estimate(Counted(), **QUICK | earlier, store=path)
    expected = cttH.estimate(unbroken := Counted(), **settings, store=tmp_path / "other")
    interrupt_at = min(interrupt_at, unbroken.calls - 1)
    with pytest.raises(KeyboardInterrupt):
        cttH.estimate(Counted(interrupt_at), **settings, store=store)
    assert numbers_of(cttH.estimate(rest := Counted(), **settings, store=store)) == numbers_of(
        expected
    )
    assert interrupt_at + rest.calls == unbroken.calls


def test_a_wider_and_tighter_study_builds_on_every_stored_run(store):
    cttH.estimate(first := Counted(), **QUICK, store=store)
    wider = {"throughput": (0.3, 0.85), "precision": 0.05}
    curves = cttH.estimate(second := Counted(), **QUICK | wider, store=store)
    assert sum(point.replications for point in curves.design_points) == first.calls + second.calls
    assert any(0.6 < point.throughput < 0.85 for point in curves.design_points)
    assert curves.quantile(0.75, 0.9) == pytest.approx(exact(0.75, 0.9), rel=0.06)


def test_a_changed_model_is_refused_and_a_reworded_one_is_not(store, tmp_path):
    def from_file(*run):
        return single_server(*run, mean=float((tmp_path / "mean").read_text()))

    (tmp_path / "mean").write_text("1")
    expected = numbers_of(cttH.estimate(from_file, **QUICK, store=store))
    assert numbers_of(cttH.estimate(single_server, **QUICK, store=store)) == expected
    cttH.estimate(from_file, **QUICK, store=store)
    (tmp_path / "mean").write_text("1.01")
    for changed in (from_file, partial(single_server, mean=0.99), Queue.named("M/M/1")):
        with pytest.raises(cttH.StoreError, match="model has changed"):
            cttH.estimate(changed, **QUICK, store=store)


def test_a_second_writer_is_refused(store):
    with cttH.Study(**QUICK, store=store), pytest.raises(cttH.StoreError, match="in use"):
        cttH.Study(**QUICK, store=store)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("throughput,cycle_time\n" * 99), "not a stored study"),
        (lambda path: os.truncate(path, 20_000), "damaged"),
        (
            lambda path: query(path, "UPDATE replications SET summary = x'00' WHERE id = 3"),
            "damaged",
        ),
        (lambda path: query(path, "PRAGMA user_version = 99"), "Upgrade"),
        (lambda path: query(path, "PRAGMA application_id = 7"), "not a stored study"),
    ],
)
def test_a_bad_file_is_explained_and_left_alone(store, spoil, message):
    cttH.estimate(Counted(), **QUICK, store=store)
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(cttH.StoreError, match=message):
        cttH.estimate(Counted(), **QUICK, store=store)
    assert store.read_bytes() == before


SLOW_STUDY = """
import sys, time, cttH
from test_store import QUICK, Counted
class Slow(Counted):
    def __call__(self, *run):
        print(flush=True)
        time.sleep(0.005)
        return super().__call__(*run)
{prepare}
cttH.estimate(Slow(), **QUICK | {{"precision": 0.02}}, store=sys.argv[1])
"""


def start(store, checkout, prepare=""):
    folders = os.pathsep.join([str(checkout / "tests"), str(checkout / "tests" / "store")])
    command = [sys.executable, "-c", SLOW_STUDY.format(prepare=prepare), store]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": folders}, **pipes)


def assert_ends_like_an_unbroken_run(store):
    settings = QUICK | {"precision": 0.02}
    resumed = cttH.estimate(Counted(), **settings, store=store)
    assert numbers_of(resumed) == numbers_of(cttH.estimate(Counted(), **settings))


@pytest.mark.slow
def test_kills_at_random_moments_lose_no_finished_run(store, checkout):
    chance, finished = random.Random(0), 0
    for _ in range(4):
        with start(store, checkout) as process:
            for _ in range(chance.randint(2, 9)):
                finished += bool(process.stdout.readline())
            time.sleep(chance.uniform(0, 0.02))
            process.kill()
        finished -= 1  # the run in hand
        assert query(store, "SELECT count(*) FROM replications")[0][0] >= finished
    assert_ends_like_an_unbroken_run(store)


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files as POSIX does")
@pytest.mark.slow
def test_a_full_disk_keeps_what_was_stored(store, checkout):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    with start(store, checkout, limit) as process:
        started, errors = process.communicate()
    assert b"StoreError: Cannot write" in errors
    assert query(store, "SELECT count(*) FROM replications")[0][0] == len(started) - 1 > 3
    assert_ends_like_an_unbroken_run(store)


def test_a_store_of_version_1_opens_whole(store, checkout):
    shutil.copy(checkout / "tests" / "samples" / "study-v1.sqlite", store)
    with cttH.Study(
        (0.3, 0.6), precision=0.3, run_length=300, store=store, model="sample"
    ) as study:
        curves = study.curves()
    assert curves.jobs == query(store, "SELECT sum(n_jobs) FROM replications")[0][0]
    assert curves["A"].quantile(0.5, 0.9) == pytest.approx(exact(0.5, 0.9), rel=0.15)
