"""Estimators of Φ(x), the probability of never being ruined from the capital x."""

import math
import warnings
from collections.abc import Callable
from statistics import NormalDist
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Gt, Le

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    NonNegativeFloat,
    PositiveFloat,
    Probability,
    Vectorised,
    finite_column,
)

from . import lattice_kernels as kernels
from .detection import Detection, Jumps, detect
from .inversion import inverted
from .lattice import NO_ERRORS, Curve, Risk, RuinProbability
from .lattice_kernels import Errors, Lattice
from .points import auto_grid, checked_points
from .tails import fitted_tail, stretches

# Above the upper bound, the inversion magnifies the errors of its quadrature too much.
Cutoff = Annotated[float, Gt(1 / math.pi), Le(1e12)]

_AUTO_GRID_LOSSES = 5
_LARGEST_EXPONENT = 500


class RegularisedSurvival(NamedTuple):
    grid: Annotated[Floats, Along("grid")]
    survival: Annotated[Floats, Along("grid")]


class Survival(NamedTuple):
    grid: Annotated[Floats, Along("grid")]
    survival: Annotated[Floats, Along("grid")]
    survival_lower: Annotated[Floats, Along("grid")]
    survival_upper: Annotated[Floats, Along("grid")]
    capital: float
    capital_lower: float
    capital_upper: float


def regularised_survival(
    increments: Floats,
    *,
    step: PositiveFloat,
    premium: PositiveFloat,
    threshold: PositiveFloat | Auto = "auto",
    detection: Detection = "one_sided",
    grid: Floats | Auto = "auto",
    cutoff: Vectorised[Cutoff] | Auto = "auto",
    damping: PositiveFloat | Auto = "auto",
) -> RegularisedSurvival:
    """The survival probability by Cai, Guo and You's regularised Laplace inversion.

    It can leave [0, 1]; threshold.survival is more accurate. `grid` lists the capitals. A larger
    `cutoff` smooths less: `auto` is √(T/log T) for a record of length T, and 1e6 does far better.
    The curve is inverted as exp(−damping·x)·Φ(x); `auto` is one over the largest capital.
    The other parameters are those of threshold.parameters.
    """
    jumps = detect(increments, step, premium, threshold, detection)
    grid = _path_grid(grid, jumps)
    cutoffs, damping = _cutoffs(cutoff, jumps.duration), _damping(damping, float(grid.max()))
    curves, positive = np.full((len(cutoffs), len(grid)), math.nan), grid > 0
    if not positive.all():
        warnings.warn("The regularised inversion has no value at a capital of 0.")
    if not (jumps.warn_if_none() or jumps.warn_if_no_calm_step()):
        doomed = _warn_if_doomed(_path_risk(jumps))
        curves[:, positive] = 0.0 if doomed else inverted(jumps, grid[positive], cutoffs, damping)
    return RegularisedSurvival(grid, curves if isinstance(cutoff, np.ndarray) else curves[0])


def survival(
    increments: Floats,
    *,
    step: PositiveFloat,
    grid: Floats | Auto = "auto",
    premium: PositiveFloat | Auto = "auto",
    threshold: PositiveFloat | Auto = "auto",
    level: Probability = 0.95,
    ruin_probability: RuinProbability = 0.01,
) -> Survival:
    """The survival probability and the required capital from a surplus path, with intervals.

    `step` is the time between observations, `grid` lists the capitals, and `capital` is the one
    that has `ruin_probability`. Leave `premium` at `auto` even if it is known: claims below
    `threshold` then count through the estimated income and noise, and are not lost.
    """
    jumps = detect(increments, step, premium, threshold)
    grid = _path_grid(grid, jumps)
    if jumps.warn_if_none() or jumps.warn_if_no_calm_step():
        return _no_estimate(grid)
    risk = _path_risk(jumps)
    if _warn_if_doomed(risk):
        zeros = np.zeros_like(grid)
        return Survival(grid, zeros, zeros, zeros * math.nan, math.inf, math.nan, math.inf)
    _warn_if_dominated(jumps.sizes, "Treat the capital and its limits with caution.")
    errors = NO_ERRORS._replace(
        z=NormalDist().inv_cdf((1 + level) / 2),
        groups=kernels.grouped(jumps.sizes, risk.mean),
        weight=jumps.duration**-2,
        sigma2_variance=2 * jumps.sigma2**2 / jumps.steps,
        premium_variance=jumps.sigma2 / jumps.duration if premium == "auto" else 0.0,
    )
    curve = Curve(risk, _typical_loss(risk, jumps.sizes), lambda lattice: errors)
    return _estimate(curve, grid, ruin_probability)


def claims_survival(
    claims: Floats,
    *,
    loading: PositiveFloat,
    grid: Floats | Auto = "auto",
    sigma: NonNegativeFloat = 0.0,
    rate: PositiveFloat = 1.0,
    level: Probability = 0.95,
    ruin_probability: RuinProbability = 0.01,
    tail: Literal["empirical", "pareto"] = "empirical",
    tail_share: Probability = 0.05,
) -> Survival:
    """The survival probability and the required capital from a list of claims, with intervals.

    The premium is 1 + `loading` times the expected claims. `grid` lists the capitals, and
    `capital` is the one that has `ruin_probability`. `sigma` adds Brownian noise to the surplus;
    only then does `rate`, the number of claims per unit of time, matter.

    The `empirical` tail knows no claim above the largest seen, so with few or heavy-tailed claims
    the capital is too small and its interval too short. `pareto` fits a generalised Pareto law
    to the largest `tail_share` of the claims.
    """
    claims = _sorted_claims(claims)
    n = len(claims)

    def priced(mean: float, ladder: Callable[[float, int], Floats]) -> Risk:
        return Risk((1 + loading) * rate * mean, float(sigma) ** 2, rate, mean, ladder)

    risk = priced(float(claims.sum()) / n, _sample_ladder(claims))
    if risk.margin <= 0:
        raise InputError(f"loading is {loading:g}, which is lost in rounding. Raise it.")
    loss = _typical_loss(risk, claims)
    grid = (
        auto_grid(_AUTO_GRID_LOSSES * loss)
        if isinstance(grid, str)
        else checked_points(grid, "grid")
    )
    errors = NO_ERRORS._replace(
        z=NormalDist().inv_cdf((1 + level) / 2),
        groups=kernels.grouped(claims, risk.mean),
        weight=rate**2 / (n * (n - 1)),
        pricing=1.0 + loading,
    )
    if tail == "empirical":
        _warn_if_dominated(claims, "Compare the result with that of tail = pareto.")
        return _estimate(Curve(risk, loss, lambda lattice: errors), grid, ruin_probability)
    if (law := fitted_tail(claims, tail_share)) is None:
        return _no_estimate(grid)
    body = kernels.grouped(law.body, risk.mean)
    pairs = [[priced(end.mean, end.ladder) for end in pair] for pair in law.extremes(errors.z)]

    def errors_on(lattice: Lattice) -> Errors:
        down, up = stretches(lattice, pairs)
        return errors._replace(groups=body, tail_down=down, tail_up=up)

    return _estimate(Curve(priced(law.mean, law.ladder), loss, errors_on), grid, ruin_probability)


def _estimate(curve: Curve, grid: Floats, ruin_probability: float) -> Survival:
    capitals = [math.inf if math.isnan(c) else c for c in curve.capitals(ruin_probability)]
    if math.isinf(capitals[-1]):
        warnings.warn("These data cannot bound the capital: its upper limit is infinite.")
    return Survival(grid, *curve.band(grid), *capitals)


def _no_estimate(grid: Floats) -> Survival:
    missing = np.full_like(grid, math.nan)
    return Survival(grid, missing, missing, missing, math.nan, math.nan, math.nan)


def _sample_ladder(sizes: Floats) -> Callable[[float, int], Floats]:
    return lambda spacing, points: kernels.ladder_masses(sizes, spacing, points) / len(sizes)


def _path_risk(jumps: Jumps) -> Risk:
    rate, mean = jumps.count / jumps.duration, float(jumps.sizes.sum()) / jumps.count
    return Risk(jumps.premium, jumps.sigma2, rate, mean, _sample_ladder(jumps.sizes))


def _typical_loss(risk: Risk, sizes: Floats) -> float:
    return risk.typical_loss(float(sizes @ sizes) / len(sizes))


def _path_grid(grid: Floats | Auto, jumps: Jumps) -> Floats:
    if not isinstance(grid, str):
        return checked_points(grid, "grid")
    if 0 < jumps.count < jumps.steps and (risk := _path_risk(jumps)).margin > 0:
        return auto_grid(_AUTO_GRID_LOSSES * _typical_loss(risk, jumps.sizes))
    return auto_grid(jumps.largest_step)


def _cutoffs(cutoff: float | Floats | Auto, duration: float) -> list[float]:
    if not isinstance(cutoff, str):
        return [float(value) for value in np.atleast_1d(cutoff)]
    if duration <= 1:
        raise InputError(
            f"cutoff is auto, which needs a record longer than 1, not {duration:g}. Give a cutoff."
        )
    return [math.sqrt(duration / math.log(duration))]


def _damping(damping: float | Auto, reach: float) -> float:
    if damping == "auto":
        if reach == 0:
            raise InputError("damping is auto, which needs a capital above 0 in grid. Add one.")
        return 1 / reach
    if damping * reach > _LARGEST_EXPONENT:
        raise InputError(
            f"damping is {damping:g}, so exp(damping·x) overflows at the capital {reach:g}. "
            f"Use about {1 / reach:.2g}."
        )
    return float(damping)


def _sorted_claims(claims: Floats) -> Floats:
    claims = finite_column(claims, "claims", at_least=2)
    ordered = np.sort(claims)
    if ordered[0] <= 0:
        row = int(np.argmax(claims <= 0))
        raise InputError(
            f"column claims holds {claims[row]:g} in row {row + 1}, but claims must be positive. "
            "Remove nil claims and recoveries."
        )
    return ordered


def _warn_if_doomed(risk: Risk) -> bool:
    if risk.margin <= 0:
        warnings.warn(
            "The claims take the whole premium or more, so ruin is certain from any capital."
        )
    return risk.margin <= 0


def _warn_if_dominated(sizes: Floats, advice: str) -> None:
    if 4 * sizes[-1] ** 2 > sizes @ sizes:
        warnings.warn(
            "One claim makes over a quarter of the sum of squared claims, so the result rests on "
            f"it, and allows for none larger. {advice}"
        )
