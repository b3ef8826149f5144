"""Settings and fixtures shared by every test."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(scope="session")
def checkout() -> Path:
    """The folder that holds pyproject.toml."""
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def public_data(checkout: Path) -> Path:
    """The folder of public data sets, which are not part of the repository."""
    folder = Path(os.environ.get("CTTH_DATA") or checkout.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set CTTH_DATA to the folder that holds fab-log/")
    return folder
