"""Limits on capacity where tools and their operators keep different hours.

Each is the most that one tool or operator can work, as a share of the clock's time.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce

import numpy as np

from cttH.common.calendars import Calendar
from cttH.simulators.factory.model import Plant, ToolGroup

_ALWAYS = Calendar("24/7")


def tool_limit(plant: Plant, group: ToolGroup, run_on: float) -> float:
    """Its staffed hours, and up to `run_on` more each time that its operators leave."""
    opened, staffed = plant.calendars.tools.get(group.name, _ALWAYS), plant.calendars.staffed(group)
    if staffed is None or staffed == opened:
        return math.inf
    opens, closes, _, week = staffed.timetable(plant.time_unit)
    returns = np.append(opens[1:], opens[0] + week)
    left, back = opened.working_time([closes, returns], plant.time_unit)
    return staffed.share + float(np.minimum(back - left, run_on).sum()) / week


def crew_limit(plant: Plant, crew: str, labour_at: Mapping[str, float]) -> float:
    """The work that can be done only in certain hours must fit into them."""
    labour: dict[Calendar, float] = defaultdict(float)
    for name, group in plant.groups.items():
        if group.operators == crew and labour_at.get(name):
            labour[plant.calendars.staffed(group) or _ALWAYS] += labour_at[name]
    if labour.keys() <= {_ALWAYS}:
        return math.inf

    def confined_to(hours: Calendar) -> float:
        return sum(work for each, work in labour.items() if each & hours == each)

    candidates = {*labour, reduce(operator.or_, labour)}
    return sum(labour.values()) * min(hours.share / confined_to(hours) for hours in candidates)
