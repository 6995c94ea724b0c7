"""The chance of ruin under steady Poisson arrivals, by inverting its Laplace transform.

With premium c, rate λ and the claims' transform f, let κ(s) = cs − λ(1 − f(s)). Without a horizon,
the transform in the capital is 1/s − (c − λ·mean)/κ(s). With one, the transform in the capital and
the horizon is [1/δ − (s/Φ − 1)/(κ(s) − δ)]/s, where κ(Φ) = δ. Euler summation inverts both.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ruinlab_core import Floats, InputError, Law, kernel

from .amounts import ClaimLaws

Complexes = NDArray[np.complex128]
LARGEST_CAPITAL = 2e7
"""Times the typical claims of the horizon, or one claim without it. More counts as infinite."""


@dataclass(frozen=True)
class Cells:
    """Laws that are uniform on each of some shared cells. Any other mass lies far beyond them."""

    left: Floats
    width: Floats
    masses: Floats
    means: Floats

    @classmethod
    def of_draws(cls, laws: ClaimLaws) -> Self:
        edges = laws.threshold + np.median(laws.scales) / 2 * (1.15 ** np.arange(150) - 1)
        edges = np.unique(np.minimum(edges, laws.limit))
        survival, limited = laws.tail_survival(edges), edges[-1] == laws.limit
        left = np.concatenate([laws.atoms, edges])
        width = np.concatenate([0 * laws.atoms, np.diff(edges), [0]])
        masses = np.column_stack([laws.masses[:, :-1], -np.diff(survival), survival[:, -1]])
        means = masses @ (left + width / 2) + (0 if limited else laws.mean_beyond(edges[-1]))
        return cls(left, width, masses, means)

    @classmethod
    def of_law(cls, law: Law, cap: float) -> Self:
        """On fine cells, for true values."""
        typical = float(law.ppf(1 - float(law.sf(0)) / 2))
        edges = np.unique(np.minimum(np.append(0, typical * 1.002 ** np.arange(-5000, 12000)), cap))
        survival = np.append(1, law.sf(edges[1:]))
        masses, width = -np.diff(survival, append=0), np.diff(edges, append=edges[-1])
        mean = law.mean() if math.isinf(cap) else masses @ (edges + width / 2)
        kept = masses > 0
        return cls(edges[kept], width[kept], masses[None, kept], np.array([mean]))


class Ruin:
    """The chance of ruin of each draw, as a function of the capital. Rates are per horizon."""

    def __init__(
        self, cells: Cells, rates: Floats, premiums: Floats, *, for_ever: bool, smallest: float
    ) -> None:
        self.cells, self.rates = cells, rates[:, None]
        expected = rates * cells.means
        self.certain = ~np.isfinite(premiums) | (for_ever & (premiums <= expected))
        self.premiums = np.where(self.certain, 1.0, premiums)[:, None]
        self.margins = self.premiums - np.where(self.certain, 0.0, expected)[:, None]
        self.typical = float(np.median(cells.masses @ np.minimum(cells.left, _high_claim(cells))))
        self.largest = LARGEST_CAPITAL * self.typical * float(np.median(rates))
        # The error of the summation is about exp(-damping), which must stay well below the chance.
        damping = 12 + max(math.log(0.01 / smallest), 0)
        extra = 0 if for_ever else _extra_terms(rates, self.premiums[:, 0] / expected)
        self.nodes, self.weights = _euler(damping, 12 + extra, 8)
        self.roots: Complexes | None = None
        if not for_ever:
            nodes, weights = _euler(damping, 6 + extra, 7)
            roots = _roots(nodes, rates, self.premiums[:, 0], cells.left, cells.width, cells.masses)
            self.roots = np.hstack([roots, roots.conj()])
            self.time_nodes, self.time_weights = (
                np.append(nodes, nodes.conj()),
                np.tile(weights, 2) / 2,
            )

    def __call__(self, capital: float) -> Floats:
        capital = max(capital, 1e-6 * self.typical)
        s = self.nodes / capital
        complements = self.cells.masses @ _complements(s, self.cells.left, self.cells.width)
        exponent = self.premiums * s - self.rates * complements
        if self.roots is None:
            transform = 1 / s - self.margins / exponent
        else:
            ratio = (s[:, None] / self.roots[:, None] - 1) / (exponent[..., None] - self.time_nodes)
            transform = (1 / self.time_nodes - ratio) @ self.time_weights / s
        chances = np.clip(transform.real @ self.weights / capital, 0, 1)
        return np.where(self.certain, 1.0, chances)

    def capital(self, chance: float, place: int) -> float:
        """Where the draws' chance of ruin that is at `place` in ascending order equals `chance`."""
        from scipy.optimize import brentq

        def excess(log_capital: float) -> float:
            return math.log(max(np.sort(self(math.exp(log_capital)))[place], 1e-300) / chance)

        if excess(-math.inf) <= 0:
            return 0.0
        low, high = math.log(1e-6 * self.typical), math.log(10 * self.typical)
        while excess(high) > 0:
            if high > math.log(self.largest):
                return math.inf
            low, high = high, high + math.log(4)
        return math.exp(brentq(excess, low, high, xtol=1e-9))


def _high_claim(cells: Cells) -> float:
    """An amount that few of the positive claims exceed."""
    cumulative = np.cumsum(cells.masses[0] * (cells.left > 0))
    return float(cells.left[np.searchsorted(cumulative, 0.99 * cumulative[-1])])


def _extra_terms(rates: Floats, cover: Floats) -> int:
    """A premium below the claims makes ruin a steep step in capital and time, which needs more."""
    steepness = float(np.median(np.sqrt(rates) * np.maximum(1 - cover, 0)))
    if steepness > 60:
        raise InputError(
            "the premium is so far below the expected claims that the capital is little more than "
            "the shortfall. Check that premium is for one year, or use solvency.capital."
        )
    return math.ceil(2 * steepness)


def _euler(damping: float, plain: int, averaged: int) -> tuple[Complexes, Floats]:
    """Abate and Whitt's nodes z and weights w: g(x) ≈ Σ w·Re ĝ(z/x)/x."""
    index = np.arange(plain + averaged + 1)
    binomial = np.array([math.comb(averaged, i) for i in range(averaged, 0, -1)]) / 2**averaged
    taper = np.concatenate([[0.5], np.ones(plain), np.cumsum(binomial)[::-1]])
    return damping / 2 + 1j * np.pi * index, (-1.0) ** index * math.exp(damping / 2) * taper


@kernel
def _remainder(x: complex) -> complex:
    """(exp(−x) − 1 + x)/x², without cancellation."""
    if abs(x.real) + abs(x.imag) < 0.02:
        return 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x / 5040))))
    return (cmath.exp(-x) - 1 + x) / (x * x)


@kernel
def _complement(s: complex, left: float, width: float) -> tuple[complex, complex]:
    """1 − f(s) for a claim that is uniform on one cell, and its derivative."""
    x, y = s * left, s * width
    if x.real > 40:
        return 1 + 0j, 0j
    before, within = x * (1 - x * _remainder(x)), _remainder(y)
    slope = left * (1 - y * within) + width * (1 - y * within - within)
    return before + (1 - before) * y * within, (1 - before) * slope


@kernel
def _complements(s: Complexes, left: Floats, width: Floats) -> Complexes:
    values = np.empty((len(left), len(s)), np.complex128)
    for cell in range(len(left)):
        for node in range(len(s)):
            values[cell, node] = _complement(s[node], left[cell], width[cell])[0]
    return values


@kernel
def _roots(
    nodes: Complexes, rates: Floats, premiums: Floats, left: Floats, width: Floats, masses: Floats
) -> Complexes:
    """Each draw's Φ at each node, by Newton's method from the root at the node before."""
    roots = np.empty((len(rates), len(nodes)), np.complex128)
    for draw in range(len(rates)):
        rate, premium = rates[draw], premiums[draw]
        root = (nodes[0] + rate) / premium
        for index, node in enumerate(nodes):
            for _ in range(500):
                value = slope = 0j
                for cell in range(len(left)):
                    part, part_slope = _complement(root, left[cell], width[cell])
                    value += masses[draw, cell] * part
                    slope += masses[draw, cell] * part_slope
                step = (premium * root - rate * value - node) / (premium - rate * slope)
                root -= step
                if root.real < node.real / premium:
                    root = (node + rate * value) / premium
                elif abs(step) < 1e-6 * abs(root):
                    break
            roots[draw, index] = root
    return roots
