"""Dispatch rules, shared by queues and factories. The waiting job of lowest rank goes next."""

from typing import NamedTuple

import numpy as np

from cttH.simulators.compiling import inlined
from cttH.simulators.draws import chance, keyed
from cttH.simulators.rules import EDD, FIFO, LIFO, RANDOM, SPT


class Waiting(NamedTuple):
    arrival: float  # at this station
    duration: float  # of this step
    due: float
    remaining: float  # processing time, this step included
    ticket: float  # a random number of the job's own


@inlined
def fifo(job: Waiting) -> float:
    return job.arrival


@inlined
def lifo(job: Waiting) -> float:
    return -job.arrival


@inlined
def spt(job: Waiting) -> float:
    return job.duration


@inlined
def edd(job: Waiting) -> float:
    return job.due


@inlined
def critical_ratio(job: Waiting, now: float) -> float:
    """Bekki, Mackulak and Fowler (2006), eq. 3."""
    if job.due > now:
        return (1 + job.due - now) / (1 + job.remaining)
    return 1 / ((1 + now - job.due) * (1 + job.remaining))


@inlined
def random(job: Waiting, now: float) -> float:
    """A fresh draw at each dispatch, by hashing the ticket with the clock."""
    return chance(keyed(np.float64(job.ticket).view(np.uint64), np.float64(now).view(np.uint64)))


@inlined
def rank(rule: int, job: Waiting, now: float) -> float:
    if rule == FIFO:
        return fifo(job)
    if rule == LIFO:
        return lifo(job)
    if rule == RANDOM:
        return random(job, now)
    if rule == SPT:
        return spt(job)
    if rule == EDD:
        return edd(job)
    return critical_ratio(job, now)
