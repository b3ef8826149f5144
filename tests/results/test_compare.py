import numpy as np
import pytest
from models import exact

import cttH
from cttH.simulators import Queue, Station, exponential


def study(mean, seed, **options):
    return cttH.estimate(Queue(Station(exponential(mean))), (0.5, 0.8), seed=seed, **options)


@pytest.mark.slow
def test_shared_random_numbers_narrow_an_interval_that_still_covers():
    truth, covered, widths = exact(0.7, 0.9, 0.98) - exact(0.7, 0.9), [], []
    for seed in range(12):
        scenarios = [study(1, seed), study(0.98, seed), study(0.98, seed + 100)]
        shared, apart = cttH.compare(scenarios).lead_time(0.7, 0.9)
        covered += [each.low <= truth <= each.high for each in (shared, apart)]
        widths.append((shared.high - shared.low) / (apart.high - apart.low))
    assert np.mean(covered) >= 0.85
    assert np.mean(widths) < 0.8


def test_usable_capacity():
    comparison = cttH.compare({"now": study(1, 1), "faster": study(0.9, 1)})
    (gain,) = comparison.capacity(7, 0.95)
    assert gain.difference == pytest.approx(1 / 0.9 - 1, abs=0.015)
    assert 0 < gain.low < gain.difference < gain.high
    (beyond,) = comparison.capacity(12, 0.95)
    assert beyond.difference is None and "top of its range" in beyond.note
    assert [text.get_text() for text in comparison.plot().get_legend().texts] == ["now", "faster"]


def test_what_cannot_be_compared(mm1):
    with pytest.raises(cttH.InputError, match="two or more"):
        cttH.compare([mm1])
    with pytest.raises(cttH.InputError, match="days and hours"):
        cttH.compare([study(1, 1, time_unit=unit) for unit in ("days", "hours")])
