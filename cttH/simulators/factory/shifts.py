"""The tables that a factory with calendars has besides those of every factory."""

from typing import Any, NamedTuple

import numpy as np

from cttH.simulators.factory.model import Plant
from cttH.simulators.timetables import span_table

STARTING, UNLOADING = range(2)

_HOURS = np.dtype([(name, np.int64) for name in ("open", "staffed", "starts")])
_RELEASES = np.dtype([("calendar", np.int64), ("reached", np.float64)])
_TASK = np.dtype(
    [(name, np.float64) for name in ("labour", "began", "repairs", "down")] + [("stage", np.int64)]
)


class Shifts(NamedTuple):
    spans: Any
    hours: Any  # for each tool group: when it is open, has operators too, and can start a lot
    releases: Any  # for each product: its calendar, and the working time of its next release
    tasks: Any  # for each lot that leads a run: what the tool and its operator have yet to do


def build_shifts(plant: Plant) -> Shifts | None:
    """None without calendars, for which numba then compiles a loop that never looks at one."""
    calendars, hours = plant.calendars, []
    if not calendars.in_use:
        return None
    for group in plant.groups.values():
        opened, staffed = calendars.tools.get(group.name), calendars.staffed(group)
        hours.append((opened, staffed, staffed if group.load or group.attended else opened))
    releases = [calendars.releases.get(product.name) for product, _ in plant.mix]
    spans, rows = span_table([*(each for row in hours for each in row), *releases], plant.time_unit)
    return Shifts(
        spans,
        np.array([tuple(rows[each] for each in row) for row in hours], _HOURS),
        np.array([(rows[each], 0.0) for each in releases], _RELEASES),
        np.zeros(0, _TASK),
    )
