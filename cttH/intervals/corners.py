"""From a model with interval inputs to bands: screen the inputs, then study two corners."""

import inspect
import os
import secrets
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from cttH.answers.findings import Findings
from cttH.common import checks
from cttH.common.errors import InputError, NoSteadyStateError, suggestion
from cttH.intervals.arithmetic import parameter
from cttH.intervals.monotony import encloses
from cttH.intervals.screening import Values, screen
from cttH.metamodel.goal import checked_range
from cttH.results.bands import Bands, Corners
from cttH.studies.estimating import estimate
from cttH.studies.settings import goal_among
from cttH.studies.workers import Runner

MOST_INPUTS = 200
_NEAR_CAPACITY = 0.95
_RETREATS = (0.75, 0.5, 0.25)  # shares of the range, tried in turn where capacity is unknown


def estimate_bands(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    throughput: tuple[float, float],
    quantiles: tuple[float, float] = (0.85, 0.95),
    precision: float = 0.05,
    *,
    capacity: Callable[..., float] | None = None,
    monotone: bool = False,
    seed: int | None = None,
    store: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Bands:
    """The best and the worst percentile curves over intervals of inputs, from two studies.

    Args:
        model: `simulate(throughput, n_jobs, rng, **inputs)`, or a function of the inputs alone
            that returns a simulator, such as a `Queue` or a `Factory`.
        inputs: An `Interval` or a pair (low, high) for each. Ends given as int stay whole.
        capacity: A function of the inputs. By default the simulator's own, or else fitted.
        monotone: Vouch that each input moves cycle times one way only.
        store: A folder that keeps every replication.

    The other arguments are those of `estimate`.
    """
    if not isinstance(inputs, Mapping):
        raise InputError("inputs maps each name to an interval, as in {'rate': (0.9, 1.1)}.")
    checks.count("The number of inputs", len(inputs), 1, MOST_INPUTS)
    if capacity is not None and not callable(capacity):
        raise InputError(
            "Capacity varies with the inputs. Give it as a function of them, or not at all."
        )
    for name in settings.keys() - (known := inspect.signature(estimate).parameters.keys()):
        raise InputError(f"There is no argument {name!r}. {suggestion(name, known)}")
    intervals = {name: parameter(name, value) for name, value in inputs.items()}
    goal = goal_among(settings | {"quantiles": quantiles, "precision": precision, "exponent": None})
    ends, build = checked_range(throughput, None), _builder(model, list(intervals))
    folder = None if store is None else Path(store)
    # A stored study must find its own runs again.
    seed = (
        (secrets.randbits(31) if folder is None else 0)
        if seed is None
        else checks.count("seed", seed, 0)
    )
    runner_for = partial(
        Runner,
        workers=settings.get("workers"),
        executor=settings.get("executor"),
        time_unit=goal.time_unit,
    )
    screening = screen(
        build, intervals, goal, ends, seed, folder, runner_for, settings.get("run_length")
    )

    found: dict[str, Findings | None] = {}
    simulators, warnings = {}, list(screening.doubts)
    for case in ("best", "worst"):
        values = {each.name: getattr(each, case) for each in screening.effects}
        simulate = simulators[case] = build(values)
        limit = capacity(**values) if capacity else getattr(simulate, "capacity", None)
        study = partial(
            estimate, simulate, quantiles=quantiles, precision=precision, capacity=limit, seed=seed,
            store=folder and folder / f"{case}.sqlite", **settings,
        )  # fmt: skip
        found[case], top = _as_far_as_stable(study, ends, limit)
        if top < ends[1]:
            warnings.append(_overload(case, values, limit, top if found[case] else None))
    if found["best"] is None:
        raise NoSteadyStateError(f"{warnings[len(screening.doubts)]} Lower the throughput range.")

    proven = not screening.doubts and encloses(build, intervals, *simulators.values())
    guaranteed = proven or (monotone and not screening.doubts)
    why = (
        "FIFO cycle times rise with every service time"
        if proven
        else "you declared the model monotone"
    )
    basis = (
        f"The band is a guaranteed enclosure, up to simulation error: {why}."
        if guaranteed
        else "The band is an estimate: the model is not known to be monotone in its inputs."
    )
    return Bands(
        Corners(
            found["best"], found["worst"], ends, screening.throughputs, screening.effects,
            guaranteed, basis, warnings, screening.jobs,
        )
    )  # fmt: skip


def _builder(model: Callable[..., Any], names: list[str]) -> Callable[[Values], Any]:
    def takes(*arguments: Any) -> bool:
        try:
            inspect.signature(model).bind(*arguments, **dict.fromkeys(names))
        except (TypeError, ValueError):
            return False
        return True

    if takes():
        return lambda values: model(**values)
    if takes(1.0, 1, None):
        return lambda values: partial(model, **values)
    raise InputError(
        f"model must take {', '.join(names)} by name: alone, or after (throughput, n_jobs, rng)."
    )


def _as_far_as_stable(
    study: Callable[..., Any], ends: tuple[float, float], capacity: float | None
) -> tuple[Findings | None, float]:
    low, high = ends
    if capacity is not None and high >= capacity:
        high = float(f"{_NEAR_CAPACITY * capacity:.4g}")
    for top in (
        [high, *(round(low + share * (high - low), 10) for share in _RETREATS)]
        if high > low
        else []
    ):
        try:
            return study((low, top))._findings, top
        except NoSteadyStateError:
            continue
    return None, low


def _overload(case: str, values: Values, capacity: float | None, top: float | None) -> str:
    inputs = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    sign = f"its capacity is {capacity:.4g}" if capacity else "its cycle times keep growing"
    reach = f"above start rate {top:g}" if top else "anywhere in the range"
    return (
        f"The {case} case ({inputs}) overloads the system: {sign}. It can promise nothing {reach}."
    )
