"""From an estimated curve to what users see: its values, the efficiencies and the warnings."""

import warnings
from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from ruinlab_core import Along, Auto, Floats, PerObservation

from .points import Cloud, Grid, grid_for

Curve: TypeAlias = Callable[[Floats], tuple[Floats, float]]
"""Takes m × d points in dictionary order. Returns the estimates, and the fullest window's count."""

# With d covariates, a window is too wide if it holds this share of the data to the power d.
_WIDEST_SHARE = 0.4


class Frontier(NamedTuple):
    frontier: Annotated[Floats, Along("grid")]
    grid: Annotated[Floats, Along("grid")]
    efficiency: Annotated[Floats, PerObservation] | None


class FrontierInterval(NamedTuple):
    frontier: Annotated[Floats, Along("grid")]
    frontier_lower: Annotated[Floats, Along("grid")] | None
    frontier_upper: Annotated[Floats, Along("grid")] | None
    grid: Annotated[Floats, Along("grid")]
    efficiency: Annotated[Floats, PerObservation] | None


def described(
    curve: Curve,
    cloud: Cloud,
    grid: Floats | Auto,
    efficiency: bool | Auto,
    *,
    monotone: bool = False,
    automatic_window: bool = False,
) -> Frontier:
    at = grid_for(cloud, grid)
    values, fullest = curve(at.points)
    values = at.raised(values) if monotone else values
    if np.count_nonzero(np.isfinite(values)) < len(values):
        _warn_of_gaps(values)
    n, covariates = cloud.x.shape
    if automatic_window and fullest > n * _WIDEST_SHARE**covariates:
        warnings.warn(
            "A window holds much of the data, so unless the frontier is flat the estimate can be "
            "far too high. Use fewer covariates, take logarithms of skewed ones, or compare with "
            "frontier.dea."
        )
    if efficiency == "auto":
        # A study always gives a grid, and would spend half its time or more on what it discards.
        efficiency = isinstance(grid, str)
    shares = _efficiencies(curve, cloud, monotone) if efficiency else None
    return Frontier(at.as_given(values), at.given, shares)


def _efficiencies(curve: Curve, cloud: Cloud, monotone: bool) -> Floats:
    at = Grid.of(cloud.x, cloud.x.shape[1])
    values = curve(at.points)[0]
    values = at.raised(values) if monotone else values
    shares = np.empty(len(values))
    with np.errstate(all="ignore"):
        shares[cloud.rows] = cloud.y / at.as_given(values)
    return shares


def _warn_of_gaps(values: Floats) -> None:
    if np.isnan(values).any():
        warnings.warn(
            "There is no estimate at grid points with no observation nearby. Keep the grid among "
            "the data, or widen the windows if the estimator has a bandwidth or cells."
        )
    if np.isinf(values).any():
        warnings.warn(
            "The estimate is infinite at some grid points: too few observations lie near the "
            "frontier there. Raise p."
        )
