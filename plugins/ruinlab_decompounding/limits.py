"""Pointwise limits for the density, around a companion estimate without the h² bias."""

import math
import warnings

import numpy as np

from ruinlab_core import Floats, critical_value

from .inversion import Inversion

# Shares of the automatic bandwidth. The first at which the companion does not wind is used.
_NARROWINGS = (0.5, math.sqrt(0.5), 1.0)


def at_bandwidths(
    inversion: Inversion, bandwidths: Floats, rate_variance: float, level: float
) -> tuple[Floats, Floats]:
    """The companion ± its standard errors, with a row for each bandwidth."""
    centres, windings, periods = inversion.curves(bandwidths, companion=True)
    if windings.any():
        _warn_of_noise()
    errors = np.full(centres.shape, math.nan)
    # The smallest bandwidth goes first, because its frequencies serve the others.
    for j in np.argsort(bandwidths):
        if windings[j] == 0:
            errors[j], _ = inversion.standard_error(
                bandwidths[j], centres[j], periods[j], rate_variance
            )
    margins = critical_value(level) * errors
    return centres - margins, centres + margins


def automatic(
    inversion: Inversion, bandwidth: float, rate_variance: float, level: float
) -> tuple[Floats, Floats] | tuple[float, float]:
    """Limits for an estimate at the automatic `bandwidth`, which is too wide for a sharp mode.

    The upper one allows for the variance growing with the density, as Wilson's interval does, so it
    stays above 0 where no sum fell.
    """
    for narrowing in _NARROWINGS:
        narrower = narrowing * bandwidth
        (centre,), (winding,), (period,) = inversion.curves(np.array([narrower]), companion=True)
        if winding == 0:
            break
    else:
        _warn_of_noise()
        return math.nan, math.nan
    error, growth = inversion.standard_error(narrower, centre, period, rate_variance)
    margin, shift = critical_value(level) * error, critical_value(level) ** 2 * growth / 2
    return centre - margin, centre + shift + np.hypot(margin, shift)


def _warn_of_noise() -> None:
    warnings.warn("The data are too noisy for an interval at this bandwidth. Raise the bandwidth.")
