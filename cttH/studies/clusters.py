"""Why a Dask cluster failed to make a run."""

from typing import Any

_NEEDS_CTTH = "Install the same cttH on the scheduler and on every worker."


def has_lost_its_scheduler(executor: Any) -> bool:
    client = getattr(executor, "_client", None)
    return client is not None and getattr(client, "status", "running") != "running"


def cluster_fault(executor: Any, message: str) -> str | None:
    """None where a worker really died, or the executor is not Dask's."""
    if getattr(executor, "_client", None) is None:
        return None
    if "deserialization of the task graph" in message:
        return (
            "The Dask scheduler cannot read the runs, as it has no cttH or another version of it. "
            f"{_NEEDS_CTTH}"
        )
    if has_lost_its_scheduler(executor) or "scheduler-connection-lost" in message:
        return (
            "The connection to the Dask scheduler was lost, or the client was closed. Start it "
            "again. A stored study then resumes."
        )
    if "cttH" in message and ("No module named" in message or "has no attribute" in message):
        return f"A Dask worker has no cttH, or another version. {_NEEDS_CTTH}"
    return None
