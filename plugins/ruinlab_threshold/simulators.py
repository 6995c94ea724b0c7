"""An insurer's surplus: a steady premium and Brownian noise, less Poisson claims."""

import math
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from ruinlab_core import (
    Floats,
    InputError,
    Law,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    finite_grid,
    revision,
)

from .lattice import MOST_POINTS, Curve, Risk, cell_nodes

_EXPONENTIAL = Law("expon")
_FINENESS = 2048
# In mean claims. Farther out, a lattice's cells are too wide to integrate a law over.
_FARTHEST = MOST_POINTS / 16


@revision(1)
@dataclass(frozen=True)
class Surplus:
    """The changes of an insurer's surplus over n steps of length `step`.

    Per unit of time it earns `premium`, has Brownian noise of variance `sigma`², and pays on
    average `rate` claims from `claim_law`.
    """

    n: PositiveInt = 100_000
    step: PositiveFloat = 0.01
    premium: PositiveFloat = 1.5
    sigma: NonNegativeFloat = 0.5
    rate: PositiveFloat = 1.0
    claim_law: Law = _EXPONENTIAL

    def __post_init__(self) -> None:
        _check_claims(self.claim_law)

    def draw(self, rng: Generator) -> dict[str, Floats]:
        increments = rng.normal(self.premium * self.step, self.sigma * math.sqrt(self.step), self.n)
        count = rng.poisson(self.rate * self.n * self.step)
        np.subtract.at(
            increments, rng.integers(self.n, size=count), self.claim_law.sample(rng, count)
        )
        return {"increments": increments}

    def true_sigma2(self) -> float:
        return self.sigma**2

    def true_rate(self) -> float:
        return self.rate

    def true_rho(self) -> float:
        return self.rate * self.claim_law.mean() / self.premium

    def true_rho_balance(self) -> float:
        return self.true_rho()

    def true_cdf(self, grid: Floats) -> Floats:
        return self.claim_law.cdf(grid)

    def true_laplace(self, arguments: Floats) -> Floats:
        arguments = finite_grid(arguments, "arguments", ge=0)
        return np.array([_laplace(self.claim_law, s) for s in arguments])

    def true_survival(self, grid: Floats) -> Floats:
        return _survival(_risk(self, self.premium), grid)

    def true_capital(self, ruin_probability: float = 0.01) -> float:
        return _capital(_risk(self, self.premium), ruin_probability)


@revision(1)
@dataclass(frozen=True)
class ClaimList:
    """A list of n claims from `claim_law`.

    The other parameters set the true values: the premium is 1 + `loading` times the expected
    claims, which come at `rate`, and the surplus has Brownian noise of variance `sigma`².
    """

    n: PositiveInt = 1000
    claim_law: Law = _EXPONENTIAL
    loading: PositiveFloat = 0.2
    sigma: NonNegativeFloat = 0.0
    rate: PositiveFloat = 1.0

    def __post_init__(self) -> None:
        _check_claims(self.claim_law)

    def draw(self, rng: Generator) -> dict[str, Floats]:
        return {"claims": self.claim_law.sample(rng, self.n)}

    def true_survival(self, grid: Floats) -> Floats:
        return _survival(_risk(self, self._premium()), grid)

    def true_capital(self, ruin_probability: float = 0.01) -> float:
        return _capital(_risk(self, self._premium()), ruin_probability)

    def _premium(self) -> float:
        return (1 + self.loading) * self.rate * self.claim_law.mean()


def _check_claims(law: Law) -> None:
    if law.support()[0] < 0:
        raise InputError(f"claim_law is {law}, but must take no negative value.")
    if not 0 < law.mean() < math.inf:
        raise InputError(f"claim_law is {law}, but must have a positive, finite mean.")


def _laplace(law: Law, s: float) -> float:
    """Integrates over probabilities, since the scale of the claims can be anything."""
    from scipy.integrate import quad

    total = 0.0
    for weight, part in law.parts:
        if hasattr(part.dist, "pdf"):
            mean = quad(lambda u, part=part: math.exp(-s * part.ppf(u)), 0, 1, limit=200)[0]
        else:
            mean = part.expect(lambda size: np.exp(-s * size), maxcount=10**7)
        total += weight * float(mean)
    return total


def _risk(model: Surplus | ClaimList, premium: float) -> Risk:
    law = model.claim_law
    return Risk(premium, float(model.sigma) ** 2, model.rate, law.mean(), partial(_ladder, law))


def _ladder(law: Law, spacing: float, points: int) -> Floats:
    nodes, places, weights = cell_nodes(spacing, points)
    heights = spacing * law.sf(nodes)
    masses: Floats = heights @ (weights * (1 - places))
    masses[1:] += heights[:-1] @ (weights * places)
    return masses


def _curve(risk: Risk) -> Curve:
    # The variance may be infinite, so the search for a capital starts as for equal claims.
    loss = risk.typical_loss(risk.mean**2)
    return Curve(
        risk, loss, fineness=_FINENESS, capital_fineness=_FINENESS, capital_points=MOST_POINTS
    )


def _survival(risk: Risk, grid: Floats) -> Floats:
    grid = finite_grid(grid, ge=0)
    if risk.margin <= 0:
        return np.zeros_like(grid)
    values, near = np.full_like(grid, math.nan), grid <= _FARTHEST * risk.mean
    if near.any():
        values[near] = _curve(risk).band(grid[near])[0]
    if not near.all():
        _warn_too_far()
    return values


def _capital(risk: Risk, ruin_probability: float) -> float:
    if risk.margin <= 0:
        return math.inf
    capital = _curve(risk).capitals(ruin_probability, _FARTHEST * risk.mean)[0]
    if math.isnan(capital):
        _warn_too_far()
    return capital


def _warn_too_far() -> None:
    message = f"No true value is computed for a capital above {_FARTHEST:,.0f} mean claims."
    warnings.warn(message)
