"""The keys of a factory file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cttH.files.toml import Section

Time = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=10**6)]


class BreakdownKeys(Section):
    uptime: Any
    repair: Any


class MaintenanceKeys(Section):
    every: Time | None = None
    every_pieces: Count | None = None
    duration: Any
    first: Time | None = None
    together: bool = False


class SetupKeys(Section):
    before: str | None = Field(None, alias="from")
    to: str
    time: Time
    min_run: Count = 1


class ToolKeys(Section):
    count: Count = 1
    dispatch: str | None = None
    area: str = ""
    load: Time = 0.0
    unload: Time = 0.0
    cascading: bool = False
    operators: str | None = None
    attended: bool = False
    breakdowns: list[BreakdownKeys] = []
    maintenance: list[MaintenanceKeys] = []
    setups: list[SetupKeys] = []
    calendar: str | None = None


class OperatorKeys(Section):
    count: Count = 1
    calendar: str | None = None


def _as_table(operators: Any) -> Any:
    return operators if isinstance(operators, dict) else {"count": operators}


class ReworkKeys(Section):
    share: float
    to: str | None = None


class AlternativeKeys(Section):
    tool: str
    time: Any = None
    lot_setup: Any = None


class StepKeys(Section):
    name: str | None = None
    tool: str | Annotated[list[str], Field(min_length=1)] | None = None
    alternatives: list[AlternativeKeys] = []
    time: Any = None
    delay: Any = None
    per: Literal["lot", "piece", "each piece"] = "lot"
    lot_setup: Any = None
    interval: Time | None = None
    batch: Annotated[list[Count], Field(min_length=2, max_length=2)] | None = None
    batch_group: str | None = None
    setup: str | None = None
    scrap: float = 0.0
    sample: float = 1.0
    rework: ReworkKeys | None = None
    same_tool_as: str | None = None


class ProductKeys(Section):
    route: str | None = None
    share: Annotated[float, Field(ge=0)] = 1.0
    pieces: Any = 1
    priority: Annotated[int, Field(ge=-(10**6), le=10**6)] = 0
    release: Literal["constant", "poisson"] = "constant"  # the factory's, unless it is given
    due: Time | None = None
    release_calendar: str | None = None


class FactoryKeys(Section):
    time_unit: str = "days"
    data_unit: str | None = None
    dispatch: str = "fifo"
    release: Literal["constant", "poisson"] = "constant"
    wip_cap: Count | None = None
    transport: Any = None
    calendar: str | None = None
    release_calendar: str | None = None
    operators: dict[str, Annotated[OperatorKeys, BeforeValidator(_as_table)]] = {}
    tools: dict[str, ToolKeys]
    routes: dict[str, list[StepKeys]]
    products: dict[str, ProductKeys]


LEFT_OUT = {
    "finite buffers": r"(.*_)?(buffers?|blocking|kanbans?)(_.*)?|(max_)?queue(_.*)?|waiting_room",
    "assembly": r"(.*_)?(assembl[a-z]+|components?|bom|kit(ting)?|joins?)(_.*)?",
    "repair crews": r"(.*_)?(crews?|technicians?|mechanics?|repair(m[ae]n|ers?))(_.*)?",
}
"""What a factory cannot simulate, and the keys by which a file may ask for it."""
