import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ruinlab
from ruinlab_mmpp import doubts
from ruinlab_mmpp.climbing import Climber
from ruinlab_mmpp.model import Model
from ruinlab_mmpp.observations import Observations, gaps_of
from tests.support.paths import DATA

YEAR = 365.25
REGIMES = {"n": 1500, "generator": [[-2, 2], [6, -6]], "intensity": [60, 300]}
BOTH = [("em", {}), ("select", {"max_states": 2})]


def notes(name, time, **given):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ruinlab.fit(f"mmpp.{name}", time=time, **given)
    return " ".join(str(each.message) for each in caught)


def days_in(name, form):
    dates = pd.to_datetime(pd.read_csv(DATA / "faults" / name, dtype=str).date, format=form)
    return (dates - dates[0]).dt.days


def thinned(years, share, seed):
    """As dates in days."""
    return np.floor(YEAR * years[np.random.default_rng(seed).random(len(years)) < share(years)])


def steady(seed):
    return np.sort(np.random.default_rng([seed, 1]).uniform(0, 10, 1500))


def regimes(seed):
    return ruinlab.simulate("mmpp.events", seed=seed, **REGIMES)["time"]


def season(years):
    return np.exp(0.8 * (np.cos(2 * np.pi * years) - 1))


def trend(years):
    return np.exp(2 * (years / years[-1] - 1))


@pytest.mark.parametrize(("name", "given"), BOTH)
def test_a_file_whose_rate_rises_twentyfold(name, given):
    time = days_in("rising_rate.csv", "%Y-%m-%d")
    assert "have a trend" in notes(name, time, resolution=1, **given)


@pytest.mark.parametrize(("name", "given"), BOTH)
def test_a_file_whose_dates_are_months(name, given):
    time = days_in("monthly_dates.csv", "%Y%m")
    assert "at least 28 apart" in notes(name, time, resolution=1, **given)
    assert not notes("select", time, resolution=28, max_states=2)


@pytest.mark.parametrize("events", [steady, regimes])
@pytest.mark.parametrize(
    ("share", "message"), [(season, "a season, of about 3[67]0 units"), (trend, "have a trend")]
)
def test_a_season_or_a_trend_is_usually_named_with_or_without_regimes(events, share, message):
    found = [notes("em", thinned(events(seed), share, seed), resolution=1) for seed in range(8)]
    assert sum(bool(re.search(message, each)) for each in found) >= 5


def test_the_amounts_do_not_hide_a_season():
    time = thinned(steady(0), season, 0)
    claims = 1 + np.random.default_rng(0).pareto(2, len(time))
    assert "have a season" in notes("em", time, claims=claims, resolution=1)


@pytest.mark.parametrize("resolution", [0, 1, 7])
def test_true_regimes_seldom_draw_a_warning(resolution):
    times = (YEAR * regimes(seed) for seed in range(15))
    rounded = (time // resolution * resolution if resolution else time for time in times)
    assert sum(bool(notes("em", time, resolution=resolution)) for time in rounded) <= 1


@pytest.mark.parametrize(("name", "given"), BOTH)
def test_a_few_switches(name, given):
    gaps = np.random.default_rng(0).exponential(np.repeat([1, 0.1, 1, 0.1, 1], 60))
    assert "too few switches" in notes(name, np.cumsum(gaps), **given)


def test_two_kinds_of_claims_at_random_are_no_regimes():
    rng = np.random.default_rng(0)
    claims = (1 + rng.pareto(2, 300)) * rng.choice([1, 1e4], 300)
    assert "kinds of events" in notes("em", steady(0)[:300], claims=claims)


def test_two_states_for_steady_events():
    assert "One state has a smaller bic" in notes("em", steady(0)[:200])
    assert not notes("em", steady(0), states=1)


def test_residuals_at_the_true_parameters_are_exponential():
    gaps, unit = gaps_of(regimes(0), 2, 0)
    rates, intensity = unit * np.array([[0, 2], [6, 0]]), unit * np.array([60, 300])
    climber = Climber(Observations(gaps, unit, None), True, 1e-8, 1)
    point = climber.evaluate(Model(rates, intensity, np.ones(2), np.ones(0)))
    support, residuals = doubts._on_times_alone(point, gaps)
    assert support == pytest.approx(2 * (point.log_likelihood + 1499) - 3 * np.log(1499))
    assert stats.kstest(residuals + 1, "expon").pvalue > 0.01
