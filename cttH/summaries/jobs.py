"""The jobs of one run: as a model returns them, and in release order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cttH.common import checks
from cttH.common.arrays import Floats, Integers
from cttH.common.errors import InputError
from cttH.summaries.draws import MOST_DRAWS, DrawsByJob
from cttH.summaries.summary import MOST_PRODUCTS

Flags = NDArray[np.bool_]


class Jobs:
    """Every job that a run released, in any order. A simulator returns it, or yields it in chunks.

    Unlike a bare list of cycle times, it lets cttH check the start rate, and count the jobs that
    were lost or never finished.

    Args:
        release: The time at which each job was started, on the clock that the start rate is counted
            by.
        finish: The time at which each job left. Give NaN or None for a job that is still inside
            when the run ends.
        product: The product name of each job, or one name for all of them.
        lost: True for each job that left without being completed, because it balked, gave up or was
            scrapped.
        draws: Random inputs that the model drew as arrays, to serve as control variates. It maps a
            name to the pair (a value for each job, the true mean of those values). This can cut the
            jobs needed to a fifth. A value must not depend on what happened before its job's
            release, so a process time is suitable and a waiting time is not.

    Example:
        return cttH.Jobs(release, finish, draws={"service": (service_times, 1.0)})
    """

    def __init__(
        self,
        release: ArrayLike,
        finish: ArrayLike,
        product: Any = None,
        lost: ArrayLike | None = None,
        draws: Mapping[str, tuple[ArrayLike, float]] | None = None,
    ) -> None:
        self.release = _times("release", release, None)
        count = len(self.release)
        self.finish = _times("finish", finish, count)
        if np.isnan(self.release).any():
            raise InputError(
                f"release has no time for {np.isnan(self.release).sum():,} job(s). Jobs takes "
                "only the jobs that were released, so cut its arrays off after the last released "
                "job."
            )
        if (early := np.flatnonzero(self.finish < self.release)).size:
            raise InputError(
                f"Job {early[0]} has the finish {self.finish[early[0]]:g}, before its release at "
                f"{self.release[early[0]]:g}. Both are times on the clock, and the finish of a job "
                "that is still inside is NaN."
            )
        self.product = None if product is None else _names(product, count)
        self.lost = None if lost is None else _flags(lost, count)
        self.draws = _draws(draws or {}, count)

    def __len__(self) -> int:
        return len(self.release)

    def __repr__(self) -> str:
        lost = np.zeros(len(self), dtype=bool) if self.lost is None else self.lost
        inside = np.count_nonzero(np.isnan(self.finish) & ~lost)
        return f"Jobs: {len(self):,} released, {lost.sum():,} lost, {inside:,} still inside"


class SimulatedJobs(Jobs):
    """A chunk from a built-in simulator, in release order. Its draws need no checks."""

    def __init__(self, *columns: Any, own_draws: DrawsByJob) -> None:
        super().__init__(*columns)
        self.own_draws = own_draws


@dataclass(frozen=True)
class OrderedJobs:
    """One run's jobs, in release order if that is known, and otherwise as they were given."""

    time_inside: Floats  # NaN for a job that has not left
    released_at: Floats | None = None
    lost: Flags | None = None
    codes: Integers | None = None  # places in product_names
    product_names: tuple[str, ...] = ()
    has_tail: bool = True  # the run may have stopped with jobs inside
    deviations: Mapping[str, Floats] = field(default_factory=dict)  # of draws from their means

    @cached_property
    def completed(self) -> Any:
        """Selects the jobs that were completed. A slice where all were, which copies nothing."""
        done = ~np.isnan(self.time_inside)
        if self.lost is not None:
            done &= ~self.lost
        return slice(None) if done.all() else done

    @cached_property
    def cycle_time(self) -> Floats:
        """The cycle times of the completed jobs. `release` and `product` are of the same jobs."""
        return self.time_inside[self.completed]

    @cached_property
    def release(self) -> Floats | None:
        return None if self.released_at is None else self.released_at[self.completed]

    @property
    def product(self) -> Integers | None:
        return None if self.codes is None else self.codes[self.completed]

    def by_product(self) -> dict[str | None, Floats]:
        """The cycle times of the completed jobs. Without products, the only key is None."""
        if (codes := self.product) is None:
            return {None: self.cycle_time}
        return {
            name: self.cycle_time[codes == code] for code, name in enumerate(self.product_names)
        }


def in_release_order(chunks: Sequence[Jobs]) -> OrderedJobs:
    release = np.concatenate([each.release for each in chunks])
    inside = np.concatenate([each.finish for each in chunks]) - release
    lost, codes = None, None
    names: tuple[str, ...] = ()
    if any(each.lost is not None for each in chunks):
        flags = [np.zeros(len(each), bool) if each.lost is None else each.lost for each in chunks]
        lost = np.concatenate(flags)
    if named := [each.product for each in chunks if each.product is not None]:
        if len(named) < len(chunks):
            raise InputError("Some chunks of Jobs name their products, and some do not.")
        codes, names = _coded(np.concatenate(named))
    order = release_order(release, [codes, inside, lost])
    return OrderedJobs(
        inside[order],
        release[order],
        None if lost is None else lost[order],
        None if codes is None else codes[order],
        names,
        deviations={
            name: np.concatenate([each.draws[name][0] - each.draws[name][1] for each in chunks])[
                order
            ]
            for name in sorted(set.intersection(*(set(each.draws) for each in chunks)))
        },
    )


def release_order(release: Floats, ties: Sequence[Any]) -> Any:
    """Jobs that are released together go by `ties`, so the order given never matters."""
    if (release[1:] > release[:-1]).all():
        return slice(None)
    order = np.argsort(release)
    if (np.diff(release[order]) == 0).any():
        return np.lexsort([*(each for each in ties if each is not None), release])
    return order


def _coded(products: NDArray[Any]) -> tuple[Integers, tuple[str, ...]]:
    names, codes = np.unique(products, return_inverse=True)
    if len(names) > MOST_PRODUCTS:
        raise InputError(f"Jobs has {len(names):,} products, and the limit is {MOST_PRODUCTS}.")
    return codes.astype(np.int64), tuple(map(str, names.tolist()))


def _column(name: str, values: Any, count: int | None) -> NDArray[Any]:
    """A copy, since a generator may fill the same array again."""
    if isinstance(values, Mapping | set | frozenset | str | bytes) or not np.iterable(values):
        raise InputError(f"{name} must hold a value for each job, not a {type(values).__name__}.")
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        column = np.array(values if hasattr(values, "__array__") else list(values))
    except ValueError:
        raise InputError(f"{name} must hold one value for each job.") from None
    if column.ndim != 1:
        raise InputError(f"{name} must hold one value for each job, not a table {column.shape}.")
    if count is not None and len(column) != count:
        hint = " A job that is still inside has the finish NaN." * (name == "finish")
        raise InputError(f"{name} has {len(column):,} values, and release has {count:,}.{hint}")
    return column


def _times(name: str, values: Any, count: int | None) -> Floats:
    column = _column(name, values, count)
    try:
        if column.dtype.kind not in "fiuO":
            raise TypeError
        times = column.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must hold numbers, not values such as {column[0]!r:.60}. For dates, return a "
            "data frame with the columns release and finish."
        ) from None
    times[np.isinf(times)] = np.nan
    return times


def _names(product: Any, count: int) -> NDArray[Any]:
    column = np.full(count, product) if np.isscalar(product) else _column("product", product, count)
    return column if column.dtype.kind in "iuU" else column.astype(str)


def _flags(lost: Any, count: int) -> Flags:
    column = _column("lost", lost, count)
    if column.dtype != bool and not all(each in (0, 1) for each in set(column.tolist())):
        raise InputError("lost must hold True or False for each job.")
    return column.astype(bool, copy=False)


def _draws(draws: Any, count: int) -> dict[str, tuple[Floats, float]]:
    if not isinstance(draws, Mapping) or not all(
        isinstance(each, tuple | list) and len(each) == 2 for each in draws.values()
    ):
        raise InputError('draws maps a name to (values, true mean), as in {"work": (work, 1.0)}.')
    checks.count("The number of draws", len(draws), 0, MOST_DRAWS)
    return {
        str(name): (
            _times(f"The draw {name!r}", values, count),
            checks.number(f"The mean of {name!r}", mean),
        )
        for name, (values, mean) in draws.items()
    }
