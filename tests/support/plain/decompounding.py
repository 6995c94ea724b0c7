"""Kernel decompounding in plain NumPy, with the transforms as matrices."""

from functools import partial

import numpy as np
from scipy.special import ndtri

STUDY = "decompounding_bandwidths"


def replications():
    """One function of a stream for each scenario of the study."""
    grid, bandwidths = np.linspace(-4, 4, 81), np.geomspace(0.05, 0.3, 20)

    def replicate(draw_jumps, rng):
        sums, _ = compound_poisson(rng, 1000, 0.3, draw_jumps)
        chosen = automatic_bandwidth(sums)
        return {
            "fixed": density(sums, grid, 0.3, bandwidths),
            "automatic": density(sums, grid, 0.3, [chosen])[0],
        }

    return [partial(replicate, draw_jumps) for draw_jumps in (normal_jumps, bimodal_jumps)]


def normal_jumps(rng, size):
    return rng.standard_normal(size)


def bimodal_jumps(rng, size):
    jumps = rng.standard_normal(size)
    return np.where(rng.random(size) < 0.75, jumps, 1.5 + jumps / 3)


def compound_poisson(rng, n, rate, draw_jumps):
    share = -np.expm1(-rate)
    counts = 1 + rng.poisson(rate + np.log1p(-share * rng.random(n)))
    sums = np.add.reduceat(draw_jumps(rng, counts.sum()), np.cumsum(counts) - counts)
    return sums, rng.negative_binomial(n, share)


def density(sums, grid, rate, bandwidths):
    """A row for each bandwidth, all from one transform. It trusts that the winding is 0."""
    t = _nodes(sums, grid, bandwidths)
    e = np.exp(1j * np.outer(t, sums)).mean(axis=1)
    a = 1 + np.expm1(rate) * e * _window(np.outer(bandwidths, t))
    return (_logarithm(a) @ _inverter(t, grid)).real / rate


def interval(sums, grid, rate, bandwidth, periods=None, level=0.95):
    """With `periods`, the rate counts as estimated from that many."""
    t, kappa = _nodes(sums, grid, bandwidth), np.expm1(rate)
    waves, inverter = np.exp(1j * np.outer(t, sums)), _inverter(t, grid)
    e, window = waves.mean(axis=1), _window(bandwidth * t) * (1 + 3 * (bandwidth * t) ** 2)
    a = 1 + kappa * e * window
    centre = (_logarithm(a) @ inverter).real / rate
    influences = ((inverter.T * (kappa * window / (rate * a))) @ waves).real
    variance = influences.var(axis=1, ddof=1) / len(sums)
    if periods:
        slope = ((np.exp(rate) * e * window / a @ inverter).real - centre) / rate
        variance += kappa / periods * slope**2
    margin = ndtri((1 + level) / 2) * np.sqrt(variance)
    return centre - margin, centre + margin


def automatic_bandwidth(sums):
    n, quartile_range = len(sums), np.subtract(*np.quantile(sums, [0.75, 0.25]))
    spread = min(sums.std(ddof=1), quartile_range / 1.349 or np.inf)
    step = np.pi / (2 * np.ptp(sums))
    t, signal = np.arange(int(512 / spread / step) + 1) * step, np.empty(0)
    while len(signal) < len(t) and not (signal < 1).any():
        e = np.exp(1j * np.outer(t[len(signal) :][:32], sums)).mean(axis=1)
        signal = np.append(signal, n * np.abs(e) ** 2)
    kept = np.argmax(np.append(signal, 0) < 1)
    squares = (signal[:kept] - 1) / (n - 1)
    squares[0] /= 2
    candidates = spread * 2 ** (np.arange(-72, 9) / 8)
    window = _window(np.outer(candidates, t[:kept]))
    risks = step * ((1 - window) ** 2 - window**2 / n) @ squares + 1024 / (3003 * n * candidates)
    return candidates[risks.argmin()]


def _nodes(sums, grid, bandwidths):
    reach = max(np.abs(sums).max(), np.abs(grid).max())
    step = 2 * np.pi / (4 * reach + 200 * np.max(bandwidths))
    return step * np.arange(int(1 / (np.min(bandwidths) * step)) + 2)


def _window(u):
    inside = np.maximum(1 - u**2, 0)
    return inside * inside * inside


def _logarithm(a):
    return np.log(np.abs(a)) + 1j * np.unwrap(np.angle(a))


def _inverter(t, grid):
    matrix = np.exp(-1j * np.outer(t, grid)) * (t[1] / np.pi)
    matrix[0] /= 2
    return matrix
