"""Which model may confirm a surface's plan, and what is left of an interrupted surface."""

import json

import pytest
import shops

import cttH

MODEL = """
from pathlib import Path
import shops

def simulate(throughput, n_jobs, rng, mix, spare=0):
    factor = float(Path("factor.txt").read_text())
    times = shops.separate_machines(throughput, n_jobs, rng, mix)
    return {name: factor * each for name, each in times.items()}
"""
DESIGN = """
utilization = [0.4, 0.7]
precision = 0.15
period = 0
seed = 1
mix = { A = [0.2, 0.8], B = [0.2, 0.8] }
loads = { lathe = { A = 1 }, press = { B = 0.6 } }
[model]
function = "model.py:simulate"
"""
SETTINGS = {"mix": {"A": (0.2, 0.8), "B": (0.2, 0.8)}, "utilization": (0.4, 0.7), "period": 0}
SETTINGS |= {"loads": shops.SEPARATE, "seed": 1}


@pytest.mark.slow
def test_only_the_surfaces_own_model_confirms_it(ctth, write, tmp_path):
    write(MODEL, "model.py"), write("1", "factor.txt")
    own, other = write(DESIGN, "d.toml"), write(DESIGN + "parameters.spare = 1", "other.toml")
    ctth("run", own)

    def confirm(design, status=0):
        return ctth("plan", "results/d", "-l", "A=8", "--confirm", design, status=status)

    assert "fingerprint" not in confirm(own).err
    assert "not the one" in confirm(other, 2).err
    write(MODEL.replace("factor * each", "each"), "model.py")
    assert "has changed" in confirm(own, 2).err

    # No fingerprint covers a file that the model reads.
    write(MODEL, "model.py"), write("0.5", "factor.txt")
    doubted = confirm(own, 3)
    assert "did NOT confirm" in doubted.out and "far from the surface" in doubted.err

    write("1", "factor.txt")
    path = tmp_path / "results/d/surface.json"
    record = json.loads(path.read_text())
    del record["fingerprint"]
    path.write_text(json.dumps(record))
    assert "holds no fingerprint" in confirm(own).err
    assert "not the one" in confirm(other, 2).err


@pytest.mark.slow
def test_a_surface_outlives_an_interruption():
    def stop(stage):
        if stage.precision:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"last_value.surface") as caught:
        cttH.estimate_surface(shops.separate_machines, **SETTINGS, precision=0.05, progress=stop)
    surface, starts = caught.value.surface, {"A": 0.5, "B": 0.5}
    assert not surface.converged
    exact = shops.exact_separate(starts, 0.95)
    assert surface.quote(starts).lead_times == pytest.approx(exact, rel=0.2)


def interrupted_after(runs):
    left = iter(range(runs))

    def simulate(throughput, n_jobs, rng, mix):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return shops.separate_machines(throughput, n_jobs, rng, mix)

    with pytest.raises(KeyboardInterrupt) as caught:
        cttH.estimate_surface(simulate, **SETTINGS)
    return caught.value


@pytest.mark.parametrize("runs", [0, 1, 2])
def test_an_early_interruption_leaves_no_surface(runs):
    with pytest.raises(cttH.InputError, match="too few jobs"):
        _ = interrupted_after(runs).surface


def test_a_surface_from_the_first_few_runs_is_not_vouched_for():
    surface = interrupted_after(5).surface
    assert not surface.converged
    assert surface.warnings


@pytest.mark.slow
def test_the_command_writes_an_interrupted_surface(ctth, write, monkeypatch):
    from cttH.studies.ledger import Ledger

    def ask(ledger, ask=Ledger.ask):
        if ledger.stages.plan.precision:
            raise KeyboardInterrupt
        return ask(ledger)

    write(MODEL, "model.py"), write("1", "factor.txt")
    monkeypatch.setattr(Ledger, "ask", ask)
    ctth("run", write(DESIGN, "d.toml"), "--precision", 0.05, "--no-store", status=130)
    assert not cttH.load("results/d").converged
