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
_QUICK_PERIODS, _QUICK_ORDER = 500, 4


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
    losses, shocks = _standard_scores(x[-count:]), _standard_scores(residuals)
    bends, bounded, sizes, slopes = np.empty((4, count))
    for t in range(count):
        bends[t] = math.sqrt(1 + losses[t] ** 2)
        bounded[t] = losses[t] / bends[t]
    for t in range(count):
        sizes[t] = math.sqrt(0.25 + shocks[t] ** 2)
        slopes[t] = shocks[t] / sizes[t]
    tilt = trend = mean_size = mean_bounded = 0.0
    for t in range(count):
        tilt, trend = tilt + slopes[t], trend + bends[t] * losses[t]
        mean_size, mean_bounded = mean_size + sizes[t], mean_bounded + bounded[t]
    tilt, trend, mean_size = tilt / count, trend / count, mean_size / count
    mean_bounded /= count

    past_losses, past_sizes = np.empty((2, count))
    past_loss = past_size = 0.0
    for t in range(count):
        # The tilt makes the size blind, to first order, to errors in the autoregression.
        sizes[t] -= mean_size + tilt * shocks[t]
        bends[t] -= trend * losses[t]
        past_losses[t] = past_loss = _LOSS_MEMORY * past_loss + (bounded[t] - mean_bounded)
        past_sizes[t] = past_size = _SIZE_MEMORY * past_size + sizes[t]
    return _predicts(past_losses, sizes), _predicts(past_sizes, sizes), _predicts(bends, shocks)


@kernel
def _standard_scores(values: Floats) -> Floats:
    scores = standardised(values, 0)[0]
    squares = 0.0
    for score in scores:
        squares += score * score
    scores *= math.sqrt(len(values) / squares)
    return scores


@kernel
def _predicts(earlier: Floats, later: Floats) -> float:
    """√n times the correlation of `earlier` with the next element of `later`, whose mean is 0.

    It is 0 if only rounding makes either vary, as with two distinct losses.
    """
    count, following = len(later) - 1, later[1:]
    total = squares = products = later_squares = 0.0
    for t in range(count):
        total, squares = total + earlier[t], squares + earlier[t] ** 2
        products += earlier[t] * following[t]
        later_squares += following[t] ** 2
    spread = squares - total**2 / count
    if not min(spread, later_squares) > 1e-9 * count:
        return 0.0
    products += float(later[0]) * total / count  # `following` adds up to −later[0]
    return products * math.sqrt(count / (spread * later_squares))
