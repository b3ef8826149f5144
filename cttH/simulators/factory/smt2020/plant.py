"""Tools, their calendars and setups, and the data set as a whole."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from cttH.simulators.factory.model import Changeover, Outage, Plant, ToolGroup
from cttH.simulators.factory.smt2020.routes import read_products, read_route
from cttH.simulators.factory.smt2020.sheets import Folder, Row

_RANKS = {
    "rank_fifo": "fifo",
    "rank_lifo": "lifo",
    "rank_random": "random",
    "rank_spt": "spt",
    "rank_edd": "edd",
    "rank_cr": "critical-ratio",
}


def read_smt2020(path: Path) -> Plant:
    folder = Folder(path)
    products, route_rows = read_products(folder)
    changeovers = tuple(
        Changeover(row.text("CURSETUP"), row.name("NEWSETUP"), row.days("STIME", "STUNITS") or 0.0)
        for row in folder.sheet("setup.txt", "NEWSETUP", "STIME", optional=True)
    )
    min_runs = _min_runs(folder)
    groups: dict[str, ToolGroup] = {}
    for row, ranks in _with_ranks(folder.sheet("tool.txt.1l", "STNFAM", "STNQTY")):
        if (name := row.name("STNFAM")) in groups:
            raise row.fault(f"The tool group {name!r} is listed twice.")
        groups[name] = replace(_group(row, ranks, min_runs), changeovers=changeovers)
    _attach_outages(folder, groups)
    delays = {name: each.location for name, each in groups.items() if _is_delay(each)}
    routes = {name: read_route(rows, delays) for name, rows in route_rows.items()}
    transport = {
        (row.name("FROMLOC"), row.name("TOLOC")): row.time("DDIST", "DTIME", "DUNITS")
        for row in folder.sheet("fromto.txt", "FROMLOC", "TOLOC", "DTIME", optional=True)
    }
    tools = {name: group for name, group in groups.items() if name not in delays}
    return Plant(
        tools, routes, tuple(products), {}, transport, "days", tuple(folder.not_modelled())
    )


def _with_ranks(rows: Iterable[Row]) -> list[tuple[Row, list[str]]]:
    """Further ranks follow a semicolon, or stand on rows of their own with no STNFAM."""
    found: list[tuple[Row, list[str]]] = []
    for row in rows:
        if row.text("STNFAM") or row.text("STNQTY") or not found:
            found.append((row, []))
        elif not row.text("FWLRANK"):
            row.sheet.folder.note("a row of tools with neither STNFAM nor FWLRANK")
        found[-1][1].extend(filter(None, map(str.strip, (row.text("FWLRANK") or "").split(";"))))
    return found


def _is_delay(group: ToolGroup) -> bool:
    return group.name.lower().startswith("delay") and not (
        group.outages or group.load or group.unload
    )


def _min_runs(folder: Folder) -> dict[str, list[tuple[str, int]]]:
    found: dict[str, list[tuple[str, int]]] = {}
    name = ""
    for row in folder.sheet("setupgrp.txt", "SETUPGRP", "SETUP", "MINRUN", optional=True):
        name = row.text("SETUPGRP") or name  # a name holds until the next
        found.setdefault(name, []).append((row.name("SETUP"), row.count("MINRUN", 0)))
    return found


def _group(row: Row, ranks: list[str], min_runs: dict[str, list[tuple[str, int]]]) -> ToolGroup:
    row.sheet.describes_only("STN")
    row.expect("RULE", "rule_HotLotFIRST", "rule_LSSU")
    row.expect("WAKERESRANK", "wake_LeastSetupTime")
    row.expect("BATCHCRITF", "crit_sameroutestep")
    row.expect("BATCHPER", "piece")
    row.expect("PRERULERWL", "no")
    written, ranks = ";".join(ranks), [each.lower() for each in ranks]
    if ranks and (ranks[:-1] != ["rank_hp", "rank_rsetup"] or ranks[-1] not in _RANKS):
        row.sheet.folder.note(f"FWLRANK = {written}")
    if (places := row.count("STNCAP", 1)) > 2:
        row.expect("STNCAP")
    runs = row.choice("SETUPGRP", min_runs, "setup group") if row.text("SETUPGRP") else []
    return ToolGroup(
        row.name("STNFAM"),
        row.count("STNQTY"),
        dispatch=next((_RANKS[each] for each in ranks if each in _RANKS), "fifo"),
        area=row.text("STNGRP") or "",
        location=row.text("STNFAMLOC") or "",
        load=row.days("LTIME", "LTUNITS") or 0.0,
        unload=row.days("ULTIME", "ULTUNITS") or 0.0,
        cascading=places > 1,
        min_runs=tuple(runs),
        where=row.where,
    )


def _calendars(folder: Folder) -> dict[str, dict[str, Outage]]:
    breakdowns, maintenance = {}, {}
    for row in folder.sheet("downcal.txt", "DOWNCALNAME", "MTTF", "MTTR", optional=True):
        breakdowns[row.name("DOWNCALNAME")] = Outage(
            row.choice("DOWNCALTYPE", {"mttf_by_cal": "breakdown"}, "kind of breakdown"),
            row.time("MTTFDIST", "MTTF", "MTTFUNITS"),
            row.time("MTTRDIST", "MTTR", "MTTRUNITS"),
            where=row.where,
        )
    kinds = {"mtbpm_by_cal": "calendar", "mtbpm_by_pieces": "pieces"}
    for row in folder.sheet("pmcal.txt", "PMCALNAME", "MTBPM", "MTTR", optional=True):
        row.sheet.describes_only("MTBPMUNITS")
        kind = row.choice("PMCALTYPE", kinds, "kind of maintenance")
        maintenance[row.name("PMCALNAME")] = Outage(
            kind,
            row.time(None, "MTBPM", None if kind == "pieces" else "MTBPMUNITS"),
            row.time("MTTRDIST", "MTTR", "MTTRUNITS"),
            where=row.where,
        )
    return {"down": breakdowns, "pm": maintenance}


def _attach_outages(folder: Folder, groups: dict[str, ToolGroup]) -> None:
    calendars = _calendars(folder)
    members: dict[str, dict[str, list[str]]] = {"stnfam": {}, "stngrp": {}}
    for name, group in groups.items():
        members["stnfam"][name] = [name]
        members["stngrp"].setdefault(group.area, []).append(name)
    rows = folder.sheet("attach.txt", "CALNAME", "RESNAME", optional=not any(calendars.values()))
    for row in rows:
        row.sheet.describes_only("FOADIST", "FOAUNITS")
        outage = row.choice(
            "CALNAME", row.choice("CALTYPE", calendars, "kind of calendar"), "calendar"
        )
        if row.number("FOA") is not None:
            units = None if outage.kind == "pieces" else "FOAUNITS"
            outage = replace(outage, first=row.time("FOADIST", "FOA", units))
            if outage.kind != "breakdown":
                folder.note("one FOA for a whole group: its tools take turns, the last at FOA")
        named = row.choice("RESTYPE", members, "kind of resource")
        for name in row.choice("RESNAME", named, "tool group or area"):
            groups[name] = replace(groups[name], outages=(*groups[name].outages, outage))
