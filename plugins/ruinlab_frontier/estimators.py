"""Frontier estimators, for y ≥ 0 and one covariate (x of shape n) or several (n × d)."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Le

from ruinlab_core import Auto, Floats, InputError, PositiveFloat, PositiveInt

from . import kernels
from .layout import Cloud, Frontier, Grid

Exponent = Annotated[PositiveFloat, Le(10**12)]
Bandwidth = PositiveFloat | tuple[PositiveFloat, ...] | Auto

_MOST_NODES = 10**6


def moments(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    p: Exponent | Auto = "auto",
    a: Exponent = 15.0,
    bandwidth: Bandwidth = "auto",
    alpha: Exponent = 1.5,
    monotone: bool = False,
) -> Frontier:
    """The frontier from local moments of orders p and (a + 1)p. The one for several covariates.

    It uses the observations within `bandwidth` (one number, or one per covariate) of each point of
    `grid`. `alpha`, a guess at the largest tail index, only sets p and `bandwidth` where they are
    `auto`. `monotone` takes the running maximum, for a frontier that cannot fall.
    """
    cloud = Cloud.of(x, y)
    at = Grid.of(grid, cloud)
    p, widths = _tuning(cloud, p, bandwidth, alpha, deviations=2 * cloud.x.shape[1])
    return at.result(_moments(cloud, at.points, widths, p, a), monotone)


def two_stage(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    p: Exponent | Auto = "auto",
    a: Exponent = 15.0,
    bandwidth: Bandwidth = "auto",
    alpha: Exponent = 1.5,
    monotone: bool = False,
) -> Frontier:
    """`moments` again, after dividing y by a smoothed first estimate. The one for one covariate.

    The division takes most of the slope out of each window, so the second stage uses twice the
    `bandwidth`. The parameters are those of `moments`.
    """
    cloud = Cloud.of(x, y)
    if cloud.x.shape[1] > 1:
        raise InputError(
            f"column x has {cloud.x.shape[1]} covariates, but two_stage takes only one. "
            "Use frontier.moments."
        )
    at = Grid.of(grid, cloud)
    p, widths = _tuning(cloud, p, bandwidth, alpha, deviations=2)
    nodes, shape = _pilot(cloud, widths, p, a)
    flattened = Cloud(cloud.x, cloud.y / np.interp(cloud.x[:, 0], nodes, shape))
    factors = _moments(flattened, at.points, 2 * widths, p, a)
    return at.result(np.interp(at.points[:, 0], nodes, shape) * factors, monotone)


def girard_jacob(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    p: Exponent | Auto = "auto",
    bandwidth: Bandwidth = "auto",
    alpha: Exponent = 1.0,
    tail_constant: PositiveFloat = 1.0,
    monotone: bool = False,
) -> Frontier:
    """The frontier g from one local moment, of order p, when the tail is known.

    The tail is P(Y > y) ≈ tail_constant·(1 − y/g)^alpha. The defaults, a uniform y, give Girard
    and Jacob's estimator. `grid`, `bandwidth` and `monotone` are as in `moments`.
    """
    cloud = Cloud.of(x, y)
    at = Grid.of(grid, cloud)
    p, widths = _tuning(cloud, p, bandwidth, alpha=1.0, deviations=4)
    units, (counts, sums, _) = kernels.power_sums(*cloud, at.points, widths, np.array([p]))
    log_beta = math.lgamma(p + 1) + math.lgamma(alpha + 1) - math.lgamma(p + 1 + alpha)
    with np.errstate(all="ignore"):
        logarithms = np.log(sums / counts) - math.log(tail_constant) - log_beta
        return at.result(units * np.exp(logarithms / p), monotone)


def geffroy(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    cells: Annotated[PositiveInt, Le(10**12)] | Auto = "auto",
    support: Floats | Auto = "auto",
    centred: bool = False,
    monotone: bool = False,
) -> Frontier:
    """The largest y in each cell: a step function, and the baseline for the others.

    `support` is cut into `cells` equal parts per covariate. It is [low, high], or one such pair
    per covariate; `auto` is the data's range. `centred` moves the cell to be centred on each point
    of `grid`. `monotone` takes the running maximum.
    """
    cloud = Cloud.of(x, y)
    at = Grid.of(grid, cloud)
    low, high = _support(cloud, support)
    if cells == "auto":
        cells = round(math.sqrt(3) / 2 * _rate(cloud, 1.0, "cells"))
    if centred:
        return at.result(_maxima(cloud, at.points, (high - low) / cells / 2), monotone)
    own, wanted = (
        np.floor(cells * (values - low) / (high - low)).clip(0, cells - 1)
        for values in (cloud.x, at.points)
    )
    order, maxima = np.lexsort(wanted.T[::-1]), np.empty(len(wanted))
    maxima[order] = _maxima(Cloud(own, cloud.y), wanted.take(order, axis=0), np.zeros(len(low)))
    return at.result(maxima, monotone)


def _moments(cloud: Cloud, points: Floats, widths: Floats, p: float, a: float) -> Floats:
    high = (a + 1) * p
    units, sums = kernels.power_sums(*cloud, points, widths, np.array([p, high]))
    with np.errstate(all="ignore"):
        rise = (high + 1) * sums[3] / sums[4] - (p + 1) * sums[1] / sums[2]
        return np.where(rise <= 0, np.inf, units * (a * p / rise))


def _maxima(cloud: Cloud, points: Floats, widths: Floats) -> Floats:
    terms = np.array([np.ones(len(cloud.y)), cloud.y])
    occupied, largest = kernels.combine_windows(cloud.x, terms, points, widths, True)
    return np.where(occupied, largest, np.nan)


def _pilot(cloud: Cloud, widths: Floats, p: float, a: float) -> tuple[Floats, Floats]:
    """Nodes a quarter of a bandwidth apart, and the smoothed estimate at each."""
    low, high, width = float(cloud.x[0, 0]), float(cloud.x[-1, 0]), float(widths[0])
    steps = 4 * (high - low) / width
    if steps > _MOST_NODES:
        raise InputError(
            f"bandwidth is {width:g}, but must be at least {4 * (high - low) / _MOST_NODES:g} "
            "for the range of column x."
        )
    nodes = np.linspace(low, high, math.ceil(steps) + 1)
    pilot = _moments(cloud, nodes.reshape(-1, 1), widths, p, a)
    usable = (pilot > 0) & (pilot < np.inf)
    if not usable.any():
        raise InputError(
            "the first stage is nowhere finite and positive. "
            "Check that column y has positive values, or raise p."
        )
    nodes = nodes[usable]
    return nodes, np.exp(kernels.local_lines(nodes, np.log(pilot[usable]), 2 * width))


def _tuning(
    cloud: Cloud, p: float | Auto, bandwidth: Bandwidth, alpha: float, deviations: int
) -> tuple[float, Floats]:
    """The order, and the window's half-width in each covariate."""
    n, covariates = cloud.x.shape
    if p == "auto":
        p = _rate(cloud, alpha, "p") / math.sqrt(math.log(n))
    if isinstance(bandwidth, str):
        return p, cloud.spreads("bandwidth")[2] * (deviations / _rate(cloud, alpha, "bandwidth"))
    if np.size(bandwidth) not in (1, covariates):
        raise InputError(
            f"bandwidth has {np.size(bandwidth)} values, but must have one, or one for each of "
            f"the {covariates} covariate(s) in column x."
        )
    return p, np.full(covariates, bandwidth, dtype=np.float64)


def _rate(cloud: Cloud, alpha: float, parameter: str) -> float:
    n, covariates = cloud.x.shape
    if n < 2:
        raise InputError(f"{parameter} is auto, which needs 2 rows in column x. Give {parameter}.")
    return math.pow(n, 1 / (covariates + alpha))


def _support(cloud: Cloud, support: Floats | Auto) -> tuple[Floats, Floats]:
    if isinstance(support, str):
        return cloud.spreads("support")[:2]
    shape = cloud.x.shape[1], 2
    if support.shape in ((2,), shape) and np.isfinite(support).all():
        low, high = np.broadcast_to(support, shape).T
        if (low < high).all():
            return low, high
    raise InputError(
        f"support is {support.tolist()}, but must be a finite [low, high] with low below high, "
        "or one such pair per covariate."
    )
