import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab_absorption.simulators import Paths
from ruinlab_core import InputError
from tests.support.plain import absorption as baseline

PATHS = ruinlab.simulate("absorption.paths", n=20, horizon=2)
TIME, CAPITAL = PATHS["time"], PATHS["capital"]
ALL = ["crossing_flow", "crossing_count", "kac_rice"]


def fit(name, **given):
    return ruinlab.fit(f"absorption.{name}", **PATHS | given)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [0], "capital": CAPITAL[:, :1]}, "column time .* at least 2"),
        ({"time": TIME**2}, "column time must rise in equal steps"),
        ({"time": TIME[::-1]}, "column time must rise in equal steps"),
        ({"time": TIME[:-1]}, "column capital has 21 values .* column time has 20"),
        ({"capital": CAPITAL.T}, "check paths_in"),
        ({"capital": CAPITAL[:1]}, "column capital needs at least 2 paths"),
        ({"capital": CAPITAL[0]}, "column capital .* must be 2-D"),
        ({"capital": CAPITAL * np.nan}, "column capital holds nan"),
    ],
)
def test_a_bad_column_is_named(name, columns, message):
    with pytest.raises(InputError, match=message):
        fit(name, **columns)


@pytest.mark.parametrize(
    ("name", "parameter"),
    [("kac_rice", "bandwidth"), ("kac_rice", "growth"), ("crossing_flow", "level")],
)
def test_a_bad_parameter_is_named(name, parameter):
    with pytest.raises(InputError, match=f"^{parameter} is 0"):
        fit(name, **{parameter: 0})


@pytest.mark.parametrize("name", ALL)
def test_paths_may_be_the_columns_of_a_table(name):
    assert fit(name, capital=CAPITAL.T, paths_in="columns").equals(fit(name))


@pytest.mark.parametrize("name", ALL)
def test_the_grid_may_come_in_any_order_and_below_the_threshold(name):
    result = fit(name, grid=[1.3, 0.9, 1.15, 1, 1.3]).crossings.values
    low, high = fit(name, grid=[1.15, 1.3]).crossings.values
    np.testing.assert_allclose(result, [high, 0, low, 0, high], rtol=1e-12)


def test_the_automatic_grid_spans_the_solvent_capitals():
    low, high = np.quantile(CAPITAL[CAPITAL > 1], [0.05, 0.95])
    np.testing.assert_allclose(fit("kac_rice").grid, 1 + np.geomspace(low - 1, high - 1, 50))


@pytest.mark.parametrize("capital", [0.5, 3.0])
def test_the_automatic_grid_has_a_fallback(capital):
    result = fit("crossing_count", capital=np.full_like(CAPITAL, capital))
    np.testing.assert_allclose(result.grid, 1 + np.geomspace(0.01, 1, 50))


@given(x=st.floats(1.1001, 1.7), step=st.sampled_from([0.01, 0.25, 2]))
def test_a_crossing_without_a_loss_scores_one(x, step):
    quiet = ruinlab.simulate("absorption.paths", n=2, rate=1e-12, horizon=2, step=step)
    for name in "crossing_flow", "crossing_count":
        crossings = fit(name, **quiet, grid=[1.05, 1.1, x, 1.75]).crossings
        np.testing.assert_allclose(crossings, [0, 0, 1, 0], atol=1e-9)


def test_nothing_is_crossed_from_or_at_the_threshold():
    np.testing.assert_array_equal(Paths(start=1.0).true_crossings(np.array([0.9, 1, 1.5])), 0)
    np.testing.assert_array_equal(Paths(horizon=0.1).true_crossings(np.array([0.9, 1])), 0)


def test_limits_match_numpy():
    grid = np.array([1.05, 1.15, 1.3, 50])
    result = fit("crossing_flow", grid=grid).to_dataarray()
    np.testing.assert_allclose(result, baseline.crossing_flow(TIME, CAPITAL, grid), rtol=1e-9)


def test_no_crossing_seen_has_jeffreys_upper_limit():
    many = ruinlab.simulate("absorption.paths", n=5000, horizon=0.5)
    result = fit("crossing_flow", **many, grid=[1, 50])
    np.testing.assert_array_equal([result.crossings, result.crossings_lower], 0)
    expected = [0, stats.chi2.ppf(0.975, 1) / 2 / 5000]
    np.testing.assert_allclose(result.crossings_upper, expected, rtol=1e-3)


def test_no_level_gives_no_limits():
    assert set(fit("crossing_flow", level=None)) == {"crossings"}
