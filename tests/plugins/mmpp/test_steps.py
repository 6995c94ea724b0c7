"""Single steps of the algorithm, at given parameters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from ruinlab_mmpp import expectation as e_step
from ruinlab_mmpp import kernels
from ruinlab_mmpp.climbing import Climber
from ruinlab_mmpp.model import SCALE, Model
from ruinlab_mmpp.observations import Observations, claims_of, gaps_of
from ruinlab_mmpp.starts import starts
from tests.support.reference import reference

FIXED = reference("mmpp")["fixed"]
UNMARKED, HARD = FIXED["unmarked"], FIXED["hard_e_steps"]
TIME = UNMARKED["time"]


def climber(time):
    return Climber(Observations(np.diff(time, prepend=time[0]), 1.0, None), False, 1e-8, 2000)


def model_of(case):
    r = len(case["intensity"])
    intensity, initial = case["intensity"], case.get("initial_law", np.full(r, 1 / r))
    rates = np.maximum(case["generator"], 0.0)
    return Model(rates, np.array(intensity, float), np.array(initial), np.ones((r, 0, SCALE)))


def by_matrix_exponentials(model, gaps):
    matrix = model.rates - np.diag(model.rates.sum(axis=1) + model.intensity)
    steps = expm(gaps[1:, None, None] * matrix) * model.intensity
    return np.log(np.linalg.multi_dot([model.initial, *steps]).sum())


def test_one_step_of_em():
    em, expected = climber(TIME), UNMARKED["one_step"]
    tolerance = UNMARKED["tolerance"]["start_and_one_step_relative"]
    start = em.evaluate(model_of(UNMARKED["start"]))
    moved = em.evaluate(em.maximise(start))
    assert start.log_likelihood == pytest.approx(UNMARKED["start"]["log_likelihood"], rel=tolerance)
    assert moved.log_likelihood == pytest.approx(expected["log_likelihood"], rel=tolerance)
    for obtained, wanted in zip(moved.model, model_of(expected), strict=True):
        np.testing.assert_allclose(obtained, wanted, rtol=tolerance)


@pytest.mark.parametrize("eigenvectors", [True, False])
@pytest.mark.parametrize("case", HARD["cases"], ids=lambda case: case["case"])
def test_hard_e_step(case, eigenvectors, monkeypatch):
    if not eigenvectors:
        monkeypatch.setattr(e_step, "_LARGEST_INVERSE", 0)
    time = [*TIME, TIME[-1] + case["extra_last_gap"]] if "extra_last_gap" in case else TIME
    found = climber(time).evaluate(model_of(case)).expected
    np.testing.assert_allclose(
        [found.log_likelihood, *found.exposure.diagonal(), *found.events],
        [case["log_likelihood"], *case["time_in_state"], *case["events_in_state"]],
        rtol=HARD["tolerance_relative"],
    )


@pytest.mark.parametrize("rate", [1e-14, 1e-12, 1e-9, 1e-6])
def test_twin_states_share_the_time_as_they_start(rate):
    """Errors from nearly equal eigenvalues cancel in the trace, so it cannot be the only guard."""
    twins = {"generator": [[0, rate], [rate, 0]], "intensity": [3, 3], "initial_law": [0.9, 0.1]}
    exposure = climber(TIME).evaluate(model_of(twins)).expected.exposure
    fading = -np.expm1(-2 * rate * TIME[-1]) / (2 * rate)
    assert exposure[0, 0] == pytest.approx(0.5 * TIME[-1] + 0.4 * fading, rel=1e-8)


@given(seed=st.integers(0, 10**6), r=st.integers(2, 5))
def test_the_e_step_gives_the_likelihood_and_its_slope(seed, r):
    rng, em = np.random.default_rng(seed), climber(TIME[:12])
    rates = 10 ** rng.uniform(-14, 1, (r, r)) if seed % 2 else rng.exponential(2, (r, r))
    rates[0, 1] = 0.5
    model = model_of({"generator": rates * (1 - np.eye(r)), "intensity": rng.uniform(0.1, 20, r)})
    found = em.evaluate(model).expected
    assert found.log_likelihood == pytest.approx(by_matrix_exponentials(model, em.data.gaps))
    nudge = np.zeros((r, r))
    nudge[0, 1] = 1e-5
    up, down = (
        by_matrix_exponentials(model._replace(rates=model.rates + by), em.data.gaps)
        for by in (nudge, -nudge)
    )
    slope = found.exposure[0, 1] - found.exposure[0, 0]
    assert slope == pytest.approx((up - down) / 2e-5, abs=1e-7)
    np.testing.assert_allclose(found.posterior.sum(axis=0), 1)


def test_viterbi():
    case = FIXED["viterbi"]
    model = model_of(case)
    point = climber(case["time"]).evaluate(model)
    path = kernels.viterbi(point.expected.moves, point.densities, model.intensity, model.initial)
    assert (path + 1).tolist() == case["decoded_state"]


@pytest.mark.parametrize("severity", ["none", "pareto", "gamma_pareto", "weibull_pareto"])
def test_the_likelihood_never_falls_and_acceleration_gains(severity):
    time, claims = FIXED["marked"]["time"], FIXED["marked"]["claims"]
    data = Observations(*gaps_of(time, 3, 0), claims_of(claims, len(time), severity, "auto"))
    em, start = Climber(data, False, 1e-8, 60), next(starts(data, 3))
    points = [em.evaluate(start)]
    for _ in range(60):
        points.append(em.evaluate(em.maximise(points[-1])))
    assert np.diff([point.log_likelihood for point in points]).min() > -1e-9
    assert em.climb(start).point.log_likelihood > points[-1].log_likelihood
