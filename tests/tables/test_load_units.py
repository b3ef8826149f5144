"""A unit in a table of loads is honoured or refused, and never passed over."""

import pytest
import shops

import cttH
from cttH.common.errors import InputError
from cttH.tables.load_table import read_loads


@pytest.mark.parametrize(
    "text",
    [
        "station,A (min),B [h]\nsaw,30,2",
        "station,A (Minutes per job),B (in s)\nsaw,30,7200",
        "station,A (hrs),B\nsaw,0.5,2",
        "station,Availability (%),A,B\nsaw,50,0.25,1",
        "station,Availability %,A,B\nsaw,0.5,0.25,1",
        "station,Unit,A,B\nsaw,h,0.5,2",
    ],
)
def test_times_are_converted_to_the_unit_of_the_model(write, text):
    assert read_loads(write(text), ["A", "B"], "hours")[0]["saw"] == pytest.approx(
        {"A": 0.5, "B": 2}
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("station,A (min),B (h)\nsaw,30,2", "Set time_unit"),
        ("station,A (pcs/h),B\nsaw,30,2", "not a unit of time"),
        ("station,A %,B\nsaw,30,2", "not a unit of time"),
        ("station,Availability (shifts),A,B\nsaw,1,1,1", "is a share"),
        ("station,Availability (%),A,B\nsaw,90,1,1\nmill,0.9,1,1", "share or a percentage"),
        ("station,Time unit,A,B\nsaw,min,1,1", "row 2: Time unit 'min'"),
    ],
)
def test_a_unit_that_cannot_be_honoured_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_loads(write(text), ["A", "B"])


def test_a_plain_header_beside_a_converted_one_is_refused(write):
    with pytest.raises(InputError, match="'B' names no unit"):
        read_loads(write("station,A (min),B\nsaw,30,2"), ["A", "B"], "hours")


def test_brackets_in_the_name_of_a_product_are_no_unit(write):
    loads, _ = read_loads(write("station,Shirt (S),Shirt (M)\nsaw,1,2"), ["Shirt (S)", "Shirt (M)"])
    assert loads == {"saw": {"Shirt (S)": 1, "Shirt (M)": 2}}


def test_a_surface_reads_its_loads_in_its_own_time_unit(write):
    loads = write("station,A (min),B (min)\nlathe,60,0\npress,0,36")
    surface = cttH.estimate_surface(
        shops.separate_machines, dict.fromkeys("AB", (0.3, 0.7)), (0.3, 0.5), loads=loads,
        time_unit="hours", precision=0.3, seed=0, period=0,
    )  # fmt: skip
    assert surface.at({"A": 0.5, "B": 0.5}).capacity == pytest.approx(2)
