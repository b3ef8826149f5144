"""frePPLe keeps a routing in several tables, which are joined here into one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from cttH.common.errors import InputError
from cttH.simulators.factory.erp.headers import exact_key
from cttH.tables.table import Table

_SIZES = ("sizemultiple", "sizeminimum", "sizemaximum")
_TIMES = ("duration", "durationper", "durationperunit", "posttime", "postoperationtime")


def joined(tables: Sequence[Table]) -> list[Table]:
    """The same tables, with one routing in place of operations and their resources."""
    operations = [each for each in tables if _has(each, "name") and _has(each, *_TIMES[:3])]
    others = [each for each in tables if not _has(each, *_TIMES, "item", "part")]
    loads = [each for each in others if _has(each, "operation") and _has(each, "resource")]
    if len(operations) != 1 or len(loads) != 1 or _has(operations[0], "resource"):
        return list(tables)
    steps = [each for each in others if _has(each, "operation") and _has(each, "suboperation")]
    parts = [operations[0], loads[0], *steps[:1]]
    rest = [each for each in tables if not any(each is part for part in parts)]
    return [_routing(*parts), *rest]


def _has(table: Table, *keys: str) -> bool:
    return any(_key(name) in keys for name in table.cells.columns)


def _key(header: str) -> str:
    return exact_key(header).removesuffix("id")


def _cells(table: Table, key: str) -> list[str | None]:
    for name in table.cells.columns:
        if _key(name) == key:
            table.refuse_errors([name])
            return table.text(name).to_list()
    return [None] * table.cells.height


def _routing(operations: Table, loads: Table, steps: Table | None = None) -> Table:
    names, items, types = (_cells(operations, key) for key in ("name", "item", "type"))
    places = {name: row for row, name in enumerate(names)}
    owners, order = _cells(operations, "owner"), _cells(operations, "priority")
    if steps is not None:
        listed = (_cells(steps, key) for key in ("operation", "suboperation", "priority"))
        for owner, name, priority in zip(*listed, strict=True):
            if name in places:
                owners[places[name]], order[places[name]] = owner, priority
    resources = _resources(loads, places)
    routings = set(filter(None, owners))
    rows, tops = [], []
    made_by: dict[str | None, int] = {}
    for row, name in enumerate(names):
        where = f"{operations.source}, row {operations.rows[row]}"
        top = places.get(owners[row]) if owners[row] else row
        if top is None:
            raise InputError(f"{where}: The owner {owners[row]!r} is not an operation.")
        if (types[row] or "").endswith(("alternate", "split")) or (top != row and owners[top]):
            raise InputError(
                f"{where}: {name!r} is an alternate, split or nested operation, which cannot be "
                "read. Keep one routing for each item, with alternate resources."
            )
        if made_by.setdefault(items[top] or names[top], top) != top:
            raise InputError(
                f"{where}: {items[top]} is made by two operations. Make them the steps of one "
                "routing, or delete one."
            )
        if name not in routings:
            rows.append(row)
            tops.append(top)
    table = operations.part(rows)
    sizes = [[each[top] for top in tops] for each in (_cells(operations, key) for key in _SIZES)]
    least = [
        minimum if step in (None, "0", "1") else step
        for step, minimum in zip(*sizes[:2], strict=True)
    ]
    limits = list(zip(sizes[2], least, strict=True))
    added: dict[str, list[str | None]] = {
        "item": [items[top] or names[top] for top in tops],
        "priority": [order[row] or "1" for row in rows],
        "resource": [resources.get(names[row]) for row in rows],
        "subcontracted": [None if names[row] in resources else "yes" for row in rows],
        "minimum lot size": least,
        "lot size": [most if most == size else None for most, size in limits],
        "maximum lot size": [None if most == size else most for most, size in limits],
    }
    replaced = {*added, *_SIZES, "owner"}
    kept = table.cells.drop(name for name in table.cells.columns if _key(name) in replaced)
    kept = kept.rename({name: "operation name" for name in kept.columns if _key(name) == "name"})
    if not _has(table, *_TIMES[1:3]):
        added["duration per"] = [None] * len(rows)
    cells = kept.with_columns(pl.Series(key, each, dtype=pl.String) for key, each in added.items())
    note = f"Each operation's resources are those of {loads.source}, and its item its owner's."
    return replace(table, cells=cells, notes=[*table.notes, *loads.notes, note])


def _resources(loads: Table, operations: dict[str | None, int]) -> dict[str | None, str]:
    """Each operation's, as a list of alternatives."""
    found: dict[str | None, list[str]] = defaultdict(list)
    groups: dict[str | None, str | None] = {}
    columns = (_cells(loads, key) for key in ("operation", "resource", "name", "quantity"))
    for row, (operation, resource, group, quantity) in enumerate(zip(*columns, strict=True)):
        where = f"{loads.source}, row {loads.rows[row]}"
        if operation not in operations or resource is None:
            raise InputError(f"{where}: It needs a known operation and a resource.")
        if quantity and not re.fullmatch(r"1([.,]0*)?", quantity):
            raise InputError(f"{where}: An operation holds one machine, and not {quantity}.")
        if found[operation] and (group is None or group != groups[operation]):
            raise InputError(
                f"{where}: {operation!r} needs {found[operation][0]} and {resource} at once, which "
                "cannot be simulated. If they are alternatives, give their rows the same text in "
                "a column 'name'. Otherwise keep the row of the machine."
            )
        groups[operation] = group
        found[operation].append(resource)
    return {operation: ", ".join(names) for operation, names in found.items()}
