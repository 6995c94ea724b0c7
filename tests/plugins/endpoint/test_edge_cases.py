import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError

X = np.random.default_rng(1).beta(1, 2, 200)
USING_K = ["ev_moment", "pwm", "gpd", "hall", "interval"]
ALL = ["maximum", "moments", "exp_moments", *USING_K]

pytestmark = pytest.mark.filterwarnings("ignore:These data cannot exclude")


def endpoint(name, x, **parameters):
    return float(ruinlab.fit(f"endpoint.{name}", x=x, **parameters).endpoint)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("x", [[], [*X, np.nan], [*X, np.inf], [X, X], ["a"] * 9])
def test_a_bad_column_is_named(name, x):
    with pytest.raises(InputError, match="column x"):
        endpoint(name, x)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("moments", "p", 0),
        ("exp_moments", "a", -1),
        *((name, "k", k) for name in USING_K for k in (1, 200)),
        ("ev_moment", "k1", -1),
        ("ev_moment", "k1", 200),
        ("interval", "m", 0),
        ("interval", "m", 56),
        ("interval", "level", 1),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is {value}, but must be"):
        endpoint(name, X, **{parameter: value})


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        ("burr", "n"),
        ("burr", "tau1"),
        ("burr", "tau2"),
        ("loggamma", "shape"),
        ("loggamma", "rate"),
    ],
)
def test_a_simulator_refuses_zero(name, parameter):
    with pytest.raises(InputError, match=f"^{parameter} is 0"):
        ruinlab.simulate(f"endpoint.{name}", **{parameter: 0})


@pytest.mark.parametrize(("name", "tiny"), [("burr", "tau2"), ("loggamma", "rate")])
def test_a_very_heavy_tail_lands_on_the_endpoint(name, tiny):
    assert ruinlab.simulate(f"endpoint.{name}", **{tiny: 1e-4})["x"].max() == 1


@pytest.mark.parametrize("x", [[*X, -0.1], np.zeros(10)])
def test_moments_points_to_exp_moments(x):
    with pytest.raises(InputError, match="exp_moments"):
        endpoint("moments", x)


@pytest.mark.parametrize("p", ["auto", 0.01, 20])
def test_zeros_add_nothing_to_moments(p):
    assert endpoint("moments", [*X, 0, 0], p=p) == pytest.approx(endpoint("moments", X, p=p))


@pytest.mark.parametrize(("name", "x"), [("exp_moments", X[:6]), ("moments", [*X[:6], 0, 0])])
def test_automatic_order_needs_seven_values(name, x):
    with pytest.raises(InputError, match="needs 7"):
        endpoint(name, x)


def test_automatic_order_passes_over_ties():
    result = ruinlab.fit("endpoint.exp_moments", x=[5.0] * 8 + [4.5, 1.0])
    assert result.p_used == pytest.approx(2)


def test_no_transform_needs_positive_values_only_where_it_looks():
    x = [*X, -1.0]
    assert endpoint("ev_moment", x, k=50, transform="none") == endpoint("ev_moment", X, k=50)
    with pytest.raises(InputError, match="transform"):
        endpoint("ev_moment", x, k=200, transform="none")


@pytest.mark.parametrize("name", ["moments", "exp_moments"])
@pytest.mark.parametrize("p", ["auto", 3])
def test_a_constant_sample_gives_the_constant(name, p):
    assert endpoint(name, np.full(20, 2.7), p=p) == endpoint("maximum", np.full(20, 2.7)) == 2.7


@pytest.mark.parametrize("name", USING_K)
def test_a_tied_tail_gives_no_estimate(name):
    ties = 10 if name == "ev_moment" else 11
    with pytest.warns(UserWarning, match="largest values are equal"):
        result = ruinlab.fit(f"endpoint.{name}", x=[*X, *[2.0] * ties], k=10)
    assert np.isnan(result.endpoint)
    assert result.get("endpoint_lower", 2.0) == 2.0


def test_the_interval_collapses_on_capped_data():
    with pytest.warns(UserWarning, match="collapses"):
        result = ruinlab.fit("endpoint.interval", x=[*X, *[2.0] * 6])
    assert result.endpoint == result.endpoint_lower == result.endpoint_upper == 2.0


def warns_of_an_unbounded_tail(name, x, **parameters):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        endpoint(name, x, **parameters)
    return any("cannot exclude an unbounded tail" in str(each.message) for each in caught)


@pytest.mark.parametrize("name", ALL[1:])
def test_a_pareto_tail_is_said_to_have_no_endpoint(name):
    pareto = np.round(100 * (1 - (np.arange(200) + 0.5) / 200) ** (-1 / 1.5))
    assert warns_of_an_unbounded_tail(name, pareto)
    assert not warns_of_an_unbounded_tail(name, X)


def test_the_warning_comes_where_the_interval_has_no_upper_limit():
    samples = np.random.default_rng(2).beta(1, 4, (40, 200))
    unbounded = [np.isinf(ruinlab.fit("endpoint.interval", x=x).endpoint_upper) for x in samples]
    assert 0 < sum(unbounded) < len(samples)
    assert [warns_of_an_unbounded_tail("exp_moments", x) for x in samples] == unbounded
    assert [warns_of_an_unbounded_tail("interval", x, level=None) for x in samples] == unbounded


def test_a_few_values_cannot_show_an_endpoint():
    assert warns_of_an_unbounded_tail("exp_moments", X[:11])


def test_no_level_leaves_only_the_estimate():
    result = ruinlab.fit("endpoint.interval", x=X, level=None)
    assert list(result) == ["endpoint"]
    assert result.endpoint == endpoint("interval", X)


def test_moments_is_infinite_and_never_negative():
    assert endpoint("moments", [1.0, *[0.01] * 1000], p=1, a=1) == np.inf


@pytest.mark.parametrize("name", ALL)
def test_order_does_not_matter(name):
    x = X.copy()
    assert endpoint(name, x) == pytest.approx(endpoint(name, np.sort(X)), rel=1e-12)
    np.testing.assert_array_equal(x, X)


@pytest.mark.parametrize("name", ["maximum", "exp_moments", "pwm", "gpd", "hall", "interval"])
@given(shift=st.floats(-100, 100), scale=st.floats(0.01, 1000))
def test_follows_shift_and_scale(name, shift, scale):
    moved = endpoint(name, shift + scale * X)
    assert (moved - shift) / scale == pytest.approx(endpoint(name, X), rel=1e-7)


@pytest.mark.parametrize("name", ["moments", "ev_moment"])
@given(scale=st.floats(1e-6, 1e6))
def test_follows_scale(name, scale):
    assert endpoint(name, scale * X) / scale == pytest.approx(endpoint(name, X), rel=1e-9)
