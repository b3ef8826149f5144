import pytest

from cttH.designs.design import read_design
from cttH.sequential.stages import Run
from cttH.studies.replicate import replicate


@pytest.mark.parametrize(
    "name", ["mm1", "dm1", "tandem", "simpy", "ciw", "command", "synthetic-fab", "small-fab-mix"]
)
def test_the_shipped_designs_simulate(checkout, name):
    design = read_design(checkout / "designs" / f"{name}.toml").at_one_mix()
    run = replicate(design.simulate, Run(design.settings["throughput"][1], 1000, seed=1))
    assert run.cost == pytest.approx(1000, rel=0.1) and run.jobs > 800
