import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_endpoint import estimators
from tests.support.plain import endpoint as baseline
from tests.support.reference import reference

REFERENCE = reference("endpoint")
RANKS = np.arange(1, 501) / 501
INPUTS = {
    "A": np.array(REFERENCE["fixed"]["inputs"]["A"]),
    "B": np.array(REFERENCE["fixed"]["inputs"]["B"]),
    "C": 1 - RANKS**0.4,
    "D": 1000 * (1 - RANKS),
    "E": 1 / RANKS,
    "F": -(RANKS**0.4),
}


@pytest.mark.filterwarnings("ignore:These data cannot exclude")
@pytest.mark.parametrize(
    "case", REFERENCE["fixed"]["cases"], ids=lambda c: f"{c['input']}-{c['estimator']}"
)
def test_fixed_case(case):
    result = ruinlab.fit(case["estimator"], x=INPUTS[case["input"]], **case["params"])
    for output, expected in case["expected"].items():
        assert float(result[output]) == pytest.approx(float(expected), rel=case["rtol"], abs=0)


@pytest.mark.parametrize("case", REFERENCE["survival"]["cases"])
def test_simulated_survival_matches_the_closed_form(case):
    n, expected = 200_000, case["survival"]
    x = ruinlab.simulate(case["simulator"], n=n, **case["params"])["x"]
    assert abs(np.mean(x > case["x"]) - expected) < 4 * np.sqrt(expected * (1 - expected) / n)


def test_variance_matches_the_limit_law():
    cases, n, p = REFERENCE["variance"]["cases"], 20_000, 100.0
    rng, a = np.random.default_rng(0), np.array([case["a"] for case in cases], dtype=float)
    estimates = [estimators.moments(rng.random(n), p=p, a=a).endpoint for _ in range(4000)]
    expected = [case["V"] for case in cases]
    assert n * p * np.var(estimates, axis=0) == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("a", [np.arange(1, 251) / 10, np.array([9.0, 0.3, 2.0, 2.5])])
@pytest.mark.parametrize("p", [0.5, 6.5, 273.7])
def test_a_grid_of_moments_matches_numpy(a, p):
    x = INPUTS["C"]
    expected = baseline.moments(x, p, a)
    np.testing.assert_allclose(estimators.moments(x, p=p, a=a).endpoint, expected, rtol=1e-11)


def test_a_grid_of_exp_moments_matches_the_definition():
    x, p, a = INPUTS["F"], 6.5, np.arange(1, 251) / 10

    def log_moment(order):
        return np.log(np.exp(np.multiply.outer(order, x)).sum(axis=-1))

    high = log_moment((a + 1) * p) - log_moment((a + 1) * (p + 1))
    expected = (log_moment(p) - log_moment(p + 1) - high) / a
    np.testing.assert_allclose(estimators.exp_moments(x, p=p, a=a).endpoint, expected, rtol=1e-10)


def test_a_grid_of_ev_moments_matches_numpy():
    x, k = ruinlab.simulate("endpoint.burr")["x"], np.arange(2, 500)
    expected = baseline.ev_moment(x, k)
    np.testing.assert_allclose(estimators.ev_moment(x, k=k).endpoint, expected, rtol=1e-9)


def test_dutch_women(public_file):
    people = pd.read_csv(public_file("data/dutch_lifespans.csv"))
    years = people.age_days[people.sex == "F"] / 365.25
    expected = {"maximum": 115.17, "exp_moments": 117.30, "moments": 117.72}
    for name, endpoint in expected.items():
        assert round(float(ruinlab.fit(f"endpoint.{name}", x=years).endpoint), 2) == endpoint
    for name, endpoint in {"pwm": 130.8, "gpd": 137.3, "ev_moment": 153.4}.items():
        assert round(float(ruinlab.fit(f"endpoint.{name}", x=years).endpoint), 1) == endpoint
    with pytest.warns(UserWarning, match="cannot exclude an unbounded tail"):
        interval = ruinlab.fit("endpoint.interval", x=years)
    assert (interval.endpoint_lower, interval.endpoint_upper) == (years.max(), np.inf)
