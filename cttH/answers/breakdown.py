"""Where a factory's mean lead time goes: at which station, and on what."""

from dataclasses import dataclass

from cttH.common.wording import figure

CAUSES = ("waiting", "setup", "running", "closed")
_MOST_SHOWN = 12


@dataclass(frozen=True)
class StationTime:
    """The mean over all the factory's lots, those that never come to this station included."""

    name: str
    utilization: float | None  # None for what is no station, such as transport
    waiting: float
    setup: float
    running: float
    closed: float

    @property
    def total(self) -> float:
        return sum(getattr(self, cause) for cause in CAUSES)


@dataclass(frozen=True)
class Breakdown:
    throughput: float
    lots: int  # of the one run that measured it
    stations: list[StationTime]  # the longest stay first

    @property
    def lead_time(self) -> float:
        return sum(each.total for each in self.stations)

    @property
    def causes(self) -> list[str]:
        """Those that take any time here."""
        return [cause for cause in CAUSES if getattr(_summed("", self.stations), cause) > 0]

    def share(self, time: float) -> float:
        return time / (self.lead_time or 1.0)

    def largest(self) -> list[StationTime]:
        """A dozen stations, and the rest as one."""
        if len(self.stations) <= _MOST_SHOWN + 1:
            return self.stations
        rest = self.stations[_MOST_SHOWN:]
        return [*self.stations[:_MOST_SHOWN], _summed(f"({len(rest)} others)", rest)]

    def table(self) -> list[list[str]]:
        """The header, the largest stations and the sum, as text."""
        header = ["Station", "Load", *map(str.capitalize, self.causes), "Total", "Share"]
        # All cells have the decimals of the lead time's fourth digit, so that they line up.
        decimals = len(figure(self.lead_time).partition(".")[2]) if self.lead_time >= 1e-4 else 8
        return [header] + [
            [
                each.name,
                "" if each.utilization is None else f"{each.utilization:.0%}",
                *(f"{getattr(each, name):,.{decimals}f}" for name in (*self.causes, "total")),
                f"{self.share(each.total):.0%}",
            ]
            for each in [*self.largest(), _summed("All", self.stations)]
        ]


def _summed(name: str, stations: list[StationTime]) -> StationTime:
    sums = {cause: sum(getattr(each, cause) for each in stations) for cause in CAUSES}
    return StationTime(name, None, **sums)
