"""The sample mean."""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats, Probability, finite_column


class Mean(NamedTuple):
    mean: float
    mean_se: float
    mean_lower: float
    mean_upper: float


def mean(x: Floats, *, level: Probability = 0.95) -> Mean:
    """The sample mean, with its standard error and Student's t interval.

    The interval is exact for normal data, and approximate for other laws of finite variance.
    """
    x = finite_column(x, "x")
    n = len(x)
    # A power of two as the unit changes no digit, and keeps sums and squares within range.
    exponent = math.frexp(np.abs(x).max())[1] - 1
    scaled, unit = np.ldexp(x, -exponent), 2.0**exponent
    centre = float(scaled.sum()) / n
    if n == 1:
        warnings.warn("One value gives no standard error or interval.")
        return Mean(centre * unit, math.nan, math.nan, math.nan)
    scaled -= centre
    error = math.sqrt(np.square(scaled).sum() / (n * (n - 1)))
    margin = _t_quantile(n - 1, level) * error
    return Mean(centre * unit, error * unit, (centre - margin) * unit, (centre + margin) * unit)


@lru_cache(maxsize=1024)
def _t_quantile(degrees: int, level: float) -> float:
    from scipy.special import stdtrit

    return -float(stdtrit(degrees, (1 - level) / 2))
