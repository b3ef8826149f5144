"""The curves as tables, fine enough for the report's script to interpolate within 0.1%."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from cttH.common.arrays import Floats
from cttH.metamodel.answers import Answers
from cttH.metamodel.precision import throughput_grid
from cttH.metamodel.quotes import round_quantiles, round_throughputs


def answer_grid(curves: Answers, name: str) -> dict[str, Any]:
    model, (low, high) = curves._model, curves.quantile_range
    table_rates, table_shares = (
        round_throughputs(curves.throughput_range),
        round_quantiles((low, high)),
    )
    points, levels = model.evidence.throughputs, model.evidence.levels
    between = np.linspace(points[:-1], points[1:], 7).ravel()
    rates = _merged(
        throughput_grid(model), np.geomspace(*curves.throughput_range, 25), between, table_rates
    )
    odds = np.linspace(logit(low), logit(high), 2 + int(8 * (logit(high) - logit(low))))
    knots = levels[(low <= levels) & (levels <= high)]
    shares = _merged(expit(odds), knots, (knots[1:] + knots[:-1]) / 2, table_shares).clip(low, high)
    bounds = curves.interval(rates[:, None], shares)
    return {
        "name": name,
        "converged": curves.converged,
        "precision": curves.precision_reached,
        "capacity": curves.capacity,
        "rates": rates.tolist(),
        "shares": shares.tolist(),
        "tableRates": table_rates.tolist(),
        "tableShares": table_shares.tolist(),
        "estimate": _short(curves.quantile(rates[:, None], shares)),
        "low": _short(bounds[0]),
        "high": _short(bounds[1]),
        "mean": _short(curves.mean(rates[:, None])),
        "wip": _short(curves.wip(rates[:, None])),
    }


def _merged(*grids: Floats) -> Floats:
    return np.unique([float(f"{each:.12g}") for each in np.concatenate(grids)])


def _short(table: Floats) -> list[list[float]]:
    return [[float(f"{each:.6g}") for each in row] for row in table.tolist()]
