"""What the user can say about a planner's tables, where those leave it open."""

from dataclasses import dataclass
from typing import Any

from cttH.common.calendars import Calendar, as_calendar
from cttH.common.errors import InputError, suggestion
from cttH.common.units import UNIT_OF, seconds_in
from cttH.simulators.factory.erp import vocabulary
from cttH.simulators.factory.erp.headers import UNUSED, roles_of
from cttH.simulators.factory.erp.words import period, words
from cttH.tables.options import Reading, conditions


@dataclass(frozen=True)
class Options:
    time_unit: str
    data_unit: str | None
    per: str | None
    demand_period: float | None  # in seconds
    calendar: Calendar | None
    columns: dict[str, list[str]]
    reading: Reading

    @classmethod
    def of(
        cls,
        time_unit: str = "hours",
        data_unit: str | None = None,
        per: str | None = None,
        demand_period: str | None = None,
        calendar: str | Calendar | None = None,
        columns: Any = None,
        **reading: Any,
    ) -> "Options":
        if per not in (None, "piece", "lot"):
            raise InputError(f"per must be 'piece' or 'lot', not {per!r}.")
        roles = [*dict.fromkeys(role for kind in vocabulary.ROLES for role in roles_of(kind))]
        given = conditions(columns)
        for role in given.keys() - {*roles, UNUSED}:
            raise InputError(f"A column has no role {role!r}. {suggestion(role, [*roles, UNUSED])}")
        return cls(
            _unit(time_unit),
            None if data_unit is None else _unit(data_unit),
            per,
            None if demand_period is None else _seconds_of(demand_period),
            as_calendar(calendar),
            given,
            Reading.of(reading),
        )

    def in_time_unit(self, seconds: float) -> float:
        return rounded(seconds / seconds_in(self.time_unit))


def rounded(value: float) -> float:
    """So that one shop is one factory, whatever units its tables were written in."""
    return float(f"{value:.12g}")


def advice(role: str, column: object) -> str:
    """The setting that gives a column a role."""
    return f"pass columns={f'{role}={column}'!r}"


def _unit(name: str) -> str:
    seconds_in(name)
    return UNIT_OF[name.strip().lower()]


def _seconds_of(text: str) -> float:
    seconds, rest = period(words(str(text)))
    if not seconds or rest or "-" in str(text):
        raise InputError(
            f"demand_period must be a period such as 'year', 'month' or '13 weeks', not {text!r}."
        )
    return seconds
