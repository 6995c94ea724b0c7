import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError
from tests.support.reference import reference

X = np.array(reference("adjustment")["fixed"]["x"])
WITH_INTERVAL = ["blocks", "ratio"]
ALL = [*WITH_INTERVAL, "profile"]
NO_ROOT = [
    (X + 1, "no safety loading"),
    (X - X.mean() - 1e-16, "no safety loading"),
    (np.full(50, 0.1), "no safety loading"),
    (np.zeros(50), "no safety loading"),
    (np.full(50, -0.1), "no block of periods shows a net loss"),
    (np.minimum(X, 0), "no block of periods shows a net loss"),
    ([-1.0], "fewer than 2 blocks"),
]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def fit(name, x, **parameters):
    return ruinlab.fit(f"adjustment.{name}", x=x, **parameters)


@pytest.mark.parametrize("name", WITH_INTERVAL)
@pytest.mark.parametrize(("block", "used"), [("auto", 1), (3, 3)])
@pytest.mark.parametrize(("x", "reason"), NO_ROOT)
def test_no_root_is_nan_with_the_reason(name, block, used, x, reason):
    with pytest.warns(UserWarning, match=reason):
        result = fit(name, x, block=block)
    assert result.block_used == used
    assert result.drop_vars("block_used").to_dataarray().isnull().all()


@pytest.mark.parametrize(("x", "reason"), NO_ROOT)
def test_a_profile_without_roots_keeps_its_length(x, reason):
    with pytest.warns(UserWarning, match=reason):
        assert fit("profile", x, max_block=3).coefficient.isnull().sum() == 3


@pytest.mark.parametrize("name", WITH_INTERVAL)
@pytest.mark.parametrize("block", [len(X), len(X) + 1, 10**30])
def test_a_block_as_long_as_the_data(name, block):
    with pytest.warns(UserWarning, match="fewer than 2 blocks"):
        assert np.isnan(fit(name, X, block=block).coefficient)


@pytest.mark.parametrize("x", [[1, -2], [1, -1, -1]])
def test_two_or_three_blocks_give_no_interval(x):
    with pytest.warns(UserWarning, match="no interval"):
        result = fit("blocks", x, block=1)
    assert np.exp(float(result.coefficient) * np.array(x)).mean() == pytest.approx(1)
    assert result.capital == pytest.approx(np.log(100) / float(result.coefficient))
    missing = [name for name in result if np.isnan(result[name])]
    assert missing == [name for name in result if name.endswith(("_se", "_lower", "_upper"))]


def test_a_lower_bound_of_zero_leaves_the_capital_unbounded():
    result = fit("blocks", [1, -1, -1, -1], block=1)
    assert (result.coefficient_lower, result.capital_upper) == (0, np.inf)


def test_the_ratio_equation_may_have_no_root():
    with pytest.warns(UserWarning, match="the ratio equation has no root"):
        assert np.isnan(fit("ratio", np.tile([2.0, -1.0, -3.0], 30), block=2).coefficient)


def test_the_ratio_shortens_its_block_until_there_is_a_root():
    x = np.tile([1.0, -2.0], 50)
    result = fit("ratio", x)
    assert result.block_used == 1
    assert result.coefficient == pytest.approx(np.log((1 + np.sqrt(5)) / 2))


@pytest.mark.parametrize("name", WITH_INTERVAL)
def test_max_block_limits_only_auto(name):
    assert fit(name, X, max_block=1).block_used == 1
    assert fit(name, X, max_block=1, block=3).block_used == 3
    assert fit(name, X, max_block=100_000).block_used == 2


@pytest.mark.parametrize(
    ("name", "given"), [("blocks", {"block": [1, 2]}), ("ratio", {}), ("autoregression", {})]
)
def test_no_level_leaves_only_the_estimates(name, given):
    usual = fit(name, X, **given)
    limits = [output for output in usual if output.endswith(("_lower", "_upper"))]
    assert len(limits) == 4
    assert fit(name, X, level=None, **given).equals(usual.drop_vars(limits))


def test_the_automatic_block_follows_a_rising_profile():
    x = ruinlab.simulate("adjustment.linear", n=100_000, ma=-0.5)["x"]
    rising = np.diff(fit("profile", x).coefficient) > 0
    assert 2 < fit("blocks", x).block_used == 1 + np.append(rising, False).argmin()


def test_a_huge_gain_does_not_blur_later_blocks():
    huge, large = (fit("profile", [gain, *X], max_block=5) for gain in (-1e20, -1e4))
    np.testing.assert_allclose(huge.coefficient, large.coefficient, rtol=1e-10)


def test_a_tiny_loading():
    x = X - X.mean() - 1e-9
    assert fit("blocks", x, block=1).coefficient == pytest.approx(2e-9 / X.var(), rel=1e-5)


@pytest.mark.parametrize("name", ALL)
@given(exponent=st.floats(-9, 9) | st.sampled_from([-200, 200]))
def test_follows_scale(name, exponent):
    plain, scaled = fit(name, X, max_block=6), fit(name, X * 10.0**exponent, max_block=6)
    np.testing.assert_allclose(scaled.coefficient * 10.0**exponent, plain.coefficient, rtol=1e-10)
    assert scaled.get("block_used") == plain.get("block_used")


@pytest.mark.parametrize("name", WITH_INTERVAL)
def test_a_pareto_tail_is_flagged(name):
    x = (np.arange(1, 501) / 501) ** -0.5 - 2.4
    with pytest.warns(UserWarning, match="heavy-tailed"):
        assert fit(name, x, block=1, level=None).coefficient > 0


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("x", [[], [*X, np.nan], [*X, np.inf], [X, X], ["a"] * 9])
def test_a_bad_column_is_named(name, x):
    with pytest.raises(InputError, match="column x"):
        fit(name, x)


@pytest.mark.parametrize("name", WITH_INTERVAL)
@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("block", 0),
        ("block", 1.5),
        ("max_block", 0),
        ("max_block", 10**9),
        ("level", 1),
        ("ruin_probability", 0),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is {value}, but must be"):
        fit(name, X, **{parameter: value})
