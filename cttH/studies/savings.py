"""For `check`: which draws serve as controls, what they save, and what would save more."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cttH.metamodel.goal import Goal
from cttH.sequential.point import Point
from cttH.simulators.command import Command
from cttH.simulators.factory.factory import Factory
from cttH.simulators.queue import Queue
from cttH.summaries.draw_log import DrawLog
from cttH.summaries.draws import FOUND
from cttH.summaries.found_draws import GAPS

_BY_HAND = 'as in cttH.Jobs(release, finish, draws={"work": (work, its_true_mean)}).'


def draws_in_use(point: Point) -> list[str]:
    return [name.removeprefix(FOUND) for name in _in_use(point)]


def share_of_jobs(points: Sequence[Point], goal: Goal) -> float:
    """From the variance of the mean with the draws and without, in each run that is long enough."""
    shares = []
    for point in points:
        if not point.is_empty and (names := _in_use(point)):
            plain = Point(point.replications, goal, {*point.dropped, *names})
            controlled, without = point.evidence(), plain.evidence()
            if controlled and without and without.variances[0]:
                shares.append(controlled.variances[0] / without.variances[0])
    return min(round(float(np.mean(shares or [1.0])), 1), 1.0)


def way_to_save_more(simulate: Any, point: Point, log: DrawLog | None) -> str:
    """`log` is that of the point's last run."""
    run, names = point.replications[-1], _in_use(point)
    if log is None or isinstance(simulate, Command | Factory | Queue) or set(names) - {GAPS}:
        return ""
    if run.pace is None:
        return "return cttH.Jobs(release, finish), so that cttH can tell when each draw was made."
    single, few = sum(each.count for each in log.lines()), run.cost / 2
    if log.array_draws > max(single, few):
        return f"hand over the arrays that the model draws in advance, {_BY_HAND}"
    if single < few:
        return (
            "take the model's random numbers from rng itself, and not from a generator that it "
            "seeds. In place of Python's random, use cttH.Random(rng)."
        )
    return (
        "draw each gap between releases from rng at the release before it, so that cttH can tell "
        f"when the other draws were made. Or hand over each job's draws, {_BY_HAND}"
    )


def _in_use(point: Point) -> list[str]:
    draws = point.replications[-1].draws
    return [name for name in draws if name not in point.dropped and draws[name].spread]
