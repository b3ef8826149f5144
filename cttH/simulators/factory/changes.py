"""What-if changes to a factory."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cttH.common import checks
from cttH.common.errors import InputError, suggestion
from cttH.simulators.factory.model import Plant, Step
from cttH.simulators.rules import checked_rule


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
        name: replace(group, dispatch=checked_rule(rules.get(name, group.dispatch)))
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
        return replace(step, time=step.time.scaled(factor), interval=interval)

    routes = {name: tuple(map(scaled, route)) for name, route in plant.routes.items()}
    return replace(plant, routes=routes)


def _check_names(what: str, given: Any, known: Iterable[str]) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"A change maps the name of a {what} to its new value, unlike {given!r}.")
    for name in given.keys() - set(known):
        raise InputError(f"There is no {what} {name!r}. {suggestion(name, known)}")
