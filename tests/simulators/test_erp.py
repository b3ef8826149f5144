"""What a planner's columns mean, and the questions where they could mean two things."""

import re
import time

import pytest

from cttH import Factory
from cttH.common.errors import InputError
from cttH.simulators.factory.erp import is_tables

ROUTING = "Part,Op,Machine,Setup (min),Run (min)\nA,10,Saw,30,3\nB,10,Saw,30,3"
DEMAND = "Part,Lot size,Qty per week\nA,10,840"


@pytest.fixture
def read(tmp_path):
    def read(routing=ROUTING, demand=DEMAND, centres=None, **options):
        paths = []
        for name, text in {"routing": routing, "demand": demand, "centres": centres}.items():
            paths.append(text and tmp_path / f"{name}.csv")
            if text:
                paths[-1].write_text(text, encoding="utf-8")
        return Factory.from_tables(*paths, **options)

    return read


def one_operation(headers, cells):
    return f"Part,Op,Machine,{headers}\nA,10,Saw,{cells}"


def said(shop, text):
    return any(text in sentence for sentence in shop.reading)


@pytest.mark.parametrize(
    ("headers", "cells", "options"),
    [
        ("Run (min/pc)", "6", {}),
        ("Cycle time [s]", "360", {}),
        ("RUN_HRS_PER_1000", "100", {}),
        ("Std hours per 100 pcs", "10", {}),
        ("Parts per hour", "10", {}),
        ("UPH", "10", {}),
        ("UPH", "１０", {}),
        ("Run rate,UoM", "10,pcs/hr", {}),
        ("Run rate", "10", {"columns": "rate=Run rate"}),
        ("Run time", "6", {"data_unit": "minutes"}),
        ("Run time", "6 min", {}),
        ("Run time", "0:06:00", {}),
        ("Run time (mm:ss)", "6:00", {}),
        ("Run (hrs)", "0:06", {}),
        ("Hours per lot", "1", {}),
        ("Batch time (min)", "60", {}),
        ("Duration (h)", "1", {"per": "lot"}),
        ("Duration (h)", "0.1", {"per": "piece"}),
        ("Time (h),Per", "1,lot", {}),
        ("Run (h),Unit", "1,per lot", {}),
        ("Time,Unit,Basis", "10,hr,per 100", {}),
        ("Run (min/pc),Run (min/lot)", "3,30", {}),
        ("Setup (min),Teardown (min),Run (min)", "20,10,3", {}),
        ("Machine hours,Labor hours", "0,0.1", {}),
        ("Machine hours,Labor hours", "0.1,0.5", {}),
        ("Run (min),Pcs/hr", "6,10", {}),
        ("Run (min),Queue (days),Rate ($/hr)", "6,3,80", {}),
        (
            "Run (min),Load (min)",
            "5,1",
            {"columns": {"run": ["Run (min)", "Load (min)"]}, "per": "piece"},
        ),
        ("Run (min),Load (min)", "6,1", {"columns": "unused=*"}),
        ("ProdStandard,StdFormat,OprSeq", "1,HR,10", {}),
        ("Run (min),No. of machines", "12,2", {}),
    ],
)
def test_a_lot_of_ten_takes_an_hour(read, headers, cells, options):
    assert read(one_operation(headers, cells), **options).capacity == pytest.approx(1)


@pytest.mark.parametrize(
    ("headers", "cells", "question"),
    [
        ("Run time", "6", "row 2: Run time '6' has no unit of time.*pass data_unit='minutes'"),
        ("Setup,Run,Unit", "1,10,pcs/hr", "Setup '1' has no unit"),
        ("Run time", "6:00", "hours:minutes or minutes:seconds"),
        ("Duration (h)", "1", "for a piece or for a whole lot.*pass per='piece' or 'lot'"),
        ("Run rate", "10", "may be a rate or a time.*pass columns='rate=Run rate'"),
        ("Run (min),Cycle (min)", "6,5", "both 'Run .min.' and 'Cycle .min.'"),
        ("Run (min),Pcs/hr", "6,20", "disagrees with Run"),
        ("Run (min),Unit", "6,hours", "disagrees with the header"),
        ("Run,Run unit", "6,kg", "is no unit of time"),
        ("Run (min/pc),Base qty", "6,100", "disagrees"),
        ("Run (min),Load (min)", "5,1", r"pass columns='unused=Load \(min\)'"),
        ("Run (min),Qty", "5,100", "the column 'Qty' may change the answer"),
        ("Run (min),Ställtid", "5,30", "the column 'Ställtid' may change the answer"),
        ("Run (TMU)", "600", "pass columns='run=HEADER'"),
        ("Run (min),Setup (min/pc)", "5,1", "counts once for a lot"),
        ("Run (min),Work centre", "5,Cutting\nA,20,Mill,5,Cutting", "could be the machine column"),
        ("Run (min)", "٦", "is not a number"),
        ("Run (s)", "1.200", "decimal point or a thousands point"),
        ("Min cycle time", "6", "pass columns='run=HEADER'"),
        ("Run (min),Type", "60,Batch", "the column 'Type' may change the answer"),
        ("Run (min),Resource type", "6,Machine\nA,10,Bob,6,Labor", "'Resource type' may change"),
        ("Run (min)", "-6", "is negative"),
        ("Run (min)", "six", "row 2: Run .min. 'six' is not a number"),
        ("Run (min),Setup (min)", "6,#N/A", "is an error"),
        ("Run (min)", "6\nA,20,Mill,", "row 3: The operation has no time"),
        ("Run (min)", "6\nA,20,,6", "row 3: Machine is empty"),
        ("Run (min)", "6\nA,,Mill,6", "row 3: Op is empty"),
        ("Run (min)", "6\nA,10,Saw,7", "row 3: A already has an operation"),
        ("Run (min)", "6\nA,20,VMC1,7\nA,30,VMC 1,7", "'VMC 1' may be the machine 'VMC1'"),
        ("Run (min)", "6\nA,20,VMC 1/2,7", "may be one machine or several"),
        ("Run (min)", "6\nA,20,Saw + Operator,7", "may be one machine or several"),
        ("Run (min),Rev", "6,A\nA,10,Mill,7,B", "two routings.*pass where='Rev=A'"),
        ("Run (min),Process", "6,Cut\nA,10,Mill,7,Face", "If the rows are alternatives"),
        ("Run (min),Next Operation No.", "6,20|30\nA,20,Mill,7,", "parallel routing"),
        ("Run (min),Lot size", "6,20", "differs from the 20 of A"),
    ],
)
def test_questions_about_a_routing(read, headers, cells, question):
    with pytest.raises(InputError, match=question):
        read(one_operation(headers, cells))


def test_alternatives_keep_their_own_times(read):
    shop = read(one_operation("Setup (h),Run (min)", "0.5,3\nA,10,Laser,,3"))
    assert shop.capacity == pytest.approx(1 + 2)


def test_rows_are_chosen_by_where_and_by_their_state(read):
    routing = one_operation("Run (min),Rev,LOEKZ", "6,A,\nA,10,Saw,3,B,\nA,20,Saw,9,B,X")
    assert read(routing, where="Rev=B").capacity == pytest.approx(2)


def test_delays_need_no_machine(read):
    routing = one_operation("Run (min),Move (h),Wait (days),Queue (h)", "6,2,,9\nA,20,,,,1,")
    shop = read(f"{routing}\nA,30,Outside plating,,,3,")
    assert shop.raw_process_times["A"] == pytest.approx(1 + 2 + 24 + 72)
    assert list(shop._plant.groups) == ["Saw"]
    assert said(shop, "'Queue (h)', is not added")


def test_a_cv_is_that_of_each_piece(read):
    (step,) = read(one_operation("Run (min),cv", "6,30%"))._plant.routes["A"]
    assert (step.each_piece, step.time.cv) == (True, 0.3)


def test_what_is_not_modelled(read):
    headers = "Run (min),Scrap %,Send-Ahead Quantity,Fixture,Crew size,Rework %"
    found = [
        each.split(" (")[0] for each in read(one_operation(headers, "6,2,5,F1,2,0")).not_modelled
    ]
    assert found == ["scrap or yield of pieces", "overlapping operations", "tooling", "labour"]


def test_a_routing_alone(read):
    shop = read(demand=None, time_unit="minutes")
    assert (shop.mix, shop.demand) == ({"A": 0.5, "B": 0.5}, None)
    assert shop.capacity == pytest.approx(1 / 33)
    assert said(shop, "a lot is one piece") and said(shop, "the same share")


def test_a_line_of_one_product(read):
    shop = read("Station,Cycle time (min),Machines\nCut,6,1\nWeld,20,2", None)
    assert shop.capacity == pytest.approx(6)


def test_business_centrals_lot_size_is_asked_about_where_no_other_is_given(read):
    routing = "Routing No.,Operation No.,No.,Run Time,Lot Size\nA,10,Saw,6,10"
    with pytest.raises(InputError, match="pass columns='lot_size=Lot Size'"):
        read(routing, None, data_unit="minutes")
    shop = read(routing, None, data_unit="minutes", columns="lot_size=Lot Size")
    assert shop.capacity == pytest.approx(1)


@pytest.mark.parametrize(
    ("headers", "cells", "capacity"),
    [
        ("Count", "3", 3),
        ("Machines", "3", 3),
        ("Number of machines", "3", 3),
        ("Efficiency", "80%", 0.8),
        ("Efficiency %", "0.8", 0.8),
        ("Efficiency,Availability", "125,0.5", 0.625),
        ("OEE", "60", 0.6),
        ("Availability,MTTR (h)", "90,2", 0.9),
        ("MTBF (h),MTTR (min)", "9,60", 0.9),
        ("Shifts", "2", 80 / 168),
        ("Shifts per day,Days per week", "3,7", 1),
        ("Shifts,Hours per shift,Days/week", "2,10,4", 80 / 168),
        ("Hours/day", "24", 120 / 168),
        ("Available hrs per week", "37.5", 37.5 / 168),
        ("Hours per week", "168", 1),
        ("Shifts", "Mon-Sat 06:00-18:00", 72 / 168),
        ("Working Hours", "Standard 40 hours/week", 40 / 168),
        ("Time Efficiency,Setup Time,Cleanup Time", "100,20,40", 0.5),
        ("Time Efficiency,Capacity", "100,4", 60 / 39),
        ("Alternative Workcenters", "Laser\nLaser,", 2),
    ],
)
def test_work_centres(read, headers, cells, capacity):
    shop = read(centres=f"Work centre,{headers}\nSAW,{cells}")
    assert shop.capacity == pytest.approx(capacity)


def test_availability_is_breakdowns_only_with_a_repair_time(read):
    stretched = read(centres="Machine,Availability\nSaw,90%")
    assert not stretched._plant.groups["Saw"].outages and said(stretched, "With no repair time")
    broken = read(centres="Machine,Availability,MTTR (h)\nSaw,90%,2")
    (outage,) = broken._plant.groups["Saw"].outages
    assert (outage.gap.mean, outage.duration.mean) == (18, 2)


def test_a_row_for_each_machine_of_a_work_centre(read):
    shop = read(centres="Work centre,Machine,Efficiency\nSaw,S1,100\nSaw,S2,50")
    assert shop.capacity == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("centres", "question"),
    [
        ("Machine,Count\nSaws,1", "routing.csv, row 2: The work centre 'Saw' is not in.*'Saws'"),
        ("Machine,Capacity\nSaw,40", "the column 'Capacity' may change the answer"),
        ("Machine,Count,Utilization\nSaw,1,85", "the column 'Utilization' may change the answer"),
        ("Machine,Count,Capacity (h/week)\nSaw,2,80", "may be the hours of all its machines"),
        ("Machine,Count\nSaw,1.5", "not a whole number"),
        ("Machine,Count\nSaw,1\nSaw,2", "row 3: Machine 'Saw' is also in"),
        ("Machine,Efficiency\nSaw,85\nMill,0.9", "row 3: Efficiency '0.9' is not from 5%"),
        ("Machine,OEE,Availability\nSaw,60,90", "count twice"),
        ("Machine,MTTR (h)\nSaw,2", "need two of"),
        ("Machine,Shifts\nSaw,4", "cannot work 32 hours a day"),
        ("Machine,Shifts,Hours per day\nSaw,3,8", "3 shifts do not make 8 hours"),
        ("Machine,Calendar\nSaw,STD", "does not say what the hours are"),
    ],
)
def test_questions_about_work_centres(read, centres, question):
    with pytest.raises(InputError, match=question):
        read(centres=centres)


@pytest.mark.parametrize(
    ("demand", "options"),
    [
        (DEMAND, {}),
        ("Part,Lot size,Lots per week\nA,10,84", {}),
        ("Part,Weekly demand,Orders per week\nA,840,84", {}),
        ("Part,Lot size,Demand (pcs/day)\nA,10,120", {}),
        ("Part,Lot size,Demand 2025\nA,10,43800", {}),
        ("Part,Lot size,Qty\nA,10,1680", {"demand_period": "2 weeks"}),
        ("Part,Lot size,Qty,Per\nA,10,840,week", {}),
        ("Part,Lot size,Qty,Unit\nA,10,84,lots/week", {}),
        ("Part,Lot size,Qty,Week\nA,10,840,52\nA,10,1680,2", {}),
        ("Part,Lot size,Qty,Period\nA,10,3650,2025-01\nA,10,3650,2025-02", {}),
        ("Part,Lot size,Weekly demand,Year\nA,10,740,2025\nA,10,940,2026", {}),
        ("Part,Lot size,Wk 1,Wk 2\nA,10,,1680", {}),
        ("Part,Lot size,2025-01-06,2025-01-13\nA,10,,1680", {}),
        ("Part,Lot size,Qty,Due date\nA,10,840,13/01/2025\nA,10,840,20/01/2025", {}),
    ],
)
def test_half_a_lot_an_hour(read, demand, options):
    shop = read(demand=demand, **options)
    assert shop.demand == pytest.approx(0.5)
    assert (shop.mix, shop.capacity) == ({"A": 1}, pytest.approx(1))
    assert said(shop, "1 part(s) have no demand, and are not released: B")


def test_orders_are_lots_where_no_lot_size_is_given(read):
    rows = ["1,A,5,2025-01-01,open", "2,A,15,2025-01-02,open", "3,A,99,2025-01-09,Cancelled"]
    shop = read(demand="\n".join(["Order,Part,Qty,Order date,Status", *rows]))
    assert shop._plant.products[0].sizes == (5, 15)
    assert shop.demand == pytest.approx(1 / 24)


def test_demand_with_no_period_is_a_mix(read):
    shop = read(demand="Part,Lot size,Qty\nA,10,100\nB,30,100")
    assert (shop.mix, shop.demand) == ({"A": 0.75, "B": 0.25}, None)
    assert said(shop, "pass demand_period='year'")


def test_daily_demand_is_for_working_days(read):
    shop = read(demand="Part,Lot size,Daily demand\nA,10,168", centres="Machine,Shifts\nSaw,3")
    assert shop.demand == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("demand", "question"),
    [
        (f"{DEMAND}\nC,5,5", "demand.csv, row 3: Part 'C' has no routing"),
        ("Part,Order qty,Orders per year\nA,10,876", "pass columns='lot_size=Order qty'"),
        (f"{DEMAND}\nB,,5", "demand.csv, row 3: B has no lot size"),
        ("Part,Annual demand,Order qty\nA,500,50", "the column 'Order qty' may change"),
        ("Part,Annual demand,Weekly demand\nA,500,50", "could be the quantity column"),
        ("Part;Lot size;Annual demand\nA;10;15.000", "decimal point or a thousands point"),
        ("Part,Qty/week,Date\nA,5,2025-01-06\nA,5,2025-01-13", "add up or follow one another"),
        ("Part,Lot size,Qty/week,Lots/week\nA,10,50,2", "do not agree"),
        ("Part,Lot size,Demand (tonnes)\nA,10,15", "may change the answer"),
        ("Part,Lot size,Annual demand\nA,10,0", "no demand above zero"),
    ],
)
def test_questions_about_demand(read, demand, question):
    with pytest.raises(InputError, match=question):
        read(demand=demand)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"per": "each"}, "per must be 'piece' or 'lot'"),
        ({"demand_period": "often"}, "demand_period must be a period"),
        ({"data_unit": "ticks"}, "There is no time unit"),
        ({"columns": {"setp": "Op"}}, "Did you mean 'setup'?"),
        ({"columns": {"setup": "Machines"}}, "No table has a column 'Machines'"),
        ({"where": "Part=C"}, "has no rows to use"),
    ],
)
def test_wrong_options(read, options, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        read(**options)


def test_a_shop_too_large_for_a_study_keeps_all_its_parts(read):
    rows = "".join(f"\nP{number},10,Saw,60" for number in range(250))
    shop = read(f"Part,Op,Machine,Run (min){rows}", None)
    assert len(shop.mix) == 250 and said(shop, "A study takes at most 200")


def test_too_many_rows_are_refused_quickly(read):
    start = time.process_time()
    with pytest.raises(InputError, match="the limit for a planner's tables is 50,000"):
        read(ROUTING + "\nA,10,Saw,30,3" * 200_000)
    assert time.process_time() - start < 5


def test_is_tables(tmp_path):
    assert all(map(is_tables, [tmp_path, "plant.XLSX", "routing.csv.gz"]))
    assert not is_tables("design.toml")
