"""A plan of starts, and what a surface says of it."""

from dataclasses import dataclass, field

from cttH.common.wording import figure, percent, promise, with_unit

Measured = dict[str, tuple[float, float, float]]
"""Each product's lead time in a direct run, and the ends of its 95% interval."""


@dataclass(frozen=True)
class Plan:
    """So many starts of each product, and the lead times that a share `q` of its jobs keep."""

    starts: dict[str, float]
    q: float
    lead_times: dict[str, float]  # from the upper ends of the intervals, if it is cautious
    intervals: dict[str, tuple[float, float]]
    utilization: float
    bottleneck: str | None  # None for a surface that was given only a capacity function
    loads: dict[str, float]  # each station's utilization, the bottleneck first
    earnings: float | None = None  # a time unit, for the best plan
    limits: list[str] = field(default_factory=list)  # what keeps it from starting more
    confirmed: bool | None = None  # whether a direct run, if one was made, bore it out
    direct_run: Measured = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    time_unit: str = ""
    throughput_unit: str = ""

    @property
    def throughput(self) -> float:
        return sum(self.starts.values())

    @property
    def mix(self) -> dict[str, float]:
        return {name: each / self.throughput for name, each in self.starts.items()}

    def _summary(self) -> list[str]:
        """Its sentences, without the figures of each product."""
        station = f", at {self.bottleneck}" if self.bottleneck else ""
        lines = [
            f"It starts {figure(self.throughput)} {self.throughput_unit or 'jobs per time unit'}, "
            f"which is {self.utilization:.1%} of capacity{station}."
        ]
        if self.earnings is not None:
            lines.append(f"It earns {figure(self.earnings)} in each unit of time.")
        if self.limits:
            lines.append(f"It is held back by {', '.join(self.limits)}.")
        if self.confirmed is not None:
            lines.append(f"A direct run {'confirmed' if self.confirmed else 'did NOT confirm'} it.")
        return lines

    def __repr__(self) -> str:
        lines = [
            f"Plan, with the {with_unit('lead times', self.time_unit)} of {percent(self.q)} of jobs"
        ]
        for name, starts in self.starts.items():
            lines.append(f"{name}: start {figure(starts)}")
            if name in self.lead_times:
                low, high = map(promise, self.intervals[name])
                lines[-1] += f", lead time {promise(self.lead_times[name])} ({low} to {high})"
            if name in self.direct_run:
                lines[-1] += f", {promise(self.direct_run[name][0])} in the direct run"
        return "\n  ".join(
            [*lines, *self._summary(), *(f"warning: {each}" for each in self.warnings)]
        )
