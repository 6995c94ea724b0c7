"""Confidence limits for a frontier in one covariate.

Divided by a smooth pilot curve, each window of consecutive points is nearly a sample with one
endpoint. The upper limit comes from the spacings of its largest ratios, with a tail index that is
pooled over all windows. The lower limit comes from the ratios themselves.
"""

import math
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats

from .outputs import Curve
from .points import Cloud
from .windows import smoothed

FEWEST_ROWS = 30

_PILOT_NODES = 201
_TAIL_INDICES = np.geomspace(0.3, 12, 41)
# Spacings understate the tail index of most laws.
_BIAS_FACTOR = 1.2
_TRUSTED_TAIL_INDEX = 3.0
# The share of 1 − level that the upper limit may spend. The lower one seldom misses.
_UPPER_SHARE = 0.6
_SPARSE_POWER = 0.3
_QUADRATURE_NODES = 2000


def limits(
    cloud: Cloud, curve: Curve, points: Floats, level: float, band: bool
) -> tuple[Floats, Floats]:
    """At `points`, a flat array in any order. Beyond the data they are 0 and infinity."""
    x, y = _with_ties_shuffled(cloud)
    n = len(x)
    nodes, pilot = _pilot(x, curve)
    ratios, size = y / np.interp(x, nodes, pilot), int(n ** (2 / 3) + 1e-9)
    spacings = max(8, int(2 * math.sqrt(size)))

    def largest(starts: NDArray[np.intp]) -> Floats:
        return np.array([np.sort(ratios[i : i + size])[: -spacings - 2 : -1] for i in starts])

    evenly = np.linspace(0, n - size, 2 * (n // size) - 1).astype(np.intp)
    weights = _tail_index_weights(largest(evenly), n / size)
    risk = _UPPER_SHARE * (1 - level) * (size / (2 * n) if band else 1)
    places = np.searchsorted(x, points)
    starts = (places - size // 2).clip(0, n - size)
    tops, widths = largest(starts), x[size - 1 :] - x[: n - size + 1]
    factor = span_factor(_BIAS_FACTOR * _TAIL_INDICES, weights, spacings, risk)
    # Where x is sparse the window is wide, and the pilot is further off within it.
    sparseness = np.maximum(widths[starts] / (np.median(widths) or np.inf), 1)
    upper = tops[:, 0] + factor * sparseness**_SPARSE_POWER * (tops[:, 0] - tops[:, -1])
    upper[(points < x[0]) | (points > x[-1])] = np.inf
    # The lower limit fails only over a dip of the frontier, which shorter sides follow better.
    scale, ends = (np.interp(at, nodes, pilot) for at in (points, x[[starts, starts + size - 1]]))
    sides = size // np.where(band | (scale < ends.min(axis=0)), 6, 4)
    lower = [
        min(ratios[max(i - side, 0) : i].max(initial=0), ratios[i : i + side].max(initial=0))
        for i, side in zip(places, sides, strict=True)
    ]
    return scale * lower, scale * upper


def span_factor(indices: Floats, weights: Floats, spacings: int, risk: float) -> float:
    """The c for which the endpoint exceeds the largest ratio by c spans with chance `risk`."""
    from scipy.optimize import brentq

    def excess_risk(share: float) -> float:
        return float(weights @ (1 - share**indices) ** spacings) - risk

    share = float(brentq(excess_risk, 0, 1))
    return share / (1 - share)


def statistic_moments(indices: Floats, spacings: int) -> tuple[Floats, Floats]:
    """The mean and deviation, under each power tail, of the mean share of the span.

    The distances from the endpoint are uniform variables to the power 1/α. Given the first over
    the last of those variables, `first`, the others are independent and uniform between the two.
    """
    chances = (np.arange(_QUADRATURE_NODES)[:, None] + 0.5) / _QUADRATURE_NODES
    first, power = 1 - chances ** (1 / spacings), 1 / indices
    mean, square = ((1 - first ** (q + 1)) / ((q + 1) * (1 - first)) for q in (power, 2 * power))
    span = 1 - first**power
    means, variances = (mean - first**power) / span, (square - mean**2) / span**2
    return means.mean(axis=0), np.sqrt(means.var(axis=0) + variances.mean(axis=0) / (spacings - 1))


@lru_cache(maxsize=64)
def _tabulated_moments(spacings: int) -> tuple[Floats, Floats]:
    return statistic_moments(_TAIL_INDICES, spacings)


def _tail_index_weights(tops: Floats, disjoint_windows: float) -> Floats:
    """The chance of each of `_TAIL_INDICES`, from the largest ratios (window × rank)."""
    drops = tops[:, :1] - tops[:, 1:]
    # A window whose largest ratios are equal says nothing of the tail, and adds no span.
    drops = drops[drops[:, -1] > 0]
    means, deviations = _tabulated_moments(drops.shape[1])
    statistic = (drops[:, :-1] / drops[:, -1:]).mean() if len(drops) else means[0]
    logs = -disjoint_windows * ((statistic - means) / deviations) ** 2 / 2
    weights: Floats = np.exp(logs - logs.max()) / deviations * np.gradient(means)
    weights /= weights.sum()
    if _BIAS_FACTOR * (weights @ _TAIL_INDICES) > _TRUSTED_TAIL_INDEX:
        warnings.warn(
            "Few observations lie near the frontier, so the upper limit can be too low. "
            "If y has outliers or noise above the frontier, the model does not hold."
        )
    return weights


def _pilot(x: Floats, curve: Curve) -> tuple[Floats, Floats]:
    nodes = np.linspace(x[0], x[-1], _PILOT_NODES)
    deviation = float(x.std(ddof=1)) / 2 / math.cbrt(len(x))
    # Weights of 1 − (distance/reach)² have a standard deviation of reach/√5.
    return smoothed(nodes, curve(nodes.reshape(-1, 1))[0], math.sqrt(5) * deviation)


def _with_ties_shuffled(cloud: Cloud) -> tuple[Floats, Floats]:
    """x and y. Rows of equal x come in an order that depends neither on y nor on the file."""
    x, y = cloud.x[:, 0], cloud.y
    if (x[1:] > x[:-1]).all():
        return x, y
    tickets = np.random.default_rng(0).random(len(x))
    return x, y[np.lexsort((y, x))][np.lexsort((tickets, x))]
