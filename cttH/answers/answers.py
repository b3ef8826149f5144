"""The answers that findings give to a planner's questions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cttH.answers import queries
from cttH.answers.design_point import DesignPoint
from cttH.answers.differences import Noise, noise_of
from cttH.answers.findings import Findings
from cttH.answers.fit_report import fit_report
from cttH.answers.lead_times import edge_of_step, in_whole_steps
from cttH.answers.queries import Answer
from cttH.answers.remarks import notes_on
from cttH.answers.today import todays_quote
from cttH.common import checks
from cttH.common.arrays import Floats
from cttH.common.errors import InputError, UnknownProductError, suggestion
from cttH.common.wording import Text, rough_percent, shares_of, span_of
from cttH.metamodel.evidence import QUANTILES
from cttH.metamodel.goal import checked_method

_WIDER_SURFACE = "Study a wider range of utilization, since a surface does not extrapolate."


class Answers:
    """The numbers of `Curves`, for one product or for all jobs. Plots are drawn from these."""

    depends_on_load = True

    def __init__(self, findings: Findings, product: str | None = None) -> None:
        self._findings, goal, past = findings, findings.goal, findings.past
        self._step = past.step if past else 0.0
        self.product = product
        # The groups are the products that have answers of their own, and the rare ones together.
        self._groups = tuple(each.product for each in findings.series if each.product is not None)
        if past and not findings.series:
            self._groups = tuple(each.name for each in past.groups if each.name is not None)
        self.products = past.products if past else self._groups
        if product is not None:
            self.products = self._groups = ()
        self.quantile_range = goal.quantile_range
        self.capacity_fitted = goal.capacity is None
        self.capacity_note = findings.capacity_note
        self.precision = goal.precision
        self.jobs = findings.jobs
        self._read_the_curves()
        self.seed = findings.seed
        self.history = list(findings.history)
        self.runs_needed = list(findings.runs_needed)
        self.reading = list(findings.origin.reading)
        self.reading += [*past.notes, past.basis, past.load] if past else []
        self.backtest = findings.backtest
        self.title = findings.origin.title
        self.raw_process_time = findings.origin.raw_process_times.get(product or "")
        self.time_unit = goal.time_unit
        self.throughput_unit = goal.throughput_unit

    def today(
        self, q: ArrayLike, wip: ArrayLike | None = None, *, cautious: bool | float = False
    ) -> Answer:
        """The lead time that an order released now keeps with the chance q. It needs a history.

        `wip` is the work in process: the jobs of all products that are inside now, by default the
        export's open jobs. It counts only if it made the history's own quotes clearly better.
        """
        return todays_quote(self._findings, self.product, q, wip, queries.caution_of(cautious))

    def quantile(
        self,
        throughput: ArrayLike,
        q: ArrayLike,
        extrapolate: bool = False,
        *,
        cautious: bool | float = False,
    ) -> Answer:
        """The lead time within which a share q of the jobs finish, at that start rate.

        It is infinite where more than 1 - q of the jobs are lost and count as late.
        `cautious=True` gives the upper end of the 95% confidence interval in place of the
        estimate, and `cautious=0.9` that of the 90% interval.
        """
        shape, rates, shares = self._places(throughput, q, extrapolate)
        caution = queries.caution_of(cautious)
        times = queries.quoted_time(self._model, self.method, rates, shares, caution)
        return queries.shaped(in_whole_steps(times, self._step), shape)

    def standard_error(
        self, throughput: ArrayLike, q: ArrayLike, extrapolate: bool = False
    ) -> Answer:
        """The standard error of `quantile`, in time units."""
        shape, rates, shares = self._places(throughput, q, extrapolate)
        errors = np.sqrt(self._model.estimate(self.method, rates, shares).variance)
        return queries.shaped(
            np.where(shares > self._model.most_on_time(rates), np.inf, errors), shape
        )

    def interval(
        self,
        throughput: ArrayLike,
        q: ArrayLike,
        confidence: float = 0.95,
        extrapolate: bool = False,
    ) -> tuple[Answer, Answer]:
        """The confidence interval (low, high) of `quantile`. It assumes that the model is right."""
        shape, rates, shares = self._places(throughput, q, extrapolate)
        probability = (1 + checks.fraction("confidence", confidence)) / 2
        ends = queries.bounds(self._model, self.method, rates, shares, probability)
        low, high = (in_whole_steps(each, self._step) for each in ends)
        return queries.shaped(low, shape), queries.shaped(high, shape)

    def on_time(
        self, throughput: ArrayLike, lead_time: ArrayLike, extrapolate: bool = False
    ) -> Answer:
        """The share of jobs that finish within `lead_time`, even outside `quantile_range`."""
        self._about_to_quote()
        shape, rates, times = queries.broadcast(
            self._throughputs(throughput, extrapolate), self._lead_times(lead_time)
        )
        return queries.shaped(queries.on_time(self._model, self.method, rates, times), shape)

    def max_throughput(
        self,
        lead_time: ArrayLike,
        q: ArrayLike,
        extrapolate: bool = False,
        *,
        cautious: bool | float = False,
    ) -> Answer:
        """The highest start rate at which a share q of the jobs finish within `lead_time`.

        If even the highest studied rate keeps the promise, that rate is the answer. If no rate
        does, this raises `InputError`. `cautious` and `extrapolate` are as for `quantile`.
        """
        self._about_to_quote()
        shape, times, shares = queries.broadcast(
            self._lead_times(lead_time), self._probabilities(q, extrapolate)
        )
        caution, beyond = queries.caution_of(cautious), extrapolate and not self._findings.mix
        rates = [
            queries.highest_throughput(self._model, self.method, time, share, beyond, caution)
            for time, share in zip(times, shares, strict=True)
        ]
        self._answering_at(np.array(rates))
        return queries.shaped(np.array(rates), shape)

    def mean(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        """The mean cycle time of the completed jobs."""
        rates = self._throughputs(throughput, extrapolate)
        means = self._model.completed_moments(rates.ravel())[:, 0]
        return queries.shaped(means.clip(0), rates.shape)

    def wip(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        """The mean work in process, which by Little's law is the start rate times the time inside.

        Lost jobs count while they are inside. A product's curves count only its own jobs.
        """
        rates = self._throughputs(throughput, extrapolate)
        inside = self.mean(rates, extrapolate)
        if losses := self._model.losses:
            lost = self.lost_share(rates, extrapolate)
            inside = (1 - lost) * inside + lost * losses.time_inside(rates)
        return queries.shaped(self._starts(rates) * inside, rates.shape)

    def lost_share(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        """The share of the jobs started that leave without being completed."""
        rates, losses = self._throughputs(throughput, extrapolate), self._model.losses
        return queries.shaped(losses(rates.ravel()) if losses else 0 * rates, rates.shape)

    def lost_interval(
        self, throughput: ArrayLike, confidence: float = 0.95, extrapolate: bool = False
    ) -> tuple[Answer, Answer]:
        """The confidence interval (low, high) of `lost_share`, which also bounds `output`."""
        rates, losses = self._throughputs(throughput, extrapolate), self._model.losses
        probability = (1 + checks.fraction("confidence", confidence)) / 2
        low, high = losses.bounds(rates.ravel(), probability) if losses else (0 * rates,) * 2
        return queries.shaped(low, rates.shape), queries.shaped(high, rates.shape)

    def output(self, throughput: ArrayLike, extrapolate: bool = False) -> Answer:
        """Completed jobs per time unit at a start rate. A product counts its own jobs only."""
        rates = self._throughputs(throughput, extrapolate)
        completed = self._starts(rates) * (1 - self.lost_share(rates, extrapolate))
        return queries.shaped(completed, rates.shape)

    @property
    def design_points(self) -> list[DesignPoint]:
        """The start rates that were simulated, each with its runs and its own estimates."""
        levels = self._model.evidence.levels
        return [
            DesignPoint(
                each.throughput,
                each.replications,
                each.jobs,
                levels,
                each.estimates[QUANTILES],
                each.late_losses,
            )
            for each in self._model.evidence.points
            if each.replications
        ]

    def with_method(self, method: str) -> Self:
        """New curves from the same runs by another method, such as "direct". Nothing is run."""
        method = checked_method(method)
        self._need_runs("Another method")
        return type(self)(self._findings.with_method(method), self.product)

    def fit_report(self) -> str:
        """The parameters of the curves, with lmfit's report of each fit."""
        self._need_runs("A fit report")
        return Text(fit_report(self._model, self.method))

    def __getitem__(self, product: Any) -> Self:
        name = str(product)
        if name in self.products or name in self._groups:
            return type(self)(self._findings, name)
        if not self.products:
            raise UnknownProductError(f"These curves have no products, so none called {name!r}.")
        why = [text for text in self._findings.warnings if text.startswith(f"Product {name!r}")]
        hint = why[0] if why else suggestion(name, self.products)
        raise UnknownProductError(f"There are no curves for product {name!r}. {hint}")

    def __iter__(self) -> Any:
        return iter(self.products)

    def __repr__(self) -> str:
        (low, high), (least, most) = self.throughput_range, self.quantile_range
        subject = "Curves" if self.product is None else f"Curves of {self.product!r}"
        lines = [
            f"{subject} for start rates {low:g} to {high:g}, quantiles {least:g} to {most:g}",
            self._standing(),
            f"method {self.method}, capacity {self.capacity:.4g}"
            + (" (fitted)" if self.capacity_fitted else "")
            if self.depends_on_load
            else "flat, with no capacity",
        ]
        if self.capacity_note:
            lines.append(self.capacity_note)
        if self.backtest:
            lines.append(repr(self.backtest))
        elif not self._findings.past:
            span = span_of(self.run_span, self.time_unit)
            lines.append(f"the longest run at each start rate spans {span}")
        if self._findings.mix:
            lines.append(f"a section through a surface, at {shares_of(self._findings.mix)}")
        if self._groups:
            lines.append(f"products: {', '.join(map(repr, self._groups))}")
        return "\n  ".join(lines + self.reading + [f"warning: {text}" for text in self.warnings])

    def _standing(self) -> str:
        reached = rough_percent(self.precision_reached)
        if not self._findings.precision_asked:
            return f"precision {reached} from {self.jobs:,} jobs"
        return (
            f"{'converged' if self.converged else 'NOT converged'}: precision {reached} "
            f"(asked {self.precision:.1%}) from {self.jobs:,} jobs"
        )

    def _read_the_curves(self) -> None:
        findings, name = self._findings, self.product
        if findings.past:
            name = findings.past.group_of(name).name
        series = next(each for each in findings.series if each.product == name)
        self._model, axis = series.model, series.model.axis
        self._loses_jobs = self._model.losses is not None
        self.throughput_range = (axis.low, axis.high)
        self.capacity = axis.capacity
        self.precision_reached = findings.precision_reached(series)
        self.converged = findings.converged(series)
        self.method = series.verdict.method
        self.method_reason = series.verdict.reason
        self.warnings = findings.warnings_for(series)
        spans = [(each.longest or each.run_length) / each.throughput for each in findings.profiles]
        self.run_span = (min(spans), max(spans))

    def _notes(self, rates: Floats, shares: Floats) -> list[str]:
        return notes_on(self._model, self.method, rates, shares, self.precision)

    def _noise(self, throughput: float, q: float, confidence: float) -> Noise:
        return noise_of(self._model, self.method, throughput, q, confidence)

    def _throughput_bounds(
        self, lead_time: float, q: float, confidence: float, extrapolate: bool = False
    ) -> tuple[float | None, float | None]:
        longest = float(self._lead_times(lead_time))
        return queries.throughput_bounds(
            self._model, self.method, longest, q, confidence, extrapolate
        )

    def _lead_times(self, lead_time: ArrayLike) -> Floats:
        return edge_of_step(queries.lead_times(lead_time), self._step)

    def _need_runs(self, what: str) -> None:
        if self._findings.mix is not None:
            raise InputError(
                f"{what} needs runs at this mix, and these curves are a section through a surface. "
                "Study the mix with estimate."
            )

    def _about_to_quote(self) -> None:
        """Called before each quote, for a subclass to speak up."""

    def _answering_at(self, rates: Floats) -> None:
        """Likewise, with start rates that may lie beyond the studied ones."""

    def _starts(self, rates: Floats) -> Floats:
        evidence = self._model.evidence
        return rates * np.interp(
            rates, evidence.throughputs, [each.share for each in evidence.points]
        )

    def _places(
        self, throughput: ArrayLike, q: ArrayLike, extrapolate: bool
    ) -> tuple[tuple[int, ...], Floats, Floats]:
        self._about_to_quote()
        rates = self._throughputs(throughput, extrapolate)
        return queries.broadcast(rates, self._probabilities(q, extrapolate))

    def _throughputs(self, throughput: ArrayLike, extrapolate: bool) -> Floats:
        rates = checks.finite("throughput", throughput)
        if self._findings.mix:  # The errors of a section are known only within its range.
            return queries.within("throughput", rates, self.throughput_range, _WIDER_SURFACE)
        if not extrapolate:
            return queries.within("throughput", rates, self.throughput_range)
        if (wrong := rates[(rates <= 0) | (rates >= self.capacity)]).size:
            raise InputError(
                f"There is no steady state at throughput {wrong[0]:g}: it must lie above 0 and "
                f"below the capacity of {self.capacity:.4g}."
            )
        self._answering_at(rates)
        return rates

    def _probabilities(self, q: ArrayLike, extrapolate: bool) -> Floats:
        shares = checks.fractions("q", q)
        return shares if extrapolate else queries.within("quantile", shares, self.quantile_range)
