import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import spherical_jn

import ruinlab
from ruinlab_core import InputError
from ruinlab_decompounding import bandwidth, estimators
from tests.support.reference import reference

DATA = reference("decompounding")["data"]
SUMS, CROSSING = np.array(DATA["mixture"]["sums"]), np.array(DATA["crossing"]["sums"])
GRID = np.array([-1.0, 0.0, 1.0, 3.0])
CURVES = ["density", "density_lower", "density_upper"]

pytestmark = pytest.mark.filterwarnings("error", "ignore:With more than 2")


def fit(**given):
    return ruinlab.fit("decompounding.density", **{"sums": SUMS, "grid": GRID} | given)


def simulate(**parameters):
    return ruinlab.simulate("decompounding.compound_poisson", **parameters)


def curves(result):
    return np.array([result[name] for name in CURVES])


def test_zeros_among_the_sums_count_as_empty_periods():
    mixed = np.insert(SUMS, [0, 7, 7, 60], [0.0, -0.0, 0.0, 0.0])
    assert fit(sums=mixed, zeros=172).identical(fit(zeros=[176]))
    assert fit(sums=np.append(SUMS, np.zeros(176))).identical(fit(zeros=[176]))


def test_a_winding_path_gives_no_estimate_at_that_bandwidth_alone():
    with pytest.warns(UserWarning, match="no estimate where winding is not 0"):
        result = estimators.density(CROSSING, grid=GRID, rate=3, bandwidth=np.array([0.1, 1.0]))
    assert (result.winding.tolist(), result.bandwidth_used.tolist()) == ([1, 0], [0.1, 1])
    assert np.isnan(result[:3]).all(axis=(0, 2)).tolist() == [True, False]
    assert np.isfinite(result[:3]).all(axis=(0, 2)).tolist() == [False, True]


def test_a_path_through_zero_has_no_winding():
    with pytest.warns(UserWarning, match="no estimate"):
        result = fit(sums=[-1, 1], rate=2, bandwidth=0.2)
    assert np.isnan(result.winding)
    assert np.isnan(curves(result)).all()


def test_the_interval_alone_is_lost_if_only_its_path_winds():
    # A(π) = 1 − κW(0.5), which is 0.16 with the plain window and −0.48 with the flatter one.
    with pytest.warns(UserWarning, match="too noisy for an interval"):
        result = fit(sums=[1, 1], rate=np.log(3), bandwidth=0.5 / np.pi)
    assert result.winding == 0
    assert np.isfinite(result.density).all()
    assert np.isnan(curves(result)[1:]).all()


def test_the_automatic_bandwidth_grows_until_the_path_unwinds():
    sums = simulate(rate=4, jump_law={"law": "gamma", "a": 3})["sums"]
    result, tried = fit(sums=sums, rate=4, level=0), bandwidth.candidates(sums)
    smaller = tried[tried < float(result.bandwidth_used)]
    with pytest.warns(UserWarning, match="no estimate"):
        windings = estimators.density(sums, rate=4, bandwidth=smaller, level=0).winding
    assert result.winding == 0
    assert result.bandwidth_used == tried[len(smaller)]
    assert windings.all()


def test_the_last_bandwidth_is_reported_if_all_wind():
    sums = np.linspace(99, 101, 20)
    with pytest.warns(UserWarning, match="no estimate where winding"):
        result = fit(sums=sums, rate=2)
    assert result.winding > 0
    assert float(result.bandwidth_used) == pytest.approx(2 * sums.std(ddof=1))


def test_without_empty_periods_the_rate_is_infinite():
    with pytest.warns(UserWarning, match="No period is empty"):
        result = ruinlab.fit("decompounding.intensity", sums=SUMS)
    assert (result.rate, result.rate_upper) == (np.inf, np.inf)
    assert float(result.rate_lower) == pytest.approx(np.log1p(60 / 1.959964**2))
    with pytest.warns(UserWarning, match="empty periods as zeros.*or give a rate"):
        assert np.isnan(curves(fit())).all()


@pytest.mark.parametrize("columns", [{"sums": np.zeros(9)}, {"sums": [], "zeros": [9]}])
def test_with_only_empty_periods_the_rate_is_zero(columns):
    result = ruinlab.fit("decompounding.intensity", **columns)
    assert (result.rate, result.rate_lower) == (0, 0)
    assert float(result.rate_upper) == pytest.approx(np.log1p(1.959964**2 / 9))


@pytest.mark.parametrize(
    ("sums", "reason"), [([0, 0], "fewer than 2"), ([0, 3], "fewer than 2"), ([0, 3, 3], "equal")]
)
def test_too_little_data_gives_no_estimate(sums, reason):
    with pytest.warns(UserWarning, match=reason):
        result = fit(sums=sums, grid="auto")
    np.testing.assert_array_equal(result.grid, np.linspace(-1, 1, 201))
    assert curves(result).shape == (3, 201)
    assert np.isnan(curves(result)).all()


def test_the_automatic_grid_spans_the_sums():
    grid = fit(sums=np.arange(1002.0), rate=0.1, grid="auto").grid
    np.testing.assert_allclose(grid, np.linspace(6 - 99, 996 + 99, 201))


@pytest.mark.parametrize("rate", [1e-7, 1e-200])
def test_a_vanishing_rate_gives_the_ordinary_kernel_estimate(rate):
    u = np.abs(np.subtract.outer(GRID + 1e-4, SUMS)) / 0.3
    expected = (48 * spherical_jn(3, u) / (np.pi * u**3)).mean(axis=1) / 0.3
    result = fit(rate=rate, bandwidth=0.3, grid=GRID + 1e-4)
    np.testing.assert_allclose(result.density, expected, rtol=0, atol=2e-8)


@given(st.floats(-200, 200), st.sampled_from([-1, 1]), st.booleans())
def test_the_estimate_follows_a_change_of_unit_or_sign(exponent, sign, automatic):
    unit = 10**exponent
    plain, scaled = (
        estimators.density(
            c * SUMS, [176], grid=c * GRID, bandwidth="auto" if automatic else abs(c)
        )
        for c in (1.0, sign * unit)
    )
    assert scaled.bandwidth_used / unit == pytest.approx(plain.bandwidth_used)
    np.testing.assert_allclose(np.array(scaled[:3]) * unit, plain[:3], rtol=0, atol=1e-8)


def test_the_estimate_integrates_to_one_and_is_not_floored():
    result = fit(rate=0.3, bandwidth=0.1, grid=np.linspace(-30, 30, 601))
    assert float(result.density.integrate("grid")) == pytest.approx(1, abs=1e-6)
    assert result.density.min() < 0


def test_a_discontinuity_gives_about_the_midpoint():
    result = fit(**simulate(n=50_000, jump_law={"law": "expon"}), grid=[0], bandwidth=0.01)
    assert result.density.item() == pytest.approx(0.5, abs=0.04)


def test_truncation_clips_the_estimate_but_not_the_interval():
    plain, clipped = (fit(rate=0.3, bandwidth=0.1, truncation=m) for m in (np.inf, 0.001))
    assert clipped.density.values.tolist() == [0.001, 0.001, 0.001, -0.001]
    np.testing.assert_array_equal(curves(clipped)[1:], curves(plain)[1:])


def test_no_level_gives_no_limits():
    assert set(fit(rate=0.3, level=None)) == {"density", "bandwidth_used", "rate_used", "winding"}
    assert set(ruinlab.fit("decompounding.intensity", sums=SUMS, zeros=9, level=None)) == {"rate"}


def test_level_zero_skips_the_interval():
    result = fit(rate=0.3, level=0)
    np.testing.assert_allclose(result.density, fit(rate=0.3).density, rtol=0, atol=1e-12)
    assert np.isnan(curves(result)[1:]).all()


@pytest.mark.parametrize("name", ["intensity", "density"])
@pytest.mark.parametrize(
    ("column", "values"),
    [
        *(("sums", bad) for bad in ([], [1, np.nan], [1, np.inf], [SUMS, SUMS], ["a", "b"])),
        *(("zeros", bad) for bad in ([-1], [2.5], [np.nan], [], [3, 3], ["a"])),
    ],
)
def test_a_bad_column_is_named(name, column, values):
    with pytest.raises(InputError, match=f"^column {column} "):
        ruinlab.fit(f"decompounding.{name}", **{"sums": SUMS, column: values})


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        *((name, value) for name in ("rate", "bandwidth", "truncation") for value in (0, -1)),
        ("rate", 1000),
        ("level", 1),
        ("grid", []),
        ("grid", [0, np.inf]),
        ("grid", [[0, 1], [2, 3]]),
    ],
)
def test_a_bad_parameter_is_named(parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} .*must "):
        fit(zeros=176, **{parameter: value})


@pytest.mark.parametrize(
    "given", [{"bandwidth": 1e-7}, {"grid": [1e9]}, {"sums": [*SUMS, 1e9]}, {"bandwidth": 5e-324}]
)
def test_too_many_frequencies_are_refused(given):
    with pytest.raises(InputError, match=r"^bandwidth is .* too (large|much)"):
        fit(zeros=176, **given)


@pytest.mark.parametrize(
    ("parameter", "value"),
    [("n", 0), ("rate", 0), ("rate", 1e-20), ("jump_law", {"law": "poisson", "mu": 2})],
)
def test_the_simulator_names_a_bad_parameter(parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} is "):
        simulate(**{parameter: value})
