"""`ruinlab.fit`."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ruinlab
from ruinlab_core import InputError
from tests.app.fit.own_methods import Scaled, echo, noisy, scaled

X = np.array([4.0, 1.0, 2.0])
DATES = pd.Series(pd.to_datetime(["2023-03-01", "2023-01-01", "2023-01-02"]))


def test_the_result_is_an_ordinary_dataset():
    expected = xr.Dataset(
        {"cdf": ("grid", [1 / 3, 1]), "residual": ("observation", X - X.mean()), "size": 3.0},
        {"grid": [1.0, 9.0]},
    )
    xr.testing.assert_identical(ruinlab.fit(scaled, x=X, grid=[1, 9]), expected)


def test_names_as_a_coordinate():
    def named(x) -> Scaled:
        return {"cdf": x[:2], "grid": ["low", "high"]}

    result = ruinlab.fit(named, x=X)
    xr.testing.assert_identical(
        result, xr.Dataset({"cdf": ("grid", X[:2])}, {"grid": ["low", "high"]})
    )
    assert result.cdf.sel(grid="high") == 1


def test_points_in_two_dimensions_are_a_table():
    grid = [[0.3, 0.4], [0.5, 0.5], [0.6, 0.7]]
    result = ruinlab.fit("frontier.moments", **ruinlab.simulate("frontier.surface"), grid=grid)
    expected = (
        {"frontier": ("grid", result.frontier.values)},
        {"grid": (("grid", "covariate"), grid)},
    )
    xr.testing.assert_identical(result, xr.Dataset(*expected))


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.dt.date,
        DATES.dt.tz_localize("Asia/Tokyo"),
        DATES.dt.to_period("D"),
        DATES.values,
    ],
)
def test_dates_become_days_and_order_the_rows(dates):
    result = ruinlab.fit(echo, x=pd.Series([4, 1, 2], dtype="Int64"), time=dates)
    assert (result.days.values.tolist(), result.amounts.values.tolist()) == ([0, 1, 59], [1, 2, 4])


def test_durations_become_days_and_a_frame_a_matrix():
    frame = pd.DataFrame({"a": X, "b": DATES - DATES.min()})
    assert ruinlab.fit(echo, x=frame).amounts.values.tolist() == [[4, 59], [1, 0], [2, 1]]


def test_rows_are_labelled_with_their_dates():
    result = ruinlab.fit(scaled, x=DATES)
    assert result.observation.to_index().tolist() == sorted(DATES)
    assert result.residual.values.tolist() == [-20, -19, 39]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([1, None, 3]),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.DataFrame({"a": [1, 2, 3], "b": [1, None, 3]}),
        pd.to_datetime(["2023-01-01", None, "2023-01-03"]),
        np.ma.array([1, 0, 3], mask=[0, 1, 0]),
        [date(2023, 1, 1), None],
    ],
)
def test_missing_values_are_refused(column):
    with pytest.raises(InputError, match="column x has a missing value in row 2"):
        ruinlab.fit(echo, x=column)


@pytest.mark.parametrize(
    ("values", "labels"),
    [([1, 2], [1, 2]), ({"from": 1, "to": 2, "step": 1}, [1, 2]), ([1, "auto"], ["1", "auto"])],
)
def test_a_list_for_a_vectorised_parameter_is_a_dimension(values, labels):
    result = ruinlab.fit(scaled, x=X, grid=[2, 4], scale=values)
    assert result.scale.values.tolist() == labels
    assert result.cdf.dims == ("scale", "grid")
    assert result.cdf.values.tolist() == [[2 / 3, 1], [1 / 3, 2 / 3]]
    assert result["size"].values.tolist() == [3, 3]


def test_seed():
    assert ruinlab.fit(noisy, x=X, seed=-7).given == -7

    def draw(x, rng):
        return {"u": rng.random()}

    first, again, other = (float(ruinlab.fit(draw, x=X, seed=seed).u) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"xx": X}, "no column or parameter 'xx'. Did you mean 'x'"),
        ({"x": X, "scales": 2}, "Did you mean 'scale'"),
        ({}, "needs the column x"),
        ({"x": [[1], [2, 3]]}, "different lengths"),
        ({"x": X, "scale": []}, "empty list"),
        ({"x": X, "scale": [1, True]}, "scale is True"),
        ({"x": X, "seed": -1}, "seed is -1"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        ruinlab.fit(scaled, **given)
