"""The sample mean."""

import warnings
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats, Probability, batched, critical_value, finite_column, revision


class Mean(NamedTuple):
    mean: Floats
    mean_se: Floats
    mean_lower: Floats | None
    mean_upper: Floats | None


@revision(1)
@batched(exact=True)
def mean(x: Floats, *, level: Probability | None = 0.95) -> Mean:
    """The sample mean, with its standard error and Student's t interval.

    `level` is that of the interval; null leaves it out.

    Assumes independent values of one law. The interval is exact for normal data, and approximate
    for other laws of finite variance: for a few skewed values it covers too rarely.
    """
    x = np.asarray(x)
    if x.ndim != 2 or x.dtype != np.float64 or not x.size:
        x = (
            np.stack([finite_column(row, "x") for row in x])
            if x.ndim > 1
            else finite_column(x, "x")
        )
    n, unit = x.shape[-1], np.ones(x.shape[:-1])
    with np.errstate(all="ignore"):
        centre, squares = _moments(x)
    if not ((squares > 1e-200) & (squares < 1e200)).all():
        for row in np.atleast_2d(x):
            finite_column(row, "x")
        # A power of two as the unit changes no digit, and keeps sums and squares within range.
        exponent = np.frexp(np.abs(x).max(axis=-1))[1] - 1
        centre, squares = _moments(np.ldexp(x, -exponent[..., None]))
        unit = np.ldexp(unit, exponent)
    if n == 1:
        warnings.warn("One value gives no standard error or interval.")
    error = np.sqrt(squares / (n * (n - 1))) if n > 1 else unit * np.nan
    if level is None:
        return Mean(centre * unit, error * unit, None, None)
    margin = critical_value(level, n - 1) * error
    with np.errstate(over="ignore"):
        return Mean(centre * unit, error * unit, (centre - margin) * unit, (centre + margin) * unit)


def _moments(x: Floats) -> tuple[Floats, Floats]:
    """The mean, and the sum of squares about it."""
    centre = x.sum(axis=-1) / x.shape[-1]
    deviations = x - centre[..., None]
    return centre, np.square(deviations, out=deviations).sum(axis=-1)
