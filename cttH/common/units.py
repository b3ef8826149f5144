"""Units of time."""

from cttH.common.errors import InputError, suggestion

SECONDS = {"weeks": 604800.0, "days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
UNIT_OF = {
    **{name: unit for unit in SECONDS for name in (unit, unit[:-1], unit[0])},
    **{"wk": "weeks", "hr": "hours", "hrs": "hours", "min": "minutes", "mins": "minutes"},
    **{"sec": "seconds", "secs": "seconds"},
}


def seconds_in(unit: str) -> float:
    name = UNIT_OF.get(str(unit).strip().lower())
    if name is None:
        raise InputError(f"There is no time unit {unit!r}. {suggestion(unit, SECONDS)}")
    return SECONDS[name]
