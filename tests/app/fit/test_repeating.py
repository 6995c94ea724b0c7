"""--sweep and --bootstrap."""

import numpy as np
import pandas as pd
import pytest

from ruinlab._fitting import repeating
from ruinlab._fitting.resampling import resampled
from ruinlab_scheduler import Place


def test_a_sweep_is_the_plain_fit_at_each_value(fit, own, claims):
    swept = fit("endpoint.moments", claims, "--sweep a={from:1,to:2,step:1} --sweep p=5,10").outputs
    assert (swept["a"], swept["p"]) == ([1, 2], [5, 10])
    plain = fit("endpoint.moments", claims, "--set a=2 --set p=5").outputs
    assert swept["endpoint"][1][0] == pytest.approx(plain["endpoint"], rel=1e-12)


def test_a_sweep_uses_the_plain_fits_stream(fit, own, claims):
    plain = fit(own("noisy"), claims, "--seed 3").outputs["noise"]
    assert fit(own("noisy"), claims, "--seed 3 --sweep seed=[1,2]").outputs["noise"] == [plain] * 2


def test_a_sweep_keeps_the_plain_fits_grid(fit, own, claims):
    plain = fit(own("scaled"), claims).outputs
    swept = fit(own("scaled"), claims, "--set scale=[1,auto]").outputs
    assert (swept["grid"], swept["cdf"][0]) == (plain["grid"], plain["cdf"])
    assert swept["scale"] == ["1", "auto"]


def test_a_sweep_reports_failures_and_leaves_out_changing_shapes(fit, own, claims):
    result = fit(own("largest"), claims, "--sweep k=[1,22,23]")
    assert result.outputs == {"kth": [104350.8, 95.5, None], "k": [1, 22, 23]}
    assert "1 of 3 swept values failed: k is 23, but there are only 22 values." in result.stderr
    assert "1 of 3 swept values warned: That is the smallest." in result.stderr
    assert "left out the arrays" in result.stderr


@pytest.fixture
def runs_of_four(tmp_path):
    """Normal values, each four times: the mean's error is twice that of independent rows."""
    x = np.random.default_rng(1).normal(size=500).repeat(4)
    pd.DataFrame({"x": x}).to_csv(tmp_path / "x.csv", index=False)
    return tmp_path / "x.csv", x


# With blocks of 20, the variance is (1 + 2 Σ (1 − h/4)(1 − h/20)) = 3.75 times the plain one.
@pytest.mark.parametrize(
    ("options", "errors"),
    [("", 1.96), ("--set level=0.8", 1.2816), ("--block 20", 1.96 * 3.75**0.5)],
)
def test_the_bootstrap_of_a_mean_agrees_with_normal_theory(fit, own, runs_of_four, options, errors):
    path, x = runs_of_four
    outputs = fit(own("mean"), path, f"--bootstrap 4000 {options}").outputs
    low, high = outputs["mean_bootstrap_lower"], outputs["mean_bootstrap_upper"]
    error = x.std() / len(x) ** 0.5
    assert outputs["mean"] == x.mean()
    assert (high - low) / 2 == pytest.approx(
        errors * error, rel=0.12 if "block" in options else 0.05
    )
    assert (high + low) / 2 == pytest.approx(x.mean(), abs=0.1 * errors * error)


def test_rows_stay_together_and_times_keep_their_gaps():
    x = np.arange(10.0)
    columns = {"time": x.cumsum(), "pair": np.column_stack([x, -x])}
    drawn = resampled(columns, 3, ["time"])().draw(np.random.default_rng(1))
    rows = drawn["pair"][:, 0]
    assert np.array_equal(drawn["pair"][:, 1], -rows)
    assert np.array_equal(drawn["time"], rows.cumsum())
    assert rows[0] == 0
    assert (np.diff(rows[1:].reshape(3, 3)) % 9 == 1).all()


def test_dates_are_resampled_by_their_gaps(fit, own, claims):
    result = fit(own("days"), claims, "--bootstrap 50")
    assert result.outputs["shortest_bootstrap_lower"] >= 0
    assert result.outputs["last_bootstrap_lower"] < 351 < result.outputs["last_bootstrap_upper"]


def test_resamples_without_an_estimate_are_counted(fit, own, claims):
    result = fit(own("odd"), claims, "--bootstrap 50")
    assert "gave no $" in result.stderr
    assert result.outputs["high_bootstrap_lower"] == "Infinity"


def test_workers_give_the_same_intervals(fit, own, claims):
    options = "--sweep scale=[1,2] --bootstrap 40 --seed 5"
    here = fit(own("scaled"), claims, options).outputs
    assert np.shape(here["cdf_bootstrap_upper"]) == (2, 3)
    assert fit(own("scaled"), claims, f"{options} --workers 1").outputs == here
    assert fit(own("scaled"), claims, f"{options} --seed 6").outputs != here


def test_only_a_long_bootstrap_starts_workers(fit, own, claims, monkeypatch):
    places, run = [], repeating.run_study

    def noting_the_place(study, store, place, *rest):
        places.append(place.workers)
        return run(study, store, Place(), *rest)

    monkeypatch.setattr(repeating, "run_study", noting_the_place)
    monkeypatch.setattr(repeating, "usable_cores", lambda: 3)
    for seconds, options in ((1e9, ""), (0, ""), (0, "--workers 0")):
        monkeypatch.setattr(repeating, "SECONDS_WORTH_WORKERS", seconds)
        fit(own("mean"), claims, f"--bootstrap 5 {options}")
    assert places == [None, 3, 0]
