"""The curves that are estimated window by window, and their automatic tuning."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Le

from ruinlab_core import Auto, Floats, InputError, PositiveFloat

from . import kernels
from .outputs import Curve
from .points import Cloud

Exponent = Annotated[PositiveFloat, Le(10**12)]
Bandwidth = PositiveFloat | tuple[PositiveFloat, ...] | Auto

_MOST_NODES = 10**6


def two_stage_curve(cloud: Cloud, widths: Floats, p: float, a: float) -> Curve:
    nodes, shape = _first_stage(cloud, widths, p, a)
    flattened = cloud.y / np.interp(cloud.x[:, 0], nodes, shape)

    def curve(points: Floats) -> tuple[Floats, float]:
        factors, fullest = kernels.moments(cloud.x, flattened, points, 2 * widths, p, a)
        # The slope has been divided out, so a window may hold twice as much.
        return np.interp(points[:, 0], nodes, shape) * factors, fullest / 2

    return curve


def cell_maxima(cloud: Cloud, low: Floats, high: Floats, cells: int) -> Curve:
    def indices(points: Floats) -> Floats:
        floors: Floats = np.floor(cells * (points - low) / (high - low))
        return np.minimum(np.maximum(floors, 0), cells - 1)

    own, widths = indices(cloud.x), np.zeros(len(low))

    def curve(points: Floats) -> tuple[Floats, float]:
        wanted = indices(points)
        order, maxima = np.lexsort(wanted.T[::-1]), np.empty(len(wanted))
        maxima[order], fullest = kernels.maxima(own, cloud.y, wanted.take(order, axis=0), widths)
        return maxima, fullest

    return curve


def smoothed(nodes: Floats, values: Floats, reach: float) -> tuple[Floats, Floats]:
    """The nodes whose value is finite and positive, and local lines through its logarithm."""
    usable = (values > 0) & (values < np.inf)
    if not usable.any():
        raise InputError(
            "the first stage is nowhere finite and positive. "
            "Check that column y has positive values, or raise p."
        )
    nodes = nodes[usable]
    return nodes, np.exp(kernels.local_lines(nodes, np.log(values[usable]), reach))


def tuning(
    cloud: Cloud, p: float | Auto, bandwidth: Bandwidth, alpha: float, deviations: int
) -> tuple[float, Floats]:
    """The order, and the window's half-width in each covariate."""
    n, covariates = cloud.x.shape
    if p == "auto":
        p = rate(cloud, alpha, "p") / math.sqrt(math.log(n))
    if isinstance(bandwidth, str):
        return p, cloud.spreads("bandwidth")[2] * (deviations / rate(cloud, alpha, "bandwidth"))
    if np.size(bandwidth) not in (1, covariates):
        raise InputError(
            f"bandwidth has {np.size(bandwidth)} values, but must have one, or one for each of "
            f"the {covariates} covariate(s) in column x."
        )
    return p, np.full(covariates, bandwidth, dtype=np.float64)


def rate(cloud: Cloud, alpha: float, parameter: str) -> float:
    """The rate of convergence, on which every automatic choice rests."""
    n, covariates = cloud.x.shape
    if n < 2:
        raise InputError(f"{parameter} is auto, which needs 2 rows in column x. Give {parameter}.")
    return math.pow(n, 1 / (covariates + alpha))


def ends_of_support(cloud: Cloud, support: Floats | Auto) -> tuple[Floats, Floats]:
    if isinstance(support, str):
        return cloud.spreads("support")[:2]
    shape = cloud.x.shape[1], 2
    if support.shape in ((2,), shape):
        ends = np.empty(shape)
        ends[:] = support
        if all(-math.inf < low < high < math.inf for low, high in ends.tolist()):
            return ends[:, 0], ends[:, 1]
    raise InputError(
        f"support is {support.tolist()}, but must be a finite [low, high] with low below high, "
        "or one such pair per covariate."
    )


def _first_stage(cloud: Cloud, widths: Floats, p: float, a: float) -> tuple[Floats, Floats]:
    """Nodes a quarter of a bandwidth apart, and the smoothed estimate at each."""
    low, high, width = float(cloud.x[0, 0]), float(cloud.x[-1, 0]), float(widths[0])
    steps = 4 * (high - low) / width
    if steps > _MOST_NODES:
        raise InputError(
            f"bandwidth is {width:g}, but must be at least {4 * (high - low) / _MOST_NODES:g} "
            "for the range of column x."
        )
    nodes = np.linspace(low, high, math.ceil(steps) + 1)
    values = kernels.moments(cloud.x, cloud.y, nodes.reshape(-1, 1), widths, p, a)[0]
    return smoothed(nodes, values, 2 * width)
