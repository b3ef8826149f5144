"""Stores whose fingerprint leaves out the files that parameters name."""

import hashlib

import pytest

import cttH
from cttH.sequential.stages import Run
from cttH.simulators import Command
from cttH.simulators.model_file import ModelFile
from cttH.store.database import Store
from cttH.store.identity import check_model
from cttH.studies.replicate import replicate

PROGRAM = """
import random, sys
random.seed(sys.argv[2])
mean = float(open(sys.argv[3]).read())
print("cycle_time", *(mean * random.random() for _ in range(500)), sep="\\n")
"""
MODEL = """
import pathlib
def f(throughput, n_jobs, rng, layout):
    return float(pathlib.Path(__file__).with_name(layout).read_text()) * rng.random(n_jobs)
"""
RUNS = [Run(0.3, 500, 1), Run(0.7, 500, 2)]


@pytest.fixture(params=["command", "model"])
def older(request, write, tmp_path):
    """A store, and its simulator. The fingerprints are spelled out as such a store has them."""
    write("1", "layout.txt")
    parameters = {"layout": "layout.txt"}
    if request.param == "command":
        digest = hashlib.sha256(write(PROGRAM, "sim.py").read_bytes()).hexdigest()
        arguments = ["{python}", "-S", "sim.py", "{throughput}", "{seed}", "{layout}"]
        simulate = Command(arguments, folder=tmp_path, parameters=parameters)
        earlier = ascii((arguments, parameters, simulate._reading, [digest]))
    else:
        simulate = ModelFile(write(MODEL, "model.py"), "f", parameters)
        earlier = f"f {simulate._key} [('layout', 'layout.txt')]"
    store = Store(tmp_path / "runs.sqlite")
    check_model(store, None, earlier, None)
    for run in RUNS:
        store.put(run, replicate(simulate, run), 1)
    yield store, simulate
    store.close()


def replays(store, simulate):
    made = []
    check_model(store, simulate, None, lambda run: made.append(run) or replicate(simulate, run))
    return len(made)


def test_one_repeated_run_opens_it_and_the_file_counts_from_then_on(older, write):
    assert replays(*older) == 1
    write("1.0", "layout.txt")
    with pytest.raises(cttH.StoreError, match="The model has changed"):
        replays(*older)


def test_an_edited_file_is_refused_until_it_is_put_back(older, write):
    write("2", "layout.txt")
    with pytest.raises(cttH.StoreError, match="The model has changed"):
        replays(*older)
    write("1", "layout.txt")
    assert replays(*older) == 1
