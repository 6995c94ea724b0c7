import re

import numpy as np
import pytest

from ruinlab_core import InputError, critical_value, finite_column, finite_grid, shaped_like


@pytest.mark.parametrize(
    ("level", "degrees", "expected"),
    [
        (0.95, None, 1.959963984540054),
        (0.5, 1, 1.0),
        (0.9, 2, 0.9 * np.sqrt(2 / 0.19)),
        (0.95, 10, 2.228138851986),
    ],
)
def test_critical_values_are_those_of_the_tables(level, degrees, expected):
    assert critical_value(level, degrees) == pytest.approx(expected, rel=1e-10)


def test_only_an_array_of_values_adds_an_axis():
    curves = np.array([[1.0, 2.0]])
    assert shaped_like(np.array([3]), curves).tolist() == [[1, 2]]
    assert shaped_like("auto", curves).tolist() == [1, 2]
    assert isinstance(shaped_like(3, curves[:, 0]), float)


@pytest.mark.parametrize(
    ("values", "bounds", "message"),
    [
        ([1, 0, -1], {"gt": 0}, "holds 0 in row 2, but must be positive."),
        (
            [1, 0, -1],
            {"ge": 0, "cure": "Mend it."},
            "-1 in row 3, but must not be negative. Mend it.",
        ),
        (
            [1, 1.0000001, 0],
            {"gt": 0, "le": 1},
            "1.0000001 in row 2, but must be above 0 and at most 1.",
        ),
        ([[2, 3], [4, 1]], {"ge": 2, "ndim": 2}, "holds 1 in row 2, but must be at least 2."),
    ],
)
def test_a_column_is_refused_at_its_first_row_out_of_bounds(values, bounds, message):
    with pytest.raises(InputError, match=f"^column x .*{re.escape(message)}$"):
        finite_column(values, "x", **bounds)


def test_closed_bounds_admit_their_ends():
    assert finite_column([0, 1], "x", ge=0, le=1).tolist() == [0, 1]
    assert not len(finite_column([], "x", at_least=0, gt=0))
    assert finite_grid(0, ge=0, le=0).tolist() == [0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[1, 2]], "flat list"),
        ([], "flat list"),
        (["a"], "flat list"),
        ([1, np.nan], "holds nan, but must hold finite"),
        ([1, -2], "holds -2, but must not be negative"),
    ],
)
def test_a_bad_grid_is_refused_by_name(values, message):
    with pytest.raises(InputError, match=f"^times .*{message}"):
        finite_grid(values, "times", ge=0)
