"""The shortcuts against the plain computations that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab_threshold import kernels
from ruinlab_threshold.detection import detect
from ruinlab_threshold.inversion import regularised_survival
from ruinlab_threshold.survival import claims_survival, survival
from ruinlab_threshold.tails import fitted_tail
from tests.support.plain import threshold as baseline

PATH = ruinlab.simulate("threshold.surplus", n=30_000)["increments"]
CLAIMS = ruinlab.simulate("threshold.claim_list")["claims"]
HEAVY = ruinlab.simulate("threshold.claim_list", claim_law={"law": "lomax", "c": 4})["claims"]
GRID = np.linspace(0.1, 10, 12)
ESTIMATES = {
    "path": lambda **given: survival(PATH, step=0.01, **given),
    "claims": lambda **given: claims_survival(CLAIMS, loading=0.2, **given),
    "noisy claims": lambda **given: claims_survival(CLAIMS, loading=0.2, sigma=1, **given),
    "tail": lambda **given: claims_survival(CLAIMS, loading=0.2, tail="pareto", **given),
}

pytestmark = pytest.mark.filterwarnings("ignore:One claim makes", "ignore:These data cannot bound")


def test_the_plug_ins_match_numpy():
    ours = [*ESTIMATES["path"](grid=GRID)[1:], *ESTIMATES["claims"](grid=GRID)[1:]]
    theirs = [*baseline.survival(PATH, 0.01, GRID), *baseline.claims_survival(CLAIMS, 0.2, GRID)]
    for obtained, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(obtained, expected, rtol=1e-4)


def out_of_step_with_a_subsample():
    path = PATH.copy()
    path[::16] += 0.1
    return path


@pytest.mark.parametrize(
    "path", [PATH, PATH[:-1], PATH[:700], PATH.round(2), out_of_step_with_a_subsample()]
)
def test_detection_matches_numpy(path):
    jumps, (sizes, premium, sigma2) = (
        detect(path, 0.01, "auto", "auto"),
        baseline.detect(path, 0.01),
    )
    drops = np.median(path) - path
    threshold = stats.norm.isf(1 / len(path)) * np.sqrt(np.mean(drops[drops <= 0] ** 2))
    np.testing.assert_allclose(jumps.sizes, sizes)
    assert (jumps.premium, jumps.sigma2, jumps.threshold) == pytest.approx(
        (premium, sigma2, threshold), rel=1e-10
    )


@pytest.mark.parametrize("damping", [1e-9, 0.1, 50.0])
def test_the_laplace_transform_matches_its_definition(damping):
    shifts = damping * np.exp(np.linspace(-56, 56, 321))
    expected = -np.expm1(-np.outer(damping + shifts, CLAIMS)).sum(axis=1)
    obtained = kernels.laplace_deficits(np.sort(CLAIMS), damping, shifts)
    np.testing.assert_allclose(obtained, expected, rtol=1e-12)


def test_cutoffs_share_a_call_and_lead_to_the_plug_in():
    settings, cutoffs = {"step": 0.01, "premium": 1.5, "grid": GRID}, np.array([12, 1e4, 1e8, 1e12])
    shared = regularised_survival(PATH, cutoff=cutoffs, **settings).survival
    singly = [regularised_survival(PATH, cutoff=m, **settings).survival for m in cutoffs]
    np.testing.assert_array_equal(shared, singly)
    errors = np.abs(shared - survival(PATH, **settings).survival).max(axis=1)
    assert errors[0] > 0.1 > errors[1] > 1e-3 > errors[2:].max()


@pytest.mark.parametrize("name", ESTIMATES)
@pytest.mark.parametrize("probability", [0.3, 0.01])
def test_the_capitals_are_where_the_curves_reach_their_target(name, probability):
    found = ESTIMATES[name](grid=[1], ruin_probability=probability)
    again = ESTIMATES[name](grid=np.array(found[4:]), ruin_probability=probability)
    assert again[4:] == found[4:]
    reached = again.survival[0], again.survival_upper[1], again.survival_lower[2]
    assert 1 - np.array(reached) == pytest.approx(probability, rel=0.003)


@pytest.mark.parametrize("name", ESTIMATES)
def test_far_out_the_lower_limit_keeps_the_last_value_that_can_be_computed(name):
    result = ESTIMATES[name](grid=np.linspace(1000, 4000, 500))
    assert result.survival.min() > 1 - 1e-6
    assert np.ptp(result.survival_lower[result.survival > 1 - 1e-9]) < 1e-9
    assert result.survival_lower.min() > 1 - 1e-5 or name == "tail"
    assert (result.survival_lower.max() < 0.99) == np.isinf(result.capital_upper)


def test_a_far_grid_point_does_not_spoil_a_near_one():
    near, both = (np.array(ESTIMATES["claims"](grid=grid)[1:4]) for grid in ([2], [2, 1e9]))
    lower = ESTIMATES["claims"](grid=[1000]).survival_lower[0]
    np.testing.assert_allclose(both, np.column_stack([near, [1, lower, 1]]), atol=1e-9)


def test_the_tail_matches_scipy_s_fit():
    law = fitted_tail(np.sort(HEAVY), 0.2)
    shape, _, scale = stats.genpareto.fit(law.excesses, floc=0)
    assert (len(law.excesses), len(law.body)) == (200, 800)
    assert (law.shape, law.scale) == pytest.approx((shape, scale), abs=2e-4)


def test_a_light_tail_is_fitted_as_exponential():
    law = fitted_tail(np.linspace(1, 2, 1000), 0.05)
    assert (law.shape, law.scale) == pytest.approx((0, law.excesses.mean()), abs=1e-6)


def test_the_fitted_tail_acts_as_a_list_of_its_quantiles():
    law, copies = fitted_tail(np.sort(HEAVY), 0.2), 500
    levels = (np.arange(200 * copies) + 0.5) / (200 * copies)
    large = stats.genpareto.ppf(levels, law.shape, law.start, law.scale)
    listed = claims_survival(np.append(np.tile(law.body, copies), large), loading=0.2, grid=GRID)
    fitted = claims_survival(HEAVY, loading=0.2, grid=GRID, tail="pareto", tail_share=0.2)
    np.testing.assert_allclose(fitted.survival, listed.survival, atol=3e-4)


@given(
    st.lists(st.floats(0.01, 100), min_size=2, max_size=30),
    st.floats(0.05, 5),
    st.sampled_from([0, 1e-3, 1, 30]),
)
def test_the_curve_rises_between_its_limits(claims, loading, sigma):
    result = claims_survival(claims, loading=loading, sigma=sigma)
    rows = [
        np.zeros(100),
        result.survival_lower,
        result.survival,
        result.survival_upper,
        np.ones(100),
    ]
    assert np.all(np.diff(rows, axis=0) >= 0)
    assert np.all(np.diff(result.survival) > -1e-9)
    assert 0 <= result.capital_lower <= result.capital * (1 + 1e-5)
    assert result.capital <= result.capital_upper * (1 + 1e-5)
