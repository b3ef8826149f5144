"""One small shop, written down with the habits of many planners."""

import numpy as np
import polars as pl
import pytest

from cttH import Factory
from cttH.answers.findings import Origin
from cttH.common.errors import InputError
from cttH.studies.factories import described

HEADERS = "Part,Op,Machine,Setup (min),Run (min)"
OPERATIONS = "A,10,Saw,30,1\nA,20,Lathe,60,3\nB,10,Saw,15,2\nB,20,Lathe,30,6"
ROUTING = f"{HEADERS}\n{OPERATIONS}"
DEMAND = "Part,Lot size,Annual demand\nA,20,2400\nB,50,3000"
CAPACITY = 60 / 190  # The lathe takes 120 minutes for two lots in three, and 330 for the third.


@pytest.fixture
def read(tmp_path):
    def read(routing=ROUTING, demand=DEMAND, centres=None, **options):
        texts = {"routing": routing, "demand": demand, "centres": centres}
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text or "", encoding="utf-8")
        paths = [text and tmp_path / f"{name}.csv" for name, text in texts.items()]
        return Factory.from_tables(*paths, **options)

    return read


def assert_is_the_shop(shop, capacity=CAPACITY):
    assert (shop.capacity, shop.demand) == pytest.approx((capacity, 180 / 8760))
    assert shop.raw_process_times["A"] / shop.raw_process_times["B"] == pytest.approx(0.2)


def with_a_row_marked(header, usual, other):
    rows = OPERATIONS.replace("\n", f",{usual}\n")
    return f"{HEADERS},{header}\n{rows},{usual}\nA,30,Lathe,10,9,{other}"


@pytest.mark.parametrize(
    "routing",
    [
        f"Part,Op,Machine,Setup,Run\n,,,[min],min/pc\n{OPERATIONS}",
        f"{HEADERS}\n-,-,-,min,min\n{OPERATIONS}",
        f"Teil,AFO,Maschine,tr (min),Stückzeit [min]\n{OPERATIONS}",
        f"Article,Opération,Poste de charge,Réglage (min),Temps unitaire (min)\n{OPERATIONS}",
        f"Artículo,Operación,Máquina,Preparación (min),Tiempo de ciclo (min)\n{OPERATIONS}",
        f"Style,Step,Line,Setup (min),Run (min)\n{OPERATIONS}",
        ROUTING.replace("B,10", "A Total,,,90,4\nB,10") + "\n,,Total B,45,8\nGrand Total,,,135,12",
        ROUTING.replace("A,20", "ditto,20"),
        with_a_row_marked("Is Active?", "yes", "no"),
        with_a_row_marked("Enabled", "1", "0"),
        with_a_row_marked("Status", "Current", "Superseded"),
    ],
)
def test_routings(read, routing):
    assert_is_the_shop(read(routing))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Run Hrs/M", 100),
        ("Run Hrs/C", 10),
        ("Run (h/1k)", 100),
        ("Run min per dozen", 72),
        ("Output (pcs/8h)", 80),
        ("Run (cmin/pc)", 600),
        ("Run (1/100 min)", 600),
    ],
)
def test_multiples_in_headers(read, header, cell):
    assert read(f"Part,Op,Machine,{header}\nA,10,Saw,{cell}", None).capacity == pytest.approx(10)


@pytest.mark.parametrize(
    "demand",
    [
        "Part,Lot size,Demand\n,pcs,pcs/year\nA,20,2400\nB,50,3000",
        "Part,Lot size,Annual demand (000s)\nA,20,2.4\nB,50,3",
        "Part,Lot size,Feb,Mär,Apr,Mai\nA,20,0,800,0,0\nB,50,250,250,250,250",
        "Part,Lot size,Jan Qty,Feb Qty\nA,20,100,300\nB,50,250,250",
        f"{DEMAND}\n,,5400",
        "Part,Customer,Lot size,EAU\nA,X,20,2000\n,Y,,400\nA,Total,,2400\nB,X,50,3000",
        "Part,Customer,Lot size,EAU\nA,X,20,1200\nA,Total Energies,20,1200\nB,Total,50,3000",
    ],
)
def test_demands(read, demand):
    assert_is_the_shop(read(demand=demand))


def test_work_centres(read):
    machines = "Machine,Pool,Shift pattern,Active\nS,Saw,2x8,Y\nL1,Lathe,2x8,Y\nL2,Lathe,2x8,N"
    assert_is_the_shop(read(centres=machines), CAPACITY * 80 / 168)


def test_a_part_that_is_named_like_a_unit(read):
    assert list(read(f"{HEADERS}\nD,,,,\n,10,Saw,30,1", None).mix) == ["D"]


def test_units_in_the_first_row_of_a_frame():
    frame = pl.DataFrame({"Part": [None, "A"], "Machine": [None, "Saw"], "Run": ["s", "360"]})
    assert Factory.from_tables(frame).capacity == pytest.approx(10)


@pytest.mark.parametrize(
    ("tables", "question", "answer"),
    [
        ({"routing": with_a_row_marked("Status", "A", "I")}, "Status=A", {"where": "Status=A"}),
        (
            {"routing": with_a_row_marked("Valid to", "9999-12-31", "2019-01-01")},
            "Valid to=9999-12-31",
            {"where": "Valid to=9999-12-31"},
        ),
        (
            {"demand": "Part,Lot size,Jan,Luty,Mar\nA,20,200,1,200\nB,50,250,1,250"},
            "among the periods",
            {"columns": "unused=Luty"},
        ),
        (
            {"centres": "Machine,Count,Start,End\nSaw,1,07:00,15:00\nLathe,1,07:00,15:00"},
            "working hours",
            {"columns": "unused=*"},
        ),
        (
            {"centres": "Machine,Count,Mon,Sat\nSaw,1,8,4\nLathe,1,8,4"},
            "working hours",
            {"columns": "unused=*"},
        ),
    ],
)
def test_questions_and_their_answers(read, tables, question, answer):
    with pytest.raises(InputError, match=question):
        read(**tables)
    assert_is_the_shop(read(**tables, **answer))


@pytest.mark.parametrize("calendar", [None, "Mon-Fri 06:00-22:00"])
def test_the_rarest_of_many_parts_are_reported_together(read, calendar):
    routing = "".join(f"\nP{n},10,M{n % 5},0,{1 if n < 199 else 30}" for n in range(250))
    demand = "".join(f"\nP{n},{2 if n < 199 else 1}" for n in range(250))
    shop = read(HEADERS + routing, f"Part,Qty per week{demand}", calendar=calendar)
    times = shop(0.1, 5000, np.random.default_rng(0))
    assert len(shop.mix) == 250 and len(times) == 200 and sum(map(len, times.values())) == 5000
    assert times["Other parts"].min() > 0.499 and "the 51 with the fewest lots" in shop.reading[-1]
    origin = described(Origin.of("shop", {}, shop), shop)
    assert origin.mix["Other parts"] == pytest.approx(51 / 449)
    assert origin.raw_process_times["Other parts"] == pytest.approx(0.5)
