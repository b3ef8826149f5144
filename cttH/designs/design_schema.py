"""The keys of a design file."""

from typing import Annotated, Any

from pydantic import Field, create_model

from cttH.files.toml import Section
from cttH.studies.settings import KEYS

Range = Annotated[list[float], Field(min_length=2, max_length=2)]


class StationKeys(Section):
    service: Any = None
    servers: int = 1
    dispatch: str | None = None
    delay: Any = None
    calendar: str | None = None


class QueueKeys(Section):
    name: str | None = None
    in_tandem: int = 1
    dispatch: str = "fifo"
    arrivals: Any = None
    stations: list[StationKeys] = []
    calendar: str | None = None
    release_calendar: str | None = None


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
    time_zone: str | None = None
    calendar: str | None = None
    where: dict[str, Any] = {}
    lost_when: dict[str, Any] = {}
    start_event: str | list[str] | None = None
    end_event: str | list[str] | None = None


class TableKeys(Section):
    """The options of `Factory.from_tables`, which checks their values."""

    demand: str | None = None
    work_centres: str | None = None
    data_unit: str | None = None
    per: str | None = None
    demand_period: str | None = None
    calendar: str | None = None
    columns: Any = None
    where: Any = None
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    durations: str | None = None
    encoding: str | None = None


class FactoryKeys(TableKeys):
    file: str | None = None
    tables: str | None = None
    smt2020: str | None = None
    tools: dict[str, int | str] | None = None
    dispatch: Any = None
    mix: dict[str, float] | None = None
    time_factors: dict[str, float] | None = None
    wip_cap: int | None = None
    lot_sizes: dict[str, Any] | None = None


class WhatIfKeys(Section):
    lead_time: float
    quantile: float | None = None
    product: str | None = None
    tools: dict[str, list[int | str]] = {}
    time_factors: dict[str, list[float]] = {}
    dispatch: list[str] = []
    wip_cap: list[int] = []
    lot_sizes: dict[str, list[int]] = {}
    parameters: dict[str, list[Any]] = {}
    combine: bool = False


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


_STUDY_FIELDS: dict[str, Any] = KEYS | {
    "throughput": (Range | None, None),
    "capacity": (float | str | None, None),  # for a surface, it names a function
    "workers": (int | None, None),
    "max_time": (float | None, None),
}
StudyKeys: Any = create_model("StudyKeys", __base__=Section, **_STUDY_FIELDS)
"""Arguments of `estimate`, which checks their values."""


class DesignKeys(StudyKeys):
    title: str = ""
    utilization: Range | None = None
    queue: QueueKeys | None = None
    model: ModelKeys | None = None
    command: CommandKeys | None = None
    factory: FactoryKeys | None = None
    monotone: bool = False
    mix: dict[str, Any] | None = None
    loads: Any = None
    what_if: WhatIfKeys | None = None
