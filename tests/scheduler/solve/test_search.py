"""The search alone, on curves whose crossing is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from ruinlab_scheduler.solve.crossing import Point
from ruinlab_scheduler.solve.search import Search, Verdict
from tests.support.curves import means, searched, shares, t_power

SAMPLE_SIZE = optimize.brentq(lambda n: t_power(n) - 0.8, 10, 500)


def z_power(effect):
    return special.ndtr(5 * effect - 1.96) + special.ndtr(-5 * effect - 1.96)


def test_the_t_test_needs_63_8_a_group():
    assert round(SAMPLE_SIZE, 1) == 63.8
    runs = [searched(Search(10, 500, True, 0.8, 0.02), shares(t_power), s) for s in range(400)]
    assert np.mean([each.lower <= SAMPLE_SIZE <= each.upper for each, _, _ in runs]) >= 0.92
    for answer, calls, _ in runs:
        assert answer.verdict is Verdict.SOLVED
        assert 0.98 * answer.value <= answer.lower < answer.upper <= 1.02 * answer.value
        assert calls <= 200_000


CURVES = {
    "real": (
        Search(0, 3, False, 0.8, 0.02),
        shares(z_power),
        optimize.brentq(lambda effect: z_power(effect) - 0.8, 0, 3),
    ),
    "few whole numbers": (
        Search(2, 50, True, 0.8, 0.02),
        shares(lambda n: t_power(n, 2)),
        5 + (0.8 - t_power(5, 2)) / (t_power(6, 2) - t_power(5, 2)),
    ),
    "falling and skewed": (
        Search(5, 5000, True, 0.01, 0.05),
        means(lambda rng, n, count: rng.lognormal(-1.125, 1.5, count) / n),
        100,
    ),
    "without noise": (
        Search(0.1, 50, False, 0.25, 0.02),
        means(lambda _, x, count: np.full(count, 1 / x)),
        4,
    ),
    "a jump": (Search(0, 10, False, 0.5, 0.02), shares(lambda x: 0.3 + 0.6 * (x > 3.21)), 3.21),
    "at zero": (
        Search(-1, 2, False, 0, 0.02),
        means(lambda rng, x, count: rng.normal(x, 0.1, count)),
        0,
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_limits_cover_the_crossing(name):
    search, curve, crossing = CURVES[name]
    answers = [searched(search, curve, seed)[0] for seed in range(100)]
    assert sum(each.lower <= crossing <= each.upper for each in answers) >= 88


@pytest.mark.parametrize(
    ("search", "curve", "verdict"),
    [
        (Search(10, 50, True, 0.8, 0.02), t_power, Verdict.OUTSIDE),
        (Search(80, 500, True, 0.8, 0.02), t_power, Verdict.OUTSIDE),
        (Search(10, 500, True, 80, 0.02), t_power, Verdict.OUTSIDE),
        (Search(10, 500, True, 1, 0.02), t_power, Verdict.UNDECIDED),
        (Search(10, 64, True, 0.8, 0.02), t_power, Verdict.UNDECIDED),
        (Search(10, 500, True, 0.95, 0.02), lambda _: 0.95, Verdict.UNDECIDED),
        (Search(-1, 1, False, 0.8, 0.02), z_power, Verdict.NOT_MONOTONE),
        (Search(-0.4, 1, False, 0.8, 0.02), z_power, Verdict.NOT_MONOTONE),
        (
            Search(10, 500, True, 0.92, 0.02),
            lambda n: 0.91 + math.log(n / 10) / 150,
            Verdict.IMPRECISE,
        ),
    ],
)
def test_a_curve_without_a_clear_crossing_is_told_apart(search, curve, verdict):
    assert searched(search, shares(curve), seed=0)[0].verdict is verdict


def test_a_gap_at_the_crossing_is_not_bridged():
    points = [Point(10, 0.2, 0.01, 200), Point(20, used=0, failed=200), Point(40, 0.9, 0.01, 200)]
    answer = Search(10, 40, True, 0.8, 0.02).step(points)
    assert (answer.verdict, answer.points) == (Verdict.NO_VALUE, [points[1]])


@given(
    heights=st.lists(st.floats(0, 1), min_size=2, max_size=5),
    low=st.integers(-20, 20),
    width=st.integers(2, 10**6),
    whole=st.booleans(),
    target=st.floats(0, 1),
)
def test_any_curve_ends_with_a_verdict(heights, low, width, whole, target):
    knots = np.linspace(low, low + width, len(heights))
    search = Search(low, low + width, whole, target, 0.05)
    answer, _, _ = searched(search, shares(lambda x: np.interp(x, knots, heights)), seed=0)
    if answer.verdict is Verdict.SOLVED:
        assert low <= answer.lower <= answer.value <= answer.upper <= low + width
