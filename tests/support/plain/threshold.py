"""The threshold estimators in vectorised NumPy, on the same lattices as the plugin's."""

from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

STUDY = "threshold_claims_file"
Z = ndtri(0.975)


def detect(increments, step):
    """The sizes, the premium and sigma², with an automatic threshold and premium."""
    drops = np.median(increments) - increments
    noise = np.sqrt(np.mean(drops[drops <= 0] ** 2))
    jumped = drops > max(ndtri(1 - 1 / len(drops)) * noise, 1e-9 * np.abs(increments).max())
    calm = increments[~jumped]
    drift = calm.mean()
    return np.sort(drift - increments[jumped]), drift / step, calm.var() / step


class Lattice:
    def __init__(self, sizes, rate, premium, sigma2, reach, fineness, most):
        mean = sizes.mean()
        points = 2 ** int(np.ceil(np.log2(np.clip(fineness * reach / mean, 2**10, most))))
        spacing, j = reach / (points - 1), np.arange(points)
        self.sizes, self.rho, self.margin = sizes, rate * mean / premium, premium - rate * mean
        self.decay = 2 * premium / sigma2 if sigma2 else None
        tilt, noise = np.exp(-12 * j / points), 1.0
        ladder = np.fft.rfft(ladder_masses(sizes, spacing, points) * tilt, 2 * points)
        if sigma2:
            per_cell = self.decay * spacing
            sums = 1 + np.exp(-per_cell * j) * np.expm1(-per_cell) / per_cell
            noise = np.fft.rfft(np.diff(sums, prepend=0) * tilt, 2 * points)
        total = (1 - self.rho) * noise / (1 - self.rho * noise * ladder)
        single, double = np.fft.irfft([total - (1 - self.rho) * noise, total**2])[:, :points] / tilt
        self.nodes, self.halves = spacing * np.arange(points + 1), np.append(0, spacing * (j + 0.5))
        self.after_claims = np.append(0, np.cumsum(single))
        self.slope = np.append(0 if sigma2 else (1 - self.rho) ** 2, np.cumsum(double))
        self.v = np.append(0, spacing * np.cumsum(self.slope[1:]))
        self.bend = np.concatenate([[0], double[1:] / spacing, [0]])

    def survival(self, x):
        calm = -np.expm1(-self.decay * x) if self.decay else 1
        return np.clip((1 - self.rho) * calm + np.interp(x, self.halves, self.after_claims), 0, 1)

    def derivatives(self, x, survival):
        """By the rate at each size (a row for each x), by the premium and by sigma²."""
        behind = np.interp(x[:, None] - self.sizes, self.nodes, self.v)
        by_rate = (
            np.interp(x, self.nodes, self.v)[:, None] - behind - np.outer(survival, self.sizes)
        )
        by_premium = survival - np.interp(x, self.halves, self.slope)
        by_sigma2 = -np.interp(x, self.nodes, self.bend) / 2
        return by_rate / self.margin, by_premium / self.margin, by_sigma2 / self.margin

    def band(self, x, standard_error):
        survival = self.survival(x)
        ruin = np.clip(1 - survival, 1e-12, 1 - 1e-12)
        error = standard_error(*self.derivatives(x, survival))
        power = np.exp(np.minimum(Z * error / (-ruin * np.log(ruin)), 100))
        return survival, 1 - ruin ** (1 / power), 1 - ruin**power


def ladder_masses(sizes, spacing, points):
    positions = np.minimum(sizes / spacing, points)
    cells = positions.astype(int)
    parts = positions - cells
    whole = (len(sizes) - np.cumsum(np.bincount(cells, minlength=points + 1)))[:points] / 2
    masses = whole + np.bincount(cells, parts - parts**2 / 2, points + 1)[:points]
    masses[1:] += (whole + np.bincount(cells, parts**2 / 2, points + 1)[:points])[:-1]
    return masses * spacing / sizes.sum()


def plug_in(sizes, rate, premium, sigma2, grid, standard_error):
    """The curve and the capital for a ruin probability of 1%, each with its two limits."""
    lattice_to = partial(Lattice, sizes, rate, premium, sigma2)
    band = lattice_to(max(grid.max(), sizes.mean()), 64, 2**20).band(grid, standard_error)
    loss = (rate * np.mean(sizes**2) + sigma2) / (2 * (premium - rate * sizes.mean()))
    reach = 2 * max(loss, sizes.mean()) * np.log(100)
    lattice = lattice_to(reach, 16, 2**14)

    def excess(x, row):
        if row == 0:
            return lattice.survival(x) - 0.99
        return lattice.band(np.array([x]), standard_error)[row][0] - 0.99

    while excess(reach, 1) < 0:
        reach *= 4
        lattice = lattice_to(reach, 16, 2**14)
    capital = brentq(excess, 0, reach, args=0, rtol=1e-6)
    lower = brentq(excess, 0, capital, args=2, rtol=1e-6)
    return *band, capital, lower, brentq(excess, capital, reach, args=1, rtol=1e-6)


def survival(increments, step, grid):
    sizes, premium, sigma2 = detect(increments, step)
    n, duration = len(increments), len(increments) * step

    def standard_error(by_rate, by_premium, by_sigma2):
        claims = np.einsum("ij,ij->i", by_rate, by_rate) / duration**2
        return np.sqrt(
            claims + 2 * (sigma2 * by_sigma2) ** 2 / n + sigma2 * by_premium**2 / duration
        )

    return plug_in(sizes, len(sizes) / duration, premium, sigma2, grid, standard_error)


def claims_survival(claims, loading, grid):
    def standard_error(by_rate, by_premium, _):
        influences = by_rate + np.outer((1 + loading) * by_premium, claims)
        return influences.std(axis=1, ddof=1) / np.sqrt(len(claims))

    return plug_in(claims, 1.0, (1 + loading) * claims.mean(), 0.0, grid, standard_error)


def replications():
    def replication(draw, n, rng):
        return claims_survival(np.sort(draw(rng, n)), 0.2, np.array([1.0, 5.0, 10.0]))

    draws = (
        lambda rng, n: rng.standard_exponential(n),
        lambda rng, n: 0.6065 * rng.lognormal(0, 1, n),
    )
    return [partial(replication, draw, n) for draw in draws for n in (100, 1000)]
