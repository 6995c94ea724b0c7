"""The regularised inversion of the survival probability's estimated Laplace transform."""

import math
import warnings
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Gt, Le

from ruinlab_core import (
    Along,
    Auto,
    Floats,
    InputError,
    PositiveFloat,
    Vectorised,
    revision,
    shaped_like,
)

from . import kernels
from .detection import Detection, Jumps, detect
from .survival import path_grid, path_risk, warn_if_doomed

# Above the upper bound, the inversion magnifies the errors of its quadrature too much.
Cutoff = Annotated[float, Gt(1 / math.pi), Le(1e12)]

_LARGEST_EXPONENT = 500
# The transform is taken at damping·(1 + exp(u)), and integrated over u by the trapezoid rule.
_SPACING = 0.35
_EXPONENTS = _SPACING * np.arange(-160, 161)
_FREQUENCIES = 96


class RegularisedSurvival(NamedTuple):
    grid: Annotated[Floats, Along("grid")]
    survival: Annotated[Floats, Along("grid")]


@revision(1)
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
    grid = path_grid(grid, jumps)
    cutoffs, damping = _cutoffs(cutoff, jumps.duration), _damping(damping, float(grid.max()))
    curves, positive = np.full((len(cutoffs), len(grid)), math.nan), grid > 0
    if not positive.all():
        warnings.warn("The regularised inversion has no value at a capital of 0.")
    if not (jumps.warn_if_none() or jumps.warn_if_no_calm_step()):
        doomed = warn_if_doomed(path_risk(jumps))
        curves[:, positive] = 0.0 if doomed else _inverted(jumps, grid[positive], cutoffs, damping)
    return RegularisedSurvival(grid, shaped_like(cutoff, curves))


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


def _inverted(jumps: Jumps, grid: Floats, cutoffs: list[float], damping: float) -> Floats:
    """One curve for each cutoff, on a grid of positive capitals."""
    sizes, shifts = jumps.sizes, damping * np.exp(_EXPONENTS)
    deficits = kernels.laplace_deficits(sizes, damping, shifts)
    s = damping + shifts
    exponent = s * (jumps.premium + jumps.sigma2 * s / 2) - deficits / jumps.duration
    transform = damping * (jumps.premium - sizes.sum() / jumps.duration) / exponent
    scaled_grid = (damping * grid).tobytes()
    return np.array([_weights(scaled_grid, cutoff) @ transform for cutoff in cutoffs])


@lru_cache(maxsize=256)
def _weights(scaled_grid: bytes, cutoff: float) -> Floats:
    """The inversion is linear, and the same matrix serves every replication of a study."""
    from scipy.special import rgamma, roots_legendre

    x = np.frombuffer(scaled_grid)[:, np.newaxis]
    nodes, weights = roots_legendre(_FREQUENCIES)
    half_band = math.acosh(math.pi * cutoff) / (2 * math.pi)
    p = 0.5 + 1j * half_band * (nodes + 1)
    outer = np.exp(x) * x ** (p - 1) * rgamma(p) * weights * half_band / math.pi
    mellin = _SPACING * np.exp(np.multiply.outer(p, _EXPONENTS))
    return np.ascontiguousarray((outer @ mellin).real)
