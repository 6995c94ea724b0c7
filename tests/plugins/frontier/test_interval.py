import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError
from ruinlab_frontier import limits

SAMPLE = ruinlab.simulate("frontier.power", curve="g3")
GRID = np.linspace(0.05, 0.95, 10)
CURVES = ["frontier_lower", "frontier", "frontier_upper"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def curves(**given):
    result = ruinlab.fit("frontier.interval", **SAMPLE | {"grid": GRID} | given)
    return np.array([result[name] for name in CURVES])


def test_the_statistic_has_its_simulated_moments():
    """From 400,000 draws, and exact for a tail index of 1."""
    means, deviations = limits.statistic_moments(np.array([1.0, 2, 3]), 15)
    np.testing.assert_allclose(means, [0.5, 0.608, 0.648], atol=6e-4)
    np.testing.assert_allclose(deviations, [168**-0.5, 0.075, 0.077], atol=6e-4)


@pytest.mark.parametrize(("index", "factor"), [(1, 0.263355), (2, 0.840165), (3, 1.456595)])
def test_the_factor_for_a_known_tail_index(index, factor):
    found = limits.span_factor(np.array([index]), np.ones(1), 15, 0.03)
    assert found == pytest.approx(factor, abs=1e-6)


def test_limits_hold_the_estimate_and_widen_with_the_level_and_for_a_band():
    lower, frontier, upper = curves()
    two_stage = ruinlab.fit("frontier.two_stage", **SAMPLE, grid=GRID).frontier
    np.testing.assert_array_equal(frontier, two_stage)
    assert (lower <= frontier).all()
    assert (frontier <= upper).all()
    for wider in curves(level=0.99), curves(band=True):
        assert (wider[0] <= lower).all()
        assert (wider[2] > upper).all()


def test_no_level_gives_no_limits():
    result = ruinlab.fit("frontier.interval", **SAMPLE, level=None, efficiency=False)
    assert set(result) == {"frontier"}


@settings(max_examples=10)
@given(shift=st.floats(-100, 100), stretch=st.floats(0.01, 1000), exponent=st.integers(-100, 100))
def test_limits_follow_the_units(shift, stretch, exponent):
    x, y, grid = shift + stretch * SAMPLE["x"], SAMPLE["y"] * 10.0**exponent, shift + stretch * GRID
    np.testing.assert_allclose(curves(x=x, y=y, grid=grid) / 10.0**exponent, curves(), rtol=1e-7)


def test_a_file_sorted_within_its_ties_gives_the_same_limits():
    rng = np.random.default_rng(0)
    x, y, grid = rng.integers(0, 12, 2000), rng.random(2000), np.arange(1.0, 11)
    plain, order = curves(x=x, y=y, grid=grid), np.lexsort((y, x))
    np.testing.assert_allclose(curves(x=x[order], y=y[order], grid=grid), plain, rtol=1e-10)
    np.testing.assert_allclose(plain, 1, atol=0.15)


def test_points_that_all_lie_on_the_frontier():
    np.testing.assert_allclose(curves(y=np.full(500, 7.0)), 7)


def test_beyond_the_data_nothing_is_claimed():
    with pytest.warns(UserWarning, match="no observation nearby"):
        result = curves(grid=[-0.01, 1.01, 5])
    np.testing.assert_array_equal(result[[0, 2]], [[0, 0, np.nan], [np.inf, np.inf, np.nan]])


@pytest.mark.parametrize("law", ["lognormal", "exponential"])
def test_a_y_without_a_frontier_draws_a_warning(law):
    with pytest.warns(UserWarning, match="Few observations lie near the frontier"):
        curves(y=getattr(np.random.default_rng(0), law)(size=500))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": SAMPLE["x"][:29], "y": SAMPLE["y"][:29]}, "need at least 30"),
        ({"x": np.ones(500)}, "one value only"),
        ({"x": np.ones((500, 2))}, "takes only one"),
    ],
)
def test_what_has_no_limits_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        curves(**columns)
