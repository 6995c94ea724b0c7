import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import hyp1f1

import ruinlab
from ruinlab_adjustment.simulators import Linear, Markov, Quadratic
from ruinlab_core import InputError, Law
from ruinlab_core.laws import checked_law
from tests.support.reference import reference

TRUE = reference("adjustment")["true_values"]


def truth(simulator, **parameters):
    if "innovation" in parameters:
        parameters["innovation"] = checked_law(parameters["innovation"])
    return simulator(**parameters).true_coefficient()


@pytest.mark.parametrize("case", TRUE["linear"], ids=lambda case: str(case["parameters"]))
def test_linear_true_value(case):
    expected = pytest.approx(case["coefficient"] or np.nan, abs=TRUE["tolerance"], nan_ok=True)
    assert truth(Linear, **case["parameters"]) == expected
    assert np.isfinite(ruinlab.simulate("adjustment.linear", **case["parameters"])["x"]).all()


@pytest.mark.parametrize(
    ("innovation", "generating"),
    [
        ({"law": "binom", "n": 3, "p": 0.2}, lambda t: (0.8 + 0.2 * np.exp(t)) ** 3),
        ({"law": "beta", "a": 0.5, "b": 0.5, "scale": 1.6}, lambda t: hyp1f1(0.5, 1, 1.6 * t)),
        ({"law": "expon", "loc": 0.6, "scale": 0.2}, lambda t: np.exp(0.6 * t) / (1 - 0.2 * t)),
        ({"law": "norm", "loc": 0.5}, lambda t: np.exp(0.5 * t + t * t / 2)),
    ],
)
def test_other_innovations(innovation, generating):
    expected = brentq(lambda t: np.log(generating(t)) - t, 0.01, 4.99)
    assert truth(Linear, innovation=innovation) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("floor", [-4.0, -1e6])
def test_quadratic_true_value(floor):
    case = TRUE["quadratic"]
    expected = pytest.approx(case["coefficient"], abs=case["tolerance"])
    assert truth(Quadratic, floor=floor) == expected


def test_without_curvature_the_quadratic_model_is_independent():
    assert truth(Quadratic, curvature=0) == pytest.approx(truth(Linear) / 0.7, rel=1e-4)


@pytest.mark.parametrize(
    ("simulator", "parameters"),
    [
        (Linear, {"innovation": {"law": "uniform"}}),
        (Linear, {"innovation": {"law": "expon"}}),
        (Quadratic, {"innovation": {"law": "uniform"}}),
        (Quadratic, {"innovation": {"law": "lomax", "c": 3}}),
        (Quadratic, {"premium": 0.3}),
        (Quadratic, {"floor": 0}),
    ],
)
def test_no_coefficient_exists(simulator, parameters):
    assert np.isnan(truth(simulator, **parameters))


@pytest.mark.parametrize("case", TRUE["block_limits"]["cases"], ids=lambda c: str(c["parameters"]))
def test_a_long_path_gives_the_limit_of_each_block(case):
    x = ruinlab.simulate("adjustment.linear", n=2_000_000, **case["parameters"])["x"]
    for block, limit in zip(TRUE["block_limits"]["block"], case["limit"], strict=True):
        result = ruinlab.fit("adjustment.blocks", x=x, block=block)
        assert abs(result.coefficient - limit) < 4 * result.coefficient_se


def test_the_ratio_is_consistent_for_a_moving_average():
    x = ruinlab.simulate("adjustment.linear", n=2_000_000, ma=0.2)["x"]
    result = ruinlab.fit("adjustment.ratio", x=x, block=2)
    assert abs(result.coefficient - truth(Linear, ma=0.2)) < 4 * result.coefficient_se


def test_the_quadratic_path_follows_its_recursion():
    x = ruinlab.simulate("adjustment.quadratic", n=200_000)["x"]
    innovations = ((x[1:] + 0.2 * x[:-1] ** 2) / 0.7 + 1)[x[:-1] ** 2 < 16]
    assert x.min() == -4
    assert innovations.min() == pytest.approx(0, abs=1e-3)
    assert innovations.mean() == pytest.approx(1 / 1.2, rel=0.01)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("linear", "ar", 1),
        ("linear", "ar", -1),
        ("linear", "ma", -1),
        ("linear", "n", 0),
        ("linear", "premium", np.inf),
        ("quadratic", "curvature", 0.1),
        ("quadratic", "noise", 0),
        ("quadratic", "floor", -np.inf),
        ("quadratic", "floor", np.nan),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is {value}, but must be"):
        ruinlab.simulate(f"adjustment.{name}", **{parameter: value})


WALK = {"rates": (), "costs": (0, 2), "premium": 1}


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, 0.04046437),
        ({"transition": ((1,),), "rates": (2,), "premium": 3}, 1 / 3),
        (WALK | {"transition": ((0.7, 0.3), (0.7, 0.3))}, np.log(7 / 3)),
        (WALK | {"transition": ((0.9, 0.1), (0.4, 0.6))}, np.log(0.9 / 0.6)),
        (WALK | {"transition": ((0.9, 0.1), (1, 0))}, np.nan),
        ({"premium": 5}, np.nan),
        ({"claim_law": Law("lomax", c=3)}, np.nan),
    ],
)
def test_markov_true_value(parameters, expected):
    assert truth(Markov, **parameters) == pytest.approx(expected, rel=1e-6, nan_ok=True)


def test_the_markov_chain_has_its_moves_and_its_losses():
    x, state = ruinlab.simulate("adjustment.markov", n=100_000, costs=[0, 1]).values()
    for label, stays, mean in [(1, 0.95, 4), (2, 0.8, 11)]:
        assert np.mean(state[1:][state[:-1] == label] == label) == pytest.approx(stays, abs=0.01)
        assert x[state == label].mean() + 6.76 == pytest.approx(mean, abs=0.12)


def test_the_markov_chain_starts_in_its_stationary_law():
    model, rng = Markov(n=1), np.random.default_rng(0)
    assert np.mean([model.draw(rng)["state"] for _ in range(2000)]) == pytest.approx(1.2, abs=0.035)


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("transition", [[1, 0]]),
        ("transition", [[0.5, 0.4], [0.5, 0.5]]),
        ("transition", [[1.5, -0.5], [0.5, 0.5]]),
        ("transition", [[1, 0], [0.5, 0.5]]),
        ("rates", [1]),
        ("costs", [1, 2, 3]),
    ],
)
def test_a_bad_markov_chain_is_named(parameter, value):
    with pytest.raises(InputError, match=f"^{parameter}"):
        ruinlab.simulate("adjustment.markov", **{parameter: value})
