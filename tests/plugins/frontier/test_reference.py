import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_frontier import estimators
from tests.support.plain import frontier as baseline
from tests.support.reference import reference

REFERENCE = reference("frontier")
RANKS = np.arange(1, 501)
EVEN, SHARES = (RANKS - 0.5) / 500, (211 * RANKS % 500 + 0.5) / 500
INPUTS = REFERENCE["fixed"]["inputs"] | {
    "C": {"x": EVEN, "y": baseline.g2(EVEN) * SHARES},
    "D": {"x": EVEN, "y": 10 ** (12 * (1 - EVEN)) * SHARES},
}


@pytest.mark.filterwarnings("ignore:There is no estimate", "ignore:A window holds much")
@pytest.mark.parametrize(
    "case",
    REFERENCE["fixed"]["cases"] + REFERENCE["known_tail"]["cases"],
    ids=lambda case: f"{case['input']}-{case['estimator']}",
)
def test_fixed_case(case):
    result = ruinlab.fit(case["estimator"], **INPUTS[case["input"]], **case["params"])
    expected = np.array(case["expected"]["frontier"], dtype=float)
    np.testing.assert_allclose(result.frontier, expected, rtol=case["rtol"])


def tied_cloud(seed, d):
    """Points and a grid on one lattice, so that many lie on a window's very edge."""
    rng = np.random.default_rng(seed)
    return rng.integers(0, 9, (60, d)) / 8, rng.random(60), rng.integers(-1, 10, (40, d)) / 8


def by_definition(values, p, a=15):
    if not len(values):
        return np.nan
    z = values / values.max()
    low, high = ((q + 1) * np.sum(z**q) / np.sum(z ** (q + 1)) for q in (p, (a + 1) * p))
    return values.max() * a * p / (high - low)


@pytest.mark.filterwarnings("ignore:There is no estimate")
@given(seed=st.integers(0, 10**6), d=st.integers(1, 3), p=st.sampled_from([3.0, 40.0, 400.0]))
def test_moments_matches_the_definition_window_by_window(seed, d, p):
    x, y, grid = tied_cloud(seed, d)
    widths = (0.125, 0.3, 0.25)[:d]
    expected = [by_definition(y[inside], p) for inside in baseline.windows(x, grid, widths)]
    obtained = estimators.moments(x, y, grid=grid, p=p, bandwidth=widths).frontier
    np.testing.assert_allclose(obtained, expected, rtol=1e-10)


@pytest.mark.filterwarnings("ignore:There is no estimate")
@pytest.mark.parametrize("centred", [False, True])
@given(seed=st.integers(0, 10**6), d=st.integers(1, 3))
def test_geffroy_matches_the_definition(centred, seed, d):
    x, y, grid = tied_cloud(seed, d)
    own, wanted = (np.clip(np.floor(4 * points), 0, 3) for points in (x, grid))
    masks = baseline.windows(x, grid, [1 / 8] * d) if centred else (wanted[:, None] == own).all(2)
    expected = [max(y[inside], default=np.nan) for inside in masks]
    support = np.array([0.0, 1.0])
    obtained = estimators.geffroy(x, y, grid=grid, cells=4, support=support, centred=centred)
    np.testing.assert_array_equal(obtained.frontier, expected)


@pytest.mark.filterwarnings("ignore:There is no estimate")
@given(seed=st.integers(0, 10**6), d=st.integers(1, 3))
def test_monotone_is_the_maximum_over_smaller_points(seed, d):
    x, y, grid = tied_cloud(seed, d)
    plain, raised = (
        estimators.moments(x, y, grid=grid, bandwidth=0.1, monotone=monotone).frontier
        for monotone in (False, True)
    )
    expected = [np.fmax.reduce(plain[(grid <= point).all(axis=1)]) for point in grid]
    np.testing.assert_array_equal(raised, expected)


def test_the_benchmarked_replication_computes_the_same():
    x, y = baseline.under_curve(np.random.default_rng(0), baseline.g1, 0)
    line = {"x": x, "y": y, "grid": baseline.LINE}
    obtained = [
        ruinlab.fit("frontier.moments", **line, alpha=1.25).frontier,
        ruinlab.fit("frontier.girard_jacob", **line).frontier,
        ruinlab.fit("frontier.geffroy", **line, support=[0, 1], centred=True).frontier,
    ]
    expected = baseline.replications()[0](np.random.default_rng(0))
    np.testing.assert_allclose(obtained, expected, rtol=1e-11)


@pytest.mark.filterwarnings("ignore:There is no estimate")
def test_post_offices(public_file):
    offices = pd.read_csv(public_file("data/post_offices.csv"))
    columns = {"x": offices.labour, "y": offices.mail_volume}
    plain = ruinlab.fit("frontier.two_stage", **columns).frontier
    assert plain.sel(grid=[1255, 1847], method="nearest").round().values.tolist() == [11820, 4995]
    for name in ("moments", "girard_jacob", "geffroy", "two_stage"):
        plain = ruinlab.fit(f"frontier.{name}", **columns).frontier
        raised = ruinlab.fit(f"frontier.{name}", **columns, monotone=True).frontier
        assert plain.diff("grid").min() < 0 <= raised.diff("grid").min()
        assert raised[-1] == plain.max()
