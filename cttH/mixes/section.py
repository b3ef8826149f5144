"""The surface at one mix, as the findings that `Curves` answers from."""

from dataclasses import replace

import numpy as np

from cttH.answers.findings import Findings, Series
from cttH.answers.verdict import Verdict
from cttH.common.arrays import Floats
from cttH.metamodel.allowances import Mesh
from cttH.metamodel.direct import DirectCurves
from cttH.metamodel.evidence import QUANTILES, Evidence, PointEvidence
from cttH.metamodel.history import Profile
from cttH.metamodel.losses import LossCurve
from cttH.metamodel.model import Metamodel
from cttH.metamodel.moment_curves import MomentCurves
from cttH.metamodel.rational import Axis, RationalCurve
from cttH.metamodel.share_regression import ShareCurves
from cttH.mixes.kriging import Response
from cttH.mixes.model import Sheet, SurfaceFindings

_KNOTS = 33
_FORMS = [(order, exponent) for order in (5, 8, 12, 16, 20) for exponent in (1.0, 0.0, 0.5)]
_CLOSE = 1e-4
_REASON = "These curves are a section through a surface, and have no runs of their own."


def section(surface: SurfaceFindings, shares: Floats) -> Findings:
    space, goal = surface.space, surface.goal
    mix = space.region.named(shares)
    axis = Axis(*space.throughput_range(shares), float(space.stations.capacity(shares[None])[0]))
    studied = dict(zip(mix, space.region.studies(shares).tolist(), strict=True))
    required = {each.product for each in surface.required}
    series = [
        _Section(surface, sheet, shares, axis).series(sheet.product in required)
        for sheet in surface.sheets
        if sheet.product is None or studied[sheet.product]
    ]
    rare = [
        f"Product {name!r} is only {100 * mix[name]:.2g}% of this mix, and the surface has lead "
        f"times for it only from {100 * least:.2g}% on."
        for name, least in space.region.named(space.region.least).items()
        if mix[name] and not studied[name]
    ]
    times = {name: each for name, each in surface.origin.raw_process_times.items() if name in mix}
    if times.keys() == mix.keys():
        times[""] = sum(times[name] * share for name, share in mix.items())
    spans = surface.design.spans
    return Findings(
        replace(goal, capacity=axis.capacity, method="direct"),
        series,
        surface.sound,
        [*surface.warnings, *rare],
        surface.jobs,
        surface.seed,
        surface.history,
        [Profile(1.0, span, 0.0, 0.0, np.empty(0)) for span in (spans.min(), spans.max())],
        replace(surface.origin, raw_process_times=times),
        beyond_help=not surface.sound,
        mix=mix,
    )


class _Section:
    def __init__(self, surface: SurfaceFindings, sheet: Sheet, shares: Floats, axis: Axis) -> None:
        self._surface, self._sheet, self._axis = surface, sheet, axis
        along = (1 - np.cos(np.linspace(0, np.pi, _KNOTS))) / 2
        self._rates = np.interp(along, [0, 1], [axis.low, axis.high])
        self._places = surface.space.at(np.tile(shares, (_KNOTS, 1)), self._rates)
        self._share = surface.space.region.named(shares).get(sheet.product or "", 1.0)

    def series(self, required: bool) -> Series:
        surface, sheet, axis, rates = self._surface, self._sheet, self._axis, self._rates
        logs, errors = np.transpose([self._read(each) for each in sheet.quantiles], (1, 2, 0))
        times, levels, (low, high) = np.exp(logs), sheet.levels, surface.goal.quantile_range
        studied = np.flatnonzero((low <= levels) & (levels <= high))
        # The errors are the surface's, so the curves and their knots carry none.
        curves = [self._curve(each) for each in times.T]
        direct = DirectCurves(axis, levels, curves, 0 * times, 0 * levels, int(studied[-1]))
        mean = self._curve(np.exp(self._read(sheet.mean)[0]))
        model = Metamodel(
            axis,
            (low, high),
            Evidence(
                levels, [self._knot(*pair) for pair in zip(rates.tolist(), times, strict=True)]
            ),
            np.full(_KNOTS, float(surface.design.freedom)),
            direct,
            MomentCurves(axis, [mean], np.empty(0)),
            None,
            None,
            Mesh(rates, levels, 0 * times),
            {"direct": Mesh(rates, levels, times * errors)},
            losses=self._losses(sheet.lost) if sheet.lost else None,
        )
        reached = 2 * float(errors[:, studied].max())
        # A surface is checked at a hundred mixes, and may be a little less precise between them.
        met = min(reached, sheet.precision_reached) <= surface.goal.precision
        return Series(sheet.product, required, model, Verdict("direct", _REASON, reached, met, []))

    def _read(self, response: Response) -> tuple[Floats, Floats]:
        kriging = self._surface.kriging(self._sheet, response)
        return kriging.value(self._places), kriging.error(self._places)

    def _curve(self, values: Floats) -> RationalCurve:
        """The simplest that follows the surface closely."""
        axis, rates = self._axis, self._rates
        for order, exponent in _FORMS:
            growth = np.exp(exponent * axis.congestion(rates)) / values
            basis = axis.terms(rates, order, False) * growth[:, None]
            best = np.linalg.lstsq(basis, np.ones(_KNOTS), rcond=None)[0].astype(float)
            curve = RationalCurve(
                best, exponent, False, False, np.zeros((order + 1, _KNOTS)), 0.0, 1.0
            )
            if (missed := float(np.abs(curve(axis, rates) / values - 1).max())) < _CLOSE:
                return curve
        return replace(curve, misfit=missed)

    def _knot(self, rate: float, times: Floats) -> PointEvidence:
        """It stands where a design point would, and has no runs."""
        estimates, none = np.append(np.zeros(QUANTILES.start), times), np.zeros(len(times))
        errors = np.zeros((1, len(estimates)))
        return PointEvidence(rate, 0, 0, self._share, estimates, errors, none, none, [None], {})

    def _losses(self, response: Response) -> LossCurve:
        logs, errors = (each[::8] for each in self._read(response))
        shares = ShareCurves(
            self._axis, self._rates[::8], -logs[None], errors[None] ** 2, np.ones(1), -np.ones(1),
            np.full(len(logs), float(self._surface.design.freedom)),
        )  # fmt: skip
        return LossCurve(shares, np.zeros(len(logs)), self._surface.goal.lost == "late")
