"""Estimators of Φ(x), the probability of never being ruined from the capital x."""

import math
import warnings
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    NonNegativeFloat,
    PositiveFloat,
    Probability,
    critical_value,
    finite_column,
    finite_grid,
    revision,
)

from . import lattice_kernels as kernels
from .detection import Jumps, detect
from .estimators import auto_grid
from .lattice import NO_ERRORS, Curve, Risk, RuinProbability
from .lattice_kernels import Lattice
from .limit_kernels import Errors, grouped
from .tails import ParetoTail, fitted_tail, stretches, warn_if_tail_is_unknown

Tail = Literal["empirical", "pareto"]

_AUTO_GRID_LOSSES = 5


class Survival(NamedTuple):
    grid: Annotated[Floats, Along("grid")]
    survival: Annotated[Floats, Along("grid")]
    survival_lower: Annotated[Floats | None, Along("grid")]
    survival_upper: Annotated[Floats | None, Along("grid")]
    capital: float
    capital_lower: float | None
    capital_upper: float | None


@revision(2)
def survival(
    increments: Floats,
    *,
    step: PositiveFloat,
    grid: Floats | Auto = "auto",
    premium: PositiveFloat | Auto = "auto",
    threshold: PositiveFloat | Auto = "auto",
    level: Probability | None = 0.95,
    ruin_probability: RuinProbability = 0.01,
    tail: Tail = "empirical",
    tail_share: Probability = 0.05,
) -> Survival:
    """The survival probability and the required capital from a surplus path, with intervals.

    `step` is the time between observations, `grid` lists the capitals, and `capital` is the one
    that has `ruin_probability`. Leave `premium` at `auto` even if it is known: claims below
    `threshold` then count through the estimated income and noise, and are not lost. `level` is that
    of the intervals; null leaves them out. `tail = pareto` fits a generalised Pareto law to the
    largest `tail_share` of the claims.

    Assumes normal noise, and independent claims of one law at a steady rate, for ever. The
    `empirical` tail also assumes that no claim exceeds the largest seen, so with few or
    heavy-tailed claims the capital and its upper limit are too low.
    """
    jumps = detect(increments, step, premium, threshold)
    grid = path_grid(grid, jumps)
    if jumps.warn_if_none() or jumps.warn_if_no_calm_step():
        return _no_estimate(grid, level)
    risk, law = path_risk(jumps), None

    def with_tail(end: ParetoTail) -> Risk:
        """The rate of the smaller claims stays, since `groups` carries its error."""
        rate = len(end.body) / jumps.duration / (1 - end.share)
        return Risk(jumps.premium, jumps.sigma2, rate, end.mean, end.ladder)

    if tail == "pareto":
        if (law := fitted_tail(jumps.sizes, tail_share)) is None:
            return _no_estimate(grid, level)
        risk = with_tail(law)
    if warn_if_doomed(risk):
        zeros = np.zeros_like(grid)
        doomed = Survival(grid, zeros, zeros, zeros * math.nan, math.inf, math.nan, math.inf)
        return _as_asked(doomed, level)
    if law is None:
        warn_if_tail_is_unknown(jumps.sizes, "Compare the result with that of tail = pareto.")
    errors = NO_ERRORS._replace(
        weight=jumps.duration**-2,
        sigma2_variance=2 * jumps.sigma2**2 / jumps.steps,
        premium_variance=jumps.sigma2 / jumps.duration if premium == "auto" else 0.0,
    )
    errors_on = _errors_on(errors, level, jumps.sizes, law, with_tail)
    curve = Curve(risk, _typical_loss(risk, jumps.sizes), errors_on)
    return _estimate(curve, grid, ruin_probability, level)


@revision(2)
def claims_survival(
    claims: Floats,
    *,
    loading: PositiveFloat,
    grid: Floats | Auto = "auto",
    sigma: NonNegativeFloat = 0.0,
    rate: PositiveFloat = 1.0,
    level: Probability | None = 0.95,
    ruin_probability: RuinProbability = 0.01,
    tail: Tail = "empirical",
    tail_share: Probability = 0.05,
) -> Survival:
    """The classical survival probability and capital from a list of claims, with intervals.

    The premium is 1 + `loading` times the expected claims. `grid` lists the capitals, and
    `capital` is the one that has `ruin_probability`. `sigma` adds Brownian noise to the surplus;
    only then does `rate`, the number of claims per unit of time, matter. `level` is that of the
    intervals; null leaves them out. `tail = pareto` fits a generalised Pareto law to the largest
    `tail_share` of the claims.

    Assumes independent claims of one law at a steady rate, for ever, and with the `empirical` tail
    none above the largest seen. It reads no dates, so it cannot notice busy spells or a trend,
    which can need several times this capital. For a real file use solvency.capital, or without
    dates solvency.steady_capital.
    """
    cure = "Remove nil claims and recoveries."
    claims = np.sort(finite_column(claims, "claims", at_least=2, gt=0, cure=cure))
    n = len(claims)

    def priced(mean: float, ladder: Callable[[float, int], Floats]) -> Risk:
        return Risk((1 + loading) * rate * mean, float(sigma) ** 2, rate, mean, ladder)

    risk = priced(float(claims.sum()) / n, _sample_ladder(claims))
    if risk.margin <= 0:
        raise InputError(f"loading is {loading:g}, which is lost in rounding. Raise it.")
    loss = _typical_loss(risk, claims)
    grid = auto_grid(_AUTO_GRID_LOSSES * loss) if isinstance(grid, str) else finite_grid(grid, ge=0)
    law = None
    if tail == "empirical":
        warn_if_tail_is_unknown(claims, "solvency.steady_capital allows for larger claims.")
    elif (law := fitted_tail(claims, tail_share)) is None:
        return _no_estimate(grid, level)
    else:
        risk = priced(law.mean, law.ladder)
    errors = NO_ERRORS._replace(weight=rate**2 / (n * (n - 1)), pricing=1.0 + loading)
    errors_on = _errors_on(errors, level, claims, law, lambda end: priced(end.mean, end.ladder))
    return _estimate(Curve(risk, loss, errors_on), grid, ruin_probability, level)


def _errors_on(
    errors: Errors,
    level: float | None,
    sizes: Floats,
    law: ParetoTail | None,
    with_tail: Callable[[ParetoTail], Risk],
) -> Callable[[Lattice], Errors]:
    """Completes `errors` with those of the claims, and of their fitted tail if there is one."""
    if level is None:
        return lambda lattice: NO_ERRORS
    groups = grouped(law.body if law else sizes, float(sizes.sum()) / len(sizes))
    errors = errors._replace(z=critical_value(level), groups=groups)
    if law is None:
        return lambda lattice: errors
    pairs = [[with_tail(end) for end in pair] for pair in law.extremes(errors.z)]

    def errors_on(lattice: Lattice) -> Errors:
        down, up = stretches(lattice, pairs)
        return errors._replace(tail_down=down, tail_up=up)

    return errors_on


def _estimate(curve: Curve, grid: Floats, ruin_probability: float, level: float | None) -> Survival:
    capitals = [math.inf if math.isnan(c) else c for c in curve.capitals(ruin_probability)]
    if math.isinf(capitals[-1]):
        warnings.warn("These data cannot bound the capital: its upper limit is infinite.")
    return _as_asked(Survival(grid, *curve.band(grid), *capitals), level)


def _no_estimate(grid: Floats, level: float | None) -> Survival:
    missing = np.full_like(grid, math.nan)
    return _as_asked(Survival(grid, missing, missing, missing, math.nan, math.nan, math.nan), level)


def _as_asked(result: Survival, level: float | None) -> Survival:
    """Without limits if there is no level."""
    if level is None:
        return Survival(result.grid, result.survival, None, None, result.capital, None, None)
    return result


def _sample_ladder(sizes: Floats) -> Callable[[float, int], Floats]:
    return lambda spacing, points: kernels.ladder_masses(sizes, spacing, points) / len(sizes)


def path_risk(jumps: Jumps) -> Risk:
    rate, mean = jumps.count / jumps.duration, float(jumps.sizes.sum()) / jumps.count
    return Risk(jumps.premium, jumps.sigma2, rate, mean, _sample_ladder(jumps.sizes))


def _typical_loss(risk: Risk, sizes: Floats) -> float:
    return risk.typical_loss(float(sizes @ sizes) / len(sizes))


def path_grid(grid: Floats | Auto, jumps: Jumps) -> Floats:
    if not isinstance(grid, str):
        return finite_grid(grid, ge=0)
    if 0 < jumps.count < jumps.steps and (risk := path_risk(jumps)).margin > 0:
        return auto_grid(_AUTO_GRID_LOSSES * _typical_loss(risk, jumps.sizes))
    return auto_grid(jumps.largest_step)


def warn_if_doomed(risk: Risk) -> bool:
    if risk.margin <= 0:
        warnings.warn(
            "The claims take the whole premium or more, so ruin is certain from any capital."
        )
    return risk.margin <= 0
