"""Products and their routes."""

from dataclasses import replace

from cttH.simulators.factory.model import Product, Step
from cttH.simulators.factory.smt2020.sheets import Folder, Row


def read_products(folder: Folder) -> tuple[list[Product], dict[str, list[Row]]]:
    """Each release stream is a product. Also the rows of each route."""
    parts, routes = {}, {}
    for row in folder.sheet("part.txt", "PART", "ROUTEFILE", "ROUTE"):
        row.sheet.describes_only("PARTGRP", "PARTFAM")
        name = parts[row.name("PART")] = row.name("ROUTE")
        sheet = folder.sheet(row.name("ROUTEFILE"), "ROUTE", "STEP", "STNFAM", "PTIME", "PTPER")
        routes[name] = [step for step in sheet if step.name("ROUTE") == name]
        if not routes[name]:
            raise row.fault(f"{row.name('ROUTEFILE')} has no steps of the route {name!r}.")

    products: dict[str, Product] = {}
    rows = list(folder.sheet("order.txt", "LOT", "PART", "PIECES", "REPEAT", "RUNITS"))
    allowances = rows[0].sheet.days_between("START", "DUE") if rows else []
    for row, due in zip(rows, allowances, strict=True):
        if (name := row.name("LOT")) in products:
            raise row.fault(f"The release stream {name!r} is listed twice.")
        products[name] = replace(_product(row, parts), due=due)
        if row.text("START") != rows[0].text("START"):
            folder.note("a later START of a release stream")
    return list(products.values()), routes


def _product(row: Row, parts: dict[str, str]) -> Product:
    row.sheet.describes_only("ORDER")
    row.expect("HOTLOT", "no")
    if row.text("RPT#"):
        row.sheet.folder.note("the end of a release stream after RPT# lots")
    if not (interval := row.days("REPEAT", "RUNITS")):
        raise row.fault("REPEAT must be above zero.")
    at_once = row.count("LOTSPERRPT", 1, least=1)
    kinds = {"constant": False, "exponential": True}
    return Product(
        row.name("LOT"),
        row.choice("PART", parts, "part"),
        at_once / interval,
        pieces=row.count("PIECES", least=1),
        priority=row.count("PRIOR", 0),
        poisson=bool(row.text("RDIST")) and row.choice("RDIST", kinds, "release pattern"),
        lots_at_once=at_once,
        where=row.where,
    )


def read_route(rows: list[Row], delays: dict[str, str]) -> tuple[Step, ...]:
    """`delays` holds the location of each tool group that stands for pure waiting."""
    places: dict[str, int] = {}
    for place, row in enumerate(rows):
        if places.setdefault(_label(row, "STEP"), place) != place:
            raise row.fault(f"Step {row.name('STEP')} is listed twice.")

    def place_of(row: Row, header: str) -> int:
        if _label(row, header) not in places:
            raise row.fault(f"{header} is {row.name(header)}, and the route has no such step.")
        return places[_label(row, header)]

    steps = [_step(row, delays) for row in rows]
    for place, row in enumerate(rows):
        target, later = row.text("RWKSTEP"), row.text("FORSTEP")
        if steps[place].rework or target:
            steps[place] = replace(steps[place], rework_to=place_of(row, "RWKSTEP"))
        if (row.text("SVESTN") or "").lower() == "yes" and later:
            dedicated = place_of(row, "FORSTEP")
            steps[dedicated] = replace(steps[dedicated], same_tool_as=place)
        elif later or (row.text("SVESTN") or "no").lower() != "no":
            row.sheet.folder.note("SVESTN or FORSTEP without the other")
    return tuple(steps)


def _label(row: Row, header: str) -> str:
    return row.name(header).removesuffix(".0").removesuffix(",0")


def _step(row: Row, delays: dict[str, str]) -> Step:
    row.expect("WHEN", "need")
    row.expect("RWKTYPE", "lot")
    row.sheet.describes_only("STEP_CQT", "CQTUNITS")
    if row.text("CQT"):
        row.sheet.folder.note("queue-time limits, CQT")
    per = row.choice(
        "PTPER", {name: name for name in ("per_lot", "per_piece", "per_batch")}, "basis"
    )
    by_piece = row.days("PartInterval", "PartIntUnits")
    by_lot = row.days("BatchInterval", "BatchIntUnits")
    if (by_lot if per == "per_piece" else by_piece) is not None:
        row.sheet.folder.note(f"an interval that does not fit {per}")
    batch = (row.count("BATCHMN", 1), row.count("BATCHMX", 0))
    if per != "per_batch" and batch[1]:
        row.sheet.folder.note(f"batch sizes on a step that is {per}")
    group, sampled = row.name("STNFAM"), row.number("StepPercent")
    return Step(
        None if group in delays else group,
        row.time("PDIST", "PTIME", "PTUNITS"),
        per_piece=per == "per_piece",
        interval=by_piece if per == "per_piece" else by_lot,
        batch=batch if per == "per_batch" else None,
        setup=row.text("SETUP"),
        setup_time=row.days("STIME", "STUNITS"),
        sample=1.0 if sampled is None else sampled / 100,
        rework=(row.number("REWORK") or 0.0) / 100,
        location=delays.get(group, ""),
        where=row.where,
    )
