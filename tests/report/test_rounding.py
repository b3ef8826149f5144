from math import inf

import pytest

from cttH.report.rounding import rounded, rounded_change, start_rate
from cttH.results.comparison import Difference


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((14.372, 13.26, 15.48), ("14.4", "13.2", "15.5")),
        ((1.8783, 1.8571, 1.8992), ("1.88", "1.85", "1.90")),
        ((60.56, 55.9, 65.3), ("61", "55", "66")),
        ((12345.0, 11800.0, 12910.0), ("12,300", "11,800", "13,000")),
        ((134.2, 56.3, 190.4), ("134", "56", "191")),
        ((3.14159, 0.5, 40.0), ("3.1", "0.5", "40.0")),
        ((2.0, 2.0, 2.0), ("2.000", "2.000", "2.000")),
        ((9.43, 8.61, inf), ("9.4", "8.6", "none")),
        ((inf, 17.62, inf), ("none", "17.6", "none")),
        ((123.0, 101.0, 167.0, 1.0), ("123", "101", "167")),
    ],
)
def test_the_interval_decides_the_digits_and_never_shrinks(numbers, texts):
    assert rounded(*numbers) == texts


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((6.372, 5.93, 6.81), ("+6.4", "+5.9", "+6.9")),
        ((-0.002, -0.31, 0.306), ("0.0", "-0.4", "+0.4")),
        ((0.0, 0.0, 0.0), ("0", "0", "0")),
    ],
)
def test_a_change_has_a_sign_unless_it_rounds_to_zero(numbers, texts):
    assert rounded_change(Difference("faster", 1.0, 1.0, *numbers)) == texts


def test_only_a_computed_start_rate_is_rounded():
    assert [start_rate(each) for each in (0.20555, 12500, 18.00651277)] == [
        "0.20555",
        "12,500",
        "18.01",
    ]
