"""The sample mean."""

import math
import warnings
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats, Probability, critical_value, finite_column, revision


class Mean(NamedTuple):
    mean: float
    mean_se: float
    mean_lower: float | None
    mean_upper: float | None


@revision(1)
def mean(x: Floats, *, level: Probability | None = 0.95) -> Mean:
    """The sample mean, with its standard error and Student's t interval.

    `level` is that of the interval; null leaves it out.

    Assumes independent values of one law. The interval is exact for normal data, and approximate
    for other laws of finite variance: for a few skewed values it covers too rarely.
    """
    x = finite_column(x, "x")
    n = len(x)
    # A power of two as the unit changes no digit, and keeps sums and squares within range.
    exponent = math.frexp(np.abs(x).max())[1] - 1
    scaled, unit = np.ldexp(x, -exponent), 2.0**exponent
    centre = float(scaled.sum()) / n
    scaled -= centre
    error = math.nan
    if n == 1:
        warnings.warn("One value gives no standard error or interval.")
    else:
        error = math.sqrt(np.square(scaled).sum() / (n * (n - 1)))
    if level is None:
        return Mean(centre * unit, error * unit, None, None)
    margin = critical_value(level, n - 1) * error
    return Mean(centre * unit, error * unit, (centre - margin) * unit, (centre + margin) * unit)
