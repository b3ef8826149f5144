"""Settings and fixtures shared by every test."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
import shops
from hypothesis import HealthCheck, settings

import cttH
from cttH.cli import main

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the tests run side by side
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"  # before matplotlib loads, and inherited by subprocesses

# The same examples on every run, and no deadline: a first call may compile.
settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "ignore:These curves are not converged")
    if config.getoption("--quick"):
        config.option.markexpr = "not slow"


@pytest.fixture(scope="session")
def checkout() -> Path:
    """The folder that holds pyproject.toml."""
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def samples(checkout: Path) -> Path:
    """Files that each release wrote."""
    return checkout / "tests" / "samples"


@pytest.fixture(scope="session")
def public_data(checkout: Path) -> Path:
    """The folder of public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("CTTH_DATA") or checkout.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set CTTH_DATA to the folder that holds fab-log/")
    return folder


@pytest.fixture(scope="session")
def mm1():
    """Curves of M/M/1, whose quantiles are -ln(1 - q) / (1 - x)."""
    return cttH.estimate(cttH.simulators.Queue.named("M/M/1"), (0.5, 0.85), (0.5, 0.95), seed=1)


@pytest.fixture(scope="session")
def two_machines():
    """A surface of two products with an M/M/1 each."""
    mix, settings = dict.fromkeys("AB", (0.2, 0.8)), {"period": 0, "seed": 1}
    return cttH.estimate_surface(
        shops.separate_machines, mix, (0.5, 0.8), loads=shops.SEPARATE, **settings
    )


@pytest.fixture
def ctth(capfd, tmp_path, monkeypatch):
    """Runs the command in a scratch folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capfd.readouterr()
        with pytest.raises(SystemExit) as exit_info:
            main([str(each) for each in arguments])
        out, err = capfd.readouterr()
        assert exit_info.value.code == status, err
        parsed = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(out=out, err=err, json=parsed)

    return run


@pytest.fixture
def write(tmp_path):
    def write(text, name="log.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write
