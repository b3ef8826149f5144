"""The records that the compiled engine works on. A link that leads nowhere is NONE."""

from typing import Any, NamedTuple

import numpy as np

NONE = -1
BREAKDOWN, CALENDAR, PIECES = range(3)
PER_LOT, PER_PIECE, EACH_PIECE = range(3)
COMPLETED, SCRAPPED = -2, -3  # in place of the step of a lot that is on its way out
OUTAGE_KINDS = ("breakdown", "calendar", "pieces")

Record = Any
"""One row of a table below, with its fields as attributes."""


def _record(times: str, counts: str = "", keys: str = "") -> np.dtype:
    kinds = [(keys, np.uint64), (times, np.float64), (counts, np.int32)]
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


TIME = _record("average cv low mode high", "family")
STEP = _record(
    # The interval is negative unless tools cascade. The last three are a lot's share of a run, and
    # the mean work of one visit and of all that a released lot makes.
    "interval sample rework scrap remaining of_a_run each_visit each_lot",
    "group time per lot_setup lane location rework_to setup setup_row min_run keeps needs last "
    "overlaps next_way",
)
PRODUCT = _record(
    "interval due allowance released",
    "first_step first_size sizes priority poisson at_random lots_at_once",
    "key",
)
GROUP = _record(
    "load unload worked down stayed stayed_open setting_up running "
    "queued repairs_left each_lot inflow speed lasting weight square_weight",
    "rule plain count idle first_idle last_idle first_lane first_joint end_joint crew attended",
)
LANE = _record("", "head tail pieces fewest most setup previous next listed")
TOOL = _record(
    "next_breakdown next_outage next_service pieces occupied_until idle_since known_until",
    "group setup run_left idle previous next timer_set lane first_outage end_outage",
)
OUTAGE = _record("due draws over unknown", "kind gap duration first memoryless", "key")
CREW = _record("worked", "first end")
LOT = _record(
    "serial release due arrival duration order setup surplus squares backlog",
    "product step way priority pieces reworks location previous next unloading_from",
    "key",
)
EVENT = np.dtype([("time", np.float64), ("next", np.int64)])
FINISHED = _record("serial release finish surplus squares backlog", "product lost")
STATE = _record(
    "now slots_per_time slot released admitted pause_at moves outside delayed "
    "surplus squares backlog inflow noted_at note_every",
    "closing free_lot free_lots finished room first_lot_event wip_cap inside first_outside "
    "last_outside measuring",
)


class Fab(NamedTuple):
    state: Any  # one row
    times: Any
    steps: Any  # each product's route in turn, and then the other ways of doing their steps
    products: Any
    lot_sizes: Any
    groups: Any
    lanes: Any  # queues of lots that any tool would rank alike
    joint_lanes: Any  # for each group in turn, the lanes that it serves together with others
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
