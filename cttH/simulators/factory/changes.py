"""What-if changes to a factory."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cttH.common import checks
from cttH.common.errors import InputError, suggestion
from cttH.files.toml import blaming
from cttH.simulators.distributions import Distribution, as_distribution
from cttH.simulators.factory.model import Plant, Product, Step
from cttH.simulators.rules import checked_factory_rule

_MOST = 10**6
_SIZES = 500


def with_tools(plant: Plant, counts: Mapping[str, Any]) -> Plant:
    """A count is a number, or text such as "+1" for a change. Operator groups count too."""
    _check_names("tool group", counts, [*plant.groups, *plant.operators])
    groups, operators = dict(plant.groups), dict(plant.operators)
    for name, count in counts.items():
        if isinstance(count, str) and count[:1] in "+-" and count[1:].isdecimal():
            count = int(count) + (groups[name].count if name in groups else operators[name])
        count = checks.count(f"The count of {name}", count, 1)
        if name in groups:
            groups[name] = replace(groups[name], count=count)
        else:
            operators[name] = count
    return replace(plant, groups=groups, operators=operators)


def with_dispatch(plant: Plant, dispatch: str | Mapping[str, str]) -> Plant:
    rules = dispatch if isinstance(dispatch, Mapping) else dict.fromkeys(plant.groups, dispatch)
    _check_names("tool group", rules, plant.groups)
    groups = {
        name: replace(group, dispatch=checked_factory_rule(rules.get(name, group.dispatch)))
        for name, group in plant.groups.items()
    }
    return replace(plant, groups=groups)


def with_mix(plant: Plant, mix: Mapping[str, float]) -> Plant:
    """Products that are not named are not released."""
    _check_names("product", mix, [product.name for product in plant.products])
    products = [
        replace(each, share=checks.non_negative(f"The share of {each.name}", mix.get(each.name, 0)))
        for each in plant.products
    ]
    return replace(plant, products=tuple(products))


def with_time_factors(plant: Plant, factors: Mapping[str, float]) -> Plant:
    _check_names("tool group", factors, plant.groups)
    checked = {
        name: checks.positive(f"The factor of {name}", each) for name, each in factors.items()
    }

    def scaled(step: Step) -> Step:
        factor = checked.get(step.group or "", 1.0)
        interval = None if step.interval is None else step.interval * factor
        others = [
            replace(each, time=each.time.scaled(checked.get(each.group, 1.0)))
            for each in step.alternatives
        ]
        time = step.time.scaled(factor)
        return replace(step, time=time, interval=interval, alternatives=tuple(others))

    routes = {name: tuple(map(scaled, route)) for name, route in plant.routes.items()}
    return replace(plant, routes=routes)


def with_wip_cap(plant: Plant, cap: Any) -> Plant:
    """A cap of 0 is none."""
    return replace(plant, wip_cap=checks.count("wip_cap", cap, 0, _MOST) or None)


def with_lot_sizes(plant: Plant, sizes: Mapping[str, Any]) -> Plant:
    """Each product keeps its share of the pieces, so half the lot size makes twice the lots."""
    _check_names("product", sizes, [product.name for product in plant.products])
    products = []
    for old in plant.products:
        new = with_lot_size(old, sizes[old.name]) if old.name in sizes else old
        products.append(replace(new, share=old.share * (old.mean_pieces / new.mean_pieces)))
    more_lots = sum(each.share for each in products) / sum(each.share for each in plant.products)
    return replace(
        plant, products=tuple(products), demand=plant.demand and plant.demand * more_lots
    )


def with_lot_size(product: Product, pieces: Any) -> Product:
    """From a number, a list of sizes that are equally likely, or a distribution."""
    with blaming(product.where):
        if isinstance(pieces, Mapping | Distribution):
            # Equally likely sizes stand for it: the means of so many slices of a large sample.
            drawn = as_distribution(pieces).sample(np.random.default_rng(0), _SIZES * 1000)
            pieces = np.sort(drawn).reshape(_SIZES, -1).mean(axis=1).round().clip(1).tolist()
        listed = pieces if isinstance(pieces, list | tuple) and pieces else [pieces]
        sizes = sorted(checks.count("pieces", each, 1, _MOST) for each in listed)
    varied = tuple(sizes) if sizes[0] < sizes[-1] else ()
    return replace(product, pieces=round(sum(sizes) / len(sizes)), lot_sizes=varied)


def _check_names(what: str, given: Any, known: Iterable[str]) -> None:
    if not isinstance(given, Mapping):
        raise InputError(
            f"A change must map the name of a {what} to its new value, and {given!r} does not."
        )
    for name in given.keys() - set(known):
        raise InputError(f"There is no {what} {name!r}. {suggestion(name, known)}")
