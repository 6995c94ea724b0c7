"""The laws of the amounts, against SciPy's densities and optimiser."""

import numpy as np
import pytest
from scipy import optimize, stats

import ruinlab

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TAIL = {"law": "genpareto", "c": 0.3, "loc": 5, "scale": 40}
BODIES = {
    "gamma_pareto": {"law": "gamma", "a": 4, "scale": 1.5},
    "weibull_pareto": {"law": "weibull_min", "c": 2.5, "loc": 5, "scale": 6},
}


def one_state(n, **shock):
    shocks = [{"state": 1, "probability": 1, **shock}]
    return ruinlab.simulate("mmpp.shocks", n=n, generator=[[0]], intensity=[1], shocks=shocks)


def mixture(severity, weight):
    return {
        "law": "mixture",
        "weights": [weight, 1 - weight],
        "components": [BODIES[severity], TAIL],
    }


def assert_is_maximum(fit, log_likelihood, estimates, n):
    """The fit's likelihood is that of its estimates, and SciPy finds none higher."""
    of_times = (n - 1) * (np.log(fit.intensity.item()) - 1)
    assert fit.log_likelihood.item() == pytest.approx(of_times + log_likelihood(*estimates))
    better = optimize.minimize(lambda logs: -log_likelihood(*np.exp(logs)), np.log(estimates))
    np.testing.assert_allclose(estimates, np.exp(better.x), rtol=1e-3)


@pytest.mark.parametrize("shape", [0.2, 1, 8])
def test_pareto_in_one_line(shape):
    sample = one_state(1000, lines=[1], location=[0], scale=[30], shape=shape)
    x = sample["claims"][:, 0]
    fit = ruinlab.fit("mmpp.em", time=sample["time"], claims=x, states=1, known_location=0)
    estimates = [fit.shape[0, 1].item(), fit.scale[0, 1, 0].item()]
    assert_is_maximum(fit, lambda c, s: stats.genpareto.logpdf(x, c, 0, s).sum(), estimates, 1000)


def test_pareto_in_three_lines():
    sample = one_state(2000, lines=[4, 1, 2], location=[3, 1, 2], scale=[50, 1, 7], shape=0.7)
    fit = ruinlab.fit("mmpp.em", time=sample["time"], claims=sample["claims"], states=1)
    law = fit.sel(state=1, pattern=11, line=[1, 2, 4])
    excess = sample["claims"][:, [0, 1, 3]] - law.location.values

    def log_likelihood(shape, *scales):
        alpha, spread = 1 / shape, np.array(scales) / shape
        constant = alpha * (alpha + 1) * (alpha + 2) / spread.prod()
        return np.log(constant * (1 + (excess / spread).sum(axis=1)) ** (-alpha - 3)).sum()

    estimates = [law.shape.item(), *law.scale.values]
    assert_is_maximum(fit, log_likelihood, estimates, 2000)
    np.testing.assert_allclose(estimates, [0.7, 1, 7, 50], rtol=0.15)


@pytest.mark.parametrize("severity", BODIES)
def test_a_mixture(severity):
    sample = one_state(3000, lines=[1], law=mixture(severity, 0.4))
    x = sample["claims"][:, 0]
    fit = ruinlab.fit(
        "mmpp.em", time=sample["time"], claims=x, states=1, severity=severity, known_location=5
    )
    body = getattr(stats, BODIES[severity]["law"])

    def log_likelihood(q, a, b, shape, scale):
        light = body.pdf(x, a, BODIES[severity].get("loc", 0), b)
        return np.log(
            min(q, 1) * light + max(1 - q, 0) * stats.genpareto.pdf(x, shape, 5, scale)
        ).sum()

    law = fit.sel(state=1, pattern=1, line=1)
    names = ["body_weight", "body_shape", "body_scale", "shape", "scale"]
    assert_is_maximum(fit, log_likelihood, [law[name].item() for name in names], 3000)
    assert fit.bic + 2 * fit.log_likelihood == pytest.approx(6 * np.log(2999))
    assert (x.min() < 5) == (severity == "gamma_pareto")


@pytest.mark.filterwarnings("ignore:Where a state has fewer")
@pytest.mark.parametrize("severity", BODIES)
def test_mixtures_differ_by_state_and_spare_common_shocks(severity):
    common = {"lines": [1, 2], "location": [5, 5], "scale": [3, 3], "shape": 0.5}
    shocks = [
        {"state": 1, "lines": [1], "probability": 1, "law": mixture(severity, 0.3)},
        {"state": 2, "lines": [1], "probability": 0.7, "law": mixture(severity, 0.7)},
        {"state": 2, "probability": 0.3, **common},
    ]
    sample = ruinlab.simulate("mmpp.shocks", n=4000, shocks=shocks)
    del sample["state"]
    fit = ruinlab.fit("mmpp.em", **sample, severity=severity, known_location=5)
    np.testing.assert_allclose(fit.body_weight.sel(pattern=1), [0.3, 0.7], atol=0.08)
    assert fit.body_weight.sel(pattern=[0, 2, 3]).isnull().all()
    assert fit.shape.sel(state=2, pattern=3) == pytest.approx(0.5, abs=0.15)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_claims_tell_states_of_equal_intensity_apart():
    shocks = [
        {
            "state": state,
            "lines": [1],
            "probability": 1,
            "location": [1],
            "scale": [s],
            "shape": 0.2,
        }
        for state, s in ((1, 1), (2, 5))
    ]
    chain = {"generator": [[-0.02, 0.02], [0.02, -0.02]], "intensity": [1, 1]}
    sample = ruinlab.simulate("mmpp.shocks", n=800, **chain, shocks=shocks)
    fit = ruinlab.fit("mmpp.em", time=sample["time"], claims=sample["claims"])
    agreement = np.mean(fit.decoded_state.values == sample["state"])
    assert max(agreement, 1 - agreement) > 0.9
