"""A skewed sample, one resampling of it, and intervals for its mean. bootstrap.yaml uses them."""

import numpy as np
from numpy.random import Generator
from scipy import special

from ruinlab_core import Floats, PositiveFloat, PositiveInt, Probability


def lognormal(
    rng: Generator, *, n: PositiveInt = 30, sigma: PositiveFloat = 1.0
) -> dict[str, object]:
    """n values whose logarithms are normal, with mean 0 and standard deviation sigma."""
    return {"x": rng.lognormal(0, sigma, n), "true_mean": np.exp(sigma**2 / 2)}


def resample(x: Floats, *, draws: PositiveInt = 999, rng: Generator) -> dict[str, Floats]:
    """The step: each resample's mean and standard error, as columns for the entries after it."""
    resamples = rng.choice(x, size=(draws, len(x)))
    return {"means": resamples.mean(axis=-1), "errors": _standard_error(resamples)}


def student(x: Floats, *, level: Probability = 0.95) -> dict[str, float]:
    """The t interval, which needs no resampling."""
    return _around(x, special.stdtrit(len(x) - 1, _tails(level)) * _standard_error(x))


def normal(x: Floats, means: Floats, *, level: Probability = 0.95) -> dict[str, float]:
    """Normal quantiles, with the spread of the resampled means."""
    return _around(x, special.ndtri(_tails(level)) * means.std(ddof=1))


def percentile(x: Floats, means: Floats, *, level: Probability = 0.95) -> dict[str, float]:
    """The quantiles of the resampled means."""
    return _around(x, _quantiles(means - x.mean(), level))


def basic(x: Floats, means: Floats, *, level: Probability = 0.95) -> dict[str, float]:
    """The percentile interval, mirrored in the sample's mean."""
    return _around(x, _quantiles(x.mean() - means, level))


def studentised(
    x: Floats, means: Floats, errors: Floats, *, level: Probability = 0.95
) -> dict[str, float]:
    """The t interval, with quantiles from the resampled t statistics."""
    return _around(x, _quantiles((x.mean() - means) / errors, level) * _standard_error(x))


def _standard_error(values: Floats) -> Floats:
    return values.std(axis=-1, ddof=1) / np.sqrt(values.shape[-1])


def _tails(level: float) -> list[float]:
    return [(1 - level) / 2, (1 + level) / 2]


def _quantiles(values: Floats, level: float) -> Floats:
    """Of 999 values at the level 0.95, the 25th and the 975th."""
    return np.quantile(values, _tails(level), method="weibull")


def _around(x: Floats, offsets: Floats) -> dict[str, float]:
    mean = x.mean()
    return {"mean": mean, "mean_lower": mean + offsets[0], "mean_upper": mean + offsets[1]}
