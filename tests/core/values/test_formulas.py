import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ruinlab_core import InputError
from ruinlab_core.values.formulas import Formula
from ruinlab_core.values.ranges import expand


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5/6", 5 / 6),
        ("n**(1/2) / log(log(n))", 10 / math.log(math.log(100))),
        ("-2**2", -4),
        ("floor(0.29 * n)", 29),
        ("ceil(0.07 * n)", 7),
        ("min(n, 7, 9) + max(1, abs(-2)) + round(2.6) + sqrt(exp(0))", 13),
        ("1 < n <= 100 and not n == 5", True),
        ("(n > 50) + (n > 60)", 2),
        ("inf", math.inf),
    ],
)
def test_value(text, expected):
    assert Formula(text).evaluate({"n": 100}) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("9**9**9", "1e308*10", "1/(9**9**9)", "3999999**3999999", "(-8)**0.5", "1/0", "log(0)"),
        *("n.real", "open('x')", "[1]", "lambda: 1", "'a' * 9", "1j", "log(2, 3)", "min()", "n[0]"),
        *("-" * 900 + "1", "1+" * 5000 + "1", "", "n = 1", "1e999"),
    ],
    ids=lambda text: text[:20],
)
def test_refused(text):
    with pytest.raises(InputError, match="the formula"):
        Formula(text).evaluate({"n": 100})


def test_on_data_missing_values_pass_through():
    result = Formula("log(x) / y").apply({"x": np.array([1.0, -1.0, math.e]), "y": 0})
    np.testing.assert_array_equal(result, [np.nan, np.nan, np.inf])


TOKENS = [
    *"n019.+-*/%()<,[] ",
    "**",
    "==",
    "log(",
    "min(",
    "floor(",
    "1e308",
    "'a'",
    " and ",
    "not ",
]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join))
def test_any_text_gives_a_finite_value_or_a_refusal(text):
    try:
        value = Formula(text).evaluate({"n": 3})
    except InputError:
        return
    assert isinstance(value, str) or math.isfinite(value)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ({"from": 0.1, "to": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ({"from": 3, "to": 0.5, "step": -1}, [3, 2, 1]),
        ({"from": 0, "to": 1, "step": "1/3"}, [0, 1 / 3, 2 / 3, 1]),
        ({"from": 0, "to": 1, "count": 3}, [0, 0.5, 1]),
        ({"from": 1e-2, "to": 1e1, "count": 4, "scale": "log"}, [0.01, 0.1, 1, 10]),
        ({"product": [[1, 2], {"from": 5, "to": 6, "step": 1}]}, [[1, 5], [1, 6], [2, 5], [2, 6]]),
    ],
)
def test_range(written, expected):
    assert expand(written) == expected


@given(st.integers(-999, 999), st.integers(1, 99), st.integers(0, 50), st.integers(0, 6))
def test_a_range_gives_the_decimals_that_one_would_write(first, step, steps, places):
    def decimal(number):
        return float(f"{number}e-{places}")

    written = {"from": decimal(first), "to": decimal(first + steps * step), "step": decimal(step)}
    assert expand(written) == [decimal(first + i * step) for i in range(steps + 1)]


@pytest.mark.parametrize(
    "written",
    [
        {"from": 1, "to": 2},
        {"from": 1, "to": 2, "step": -1},
        {"from": 1, "to": 2, "count": 2.5},
        {"from": 0, "to": 2, "count": 3, "scale": "log"},
        {"from": 1, "to": math.inf, "step": 1},
        {"from": True, "to": 2, "step": 1},
        {"from": "n", "to": 2, "step": 1},
        {"product": [{"from": 1, "to": 2000, "step": 1}] * 2},
        [{"from": 1, "to": 600_000, "step": 1}] * 2,
    ],
)
def test_a_bad_range_is_refused(written):
    with pytest.raises(InputError):
        expand(written)
