"""The curves as tables, fine enough for the report's script to interpolate within 0.1%."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from cttH.answers import factory
from cttH.answers.answers import Answers
from cttH.answers.past import Past
from cttH.answers.quotes import round_quantiles
from cttH.common.arrays import Floats
from cttH.common.wording import rough_percent, subject
from cttH.metamodel.late_shares import LateShares
from cttH.metamodel.precision import throughput_grid

_NO_PROMISE = 1e300  # JSON has no infinity


def answer_grid(curves: Answers, name: str) -> dict[str, Any]:
    model, (low, high) = curves._model, curves.quantile_range
    # The script interpolates first, and rounds to whole days after that.
    curves, step = copy.copy(curves), curves._step
    curves._step = 0.0
    table_rates, table_shares = (
        factory.table_rates(curves),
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
    grid = {
        "name": name,
        "converged": curves.converged,
        "precision": rough_percent(curves.precision_reached),
        "asked": curves.precision,
        "step": step,
        "capacity": curves.capacity,
        "rates": rates.tolist(),
        "shares": shares.tolist(),
        "tableRates": table_rates.tolist(),
        "tableShares": table_shares.tolist(),
        "mean": _short(curves.mean(rates[:, None])),
        "wip": _short(curves.wip(rates[:, None])),
        "output": _short(curves.output(rates[:, None])),
        "lost": _short(curves.lost_share(rates[:, None])),
    }
    if late_shares := model.shares_for(curves.method):
        late = _late_tables(late_shares, throughput_grid(model), (low, high))
        # The script has one list of times for all start rates, so a history's largest error counts.
        factor = np.exp(1.96 * model.history_error.values.max()) if model.history_error else 1.0
        for side, power in (("low", -1), ("high", 1)):
            late[side]["times"] = (np.array(late[side]["times"]) * factor**power).tolist()
        return grid | {"late": late}
    bounds = curves.interval(rates[:, None], shares)
    quotes = {
        "estimate": curves.quantile(rates[:, None], shares),
        "low": bounds[0],
        "high": bounds[1],
    }
    return grid | {name: _short(np.minimum(each, _NO_PROMISE)) for name, each in quotes.items()}


def wip_grid(past: Past) -> Floats:
    """With every bend of the quotes, which are straight in between."""
    top = np.ceil(1.1 * max(past.most_wip, past.wip or 0, 4))
    effects = [each.by_wip.wip_effect for each in past.groups if each.by_wip]
    return np.unique([0, top, *(knot for each in effects if each for knot in each.wip)])


def today_grid(past: Past, product: str | None, shares: Floats) -> dict[str, Any]:
    """Each table has a row for each share: the quote with no WIP given, and then by `wip`."""
    group = past.group_of(product)
    exact = {
        name: replace(times, step=0.0)
        for name in ("overall", "by_wip", "with_open_jobs")
        if (times := getattr(group, name))
    }
    group, wip = replace(group, **exact), wip_grid(past)
    if group.by_wip and group.by_wip.wip_effect:
        wip = np.union1d(wip[[0, -1]], group.by_wip.wip_effect.wip)
    else:
        wip = wip[[0, -1]]
    q = shares[:, None] + 0 * wip
    any_wip = group.overall.quantile(q[:, :1]), *group.bounds(q[:, :1], 0.975)
    by_wip = group.lead_times(wip).quantile(q, wip), *group.bounds(q, 0.975, wip)
    tables = zip(("estimate", "low", "high"), any_wip, by_wip, strict=True)
    return {"name": subject(product), "wip": wip.tolist()} | {
        name: _short(np.hstack(parts).clip(0, _NO_PROMISE), 8) for name, *parts in tables
    }


def _late_tables(shares: LateShares, rates: Floats, studied: tuple[float, float]) -> dict[str, Any]:
    """Interpolating quotes would land inside a gap, so the script inverts the late shares."""
    low, high = shares.band(rates, 0.975)
    first = max(np.count_nonzero(low.min(axis=0) > 1 - studied[0]) - 1, 0)
    needed = slice(first, np.count_nonzero(high.max(axis=0) > 1 - studied[1]) + 1)
    tables = {"low": (low, -1), "estimate": (shares.table(rates), 0), "high": (high, 1)}
    return {"rates": rates.tolist()} | {
        name: {"times": shares.times(side)[needed].tolist(), "late": _short(table[:, needed], 4)}
        for name, (table, side) in tables.items()
    }


def _merged(*grids: Floats) -> Floats:
    return np.unique([float(f"{each:.12g}") for each in np.concatenate(grids)])


def _short(table: Floats, digits: int = 6) -> list[list[float]]:
    return [[float(f"{each:.{digits}g}") for each in row] for row in table.tolist()]
