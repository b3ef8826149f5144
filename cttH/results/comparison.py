"""Scenarios side by side: how much shorter is the lead time, and how much more can be started?"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from cttH.answers.differences import Noise, margin_of_difference
from cttH.answers.findings import Origin
from cttH.answers.quotes import round_throughputs
from cttH.common import checks
from cttH.common.errors import InputError
from cttH.common.wording import figure
from cttH.report.rounding import as_precise_as, rounded_change
from cttH.results.curves import Curves
from cttH.results.factories import lots_for_the_same_demand, origin_of_all, same_demand_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cttH.report.page import Page

_Answer = tuple[Any, Noise | None, str]  # a value or None, its uncertainty if known, and a note


@dataclass(frozen=True)
class Difference:
    """How a scenario differs from the baseline, in a lead time or in a start rate.

    `difference` is `value` less `baseline_value`, and `low` and `high` are the ends of its
    confidence interval. A number is None where it cannot be known within the studied ranges, and
    `note` then says why.
    """

    scenario: str
    baseline_value: float | None
    value: float | None
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    note: str = ""

    def _cells(self) -> list[str]:
        """The two values, the change and its interval, as text for a table."""
        values = (self.baseline_value, self.value)
        if self.low is None:
            return [*("–" if each is None else figure(each, 3) for each in values), "–", "–"]
        known: Any = self  # Where the interval is known, so is every other number.
        change = rounded_change(known)
        shown = [as_precise_as(cast(float, each), [known]) for each in values]
        return [*shown, change.value, f"{change.low} to {change.high}"]


@dataclass(frozen=True)
class Scenario:
    """What came of studying one. The note says why its curves end early, or why it has none."""

    curves: Curves | None
    note: str = ""
    overloaded: bool = False  # somewhere in the range that was asked for
    decided: bool = True  # no limit or interruption kept it from having curves
    lots: float = 1.0  # that it starts for each lot of the baseline, where their sizes differ

    @property
    def converged(self) -> bool:
        return self.decided and (self.curves is None or self.curves.converged)


class Comparison:
    """Scenarios beside a baseline, as `compare` returns them.

    Studies with the same seed use common random numbers, so much of their error cancels in a
    difference. The intervals here allow for that.

    Where the scenarios of a factory differ in their lot sizes, every start rate counts lots of the
    baseline's size. One rate then stands for the same demand in pieces in every scenario.
    """

    def __init__(
        self,
        scenarios: Mapping[str, Curves | Scenario],
        confidence: float,
        demand: float | None = None,
    ) -> None:
        self._outcomes = {
            name: each if isinstance(each, Scenario) else Scenario(each)
            for name, each in scenarios.items()
        }
        self.scenarios = {
            name: each.curves for name, each in self._outcomes.items() if each.curves is not None
        }
        self.confidence = confidence
        self.baseline, *self._others = scenarios
        studied = self.scenarios.values()
        self._lots = {name: each.lots for name, each in self._outcomes.items() if each.lots != 1}
        self._ranges = {name: self._range_of(name) for name in self.scenarios}
        self.throughput_range = _shared("throughput", list(self._ranges.values()))
        self.quantile_range = _shared("quantile", [each.quantile_range for each in studied])
        self.warnings = [
            f"{name}: {text}" for name, each in self.scenarios.items() for text in each.warnings
        ]
        origins = {name: each._findings.origin for name, each in self.scenarios.items()}
        self._origin: Origin = origin_of_all(origins)
        self._same_demand = same_demand_note(self._lots, self.baseline)
        self.reading = [*self._origin.reading, *self._same_demand]
        self._demand = demand  # today's, in the baseline's lots

    def lead_time(self, throughput: float, q: float) -> list[Difference]:
        """How much each scenario changes the lead time that a share q of jobs keep at this rate."""
        rate, q = checks.number("throughput", throughput), checks.fraction("q", q)
        return self._differences({name: self._lead_time(name, rate, q) for name in self._outcomes})

    def capacity(self, lead_time: float, q: float) -> list[Difference]:
        """How much each scenario changes the highest start rate that keeps this promise."""
        lead_time, q = checks.non_negative("lead_time", lead_time), checks.fraction("q", q)
        return self._differences(
            {name: self._usable(name, lead_time, q) for name in self._outcomes}
        )

    def ranking(self, lead_time: float, q: float) -> list[Difference]:
        """The rows of `capacity` and one for the baseline, with the highest start rate first."""
        others = self.capacity(lead_time, q)
        value, _, note = self._usable(self.baseline, lead_time, q)
        every = [Difference(self.baseline, value, value, note=note)]
        every += [replace(each, note=each.note.removeprefix(note).strip()) for each in others]
        return sorted(
            every, key=lambda each: (-(each.value or 0), each.scenario not in self.scenarios)
        )

    def rows(
        self, throughput: Sequence[float] | None = None, q: float | None = None
    ) -> list[dict[str, Any]]:
        """The changes in lead time, with a dictionary for each start rate and scenario."""
        q = q or self.quantile_range[1]
        return [
            {"throughput": float(rate), "quantile": q, **asdict(each)}
            for rate in (
                round_throughputs(self.throughput_range) if throughput is None else throughput
            )
            for each in self.lead_time(rate, q)
        ]

    def plot(
        self, ax: "Axes | None" = None, q: float | None = None, lead_time: float | None = None
    ) -> "Axes":
        """Overlay the scenarios' curves of one quantile, by default the highest, and a promise."""
        from cttH.report.plots import plot_comparison

        drawn = {name: each._drawn() for name, each in self.scenarios.items()}
        absent = [
            f"{name} ({'overloaded' if each.overloaded else 'not studied'})"
            for name, each in self._outcomes.items()
            if each.curves is None
        ]
        return plot_comparison(
            drawn, ax, q or self.quantile_range[1], lead_time, absent, self._lots, self._demand
        )

    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        lead_time: float,
        q: float | None = None,
        title: str = "",
    ) -> "Page":
        """The ranking for that promise as a page. `path` gets it as one offline file."""
        from cttH.report.page import as_picture, rendered_page

        q, base = q or self.quantile_range[1], next(iter(self.scenarios.values()), None)
        ranking = self.ranking(lead_time, q)
        top = max((high for _, high in self._ranges.values()), default=0.0)
        rates = round_throughputs((self.throughput_range[0], top), 4).tolist() if top else []
        rates = sorted({*rates, self._demand}) if rates and self._demand else rates
        return rendered_page(
            "comparison.html",
            path,
            result=self,
            base=base,
            title=title,
            lead_time=lead_time,
            q=q,
            ranking=ranking,
            cells={each.scenario: self._ranking_cells(each) for each in ranking},
            best=[each for each in ranking if each.value and each.value == ranking[0].value],
            changes={rate: self._where_studied(rate, q) for rate in rates},
            doubtful=[name for name, each in self._outcomes.items() if not each.converged],
            picture=as_picture(lambda ax: self.plot(ax, q, lead_time), (4.8, 3.3)),
        )

    def __repr__(self) -> str:
        lines = [
            f"{row['scenario']} at {row['throughput']:g}: {row['difference']:+.4g} "
            f"({row['low']:+.4g} to {row['high']:+.4g})"
            if row["difference"] is not None
            else f"{row['scenario']} at {row['throughput']:g}: {row['note']}"
            for row in self.rows()
        ]
        heading = f"Change from {self.baseline} in the {self.quantile_range[1]:g} quantile"
        warnings = [f"warning: {text}" for text in self.warnings]
        return "\n  ".join([heading, *lines, *self.reading, *warnings])

    def _range_of(self, name: str) -> tuple[float, float]:
        """In the baseline's lots. Rounding undoes the error of converting there and back."""
        low, high = self.scenarios[name].throughput_range
        if (lots := self._lots.get(name)) is None:
            return low, high
        return float(f"{low / lots:.12g}"), float(f"{high / lots:.12g}")

    def _noise(self, curves: Curves, throughput: float, q: float) -> Noise:
        return curves._noise(throughput, q, self.confidence)

    def _ranking_cells(self, row: Difference) -> list[str]:
        """The start rate, its change and the interval of that, as text for a table."""
        rate, *change = row._cells()[1:]
        outcome = self._outcomes[row.scenario]
        if outcome.curves is None:
            rate = "overloaded" if outcome.overloaded else "not studied"
        elif row.value is not None and row.value >= self._ranges[row.scenario][1]:
            rate = f"at least {figure(row.value)}"
        return [rate, *change]

    def _where_studied(self, rate: float, q: float) -> list[Difference]:
        """Every scenario's lead time, the baseline first, and none outside a scenario's range."""
        answers: dict[str, _Answer] = dict.fromkeys(self._outcomes, (None, None, ""))
        for name, (low, high) in self._ranges.items():
            if low <= rate <= high:
                answers[name] = self._lead_time(name, rate, q)
        base = answers[self.baseline][0]
        return [Difference(self.baseline, base, base), *self._differences(answers)]

    def _lead_time(self, name: str, rate: float, q: float) -> _Answer:
        if (curves := self.scenarios.get(name)) is None:
            return None, None, self._outcomes[name].note
        rate *= self._lots.get(name, 1.0)
        if not np.isfinite(curves.interval(rate, q, self.confidence)[1]):
            return None, None, f"{name} may lose too many jobs for any such promise."
        return curves.quantile(rate, q), self._noise(curves, rate, q), ""

    def _usable(self, name: str, lead_time: float, q: float) -> _Answer:
        rate, noise, note = (
            self._highest_rate(name, lead_time, q) if name in self.scenarios else (None, None, "")
        )
        if rate is not None and (lots := self._lots.get(name)):
            rate, noise = float(f"{rate / lots:.12g}"), noise and noise.scaled(1 / lots)
        return rate, noise, f"{self._outcomes[name].note} {note}".strip()

    def _highest_rate(self, name: str, lead_time: float, q: float) -> _Answer:
        curves = self.scenarios[name]
        low, high = curves.throughput_range
        if curves.quantile(np.linspace(low, high, 129), q).min() > lead_time:
            return None, None, f"{name} keeps the promise nowhere in its range."
        rate = curves.max_throughput(lead_time, q)
        if rate >= high:
            return (
                rate,
                None,
                f"{name} keeps the promise up to the top of its range, and maybe beyond.",
            )
        if curves._step or curves._model.shares_for(curves.method):
            ends = curves._throughput_bounds(lead_time, q, self.confidence)
            margin = max(rate - (ends[0] or low), (ends[1] or high) - rate)
            return rate, Noise(margin / 2, 0.0, 2.0, {}), ""
        near = np.clip(rate + (high - low) * np.array([-1e-4, 1e-4]), low, high)
        slope = np.diff(curves.quantile(near, q))[0] / np.diff(near)[0]
        return rate, self._noise(curves, rate, q).scaled(1 / max(slope, 1e-100)), ""

    def _differences(self, answers: dict[str, _Answer]) -> list[Difference]:
        base, base_noise, base_note = answers[self.baseline]
        found = []
        for name in self._others:
            value, noise, note = answers[name]
            if noise is None or base_noise is None:
                found.append(Difference(name, base, value, note=f"{base_note} {note}".strip()))
            else:
                change, margin = value - base, margin_of_difference(base_noise, noise)
                found.append(
                    Difference(name, base, value, change, change - margin, change + margin, note)
                )
        return found


def compare(
    scenarios: Mapping[str, Curves] | Sequence[Curves], confidence: float = 0.95
) -> Comparison:
    """Compare the curves of each scenario with those of the first, which is the baseline.

    Study all the scenarios with the same seed. They then meet the same random numbers, which
    makes the interval of a difference narrower.

    Args:
        scenarios: Two or more `Curves` in the same units, by name or in a list. Their ranges of
            start rates must overlap, and so must their quantiles.
        confidence: The confidence of the intervals.

    Example:
        `compare({"today": a, "new lathe": b}).capacity(96, 0.95)` says how many more jobs the new
        lathe lets you start while 95% of them still finish within 96 time units.
    """
    if not isinstance(scenarios, Mapping):
        listed = scenarios if isinstance(scenarios, Sequence) else []
        scenarios = {f"scenario {number}": each for number, each in enumerate(listed, start=1)}
    if len(scenarios) < 2 or not all(isinstance(each, Curves) for each in scenarios.values()):
        raise InputError("compare takes two or more Curves, in a list or by name.")
    for unit in ("time_unit", "throughput_unit"):
        units = sorted({getattr(each, unit) for each in scenarios.values()} - {""})
        if len({each.lower().split()[-1].removesuffix("s") for each in units}) > 1:
            raise InputError(f"The scenarios differ in their {unit}: {' and '.join(units)}.")
    base = next(iter(scenarios.values()))._findings.origin
    named = {
        str(name): Scenario(
            each, lots=lots_for_the_same_demand(base.pieces, each._findings.origin.pieces)
        )
        for name, each in scenarios.items()
    }
    return Comparison(named, checks.fraction("confidence", confidence), base.demand)


def _shared(what: str, ranges: list[tuple[float, float]]) -> tuple[float, float]:
    low = max((each[0] for each in ranges), default=np.nan)
    high = min((each[1] for each in ranges), default=np.nan)
    if low > high:
        listed = ", ".join(f"{start:g} to {end:g}" for start, end in ranges)
        raise InputError(f"The scenarios have no {what} in common: their ranges are {listed}.")
    return low, high
