"""Estimates and limits from draws of a posterior."""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ruinlab_core import Floats, InputError

DRAWS = 199
CAUTIOUS = 0.6
"""A factor on the limits' tails. The usual ones cover too little where regimes are in doubt."""
_Value = TypeVar("_Value", float, Floats)


class Estimate(NamedTuple, Generic[_Value]):
    value: _Value
    lower: _Value | None = None
    upper: _Value | None = None


def rank_of_limits(level: float | None, tail_factor: float = 1.0) -> int | None:
    """The rank among the draws, from either end, that leaves out that factor of the usual tail."""
    if level is None:
        return None
    if not 0.5 <= level <= 0.99:
        raise InputError(f"level is {level:g}, but {DRAWS} draws give limits only for 0.5 to 0.99.")
    return max(1, math.floor(tail_factor * (1 - level) / 2 * (DRAWS + 1) + 1e-9))


def ranked(values: Floats, rank: int | None) -> Estimate[float]:
    ordered = np.sort(values).tolist()
    if rank is None:
        return Estimate(ordered[len(ordered) // 2])
    return Estimate(ordered[len(ordered) // 2], ordered[rank - 1], ordered[-rank])


def central(values: Floats, level: float | None, tail_factor: float = 1.0) -> Estimate[float]:
    """The median, and the quantiles that leave out that factor of the usual tails."""
    if level is None:
        return Estimate(float(np.median(values)))
    tail = tail_factor * (1 - level) / 2
    return Estimate(*np.quantile(values, [0.5, tail, 1 - tail]).tolist())


def length(vectors: Floats, level: float | None) -> Estimate[float]:
    """The length of the mean row, with limits from a disc around it, which may hold the origin."""
    centre = vectors.mean(axis=0)
    value = float(np.linalg.norm(centre))
    if level is None:
        return Estimate(value)
    radius = float(np.quantile(np.linalg.norm(vectors - centre, axis=1), level))
    return Estimate(value, max(value - radius, 0.0), value + radius)


def widened(estimate: Estimate[float], error: float) -> Estimate[float]:
    """Adds a relative error to each limit's distance, in logarithms and in quadrature."""
    value, lower, upper = estimate
    if lower is None or upper is None:
        return estimate
    lower, upper = min(lower, value), max(upper, value)
    if not 0 < value < math.inf:
        return Estimate(value, lower, upper)
    if lower > 0:
        lower = value * math.exp(-math.hypot(math.log(value / lower), error))
    return Estimate(value, lower, value * math.exp(math.hypot(math.log(upper / value), error)))


def automatic_grid(capital: float, claims: Floats) -> Floats:
    """51 round capitals from 0 to at least twice the estimate."""
    reach = 2 * (capital if 0 < capital < math.inf else 10 * float(claims.max()))
    unit = 10.0 ** math.floor(math.log10(reach))
    return np.linspace(0, math.ceil(reach / unit) * unit, 51)
