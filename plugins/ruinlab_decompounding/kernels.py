"""The loops behind the estimate.

Frequencies are the nodes t_k = kΔ with Δ = 2π/period, and `e` is the empirical characteristic
function on them.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

Complexes: TypeAlias = NDArray[np.complex128]

_POWERS = 16
_LONGEST_STRIDE = 0.5
# π times the integral of the squared smoothing kernel.
_ROUGHNESS = 1024 / 3003


@kernel
def binned_powers(sums: Floats, weights: Floats | None, period: float, cells: int) -> Floats:
    """Rounds the sums to a periodic lattice of 2^j cells, and adds up powers of the remainders."""
    totals, density = np.zeros((cells, _POWERS)), cells / period
    for i, value in enumerate(sums):
        position = value * density
        nearest = np.floor(position + 0.5)
        cell, remainder = int(nearest) & (cells - 1), position - nearest
        term = 1.0 if weights is None else weights[i]
        for power in range(_POWERS):
            totals[cell, power] += term
            term *= remainder
    return totals


@kernel
def taylor_sums(transforms: Complexes, cells: int, count: int, n: int) -> Complexes:
    """e on `count` nodes, from the Fourier transforms of the binned powers."""
    e = np.empty(count, np.complex128)
    for k in range(count):
        angle = 2 * math.pi * k / cells
        real = imag = 0.0
        for power in range(_POWERS - 1, -1, -1):
            factor, term = angle * (1 / (power + 1)), transforms[k, power]
            real, imag = term.real - factor * imag, factor * real - term.imag
        e[k] = complex(real / n, imag / n)
    return e


@kernel
def estimates(
    e: Complexes, spacings: Floats, rate: float, companion: bool, angles: Floats
) -> tuple[Floats, Floats]:
    """For each hΔ: the estimate at the points xΔ, in units of Δ/π, and the winding."""
    values, windings = np.empty((len(spacings), len(angles))), np.empty(len(spacings))
    cosines, sines = _waves(angles)
    for row, spacing in enumerate(spacings):
        logs, windings[row] = _logarithm(e[: int(1 / spacing) + 2], spacing, rate, companion)
        curve = _horner(logs, cosines, sines)
        for j, value in enumerate(curve):
            values[row, j] = value if windings[row] == 0 else math.nan
    return values, windings


@kernel
def invert(values: Complexes, angles: Floats) -> Floats:
    """The inverse transform at the points xΔ, in units of Δ/π."""
    cosines, sines = _waves(angles)
    return _horner(values, cosines, sines)


@kernel
def influence(e: Complexes, spacing: float, rate: float) -> Complexes:
    """κW₄/(λA₄): the transform of the effect of one sum on the companion estimate."""
    values, kappa = np.empty(len(e), np.complex128), math.expm1(rate)
    for k, value in enumerate(e):
        weight = kappa * _window(k * spacing, True)
        values[k] = weight / rate / (1 + weight * value)
    return values


@kernel
def risks(squares: Floats, spacings: Floats, n: int) -> Floats:
    """For each hΔ: the estimated MISE of the kernel estimate of the sums' density.

    It is in units of Δ/π, and leaves out a term that is the same for every h.
    """
    totals = np.empty(len(spacings))
    for j, spacing in enumerate(spacings):
        total = _ROUGHNESS / (n * spacing)
        for k, square in enumerate(squares):
            if k * spacing >= 1:
                break
            weight = _window(k * spacing, False)
            total += (1.0 if k else 0.5) * square * weight * (weight * (1 - 1 / n) - 2)
        totals[j] = total
    return totals


@kernel
def _window(u: float, companion: bool) -> float:
    """The transform W of the smoothing kernel, or the companion's W₄, which is flatter at 0."""
    inside = max(1 - u * u, 0.0)
    return inside * inside * inside * (1 + 3 * u * u if companion else 1.0)


@kernel
def _logarithm(
    e: Complexes, spacing: float, rate: float, companion: bool
) -> tuple[Complexes, float]:
    """Log A/λ, continuous along the nodes, and how often A goes round 0.

    The winding is NaN if the nodes are too far apart to follow the path.
    """
    logs, kappa = np.empty(len(e), np.complex128), math.expm1(rate)
    last_size, last_angle, turns = rate, 0.0, 0.0
    for k, value in enumerate(e):
        weight = kappa * _window(k * spacing, companion)
        x, y = weight * value.real, weight * value.imag
        size = 0.5 * math.log1p(x * (2 + x) + y * y)
        angle = math.atan(y / (1 + x)) if x > -1 else math.atan2(y, 1 + x)
        if abs(angle + 2 * math.pi * turns - last_angle) > math.pi:
            turns += 1 if angle < 0 else -1
        angle += 2 * math.pi * turns
        if not (size - last_size) ** 2 + (angle - last_angle) ** 2 <= _LONGEST_STRIDE**2:
            return logs[:k], math.nan
        logs[k], last_size, last_angle = complex(size / rate, angle / rate), size, angle
    return logs, turns


@kernel
def _waves(angles: Floats) -> tuple[Floats, Floats]:
    cosines, sines = np.empty(len(angles)), np.empty(len(angles))
    for j, angle in enumerate(angles):
        cosines[j], sines[j] = math.cos(angle), math.sin(angle)
    return cosines, sines


@kernel
def _horner(values: Complexes, cosines: Floats, sines: Floats) -> Floats:
    """Re Σ values_k·exp(−ikΔx), with node 0 at half weight.

    The inner loop runs across the grid, so that the CPU can do several points at a time.
    """
    real, imag = np.zeros(len(cosines)), np.zeros(len(cosines))
    for k in range(len(values) - 1, -1, -1):
        value = values[k] * (1.0 if k else 0.5)
        for j in range(len(cosines)):
            x, y, cosine, sine = real[j], imag[j], cosines[j], sines[j]
            real[j] = x * cosine + y * sine + value.real
            imag[j] = y * cosine - x * sine + value.imag
    return real
