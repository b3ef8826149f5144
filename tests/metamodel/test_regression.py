import numpy as np
import pytest

from cttH.metamodel.rational import Axis
from cttH.metamodel.regression import Observations, fit_curve


@pytest.mark.parametrize(
    "truth", [lambda x: (2 + x) / (1 - x) ** 1.2, lambda x: 3 / x + 1 / (1 - x)]
)
def test_regression_recovers_a_rational_curve(truth):
    x, axis = np.linspace(0.1, 0.95, 9), Axis(0.1, 0.95, 1.0)
    curve = fit_curve(Observations(axis, x, truth(x), (1e-3 * truth(x)) ** 2))
    between = np.linspace(0.1, 0.95, 50)
    assert curve(axis, between) == pytest.approx(truth(between), rel=0.005)
