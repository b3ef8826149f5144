"""How the curves from a history did on stretches of it that they had not seen."""

from dataclasses import dataclass

from cttH.common.arrays import Floats

PROMISES = (0.9, 0.95)


@dataclass(frozen=True, repr=False)
class Backtest:
    """Each fifth of the history was held out in turn, and predicted from its releases alone."""

    reading: str  # "twin" or "recent load", whichever predicted better
    jobs: int
    _kept: Floats
    times: Floats  # the middle of each part of the history. The next four are by part
    start_rate: Floats
    wip: Floats
    actual: Floats  # the 0.9 quantile of cycle time
    predicted: Floats
    dated: bool  # the times count from 1970

    @property
    def kept(self) -> dict[float, float]:
        """The share of the jobs that kept each promise, by its on-time target."""
        return dict(zip(PROMISES, self._kept.tolist(), strict=True))

    def __repr__(self) -> str:
        kept = ", and ".join(
            f"{share:.1%} kept the {q:.0%} promise" for q, share in self.kept.items()
        )
        return f"Back-test: of {self.jobs:,} jobs that were held out, {kept}."
