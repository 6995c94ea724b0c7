"""A linear model with correlated predictors, and two ways to fit it. regression.yaml uses them."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from ruinlab_core import (
    Along,
    Floats,
    InputError,
    PositiveFloat,
    PositiveInt,
    Probability,
    Vectorised,
)

ByPredictor = Annotated[Floats, Along("predictor")]


@dataclass(frozen=True)
class Linear:
    """y = x @ beta + normal noise. Any two of the standard normal predictors correlate by rho."""

    n: PositiveInt = 50
    beta: tuple[float, ...] = (1.0, 0.5, 0.0, 0.0, 0.0)
    rho: Probability = 0.5
    sigma: PositiveFloat = 1.0

    def draw(self, rng: Generator) -> dict[str, Floats]:
        shared, own = rng.normal(size=(self.n, 1)), rng.normal(size=(self.n, len(self.beta)))
        x = np.sqrt(self.rho) * shared + np.sqrt(1 - self.rho) * own
        return {"x": x, "y": x @ self.beta + rng.normal(0, self.sigma, self.n)}

    def true_beta(self) -> Floats:
        return np.array(self.beta)


class Coefficients(NamedTuple):
    beta: ByPredictor


class CoefficientsWithIntervals(NamedTuple):
    beta: ByPredictor
    beta_lower: ByPredictor
    beta_upper: ByPredictor


def least_squares(x: Floats, y: Floats, *, level: Probability = 0.95) -> CoefficientsWithIntervals:
    """Ordinary least squares without an intercept, with t intervals."""
    degrees = x.shape[0] - x.shape[1]
    if degrees < 1:
        raise InputError("x must have more rows than columns. Raise n, or use ridge.")
    inverse = np.linalg.inv(x.T @ x)
    beta = inverse @ x.T @ y
    variance = np.sum((y - x @ beta) ** 2) / degrees
    margin = special.stdtrit(degrees, (1 + level) / 2) * np.sqrt(variance * np.diag(inverse))
    return CoefficientsWithIntervals(beta, beta - margin, beta + margin)


def ridge(x: Floats, y: Floats, *, penalty: Vectorised[PositiveFloat] = 1.0) -> Coefficients:
    """Ridge regression. One decomposition of x serves every swept penalty."""
    left, singular, right = np.linalg.svd(x, full_matrices=False)
    shrunk = singular / np.add.outer(penalty, singular**2)  # a row for each penalty, if several
    return Coefficients((shrunk * (y @ left)) @ right)


def right_selection(beta: Floats, true_beta: Floats) -> bool:
    """Whether the largest estimates are exactly those of the predictors that matter."""
    matters = true_beta != 0
    return bool(np.abs(beta[matters]).min() > np.abs(beta[~matters]).max(initial=0))
