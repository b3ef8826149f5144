"""The answers of a history that shows no effect of load: they are the same at each start rate."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from cttH.answers import queries
from cttH.answers.answers import Answers
from cttH.answers.design_point import DesignPoint
from cttH.answers.differences import Noise
from cttH.answers.past import Group
from cttH.answers.queries import Answer
from cttH.answers.today import past_of
from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError
from cttH.common.wording import Text, percent, promise
from cttH.metamodel.goal import checked_method


class FlatAnswers(Answers):
    depends_on_load = False

    def quantile(
        self,
        throughput: ArrayLike,
        q: ArrayLike,
        extrapolate: bool = False,
        *,
        cautious: bool | float = False,
    ) -> Answer:
        shape, _, shares = self._places(throughput, q, extrapolate)
        return queries.shaped(self._quoted(shares, queries.caution_of(cautious)), shape)

    def standard_error(
        self, throughput: ArrayLike, q: ArrayLike, extrapolate: bool = False
    ) -> Answer:
        shape, _, shares = self._places(throughput, q, extrapolate)
        return queries.shaped(_half_width(self._group, shares) / ndtri(0.975), shape)

    def interval(
        self,
        throughput: ArrayLike,
        q: ArrayLike,
        confidence: float = 0.95,
        extrapolate: bool = False,
    ) -> tuple[Answer, Answer]:
        shape, _, shares = self._places(throughput, q, extrapolate)
        low, high = self._group.bounds(shares, (1 + checks.fraction("confidence", confidence)) / 2)
        return queries.shaped(low, shape), queries.shaped(high, shape)

    def on_time(
        self, throughput: ArrayLike, lead_time: ArrayLike, extrapolate: bool = False
    ) -> Answer:
        self._about_to_quote()
        shape, _, times = queries.broadcast(
            self._throughputs(throughput, extrapolate), queries.lead_times(lead_time)
        )
        return queries.shaped(self._group.overall.on_time(times), shape)

    def max_throughput(
        self,
        lead_time: ArrayLike,
        q: ArrayLike,
        extrapolate: bool = False,
        *,
        cautious: bool | float = False,
    ) -> Answer:
        """The highest load that the history held. It shows no limit, and nothing beyond that."""
        self._about_to_quote()
        shape, times, shares = queries.broadcast(
            queries.lead_times(lead_time), self._probabilities(q, extrapolate)
        )
        quotes = self._quoted(shares, queries.caution_of(cautious))
        for place in np.flatnonzero(quotes > times * (1 + 1e-9)):
            why = f"The shortest is {promise(quotes[place], 3, self._step)}."
            if np.isinf(quotes[place]):
                why = f"Too many are lost for any such promise: {self._group.lost_share:.1%}."
            raise InputError(
                f"No start rate in this history keeps a lead time of {times[place]:g} for "
                f"{percent(shares[place])} of jobs. {why}"
            )
        return queries.shaped(np.full(len(times), self.throughput_range[1]), shape)

    def mean(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        return self._level(self._group.overall.mean, throughput, extrapolate)

    def wip(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        rates = self._throughputs(throughput, extrapolate)
        return queries.shaped(self._starts(rates) * self._group.mean_time_inside, rates.shape)

    def lost_share(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        return self._level(self._group.lost_share, throughput, extrapolate)

    def lost_interval(
        self, throughput: ArrayLike, confidence: float = 0.95, extrapolate: bool = False
    ) -> tuple[Answer, Answer]:
        probability = (1 + checks.fraction("confidence", confidence)) / 2
        jobs, low, high = self._group.overall.effective_jobs[-1], 0.0, 0.0
        if lost := self._group.lost_share * jobs:
            low = betaincinv(lost, jobs - lost + 1, 1 - probability)
            high = betaincinv(lost + 1, jobs - lost, probability)
        return self._level(low, throughput, extrapolate), self._level(high, throughput, extrapolate)

    @property
    def design_points(self) -> list[DesignPoint]:
        return []

    def with_method(self, method: str) -> Self:
        """Flat curves are the quantiles of the jobs themselves, whatever the method."""
        checked_method(method)
        return self

    def fit_report(self) -> str:
        return Text(self.method_reason)

    def _read_the_curves(self) -> None:
        findings, goal = self._findings, self._findings.goal
        self._past = past = past_of(findings)
        self._group = past.group_of(self.product)
        self._loses_jobs = past.groups[0].lost_share > 0
        self.throughput_range, self.capacity = past.held_rates, np.inf
        self.method, self.method_reason = "direct", f"{past.basis} {past.load}"
        self.run_span = (past.span, past.span)
        required = [self._group]
        if self.product is None and goal.products:
            required = list(map(past.group_of, goal.products))
        self.precision_reached = max(_precision(each, goal.quantile_range) for each in required)
        self.converged = self.precision_reached <= goal.precision or not past.precision_asked
        self.warnings = list(findings.warnings)
        self.warnings += [] if self.converged else [findings.shortfall(self.precision_reached)]

    def _quoted(self, shares: Floats, caution: float | None) -> Floats:
        if caution is None:
            return self._group.overall.quantile(shares)
        return self._group.bounds(shares, max(caution, 1 - caution))[caution > 0.5]

    def _level(self, value: float, throughput: ArrayLike, extrapolate: bool) -> Answer:
        shape = self._throughputs(throughput, extrapolate).shape
        return queries.shaped(np.full(shape, value), shape)

    def _notes(self, rates: Floats, shares: Floats) -> list[str]:
        lost = (
            f"No promise: {self._group.lost_share:.1%} of the jobs are lost, which may be too many."
        )
        return [lost if np.isinf(each) else "" for each in self._quoted(shares, 0.975)]

    def _noise(self, throughput: float, q: float, confidence: float) -> Noise:
        critical = float(ndtri((1 + confidence) / 2))
        return Noise(self.standard_error(throughput, q), 0.0, critical, {})

    def _throughput_bounds(
        self, lead_time: float, q: float, confidence: float, extrapolate: bool = False
    ) -> tuple[float | None, float | None]:
        low, high = self._group.bounds(np.array([q]), (1 + confidence) / 2)
        top = self.throughput_range[1]
        return top if high[0] <= lead_time else None, top if low[0] <= lead_time else None

    def _need_runs(self, what: str) -> None:
        raise InputError(f"{what} needs a fitted curve, and this history gave none.")

    def _starts(self, rates: Floats) -> Floats:
        return rates * self._group.share

    def _throughputs(self, throughput: ArrayLike, extrapolate: bool) -> Floats:
        if self._past.holds_at_any_load:
            return super()._throughputs(throughput, extrapolate)
        rates = checks.finite("throughput", throughput)
        return queries.within("throughput", rates, self.throughput_range, self._past.load)


def _half_width(group: Group, shares: Floats) -> Floats:
    low, high = group.bounds(shares, 0.975)
    return (high - np.where(np.isinf(low), 0.0, low)) / 2


def _precision(group: Group, quantile_range: tuple[float, float]) -> float:
    shares = np.linspace(*quantile_range, 5)
    quotes = group.overall.quantile(shares)
    errors = _half_width(group, shares)[np.isfinite(quotes)]
    return float((errors / quotes[np.isfinite(quotes)].clip(1e-100)).max(initial=0.0))
