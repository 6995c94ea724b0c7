import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ruinlab
from ruinlab_absorption.simulators import Losses
from ruinlab_core import InputError

SAMPLE = ruinlab.simulate("absorption.losses", n=30)
GRID = [1.0001, 1.02, 1.1, 1.3, 2.0]
ALL = ["empirical", "neumann", "ruin_time", "transition"]


def fit(name, **given):
    quick = {"draws": 2000} if name == "ruin_time" else {}
    return ruinlab.fit(f"absorption.{name}", **SAMPLE | quick | given)


def with_last(column, value):
    return {column: [*SAMPLE[column][:-1], value]}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"waiting": [1], "retained": [0.9]}, "column retained .* at least 2"),
        (with_last("waiting", np.nan), "column waiting holds nan in row 30"),
        (with_last("retained", np.inf), "column retained holds inf in row 30"),
        ({"waiting": [1, 2]}, "column waiting has 2 values and column retained has 30"),
        (with_last("retained", 0), "column retained holds 0 in row 30.*total loss"),
        (with_last("retained", 90), "column retained holds 90 in row 30"),
        (with_last("waiting", -1), "column waiting holds -1 in row 30"),
        ({"waiting": np.zeros(30)}, "column waiting holds only zeros"),
    ],
)
def test_a_bad_column_is_named(name, columns, message):
    with pytest.raises(InputError, match=message):
        fit(name, **columns)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *((name, "growth", 0) for name in ALL),
        ("neumann", "bandwidth", 0),
        ("neumann", "boundary", "mirror"),
        ("neumann", "jumps", 0),
        ("transition", "bandwidth", -1),
        ("transition", "bandwidth", 1e-12),
        ("transition", "origin", [2, 0]),
        ("transition", "target", [np.inf]),
        ("empirical", "level", 1),
        ("empirical", "resamples", -1),
        ("empirical", "grid", [2, np.inf]),
        ("empirical", "grid", [[1, 2], [3, 4]]),
        ("ruin_time", "times", [1, 1]),
        ("ruin_time", "times", [-1, 1]),
        ("ruin_time", "draws", 0),
    ],
)
def test_a_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(InputError, match=f"^{parameter} "):
        fit(name, **{parameter: value})


def test_a_lattice_that_would_not_fit_is_refused():
    with pytest.raises(InputError, match="Lower resolution"):
        fit("empirical", resolution=10**9)


def test_the_rate_is_clipped():
    free = fit("neumann", grid=GRID, waiting=np.full(30, 0.5))
    raised, lowered = (
        fit("neumann", grid=GRID, waiting=np.full(30, w), rate_min=2, rate_max=2) for w in (9, 0.1)
    )
    assert free.rate == 2
    assert raised.equals(free)
    assert lowered.equals(free)
    with pytest.raises(InputError, match=r"^rate_min is 3"):
        fit("neumann", rate_min=3, rate_max=2)


def test_a_capital_at_the_threshold_is_ruined_by_the_first_loss():
    grid, model = np.array([-1, 0.5, 1.0]), Losses(second_shape=2.0)
    first = np.outer(np.arange(11) == 0, np.ones(3))
    for name in "empirical", "neumann":
        result = fit(name, grid=grid)
        np.testing.assert_array_equal(result.ruin_probability, 1)
        np.testing.assert_array_equal(result.ruin_at_jump, first)
    np.testing.assert_array_equal(fit("ruin_time", grid=grid).ruin_by_time, 1)
    np.testing.assert_array_equal(model.true_ruin_at_jump(grid, 11), first)
    np.testing.assert_array_equal(model.true_ruin_probability(grid), 1)
    np.testing.assert_array_equal(Losses().true_ruin_probability(grid), 1)


def test_a_load_above_one_makes_ruin_certain():
    with pytest.warns(UserWarning, match="ruin is certain"):
        result = fit("empirical", growth=0.01)
    assert result.load_lower > 1
    assert result.grid[-1] == 10
    np.testing.assert_array_equal([result.ruin_probability, result.ruin_probability_lower], 1)
    assert 0 < result.ruin_at_jump.sum("jump")[30] < 1
    assert 0 < fit("ruin_time", growth=0.01, grid=[2]).ruin_by_time[-1, 0] < 1
    np.testing.assert_array_equal(Losses(shape=1.0).true_ruin_probability(np.array(GRID)), 1)


def test_an_interval_that_reaches_certain_ruin_is_flagged():
    with pytest.warns(UserWarning, match="cannot exclude certain ruin"):
        result = fit("empirical", growth=float(fit("empirical")["load"]) / 0.9)
    assert result["load"] == pytest.approx(0.9)
    np.testing.assert_array_equal(result.ruin_probability_upper, 1)
    assert result.ruin_probability[-1] < 0.01


@pytest.mark.filterwarnings("error")
def test_rare_ruin_under_a_heavy_tail_is_flagged():
    heavy = {"retained": np.exp(-0.02 * np.random.default_rng(0).pareto(2, 200)), "rate": 1}
    with pytest.warns(UserWarning, match="upper limit can be too low"):
        fit("empirical", **heavy, grid=[1.05, 3])
    fit("empirical", **heavy, grid=[1.05])
    fit("empirical", grid=[1.05, 3])


def test_too_few_resamples_are_flagged():
    with pytest.warns(UserWarning, match="Use at least 39"):
        result = fit("empirical", resamples=1)
    assert result.load_lower == result.load_upper


@pytest.mark.parametrize("switch", [{"resamples": 0}, {"level": None}])
def test_intervals_can_be_switched_off(switch):
    assert set(fit("empirical", **switch)) == {"rate", "load", "ruin_probability", "ruin_at_jump"}


@pytest.mark.parametrize("name", ["empirical", "ruin_time"])
def test_a_given_rate_takes_the_place_of_the_waiting_times(name):
    alone = {"retained": SAMPLE["retained"], "grid": GRID}
    given = ruinlab.fit(f"absorption.{name}", **alone, rate=2)
    estimated = ruinlab.fit(f"absorption.{name}", **alone, waiting=np.full(30, 0.5))
    for output in given:
        if not output.endswith(("_lower", "_upper")):
            np.testing.assert_array_equal(given[output], estimated[output])
    with pytest.raises(InputError, match="rate is auto, which needs the column waiting"):
        ruinlab.fit(f"absorption.{name}", **alone)
    with pytest.raises(InputError, match="column retained is missing"):
        ruinlab.fit(f"absorption.{name}", rate=2)


def test_a_given_rate_adds_no_uncertainty():
    constant = {"waiting": np.ones(30), "retained": np.full(30, 0.9), "grid": GRID}
    given, estimated = fit("empirical", **constant, rate=1), fit("empirical", **constant)
    np.testing.assert_allclose([given.load_lower, given.load_upper], -np.log(0.9))
    assert estimated.load_upper / estimated.load_lower > 1.7


def test_limits_do_not_depend_on_the_rest_of_the_grid():
    near, far = (fit("empirical", grid=[1.3, top]).isel(grid=0) for top in (1.5, 1e9))
    np.testing.assert_allclose(near.to_dataarray(), far.to_dataarray(), atol=1e-9)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
@given(st.lists(st.floats(0.01, 0.99) | st.sampled_from([0.5, 1.0]), min_size=2, max_size=8))
def test_limits_are_ordered_probabilities_on_the_smallest_samples(retained):
    result = fit("empirical", retained=retained, rate=0.2, grid=GRID, resamples=39, resolution=12)
    lower, upper = result.ruin_probability_lower.values, result.ruin_probability_upper.values
    assert ((lower >= 0) & (lower <= upper) & (upper <= 1)).all()
    assert (np.diff([lower, upper]) <= 1e-9).all()


def test_losses_that_take_nothing_ruin_nobody():
    harmless = {"retained": np.ones(30), "grid": GRID}
    result = fit("empirical", **harmless)
    for output in "load_upper", "ruin_probability", "ruin_probability_upper", "ruin_at_jump":
        np.testing.assert_array_equal(result[output], 0)
    np.testing.assert_array_equal(fit("ruin_time", **harmless).ruin_by_time, 0)


def test_losses_that_take_nothing_only_slow_the_others():
    diluted = {
        "waiting": np.tile(SAMPLE["waiting"], 2) / 2,
        "retained": [*SAMPLE["retained"], *np.ones(30)],
    }
    result = fit("empirical", **diluted, grid=GRID, jumps=80, resolution=50)
    expected = fit("empirical", grid=GRID).ruin_probability
    np.testing.assert_allclose(result.ruin_probability, expected, atol=1e-9)
    np.testing.assert_allclose(result.ruin_at_jump.sum("jump"), expected, atol=5e-4)


@pytest.mark.parametrize(("value", "n"), [(0.9, 30), (0.1, 3), (1.0, 7)])
def test_constant_losses_take_the_bandwidth_from_their_value(value, n):
    constant = {"waiting": np.full(n, 5.0), "retained": np.full(n, value)}
    assert fit("neumann", **constant).bandwidth_used == pytest.approx(0.9 * value * n**-0.2)
    assert fit("transition", **constant).transition_density > 0


def test_constant_losses_match_the_first_term():
    x = np.array(GRID)
    result = fit("empirical", waiting=[2, 2], retained=[0.8, 0.8], grid=x)
    expected = 1 - np.minimum((x - 1) / 0.25, 1) ** 0.5
    np.testing.assert_allclose(result.ruin_at_jump[0], expected, atol=5e-4)


def test_the_spilt_mass_escapes_ruin():
    result = fit("neumann", grid=[1 + 1e-12])
    assert result.lost_mass > 0.01
    assert result.ruin_probability[0] == pytest.approx(1 - float(result.lost_mass), abs=6e-5)


def test_the_automatic_grid_ends_where_ruin_is_unlikely():
    grid = fit("empirical").grid.values
    np.testing.assert_allclose(np.log(grid), np.linspace(0, np.log(grid[-1]), 101))
    assert np.log2(grid[-1] - 1) % 1 == 0
    before, last = fit("empirical", grid=[(1 + grid[-1]) / 2, grid[-1]]).ruin_probability
    assert before >= 0.01 > last
    for name in "neumann", "ruin_time":
        np.testing.assert_array_equal(fit(name).grid, grid)


@pytest.mark.parametrize("name", ALL[:3])
def test_the_grid_may_come_in_any_order(name):
    shuffled = fit(name, grid=[1.3, 0.5, 1.1, 1.3])
    assert shuffled.equals(fit(name, grid=[0.5, 1.1, 1.3]).isel(grid=[2, 0, 1, 2]))


@pytest.mark.parametrize("name", ["empirical", "neumann"])
@pytest.mark.parametrize("unit", [1e-3, 365.25])
def test_the_unit_of_time_does_not_matter(name, unit):
    expected = fit(name, grid=GRID)
    result = fit(name, grid=GRID, waiting=SAMPLE["waiting"] * unit, growth=1 / unit)
    for output in set(expected) - {"rate"}:
        np.testing.assert_allclose(result[output], expected[output], atol=1e-9)


@pytest.mark.filterwarnings("ignore:Losses outweigh", "ignore:These data cannot exclude")
@given(
    retained=st.lists(st.floats(0.01, 0.99) | st.just(1.0), min_size=2, max_size=8),
    growth=st.floats(0.1, 3),
)
def test_probabilities_are_ordered(retained, growth):
    given = {"waiting": np.ones(len(retained)), "retained": retained, "growth": growth}
    given["grid"] = 1 + np.geomspace(1e-5, 1e3, 60)
    result, by_time = fit("empirical", **given, resamples=0), fit("ruin_time", **given).ruin_by_time
    ruin, at_jump = result.ruin_probability.values, result.ruin_at_jump.values
    for values in ruin, at_jump, by_time:
        assert ((values >= 0) & (values <= 1)).all()
    assert (np.diff(ruin) <= 1e-12).all()
    assert (np.diff(by_time, axis=0) >= 0).all()
    assert (at_jump.sum(axis=0) <= ruin + 1e-12).all()
