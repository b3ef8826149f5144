import numpy as np
import pytest

from cttH.designs.design import read_design


@pytest.mark.parametrize(
    "name", ["mm1", "dm1", "tandem", "simpy", "ciw", "command", "synthetic-fab"]
)
def test_the_shipped_designs_simulate(checkout, name):
    design = read_design(checkout / "designs" / f"{name}.toml")
    times = design.simulate(design.settings["throughput"][1], 300, np.random.default_rng(1))
    times = times["memory"] if name == "synthetic-fab" else times
    assert len(times) >= 280 and min(times) > 0
