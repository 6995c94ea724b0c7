"""Warnings for net losses whose tail is heavy, or whose dependence is not linear."""

import math
import warnings

import numpy as np

from ruinlab_core import Floats, kernel

from .regression import residuals_at_order, standardised

_TAIL_SIZE = 250
_FEWEST_RESIDUALS = 26
# Of the standard normal statistics. Busy spells are the usual fault, and get most of the 5%.
_SPELLS_LIMIT, _SIZE_LIMIT, _LEVEL_LIMIT = 1.645, 2.75, 2.95
# The weight of a period in a sum over the past, against that of the period after it.
_LOSS_MEMORY, _SIZE_MEMORY = 0.45, 0.8
# The block methods check a short autoregression on the last periods, so that it costs little.
# Half as many would let a quadratic dependence pass in 0.43 of records, against 0.1.
_QUICK_PERIODS, _QUICK_ORDER = 500, 4
_Sums = tuple[float, float, float, float, float]
"""Of u, v, u², v² and uv."""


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


def warn_if_not_linear(x: Floats, residuals: Floats | None = None) -> None:
    """Tests whether the past predicts the size or the level of an autoregression's residuals.

    Without `residuals`, it fits a short autoregression to the last periods.
    """
    if _quick_check_fails(x) if residuals is None else _check_fails(x, residuals):
        warnings.warn(
            "The losses do not depend linearly on earlier ones, as with busy and quiet spells. The "
            "interval is then too short, and the capital may be too low. For dated claims, use "
            "solvency.capital."
        )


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
def _quick_check_fails(x: Floats) -> bool:
    recent = x[-_QUICK_PERIODS:]
    return len(x) > _FEWEST_RESIDUALS and _check_fails(
        recent, residuals_at_order(recent, _QUICK_ORDER)
    )


@kernel
def _check_fails(x: Floats, residuals: Floats) -> bool:
    if len(residuals) < _FEWEST_RESIDUALS:
        return False
    spells, size, level = nonlinearity(x, residuals)
    return spells > _SPELLS_LIMIT or size > _SIZE_LIMIT or abs(level) > _LEVEL_LIMIT


@kernel
def nonlinearity(x: Floats, residuals: Floats) -> tuple[float, float, float]:
    """Three statistics that are about standard normal if the dependence is linear.

    They say whether residuals are larger after high losses, whether they are larger after large
    residuals, and whether their level depends on the size of the last loss.
    """
    count = len(residuals)
    losses = standardised(x[-count:], 0)[0]
    loss_squares = shock_squares = 0.0
    for t in range(count):
        loss_squares += losses[t] ** 2
        shock_squares += residuals[t] ** 2
    losses *= math.sqrt(count / loss_squares)
    shocks = residuals * math.sqrt(count / shock_squares)
    bends, sizes = np.sqrt(1 + losses * losses), np.sqrt(0.25 + shocks * shocks)
    bounded, slopes = losses / bends, shocks / sizes
    tilt = trend = mean_size = mean_bounded = 0.0
    for t in range(count):
        tilt, trend = tilt + slopes[t], trend + bends[t] * losses[t]
        mean_size, mean_bounded = mean_size + sizes[t], mean_bounded + bounded[t]
    tilt, trend, mean_size = tilt / count, trend / count, mean_size / count
    mean_bounded /= count

    # The three sets of sums share one loop, which takes little longer than a loop for one.
    spells = size = level = (0.0, 0.0, 0.0, 0.0, 0.0)
    past_loss = past_size = bend = 0.0
    for t in range(count):
        # The tilt makes the size blind, to first order, to errors in the autoregression.
        now = sizes[t] - mean_size - tilt * shocks[t]
        if t:
            spells, size = _added(spells, past_loss, now), _added(size, past_size, now)
            level = _added(level, bend, shocks[t])
        past_loss = _LOSS_MEMORY * past_loss + (bounded[t] - mean_bounded)
        past_size, bend = _SIZE_MEMORY * past_size + now, bends[t] - trend * losses[t]
    return _score(spells, count - 1), _score(size, count - 1), _score(level, count - 1)


@kernel
def _added(sums: _Sums, u: float, v: float) -> _Sums:
    return sums[0] + u, sums[1] + v, sums[2] + u * u, sums[3] + v * v, sums[4] + u * v


@kernel
def _score(sums: _Sums, count: int) -> float:
    """√count times the correlation. It is 0 if only rounding varies, as with two-valued x."""
    u, v, uu, vv, uv = sums
    uu, vv, uv = uu - u * u / count, vv - v * v / count, uv - u * v / count
    return uv * math.sqrt(count / (uu * vv)) if min(uu, vv) > 1e-9 * count else 0.0
