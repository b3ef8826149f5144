import zipfile

import numpy as np
import polars as pl
import pytest

import cttH

# Kopp et al. (2020), Table IV: availability and utilization by area, in percent.
PUBLISHED = {
    "Dielectric": (80.4, 80.7),
    "Diffusion": (92.5, 86.1),
    "Dry_Etch": (88.5, 85.1),
    "Implant": (80.2, 56.1),
    "Litho": (86.4, 85.6),
    "Planar": (80.0, 69.7),
    "TF": (85.2, 79.2),
    "Wet_Etch": (89.1, 77.3),
}
TINY = {
    "part.txt": "PART|ROUTEFILE|ROUTE\np|route.txt|r",
    "order.txt": "LOT|PART|PIECES|REPEAT|RUNITS\nLots|p|25|60|min",
    "tool.txt.1l": "STNFAM|STNQTY|COLOUR\nWet|2.0|red\nOven|1|",
    "route.txt": "ROUTE|STEP|STNFAM|PTIME|PTUNITS|PTPER|BATCHMN|BATCHMX|RWKSTEP|REWORK\n"
    "r|1|Wet|1.2|min|per_piece||||\nr|2|Oven|2|hr|per_batch|50|100|1|20",
}


@pytest.fixture
def tiny(write, tmp_path):
    def tiny(old="", new="", save=lambda text: text.replace("|", "\t")):
        for name, text in TINY.items():
            write(save(text.replace(old, new) if old else text), name)
        return cttH.Factory.from_smt2020(tmp_path)

    return tiny


def test_a_tiny_data_set_by_hand(tiny):
    fab = tiny()
    assert (fab.bottleneck, fab.capacity) == ("Oven", pytest.approx(12 * 4 * 0.8))
    assert fab.not_modelled == ["the column COLOUR of tool.txt.1l"]
    resaved = tiny(
        save=lambda text: (
            text.replace(".2", ",2").replace("2.0", "2").replace("|", ";").encode("utf-16")
        )
    )
    assert resaved.fingerprint == fab.fingerprint


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_testbeds_own_tool_file_in_a_zip(tmp_path, encoding):
    def packed(name, *data_sets):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for folder, file, tools in data_sets:
                for each, text in (TINY | {"tool.txt.1l": tools}).items():
                    each = file if each.startswith("tool") else each
                    archive.writestr(
                        f"SMT/{folder}/{each}", text.replace("|", "\t").encode(encoding)
                    )
        return tmp_path / name

    head = "STNFAM|FWLRANK|STNQTY\n"
    own = (
        "A",
        "tool.txt",
        head + "Wet|rank_HP|2\n|rank_RSETUP|\n|rank_CR\nOven|rank_HP|1\n|rank_RSETUP|\n|rank_FIFO|",
    )
    joined = (
        "B",
        "tool.txt.1l",
        head + "Wet|rank_HP;rank_RSETUP;rank_CR|2\nOven|rank_HP;rank_RSETUP;rank_FIFO|1",
    )
    fab, both = cttH.Factory.from_smt2020(packed("one.zip", own)), packed("two.zip", own, joined)
    assert [each.dispatch for each in fab._plant.groups.values()] == ["critical-ratio", "fifo"]
    assert not fab.not_modelled
    assert fab.fingerprint == cttH.Factory.from_smt2020(both / "B").fingerprint
    with pytest.raises(cttH.InputError, match="one of its data sets"):
        cttH.Factory.from_smt2020(both)


def test_the_papers_raw_process_time_includes_transport(public_data):
    fab = cttH.Factory.from_smt2020(public_data / "smt2020" / "HVLM")
    route = fab._plant.routes[fab._plant.products[0].route]
    at_tools = sum(step.sample for step in route if step.group)
    after_delays = sum(step.sample for step in route if not step.group)
    moves = (at_tools - after_delays) * fab._plant.transport["Fab", "Fab"].mean
    assert fab.raw_process_times["Lot_3"] + moves == pytest.approx(27.18, rel=0.005)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2|Oven", "2|Ovn", "route.txt, row 3: There is no tool group 'Ovn'"),
        ("50|100", "30|40", "route.txt, row 3: A batch of 30 to 40 pieces can never form"),
        ("1|20", "1|100", "route.txt, row 3: Rework has no end"),
        ("1|20", "9|20", "route.txt, row 3: RWKSTEP is 9"),
        ("1.2|min", "fast|min", "route.txt, row 2: PTIME 'fast' is not a number"),
        ("Lots|p", "Lots|q", "order.txt, row 2: There is no part 'q'"),
    ],
)
def test_faults_name_file_and_row(tiny, old, new, message):
    with pytest.raises(cttH.InputError, match=message):
        tiny(old, new)


@pytest.mark.slow
def test_lvhm_meets_the_published_table(public_data):
    fab = cttH.Factory.from_smt2020(public_data / "smt2020" / "LVHM")
    assert fab.capacity * 25 * 7 == pytest.approx(10_250, rel=0.05)
    loads = fab.simulated_loads(10_000 / 175)
    for area, (availability, utilization) in PUBLISHED.items():
        ours = 100 * np.mean(
            [(each.availability, each.utilization) for each in loads if each.area == area], axis=0
        )
        assert ours[0] == pytest.approx(availability, abs=1)
        assert ours[1] == pytest.approx(utilization, abs=5)
    assert "CQT" in " ".join(fab.not_modelled)


@pytest.mark.slow
def test_hvlm_is_near_another_simulators_log(public_data):
    fab = cttH.Factory.from_smt2020(public_data / "smt2020" / "HVLM")
    log = pl.read_csv(public_data / "fab-log" / "hvlm-fifo.csv").filter(
        pl.col("release").is_between(60, 300)
    )
    for rate in (28.6, 45.76):
        times = fab(rate, 10_000, np.random.default_rng(0))
        for product in ("Lot_3", "Lot_4"):
            lots = log.filter(throughput=rate, product=product)
            assert times[product][1500:].mean() == pytest.approx(
                (lots["finish"] - lots["release"]).mean(), rel=0.15
            )
