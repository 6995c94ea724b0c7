"""The noise and the rate of claims, where small claims hide in the noise.

The noise is symmetric, and claims only lower the surplus. So the steps above their premium show the
noise alone, and their mirror image can be subtracted from the steps below it.
"""

import math
import warnings
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats, PositiveFloat, Probability, critical_value, finite_column, revision

from . import kernels
from .detection import Jumps, detect

# The bins of a step's shortfall from its premium, in standard deviations of a step's noise.
_EDGES = np.array([0, 1, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12])
# Up to `_REACH`, the claims' density is taken as proportional to size^(shape − 1)·exp(−decay·size),
# or as a lognormal one.
_SHAPES, _DECAYS, _REACH = np.geomspace(0.3, 8, 40), np.linspace(-0.2, 0.8, 51), 17
_LOG_MEANS, _LOG_SDS = np.linspace(0, 4.5, 31), np.linspace(0.5, 1.5, 9)
# A wrong premium shows in the bins that the noise fills. The limit is χ²'s upper 0.1% point.
_NOISY_BINS, _LARGEST_MISFIT = 6, 22.5
_FEWEST_GAINS = 10


class Mirrored(NamedTuple):
    sigma2: float
    sigma2_lower: float | None
    sigma2_upper: float | None
    rate: float
    rate_lower: float | None
    rate_upper: float | None


@revision(1)
def mirrored(
    increments: Floats,
    *,
    step: PositiveFloat,
    premium: PositiveFloat,
    level: Probability | None = 0.95,
) -> Mirrored:
    """The noise's variance and the claims' rate, allowing for claims that hide in the noise.

    `step` is the time between observations, and `premium` the income per unit of time. `level` is
    that of the intervals; null leaves them out.

    Assumes normal noise, Poisson claims and the exact premium. Claims far smaller than a step's
    noise leave no trace, so the rate also assumes that near 0 their density is like a lognormal
    law's, or a gamma law's of shape 0.3 or more. A longer record hardly narrows that doubt.
    """
    increments = finite_column(increments, "increments", at_least=3)
    jumps, drift = detect(increments, step, premium, "auto"), premium * step
    gains, squares = kernels.gains(increments, drift, jumps.rounding)
    noise = math.sqrt(squares / max(gains, 1))
    z = critical_value(level or 0.95)
    if noise <= jumps.rounding and jumps.count < jumps.steps / 2:
        sigma2, spread = 0.0, 1.0
        counts = jumps.count + np.array([0, -z, z]) * math.sqrt(jumps.count)
    elif gains < _FEWEST_GAINS or noise <= jumps.rounding:
        warnings.warn(
            f"Fewer than {_FEWEST_GAINS} steps exceed their premium, so the noise cannot be "
            "measured. Check step and premium."
        )
        sigma2, spread, counts = math.nan, math.nan, np.full(3, math.nan)
    else:
        sigma2, spread = noise**2 / step, math.exp(z * math.sqrt(2 / gains))
        bins = kernels.mirrored_bins(increments, drift, jumps.rounding, noise * _EDGES)
        counts = _counts(jumps, *bins, z)
    # A step may hold several claims.
    shares = np.clip(counts / jumps.steps, 0, 1).tolist()
    rate, lower, upper = (math.inf if p == 1 else -math.log1p(-p) / step for p in shares)
    if level is None:
        return Mirrored(sigma2, None, None, rate, None, None)
    return Mirrored(sigma2, sigma2 / spread, sigma2 * spread, rate, lower, upper)


def _counts(jumps: Jumps, drops: Floats, gains: Floats, z: float) -> Floats:
    """The number of steps with a claim, and its limits from the profile over the densities."""
    table, noise_shares = _tables()
    excess, large = (drops - gains)[:-1], drops[-1]
    totals, misfits, _ = _fits(table, excess, (drops + gains)[:-1])
    best = misfits.argmin()
    variances = totals[best] * table[best] + 4 * gains.sum() * noise_shares
    totals, misfits, information = _fits(table, excess, variances)
    best = misfits.argmin()
    errors = (excess - totals[best] * table[best]) ** 2 / np.maximum(variances, 1)
    if errors[:_NOISY_BINS].sum() > _LARGEST_MISFIT or gains[-1]:
        warnings.warn(
            "The steps near their premium do not look like normal noise plus claims, so neither "
            "estimate can be trusted. Check step and premium."
        )

    def limits(z: float) -> list[float]:
        slack = misfits.min() + z * z - misfits
        kept = slack >= 0
        margins = np.sqrt(slack[kept] * (1 / information[kept] + large))
        return [(totals[kept] - margins).min() + large, (totals[kept] + margins).max() + large]

    # The best fit is noisy. This count takes the density as flat below twice the threshold.
    least, most = limits(critical_value(0.95))
    count = min(max(jumps.count + jumps.near_count, least), most)
    lower, upper = limits(z)
    return np.array([count, min(lower, count), max(upper, count)])


def _fits(table: Floats, excess: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """For each density: the fitted number of claims in the bins, χ², and the number's weight."""
    weights = 1 / np.maximum(variances, 1)
    information, products = table**2 @ weights, table @ (weights * excess)
    totals = np.maximum(products, 0) / information
    return totals, weights @ excess**2 - totals * products, information


@lru_cache(maxsize=1)
def _tables() -> tuple[Floats, Floats]:
    """The chances of each bin: for a step with a claim of each density, and for noise alone.

    A claim's are less those of the bin's mirror image, and among the steps within the last edge.
    """
    from scipy.special import ndtr

    ends = _REACH * np.linspace(0, 1, 301) ** 2
    sizes = (ends[:-1] + ends[1:])[:, None] / 2
    powers, decays = np.diff(ends ** _SHAPES[:, None]), np.exp(-_DECAYS[:, None] * sizes.T)
    scores = (np.log(ends[1:]) - _LOG_MEANS[:, None, None]) / _LOG_SDS[:, None]
    families = powers[:, None] * decays, np.diff(ndtr(scores), prepend=0)
    masses = np.vstack([family.reshape(-1, len(sizes)) for family in families])
    below = ndtr(_EDGES - sizes)
    excess = np.diff(below) - np.diff(ndtr(_EDGES + sizes))
    return masses @ excess / (masses @ below[:, -1:]), np.diff(ndtr(_EDGES))
