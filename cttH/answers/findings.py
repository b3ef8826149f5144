"""Everything that a study or a fit found, for all its products."""

from dataclasses import dataclass, field, replace
from typing import Any

from cttH.answers.backtest import Backtest
from cttH.answers.breakdown import Breakdown
from cttH.answers.past import Past
from cttH.answers.verdict import Verdict, judge
from cttH.common.wording import rough_percent
from cttH.metamodel.goal import Goal
from cttH.metamodel.history import Allocation, Profile, Stage
from cttH.metamodel.model import Metamodel

MANY_PRODUCTS = 10
"""With more products than this, a factory's results dwell only on the larger ones."""


@dataclass(frozen=True)
class Series:
    """The curves of one product, or of all jobs."""

    product: str | None
    required: bool  # to meet the precision
    model: Metamodel
    verdict: Verdict


@dataclass(frozen=True)
class Origin:
    """What the runs came from, as far as that is needed to repeat them."""

    source: str = ""
    settings: dict[str, str] = field(default_factory=dict)  # those that are not in the goal
    version: str = ""  # of cttH
    raw_process_times: dict[str, float] = field(default_factory=dict)  # "" for all jobs
    title: str = ""
    design: str = ""  # the text of the design file
    reading: tuple[str, ...] = ()  # how a log or tables were read, and then what was simulated
    # The others are for a factory.
    simulated: tuple[str, ...] = ()  # the sentences of `reading` that say what was simulated
    demand: float | None = None  # today's start rate
    mix: dict[str, float] | None = None  # each product's share of the lots
    pieces: dict[str, float] | None = None  # of each product, for each lot of the factory

    @property
    def readings(self) -> dict[str, list[str]]:
        """The reading under its headings."""
        read = [text for text in self.reading if text not in self.simulated]
        parts = {
            f"How the {'tables were' if self.simulated else 'log was'} read": read,
            "What was simulated": list(self.simulated),
        }
        return {heading: lines for heading, lines in parts.items() if lines}

    @classmethod
    def of(cls, source: str, settings: dict[str, Any], simulate: Any = None) -> "Origin":
        from importlib.metadata import version

        times = dict(getattr(simulate, "raw_process_times", {}))
        if times:
            times[""] = sum(times[name] * share for name, share in simulate.mix.items())
        given = {name: str(value) for name, value in settings.items() if value is not None}
        return cls(source, given, version("ctth"), times)


@dataclass(frozen=True)
class Findings:
    goal: Goal
    series: list[Series]  # all jobs first. Empty where a history shows no effect of load
    sound: bool  # the runs were long enough, and the study was not cut short
    warnings: list[str]  # about the runs, which all products share
    jobs: int
    seed: int | None
    history: list[Stage]
    profiles: list[Profile]
    origin: Origin = field(default_factory=Origin)
    runs_needed: list[Allocation] = field(default_factory=list)
    beyond_help: bool = False  # a warning gives the reason why more jobs would not do
    backtest: Backtest | None = None  # for curves from a history
    mix: dict[str, float] | None = None  # for a section through a surface, which has no runs
    capacity_note: str = ""  # where a fitted capacity is uncertain
    past: Past | None = None  # for curves from a history, from format version 3 on
    breakdown: Breakdown | None = None  # for a factory, likewise

    @property
    def precision_asked(self) -> bool:
        return self.past is None or self.past.precision_asked

    def with_method(self, method: str) -> "Findings":
        goal = replace(self.goal, method=method)
        series = [replace(each, verdict=judge(each.model, goal)) for each in self.series]
        return replace(self, goal=goal, series=series)

    def converged(self, series: Series) -> bool:
        met = self.sound and all(each.verdict.met for each in self._answering_for(series))
        return met or not self.precision_asked

    def precision_reached(self, series: Series) -> float:
        return max(each.verdict.precision_reached for each in self._answering_for(series))

    def warnings_for(self, series: Series) -> list[str]:
        """A product's own warnings. Those for all jobs include every product's."""
        warnings = list(self.warnings)
        for each in self.series if series.product is None else [series]:
            own = list(each.verdict.warnings)
            reached = each.verdict.precision_reached
            if reached > self.goal.precision and self.precision_asked and not self.beyond_help:
                own.append(self.shortfall(reached, each.verdict.floor))
            label = "All jobs together" if each.product is None else f"Product {each.product!r}"
            warnings += [f"{label}: {text}" if len(self.series) > 1 else text for text in own]
        return warnings

    def _answering_for(self, series: Series) -> list[Series]:
        required = [each for each in self.series if each.required]
        return required if series.product is None and required else [series]

    def shortfall(self, reached: float, floor: float = 0.0) -> str:
        asked = self.goal.precision
        short = (
            f"The precision reached is {rough_percent(reached)}, short of the {asked:.1%} asked."
        )
        if self.backtest or self.past:
            return (
                f"{short} The history has no more jobs, so use the intervals or quote cautiously."
            )
        # The floor of runs that were cut short is mostly their noise, which more jobs remove.
        if floor > asked and self.sound:
            return (
                f"{short} More jobs alone will not meet it, since the curves cannot follow the "
                "runs so closely. Study a narrower range of start rates, or ask for less precision."
            )
        factor = (reached / asked) ** 2
        cost = f"about {factor:.1f}" if factor < 100 else "over 100"
        return f"{short} Meeting it takes {cost} times the jobs."
