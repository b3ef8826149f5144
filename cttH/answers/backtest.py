"""How the quotes from a history would have done, going forward."""

from dataclasses import dataclass

from cttH.common.arrays import Floats
from cttH.common.wording import figure

PROMISES = (0.9, 0.95)


@dataclass(frozen=True, repr=False)
class Backtest:
    """Each stretch of the history was given today's quote, from the export as it then stood.

    Curves that were saved in format version 2 held out each fifth in turn, and have only `kept`.
    """

    reading: str  # "twin" or "recent load", whichever gave the curves, or "flat"
    jobs: int
    _kept: Floats
    times: Floats  # the middle of each part of the history. The next four are by part
    start_rate: Floats
    wip: Floats
    actual: Floats  # the 0.9 quantile of cycle time
    predicted: Floats
    dated: bool  # the times count from 1970
    _mean_quote: Floats | None = None
    _plain_kept: Floats | None = None
    _plain_mean_quote: Floats | None = None

    @property
    def kept(self) -> dict[float, float]:
        """The share of the jobs that kept each promise, by its on-time target."""
        return _by_promise(self._kept)

    @property
    def mean_quote(self) -> dict[float, float]:
        return _by_promise(self._mean_quote)

    @property
    def plain_kept(self) -> dict[float, float]:
        """The same for the plain quantile of each product's finished jobs."""
        return _by_promise(self._plain_kept)

    @property
    def plain_mean_quote(self) -> dict[float, float]:
        return _by_promise(self._plain_mean_quote)

    def __repr__(self) -> str:
        kept = ", and ".join(
            f"{share:.1%} kept the {q:.0%} promise" for q, share in self.kept.items()
        )
        text = f"Back-test: of {self.jobs:,} later jobs, {kept}."
        if not self.mean_quote:
            return text
        q = PROMISES[-1]
        own, plain = figure(self.mean_quote[q], 3), figure(self.plain_mean_quote[q], 3)
        return (
            f"{text} Those {q:.0%} quotes averaged {own}. Simply quoting that percentile of the "
            f"finished jobs would have given {plain}, which {self.plain_kept[q]:.1%} kept."
        )


def _by_promise(values: Floats | None) -> dict[float, float]:
    return {} if values is None else dict(zip(PROMISES, values.tolist(), strict=True))
