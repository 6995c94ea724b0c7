"""The survival probability of a known or estimated model, by Dufresne and Gerber's formula.

Φ is the cdf of the maximal loss: a geometric number of ladder heights, whose density is the
claims' survival function over their mean, with an exponential loss from the noise before each and
after the last. That sum is found on a lattice, by Fourier transforms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

from ruinlab_core import Floats, InputError

from . import lattice_kernels as kernels
from .lattice_kernels import Lattice
from .limit_kernels import Errors, band, fill_capitals

RuinProbability = Annotated[float, Ge(1e-6), Lt(1)]

FEWEST_POINTS, MOST_POINTS = 2**10, 2**20
# Damps the masses by exp(−12) along the lattice, so that nothing wraps around the transform.
_TILT = 12.0
_WIDENINGS = 9
NO_ERRORS = Errors(0.0, np.empty((0, 3)), 0.0, 0.0, 0.0, 0.0, np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Risk:
    """`ladder(spacing, points)` spreads the integral of the claims' survival function."""

    premium: float
    sigma2: float
    rate: float
    mean: float
    ladder: Callable[[float, int], Floats]

    @property
    def margin(self) -> float:
        return self.premium - self.rate * self.mean

    def typical_loss(self, mean_square: float) -> float:
        """The mean maximal loss for claims of that mean square, or the mean claim if larger."""
        return max(self.mean, (self.rate * mean_square + self.sigma2) / (2 * self.margin))

    def lattice(self, spacing: float, points: int) -> Lattice:
        tilt, differences = _tables(points)
        rho = self.rate * self.mean / self.premium
        decay = 2 * self.premium / self.sigma2 if self.sigma2 else math.inf
        ladder = np.fft.rfft(self.ladder(spacing, points) * tilt / self.mean, 2 * points)
        masses = np.fft.irfft(kernels.loss_spectra(ladder, differences, rho, decay * spacing))
        return Lattice(spacing, rho, decay, self.margin, *kernels.cumulated(masses, tilt, spacing))


@dataclass(frozen=True)
class Curve:
    """Φ with its limits, for a model whose premium exceeds its expected claims.

    `errors_on(lattice)` says what is uncertain. The fineness is in lattice points per mean claim.
    """

    risk: Risk
    typical_loss: float
    errors_on: Callable[[Lattice], Errors] = lambda lattice: NO_ERRORS
    fineness: int = 64
    capital_fineness: int = 16
    capital_points: int = 2**14

    def band(self, grid: Floats) -> Floats:
        """Three rows: Φ, its lower limit and its upper limit."""
        reach = max(float(grid.max()), self.risk.mean)
        lattice = self._lattice(reach, self.fineness, MOST_POINTS)
        errors, mean = self.errors_on(lattice), self.risk.mean
        if self.fineness * reach <= MOST_POINTS * mean:
            return band(lattice, errors, grid, grid.argsort(), mean, lattice.spacing)
        # The grid is too long for one lattice, so its start gets a finer one.
        rows, border = np.empty((3, len(grid))), reach / 64
        near, far = grid < border, grid[grid >= border]
        if near.any():
            rows[:, near] = self.band(grid[near])
        coarse = band(lattice, errors, far, far.argsort(), mean, border)
        if errors.z:
            coarse[1] = np.clip(coarse[1], self.band(np.array([border]))[1], coarse[0])
        rows[:, ~near] = coarse
        return rows

    def capitals(self, ruin_probability: float, farthest: float = math.inf) -> list[float]:
        """Where Φ, its upper limit and its lower limit reach 1 − `ruin_probability`.

        The search has lattices of its own, so the answer does not depend on a grid. What lies
        beyond `farthest`, or beyond the smallest ruin probability that can be computed, is NaN.
        """
        target, found = 1 - ruin_probability, np.full(3, math.nan)
        reach = min(2 * self.typical_loss * max(-math.log(ruin_probability), 1), farthest)
        for _ in range(_WIDENINGS):
            lattice = self._lattice(reach, self.capital_fineness, self.capital_points)
            end = fill_capitals(found, lattice, self.errors_on(lattice), target, reach)
            if not math.isnan(found[-1]) or end < reach or reach == farthest:
                break
            reach = min(4 * reach, farthest)
        return [float(capital) for capital in found]

    def _lattice(self, reach: float, fineness: int, most: int) -> Lattice:
        if not 1e-140 < reach < 1e140:
            raise InputError(
                f"the amounts reach {reach:g}, so their squares cannot be computed. "
                "Use another unit of money for the data and the grid."
            )
        wanted = min(max(fineness * reach / self.risk.mean, FEWEST_POINTS), most)
        points = 2 ** math.ceil(math.log2(wanted))
        return self.risk.lattice(reach / (points - 1), points)


def cell_nodes(spacing: float, points: int) -> tuple[Floats, Floats, Floats]:
    """Gauss–Legendre nodes in every cell, with their places within a cell and their weights."""
    places, weights = _gauss_rule()
    return spacing * np.add.outer(np.arange(points), places), places, weights


@lru_cache(maxsize=1)
def _gauss_rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(4)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=16)
def _tables(points: int) -> tuple[Floats, kernels.Spectrum]:
    """The tilt, and the transform of a tilted first difference."""
    steps = np.arange(points + 1) / points
    return np.exp(-_TILT * steps[:-1]), -np.expm1(-_TILT / points - 1j * np.pi * steps)
