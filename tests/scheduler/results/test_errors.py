"""Monte Carlo standard errors against their real spread, and against published values."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

import ruinlab
from ruinlab._cli import app
from ruinlab_core import InputError
from ruinlab_core.measures import MEASURES, measure_named
from ruinlab_core.monte_carlo import Moments, bootstrap, paired_quantiles, quantile

STUDIES, REPLICATIONS = 1500, 1000


def estimate(name, *entries, ratio=False):
    measure = measure_named(name)
    quantities = [[entry[quantity] for quantity in measure.quantities] for entry in entries]
    if not measure.smooth:
        mine, *theirs = (each[0].copy() for each in quantities)
        if theirs:
            return paired_quantiles(measure.level, mine, *theirs, ratio)
        return quantile(measure.level, mine)
    moments = Moments(measure)
    moments.add(*quantities)
    return moments.estimate(ratio)


def quantities(value, se):
    error = value - 1
    return {
        "value": value,
        "error": error,
        "relative_error": error / 1,
        "wald_covered": 1.0 * (abs(error) <= 1.96 * se),
        "mean_covered": 1.0 * (abs(value - value.mean(axis=0)) <= 2 * se),
        "wald_rejected": 1.0 * (abs(error) >= 1.96 * se),
        "absolute_error": abs(error),
        "squared_error": error**2,
        "integrated_squared_error": error**2,
        "squared_se": se**2,
        "width": 4 * se,
        "covered": 1.0 * (abs(error) <= 2 * se),
        "rejected": 1.0 * (abs(error) > se),
    }


@pytest.fixture(scope="module")
def endpoints():
    """The maximum of 100 uniforms, and its correction by the last gap, in many studies."""
    rng = np.random.default_rng(0)
    first = rng.random((REPLICATIONS, STUDIES)) ** (1 / 100)
    gap = first * (1 - rng.random(first.shape) ** (1 / 99))
    return quantities(first, gap), quantities(first + gap / 2, gap + (1 - first) / 4)


@pytest.mark.parametrize("contrast", [None, "difference", "ratio"])
@pytest.mark.parametrize(
    "name",
    [*(name for name in MEASURES if name != "sd:normal"), "quantile:0.1"],
)
def test_errors_hold_for_a_skewed_estimator(endpoints, name, contrast):
    value, mcse, _ = estimate(name, *endpoints[: 1 + bool(contrast)], ratio=contrast == "ratio")
    # The ratio itself has a relative error of 2% over these studies.
    assert np.sqrt(np.mean(mcse**2)) / value.std() == pytest.approx(1, abs=0.08)
    assert 0.91 < np.mean(abs(value - value.mean()) <= 1.96 * mcse) < 0.97


def test_the_bootstraps_error_holds_for_it(endpoints):
    def spread(values):
        return np.abs(values - values.mean()).mean()

    studies = endpoints[0]["value"].T.copy()
    errors = [bootstrap(lambda i, v=v: spread(v[i]), REPLICATIONS)[1] for v in studies[:40]]
    real = np.std(list(map(spread, studies)))
    assert np.sqrt(np.mean(np.square(errors))) / real == pytest.approx(1, abs=0.08)


def test_the_textbook_error_of_the_sd_does_not(endpoints):
    value, mcse, _ = estimate("sd:normal", endpoints[0])
    assert np.mean(abs(value - value.mean()) <= 1.96 * mcse) == pytest.approx(0.69, abs=0.04)


@given(st.lists(st.integers(0, 59), max_size=4), st.sampled_from([0, 1e9, -1e12]))
def test_any_split_and_any_offset_give_the_same_spread(cuts, offset):
    values = offset + np.random.default_rng(1).integers(0, 9, (60, 2)).astype(float)
    values[:20, 0] = np.nan
    moments = Moments(measure_named("sd"))
    for run in filter(len, np.split(values, sorted(cuts))):
        moments.add([run])
    centred = values - offset
    sd = np.nanstd(centred, axis=0, ddof=1)
    kurtosis = stats.kurtosis(centred, fisher=False, nan_policy="omit")
    mcse = sd * np.sqrt((kurtosis - 1) / (4 * np.array([40, 60])))
    np.testing.assert_allclose(moments.estimate(), [sd, mcse, [40, 60]], rtol=1e-10)


@pytest.mark.parametrize("name", ["mean", "sd"])
def test_a_wild_value_whose_partner_failed_leaves_no_trace(name):
    mine, theirs = np.random.default_rng(2).normal(size=(2, 30, 1))
    mine[0], theirs[0] = 1e18, np.nan
    found = estimate(name, {"value": mine}, {"value": theirs})
    np.testing.assert_allclose(found, estimate(name, {"value": mine[1:]}, {"value": theirs[1:]}))


@pytest.mark.parametrize(
    ("name", "message"),
    [("rsme", "Did you mean 'rmse'"), ("quantile", "between 0 and 1"), ("rejection:5", "between")],
)
def test_unknown_measures(name, message):
    with pytest.raises(InputError, match=message):
        measure_named(name)


@pytest.fixture(scope="module")
def misim(public_file, tmp_path_factory):
    """The summary of rsimsum's MIsim data, brought in by the command, and its published values."""
    store = tmp_path_factory.mktemp("misim") / "misim.zarr"
    options = "--estimate b --se se --estimator method --replication dataset --truth 0.5"
    command = [
        "import",
        str(public_file("reference/misim.csv")),
        "--out",
        str(store),
        *options.split(),
    ]
    assert CliRunner().invoke(app, command, catch_exceptions=False).exit_code == 0
    results = ruinlab.load(store)
    measures = [name for name in MEASURES if name not in ("mise", "coverage", "rejection")]
    table = results.summary([name for name in measures if "width" not in name])
    gains = results.summary("sd:normal", versus="CC", ratio=True).assign(measure="sd ratio")
    published = json.loads(public_file("reference/misim.json").read_text())["expected"]
    return pd.concat([table, gains]).set_index(["estimator", "measure"]).sort_index(), published


@pytest.mark.parametrize(
    ("source", "tolerance"),
    [
        ("rsimsum_readme", {"abs": 5.1e-5}),
        ("stata_simsum", {"rel": 1e-5}),
        ("recomputed", {"rel": 1e-9}),
    ],
)
@pytest.mark.parametrize("method", ["CC", "MI_T", "MI_LOGT"])
def test_published_values(misim, source, tolerance, method):
    ours, theirs = misim[0].loc[method], misim[1][source]["values"][method]
    pairs = {name: (row["value"], row["mcse"]) for name, row in ours.iterrows()}
    found = {
        "thetamean": pairs["mean"],
        "thetamedian": pairs["median"],
        "bias": pairs["bias"],
        "rbias": pairs["relative_bias"],
        "empse": pairs["sd:normal"],
        "mse": pairs["mse"],
        "modelse": pairs["model_se"],
        "cover": pairs["coverage:wald"],
        "becover": pairs["coverage:debiased"],
        "power": pairs["rejection:wald"],
        "relerror": (100 * (pairs["se_ratio"][0] - 1), None),
    }
    if method != "CC":
        ratio, error = pairs["sd ratio"]
        # Stata's error divides by n - 2 where rsimsum's divides by n - 1.
        error *= np.sqrt(999 / 998) if source == "stata_simsum" else 1
        found["relprec"] = 100 * (ratio**-2 - 1), 200 * error / ratio**3
    assert len(found.keys() & theirs.keys()) >= 7
    for name in found.keys() & theirs.keys():
        value, mcse = found[name]
        assert value == pytest.approx(theirs[name]["value"], **tolerance), name
        if None not in (mcse, theirs[name]["mcse"]):
            assert mcse == pytest.approx(theirs[name]["mcse"], **tolerance), name


@pytest.mark.parametrize("method", ["CC", "MI_T", "MI_LOGT"])
def test_the_error_of_the_se_ratio_is_the_jackknifes(misim, public_file, method):
    """The published one assumes normal estimates that are independent of their errors."""
    data = pd.read_csv(public_file("reference/misim.csv")).query("method == @method")
    others = ~np.eye(len(data), dtype=bool)
    b, se = (np.broadcast_to(data[name], others.shape) for name in ("b", "se"))
    ratios = np.sqrt(np.mean(se**2, axis=1, where=others)) / b.std(axis=1, ddof=1, where=others)
    jackknife = ratios.std() * np.sqrt(len(data) - 1)
    assert misim[0].loc[(method, "se_ratio"), "mcse"] == pytest.approx(jackknife, rel=0.01)
