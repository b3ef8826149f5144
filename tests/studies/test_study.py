import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import polars as pl
import pytest
from models import QUICK, numbers_of, single_server

import cttH
from cttH.simulators import Queue

QUEUE = Queue.named("M/M/1")


@pytest.fixture(scope="module")
def serial():
    return numbers_of(cttH.estimate(QUEUE, **QUICK))


def test_telling_in_any_order_gives_the_result_of_estimate(tmp_path):
    with cttH.Study(**QUICK, store=tmp_path / "study") as study:
        with pytest.raises(cttH.InputError, match="no curves yet"):
            study.curves()
        while runs := study.ask():
            for run in reversed(runs):
                times = single_server(run.throughput, run.n_jobs, run.rng())
                study.tell(run, pl.DataFrame({"cycle_time": times}) if run.seed % 2 else times)
        with pytest.raises(cttH.InputError, match="not waiting"):
            study.tell(run, times)
    assert numbers_of(study.curves()) == numbers_of(cttH.estimate(single_server, **QUICK))
    with cttH.Study(**QUICK, store=tmp_path / "study") as resumed:
        assert resumed.done


def test_a_batch_keeps_many_workers_busy():
    curves = cttH.estimate(QUEUE, **QUICK, batch=200)
    assert min(sum(each.replications for each in stage.runs) for stage in curves.history) >= 200


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
@pytest.mark.slow
def test_any_executor_takes_a_lambda(serial, pool):
    queue = QUEUE
    with pool(2) as executor:
        curves = cttH.estimate(
            lambda *run: queue.stream(*run), **QUICK, capacity=1, executor=executor
        )
    assert numbers_of(curves) == serial


def dying_once(marker):
    queue = QUEUE

    def simulate(throughput, n_jobs, rng):
        if 0.3 < throughput < 0.6 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return queue.stream(throughput, n_jobs, rng)

    simulate.capacity = 1
    return simulate


@pytest.mark.slow
def test_a_killed_local_worker_changes_nothing(serial, tmp_path):
    assert numbers_of(cttH.estimate(dying_once(tmp_path / "died"), **QUICK, workers=2)) == serial
    assert (tmp_path / "died").exists()


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(cttH.InputError, match="cannot be sent"):
        cttH.estimate(lambda *run: lock, **QUICK, workers=2)


@pytest.mark.slow
def test_dask_survives_a_killed_worker_and_needs_no_shared_disk(serial, tmp_path, write):
    from distributed import Client, LocalCluster

    from cttH.cli import main
    from cttH.simulators.model_file import ModelFile

    helper = write(
        "from cttH.simulators import Queue\nLINE = Queue.named('M/M/1')", "far/far_line.py"
    )
    model = write(
        "from far_line import LINE\ndef f(*run): return LINE.stream(*run)", "far/model.py"
    )
    simulate = ModelFile(model, "f", {})
    model.unlink(), helper.unlink()
    settings = (
        "throughput=[0.3,0.6]\nquantiles=[0.8,0.9]\nprecision=0.08\nseed=3\nqueue.name='M/M/1'"
    )
    design = write(settings, "design.toml")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        survived = cttH.estimate(dying_once(tmp_path / "died"), **QUICK, executor=client)
        shipped = cttH.estimate(simulate, **QUICK, capacity=1, executor=client.get_executor())
        with pytest.raises(SystemExit, match="0"):
            main(
                ["run", str(design), "--scheduler", cluster.scheduler_address, "-o", str(tmp_path)]
            )
    assert (tmp_path / "died").exists()
    assert numbers_of(survived) == numbers_of(shipped) == numbers_of(cttH.load(tmp_path)) == serial
