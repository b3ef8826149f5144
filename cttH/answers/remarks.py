"""What a planner must be told about a quote: that it sits on a jump, or that there is none."""

import numpy as np

from cttH.answers import queries
from cttH.common.arrays import Floats
from cttH.common.wording import figure, percent
from cttH.metamodel.model import Metamodel
from cttH.metamodel.precision import quote_grid

ON_A_JUMP = "Some quotes sit on a jump"


def on_a_jump(
    model: Metamodel, method: str, throughput: Floats, q: Floats, precision: float
) -> np.ndarray:
    """In a smooth tail, a quote's error is a smaller share of it than that of its late share."""
    if not (shares := model.shares_for(method)):
        return np.zeros(len(q), dtype=bool)
    doubt = shares.doubt(throughput, q)
    low, high = shares.bounds(throughput, q, 0.975)
    # Where losses use up most of the late share, it is they that make a quote steep.
    high = np.where(1 - model.most_on_time(throughput) > (1 - q) / 2, np.inf, high)
    known = doubt.in_share < 4 * precision  # otherwise an interval is merely wide
    return known & (
        (doubt.in_time > np.maximum(2 * precision, doubt.in_share))
        & np.isfinite(high)
        & (low < high)
    )


def notes_on(
    model: Metamodel, method: str, throughput: Floats, q: Floats, precision: float
) -> list[str]:
    """A sentence for each quote, which is empty for an ordinary one."""
    notes = [""] * len(q)
    if not model.shares_for(method) and model.losses is None:
        return notes
    low, high = queries.bounds(model, method, throughput, q, 0.975)
    lost = 1 - model.most_on_time(throughput)
    for place in np.flatnonzero(on_a_jump(model, method, throughput, q, precision)):
        notes[place] = (
            f"On a jump: few jobs take between {figure(low[place], 3)} and "
            f"{figure(high[place], 3)}, and the lead time may be either."
        )
    for place in np.flatnonzero(np.isinf(high)):
        verb = "is" if np.isinf(low[place]) else "may be"
        notes[place] = f"No promise: {lost[place]:.1%} of the jobs are lost, which {verb} too many."
    return notes


def jump_warning(model: Metamodel, method: str, precision: float) -> str | None:
    throughput, q = quote_grid(model)
    jumps = np.flatnonzero(on_a_jump(model, method, throughput, q, precision))
    if not jumps.size:
        return None
    low, high = queries.bounds(model, method, throughput[jumps], q[jumps], 0.975)
    widest = int(np.argmax(high - low))
    return (
        f"{ON_A_JUMP}: a gap in the lead times, such as a night, in which few jobs finish. "
        "The widest is from "
        f"{figure(low[widest], 3)} to {figure(high[widest], 3)}, for {q[jumps[widest]]:.0%} on "
        f"time near start rate {throughput[jumps[widest]]:.3g}. There the interval spans the gap, "
        "and the precision applies to the share on time. A cautious quote takes the longer side."
    )


def extrapolation_warning(rates: Floats, studied: tuple[float, float], note: str) -> str | None:
    """`note` says that the fitted capacity is uncertain, or else is empty."""
    beyond = rates[(rates < studied[0] * (1 - 1e-9)) | (rates > studied[1] * (1 + 1e-9))]
    if not (note and beyond.size):
        return None
    return (
        f"The answer at start rate {beyond[0]:.4g} is extrapolated. {note} Study a wider range, "
        "or give the capacity."
    )


def loss_warning(model: Metamodel) -> str | None:
    if model.losses is None:
        return None
    rates = np.linspace(model.axis.low, model.axis.high, 129)
    lost, q = model.losses(rates), model.quantile_range[1]
    seen = f"Up to {lost.max():.1%} of the jobs are lost, at start rate {rates[lost.argmax()]:.4g}."
    if not model.losses.late:
        return f"{seen} They are ignored as asked, so the quotes are of the completed jobs alone."
    if (lost <= 1 - q).all():
        return f"{seen} They count as late. For planned scrap, set lost='ignore'."
    where = "at any start rate in the range"
    if (lost <= 1 - q).any():
        where = f"from start rate {rates[lost > 1 - q][0]:.4g} to {rates[lost > 1 - q][-1]:.4g}"
    return (
        f"{seen} They count as late, so no lead time can be promised to {percent(q)} of the jobs "
        f"{where}. For planned scrap, set lost='ignore'."
    )
