import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.optimize import brentq

import ruinlab
from ruinlab_adjustment import assumptions, regression
from ruinlab_core import InputError
from tests.support.plain import adjustment as baseline

X = ruinlab.simulate("adjustment.linear", n=1000, ar=0.3)["x"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def fit(x, **parameters):
    return ruinlab.fit("adjustment.autoregression", x=x, **parameters)


def series(seed, ma=0.5):
    return baseline.linear(np.random.default_rng(seed), n=300, ar=0.3, ma=ma)


@given(seed=st.integers(0, 10**6), order=st.integers(0, 12))
def test_the_regression_and_its_check_match_numpy(seed, order):
    x = series(seed)
    found = regression.fitted(x, order)
    constant, damping, error, residuals = baseline.lag_regression(x, order)
    ours = found.constant * found.unit, found.damping, found.damping_se
    np.testing.assert_allclose(ours, (constant, damping, error), atol=1e-10)
    np.testing.assert_allclose(found.residuals * found.unit, residuals, atol=1e-10)
    statistics = assumptions.nonlinearity(x, found.residuals)
    np.testing.assert_allclose(statistics, baseline.nonlinearity(x, residuals), atol=1e-8)


@given(seed=st.integers(0, 10**6), ma=st.floats(-0.9, 0.9))
def test_the_order_is_one_above_akaike_s(seed, ma):
    x = series(seed, ma)
    products = np.correlate(x - x.mean(), x - x.mean(), "full")[len(x) - 1 :]
    explained = [
        solve_toeplitz(products[:p], products[1 : p + 1]) @ products[1 : p + 1]
        for p in range(1, 25)
    ]
    criterion = len(x) * np.log(products[0] - np.array([0, *explained])) + 2 * np.arange(25)
    assert len(x) - len(regression.fitted(x).residuals) == criterion.argmin() + 1


def test_the_coefficient_solves_its_equation():
    """With every residual below the tail as an atom of its own, in place of the cells."""
    constant, damping, _, residuals = baseline.lag_regression(X, 2)
    losses = np.sort(residuals) + damping * X.mean() + constant
    start, scale = losses[-32], (losses[-31:] - losses[-32]).mean()

    def excess(t):
        return np.exp(t * losses[:-31]).sum() + 31 * np.exp(t * start) / (1 - t * scale) - 998

    expected = damping * brentq(excess, 0.01, 0.99 / scale)
    result = fit(X, order=2, ruin_probability=0.05)
    assert result.coefficient == pytest.approx(expected, rel=2e-3)
    for capital, coefficient in [("", ""), ("_lower", "_upper"), ("_upper", "_lower")]:
        product = result[f"capital{capital}"] * result[f"coefficient{coefficient}"]
        assert product == pytest.approx(np.log(20))


@pytest.mark.filterwarnings("ignore:The losses do not depend linearly")
@pytest.mark.parametrize(("ar", "ma"), [(0.6, 0), (0, 0.6), (-0.3, 0)])
def test_a_long_record_gives_the_true_coefficient(ar, ma):
    x = ruinlab.simulate("adjustment.linear", n=500_000, ar=ar, ma=ma)["x"]
    assert fit(x).coefficient == pytest.approx(0.376438 * (1 - ar) / (1 + ma), rel=0.05)


def test_a_simple_random_walk_has_no_tail_to_fit():
    x = np.where(np.random.default_rng(0).random(2000) < 0.3, 1.0, -1.0)
    result = fit(x, order=0)
    assert result.coefficient == pytest.approx(np.log(np.mean(x < 0) / np.mean(x > 0)), rel=2e-3)
    assert result.coefficient_lower < np.log(7 / 3) < result.coefficient_upper


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e9, 1e200])
def test_follows_scale(unit):
    np.testing.assert_allclose(fit(unit * X).capital_upper, unit * fit(X).capital_upper, rtol=1e-6)


def test_a_higher_level_widens_the_interval():
    uppers = [float(fit(X, level=level).capital_upper) for level in (0.1, 0.8, 0.95, 0.999)]
    assert np.all(np.diff(uppers) > 0)


def test_claims_without_their_premium_have_no_capital():
    with pytest.warns(UserWarning, match="No capital is enough"):
        result = fit(X + 1 / 0.7)
    assert (result.coefficient, result.capital) == (0, np.inf)


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (np.zeros(50), "no period shows"),
        (X - 100, "no period shows"),
        (np.full(50, 0.1), "follows exactly"),
        (np.tile([2.0, -1.0, -3.0], 30), "follows exactly"),
    ],
)
def test_no_estimate_comes_with_its_reason(x, reason):
    with pytest.warns(UserWarning, match=reason):
        assert fit(x).drop_vars("order_used").to_dataarray().isnull().all()


@pytest.mark.parametrize("name", ["autoregression", "ratio", "blocks"])
def test_busy_spells_draw_a_warning(name):
    x = ruinlab.simulate("adjustment.markov", n=2000)["x"]
    with pytest.warns(UserWarning, match="do not depend linearly"):
        ruinlab.fit(f"adjustment.{name}", x=x)


@pytest.mark.filterwarnings("ignore:The losses do not depend linearly")
def test_a_pareto_tail_draws_a_warning():
    claims = np.random.default_rng(0).permutation((np.arange(1, 501) / 501) ** -0.5)
    with pytest.warns(UserWarning, match="heavy-tailed"):
        fit(claims - 2.4)


@pytest.mark.parametrize(
    ("x", "parameters", "culprit"),
    [(X[:19], {}, "column x"), (X, {"order": 251}, "order"), (X, {"level": 0.99999}, "level")],
)
def test_bad_input_is_named(x, parameters, culprit):
    with pytest.raises(InputError, match=f"^{culprit}"):
        fit(x, **parameters)
