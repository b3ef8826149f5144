import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import exact, numbers_of

import cttH
from cttH.metamodel.methods import METHODS

RATES = np.linspace(0.5, 0.85, 8)


def test_queries_match_theory_and_broadcast():
    # The worst of so many answers often misses by more than two standard errors.
    queue = cttH.simulators.Queue.named("M/M/1")
    mm1 = cttH.estimate(queue, (0.5, 0.85), (0.5, 0.95), precision=0.025, seed=1)
    q = [0.5, 0.9, 0.95]
    assert mm1.quantile(RATES[:, None], q) == pytest.approx(exact(RATES[:, None], q), rel=0.06)
    assert mm1.mean(RATES) == pytest.approx(1 / (1 - RATES), rel=0.04)
    assert mm1.wip(RATES) == pytest.approx(RATES / (1 - RATES), rel=0.04)
    assert mm1.on_time(0.7, [1, 5, 15]) == pytest.approx(-np.expm1([-0.3, -1.5, -4.5]), abs=0.015)
    assert mm1.max_throughput(10, 0.95) == pytest.approx(1 - np.log(20) / 10, abs=0.015)
    assert mm1.max_throughput(1000, 0.95) == 0.85
    assert isinstance(mm1.quantile(0.7, 0.9), float)


@given(st.sampled_from(METHODS), st.floats(0.5, 0.85))
def test_no_method_lets_percentiles_cross(mm1, method, rate):
    times = mm1.with_method(method).quantile(rate, np.linspace(0.001, 0.999, 300), extrapolate=True)
    assert (np.diff(times) >= 0).all()


@given(st.sampled_from(["gengamma", "direct"]), st.floats(0.5, 0.85), st.floats(0.5, 0.95))
def test_the_three_questions_invert_each_other(mm1, method, rate, q):
    curves = mm1.with_method(method)
    lead_time = curves.quantile(rate, q)
    assert curves.on_time(rate, lead_time) == pytest.approx(q, abs=1e-6)
    assert curves.max_throughput(lead_time, q) == pytest.approx(rate, abs=1e-6)


def test_a_cautious_answer_is_the_confidence_bound(mm1):
    low, high = mm1.interval(0.7, 0.9)
    assert low < mm1.quantile(0.7, 0.9) < high == mm1.quantile(0.7, 0.9, cautious=True)
    assert mm1.quantile(0.7, 0.9, cautious=0.99) > high
    assert mm1.max_throughput(high, 0.9, cautious=True) == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda curves: curves.quantile(0.9, 0.9), "0.5 to 0.85"),
        (lambda curves: curves.quantile(0.7, 0.99), "0.5 to 0.95"),
        (lambda curves: curves.quantile(0.7, 95), "0.95"),
        (lambda curves: curves.quantile(1.0, 0.9, extrapolate=True), "capacity"),
        (lambda curves: curves.max_throughput(1, 0.9), "The shortest is"),
        (lambda curves: curves["A"], "no products"),
        (lambda curves: curves.plot(kind="quote"), "quotes"),
    ],
)
def test_questions_without_an_answer(mm1, question, message):
    with pytest.raises(cttH.InputError, match=message):
        question(mm1)


def test_saving_loses_nothing(mm1, tmp_path):
    mm1.save(tmp_path / "curves.json")
    loaded = cttH.load(tmp_path)
    for method in METHODS:
        assert numbers_of(loaded.with_method(method)) == numbers_of(mm1.with_method(method))
    assert "[[Variables]]" in loaded.fit_report()


def test_files_that_cannot_be_opened_say_why(mm1, tmp_path):
    mm1.save(path := tmp_path / "curves.json")
    text, record = path.read_text(), json.loads(path.read_text())
    for content, message in [
        (text[:500], "cut short"),
        ("[]", "not a curves file"),
        (json.dumps(record | {"version": 99}), "Upgrade"),
        (json.dumps(record | {"series": []}), "damaged"),
    ]:
        path.write_text(content)
        with pytest.raises(cttH.InputError, match=message):
            cttH.load(path)
