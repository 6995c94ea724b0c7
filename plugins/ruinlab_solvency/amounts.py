"""Draws of the claims' law: atoms for the body, and a generalised Pareto tail up to any limit."""

import math
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from ruinlab_core import Auto, Floats, InputError, finite_column

from .record import FEWEST_CLAIMS

BODY_CELLS = 24
FEWEST_EXCESSES = 5
TABLE_CELLS, CELLS_PER_E = 384, 16
EXCEEDANCES = np.append(np.exp(-np.arange(TABLE_CELLS) / CELLS_PER_E), 0.0)
"""The chances with which a claim exceeds the edges of a table's cells."""
CELL_MASSES = -np.diff(EXCEEDANCES)


def checked_claims(claims: Floats, rows: int | None = None) -> Floats:
    cure = "Subtract each recovery from its claim, or leave it out."
    claims = finite_column(claims, "claims", at_least=FEWEST_CLAIMS, ge=0, cure=cure)
    if rows is not None and len(claims) != rows:
        raise InputError(f"column claims has {len(claims)} values, but time has {rows}.")
    if not claims.any():
        raise InputError("column claims holds only zeros. Give the amounts of the claims.")
    return claims


def policy_limit(claims: Floats, limit: float | Auto | None) -> float:
    """`auto` is the largest claim if it occurs thrice or more, and more often than the next two."""
    if not isinstance(limit, str):
        return math.inf if limit is None else limit
    values, counts = np.unique(claims, return_counts=True)
    return float(values[-1]) if counts[-1] > max(2, counts[-3:-1].sum()) else math.inf


@dataclass(frozen=True)
class ClaimLaws:
    """One law for each draw. `masses` has a column for each atom, and a last one for the tail."""

    atoms: Floats
    masses: Floats
    threshold: float
    shapes: Floats
    scales: Floats
    limit: float

    @classmethod
    def drawn(cls, rng: Generator, claims: Floats, limit: float, draws: int) -> Self:
        """From the posterior. A claim at the limit is known only to have reached it."""
        claims = np.sort(np.minimum(claims, limit))
        below = claims[claims < limit]
        wanted = min(int(4 * math.sqrt(len(claims))), len(below) // 2)
        in_body = int(np.searchsorted(below, below[-wanted - 1], "right")) if wanted else len(below)
        if len(below) - in_body < FEWEST_EXCESSES:
            return cls._without_tail(rng, claims, limit, draws)
        # Halfway to the next amount is where rounded amounts begin to round up to it.
        threshold = float(claims[in_body - 1 : in_body + 1].mean())
        atoms, counts = _atoms(claims[:in_body])
        masses = rng.dirichlet(np.append(counts, len(claims) - in_body), draws)
        excesses = claims[in_body:] - threshold
        shapes, scales = _tails(rng, excesses, len(below) - in_body, draws)
        return cls(atoms, masses, threshold, shapes, scales, limit)

    @classmethod
    def _without_tail(cls, rng: Generator, claims: Floats, limit: float, draws: int) -> Self:
        if claims[-1] < limit:
            warnings.warn(
                "The largest amounts take too few values to fit a tail, so no claim above the "
                "largest seen is allowed for. Give the amounts unrounded, or set limit."
            )
        atoms, counts = _atoms(claims)
        masses = np.column_stack([rng.dirichlet(counts, draws), np.zeros(draws)])
        largest = float(claims[-1])
        return cls(atoms, masses, largest, np.full(draws, -0.5), np.full(draws, largest), largest)

    @property
    def tail_indices(self) -> Floats:
        return np.where(self.masses[:, -1] > 0, self.shapes, np.nan)

    def tail_survival(self, amounts: Floats) -> Floats:
        """Each draw's chance of a claim above amounts in the tail, before the limit."""
        growth = np.outer(self.shapes / self.scales, amounts - self.threshold)
        with np.errstate(divide="ignore"):
            logs = -np.log1p(np.maximum(growth, -1)) / self.shapes[:, None]
        survival: Floats = self.masses[:, -1:] * np.exp(logs)
        return survival

    def mean_beyond(self, amount: float) -> Floats:
        """The expected part of a claim above an amount in the tail, before the limit."""
        scales = self.scales + self.shapes * (amount - self.threshold)
        means = self.tail_survival(np.array([amount]))[:, 0] * scales / (1 - self.shapes)
        return np.where(self.shapes < 1, means, np.inf)

    def table(self, retention: float = math.inf) -> Floats:
        """Each draw's mean retained claim in each cell. The last is infinite if the mean is."""
        cap = min(retention, self.limit)
        shapes, scales, tail = self.shapes[:, None], self.scales[:, None], self.masses[:, -1:]
        edges = np.minimum(EXCEEDANCES, tail)
        middles = (edges[:, :-1] + edges[:, 1:]) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = np.where(tail > 0, middles / tail, 1.0) ** -shapes
            growth[:, -1:] = np.where(shapes < 1, growth[:, -1:] / 2**shapes / (1 - shapes), np.inf)
        sums = -np.diff(edges) * np.minimum(self.threshold + scales * (growth - 1) / shapes, cap)
        atoms = np.minimum(self.atoms, cap)
        for row, masses in zip(sums, self.masses[:, :-1], strict=True):
            chances, means = (np.cumsum(np.append(0, each)) for each in (masses, masses * atoms))
            row += np.diff(np.interp(1 - EXCEEDANCES, chances, means))
        table: Floats = sums / CELL_MASSES
        return table


def _atoms(body: Floats) -> tuple[Floats, Floats]:
    """The mean and the count of the sorted claims in each of the equal cells that has any."""
    cells = np.minimum(body * (BODY_CELLS / (body[-1] or 1)), BODY_CELLS - 1).astype(np.intp)
    counts, sums = np.bincount(cells).astype(float), np.bincount(cells, body)
    return sums[counts > 0] / counts[counts > 0], counts[counts > 0]


def _tails(rng: Generator, excesses: Floats, exact: int, draws: int) -> tuple[Floats, Floats]:
    """Shapes ξ in (−0.5, 2) and scales σ under Jeffreys' prior, in random order.

    The sorted excesses after the first `exact` are censored. Given θ = ξ/σ the likelihood is a
    gamma density in 1/σ, so θ goes on a grid, σ is drawn, and the prior weights the pair. The grid
    is even in log(1 + θ·largest excess), and narrows to where the weight lies.
    """
    largest = excesses[-1]
    scaled, (low, high) = excesses / largest, (-20.0, 60.0)
    for points in (400, 200, 2000):
        spacing = (high - low) / points
        grid = low + spacing * (np.arange(points) + rng.random())
        slopes = np.expm1(grid)
        knots = np.linspace(grid[0], grid[-1], min(points, 400))
        logs = np.log1p(np.outer(np.expm1(knots), scaled[:exact])).sum(axis=1) / np.expm1(knots)
        exact_hazard = np.exp(np.interp(grid, knots, np.log(logs)))
        hazard = exact_hazard + (len(scaled) - exact) * grid / slopes
        scales = hazard / rng.standard_gamma(exact - 1, points)
        shapes = slopes * scales
        allowed = (shapes > -0.5) & (shapes < 2)
        inside = np.where(allowed, shapes, 0)
        weights = grid - slopes * exact_hazard - (exact - 1) * np.log(hazard)
        weights -= np.log1p(inside) + np.log1p(2 * inside) / 2
        weights = np.where(allowed, weights - weights[allowed].max(), -np.inf)
        low, high = grid[weights > -15][[0, -1]] + [-spacing, spacing]
    cumulative = np.cumsum(np.exp(weights))
    chosen = np.searchsorted(cumulative, (rng.permutation(draws) + 0.5) / draws * cumulative[-1])
    return shapes[chosen], largest * scales[chosen]
