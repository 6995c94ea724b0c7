import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_absorption.simulators import Losses, Paths
from ruinlab_core import InputError

MODEL = {"rate": 1.5, "growth": 0.5, "shape": 8.0, "second_shape": 2.0}
SHARED = ["n", "rate", "growth", "shape", "second_shape"]


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *(("losses", parameter, 0) for parameter in SHARED),
        *(("paths", parameter, 0) for parameter in [*SHARED, "start", "horizon", "step"]),
        ("losses", "n", 1),
        ("paths", "step", 20),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is {value}"):
        ruinlab.simulate(f"absorption.{name}", **{parameter: value})


@pytest.mark.parametrize("parameters", [{"growth": 70.1}, {"growth": 70, "start": 1e6}])
def test_paths_that_would_overflow_are_refused(parameters):
    with pytest.raises(InputError, match="growth × horizon"):
        ruinlab.simulate("absorption.paths", **parameters)


def test_the_fastest_growth_allowed_can_be_estimated():
    paths = ruinlab.simulate("absorption.paths", growth=70)
    assert np.isfinite(ruinlab.fit("absorption.kac_rice", **paths, growth=70).crossings).all()
    flow = ruinlab.fit("absorption.crossing_flow", **paths, growth=70)
    np.testing.assert_allclose(flow.crossings, 1, atol=0.05)


def test_losses_follow_their_laws():
    sample = ruinlab.simulate("absorption.losses", n=20_000, **MODEL)
    assert stats.kstest(sample["waiting"], stats.expon(scale=1 / 1.5).cdf).pvalue > 0.001
    assert stats.kstest(sample["retained"], stats.beta(8, 2).cdf).pvalue > 0.001


def test_a_tiny_shape_gives_valid_shares():
    assert ruinlab.simulate("absorption.losses", shape=1e-4)["retained"].min() > 0


def test_estimates_from_many_losses_approach_the_true_values():
    sample = ruinlab.simulate("absorption.losses", n=200_000, **MODEL) | {"growth": 0.5}
    model, grid = Losses(**MODEL), np.array([1.1, 2, 5, 20])
    result = ruinlab.fit("absorption.empirical", **sample, grid=grid, jumps=3, resamples=0)
    assert result.rate == pytest.approx(model.true_rate(), rel=0.01)
    assert result["load"] == pytest.approx(model.true_load(), rel=0.01)
    np.testing.assert_allclose(
        result.ruin_probability, model.true_ruin_probability(grid), atol=0.01
    )
    np.testing.assert_allclose(result.ruin_at_jump, model.true_ruin_at_jump(grid, 3), atol=0.004)


def test_paths_start_exactly_and_end_at_the_horizon():
    paths = ruinlab.simulate("absorption.paths", n=3, horizon=1, step=0.3)
    np.testing.assert_allclose(paths["time"], [0, 1 / 3, 2 / 3, 1])
    assert paths["capital"].shape == (3, 4)
    np.testing.assert_array_equal(paths["capital"][:, 0], 1.1)


def test_paths_are_ruined_as_often_as_they_should_be():
    n, parameters = 100_000, {"rate": 1.5, "growth": 0.5, "shape": 4, "start": 1.3}
    capital = ruinlab.simulate("absorption.paths", n=n, step=0.5, **parameters)["capital"]
    # The exact values at times 0.5, 2 and 10, from the Laplace transform of the ruin time.
    expected = [0.235803, 0.657145, 0.966845]
    np.testing.assert_allclose(
        (capital[:, [1, 4, 20]] <= 1).mean(axis=0), expected, atol=2 / n**0.5
    )


def test_ruined_paths_go_on_losing():
    capital = ruinlab.simulate("absorption.paths", n=50_000, start=1, horizon=2, **MODEL)["capital"]
    assert capital[:, -1].mean() == pytest.approx(np.exp(-1.5 * 2 * 0.2), abs=0.004)


def test_paths_cross_as_often_as_they_should():
    parameters, grid = MODEL | {"start": 1.5, "horizon": 1.0, "step": 0.02}, np.array([1.2, 1.6])
    paths = ruinlab.simulate("absorption.paths", n=20_000, **parameters)
    result = ruinlab.fit("absorption.crossing_flow", **paths, growth=0.5, grid=grid, level=0.9999)
    truth = Paths(**parameters).true_crossings(grid)
    assert ((result.crossings_lower < truth) & (truth < result.crossings_upper)).all()
