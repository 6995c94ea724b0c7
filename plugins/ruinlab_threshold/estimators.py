"""Estimators of the noise and the claims from the increments of a surplus path."""

import math
import warnings
from typing import Annotated, NamedTuple

import numpy as np

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    Law,
    PositiveFloat,
    Probability,
    critical_value,
    finite_column,
    finite_grid,
    revision,
)

from . import kernels
from .detection import Detection, detect

_AUTO_SHARES = np.arange(1, 101) / 100
_ARGUMENTS = np.array([0.5, 1.0, 2.0])
# From here on, the p-value of the Cramér–von Mises statistic is lost in rounding.
_LARGEST_CVM = 6.0


class Parameters(NamedTuple):
    sigma2: float
    sigma2_lower: float | None
    sigma2_upper: float | None
    rate: float
    rate_lower: float | None
    rate_upper: float | None
    rho: float
    rho_lower: float | None
    rho_upper: float | None
    rho_balance: float
    rho_balance_lower: float | None
    rho_balance_upper: float | None
    threshold_used: float
    jumps: int
    near_threshold: float


class ClaimCdf(NamedTuple):
    grid: Annotated[Floats, Along("grid")]
    cdf: Annotated[Floats, Along("grid")]
    cdf_lower: Annotated[Floats | None, Along("grid")]
    cdf_upper: Annotated[Floats | None, Along("grid")]
    laplace: Annotated[Floats, Along("arguments")]
    laplace_lower: Annotated[Floats | None, Along("arguments")]
    laplace_upper: Annotated[Floats | None, Along("arguments")]


class FitTest(NamedTuple):
    ks: float
    ks_pvalue: float
    cvm: float
    cvm_pvalue: float
    jumps: int


@revision(2)
def parameters(
    increments: Floats,
    *,
    step: PositiveFloat,
    premium: PositiveFloat,
    threshold: PositiveFloat | Auto = "auto",
    detection: Detection = "one_sided",
    level: Probability | None = 0.95,
) -> Parameters:
    """The noise's variance, the claims' rate and the loss ratio rho, with intervals.

    `step` is the time between observations, and `premium` the income per unit of time. A step is
    a claim if it falls short of its premium by more than `threshold` (`one_sided`), or if its
    absolute value exceeds it (`paper`). Smaller claims are missed: `near_threshold`, the share of
    sizes up to twice the threshold, shows that danger, and `rho_balance` is free of it. `level` is
    that of the intervals; null leaves them out.

    Assumes normal noise, Poisson claims, and no claim small enough to hide in a step's noise.
    """
    jumps = detect(increments, step, premium, threshold, detection)
    sizes, count = jumps.sizes, jumps.count
    drift, income = premium * step, premium * jumps.duration
    calm = math.nan if jumps.warn_if_no_calm_step() else jumps.steps - count
    mean, spread = kernels.mean_and_sd(finite_column(increments, "increments"))
    near = math.nan if jumps.warn_if_none() else jumps.near_count / count
    if count < jumps.steps:
        jumps.warn_if_small_claims("rate and rho are too low and sigma2 is too high")
    return Parameters(
        *_interval(jumps.sigma2, jumps.sigma2 * math.sqrt(2 / calm), level),
        *_interval(count / jumps.duration, math.sqrt(count) / jumps.duration, level),
        *_interval(float(sizes.sum()) / income, math.sqrt(sizes @ sizes) / income, level),
        *_interval(1 - mean / drift, spread / (drift * math.sqrt(jumps.steps)), level),
        jumps.threshold,
        count,
        near,
    )


@revision(2)
def claim_cdf(
    increments: Floats,
    *,
    step: PositiveFloat,
    premium: PositiveFloat,
    threshold: PositiveFloat | Auto = "auto",
    detection: Detection = "one_sided",
    level: Probability | None = 0.95,
    grid: Floats | Auto = "auto",
    arguments: Floats = _ARGUMENTS,
) -> ClaimCdf:
    """The cdf and the Laplace transform of the claims above the threshold, with intervals.

    The cdf is given at the sizes `grid`, and the mean of exp(−s·size) at each s of `arguments`.
    The other parameters are those of threshold.parameters.

    Assumes independent claims of one law, and steps so short that few hold two of them.
    """
    arguments = finite_grid(arguments, "arguments", ge=0)
    jumps = detect(increments, step, premium, threshold, detection)
    sizes = jumps.sizes
    if isinstance(grid, str):
        grid = auto_grid(float(np.quantile(sizes, 0.99)) if jumps.count else jumps.largest_step)
    grid = finite_grid(grid, ge=0)
    if jumps.warn_if_none():
        cdf, laplace = np.full_like(grid, math.nan), np.full_like(arguments, math.nan)
        if level is None:
            return ClaimCdf(grid, cdf, None, None, laplace, None, None)
        return ClaimCdf(grid, cdf, cdf, cdf, laplace, laplace, laplace)
    jumps.warn_if_small_claims("cdf and laplace describe only the larger claims")
    cdf = np.searchsorted(sizes, grid, side="right") / len(sizes)
    terms = np.exp(-np.multiply.outer(arguments, sizes))
    if level is None:
        return ClaimCdf(grid, cdf, None, None, terms.mean(axis=1), None, None)
    z = critical_value(level)
    return ClaimCdf(grid, cdf, *_wilson(cdf, len(sizes), z), *_laplace(terms, z))


@revision(1)
def fit_test(
    increments: Floats,
    *,
    step: PositiveFloat,
    premium: PositiveFloat,
    hypothesis: Law,
    threshold: PositiveFloat | Auto = "auto",
    detection: Detection = "one_sided",
    truncate: bool = True,
) -> FitTest:
    """Kolmogorov–Smirnov and Cramér–von Mises tests that the claims follow a given law.

    `hypothesis` must not have been fitted to the same data. `truncate` compares the jumps with
    its part above the threshold; without that, a true law with small claims is rejected.
    The other parameters are those of threshold.parameters.
    """
    from scipy.special import kolmogorov

    jumps = detect(increments, step, premium, threshold, detection)
    count = jumps.count
    missed = float(hypothesis.cdf(jumps.threshold)) if truncate else 0.0
    if missed >= 1:
        message = "The hypothesis has no claim above the threshold, so it cannot be tested."
        warnings.warn(message)
    if jumps.warn_if_none() or missed >= 1:
        return FitTest(math.nan, math.nan, math.nan, math.nan, count)
    uniforms = (hypothesis.cdf(jumps.sizes) - missed) / (1 - missed)
    gaps = uniforms - (np.arange(count) + 0.5) / count
    ks = math.sqrt(count) * (float(np.abs(gaps).max()) + 0.5 / count)
    cvm = float(gaps @ gaps) + 1 / (12 * count)
    return FitTest(ks, float(kolmogorov(ks)), cvm, _cvm_pvalue(cvm), count)


def auto_grid(end: float) -> Floats:
    return _AUTO_SHARES * (end or 1.0)


def _interval(
    estimate: float, error: float, level: float | None
) -> tuple[float, float | None, float | None]:
    if level is None:
        return estimate, None, None
    margin = critical_value(level) * error
    return estimate, estimate - margin, estimate + margin


def _wilson(share: Floats, trials: int, z: float) -> tuple[Floats, Floats]:
    """Written so that the limits are exactly 0 and 1 where the share is."""
    pull = z * z / trials
    root = np.sqrt(pull * share * (1 - share) + pull * pull / 4)
    return share**2 / (share + pull / 2 + root), 1 - (1 - share) ** 2 / (
        1 - share + pull / 2 + root
    )


def _laplace(terms: Floats, z: float) -> tuple[Floats, Floats, Floats]:
    count = terms.shape[1]
    if count == 1:
        warnings.warn("Only one claim is detected, so laplace has no interval.")
    spread = terms.std(axis=1, ddof=1) if count > 1 else math.nan
    mean, margin = terms.mean(axis=1), z * spread / math.sqrt(count)
    return mean, mean - margin, mean + margin


def _cvm_pvalue(statistic: float) -> float:
    """From the limit law's series of Bessel functions."""
    from scipy.special import binom, kv

    if statistic >= _LARGEST_CVM:
        return 0.0
    k = np.arange(20)
    r = (4 * k + 1) ** 2 / (16 * statistic)
    terms = binom(k - 0.5, k) * np.sqrt(4 * k + 1) * np.exp(-r) * kv(0.25, r)
    return max(1 - float(terms.sum()) / (math.pi * math.sqrt(statistic)), 0.0)
