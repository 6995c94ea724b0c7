import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_adjustment import estimators, kernels
from ruinlab_adjustment.simulators import Linear, Quadratic
from ruinlab_core import Law
from tests.support.plain import adjustment as baseline
from tests.support.reference import reference

FIXED = reference("adjustment")["fixed"]
X = np.array(FIXED["x"])


@pytest.mark.parametrize("call", FIXED["calls"], ids=lambda c: f"{c['component']}{c['parameters']}")
def test_fixed_case(call):
    result = ruinlab.fit(call["component"], x=X, **call["parameters"])
    for output, expected in call["expected"].items():
        np.testing.assert_allclose(result[output], expected, rtol=FIXED["tolerance_relative"])


@pytest.mark.parametrize("name", ["blocks", "ratio"])
def test_closed_form(name):
    case = FIXED["closed_form"]
    result = ruinlab.fit(f"adjustment.{name}", x=case["x"], block=case["block"])
    assert float(result.coefficient) == pytest.approx(case["coefficient"], rel=1e-9)


@pytest.mark.filterwarnings("ignore:The largest losses look heavy-tailed")
@given(losses=st.integers(1, 3000), surplus=st.integers(3, 3000))
def test_a_simple_random_walk(losses, surplus):
    x = np.repeat([1.0, -1.0], [losses, losses + surplus])
    expected = np.log1p(surplus / losses)
    assert estimators.blocks(x, block=1).coefficient == pytest.approx(expected, rel=1e-11)


def test_the_exponential_is_accurate():
    exponents = np.concatenate([np.linspace(-800, 60, 2001), np.geomspace(1e-300, 1, 200)])
    obtained = [kernels._expm1(exponent) for exponent in exponents]
    np.testing.assert_allclose(obtained, np.expm1(exponents), rtol=2e-15)


@pytest.mark.filterwarnings("ignore:Some blocks have no estimate")
@pytest.mark.parametrize("overlap", [False, True])
@given(seed=st.integers(0, 10**6), n=st.integers(30, 600), skew=st.floats(0.1, 2.5))
def test_the_profile_matches_numpy(overlap, seed, n, skew):
    claims = np.random.default_rng(seed).lognormal(0, skew, n)
    x = claims - claims.mean() - 0.2 * claims.std()
    obtained = estimators.profile(x, overlap=overlap).coefficient
    np.testing.assert_allclose(obtained, baseline.profile(x, overlap=overlap), rtol=1e-8)


@pytest.mark.filterwarnings("ignore:There is no estimate", "ignore:The largest losses")
@given(seed=st.integers(0, 10**6), block=st.integers(2, 12), ar=st.floats(-0.7, 0.7))
def test_the_ratio_matches_numpy(seed, block, ar):
    x = baseline.linear(np.random.default_rng(seed), n=300, ar=ar)
    obtained = estimators.ratio(x, block=block)[:4]
    np.testing.assert_allclose(obtained, baseline.ratio(x, block), rtol=1e-7)


def test_several_blocks_give_what_each_gives_alone():
    together = estimators.blocks(X, block=np.array([7, 1, 3]))
    alone = [estimators.blocks(X, block=block) for block in (7, 1, 3)]
    np.testing.assert_array_equal(np.transpose(together), alone)


def test_the_profile_is_labelled_by_block():
    result = ruinlab.fit("adjustment.profile", x=X, max_block=7)
    assert result.coefficient.sel(block=7) == pytest.approx(0.4205116925)


def test_the_benchmarked_replications_compute_the_same():
    normal = Law("norm", scale=2)
    models = [Linear(), Linear(ar=0.3), Linear(ma=0.2), Quadratic(), Linear(10_000, normal, ar=0.4)]
    for model, replicate in zip(models, baseline.replications(), strict=True):
        x = model.draw(np.random.default_rng(0))["x"]
        obtained = np.transpose(estimators.blocks(x, block=np.arange(1, 16))[:4])
        np.testing.assert_allclose(obtained, replicate(np.random.default_rng(0)), rtol=1e-7)


def monthly_net_losses(path, column):
    claims = pd.read_csv(path, parse_dates=["date"], index_col="date")[column]
    totals = claims.resample("MS").sum()
    return totals - 1.2 * totals.mean()


def test_danish_fire_losses_look_heavy_tailed(public_file):
    x = monthly_net_losses(public_file("data/danish_fire.csv"), "total")
    with pytest.warns(UserWarning, match="heavy-tailed"):
        result = ruinlab.fit("adjustment.ratio", x=x)
    assert (round(float(result.coefficient), 5), round(float(result.capital))) == (0.00916, 503)


@pytest.mark.filterwarnings("error::UserWarning")
def test_italian_motor_losses(public_file):
    x = monthly_net_losses(public_file("data/italian_motor_large.csv"), "amount")
    result = ruinlab.fit("adjustment.ratio", x=x)
    assert f"{float(result.coefficient):.2e} {float(result.capital):.2e}" == "1.70e-07 2.70e+07"
