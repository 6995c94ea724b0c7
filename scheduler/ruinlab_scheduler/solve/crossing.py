"""Where a curve through a few noisy points meets a target, with 95% limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from ruinlab_core import Floats

_Z_95 = 2.2
"""With 1.96, limits cover less than 95%, since the same results steer and stop the search."""
_GRID = np.linspace(-1, 1, 4001)
_WIDEST_BRACKET = 8
"""In widths of the limits. Over a wider bracket, a parabola's misfit may exceed its error."""
_MISFIT_LEVEL = 0.001


class Point(NamedTuple):
    """The measure at one value of the parameter. It is NaN where nothing was run."""

    at: float
    value: float = math.nan
    mcse: float = math.nan
    used: int = 0
    failed: int = 0
    copies: int = 1
    """How many points have this same scenario, as when a formula rounds the parameter."""

    @property
    def replications(self) -> int:
        return self.used + self.failed


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` onto the positions from -1 to 1."""

    low: float
    high: float
    logarithmic: bool

    def position(self, values: ArrayLike) -> Floats:
        forward = np.log if self.logarithmic else np.asarray
        low, high = forward([self.low, self.high])
        return np.asarray(2 * (forward(values) - low) / (high - low) - 1)

    def value(self, position: float) -> float:
        share = (min(max(float(position), -1), 1) + 1) / 2
        if share == 1:
            return self.high
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True)
class Crossing:
    value: float
    lower: float
    upper: float
    error: float
    """The standard error of the fitted measure at the crossing."""
    fits: bool
    """Whether the bracket is narrow enough for a parabola, and the points agree with it."""


def fitted_crossing(points: Sequence[Point], target: float, scale: Scale) -> Crossing:
    """Fits a parabola by weighted least squares, or a line to two points.

    The limits enclose the values at which the fit does not differ significantly from the target.
    """
    at, values, errors, used, _, copies = np.array(points, dtype=float).T
    # A skewed measure's error is smallest where it is low by chance, which would bias the fit.
    pooled = np.average(errors**2 * used, weights=used)
    errors = np.sqrt(np.maximum(errors**2, pooled / used) * copies)
    terms = min(len(points), 3)
    design = np.vander(scale.position(at), terms) / errors[:, None]
    gaps = (values - target) / errors
    inverse = np.linalg.pinv(design)
    weights = np.vander(_GRID, terms) @ inverse
    curve, curve_errors = weights @ gaps, np.linalg.norm(weights, axis=1)

    nearest = int(np.abs(curve).argmin())
    plausible = [nearest, *np.flatnonzero(np.abs(curve) <= _Z_95 * curve_errors).tolist()]
    first, last = _GRID[max(min(plausible) - 1, 0)], _GRID[min(max(plausible) + 1, len(_GRID) - 1)]
    misfit = np.sum((design @ inverse @ gaps - gaps) ** 2)
    agrees = len(points) == terms or chdtrc(len(points) - terms, misfit) > _MISFIT_LEVEL
    fits = bool(terms == 3 and agrees and _WIDEST_BRACKET * (last - first) >= 2)
    value, lower, upper = map(scale.value, (_GRID[nearest], first, last))
    return Crossing(value, lower, upper, float(curve_errors[nearest]), fits)
