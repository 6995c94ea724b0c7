import numpy as np
import pytest

import ruinlab
from ruinlab_absorption.simulators import Losses, Paths
from tests.support.reference import reference

REFERENCE = reference("absorption")
SIMULATORS = {"absorption.losses": Losses, "absorption.paths": Paths}
ARGUMENTS = {
    "load": [],
    "ruin_probability": ["grid"],
    "ruin_at_jump": ["grid", "jumps"],
    "ruin_by_time": ["grid", "times"],
    "transition_density": ["origin", "target"],
    "crossings": ["grid"],
}


def cases(wanted):
    chosen = [case for case in REFERENCE["cases"] if wanted(case)]
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["name"])


def fitted(case, **more):
    columns = REFERENCE["inputs"][case["input"]]
    return ruinlab.fit(case["component"], **columns, **case["parameters"], **more)


@cases(lambda case: case["compare"] == "true values")
def test_true_values(case):
    parameters = {name: float(value) for name, value in case["parameters"].items()}
    model = SIMULATORS[case["component"]](**parameters)
    for output, expected in case["expected"].items():
        obtained = getattr(model, f"true_{output}")(*(case["at"][a] for a in ARGUMENTS[output]))
        np.testing.assert_allclose(obtained, expected, rtol=0, atol=case["abs_tol"])


@cases(lambda case: case["compare"] == "estimate" and "moment" not in case["expected"])
def test_estimates(case):
    result = fitted(case)
    for output, expected in case["expected"].items():
        np.testing.assert_allclose(result[output], expected, rtol=0, atol=case["abs_tol"])


@cases(lambda case: "moment" in case["expected"])
def test_moments_of_the_whole_curve(case):
    y, k = np.linspace(0, 12, 60001), np.arange(1, 6)[:, None]
    ruin = fitted(case, grid=np.exp(y)).ruin_probability.values
    moments = np.trapezoid(k * np.exp(-k * y) * ruin, y)
    np.testing.assert_allclose(moments, case["expected"]["moment"], rtol=0, atol=case["abs_tol"])
