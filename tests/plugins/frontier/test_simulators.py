import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError
from ruinlab_frontier.simulators import Beta, Contaminated, Power, Surface
from tests.support.plain import frontier as baseline
from tests.support.reference import reference

CURVES = reference("frontier")["curves"]


@pytest.mark.parametrize("simulator", [Power, Contaminated, Beta])
@pytest.mark.parametrize("curve", ["g1", "g2", "g3"])
def test_true_curve(simulator, curve):
    model = simulator(curve=curve, alpha0=2, amplitude=0.25)
    for grid in (np.array(CURVES["x"]), np.array(CURVES["x"])[:, None]):
        np.testing.assert_allclose(model.true_frontier(grid), CURVES[curve], rtol=CURVES["rtol"])
    assert model.true_alpha_max() == 2.25


def test_true_surface():
    grid = np.array([[0.25, 1], [0.25, 0], [1, 0.5], [0.5, 1.1], [-0.1, 0.5]])
    np.testing.assert_allclose(Surface().true_frontier(grid), [1.3, 1, 1.15, np.nan, np.nan])
    assert Surface().true_alpha_max() == 1.75


def test_a_true_value_needs_a_grid_of_its_own_dimension():
    with pytest.raises(InputError, match="grid has points of 1 numbers"):
        Surface().true_frontier(np.array([0.5, 0.6]))


def index(x):
    return 1.25 + 0.5 * np.abs(np.cos(2 * np.pi * x))


def power(x, y):
    return (1 - y / baseline.g2(x)) ** index(x)


def contaminated(x, y):
    gap, share = 1 - y / baseline.g3(x), 0.375 + np.sin(2 * np.pi * x) / 16
    return gap ** index(x) * (share + (1 - share) * gap**0.25)


def beta(x, y):
    return stats.beta.sf(y / baseline.g1(x), 0.5 + np.sin(np.pi * x) / 4, index(x))


def surface(x, y):
    first, second = x.T
    alpha = 1.25 + 0.5 * np.abs(np.cos(2 * np.pi * first) * np.sin(2 * np.pi * second))
    return (1 - y / (1 + 0.15 * baseline.g1(first) * second)) ** alpha


@pytest.mark.parametrize(
    ("survival", "parameters"),
    [
        (power, {"curve": "g2", "amplitude": 0.5}),
        (contaminated, {"c": 0.375}),
        (beta, {"amplitude": 0.5}),
        (surface, {}),
    ],
)
def test_y_has_the_stated_law_given_x(survival, parameters):
    sample = ruinlab.simulate(f"frontier.{survival.__name__}", n=200_000, **parameters)
    assert stats.kstest(survival(**sample), "uniform").pvalue > 1e-3
    assert stats.kstest(sample["x"].ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("power", "alpha0", 0),
        ("power", "curve", "g4"),
        ("beta", "amplitude", -0.1),
        ("contaminated", "c", 0.06),
        ("contaminated", "c", 0.94),
        ("surface", "n", 0),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is {value!r}, but must be"):
        ruinlab.simulate(f"frontier.{name}", **{parameter: value})
