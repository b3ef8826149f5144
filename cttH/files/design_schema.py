"""The keys of a design file."""

from typing import Annotated, Any

from pydantic import Field

from cttH.files.toml import Section

Range = Annotated[list[float], Field(min_length=2, max_length=2)]
Count = int | float  # so that 1e6 can be written


class StationKeys(Section):
    service: Any = None
    servers: int = 1
    dispatch: str | None = None
    delay: Any = None


class QueueKeys(Section):
    name: str | None = None
    in_tandem: int = 1
    dispatch: str = "fifo"
    arrivals: Any = None
    stations: list[StationKeys] = []


class ModelKeys(Section):
    function: str
    parameters: dict[str, Any] = {}


class StudyKeys(Section):
    """Arguments of `estimate`, which checks their values."""

    throughput: Range | None = None
    quantiles: list[float] | float = [0.85, 0.95]
    precision: float = 0.05
    capacity: float | None = None
    method: str = "auto"
    seed: int | None = None
    workers: int | None = None
    max_jobs: Count | None = None
    products: list[str] | None = None
    run_length: Count | None = None
    warm_up: Count | None = None
    exponent: float | None = None
    controls: bool = True
    time_unit: str = ""
    throughput_unit: str = ""


class DesignKeys(StudyKeys):
    title: str = ""
    utilization: Range | None = None
    queue: QueueKeys | None = None
    model: ModelKeys | None = None
