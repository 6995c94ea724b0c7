"""The regularised inversion of the survival probability's estimated Laplace transform."""

import math
from functools import lru_cache

import numpy as np

from ruinlab_core import Floats

from . import kernels
from .detection import Jumps

# The transform is taken at damping·(1 + exp(u)), and integrated over u by the trapezoid rule.
_SPACING = 0.35
_EXPONENTS = _SPACING * np.arange(-160, 161)
_FREQUENCIES = 96


def inverted(jumps: Jumps, grid: Floats, cutoffs: list[float], damping: float) -> Floats:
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
