import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_core import Law
from ruinlab_threshold.simulators import Surplus
from ruinlab_threshold.survival import claims_survival

SHARES = (np.arange(1000) + 0.5) / 1000
PARETO = np.round(100 * (1 - (np.arange(200) + 0.5) / 200) ** (-1 / 1.5))

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:These data cannot bound")


def as_list(claims, **given):
    return ruinlab.fit("threshold.claims_survival", claims=claims, loading=0.2, **given)


def as_path(claims, **given):
    increments = np.full(20 * len(claims), 0.075 * claims.mean())
    increments[::20] -= claims
    return ruinlab.fit("threshold.survival", increments=increments, step=0.05, **given)


@pytest.mark.filterwarnings("error:The claims look", "error:The result rests", "error:One claim")
@pytest.mark.parametrize("fit", [as_list, as_path])
def test_only_a_heavy_or_thinly_seen_tail_draws_a_warning(fit):
    fit(-np.log(SHARES))
    fit(np.append(0.5 + SHARES, [2.0, 2.5, 3.0]))
    fit(np.ones(100))
    with pytest.warns(UserWarning, match="heavy-tailed"):
        fit(SHARES ** (-1 / 6) - 1)
    with pytest.warns(UserWarning, match="rests on a few large claims"):
        fit(-np.log(SHARES[5::10]))


def test_a_fitted_tail_raises_the_capital_of_a_path():
    claims = SHARES ** (-1 / 3) - 1
    with pytest.warns(UserWarning, match="tail = pareto"):
        plain = as_path(claims)
    fitted = as_path(claims, tail="pareto", tail_share=0.25)
    model = Surplus(premium=1.5 * claims.mean(), sigma=0, claim_law=Law("lomax", c=3))
    assert plain.capital < fitted.capital < fitted.capital_upper
    assert fitted.capital == pytest.approx(model.true_capital(), rel=0.1)


def test_the_lower_limit_for_pareto_claims_starts_at_the_loading_and_never_falls():
    grid = [0, 1000, 10_000, 100_000]
    lower = as_list(PARETO, tail="pareto", grid=grid).survival_lower.to_numpy()
    assert lower[0] == pytest.approx(0.2 / 1.2)
    assert np.all(np.diff(lower) >= 0)
    alone = as_list(PARETO, tail="pareto", grid=grid[-1:]).survival_lower
    assert alone.item() == pytest.approx(lower[-1], abs=2e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("tail", ["empirical", "pareto"])
@given(seed=st.integers(0, 10**6), skew=st.floats(0.3, 1.3), sigma=st.sampled_from([0.0, 1.0]))
def test_the_lower_limit_never_falls(tail, seed, skew, sigma):
    rng = np.random.default_rng(seed)
    claims, grid = rng.lognormal(0, skew, 60), rng.permutation(np.geomspace(0.01, 200, 40))
    result = claims_survival(claims, loading=0.2, sigma=sigma, grid=grid, tail=tail, tail_share=0.3)
    assert not np.any(np.diff(result.survival_lower[grid.argsort()]) < -1e-9)
    assert not np.any(result.survival_lower > result.survival)
