"""Files written in each format version. They stay as they are, whatever cttH becomes."""

import json
import shutil

import pytest
import shops

import cttH
from cttH.designs.design import read_design


@pytest.mark.slow
def test_curves_and_bands_of_version_1_answer_as_they_did(samples, tmp_path):
    answers = json.loads((samples / "answers-v1.json").read_text())
    curves, bands = cttH.load(samples / "curves-v1.json"), cttH.load(samples / "bands-v1.json")
    for method, expected in answers["curves"].items():
        assert curves.with_method(method).interval(0.5, 0.9) == pytest.approx(expected)
    assert bands.quantile(0.5, 0.9) == pytest.approx(answers["bands"])
    for each in (curves, bands):
        each.report(tmp_path / "report.html")


def test_a_design_and_a_factory_of_version_1(samples):
    design = read_design(samples / "design-v1.toml")
    assert design.simulate.bottleneck == "etch"
    assert design.settings["precision"] == 0.03


@pytest.mark.slow
def test_files_of_version_2_answer_as_they_did(samples, tmp_path):
    answers = json.loads((samples / "answers-v2.json").read_text())
    curves, bands = cttH.load(samples / "curves-v2.json"), cttH.load(samples / "bands-v2.json")
    assert curves.interval(0.5, 0.8) == pytest.approx(answers["interval"])
    assert curves.lost_share(0.5) == pytest.approx(answers["lost_share"])
    assert bands.quantile(0.5, 0.9) == pytest.approx(answers["bands"])
    history = cttH.load(samples / "history-v2.json")
    assert history.backtest and history.interval(4.5, 0.9) == pytest.approx(answers["history"])
    store = shutil.copy(samples / "study-v2.sqlite", tmp_path)
    with cttH.Study(**answers["settings"], store=store, model="sample") as study:
        assert study.curves().jobs == answers["jobs"]
        assert study.curves().lost_share(0.5) == pytest.approx(answers["lost_share"], rel=0.05)


def test_histories_of_version_3_answer_as_they_did(samples):
    answers = json.loads((samples / "answers-v3.json").read_text())
    for name, expected in answers.items():
        curves = cttH.load(samples / name)
        assert curves.today(0.9, 20) == pytest.approx(expected["today"])
        assert curves.interval(4.5, 0.9) == pytest.approx(expected["interval"])
        assert curves.depends_on_load == expected["depends_on_load"]


@pytest.mark.slow
def test_a_surface_of_version_1_and_its_store_of_version_3(samples, tmp_path):
    answers = json.loads((samples / "answers-surface-v1.json").read_text())
    surface = cttH.load(samples / "surface-v1.json")
    assert surface.quote(answers["starts"]).intervals["A"] == pytest.approx(answers["interval"])
    surface.report(tmp_path / "report.html")

    made = []

    def simulate(*run, mix):
        times = shops.separate_machines(*run, mix)
        made.extend(map(len, times.values()))
        return times

    simulate.fingerprint = "sample"
    store = shutil.copy(samples / "study-v3.sqlite", tmp_path)
    # Other settings make the study start from every stored run, whatever course it would take.
    again = cttH.estimate_surface(
        simulate, **answers["settings"] | {"precision": 0.25}, store=store
    )
    assert again.jobs == surface.jobs + sum(made) < 1.5 * surface.jobs
