"""What makes a surface's runs useless, or its smooth model wrong."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from cttH.answers.remarks import jump_warning
from cttH.common.arrays import Floats
from cttH.common.errors import Error, NoSteadyStateError, SimulationError, suggestion
from cttH.common.wording import percent, shares_of
from cttH.metamodel.goal import Goal
from cttH.sequential.analysis import Analysis
from cttH.sequential.model_checks.length import too_short
from cttH.sequential.point import Point
from cttH.summaries.summary import Mix

TOO_FEW_JOBS = (
    "The study stopped, because a product has too few jobs to estimate its lead times. Allow "
    "longer runs and more jobs, or leave it out of products."
)
_CLEAR = 6.0  # standard errors
_MATERIAL = 0.05  # of a share
_ONE_MIX = "Study the mixes that matter one at a time, with estimate."


def refuse_another_mix(points: Sequence[Point]) -> None:
    """A model that ignores its mix would give a flat surface, and a very precise one."""
    started = [_started(point) for point in points]
    # Campaigns of one product make the counts vary more than chance draws do.
    squares, freedom = 0.0, 0
    for counts in started:
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / (counts.sum() or 1)
        squares += float(((counts - expected) ** 2 / (expected + 1)).sum())
        freedom += (len(counts) - 1) * (counts.shape[1] - 1)
    dispersion = max(squares / max(freedom, 1), 1.0)
    for point, counts in zip(points, started, strict=True):
        mix, totals = dict(point.mix), counts.sum(axis=0)
        expected = totals.sum() * np.array(list(mix.values()))
        allowed = _CLEAR * np.sqrt(dispersion * expected) + _MATERIAL * expected
        if (np.abs(totals - expected) > allowed).any():
            made = shares_of(dict(zip(mix, totals / totals.sum(), strict=True)))
            raise SimulationError(
                f"The simulator was asked for the mix {shares_of(mix)}, and returned {made}. It "
                "must release the mix that it is given, and return the jobs that it loses too."
            )


def _started(point: Point) -> Floats:
    """Run by product."""
    mix = dict(point.mix)
    if not point.products and not point.is_empty:
        raise SimulationError(
            "The simulator returned no products. Return its cycle times by product, or "
            "cttH.Jobs(release, finish, product=names)."
        )
    for name in sorted(point.products - mix.keys()):
        raise SimulationError(
            f"The simulator returned product {name!r}, which is not in the mix. "
            f"{suggestion(name, mix)}"
        )
    return np.array(
        [
            [
                sum(each[name].jobs.sum() for each in (run.products, run.losses) if name in each)
                for name in mix
            ]
            for run in point.replications
        ],
        dtype=float,
    )


@contextmanager
def blaming(mix: Mix) -> Iterator[None]:
    try:
        yield
    except Error as error:
        text = f"For the mix {shares_of(dict(mix))}: {error}"
        if isinstance(error, NoSteadyStateError):
            text += " The loads, or the capacity function, overstate the capacity of this mix."
        raise type(error)(text) from None


def complaints(points: Sequence[Point], goal: Goal) -> list[str]:
    """The first of them stands for the others."""
    found = [
        text
        for point in points
        if not point.is_empty
        and (
            text := too_short(
                point,
                goal,
                f"at start rate {point.throughput:.4g} and the mix {shares_of(dict(point.mix))}",
            )
        )
    ]
    more = f" The runs at {len(found) - 1} more design point(s) are also in doubt."
    return [text + more * (len(found) > 1) for text in found[:1]]


def jumps(analysis: Analysis, goal: Goal) -> str | None:
    """From the curves at the central mix."""
    for name in filter(None, analysis.required):
        # Those curves are rough, so a wide jump may show only against their own precision.
        precisions = goal.precision, analysis.goal.precision
        if any(jump_warning(analysis.model(name), "direct", each) for each in precisions):
            return (
                f"The lead times of product {name!r} jump as the start rate rises, as they do over "
                f"a night, and a surface cannot follow jumps. {_ONE_MIX}"
            )
    return None


def too_many_lost(points: Sequence[Point], goal: Goal) -> str | None:
    """A quantile is too steep for a smooth model once losses use up half of its late share."""
    q = goal.quantile_range[1]
    for point in points:
        for name, _ in point.mix:
            evidence = point.evidence(name)
            if evidence and evidence.late_losses > (1 - q) / 2:
                return (
                    f"{evidence.late_losses:.1%} of product {name!r} is lost at start rate "
                    f"{point.throughput:.4g} and the mix {shares_of(dict(point.mix))}. Lost jobs "
                    f"count as late, and that is too much for a surface of {percent(q)} promises. "
                    "For planned scrap, set lost='ignore'. Otherwise lower the top of the "
                    f"utilization range. {_ONE_MIX}"
                )
    return None


def losses(points: Sequence[Point], goal: Goal) -> list[str]:
    tallies = [each[1] for point in points if (each := point.observed(None))]
    lost = np.array([each.losses.jobs.sum() for each in tallies])
    most = (lost / (lost + [each.completed.pooled.sum() for each in tallies])).max()
    counted = "count as late" if goal.lost == "late" else "are left out of the quotes, as asked"
    return [f"Up to {most:.1%} of the jobs are lost. They {counted}."] if most else []
