import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_core.laws import checked_law
from ruinlab_threshold.simulators import Surplus
from ruinlab_threshold.tails import fitted_tail
from tests.support.reference import reference

REFERENCE = reference("threshold")
CLAIMS_SURVIVAL = "threshold.claims_survival"


@pytest.mark.filterwarnings("ignore:One claim makes", "ignore:These data cannot bound")
@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_fixed_case(case):
    parameters = case["parameters"]
    if "data" in case:
        result = ruinlab.fit(case["component"], **REFERENCE["data"][case["data"]], **parameters)
    else:
        model = Surplus(**parameters | {"claim_law": checked_law(parameters["claim_law"])})
        result = {"survival": model.true_survival(**case["at"])}
    for output, expected in case["expected"].items():
        np.testing.assert_allclose(result[output], expected, rtol=0, atol=case["atol"])


def ruin(result):
    return 1 - result.survival.to_numpy()


def capitals(result):
    return [float(result[name]) for name in ("capital", "capital_lower", "capital_upper")]


@pytest.fixture
def danish(public_file):
    return pd.read_csv(public_file("data/danish_fire.csv")).total.to_numpy()


def test_danish_fire_losses(danish):
    with pytest.warns(UserWarning, match="One claim makes over a quarter"):
        result = ruinlab.fit(CLAIMS_SURVIVAL, claims=danish, loading=0.2, grid=[10, 100, 500])
    assert ruin(result) == pytest.approx([0.584, 0.211, 0.0064], rel=0.005)
    assert capitals(result) == pytest.approx([452, 242, 848], rel=0.01)
    rest = ruinlab.fit(CLAIMS_SURVIVAL, claims=np.sort(danish)[:-1], loading=0.2)
    assert float(rest.capital) == pytest.approx(272, rel=0.01)


def test_danish_fire_losses_with_the_published_tail(danish):
    """A claim of exactly 10 makes the tail start where the published fit does."""
    claims = np.sort(np.append(danish, 10.0))
    share = 109 / len(claims)
    law = fitted_tail(claims, share)
    assert (law.start, law.shape, law.scale) == pytest.approx((10, 0.497, 6.975), rel=2e-4)
    with pytest.warns(UserWarning, match="cannot bound the capital"):
        result = ruinlab.fit(
            CLAIMS_SURVIVAL, claims=claims, loading=0.2, tail="pareto", tail_share=share
        )
    assert float(result.capital) == pytest.approx(1500, rel=0.02)


@pytest.mark.filterwarnings("error")
def test_italian_motor_losses(public_file):
    millions = pd.read_csv(public_file("data/italian_motor_large.csv")).amount / 1e6
    # No single claim dominates, but the upper half varies more than an exponential tail.
    with pytest.warns(UserWarning, match="look heavy-tailed") as issued:
        result = ruinlab.fit(CLAIMS_SURVIVAL, claims=millions, loading=0.2, grid=[1, 10, 20])
    assert len(issued) == 1
    assert ruin(result) == pytest.approx([0.668, 0.086, 0.0090], rel=0.005)
    assert capitals(result) == pytest.approx([19.55, 16.95, 22.6], rel=0.01)
