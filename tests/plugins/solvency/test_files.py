"""Awkward files and careless settings get a right answer, a warning or a refusal."""

import numpy as np
import pandas as pd
import pytest

import ruinlab
from ruinlab_core import InputError
from ruinlab_solvency.simulators import Claims
from tests.support.paths import CONFIGS, DATA

pytestmark = pytest.mark.filterwarnings("error")
SPELLS = {"intensity": [20, 60], "generator": [[-1, 1], [3, -3]]}


def fit(name, sample, **given):
    columns = {"time": sample["time"]} if name == "arrivals" else sample
    return ruinlab.fit(f"solvency.{name}", **columns, **given)


def limits(result, name="capital"):
    return np.array([result[name + end].item() for end in ("_lower", "", "_upper")])


def read(path, **options):
    table = pd.read_csv(path, parse_dates=["date"], **options)
    return {"time": table["date"], "claims": table["amount"]}


def simulated(**given):
    return ruinlab.simulate("solvency.claims", **{"intensity": [30]} | given)


@pytest.fixture(scope="module")
def sample():
    return simulated()


@pytest.fixture(scope="module")
def plain(sample):
    return fit("capital", sample, loading=0.2)


def test_the_shipped_claims_need_far_more_than_steady_arrivals_would():
    sample = read(CONFIGS / "data" / "claims.csv")
    result = fit("capital", sample, loading=0.2, grid=[212_093])
    assert limits(result) == pytest.approx([0.53e6, 1.01e6, 1.46e6], rel=0.15)
    assert result["ruin"].item() == pytest.approx(0.26, abs=0.05)
    with pytest.warns(UserWarning, match="busy spells"):
        assert fit("steady_capital", sample, loading=0.2)["capital_upper"] < 250_000


def test_busy_spells_are_found_and_paid_for():
    """In this very file the surplus falls by 78,124, where steady arrivals call for 12,880."""
    sample = read(DATA / "claims" / "busy_spells.csv")
    with pytest.warns(UserWarning, match="busy spells"):
        fit("checks", sample)
    assert fit("arrivals", sample)["states"] == 2
    assert fit("capital", sample, loading=0.2)["capital"] > 78_124


def test_a_twentyfold_rise_is_a_trend_and_no_regimes():
    sample = read(DATA / "claims" / "trend.csv")
    result = fit("arrivals", sample)
    assert result["states"] == 1
    assert result["trend_lower"] < np.log(20) / 10 < result["trend_upper"]
    with pytest.warns(UserWarning, match="has a trend"):
        fit("checks", sample)


@pytest.mark.parametrize("resolution", [0, 1, 30])
def test_dates_known_to_the_month_are_no_regimes(resolution):
    sample = read(DATA / "claims" / "monthly_dates.csv", date_format="%Y%m")
    sample["time"] = (sample["time"] - sample["time"].min()).dt.days  # as a study would pass them
    assert fit("arrivals", sample, resolution=resolution)["states"] == 1
    assert fit("checks", sample, resolution=resolution)["clustering_pvalue"] > 0.01


@pytest.mark.parametrize("period", ["W", "M", "Q"])
def test_rounded_dates_give_nearly_the_same_arrivals(period):
    days = simulated(intensity=[300], trend=0.05, season=0.3)["time"]
    dates = pd.Timestamp("2010-01-01") + pd.to_timedelta(days, "D")
    exact, rounded = (
        fit("arrivals", {"time": x}) for x in (dates, dates.to_period(period).start_time)
    )
    assert rounded["states"] == 1
    assert exact["rate_lower"] < rounded["rate"] < exact["rate_upper"]
    assert rounded["rate_lower"] < 300 * np.exp(0.25) * np.i0(0.3) < rounded["rate_upper"]
    assert rounded["season"] == pytest.approx(exact["season"].item(), abs=0.05)


@pytest.mark.parametrize("name", ["arrivals", "checks"])
def test_a_placeholder_date_is_refused(name):
    with pytest.raises(InputError, match="placeholder"):
        fit(name, read(DATA / "claims" / "placeholder_date.csv"))


def test_a_long_gap_draws_a_warning(sample):
    with pytest.warns(UserWarning, match="no claim for 4.0 of|Two levels") as caught:
        fit("arrivals", {"time": np.append(sample["time"], sample["time"][0] - 1461)})
    assert "placeholder" in str(caught[0].message)


def test_limits_of_ruin_fall_as_the_capital_rises_under_a_heavy_tail():
    claims = pd.read_csv(DATA / "claims" / "heavy_tail.csv")["amount"]
    with pytest.warns(UserWarning, match="cannot bound"):
        result = fit("steady_capital", {"claims": claims}, loading=0.2, grid=[0, 1e3, 1e4, 1e5])
    assert result["ruin"][0] == pytest.approx(1 / 1.2, abs=1e-4)
    for end in ("", "_lower", "_upper"):
        assert (np.diff(result[f"ruin{end}"]) <= 0).all()


def test_a_sharp_season_is_no_regimes():
    days = simulated(intensity=[100])["time"]
    storms = days[days % 365.25 > 335]
    time = np.concatenate([days, storms - 3, storms - 7, storms - 12])
    with pytest.warns(UserWarning, match="not one smooth wave"):
        assert fit("arrivals", {"time": time})["states"] == 1


def test_claims_only_in_summer_have_a_season():
    sample = simulated(intensity=[200])
    summer = abs(sample["time"] % 365.25 - 200) < 45
    with pytest.warns(UserWarning, match="season|spells"):
        result = fit("checks", {name: column[summer] for name, column in sample.items()})
    assert result["season_pvalue"] < 0.01


def test_the_intensity_follows_the_busy_spells_in_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    time = np.concatenate([rng.uniform(0, 3650, 500), rng.uniform(1000, 1365, 200)])
    intensity = fit("arrivals", {"time": time})["intensity"].to_numpy()
    assert intensity[abs(time - 1180) < 150].mean() == pytest.approx(250, rel=0.15)
    assert intensity[abs(time - 1180) > 220].mean() == pytest.approx(50, rel=0.15)


def test_inflation_and_batches_draw_warnings(sample):
    inflated = sample | {"claims": sample["claims"] * 1.15 ** (sample["time"] / 365)}
    with pytest.warns(UserWarning, match="inflation"):
        fit("capital", inflated, loading=0.2, level=None)
    with pytest.warns(UserWarning, match="batches"):
        fit("arrivals", simulated(batch=2))


def test_claims_not_yet_reported_draw_a_warning():
    """Reports take up to a year, and the thin end of the record would pass for a falling trend."""
    time = simulated(intensity=[100])["time"]
    reported = time + np.random.default_rng(0).uniform(0, 365, len(time)) < 3652
    with pytest.warns(UserWarning, match="not yet reported"):
        fit("arrivals", {"time": time[reported]})


def test_a_third_state_is_paid_for():
    model = {"intensity": (100, 200, 500), "generator": ((-2, 2, 0), (2, -4, 2), (0, 6, -6))}
    sample = simulated(**model, years=20)
    with pytest.warns(UserWarning, match="more than two levels"):
        lower, _, upper = limits(fit("capital", sample, loading=0.2))
    assert lower < Claims(**model, paths=10_000).true_capital(1, 0.01, 0.2, None) < upper
    with pytest.warns(UserWarning, match="Two levels"):
        fit("arrivals", sample)


def test_the_passage_between_two_states_is_no_third():
    assert fit("arrivals", simulated(**SPELLS | {"intensity": [1000, 3000]}))["states"] == 2


def test_spells_of_large_amounts_draw_a_warning(sample):
    claims = sample["claims"] * (1 + 3 * (sample["time"] // 182 % 2))
    with pytest.warns(UserWarning, match="some quarters|heavy tail"):
        assert fit("checks", sample | {"claims": claims})["spells_pvalue"] < 0.01


def test_units_origin_order_and_level_leave_the_capital_alone(sample, plain):
    changed = {"time": sample["time"][::-1] + 40_000, "claims": 1e6 * sample["claims"][::-1]}
    result = fit("capital", changed, loading=0.2, level=None)
    assert result["capital"] == pytest.approx(1e6 * plain["capital"].item())
    assert not [name for name in result if name.endswith(("_lower", "_upper"))]


def test_the_curve_of_ruin_agrees_with_the_capital(sample, plain):
    result = fit("capital", sample, loading=0.2, grid=limits(plain))
    assert result["ruin"][1] == pytest.approx(0.01, abs=2e-4)
    assert [result["ruin_lower"][0], result["ruin_upper"][2]] == pytest.approx([0.01] * 2, rel=0.4)
    totals = ["expected_claims", "value_at_risk", "tail_value_at_risk"]
    assert (np.diff([limits(plain, name) for name in totals], axis=0) > 0).all()


def test_a_retention_above_every_claim_changes_nothing(sample, plain):
    result = fit("capital", sample, loading=0.2, retention=1e12, reinsurer_loading=0.4)
    assert limits(result) == pytest.approx(limits(plain), rel=1e-3)


def test_ceding_nearly_all_at_a_loss_needs_that_loss_as_capital(sample, plain):
    result = fit("capital", sample, loading=0.2, retention=1e-6, reinsurer_loading=0.5)
    assert result["capital"] == pytest.approx(0.3 * plain["expected_claims"].item(), rel=0.01)


def test_a_policy_limit_is_found_and_bounds_a_tail_without_a_mean():
    sample = simulated(claim_law={"law": "lomax", "c": 0.7}, limit=50)
    result = fit("capital", sample, loading=0.2)
    assert result["limit_used"] == 50
    assert result["capital_upper"] < 2 * result["capital"]
    unlimited = simulated(claim_law={"law": "lomax", "c": 0.7})
    with pytest.warns(UserWarning, match="cannot bound"):
        assert fit("capital", unlimited, loading=0.2)["capital_upper"] == np.inf
    assert fit("capital", unlimited, loading=0.2, limit=50)["capital_upper"] < 2 * result["capital"]


def test_equal_amounts_have_the_capital_of_their_closed_form():
    """ψ(u) is nearly C·exp(−Ru), with exp(R) − 1 = 1.2R and C = 0.2/(exp(R) − 1.2)."""
    result = fit("steady_capital", {"claims": np.full(50, 1000.0)}, loading=0.2)
    root = 0.354199
    capital = 1000 * np.log(100 * 0.2 / (np.exp(root) - 1.2)) / root
    assert limits(result) == pytest.approx([capital] * 3, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"loading": 0.2, "retention": 1}, "reinsurer_loading"),
        ({"premium": 360}, "for one year"),
        ({"loading": 0.2, "horizon": 12}, "says little"),
        ({"loading": 20}, "20% is 0.2"),
    ],
)
def test_doubtful_terms_draw_a_warning(given, message):
    with pytest.warns(UserWarning, match=message):
        fit("capital", simulated(intensity=[5]), level=None, **given)


@pytest.mark.parametrize(
    ("name", "change", "given", "message"),
    [
        ("capital", {}, {}, "give either loading"),
        ("capital", {}, {"loading": 0.2, "premium": 40}, "not both"),
        ("capital", {}, {"premium": 40, "retention": 1}, "needs reinsurer_loading"),
        ("capital", {}, {"loading": 0.2, "level": 0.999}, "0.5 to 0.99"),
        ("capital", {"time": lambda x: 2015 + x / 365}, {"loading": 0.2}, "dates or days"),
        ("capital", {"time": lambda x: x * 86_400}, {"loading": 0.2}, "dates or days"),
        ("capital", {"time": lambda x: x // 365 * 365}, {"loading": 0.2}, "rounded to 365"),
        ("capital", {"claims": lambda x: x - 0.1}, {"loading": 0.2}, "recovery"),
        ("checks", {"claims": lambda x: 0 * x}, {}, "only zeros"),
        ("checks", {"claims": lambda x: x[1:]}, {}, "but time has"),
        ("steady_capital", {"time": lambda x: None}, {"premium": 40}, "needs years"),
    ],
)
def test_refusals_name_the_cure(sample, name, change, given, message):
    changed = sample | {column: alter(sample[column]) for column, alter in change.items()}
    with pytest.raises(InputError, match=message):
        fit(name, changed, **given)


@pytest.mark.parametrize(
    "given",
    [
        {"intensity": [1, 2]},
        SPELLS | {"generator": [[-1, 2], [3, -3]]},
        SPELLS | {"generator": [[0, 0], [3, -3]]},
        {"claim_law": {"law": "norm"}},
    ],
)
def test_the_simulator_refuses_an_impossible_model(given):
    with pytest.raises(InputError, match="must"):
        simulated(**given)
