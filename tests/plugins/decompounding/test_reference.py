import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab_core import finite_column
from ruinlab_core.laws import checked_law
from ruinlab_decompounding import bandwidth, estimators
from ruinlab_decompounding.characteristic import characteristic_function
from ruinlab_decompounding.simulators import CompoundPoisson
from tests.support.plain import decompounding as baseline
from tests.support.reference import reference

REFERENCE = reference("decompounding")
GRID = np.linspace(-4, 8, 25)
GAMMA = {"law": "gamma", "a": 3}


def simulate(**parameters):
    return ruinlab.simulate("decompounding.compound_poisson", **parameters)


def fit(**given):
    return ruinlab.fit("decompounding.density", **given)


@pytest.mark.filterwarnings("ignore:With more than 2", "ignore:There is no estimate where")
@pytest.mark.filterwarnings("ignore:The data are too noisy")
@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_fixed_case(case):
    parameters = case["parameters"]
    if "data" in case:
        result = ruinlab.fit(case["component"], **REFERENCE["data"][case["data"]], **parameters)
    else:
        model = CompoundPoisson(**parameters | {"jump_law": checked_law(parameters["jump_law"])})
        result = {"density": model.true_density(**case["at"])}
    for output, expected in case["expected"].items():
        expected = np.array(expected, dtype=float)
        np.testing.assert_allclose(result[output], expected, rtol=0, atol=case["atol"])


@pytest.mark.parametrize("rate", [1e-6, 0.3, 4, 50])
def test_simulated_sums_count_a_poisson_number_of_jumps(rate):
    n, about_one = 20_000, {"law": "uniform", "loc": 1, "scale": 1e-6}
    counts = simulate(n=n, rate=rate, jump_law=about_one)["sums"].round()
    values = np.arange(1, 100)
    expected = 1 - stats.poisson.sf(values, rate) / -np.expm1(-rate)
    assert counts.min() >= 1
    assert np.abs((counts[:, None] <= values).mean(axis=0) - expected).max() < 2 / np.sqrt(n)


def test_simulated_zeros_are_negative_binomial():
    model, rng = CompoundPoisson(n=5, rate=0.3), np.random.default_rng(0)
    zeros = np.concatenate([model.draw(rng)["zeros"] for _ in range(4000)])
    values = np.arange(60)
    expected = stats.nbinom.cdf(values, 5, 1 - np.exp(-model.true_rate()))
    assert np.abs((zeros[:, None] <= values).mean(axis=0) - expected).max() < 2 / np.sqrt(4000)


def test_a_large_sample_recovers_the_true_density_and_rate():
    result = fit(**simulate(n=200_000, rate=1.5, jump_law=GAMMA), grid=GRID[10:])
    np.testing.assert_allclose(result.density, stats.gamma.pdf(GRID[10:], 3), atol=0.01)
    assert float(result.rate_used) == pytest.approx(1.5, abs=0.015)


@pytest.mark.filterwarnings("ignore:No period is empty")
@given(st.integers(0, 300), st.integers(0, 10**6), st.floats(0.01, 0.999))
def test_intensity_is_wilsons_interval(occupied, empty, level):
    occupied = occupied if empty else occupied + 1
    result = estimators.intensity(np.ones(occupied), np.array([empty]), level=level)
    low, high = stats.binomtest(empty, empty + occupied).proportion_ci(level, method="wilson")
    expected = [empty / (empty + occupied), high, low]
    np.testing.assert_allclose(np.exp(-np.array(result)), expected, rtol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 64, 65, 1000, 150_000])
def test_the_characteristic_function_matches_the_direct_sum(count):
    sums = finite_column(np.random.default_rng(0).normal(0, 20, 200), "sums")
    nodes = np.linspace(0, count - 1, 400).astype(int)
    expected = np.exp(2j * np.pi / 37 * np.outer(nodes, sums)).mean(axis=1)
    e = characteristic_function(sums, 37.0, count)
    assert len(e) == count
    np.testing.assert_allclose(e[nodes], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(("rate", "law"), [(0.3, {"law": "norm"}), (1, GAMMA)])
def test_a_grid_of_bandwidths_matches_numpy(rate, law, known):
    sample, bandwidths = simulate(rate=rate, jump_law=law), np.array([0.3, 0.04, 1.5, 0.11])
    sums, periods = sample["sums"], None if known else 1000 + sample["zeros"][0]
    parameters = {"grid": GRID, "rate": rate if known else "auto", "level": 0.9}
    result = estimators.density(**sample, **parameters, bandwidth=bandwidths)
    expected = baseline.density(sums, GRID, result.rate_used, bandwidths)
    np.testing.assert_allclose(result.density, expected, rtol=0, atol=1e-7)
    for row, h in enumerate(bandwidths):
        limits = result.density_lower[row], result.density_upper[row]
        expected = baseline.interval(sums, GRID, result.rate_used, h, periods, level=0.9)
        np.testing.assert_allclose(limits, expected, rtol=0, atol=1e-6)
        alone = estimators.density(**sample, **parameters, bandwidth=h)
        np.testing.assert_allclose(alone.density, result.density[row], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "sums",
    [
        np.random.default_rng(1).normal(size=500),
        np.random.default_rng(2).lognormal(0, 1.5, 500),
        np.random.default_rng(3).normal(1e6, 1, 500),
        np.array([1.0] * 80 + [2.0, 3.5] * 10),
    ],
    ids=["normal", "heavy tail", "far from 0", "tied quartiles"],
)
def test_the_automatic_bandwidth_matches_numpy(sums):
    assert bandwidth.candidates(sums)[0] == pytest.approx(baseline.automatic_bandwidth(sums))


def test_the_automatic_limits_use_half_the_bandwidth_and_wilsons_upper_limit():
    sums, grid = simulate(rate=1e-6)["sums"], np.array([-1, 0, 2, 9.0])
    result = estimators.density(sums, grid=grid, rate=1e-6)
    h, z = result.bandwidth_used / 2, stats.norm.ppf(0.975)
    lower, upper = baseline.interval(sums, grid, 1e-6, h)
    np.testing.assert_allclose(result.density_lower, lower, atol=1e-6)
    # At so low a rate, the influence of a sum is the smoothing kernel itself.
    u = np.linspace(0, 1, 10_001)
    growth = np.trapezoid(((1 - u**2) ** 3 * (1 + 3 * u**2)) ** 2, u) / (np.pi * h * len(sums))
    centre, margin = (lower + upper) / 2, (upper - lower) / 2
    rise = result.density_upper - centre
    np.testing.assert_allclose(rise**2, margin**2 + z**2 * growth * rise, rtol=1e-3)
    assert result.density_upper[-1] > 0.005


def test_the_numpy_replication_does_the_same_work():
    expected = baseline.replications()[0](np.random.default_rng(0))
    sums = CompoundPoisson().draw(np.random.default_rng(0))["sums"]
    for name, h in {"fixed": np.geomspace(0.05, 0.3, 20), "automatic": "auto"}.items():
        result = estimators.density(sums, grid=np.linspace(-4, 4, 81), rate=0.3, bandwidth=h)
        np.testing.assert_allclose(result.density, expected[name], rtol=0, atol=1e-7)


def totals(path, column, period):
    claims = pd.read_csv(path, parse_dates=["date"], index_col="date")
    return claims[column].resample(period).sum()


def test_weekly_italian_motor_losses(public_file):
    result = fit(sums=totals(public_file("data/italian_motor_large.csv"), "amount", "W"))
    assert round(float(result.rate_used), 2) == 0.53
    assert float(result.density.idxmax()) == pytest.approx(750_000, rel=0.1)


def test_danish_fire_losses_need_days_and_not_weeks(public_file):
    path, grid = public_file("data/danish_fire.csv"), np.linspace(1, 2, 101)
    daily = fit(sums=totals(path, "total", "D"), grid=grid)
    with pytest.warns(UserWarning, match="shorter period"):
        weekly = fit(sums=totals(path, "total", "W"), grid=grid, level=0)
    assert (round(float(weekly.rate_used), 1), weekly.winding) == (3.4, 0)
    assert round(float(weekly.density.integrate("grid")), 2) == 0.18
    assert round(float(daily.density.integrate("grid")), 2) == 0.55
