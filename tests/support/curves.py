"""Noisy curves with known crossings, on which the search runs without a store."""

import math
from functools import cache

import numpy as np
from scipy import stats

from ruinlab_scheduler.solve.crossing import Point
from ruinlab_scheduler.solve.search import Answer


@cache
def t_power(n, d=0.5):
    """The exact power of the two-sided two-sample t test at 5%, with n in each group."""
    df, shift = 2 * n - 2, d * math.sqrt(n / 2)
    critical = stats.t.isf(0.025, df)
    return float(stats.nct.sf(critical, df, shift) + stats.nct.sf(critical, df, -shift))


def shares(probability):
    """Draws the sum, and the sum of squares, of so many zeros and ones."""
    return lambda rng, at, count: np.repeat(rng.binomial(count, min(probability(at), 1)), 2)


def means(draw):
    def sums(rng, at, count):
        values = draw(rng, at, count)
        return np.array([values.sum(), (values**2).sum()])

    return sums


def searched(search, sums, seed):
    """The answer for the mean of what `sums` draws, with the calls and rounds that it took."""
    rng, totals, counts = np.random.default_rng(seed), {}, {}
    step, rounds = search.scan(), 0
    while not isinstance(step, Answer):
        rounds += 1
        assert rounds < 100
        for at, count in step.items():
            assert search.low <= at <= search.high
            if (more := count - counts.get(at, 0)) > 0:
                totals[at], counts[at] = totals.get(at, 0) + sums(rng, at, more), count
        step = search.step([_point(at, *totals[at], counts[at]) for at in sorted(counts)])
    return step, sum(counts.values()), rounds


def _point(at, total, squares, count):
    mean = total / count
    return Point(at, mean, math.sqrt(max(squares / count - mean**2, 0) / (count - 1)), count)
