"""The loops behind the survival probability Φ on a lattice.

V is Φ convolved with itself. The derivatives of Φ by the model's parameters are made from it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, kernel

Spectrum = NDArray[np.complex128]


class Lattice(NamedTuple):
    """Element j of an array belongs at j·spacing, or at (j − ½)·spacing where marked."""

    spacing: float
    rho: float
    decay: float  # 2·premium/sigma², the rate of the exponential losses that the noise causes
    margin: float  # the premium less the expected claims
    after_claims: Floats  # at j − ½: Φ less its term for no record loss at a claim
    v: Floats
    slope: Floats  # V′, at j − ½
    bend: Floats  # V″


@kernel
def ladder_masses(sizes: Floats, spacing: float, points: int) -> Floats:
    """Spreads each interval [0, size] over the lattice, keeping its length and its centre."""
    masses, ends = np.zeros(points + 2), np.zeros(points + 1)
    for size in sizes:
        position = min(size / spacing, points)
        cell = int(position)
        part = position - cell
        ends[cell] += 1
        masses[cell] += part * (1 - part / 2)
        masses[cell + 1] += part * part / 2
    crossing = float(len(sizes))
    for j in range(points):
        crossing -= ends[j]
        masses[j + 1] += crossing / 2
        masses[j] = (masses[j] + crossing / 2) * spacing
    return masses[:points]


@kernel
def loss_spectra(ladder: Spectrum, differences: Spectrum, rho: float, decay: float) -> Spectrum:
    """The transforms of the maximal loss, less its first term, and of the sum of two of them.

    `differences` is the transform of a first difference, and `decay` is per lattice step.
    """
    spectra = np.empty((2, len(ladder)), dtype=np.complex128)
    leaving = -math.expm1(-decay)
    for k in range(len(ladder)):
        noise = 1.0 + 0.0j
        if decay < math.inf:
            noise -= (
                leaving / decay * _ratio(differences[k], leaving + (1 - leaving) * differences[k])
            )
        total = _ratio((1 - rho) * noise, 1 - rho * noise * ladder[k])
        spectra[0, k], spectra[1, k] = total - (1 - rho) * noise, total * total
    return spectra


@kernel
def _ratio(above: complex, below: complex) -> complex:
    """Several times faster than complex division, which guards against overflow."""
    return above * below.conjugate() * (1 / (below.real**2 + below.imag**2))


@kernel
def cumulated(
    masses: Floats, tilt: Floats, spacing: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The arrays of a `Lattice`, from the inverses of `loss_spectra`."""
    size = len(tilt) + 1
    after_claims, v, slope, bend = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    single = double = area = 0.0
    for j in range(len(tilt)):
        mass = masses[1, j] / tilt[j]
        single, double = single + masses[0, j] / tilt[j], double + mass
        area += double * spacing
        after_claims[j + 1], v[j + 1], slope[j + 1], bend[j] = single, area, double, mass / spacing
    # V″ starts at 0. Any other value would swamp the tiny Φ of a capital near 0.
    bend[0] = 0.0
    return after_claims, v, slope, bend


@kernel
def interpolated(values: Floats, position: float) -> float:
    # An unsigned index spares the test for a negative one.
    cell = np.uint32(position)
    return float(values[cell] + (position - cell) * (values[cell + np.uint32(1)] - values[cell]))


@kernel
def interpolated_halves(values: Floats, position: float) -> float:
    return interpolated(values, min(2 * position, position + 0.5))


@kernel
def survival_at(lattice: Lattice, x: float) -> float:
    calm = -math.expm1(-lattice.decay * x) if lattice.decay < math.inf else 1.0
    value = (1 - lattice.rho) * calm + interpolated_halves(
        lattice.after_claims, x / lattice.spacing
    )
    return min(max(value, 0.0), 1.0)


@kernel
def curve(lattice: Lattice, grid: Floats) -> Floats:
    values = np.empty(len(grid))
    for i in range(len(grid)):
        values[i] = survival_at(lattice, grid[i])
    return values
