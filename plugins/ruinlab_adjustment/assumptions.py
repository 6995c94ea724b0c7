"""Warnings for net losses whose tail is heavy, or whose dependence is not linear."""

import math
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

from .regression import regress_out

_TAIL_SIZE = 250
_FEWEST_RESIDUALS = 26
_MEMORY = 6
# The upper 2.5% points of χ² with 4 degrees of freedom and with 1.
_SIZE_LIMIT, _LEVEL_LIMIT = 11.143, 5.024
# With s a standardised residual, g its size and u the normal score of a loss, the variables are
# 1, the previous u, the sum of the previous s, the previous u², the sum of the previous g, s and g.
_ONE, _SCORE, _RECENT, _SQUARE, _RECENT_SIZE, _SHOCK, _SIZE = range(7)


def warn_if_heavy_tailed(x: Floats) -> None:
    """The largest values' excesses have variance/mean² = 1 in an exponential tail.

    It passes 2 in a Pareto tail without a fourth moment. The share of one block in Σ exp(t·Z) is
    no guide: the root adapts to an outlier, and light tails give larger shares in long blocks.
    """
    count = min(len(x) // 2, _TAIL_SIZE)
    if _excess_dispersion(np.partition(x, -count - 1)[-count - 1 :]) > 2:
        warnings.warn(
            "The largest losses look heavy-tailed. If they are, no adjustment coefficient exists "
            "and the capital is too low."
        )


def warn_if_not_linear(x: Floats, residuals: Floats) -> None:
    """Tests whether the past predicts the size or the level of an autoregression's residuals."""
    if len(residuals) < _FEWEST_RESIDUALS:
        return
    size, level = nonlinearity(x, residuals)
    if size > _SIZE_LIMIT or level > _LEVEL_LIMIT:
        warnings.warn(
            "The losses do not depend linearly on earlier ones, as with busy and quiet spells. The "
            "interval is then too short, and the capital may be too low. For dated claims, use "
            "solvency.capital."
        )


def nonlinearity(x: Floats, residuals: Floats) -> tuple[float, float]:
    """The χ² statistics of the size and of the level."""
    rows = _variables(x, x.argsort(), _normal_scores(len(x)), residuals)
    return _statistics(np.vecdot(rows[:, None], rows))


@lru_cache(maxsize=8)
def _normal_scores(n: int) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(n) + 0.5) / n))


@kernel
def _excess_dispersion(top: Floats) -> float:
    """Variance/mean² of the excesses over the first and smallest value."""
    count = total = squares = 0.0
    for value in top:
        count, total = count + (value > top[0]), total + (value - top[0])
    for value in top:
        squares += ((value - top[0]) / total) ** 2
    return count * squares - 1


@kernel
def _tied_scores(x: Floats, order: NDArray[np.intp], scores: Floats) -> Floats:
    """Each value's score. Equal values share the one in the middle of their ranks."""
    found, first = np.empty(len(x)), 0
    for end in range(1, len(x) + 1):
        if end == len(x) or x[order[end]] != x[order[first]]:
            for rank in range(first, end):
                found[order[rank]] = scores[(first + end) // 2]
            first = end
    return found


@kernel
def _variables(x: Floats, order: NDArray[np.intp], scores: Floats, residuals: Floats) -> Floats:
    """A row for each variable, and a column for each residual with a full memory."""
    count, squares, tilt = len(residuals), 0.0, 0.0
    for value in residuals:
        squares += value * value
    shocks, sizes, inverse = np.empty(count), np.empty(count), math.sqrt(count / squares)
    for t in range(count):
        shocks[t] = inverse * residuals[t]
        sizes[t] = math.sqrt(1 + shocks[t] ** 2)
    for t in range(count):
        tilt += shocks[t] / sizes[t]
    for t in range(count):
        # This term makes the size blind, to first order, to errors in the autoregression.
        sizes[t] -= tilt / count * shocks[t]
    rows = np.zeros((_SIZE + 1, count - _MEMORY))
    previous = _tied_scores(x, order, scores)[len(x) - count + _MEMORY - 1 :]
    for t in range(count - _MEMORY):
        rows[_ONE, t], rows[_SCORE, t], rows[_SQUARE, t] = 1.0, previous[t], previous[t] ** 2
    for row, recent, values in ((_SHOCK, _RECENT, shocks), (_SIZE, _RECENT_SIZE, sizes)):
        now, sums = rows[row], rows[recent]
        for t in range(count - _MEMORY):
            total = 0.0
            for lag in range(_MEMORY):
                total += values[np.uint64(t + lag)]
            now[t], sums[t] = values[np.uint64(t + _MEMORY)], total
    return rows


@kernel
def _statistics(gram: Floats) -> tuple[float, float]:
    count = gram[_ONE, _ONE]
    regress_out(gram, _ONE, count)
    shocks, sizes = gram[_SHOCK, _SHOCK], gram[_SIZE, _SIZE]
    regress_out(gram, _SCORE, count)
    regress_out(gram, _RECENT, count)
    # With two distinct losses, u² is a linear function of u, and only rounding is left of it.
    squares = max(gram[_SQUARE, _SQUARE], 1e-9 * count)
    level = count * gram[_SHOCK, _SQUARE] ** 2 / (shocks * squares)
    regress_out(gram, _SQUARE, count)
    regress_out(gram, _RECENT_SIZE, count)
    return count * (sizes - gram[_SIZE, _SIZE]) / max(sizes, 1e-9 * count), level
