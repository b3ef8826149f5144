import numpy as np
import pytest
from models import exact, single_server

import cttH
from cttH.intervals import Interval, estimate_bands
from cttH.simulators import Delay, Queue, Station, exponential


def line(rate, cooling=0.0):
    return Queue(Station(exponential(1 / rate)), Delay(cooling))


def test_the_band_is_the_exact_corners(tmp_path):
    inputs, rates = {"cooling": (0.0, 0.5), "rate": Interval(0.95, 1.1)}, np.linspace(0.5, 0.8, 7)
    estimate_bands(line, inputs, (0.5, 0.8), seed=1).save(tmp_path / "bands.json")
    bands = cttH.load(tmp_path / "bands.json")
    best, worst = bands.quantile(rates, 0.9)
    assert best == pytest.approx(exact(rates, 0.9, 1 / 1.1), rel=0.05)
    assert worst == pytest.approx(exact(rates, 0.9, 1 / 0.95) + 0.5, rel=0.05)
    low, high = bands.interval(rates, 0.9)
    assert (low < best).all() and (worst < high).all()
    assert bands.guaranteed and bands.converged
    assert [(row["input"], row["worst"]) for row in bands.ranking()] == [
        ("rate", 0.95),
        ("cooling", 0.5),
    ]
    assert bands.max_throughput(6.5, 0.9) == pytest.approx(
        (0.95 - np.log(10) / 6, 1.1 - np.log(10) / 6.5), abs=0.02
    )


@pytest.mark.slow
def test_many_inputs_cost_no_more_studies():
    def delays(**times):
        return Queue(Station(), *map(Delay, times.values()))

    bands = estimate_bands(delays, {f"d{n}": (0.0, 1.0 + n) for n in range(8)}, (0.3, 0.6), seed=1)
    assert np.diff(bands.quantile(0.5, 0.9))[0] == pytest.approx(36, rel=0.02)
    assert [row["input"] for row in bands.ranking()] == [f"d{n}" for n in reversed(range(8))]
    assert bands.jobs - bands.best.jobs - bands.worst.jobs < 17 * 200_000


@pytest.mark.parametrize(
    ("model", "inputs"), [(line, {"rate": (0.7, 1.2)}), (single_server, {"mean": (0.8, 1 / 0.7)})]
)
def test_an_overloaded_corner_is_reported(model, inputs):
    bands = estimate_bands(model, inputs, (0.3, 0.78), precision=0.15, seed=1)
    assert "worst case" in bands.warnings[0] and "overloads" in bands.warnings[0]
    assert np.isfinite(bands.quantile([0.4, 0.78], 0.9)).tolist() == [[True, True], [True, False]]
    assert bands.guaranteed == (model is line)
    bands.plot()


def test_a_model_that_is_not_monotone_gets_no_guarantee():
    bands = estimate_bands(
        lambda a: line(1 + a * a), {"a": (-0.4, 0.5)}, (0.3, 0.6), monotone=True, seed=1
    )
    assert not bands.guaranteed and "changes direction" in bands.warnings[0]
