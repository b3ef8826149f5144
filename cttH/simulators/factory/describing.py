"""What a factory's simulation assumes, in sentences for the planner who reads its results."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from cttH.simulators.factory.model import Plant, Step, ToolGroup
from cttH.simulators.rules import FCFS
from cttH.summaries.summary import MOST_PRODUCTS

_MOST_NAMES = 3
_POOL = "Other parts"
_TAKES_FIRST = {
    FCFS: "the lot that has waited longest",
    "fifo": "the lot that has waited longest",
    "lifo": "the lot that came last",
    "random": "a lot at random",
    "spt": "the lot with the shortest step",
    "edd": "the lot that is due first",
    "critical-ratio": "the lot with the lowest critical ratio",
}
_REMEDY = (
    'If orders come at random, write release = "poisson" at the top of the factory file. If times '
    "vary, give them a distribution."
)
NOTHING_RANDOM = (
    "Nothing in this factory is random: lots are released at even intervals and all times are "
    "exact. Every run is therefore the same, and its queues depend on how the releases happen to "
    f"line up, so there are no percentiles to estimate. {_REMEDY}"
)


def description(plant: Plant) -> list[str]:
    """The defaults that a shop's planner would not expect are named only where they matter."""
    return [
        _releases(plant),
        *_cap(plant),
        _dispatch(plant),
        *_setups_first(plant),
        *_separate_batches(plant),
        _times(plant),
        *_one_draw_for_all_pieces(plant),
    ]


def warnings(plant: Plant) -> list[str]:
    if any(product.poisson for product, _ in plant.mix) or _times_vary(plant):
        return []
    nothing = "" if is_random(plant) else ", so nothing in this factory is random"
    return [
        f"Lots are released at even intervals and process times are exact{nothing}. Queues hardly "
        f"form that way, and a real shop's lead times can be several times as long. {_REMEDY}"
    ]


def is_random(plant: Plant) -> bool:
    """Whether two seeds can give two different runs."""
    groups, products = _groups(plant), [product for product, _ in plant.mix]
    rules = {group.dispatch for group in groups}
    outages = [outage for group in groups for outage in group.outages]
    times = [time for each in outages for time in (each.gap, each.duration, each.first) if time]
    return (
        _times_vary(plant)
        or any(each.poisson or each.lot_sizes for each in products)
        or any(0 < step.sample < 1 or step.rework or step.scrap for step in _steps(plant))
        or any(time.cv for time in [*times, *plant.transport.values()])
        or "random" in rules
        or (bool(rules & {"edd", "critical-ratio"}) and any(each.due is None for each in products))
    )


def pooled(plant: Plant) -> dict[str, str]:
    """The products with the fewest lots, each with the one name that they share in results."""
    if len(mix := plant.mix) <= MOST_PRODUCTS:
        return {}
    names = [product.name for product, _ in sorted(mix, key=lambda each: -each[1])]
    pool = _POOL
    while pool in names:
        pool += "+"
    return dict.fromkeys(names[MOST_PRODUCTS - 1 :], pool)


def pooling(plant: Plant) -> Iterator[str]:
    if pools := pooled(plant):
        share = sum(share for product, share in plant.mix if product.name in pools)
        yield (
            f"A study takes at most {MOST_PRODUCTS} products, so the {len(pools):,} with the "
            f"fewest lots, {share:.1%} of all lots, are reported together as "
            f"{next(iter(pools.values()))!r}. Each is still simulated with its own route."
        )


def _releases(plant: Plant) -> str:
    even = [product.name for product, _ in plant.mix if not product.poisson]
    hours = ", in their release hours" if plant.calendars.releases else ""
    if not even:
        return f"Lots are released at random, as a Poisson stream{hours}."
    if len(even) == len(plant.mix):
        return f"Each product's lots are released at even intervals{hours}."
    return f"Lots of {_listed(even)} are released at even intervals, and others at random{hours}."


def _cap(plant: Plant) -> Iterator[str]:
    if plant.wip_cap:
        yield (
            f"At most {plant.wip_cap:,} lots are inside at once. Other orders wait outside, and "
            "that wait is part of their lead time."
        )


def _dispatch(plant: Plant) -> str:
    names = defaultdict(list)
    for group in _groups(plant):
        names[group.dispatch].append(group.name)
    if not names:
        return "No lot waits for a machine."
    usual, *others = sorted(names, key=lambda rule: -len(names[rule]))
    text = f"A free machine takes {_TAKES_FIRST[usual]} ({usual})"
    text += "".join(f"; at {_listed(names[rule])} the rule is {rule}" for rule in others)
    if len({product.priority for product, _ in plant.mix}) > 1:
        text += ". Lots of a higher priority go before all others"
    return f"{text}."


def _setups_first(plant: Plant) -> Iterator[str]:
    setups = defaultdict(set)
    for step in _steps(plant):
        if step.group and step.setup and plant.groups[step.group].dispatch != FCFS:
            setups[step.group].add(step.setup)
    if names := [name for name, each in setups.items() if len(each) > 1]:
        yield (
            f"At {_listed(names)}, lots that need no change of setup go first, which saves setups. "
            f'For plain first come, first served, write dispatch = "{FCFS}".'
        )


def _separate_batches(plant: Plant) -> Iterator[str]:
    # The steps that name no batch group keep to their own route.
    routes, batches = defaultdict(set), defaultdict(set)
    for route in _routes(plant):
        for step in (way for each in plant.routes[route] for way in each.ways if way.batch):
            routes[str(step.group)].add(route)
            batches[str(step.group)].add(None if step.batch_group else route)
    if names := [name for name in routes if len(routes[name]) > 1 and batches[name] != {None}]:
        yield (
            f"At {_listed(names)}, a batch never mixes routes, so a rare product waits long for "
            "its batch to fill. Steps with the same batch_group in a factory file share batches."
        )


def _times(plant: Plant) -> str:
    varied = [bool(step.time.cv) for step in _steps(plant)]
    if all(varied):
        text = "Process times vary from lot to lot"
    elif any(varied):
        text = "Process times vary at some steps, and are exact at the others"
    else:
        text = "Process times are exact" + ", but setup times vary" * _times_vary(plant)
    kinds = {outage.kind for group in _groups(plant) for outage in group.outages}
    stops = ["break down"] * ("breakdown" in kinds)
    stops += ["stop for maintenance"] * bool(kinds - {"breakdown"})
    return f"{text}. Machines {' and '.join(stops) or 'never break down'}."


def _one_draw_for_all_pieces(plant: Plant) -> Iterator[str]:
    routes = dict.fromkeys(each.route for each, _ in plant.mix if each.mean_pieces > 1)
    names = [
        way.group or "a delay"
        for route in routes
        for step in plant.routes[route]
        for way in step.ways
        if way.per_piece and way.time.cv and not way.each_piece and way.interval is None
    ]
    if names:
        yield (
            f"At {_listed(names)}, one random time is multiplied by all the pieces of a lot, so a "
            'lot varies as much as a piece. For a draw for each, write per = "each piece" in a '
            "factory file."
        )


def _times_vary(plant: Plant) -> bool:
    return any(step.time.cv or (step.lot_setup and step.lot_setup.cv) for step in _steps(plant))


def _routes(plant: Plant) -> list[str]:
    return list(dict.fromkeys(product.route for product, _ in plant.mix))


def _steps(plant: Plant) -> Iterator[Step]:
    """Those of the products that are released, as each tool group does them."""
    return (way for route in _routes(plant) for step in plant.routes[route] for way in step.ways)


def _groups(plant: Plant) -> list[ToolGroup]:
    used = {step.group for step in _steps(plant)}
    return [group for name, group in plant.groups.items() if name in used]


def _listed(names: Iterable[str]) -> str:
    *first, last = distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMES + 1:
        first, last = distinct[:_MOST_NAMES], f"{len(distinct) - _MOST_NAMES} others"
    return f"{', '.join(first)} and {last}" if first else last
