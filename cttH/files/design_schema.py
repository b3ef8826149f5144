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


class CommandKeys(Section):
    arguments: list[str | int | float]
    time_limit: float | None = None
    retries: int = 0
    parameters: dict[str, Any] = {}
    inputs: list[str] = []
    output_name: str = "output.csv"
    columns: dict[str, str] = {}
    decimal: str | None = None
    date_order: str | None = None
    durations: str | None = None
    rows: str | None = None
    encoding: str | None = None
    sheet: str | None = None


class FactoryKeys(Section):
    file: str | None = None
    smt2020: str | None = None
    tools: dict[str, int | str] | None = None
    dispatch: Any = None
    mix: dict[str, float] | None = None
    time_factors: dict[str, float] | None = None


class TransportKeys(Section):
    bays: str
    moves: str
    empty_travel: str
    vehicles: int
    dispatch: str = "oldest-load"
    gap_factor: Any = 1.0
    days: float = 200.0
    warm_up_days: float | None = None
    replications: int = 5
    order: str = "upper"


class TransportDesignKeys(Section):
    title: str = ""
    seed: int = 0
    transport: TransportKeys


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
    batch: int | None = None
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
    command: CommandKeys | None = None
    factory: FactoryKeys | None = None
    monotone: bool = False
