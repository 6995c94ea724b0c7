import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab_basics.estimators import mean
from ruinlab_basics.simulators import Iid
from ruinlab_core import InputError, Law

GRID = np.array([0.0, 1.0, 2.0])
HALVES = Law("mixture", weights=[0.5, 0.5], components=[Law("uniform"), Law("uniform", loc=1)])


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (Law("expon", scale=2), [2, 2, 2 * math.log(2), math.inf]),
        (Law("uniform", loc=1, scale=3), [2.5, math.sqrt(0.75), 2.5, 4]),
        (Law("binom", n=4, p=0.5), [2, 1, 2, 4]),
        (Law("pareto", b=1.5), [3, math.inf, 2 ** (2 / 3), math.inf]),
        (Law("cauchy"), [math.nan, math.nan, 0, math.inf]),
        (HALVES, [1, math.sqrt(1 / 3), 1, 2]),
    ],
)
def test_true_values(law, expected):
    model = Iid(law=law)
    truths = [model.true_mean(), model.true_sd(), model.true_median(), model.true_endpoint()]
    assert truths == pytest.approx(expected, nan_ok=True)


def test_true_curves():
    model = Iid(law=Law("expon"))
    assert model.true_density(GRID) == pytest.approx(np.exp(-GRID))
    assert model.true_cdf(GRID) == pytest.approx(1 - np.exp(-GRID))
    assert Iid(law=Law("binom", n=2, p=0.5)).true_density(GRID) == pytest.approx([0.25, 0.5, 0.25])


@pytest.mark.parametrize("law", [{"law": "gamma", "a": 2}, {"law": "t", "df": 3}, HALVES])
def test_samples_follow_the_law(law):
    x = ruinlab.simulate("basics.iid", n=5000, law=law)["x"]
    if law is HALVES:
        exact = stats.uniform(0, 2)
    else:
        exact = getattr(stats, law["law"])(*list(law.values())[1:])
    assert stats.kstest(x, exact.cdf).pvalue > 1e-3


@given(st.integers(2, 200), st.floats(0.01, 0.999), st.integers(0, 100))
def test_the_interval_is_scipy_s(n, level, seed):
    x = np.random.default_rng(seed).lognormal(size=n)
    interval = stats.ttest_1samp(x, 0).confidence_interval(level)
    assert mean(x, level=level) == pytest.approx((x.mean(), stats.sem(x), *interval), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_units_neither_overflow_nor_vanish(unit):
    assert np.divide(mean(GRID * unit), unit) == pytest.approx(mean(GRID))


def test_a_large_offset_costs_no_digits():
    assert mean(GRID + 1e12).mean_se == pytest.approx(1 / math.sqrt(3))


@pytest.mark.parametrize("value", [0.0, 2.0])
def test_equal_values_give_a_point(value):
    assert mean(np.full(4, value)) == (value, 0, value, value)


def test_one_value_gives_no_interval():
    with pytest.warns(UserWarning, match="One value"):
        np.testing.assert_equal(tuple(mean([3.0])), (3, np.nan, np.nan, np.nan))


@pytest.mark.parametrize("x", [[], [1, np.nan], [[1, 2]]])
def test_bad_columns_are_refused(x):
    with pytest.raises(InputError, match="column x"):
        ruinlab.fit("basics.mean", x=x)


def test_the_interval_covers_normal_means_at_its_level(folder):
    study = {
        "seed": 1,
        "replications": 4000,
        "simulators": {"normal": {"use": "basics.iid", "with": {"n": 3}}},
        "estimators": {"mean": {"use": "basics.mean", "with": {"level": 0.9}}},
    }
    (row,) = ruinlab.run(study, "study.zarr").summary("coverage").itertuples()
    assert abs(row.value - 0.9) < 4 * row.mcse


def test_no_level_leaves_the_interval_out():
    result = ruinlab.fit("basics.mean", x=[1, 3], level=None)
    assert {name: float(value) for name, value in result.items()} == {"mean": 2, "mean_se": 1}
