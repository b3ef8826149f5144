"""An uncertain fitted capacity is a note, and a warning only for an extrapolated answer."""

import warnings

import pytest
from models import QUICK, single_server

import cttH


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("note") / "curves.json"
    cttH.estimate(single_server, **QUICK | {"throughput": (0.3, 0.4)}).save(path)
    return path


def test_the_note_stands_beside_the_capacity(saved):
    curves = cttH.load(saved)
    assert "capacity is uncertain" in curves.capacity_note and not curves.warnings
    assert f"(fitted)\n  {curves.capacity_note}" in repr(curves)
    assert f"(fitted). {curves.capacity_note}" in curves.report().html


@pytest.mark.parametrize(
    "ask",
    [
        lambda curves: curves.quantile([0.35, 0.41], 0.9, extrapolate=True),
        lambda curves: curves.mean(0.2, extrapolate=True),
        lambda curves: curves.max_throughput(4.2, 0.9, extrapolate=True),
    ],
)
def test_only_an_answer_beyond_the_studied_rates_warns_and_only_once(saved, ask):
    curves = cttH.load(saved)
    with warnings.catch_warnings(record=True, action="always") as caught:
        curves.quantile([0.3, 0.4], 0.99, extrapolate=True), curves.plot(kind="quotes")
        assert not caught
        ask(curves), ask(curves)
    (warning,) = caught
    assert curves.capacity_note in str(warning.message) and warning.filename == __file__


def test_the_commands_do_likewise(saved, ctth):
    assert "uncertain" not in ctth("quote", saved, "-t", 0.35, "--extrapolate").err
    assert ctth("quote", saved, "-t", 0.41, "--extrapolate").err.count("is uncertain") == 1
    found = ctth("capacity", saved, "-l", 4.2, "--extrapolate", "--json").json
    assert found["capacity_note"] in found["warnings"][0]


def test_a_summary_prints_the_note(saved, capsys, tmp_path):
    from cttH.cli.results import print_results

    print_results(curves := cttH.load(saved), tmp_path, as_json=False)
    printed = capsys.readouterr()
    assert f"(fitted).\n{curves.capacity_note}" in printed.out and "warning" not in printed.err
