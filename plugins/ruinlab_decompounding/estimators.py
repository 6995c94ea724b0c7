"""Estimators of the rate and the density of jumps, from the totals of equally long periods."""

import math
import warnings
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Lt

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    PositiveFloat,
    Probability,
    Vectorised,
    critical_value,
    finite_column,
    finite_grid,
    revision,
    shaped_like,
)

from . import limits
from .bandwidth import candidates
from .inversion import Curves, Inversion

_TRUSTED_RATE = 2
# A little beyond this, the square of e^rate overflows.
_HIGHEST_RATE = 300
_AUTO_GRID_POINTS = 201


class Intensity(NamedTuple):
    rate: float
    rate_lower: float | None
    rate_upper: float | None


class Density(NamedTuple):
    density: Annotated[Floats, Along("grid")]
    density_lower: Annotated[Floats, Along("grid")] | None
    density_upper: Annotated[Floats, Along("grid")] | None
    bandwidth_used: float | Floats
    rate_used: float
    winding: float | Floats
    grid: Floats


@revision(1)
def intensity(
    sums: Floats, zeros: Floats | None = None, *, level: Probability | None = 0.95
) -> Intensity:
    """The mean number of jumps per period, from the share of empty periods.

    `sums` holds the periods' totals. Empty periods are the zeros in it, plus the one count in
    the optional column `zeros`. The interval is Wilson's for that share, at `level`.

    Assumes equally long periods with a Poisson number of jumps each, at one steady rate. Trends,
    seasons and clusters leave more periods empty, and so make the rate too low.
    """
    sums, empty = _split(sums, zeros)
    occupied = len(sums)
    if not empty:
        warnings.warn(
            "No period is empty, so the rate has only a lower limit. Use shorter periods."
        )
    if level is None:
        return Intensity(_rate(occupied, empty), None, None)
    # As odds of an occupied period, Wilson's limits are occupied²/mixed and mixed/empty².
    z, product, periods = critical_value(level), occupied * empty, occupied + empty
    mixed = product + periods * z * (z / 2 + math.sqrt(product / periods + z * z / 4))
    return Intensity(_rate(occupied, empty), _rate(occupied**2, mixed), _rate(mixed, empty * empty))


@revision(2)
def density(
    sums: Floats,
    zeros: Floats | None = None,
    *,
    grid: Floats | Auto = "auto",
    rate: PositiveFloat | Auto = "auto",
    bandwidth: Vectorised[PositiveFloat] | Auto = "auto",
    truncation: Annotated[float, Gt(0)] = math.inf,
    level: Annotated[float, Ge(0), Lt(1)] | None = 0.95,
) -> Density:
    """The density of a single jump, by kernel decompounding. It may dip below 0.

    `sums` holds the periods' totals. Empty periods are the zeros in it, plus the one count in
    the optional column `zeros`. `rate` is the mean number of jumps per period, and `auto` takes
    it from the share of empty periods. `grid` lists the points; a study must give it.
    A `bandwidth` h smooths like a Gaussian kernel of sd 2.45·h. The estimate is clipped to
    ±`truncation`. The pointwise interval corrects for the smoothing, and so is not centred on
    `density`. There is no estimate unless `winding` is 0.

    Assumes equally long periods with a Poisson number of independent jumps each, at one steady
    rate, and a smooth density. The interval fails at a corner or a step of the density, such as a
    reporting threshold, and with a given `bandwidth` also near a sharp mode and in empty tails.
    """
    sums, empty = _split(sums, zeros)
    grid = _auto_grid(sums) if isinstance(grid, str) else finite_grid(grid)
    automatic = isinstance(bandwidth, str)
    rate_used = _rate(len(sums), empty) if rate == "auto" else _checked_rate(rate)
    used = np.array(math.nan if automatic else bandwidth, dtype=np.float64, ndmin=1)
    values, lower, upper = np.full((3, len(used), len(grid)), math.nan)
    windings = np.full(len(used), math.nan)
    if reason := _obstacle(sums, rate_used, automatic):
        warnings.warn(reason)
    else:
        inversion = Inversion(sums, grid, rate_used)
        used, (values, windings, _) = (
            _first_unwound(inversion, candidates(sums))
            if automatic
            else (used, inversion.curves(used))
        )
        if level and (sound := windings == 0).any():
            rate_variance = math.expm1(rate_used) / (len(sums) + empty) if rate == "auto" else 0.0
            lower[sound], upper[sound] = (
                limits.automatic(inversion, used[0], rate_variance, level)
                if automatic
                else limits.at_bandwidths(inversion, used[sound], rate_variance, level)
            )
        _warn_of_doubts(rate_used, windings)
    if truncation < math.inf:
        values = values.clip(-truncation, truncation)
    return Density(
        density=shaped_like(bandwidth, values),
        density_lower=None if level is None else shaped_like(bandwidth, lower),
        density_upper=None if level is None else shaped_like(bandwidth, upper),
        bandwidth_used=shaped_like(bandwidth, used),
        rate_used=rate_used,
        winding=shaped_like(bandwidth, windings),
        grid=grid,
    )


def _split(sums: Floats, zeros: Floats | None) -> tuple[Floats, float]:
    """The totals that are not zero, and the number of empty periods."""
    counted = 0.0 if zeros is None else _count(zeros)
    sums = finite_column(sums, "sums", at_least=0 if counted else 1)
    if sums.all():
        return sums, counted
    occupied = finite_column(sums[sums != 0], "sums", at_least=0)
    return occupied, counted + len(sums) - len(occupied)


def _count(zeros: Floats) -> float:
    counts = finite_column(np.atleast_1d(zeros), "zeros")
    if len(counts) > 1:
        raise InputError(
            f"column zeros has {len(counts)} values, but must be one count of empty periods. "
            "Or leave it out, and give each empty period as a 0 in column sums."
        )
    count = float(counts[0])
    if count < 0 or not count.is_integer():
        raise InputError(f"column zeros holds {count:g}, but must be a whole number, 0 or more.")
    return count


def _rate(occupied: float, empty: float) -> float:
    """Minus the logarithm of the share of empty periods."""
    return math.log1p(occupied / empty) if empty else math.inf


def _checked_rate(rate: float) -> float:
    if rate > _HIGHEST_RATE:
        raise InputError(
            f"rate is {rate:g}, but must be at most {_HIGHEST_RATE}. Use totals of shorter "
            f"periods: the estimate is reliable up to about {_TRUSTED_RATE} jumps per period."
        )
    return float(rate)


def _auto_grid(sums: Floats) -> Floats:
    low, high = np.quantile(sums, [0.005, 0.995]) if len(sums) else (0.0, 0.0)
    margin = (high - low) / 10
    ends = (low - margin, high + margin) if margin else (-1.0, 1.0)
    return np.linspace(*ends, _AUTO_GRID_POINTS)


def _obstacle(sums: Floats, rate: float, automatic: bool) -> str | None:
    if len(sums) < 2:
        return "There is no estimate from fewer than 2 periods with a total other than 0."
    if math.isinf(rate):
        return (
            "There is no estimate, because no period is empty and the rate is unknown. "
            "Include the empty periods as zeros, use shorter periods, or give a rate."
        )
    if automatic and sums.min() == sums.max():
        return "There is no automatic bandwidth, because all totals are equal. Give a bandwidth."
    return None


def _first_unwound(inversion: Inversion, bandwidths: Floats) -> tuple[Floats, Curves]:
    """The first with a winding of 0, or else the last, as an array of one, with its estimate."""
    for single in bandwidths.reshape(-1, 1):
        curves = inversion.curves(single)
        if curves.windings[0] == 0:
            break
    return single, curves


def _warn_of_doubts(rate: float, windings: Floats) -> None:
    if rate > _TRUSTED_RATE:
        warnings.warn(
            f"With more than {_TRUSTED_RATE} jumps per period the estimate can be far off, even "
            "if it looks plausible. Use totals of a shorter period."
        )
    if windings.any():
        warnings.warn(
            "There is no estimate where winding is not 0: the data are too noisy to separate "
            "the jumps at this bandwidth. Raise the bandwidth, or use a shorter period."
        )
