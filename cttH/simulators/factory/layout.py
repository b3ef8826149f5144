"""The records that the compiled engine works on. A link that leads nowhere is NONE."""

from typing import Any, NamedTuple

import numpy as np

NONE = -1
BREAKDOWN, CALENDAR, PIECES = range(3)
OUTAGE_KINDS = ("breakdown", "calendar", "pieces")

Record = Any
"""One row of a table below, with its fields as attributes."""


def _record(times: str, counts: str = "", keys: str = "") -> np.dtype:
    kinds = [(keys, np.uint64), (times, np.float64), (counts, np.int32)]
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


TIME = _record("average cv low mode high", "family")
STEP = _record(
    "factor extra hold sample rework remaining",  # hold is negative where it is the whole time
    "group time lane location rework_to setup setup_row min_run keeps needs last overlaps",
)
PRODUCT = _record(
    "interval due allowance released", "first_step pieces priority poisson lots_at_once", "key"
)
GROUP = _record(
    "load unload worked down",
    "rule count idle first_idle last_idle first_lane crew attended",
)
LANE = _record("", "head tail pieces fewest most setup previous next")
TOOL = _record(
    "next_breakdown next_outage next_service pieces occupied_until",
    "group setup run_left idle previous next timer_set lane first_outage end_outage",
)
OUTAGE = _record("due draws", "kind gap duration first", "key")
CREW = _record("worked", "first end")
LOT = _record(
    "serial release due arrival duration order",
    "product step priority pieces reworks location previous next unloading_from",
    "key",
)
EVENT = np.dtype([("time", np.float64), ("next", np.int64)])
FINISHED = _record("serial release finish", "product")
STATE = _record(
    "now slots_per_time slot released pause_at moves",
    "closing free_lot free_lots finished room first_lot_event",
)


class Fab(NamedTuple):
    state: Any  # one row
    times: Any
    steps: Any  # each product's route in turn
    products: Any
    groups: Any
    lanes: Any  # queues of lots that any tool would rank alike
    tools: Any
    outages: Any
    crews: Any
    operators: Any  # when each is next free
    setup_times: Any  # a step's row, by the tool's present setup
    transport: Any  # from location, to location: a row of `times`
    lots: Any
    dedications: Any  # lot, slot: the tool that a later step must use
    events: Any  # for each tool its end of work, then its timer; then releases; then lots
    slots: Any  # the calendar's first event in each slot
    finished: Any
