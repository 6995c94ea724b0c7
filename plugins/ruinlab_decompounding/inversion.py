"""From the sums' characteristic function to the density of the jumps, and its interval.

With e that function, κ = e^λ − 1 and a window W, the jumps' characteristic function is estimated
by Log A/λ, where A(t) = 1 + κ·e(t)·W(ht). The trapezoid rule with step Δ inverts it, and errs by
the estimate's own values at a distance of one period, 2π/Δ.
"""

import math
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats, InputError

from . import kernels
from .characteristic import MOST_NODES, characteristic_function
from .kernels import Complexes

_HALVINGS = 6


class Curves(NamedTuple):
    """A row for each bandwidth. The values are NaN unless the winding is 0."""

    values: Floats
    windings: Floats
    periods: Floats


class Inversion:
    """Estimates on one sample and grid, which share the values of e that they need."""

    def __init__(self, sums: Floats, grid: Floats, rate: float) -> None:
        self._sums, self._grid, self._rate = sums, grid, rate
        self._reach = float(max(sums.max(), -sums.min(), np.abs(grid).max()))
        self._transforms: dict[float, Complexes] = {}

    def curves(self, bandwidths: Floats, companion: bool = False) -> Curves:
        """The estimates, or their companions without the h² bias."""
        periods = np.array([self._first_period(h) for h in bandwidths.tolist()])
        values, windings = np.empty((len(periods), len(self._grid))), np.empty(len(periods))
        pending, halvings = np.full(len(periods), True), 0
        while True:
            for period in set(periods[pending].tolist()):
                rows = pending & (periods == period)
                values[rows], windings[rows] = self._at(period, bandwidths[rows], companion)
            pending = np.isnan(windings) & (periods / (math.pi * MOST_NODES) <= bandwidths)
            if halvings == _HALVINGS or not pending.any():
                return Curves(values, windings, periods)
            periods[pending] *= 2
            halvings += 1

    def standard_error(
        self, bandwidth: float, companion: Floats, period: float, rate_variance: float
    ) -> tuple[Floats, float]:
        """The companion's, from the influence K(x − sum) of each sum and that of the rate.

        Also returns ∫K²/n, by which the variance grows with the density of the sums.
        K is taken in units of Δ/π, so that its square cannot overflow.
        """
        step = 2 * math.pi / period
        count, angles = _node_count(bandwidth * step), self._grid * step
        e = self._transform(period, 2 * count)
        influence = kernels.influence(e[:count], bandwidth * step, self._rate)
        mean = kernels.invert(influence * e[:count], angles)
        mean_square = kernels.invert(_self_convolution(influence) * e, angles) / 2
        variance = np.maximum(mean_square - mean**2, 0) / (len(self._sums) - 1)
        if rate_variance:
            slope = mean / -math.expm1(-self._rate) - companion * (math.pi / step / self._rate)
            variance += rate_variance * slope**2
        roughness = float(np.vdot(influence, influence).real - abs(influence[0]) ** 2 / 2)
        return step / math.pi * np.sqrt(variance), step / math.pi * roughness / len(self._sums)

    def _first_period(self, bandwidth: float) -> float:
        """Rounded up to one of few values, which bandwidths share without affecting each other."""
        needed, period = 4 * self._reach + 200 * bandwidth, 5 * self._reach
        if not needed / (2 * math.pi * bandwidth) <= MOST_NODES:
            raise InputError(
                f"bandwidth is {bandwidth:.3g}, but the sums and the grid reach {self._reach:.3g}: "
                f"their ratio is too large, and needs over {MOST_NODES:,} frequencies. "
                "Raise the bandwidth, or remove the outlying values."
            )
        while period < needed:
            period *= 2
        return period

    def _at(self, period: float, bandwidths: Floats, companion: bool) -> tuple[Floats, Floats]:
        step = 2 * math.pi / period
        spacings = bandwidths * step
        e = self._transform(period, _node_count(spacings.min()))
        values, windings = kernels.estimates(e, spacings, self._rate, companion, self._grid * step)
        return values * (step / math.pi), windings

    def _transform(self, period: float, count: int) -> Complexes:
        if len(self._transforms.get(period, ())) < count:
            self._transforms[period] = characteristic_function(self._sums, period, count)
        return self._transforms[period][:count]


def _node_count(spacing: float) -> int:
    """From 0 to the first node beyond 1/h, given hΔ."""
    return int(1 / spacing) + 2


def _self_convolution(values: Complexes) -> Complexes:
    """On twice as many nodes, for a sequence whose values at −k are the conjugates."""
    size = 1 << (4 * len(values) - 1).bit_length()
    squares = np.fft.irfft(values, size, norm="forward") ** 2
    return np.fft.rfft(squares, norm="forward")[: 2 * len(values)]
