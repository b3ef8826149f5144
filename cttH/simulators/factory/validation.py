"""Refuse a factory that cannot run, and say where the fault lies."""

from collections import defaultdict

from cttH.common.errors import InputError, suggestion
from cttH.simulators.factory.model import Plant, Product, Step, ToolGroup, visits

MOST_TOOLS = 200_000
MOST_STEPS = 500_000  # over all products
MOST_SETUPS = 1000  # in one tool group
LARGEST_BATCH = 10_000  # lots
_MOST_VISITS = 1000


def validate(plant: Plant) -> None:
    if not any(product.share for product in plant.products):
        raise InputError("The factory releases nothing: no product has a share above zero.")
    for product in plant.products:
        if not plant.routes.get(product.route):
            hint = suggestion(
                product.route, [name for name, steps in plant.routes.items() if steps]
            )
            raise _fault(product, f"There is no route {product.route!r} with steps. {hint}")
    ways = {
        name: sum(1 + len(step.alternatives) for step in route)
        for name, route in plant.routes.items()
    }
    sizes = [
        ("tools", sum(group.count for group in plant.groups.values()), MOST_TOOLS),
        ("operators", sum(plant.operators.values()), MOST_TOOLS),
        ("steps", sum(ways[each.route] for each in plant.products), MOST_STEPS),
    ]
    for what, count, limit in sizes:
        if count > limit:
            raise InputError(f"The factory has {count:,} {what}, and the limit is {limit:,}.")
    for group in plant.groups.values():
        _check_group(plant, group)
    sizes_by_route: dict[str, set[int]] = defaultdict(set)
    for product in plant.products:
        sizes_by_route[product.route].update(product.sizes)
    batch_groups: dict[str, Step] = {}
    setups: dict[str | None, set[str | None]] = {}
    for name, route in plant.routes.items():
        pieces = sizes_by_route[name]
        for place, step in enumerate(route):
            _check_order(route, place)
            for way in step.ways:
                _check_tool(plant, way)
            _check_alternatives(plant, route, step)
            _check_batch(step, pieces)
            _check_cap(plant, step, pieces)
            if step.batch_group is not None:
                _check_shared_batch(step, batch_groups.setdefault(step.batch_group, step))
            setups.setdefault(step.group, set()).add(step.setup)
            if len(setups[step.group]) > MOST_SETUPS:
                raise _fault(step, f"{step.group} has more setups than the limit of {MOST_SETUPS}.")
        if route and max(visits(route)) > _MOST_VISITS:
            raise _fault(
                max(route, key=lambda step: step.rework),
                f"Rework has no end: lots would do a step over {_MOST_VISITS:,} times.",
            )


def _check_group(plant: Plant, group: ToolGroup) -> None:
    if group.operators is not None and group.operators not in plant.operators:
        hint = suggestion(group.operators, plant.operators) if plant.operators else "None is given."
        raise _fault(group, f"There is no operator group {group.operators!r}. {hint}")
    if group.attended and group.operators is None:
        raise _fault(group, "An attended tool needs an operator group.")
    crew = plant.calendars.crew_of(group)
    if crew and not plant.calendars.staffed(group):
        raise _fault(
            group,
            f"{group.name} is never open while its operators are in: it works "
            f"{plant.calendars.tools[group.name]}, and they work {crew}.",
        )
    for outage in group.outages:
        if outage.gap.mean <= 0:
            raise InputError(f"{outage.where}: The time between outages must be above zero.")
    lost = sum(each.duration.mean / each.cycle for each in group.outages if each.kind != "pieces")
    if lost >= 1:
        raise _fault(group, f"{group.name} is never up: outages take {lost:.0%} of its time.")


def _check_order(route: tuple[Step, ...], place: int) -> None:
    step = route[place]
    if not 0 <= step.sample <= 1:
        raise _fault(step, f"The sampled share must be from 0% to 100%, not {step.sample:.1%}.")
    if step.rework < 0 or step.rework >= 1:
        problem = "Rework has no end" if step.rework > 0 else "Rework cannot be negative"
        raise _fault(step, f"{problem}: {step.rework:.0%} of the lots go back.")
    if not 0 <= step.scrap < 1:
        raise _fault(step, f"The scrapped share must be from 0 to under 1, not {step.scrap:g}.")
    if step.rework and step.rework_to > place:
        raise _fault(step, "Rework must go back to this step or an earlier one.")
    if step.same_tool_as is not None:
        if step.same_tool_as >= place or route[step.same_tool_as].group != step.group:
            raise _fault(
                step, "A dedicated step must follow an earlier one on the same tool group."
            )
        if step.batch:
            raise _fault(step, "A batch step cannot be dedicated to one tool.")


def _check_tool(plant: Plant, step: Step) -> None:
    if step.group is None:
        return
    if step.group not in plant.groups:
        hint = suggestion(step.group, plant.groups)
        raise _fault(step, f"There is no tool group {step.group!r}. {hint}")
    group = plant.groups[step.group]
    if not group.count:
        raise _fault(step, f"The tool group {step.group!r} has no tools.")
    known = [each.after for each in group.changeovers]
    if step.setup is not None and step.setup_time is None and step.setup not in known:
        hint = suggestion(step.setup, dict.fromkeys(known)) if known else ""
        raise _fault(step, f"{step.group} has no time for the setup {step.setup!r}. {hint}".strip())


def _check_alternatives(plant: Plant, route: tuple[Step, ...], step: Step) -> None:
    if step.same_tool_as is not None and (
        step.alternatives or route[step.same_tool_as].alternatives
    ):
        raise _fault(step, "A step with alternative tools cannot be dedicated to one tool.")
    if not step.alternatives:
        return
    names = [str(way.group) for way in step.ways]
    if len(set(names)) < len(names):
        raise _fault(step, f"The step names {max(names, key=names.count)!r} twice.")
    if len({plant.groups[name].dispatch for name in names}) > 1:
        raise _fault(step, f"{', '.join(names)} share a queue, so they need one dispatch rule.")


def _check_shared_batch(step: Step, first: Step) -> None:
    def run(each: Step) -> tuple[object, ...]:
        return each.group, each.alternatives, each.time, each.batch, each.setup, each.lot_setup

    if step.batch is None:
        raise _fault(step, "A step with a batch_group needs a batch.")
    if run(step) != run(first):
        raise _fault(
            step,
            f"The steps of the batch group {step.batch_group!r} run together, so they need the "
            f"same tool, time, batch and setup. This one differs from {first.where}.",
        )


def _check_cap(plant: Plant, step: Step, lot_sizes: set[int]) -> None:
    if (
        plant.wip_cap
        and step.batch
        and lot_sizes
        and plant.wip_cap * min(lot_sizes) < step.batch[0]
    ):
        raise _fault(
            step,
            f"A batch needs {step.batch[0]} pieces, which {plant.wip_cap} lots may not hold. "
            "Raise the cap on the work in process.",
        )


def _check_batch(step: Step, lot_sizes: set[int]) -> None:
    if step.batch is None or not lot_sizes:
        return
    fewest, most = step.batch
    if step.per_piece or step.group is None:
        raise _fault(step, "A batch step needs a tool, and one time for the whole batch.")
    if most > LARGEST_BATCH * min(lot_sizes):
        raise _fault(step, f"A batch holds more than the limit of {LARGEST_BATCH:,} lots.")
    if fewest > most or max(lot_sizes) > most or all(most // n * n < fewest for n in lot_sizes):
        sizes = " or ".join(map(str, sorted(lot_sizes)))
        raise _fault(
            step, f"A batch of {fewest} to {most} pieces can never form from lots of {sizes}."
        )


def _fault(part: Step | ToolGroup | Product, problem: str) -> InputError:
    return InputError(f"{part.where}: {problem}")
