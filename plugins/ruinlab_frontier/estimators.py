"""Frontier estimators, for y ≥ 0 and one covariate (x of shape n) or several (n × d)."""

import math
from functools import partial
from typing import Annotated

import numpy as np
from annotated_types import Le

from ruinlab_core import Auto, Floats, InputError, PositiveFloat, PositiveInt, Probability, revision

from . import kernels, windows
from .envelope import ROUNDING, envelope
from .limits import FEWEST_ROWS, limits
from .outputs import Curve, Frontier, FrontierInterval, described
from .points import Cloud
from .windows import Bandwidth, Exponent

_A, _ALPHA = 15.0, 1.5


@revision(2)
def moments(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    p: Exponent | Auto = "auto",
    a: Exponent = _A,
    bandwidth: Bandwidth = "auto",
    alpha: Exponent = _ALPHA,
    monotone: bool = False,
    efficiency: bool | Auto = "auto",
) -> Frontier:
    """The frontier from local moments of orders p and (a + 1)p. The one for several covariates.

    It uses the observations within `bandwidth` (one number, or one per covariate) of each point of
    `grid`. `alpha`, a guess at the largest tail index, only sets p and `bandwidth` where they are
    `auto`. `monotone` takes the running maximum, for a frontier that cannot fall. `efficiency` is
    each y over the frontier at its x; `auto` leaves it out if a grid is given.

    Assumes independent rows, no noise or outliers above the frontier, and a frontier that changes
    little within a window. On a slope the estimate is too high.
    """
    cloud = Cloud.of(x, y)
    p, widths = windows.tuning(cloud, p, bandwidth, alpha, deviations=2 * cloud.x.shape[1])
    return described(
        lambda points: kernels.moments(cloud.x, cloud.y, points, widths, p, a),
        cloud,
        grid,
        efficiency,
        monotone=monotone,
        automatic_window=bandwidth == "auto",
    )


@revision(2)
def two_stage(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    p: Exponent | Auto = "auto",
    a: Exponent = _A,
    bandwidth: Bandwidth = "auto",
    alpha: Exponent = _ALPHA,
    monotone: bool = False,
    efficiency: bool | Auto = "auto",
) -> Frontier:
    """`moments` again, after dividing y by a smoothed first estimate. For one covariate.

    The division takes most of the slope out of each window, so the second stage uses twice the
    `bandwidth`. The parameters are those of `moments`. `frontier.interval` adds limits.

    Assumes independent rows, a smooth frontier, and no noise or outliers above it.
    """
    cloud = _in_one_covariate(x, y, "two_stage")
    p, widths = windows.tuning(cloud, p, bandwidth, alpha, deviations=2)
    curve = windows.two_stage_curve(cloud, widths, p, a)
    return described(
        curve, cloud, grid, efficiency, monotone=monotone, automatic_window=bandwidth == "auto"
    )


@revision(1)
def interval(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    level: Probability | None = 0.95,
    band: bool = False,
    efficiency: bool | Auto = "auto",
) -> FrontierInterval:
    """The estimate of `two_stage`, with confidence limits. The one for one covariate.

    The limits at `level` hold at each point of `grid` taken singly, or with `band` at all at once.
    `efficiency` is each y over the estimated frontier at its x; `auto` leaves it out with a grid.

    Assumes independent rows, a smooth frontier, no noise or outliers above it, and that points
    thin out towards it alike at every x. The limits have not been tested in the outer twentieth of
    the data at either end.
    """
    cloud = _in_one_covariate(x, y, "interval")
    if len(cloud.y) < FEWEST_ROWS:
        raise InputError(
            f"column x has {len(cloud.y)} rows, but limits need at least {FEWEST_ROWS}. "
            "Use frontier.two_stage or frontier.dea."
        )
    if cloud.x[0, 0] == cloud.x[-1, 0]:
        raise InputError("column x holds one value only. Use endpoint.interval on column y.")
    p, widths = windows.tuning(cloud, "auto", "auto", _ALPHA, deviations=2)
    curve = windows.two_stage_curve(cloud, widths, p, _A)
    frontier, grid, shares = described(curve, cloud, grid, efficiency, automatic_window=True)
    if level is None:
        return FrontierInterval(frontier, None, None, grid, shares)
    lower, upper = limits(cloud, curve, grid, level, band)
    return FrontierInterval(
        frontier, np.minimum(lower, frontier), np.maximum(upper, frontier), grid, shares
    )


@revision(2)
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
    efficiency: bool | Auto = "auto",
) -> Frontier:
    """The frontier g from one local moment, of order p, when the tail is known.

    The tail is P(Y > y) ≈ tail_constant·(1 − y/g)^alpha. The defaults, a uniform y, give Girard
    and Jacob's estimator. `grid`, `bandwidth`, `monotone` and `efficiency` are as in `moments`.
    """
    cloud = Cloud.of(x, y)
    p, widths = windows.tuning(cloud, p, bandwidth, alpha=1.0, deviations=4)
    log_beta = math.lgamma(p + 1) + math.lgamma(alpha + 1) - math.lgamma(p + 1 + alpha)
    log_divisor = math.log(tail_constant) + log_beta
    return described(
        lambda points: kernels.one_moment(cloud.x, cloud.y, points, widths, p, log_divisor),
        cloud,
        grid,
        efficiency,
        monotone=monotone,
        automatic_window=bandwidth == "auto",
    )


@revision(2)
def geffroy(
    x: Floats,
    y: Floats,
    *,
    grid: Floats | Auto = "auto",
    cells: Annotated[PositiveInt, Le(10**12)] | Auto = "auto",
    support: Floats | Auto = "auto",
    centred: bool = False,
    monotone: bool = False,
    efficiency: bool | Auto = "auto",
) -> Frontier:
    """The largest y in each cell: a step function, and the thesis's baseline.

    `support` is cut into `cells` equal parts per covariate. It is [low, high], or one such pair
    per covariate; `auto` is the data's range. `centred` moves the cell to be centred on each point
    of `grid`. `monotone` and `efficiency` are as in `moments`.
    """
    cloud = Cloud.of(x, y)
    low, high = windows.ends_of_support(cloud, support)
    automatic = cells == "auto"
    if cells == "auto":
        cells = round(math.sqrt(3) / 2 * windows.rate(cloud, 1.0, "cells"))
    curve: Curve = (
        partial(kernels.maxima, cloud.x, cloud.y, widths=(high - low) / cells / 2)
        if centred
        else windows.cell_maxima(cloud, low, high, cells)
    )
    return described(curve, cloud, grid, efficiency, monotone=monotone, automatic_window=automatic)


@revision(1)
def dea(
    x: Floats, y: Floats, *, grid: Floats | Auto = "auto", efficiency: bool | Auto = "auto"
) -> Frontier:
    """Data envelopment analysis: the lowest concave, non-decreasing function above the points.

    It has variable returns to scale, and no tuning. `efficiency` is each y over the frontier at its
    x, and is 1 on the frontier; `auto` leaves it out if a grid is given. There is no estimate below
    every mixture of the observed x.

    Assumes a concave frontier that never falls, with no noise or outliers above it. The estimate is
    then too low, more so with few rows or many covariates, and the efficiencies too high.
    """
    cloud = Cloud.of(x, y)
    fit = described(envelope(cloud), cloud, grid, efficiency)
    if fit.efficiency is not None:
        fit.efficiency[fit.efficiency > 1 - 10 * ROUNDING] = 1
    return fit


def _in_one_covariate(x: Floats, y: Floats, estimator: str) -> Cloud:
    cloud = Cloud.of(x, y)
    if cloud.x.shape[1] > 1:
        raise InputError(
            f"column x has {cloud.x.shape[1]} covariates, but {estimator} takes only one. "
            "Use frontier.moments or frontier.dea."
        )
    return cloud
