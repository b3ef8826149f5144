"""One shop, as several ERP systems and planners write it."""

import csv
import random
from datetime import time

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from cttH import Factory

# Each row has the part, the operation and its name, minutes of setup and of run, and machines.
OPERATIONS = [
    ("A-10", 10, "Cut", 10, 0.6, ["SAW"]),
    ("A-10", 20, "Mill", 40, 3, ["VMC 1", "VMC 2"]),
    ("A-10", 100, "Deburr", 0, 1, ["DEBURR"]),
    ("A-20", 10, "Cut", 10, 1.5, ["SAW"]),
    ("A-20", 20, "Mill", 55, 7, ["VMC 2", "VMC 3"]),
    ("A-20", 30, "Drill", 25, 2, ["VMC 1", "VMC 2", "VMC 3"]),
    ("B-05", 10, "Mill", 70, 1.1, ["VMC 3"]),
    ("B-05", 20, "Deburr", 5, 0.7, ["DEBURR"]),
]
WAYS = [(*operation, machine) for *operation, machines in OPERATIONS for machine in machines]
DEMAND = [("A-10", 50, 15000), ("A-20", 20, 6000), ("B-05", 120, 18000)]
MACHINES = ["DEBURR", "SAW", "VMC 1", "VMC 2", "VMC 3"]


def table(headers, rows):
    return [headers.split("|"), *map(list, rows)]


def plain():
    return {
        "routing": table(
            "PartNumber|OperationSeq|OperationName|SetupTime_Min|CycleTime_Min|EligibleMachines",
            [(*each[:3], each[3] or None, each[4], ",".join(each[5])) for each in OPERATIONS],
        ),
        "demand": table("PartNumber|BatchSize|Pieces per year", DEMAND),
    }


def sap():
    return {
        "PLPO": table(
            "MATNR|WERKS|PLNAL|VORNR|ARBPL|STEUS|LTXA1|BMSCH|MEINH|VGW01|VGE01|VGW02|VGE02|VGW03"
            "|VGE03|ZWNOR|ZEIWN",
            [
                (
                    *(p, 1000, 1, f"{n:04}", m, "PP01", name, 100, "ST"),
                    *(setup, "MIN", run * 100 / 60, "H", 5, "MIN", 8, "H"),
                )
                for p, n, name, setup, run, m in WAYS
            ],
        ),
        "Bedarf": table("MATNR|BSTFE|Jahresbedarf", DEMAND),
        "CRHD": table("ARBPL|AZNOR|NGRAD", [(each, 1, 100) for each in MACHINES]),
    }


def sap_screen():
    return {
        "CA03": table(
            "Material|Sequence|Operation|Work center|Base Quantity|Un|Setup|Unit|Machine|Unit",
            [(p, 0, n, m, 10, "PC", s * 60, "S", r * 10, "MIN") for p, n, _, s, r, m in WAYS],
        ),
        "Requirements": table("Material|Lot size|Annual requirement", DEMAND),
    }


def sap_german():
    return {
        "Arbeitsplan": table(
            "Materialnummer|Vorgang|Arbeitsplatz|Basismenge|Rüstzeit|Einheit|Maschinenzeit|Einheit",
            [(p, n, m, 1, s / 60, "STD", r, "MIN") for p, n, _, s, r, m in WAYS],
        ),
        "Bedarf": table("Materialnummer|Losgröße|Menge pro Jahr", DEMAND),
    }


def business_central():
    return {
        "Routing Lines": table(
            "Routing No.|Operation No.|Type|No.|Description|Setup Time|Run Time|Wait Time|Move Time"
            "|Setup Time Unit of Meas. Code|Run Time Unit of Meas. Code|Lot Size"
            "|Concurrent Capacities",
            [
                (f"R{p}", n, "Work Center", m, name, s / 60, 2 * r, 0, 0, "HOURS", "MINUTES", 2, 1)
                for p, n, name, s, r, m in WAYS
            ],
        ),
        "Work Centers": table(
            "No.|Name|Unit of Measure Code|Capacity|Efficiency|Direct Unit Cost",
            [(each, f"The {each}", "MINUTES", 1, 100, 1.2) for each in MACHINES],
        ),
        "Items": table("No.|Routing No.|Lot Size", [(p, f"R{p}", lot) for p, lot, _ in DEMAND]),
        "Forecast": table(
            "Item No.|Forecast Quantity|Period", [(p, q / 12, "Month") for p, _, q in DEMAND]
        ),
    }


def epicor():
    def standard(row, minutes):
        ways = [(minutes / 0.6, "HP", "C"), (minutes, "MP", "E"), (60 / minutes, "PH", "E")]
        return [*ways, (1 / minutes, "PM", "E"), (180 / minutes, "OH", "E")][row % 5]

    return {
        "PartOpr": table(
            "Company|PartNum|RevisionNum|OprSeq|OpCode|ResourceGrpID|EstSetHours|ProdStandard"
            "|StdFormat|StdBasis|OpsPerPart|SubContract",
            [
                ("EPIC", p, "A", n, name, m, s / 60, *standard(row, r), 3, "FALSE")
                for row, (p, n, name, s, r, m) in enumerate(WAYS)
            ],
        ),
        "Part": table("PartNum|MfgLotSize|EAU", DEMAND),
    }


def odoo():
    rows, last = [], None
    for part, _, name, setup, run, machines in OPERATIONS:
        product = (f"[{part}] Bracket", 1) if part != last else (None, None)
        rows.append((*product, name, ",".join(machines), run, setup, 100))
        last = part
    return {
        "mrp_bom": table(
            "Product|Quantity|Operations/Operation|Operations/Work Center"
            "|Operations/Manual Duration|Operations/Setup (min)|Operations/Sequence",
            rows,
        ),
        "mrp_workcenter": table(
            "Work Center|Code|Time Efficiency|Capacity|OEE Target|Setup Time|Cost per hour",
            [(each, f"W{n}", 100, 1, 90, 0, 40) for n, each in enumerate(MACHINES)],
        ),
        "demand": table(
            "Product|Batch size|Yearly quantity", [(f"[{p}] Bracket", *r) for p, *r in DEMAND]
        ),
    }


def frepple():
    def clock(minutes):
        return "{:02}:{:02}:{:02}".format(*divmod(int(minutes), 60), round(minutes * 60) % 60)

    return {
        "operation": table(
            "name|item|type|owner|priority|duration|duration_per|sizeminimum|sizemaximum",
            [(f"Make {p}", p, "routing", None, None, None, None, lot, lot) for p, lot, _ in DEMAND]
            + [
                (f"{name} {p}", None, "time_per", f"Make {p}", n, clock(s), clock(r), 1, None)
                for p, n, name, s, r, _ in OPERATIONS
            ],
        ),
        "operationresource": table(
            "operation|resource|quantity|name",
            [(f"{name} {p}", m, 1, "machine") for p, _, name, _, _, m in WAYS],
        ),
        "resource": table("name|maximum|location", [(each, 1, "shop") for each in MACHINES]),
        "item": table("name|description", [(p, "Bracket") for p, *_ in DEMAND]),
        "demand": table(
            "name|item|quantity|due|status",
            [
                (f"{p} {day}", p, quantity / 5, day, "open")
                for p, _, quantity in DEMAND
                for day in ("2025-01-01", "2025-03-15", "2025-05-27", "2025-08-08", "2025-10-20")
            ],
        ),
    }


def one_sheet():
    demand = {part: (lot, pieces / lot) for part, lot, pieces in DEMAND}
    return {
        "Sheet1": [
            ["Routings of the machine shop"],
            [],
            *table(
                "SKU|Op|Work Centre|S/U (hrs)|Pcs/hr|Lot qty|Lots per year",
                [
                    (p, f"OP{n}", " / ".join(m), s / 60, 60 / r, *demand[p])
                    for p, n, _, s, r, m in OPERATIONS
                ],
            ),
        ]
    }


def hundreds():
    return {
        "Tab 1": table(
            "Item|Seq|Machine|Alt machine|Alt machine 2|SETUPHRS|Hrs/100",
            [(p, n, *[*m, None, None][:3], s / 60, r / 0.6) for p, n, _, s, r, m in OPERATIONS],
        ),
        "Tab 2": table(
            "Item|Lot size|Q1|Q2|Q3|Q4|Total",
            [(p, lot, q / 2, 0, q / 4, q / 4, q) for p, lot, q in DEMAND],
        ),
    }


LAYOUTS = [plain, sap, sap_screen, sap_german, business_central, epicor, odoo, frepple]
LAYOUTS += [one_sheet, hundreds]


def folder_of(sheets, path, **dialect):
    path.mkdir()
    for name, rows in sheets.items():
        with (path / f"{name}.csv").open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, **dialect).writerows(rows)
    return path


def workbook_of(sheets, path):
    with xlsxwriter.Workbook(path, {"default_date_format": "h:mm:ss"}) as book:
        book.add_worksheet("Empty")
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return Factory.from_tables(folder_of(plain(), tmp_path_factory.mktemp("shop") / "tables"))


def test_capacity_and_demand(shop):
    assert shop.capacity == pytest.approx(0.817, abs=5e-4)
    assert shop.mix == pytest.approx({"A-10": 0.4, "A-20": 0.4, "B-05": 0.2})
    assert shop.demand == pytest.approx(750 / 8760)


@pytest.mark.parametrize(
    ("rate", "expected"), [(0.49, [7.98, 10.8, 11.4]), (0.65, [12.0, 19.5, 16.4])]
)
def test_lead_times(shop, rate, expected):
    times = shop(rate, 400_000, np.random.default_rng(1))
    found = [np.quantile(times[part], 0.95) for part, *_ in DEMAND]
    assert found == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("write", "name"), [(folder_of, "plant"), (workbook_of, "plant.xlsx")])
def test_every_layout_gives_the_same_factory(shop, layout, write, name, tmp_path):
    found = Factory.from_tables(write(layout(), tmp_path / name))
    assert found.fingerprint == shop.fingerprint
    assert found.demand == pytest.approx(shop.demand)


@pytest.mark.parametrize("layout", [plain, sap, epicor, business_central])
def test_the_order_of_rows_and_columns_changes_nothing(shop, layout, tmp_path):
    sheets = {
        name: [row[::-1] for row in (headers, *random.Random(1).sample(rows, len(rows)))]
        for name, (headers, *rows) in layout().items()
    }
    assert Factory.from_tables(folder_of(sheets, tmp_path / "a")).fingerprint == shop.fingerprint


def test_semicolons_and_decimal_commas(shop, tmp_path):
    sheets = {
        name: [[str(cell).replace(".", ",") for cell in row] for row in rows]
        for name, rows in sap_german().items()
    }
    found = Factory.from_tables(folder_of(sheets, tmp_path / "plant", delimiter=";"))
    assert found.fingerprint == shop.fingerprint


def test_a_spreadsheets_times_of_day(shop, tmp_path):
    rows = [
        (p, n, m, time(*divmod(s, 60)), time(0, *divmod(round(60 * r), 60)))
        for p, n, _, s, r, m in WAYS
    ]
    sheets = plain() | {"routing": table("Part|Op|Machine|Setup|Run", rows)}
    found = Factory.from_tables(workbook_of(sheets, tmp_path / "plant.xlsx"))
    assert found.fingerprint == shop.fingerprint


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, list])
def test_frames(shop, frame):
    headers = ["Part", "Op", "Name", "Setup (min)", "Run (min/pc)", "Machines"]
    routing = [dict(zip(headers, each, strict=True)) for each in OPERATIONS]
    if frame is list:
        routing = [each | {"Machines": "; ".join(each["Machines"])} for each in routing]
    demand = [dict(zip(["Part", "Lot size", "EAU"], each, strict=True)) for each in DEMAND]
    found = Factory.from_tables(frame(routing), demand=frame(demand))
    assert found.fingerprint == shop.fingerprint


def test_other_tables_are_named_and_a_second_demand_is_asked_about(shop, tmp_path):
    sheets = plain() | {
        "BOM": table("Part|Component|Quantity", [("A-10", "Bar", 2)]),
        "Stock": table("Part|Quantity", [("A-10", 7)]),
        "Orders": table("Part|Quantity", [("A-10", 7)]),
    }
    path = workbook_of(sheets, tmp_path / "plant.xlsx")
    with pytest.raises(ValueError, match=r"demand, Orders\. To choose one, pass demand='demand'"):
        Factory.from_tables(path)
    found = Factory.from_tables(path, demand="demand")
    assert found.fingerprint == shop.fingerprint
    assert "Tables not used: BOM, Stock, Orders." in found.reading
    assert found.not_modelled[0].startswith("assembly")


def test_a_table_in_unknown_words_is_asked_about(tmp_path):
    sheets = plain() | {"Postes": table("Poste|Nombre", [(each, 2) for each in MACHINES])}
    path = folder_of(sheets, tmp_path / "plant")
    with pytest.raises(ValueError, match="pass columns='machine=HEADER'"):
        Factory.from_tables(path)
    found = Factory.from_tables(path, columns={"machine": "Poste", "count": "Nombre"})
    assert found.capacity == pytest.approx(2 * 0.8167, abs=1e-3)


def test_frepples_resources_without_a_shared_name_are_needed_at_once(tmp_path):
    sheets = frepple()
    sheets["operationresource"] = [row[:3] for row in sheets["operationresource"]]
    with pytest.raises(ValueError, match="row 4: 'Mill A-10' needs VMC 1 and VMC 2 at once"):
        Factory.from_tables(folder_of(sheets, tmp_path / "plant"))
