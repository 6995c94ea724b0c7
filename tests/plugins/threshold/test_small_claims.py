import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import ruinlab
from ruinlab_threshold import small_claims

PATH = ruinlab.simulate("threshold.surplus")["increments"]
LARGE = {"law": "uniform", "loc": 0.5}

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def fit(name="mirrored", increments=PATH, **given):
    given = {"step": 0.01, "premium": 1.5} | given
    return ruinlab.fit(f"threshold.{name}", increments=increments, **given)


@pytest.mark.parametrize(
    ("row", "density"),
    [
        (10, lambda size: size**-0.7),
        (39 * 51 + 50, lambda size: size**7 * np.exp(-0.8 * size)),
        (40 * 51 + 10 * 9 + 4, lambda size: np.exp(-((np.log(size) - 1.5) ** 2) / 2) / size),
    ],
)
def test_the_table_matches_quadrature(row, density):
    def below(edge):
        return quad(lambda size: density(size) * stats.norm.cdf(edge - size), 0, 17)[0]

    expected = (below(3) - below(2.5) - below(-2.5) + below(-3)) / below(12)
    assert small_claims._tables()[0][row, 3] == pytest.approx(expected, rel=2e-3)


def test_the_noise_comes_from_the_gains_alone():
    gains, result = PATH[PATH > 0.015] - 0.015, fit()
    assert result.sigma2 == pytest.approx(np.mean(gains**2) / 0.01)
    spread = np.exp(1.959964 * np.sqrt(2 / len(gains)))
    assert result.sigma2_upper / result.sigma2 == pytest.approx(spread)


def test_the_rate_counts_the_claims_near_the_threshold_twice():
    with pytest.warns(UserWarning, match="Small claims"):
        plain = fit("parameters")
    count = plain.jumps * (1 + plain.near_threshold)
    assert fit().rate == pytest.approx(-np.log(1 - count / len(PATH)) / 0.01)


@pytest.mark.parametrize("name", ["parameters", "claim_cdf"])
def test_the_plain_estimators_point_to_it_only_under_small_claims(name):
    with pytest.warns(UserWarning, match=r"Small claims.*threshold\.mirrored"):
        fit(name)
    fit(name, ruinlab.simulate("threshold.surplus", claim_law=LARGE)["increments"])


@pytest.mark.parametrize("premium", [1.3, 1.7, 15])
def test_a_wrong_premium_is_noticed(premium):
    with pytest.warns(UserWarning, match="Check step and premium"):
        fit(premium=premium)


def test_no_gain_gives_no_estimate():
    with pytest.warns(UserWarning, match="noise cannot be measured"):
        assert fit(premium=150).to_dataarray().isnull().all()


def test_rounding_to_the_premium_makes_no_claims():
    rounded, exact = fit(increments=0.015 + (PATH - 0.015).round(2)), fit()
    assert rounded.sigma2 == pytest.approx(float(exact.sigma2), rel=0.01)
    assert rounded.rate_lower == pytest.approx(float(exact.rate_lower), rel=0.1)


def test_without_noise_every_claim_is_seen():
    path = ruinlab.simulate("threshold.surplus", sigma=0)["increments"]
    result = fit(increments=path)
    assert result.sigma2 == result.sigma2_upper == 0
    assert result.rate == pytest.approx(-np.log(np.mean(path == path.max())) / 0.01)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_money_changes_no_rate(unit):
    scaled = fit(increments=unit * PATH, premium=1.5 * unit)
    assert scaled.rate_upper == pytest.approx(fit().rate_upper)
