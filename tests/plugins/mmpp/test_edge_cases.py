import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import InputError
from tests.support.reference import reference

FIXED = reference("mmpp")["fixed"]
TIME = np.array(FIXED["unmarked"]["time"])
CLAIMS = 1 + np.random.default_rng(1).pareto(1, 80)
LIFE = {"n": 1507, "generator": [[-0.373, 0.373], [0.254, -0.254]], "intensity": [17.4, 34.2]}

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore:There are too few switches"
)
quietly = pytest.mark.filterwarnings("ignore::UserWarning")


def em(time=TIME, **given):
    return ruinlab.fit("mmpp.em", time=time, **given)


@pytest.mark.parametrize("estimator", ["mmpp.em", "mmpp.select"])
@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("time", TIME[::-1]),
        ("time", [*TIME, np.inf]),
        ("time", [np.nan, *TIME]),
        ("time", np.ones(80)),
        ("time", TIME[:9]),
        ("claims", -CLAIMS),
        ("claims", [np.nan, *CLAIMS[1:]]),
        ("claims", CLAIMS[1:]),
        ("claims", np.ones((80, 7))),
        ("claims", np.ones((80, 0))),
        ("claims", np.ones((80, 2, 2))),
    ],
)
def test_a_bad_column_is_named(estimator, column, values):
    with pytest.raises(InputError, match=f"^column {column}"):
        ruinlab.fit(estimator, **{"time": TIME, column: values})


@settings(max_examples=8)
@given(shift=st.floats(-1e4, 1e4), power=st.integers(-100, 100))
def test_follows_the_origin_and_unit_of_time(shift, power):
    factor = 3.0**power
    fit, moved = em(), em(factor * (TIME + shift))
    for output in ("intensity", "intensity_upper", "generator", "generator_lower"):
        np.testing.assert_allclose(moved[output] * factor, fit[output], rtol=1e-4)
    lower = fit.log_likelihood.item() - 79 * np.log(factor)
    assert moved.log_likelihood.item() == pytest.approx(lower, abs=1e-6)
    np.testing.assert_array_equal(moved.decoded_state, fit.decoded_state)


@pytest.mark.parametrize("factor", [1e-100, 1e100])
def test_follows_the_unit_of_claims(factor):
    fit, scaled = em(claims=CLAIMS), em(claims=factor * CLAIMS)
    np.testing.assert_allclose(scaled.scale / factor, fit.scale, rtol=1e-4)
    np.testing.assert_allclose(scaled.shape, fit.shape, rtol=1e-4)


@pytest.mark.filterwarnings("error", "ignore:There are too few switches")
def test_a_few_ties_give_an_ordinary_fit():
    fit = em(np.sort([*TIME, *TIME[[5, 50]]]))
    np.testing.assert_allclose(fit.intensity, em().intensity, rtol=0.1)


def test_rounded_times_need_their_resolution():
    exact = ruinlab.simulate("mmpp.events", **LIFE)["time"]
    with pytest.raises(InputError, match="Set resolution"):
        em(np.floor(exact))
    with pytest.warns(UserWarning, match=r"2 states is skipped.*Set resolution"):
        choice = ruinlab.fit("mmpp.select", time=np.floor(exact), max_states=2)
    assert choice.states == 1
    assert np.isnan(choice.bic).values.tolist() == [False, True]
    spread = em(np.floor(exact), resolution=1)
    np.testing.assert_allclose(spread.intensity, em(exact).intensity, rtol=0.15)


def test_resolution_spreads_ties_evenly():
    fit = em([0, 0, 2, 6, 6, 6, 6], states=1, resolution=2)
    assert fit.intensity.item() == pytest.approx(6 / (7.75 - 0.5))


def test_a_resolution_that_reorders_events_is_refused():
    with pytest.raises(InputError, match=r"^resolution is 7.*only 1 apart"):
        em([0, 0, 0, 1, 1, 2], states=1, resolution=7)


@quietly
@pytest.mark.parametrize("states", [2, 3])
def test_a_gap_of_thousands_of_mean_gaps(states):
    fit = em([*TIME, *(TIME + 5000)], states=states)
    assert fit.intensity[0] < 0.01
    assert np.isfinite(fit.log_likelihood)
    assert fit.converged


def test_an_absorbing_state_has_a_rate_without_bounds():
    gaps = np.random.default_rng(2).exponential(np.repeat([0.1, 1], 200))
    fit = em(np.cumsum(gaps))
    assert 0 <= fit.generator[0, 1] < 1e-8
    assert np.isfinite(fit.generator_upper).values.tolist() == [[False, False], [True, False]]
    assert np.isfinite(fit.intensity_upper).all()
    assert (fit.decoded_state[0], fit.decoded_state[-1]) == (2, 1)
    np.testing.assert_allclose(fit.initial_law, [0, 1], atol=1e-6)
    np.testing.assert_allclose(fit.state_probability[[0, -1]], [[0, 1], [1, 0]], atol=1e-6)


def test_a_pattern_never_seen():
    fit = em(claims=np.column_stack([CLAIMS, np.zeros(80)]))
    assert fit.shock_probability.values.tolist() == [[0, 1, 0, 0]] * 2
    for output in (fit.shape, fit.scale, fit.location):
        assert output.sel(pattern=[0, 2, 3]).isnull().all()
    assert fit.bic == em(claims=CLAIMS).bic


def test_claims_that_are_all_zero_add_nothing():
    fit, alone = em(claims=np.zeros((80, 2))), em()
    for output in ("intensity", "generator", "bic"):
        np.testing.assert_allclose(fit[output], alone[output], rtol=1e-9)
    assert fit.shape.isnull().all()


def test_without_a_severity_only_patterns_count():
    claims = np.where(np.arange(80) % 4, CLAIMS, 0)
    fit = em(claims=claims, states=1, severity="none")
    of_patterns = 20 * np.log(0.25) + 60 * np.log(0.75)
    assert fit.log_likelihood - em(states=1).log_likelihood == pytest.approx(of_patterns)
    assert not {"location", "scale", "shape", "body_weight"} & set(fit)


@pytest.mark.parametrize(
    ("amounts", "location"), [([10, 10, 11, 30], 9), ([10, 16, 30], 5), ([8], 4)]
)
def test_a_rare_pattern_has_a_location_and_no_severity(amounts, location):
    claims = np.column_stack([CLAIMS, np.zeros(80)])
    claims[: len(amounts)] = [[0, amount] for amount in amounts]
    with pytest.warns(UserWarning, match="fewer than 5 claims"):
        rare = em(claims=claims, states=1).sel(state=1, pattern=2, line=2)
    assert rare.shock_probability == pytest.approx(len(amounts) / 80)
    assert rare.location == location
    assert np.isnan([rare.shape, rare.scale]).all()


@pytest.mark.parametrize(
    ("severity", "lines"), [("pareto", 1), ("weibull_pareto", 1), ("gamma_pareto", 2)]
)
def test_a_known_location_must_lie_below_the_claims(severity, lines):
    with pytest.raises(InputError, match=r"^known_location"):
        em(claims=np.tile(CLAIMS, (lines, 1)).T, severity=severity, known_location=CLAIMS.min())


def test_claims_that_are_all_below_the_location_have_no_tail():
    with pytest.warns(UserWarning, match="no Pareto tail"):
        fit = em(claims=CLAIMS, states=1, severity="gamma_pareto", known_location=1e6)
    assert fit.body_weight[0, 1] == pytest.approx(1)
    assert (fit.body_shape * fit.body_scale)[0, 1] == pytest.approx(CLAIMS.mean())
    assert fit.shape.isnull().all()


@quietly
@pytest.mark.parametrize("severity", ["gamma_pareto", "weibull_pareto"])
@pytest.mark.parametrize("claims", [CLAIMS, np.full(80, 7.0)], ids=["pareto", "constant"])
def test_a_needless_mixture_gives_a_finite_fit(severity, claims):
    fit = em(claims=claims, severity=severity, max_iterations=200).sel(pattern=1)
    assert fit.log_likelihood > em(claims=claims).log_likelihood - 0.01
    assert np.isfinite(
        fit[["body_weight", "body_shape", "body_scale", "shape"]].to_dataarray()
    ).all()


@quietly
@pytest.mark.parametrize("initial", ["free", "stationary"])
@pytest.mark.parametrize("time", [TIME, np.arange(30.0)], ids=["two regimes", "clockwork"])
def test_too_many_states_give_a_finite_fit(time, initial):
    fit = em(time, states=4, initial=initial, max_iterations=100)
    assert fit.log_likelihood > em(time, states=1).log_likelihood - 1e-6
    assert np.isfinite(fit.generator).all()
    assert (np.diff(fit.intensity) >= 0).all()


@pytest.mark.filterwarnings("ignore:One state has", "ignore:The state changes")
def test_states_that_cannot_be_told_apart_have_no_intervals():
    with pytest.warns(UserWarning, match="no intervals"):
        fit = em(np.arange(30.0), max_iterations=1, tolerance=10)
    assert fit.intensity_lower.isnull().all()


@pytest.mark.parametrize("limit", [1, 2, 3, 4])
def test_the_last_fit_is_returned_when_iterations_run_out(limit):
    with pytest.warns(UserWarning, match="not converged"):
        fit = em(max_iterations=limit)
    assert (fit.converged, fit.iterations) == (0, limit)
    assert 0 < em().log_likelihood - fit.log_likelihood < 1


def test_select_warns_of_a_fit_that_has_not_converged():
    with pytest.warns(UserWarning, match="2 states has not converged"):
        ruinlab.fit("mmpp.select", time=TIME, max_states=2, max_iterations=2)


def test_no_level_gives_no_limits():
    fit, with_limits = em(level=None), em()
    assert fit.equals(with_limits[list(fit)])
    assert len(set(with_limits) - set(fit)) == 4
    assert not [name for name in fit if name.endswith(("_lower", "_upper"))]
