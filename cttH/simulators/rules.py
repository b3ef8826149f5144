"""The names of the dispatch rules. Their compiled code is in `dispatch`."""

import re
from typing import Any

from cttH.common.errors import InputError, suggestion

RULES = ("fifo", "lifo", "random", "spt", "edd", "critical-ratio")
FIFO, LIFO, RANDOM, SPT, EDD, CRITICAL_RATIO = range(len(RULES))
DUE_FACTOR = 10  # mean allowance over processing time (Bekki, Mackulak and Fowler 2006, eq. 2)
FCFS = "fcfs"  # in a factory: as fifo, but a lot that needs no change of setup does not go first


def checked_rule(name: Any, known: tuple[str, ...] = RULES) -> str:
    rule = re.sub(r"[\s_]+", "-", str(name).strip().lower())
    rule = "critical-ratio" if rule == "cr" else rule
    if rule not in known:
        raise InputError(f"There is no dispatch rule {name!r}. {suggestion(name, known)}")
    return rule


def checked_factory_rule(name: Any) -> str:
    return checked_rule(name, (*RULES, FCFS))
