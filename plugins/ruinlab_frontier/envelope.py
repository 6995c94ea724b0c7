"""Data envelopment: the lowest concave, non-decreasing function above the observations."""

import numpy as np

from ruinlab_core import Floats, InputError

from .outputs import Curve
from .points import Cloud

ROUNDING = 1e-10
"""Of the hull's planes, in units of each column's range."""

# The number of planes grows steeply with the dimension.
_MOST_COVARIATES = 7
_PRODUCTS_AT_ONCE = 2**22


def envelope(cloud: Cloud) -> Curve:
    """It is NaN at points that are below every mixture of the observations' covariates."""
    if cloud.x.shape[1] > _MOST_COVARIATES:
        raise InputError(
            f"column x has {cloud.x.shape[1]} covariates, but dea takes at most "
            f"{_MOST_COVARIATES}. Combine some of them."
        )
    low, ranges, top = cloud.x.min(axis=0), np.ptp(cloud.x, axis=0), float(cloud.y.max()) or 1.0
    ranges[ranges == 0] = 1
    slopes, heights = _planes(np.column_stack([(cloud.x - low) / ranges, 1 - cloud.y / top]))
    upright = slopes[:, -1] < ROUNDING

    def values_at(points: Floats) -> Floats:
        missing = heights - ((points - low) / ranges) @ slopes[:, :-1].T
        shortfall = (missing[:, ~upright] / slopes[~upright, -1]).max(axis=1)
        outside = (missing[:, upright] > ROUNDING).any(axis=1)
        return np.where(outside, np.nan, top * np.maximum(1 - shortfall, 0))

    def curve(points: Floats) -> tuple[Floats, float]:
        blocks = np.array_split(points, len(points) * len(heights) // _PRODUCTS_AT_ONCE + 1)
        return np.concatenate([values_at(block) for block in blocks]), 0.0

    return curve


def _planes(costs: Floats) -> tuple[Floats, Floats]:
    """The inequalities slopes·z ≥ heights that hold if z is at least some mixture of the rows.

    That set is unbounded. The map z → z/(1 + Σz) keeps planes, and takes the far end of each axis
    to a unit vector, so an ordinary convex hull finds them.
    """
    from scipy.spatial import ConvexHull

    mapped = costs / (1 + costs.sum(axis=1, keepdims=True))
    equations = ConvexHull(np.vstack([mapped, np.eye(costs.shape[1])])).equations
    return -(equations[:, :-1] + equations[:, -1:]), equations[:, -1]
