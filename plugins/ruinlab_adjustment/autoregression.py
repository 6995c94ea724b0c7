"""The adjustment coefficient through an autoregression, whose innovations are independent.

The cumulative loss is that of (a + e)/S up to end terms, where S = 1 − Σφ. So the coefficient is
S·τ, where τ > 0 solves E exp(τ·(a + e)) = 1.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ruinlab_core import (
    Auto,
    Floats,
    InputError,
    NonNegativeInt,
    Probability,
    finite_column,
    kernel,
    revision,
)

from .assumptions import warn_if_heavy_tailed, warn_if_not_linear
from .estimators import capital_for
from .regression import FEWEST_PERIODS, Autoregression, fitted

_CELLS = 40
# A limit is the draw of this rank from either end, so a higher level takes more draws.
_RANK, _FEWEST_DRAWS, _HIGHEST_LEVEL = 5, 199, 0.9999
# Residuals this small beside the largest loss are rounding errors.
_ROUNDING = 1e-9


class AutoregressiveCoefficient(NamedTuple):
    coefficient: float
    coefficient_lower: float | None
    coefficient_upper: float | None
    capital: float
    capital_lower: float | None
    capital_upper: float | None
    order_used: int


class _Innovations(NamedTuple):
    """Atoms, and above the last of them an exponential tail. `counts` has one for each."""

    atoms: Floats
    counts: Floats
    excess: float  # the sum over the tail


@revision(1)
def autoregression(
    x: Floats,
    rng: Generator,
    *,
    order: NonNegativeInt | Auto = "auto",
    level: Probability | None = 0.95,
    ruin_probability: Probability = 0.01,
) -> AutoregressiveCoefficient:
    """The coefficient and the capital through an autoregression. The one to use.

    x holds each period's claims less its premium, in time order. `order` is the number of earlier
    periods on which a loss is regressed. `capital` has about the chance `ruin_probability` of ever
    being lost. `level` is that of the intervals; null leaves them out.

    Assumes net losses with no trend or season and a tail no heavier than exponential, that depend
    linearly on earlier ones. A heavy tail or busy spells make the capital too low. Both draw a
    warning in a long record, but do not rely on that in under 500 periods.
    """
    x = finite_column(x, "x", at_least=FEWEST_PERIODS)
    if order != "auto" and order > len(x) // 4:
        raise InputError(f"order is {order}, but must be at most n/4 = {len(x) // 4}.")
    if level is not None and level > _HIGHEST_LEVEL:
        raise InputError(f"level is {level}, but must be at most {_HIGHEST_LEVEL}.")
    fit = fitted(x, order)
    root = lower = upper = math.nan
    if not _warn_if_no_estimate(x, fit):
        law = _innovations(fit.residuals)
        observed = np.array([fit.damping]), law.counts[None], law.counts[-1:]
        root = float(_coefficients(fit, law, *observed)[0])
        if level is not None:
            lower, upper = _limits(fit, law, level, rng)
        if root == 0:
            warnings.warn(
                "No capital is enough: the losses grow, or their mean is not negative. Column x "
                "must hold each period's claims less its premium."
            )
        warn_if_heavy_tailed(fit.residuals)
        warn_if_not_linear(x, fit.residuals)
    capital, used = capital_for(root, ruin_probability), len(x) - len(fit.residuals)
    if level is None:
        return AutoregressiveCoefficient(root, None, None, capital, None, None, used)
    least, most = capital_for(upper, ruin_probability), capital_for(lower, ruin_probability)
    return AutoregressiveCoefficient(root, lower, upper, capital, least, most, used)


def _warn_if_no_estimate(x: Floats, fit: Autoregression) -> bool:
    if x.max() <= 0:
        warnings.warn("There is no estimate: no period shows a net loss. Use more periods.")
    elif np.abs(fit.residuals).max() < _ROUNDING:
        warnings.warn("There is no estimate: each loss follows exactly from those before it.")
    else:
        return False
    return True


def _innovations(residuals: Floats) -> _Innovations:
    """The √m largest make the tail. The others go into equal cells, each an atom at its mean."""
    large = math.isqrt(len(residuals))
    parted = np.partition(residuals, -large - 1)
    body, start = parted[:-large], parted[-large - 1]
    width = (start - body.min()) / _CELLS or 1.0
    cells = np.minimum(((body - body.min()) / width).astype(np.intp), _CELLS - 1)
    counts, totals = np.bincount(cells), np.bincount(cells, body)
    atoms = totals[counts > 0] / counts[counts > 0]
    excess = float((parted[-large:] - start).sum())
    return _Innovations(
        np.append(atoms, start), np.append(counts[counts > 0], float(large)), excess
    )


def _limits(
    fit: Autoregression, law: _Innovations, level: float, rng: Generator
) -> tuple[float, float]:
    """Quantiles over drawn models. The masses carry the uncertainty of the mean loss."""
    draws = max(round(2 * _RANK / (1 - level)) - 1, _FEWEST_DRAWS)
    dampings = rng.normal(fit.damping, fit.damping_se, draws)
    masses = rng.standard_gamma(law.counts, (draws, len(law.counts)))
    counts = rng.standard_gamma(law.counts[-1], draws)
    roots = np.sort(_coefficients(fit, law, dampings, masses, counts))
    rank = max(math.floor((draws + 1) * (1 - level) / 2 + 0.01), 1)
    return float(roots[rank - 1]), float(roots[-rank])


def _coefficients(
    fit: Autoregression, law: _Innovations, dampings: Floats, masses: Floats, counts: Floats
) -> Floats:
    """One for each model, whose tail has the mean `law.excess`/count."""
    drifts = dampings * fit.mean + fit.constant
    shares = masses / masses.sum(axis=1, keepdims=True)
    roots = _roots(law.atoms, shares, law.excess / counts, drifts)
    roots[dampings <= 0] = 0.0
    roots *= np.abs(dampings) / fit.unit
    return roots


@kernel
def _roots(atoms: Floats, shares: Floats, scales: Floats, drifts: Floats) -> Floats:
    """Each model's τ, by Newton's method on K(τ)/τ within a bracket. K is the cumulant function."""
    roots = np.zeros(len(drifts))
    for i in range(len(roots)):
        mean = _cumulant(atoms, shares[i], scales[i], drifts[i], 0.0)[1]
        if mean >= 0:
            continue
        if scales[i] == 0 and atoms[-1] + drifts[i] <= 0:
            roots[i] = math.inf
            continue
        low, high = 0.0, 1 / scales[i]
        t = min(-mean / (atoms[-1] - atoms[0] + scales[i]) ** 2, high / 2)
        for _ in range(200):
            value, slope = _cumulant(atoms, shares[i], scales[i], drifts[i], t)
            low, high = (low, t) if value > 0 else (t, high)
            step = -value / (slope - value / t)
            if abs(step) < 1e-7 * min(t, 1 / scales[i] - t):
                t += step
                break
            t = t + step if low < t + step < high else min((low + high) / 2, 2 * t)
        roots[i] = t
    return roots


@kernel
def _cumulant(
    atoms: Floats, shares: Floats, scale: float, drift: float, t: float
) -> tuple[float, float]:
    """ln E exp(t·(innovation + drift)), and its derivative."""
    stretch = 1 / (1 - t * scale)
    total, slope = shares[-1] * stretch, shares[-1] * scale * stretch**2
    for j in range(len(atoms) - 1):
        term = shares[j] * math.exp(t * (atoms[j] - atoms[-1]))
        total, slope = total + term, slope + term * (atoms[j] - atoms[-1])
    top = atoms[-1] + drift
    return math.log(total) + t * top, slope / total + top
