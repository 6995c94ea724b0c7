import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError, Law
from ruinlab_threshold.simulators import ClaimList, Surplus

GAMMA = Law("gamma", a=2, scale=0.5)


def test_the_increments_have_the_model_s_cumulants():
    settings = {"n": 400_000, "step": 0.5, "premium": 3, "sigma": 0.7, "rate": 2}
    x = ruinlab.simulate("threshold.surplus", claim_law=GAMMA, **settings)["increments"]
    expected = 0.5 * np.array([3 - 2 * 1, 0.7**2 + 2 * 1.5, -2 * 3])
    assert [stats.kstat(x, order) for order in (1, 2, 3)] == pytest.approx(expected, rel=0.03)


def test_the_listed_claims_follow_their_law():
    claims = ruinlab.simulate("threshold.claim_list", n=20_000, claim_law=GAMMA)["claims"]
    assert stats.kstest(claims, stats.gamma(2, scale=0.5).cdf).pvalue > 0.001


def test_the_true_parameters():
    model = Surplus(premium=4, sigma=3, rate=2, claim_law=Law("expon", scale=1.5))
    assert (model.true_sigma2(), model.true_rate()) == (9, 2)
    assert model.true_rho() == model.true_rho_balance() == 0.75
    assert model.true_cdf(np.array([3.0])) == pytest.approx(1 - np.exp(-2))


@pytest.mark.parametrize(
    ("law", "s", "expected"),
    [
        (GAMMA, 2, 0.25),
        (Law("expon", scale=1e6), 1e-6, 0.5),
        (Law("poisson", mu=3), 1, np.exp(3 * np.expm1(-1))),
        (Law("mixture", weights=[0.25, 0.75], components=[GAMMA, Law("expon")]), 2, 0.3125),
    ],
)
def test_the_true_laplace_transform(law, s, expected):
    assert Surplus(claim_law=law).true_laplace([0, s]) == pytest.approx([1, expected], abs=1e-8)


def test_true_survival_matches_simulated_ruin():
    """Without noise, ruin can only happen at a claim."""
    law, grid = Law("uniform", loc=0.5, scale=1), np.array([0, 1, 3])
    rng, shape = np.random.default_rng(0), (20_000, 100)
    losses = np.cumsum(law.sample(rng, shape) - 1.5 * rng.exponential(size=shape), axis=1)
    survived = np.mean(losses.max(axis=1)[:, None] <= grid, axis=0)
    true = ClaimList(claim_law=law, loading=0.5, rate=7).true_survival(grid)
    assert survived == pytest.approx(true, abs=4 * 0.5 / np.sqrt(20_000))


@pytest.mark.parametrize("probability", [0.9, 0.5, 0.01, 1e-5])
def test_true_capital_matches_the_closed_form(probability):
    expected = max(6 * np.log(1 / (1.2 * probability)), 0)
    assert ClaimList().true_capital(probability) == pytest.approx(expected, rel=1e-5)
    same = Surplus(premium=1.2, sigma=0)
    assert same.true_capital(probability) == pytest.approx(expected, rel=1e-5)


def test_true_capital_inverts_true_survival_for_an_infinite_variance():
    model = ClaimList(claim_law=Law("lomax", c=2), loading=1, sigma=0.5)
    assert model.true_survival([model.true_capital(0.05)]) == pytest.approx(0.95, abs=1e-6)


@pytest.mark.parametrize("premium", [1, 0.5])
def test_ruin_is_certain_without_a_loading(premium):
    model = Surplus(premium=premium)
    assert model.true_survival([0, 100]).tolist() == [0, 0]
    assert model.true_capital() == np.inf


def test_a_true_value_out_of_reach_is_missing():
    with pytest.warns(UserWarning, match="No true value"):
        values = ClaimList().true_survival([0, 1e9])
    np.testing.assert_allclose(values, [1 / 6, np.nan])
    with pytest.warns(UserWarning, match="No true value"):
        assert np.isnan(ClaimList(loading=1e-6).true_capital())


@pytest.mark.parametrize("name", ["surplus", "claim_list"])
@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("claim_law", {"law": "norm", "loc": 10}),
        ("claim_law", {"law": "pareto", "b": 1}),
        ("sigma", -1),
        ("rate", 0),
        ("n", 0),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is"):
        ruinlab.simulate(f"threshold.{name}", **{parameter: value})
