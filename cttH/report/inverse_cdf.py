"""The whole inverse cdf at one throughput, by each method."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes

from cttH.common.arrays import Floats
from cttH.common.wording import with_unit
from cttH.report.style import DASHES, DISTINCT, axes_or_new, label


def plot_inverse_cdf(
    q: Floats, times: Mapping[str, Floats], trusted: Collection[str], unit: str, ax: Axes | None
) -> Axes:
    """`times` holds each method's quantiles, those of the order statistics first."""
    ax = axes_or_new(ax)
    reference, *others = times
    observed = times[reference]
    ax.plot(q, observed, color="0.75", linewidth=5, label=reference)
    for place, name in enumerate(others):
        text = name + (" (trusted)" if name in trusted else "")
        style = DASHES[place % len(DASHES)]
        ax.plot(q, times[name], style, color=DISTINCT[place], label=text)
    # A method that is far off leaves the picture, so that the others can be told apart.
    room = 0.12 * np.ptp(observed) or 1.0
    ax.set(xlim=(0, 1), ylim=(observed[0] - room, observed[-1] + room))
    ax.legend(frameon=False, loc="upper left")
    return label(ax, "Share of jobs", with_unit("Cycle time", unit), "Inverse cdf")
