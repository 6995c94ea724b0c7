import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError
from tests.support.reference import reference

INPUTS = reference("frontier")["fixed"]["inputs"]
X, Y = np.array(INPUTS["A"]["x"]), np.array(INPUTS["A"]["y"])
X2, Y2 = np.array(INPUTS["B"]["x"]), np.array(INPUTS["B"]["y"])
SMOOTHERS = ["moments", "girard_jacob", "two_stage"]
ALL = [*SMOOTHERS, "geffroy"]

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore:A window holds much"
)


def frontier(name, x=X, y=Y, **parameters):
    return ruinlab.fit(f"frontier.{name}", x=x, y=y, **parameters).frontier


def narrow(name):
    return {"cells": 10, "support": [0, 1]} if name == "geffroy" else {"bandwidth": 0.05, "p": 4}


@pytest.mark.parametrize("name", ALL)
def test_an_empty_window_is_nan_there_only(name):
    kept = abs(X - 0.55) > 0.15
    with pytest.warns(UserWarning, match="no observation nearby"):
        result = frontier(name, X[kept], Y[kept], grid=[0.25, 0.55, 0.85], **narrow(name))
    assert np.isnan(result).values.tolist() == [False, True, False]


def test_geffroy_takes_the_nearest_cell_outside_the_support():
    result = frontier("geffroy", grid=[-3, 1, 9], cells=4, support=[0, 1])
    assert result.values.tolist() == [Y[X < 0.25].max(), *[Y[X >= 0.75].max()] * 2]


def test_geffroy_takes_a_support_per_covariate():
    expected = frontier("geffroy", X2, Y2, grid=[[0.2, 0.7]], support=[0, 1])
    result = frontier("geffroy", X2 * [1, 8], Y2, grid=[[0.2, 5.6]], support=[[0, 1], [0, 8]])
    assert result.item() == expected.item()


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("count", [1, 5])
def test_equal_values_in_the_window(name, count):
    result = frontier(name, [0.55] * count, [2.7] * count, grid=[0.55], **narrow(name))
    assert result.item() == pytest.approx(2.7 * 5**0.25 if name == "girard_jacob" else 2.7)


@pytest.mark.parametrize("name", ALL)
def test_a_window_of_zeros_gives_zero(name):
    result = frontier(name, y=np.where(X < 0.5, 0, Y), grid=[0.15, 0.85], **narrow(name))
    assert result[0] == 0 < result[1]


@pytest.mark.parametrize("name", ["moments", "girard_jacob", "geffroy"])
def test_nothing_but_zeros(name):
    assert (frontier(name, y=0 * Y) == 0).all()


def test_moments_is_infinite_and_never_negative():
    y = [1.0, *[0.01] * 1000]
    with pytest.warns(UserWarning, match="infinite"):
        assert frontier("moments", [0] * 1001, y, grid=[0], p=1, a=1, bandwidth=1) == np.inf


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"y": Y - 0.1}, "column y"),
        ({"y": [np.nan, *Y[1:]]}, "column y"),
        ({"y": Y[1:]}, "column y"),
        ({"x": [np.inf, *X[1:]]}, "column x"),
        ({"x": [], "y": []}, "column x"),
        ({"x": np.empty((len(Y), 0))}, "column x"),
        ({"grid": [[0.5, 0.5]]}, "column x"),
        ({"x": X2, "y": Y2, "grid": [0.5, 0.5]}, "column x"),
        ({"grid": [0.5, np.inf]}, "grid"),
    ],
)
def test_a_bad_column_is_named(name, columns, message):
    with pytest.raises(InputError, match=message):
        frontier(name, **columns)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *((name, each, 0) for name in SMOOTHERS for each in ("p", "bandwidth", "alpha")),
        ("moments", "a", 0),
        ("girard_jacob", "p", 1e308),
        ("moments", "bandwidth", [0.1, 0.1]),
        ("moments", "bandwidth", [-0.1]),
        ("two_stage", "bandwidth", 1e-12),
        ("girard_jacob", "tail_constant", 0),
        ("geffroy", "cells", 0),
        *(("geffroy", "support", value) for value in ([1, 0], [1, 1], [0, 1, 2], [0, np.inf])),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=rf"^{parameter}\b.* but must"):
        frontier(name, **{parameter: value})


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("grid", ["auto", [0.1]])
@pytest.mark.parametrize("n", [1, 7])
def test_automatic_tuning_needs_different_values(name, grid, n):
    with pytest.raises(InputError, match="is auto, which needs 2"):
        frontier(name, [0.1] * n, Y[:n], grid=grid)


def test_two_stage_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="takes only one"):
        frontier("two_stage", X2, Y2)
    with pytest.raises(InputError, match="nowhere finite and positive"):
        frontier("two_stage", y=0 * Y)


@pytest.mark.parametrize(("d", "cells"), [(1, 100), (2, 20), (3, 7)])
def test_the_automatic_grid_is_the_centres_of_cells(d, cells):
    x = np.array([[0, 10, 20], [1, 12, 23]])[:, :d]
    grid = ruinlab.fit("frontier.moments", x=x, y=[1, 1], bandwidth=9).grid.values.reshape(-1, d)
    steps = (x[1] - x[0]) / cells
    assert len(grid) == cells**d
    np.testing.assert_allclose(grid[[0, -1]], [x[0] + steps / 2, x[1] - steps / 2])
    np.testing.assert_allclose(grid[1] - grid[0], [*[0] * (d - 1), steps[-1]])


@pytest.mark.parametrize("name", ALL)
def test_order_and_shape_do_not_matter(name):
    x, y, grid, order = X.copy(), Y.copy(), np.array([0.9, 0.1, 0.5, 0.1]), X.argsort()
    result = frontier(name, x, y, grid=grid)
    expected = frontier(name, X[order, None], Y[order], grid=[[0.1], [0.5], [0.9]])
    np.testing.assert_allclose(result, expected[[2, 0, 1, 0]], rtol=1e-12)
    assert result.grid.values.tolist() == grid.tolist() == [0.9, 0.1, 0.5, 0.1]
    np.testing.assert_array_equal([x, y], [X, Y])


@pytest.mark.parametrize(
    ("name", "d"), [*((name, 1) for name in ALL), ("moments", 2), ("geffroy", 2)]
)
@given(shift=st.floats(-100, 100), stretch=st.floats(0.01, 1000), exponent=st.integers(-200, 200))
def test_follows_the_units(name, d, shift, stretch, exponent):
    x, y = (X[:, None], Y) if d == 1 else (X2, Y2)
    cells = {"cells": 4} if name == "geffroy" else {}
    moved = frontier(name, shift + x * [stretch, 1][:d], y * 10.0**exponent, **cells)
    np.testing.assert_allclose(moved / 10.0**exponent, frontier(name, x, y, **cells), rtol=1e-8)
