"""Efficiencies, data envelopment, and the warning of a wide window."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import ruinlab
from ruinlab_core import InputError
from tests.support.paths import DATA

LINE = ruinlab.simulate("frontier.power", n=200)
SURFACE = ruinlab.simulate("frontier.surface")
WINDOWED = ["moments", "two_stage", "girard_jacob", "geffroy"]

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "error::RuntimeWarning",
    "ignore:There is no estimate",
    "ignore:Few observations",
)


@pytest.mark.parametrize(
    ("name", "sample", "given"),
    [
        *((name, LINE, {}) for name in [*WINDOWED, "interval", "dea"]),
        ("two_stage", LINE, {"monotone": True}),
        ("moments", SURFACE, {"monotone": True}),
        ("geffroy", SURFACE, {}),
    ],
)
def test_efficiency_is_y_over_the_frontier_at_its_own_x(name, sample, given):
    at_each = ruinlab.fit(f"frontier.{name}", **sample, **given, grid=sample["x"]).frontier
    result = ruinlab.fit(f"frontier.{name}", **sample, **given)
    np.testing.assert_allclose(result.efficiency, sample["y"] / at_each.values, rtol=1e-9)


@pytest.mark.parametrize("name", [*WINDOWED, "interval", "dea"])
def test_efficiencies_are_left_out_where_they_would_slow_a_study(name):
    def has_them(**given):
        return "efficiency" in ruinlab.fit(f"frontier.{name}", **LINE, **given)

    assert has_them()
    assert not has_them(efficiency=False)
    assert not has_them(grid=[0.5])
    assert has_them(grid=[0.5], efficiency=True)


def test_dea_on_five_firms():
    with pytest.warns(UserWarning, match="no estimate"):
        result = ruinlab.fit(
            "frontier.dea",
            x=[4, 2, 3, 6, 8],
            y=[5, 1, 2, 6, 3],
            grid=[1, 2, 3, 5, 100],
            efficiency=True,
        )
    np.testing.assert_allclose(result.frontier, [np.nan, 1, 3, 5.5, 6])
    assert result.efficiency.values.tolist() == [1, 1, pytest.approx(2 / 3), 1, pytest.approx(0.5)]


def by_linear_programming(x, y, point):
    found = linprog(-y, A_ub=x.T, b_ub=point, A_eq=np.ones((1, len(y))), b_eq=[1])
    return -found.fun if found.success else np.nan


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([1, 2, 5, 40]),
    d=st.integers(1, 4),
    tied=st.booleans(),
)
def test_dea_solves_its_linear_programs(seed, n, d, tied):
    rng = np.random.default_rng(seed)
    table = rng.integers(1, 5, (n + 6, d + 1)) if tied else rng.lognormal(0, 2, (n + 6, d + 1))
    x, y, grid = table[:n, 1:], table[:n, 0], table[n:, 1:]
    result = ruinlab.fit("frontier.dea", x=x * 1e6, y=y, grid=grid * 1e6, efficiency=True)
    expected = [by_linear_programming(x, y, point) for point in [*grid, *x[:4]]]
    np.testing.assert_allclose(result.frontier, expected[:6], rtol=1e-6)
    np.testing.assert_allclose(result.efficiency[:4], y[:4] / expected[6:], rtol=1e-6)
    assert result.efficiency.max() == 1


def test_dea_refuses_too_many_covariates():
    with pytest.raises(InputError, match="at most 7"):
        ruinlab.fit("frontier.dea", x=np.eye(8), y=np.ones(8))


def test_three_inputs_draw_a_warning_and_dea_is_near_the_truth():
    farms = pd.read_csv(DATA / "faults" / "farms.csv")
    given = {"x": farms[["cows", "feed", "vet"]], "y": farms.milk}
    given["grid"] = [[30, 300, 150], [100, 1000, 500]]
    with pytest.warns(UserWarning, match="A window holds much of the data"):
        ruinlab.fit("frontier.moments", **given)
    envelope = ruinlab.fit("frontier.dea", **given).frontier
    np.testing.assert_allclose(envelope, [3000, 10_000], rtol=0.1)


@pytest.mark.parametrize("name", [*WINDOWED, "interval"])
def test_a_skewed_input_draws_a_warning_and_its_logarithm_does_not(name):
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 2, 500)
    y = x**0.8 * rng.random(500)
    with pytest.warns(UserWarning, match="A window holds much of the data"):
        ruinlab.fit(f"frontier.{name}", x=x, y=y)
    ruinlab.fit(f"frontier.{name}", x=np.log(x), y=y)
