"""A released factory file keeps its fingerprint and its cycle times, or its stores would be mixed.

`cycle-times-v1.json` holds what `digits` gave in release f561490.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import cttH

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
RULES = ["fifo", "lifo", "random", "spt", "edd", "critical-ratio"]
CASES = [f"{file} {rule}" for file in ("factory-v1", "factory-v1-shifts") for rule in RULES]


def digits(case):
    """Each product's count, total and last few cycle times, which any earlier change moves."""
    file, rule = case.split()
    factory = cttH.Factory.from_toml(SAMPLES / f"{file}.toml").changed(dispatch=rule)
    by_product = factory(0.7 * factory.capacity, 3000, np.random.default_rng(1))
    times = {name: [len(each), each.sum(), *each[-5:]] for name, each in by_product.items()}
    return {"fingerprint": factory.fingerprint, "times": times}


@pytest.mark.parametrize("case", CASES)
def test_a_released_factory_gives_the_same_cycle_times(case):
    released, present = (
        json.loads((SAMPLES / "cycle-times-v1.json").read_text())[case],
        digits(case),
    )
    assert present["fingerprint"] == released["fingerprint"]
    for name, times in released["times"].items():
        assert present["times"][name] == pytest.approx(times, rel=1e-9)
