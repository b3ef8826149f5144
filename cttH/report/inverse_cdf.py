"""The whole inverse cdf at one throughput, by each method."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from cttH.report.style import DASHES, DISTINCT, axes_or_new, label
from cttH.wording import with_unit

if TYPE_CHECKING:
    from cttH.single_rate import QuantileEstimates


def plot_inverse_cdf(estimates: "QuantileEstimates", ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    q = np.union1d(np.linspace(0.01, 0.99, 99), estimates.q)
    reference, *others = estimates.methods
    observed = estimates.inverse_cdf(q)
    ax.plot(q, observed, color="0.75", linewidth=5, label=reference)
    for place, name in enumerate(others):
        text = name + (" (trusted)" if name in estimates.trusted else "")
        style = DASHES[place % len(DASHES)]
        ax.plot(q, estimates.inverse_cdf(q, name), style, color=DISTINCT[place], label=text)
    # A method that is far off leaves the picture, so that the others can be told apart.
    room = 0.12 * np.ptp(observed) or 1.0
    ax.set(xlim=(0, 1), ylim=(observed[0] - room, observed[-1] + room))
    ax.legend(frameon=False, loc="upper left")
    return label(ax, "Share of jobs", with_unit("Cycle time", estimates.time_unit), "Inverse cdf")
