"""The two shipped examples against closed forms, and scores."""

import numpy as np
import pytest
from scipy import stats

import ruinlab
from ruinlab_core import InputError, check


def within_error(rows, expected):
    return len(rows) > 0 and bool((abs(rows["value"] - expected) < 4 * rows["mcse"]).all())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["regression", "power"])
def test_an_example_passes_the_checks(cli, name):
    cli("init", name)
    check(f"{name}.py")


def test_the_regression_study(cli):
    cli("init", "regression")
    results = ruinlab.run("regression.yaml", replications=500)
    rows = results.summary("rmse", "beta", where="estimator == 'least_squares'", over="predictor")
    # The mean of an inverse Wishart matrix, for 30 rows and 5 equally correlated columns.
    rho = rows["rho"]
    assert within_error(rows, np.sqrt((1 + 3 * rho) / ((1 - rho) * (1 + 4 * rho)) / (30 - 5 - 1)))
    assert within_error(results.summary("coverage", "beta", over="predictor"), 0.95)

    ridge = results["ridge"]
    top_two = np.sort(np.argsort(-abs(ridge["beta"].values))[..., :2])
    assert (ridge["selected"].values == (top_two == [0, 1]).all(axis=-1)).all()
    assert (ridge["seconds"] > 0).all()


def test_ridge_solves_its_normal_equations(cli):
    cli("init", "regression")
    sample = ruinlab.simulate("regression.py:Linear")
    x, y = sample["x"], sample["y"]
    beta = ruinlab.fit("regression.py:ridge", **sample, penalty=[3, 0.5])["beta"]
    expected = [np.linalg.solve(x.T @ x + each * np.eye(5), x.T @ y) for each in (3, 0.5)]
    np.testing.assert_allclose(beta, expected)


def test_the_power_curve_follows_the_noncentral_t_law(cli):
    cli("init", "power")
    count, limit = 60, stats.t.isf(0.025, 38)
    rows = ruinlab.run("power.yaml", replications=count).summary(
        "rejection", where="simulator == 'normal' and estimator == 'student'"
    )
    power = stats.ncf.sf(limit**2, 1, 38, 10 * rows["shift"] ** 2 + 1e-12)
    low, high = stats.binom.interval(0.9999, count, power)
    assert len(rows) == 6
    assert (count * rows["value"]).round().between(low, high).all()


def scored(score):
    def estimator(x, *, missing=False):
        return {"mean": np.nan if missing else x.mean(), "ends": x[:2] * (np.nan if missing else 1)}

    entry = {"use": estimator, "sweep": {"missing": [False, True]}, "scores": {"score": score}}
    study = {
        "seed": 1,
        "replications": 1,
        "simulators": {"uniform": {"use": "basics.iid", "with": {"law": {"law": "uniform"}}}},
        "estimators": {"mine": entry},
    }
    return ruinlab.run(study, "study.zarr")["mine"]["score"].values[0, 0]


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        ("mean < true_endpoint", [1, np.nan]),
        ("mean(ends > 0)", [1, np.nan]),
        ("ends > 1", [[0, 0], [np.nan, np.nan]]),
        ("n + true_mean", [100.5, 100.5]),
        (lambda x, true_mean, offset=1, **rest: len(x) * true_mean + offset, [51, 51]),
    ],
)
def test_a_score_is_missing_only_where_its_estimate_is(folder, score, expected):
    np.testing.assert_equal(scored(score), expected)


def test_a_misspelt_name_in_a_score_stops_the_run(folder):
    with pytest.raises(InputError, match="Did you mean 'true_mean'"):
        scored("mean - true_maen")
